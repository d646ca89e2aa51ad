-- How large a series' coefficients are expected to be. The logarithm of coefficient (i, j)'s standard deviation is
--
--   η = level + u(i) + v(j) + coupling terms,
--
-- where u and v are piecewise linear. Their slopes, the rates of decay, are learnt from the data. Where the data do not
-- show a slope, it stays near the one before it and drifts towards a slow decay.
local array = require "luadyne.data.array"
local class = require "luadyne.base.class"
local dense = require "luadyne.model.dense"
local m = require "luadyne.data.math"

local prior = {}

prior.FEW_VALUES = 12 -- fewer values of a variable than this say nothing of the detail between them

local KNOTS = { 0, 1, 3, 6, 12, 24, 48, 96 } -- the degrees at which a slope may change
local RESOLVED = 0.6 -- above this share of a variable's values, degrees are too alike to have a slope of their own
-- What is believed before the data, as standard deviations. With two variables, rows of coefficients that are nearly
-- alike would count as independent evidence, so the belief in the usual slope is firmer.
local USUAL_SLOPE, SLOPE_SPREAD = -0.4, { 1.2, 0.35 }
local FIRST_BEND, BEND, LEVEL_SPREAD, ADDITIVE_SPREAD, COUPLING_SPREAD = 1, { 0.5, 0.3 }, 3, 1, 0.3
local UNSEEN_SLOPE, UNSEEN_SPREAD = -0.3, 0.01 -- beyond a few values: as slow as a threshold between them would make it
local COUPLED = 12 -- the coupling stops growing at this degree, so that it never undoes the decay
local LEAST_FALL = 6 -- of η at the last slope, over all the degrees that are considered
-- The start is rough, lest fine detail be taken for noise, but falls by FIRST_FALL before degrees become alike.
local FIRST_SLOPE, FIRST_FALL = { 0.1, 0.3 }, 16
local CALM_SLOPE = -1
local MOST_SIZE = 3 -- of η; the data have unit spread, and the constant term always has this much
local NEWTON_STEPS, MOST_RISE = 5, 1 -- of any η in one step
local ALIGNED, MOST_LEAP = 0.85, 4 -- the cosine between two steps that allows a leap, and its length in steps

---@class ld.SeriesPrior
---@field most integer[] the highest degree considered in each variable
---@field features ld.Dense a column for each parameter, with what it adds to η of each coefficient
---@field beliefs ld.Dense the parameters' precision matrix, before the data
---@field pull number[] that times their expected values
---@field ceilings number[] the most that each may be
---@field allowed? ld.Array 1 for each coefficient that may take part, and 0 for the others
---@field parameters ld.Array
---@field step? ld.Array their last change

---@class ld.PriorParameter
---@field feature ld.Array what it adds to each η
---@field spread number about what is expected
---@field expected? number 0 if left out
---@field start? number what is expected if left out
---@field bend? number the spread of its difference from the parameter before
---@field ceiling? number

--- Adds the slopes of one variable to a list.
---@param list ld.PriorParameter[]
---@param degrees ld.Array of each coefficient in this variable
---@param values integer
---@param variables integer
local function add_slopes(list, degrees, values, variables)
  local seen = values < prior.FEW_VALUES and values or math.huge
  local start = -math.max(FIRST_SLOPE[variables], math.min(FIRST_FALL / values, 1))
  for k, knot in ipairs(KNOTS) do
    local last = k == #KNOTS or k > 1 and KNOTS[k + 1] > RESOLVED * values
    table.insert(list, {
      feature = m.max(0, m.min(degrees, last and seen or KNOTS[k + 1]) - knot),
      expected = USUAL_SLOPE,
      spread = SLOPE_SPREAD[variables],
      start = start,
      bend = k == 2 and FIRST_BEND or k > 2 and BEND[variables] or nil,
      ceiling = last and -LEAST_FALL / degrees:max() or nil,
    })
    if last then break end
  end
  if seen == values then
    table.insert(list, { feature = m.max(0, degrees - seen), expected = UNSEEN_SLOPE, spread = UNSEEN_SPREAD })
  end
end

--- Each coefficient's degree in the two variables.
---@param most integer[]
---@return ld.Array
---@return ld.Array
local function degrees_up_to(most)
  local down, across = array.linspace(0, most[1], most[1] + 1), array.linspace(0, most[2], most[2] + 1)
  local function outer(a, b) return dense.pairings(dense.row(a), dense.row(b), { 1 }, false).entries end
  return outer(down, 1 + 0 * across), outer(1 + 0 * down, across)
end

---@param most integer[]
---@param values integer[] how many distinct ones each variable has
---@param calm? boolean whether to start from a fast decay
---@return ld.SeriesPrior
function prior.new(most, values, calm)
  local i, j = degrees_up_to(most)
  local list = { { feature = 1 + 0 * i, spread = LEVEL_SPREAD } }
  add_slopes(list, i, values[1], #values)
  if values[2] then
    add_slopes(list, j, values[2], #values)
    table.insert(list, { feature = m.min(i, j, 1), spread = ADDITIVE_SPREAD })
    table.insert(list, { feature = m.sqrt(m.min(i, COUPLED) * m.min(j, COUPLED)), spread = COUPLING_SPREAD })
  end
  local features, own = {}, { most = most, pull = {}, parameters = {}, ceilings = {} }
  for k, parameter in ipairs(list) do
    local row = array.filled(#list, 0)
    row[k] = 1
    own.beliefs = dense.sum(own.beliefs, dense.gram(dense.row(row), { parameter.spread ^ -2 }))
    if parameter.bend then
      row[k - 1] = -1
      own.beliefs = dense.sum(own.beliefs, dense.gram(dense.row(row), { parameter.bend ^ -2 }))
    end
    features[k] = parameter.feature
    if calm and parameter.start then parameter.start = CALM_SLOPE end
    own.pull[k] = (parameter.expected or 0) / parameter.spread ^ 2
    own.parameters[k] = parameter.start or parameter.expected or 0
    own.ceilings[k] = parameter.ceiling or math.huge
  end
  own.features = dense.of_columns(features)
  own.parameters = array.new(own.parameters)
  return own
end

---@class ld.SeriesTerms
---@field degree integer[] the highest among them
---@field terms ld.Array their positions among the coefficients of that degree
---@field candidates integer[] and among those that the prior considers
---@field deviations ld.Array
---@field dropped number the greatest deviation of a term for which there was no room

--- The terms whose deviation is above a least one; the largest, if they are more than the budget.
---@param own ld.SeriesPrior
---@param least number
---@param budget integer
---@return ld.SeriesTerms
function prior.terms(own, least, budget)
  local sizes = dense.times_transpose(dense.row(own.parameters), own.features).entries
  local threshold, dropped = math.log(least), 0
  if own.allowed then sizes = m.where(own.allowed, sizes, -math.huge) end
  sizes[1] = math.huge
  local candidates = dense.above(sizes, threshold)
  if #candidates > budget then
    local ranked = dense.pick(dense.row(sizes), candidates).entries:list()
    table.sort(ranked)
    threshold = ranked[#ranked - budget]
    dropped = math.exp(math.min(threshold, MOST_SIZE))
    candidates = dense.above(sizes, threshold)
  end
  local logarithms = m.min(dense.pick(dense.row(sizes), candidates).entries, MOST_SIZE)
  local width, degree, terms = own.most[2] + 1, { 0, 0 }, {}
  for _, k in ipairs(candidates) do
    degree[1] = (k - 1) // width
    degree[2] = math.max(degree[2], (k - 1) % width)
  end
  for n, k in ipairs(candidates) do
    terms[n] = (k - 1) // width * (degree[2] + 1) + (k - 1) % width + 1
  end
  return {
    degree = degree,
    terms = array.new(terms),
    candidates = candidates,
    deviations = m.exp(logarithms),
    dropped = dropped,
  }
end

--- The same prior for a polynomial of a given degree in one variable.
---@param own ld.SeriesPrior
---@param variable integer
---@param degree integer
---@return ld.SeriesPrior
function prior.capped(own, variable, degree)
  local capped = class.copy(own)
  capped.allowed = m.where(select(variable, degrees_up_to(own.most)) - degree, 0, own.allowed or 1)
  return capped
end

--- MacKay's update, which at its fixed point maximises the marginal likelihood: with c the coefficients and γ how well
--- the data determine each, it minimises Σ (γ η + c² exp(-2η) / 2) together with the beliefs. That is convex.
---@param own ld.SeriesPrior
---@param chosen ld.SeriesTerms
---@param coefficients ld.Array
---@param determined ld.Array
---@return number change about twice the gain in log likelihood
function prior.learn(own, chosen, coefficients, determined)
  local by_term, before = dense.pick_rows(own.features, chosen.candidates), own.parameters
  local function sizes_of(parameters) return dense.times_transpose(dense.row(parameters), by_term).entries end
  local squares, gamma = coefficients * coefficients, array.new(determined)
  squares[1] = 0 -- the constant term is no sign of smoothness
  gamma[1] = 0
  for _ = 1, NEWTON_STEPS do
    local surprise = squares * m.exp(-2 * m.max(sizes_of(own.parameters), -100))
    local believed = own.pull - dense.times(dense.row(own.parameters), own.beliefs).entries
    local downhill = dense.times(dense.row(surprise - gamma), by_term).entries + believed
    local root = dense.inverse_root(dense.sum(dense.gram(by_term, surprise + gamma), own.beliefs))
    if not root then break end
    local step = dense.solve(root, dense.row(downhill))
    own.parameters = m.min(own.parameters + step / math.max(1, sizes_of(step):max() / MOST_RISE), own.ceilings)
  end
  local step = own.parameters - before
  local moved = sizes_of(step)
  local change = 2 * (gamma * moved * moved):sum()
  if own.step and change > 0 then -- steps that shrink by a steady ratio are summed ahead, as Aitken would
    local last = sizes_of(own.step)
    local overlap, earlier = 2 * (gamma * moved * last):sum(), 2 * (gamma * last * last):sum()
    if overlap > ALIGNED * math.sqrt(change * earlier) and m.abs(moved):max() < MOST_RISE then
      own.parameters = m.min(before + step / math.max(1 - overlap / earlier, 1 / MOST_LEAP), own.ceilings)
      step = nil
    end
  end
  own.step = step
  return change
end

return prior
