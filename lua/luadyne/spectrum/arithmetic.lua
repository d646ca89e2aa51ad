-- The operators on spectra, filters, and functions and models of spectra.
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local complex = require "luadyne.data.complex"
local core = require "luadyne.core.spectrum"
local kernels = require "luadyne.core.model"
local m = require "luadyne.data.math"
local model = require "luadyne.model"
local sets = require "luadyne.spectrum.set"
local spectra = require "luadyne.spectrum.value"
local units = require "luadyne.base.units"

local arithmetic = {}

local Spectrum, new, open = spectra.Spectrum, spectra.new, spectra.open

local MOST_ORIGIN_PARTS = 64 -- so that a long iteration on spectra does not pile them up

--- Raises unless two operands are on the same set.
---@param set ld.SetState
---@param other ld.SetState
function arithmetic.same_set(set, other)
  if set ~= other and set.value ~= other.value then
    check.fail("the operands are on different frequency sets: %s and %s", set.value, other.value)
  end
end

--- The data of a spectrum on the set, or of a number taken as DC.
---@param set ld.SetState
---@param operand any
---@return ld.Array
function arithmetic.data_of(set, operand)
  if type(operand) == "number" then return spectra.of_signal(set, { dc = check.number(operand, "an operand") }) end
  if getmetatable(operand) ~= Spectrum then
    check.fail("a spectrum combines with numbers and spectra, got %s", check.describe(operand))
  end
  local other, data = open(operand)
  arithmetic.same_set(set, other)
  return data
end
local data_of = arithmetic.data_of

---@param set ld.SetState
---@param data ld.Array
---@return ld.Spectrum
local function checked(set, data) return new(set, check.finite_column(data, "the resulting spectrum")) end

---@param combine fun(set: ld.SetState, a: any, b: any): ld.Array
---@return fun(a: any, b: any): ld.Spectrum
local function operator(combine)
  return function(a, b)
    local set = open(getmetatable(a) == Spectrum and a or b)
    return checked(set, combine(set, a, b))
  end
end

--- `p a + q b` for q of 1, 0 or -1, which keeps the origin that its spectra share.
---@param a any
---@param p number
---@param b any
---@param q number
---@return ld.Spectrum
local function combined(a, p, b, q)
  local set = open(getmetatable(a) == Spectrum and a or b)
  local first, second = data_of(set, a), q ~= 0 and data_of(set, b)
  if p ~= 1 then first = p * first end
  local sum = checked(set, not second and first or q > 0 and first + second or first - second)
  local origin = spectra.origin(a) or spectra.origin(b)
  if not origin then return sum end
  local parts = {}
  for _, operand in ipairs { { value = a, factor = p }, { value = b, factor = q } } do
    local own = spectra.origin(operand.value)
    if type(operand.value) ~= "number" and (not own or own.owner ~= origin.owner) then return sum end
    for _, part in ipairs(own and own.parts or {}) do
      parts[#parts + 1] = { factor = operand.factor * part.factor, what = part.what }
    end
  end
  return spectra.with_origin(sum, #parts <= MOST_ORIGIN_PARTS and { owner = origin.owner, parts = parts } or nil)
end

function Spectrum.__add(a, b) return combined(a, 1, b, 1) end

function Spectrum.__sub(a, b) return combined(a, 1, b, -1) end

function Spectrum.__unm(a) return combined(a, -1, 0, 0) end

function Spectrum.__mul(a, b)
  if type(a) == "number" then return combined(b, a, 0, 0) end
  if type(b) == "number" then return combined(a, b, 0, 0) end
  local set, first = open(a, "a factor, if not a number,")
  local other, second = open(b, "a factor, if not a number,")
  if other ~= set then arithmetic.same_set(set, other) end
  return new(set, core.product(set.tables or sets.tables(set), first, second))
end

Spectrum.__div = operator(function(set, a, b)
  if b == 0 then check.fail "singular divisor: division of a spectrum by zero" end
  if type(b) == "number" then return data_of(set, a) / check.number(b, "the divisor") end
  -- The matrix of a divisor that changes sign is seldom singular, but its inverse means nothing.
  local divisor = data_of(set, b)
  local wave = core.to_samples(sets.sampler(set, sets.usual_oversampling(set)), divisor)
  local low, high = wave:min(), wave:max()
  local clear = math.max(low, -high) > 1e-14 * (high - low)
  return clear and core.solve(set.kernel, { core.matrix(sets.tables(set), divisor) }, { data_of(set, a) })
    or check.fail("singular divisor: as its tones' phases vary it spans %g to %g, and so reaches zero", low, high)
end)

function Spectrum.__pow(base, exponent)
  local whole = type(exponent) == "number" and math.tointeger(exponent)
  if not whole or math.abs(exponent) > 1 << 30 then return m.pow(base, exponent) end
  if whole < 0 then return (1 / base) ^ -whole end
  if whole <= 1 then return whole == 1 and base or 0 * base + 1 end
  local half = base ^ (whole // 2)
  return whole % 2 == 0 and half * half or half * half * base
end

--- A function of frequency at each of a set's. A real signal sees only the real part at DC.
---@param set ld.SetState
---@param gain fun(hz: number): number|ld.Complex
---@return ld.Array re
---@return ld.Array im
function arithmetic.gains(set, gain)
  check.is(gain, "function", "the gain")
  local re, im = array.filled(set.count, 0), array.filled(set.count, 0)
  for f, hz in ipairs(set.hz) do
    local a, b = complex.parts(gain(hz), "the gain")
    if type(a) ~= "number" or (a - a) + (b - b) ~= 0 then
      check.fail("the gain at %s is not a finite number", units.hz(hz))
    end
    re[f] = a
    im[f] = hz > 0 and b or 0
  end
  return re, im
end

--- `spectrum:filter(gain)`
---
--- Each phasor times `gain(hz)`, which is real or complex.
---
--- ```lua
--- local v = ld.frequencies{ tones = 1e6, harmonics = 3 }:spectrum{ { hz = 1e6, peak = 1 } }
--- print(v:filter(function(hz) return 1 / ld.complex(1, hz / 1e6) end))
--- ```
---@param gain fun(hz: number): number|ld.Complex
---@return ld.Spectrum
function Spectrum.methods:filter(gain)
  local set, data = open(self)
  return checked(set, core.filter(set.kernel, data, arithmetic.gains(set, gain)))
end

--- `spectrum:derivative()`
---
--- The derivative in time.
---@return ld.Spectrum
function Spectrum.methods:derivative()
  local set, data = open(self)
  return checked(set, core.filter(set.kernel, data, 0 * set.hz, 2 * math.pi * set.hz))
end

local MOST_REFINED_SAMPLES = 1 << 18

---@param sampler userdata
---@param operation function|ld.Model
---@param arguments ld.Array[]
---@return ld.Array[]
local function on_samples(sampler, operation, arguments)
  local waves = {}
  for k, data in ipairs(arguments) do
    waves[k] = core.to_samples(sampler, data)
  end
  local results = { operation(table.unpack(waves)) }
  for k, wave in ipairs(results) do
    if wave:sum() * 0 ~= 0 then check.fail "the function is NaN or infinite on part of the spectrum's waveform" end
    results[k] = core.to_spectrum(sampler, wave)
  end
  return results
end

--- Doubles the sampling until aliasing no longer shows, or is as small as it can be made.
---@param set ld.SetState
---@param operation function|ld.Model
---@param arguments ld.Array[]
---@return ld.Array[] results
---@return string[]? warnings
local function sampled(set, operation, arguments)
  local oversample, change = sets.usual_oversampling(set), nil
  local results = on_samples(sets.sampler(set, oversample), operation, arguments)
  repeat
    oversample = 2 * oversample + 1
    local sampler = sets.sampler(set, oversample, MOST_REFINED_SAMPLES)
    if not sampler then break end
    local finer = on_samples(sampler, operation, arguments)
    change = 0
    for k, data in ipairs(finer) do
      change = math.max(change, m.abs(data - results[k]):max() / math.max(m.abs(data):max(), 1e-300))
    end
    results = finer
  until change < 1e-13
  if not change or change < 1e-3 then return results end
  local warnings = {}
  check.warn(
    warnings,
    "the function is too sharp to sample: its spectrum may be off by %.1g of its largest part",
    change
  )
  return results, warnings
end

function Spectrum.__apply(operation, ...)
  local arguments = table.pack(...)
  local set, results, warnings
  for k = 1, arguments.n do
    set = set or getmetatable(arguments[k]) == Spectrum and open(arguments[k])
  end
  set = set or open(arguments[1])
  for k = 1, arguments.n do
    arguments[k] = data_of(set, arguments[k])
  end
  if type(operation) == "string" or not select(3, kernels.shape(model.kernel(operation))) then
    results, warnings = sampled(set, m[operation] or operation, arguments)
  elseif arguments.n == operation.inputs then
    results = { core.call(sets.tables(set), model.kernel(operation), table.unpack(arguments)) }
  else
    check.fail("the model takes %d argument(s), got %d", operation.inputs, arguments.n)
  end
  for k, data in ipairs(results) do
    results[k] = new(set, check.finite_column(data, "the resulting spectrum"), warnings)
  end
  return table.unpack(results)
end

return arithmetic
