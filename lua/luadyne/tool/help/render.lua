-- An entry of the index as Markdown, or as text for a terminal.
local check = require "luadyne.base.check"
local index = require "luadyne.tool.help.index"

local render = {}

local WIDTH = 80

local LONG_LIST = 5 -- fields: where so many are not listed again, a page says where they are

--- What fields of these names mean, where their class does not say.
local USUAL = {
  warnings = "doubts about it, also written to standard error",
  nodes = "the names of the circuit's nodes",
}

---@class help.Section
---@field heading string
---@field classes? table<string, boolean> those whose fields these are
---@field result? string the name of the result that has them
---@field [integer] help.Item

--- Adds the fields of the classes that a type names, with those that they inherit.
---@param section help.Section
---@param type string
---@return help.Section
local function add_fields(section, type)
  for name in type:gmatch "ld%.[%w.]+" do
    local class = index.classes[name]
    if class and not section.classes[name] then
      section.classes[name] = true
      for _, field in ipairs(class) do
        local alias = index.classes[field.type]
        local text = field.text ~= "" and field.text or USUAL[field.name] or alias and alias.text or ""
        table.insert(section, { name = field.name, type = field.type, text = text })
      end
      add_fields(section, class.parent)
    end
  end
  return section
end

--- The lists under an entry's prose: the parameters that are described, their options, and the fields of its results.
---@param entry help.Entry
---@return help.Section[]
function render.sections(entry)
  local all, names = { { heading = "Arguments" } }, (entry.call:match "^([%w_, .]+) = " or ""):gmatch "[%w_]+"
  for k, parameter in ipairs(entry.parameters) do
    local is_in_braces = k == #entry.parameters and entry.call:find "{"
    if parameter.text ~= "" then table.insert(all[1], parameter) end
    if parameter.type:find "Options" or is_in_braces or parameter.name == "options" then
      table.insert(all, add_fields({ heading = "Options", classes = {} }, parameter.type))
    end
  end
  for _, result in ipairs(entry.returns) do
    local name = names() or "result"
    table.insert(all, add_fields({ heading = "Fields of " .. name, result = name, classes = {} }, result.type))
  end
  for k = #all, 1, -1 do
    if #all[k] == 0 then table.remove(all, k) end
  end
  return all
end

--- An entry's prose, and its examples with their fences.
---@param entry help.Entry
---@return string prose
---@return string examples
local function halves(entry)
  local prose, examples = entry.body:match "^(.-)\n*(```.*)$"
  return prose or entry.body, examples or ""
end

---@param section help.Section
---@return string
local function markdown_table(section)
  local rows = { ("| %s | Type | Meaning |\n|---|---|---|"):format(section.heading) }
  for k, item in ipairs(section) do
    rows[k + 1] = ("| `%s` | `%s` | %s |"):format(item.name, item.type:gsub("|", "\\|"), (item.text:gsub("|", "\\|")))
  end
  return table.concat(rows, "\n")
end

--- The entry that has listed all of a section's fields already, if one has. If none has, this one now does.
---@param section help.Section
---@param entry help.Entry
---@param listed table<string, help.Entry> by class
---@return help.Entry?
local function listed_before(section, entry, listed)
  local earlier, is_new = nil, false
  for _, class in ipairs(check.sorted_keys(section.classes)) do
    earlier = earlier or listed[class]
    is_new = is_new or not listed[class]
    listed[class] = listed[class] or entry
  end
  return not is_new and earlier or nil
end

--- A link to an entry, on this page or on another.
---@param entry help.Entry
---@param page? string
---@return string
function render.link(entry, page) return ("[`%s`](%s#%s)"):format(entry.name, page or "", (entry.name:gsub("[.:]", ""))) end

--- Entries as one page, which lists each kind of result's fields, and each set of options, once.
---@param entries help.Entry[]
---@return string
function render.markdown(entries)
  local parts, listed = {}, {}
  for _, entry in ipairs(entries) do
    local prose, examples = halves(entry)
    table.insert(parts, ("## %s\n\n`%s`\n\n%s"):format(entry.name, entry.call, prose))
    for _, section in ipairs(render.sections(entry)) do
      local earlier = section.classes and listed_before(section, entry, listed)
      if not earlier then
        table.insert(parts, markdown_table(section))
      elseif #section >= LONG_LIST or not section.result then
        table.insert(parts, ("%s: as under %s."):format(section.heading, render.link(earlier)))
      end
    end
    if examples ~= "" then table.insert(parts, examples) end
  end
  return table.concat(parts, "\n\n")
end

--- Words in lines of the terminal's width, after a label; the later lines are indented as far as it reaches.
---@param label string
---@param text string
---@return string
function render.wrapped(label, text)
  local lines, indent = { label }, (" "):rep(utf8.len(label))
  for word in text:gsub("`", ""):gmatch "%S+" do
    local used = utf8.len(lines[#lines])
    if used > #indent and used + utf8.len(word) >= WIDTH then
      lines[#lines + 1] = indent
      used = #indent
    end
    lines[#lines] = lines[#lines] .. (used > #indent and " " or "") .. word
  end
  return (table.concat(lines, "\n"):gsub(" +$", ""))
end

--- Two columns, of which the second wraps.
---@param rows { [1]: string, [2]: string }[]
---@return string
function render.columns(rows)
  local width, lines = 0, {}
  for _, row in ipairs(rows) do
    width = math.max(width, utf8.len(row[1]) <= 28 and utf8.len(row[1]) or 0)
  end
  for k, row in ipairs(rows) do
    local is_long = utf8.len(row[1]) > width
    local label = "  " .. (is_long and (" "):rep(width) or row[1] .. (" "):rep(width - utf8.len(row[1]))) .. "  "
    lines[k] = (is_long and "  " .. row[1] .. "\n" or "") .. render.wrapped(label, row[2])
  end
  return table.concat(lines, "\n")
end

--- A Markdown table, a list or plain prose.
---@param text string
---@return string
local function paragraph(text)
  local rows = {}
  for line in text:gmatch "[^\n]+" do
    local first, rest = line:gsub("`", ""):match "^| *(.-) *|(.-)[ |]*$"
    if first and not first:find "^%-+$" then rows[#rows + 1] = { first, (rest:gsub(" | ", "; ")) } end
  end
  if #rows > 0 then return render.columns(rows) end
  for item in (text .. "\n- "):gmatch "(.-)\n%- " do
    rows[#rows + 1] = render.wrapped((#rows > 0 or item:find "^%- ") and "  - " or "  ", (item:gsub("^%- ", "")))
  end
  return table.concat(rows, "\n")
end

---@param entry help.Entry
---@return string
function render.text(entry)
  local prose, examples = halves(entry)
  local parts = { entry.call }
  for text in (prose .. "\n\n"):gmatch "(.-)\n\n" do
    parts[#parts + 1] = paragraph(text)
  end
  for _, section in ipairs(render.sections(entry)) do
    local rows = {}
    for k, item in ipairs(section) do
      rows[k] = { item.name, item.text ~= "" and item.text or item.type }
    end
    parts[#parts + 1] = ("%s:\n%s"):format(section.heading, render.columns(rows))
  end
  -- At the prompt a local is gone by the next line, so the example is shown as it can be pasted there.
  if examples ~= "" then
    parts[#parts + 1] = "Example:" .. ("\n" .. examples):gsub("\n```%a*", ""):gsub("\nlocal ", "\n"):gsub("\n", "\n  ")
  end
  return table.concat(parts, "\n\n")
end

--- The first sentence of an entry.
---@param entry help.Entry
---@return string
function render.summary(entry)
  local first = (entry.body .. "\n\n"):match("^(.-)\n\n"):gsub("\n", " ")
  return (first .. " "):match "^(.-[^.]%.) " or first
end

return render
