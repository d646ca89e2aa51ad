-- ld.rf: powers, gains and the measures of distortion.
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local distortion = require "luadyne.analysis.rf.distortion"
local m = require "luadyne.data.math"
local netlists = require "luadyne.circuit.netlist"
local result = require "luadyne.analysis.balance.result"
local spectra = require "luadyne.spectrum.value"
local terminations = require "luadyne.analysis.termination"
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

---@alias ld.PortTone { [1]: string, [2]: number, source: string|string[]|nil }

---@param state any
---@return ld.Solution
local function solution_of(state) return class.state(state, result.SteadyState, "the result") end

---@param found ld.Solution
---@param tone any
---@param what string
---@return ld.ToneAt
local function tone_of(found, tone, what)
  if check.kind(tone) ~= "table" or #tone ~= 2 then
    check.fail('%s must be a port and a frequency, as in { "P1", 1e9 }', what)
  end
  local at = terminations.of(found.system, tone[1], tone.source)
  local own = terminations.powers(found, at, tone[2])
  own.at = at
  own.hz = math.abs(tone[2])
  return own
end

---@param found ld.Solution
---@param tone any
---@return ld.ToneAt
local function input_of(found, tone)
  local input = tone_of(found, tone, "the input")
  if not input.at.source then check.fail("the input must be a port or a source, but %s is a resistor", tone[1]) end
  return input
end

---@param found ld.Solution
---@param tone any
---@return ld.ToneAt
local function driven_tone_of(found, tone)
  local input = input_of(found, tone)
  if input.available == 0 then check.fail("the port %s has no tone at %s", tone[1], units.hz(tone[2])) end
  return input
end

--- `db = ld.rf.gain(result, input, output)`
---
--- The power out over the power available, in dB, each given as `{ port, hz }`. Between different frequencies this is
--- a mixer's conversion gain.
---
--- Here and in the other calls of `ld.rf`, a netlist needs no ports. The output may be a load resistor. The input may
--- be a source, behind the resistor that is in series with its voltage or across its current. Where that is not plain,
--- name it: `{ "Vin", 1e9, source = "Rs" }`, or `source = { "Rp", "Rn" }` for a balanced source.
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
  local found = solution_of(state)
  local available = driven_tone_of(found, input).available
  return 10 * math.log(tone_of(found, output, "the output").delivered / available, 10)
end

--- `output_dbm, input_dbm = ld.rf.intercept(result, wanted, third, input)`
---
--- The third-order intercept, OIP3, from a wanted product and the third-order product (IM3) beside it, each
--- `{ port, hz }`. With `input`, one of the two tones, the input intercept IIP3 follows. The tones may be unequal.
---
--- Both products are first made accurate, whatever was watched. The two tones are also tried 10 dB lower: if that
--- changes the gain and the intercept, they were in compression, and the small-signal value is returned with a warning.
--- A result on a named set keeps its own value, and only warns.
---
--- ```lua
--- local c = ld.circuit()
--- c:port("in", "a", 0, { { hz = 1e9, dbm = -30 }, { hz = 1.01e9, dbm = -25 } })
--- c:behavioral("B1", 0, "b", { inputs = { "a" }, current = function(v) return 0.1 * ld.math.tanh(v) end })
--- c:port("out", "b", 0)
--- print(ld.rf.intercept(c:balance(), { "out", 1e9 }, { "out", 0.99e9 }, { "in", 1e9 }))
--- ```
---@param state ld.SteadyState
---@param wanted ld.PortTone
---@param third ld.PortTone
---@param input? ld.PortTone
---@return number
---@return number?
function rf.intercept(state, wanted, third, input)
  local found = solution_of(state)
  local intercepts = distortion.intercept(found, {
    wanted = tone_of(found, wanted, "the wanted product"),
    third = tone_of(found, third, "the third-order product"),
    input = input ~= nil and driven_tone_of(found, input) or nil,
  })
  if input == nil then return intercepts.output end
  return intercepts.output, intercepts.input
end

local USUAL_FROM, LOWEST_FROM = -40, -120 -- dBm
local FLAT = 0.02 -- of the fall that is sought: the most that a flat gain changes in 10 dB

--- An input level, and how far the gain has fallen there beyond the fall that is sought.
---@alias ld.CompressionPoint { dbm: number, excess: number }

--- The level with no excess, by the Illinois form of false position.
---@param point_at fun(dbm: number): ld.CompressionPoint
---@param other ld.CompressionPoint
---@param last ld.CompressionPoint whose excess has the other sign
---@return number
local function level_between(point_at, other, last)
  for _ = 1, 60 do
    if math.abs(last.excess) < 1e-5 or math.abs(last.dbm - other.dbm) < 1e-6 then break end
    local middle = point_at(last.dbm - last.excess * (last.dbm - other.dbm) / (last.excess - other.excess))
    other = middle.excess * last.excess < 0 and last or { dbm = other.dbm, excess = other.excess / 2 }
    last = middle
  end
  return last.dbm
end

---@class ld.CompressionOptions
---@field from? number an input level in dBm at which the gain is still flat; by default -40, or as much lower as it
--- takes
---@field to? number the highest level to try; 40 by default
---@field db? number the fall in gain to look for; 1 by default

--- `input_dbm, output_dbm = ld.rf.compression(gain_at, options)`
---
--- Searches for the 1 dB compression point, P1dB. `gain_at(dbm)` gives the gain in dB at an input level.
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
  local settings = { to = 40, db = 1 }
  for name, value in pairs(check.optional(options, { "from", "to", "db" })) do
    settings[name] = check.number(value, name)
  end
  local from, db = settings.from or USUAL_FROM, check.positive(settings.db, "db")
  if settings.to <= from or settings.to - from > 1000 then check.fail "to must be above from, by at most 1000 dB" end
  local function gain(dbm) return check.number(gain_at(dbm), ("the gain at %g dBm"):format(dbm)) end
  local flat, first = gain(from - 10), gain(from)
  while math.abs(flat - first) > FLAT * db do
    if settings.from then check.fail("the gain is not yet flat at %g dBm; give a lower `from`", from) end
    if from <= LOWEST_FROM then check.fail("the gain is not flat even at %g dBm; is it a gain, in dB?", from) end
    from = from - 10
    first = flat
    flat = gain(from - 10)
  end
  local function point_at(dbm) return { dbm = dbm, excess = flat - gain(dbm) - db } end
  local low = { dbm = from, excess = flat - first - db }
  local high = low
  while high.excess < 0 do
    if high.dbm >= settings.to then check.fail("the gain has not fallen by %g dB at %g dBm", db, high.dbm) end
    local step = math.abs(high.excess + db) < 0.05 * db and 5 or 2 -- long while the gain is flat
    low = high
    high = point_at(math.min(high.dbm + step, settings.to))
  end
  local dbm = level_between(point_at, low, high)
  return dbm, dbm + flat - db
end

--- `share = ld.rf.thd(spectrum, hz)`
---
--- Total harmonic distortion, THD: the root sum of squares of the harmonics, over the fundamental. `hz` may be left
--- out if the set has one tone. A voltage or current of a steady state is first made accurate, whatever was watched; on
--- a named set it keeps its own value, with a warning if that is off.
---@param spectrum ld.Spectrum
---@param hz? number
---@return number
function rf.thd(spectrum, hz)
  local tones = spectra.open(spectrum, "the first argument").rule.tones
  if hz == nil and #tones > 1 then check.fail "with several tones, say which is the fundamental" end
  hz = hz == nil and tones[1] or check.positive(hz, "the fundamental")
  return distortion.thd(spectrum, hz)
end

--- `share, added = ld.rf.efficiency(result, output, supplies, input)`
---
--- The drain or collector efficiency, as a share: the power out at `{ port, hz }` over the DC power from the supplies,
--- which are a name or a list of names. With `input`, the power-added efficiency (PAE) follows, which takes off the
--- power that goes in there.
---@param state ld.SteadyState
---@param output ld.PortTone
---@param supplies string|string[]
---@param input? ld.PortTone
---@return number
---@return number?
function rf.efficiency(state, output, supplies, input)
  local found, supplied = solution_of(state), 0
  local delivered = tone_of(found, output, "the output").delivered
  if supplies == nil then check.fail 'efficiency needs the names of the supplies, such as "Vdd"' end
  local counted = {}
  for _, name in ipairs(type(supplies) == "string" and { supplies } or check.list(supplies, "the supplies")) do
    local position = netlists.find(found.system, name)
    if not counted[position] then supplied = supplied - state:power(name, 0) end
    counted[position] = true
  end
  if supplied <= 0 then check.fail "the supplies deliver no DC power" end
  if input == nil then return delivered / supplied end
  local drive = input_of(found, input)
  if drive.available == 0 then
    check.warn(found.job.warnings, "the PAE takes off no drive, as %s has no tone at %s", input[1], units.hz(input[2]))
  end
  return delivered / supplied, (delivered - (drive.available - drive.delivered)) / supplied
end

return rf
