-- loss = "robust": sets aside the points that lie far outside the scatter of the others. A few rounds with Cauchy's
-- weights take away their pull on the fit; then each point is in or out, until that no longer changes.
local array = require "luadyne.data.array"
local m = require "luadyne.data.math"
local reader = require "luadyne.model.fitting.data"

local robust = {}

local SOFT_ROUNDS, HARD_ROUNDS = 3, 6
local CAUCHY = 2.4 -- in standard deviations: the usual width, which is 95% efficient on normal noise
local OUTLIER = 4.5 -- standard deviations; normal noise passes it once in 150,000 points
-- The scatter is judged by a quantile of the misses, which is this many deviations of normal noise. It is found
-- in groups of like value, since noise and a model's own error both change with the value.
local QUANTILE, DEVIATIONS, GROUP, MOST_GROUPS = 0.7, 1.036, 60, 10
local ROUNDING = 1e-7 -- misses under this share of the largest value are the arithmetic's

--- A fit, as the screening sees it. For some or all outputs it has the values at the points, and their misses, on any
--- scale on which those of good points are alike.
---@alias ld.Screened { fitted: ld.Array[], misses: ld.Array[] }

--- Each miss over the scatter of the points with a similar value.
---@param misses ld.Array
---@param fitted ld.Array
---@param weights ld.Array
---@return ld.Array
local function scores_of(misses, fitted, weights)
  local order, level, size, scores = {}, m.abs(fitted):list(), m.abs(misses):list(), array.filled(#misses, 0)
  for p, weight in ipairs(weights) do
    if weight > 0 then table.insert(order, p) end
  end
  table.sort(order, function(p, q) return level[p] < level[q] end)
  local groups = math.max(1, math.min(#order // GROUP, MOST_GROUPS))
  for group = 1, groups do
    local first, last, sizes = #order * (group - 1) // groups + 1, #order * group // groups, {}
    for k = first, last do
      sizes[k - first + 1] = size[order[k]]
    end
    table.sort(sizes)
    local scatter = math.max(sizes[math.ceil(QUANTILE * #sizes)] / DEVIATIONS, 1e-300)
    for k = first, last do
      scores[order[k]] = size[order[k]] / scatter
    end
  end
  return scores
end

--- For each point, the greatest score of any output.
---@param data ld.FitData
---@param result ld.Screened
---@return ld.Array
local function worst_scores(data, result)
  local worst = 0
  for o, fitted in pairs(result.fitted) do
    local real = m.abs(fitted - data.y[o]) - ROUNDING * m.abs(fitted):max()
    worst = m.max(worst, m.where(real, scores_of(result.misses[o], fitted, data.weights[o]), 0))
  end
  return worst
end

--- A plain fit as the screening sees it.
---@param model ld.Model|function
---@param data ld.FitData
---@return ld.Screened
function robust.screened(model, data)
  local result = { fitted = { model(table.unpack(data.x)) }, misses = {} }
  for o, fitted in ipairs(result.fitted) do
    result.misses[o] = (fitted - data.y[o]) * m.sqrt((data.all or data).weights[o])
  end
  return result
end

--- Fits the data without their outliers.
---@generic Result: ld.Screened
---@param data ld.FitData
---@param fit fun(data: ld.FitData): Result
---@param cleared? ld.Array 1 for the points that are known to be good, and 0 for the others, which start set aside
---@return Result
---@return ld.FitData kept
---@return ld.Array trust 1 for the points that were kept, and 0 for the others
function robust.fit(data, fit, cleared)
  local trust = cleared or array.filled(data.count, 1)
  local kept = reader.trusted(data, trust)
  local result = fit(kept)
  for round = cleared and SOFT_ROUNDS + 1 or 1, SOFT_ROUNDS + HARD_ROUNDS do
    local scores, before = worst_scores(data, result), trust
    if round <= SOFT_ROUNDS then
      trust = 1 / (1 + m.min(scores / CAUCHY, 1e100) ^ 2)
    else
      trust = m.where(scores - OUTLIER, cleared or 0, 1)
    end
    if round > SOFT_ROUNDS and m.abs(trust - before):max() == 0 then break end
    kept = reader.trusted(data, trust)
    result = fit(kept)
  end
  return result, kept, trust
end

return robust
