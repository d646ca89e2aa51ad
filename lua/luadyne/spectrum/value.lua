-- Spectra: making them, and reading phasors and waveforms from them.
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local complex = require "luadyne.data.complex"
local core = require "luadyne.core.spectrum"
local frequencies = require "luadyne.core.frequencies"
local lazy = require "luadyne.base.lazy"
local limits = require "luadyne.base.limits"
local m = require "luadyne.data.math"
local sets = require "luadyne.spectrum.set"
local shapes = require "luadyne.data.shape"
local signal = require "luadyne.data.signal"
local units = require "luadyne.base.units"

local extreme = lazy "luadyne.spectrum.extreme"

local spectra = {}

---@class ld.Spectrum
---@field frequencies ld.FrequencySet that it is on
---@field warnings? string[] of a function of spectra that did not settle
local Spectrum = class.define "spectrum"
spectra.Spectrum = Spectrum

---@param set ld.SetState
---@param data ld.Array the real and the imaginary part of each phasor; never changed afterwards
---@param warnings? string[]
---@return ld.Spectrum
function spectra.new(set, data, warnings)
  return class.new(
    Spectrum,
    { set = set, data = data },
    warnings and { frequencies = set.value, warnings = warnings } or set.fields
  )
end

---@param spectrum any
---@param what? string
---@return ld.SetState
---@return ld.Array
function spectra.open(spectrum, what)
  local state = class.state(spectrum, Spectrum, what)
  return state.set, state.data
end

--- Where a spectrum came from: a sum of one result's voltages and currents, which it can work out again.
---@class ld.Origin
---@field owner table
---@field parts { factor: number, what: { unit: string, is_watched: boolean? } }[]

--- Notes the origin of a spectrum that has just been made.
---@param spectrum ld.Spectrum
---@param origin? ld.Origin
---@return ld.Spectrum
function spectra.with_origin(spectrum, origin)
  class.state(spectrum, Spectrum).origin = origin
  return spectrum
end

---@param operand any
---@return ld.Origin?
function spectra.origin(operand)
  return getmetatable(operand) == Spectrum and class.state(operand, Spectrum).origin or nil
end

--- One of several spectra that follow one another in an array, counted from 0.
---@param set ld.SetState
---@param rows ld.Array
---@param row integer
---@return ld.Spectrum
function spectra.row(set, rows, row)
  return spectra.new(set, rows:slice(2 * set.count * row + 1, 2 * set.count * (row + 1)))
end

--- Adds the harmonics of a pulse or a wave, as far as the set holds them.
---@param set ld.SetState
---@param shape ld.Shape
---@param fundamental integer its position
---@param add fun(position: integer, re: number, im: number)
local function add_harmonics(set, shape, fundamental, add)
  local positions = frequencies.multiples(set.kernel, fundamental)
  local re, im = shapes.harmonics(shape, #positions)
  for k, position in ipairs(positions) do
    add(position, re[k], im[k])
  end
end

--- Adds a signal's phasors to a spectrum.
---@param set ld.SetState
---@param parsed ld.ParsedSignal
---@param target { data: ld.Array, offset: integer, gain: number, whose: string?, partial: boolean? } the spectrum
--- follows `offset` numbers of `data`; with `partial`, tones that are not in the set are passed over
function spectra.add_signal(set, parsed, target)
  local data, gain = target.data, target.gain
  local function add(position, re, im)
    local at = target.offset + 2 * position
    data[at - 1] = data[at - 1] + gain * re
    data[at] = data[at] + gain * im
  end
  add(1, signal.mean(parsed), 0)
  for k, hz in ipairs(signal.fundamentals(parsed, target.whose or "the signal")) do
    local position = (not target.partial or sets.holds(set, hz)) and sets.position_of_tone(set, hz, target.whose)
    if position and parsed[k] then
      add(position, parsed[k].re, parsed[k].im)
    elseif position then
      add_harmonics(set, parsed.shape, position, add)
    end
  end
end

--- A signal's phasors on a set.
---@param set ld.SetState
---@param parsed ld.ParsedSignal
---@return ld.Array
function spectra.of_signal(set, parsed)
  local data = array.filled(2 * set.count, 0)
  spectra.add_signal(set, parsed, { data = data, offset = 0, gain = 1 })
  return data
end

--- `v = set:spectrum(signal)`
---
--- A signal as a spectrum on the set, which must hold each of its tones.
---
--- Spectra on one set take `+ - * /`, unary minus and `^`, also with numbers. A product is a convolution cut to the
--- set, a quotient is its inverse, and a whole power is repeated products. Chebyshev series and rational formulas act
--- on spectra through these; `ld.math` and other models act on samples in time, taken until the result settles.
---
--- ```lua
--- local set = ld.frequencies{ tones = { 8e8, 9e8 }, harmonics = { 3, 5 }, order = 5 }
--- local v = set:spectrum{ dc = 1, { hz = 8e8, peak = 0.1 }, { hz = 9e8, peak = 0.5 } }
--- print(((v * v - 2) / v):hz(1e8), ld.math.exp(v):at(-1, 1))
--- ```
---@param given ld.Signal
---@return ld.Spectrum
function sets.Set.methods:spectrum(given)
  local set = sets.state(self)
  return spectra.new(set, spectra.of_signal(set, signal.parse(given, "the signal")))
end

--- `spectrum:at(k1, k2, ...)`
---
--- The phasor of the mixing product `k1 f1 + k2 f2 + ...`; the conjugate, if that frequency is negative.
---@param ... integer
---@return ld.Complex
function Spectrum.methods:at(...)
  local set, data = spectra.open(self)
  local product = table.pack(...)
  if product.n ~= #set.rule.tones then
    check.fail("a mixing product has one number for each of the %d tones, got %d", #set.rule.tones, product.n)
  end
  for t = 1, product.n do
    product[t] = check.integer(product[t], -limits.harmonics, limits.harmonics, "a harmonic number")
  end
  local found = frequencies.find(set.kernel, table.unpack(product))
  if found == 0 then check.fail("the product (%s) is not in the frequency set", table.concat(product, ", ")) end
  local f = math.abs(found)
  return complex.make(data[2 * f - 1], found > 0 and data[2 * f] or -data[2 * f])
end

--- The sum of the products that share a frequency. At DC only their real parts act.
---@param data ld.Array
---@param positions integer[]
---@return ld.Complex
local function total(data, positions)
  local re, im = 0.0, 0.0
  for _, f in ipairs(positions) do
    re = re + data[2 * f - 1]
    im = im + data[2 * f]
  end
  return complex.make(re, positions[1] == 1 and 0.0 or im)
end

--- `spectrum:hz(frequency)`
---
--- The phasor at a frequency: the sum of all the mixing products that fall on it.
---@param hz number
---@return ld.Complex
function Spectrum.methods:hz(hz)
  local set, data = spectra.open(self)
  return total(data, sets.positions(set, hz))
end

--- `spectrum:components()`
---
--- The physical components by rising frequency, each `{ hz =, phasor =, product = }`. Where several mixing products
--- fall together, `product` is the one of lowest order.
---@return { hz: number, phasor: ld.Complex, product: integer[] }[]
function Spectrum.methods:components()
  local set, data = spectra.open(self)
  local components = {}
  for k, positions in ipairs(sets.groups(set)) do
    local product = frequencies.product(set.kernel, positions[1])
    components[k] = { hz = set.hz[positions[1]], phasor = total(data, positions), product = product }
  end
  return components
end

--- `spectrum:norm()`
---
--- The root of the sum of all the products' squared magnitudes: a size by which to end an iteration.
---@return number
function Spectrum.methods:norm()
  local _, data = spectra.open(self)
  return math.sqrt((data * data):sum())
end

-- The largest phasor at the edge of a set, over the largest of all, that leaves a peak or a mean square good to about
-- 1%.
local PEAK_EDGE, RMS_EDGE = 0.01, 0.1

--- Opens a spectrum for its waveform. If that is a steady state's and was not watched, harmonics may be missing.
---@param spectrum any
---@param most_edge number
---@return ld.SetState
---@return ld.Array
local function open_waveform(spectrum, most_edge)
  local set, data = spectra.open(spectrum)
  local origin, is_doubtful = spectra.origin(spectrum), false
  for _, part in ipairs(origin and origin.parts or {}) do
    is_doubtful = is_doubtful or not part.what.is_watched
  end
  local edge = is_doubtful and extreme.edge(set, data) or 0
  if edge > most_edge then
    local message = 'the waveform may be off: its last harmonics are only %.0f dB down; watch it whole, as { "out" }'
    check.warn({}, message, -20 * math.log(edge, 10) + 0.0)
  end
  return set, data
end

--- `spectrum:max()`
---
--- The highest value of the waveform, between samples too: the peak voltage or current. Tones keep their phases to one
--- another if they are all multiples, up to the 1000th, of one frequency, or lie on such a grid from the lowest.
--- Otherwise this is the top of the envelope, which the waveform never passes. In a steady state, `watch` the signal by
--- its name alone to make this accurate; otherwise there is a warning if its harmonics have not died away.
---
--- ```lua
--- local set = ld.frequencies{ tones = 1e9, harmonics = 3 }
--- local v = set:spectrum{ dc = 1, { hz = 1e9, peak = 1 }, { hz = 3e9, peak = 1 / 6, phase = 180 } }
--- print(v:min(), v:max(), v:rms())
--- ```
---@return number
function Spectrum.methods:max() return extreme.highest(open_waveform(self, PEAK_EDGE)) end

--- `spectrum:min()`
---
--- The lowest value of the waveform, found as `max` is. The two give the swing or the ripple, peak to peak.
---@return number
function Spectrum.methods:min()
  local set, data = open_waveform(self, PEAK_EDGE)
  return 0 - extreme.highest(set, -data)
end

--- `spectrum:rms()`
---
--- The root of the waveform's mean square, with DC included.
---@return number
function Spectrum.methods:rms()
  local set, data = open_waveform(self, RMS_EDGE)
  local size = 0
  for k, positions in ipairs(sets.groups(set)) do
    size = m.hypot(size, total(data, positions):abs() / (k == 1 and 1 or math.sqrt(2)))
  end
  return size
end

--- `spectrum(time)`
---
--- The waveform at a time, or at a column of times.
---@param time number|ld.Column
---@return number|ld.Array
function Spectrum.__call(self, time)
  local set, data = spectra.open(self)
  if type(time) == "number" then return core.waveform(set.kernel, data, { time })[1] end
  return core.waveform(set.kernel, data, time)
end

function Spectrum.__tostring(self)
  local components = Spectrum.methods.components(self)
  local lines = { ("spectrum on %s"):format(self.frequencies), ("  %14s  %.6g"):format("DC", components[1].phasor.re) }
  local shown = table.move(components, 2, #components, 1, {})
  for _, component in ipairs(shown) do
    component.size = component.phasor:abs()
  end
  table.sort(shown, function(a, b) return a.size > b.size or (a.size == b.size and a.hz < b.hz) end)
  for k = 1, math.min(#shown, 6) do
    local c = shown[k]
    if c.size <= 1e-14 * shown[1].size then break end
    local line = "  %14s  %-11.6g at %7.2f deg  (%s)"
    lines[k + 2] = line:format(units.hz(c.hz), c.size, c.phasor:phase() + 0.0, table.concat(c.product, ", "))
  end
  return table.concat(lines, "\n")
end

class.saved_as(Spectrum, "spectrum", function(spectrum)
  local set, data = spectra.open(spectrum)
  return { frequencies = set.value, parts = array.new(data), warnings = spectrum.warnings }
end, function(saved)
  check.options(saved, { "frequencies", "parts", "warnings" }, "a saved spectrum")
  local set, data = sets.state(saved.frequencies, "frequencies"), check.finite_column(saved.parts, "parts")
  if #data ~= 2 * set.count or data[2] ~= 0 then check.fail "a saved spectrum does not fit its frequency set" end
  return spectra.new(set, array.new(data), saved.warnings and check.list(saved.warnings, "warnings"))
end)

return spectra
