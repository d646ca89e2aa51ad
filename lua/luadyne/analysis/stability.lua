-- Whether a state holds: the poles of an operating point, and the Floquet exponents of a periodic state.
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local complex = require "luadyne.data.complex"
local core = require "luadyne.core.stability"
local dc = require "luadyne.analysis.dc"
local jobs = require "luadyne.analysis.balance.job"
local m = require "luadyne.data.math"
local orbits = require "luadyne.analysis.balance.orbit"
local periodic = require "luadyne.analysis.balance.periodic"
local problems = require "luadyne.analysis.dc.problem"
local result = require "luadyne.analysis.balance.result"
local time = require "luadyne.analysis.time"
local transforms = require "luadyne.core.spectrum"
local units = require "luadyne.base.units"

local stability = {}

local NEUTRAL = 1e-7 -- a real part of this share of a pole, or a multiplier this far above 1, may be rounding
local SMALLEST_MULTIPLIER = 1e-7 -- below which one is only known to be small
local ACCURACY = 3e-4 -- of the largest multiplier
local CLOSE_RADIUS, MOST_REFINEMENTS = 0.9, 3 -- from there on, a verdict is confirmed on finer states
local CLEAR_RADIUS = 0.5 -- below which a rough state is proof enough
local EDGE_GAIN = 1000 -- the most that a radius is taken to move by, over what is left at the edge of the set

---@class ld.Stability
---@field stable boolean no exponent has a positive real part
---@field exponents ld.Complex[] in 1/s, the rightmost first, and one of each conjugate pair. A large circuit gives only
--- a few. A periodic state's are known only up to multiples of its frequency, and are given with the least
---@field multipliers? ld.Complex[] of a periodic state, the largest first: what one period does to each mode
---@field hz? number if it is unstable, the frequency that grows; 0 for a drift
---@field warnings string[]
local Stability = class.define "stability result"

---@param parts ld.Array
---@return ld.Complex[]
local function complex_list(parts)
  local list = {}
  for k = 1, #parts // 2 do
    list[k] = complex.make(parts[2 * k - 1], parts[2 * k])
  end
  return list
end

--- The poles about a point, the rightmost first. Those of trapped charges and fluxes, at zero, are left out.
---@param system ld.System which has a form in time
---@param x ld.Array
---@return ld.Complex[]
function stability.poles(system, x)
  local found, failure = core.poles(
    { circuit = system.kernel, x = x },
    { passive_stamps = time.has_passive_stamps(system), work = math.huge }
  )
  if not found then system:fail(failure, "the search for poles") end
  local poles = complex_list(found.exponents)
  table.sort(poles, function(a, b) return a:abs() > b:abs() end)
  for _ in ipairs(system.traps or {}) do
    table.remove(poles)
  end
  table.sort(poles, function(a, b) return a.re > b.re or (a.re == b.re and a.im < b.im) end)
  return poles
end

---@param pole ld.Complex
---@return boolean
function stability.grows(pole) return pole.re > NEUTRAL * pole:abs() end

--- `s = operating_point:stability()`
---
--- The circuit's poles about this point. Lines and networks have infinitely many, and are refused.
---
--- ```lua
--- local c = ld.circuit()
--- c:inductor("L1", "a", 0, 1e-6)
--- c:capacitor("C1", "a", 0, 1e-10)
--- c:resistor("R1", "a", 0, -2e3)
--- print(c:dc():stability())
--- ```
---@return ld.Stability
function dc.OperatingPoint.methods:stability()
  local found = class.state(self, dc.OperatingPoint)
  local system = problems.biased_system(found.system, found.x)
  time.check(system, "the stability test", true)
  local fields = { stable = true, exponents = stability.poles(system, found.x), warnings = {} }
  for _, pole in ipairs(fields.exponents) do
    if fields.stable and stability.grows(pole) then
      fields.stable, fields.hz = false, pole.im / (2 * math.pi)
    end
  end
  if fields.stable and core.repels { circuit = system.kernel, x = found.x, work = math.huge } then
    fields.stable, fields.hz = false, 0
    check.warn(
      fields.warnings,
      "the point is unstable through feedback with no capacitance in it, which has no pole to show"
    )
  end
  return class.new(Stability, {}, fields)
end

--- An orbit's Floquet exponents; nil if they could not be found with the work left.
---@param orbit ld.Orbit
---@param verdict_only? boolean
---@return table?
function stability.floquet(orbit, verdict_only)
  local job = orbit.job
  jobs.show(job, "testing stability")
  local found, failure = core.floquet(periodic.orbit(job, orbit.balanced), {
    passive_stamps = time.has_passive_stamps(job.system),
    neutral = #(job.system.traps or {}) + (job.output and 1 or 0),
    verdict_only = verdict_only,
    work = math.max(job.account.left, jobs.allowance(job) / 5),
  })
  jobs.charge(job, found or failure)
  if not found then return nil end
  found.stable, found.orbit = found.radius <= 1 + NEUTRAL, orbit
  found.exponents = complex_list(found.exponents)
  return found
end

--- Whether the state's own error could change a verdict. A set that is too small can fake an instability. A slow real
--- mode, as of a bias network, decays whatever the error is.
---@param found table
---@return boolean
local function is_doubtful(found)
  local state, nodes = found.orbit.balanced, #found.orbit.job.system.nodes
  local edge = not state.path and transforms.edge(state.set.kernel, state.x, nodes + 1).share
  if edge and EDGE_GAIN * edge < math.min(math.abs(found.radius - 1), 1 - CLOSE_RADIUS) then return false end
  if not found.stable then return found.radius < 1 / CLOSE_RADIUS or not found.orbit.balanced.path end
  return found.radius > CLOSE_RADIUS and found.exponents[1] ~= nil and found.exponents[1].im ~= 0
end

--- The test that `balance` makes; nil where it cannot tell.
---@param job ld.BalanceJob
---@param solved ld.Balanced
---@return table?
function stability.verdict(job, solved)
  if time.obstacle(job.system, true) then return nil end
  local quick = solved.rough and stability.floquet(orbits.of_strong_tones(job, solved.rough), true)
  if quick and quick.settled and quick.radius < CLEAR_RADIUS then return quick end
  local orbit = orbits.of_strong_tones(job, solved)
  local found = orbit and stability.floquet(orbit, true)
  for _ = 1, MOST_REFINEMENTS do
    local finer = found and is_doubtful(found) and orbits.finer(found.orbit)
    local second = finer and stability.floquet(finer, true)
    if not second then break end
    local agrees = math.abs(second.radius - found.radius) <= math.abs(second.radius - 1) / 2
    found = second
    if agrees then break end
  end
  return found and found.settled and (found.stable or found.exponents[1]) and found or nil
end

--- `s = steady_state:stability()`
---
--- The Floquet exponents and multipliers, with the state solved as finely as they need. An oscillator's own multiplier
--- of 1 is left out. With several tones, the state is that under the strong ones: see the manual.
---@return ld.Stability
function result.SteadyState.methods:stability()
  local state = class.state(self, result.SteadyState)
  local job = jobs.resumed(state.job)
  time.check(job.system, "the stability test", true)
  local orbit = orbits.of_strong_tones(job, state.solved)
  local found, error = nil, math.huge
  if orbit then
    found, error = orbits.settle(
      orbit,
      ACCURACY,
      function(own) return stability.floquet(own) end,
      function(before, after)
        local scale =
          math.min(after.radius + 1000 * SMALLEST_MULTIPLIER, 10 * math.abs(1 - after.radius) + NEUTRAL / ACCURACY)
        return math.abs(after.radius - before.radius) / scale
      end
    )
  end
  jobs.hide(job)
  if not found then check.fail "the stability test did not converge within the work allowed" end
  local fields = { stable = found.stable, exponents = {}, multipliers = {}, warnings = job.warnings }
  local period = periodic.orbit(job, found.orbit.balanced).period
  for k, exponent in ipairs(found.exponents) do
    local size = math.exp(math.min(exponent.re * period, 700))
    if k > 1 and size < SMALLEST_MULTIPLIER then break end
    local angle = exponent.im * period
    local is_real = math.abs(math.sin(angle)) < 1e-12
    fields.exponents[k] = exponent
    fields.multipliers[k] = complex.make(size * m.cos(angle), is_real and 0.0 or size * math.abs(m.sin(angle)))
  end
  fields.hz = not found.stable and found.growing_hz or nil
  if error > 10 * ACCURACY or not found.settled then
    jobs.warn(job, "the largest multiplier, near %.4g, has not settled within the work allowed", found.radius)
  end
  return class.new(Stability, {}, fields)
end

function Stability.__tostring(self)
  local lines = { self.stable and "stable" or ("unstable, at %s"):format(units.format(self.hz, "Hz", 5)) }
  local multipliers = self.multipliers
  for k, exponent in ipairs(table.move(self.exponents, 1, 6, 1, {})) do
    lines[k + 1] = ("  %-32s%s"):format(
      ("%s /s"):format(exponent),
      multipliers and ("multiplier %s"):format(multipliers[k]) or ""
    )
  end
  return (table.concat(lines, "\n"):gsub(" +\n", "\n"):gsub(" +$", ""))
end

return stability
