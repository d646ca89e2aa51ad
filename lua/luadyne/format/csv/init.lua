-- Delimited text, read as people save it and written so that it reads back the same.
--
-- A leading apostrophe makes a cell text, as in a spreadsheet. In the header it also makes the name literal.
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local layout = require "luadyne.format.csv.layout"
local number = require "luadyne.format.number"
local sheet = require "luadyne.format.sheet"
local tables = require "luadyne.data.table"
local text = require "luadyne.format.text"

local csv = {}

local OWN_UNITS = { v = "V", i = "A" }

--- Splits "Id (mA)" or "Id[mA]". The bracket of "V(out)", "V(a)" or "S(1,1)" is part of the name.
---@param cell string
---@return string name
---@return string? symbol
local function name_and_symbol(cell)
  local name, symbol = cell:match "^(.+)[%[(]([^%[%]()]+)[%])]$"
  if not name or #symbol > 30 then return cell end
  local unit, own = number.unit(text.trim(symbol)), OWN_UNITS[name:lower()]
  local is_unit = name:find "%s$" or number.doubt(symbol) or (unit and unit == (own or unit))
  if is_unit then return text.trim(name), text.trim(symbol) end
  return cell
end

--- The name, unit and power of ten that a header's cell gives its column.
---@param cell string
---@param below? string the cell in a line of units
---@return table column
local function heading(cell, below)
  if cell:find "^'" and not cell:find "^'[^']+'$" then
    local name, unit = (cell:sub(-1) == "]" and cell or ""):match "^'(.*) %[(.*)%]$"
    return { name = name or cell:sub(2), unit = unit, power = 0, literal = true }
  end
  cell = cell:gsub("\u{FF08}", "("):gsub("\u{FF09}", ")")
  local name, symbol = name_and_symbol(text.trim(cell:match "^'(.*)'$" or cell))
  below = below and text.trim(below:match "^[%[(](.*)[%])]$" or below)
  if below and below ~= "" and below ~= "-" then symbol = below end
  local unit, power = number.unit(symbol or "")
  local unscaled = symbol and not unit and number.may_have_prefix(symbol)
  return { name = name, unit = unit or symbol, power = power or 0, symbol = symbol, unscaled = unscaled }
end

---@param found table the layout
---@param lines ld.Lines
---@return table[]
local function empty_columns(found, lines)
  local header, columns, uses, capacity = found.header or { filled = 0 }, {}, {}, 1
  for _ in lines.content:gmatch("\n+", found.position) do
    capacity = capacity + 1
  end
  local width = math.max(found.width, header.filled)
  lines.number = (found.units or found.header or found).line
  sheet.check_size(lines, width, capacity)
  for k = 1, width do
    local column = heading(header[k] or "", found.units and found.units[k])
    if number.doubt(column.symbol or "") then lines:fail("%s", number.doubt(column.symbol)) end
    if column.unscaled then lines:warn("column '%s' is left in %s, not in SI units", column.name, column.symbol) end
    column.unnamed = column.name == "" and not column.literal
    if column.unnamed then column.name = "c" .. k end
    column.numeric, column.values = found.numeric[k], found.numeric[k] == false and {} or array.filled(capacity, 0 / 0)
    columns[k], uses[column.name] = column, (uses[column.name] or 0) + 1
  end
  for k, column in ipairs(columns) do -- "P (dBm)" beside "P (W)"
    if uses[column.name] > 1 and column.symbol and column.power == 0 then column.name = text.trim(header[k] or "") end
  end
  columns.lines = array.filled(capacity, 0)
  return columns
end

--- The value of a cell in a column of numbers.
---@param cell string
---@param column table
---@param reader table
---@return number
local function value_of(cell, column, reader)
  cell = text.trim(cell:match "^'([^']*)'?$" or cell)
  local value, detail = number.parse(cell, reader.decimal, column.power)
  if not value and not detail then -- a cell that only the other mark can read is not in doubt
    value, detail = number.parse(cell, reader.decimal == "." and "," or ".", column.power)
  end
  local problem
  if not value then
    problem = "is not a number" .. (detail and ": " .. detail or "")
  elseif reader.unsure and cell:find(reader.unsure) then
    problem = ("may have a mark of thousands or of decimals: confirm with decimal = '%s'"):format(reader.decimal)
  elseif detail and detail ~= (column.unit or detail) then
    problem = ("is not in the column's unit, %s"):format(column.unit)
  end
  if problem then reader.lines:fail("'%s' in column '%s' %s", text.excerpt(cell), column.name, problem) end
  column.unit = column.unit or detail
  return (number.is_overflow(value) or number.is_overflow(number.scaled(value, -column.power))) and 0 / 0 or value
end

---@param record ld.Record
---@param columns table[]
---@param row integer
---@param reader table
local function store(record, columns, row, reader)
  local lines = reader.lines
  if record.open then lines:fail "a quotation is never closed" end
  if record.filled > #columns or #record < reader.least then
    lines:fail(
      "the row has %d cells for %d columns",
      math.max(record.filled, math.min(#record, #columns)),
      reader.least
    )
  end
  for k, column in ipairs(columns) do
    local cell = record[k] or ""
    if column.numeric == nil and layout.kind(cell) ~= "missing" then -- empty so far
      column.numeric = layout.kind(cell) == "number"
      if not column.numeric then column.values = {} end
    end
    column.values[row] = column.numeric == false and cell:gsub("^'", "") or value_of(cell, column, reader)
  end
end

--- A function that stores the line at a position if it is all plain numbers, and gives the position after it.
---@param found table
---@param columns table[]
---@param content string
---@return fun(position: integer, row: integer): integer?
local function quick_reader(found, columns, content)
  local patterns, exponents, comma = {}, {}, found.decimal == ","
  for k, column in ipairs(columns) do
    local between = found.separator == " " and "[ \t]+" or " *" .. found.separator:gsub("%p", "%%%0")
    local cell = (found.separator == "\t" and "^ *([-+%d" or "^[ \t]*([-+%d") .. found.decimal .. "eE]+)"
    patterns[k] = cell .. (k < #columns and between or " *\n") .. "()"
    exponents[k] = column.power ~= 0 and "e" .. column.power
    if column.numeric == false or found.decimal == found.separator then
      return function() end
    end
  end
  return function(position, row)
    for k = 1, #patterns do
      local cell
      cell, position = content:match(patterns[k], position)
      if not cell then return nil end
      if comma then cell = cell:gsub(",", ".") end
      local value = tonumber(exponents[k] and cell .. exponents[k] or cell)
      if not value or value > 1e20 or value < -1e20 or not columns[k].numeric then return nil end
      columns[k].values[row] = value == 0 and number.plain(cell) or value
    end
    return position
  end
end

--- Whether a record is the header again, as where files were joined.
---@param record ld.Record
---@param found table
---@return boolean
local function repeats_header(record, found)
  for _, above in pairs { found.header, found.units } do
    if found.numeric[1] and record[1] == above[1] and record[record.filled] == above[above.filled] then
      return record.filled > 1 and table.concat(record) == table.concat(above) and layout.kind(record[1]) == "text"
    end
  end
  return false
end

--- Whether a record is words alone where a row would begin with a number, as in the END that analysers write.
---@param record ld.Record
---@param found table
---@return boolean?
local function is_footer(record, found)
  return found.numeric[1]
    and found.width > 1
    and record.filled == 1
    and record[1]:find "^%a"
    and layout.kind(record[1]) == "text"
end

--- Cuts the columns to length, and drops those that trailing separators made.
---@param columns table[]
---@param rows integer
local function finish(columns, rows)
  for _, column in ipairs(columns) do
    for row = 1, column.numeric == false and rows or 0 do
      column.values[row] = column.values[row] or ""
    end
    if column.numeric ~= false then column.values = column.values:slice(1, rows) end
  end
  while #columns > 1 and columns[#columns].unnamed and columns[#columns].numeric == nil do
    columns[#columns] = nil
  end
end

---@param lines ld.Lines
---@param options ld.ReadOptions
---@return ld.Sheet
function csv.read(lines, options)
  local content, found = lines.content, layout.find(lines, options)
  local columns, rows = empty_columns(found, lines), 0
  local reader = { lines = lines, decimal = found.decimal, least = found.header and found.header.filled or 0 }
  for k in pairs(found.numeric) do
    reader.least = math.max(reader.least, k)
  end
  if not options.decimal then
    reader.unsure = "^%D*[1-9]%d?%d?" .. (found.decimal == "," and "%." or ",") .. "%d%d%d%f[^%d.,eEdD]"
  end
  local quick, position, line = quick_reader(found, columns, content), found.position, found.line
  while position <= #content do
    local after = quick(position, rows + 1)
    if after then
      rows, columns.lines[rows + 1], position, line = rows + 1, line, after, line + 1
    else
      local record
      lines.number = line
      record, position, line = layout.record(content, position, line, found.separator)
      if is_footer(record, found) and not content:find("[^%s,;]", position) then
        if record[1]:upper() ~= "END" then lines:warn "this last line is not a row, and is passed over" end
      elseif record.filled > 0 and not repeats_header(record, found) then
        rows, columns.lines[rows + 1] = rows + 1, record.line
        store(record, columns, rows, reader)
      end
    end
  end
  if rows == 0 then lines:warn "there is a header, but no rows" end
  lines:check_ending()
  finish(columns, rows)
  local function line_of(row) return math.tointeger(columns.lines[row]) end
  return { columns = columns, warnings = lines.warnings, line_of = line_of }
end

---@param cell string
---@return string
local function quote(cell) return cell:find '[,;|"%s]' and '"' .. cell:gsub('"', '""') .. '"' or cell end

--- Whether a spreadsheet or the reader would take a text for something else: a formula, a number or a comment.
---@param cell string
---@return boolean
local function needs_mark(cell) return cell:find "^[=+@'#!%%/%s\128-\255-]" ~= nil or layout.kind(cell) ~= "text" end

---@param name string
---@param unit? string
---@return string
local function header_cell(name, unit)
  local cell = unit and ("%s (%s)"):format(name, unit) or name
  local read = heading(cell)
  local misread = read.name ~= name or read.unit ~= unit or read.unscaled or number.doubt(read.symbol or "")
  if not (misread or needs_mark(cell) or cell:find "^sep=") then return quote(cell) end
  return quote("'" .. name .. ((unit or name:find "[%]']$") and (" [%s]"):format(unit or "") or ""))
end

--- A table's text. Numbers are exact, a missing one is an empty cell, and a complex column is "re:x" and "im:x".
---@param t ld.Table
---@return string
function csv.write(t)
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
          and (value == "" or value:find "^[%[(]" or number.unit(value) or number.doubt(value))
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

return csv
