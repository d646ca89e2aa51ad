-- The steady state on one frequency set: the way to a start, Newton's method in C, and continuation in drive.
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local core = require "luadyne.core.balance"
local limits = require "luadyne.base.limits"
local sets = require "luadyne.spectrum.set"
local units = require "luadyne.base.units"

local solve = {}

local MOST_DENSE_SAMPLES = 1 << 21

---@class ld.BalanceJob
---@field system ld.System
---@field signals table<integer, ld.ParsedSignal>
---@field bias ld.Array the operating point
---@field convolution boolean
---@field solver string
---@field tolerance number
---@field oversample? number
---@field warnings string[]
---@field steps { newton: integer, krylov: integer, factorisations: integer } so far

--- The spectra of ground and the unknowns, and of the devices' flows.
---@class ld.Balanced
---@field set ld.SetState
---@field x ld.Array
---@field flows? ld.Array
---@field oversample? number if the devices were sampled

--- The spectrum of each source's flow.
---@param job ld.BalanceJob
---@param set ld.SetState
---@param partial? boolean whether to pass over the tones that are not in the set
---@return ld.Array
local function source_flows(job, set, partial)
  local system, width = job.system, 2 * set.count
  local flows = array.filled(#system.sources * width, 0)
  for k, position in ipairs(system.sources) do
    local signal, gain, first = job.signals[position], system:gain(position), (k - 1) * width
    flows[first + 1] = gain * signal.dc
    for _, tone in ipairs(signal) do
      if not partial or sets.holds(set, tone.hz) then
        local at = first + 2 * sets.position_of_tone(set, tone.hz, "the source " .. system.elements[position].name)
        flows[at - 1], flows[at] = flows[at - 1] + gain * tone.re, flows[at] + gain * tone.im
      end
    end
  end
  return flows
end

--- The tone with the most harmonics; among equals, the one driven hardest. And whether it stands out.
---@param job ld.BalanceJob
---@param rule ld.FrequencyOptions
---@return integer
---@return boolean
function solve.strong_tone(job, rule)
  local drives, best, alone = {}, 1, true
  for _, position in ipairs(job.system.sources) do
    for _, tone in ipairs(job.signals[position]) do
      drives[tone.hz] = (drives[tone.hz] or 0) + math.sqrt(tone.re ^ 2 + tone.im ^ 2)
    end
  end
  for t = 2, #rule.tones do
    local more = rule.harmonics[t] - rule.harmonics[best]
    local drive, best_drive = drives[rule.tones[t]] or 0, drives[rule.tones[best]] or 0
    if more > 0 or (more == 0 and drive > 2 * best_drive) then
      best, alone = t, true
    elseif more == 0 and 2 * drive >= best_drive then
      alone = false
    end
  end
  return best, alone
end

--- The operating point as spectra.
---@param job ld.BalanceJob
---@param set ld.SetState
---@return ld.Balanced
local function at_rest(job, set)
  local width = 2 * set.count
  local x = array.filled(#job.bias * width, 0)
  for k = 1, #job.bias - 1 do
    x[k * width + 1] = job.bias[k + 1]
  end
  return { set = set, x = x }
end

--- A solution's spectra on another set. Tones match by their place, or by frequency if their numbers differ.
---@param earlier ld.Balanced
---@param set ld.SetState
---@return ld.Array
local function transferred(earlier, set)
  if earlier.set == set then return earlier.x end
  local old, new, places, numbers = earlier.set.rule.tones, set.rule.tones, {}, {}
  for t, hz in ipairs(new) do
    numbers[hz] = t
  end
  for t, hz in ipairs(old) do
    places[t] = #old == #new and t or numbers[hz] or 0
  end
  return core.transfer(earlier.set.kernel, set.kernel, places, earlier.x)
end

--- A function that solves on the set: from a guess or the operating point, and at once or by continuation.
---@param job ld.BalanceJob
---@param set ld.SetState
---@param oversample? number
---@param rough? number the tolerance, if the solution is only to be a guess and the set may lack some tones
---@return fun(from: ld.Balanced?, way: "damped"|"gradually"|nil): ld.Balanced?, table?
local function newton_on(job, set, oversample, rough)
  local sources = source_flows(job, set, rough ~= nil)
  -- The convolution engine samples only to apply its Jacobian, which is then free of aliases.
  oversample = job.convolution and 2 or oversample or job.oversample or sets.usual_oversampling(set)
  local sampler, samples = sets.sampler(set, #job.system.groups > 0 and oversample or 1)
  local bytes = 8 * core.numbers(job.system.kernel, set.count, samples)
  if bytes > limits.balance_bytes then
    check.fail(
      "the steady state on %d frequencies needs %.3g GiB; the limit is %d",
      set.count,
      bytes / 2 ^ 30,
      limits.balance_bytes >> 30
    )
  end
  local problem = {
    tables = job.convolution and sets.tables(set) or nil,
    varying = check.column(job.system:varying_values(set.hz), "an element's values"),
    sources = sources,
    solver = job.solver,
    strong_tone = solve.strong_tone(job, set.rule),
    tolerance = rough or job.tolerance,
  }
  return function(from, way)
    problem.start, problem.way = transferred(from or at_rest(job, set), set), way
    local x, flows, counts = core.solve(job.system.kernel, sampler, problem)
    for k, name in ipairs { "newton", "krylov", "factorisations" } do
      job.steps[name] = job.steps[name] + math.tointeger(counts[k])
    end
    local sampled = not job.convolution and #job.system.groups > 0
    if x then
      return { set = set, x = x, flows = flows, folds = counts[4], oversample = sampled and oversample or nil }
    end
    flows.reached = way == "gradually" and counts[5] or nil
    return nil, flows
  end
end

--- A rough solution for the strong tone alone, which costs little and leaves Newton's method much less to do.
---@param job ld.BalanceJob
---@param set ld.SetState
---@return ld.Balanced?
local function first_guess(job, set)
  local strong, alone = solve.strong_tone(job, set.rule)
  local harmonics = set.rule.harmonics[strong]
  if not alone or #job.system.groups == 0 then return nil end
  if #set.rule.tones == 1 then harmonics = harmonics > 24 and harmonics // 4 or nil end
  if not harmonics then return nil end
  local smaller = sets.state(sets.new { tones = set.rule.tones[strong], harmonics = harmonics })
  return (newton_on(job, smaller, nil, 1e-2)(first_guess(job, smaller)))
end

--- Continuation, in the drive or else in a leak.
---@param newton function
---@return ld.Balanced?
---@return table? failure
local function continued(newton)
  local found, failure = newton(nil, "gradually")
  return found or newton(nil, "damped"), failure -- the second is for a bias so sensitive that no drive is small
end

--- A guess from a ladder of smaller sets. Continuation is far cheaper on the lowest, and each rung starts the next.
---@param job ld.BalanceJob
---@param set ld.SetState
---@return ld.Balanced?
local function climbed(job, set)
  local most, harmonics = math.max(table.unpack(set.rule.harmonics)), {}
  if most <= 12 then return nil end
  for t, count in ipairs(set.rule.harmonics) do
    harmonics[t] = math.min(count, 2 * most // 3)
  end
  local smaller = sets.state(sets.new { tones = set.rule.tones, harmonics = harmonics, order = set.rule.order })
  local newton, below = newton_on(job, smaller, nil, 1e-6), climbed(job, smaller)
  local found = below and newton(below)
  if found then found.folds = below.folds end
  return found or (below or most <= 18) and continued(newton) or nil
end

--- The oversampling that takes some three to five times the samples, while those are not too many.
---@param set ld.SetState
---@param oversample number
---@return number?
function solve.denser(set, oversample)
  local factor = ({ 4.5, 2, 1.5 })[#set.rule.tones]
  local denser = factor and factor * (oversample + 1) - 1
  return denser and sets.sampler(set, denser, MOST_DENSE_SAMPLES) and denser or nil
end

---@param job ld.BalanceJob
---@param set ld.SetState
---@param start? ld.Balanced
---@param oversample? number
---@return ld.Balanced
function solve.on(job, set, start, oversample)
  local newton = newton_on(job, set, oversample)
  local found, failure = start and newton(start), nil
  if not found then
    found, failure = newton(first_guess(job, set))
  end
  if not found and failure.cause ~= "too large" and #job.system.groups > 0 then
    local guess = climbed(job, set)
    found = guess and newton(guess)
    if found then
      found.folds = guess.folds
    else
      found, failure = continued(newton)
    end
    -- A pulse that falls between the samples makes the equations rough.
    local usual = oversample or job.oversample or sets.usual_oversampling(set)
    local denser = not found and not job.convolution and solve.denser(set, usual)
    found = denser and newton_on(job, set, denser)(nil, "gradually") or found
  end
  if found and found.folds > 0 and not job.folded then
    job.folded = true
    check.warn(
      job.warnings,
      "the steady state folds back as the drive rises, so the circuit may have others besides this one"
    )
  end
  if found then return found end
  local analysis = "the steady state"
    .. (failure.reached and (" beyond %.3g%% of the drive"):format(100 * failure.reached) or "")
  job.system:fail(failure, analysis, failure.frequency and ", at " .. units.hz(set.hz[failure.frequency]))
end

return solve
