-- What the analyses in time share: which circuits have a form there, and their problem for C.
local check = require "luadyne.base.check"
local signal = require "luadyne.data.signal"
local template = require "luadyne.circuit.template"
local units = require "luadyne.base.units"

local time = {}

time.STEP_POWER = 1 / 6 -- of the tolerance, that steps of the highest order go as
local STEPS_PER_CYCLE = 8 -- at least, so that no cycle of a tone is stepped over
local EDGES_PER_SCALE = 1000 -- the time scale is no longer than this many of the shortest edge
local PASSIVE = {
  resistor = true,
  capacitor = true,
  inductor = true,
  short = true,
  port = true,
  vsource = true,
  isource = true,
  coupling = true,
  transformer = true,
  device = true,
  trap = true,
  ["behavioral source"] = true,
}

--- Whether the linear elements can give no energy. C judges the devices' slopes.
---@param system ld.System
---@return boolean
function time.has_passive_stamps(system)
  for position, element in ipairs(system.elements) do
    local made = element.template
    if
      not PASSIVE[made.kind] or (system.scales[position] < 0 and made.kind ~= "coupling" and made.kind ~= "transformer")
    then
      return false
    end
    for _, linear in ipairs(made.device and made.device.structure and made.device.structure.linear or {}) do
      if linear.kind == "rate" or linear.value < 0 then return false end
    end
  end
  return true
end

--- Why a system has no form in time, if it has none.
---@param system ld.System
---@param lumped? boolean whether lines are an obstacle too
---@return string?
function time.obstacle(system, lumped)
  local seen = {}
  for _, element in ipairs(system.elements) do
    local made = element.template
    for _, term in ipairs(not seen[made] and made.stamps or {}) do
      if term.order == template.VARYING then
        return ("the %s %s is known only by frequency"):format(made.kind, element.name)
      elseif term.order == template.DELAYED and (lumped or term.delay < 0) then
        return ("the line %s has %s"):format(element.name, lumped and "a delay" or "a negative delay")
      end
    end
    for _, output in ipairs(not seen[made] and made.outputs or {}) do
      if output.order > 1 then return ("the device %s has terms of order %d"):format(element.name, output.order) end
    end
    seen[made] = true
  end
end

--- Of a system's lines; 0 if it has none.
---@param system ld.System
---@return number
function time.longest_delay(system)
  local delay = 0
  for _, element in ipairs(system.elements) do
    for _, stamp in ipairs(element.template.stamps) do
      delay = math.max(delay, stamp.delay or 0)
    end
  end
  return delay
end

--- A signal times a gain, as C takes it.
---@param parsed ld.ParsedSignal
---@param gain number
---@param steady? boolean whether it has been on for ever
---@return table
function time.signal(parsed, gain, steady)
  local flat = { dc = gain * parsed.dc, slope = gain * (parsed.slope or 0), tones = {}, times = {}, values = {} }
  for _, tone in ipairs(parsed) do
    local numbers = { tone.hz, gain * tone.re, gain * tone.im, not steady and tone.delay or 0, tone.damping or 0 }
    table.move(numbers, 1, #numbers, #flat.tones + 1, flat.tones)
  end
  local shape = parsed.shape
  flat.delay, flat.period = shape and shape.delay or 0, shape and shape.period or 0
  if shape and steady and not shape.period then
    flat.dc = gain * signal.mean(parsed)
  elseif shape then
    flat.times = shape.time
    for k, value in ipairs(shape.value) do
      flat.values[k] = gain * value
    end
    if steady then flat.delay = shape.delay % shape.period - shape.period end
  end
  return flat
end

--- The fields of ld_time_problem, but for the tolerance and the work.
---@param system ld.System
---@param signals table<integer, ld.ParsedSignal>
---@param span number the time to be covered
---@param steady? boolean
---@return table
function time.problem(system, signals, span, steady)
  local problem = { circuit = system.kernel, signals = {}, time_scale = span, longest_step = span / 20 }
  for k, position in ipairs(system.sources) do
    local parsed = signals[position]
    problem.signals[k] = time.signal(parsed, system:gain(position), steady)
    for _, tone in ipairs(parsed) do
      problem.time_scale = math.min(problem.time_scale, 1 / tone.hz)
      problem.longest_step = math.min(problem.longest_step, 1 / tone.hz / STEPS_PER_CYCLE)
    end
    local times = problem.signals[k].times
    for at = 2, #times do
      local edge = times[at] - times[at - 1]
      if edge > 0 then
        problem.time_scale = math.min(problem.time_scale, EDGES_PER_SCALE * edge, parsed.shape.period or span)
      end
    end
  end
  return problem
end

--- Ground and the unknowns at the end of a trajectory.
---@param system ld.System
---@param path table
---@return ld.Array
function time.last_state(system, path) return path.values:slice(#path.values - system.size) end

--- The times at which straight lines through some values pass zero.
---@param times ld.Array
---@param values ld.Array
---@param direction? "rising"|"falling" both if left out
---@return number[]
function time.crossings(times, values, direction)
  local crossings = {}
  for k = 2, #times do
    local before, after = values[k - 1], values[k]
    if (before < 0) ~= (after < 0) and direction ~= (before < 0 and "falling" or "rising") then
      crossings[#crossings + 1] = times[k - 1] + (times[k] - times[k - 1]) * before / (before - after)
    end
  end
  return crossings
end

--- What an unstable mode does, for a warning.
---@param hz number
---@param rate number in 1/s
---@return string
function time.growth_in_words(hz, rate)
  local what = hz > 0 and "an oscillation at " .. units.format(hz, "Hz", 4) or "a drift"
  return ("%s grows from it, by e in %s"):format(what, units.format(1 / rate, "s", 3))
end

--- Raises unless a system has a form in time.
---@param system ld.System
---@param analysis string
---@param lumped? boolean
function time.check(system, analysis, lumped)
  local obstacle = time.obstacle(system, lumped)
  if obstacle then check.fail("%s needs the circuit's equations in time, but %s", analysis, obstacle) end
end

return time
