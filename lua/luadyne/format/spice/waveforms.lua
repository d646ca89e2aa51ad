-- The waveforms of V and I cards. A time that is missing or zero takes ngspice's default, from the .tran card.
local check = require "luadyne.base.check"
local deck = require "luadyne.format.spice.deck"
local limits = require "luadyne.base.limits"
local m = require "luadyne.data.math"

local waveforms = {}

--- A signal, or else an expression where no signal is exact.
---@class spice.Waveform
---@field signal? ld.SignalParts
---@field tree? any
---@field initial? number the expression's value at time zero

local SETTLED = 40 -- time constants, after which an exponential is below rounding

--- The numbers that come next, by name. One that is zero counts as left out.
---@param e spice.Element
---@param kind string
---@param names string[] of which two must be given
---@return table<string, number>
local function arguments(e, kind, names)
  local numbers, named = e:numbers(), {}
  if #numbers < 2 or #numbers > #names then
    check.fail("%s: %s takes from 2 to %d numbers: %s", e.name, kind, #names, table.concat(names, ", "))
  end
  for k, number in ipairs(numbers) do
    if k <= 2 or number ~= 0 then named[names[k]] = number end
  end
  return named
end

---@param e spice.Element
---@param kind string
---@param hz? number
---@return number
local function frequency(e, kind, hz)
  local stop = e.scope.reading.times.stop
  hz = hz or stop and 1 / stop
  if not hz or hz < 0 then check.fail("%s: %s needs a positive frequency", e.name, kind) end
  return hz
end

--- offset + peak exp(-damping (t - delay)) sin(2π hz (t - delay) + phase), once it has started.
---@param e spice.Element
---@return spice.Waveform
function waveforms.sin(e)
  local p = arguments(e, "SIN", { "offset", "peak", "hz", "delay", "damping", "phase" })
  if p.peak == 0 and not p.hz then return { signal = { dc = p.offset } } end
  local hz = frequency(e, "SIN", p.hz)
  local phase = (p.phase or 0) - 90 - 360 * (hz * (p.delay or 0) % 1) + (p.peak < 0 and 180 or 0)
  local tone = { hz = hz, peak = math.abs(p.peak), phase = phase, delay = p.delay, damping = p.damping }
  return { signal = { tone, dc = p.offset } }
end
waveforms.sine = waveforms.sin

--- Ends a wave at a time before its last point.
---@param wave ld.Wave
---@param last number
local function cut_short(wave, last)
  local time, value = wave.time, wave.value
  while time[#time - 1] >= last do
    table.remove(time)
    table.remove(value)
  end
  local k = #time
  value[k] = value[k - 1] + (value[k] - value[k - 1]) * (last - time[k - 1]) / (time[k] - time[k - 1])
  time[k] = last
end

--- So many periods of a wave, and then its first value.
---@param wave ld.Wave
---@param count integer
---@return ld.Wave
local function repeated(wave, count)
  local time, value = {}, {}
  for turn = 0, count - 1 do
    for k, seconds in ipairs(wave.time) do
      table.insert(time, math.max(turn * wave.period + seconds, time[#time] or 0))
      table.insert(value, wave.value[k])
    end
  end
  table.insert(time, time[#time])
  table.insert(value, value[1])
  return { time = time, value = value, delay = wave.delay }
end

--- A pulse with no width stays high, and one with no period comes once: ngspice's default for both is the whole run.
---@param e spice.Element
---@return spice.Waveform
function waveforms.pulse(e)
  local p = arguments(e, "PULSE", { "low", "high", "delay", "rise", "fall", "width", "period", "count" })
  local edge = e.scope.reading.times.step or 0
  local rise, fall, width = p.rise or edge, p.fall or edge, p.width or p.period
  if math.min(rise, fall, width or 0, p.period or 0) < 0 then
    check.fail("%s: only the delay of a PULSE can be negative", e.name)
  end
  local wave = { time = { 0, rise }, value = { p.low, p.high }, delay = p.delay, period = p.period }
  if width then
    wave.time = { 0, rise, rise + width, rise + width + fall }
    wave.value = { p.low, p.high, p.high, p.low }
  end
  if p.period and not p.width then
    deck.warn(e.scope.reading, "a PULSE of no width stays high until its period ends, as in ngspice")
  end
  if p.period and wave.time[4] > p.period then cut_short(wave, p.period) end
  if p.period and p.count then
    wave = repeated(wave, check.integer(p.count, 1, limits.cards, "the number of pulses"))
  end
  return { signal = { wave = wave } }
end

--- Some of the points t1, v1, t2, v2, ... as a wave that starts with the first of them.
---@param p number[]
---@param first integer
---@param last integer
---@param delay number
---@return ld.Wave
local function wave_through(p, first, last, delay)
  local wave = { time = {}, value = {}, delay = delay + p[2 * first - 1] }
  for k = first, last do
    table.insert(wave.time, p[2 * k - 1] - p[2 * first - 1])
    table.insert(wave.value, p[2 * k])
  end
  return wave
end

--- The times and values of a PWL. LTspice counts a time with a plus sign from the one before.
---@param e spice.Element
---@return number[]
local function points_of(e)
  local before, p = e.position - 1, e:numbers()
  if #p < 2 or #p % 2 == 1 then check.fail("%s: PWL takes pairs of a time and a value", e.name) end
  local function has_plus(k) return e.words[before + k]:find "^%+" end
  for k = 3, has_plus(1) and 0 or #p, 2 do
    if has_plus(k) then
      p[k] = p[k - 2] + p[k]
      deck.warn(e.scope.reading, "a time with a plus sign counts from the one before, as in LTspice and not in ngspice")
    end
  end
  return p
end

--- With r=, the points from that time on repeat. Any before it are a second wave, which comes once.
---@param e spice.Element
---@return spice.Waveform
function waveforms.pwl(e)
  local p, delay, from = points_of(e), e:option "td" or 0, e:option "r" or -1
  local count, first = #p // 2, 1
  if from == -1 then return { signal = { wave = wave_through(p, 1, count, delay) } } end
  while first < count and p[2 * first - 1] ~= from do
    first = first + 1
  end
  if first == count then check.fail("%s: r= must be one of the PWL's times, and not the last", e.name) end
  local cycle = wave_through(p, first, count, delay)
  cycle.period = cycle.time[#cycle.time]
  if first == 1 then return { signal = { wave = cycle } } end
  local lead_in = { wave = wave_through(p, 1, first, delay), dc = -p[2 * first] }
  return { tree = { "chain", { "signal", lead_in }, "+", { "signal", { wave = cycle } } }, initial = p[2] }
end

--- 1 - exp(-(t - start) / constant) from `start` on. The exponent is a wave, so that a transient lands on the start.
---@param start number
---@param constant number
---@return any tree
local function approach(start, constant)
  local exponent = { wave = { time = { 0, SETTLED * constant }, value = { 0, SETTLED }, delay = start } }
  return { "through", function(x) return -m.expm1(-x) end, { "signal", exponent } }
end

---@param e spice.Element
---@return spice.Waveform
function waveforms.exp(e)
  local p = arguments(e, "EXP", { "low", "high", "rise_delay", "rise", "fall_delay", "fall" })
  local step = e.scope.reading.times.step or 0
  local start = p.rise_delay or step
  local rising, falling = approach(start, p.rise or step), approach(p.fall_delay or start + step, p.fall or step)
  return { tree = { "chain", p.low, "+", p.high - p.low, "*", { "chain", rising, "-", falling } }, initial = p.low }
end

--- offset + peak sin(carrier + index sin(signal)), by the sine of a sum so that both angles are tones.
---@param e spice.Element
---@return spice.Waveform
function waveforms.sffm(e)
  local p = arguments(e, "SFFM", { "offset", "peak", "carrier", "index", "signal", "carrier_phase", "signal_phase" })
  local function sine(hz, degrees, peak)
    local tone = { hz = frequency(e, "SFFM", hz), peak = peak, phase = degrees - 90 }
    return { "signal", { tone, static = peak * math.sin(math.rad(degrees)) } }
  end
  local phase, swing = p.carrier_phase or 0, sine(p.signal, p.signal_phase or 0, p.index or 0)
  local in_phase = { "chain", sine(p.carrier, phase, p.peak), "*", { "through", m.cos, swing } }
  local quadrature = { "chain", sine(p.carrier, phase + 90, p.peak), "*", { "through", m.sin, swing } }
  local initial = p.offset + p.peak * math.sin(math.rad(phase) + swing[2].static)
  return { tree = { "chain", p.offset, "+", in_phase, "+", quadrature }, initial = initial }
end

return waveforms
