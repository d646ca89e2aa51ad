-- ld.chebyshev.fit: its options, and the plain least-squares series and rational functions.
local automatic = require "luadyne.model.chebyshev.automatic"
local check = require "luadyne.base.check"
local core = require "luadyne.core.chebyshev"
local fitting = require "luadyne.model.fitting"
local lines = require "luadyne.model.fitting.lines"
local m = require "luadyne.data.math"
local rational = require "luadyne.model.chebyshev.rational"
local robust = require "luadyne.model.fitting.robust"
local series = require "luadyne.model.chebyshev.series"
local validation = require "luadyne.model.chebyshev.validation"

local fit = {}

-- A problem's least singular value over its greatest: where errors are much magnified, where nothing is determined,
-- and where the lightest points are lost in the rounding of the others.
local SHAKY, UNDETERMINED, ROUNDED = 1e-5, 1e-13, 1e-14
local RATIONAL_ROUNDS = 20

---@class ld.ChebyshevFitOptions
---@field x ld.Column|ld.Column[] one or two variables; the points need not form a grid
---@field y ld.Column the measured value at each point
---@field degree? integer|integer[] for all variables, or for each; if left out, the data choose the smoothness
---@field denominator? integer|integer[] the degree of a denominator, which makes the model a rational function
---@field weights? ld.Weights a column, a function of a point's `x` and `y`, or "relative"
---@field scale? "linear"|"log" "log" fits the logarithm, for values that span decades
---@field floor? number with relative weights or on a logarithmic scale, errors count as absolute below this size
---@field loss? "squares"|"robust" "robust" sets outliers aside, and lists them
---@field range? number[]|number[][] by default that of the data
local OPTIONS = { "x", "y", "degree", "denominator", "weights", "scale", "floor", "loss", "range" }

---@class ld.ChebyshevReport: ld.FitReport
---@field left_out? number with no degree, the rms error of predicting what was left out: lines of a grid, or points
---@field noise? { share: number, floor: number } with no degree or weights: the noise is `hypot(share * y, floor)`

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

--- The plain least-squares problem, as csrc/chebyshev/fit.h describes it.
---@param data ld.FitData
---@param range number[][]
---@param request { degree: integer[], denominator: integer[]?, y: ld.Array?, weights: ld.Array?, leverages: boolean? }
---@return { coefficients: ld.Array, conditioning: number, leverages: ld.Array? }
function fit.least_squares(data, range, request)
  request.ends = series.ends(range)
  request.x1, request.x2 = table.unpack(data.x)
  request.y = request.y or data.y[1]
  request.weights = request.weights or data.weights[1]
  return core.fit(request)
end

--- Sanathanan and Koerner's iteration: p - y q, weighted by the last 1 / q, tends to the true error p / q - y.
---@param data ld.FitData
---@param range number[][]
---@param above integer[]
---@param below integer[]
---@return ld.Rational
local function fit_rational(data, range, above, below)
  local scale = math.max(data.y[1]:max(), -data.y[1]:min(), 1e-300)
  local request, best, least = { degree = above, denominator = below, y = data.y[1] / scale }, nil, math.huge
  for _ = 1, RATIONAL_ROUNDS do
    local found = fit.least_squares(data, range, request).coefficients
    local p = series.new(series.grid_of(scale * found, above), range)
    local q = series.new(series.grid_of({ 1, table.unpack(found:slice(size_of(above) + 1)) }, below), range)
    local sse = rational.keeps_sign(q) and fitting.errors(function(...) return p(...) / q(...) end, data).sse
    local settled = sse and math.abs(sse - least) <= 1e-9 * sse
    if sse and sse < least then
      best = { numerator = p, denominator = q }
      least = sse
    end
    if settled then break end
    request.weights = data.weights[1] / (q(table.unpack(data.x)) ^ 2 + 1e-30)
  end
  if not best then check.fail "every rational fit has a pole within the range; lower the denominator's degree" end
  return automatic.judged(best.numerator, data, best.denominator) / best.denominator
end

--- Warns where a series has as many terms in a variable as that has values, so that nothing checks it.
---@param data ld.FitData
---@param degree integer[]
local function warn_of_interpolation(data, degree)
  for v, x in ipairs(data.x) do
    local found = degree[v] > 0 and lines.find(x, data.weights[1])
    local values = found and (found.count or found.distinct)
    if values and degree[v] + 1 >= values then
      local text = "degree %d merely interpolates the %d values of variable %d: the errors reported say nothing of "
        .. "the series between them; leave out the degree, and see report.left_out"
      check.warn(data.warnings, text, degree[v], values, v)
    end
  end
end

---@param data ld.FitData
---@param range number[][]
---@param degree integer[]
---@return ld.Chebyshev
local function fit_series(data, range, degree)
  local found, weights = fit.least_squares(data, range, { degree = degree }), data.weights[1]
  local spread, shown = found.conditioning, table.concat(degree, " x ")
  if spread < SHAKY and weights:min() < weights:max() then -- steep weights are no fault of the points
    spread = fit.least_squares(data, range, { degree = degree, weights = m.where(weights, 1, 0) }).conditioning
  end
  if spread < UNDETERMINED then
    check.fail("too few points: their distinct values do not determine a series of degree %s; lower it", shown)
  elseif found.conditioning < ROUNDED then
    check.warn(data.warnings, "the weights span more than rounding allows, so the lightest points had no effect")
  elseif spread < SHAKY then
    local text = "the points barely determine a series of degree %s, which may swing wildly between them"
    check.warn(data.warnings, text, shown)
  end
  return automatic.judged(series.new(series.grid_of(found.coefficients, degree), range), data)
end

---@param data ld.FitData
---@param range number[][]
---@param options ld.ChebyshevFitOptions
---@return ld.Model
---@return ld.ChebyshevReport
local function of_given_degree(data, range, options)
  local degree = series.check_degree(options.degree, #data.x, "degree")
  local below = series.check_degree(options.denominator == nil and 0 or options.denominator, #data.x, "denominator")
  local unknowns, summary = size_of(degree) + size_of(below) - 1, "degree " .. table.concat(degree, " x ")
  if data.used[1] < unknowns then check.fail("too few points: %d for %d coefficients", data.used[1], unknowns) end
  local f
  if size_of(below) > 1 then
    f = fit_rational(data, range, degree, below)
    summary = summary .. " over " .. table.concat(below, " x ")
  else
    f = fit_series(data, range, degree)
  end
  warn_of_interpolation(data, degree)
  return fitting.finish(f, data, {}, summary)
end

---@param options ld.ChebyshevFitOptions
---@return ld.Chebyshev|ld.Rational|ld.Logarithmic
---@return ld.ChebyshevReport
function fit.run(options)
  local data = fitting.data(check.options(options, OPTIONS, "the options of a fit"))
  if #data.x > 2 then check.fail("a Chebyshev series has one or two variables, got %d", #data.x) end
  if #data.y > 1 then check.fail("a Chebyshev series has one output, got %d; fit each in turn", #data.y) end
  if options.degree == nil and options.denominator ~= nil then check.fail "a denominator needs a degree too" end
  local range, chosen = range_of(data, options.range), nil
  if data.robust then
    chosen, data = robust.fit(data, function(kept) return automatic.fit(kept, { range = range }) end)
  end
  if options.degree ~= nil then return of_given_degree(data, range, options) end
  chosen = chosen or automatic.fit(data, { range = range })
  if chosen.tempered then
    check.warn(data.warnings, 'the weights span too many decades, so the greatest were lowered; try scale = "log"')
  end
  local left_out, source = validation.run(chosen)
  local f = automatic.with_errors(chosen, source)
  local summary = "smoothed, of degree " .. table.concat(f.degree, " x ")
  return fitting.finish(f, data, { left_out = left_out, noise = chosen.noise }, summary)
end

return fit
