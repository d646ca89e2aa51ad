-- The series that the data choose: a fit under a prior on its coefficients, with the prior and the noise learnt in
-- turn until they maximise the marginal likelihood. docs/methods/fitting.md has the equations.
local array = require "luadyne.data.array"
local class = require "luadyne.base.class"
local core = require "luadyne.core.chebyshev"
local dense = require "luadyne.model.dense"
local m = require "luadyne.data.math"
local models = require "luadyne.core.model"
local noise = require "luadyne.model.chebyshev.noise"
local prior = require "luadyne.model.chebyshev.prior"

local penalised = {}

local MOST_DEGREE = { 400, 100 } -- with one variable, and with two
local DEGREES_PER_VALUE = 3 -- terms that the points cannot tell apart still say how unsure the gaps are
local FIRST_NOISE, CALM_NOISE = 0.02, 0.5 -- to start from, as shares of the data's scatter
-- A term's prior deviation over the least error with which all the data together could fix it: terms under
-- VISIBLE are left out, and the budget of terms grows if it cuts off some over MISSED.
local VISIBLE, MISSED = 0.1, 10
local FIRST_BUDGET, MOST_BUDGET, BUDGET_GROWTH = 450, 1600, 2
local CRAMPED = 0.2 -- while it does, a change of the deviance under this much a point is of no account
local WORTH_GROWING = 0.5 -- the last growth must have cut the variance to this share
local MOST_ROUNDING = 0.005 -- see ld_posterior.rounding; the noise is kept large enough for this
local LOOSENING = 2.5 -- makes two deviations of a third-order product cover 95% in simulation
local MOST_REFINEMENTS, REFINED = 10, 0.01 -- each leaves that share of its step; what may be left of the deviance
local MOST_FALL = 1e-4 -- of the precision, in one step towards that
local SETTLED, ROUGHLY = 0.5, 30 -- changes of the deviance that end a fit, and a rough one
local JITTER = 5e-5 -- and the change, for each point, that the search for the noise leaves
local MOST_ROUNDS, MOST_WORK = 50, 2e10 -- the work is the sum of the cubes of the numbers of terms
local EPSILON = 2 ^ -49 -- the share of the largest value that rounding makes uncertain

---@class ld.PenalisedProblem
---@field x ld.Array[] each from -1 to 1
---@field y ld.Array with a mean of about 0 and a spread of about 1
---@field weights ld.Array at most 1
---@field values integer[] how many distinct ones each variable has
---@field growth? fun(fitted: ld.Array): ld.Array see luadyne.model.chebyshev.noise
---@field compact? boolean no warps, and no growth of the budget
---@field least_variance number of a point of weight 1
---@field most_variance number
---@field magnitude number of the data before they were centred, which sets their rounding

---@class ld.PenalisedFit
---@field chosen ld.SeriesTerms
---@field precision ld.Array one over each point's variance
---@field moments ld.Array
---@field posterior table an ld_posterior
---@field coefficients ld.Array of the chosen terms
---@field all ld.Array of every term up to the degree
---@field fitted ld.Array at the points
---@field variances ld.Array of those values
---@field deviance? number twice the negative logarithm of the marginal likelihood, less a constant: lower is better

---@param problem ld.PenalisedProblem
---@param degree integer[]
---@param fields table
---@return table
local function request(problem, degree, fields)
  fields.degree = { table.unpack(degree, 1, #problem.x) }
  fields.ends = #problem.x == 1 and { -1, 1 } or { -1, 1, -1, 1 }
  fields.x1, fields.x2 = table.unpack(problem.x)
  return fields
end

---@param problem ld.PenalisedProblem
---@param degree integer[]
---@param coefficients ld.Array
---@return ld.Array
local function values_of(problem, degree, coefficients)
  return models.evaluate(
    core.kernel(request(problem, degree, { coefficients = coefficients })),
    table.unpack(problem.x)
  )
end

--- The posterior for given terms and noise. Refinement on the residuals wins back what the normal equations round off.
---@param problem ld.PenalisedProblem
---@param chosen ld.SeriesTerms
---@param precision ld.Array
---@return ld.PenalisedFit
function penalised.solve(problem, chosen, precision)
  local degree, terms = chosen.degree, chosen.terms
  local doubled = { 2 * degree[1], 2 * degree[2] }
  local fit = { chosen = chosen, precision = precision, coefficients = 0, fitted = 0 }
  fit.moments = core.moments(request(problem, doubled, { weights = precision }))
  fit.posterior =
    core.posterior { degree = degree, moments = fit.moments, terms = terms, deviations = chosen.deviations }
  fit.all = array.filled((degree[1] + 1) * (degree[2] + 1), 0)
  local modes = dense.new(#terms, fit.posterior.modes)
  for _ = 1, MOST_REFINEMENTS do
    local pulls = core.moments(request(problem, degree, { weights = precision * (problem.y - fit.fitted) }))
    local right = dense.pick(dense.row(pulls), terms).entries - fit.coefficients / chosen.deviations ^ 2
    local step = dense.solve(modes, dense.row(right))
    fit.coefficients = fit.coefficients + step
    for k, term in ipairs(terms) do
      fit.all[term] = fit.coefficients[k]
    end
    fit.fitted = values_of(problem, degree, fit.all)
    if fit.posterior.rounding ^ 2 * (step * right):sum() < REFINED then break end
  end
  fit.variances = m.max(values_of(problem, doubled, fit.posterior.variance), 0)
  return fit
end

--- One less each point's leverage: the share of its own noise that is left in its residual.
---@param fit ld.PenalisedFit
---@return ld.Array
function penalised.freedom(fit) return m.max(1 - fit.variances * fit.precision, 1e-9) end

---@class ld.PenalisedState
---@field prior ld.SeriesPrior
---@field noise ld.Noise
---@field budget integer

---@param problem ld.PenalisedProblem
---@param calm? boolean starts by taking all detail for noise, and not the other way round
---@return ld.PenalisedState
function penalised.start(problem, calm)
  local variables, most = #problem.x, { 0, 0 }
  for v, values in ipairs(problem.values) do
    most[v] = math.min(DEGREES_PER_VALUE * values, MOST_DEGREE[variables])
  end
  local scatter = math.max((problem.weights * problem.y * problem.y):mean(), EPSILON)
  local variance = math.max((calm and CALM_NOISE or FIRST_NOISE) ^ 2 * scatter, problem.least_variance)
  return {
    prior = prior.new(most, problem.values, calm),
    noise = { variance = variance, log_ratio = 0 },
    budget = math.min(FIRST_BUDGET, DEGREES_PER_VALUE * #problem.y + 20),
  }
end

--- The noise that a fit's residuals show, but no less than the data and the arithmetic can resolve.
---@param problem ld.PenalisedProblem
---@param before ld.Noise
---@param fit ld.PenalisedFit
---@return ld.Noise
---@return number change about twice the gain in log likelihood
local function next_noise(problem, before, fit)
  local weights = problem.weights
  local freedom = m.where(weights, penalised.freedom(fit), 0)
  local growth = problem.growth and problem.growth(fit.fitted)
  local after = noise.learnt(before, weights * (problem.y - fit.fitted) ^ 2, freedom, growth)
  after.variance = math.min(after.variance, problem.most_variance)
  local total = (weights / noise.variances(after)):sum()
  local most =
    math.min(fit.moments[1] * MOST_ROUNDING / fit.posterior.rounding, #weights / (EPSILON * problem.magnitude) ^ 2)
  after.variance = math.max(after.variance * math.max(1, total / most), problem.least_variance)
  return after, (freedom * m.log(noise.variances(after) / noise.variances(before)) ^ 2):sum() / 2
end

--- The posterior under a state's prior and noise.
---@param problem ld.PenalisedProblem
---@param state ld.PenalisedState
---@return ld.PenalisedFit
function penalised.at(problem, state)
  local precision = problem.weights / noise.variances(state.noise)
  local fit =
    penalised.solve(problem, prior.terms(state.prior, VISIBLE / math.sqrt(precision:sum()), state.budget), precision)
  local misfit = (precision * (problem.y - fit.fitted) ^ 2):sum()
    + ((fit.coefficients / fit.chosen.deviations) ^ 2):sum()
  fit.deviance = misfit + fit.posterior.log_determinant - m.log(m.where(precision, precision, 1)):sum()
  return fit
end

--- Learns the prior and the noise.
---@param problem ld.PenalisedProblem
---@param state ld.PenalisedState it is changed, to that of the result
---@param roughly? boolean
---@return ld.PenalisedFit
function penalised.fit(problem, state, roughly)
  local points, work, weight_when_grown, deviance = #problem.y, 0, 0, math.huge
  for round = 1, MOST_ROUNDS do
    local fit, next_prior = penalised.at(problem, state), class.copy(state.prior)
    local after, noise_change = next_noise(problem, state.noise, fit)
    local prior_change = prior.learn(next_prior, fit.chosen, fit.coefficients, fit.posterior.determined)
    local cramped = fit.chosen.dropped * math.sqrt(fit.moments[1]) > MISSED
    local enough = math.max(roughly and ROUGHLY or SETTLED, (cramped and CRAMPED or JITTER) * points)
    local settled = math.min(noise_change + prior_change, math.abs(fit.deviance - deviance)) < enough
    local has_room = state.budget < math.min(MOST_BUDGET, 2 * points) and not (roughly or problem.compact)
    work = work + #fit.coefficients ^ 3
    if work > MOST_WORK or round == MOST_ROUNDS then return fit end
    if settled and cramped and has_room and weight_when_grown < WORTH_GROWING * fit.moments[1] then
      state.budget = math.min(BUDGET_GROWTH * state.budget, MOST_BUDGET)
      weight_when_grown = fit.moments[1]
    elseif settled then
      return fit
    end
    deviance = fit.deviance
    state.noise = after
    state.prior = next_prior
  end
end

--- The same terms fitted to some of the points, with the noise raised if the arithmetic needs that.
---@param problem ld.PenalisedProblem
---@param chosen ld.SeriesTerms
---@param precision ld.Array
---@return ld.PenalisedFit
function penalised.refit(problem, chosen, precision)
  local fit = penalised.solve(problem, chosen, precision)
  if fit.posterior.rounding <= 100 * MOST_ROUNDING then return fit end
  return penalised.refit(problem, chosen, precision * MOST_FALL)
end

--- The fit under a wider prior than the likeliest. That one spreads the fine detail evenly, whereas a device has it
--- where it turns on, which is where distortion is asked for: there it would smooth too much, and be too sure.
---@param problem ld.PenalisedProblem
---@param fit ld.PenalisedFit
---@return ld.PenalisedFit
function penalised.loosened(problem, fit)
  local chosen = setmetatable({ deviations = LOOSENING * fit.chosen.deviations }, { __index = fit.chosen })
  return penalised.solve(problem, chosen, fit.precision)
end

return penalised
