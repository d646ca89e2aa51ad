-- The uTracer's block of curves: the swept voltage and the currents are named on one line, and the next gives the
-- stepped voltage over each column of currents. Its "measurement matrix" is plain delimited text.
local number = require "luadyne.format.number"
local quantity = require "luadyne.data.quantity"
local sheet = require "luadyne.format.sheet"
local stack = require "luadyne.data.stack"
local text = require "luadyne.format.text"

local utracer = {}

local TITLE_LINES = 5 -- that may stand above the names

---@param line string
---@return boolean
local function is_labels(line) return line:find '^[%s,;|"]*[Vv]%a%w*%s*=%s*[-+.,]*%d' ~= nil end

--- The next line that has more than separators.
---@param lines ld.Lines
---@return string?
local function next_line(lines)
  for line in lines.next, lines do
    if line:find '[^%s,;|"]' then return line end
  end
end

--- Passes the lines of names and labels, and gives them.
---@param lines ld.Lines
---@return string? names
---@return string? labels
local function heading(lines)
  local above = ""
  for _ = 1, TITLE_LINES + 2 do
    local line = next_line(lines) or ""
    if is_labels(line) and above:find "%([Vv]%)" and above:find "%(m?[Aa]%)" then return above, line end
    above = line
  end
end

---@param lines ld.Lines
---@return boolean
function utracer.recognises(lines)
  local start = text.lines(lines.content:sub(lines.position, lines.position + text.GLANCE), lines.path)
  return heading(start) ~= nil and (next_line(start) or "0"):find '^"?[-+.,]*%d' ~= nil
end

--- The different quantities in a line such as "Va = Vs (V)   Ia (mA)   Is (mA)".
---@param line string
---@param lines ld.Lines
---@return { name: string, unit: string, power: integer }[]
local function quantities_of(line, lines)
  local found, seen = {}, {}
  for name, symbol in line:gmatch '(%a[^(),;|"]*)%(([^()]*)%)' do
    local unit, power = quantity.unit(symbol)
    if not unit then lines:fail("the unit '%s' is not known", text.excerpt(symbol)) end
    if not seen[name] then found[#found + 1] = { name = text.trim(name), unit = unit, power = power } end
    seen[name] = true
  end
  return found
end

--- The label of each curve, and the place in a row of each of its currents. With several currents a label is
--- repeated: beside itself, or once all the curves have come.
---@param line string
---@param currents integer
---@param lines ld.Lines
---@return string[] labels
---@return fun(curve: integer, current: integer): integer
local function curves_of(line, currents, lines)
  local all = {}
  for k, setting in ipairs(quantity.settings(line)) do
    if type(setting.value) ~= "number" then lines:fail("'%s' is not a number", text.excerpt(setting.value)) end
    all[k] = ("%s=%s%s"):format(setting.name, number.exact(setting.value), setting.unit or "")
  end
  local curves, beside = #all // currents, all[1] == all[2]
  local function place(curve, current)
    return beside and (curve - 1) * currents + current or (current - 1) * curves + curve
  end
  local labels, fits = {}, #all > 0 and #all % currents == 0
  for curve = 1, curves do
    labels[curve] = all[place(curve, 1)]
    for current = 2, currents do
      fits = fits and all[place(curve, current)] == labels[curve]
    end
  end
  if not fits then lines:fail("these labels do not stand over %d currents for each curve", currents) end
  return labels, place
end

--- The rows' values by column, and their lines.
---@param width integer
---@param lines ld.Lines
---@return number[][]
---@return integer[]
local function read_rows(width, lines)
  local columns, at = {}, {}
  for k = 1, width do
    columns[k] = {}
  end
  for line in next_line, lines do
    local cells = number.row(line:gsub('["|]', " "), lines, {})
    if #cells ~= width then lines:fail("the row has %d values for %d columns", #cells, width) end
    sheet.check_size(lines, width, #at + 1)
    at[#at + 1] = lines.number
    for k, column in ipairs(columns) do
      column[#at] = cells[k]
    end
  end
  if #at == 0 then lines:fail "the file ends before its rows: it is cut short" end
  lines:check_ending()
  return columns, at
end

---@param values number[]
---@param power integer
---@return number[] values
local function scaled(values, power)
  for row, value in ipairs(values) do
    values[row] = number.scaled(value, power)
  end
  return values
end

---@param lines ld.Lines
---@return ld.Sheet
function utracer.read(lines)
  local names, label_line = heading(lines)
  local currents = quantities_of(names, lines)
  if #currents < 2 then lines:fail "expected the names of a voltage and a current above this line" end
  local swept = table.remove(currents, 1)
  local labels, place = curves_of(label_line, #currents, lines)
  local cells, at = read_rows(1 + #labels * #currents, lines)
  local groups, voltages = {}, {}
  scaled(cells[1], swept.power)
  for name in swept.name:gmatch "[^%s=][^=]*" do -- "Va = Vs" are swept together
    groups[#groups + 1] = { name = text.trim(name), unit = swept.unit, parts = voltages, shared = true }
  end
  for k, current in ipairs(currents) do
    local parts = {}
    for curve = 1, #labels do
      voltages[curve] = cells[1]
      parts[curve] = scaled(cells[1 + place(curve, k)], current.power)
    end
    groups[#groups + 1] = { name = current.name, unit = current.unit, parts = parts }
  end
  local stepped = stack.settings(labels)[1] or lines:fail "the labels do not all name one voltage"
  groups[#groups + 1] = stepped
  return sheet.stacked(groups, at, lines)
end

return utracer
