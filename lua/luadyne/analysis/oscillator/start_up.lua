-- An oscillator's first period, from a transient that is run until it repeats.
local array = require "luadyne.data.array"
local arrays = require "luadyne.core.array"
local core = require "luadyne.core.time"
local jobs = require "luadyne.analysis.balance.job"
local periodic = require "luadyne.analysis.balance.periodic"
local time = require "luadyne.analysis.time"

local start_up = {}

local TOLERANCE = 1e-4
local LEAST_CROSSINGS, MOST_PER_PERIOD = 3, 6 -- of the node's middle level: in half a run, and in one period
local REPEATS = 0.03 -- of the largest swing: how near the state must come back
local AT_REST = 1e-7 -- volts, and as a share of the node's voltage
local MOST_RUNS = 60

--- The times in the second half of a run at which the node rises through its middle level, and its swing there.
---@param job ld.BalanceJob
---@param path table
---@return number[]
---@return number
local function crossings_of(job, path)
  local times, volts, first = path.times, arrays.every(path.values, job.output + 1, job.system.size + 1), #path.times
  while first > 1 and times[first] > times[#times] / 2 do
    first = first - 1
  end
  local low, high = volts:slice(first):min(), volts:slice(first):max()
  if high - low < AT_REST * (1 + math.abs(high)) then return {}, 0 end
  return time.crossings(times:slice(first), volts:slice(first) - (low + high) / 2, "rising"), high - low
end

--- The end of the longest step between two times. The state moves slowly there, which suits a start.
---@param path table
---@param from number
---@param to number
---@return number
local function calmest(path, from, to)
  local times, best, longest = path.times, to, 0
  for k = 2, #times do
    if times[k - 1] >= from and times[k] <= to and times[k] - times[k - 1] > longest then
      best, longest = (times[k] + times[k - 1]) / 2, times[k] - times[k - 1]
    end
  end
  return best
end

--- The shortest time after which a run's end repeats, and a state on it.
---@param job ld.BalanceJob
---@param path table
---@param crossings number[]
---@param swing number
---@return number? period
---@return ld.Array? x
local function recurrence(job, path, crossings, swing)
  local last, nodes = crossings[#crossings], #job.system.nodes + 1
  for back = 1, math.min(MOST_PER_PERIOD, #crossings - 1) do
    local period = last - crossings[#crossings - back]
    local calm = calmest(path, last - period, last)
    local now, before = core.at(path, { calm }), core.at(path, { math.max(0, calm - period) })
    if (now - before):slice(1, nodes):map(math.abs):max() < REPEATS * swing then return period, now end
  end
end

--- Runs on from a state, for ever longer spans, until the circuit repeats itself or comes to rest.
---@param job ld.BalanceJob
---@param x ld.Array
---@param span number to begin with
---@param longest number a span after which a circuit that has not swung never will
---@param most_work number
---@return ld.Balanced? one period, roughly
---@return string? why not: "rests" or "wanders"
function start_up.run(job, x, span, longest, most_work)
  local least_left = job.account.left - most_work
  for _ = 1, MOST_RUNS do
    local problem = time.problem(job.system, job.signals, span, true)
    problem.x, problem.stop, problem.tolerance, problem.work = x, span, TOLERANCE, job.account.left - least_left
    jobs.show(job, "a transient of %.2g s", span)
    local path, failure = core.integrate(problem)
    jobs.charge(job, path or failure)
    if not path then return nil, "wanders" end
    x = array.new(time.last_state(job.system, path))
    local crossings, swing = crossings_of(job, path)
    if #crossings >= LEAST_CROSSINGS then
      local period, state = recurrence(job, path, crossings, swing)
      if period and time.obstacle(job.system, true) then return periodic.analysed(job, path, 1 / period) end
      local found = period and periodic.shoot(job, { base = 1 / period, x = state, work = most_work / 4 })
      local fundamental = found and 2 * found.set.count * job.output + 3
      if found and math.abs(found.x[fundamental]) + math.abs(found.x[fundamental + 1]) > swing / 100 then
        return found
      end
    elseif span > longest and #crossings == 0 then
      return nil, "rests"
    end
    span = span * (#crossings >= LEAST_CROSSINGS and 1.5 or #crossings > 0 and 2.5 or 5)
  end
  return nil, "wanders"
end

return start_up
