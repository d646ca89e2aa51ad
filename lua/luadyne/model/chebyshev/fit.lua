-- Least-squares series and rational functions.
local check = require "luadyne.base.check"
local core = require "luadyne.core.chebyshev"
local fitting = require "luadyne.model.fitting"
local rational = require "luadyne.model.chebyshev.rational"
local series = require "luadyne.model.chebyshev.series"

local fit = {}

---@class ld.ChebyshevFitOptions
---@field x ld.Column|ld.Column[] one or two variables; the points need not form a grid
---@field y ld.Column
---@field degree integer|integer[] for all variables, or for each
---@field denominator? integer|integer[] the degree of a denominator, which makes the model a rational function
---@field weights? ld.Weights a column, a function of a point's `x` and `y`, or "relative"
---@field range? number[]|number[][] by default that of the data

---@param degree integer[]
---@return integer
local function size_of(degree) return (degree[1] + 1) * ((degree[2] or 0) + 1) end

---@param data ld.FitData
---@param given any
---@return number[][]
local function range_of(data, given)
  local range = given ~= nil and series.check_range(given, #data.x) or data.range
  for v, interval in ipairs(range) do
    if interval[1] == interval[2] then
      check.fail("too few points: variable %d has only the value %g", v, interval[1])
    end
    local slack = 1e-12 * (interval[2] - interval[1])
    if data.range[v][1] < interval[1] - slack or data.range[v][2] > interval[2] + slack then
      check.fail("the data of variable %d, from %g to %g, leave the range", v, table.unpack(data.range[v]))
    end
  end
  return range
end

--- Sanathanan and Koerner's iteration: p - y q, weighted by the last 1 / q, tends to the true error p / q - y.
---@param data ld.FitData
---@param range number[][]
---@param above integer[]
---@param below integer[]
---@return ld.Rational
local function fit_rational(data, range, above, below)
  local scale = math.max(data.y[1]:max(), -data.y[1]:min(), 1e-300)
  local weights, best, least = data.weights[1], nil, math.huge
  for _ = 1, 20 do
    local found = core.fit(above, below, series.ends(range), data.y[1] / scale, weights, table.unpack(data.x))
    local p = series.new(series.grid_of(scale * found, above), range)
    local q = series.new(series.grid_of({ 1, table.unpack(found:slice(size_of(above) + 1)) }, below), range)
    local sse = rational.keeps_sign(q) and fitting.errors(function(...) return p(...) / q(...) end, data).sse
    local settled = sse and math.abs(sse - least) <= 1e-9 * sse
    if sse and sse < least then
      best, least = { p, q }, sse
    end
    if settled then break end
    weights = data.weights[1] / (q(table.unpack(data.x)) ^ 2 + 1e-30)
  end
  if not best then check.fail "every rational fit has a pole within the range; lower the denominator's degree" end
  return best[1] / best[2]
end

---@param options ld.ChebyshevFitOptions
---@return ld.Chebyshev|ld.Rational
---@return ld.FitReport
function fit.run(options)
  check.options(options, { "x", "y", "degree", "denominator", "weights", "range" }, "the options of a fit")
  local data, warnings = fitting.data(options), {}
  if #data.x > 2 then check.fail("a Chebyshev series has one or two variables, got %d", #data.x) end
  if #data.y > 1 then check.fail("a Chebyshev series has one output, got %d; fit each in turn", #data.y) end
  local degree = series.check_degree(options.degree, #data.x, "degree")
  local below = series.check_degree(options.denominator == nil and 0 or options.denominator, #data.x, "denominator")
  local unknowns, summary = size_of(degree) + size_of(below) - 1, "degree " .. table.concat(degree, " x ")
  if data.used[1] < unknowns then check.fail("too few points: %d for %d coefficients", data.used[1], unknowns) end
  local range = range_of(data, options.range)
  if size_of(below) > 1 then
    local f = fit_rational(data, range, degree, below)
    return f, fitting.report(f, data, {}, summary .. " over " .. table.concat(below, " x "))
  end

  local found, conditioning =
    core.fit(degree, below, series.ends(range), data.y[1], data.weights[1], table.unpack(data.x))
  local weights, spread = data.weights[1], conditioning
  if conditioning < 1e-5 and weights:min() < weights:max() then -- steep weights are no fault of the points
    local even = weights:map(function(weight) return weight > 0 and 1 or 0 end)
    spread = select(2, core.fit(degree, below, series.ends(range), data.y[1], even, table.unpack(data.x)))
  end
  if spread < 1e-13 then
    check.fail("too few points: their distinct values do not determine a series of %s; lower it", summary)
  elseif conditioning < 1e-14 then
    check.warn(warnings, "the weights span more than rounding allows, so the lightest points had no effect")
  elseif spread < 1e-5 then
    check.warn(warnings, "the points barely determine a series of %s, which may swing wildly between them", summary)
  end
  local f = series.new(series.grid_of(found, degree), range)
  return f, fitting.report(f, data, { warnings = warnings }, summary)
end

return fit
