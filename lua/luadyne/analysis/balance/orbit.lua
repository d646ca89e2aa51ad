-- The periodic state that stability and noise are linearised about, and ever finer ones.
local jobs = require "luadyne.analysis.balance.job"
local periodic = require "luadyne.analysis.balance.periodic"
local sets = require "luadyne.spectrum.set"
local solve = require "luadyne.analysis.balance.solve"
local strategies = require "luadyne.analysis.balance.strategies"
local tones = require "luadyne.analysis.balance.tones"

local orbits = {}

local FIRST_TOLERANCE, TOLERANCE = 3e-3, 1e-8 -- of harmonic balance: for a verdict, and for each finer state
local FINEST_TOLERANCE, TIGHTENING = 1e-11, 8 -- of integration in time
local MOST_CYCLES = 40 -- in the strong tones' common period

--- A job of one tone, and its solution.
---@class ld.Orbit
---@field job ld.BalanceJob
---@field balanced ld.Balanced

--- The state under the strongest tone alone.
---@param job ld.BalanceJob
---@param solved ld.Balanced
---@return ld.Orbit?
function orbits.of_strongest(job, solved)
  solved = solved.in_time or solved
  if #job.tones == 1 then return { job = job, balanced = solved } end
  local strongest = job.tiers[1].tones[1]
  local hz = job.tones[strongest]
  local pumped = jobs.restricted(job, hz)
  if solved.path then
    local shot = periodic.shoot(
      pumped,
      { base = hz, x = periodic.state(job, solved, hz), warm_up = 1, tolerance = solved.tolerance }
    )
    return shot and { job = pumped, balanced = shot }
  end
  local set = sets.harmonic(hz, solved.set.rule.harmonics[strongest])
  local found, failure = solve.attempt(pumped, set, { from = solved, tolerance = FIRST_TOLERANCE })
  found = found or strategies.recover(pumped, set, failure, TOLERANCE)
  return found and { job = pumped, balanced = found.in_time or found }
end

--- The state under the strongest tier of tones, if those have a short common period; or else under the strongest tone.
---@param job ld.BalanceJob
---@param solved ld.Balanced
---@return ld.Orbit?
function orbits.of_strong_tones(job, solved)
  solved = solved.in_time or solved
  if solved.path then
    return { job = jobs.restricted(job, job.output and job.tones[1] or solved.set.hz[2]), balanced = solved }
  end
  local strong = {}
  for k, tone in ipairs(job.tiers[1].tones) do
    strong[k] = job.tones[tone]
  end
  local base = #strong > 1 and tones.common_fundamental(strong)
  if not base or math.max(table.unpack(strong)) > MOST_CYCLES * base then return orbits.of_strongest(job, solved) end
  local order = solved.set.rule.tiers and solved.set.rule.tiers[1].order or solved.set.rule.order
  local set = sets.state(sets.new { tones = strong, order = order })
  local own = #strong == #job.tones and solved or { set = set, x = sets.transfer(solved.x, solved.set, set) }
  local signals = tones.filtered(job.signals, function(hz) return sets.holds(own.set, hz) and 1 or nil end)
  return {
    job = jobs.restricted(jobs.variant(job, { signals = signals }), base),
    balanced = periodic.gathered(own, base),
  }
end

--- The same state more accurately: on half as many harmonics again, or to a tighter tolerance in time.
---@param orbit ld.Orbit
---@param wanted? integer the harmonics, if not those
---@return ld.Orbit?
function orbits.finer(orbit, wanted)
  local job, before = jobs.variant(orbit.job, { convolution = false }), orbit.balanced
  local hz, harmonics, found = before.set.hz[2], before.set.count - 1, nil
  local base = periodic.base(job, true)
  wanted = wanted and math.min(wanted, 2 * harmonics) or harmonics + math.max(4, harmonics // 2)
  if not before.path then
    local work = base and math.min(job.account.left, 3 * periodic.work(job, base)) or nil
    found = solve.attempt(job, sets.harmonic(hz, wanted), { from = before, tolerance = TOLERANCE, work = work })
  end
  local tolerance = (before.tolerance or periodic.FIRST_TOLERANCE / TIGHTENING) / TIGHTENING
  if not found and base and tolerance >= FINEST_TOLERANCE then
    found = periodic.shoot(job, { base = hz, x = periodic.state(job, before, hz), tolerance = tolerance })
  end
  return found and { job = orbit.job, balanced = found }
end

--- Works something out on ever finer orbits, until it settles or the work is spent.
---@generic T
---@param orbit ld.Orbit
---@param goal number
---@param compute fun(orbit: ld.Orbit, round: integer): T?
---@param distance fun(before: T, after: T): number
---@return T?
---@return number error
function orbits.settle(orbit, goal, compute, distance)
  local value, error, round = compute(orbit, 0), math.huge, 0
  while value and error > goal and orbit.job.account.left > 0 do
    round = round + 1
    orbit = orbits.finer(orbit)
    local finer = orbit and compute(orbit, round)
    if not finer then break end
    value, error = finer, distance(value, finer)
  end
  return value, error
end

return orbits
