-- A table as CSV, written so that it reads back the same.
local check = require "luadyne.base.check"
local heading = require "luadyne.format.csv.heading"
local layout = require "luadyne.format.csv.layout"
local number = require "luadyne.format.number"
local quantity = require "luadyne.data.quantity"
local tables = require "luadyne.data.table"

---@param cell string
---@return string
local function quote(cell) return cell:find '[,;|"%s]' and '"' .. cell:gsub('"', '""') .. '"' or cell end

--- Whether a spreadsheet or the reader would take a text for something else: a formula, a number or a comment.
---@param cell string
---@return boolean
local function needs_mark(cell)
  return cell:find "^Step Information:" ~= nil
    or cell:find "^[=+@'#!%%/%s\128-\255-]" ~= nil
    or layout.kind(cell) ~= "text"
end

---@param name string
---@param unit? string
---@return string
local function header_cell(name, unit)
  local cell = unit and ("%s (%s)"):format(name, unit) or name
  local read = heading.column(cell, { units = true })
  local misread = read.name ~= name or read.unit ~= unit or read.unscaled or quantity.doubt(read.symbol or "")
  if not (misread or needs_mark(cell) or cell:find "^sep=") then return quote(cell) end
  return quote("'" .. name .. ((unit or name:find "[%]']$") and (" [%s]"):format(unit or "") or ""))
end

--- A table's text. Numbers are exact, a missing one is an empty cell, and a complex column is "re:x" and "im:x".
---@param t ld.Table
---@return string
return function(t)
  local names, columns = {}, {}
  for _, column in ipairs(tables.columns(t)) do
    local values = column.values
    for k, part in ipairs(check.kind(values) == "complex" and { "re", "im" } or { false }) do
      local name = part and part .. ":" .. column.name or column.name
      names[#names + 1] = header_cell(name, (k == 1 or nil) and column.unit)
      if not part and name:find "^[Rr]e?:" then names[#names] = quote(("'%s [%s]"):format(name, column.unit or "")) end
      columns[#columns + 1] = part and values[part] or values
    end
  end
  local lines, cells = { table.concat(names, ",") }, {}
  for row = 1, #t do
    for k, values in ipairs(columns) do
      local value = values[row]
      if type(value) == "string" then
        local may_be_units = row == 1
          and (value == "" or value:find "^[%[(]" or quantity.unit(value) or quantity.doubt(value))
        cells[k] = quote((may_be_units or (value ~= "" and needs_mark(value))) and "'" .. value or value)
      else
        cells[k] = value == value and number.exact(value) or ""
      end
    end
    local line = table.concat(cells, ",")
    if not line:find "[^,]" then line = (type(columns[1][row]) == "string" and "'" or "NaN") .. line end
    lines[row + 1] = line
  end
  return table.concat(lines, "\n") .. "\n"
end
