-- The noise of a fit's data, learnt from its residuals. A point of weight w has the variance
--
--   variance × (1 + ratio × growth) / w,
--
-- where growth, from 0 to 1, follows the fitted value: its square, or on a logarithmic scale the inverse of that. So
-- the noise has a floor and a share of the value. With weights that the user gave, only its size is learnt.
local m = require "luadyne.data.math"

local noise = {}

local RATIO_SPREAD = 6 -- of log(ratio) about 0, before the data
local MOST_LOG_RATIO = 18 -- keeps the weights within what the normal equations can hold
local REACH, HALVINGS = 3, 10 -- of one update's search in log(ratio)
local RESERVE = 0.5 -- degrees of freedom kept from the fit, so that a few points never seem free of noise
local MOST_FALL = 1e-3 -- of the variance in one update

---@class ld.Noise
---@field variance number
---@field log_ratio number
---@field growth? ld.Array

--- Each point's variance at weight 1.
---@param own ld.Noise
---@return number|ld.Array
function noise.variances(own)
  if not own.growth then return own.variance end
  return own.variance * (1 + math.exp(own.log_ratio) * own.growth)
end

--- The log(ratio) near the last at which the restricted likelihood is greatest, by bisection on its slope.
---@param own ld.Noise
---@param squares ld.Array
---@param freedom ld.Array
---@return number
local function likeliest_ratio(own, squares, freedom)
  local low, high, total = own.log_ratio - REACH, math.min(own.log_ratio + REACH, MOST_LOG_RATIO), freedom:sum()
  for _ = 1, HALVINGS do
    local middle = (low + high) / 2
    local floor_share = 1 / (1 + math.exp(middle) * own.growth)
    local scaled = squares * floor_share
    local slope = total * (scaled * floor_share):sum() / scaled:sum() - (freedom * floor_share):sum()
    if slope + 2 * middle / RATIO_SPREAD ^ 2 > 0 then
      high = middle
    else
      low = middle
    end
  end
  return (low + high) / 2
end

--- The noise that a fit's residuals show.
---@param before ld.Noise
---@param squares ld.Array each residual's square, times its weight
---@param freedom ld.Array one less each point's leverage; 0 for a point without weight
---@param growth? ld.Array
---@return ld.Noise
function noise.learnt(before, squares, freedom, growth)
  local own = { variance = 1, log_ratio = before.log_ratio, growth = growth }
  if growth and squares:max() > 0 then own.log_ratio = likeliest_ratio(own, squares, freedom) end
  local shape, total = noise.variances(own), freedom:sum()
  local last = (freedom * noise.variances(before) / shape):sum() / total
  local sum = (squares / shape):sum()
  local variance = total > 2 * RESERVE and sum / (total - RESERVE) or (sum + RESERVE * last) / total
  own.variance = m.max(MOST_FALL * last, m.min(variance, last / MOST_FALL))
  return own
end

return noise
