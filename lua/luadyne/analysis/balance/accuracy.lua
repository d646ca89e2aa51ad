-- A steady state to a given accuracy: by harmonic balance on a growing set while that is cheap, and in time where it
-- is not, or where Newton's method fails.
local estimate = require "luadyne.analysis.balance.estimate"
local growth = require "luadyne.analysis.balance.growth"
local jobs = require "luadyne.analysis.balance.job"
local limits = require "luadyne.base.limits"
local periodic = require "luadyne.analysis.balance.periodic"
local sets = require "luadyne.spectrum.set"
local solve = require "luadyne.analysis.balance.solve"
local units = require "luadyne.base.units"
local watch = require "luadyne.analysis.balance.watch"

local accuracy = {}

local TIGHTENING, FINEST_TOLERANCE = 16, 1e-10 -- of integration in time, from one solution to the next
local TIME_MARGIN = 0.5 -- a tighter tolerance leaves at most this share of the change that it made
local NEAR, FAR = 4, 10 -- errors, in goals
local NEAR_PATIENCE, FAR_PATIENCE = 2.5, 0.4
local ROUGHLY_ALIKE = 0.1 -- a change of what is watched, below which two solutions share their stability

--- A solution, what users see of it, and its error.
---@class ld.Settled
---@field solved ld.Balanced
---@field published ld.Balanced on a set of the job's tones that holds the floor
---@field error? number as a share
---@field unresolved? ld.Movement[]

--- The harmonics of `base` that the watched frequencies and the floor need.
---@param state ld.Growth
---@param base number
---@return integer
local function harmonics_needed(state, base)
  local highest = 0
  for t, hz in ipairs(state.floor.tones) do
    highest = math.max(
      highest,
      (state.job.output and base or hz)
        * math.max(state.floor.harmonics[t], #state.floor.tones > 1 and state.floor.order or 0)
    )
  end
  for _, item in ipairs(state.watched) do
    highest = math.max(highest, item.hz and item.hz:max() or 0)
  end
  return math.floor(highest / base + 0.5)
end

--- A solution in time, with as many harmonics as any whole spectrum that is watched needs.
---@param state ld.Growth
---@param found ld.Balanced
---@return ld.Balanced
---@return number error from those that are left out
local function with_enough_harmonics(state, found)
  local job, whole, change = state.job, false, 0
  for _, item in ipairs(state.watched) do
    whole = whole or not item.hz
  end
  found = watch.aligned(job, found)
  while whole and found.set.count <= limits.harmonics // 8 and job.account.left > 0 do
    local more = watch.aligned(job, periodic.analysed(job, found.path, found.set.hz[2], 2 * (found.set.count - 1)))
    more.path, more.tolerance, more.work = found.path, found.tolerance, found.work
    change = select(2, watch.movements(job, state.watched, found, more))
    found = more
    if change <= state.goal / 2 then break end
  end
  return found, change
end

--- Shoots with ever tighter tolerances.
---@param state ld.Growth
---@param how ld.Shot for the first
---@return ld.Settled?
---@return table? failure
function accuracy.in_time(state, how)
  local job = state.job
  how.harmonics = harmonics_needed(state, how.base)
  local found, failure = periodic.shoot(job, how)
  if not found then return nil, failure end
  local settled = { error = math.huge }
  local truncation
  found, truncation = with_enough_harmonics(state, found)
  while settled.error > state.goal and found.tolerance > FINEST_TOLERANCE do
    local base = found.set.hz[2]
    local finer = periodic.shoot(job, {
      base = base,
      x = periodic.state(job, found, base),
      tolerance = found.tolerance / TIGHTENING,
      harmonics = found.set.count - 1,
    })
    if not finer then break end
    finer = watch.aligned(job, finer)
    local movements, change = watch.movements(job, state.watched, found, finer)
    change = math.max(change, growth.detuning(job, found, finer))
    settled.error = truncation
      + TIME_MARGIN * math.max(change, (settled.change or 0) / TIGHTENING)
      + estimate.UNSEEN_SHARE * state.goal
    settled.change, settled.unresolved = change, movements
    finer.rough = change < ROUGHLY_ALIKE and (found.rough or found) or nil
    found = finer
  end
  local rule = periodic.covering(state.floor, found.set.hz[2], found.set.count - 1)
  settled.solved = found
  settled.published = #job.tones == 1 and found or periodic.spread(found, sets.state(sets.new(rule)))
  return settled
end

--- What harmonic balance may spend in all, in units of what shooting would: more when one stage may finish it, and
--- less while it is far off with several strong tones, whose order can grow only slowly.
---@param state ld.Growth
---@return number
local function patience(state)
  if state.error <= NEAR * state.goal then return NEAR_PATIENCE end
  local is_far = state.error >= FAR * state.goal and state.error < math.huge
  return is_far and #state.tiers[1].tones > 1 and FAR_PATIENCE or 1
end

--- Grows the set until it is accurate, or the work is spent.
---@param state ld.Growth
---@param start? ld.Balanced
---@param shooting? number the work of that, if it can take over
---@return table? failure
local function in_frequency(state, start, shooting)
  local job, hurried = state.job, shooting ~= nil
  local at_first, failure = job.account.left, nil
  local function allowed() return patience(state) * (shooting or math.huge) - (at_first - job.account.left) end
  if not state.found then failure = jobs.within(job, allowed(), growth.begin, state, start, hurried) end
  while not failure and state.error > state.goal do
    failure = jobs.within(job, allowed(), growth.advance, state, hurried)
  end
  return failure
end

---@param state ld.Growth
---@return ld.Settled?
local function grown(state)
  return state.found and { solved = state.found, published = growth.published(state), error = state.error }
end

--- The best that the work allows.
---@param state ld.Growth
---@param start? ld.Balanced
---@return ld.Settled?
---@return table? failure
function accuracy.reach(state, start)
  local job = state.job
  local base = periodic.base(job, true)
  local shooting = base and periodic.work(job, base)
  if not base or shooting > job.account.left then
    local failure = in_frequency(state, start)
    return grown(state), failure
  end
  if not (start and start.path) and not in_frequency(state, start, shooting) then return grown(state) end
  local latest = state.found or start
  if job.output then base = latest.set.hz[2] end
  local settled = accuracy.in_time(
    state,
    { base = base, x = periodic.state(job, latest, base), warm_up = 1, work = job.account.left / 2 }
  )
  if settled and settled.error <= state.goal then return settled end
  local failure = in_frequency(state, start and not start.path and start or nil)
  if settled and settled.error <= state.error then return settled end
  return grown(state), failure
end

--- What a result does not reach, as warnings.
---@param settled ld.Settled
---@param goal number
---@return string[]
local function shortfalls(settled, goal)
  local found = {}
  if settled.error > goal then
    local off = settled.error < 1 and ("may be %.2g dB off"):format(watch.stated_db(settled.error, goal))
      or "may be far off"
    local message =
      "what is watched has not settled to %.2g dB within the work allowed, and %s; a larger `effort` allows more"
    found[1] = message:format(units.DB_PER_SHARE * goal, off)
  end
  for _, movement in ipairs(settled.unresolved or {}) do
    if movement.unresolved then
      local message = "%s at %s is too small to resolve, and is only known to be below %.1g"
      table.insert(found, message:format(movement.item.name, units.hz(movement.hz), movement.unresolved))
    end
  end
  return found
end

---@param job ld.BalanceJob
---@param settled ld.Settled
---@param goal number
function accuracy.report(job, settled, goal)
  for _, shortfall in ipairs(shortfalls(settled, goal)) do
    jobs.warn(job, "%s", shortfall)
  end
end

--- The same steady state again, with other things watched.
---@param found ld.Solution of a steady state
---@param watched ld.WatchedSignal[]
---@param signals? table<integer, ld.ParsedSignal> in place of its own
---@return ld.Solution?
---@return string[] shortfalls which have not been shown
function accuracy.rewatch(found, watched, signals)
  local job = jobs.variant(jobs.resumed(found.job), { signals = signals, convolution = false, tolerance = false })
  if signals then jobs.set_tones(job, job.tones) end
  local start = found.solved.in_time or found.solved
  local settled = accuracy.reach(growth.new(job, watched, found.floor, found.goal, start), start)
  jobs.hide(job)
  if not settled then
    return nil, { "the figure may be far off: no larger frequency set could be solved to test it" }
  end
  return solve.solution(job, settled.published), shortfalls(settled, found.goal)
end

return accuracy
