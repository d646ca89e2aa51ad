-- A series' derivatives, integrals and truncations.
local check = require "luadyne.base.check"
local errors = require "luadyne.model.chebyshev.errors"
local model = require "luadyne.model"
local series = require "luadyne.model.chebyshev.series"
require "luadyne.model.chebyshev.rational"

local Series = series.Series

---@param range number[][]
---@param variable any
---@return integer variable
---@return number half_width
local function check_variable(range, variable)
  variable = check.integer(variable == nil and 1 or variable, 1, #range, "the variable")
  return variable, (range[variable][2] - range[variable][1]) / 2
end

--- `series:derivative(variable)`
---
--- The derivative by variable 1, the default, or 2.
---@param variable? integer
---@return ld.Chebyshev
function Series.methods:derivative(variable)
  local _, range = series.open(self)
  local v, half_width = check_variable(range, variable)
  local function differentiate(a) -- d_(n-1) = d_(n+1) + 2n a_n
    local d = { 0 }
    for n = #a - 1, 1, -1 do
      d[n] = (d[n + 2] or 0) + 2 * n * a[n + 1] / half_width
    end
    d[1] = d[1] / 2
    return d
  end
  return series.mapped(self, v, differentiate)
end

--- `series:integral(variable, from)`
---
--- The integral over variable 1, the default, or 2. It is zero where that variable is `from`, by default the low end
--- of its range.
---@param variable? integer
---@param from? number
---@return ld.Chebyshev
function Series.methods:integral(variable, from)
  local _, range = series.open(self)
  local v, half_width = check_variable(range, variable)
  local start = from == nil and -1 or (check.number(from, "from") - range[v][1]) / half_width - 1
  local function integrate(a) -- b_n = (a_(n-1) - a_(n+1)) / 2n, with a_0 counted twice
    local b, t, t_before = { 0 }, start, 1
    for n = 1, #a do
      b[n + 1] = half_width * ((n == 1 and 2 or 1) * a[n] - (a[n + 2] or 0)) / (2 * n)
      b[1] = b[1] - b[n + 1] * t
      t, t_before = 2 * start * t - t_before, t
    end
    return b
  end
  return series.mapped(self, v, integrate)
end

---@class ld.TruncateOptions
---@field degree? integer|integer[] the highest degree to keep, for all variables or for each
---@field tolerance? number in place of `degree`: the most by which any value in the range may change

--- `series:truncate(options)`
---
--- The series without its highest terms. If it was fitted, they are added to its uncertainty.
---
--- ```lua
--- print(ld.chebyshev.approximate(math.exp, { -1, 1 }):truncate{ tolerance = 1e-6 })
--- ```
---@param options ld.TruncateOptions
---@return ld.Chebyshev
function Series.methods:truncate(options)
  local grid, range = series.open(self)
  check.options(options, { "degree", "tolerance" }, "the options of truncate")
  if (options.degree == nil) == (options.tolerance == nil) then
    check.fail "truncate needs either degree or tolerance"
  end
  local degree = options.degree ~= nil and series.check_degree(options.degree, #range, "degree")
  for v = 1, #range do
    local sizes = series.sizes(grid, v)
    local kept = degree and math.min(degree[v] + 1, #sizes) or #sizes
    local allowance = degree and -1 or check.positive(options.tolerance, "tolerance") / #range
    while kept > 1 and sizes[kept] <= allowance do
      allowance = allowance - sizes[kept]
      kept = kept - 1
    end
    grid = series.along(grid, v, function(a) return table.move(a, 1, kept, 1, {}) end)
  end
  local shorter, known = series.new(grid, range), model.errors(self)
  if not known then return shorter end
  return series.new(grid, range, errors.sum(known, series.as_error(self - shorter, known.coverage)))
end
