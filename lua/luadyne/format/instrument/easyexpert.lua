-- The CSV files of Keysight's EasyEXPERT. Each line begins with a keyword. A record is its settings, DataName, and
-- Dimension1 rows of DataValue for each of Dimension2 steps. The stepped source is often in the settings alone.
local layout = require "luadyne.format.csv.layout"
local number = require "luadyne.format.number"
local records = require "luadyne.format.records"
local sheet = require "luadyne.format.sheet"
local text = require "luadyne.format.text"

local easyexpert = {}

local STEP_DIGITS = "%.12g" -- more than any source has, and few enough to drop the rounding of start + k step

---@class easyexpert.Record: ld.Run
---@field parameters table<string, string[]> by name in small letters; the dimensions too

---@param lines ld.Lines
---@return boolean
function easyexpert.recognises(lines)
  local start = "\n" .. lines.content:sub(lines.position, lines.position + text.GLANCE):lower()
  local function has(keyword) return start:find('\n[ "]*' .. keyword .. "%W") ~= nil end
  if has "dimension1" then return has "setuptitle" or has "dataname" end
  return has "dataname" and (has "setuptitle" or has "testparameter")
end

---@param record easyexpert.Record
---@param name string
---@param lines ld.Lines
---@return number[] the cells of a parameter, NaN where empty
local function numbers_of(record, name, lines)
  local values = {}
  for k, cell in ipairs(record.parameters[name] or {}) do
    values[k] = layout.kind(cell) == "number" and number.word(cell, lines) or 0 / 0
  end
  return values
end

--- The greatest of the columns' sizes.
---@param record easyexpert.Record
---@param name string
---@param lines ld.Lines
---@return number?
local function dimension(record, name, lines)
  local greatest
  for _, size in ipairs(numbers_of(record, name, lines)) do
    if size > (greatest or 0) then greatest = size end
  end
  return greatest
end

--- The name and unit of what a channel forces.
---@param record easyexpert.Record
---@param channel integer
---@return { name: string?, unit: string }
local function forced_by(record, channel)
  local function cell(name) return (record.parameters[name] or {})[channel] end
  if (cell "channel.mode" or ""):find "^[Ii]" then return { name = cell "channel.iname", unit = "A" } end
  return { name = cell "channel.vname", unit = "V" }
end

--- The stepped variable and its value at each step, if the settings give them.
---@param record easyexpert.Record
---@param steps integer
---@param lines ld.Lines
---@return { name: string, unit: string, [integer]: number }?
local function stepped_variable(record, steps, lines)
  local start = numbers_of(record, "measurement.secondary.start", lines)[1]
  local step = numbers_of(record, "measurement.secondary.step", lines)[1] or steps == 1 and 0
  for channel, role in ipairs(start and step and record.parameters["channel.func"] or {}) do
    local variable = forced_by(record, channel)
    if role:upper() == "VAR2" and variable.name then
      for k = 1, steps do
        local value = start + (k - 1) * step
        variable[k] = math.abs(value) < 1e-12 * math.abs(start) and 0 or tonumber(STEP_DIGITS:format(value)) or value
      end
      return variable
    end
  end
  local frequencies = numbers_of(record, "measurement.secondary.frequency", lines)
  if steps > 1 and #frequencies == steps then
    return table.move(frequencies, 1, steps, 1, { name = "Freq", unit = "Hz" })
  end
end

---@param record easyexpert.Record
---@param name string
---@return boolean
local function has_column(record, name)
  for _, column in ipairs(record.columns) do
    if column.name:lower() == name:lower() then return true end
  end
  return false
end

--- Whether some column holds still along the first sweep, and has moved at the second.
---@param record easyexpert.Record
---@param points integer
---@return boolean
local function shows_steps(record, points)
  for _, column in ipairs(record.columns) do
    local values = column.values
    local holds = values[1] == values[points] and values[1] == values[(points + 1) // 2]
    if holds and values[1] ~= values[points + 1] then return true end
  end
  return false
end

--- Checks the count of rows, and adds the stepped variable and the constant sources.
---@param record easyexpert.Record
---@param lines ld.Lines
local function complete(record, lines)
  local rows, steps = #record.lines, dimension(record, "dimension2", lines) or 1
  local points = dimension(record, "dimension1", lines) or rows / steps
  if rows == 0 or rows < points * steps then
    lines:fail("the record is cut short: it has %d rows, and declares %g", rows, math.max(points * steps, 1))
  end
  if rows > points * steps or points % 1 ~= 0 or steps % 1 ~= 0 then
    lines:fail("the record has %d rows, but declares %g for each of %g steps", rows, points, steps)
  end
  local variable = stepped_variable(record, steps, lines)
  if not variable and steps > 1 and not shows_steps(record, points) then
    lines:warn "the record does not say what is stepped; the column 'step' counts the steps"
    variable = { name = "step" }
  end
  if variable and not has_column(record, variable.name) then
    local values = {}
    for row = 1, rows do
      local step = (row - 1) // points + 1
      values[row] = variable[step] or step
    end
    table.insert(record.columns, { name = variable.name, unit = variable.unit, values = values })
  end
  local roles, sources = record.parameters["channel.func"] or {}, numbers_of(record, "measurement.bias.source", lines)
  for channel, role in ipairs(roles) do
    local setting = forced_by(record, channel)
    setting.value = sources[channel]
    local is_known = setting.name and setting.value and setting.value == setting.value
    if role:upper() == "CONST" and is_known and not has_column(record, setting.name) then
      table.insert(record.settings, setting)
    end
  end
end

---@param record easyexpert.Record
---@param cells ld.Record
---@param lines ld.Lines
local function add_row(record, cells, lines)
  local columns, row = record.columns, #record.lines + 1
  if #columns == 0 then lines:fail "DataName must come before DataValue" end
  if cells.filled > #columns or #cells < #columns then
    lines:fail("the row has %d cells for %d columns", cells.filled, #columns)
  end
  sheet.check_size(lines, #columns, row)
  record.lines[row] = lines.number
  for k, column in ipairs(columns) do
    if row == 1 then column.is_text = layout.kind(cells[k]) == "text" end
    column.values[row] = column.is_text and cells[k] or number.word(cells[k], lines)
  end
end

---@param line string trimmed, so that any tabs before empty last cells are gone
---@param separator string
---@param width integer
---@return ld.Record
local function cells_of(line, separator, width)
  local cells = layout.record(separator == "\t" and line .. separator:rep(width) or line, 1, 1, separator)
  for k, cell in ipairs(cells) do
    cells[k] = text.trim(cell)
  end
  return cells
end

---@param lines ld.Lines
---@param options ld.ReadOptions
---@return ld.Sheet
function easyexpert.read(lines, options)
  local separator = options.separator or lines.content:match('[Dd]ata[Nn]ame"? *([,;\t|])', lines.position) or " "
  local runs, record = {}, nil
  lines.verbatim = true
  for line in lines.next, lines do
    local cells = cells_of(line, separator, record and #record.columns or 0)
    local keyword = (cells[1] or ""):lower()
    local begins = keyword == "setuptitle" or keyword == "dimension1" or keyword == "dataname"
    if not record or begins and #record.columns > 0 then
      if record then complete(record, lines) end
      record = { title = "", line = lines.number, columns = {}, lines = {}, settings = {}, parameters = {} }
      runs[#runs + 1] = record
    end
    if keyword == "datavalue" then
      add_row(record, cells, lines)
    elseif keyword == "dataname" then
      for k = 1, cells.filled do
        record.columns[k] = { name = cells[k], values = {} }
      end
    elseif keyword == "setuptitle" then
      record.title = cells[2] or ""
    elseif keyword == "testparameter" then
      record.parameters[(cells[2] or ""):lower()] = table.move(cells, 3, cells.filled, 1, {})
    elseif keyword:find "^dimension" then
      record.parameters[keyword] = table.move(cells, 2, cells.filled, 1, {})
    end
  end
  complete(record, lines)
  lines:check_ending()
  return records.sheet(runs, options.block, "record", lines)
end

return easyexpert
