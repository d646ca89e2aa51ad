-- Phase noise, from the periodic solution of the adjoint equations: the perturbation projection vector y.
--
-- A noise flow n(t) moves the oscillator's clock at the rate y(t) n(t). White noise of the density S(t) then makes the
-- clock's variance grow as c t, with c the mean of y² S / 2. Flicker noise is slow, and acts through the mean of y √S.
local array = require "luadyne.data.array"
local arrays = require "luadyne.core.array"
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local core = require "luadyne.core.stability"
local jobs = require "luadyne.analysis.balance.job"
local m = require "luadyne.data.math"
local orbits = require "luadyne.analysis.balance.orbit"
local periodic = require "luadyne.analysis.balance.periodic"
local result = require "luadyne.analysis.balance.result"
local sources = require "luadyne.analysis.noise.sources"
local time = require "luadyne.analysis.time"

local GOAL = 4e-3 -- the change of a power, as a share, at which it has settled: 0.02 dB
local MOST_LEVELS = 6 -- of halving the steps

--- For each offset, c: the density of the clock's rate.
---@param orbit ld.Orbit
---@param level integer
---@param offsets ld.Array
---@return { rate: ld.Array, white: number, unmodelled: string[] }?
local function diffusion(orbit, level, offsets)
  local job, width = orbit.job, orbit.job.system.size + 1
  local found, failure = core.phase(periodic.orbit(job, orbit.balanced), { level = level, work = job.account.left })
  jobs.charge(job, found or failure)
  if not found then return nil end
  local times = found.times
  local steps = times:slice(2) - times:slice(1, #times - 1)
  local shares = array.new(steps) -- of the period, by the trapezoidal rule
  for k = 1, #steps do
    shares[k] = (steps[k] + steps[k > 1 and k - 1 or #steps]) / (2 * times[#times])
  end
  local all = sources.of(job.system, function(k) return arrays.every(found.x, k + 1, width) end)
  local white, rate = 0, 0 * offsets
  for _, source in ipairs(all) do
    local y, density =
      arrays.every(found.y, source.p + 1, width) - arrays.every(found.y, source.n + 1, width), source.density
    if source.exponent == 0 then
      white = white + (shares * y * y * m.abs(density)):sum() / 2
    else
      rate = rate + (shares * y * m.sign(density) * m.abs(density) ^ 0.5):sum() ^ 2 / 2 / offsets ^ source.exponent
    end
  end
  return { rate = rate + white, white = white, unmodelled = all.unmodelled }
end

--- `dbc = steady_state:phase_noise(offsets)`
---
--- An oscillator's phase noise in one sideband, in dBc/Hz, from white and flicker sources. Amplitude noise is left
--- out, which matters only far from the carrier. Devices that have no noise model are named in a warning.
---@param offsets number|ld.Column from the carrier, in Hz
---@return ld.Array
function result.SteadyState.methods:phase_noise(offsets)
  local state = class.state(self, result.SteadyState)
  if not state.job.output then
    check.fail "a driven state has no phase noise of its own: use its noise, or circuit:oscillate for an oscillator"
  end
  offsets = check.numbers(offsets, "the offsets")
  if #offsets == 0 or offsets:min() <= 0 then check.fail "the offsets must be one or more, and positive" end
  local job = jobs.resumed(state.job)
  time.check(job.system, "phase noise", true)
  local found, error = orbits.settle(
    { job = job, balanced = state.solved },
    GOAL,
    function(orbit, round) return round < MOST_LEVELS and diffusion(orbit, math.min(round + 1, 3), offsets) or nil end,
    function(before, after) return m.abs((before.rate - after.rate) / (after.rate + 1e-300)):max() end
  )
  jobs.hide(job)
  if not found then check.fail "the phase noise did not converge within the work allowed" end
  if error > GOAL then
    jobs.warn(job, "the phase noise has not settled, and may be %.2g dB off", 10 * math.log(1 + 2 * error, 10))
  end
  sources.warn_of(found.unmodelled, job.warnings)
  -- Within the line's own width the spectrum levels off, as Lorentz's.
  local squared = self.hz ^ 2
  return 10 * m.log10(squared * found.rate / (offsets ^ 2 + (math.pi * squared * found.white) ^ 2))
end
