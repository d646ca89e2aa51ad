-- Grows a frequency set until what is watched settles.
--
-- Each tier of tones has an order. A stage raises the orders that still matter, and solves from the stage before. The
-- change in what is watched is the smaller set's error, and the adjoint shares it out among the tiers.
local class = require "luadyne.base.class"
local core = require "luadyne.core.balance"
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
local ADJOINT_GOAL = 0.1 -- of the adjoint's residual
growth.UNSEEN_SHARE = 0.1 -- of the accuracy: the solver's own error, which no comparison shows
local NEGLIGIBLE = 1 / 24 -- of the accuracy: new products that add less are dropped again
local FAR = 20 -- an error of this many times the accuracy doubles a lone tone
local BEYOND_LUCK = 1 / 300 -- of the accuracy: no chance cancellation leaves a change so small
local HURRIED_STEPS = 20 -- of Newton's method, where shooting can take over
local FREQUENCY_WEIGHT = 4000 -- an oscillator's frequency must be this many times as accurate as its phasors

---@class ld.Growth
---@field job ld.BalanceJob
---@field watched ld.WatchedSignal[]
---@field floor ld.FrequencyOptions the set that the result must hold
---@field goal number as a share
---@field tiers { tones: integer[], order: integer, error: number, last: number?, settled: boolean? }[]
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
  for k, tier in ipairs(job.tiers) do
    local order = 1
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

---@param state ld.Growth
---@return integer[]
local function present_orders(state)
  local orders = {}
  for k, tier in ipairs(state.tiers) do
    orders[k] = tier.order
  end
  return orders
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
    local edge = transforms.edge(found.set.kernel, found.flows, #found.flows // (2 * found.set.count))
  until edge.share < PUMP_EDGE or harmonics > MOST_PUMP_HARMONICS
  return found
end

--- The first solution.
---@param state ld.Growth
---@param start? ld.Balanced
---@param hurried? boolean whether to give up if Newton's method alone fails
---@return table? failure
function growth.begin(state, start, hurried)
  local job, pump = state.job, not start and pump_alone(state) or nil
  local set = sets.state(sets.new(rule_of(state, present_orders(state), false)))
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

--- The smaller set's error from each tier. What the finer sampling changed goes to the strongest tier that grew.
---@param state ld.Growth
---@param found ld.Balanced
---@param movements ld.Movement[]
---@param change number
---@return number[]
local function attributed(state, found, movements, change)
  local job, before, errors, growing = state.job, state.found, {}, {}
  for k, tier in ipairs(state.tiers) do
    errors[k] = tier.settled and 0 or change
    growing[#growing + 1] = not tier.settled and k or nil
  end
  local is_plain = #growing == 1 and (change > 3 * state.goal or change < BEYOND_LUCK * state.goal)
  if job.output or not found.solver or is_plain then return errors end
  local shares, failure = core.attribute(found.solver, {
    seeds = watch.seeds(job.system, found.set, movements, change),
    goal = ADJOINT_GOAL,
    work = math.max(job.account.left, found.work),
    smaller = before.set.kernel,
    flows = sets.transfer(before.flows, before.set, found.set),
    tier_of = sets.tier_of(state.tiers),
    tiers = #state.tiers,
    orders = present_orders(state),
  })
  jobs.charge(job, shares or failure)
  if not shares then return errors end
  local total = shares.errors[#errors + 1]
  for _, k in ipairs(growing) do
    total = total + shares.errors[k]
  end
  for _, k in ipairs(growing) do -- where the step was too long to be linear, they may add up to too little
    local own = shares.errors[k] + (k == growing[1] and shares.errors[#errors + 1] or 0)
    errors[k] = total > 0 and own * math.max(1, change / total) or change
  end
  return errors
end

--- What is left after a step that removed an error, if errors go on falling as they did; with a margin.
---@param tier table
---@param order integer its new one
---@param removed number
---@param is_weak boolean
---@return number
local function remainder(tier, order, removed, is_weak)
  -- A weak tier's products are a power series, whose first term is of the size of the result itself.
  local before = tier.last or is_weak and 0.1
  local slowly = 1 / ((order / tier.order) ^ 1.5 - 1) -- if they fall only as a power of the order
  if not before or before <= 0 then return removed * slowly end
  local ratio = removed / before
  return removed
    * math.min(math.max((is_weak and 0.25 or 0.6) * slowly, 2 * ratio / math.max(1 - ratio, 0.1)), 2 * slowly)
end

--- Commensurate tones put further products on a watched frequency, at orders that may lie beyond the set, and so
--- unseen by any growth short of them. They are taken to fall from the set's edge as the square of the order.
---@param state ld.Growth
---@param found ld.Balanced
---@param order integer of the strongest tier
---@return number
local function coinciding_error(state, found, order)
  local strong, relation = {}, 0
  for k, tone in ipairs(state.tiers[1].tones) do
    strong[k] = state.job.tones[tone]
  end
  local base = #strong == 2 and tones.common_fundamental(strong)
  if not base then return 0 end
  for _, hz in ipairs(strong) do
    relation = relation + hz / base
  end
  local largest, set, tier = 0, found.set, state.tiers[1].tones
  local function order_at(position)
    local product = sets.product(set, position)
    return math.abs(product[tier[1]]) + math.abs(product[tier[2]])
  end
  for _, item in ipairs(state.watched) do
    local parts = watch.parts_of(state.job, found, item)
    for _, hz in ipairs(item.hz or {}) do
      local own, edge = sets.positions(set, hz)[1], 0
      for f, other in ipairs(set.hz) do
        if math.abs(other - hz) < strong[1] * 0.75 and order_at(f) >= order - 1 then
          edge = math.max(edge, parts[2 * f - 1] ^ 2 + parts[2 * f] ^ 2)
        end
      end
      local lowest = math.max(relation - order_at(own), order + 1)
      local size = parts[2 * own - 1] ^ 2 + parts[2 * own] ^ 2
      if size > 1e-20 * (parts * parts):sum() then
        largest = math.max(largest, math.sqrt(edge / size) * (order / lowest) ^ 2)
      end
    end
  end
  return largest
end

---@param state ld.Growth
---@param orders integer[]
---@param errors number[]
---@param coinciding number
local function take_stock(state, orders, errors, coinciding)
  state.error = #state.job.system.groups > 0 and growth.UNSEEN_SHARE * state.goal or 0
  local kept, grown = state.error, {}
  for k, tier in ipairs(state.tiers) do
    if not tier.settled then
      tier.error, tier.last = remainder(tier, orders[k], errors[k], k > 1), errors[k]
      if k == 1 then tier.error = tier.error + coinciding end
      tier.before, tier.order = tier.order, orders[k]
      grown[#grown + 1] = tier
    end
    state.error = state.error + tier.error
    kept = kept + (tier.settled and tier.error or 0)
  end
  for _, tier in ipairs(state.error > state.goal and grown or {}) do
    tier.settled = tier.error <= (state.goal - kept) / (2 * #grown)
    if math.max(tier.last, tier.error) <= NEGLIGIBLE * state.goal then
      tier.order, tier.error = tier.before, 4 * tier.last -- it was measured on a rough set
    end
  end
end

--- One stage.
---@param state ld.Growth
---@param most_work number beyond which the stage is not begun, or is given up
---@param hurried? boolean
---@return table? failure
function growth.advance(state, most_work, hurried)
  local job, before, orders = state.job, state.found, next_orders(state)
  local set = sets.state(sets.new(rule_of(state, orders, not state.whole)))
  local how = { from = before, oversample = oversampling(state), keep = true, work = most_work }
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
  if expected > most_work then return { cause = "out of work" } end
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
  found.orders = present_orders(state)
  take_stock(state, orders, attributed(state, found, movements, change), coinciding_error(state, found, orders[1]))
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
