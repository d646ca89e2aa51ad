-- The error of a growing frequency set. The change that a stage makes in what is watched is the smaller set's error,
-- and the adjoint shares it out among the tiers. What is left follows from how those errors fall.
local core = require "luadyne.core.balance"
local jobs = require "luadyne.analysis.balance.job"
local sets = require "luadyne.spectrum.set"
local solve = require "luadyne.analysis.balance.solve"
local tones = require "luadyne.analysis.balance.tones"
local watch = require "luadyne.analysis.balance.watch"

local estimate = {}

local ADJOINT_GOAL = 0.1 -- of the adjoint's residual
estimate.UNSEEN_SHARE = 0.1 -- of the accuracy: the solver's own error, which no comparison shows
local NEGLIGIBLE = 1 / 24 -- of the accuracy: new products that add less are dropped again
local BEYOND_LUCK = 1 / 300 -- of the accuracy: no chance cancellation leaves a change so small
-- The flows' share at the edge, times the order. A law that jumps leaves more, and two samplings of it can agree.
local SMOOTH_EDGE = 0.03

---@param state ld.Growth
---@return integer[]
function estimate.orders(state)
  local orders = {}
  for k, tier in ipairs(state.tiers) do
    orders[k] = tier.order
  end
  return orders
end

--- The smaller set's error from each tier. What the finer sampling changed goes to the strongest tier that grew.
---@param state ld.Growth
---@param found ld.Balanced
---@param movements ld.Movement[]
---@param change number
---@return number[]
---@return number? aliasing that the larger set still has
local function attributed(state, found, movements, change)
  local job, before, errors, growing = state.job, state.found, {}, {}
  for k, tier in ipairs(state.tiers) do
    errors[k] = tier.settled and 0 or change
    growing[#growing + 1] = not tier.settled and k or nil
  end
  local is_nil = change < BEYOND_LUCK * state.goal and solve.flow_edge(found).share * state.tiers[1].order < SMOOTH_EDGE
  local is_plain = #growing == 1 and (change > 3 * state.goal or is_nil)
  if job.output or not found.solver or is_plain then return errors end
  local shares, failure = core.attribute(found.solver, {
    seeds = watch.seeds(job.system, found.set, movements, change),
    goal = ADJOINT_GOAL,
    work = math.max(job.account.left, found.work),
    smaller = before.set.kernel,
    flows = sets.transfer(before.flows, before.set, found.set),
    tier_of = sets.tier_of(state.tiers),
    tiers = #state.tiers,
    orders = estimate.orders(state),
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
  return errors, shares.aliasing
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

--- Moves the tiers to a stage's orders, with their errors, and marks those that need grow no further.
---@param state ld.Growth
---@param stage { found: ld.Balanced, orders: integer[], movements: ld.Movement[], change: number }
function estimate.update(state, stage)
  local orders = stage.orders
  local errors, aliasing = attributed(state, stage.found, stage.movements, stage.change)
  local coinciding = coinciding_error(state, stage.found, orders[1])
  state.error = #state.job.system.groups > 0 and estimate.UNSEEN_SHARE * state.goal or 0
  local kept, grown = state.error, {}
  for k, tier in ipairs(state.tiers) do
    if not tier.settled then
      tier.error, tier.last = remainder(tier, orders[k], errors[k], k > 1), errors[k]
      if k == 1 then tier.error = math.max(tier.error, aliasing or 0) + coinciding end
      if tier.order < tier.least_trusted then tier.error = math.max(tier.error, 1) end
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

return estimate
