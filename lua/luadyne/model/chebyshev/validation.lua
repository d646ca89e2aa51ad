-- Tests an automatic fit on points that it is not given.
local logarithmic = require "luadyne.model.logarithmic"
local m = require "luadyne.data.math"
local penalised = require "luadyne.model.chebyshev.penalised"
local prior = require "luadyne.model.chebyshev.prior"

local validation = {}

local FOLDS = 4 -- of many lines, every fourth is left out at once
-- Between a few lines the errors are the prior's. It is narrowed, but no further than to the likeliest one, while the
-- lines that are left out stay within one MARGIN-th of their expected errors.
local MARGIN, MOST_NARROWING = 3, 0.4

--- Sums over points that were predicted without their own readings.
---@class ld.Validation
---@field count number
---@field squares number of the errors, in the units of the measurement
---@field scores number of the squares of the errors over their expected sizes

---@param own ld.AutomaticFit
---@param sums ld.Validation
---@param counted ld.Array
---@param predicted ld.Array
---@param scores ld.Array
local function tally(own, sums, counted, predicted, scores)
  local scale = own.data.scales and own.data.scales[own.output]
  local miss = (scale and logarithmic.back(scale, predicted) or predicted) - own.data.measured[own.output]
  sums.count = sums.count + m.where(counted, 1, 0):sum()
  sums.squares = sums.squares + m.where(counted, miss * miss, 0):sum()
  sums.scores = sums.scores + m.where(counted, scores * scores, 0):sum()
end

--- Predicts each inner line of one variable from the other lines.
---@param own ld.AutomaticFit
---@param v integer
---@return ld.Validation
local function without_lines(own, v)
  local found, precision, sums = own.lines[v], own.best.fit.precision, { count = 0, squares = 0, scores = 0 }
  local folds = own.settings[v]:map(function(value)
    local line = found.of[value] or 1
    return line > 1 and line < found.count and (line - 2) % FOLDS + 1 or 0
  end)
  for fold = 1, folds:max() do
    local left_out = m.where(m.abs(folds - fold), 0, precision)
    local fit = penalised.refit(own.best.problem, own.best.fit.chosen, precision - left_out)
    local scores = (fit.fitted - own.problem.y) / m.sqrt(1 / precision + fit.variances)
    tally(own, sums, left_out, own.centre + own.unit * fit.fitted, scores)
  end
  return sums
end

--- Predicts each point from the others, but for those at an end of the range.
---@param own ld.AutomaticFit
---@return ld.Validation
local function without_points(own)
  local counted, sums = own.best.fit.precision, { count = 0, squares = 0, scores = 0 }
  for v, x in ipairs(own.data.x) do
    counted = m.where(m.min(x - own.data.range[v][1], own.data.range[v][2] - x), counted, 0)
  end
  tally(own, sums, counted:max() > 0 and counted or own.best.fit.precision, own.predicted, own.misses[own.output])
  return sums
end

--- How well a fit predicts what it is not given: whole lines of a grid, along the input where that is hardest, or else
--- single points. If it does worse than it expects to, its errors are scaled up to match.
---@param own ld.AutomaticFit
---@return number left_out the rms error
---@return ld.SeriesSource
function validation.run(own)
  local trials, left_out, surprise, coarse = {}, 0, 1, nil
  for v, found in ipairs(own.lines) do
    local sums = (found.count or 0) > 2 and without_lines(own, v) or nil
    trials[#trials + 1] = sums
    if sums and found.count < prior.FEW_VALUES then
      coarse = math.max(coarse or 0, math.sqrt(sums.scores / sums.count))
    end
  end
  for _, sums in ipairs(#trials > 0 and trials or { without_points(own) }) do
    left_out = math.max(left_out, math.sqrt(sums.squares / sums.count))
    surprise = math.max(surprise, math.sqrt(sums.scores / sums.count))
  end
  local chosen, narrowing = own.best.fit.chosen, math.max(MOST_NARROWING, math.min(MARGIN * (coarse or 1), 1))
  local source = { degree = chosen.degree, terms = chosen.terms, deviations = narrowing * chosen.deviations }
  local x, moments = own.best.problem.x, own.best.fit.moments
  if 3 * #x[1] < #moments then
    source.points = { x1 = x[1], x2 = x[#x], weights = own.best.fit.precision }
  else
    source.moments = moments
  end
  source.warps = { first = own.best.warps[1], second = own.best.warps[2] }
  source.unit = own.unit * surprise
  return left_out, source
end

return validation
