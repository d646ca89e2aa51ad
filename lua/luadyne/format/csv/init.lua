-- Delimited text, read as people save it.
--
-- A leading apostrophe makes a cell text, as in a spreadsheet. In the header it also makes the name literal.
local array = require "luadyne.data.array"
local core = require "luadyne.core.format"
local heading = require "luadyne.format.csv.heading"
local layout = require "luadyne.format.csv.layout"
local number = require "luadyne.format.number"
local quantity = require "luadyne.data.quantity"
local sheet = require "luadyne.format.sheet"
local simulators = require "luadyne.format.csv.simulators"
local stack = require "luadyne.data.stack"
local text = require "luadyne.format.text"

local csv = {}

---@param found table the layout
---@param lines ld.Lines
---@return table[]
local function empty_columns(found, lines)
  local header, columns, uses = found.header or { filled = 0 }, {}, {}
  local style, capacity = heading.style(header), core.count_lines(lines.content, found.position)
  local width = math.max(found.width, header.filled)
  lines.number = (found.units or found.header or found).line
  sheet.check_size(lines, width, capacity)
  for k = 1, width do
    local column = heading.column(header[k] or "", style, found.units and found.units[k])
    if quantity.doubt(column.symbol or "") then lines:fail("%s", quantity.doubt(column.symbol)) end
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
  local value, detail = quantity.parse(cell, reader.decimal, column.power)
  if not value and not detail then -- a cell that only the other mark can read is not in doubt
    value, detail = quantity.parse(cell, reader.decimal == "." and "," or ".", column.power)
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

--- What C needs to store the rows that are all plain numbers, as `store` would; nil if there can be none.
---@param found table
---@param columns table[]
---@param count integer of the cells that a row must have
---@return table?
local function plain_form(found, columns, count)
  if count == 0 or found.decimal == found.separator then return nil end
  local form = { separator = found.separator, decimal = found.decimal, lines = columns.lines, columns = {} }
  form.powers = array.filled(count, 0)
  for k = 1, count do
    if not columns[k].numeric then return nil end
    form.columns[k] = columns[k].values
    form.powers[k] = columns[k].power
  end
  return form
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
---@return boolean
local function is_footer(record, found)
  local is_phrase = record.filled == 1 or record.filled > 1 and found.separator == " "
  if not (found.numeric[1] and found.width > 1 and is_phrase and record[1]:find "^%a") then return false end
  for _, cell in ipairs(record) do
    if layout.kind(cell) == "number" then return false end
  end
  return layout.kind(record[1]) == "text"
end

--- Cuts the columns to length, and drops those that trailing separators made.
---@param columns table[]
---@param rows integer
local function finish(columns, rows)
  for _, column in ipairs(columns) do
    for row = 1, column.numeric == false and rows or 0 do
      column.values[row] = column.values[row] or ""
    end
    if column.numeric ~= false and rows < #column.values then column.values = column.values:slice(1, rows) end
  end
  while #columns > 1 and columns[#columns].unnamed and columns[#columns].numeric == nil do
    columns[#columns] = nil
  end
end

--- Fills the columns.
---@param found table
---@param columns table[]
---@param reader table
---@return integer rows
---@return string? footer
local function read_rows(found, columns, reader)
  local lines, content, plain = reader.lines, reader.lines.content, plain_form(found, columns, reader.least)
  local position, line, rows, footer = found.position, found.line, 0, nil
  while position <= #content do
    local stored, record = 0, nil
    if plain then
      plain.rows = rows
      plain.line = line
      position, stored = core.rows(content, position, plain)
      rows = rows + stored
      line = line + stored
    end
    if stored == 0 then
      lines.number = line
      record, position, line = layout.record(content, position, line, found.separator)
    end
    if record and is_footer(record, found) and not content:find('[^%s,;"]', position) then
      footer = text.trim(table.concat(record, " "))
      local is_usual = footer:upper() == "END" or simulators.is_xyce_ending(footer)
      if not is_usual then lines:warn "this last line is not a row, and is passed over" end
    elseif record and record.filled > 0 and not repeats_header(record, found) then
      rows = rows + 1
      columns.lines[rows] = record.line
      store(record, columns, rows, reader)
    end
  end
  return rows, footer
end

--- A digitiser's curves, one under another.
---@param labels string[]
---@param columns table[]
---@param lines ld.Lines
---@return ld.Sheet
local function labelled_curves(labels, columns, lines)
  local groups, period = {}, labels.period
  for k = 1, period do
    groups[k] = { name = columns[k].name, unit = columns[k].unit, parts = {} }
    for curve = 1, #labels do
      local column = columns[(curve - 1) * period + k]
      if column.numeric == false then
        lines:fail("the curve '%s' has text in its column '%s'", text.excerpt(labels[curve]), column.name)
      end
      groups[k].parts[curve] = column.values
    end
  end
  return sheet.stacked(stack.labelled(groups, labels), columns.lines:slice(1, #columns[1].values), lines)
end

---@param lines ld.Lines
---@param options ld.ReadOptions
---@return ld.Sheet
function csv.read(lines, options)
  local found = layout.find(lines, options)
  local columns = empty_columns(found, lines)
  local reader = { lines = lines, decimal = found.decimal, least = found.header and found.header.filled or 0 }
  for k in pairs(found.numeric) do
    reader.least = math.max(reader.least, k)
  end
  if found.labels then reader.least = found.labels.period end -- the later curves may have ended
  if not options.decimal then
    reader.unsure = "^%D*[1-9]%d?%d?" .. (found.decimal == "," and "%." or ",") .. "%d%d%d%f[^%d.,eEdD]"
  end
  local rows, footer = read_rows(found, columns, reader)
  if rows == 0 then lines:warn "there is a header, but no rows" end
  lines:check_ending()
  finish(columns, rows)
  if found.labels then return labelled_curves(found.labels, columns, lines) end
  local function line_of(row) return math.tointeger(columns.lines[row]) end
  local result = { columns = columns, warnings = lines.warnings, line_of = line_of }
  simulators.adopt(result, footer, lines)
  return result
end

return csv
