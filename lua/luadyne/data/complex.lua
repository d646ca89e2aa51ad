-- Complex numbers. The parts may be arrays, which makes a complex array with the same arithmetic.
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local m = require "luadyne.data.math"

local complex = {}

---@class ld.Complex
---@field re number|ld.Array the real part
---@field im number|ld.Array the imaginary part
local Complex = {}

local meta = { __name = "complex", methods = Complex }

--- A complex value from two numbers, or two arrays of one length, unchecked.
---@param re number|ld.Array
---@param im number|ld.Array
---@return ld.Complex
local function make(re, im) return setmetatable({ re = re, im = im }, meta) end
complex.make = make

--- `z = ld.complex(re, im)`
---
--- A complex number, with the fields `re` and `im`, the operators `+ - * / ^` and `==`. Columns for the parts make
--- a complex array, which also has `#z` and `z[k]`.
---
--- ```lua
--- local z = ld.complex(3, 4)
--- print(z * z, z:abs(), z:phase())
--- ```
---@param re number|ld.Column
---@param im? number|ld.Column 0 if left out
---@return ld.Complex
function complex.new(re, im)
  if im == nil then im = 0 end
  if type(re) == "number" and type(im) == "number" then return make(re + 0.0, im + 0.0) end
  re = type(re) == "number" and re or array.new(check.column(re, "the real part, if not a number,"))
  im = type(im) == "number" and array.filled(#re, im) or array.new(check.column(im, "the imaginary part"))
  re = type(re) == "number" and array.filled(#im, re) or re
  if #re ~= #im then check.fail("columns of unequal length: %d and %d", #re, #im) end
  return make(re, im)
end

--- The real and imaginary parts of a number, an array or a complex value.
---@param value any
---@param what? string
---@return number|ld.Array re
---@return number|ld.Array im
local function parts(value, what)
  if getmetatable(value) == meta then return value.re, value.im end
  if type(value) == "number" then return value, 0 end
  if check.kind(value) == "array" then return value, array.filled(#value, 0) end
  check.fail("%s must be real or complex, got %s", what or "an operand of complex arithmetic", check.describe(value))
end
complex.parts = parts

--- The value of a magnitude at an angle in radians.
---@param magnitude number|ld.Array
---@param angle number|ld.Array
---@return ld.Complex
function complex.polar(magnitude, angle) return make(magnitude * m.cos(angle), magnitude * m.sin(angle)) end

--- `complex:abs()`
---
--- The magnitude.
---@return number|ld.Array
function Complex:abs() return m.hypot(parts(self)) end

--- `complex:phase()`
---
--- The angle in degrees, from -180 to 180.
---@return number|ld.Array
function Complex:phase()
  local re, im = parts(self)
  return m.atan2(im, re) * (180 / math.pi)
end

--- `complex:db()`
---
--- 20 log10 of the magnitude.
---@return number|ld.Array
function Complex:db() return 20 * m.log10(Complex.abs(self)) end

--- `complex:conj()`
---
--- The conjugate.
---@return ld.Complex
function Complex:conj()
  local re, im = parts(self)
  return make(1 * re, -im)
end

---@param combine fun(a: any, b: any, c: any, d: any): any, any the parts of (a + jb) ∘ (c + jd)
---@return fun(z: any, w: any): ld.Complex
local function operator(combine)
  return function(z, w)
    local a, b = parts(z)
    return make(combine(a, b, parts(w)))
  end
end

meta.__add = operator(function(a, b, c, d) return a + c, b + d end)
meta.__sub = operator(function(a, b, c, d) return a - c, b - d end)
meta.__mul = operator(function(a, b, c, d) return a * c - b * d, a * d + b * c end)
meta.__div = operator(function(a, b, c, d)
  local scale = m.max(m.abs(c), m.abs(d)) -- keeps c² + d² from overflowing
  c, d = c / scale, d / scale
  local size = (c * c + d * d) * scale
  return (a * c + b * d) / size, (b * c - a * d) / size
end)

function meta.__unm(z) return -1 * z end

local FUNCTIONS = { abs = Complex.abs }

function FUNCTIONS.exp(z) return complex.polar(m.exp(z.re), z.im) end

function FUNCTIONS.log(z) return make(m.log(z:abs()), m.atan2(z.im, z.re)) end

function FUNCTIONS.sqrt(z) return z ^ 0.5 end

function FUNCTIONS.pow(z, exponent)
  z = make(parts(z))
  if type(exponent) ~= "number" then return FUNCTIONS.exp(exponent * FUNCTIONS.log(z)) end
  if exponent % 1 ~= 0 or math.abs(exponent) > 64 then
    return complex.polar(z:abs() ^ exponent, m.atan2(z.im, z.re) * exponent)
  end
  local power = 0 * z + 1 -- repeated products keep small whole powers exact
  for _ = 1, math.abs(exponent) do
    power = power * z
  end
  return exponent < 0 and 1 / power or power
end
meta.__pow = FUNCTIONS.pow

function meta.__apply(operation, ...)
  if not FUNCTIONS[operation] then
    check.fail("%s does not take complex numbers", type(operation) == "string" and "ld.math." .. operation or "a model")
  end
  return FUNCTIONS[operation](...)
end

function meta.__eq(z, w) return getmetatable(z) == getmetatable(w) and z.re == w.re and z.im == w.im end

function meta.__len(z)
  if type(z.re) == "number" then check.fail("a single complex number has no length") end
  return #z.re
end

function meta.__index(z, key)
  if type(key) ~= "number" then return Complex[key] end
  return type(z.re) ~= "number" and z.re[key] and make(z.re[key], z.im[key]) or nil
end

function meta.__tostring(z)
  if type(z.re) == "number" then return ("%.6g%+.6gj"):format(z.re, z.im + 0.0) end
  if #z <= 2 then
    return ("complex array of %d: { %s%s }"):format(#z, z[1] or "", z[2] and ", " .. tostring(z[2]) or "")
  end
  return ("complex array of %d: { %s, ..., %s }"):format(#z, z[1], z[#z])
end

return complex
