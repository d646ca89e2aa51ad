-- The forms that an automatic fit may take, compared by their marginal likelihood: a smooth function of the variables
-- as they are, the same with a knee spread out, and a polynomial in a variable that has only a few values.
local class = require "luadyne.base.class"
local dense = require "luadyne.model.dense"
local m = require "luadyne.data.math"
local penalised = require "luadyne.model.chebyshev.penalised"
local prior = require "luadyne.model.chebyshev.prior"
local warp = require "luadyne.model.chebyshev.warp"

local hypotheses = {}

local DECISIVE = 20 -- the deviance that another form must save
local UNFINISHED = 150 -- the most that a rough fit may yet gain
local CLEARLY, SMOOTHINGS = 0.99, 3 -- the share of the error that a variant must reach; tenfold noises to try
local INNER = 0.96 -- points beyond this, in a variable that runs from -1 to 1, are on its edge
local DETAIL = 0.1 -- the share of a fit's mean variance above which its coefficients count when a warp is chosen
local SPARE_VALUES = 2 -- that must confirm a polynomial: one alone can do so by symmetry
local CALM_VALUES = 4 -- through this many values or fewer, the interpolating polynomial is the natural curve
local COMPACT_VALUES = 8 -- and through this many in a compact fit, whose points left out cannot show what lies between

---@class ld.Hypothesis
---@field problem ld.PenalisedProblem in the warped variables
---@field warps table<integer, ld.Warp> by variable
---@field state ld.PenalisedState
---@field fit ld.PenalisedFit

--- The fit with the knees that a rough one shows spread out; nil if it shows none.
---@param plain ld.Hypothesis
---@return ld.Hypothesis?
local function warped(plain)
  local fit, x, warps = plain.fit, {}, {}
  local coefficients = dense.new(fit.chosen.degree[1] + 1, fit.all)
  for v, column in ipairs(plain.problem.x) do
    if plain.problem.values[v] >= prior.FEW_VALUES then
      local along = v == 1 and coefficients or dense.of_columns(dense.lists(coefficients))
      warps[v] = warp.choose(along, DETAIL * fit.posterior.variance[1], #plain.problem.x)
    end
    x[v] = warps[v] and warp.forward(warps[v], column) or column
  end
  if not next(warps) then return nil end
  local own =
    { problem = setmetatable({ x = x }, { __index = plain.problem }), warps = warps, state = class.copy(plain.state) }
  own.fit = penalised.fit(own.problem, own.state)
  return own
end

--- The polynomial of least degree in a variable that is decisively likelier than a smooth function, or else that.
---@param smooth ld.Hypothesis
---@param v integer
---@return ld.Hypothesis
local function polynomial(smooth, v)
  for degree = 0, smooth.problem.values[v] - 1 - SPARE_VALUES do
    local own = { problem = smooth.problem, warps = smooth.warps, state = class.copy(smooth.state) }
    own.state.prior = prior.capped(own.state.prior, v, degree)
    if penalised.at(own.problem, own.state).deviance < smooth.fit.deviance then
      own.fit = penalised.fit(own.problem, own.state)
      if own.fit.deviance + DECISIVE < smooth.fit.deviance then return own end
    end
  end
  return smooth
end

--- The likelier of the plain and the warped form.
---@param problem ld.PenalisedProblem
---@param calm? boolean see penalised.start
---@return ld.Hypothesis
local function smooth_from(problem, calm)
  local best = { problem = problem, warps = {}, state = penalised.start(problem, calm) }
  best.fit = penalised.fit(problem, best.state, not problem.compact)
  if problem.compact then return best end
  local other = warped(best)
  local doubtful = not other or other.fit.deviance > best.fit.deviance - UNFINISHED
  if doubtful then best.fit = penalised.fit(problem, best.state) end
  if other and other.fit.deviance + DECISIVE < best.fit.deviance then return other end
  return best
end

---@param problem ld.PenalisedProblem
---@return ld.Hypothesis
function hypotheses.likeliest(problem)
  local best = smooth_from(problem)
  if #problem.x == 1 then -- so few coefficients may not tell a floor of detail from the noise
    local calm = smooth_from(problem, true)
    if calm.fit.deviance < best.fit.deviance + DECISIVE / 2 then best = calm end
  end
  for v, values in ipairs(problem.values) do
    if values < prior.FEW_VALUES then best = polynomial(best, v) end
  end
  return best
end

--- A fit's state without the terms that very few values cannot tell apart. Those add only to its errors.
---@param own ld.Hypothesis
---@param few integer
---@return ld.PenalisedState
---@return number terms how many that leaves, if every variable has very few values
local function calm_state(own, few)
  local state, terms = class.copy(own.state), 1
  for v, values in ipairs(own.problem.values) do
    if values <= few then state.prior = prior.capped(state.prior, v, values - 1) end
    terms = terms * (values <= few and values or math.huge)
  end
  return state, terms
end

--- How far a fit misses the inner points when each is left out, and the outer ones as they are.
---@param problem ld.PenalisedProblem
---@param fit ld.PenalisedFit
---@return number
local function predictive_error(problem, fit)
  local freedom = penalised.freedom(fit)
  for _, x in ipairs(problem.x) do
    freedom = m.where(INNER - m.abs(x), freedom, 1)
  end
  return (m.sqrt(problem.weights) * m.abs(problem.y - fit.fitted) / freedom):sum()
end

--- The variant of a fit that predicts best, with more smoothing or with a low degree in a variable of few values.
--- Where the weights span decades, no prior suits both the small values and the large, and this is the better judge.
---@param own ld.Hypothesis
---@return ld.PenalisedFit
function hypotheses.cross_validated(own)
  local state, fit, least = calm_state(own, COMPACT_VALUES), own.fit, math.huge
  local function try(variant)
    local found = penalised.at(own.problem, variant)
    local error = predictive_error(own.problem, found)
    if error > CLEARLY * least then return end
    state = variant
    fit = found
    least = error
  end
  local calm, degrees = state, { { math.huge }, { math.huge } }
  for v, values in ipairs(own.problem.values) do
    for degree = values < prior.FEW_VALUES and values - 2 or -1, 0, -1 do
      table.insert(degrees[v], degree)
    end
  end
  for _, first in ipairs(degrees[1]) do
    local capped = prior.capped(calm.prior, 1, first)
    for _, second in ipairs(degrees[2]) do
      try { prior = prior.capped(capped, 2, second), noise = calm.noise, budget = calm.budget }
    end
  end
  local smoother = class.copy(state)
  for _ = 1, SMOOTHINGS do
    smoother.noise.variance = 10 * smoother.noise.variance
    try(smoother)
  end
  return fit
end

--- The fit that gives the series its values.
---@param own ld.Hypothesis
---@return ld.PenalisedFit
function hypotheses.values_of(own)
  local state, terms = calm_state(own, CALM_VALUES)
  if state.prior.allowed == own.state.prior.allowed then return own.fit end
  if terms == #own.problem.y then state.noise.variance = 1e-24 * state.noise.variance end -- nothing shows a noise
  return penalised.loosened(own.problem, penalised.at(own.problem, state))
end

return hypotheses
