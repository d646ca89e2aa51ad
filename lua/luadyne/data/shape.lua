-- Waveforms of straight lines: a signal's `pulse` or `wave`.
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local m = require "luadyne.data.math"

local shapes = {}

--- Straight lines through points, `delay` late, and level before the first. One that repeats has its points from 0 to
--- `period`; any other stays at its last. Two points at one time make a jump.
---@class ld.Shape
---@field time number[]
---@field value number[]
---@field delay number
---@field period? number

---@class ld.Pulse
---@field low? number 0 if left out, as are `delay`, `rise` and `fall`
---@field high number
---@field delay? number before the first rise
---@field rise? number
---@field fall? number
---@field width? number at `high`, without the edges; if left out, the pulse is a step
---@field period? number if left out, there is one pulse

---@class ld.Wave
---@field time ld.Column from 0 up, never falling
---@field value ld.Column
---@field delay? number
---@field period? number after the last point, a line leads to the next period's first

local ROUNDING = 1e-12 -- the share by which a sum of times may pass the period

---@param given table
---@param name string
---@param what string
---@return number
local function duration(given, name, what)
  local seconds = check.number(given[name] == nil and 0 or given[name], ("%s: %s"):format(what, name))
  if seconds < 0 then check.fail("%s: %s cannot be negative, got %g", what, name, seconds) end
  return seconds
end

--- Adds the points at 0 and at the period, on the line from the last point to the next period's first.
---@param shape ld.Shape
---@param what string
local function close_period(shape, what)
  local time, value, period = shape.time, shape.value, shape.period
  if time[#time] > period * (1 + ROUNDING) then
    check.fail("%s lasts %g s, which is longer than its period of %g s", what, time[#time], period)
  end
  for k = 1, #time do
    time[k] = math.min(time[k], period)
  end
  local gap = time[1] + period - time[#time]
  local joint = gap > 0 and value[1] + (value[#value] - value[1]) * time[1] / gap or value[1]
  table.insert(time, 1, 0)
  table.insert(value, 1, joint)
  table.insert(time, period)
  table.insert(value, joint)
end

---@param given table with `delay` and `period`
---@param time number[]
---@param value number[]
---@param what string
---@return ld.Shape
local function through(given, time, value, what)
  local shape = { time = time, value = value }
  shape.delay = check.number(given.delay == nil and 0 or given.delay, what .. ": delay")
  if given.period ~= nil then
    shape.period = check.positive(given.period, what .. ": period")
    close_period(shape, what)
  end
  return shape
end

---@param given ld.Pulse
---@param what string
---@return ld.Shape
function shapes.pulse(given, what)
  check.options(given, { "low", "high", "delay", "rise", "fall", "width", "period" }, what)
  local low = check.number(given.low == nil and 0 or given.low, what .. ": low")
  local high, rise = check.number(given.high, what .. ": high"), duration(given, "rise", what)
  if given.width == nil and given.period == nil then return through(given, { 0, rise }, { low, high }, what) end
  if given.width == nil then check.fail("%s has a period, so it needs a width", what) end
  local top = rise + duration(given, "width", what)
  return through(given, { 0, rise, top, top + duration(given, "fall", what) }, { low, high, high, low }, what)
end

---@param given ld.Wave
---@param what string
---@return ld.Shape
function shapes.wave(given, what)
  check.options(given, { "time", "value", "delay", "period" }, what)
  local time = check.finite_column(given.time, what .. ": time"):list()
  local value = check.finite_column(given.value, what .. ": value"):list()
  if #time == 0 or #time ~= #value then check.fail("%s has %d times and %d values", what, #time, #value) end
  for k, seconds in ipairs(time) do
    if seconds < (time[k - 1] or 0) then
      check.fail("%s: the times must rise from 0, but number %d is %g", what, k, seconds)
    end
  end
  return through(given, time, value, what)
end

--- The value at time zero, before any jump there.
---@param shape ld.Shape
---@return number
function shapes.initial(shape)
  local time, value, t = shape.time, shape.value, -shape.delay
  if t <= 0 then return value[1] end
  if shape.period then t = t % shape.period end
  for k = 1, #time do
    if time[k] >= t then
      local share = k > 1 and (time[k] - t) / (time[k] - time[k - 1]) or 0
      return value[k] - share * (value[k] - (value[k - 1] or 0))
    end
  end
  return value[#value]
end

--- The mean over all time.
---@param shape ld.Shape
---@return number
function shapes.mean(shape)
  local time, value, area = shape.time, shape.value, 0
  if not shape.period then return value[#value] end
  for k = 2, #time do
    area = area + (time[k] - time[k - 1]) * (value[k] + value[k - 1]) / 2
  end
  return area / shape.period
end

--- The exact peak phasors of the first harmonics of a shape that repeats. They are those of its slope over jω, and a
--- line that rises by Δv in Δt about the time t gives the slope (2 Δv / T) sinc(ω Δt / 2) exp(-jωt).
---@param shape ld.Shape
---@param count integer
---@return ld.Array re
---@return ld.Array im
function shapes.harmonics(shape, count)
  local time, value, half_turns = shape.time, shape.value, math.pi * array.linspace(1, count, count)
  local re, im = 0 * half_turns, 0 * half_turns
  for k = 2, #time do
    if value[k] ~= value[k - 1] then
      local spread = half_turns * ((time[k] - time[k - 1]) / shape.period)
      local size = (value[k] - value[k - 1]) / half_turns * (time[k] > time[k - 1] and m.sin(spread) / spread or 1)
      local angle = 2 * half_turns * (((time[k] + time[k - 1]) / 2 + shape.delay) / shape.period % 1)
      re = re - size * m.sin(angle)
      im = im - size * m.cos(angle)
    end
  end
  return re, im
end

return shapes
