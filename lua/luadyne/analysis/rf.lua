-- ld.rf: powers, gains and the measures of distortion.
local check = require "luadyne.base.check"
local m = require "luadyne.data.math"
local result = require "luadyne.analysis.balance.result"
local spectra = require "luadyne.spectrum.value"
local units = require "luadyne.base.units"

local rf = {}

---@param value any
---@param what string
---@return number|ld.Array
local function real(value, what)
  return type(value) == "number" and check.number(value, what) or check.finite_column(value, what)
end

---@param ohms any
---@return number
local function resistance(ohms) return ohms == nil and 50 or check.positive(ohms, "the resistance") end

--- `ld.rf.dbm(volts, ohms)`
---
--- The power in dBm of a peak voltage across a resistance, by default 50 ohms. It may be complex, or a column.
---
--- ```lua
--- print(ld.rf.dbm(1), ld.rf.volts(10))
--- ```
---@param volts number|ld.Complex|ld.Column
---@param ohms? number
---@return number|ld.Array
function rf.dbm(volts, ohms)
  local size = check.kind(volts) == "complex" and volts:abs() or real(volts, "the voltage")
  return 10 * m.log10(size * size / (2e-3 * resistance(ohms)))
end

--- `ld.rf.volts(dbm, ohms)`
---
--- The peak voltage across a resistance that takes this power. A matched source needs twice as much.
---@param dbm number|ld.Column
---@param ohms? number
---@return number|ld.Array
function rf.volts(dbm, ohms) return m.sqrt(2e-3 * resistance(ohms) * 10 ^ (real(dbm, "the power") / 10)) end

--- A port and a frequency, as in `{ "P1", 8e8 }`.
---@alias ld.PortTone { [1]: string, [2]: number }

---@param state ld.SteadyState
---@param tone any
---@param what string
---@return number delivered
---@return number available
local function powers(state, tone, what)
  if check.kind(tone) ~= "table" or #tone ~= 2 then
    check.fail('%s must be a port and a frequency, as in { "P1", 1e9 }', what)
  end
  return result.port_powers(state, tone[1], tone[2])
end

--- `db = ld.rf.gain(result, input, output)`
---
--- The power out over the power available, in dB, each given as `{ port, hz }`. Between different frequencies this is
--- a mixer's conversion gain.
---
--- ```lua
--- local c = ld.circuit()
--- c:port("in", "a", 0, { { hz = 8e8, dbm = -30 }, { hz = 9e8, dbm = 7 } })
--- c:device("D1", ld.device.diode{ is = 1e-9 }, { a = "a", k = "b" })
--- c:port("out", "b", 0)
--- print(ld.rf.gain(c:balance{ watch = { b = 1e8 } }, { "in", 8e8 }, { "out", 1e8 }))
--- ```
---@param state ld.SteadyState
---@param input ld.PortTone
---@param output ld.PortTone
---@return number
function rf.gain(state, input, output)
  local _, available = powers(state, input, "the input")
  if available == 0 then check.fail("the port %s has no tone at %s", input[1], units.hz(input[2])) end
  return 10 * math.log(powers(state, output, "the output") / available, 10)
end

--- `output_dbm, input_dbm = ld.rf.intercept(result, wanted, third, input)`
---
--- The third-order intercept of two equal tones well below compression, from a wanted product and the third-order
--- product beside it, each `{ port, hz }`. With `input`, one of the tones, the input intercept follows.
---@param state ld.SteadyState
---@param wanted ld.PortTone
---@param third ld.PortTone
---@param input? ld.PortTone
---@return number
---@return number?
function rf.intercept(state, wanted, third, input)
  local first, spurious = powers(state, wanted, "the wanted product"), powers(state, third, "the third-order product")
  if spurious <= 1e-26 * first then check.fail "the third-order product is lost in rounding; drive harder" end
  local output = 10 * math.log(first * math.sqrt(first / spurious), 10) + 30
  if input == nil then return output end
  return output, output - rf.gain(state, input, wanted)
end

---@class ld.CompressionOptions
---@field from? number an input level in dBm at which the gain is still flat; -40 by default
---@field to? number the highest level to try; 40 by default
---@field db? number the fall in gain to look for; 1 by default

--- `input_dbm, output_dbm = ld.rf.compression(gain_at, options)`
---
--- Searches for the 1 dB compression point. `gain_at(dbm)` gives the gain in dB at an input level.
---
--- ```lua
--- local c = ld.circuit()
--- c:port("in", "a", 0)
--- c:behavioral("B1", 0, "b", { inputs = { "a" }, current = function(v) return 0.1 * ld.math.tanh(v) end })
--- c:port("out", "b", 0)
--- print(ld.rf.compression(function(dbm)
---   c:set("in", { { hz = 1e9, dbm = dbm } })
---   return ld.rf.gain(c:balance(), { "in", 1e9 }, { "out", 1e9 })
--- end))
--- ```
---@param gain_at fun(dbm: number): number
---@param options? ld.CompressionOptions
---@return number
---@return number
function rf.compression(gain_at, options)
  check.is(gain_at, "function", "gain_at")
  local settings = { from = -40, to = 40, db = 1 }
  for name, value in pairs(check.optional(options, { "from", "to", "db" })) do
    settings[name] = check.number(value, name)
  end
  local from, db = settings.from, check.positive(settings.db, "db")
  if settings.to <= from or settings.to - from > 1000 then check.fail "to must be above from, by at most 1000 dB" end
  local function gain(dbm) return check.number(gain_at(dbm), ("the gain at %g dBm"):format(dbm)) end
  local flat = gain(from - 10)
  local low, low_excess = from, flat - gain(from) - db -- the excess is the fall beyond the one sought
  if math.abs(low_excess + db) > 0.02 * db then
    check.fail("the gain is not yet flat at %g dBm; give a lower `from`", from)
  end
  local high, high_excess = low, low_excess
  while high_excess < 0 do
    if high >= settings.to then check.fail("the gain has not fallen by %g dB at %g dBm", db, high) end
    low, low_excess, high =
      high, high_excess, math.min(high + (math.abs(high_excess + db) < 0.05 * db and 5 or 2), settings.to)
    high_excess = flat - gain(high) - db
  end
  for _ = 1, 60 do -- the Illinois form of false position
    if math.abs(high_excess) < 1e-5 or math.abs(high - low) < 1e-6 then break end
    local middle = high - high_excess * (high - low) / (high_excess - low_excess)
    local excess = flat - gain(middle) - db
    if excess * high_excess < 0 then
      low, low_excess = high, high_excess
    else
      low_excess = low_excess / 2
    end
    high, high_excess = middle, excess
  end
  return high, high + flat - db
end

--- `share = ld.rf.thd(spectrum, hz)`
---
--- Total harmonic distortion: the root sum of squares of the harmonics, over the fundamental. `hz` may be left out if
--- the set has one tone.
---@param spectrum ld.Spectrum
---@param hz? number
---@return number
function rf.thd(spectrum, hz)
  local tones = spectra.open(spectrum, "the first argument").rule.tones
  if hz == nil and #tones > 1 then check.fail "with several tones, say which is the fundamental" end
  hz = hz == nil and tones[1] or check.positive(hz, "the fundamental")
  local fundamental, sum = spectrum:hz(hz):abs(), 0
  if fundamental == 0 then check.fail("the spectrum has nothing at %s", units.hz(hz)) end
  for _, component in ipairs(spectrum:components()) do
    local multiple = (component.hz / hz + 0.5) // 1
    if multiple >= 2 and math.abs(component.hz / hz - multiple) < 1e-13 * multiple then
      sum = sum + component.phasor:abs() ^ 2
    end
  end
  return math.sqrt(sum) / fundamental
end

--- `share, added = ld.rf.efficiency(result, output, supplies, input)`
---
--- The power out at `{ port, hz }` over the DC power from the named supplies. With `input`, the power-added efficiency
--- follows, which takes off the power that goes in there.
---@param state ld.SteadyState
---@param output ld.PortTone
---@param supplies string|string[]
---@param input? ld.PortTone
---@return number
---@return number?
function rf.efficiency(state, output, supplies, input)
  local delivered, supplied = powers(state, output, "the output"), 0
  for _, name in ipairs(type(supplies) == "string" and { supplies } or check.list(supplies, "the supplies")) do
    supplied = supplied - state:power(name, 0)
  end
  if supplied <= 0 then check.fail "the supplies deliver no DC power" end
  if input == nil then return delivered / supplied end
  local reflected, available = powers(state, input, "the input")
  return delivered / supplied, (delivered - (available - reflected)) / supplied
end

return rf
