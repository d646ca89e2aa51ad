-- A transient with its error, run again more finely if the steps' errors add up to too much.
--
-- The integration carries an estimate along, which costs little. It can be far too large where steps barely follow a
-- mode or an edge, and it cannot cross a jump; so a large one, or any with jumps, is measured by a second run.
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local core = require "luadyne.core.time"
local stability_core = require "luadyne.core.stability"
local time = require "luadyne.analysis.time"
local units = require "luadyne.base.units"

local accuracy = {}

local USUAL_TOLERANCE, FINEST_TOLERANCE = 1e-6, 1e-10
local GOAL = 3e-3 -- of a swing, which is 0.1 dB of a sine: what the default tolerance is tightened for

local UNSEEN = 5 -- tolerances: what Newton's method and interpolation add
local MARGIN = 2 -- of a stated error over its estimate
local ERROR_POWER = 0.75 -- the error goes as this power of the tolerance
local LOOSENING, MOST_TIGHTENING = 16, 1000 -- from one run to the next
local MOST_GROWTH = 20 -- of the work from one run to the next: beyond it, rounding has taken over
local SATURATED = 0.2 -- of a swing: two runs that differ by more have lost all likeness
local NOTICEABLE_GROWTH = 5 -- nepers in a run
local POLE_WORK = 1e7 -- at least, for the search for an unstable pole
local MOST_WORK, MOST_NUMBERS = 4e9, 2 ^ 26 -- of the finer runs: about ten seconds in all, and half a GiB

--- Another run, whose `error` is its difference from the first.
---@param problem table
---@param path table
---@param factor number for the tolerance
---@return table?
local function compared(problem, path, factor)
  local other = class.copy(problem)
  other.other = path
  other.tolerance = factor * path.tolerance
  other.longest_step = problem.longest_step * (other.tolerance / problem.tolerance) ^ time.STEP_POWER
  other.work = MOST_GROWTH * path.work
  return (core.transient(other))
end

--- The error of the finer of two runs.
---@param difference number
---@param ratio number of their tolerances, above 1
---@return number
local function of_finer(difference, ratio)
  return difference <= SATURATED and MARGIN * difference / (ratio ^ ERROR_POWER - 1) or 1
end

--- A run that should reach the goal, or come nearer; nil if it would cost too much.
---@param problem table
---@param path table
---@param work number that it may take
---@return table?
local function tightened(problem, path, work)
  local ratio = (2 * path.error / GOAL) ^ (1 / ERROR_POWER)
  local room = math.min(work / path.work, MOST_NUMBERS / #path.values) ^ (1 / time.STEP_POWER)
  ratio = math.min(ratio, MOST_TIGHTENING, room, path.tolerance / FINEST_TOLERANCE)
  local finer = ratio > 2 and compared(problem, path, 1 / ratio)
  if not finer then return nil end
  finer.error = of_finer(finer.error, ratio)
  return finer
end

--- Replaces a run's own estimate, as far as a looser run can.
---@param problem table
---@param path table
local function measure(problem, path)
  local rough = compared(problem, path, LOOSENING)
  if not rough then return end
  local error = of_finer(math.min(rough.error, SATURATED), LOOSENING)
  path.error = rough.error > SATURATED and math.max(path.error, error) or error
  path.worst = rough.worst
end

---@param system ld.System
---@param path table
---@param warnings string[]
local function warn_of_error(system, path, warnings)
  local off = path.error < 1 and ("off by %.2g%% of its swing"):format(100 * path.error) or "far off"
  local is_hopeless = path.error >= 1 and path.tolerance < 2 * FINEST_TOLERANCE
  local advice = is_hopeless and "the circuit may be chaotic, or start from rounding errors alone"
    or "a smaller `tolerance` reduces that"
  check.warn(warnings, "the steps' errors add up, and %s may be %s; %s", system:describe(path.worst), off, advice)
end

--- Long steps damp a mode that is too small for the error test to see, even one that grows. No run then shows it.
---@param system ld.System
---@param path table
---@param warnings string[]
local function check_end(system, path, warnings)
  local times, step = path.times, 0
  for k = math.max(2, #times - 2), #times do -- the very last may have been cut short
    step = math.max(step, times[k] - times[k - 1])
  end
  local pole = stability_core.fast_pole(
    { circuit = system.kernel, x = time.last_state(system, path), step = step },
    { passive_stamps = time.has_passive_stamps(system), work = POLE_WORK + path.work / 10 }
  )
  if not pole or pole.re * times[#times] < NOTICEABLE_GROWTH then return end
  local message = "the transient ends in an unstable state, which would never be seen: %s; "
    .. "push it off with `start` or a pulse"
  check.warn(warnings, message, time.growth_in_words(pole.im / (2 * math.pi), pole.re))
end

--- The trajectory, with its `error`.
---@param system ld.System
---@param problem table for luadyne.core.time; with no tolerance, one is chosen
---@param warnings string[]
---@return table
function accuracy.integrate(system, problem, warnings)
  local is_free = problem.tolerance == nil
  problem.tolerance = problem.tolerance or USUAL_TOLERANCE
  problem.work = math.huge
  local path, failure = core.transient(problem)
  if not path then system:fail(failure, "the transient beyond " .. units.format(failure.time, "s")) end
  local expected = GOAL * math.max(1, problem.tolerance / USUAL_TOLERANCE)
  path.error = math.min(MARGIN * path.error, 1)
  if path.error > expected or path.jumps > 0 then measure(problem, path) end
  local left = MOST_WORK
  while is_free and path.error > GOAL and left > 0 do
    local finer = tightened(problem, path, left)
    if not finer then break end
    left = left - finer.work
    path = finer
  end
  if path.error > expected then warn_of_error(system, path, warnings) end
  check_end(system, path, warnings)
  path.error = math.min(path.error + UNSEEN * path.tolerance, 1)
  return path
end

return accuracy
