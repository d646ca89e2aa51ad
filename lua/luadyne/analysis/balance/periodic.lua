-- A steady state found in time: by shooting, or with lines by a long transient. It serves tones with a common period.
local array = require "luadyne.data.array"
local core = require "luadyne.core.time"
local jobs = require "luadyne.analysis.balance.job"
local limits = require "luadyne.base.limits"
local orbit_core = require "luadyne.core.stability"
local sets = require "luadyne.spectrum.set"
local time = require "luadyne.analysis.time"
local tones = require "luadyne.analysis.balance.tones"

local periodic = {}

periodic.FIRST_TOLERANCE = 1e-4
local HARMONICS_PER_CYCLE = 32 -- of the highest tone, that a result has at least
local USUAL_PERIODS, STEPS_PER_CYCLE = 4, 120 -- of shooting to the usual accuracy, for a guess at its work
local SETTLING_PERIODS = 60 -- of a transient that stands in for shooting

--- The fundamental, if the job can be solved in time.
---@param job ld.BalanceJob
---@param lumped? boolean whether it must be by shooting
---@return number?
function periodic.base(job, lumped)
  if job.convolution or #job.system.groups == 0 then return nil end
  local base = tones.common_fundamental(job.tones)
  return base and not time.obstacle(job.system, lumped) and base or nil
end

---@param job ld.BalanceJob
---@param base number
---@return integer
local function cycles_in(job, base)
  return math.floor(math.max(job.driven[#job.driven] or 0, table.unpack(job.tones)) / base + 0.5)
end

--- About the work that shooting takes.
---@param job ld.BalanceJob
---@param base number
---@return number
function periodic.work(job, base)
  local each_step = 1000 + 4 * job.system.evaluation_work + 200 * job.system.size
  return USUAL_PERIODS * STEPS_PER_CYCLE * cycles_in(job, base) * each_step
end

--- One period of a solution, as luadyne.core.stability takes it.
---@param job ld.BalanceJob
---@param balanced ld.Balanced on one tone, or with a trajectory
---@return table
function periodic.orbit(job, balanced)
  local set, path = balanced.set, balanced.path
  local period = path and path.times[#path.times] or 1 / set.hz[2]
  return { circuit = job.system.kernel, period = period, path = path, harmonics = set.count - 1, spectra = balanced.x }
end

--- Ground and the unknowns at evenly spaced times of a period, in turn.
---@param job ld.BalanceJob
---@param balanced ld.Balanced on one tone
---@param count integer
---@return ld.Array
function periodic.points(job, balanced, count)
  local orbit = periodic.orbit(job, balanced)
  return orbit_core.at(orbit, array.linspace(0, orbit.period, count + 1):slice(1, count))
end

--- A solution on any set, on the harmonics of its common fundamental.
---@param balanced ld.Balanced
---@param base number
---@return ld.Balanced
function periodic.gathered(balanced, base)
  local old = balanced.set
  if #old.rule.tones == 1 then return balanced end
  local set = sets.harmonic(base, math.floor(old.hz:max() / base + 0.5))
  return { set = set, x = sets.transfer_by_frequency(balanced.x, old, set) }
end

--- The unknowns from which the next period starts.
---@param job ld.BalanceJob
---@param balanced? ld.Balanced
---@param base number
---@return ld.Array
function periodic.state(job, balanced, base)
  if not balanced then return job.bias end
  if balanced.path then return time.last_state(job.system, balanced.path) end
  return periodic.points(job, periodic.gathered(balanced, base), 1)
end

--- The harmonics of a trajectory's last period.
---@param job ld.BalanceJob
---@param path table
---@param base number
---@param harmonics? integer at least
---@return ld.Balanced
function periodic.analysed(job, path, base, harmonics)
  local least = job.output and HARMONICS_PER_CYCLE or HARMONICS_PER_CYCLE * cycles_in(job, base)
  harmonics = math.min(math.max(harmonics or 0, least), limits.harmonics)
  local start = path.period and 0 or math.max(0, path.times[#path.times] - 1 / base)
  local flows = { times = path.times, orders = path.orders, values = core.flows(path, job.system.kernel) }
  jobs.charge(job, { work = 8 * harmonics * (200 + 40 * job.system.size) })
  return {
    set = sets.harmonic(base, harmonics),
    x = core.harmonics(path, harmonics, start),
    flows = core.harmonics(flows, harmonics, start),
  }
end

---@class ld.Shot
---@field base number
---@field x ld.Array the unknowns at time 0
---@field tolerance? number
---@field warm_up? integer periods of plain transient
---@field harmonics? integer at least
---@field work? number

--- The steady state on the harmonics of `base`. With lines it is only a guess, and has no trajectory.
---@param job ld.BalanceJob
---@param how ld.Shot
---@return ld.Balanced?
---@return table? failure
function periodic.shoot(job, how)
  local problem = time.problem(job.system, job.signals, 1 / how.base, true)
  problem.x, problem.tolerance = how.x, how.tolerance or periodic.FIRST_TOLERANCE
  -- A signal far below the others sets no step, and would come out the same at every tolerance.
  problem.longest_step = problem.longest_step * (problem.tolerance / periodic.FIRST_TOLERANCE) ^ time.STEP_POWER
  problem.work, problem.warm_up = how.work or job.account.left, how.warm_up or 0
  problem.period, problem.autonomous = 1 / how.base, job.output ~= nil
  problem.stop = (SETTLING_PERIODS + problem.warm_up) * problem.period
  local lumped = not time.obstacle(job.system, true)
  jobs.show(job, "%s at a tolerance of %.0e", lumped and "shooting" or "a transient", problem.tolerance)
  local path, failure = (lumped and core.shoot or core.integrate)(problem)
  local report, steps = path or failure, job.account.steps
  jobs.charge(job, report)
  steps.periods = steps.periods + (report.periods or SETTLING_PERIODS + problem.warm_up)
  if not path then return nil, failure end
  local found = periodic.analysed(job, path, job.output and lumped and 1 / path.period or how.base, how.harmonics)
  found.path, found.tolerance = lumped and path or nil, path.tolerance
  found.work = path.work
  return found
end

--- The harmonics of the common fundamental, on a set of the tones themselves.
---@param found ld.Balanced
---@param set ld.SetState
---@return ld.Balanced
function periodic.spread(found, set)
  local move = #set.rule.tones == 1 and sets.transfer or sets.transfer_by_frequency
  return { set = set, x = move(found.x, found.set, set), flows = move(found.flows, found.set, set) }
end

--- The rule of a set that has a product for each harmonic of the common fundamental up to some, and all of `floor`.
--- The highest tone takes as many harmonics as it needs, and the others fill the gaps between those.
---@param floor ld.FrequencyOptions
---@param base number
---@param harmonics integer
---@return ld.FrequencyOptions
function periodic.covering(floor, base, harmonics)
  if #floor.tones == 1 then return { tones = base, harmonics = math.max(harmonics, floor.harmonics[1]) } end
  local multiples, top, others = {}, 1, {}
  for t, hz in ipairs(floor.tones) do
    multiples[t] = math.floor(hz / base + 0.5)
    if multiples[t] > multiples[top] then top = t end
  end
  for t = 1, #multiples do
    others[#others + 1] = t ~= top and t or nil
  end
  local reached, front, count, order = { [0] = true }, { 0 }, 1, 0
  repeat -- the remainders of the other tones' products, one order after another
    local further = {}
    for _, remainder in ipairs(front) do
      for k = 1, 2 * #others do
        local other = (remainder + (k % 2 == 0 and 1 or -1) * multiples[others[(k + 1) // 2]]) % multiples[top]
        further[#further + 1] = not reached[other] and other or nil
        reached[other] = true
      end
    end
    front, count, order = further, count + #further, order + 1
  until count == multiples[top] or #front == 0
  local own = harmonics // multiples[top] + order + 1
  local rule =
    { tones = floor.tones, harmonics = {}, order = math.max(own + order, floor.order), whole_order = floor.order }
  rule.tiers = { { tones = { top }, order = own }, { tones = others, order = order } }
  for t = 1, #multiples do
    rule.harmonics[t] = math.max(floor.harmonics[t], t == top and own or order)
  end
  return rule
end

return periodic
