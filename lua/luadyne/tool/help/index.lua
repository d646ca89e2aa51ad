-- The doc comments in luadyne's own source. Both ld.help and the reference pages are made from these.
local files = require "luadyne.core.file"

local HOME = debug.getinfo(1, "S").source:match "^@(.*/)tool/help/index%.lua$"

---@class help.Item a parameter or a field
---@field name string
---@field type string
---@field text string

---@class help.Entry
---@field call string such as "a = ld.array(column)"
---@field name string such as "ld.array" or "array:min"
---@field body string Markdown
---@field parameters help.Item[]
---@field returns help.Item[]

---@class help.Index
---@field entries help.Entry[]
---@field at table<string, help.Entry> by "source:line" of the definition
---@field classes table<string, { parent: string, text: string, [integer]: help.Item }> an alias's parent is its type

--- Splits a type from the words after it. A type has spaces only inside brackets, or after a colon or a comma.
---@param text string
---@return string type
---@return string rest
local function split_type(text)
  local masked = text:gsub("%b()", function(inner) return ("x"):rep(#inner) end)
  for _, pattern in ipairs { "%b{}", "%b<>", '%b""', "[:,] " } do
    masked = masked:gsub(pattern, function(inner) return ("x"):rep(#inner) end)
  end
  local length = #masked:match "^%S*"
  return text:sub(1, length), text:sub(length + 2)
end

--- Files one run of `---` lines.
---@param index help.Index
---@param lines string[]
---@return help.Entry?
local function digest(index, lines)
  local prose, parameters, returns = {}, {}, {}
  local class, item
  for _, line in ipairs(lines) do
    local tag, name, rest = line:match "^@(%a+) +([^%s:]+):? *(.*)"
    if tag == "class" or tag == "alias" then
      class = { parent = rest, text = tag == "alias" and table.concat(prose, " ") or "" }
      item = {}
      index.classes[name] = class
    elseif tag == "field" or tag == "param" then
      item = { name = name:gsub("%?$", "") }
      item.type, item.text = split_type(rest)
      table.insert(tag == "field" and class or parameters, item)
    elseif tag == "return" then
      item = { type = split_type(line:match "^@return +(.*)") }
      table.insert(returns, item)
    elseif tag then
      item = {}
    elseif item then
      item.text = (item.text or "") .. " " .. line:match "^%s*(.*)"
    else
      prose[#prose + 1] = line
    end
  end
  local call = (prose[1] or ""):match "^`([^`]+)`$"
  if not call then return nil end
  local name = call:gsub("^[%w_, .]+= ", ""):match "^[%w_.:]+" or call
  return {
    call = call,
    name = name,
    body = table.concat(prose, "\n", math.min(3, #prose + 1)),
    parameters = parameters,
    returns = returns,
  }
end

---@param index help.Index
---@param path string under luadyne's folder
local function read_file(index, path)
  local lines, number = {}, 0
  for line in io.lines(HOME .. path) do
    local comment = line:match "^%s*%-%-%- ?(.*)"
    number = number + 1
    lines[#lines + 1] = comment
    if not comment and #lines > 0 then
      local entry = digest(index, lines)
      if entry then
        index.at[("@%s%s:%d"):format(HOME, path, number)] = entry
        table.insert(index.entries, entry)
      end
      lines = {}
    end
  end
end

--- A module's own file comes before those in its folder.
---@param index help.Index
---@param folder string
local function read_folder(index, folder)
  local names = files.list(HOME .. folder) or {}
  local function rank(name) return name == "init.lua" and "" or name:gsub("%.lua$", " "):gsub("[^ ]$", "%0!") end
  table.sort(names, function(a, b) return rank(a) < rank(b) end)
  for _, name in ipairs(names) do
    if name:find "^[%w_]+%.lua$" then read_file(index, folder .. name) end
    if name:find "^[%w_]+$" then read_folder(index, folder .. name .. "/") end
  end
end

local index = { entries = {}, at = {}, classes = {} }
if HOME then read_folder(index, "") end
return index
