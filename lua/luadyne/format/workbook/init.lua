-- A sheet of an .xlsx workbook as delimited text, a line for each row, so that it is read as its CSV file would be.
local limits = require "luadyne.base.limits"
local text = require "luadyne.format.text"
local zip = require "luadyne.format.workbook.zip"

local workbook = {}

local MOST_ROWS = 1 << 24 -- sixteen times Excel's
local ENTITIES = { amp = "&", lt = "<", gt = ">", quot = '"', apos = "'" }

---@param entity string
---@return string?
local function character(entity)
  local code = tonumber(entity:match "^#(%d+)$" or entity:match "^#(x%x+)$" and "0" .. entity:sub(2) or "")
  return math.type(code) == "integer" and code > 0 and code <= 0x10FFFF and utf8.char(code) or ENTITIES[entity]
end

---@param escaped string
---@return string
local function unescaped(escaped) return (escaped:gsub("&([#%w]+);", character):gsub("_x000[9AD]_", " ")) end

---@param attributes string
---@param name string a pattern
---@return string?
local function attribute(attributes, name) return (select(2, attributes:match("%s" .. name .. "%s*=%s*([\"'])(.-)%1"))) end

--- Iterates over the tags of a part: the name without its namespace, with "/" before it in an end tag; the attributes;
--- and the text that follows.
---@param archive ld.Archive
---@param part string
---@return fun(): string?, string, string
local function tags(archive, part)
  local xml, position = text.decode(archive:read(part) or "", archive.path), 1
  if xml:find("<![CDATA[", 1, true) then archive:fail "the workbook has CDATA sections; save it again, or as CSV" end
  return function()
    local first = xml:find("<", position, true)
    if not first then return nil end
    local last = xml:find(">", first, true) or archive:damaged()
    position = xml:find("<", last, true) or #xml + 1
    local slash, name, after = xml:match("^<(/?)([%w:]*)()", first)
    return slash .. (name:match ":(.*)" or name), xml:sub(after, last - 1), xml:sub(last + 1, position - 1)
  end
end

--- The parts that a part refers to: by their ids, and by the last word of their types.
---@param archive ld.Archive
---@param part string
---@return table<string, string>
local function related(archive, part)
  local folder, name = part:match "^(.-)([^/]*)$"
  local parts = {}
  for tag, attributes in tags(archive, ("%s_rels/%s.rels"):format(folder, name)) do
    local target = tag == "Relationship" and attribute(attributes, "Target")
    if target then
      target = target:match "^/(.*)" or folder .. target
      parts[attribute(attributes, "Id") or ""] = target
      parts[(attribute(attributes, "Type") or ""):match ".*/(.*)" or ""] = target
    end
  end
  return parts
end

--- The strings that cells refer to by number. Each is its runs of text, without their phonetic readings.
---@param archive ld.Archive
---@param part string
---@return string[]
local function shared_strings(archive, part)
  local strings, runs, is_phonetic = {}, {}, false
  for tag, attributes, content in tags(archive, part) do
    if tag == "rPh" or tag == "/rPh" then is_phonetic = tag == "rPh" end
    if tag == "t" and not is_phonetic then runs[#runs + 1] = content end
    if tag == "/si" or tag == "si" and attributes:find "/$" then
      strings[#strings + 1] = unescaped(table.concat(runs))
      runs = {}
    end
  end
  return strings
end

--- The column's number in a reference such as "AB12".
---@param reference string?
---@return integer?
local function column_of(reference)
  local column
  for letter in (reference or ""):match("^%u?%u?%u?"):gmatch "." do
    column = 26 * (column or 0) + letter:byte() - ("A"):byte() + 1
  end
  return column
end

---@class workbook.Cells
---@field rows table<integer, table<integer, string>> the cells that are not empty
---@field height integer
---@field left number
---@field right integer

---@param archive ld.Archive
---@param part string
---@param strings string[]
---@return workbook.Cells
local function cells_of(archive, part, strings)
  local cells, row, column, kind, pieces = { rows = {}, height = 0, left = math.huge, right = 0 }, 0, 0, nil, {}
  local size, is_phonetic = 0, false
  for tag, attributes, content in tags(archive, part) do
    if tag == "row" then
      row = math.tointeger(tonumber(attribute(attributes, "r") or "")) or row + 1
      column = 0
    elseif tag == "c" then
      column = column_of(attribute(attributes, "r")) or column + 1
      kind = attribute(attributes, "t")
      pieces = {}
    elseif tag == "rPh" or tag == "/rPh" then
      is_phonetic = tag == "rPh"
    elseif tag == "v" or tag == "t" and not is_phonetic then
      pieces[#pieces + 1] = content
    elseif tag == "/c" then
      local value = unescaped(table.concat(pieces))
      if kind == "s" and value ~= "" then value = strings[(tonumber(value) or -1) + 1] or archive:damaged() end
      if kind == "e" then value = "#N/A" end
      if row < 1 or row > MOST_ROWS or column > limits.columns then archive:damaged() end
      size = size + #value
      archive:check_size(size)
      if value:find "%S" then
        cells.rows[row] = cells.rows[row] or {}
        cells.rows[row][column] = value
        cells.height = math.max(cells.height, row)
        cells.left = math.min(cells.left, column)
        cells.right = math.max(cells.right, column)
      end
    end
  end
  archive:check_size(cells.height * (cells.right - math.min(cells.left, cells.right) + 1))
  return cells
end

--- A sheet of one column may be a text file that was pasted in, so its lines are left as they are.
---@param cells workbook.Cells
---@return string content
---@return string? separator
local function delimited(cells)
  local lines, is_single = {}, cells.left == cells.right
  for row = 1, cells.height do
    local line, values = {}, cells.rows[row]
    for column = cells.left, values and cells.right or 0 do
      local value = (values[column] or ""):gsub("[%z\r\n]", " ")
      line[#line + 1] = not is_single and value:find '[\t"]' and '"' .. value:gsub('"', '""') .. '"' or value
    end
    lines[row] = table.concat(line, "\t")
  end
  return table.concat(lines, "\n") .. "\n", not is_single and "\t" or nil
end

--- The sheets with a name or a number, or else those that are not hidden.
---@param archive ld.Archive
---@param main string the workbook's own part
---@param block? string
---@return { name: string, id: string }[]
local function sheets_of(archive, main, block)
  local all, names, visible = {}, {}, {}
  for tag, attributes in tags(archive, main) do
    if tag == "sheet" then
      local found =
        { name = unescaped(attribute(attributes, "name") or ""), id = attribute(attributes, "%w+:id") or "" }
      if block and found.name:lower() == block:lower() then return { found } end
      all[#all + 1] = found
      names[#all] = found.name
      if (attribute(attributes, "state") or "visible") == "visible" then visible[#visible + 1] = found end
    end
  end
  if #all == 0 then archive:fail "this archive is not an .xlsx workbook; save the sheet as .xlsx or CSV" end
  if not block then return visible end
  return { all[tonumber(block)] or archive:fail("no sheet is named '%s', among: %s", block, table.concat(names, ", ")) }
end

--- The first sheet that has cells, or the one that `block` names.
---@param bytes string
---@param path string
---@param block? string
---@return ld.Lines
function workbook.open(bytes, path, block)
  local archive = zip.open(bytes, path)
  local main = related(archive, "").officeDocument or "xl/workbook.xml"
  local parts, lines = related(archive, main), nil
  local strings = shared_strings(archive, parts.sharedStrings or "xl/sharedStrings.xml")
  for _, found in ipairs(sheets_of(archive, main, block)) do
    local part = parts[found.id] or archive:damaged()
    if not archive.members[part:lower()] then archive:damaged() end
    local cells = cells_of(archive, part, strings)
    if cells.height > 0 and lines then
      lines.number = 1
      lines:warn(
        "only the first sheet is read; the option `block` names another, such as '%s'",
        text.excerpt(found.name)
      )
      lines.number = 0
      break
    elseif cells.height > 0 then
      local content, separator = delimited(cells)
      lines = text.lines(content, path)
      lines.separator = separator
    end
  end
  return lines or archive:fail "the sheet has no cells"
end

return workbook
