-- Chebyshev series as values, and what can be done with their coefficients.
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local core = require "luadyne.core.chebyshev"
local errors = require "luadyne.model.chebyshev.errors"
local limits = require "luadyne.base.limits"
local model = require "luadyne.model"

local series = {}

---@class ld.Chebyshev: ld.Model
---@field degree integer[] for each variable
local Series = model.define "Chebyshev series"
model.error_rows[Series] = errors.rows
series.Series = Series

--- Rows of coefficients: grid[i][j] multiplies T_(i-1)(x) T_(j-1)(y). With one variable each row has one.
---@alias ld.Grid number[][]

--- `{ low, high }` or a list of them, as a list.
---@param range any
---@param variables? integer
---@return number[][]
function series.check_range(range, variables)
  local list, checked = type(check.list(range, "range")[1]) == "number" and { range } or range, {}
  check.integer(#list, variables or 1, variables or 2, "the number of intervals in range")
  for v, interval in ipairs(list) do
    checked[v] = check.finite_column(interval, "an interval"):list()
    local width = #interval == 2 and checked[v][2] - checked[v][1] or 0
    if width <= 1e-300 or width == math.huge then check.fail "an interval must be { low, high }, with low < high" end
  end
  return checked
end

--- One degree for all variables, or one for each, as a list.
---@param degree any
---@param variables integer
---@param what string
---@return integer[]
function series.check_degree(degree, variables, what)
  local list = type(degree) == "number" and { degree, variables == 2 and degree or nil }
    or check.column(degree, what):list()
  if #list ~= variables then check.fail("%s has %d values for %d variable(s)", what, #list, variables) end
  for v = 1, variables do
    list[v] = check.integer(list[v], 0, limits.degree, what)
  end
  return list
end

--- A range as the C functions take it.
---@param range number[][]
---@return number[]
function series.ends(range) return { range[1][1], range[1][2], table.unpack(range[2] or {}) } end

--- The rows of coefficients that the C functions give one after another.
---@param flat ld.Array|number[]
---@param degree integer[]
---@return ld.Grid
function series.grid_of(flat, degree)
  local grid, columns = {}, (degree[2] or 0) + 1
  for i = 0, degree[1] do
    grid[i + 1] = table.move(flat, i * columns + 1, (i + 1) * columns, 1, {})
  end
  return grid
end

---@param grid ld.Grid
---@return ld.Array
local function flattened(grid)
  local flat = {}
  for _, row in ipairs(grid) do
    table.move(row, 1, #row, #flat + 1, flat)
  end
  return array.new(flat)
end

---@param grid ld.Grid
---@param range number[][]
---@param known? ld.ModelErrors
---@return ld.Chebyshev
function series.new(grid, range, known)
  local degree = series.check_degree({ #grid - 1, range[2] and #grid[1] - 1 }, #range, "the degree")
  local kernel = core.kernel { degree = degree, ends = series.ends(range), coefficients = flattened(grid) }
  local state = { kernel = kernel, grid = grid, range = range, errors = known }
  return model.new(Series, state, { degree = degree, range = range })
end

---@param value any
---@return ld.Grid
---@return number[][] range
function series.open(value)
  local state = class.state(value, Series)
  return state.grid, state.range
end

--- The errors of a series that is off by about as much as another, `f`: one ξ times f.
---@param f ld.Chebyshev
---@param map ld.Coverage
---@return ld.ModelErrors
function series.as_error(f, map)
  local source = { degree = { f.degree[1], f.degree[2] or 0 }, pattern = flattened((series.open(f))) }
  return model.lazy_errors(map, function() return { errors.part(source) } end)
end

---@param grid ld.Grid
---@return ld.Grid
local function transposed(grid)
  local result = {}
  for j = 1, #grid[1] do
    result[j] = {}
    for i, row in ipairs(grid) do
      result[j][i] = row[j]
    end
  end
  return result
end

--- Applies a map of one-variable coefficients along a variable.
---@param grid ld.Grid
---@param variable integer
---@param map fun(coefficients: number[]): number[]
---@return ld.Grid
function series.along(grid, variable, map)
  local rows = {}
  for k, row in ipairs(variable == 1 and transposed(grid) or grid) do
    rows[k] = map(row)
  end
  return variable == 1 and transposed(rows) or rows
end

--- The series, with its errors, after a linear map of the coefficients along a variable.
---@param f ld.Chebyshev
---@param variable integer
---@param map fun(coefficients: number[]): number[]
---@return ld.Chebyshev
function series.mapped(f, variable, map)
  local grid, range = series.open(f)
  local known = errors.mapped(model.errors(f), { { [variable] = map } })
  return series.new(series.along(grid, variable, map), range, known)
end

--- `series:coefficients()`
---
--- The table that `ld.chebyshev.new` takes.
---@return ld.ChebyshevCoefficients
function Series.methods:coefficients()
  local grid, range = series.open(self)
  return class.copy { coefficients = range[2] and grid or transposed(grid)[1], range = range }
end

--- For each degree of a variable, the sum of the sizes of its coefficients: the most that they add to a value.
---@param grid ld.Grid
---@param variable integer
---@return number[]
function series.sizes(grid, variable)
  local sizes = {}
  for k, row in ipairs(variable == 1 and grid or transposed(grid)) do
    sizes[k] = 0
    for _, coefficient in ipairs(row) do
      sizes[k] = sizes[k] + math.abs(coefficient)
    end
  end
  return sizes
end

function Series.__tostring(self)
  local _, range = series.open(self)
  local intervals = ("[%.6g, %.6g]"):rep(#range, " x "):format(table.unpack(series.ends(range)))
  return ("Chebyshev series of degree %s on %s"):format(table.concat(self.degree, " x "), intervals)
end

---@class ld.ChebyshevCoefficients
---@field coefficients ld.Column|ld.Column[] `c[i]` multiplies `T_(i-1)(x)`; with two variables `c[i][j]` multiplies
--- `T_(i-1)(x) T_(j-1)(y)`. None is halved.
---@field range number[]|number[][] `{ low, high }`, or one for each variable; it is mapped to [-1, 1]

---@param given ld.ChebyshevCoefficients
---@return ld.Chebyshev
function series.of_coefficients(given)
  check.options(given, { "coefficients", "range" }, "the series")
  local range, rows = series.check_range(given.range), {}
  for i, row in ipairs(range[2] and check.list(given.coefficients, "coefficients") or { given.coefficients or false }) do
    rows[i] = check.finite_column(row, "coefficients"):list()
    if #rows[i] ~= #rows[1] then check.fail "the rows of coefficients have unequal lengths" end
  end
  if #rows == 0 or #rows[1] == 0 then check.fail "a series needs at least one coefficient" end
  return series.new(range[2] and rows or transposed(rows), range)
end

class.saved_as(Series, "chebyshev", function(value)
  local saved, known = value:coefficients(), model.errors(value)
  saved.uncertainty = known and { coverage = known.coverage, parts = known.parts() }
  return saved
end, function(saved)
  local known = saved.uncertainty
  saved.uncertainty = nil
  local grid, range = series.open(series.of_coefficients(saved))
  return series.new(grid, range, known ~= nil and errors.checked(known, #range) or nil)
end)

return series
