-- One attempt at the steady state on one frequency set, by Newton's method in C.
require "luadyne.spectrum" -- for the arithmetic of spectra
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local core = require "luadyne.core.balance"
local jobs = require "luadyne.analysis.balance.job"
local limits = require "luadyne.base.limits"
local sets = require "luadyne.spectrum.set"
local spectra = require "luadyne.spectrum.value"
local transforms = require "luadyne.core.spectrum"
local units = require "luadyne.base.units"

local solve = {}

solve.USUAL_TOLERANCE = 1e-10
local USUAL_STEPS = 50

--- The spectra of ground and the unknowns, and of the devices' flows.
---@class ld.Balanced
---@field set ld.SetState
---@field x ld.Array
---@field flows? ld.Array
---@field folds? integer that continuation passed on the way
---@field solver? userdata its linearisation, which its maker must close
---@field path? table the trajectory whose harmonics these are, if it was found in time
---@field tolerance? number of that trajectory
---@field rough? ld.Balanced the same at a looser tolerance, which costs less to test
---@field in_time? ld.Balanced the solution with a trajectory that this was cut from
---@field orders? integer[] of the tiers on the stage before, from which a sweep's next point can start
---@field work? number that it took

---@class ld.Attempt
---@field from? ld.Balanced by default the operating point
---@field way? "directly"|"source stepping"|"gmin stepping"|"oscillation"|"from pole"|"linearise"
---@field tolerance? number
---@field most_steps? integer
---@field work? number by default all that is left
---@field oversample? number|number[] for all the tiers, or for each
---@field keep? boolean the solver
---@field weights? { watched: integer[], shares: number[] } see csrc/circuit/balance/accuracy.h
---@field growth? number of the pole that an oscillation grows from
---@field points? fun(samples: integer): ld.Array the waveform to linearise along

---@param job ld.BalanceJob
---@param set ld.SetState
---@return ld.Array
local function source_flows(job, set)
  local system, width = job.system, 2 * set.count
  local flows = array.filled(#system.sources * width, 0)
  for k, position in ipairs(system.sources) do
    local whose = "the source " .. system.elements[position].name
    spectra.add_signal(
      set,
      job.signals[position],
      { data = flows, offset = (k - 1) * width, gain = system:gain(position), whose = whose }
    )
  end
  return flows
end

--- The tone with the most harmonics, and among equals the strongest; and whether it stands out.
---@param job ld.BalanceJob
---@param rule ld.FrequencyOptions
---@return integer
---@return boolean
function solve.strong_tone(job, rule)
  local best, alone = nil, true
  for _, tier in ipairs(job.tiers) do
    for _, tone in ipairs(tier.tones) do
      if not best or rule.harmonics[tone] > rule.harmonics[best.tone] then
        best, alone = { tone = tone, tier = tier }, true
      elseif rule.harmonics[tone] == rule.harmonics[best.tone] and tier == best.tier then
        alone = false
      end
    end
  end
  return best.tone, alone
end

--- The operating point as spectra.
---@param job ld.BalanceJob
---@param set ld.SetState
---@return ld.Array
local function at_rest(job, set)
  local width = 2 * set.count
  local x = array.filled(#job.bias * width, 0)
  for k = 1, #job.bias - 1 do
    x[k * width + 1] = job.bias[k + 1]
  end
  return x
end

--- The sampler that the devices are evaluated with, and its samples; nothing if it takes more than `most`.
---@param job ld.BalanceJob
---@param set ld.SetState
---@param oversample? number|number[]
---@param most? integer
---@return userdata?
---@return integer?
function solve.sampler(job, set, oversample, most)
  oversample = job.oversample or oversample or sets.usual_oversampling(set)
  -- The convolution engine samples only to apply its Jacobian, which is then free of aliases.
  if job.convolution then return sets.sampler(set, 2, most) end
  if #job.system.groups == 0 then return sets.sampler(set, 1, most) end
  local sampling = { tier_of = sets.tier_of(job.tiers), oversample = {} }
  for k = 1, #job.tiers do
    sampling.oversample[k] = type(oversample) == "table" and oversample[k] or oversample
  end
  return sets.sampler(set, sampling, most)
end

--- The working memory of a solve.
---@param job ld.BalanceJob
---@param set ld.SetState
---@param samples integer
---@return number
function solve.bytes(job, set, samples)
  return 8 * core.numbers { circuit = job.system.kernel, frequencies = set.count, samples = samples }
end

---@param job ld.BalanceJob
---@param set ld.SetState
---@param how ld.Attempt
---@return ld.Balanced?
---@return table? failure
function solve.attempt(job, set, how)
  local sources = source_flows(job, set)
  local sampler, samples = solve.sampler(job, set, how.oversample)
  local bytes = solve.bytes(job, set, samples)
  if bytes > limits.balance_bytes then
    local message = "the steady state on %d frequencies needs %.3g GiB; the limit is %d"
    check.fail(message, set.count, bytes / 2 ^ 30, limits.balance_bytes >> 30)
  end
  local way = how.way or job.output and "oscillation" or "directly"
  jobs.show(job, "harmonic balance on %d frequencies, %s", set.count, way)
  local found, failure = core.solve {
    circuit = job.system.kernel,
    sampler = sampler,
    tables = job.convolution and sets.tables(set) or nil,
    varying = job.system:varying_values(set.hz),
    sources = sources,
    solver = job.solver,
    strong_tone = solve.strong_tone(job, set.rule),
    start = how.from and sets.transfer(how.from.x, how.from.set, set) or at_rest(job, set),
    way = way,
    tolerance = how.tolerance or job.tolerance or solve.USUAL_TOLERANCE,
    most_steps = how.most_steps or USUAL_STEPS,
    work = how.work or job.account.left,
    keep = how.keep,
    watched = how.weights and how.weights.watched,
    shares = how.weights and how.weights.shares,
    growth = how.growth,
    points = how.points and how.points(samples),
  }
  local report, steps = found or failure, job.account.steps
  jobs.charge(job, report)
  for _, name in ipairs { "newton", "krylov", "factorisations" } do
    steps[name] = steps[name] + report[name]
  end
  if not found then
    failure.hz = failure.frequency and set.hz[failure.frequency]
    failure.reached = way == "source stepping" and failure.reached or nil
    return nil, failure
  end
  found.set = found.detuning == 0 and set or sets.harmonic(set.hz[2] * (1 + found.detuning), set.count - 1)
  found.folds = math.max(found.folds, how.from and how.from.folds or 0)
  return found
end

--- What is left of the devices' flows at the edge of the set.
---@param balanced ld.Balanced
---@return { share: number, row: integer?, frequency: integer? }
function solve.flow_edge(balanced)
  if #balanced.flows == 0 then return { share = 0 } end
  return transforms.edge(balanced.set.kernel, balanced.flows, #balanced.flows // (2 * balanced.set.count))
end

--- Raises for a failure.
---@param job ld.BalanceJob
---@param failure table
function solve.fail(job, failure)
  local beyond = failure.reached and (" beyond %.3g%% of the drive"):format(100 * failure.reached) or ""
  jobs.hide(job)
  job.system:fail(failure, "the steady state" .. beyond, failure.hz and ", at " .. units.hz(failure.hz))
end

--- A steady state as the analyses read it.
---@param job ld.BalanceJob
---@param balanced ld.Balanced
---@return ld.Solution
function solve.solution(job, balanced)
  local system, set = job.system, balanced.set
  local found = { system = system, job = job, balanced = balanced }
  function found.unknown(k) return spectra.row(set, balanced.x, k) end
  function found.state(k) return found.unknown(k)(0) end
  function found.signal(position) return spectra.new(set, spectra.of_signal(set, job.signals[position])) end
  function found.sampled(spectrum)
    return transforms.to_samples(solve.sampler(job, set), (select(2, spectra.open(spectrum))))
  end
  function found.filter(value, gain) return value:filter(gain) end
  function found.flows(position)
    local flows = {}
    for o = 1, #system.elements[position].template.outputs do
      flows[o] = spectra.row(set, balanced.flows, system:flow_of(position, o))
    end
    return flows
  end
  return found
end

return solve
