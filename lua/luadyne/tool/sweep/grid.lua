-- The points of a sweep, numbered from 1 with the first axis varying slowest, and the table of their results.
local check = require "luadyne.base.check"
local complex = require "luadyne.data.complex"
local limits = require "luadyne.base.limits"
local output = require "luadyne.format.output"
local tables = require "luadyne.data.table"

local grid = {}

---@class sweep.Grid
---@field count integer
---@field units table<string, string> of the variables that came from tables
---@field variables { name: string, values: any[], stride: integer }[]

--- One variable's values as a list. Whole numbers in a Lua list stay integers.
---@param name string
---@param given any
---@return any[]
local function values_of(name, given)
  local column, values = tables.new({ [name] = given }):column(name), {}
  if #column == 0 then check.fail("there are no values of '%s' to sweep", name) end
  for k = 1, #column do
    values[k] = type(column[k]) == "number" and given[k] or column[k]
  end
  return values
end

---@param over any
---@return sweep.Grid
function grid.new(over)
  if tables.is(over) then over = { over } end
  if check.kind(over) ~= "table" or over[1] == nil then
    check.fail("over must be a list of axes, such as { { vgs = { 1, 2 } }, { vds = { 0, 5 } } }")
  end
  local variables, units, count, seen = {}, {}, 1, { error = true }
  for position, axis in ipairs(check.list(over, "over")) do
    if not tables.is(axis) and (check.kind(axis) ~= "table" or not next(axis) or axis[1] ~= nil) then
      check.fail("axis %d must name its values, as { vgs = { 1, 2 } } does", position)
    end
    local together = tables.new(axis)
    if #together * count > limits.sweep_points then
      check.fail("a sweep is limited to %d points", limits.sweep_points)
    end
    for _, variable in ipairs(variables) do
      variable.stride = variable.stride * #together
    end
    for _, name in ipairs(together:names()) do
      if seen[name] then check.fail("the name '%s' is taken", name) end
      local values = values_of(name, tables.is(axis) and axis:column(name) or axis[name])
      variables[#variables + 1] = { name = name, values = values, stride = 1 }
      seen[name] = true
      units[name] = together:unit(name)
    end
    count = count * #together
  end
  if #variables == 0 then check.fail("there is nothing to sweep") end
  return { variables = variables, units = units, count = count }
end

---@param variable table
---@param index integer
---@return any
local function value_at(variable, index)
  local steps = (index - 1) // variable.stride
  return variable.values[steps % #variable.values + 1]
end

--- A point's variables by name.
---@param points sweep.Grid
---@param index integer
---@return table<string, any>
function grid.point(points, index)
  local point = {}
  for _, variable in ipairs(points.variables) do
    local value = value_at(variable, index)
    point[variable.name] = type(value) == "table" and complex.make(value.re, value.im) or value
  end
  return point
end

--- What a point's function gave, as cells of a row.
---@param given any
---@param point table<string, any>
---@return table<string, number|string|ld.Complex>
function grid.cells(given, point)
  if type(given) ~= "table" or getmetatable(given) then given = { value = given } end
  local cells = {}
  for name, value in pairs(given) do
    local kind = check.kind(value)
    if type(name) ~= "string" then check.fail("results need names, as in { gain = 3 }") end
    if name == "error" or point[name] ~= nil and point[name] ~= value then
      check.fail("a result cannot be named '%s'", name)
    end
    if kind == "boolean" then
      value = value and 1 or 0
    elseif kind == "complex" and type(value.re) == "number" then
      value = complex.make(value.re, value.im)
    elseif kind ~= "number" and kind ~= "string" then
      check.fail("the result '%s' must be a number, a complex number or a string, got %s", name, check.describe(value))
    end
    if point[name] == nil then cells[name] = value end
  end
  return cells
end

--- One result at each of the rows: strings if any is a string, with "" or NaN where a point gave none.
---@param cells table<integer, any>
---@param rows integer[]
---@return any[]
local function column_of(cells, rows)
  local values, is_text = {}, false
  for _, index in ipairs(rows) do
    is_text = is_text or type(cells[index]) == "string"
  end
  for k, index in ipairs(rows) do
    local value = cells[index] or is_text and "" or math.abs(0 / 0)
    values[k] = is_text
        and (math.type(value) == "float" and value - value == 0 and output.float(value) or tostring(value))
      or value
  end
  return values
end

---@param points sweep.Grid
---@param rows integer[]
---@param results sweep.Results
---@param units table<string, string>
---@param warnings string[]
---@return ld.Table
function grid.table(points, rows, results, units, warnings)
  local columns, errors = {}, {}
  for _, variable in ipairs(points.variables) do
    local values = {}
    for k, index in ipairs(rows) do
      values[k] = value_at(variable, index)
    end
    columns[#columns + 1] =
      { name = variable.name, values = values, unit = units[variable.name] or points.units[variable.name] }
  end
  for _, name in ipairs(check.sorted_keys(results.cells)) do
    columns[#columns + 1] = { name = name, values = column_of(results.cells[name], rows), unit = units[name] }
  end
  for k, index in ipairs(rows) do
    errors[k] = results.errors[index] or ""
  end
  columns[#columns + 1] = { name = "error", values = errors }
  return tables.with_warnings(columns, warnings)
end

return grid
