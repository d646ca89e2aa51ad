-- A fit's data as a penalised problem, and its result as a series that knows its errors.
local coverage = require "luadyne.model.coverage"
local dense = require "luadyne.model.dense"
local errors = require "luadyne.model.chebyshev.errors"
local hypotheses = require "luadyne.model.chebyshev.hypotheses"
local lines = require "luadyne.model.fitting.lines"
local logarithmic = require "luadyne.model.logarithmic"
local m = require "luadyne.data.math"
local model = require "luadyne.model"
local noise = require "luadyne.model.chebyshev.noise"
local penalised = require "luadyne.model.chebyshev.penalised"
local series = require "luadyne.model.chebyshev.series"
local validation = require "luadyne.model.chebyshev.validation"
local warp = require "luadyne.model.chebyshev.warp"
require "luadyne.model.chebyshev.calculus"

local automatic = {}

local STEEPEST, LIGHT = 1e8, 0.05 -- the most that a weight may be, over the one at this quantile
local NEGLIGIBLE = 0.03 -- a coefficient under this share of its least possible error is dropped from the series

---@class ld.AutomaticOptions
---@field range number[][]
---@field settings? ld.Array[] what was set at each point, if the inputs only follow that: the grid is found from these
---@field output? integer 1 by default
---@field compact? boolean keeps the degree low, for a model of many series
---@field least_noise? number of a point of weight 1
---@field most_noise? number

---@class ld.AutomaticFit: ld.Screened
---@field series ld.Chebyshev without its errors
---@field deviance number lower for the better of two fits to the same values
---@field predicted ld.Array each point's value according to the others
---@field noise? { share: number, floor: number }
---@field data ld.FitData
---@field output integer
---@field problem ld.PenalisedProblem
---@field best ld.Hypothesis
---@field settings ld.Array[]
---@field lines ld.GridLines[]
---@field given ld.Array the weights before any point was distrusted, at most 1
---@field tempered boolean whether the greatest had to be lowered
---@field centre number
---@field unit number

--- What the noise grows with: the size of a value, or on a logarithmic scale one over it.
---@param scale ld.LogScale?
---@param values ld.Array
---@param weights ld.Array
---@return ld.Array
local function levels_of(scale, values, weights)
  if not scale then return m.where(weights, m.abs(values), 0) end
  return m.where(weights, 1 / m.hypot(logarithmic.back(scale, values), scale.floor or 1e-300), 0)
end

--- Weights no steeper than the normal equations can hold.
---@param weights ld.Array
---@return ld.Array the same array, if they are not
local function tempered(weights)
  local present = dense.pick(dense.row(weights), dense.above(weights, 0)).entries
  if present:max() <= STEEPEST * present:min() then return weights end
  local sorted = present:list()
  table.sort(sorted)
  local most = STEEPEST * sorted[math.ceil(LIGHT * #sorted)]
  return most < present:max() and m.min(weights, most) or weights
end

---@param own ld.AutomaticFit
---@param options ld.AutomaticOptions
local function pose(own, options)
  local data, x, values = own.data, {}, {}
  local y, original = data.y[own.output], (data.all or data).weights[own.output]
  local given = tempered(original)
  local weights, heaviest = m.where(original, data.weights[own.output] * (given / original), 0), given:max()
  own.tempered = given ~= original
  own.given = given / heaviest
  own.centre = (y * (weights / heaviest)):sum() / (weights / heaviest):sum()
  local spread, magnitude = m.where(weights, m.abs(y - own.centre), 0):max(), m.where(weights, m.abs(y), 0):max()
  own.unit = math.max(spread, 1e-12 * magnitude, (options.least_noise or 0) / math.sqrt(heaviest), 1e-290)
  for v, column in ipairs(data.x) do
    own.lines[v] = lines.find(own.settings[v], weights)
    values[v] = own.lines[v].count or own.lines[v].distinct
    local low, high = table.unpack(options.range[v])
    local unit = (column - (low / 2 + high / 2)) / (high / 2 - low / 2)
    x[v] = m.max(-1, m.min(1, unit)) -- points without weight may lie outside
  end
  own.problem = {
    x = x,
    y = m.where(weights, (y - own.centre) / own.unit, 0),
    weights = weights / heaviest,
    values = values,
    compact = options.compact,
    least_variance = ((options.least_noise or 0) / own.unit) ^ 2 / heaviest,
    most_variance = ((options.most_noise or math.huge) / own.unit) ^ 2 / heaviest,
    magnitude = math.max(magnitude / own.unit, 1),
  }
  if m.where(given, given, heaviest):min() < heaviest then return end
  function own.problem.growth(fitted)
    local levels = levels_of(data.scales and data.scales[own.output], own.centre + own.unit * fitted, weights)
    return (levels / math.max(levels:max(), 1e-300)) ^ 2
  end
end

--- The learnt noise, in the units of the measurement.
---@param own ld.AutomaticFit
---@return { share: number, floor: number }?
local function noise_of(own)
  local learnt, scale = own.best.state.noise, own.data.scales and own.data.scales[own.output]
  if not own.problem.growth then return nil end
  local even = own.unit * math.sqrt(learnt.variance)
  local top = levels_of(scale, own.fitted[own.output], own.problem.weights):max()
  local growing = top > 0 and even * math.exp(learnt.log_ratio / 2) / top or 0
  if scale then return { share = even, floor = math.sqrt(growing ^ 2 + (even * (scale.floor or 0)) ^ 2) } end
  return { share = growing, floor = even }
end

--- The fit's coefficients, without the last ones that the prior has all but silenced.
---@param own ld.AutomaticFit
---@param fit ld.PenalisedFit
---@param range number[][]
---@return ld.Chebyshev
local function series_of(own, fit, range)
  local warps, degree = own.best.warps, {}
  local all = fit.all * own.unit
  all[1] = all[1] + own.centre
  local grid = series.grid_of(all, fit.chosen.degree)
  local misfit = math.sqrt((fit.precision * (own.problem.y - fit.fitted) ^ 2):mean())
  local resolution = math.max(
    math.min(misfit, 1) / math.sqrt(fit.moments[1]),
    math.sqrt(own.problem.least_variance / own.problem.weights:sum())
  )
  local least = own.unit * math.max(NEGLIGIBLE * resolution, 1e-16 * own.problem.magnitude)
  for v in ipairs(range) do
    if warps[v] then
      warps[v] = warp.resolved(warps[v], fit.chosen.degree[v], least / own.unit, #range)
      local expansions = warp.expansions(warps[v], fit.chosen.degree[v])
      grid = series.along(grid, v, function(row) return dense.times(dense.row(row), expansions).entries:list() end)
    end
    local sizes = series.sizes(grid, v)
    degree[v] = #sizes - 1
    while degree[v] > 0 and sizes[degree[v] + 1] < least do
      degree[v] = degree[v] - 1
    end
  end
  return series.new(grid, range):truncate { degree = degree }
end

--- Whether data have the one or two varying inputs that a series needs.
---@param data ld.FitData
---@return boolean
function automatic.applies(data)
  for _, interval in ipairs(data.range) do
    if interval[1] == interval[2] then return false end
  end
  return #data.x <= 2
end

--- The series that one output of the data chooses.
---@param data ld.FitData of one or two inputs
---@param options ld.AutomaticOptions
---@return ld.AutomaticFit
function automatic.fit(data, options)
  local own = { data = data, output = options.output or 1, lines = {}, settings = options.settings or data.x }
  pose(own, options)
  own.best = hypotheses.likeliest(own.problem)
  own.deviance = own.best.fit.deviance
  own.best.fit = penalised.loosened(own.best.problem, own.best.fit)
  local fit, y = own.best.fit, data.y[own.output]
  if options.compact then fit = hypotheses.cross_validated(own.best) end
  local freedom = penalised.freedom(fit)
  own.series = series_of(own, options.compact and fit or hypotheses.values_of(own.best), options.range)
  own.fitted = { [own.output] = own.centre + own.unit * fit.fitted }
  own.predicted = y + (own.fitted[own.output] - y) / freedom
  local expected = noise.variances(own.best.state.noise) / own.given + fit.variances / freedom
  own.misses = { [own.output] = (own.predicted - y) / own.unit / m.sqrt(expected) }
  own.noise = noise_of(own)
  return own
end

--- A fit's series with its errors, which are worked out when they are first needed unless a source is given.
---@param own ld.AutomaticFit
---@param source? ld.SeriesSource
---@return ld.Chebyshev
function automatic.with_errors(own, source)
  local known = model.lazy_errors(
    coverage.of(own.data),
    function() return { errors.part(source or select(2, validation.run(own))) } end
  )
  if source then known.parts() end
  local grid, range = series.open(own.series)
  return series.new(grid, range, known)
end

--- The error of any series that was fitted to the data: that of the series which they choose, and one ξ times the
--- difference of the two. With a denominator, it is the numerator's error.
---@param f ld.Chebyshev
---@param data ld.FitData
---@param denominator? ld.Chebyshev
---@return ld.Chebyshev
function automatic.judged(f, data, denominator)
  local grid, range = series.open(f)
  local function work_out()
    local best = automatic.with_errors(automatic.fit(data, { range = range })) * (denominator or 1)
    return errors.sum(model.errors(best), series.as_error(f - best, model.errors(best).coverage)).parts()
  end
  return series.new(grid, range, model.lazy_errors(coverage.of(data), work_out))
end

return automatic
