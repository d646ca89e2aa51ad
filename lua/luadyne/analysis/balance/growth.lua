-- Grows a frequency set until what is watched settles.
--
-- Each tier of tones has an order. A stage raises the orders that still matter, and solves from the stage before.
local class = require "luadyne.base.class"
local estimate = require "luadyne.analysis.balance.estimate"
local jobs = require "luadyne.analysis.balance.job"
local limits = require "luadyne.base.limits"
local sets = require "luadyne.spectrum.set"
local solve = require "luadyne.analysis.balance.solve"
local strategies = require "luadyne.analysis.balance.strategies"
local tones = require "luadyne.analysis.balance.tones"
local transforms = require "luadyne.core.spectrum"
local watch = require "luadyne.analysis.balance.watch"

local growth = {}

local MOST_FREQUENCIES, MOST_SOUGHT = 200000, 6000 -- to solve on, and to look for a watched frequency among
local LEAST_HARMONICS = 5 -- of a strong tone alone
local PUMP_EDGE, MOST_PUMP_HARMONICS = 0.1, 40 -- a pump starts with harmonics enough for its flows to fall so far
local FIRST_TOLERANCE = 1e-6 -- before the sizes of the watched phasors are known
local SOLVER_SHARE = 0.3 -- of the accuracy, for Newton's residual, of which a watched phasor gets only a small part
local FAR = 20 -- an error of this many times the accuracy doubles a lone tone
local HURRIED_STEPS = 20 -- of Newton's method, where shooting can take over
local FREQUENCY_WEIGHT = 4000 -- an oscillator's frequency must be this many times as accurate as its phasors

---@class ld.Tier
---@field tones integer[]
---@field order integer
---@field least_trusted number the order below which no comparison shows the error
---@field error number
---@field last? number the error that its last growth removed
---@field settled? boolean

---@class ld.Growth
---@field job ld.BalanceJob
---@field watched ld.WatchedSignal[]
---@field floor ld.FrequencyOptions the set that the result must hold
---@field goal number as a share
---@field tiers ld.Tier[]
---@field found? ld.Balanced the latest
---@field whole? ld.Balanced the one whose set holds the floor
---@field movements? ld.Movement[]
---@field error number of `found`, as a share

--- The set, grown as far as it takes to hold a frequency.
---@param set ld.SetState
---@param hz number
---@param whose string
---@return integer[] product of the lowest order there
local function product_at(set, hz, whose)
  local rule = class.copy(set.rule)
  rule.product_order, rule.tiers, rule.whole_order = nil, nil, nil
  while not sets.holds(set, hz) and set.count < MOST_SOUGHT do
    for t, count in ipairs(rule.harmonics) do
      rule.harmonics[t] = count + 1 + count // 4
    end
    rule.order = rule.order + 1 + rule.order // 4
    set = sets.state(sets.new(rule))
  end
  return sets.product(set, sets.positions(set, hz, whose)[1])
end

---@param job ld.BalanceJob
---@param watched ld.WatchedSignal[]
---@param floor ld.SetState
---@param goal number
---@param earlier? ld.Balanced
---@return ld.Growth
function growth.new(job, watched, floor, goal, earlier)
  local products = {}
  for _, hz in ipairs(job.driven) do
    table.insert(products, product_at(floor, hz, "a source"))
  end
  for _, item in ipairs(watched) do
    for _, hz in ipairs(item.hz or {}) do
      table.insert(products, product_at(floor, hz, "watch"))
    end
  end
  local state = { job = job, watched = watched, floor = floor.rule, goal = goal, tiers = {}, error = math.huge }
  local for_pulses = tones.pulse_harmonics(job)
  for k, tier in ipairs(job.tiers) do
    local order, least_trusted = 1, 0
    for _, tone in ipairs(tier.tones) do
      least_trusted = math.max(least_trusted, for_pulses[tone])
    end
    for _, product in ipairs(products) do
      local own = 0
      for _, tone in ipairs(tier.tones) do
        own = own + math.abs(product[tone])
      end
      order = math.max(order, own)
    end
    if k == 1 then
      local least = #tier.tones == 1 and math.max(LEAST_HARMONICS, order + 2) or order
      order = math.max(least, 2 * floor.rule.harmonics[tier.tones[1]] // 3)
    end
    local before = earlier and earlier.orders and #earlier.orders == #job.tiers and earlier.orders[k]
    state.tiers[k] = { tones = tier.tones, order = math.max(order, before or 0), error = math.huge }
    state.tiers[k].least_trusted = least_trusted
  end
  return state
end

--- The rule of the tiers at some orders.
---@param state ld.Growth
---@param orders integer[]
---@param whole boolean whether it must hold the floor too
---@return ld.FrequencyOptions
local function rule_of(state, orders, whole)
  local floor, total = state.floor, 0
  local hz = state.job.output and state.found and state.found.set.rule.tones or state.job.tones
  local rule = { tones = hz, harmonics = {}, tiers = {}, whole_order = whole and floor.order or 1 }
  for k, tier in ipairs(state.tiers) do
    rule.tiers[k] = { tones = tier.tones, order = orders[k] }
    total = total + orders[k]
    for _, tone in ipairs(tier.tones) do
      rule.harmonics[tone] = math.max(orders[k], whole and floor.harmonics[tone] or 0)
    end
  end
  rule.order = math.max(total, rule.whole_order)
  if #orders == 1 or total <= rule.whole_order then
    rule.tiers, rule.whole_order = nil, nil
  end
  return rule
end

--- A weak tier's aliasing is no worse than its truncation, so it needs only an order to spare; two for a lone tone,
--- whose parity would otherwise fold the next order but one onto its highest.
---@param state ld.Growth
---@return number[]
local function oversampling(state)
  local all = {}
  for k, tier in ipairs(state.tiers) do
    local own = #state.tiers == 1 and { 3, 1.5, 1.5 } or k == 1 and { 2, 1.5 } or {}
    all[k] = own[#tier.tones] or #tier.tones == 1 and 1 + 1.5 / tier.order or 1.000001
  end
  return all
end

--- The strongest tone alone costs little, and shows about how many harmonics it will need beside the others.
---@param state ld.Growth
---@return ld.Balanced?
local function pump_alone(state)
  local job, tier, found = state.job, state.tiers[1], nil
  if #job.tones == 1 or #tier.tones > 1 or #job.system.groups == 0 then return nil end
  local hz, harmonics = job.tones[tier.tones[1]], tier.order
  local pumped = jobs.restricted(job, hz)
  repeat
    local finer = solve.attempt(
      pumped,
      sets.harmonic(hz, harmonics),
      { from = found, tolerance = 1e-2, most_steps = HURRIED_STEPS }
    )
    if not finer then break end
    found, tier.order = finer, harmonics
    harmonics = harmonics + harmonics // 2
  until solve.flow_edge(found).share < PUMP_EDGE or harmonics > MOST_PUMP_HARMONICS
  return found
end

--- The first solution.
---@param state ld.Growth
---@param start? ld.Balanced
---@param hurried? boolean whether to give up if Newton's method alone fails
---@return table? failure
function growth.begin(state, start, hurried)
  local job, pump = state.job, not start and pump_alone(state) or nil
  local set = sets.state(sets.new(rule_of(state, estimate.orders(state), false)))
  local how = { from = start, tolerance = FIRST_TOLERANCE, oversample = oversampling(state) }
  how.most_steps = hurried and HURRIED_STEPS or nil
  local found, failure
  if start then
    found, failure = solve.attempt(job, set, how)
  end
  if not found and not job.output then
    how.from = pump or strategies.first_guess(job, set)
    found, failure = solve.attempt(job, set, how)
  end
  if not found and not hurried and not job.output then
    found, failure = strategies.recover(job, set, failure, FIRST_TOLERANCE)
  end
  if not found then return failure end
  state.found = watch.aligned(job, found)
  state.movements = watch.movements(job, state.watched, state.found, state.found)
end

--- Parity can empty every other order, so a step is at least two. A lone tone that is far off doubles.
---@param state ld.Growth
---@return integer[]
local function next_orders(state)
  local orders = {}
  for k, tier in ipairs(state.tiers) do
    local far = #tier.tones == 1 and tier.error < math.huge and tier.error > FAR * state.goal
    local more = far and tier.order or tier.order // (#tier.tones == 1 and 2 or 3)
    orders[k] = math.min(tier.order + (tier.settled and 0 or math.max(2, more)), limits.harmonics // #state.tiers)
  end
  if not state.whole then
    local floor, first = state.floor, state.tiers[1].tones
    orders[1] =
      math.max(orders[1], #first == 1 and floor.harmonics[first[1]] or math.min(floor.order, floor.harmonics[first[1]]))
  end
  return orders
end

--- One stage. It is not begun if it seems to need more work than is left.
---@param state ld.Growth
---@param hurried? boolean
---@return table? failure
function growth.advance(state, hurried)
  local job, before, orders = state.job, state.found, next_orders(state)
  local set = sets.state(sets.new(rule_of(state, orders, not state.whole)))
  local how = { from = before, oversample = oversampling(state), keep = true }
  local sampler, samples = solve.sampler(job, set, how.oversample, limits.samples)
  if
    set.count > MOST_FREQUENCIES
    or set.count == before.set.count and state.whole
    or not sampler
    or solve.bytes(job, set, samples) > limits.balance_bytes
  then
    return { cause = "too large" }
  end
  local expected = state.whole and (before.work or 0) * (set.count / before.set.count) ^ 1.5 or 0
  if expected > job.account.left then return { cause = "out of work" } end
  how.tolerance = math.min(SOLVER_SHARE * state.goal / (job.output and FREQUENCY_WEIGHT or 1), job.tolerance or 1)
  how.weights = watch.weights(state.movements, before.set, job.output and before.set or set)
  how.most_steps = hurried and HURRIED_STEPS or nil
  local found, failure = solve.attempt(job, set, how)
  local edge = 0
  if not found and not hurried and not job.output and failure.cause ~= "out of work" then
    found, failure = strategies.recover(job, set, failure, FIRST_TOLERANCE / 1000)
    -- That the smaller set's solution led nowhere shows that the edge of the set still counts.
    edge = found and transforms.edge(set.kernel, found.x, #job.system.nodes + 1).share or 0
  end
  if not found then return failure end
  local _ <close> = found.solver
  found = watch.aligned(job, found)
  local movements, change = watch.movements(job, state.watched, before, found)
  change = math.max(change, growth.detuning(job, before, found), edge)
  found.orders = estimate.orders(state)
  estimate.update(state, { found = found, orders = orders, movements = movements, change = change })
  found.solver = nil
  state.found, state.movements, state.whole = found, movements, state.whole or found
end

--- How far an oscillator's frequency moved, as a share that compares with its phasors'.
---@param job ld.BalanceJob
---@param before ld.Balanced
---@param after ld.Balanced
---@return number
function growth.detuning(job, before, after)
  return job.output and FREQUENCY_WEIGHT * math.abs(after.set.hz[2] / before.set.hz[2] - 1) or 0
end

--- The latest solution on a set that holds the floor. Products that were dropped keep the values that they had.
---@param state ld.Growth
---@return ld.Balanced
function growth.published(state)
  local found, whole = state.found, state.whole
  if found == whole or (whole and #state.tiers == 1) then return found end
  local orders = {}
  for k, tier in ipairs(state.tiers) do
    orders[k] = found.set.rule.tiers and found.set.rule.tiers[k].order or tier.order
  end
  local set = sets.state(sets.new(rule_of(state, orders, true)))
  local published = { set = set }
  for _, name in ipairs { "x", "flows" } do
    published[name] = sets.transfer(found[name], found.set, set)
    if whole then
      local replaced = sets.transfer(sets.transfer(whole[name], whole.set, found.set), found.set, set)
      published[name] = published[name] + (sets.transfer(whole[name], whole.set, set) - replaced)
    end
  end
  return published
end

return growth
