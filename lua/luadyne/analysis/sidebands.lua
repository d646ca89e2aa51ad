-- Small signals about an operating point or a pumped state: gains from any flow, and noise, by the adjoint.
local array = require "luadyne.data.array"
local arrays = require "luadyne.core.array"
local check = require "luadyne.base.check"
local complex = require "luadyne.data.complex"
local core = require "luadyne.core.sidebands"
local jobs = require "luadyne.analysis.balance.job"
local orbits = require "luadyne.analysis.balance.orbit"
local periodic = require "luadyne.analysis.balance.periodic"
local units = require "luadyne.base.units"
local validity = require "luadyne.analysis.validity"

local sidebands = {}

local FIRST_SIDEBANDS, MOST_SIDEBANDS = 8, 20000 -- on each side
local GOAL = 1.5e-3 -- the change in a power, as a share, at which the sidebands stop growing: 0.007 dB
local PROBES = 3 -- of the frequencies, on which they grow

--- A circuit along one period of its pump. An operating point has one point, and no sidebands.
---@class ld.Pumped
---@field system ld.System
---@field x ld.Array ground and the unknowns, at each point in turn
---@field pump_hz number
---@field count integer of the sidebands on each side
---@field job? ld.BalanceJob

---@class ld.SidebandGains
---@field gain fun(f: integer, output: integer, input: integer, sideband: integer): ld.Complex
---@field column fun(output: integer, input: integer, sideband: integer): ld.Complex the same at every frequency
---@field noise ld.Array for each frequency, each output and each source in turn

--- The stamps that vary, at signed frequencies.
---@param pumped ld.Pumped
---@param hz ld.Array
---@param warnings string[]
---@return number[]
local function varying_values(pumped, hz, warnings)
  local system, all, signed, sizes = pumped.system, {}, {}, {}
  if #system.varying == 0 then return all end
  for _, offset in ipairs(hz) do
    for k = -pumped.count - 1, pumped.count do -- the first stands in for DC
      signed[#signed + 1] = offset + (k < -pumped.count and 0 or k) * pumped.pump_hz
      sizes[#signed] = math.abs(signed[#signed])
    end
  end
  local values, width = system:varying_values(sizes, warnings), 2 * pumped.count + 2
  for f = 0, #hz - 1 do
    for row = 0, #values // (2 * #signed) - 1 do
      for k = f * width + 1, (f + 1) * width do
        local at = 2 * (row * #signed + k)
        all[#all + 1] = values[at - 1]
        all[#all + 1] = signed[k] < 0 and -values[at] or values[at]
      end
    end
  end
  return all
end

--- The gains from flows through the `inputs` to the `outputs`, and the noise there.
---@param pumped ld.Pumped
---@param hz ld.Array
---@param request { outputs: table[], inputs: table[], sources: ld.NoiseSource[] } the first two are pairs of unknowns,
--- and an output has its `sideband`
---@param warnings string[]
---@return ld.SidebandGains? nil if the work ran out
function sidebands.solve(pumped, hz, request, warnings)
  local system, job = pumped.system, pumped.job
  if job then jobs.show(job, "%d sidebands", 2 * pumped.count + 1) end
  local found, failure = core.solve {
    circuit = system.kernel,
    sidebands = pumped.count,
    pump_hz = pumped.pump_hz,
    x = pumped.x,
    hz = hz,
    varying = varying_values(pumped, hz, warnings),
    outputs = request.outputs,
    inputs = request.inputs,
    sources = request.sources,
    work = job and job.account.left or math.huge,
  }
  if job then jobs.charge(job, found or failure) end
  if not found and (failure.cause == "out of work" or failure.cause == "no convergence") and job then return nil end
  if not found and failure.cause == "not finite" then
    check.fail "a device's slope is NaN or infinite at the operating point"
  end
  if not found then
    system:fail(failure, "the small-signal analysis", " at " .. units.hz(hz[math.max(failure.offset, 1)]))
  end
  local gains, row = found.gains, 2 * pumped.count + 1
  function found.gain(f, output, input, sideband)
    local at = 2
      * ((((f - 1) * #request.outputs + output - 1) * #request.inputs + input - 1) * row + pumped.count + sideband + 1)
    return complex.make(gains[at - 1], gains[at])
  end
  function found.column(output, input, sideband)
    local at = 2 * (((output - 1) * #request.inputs + input - 1) * row + pumped.count + sideband + 1)
    local stride = 2 * row * #request.inputs * #request.outputs
    return complex.make(arrays.every(gains, at - 1, stride), arrays.every(gains, at, stride))
  end
  return found
end

--- An even number of points above four for each sideband, that the FFT likes.
---@param count integer
---@return integer
local function points_for(count)
  local points = 16
  while points <= 4 * count do
    points = points % 3 == 0 and points // 3 * 4 or points // 2 * 3
  end
  return points
end

--- The state under the LO, for a question about it.
---@param found ld.Solution of a steady state
---@param hz any the offsets
---@return ld.Orbit
---@return ld.Array hz
local function pump_of(found, hz)
  local job = jobs.resumed(found.job)
  hz = array.frozen(check.numbers(hz, "hz"))
  if #hz == 0 or hz:min() < 0 then check.fail "the frequencies must be one or more, and none negative" end
  if #job.tiers[1].tones > 1 then check.fail "several tones are about equally strong, but only one can be the pump" end
  local orbit = orbits.of_strongest(job, found.solved)
    or check.fail "the state under the strongest tone alone was not found"
  local pump_hz = orbit.balanced.set.hz[2]
  if #job.tones > 1 then
    jobs.warn(job, "only the tone at %s pumps the circuit here; the weaker ones are left out", units.hz(pump_hz))
  end
  for _, offset in ipairs(hz) do
    local turns = offset / pump_hz
    if math.abs(turns - (turns + 0.5) // 1) <= 1e-12 * math.max(turns, 1) then
      check.fail("%s is a harmonic of the LO, where the sidebands fall on one another; move off it", units.hz(offset))
    end
  end
  return orbit, hz
end

--- Answers a question about a pumped state, with more sidebands and a finer state until the answer settles.
---@generic T
---@param found ld.Solution of a steady state
---@param question { hz: any, reach: integer, answer: (fun(pumped: ld.Pumped, hz: ld.Array, warnings: string[]): T?),
--- distance: fun(before: T, after: T): number } `reach` is the furthest sideband that it names
---@return T
---@return { hz: ld.Array, error_db: number, sidebands: integer, warnings: string[] }
function sidebands.settled(found, question)
  local orbit, hz = pump_of(found, question.hz)
  local job, pump_hz = orbit.job, orbit.balanced.set.hz[2]
  local probes = #hz <= PROBES and hz or array.new { hz:min(), hz[(#hz + 1) // 2], hz:max() }
  local count = FIRST_SIDEBANDS + math.max(question.reach, math.ceil(hz:max() / pump_hz)) - 1
  local error, answer, pumped, last = math.huge, nil, nil, nil
  while error > GOAL and count <= MOST_SIDEBANDS do
    -- The state must have more harmonics than the sidebands reach, or its own error would never show.
    while
      orbit
      and (
        orbit.balanced.path and answer and orbit == last
        or not orbit.balanced.path and orbit.balanced.set.count <= count
      )
    do
      orbit = orbits.finer(orbit, count) or orbit.balanced.path and { job = job, balanced = orbit.balanced } or nil
    end
    if not orbit then break end
    local trial = { system = job.system, job = job, pump_hz = pump_hz, count = count }
    trial.x = periodic.points(job, orbit.balanced, points_for(count))
    local finer = question.answer(trial, probes, {})
    if not finer then break end
    error = answer and question.distance(answer, finer) or math.huge
    answer, pumped, last = finer, trial, orbit
    count = count + count // 2
  end
  job.account.left = math.max(job.account.left, jobs.allowance(job)) * #hz
  if pumped and (hz ~= probes or #job.system.varying > 0) then answer = question.answer(pumped, hz, job.warnings) end
  jobs.hide(job)
  if not answer then check.fail "the sidebands did not converge within the work allowed" end
  validity.check_bands(job.system, hz:max() + question.reach * pump_hz, job.warnings)
  local error_db = 10 * math.log(1 + 2 * error, 10)
  if error > GOAL then
    jobs.warn(
      job,
      "the result has not settled with %d sidebands on each side, and may be %.2g dB off",
      pumped.count,
      error_db
    )
  end
  return answer, { hz = hz, error_db = error_db, sidebands = pumped.count, warnings = job.warnings }
end

return sidebands
