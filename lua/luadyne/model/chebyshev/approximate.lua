-- Series from functions, by adaptive interpolation.
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local core = require "luadyne.core.chebyshev"
local limits = require "luadyne.base.limits"
local m = require "luadyne.data.math"
local model = require "luadyne.model"
local series = require "luadyne.model.chebyshev.series"
require "luadyne.model.chebyshev.calculus"

local approximate = {}

local MOST_POINTS = 300000

--- The points cos(π i / degree) of an interval, from its high end.
---@param interval number[]
---@param degree integer
---@return ld.Array
function approximate.points(interval, degree)
  local share = (1 + m.sin(array.linspace(math.pi / 2, -math.pi / 2, degree + 1))) / 2
  return (1 - share) * interval[1] + share * interval[2]
end

---@param f function|ld.Model
---@param axes ld.Array[]
---@return ld.Array
local function sample(f, axes)
  local x, y = array.grid(table.unpack(axes))
  local function value_at(_, p)
    local value
    if y then
      value = f(x[p], y[p])
    else
      value = f(x[p])
    end
    if type(value) == "number" and value - value == 0 then return value end
    check.fail("the function gives %s at %g%s", check.describe(value), x[p], y and (", %g"):format(y[p]) or "")
  end
  return x:map(value_at)
end

--- How many of a variable's coefficients stand above the level, if the last quarter are all below it.
---@param grid ld.Grid
---@param variable integer
---@param level number
---@return integer?
local function resolved_length(grid, variable, level)
  local length = 1
  for i, row in ipairs(grid) do
    for j, coefficient in ipairs(row) do
      if math.abs(coefficient) > level then length = math.max(length, variable == 1 and i or j) end
    end
  end
  return length <= 0.75 * (variable == 1 and #grid or #grid[1]) and length or nil
end

--- Whether the series also holds between the points that made it: a function can alias to a low degree.
---@param f function|ld.Model
---@param found ld.Chebyshev
---@param allowed number
---@return boolean
local function holds_elsewhere(f, found, allowed)
  local axes, count = {}, found.inputs == 1 and 2584 or 89 -- Fibonacci numbers, for the golden ratio below
  for v, interval in ipairs(found.range) do
    local shares = array.linspace(1, count, count):map(function(k) return (k * 0.6180339887498949 + v / 7) % 1 end)
    axes[v] = interval[1] + shares * (interval[2] - interval[1])
  end
  return m.abs(sample(f, axes) - found(array.grid(table.unpack(axes)))):max() <= allowed
end

---@class ld.ApproximateOptions
---@field tolerance? number coefficients below this share of the function's largest value are dropped; 1e-15 by default
---@field degree? integer|integer[] in place of a search: interpolate at this degree

---@param f function|ld.Model
---@param range number[]|number[][]
---@param options? ld.ApproximateOptions
---@return ld.Chebyshev
function approximate.run(f, range, options)
  if not model.is(f) then check.is(f, "function", "the function, if not a model,") end
  range = series.check_range(range)
  options = check.optional(options, { "tolerance", "degree" })
  local tolerance = options.tolerance == nil and 1e-15 or check.positive(options.tolerance, "tolerance")
  local last_tail = math.huge
  local degree = series.check_degree(options.degree == nil and 16 or options.degree, #range, "degree")
  while
    degree[1] <= limits.degree
    and (degree[2] or 0) <= limits.degree
    and degree[1] * (degree[2] or 1) <= MOST_POINTS
  do
    local axes, kept, points = {}, {}, {}
    for v, interval in ipairs(range) do
      points[v] = math.max(degree[v], 1)
      axes[v] = approximate.points(interval, points[v])
    end
    local values = sample(f, axes)
    local grid = series.grid_of(core.interpolate { degree = points, values = values }, points)
    if options.degree then return series.new(grid, range):truncate { degree = degree } end
    -- Rounding of the argument alone leaves noise that grows with the degree.
    local largest = m.abs(values):max()
    local level = largest * math.max(tolerance, 1e-17 * math.max(table.unpack(degree)))
    -- A tail that is tiny but no longer falls is the function's own rounding.
    local sizes = series.sizes(grid, 1)
    local tail = math.max(table.unpack(sizes, #sizes * 3 // 4 + 1)) / #grid[1]
    if not options.tolerance and tail > last_tail / 2 and tail < 1e-9 * largest then
      level = math.max(level, 5 * tail)
    end
    last_tail = tail
    for v = 1, #range do
      kept[v] = (resolved_length(grid, v, level) or 0) - 1
    end
    local resolved = math.min(table.unpack(kept)) >= 0
    local found = resolved and series.new(grid, range):truncate { degree = kept }
    if found and holds_elsewhere(f, found, 10 * level * (degree[1] + (degree[2] or 0))) then return found end
    for v = 1, #range do
      degree[v] = degree[v] * ((resolved or kept[v] < 0) and 2 or 1)
    end
  end
  check.fail "the function is not resolved at the highest degree; if it has a corner or noise, give a tolerance or a degree"
end

return approximate
