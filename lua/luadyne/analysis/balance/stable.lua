-- Tests a steady state, and looks for the stable one that an unstable one leads to.
local jobs = require "luadyne.analysis.balance.job"
local lazy = require "luadyne.base.lazy"
local periodic = require "luadyne.analysis.balance.periodic"
local stability = require "luadyne.analysis.stability"
local strategies = require "luadyne.analysis.balance.strategies"
local time = require "luadyne.analysis.time"
local tones = require "luadyne.analysis.balance.tones"

local accuracy = lazy "luadyne.analysis.balance.accuracy"
local growth = lazy "luadyne.analysis.balance.growth"

local stable = {}

local KICK = 0.02 -- volts: the push along an unstable mode
local LOCKING_RANGE = 0.1 -- of the drive's frequency
local SETTLED_GROWTH, MOST_WARM_UP = 8, 400 -- the nepers that a push is given to grow by, and the periods at most

--- The state that a push along an unstable mode leads to. A mode whose multiplier is real and positive keeps the
--- period, so there may be one: as for a divider, whose tone is half the drive, or a latch. An oscillation near a
--- harmonic may lock to it as it grows.
---@param job ld.BalanceJob
---@param request ld.Request
---@param verdict table
---@param kick number volts, whose sign chooses the way
---@return ld.Settled?
local function pushed_off(job, request, verdict, kick)
  local base, exponent = periodic.base(job, true), verdict.exponents[1]
  local orbit = verdict.orbit.balanced
  local turns = base and exponent.im / (2 * math.pi * base)
  if not base or math.abs(turns - (turns + 0.5) // 1) > LOCKING_RANGE then return nil end
  local push = verdict.mode
  for k = 2, push:max() == push:min() and #push or 0 do -- the mode of a pole too fast to follow is not known
    push[k] = k <= #job.system.nodes + 1 and math.sin(k * k) or 0
  end
  local largest = push:slice(1, #job.system.nodes + 1):map(math.abs):max()
  local how = {
    base = base,
    x = periodic.state(job, orbit, base) + push * (kick / (largest + 1e-300)),
    work = job.account.left / (tones.any_free(job) and 2 or 16), -- such a state is then what is sought
  }
  how.warm_up = math.ceil(math.min(SETTLED_GROWTH * base / exponent.re + 2, MOST_WARM_UP))
  if request.watched then
    local settled = accuracy.in_time(growth.new(job, request.watched, request.floor, request.goal), how)
    return settled and settled.error < 1 and settled or nil -- loose steps alone can lock an oscillator
  end
  how.harmonics, how.tolerance = math.floor(request.floor.hz:max() / base + 0.5), periodic.FIRST_TOLERANCE / 100
  local in_time = periodic.shoot(job, how)
  local found = in_time and strategies.polished(job, in_time, request.floor, {})
  return found and { solved = found, published = found }
end

--- Whether the opposite push ends in the same state, as it does round the cycle of a locked oscillator.
---@param job ld.BalanceJob
---@param request ld.Request
---@param verdict table
---@param reached ld.Settled
---@return boolean
local function is_only_state(job, request, verdict, reached)
  local opposite, base = pushed_off(job, request, verdict, -KICK), periodic.base(job, true)
  if not opposite then return false end
  local gap = periodic.state(job, opposite.solved, base) - periodic.state(job, reached.solved, base)
  return gap:slice(1, #job.system.nodes + 1):map(math.abs):max() < KICK / 4
end

--- Tests a state, and moves to a stable one if a push leads to one.
---@param job ld.BalanceJob
---@param request ld.Request
---@param settled ld.Settled
---@return ld.Settled
---@return boolean? stable
function stable.reach(job, request, settled)
  local verdict = stability.verdict(job, settled.solved)
  if not verdict or verdict.stable then return settled, verdict and true end
  local other = pushed_off(job, request, verdict, KICK)
  local second = other and stability.verdict(job, other.solved)
  if second and not second.stable and verdict.growing_hz > 0 then -- on its way to lock, it may pass a saddle
    other = pushed_off(job, request, second, KICK)
    second = other and stability.verdict(job, other.solved)
  end
  if second and second.stable then
    local is_saddle = verdict.exponents[1].im == 0
    if is_saddle and not tones.any_free(job) and not is_only_state(job, request, verdict, other) then
      jobs.warn(
        job,
        "the circuit has more than one steady state; this is a stable one, and `start` or `nodeset` chooses another"
      )
    end
    return other, true
  end
  local growing = time.growth_in_words(verdict.growing_hz, verdict.exponents[1].re)
  local advice = #job.driven == 0 and "; circuit:oscillate finds an oscillator's own state" or ""
  jobs.warn(job, "the steady state is unstable, and would never be seen: %s%s", growing, advice)
  return settled, false
end

return stable
