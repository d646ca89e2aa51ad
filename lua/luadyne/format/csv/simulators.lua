-- What simulators add to delimited text: LTspice's steps and complex cells, and Xyce's index and closing line.
local number = require "luadyne.format.number"
local quantity = require "luadyne.data.quantity"
local stack = require "luadyne.data.stack"
local text = require "luadyne.format.text"

local simulators = {}

local STEP = "Step Information:"

--- The lines such as "Step Information: Vg=500m  (Step: 1/3)".
---@param lines ld.Lines
---@return string[] labels
---@return integer[] at their lines
local function step_lines(lines)
  local labels, at, declared = {}, {}, 0
  if not lines.content:sub(1, text.GLANCE):find(STEP, 1, true) then return labels, at end
  local count = 0
  for line in lines.content:gmatch "[^\n]*" do
    count = count + 1
    local label = line:match('^[ "]*' .. STEP .. "(.*)")
    if label then
      local settings, total = label:match "^(.-)%(%a+:%s*%d+/(%d+)%)"
      labels[#labels + 1] = settings or label
      at[#labels] = count
      declared = tonumber(total or "") or declared
    end
  end
  if #labels < declared then
    lines.number = at[#at]
    lines:warn("there are only %d of %.0f steps: the file may be cut short", #labels, declared)
  end
  return labels, at
end

--- Puts a column for each stepped parameter before the others, or one that counts steps that are not numbers.
---@param result ld.Sheet
---@param lines ld.Lines
local function add_steps(result, lines)
  local labels, at = step_lines(lines)
  if #labels == 0 then return end
  local parameters, steps, step = stack.settings(labels), {}, 0
  if #parameters < math.max(#quantity.settings(labels[1]), 1) then
    parameters[#parameters + 1] = { name = "step", parts = {} }
  end
  for row = 1, #result.columns[1].values do
    while (at[step + 1] or math.huge) < result.line_of(row) do
      step = step + 1
    end
    steps[row] = step > 0 and step or 0 / 0
  end
  for k, parameter in ipairs(parameters) do
    local values = {}
    for row, own in ipairs(steps) do
      values[row] = parameter.parts[own] or own
    end
    table.insert(result.columns, k, { name = parameter.name, unit = parameter.unit, values = values })
  end
end

--- The parts of "(-6dB,90°)", "(0.5,90°)" or "0.0e+00,5.0e-01"; nil for any other cell.
---@param cell string
---@return number? re
---@return number? im
local function complex_cell(cell)
  local first, decibels, second = cell:match "^%(([-+%d.eEinf]+) ?(d?B?), *([-+%d.eE]+) ?[^%d%s,)]+%)$"
  local format = decibels == "dB" and "DB" or "MA"
  if not first then
    first, second = cell:match "^([-+]?%d%.%d+[eE][-+]%d+), *([-+]?%d%.%d+[eE][-+]%d+)$"
    format = "RI"
  end
  first = first and quantity.parse(first, ".")
  second = second and quantity.parse(second, ".")
  if first and second then return number.rectangular(format, first, second) end
end

--- Makes two columns of each that holds complex cells.
---@param result ld.Sheet
---@param lines ld.Lines
local function split_complex(result, lines)
  for k = #result.columns, 1, -1 do
    local column = result.columns[k]
    if column.numeric == false and not column.literal and complex_cell(column.values[1] or "") then
      local re, im = {}, {}
      for row, cell in ipairs(column.values) do
        re[row], im[row] = complex_cell(cell)
        lines.number = result.line_of(row)
        if not re[row] then
          lines:fail("'%s' in column '%s' is not a complex number", text.excerpt(cell), column.name)
        end
      end
      result.columns[k] = { name = "re:" .. column.name, unit = column.unit, values = re }
      table.insert(result.columns, k + 1, { name = "im:" .. column.name, values = im })
    end
  end
end

--- Xyce writes a complex value as Re(x) and Im(x), and starts its index again at each step.
---@param columns ld.TableColumn[]
local function adopt_xyce(columns)
  for k = 2, #columns do
    local name = columns[k - 1].name:match "^Re%((.+)%)$"
    if name and columns[k].name == ("Im(%s)"):format(name) then
      columns[k - 1].name = "re:" .. name
      columns[k].name = "im:" .. name
    end
  end
  local index, steps = columns[1].name:lower() == "index" and columns[1].values or {}, {}
  for row = 1, #index do
    steps[row] = (steps[row - 1] or 0) + ((row == 1 or index[row] == 0) and 1 or 0)
  end
  if (steps[#steps] or 1) > 1 then columns[#columns + 1] = { name = "step", values = steps } end
end

---@param words string a last line
---@return boolean
function simulators.is_xyce_ending(words) return words:lower():find "^end%W+of%W+xyce" ~= nil end

---@param result ld.Sheet
---@param footer? string the line of words under the rows
---@param lines ld.Lines
function simulators.adopt(result, footer, lines)
  if footer and simulators.is_xyce_ending(footer) then
    adopt_xyce(result.columns)
  elseif result.columns[1].name == "Index" and lines.path:lower():find "%.prn$" then
    lines:warn "Xyce's closing line is absent: the file may be cut short"
  end
  split_complex(result, lines)
  add_steps(result, lines)
end

return simulators
