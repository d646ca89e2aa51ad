-- An entry of the index as Markdown, or as text for a terminal.
local index = require "luadyne.tool.help.index"

local render = {}

local WIDTH = 80

--- The described fields of the classes that a type names, with those that they inherit.
---@param type string
---@return help.Item[]
local function fields_of(type)
  local fields = {}
  for name in type:gmatch "ld%.[%w.]+" do
    local class = index.classes[name]
    for _, field in ipairs(class or {}) do
      local alias = index.classes[field.type]
      local text = field.text ~= "" and field.text or alias and alias.text or ""
      if text ~= "" or name:find "Options$" then
        fields[#fields + 1] = { name = field.name, type = field.type, text = text }
      end
    end
    local inherited = class and class.parent and fields_of(class.parent) or {}
    table.move(inherited, 1, #inherited, #fields + 1, fields)
  end
  return fields
end

--- The lists under an entry's prose: the parameters that are described, their options, and the fields of its results.
---@param entry help.Entry
---@return { heading: string, [integer]: help.Item }[]
local function sections(entry)
  local all = { { heading = "Arguments" } }
  for _, parameter in ipairs(entry.parameters) do
    if parameter.text ~= "" then table.insert(all[1], parameter) end
    local is_table_of_options = parameter.type:find "Options" or entry.call:find "{" or parameter.name == "options"
    all[#all + 1] = is_table_of_options and fields_of(parameter.type) or {}
    all[#all].heading = "Options"
  end
  for _, result in ipairs(entry.returns) do
    all[#all + 1] = result.type:find "Report" and fields_of(result.type) or {}
    all[#all].heading = "The report"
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

---@param entry help.Entry
---@return string
function render.markdown(entry)
  local prose, examples = halves(entry)
  local parts = { ("## %s\n\n`%s`"):format(entry.name, entry.call), prose }
  for _, section in ipairs(sections(entry)) do
    local rows = { ("| %s | Type | Meaning |\n|---|---|---|"):format(section.heading) }
    for k, item in ipairs(section) do
      rows[k + 1] = ("| `%s` | `%s` | %s |"):format(item.name, item.type:gsub("|", "\\|"), (item.text:gsub("|", "\\|")))
    end
    parts[#parts + 1] = table.concat(rows, "\n")
  end
  parts[#parts + 1] = examples ~= "" and examples or nil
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
      lines[#lines + 1], used = indent, #indent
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
  for _, section in ipairs(sections(entry)) do
    local rows = {}
    for k, item in ipairs(section) do
      rows[k] = { item.name, item.text }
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
