-- A complex matrix at each of many samples, and the changes between a network's kinds of parameter.
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local complex = require "luadyne.data.complex"
local core = require "luadyne.core.network"

local matrix = {}

--- The entries along the rows, each a complex array over the samples.
---@class ld.Matrices: ld.Complex[]
---@field n integer
---@field hz ld.Array the frequency of each sample

---@param value number|ld.Array
---@param count integer
---@return ld.Array
local function spread(value, count) return type(value) == "number" and array.filled(count, value) or value end

---@param n integer
---@param hz ld.Array
---@param entry fun(i: integer, j: integer, k: integer): number|ld.Array|ld.Complex given the row, column and place
---@return ld.Matrices
function matrix.build(n, hz, entry)
  local m = { n = n, hz = hz }
  for k = 1, n * n do
    local re, im = complex.parts(entry((k - 1) // n + 1, (k - 1) % n + 1, k))
    m[k] = complex.make(spread(re, #hz), spread(im, #hz))
  end
  return m
end

--- a + factor b
---@param a ld.Matrices
---@param factor number
---@param b ld.Matrices
---@return ld.Matrices
function matrix.add(a, factor, b)
  return matrix.build(a.n, a.hz, function(_, _, k) return a[k] + factor * b[k] end)
end

--- Appends the real and the imaginary part of each entry to a list, as C takes them.
---@param m ld.Complex[]
---@param parts ld.Array[]
---@return ld.Array[] parts
function matrix.parts(m, parts)
  for _, entry in ipairs(m) do
    table.move({ entry.re, entry.im }, 1, 2, #parts + 1, parts)
  end
  return parts
end

--- a b⁻¹
---@param a ld.Matrices
---@param b ld.Matrices
---@param what string the result, for the message if it does not exist
---@return ld.Matrices
function matrix.divide(a, b, what)
  local parts, failed = core.divide(a.n, #a.hz, matrix.parts(a, {}), matrix.parts(b, {}))
  if not parts then check.fail("there are no %s at %g Hz: the matrix to invert is singular", what, a.hz[failed]) end
  return matrix.build(a.n, a.hz, function(_, _, k) return complex.make(parts[2 * k - 1], parts[2 * k]) end)
end

--- The admittances y (1 + sign z y)⁻¹ of y with the impedances z put in series, or taken away. y may be singular.
---@param y ld.Matrices
---@param sign 1|-1
---@param z ld.Matrices
---@return ld.Matrices
function matrix.in_series(y, sign, z)
  local n = y.n
  local function entry(i, j)
    local sum = 0
    for k = 1, n do
      sum = sum + z[(i - 1) * n + k] * y[(k - 1) * n + j]
    end
    return (i == j and 1 or 0) + sign * sum
  end
  return matrix.divide(y, matrix.build(n, y.hz, entry), "Y-parameters")
end

-- Parameters give each port's response from the ports' stimuli. With the port's voltage v and current i, a form
-- { a, b, c, d } says that the stimulus is a v + b i and the response c v + d i.
local FORMS = {}

function FORMS.y() return { 1, 0, 0, 1 } end

function FORMS.z() return { 0, 1, 1, 0 } end

function FORMS.h(port) return port == 1 and FORMS.z() or FORMS.y() end

function FORMS.g(port) return port == 1 and FORMS.y() or FORMS.z() end

function FORMS.s(_, z0) -- travelling waves
  local root = z0 ^ 0.5
  return { 1 / root, root, 1 / root, -root }
end

function FORMS.power(_, z0)
  z0 = complex.make(complex.parts(z0))
  local scale = z0.re ^ -0.5
  return { scale, scale * z0, scale, -scale * z0:conj() }
end

function FORMS.pseudo(_, z0)
  z0 = complex.make(complex.parts(z0))
  local scale = z0.re ^ 0.5 / z0:abs()
  return { scale, scale * z0, scale, -scale * z0 }
end

--- A kind of parameter: "s", "y", "z", "h" or "g", or S in "power" or "pseudo" waves, and each port's reference.
---@alias ld.Parameters { kind: string, z0: (number|ld.Complex)[]? }

---@param m ld.Matrices
---@param from ld.Parameters
---@param to ld.Parameters
---@return ld.Matrices
function matrix.convert(m, from, to)
  local changes = {} -- for each port, the new form times the inverse of the old
  for port = 1, m.n do
    local a, b, c, d = table.unpack(FORMS[from.kind](port, from.z0 and from.z0[port]))
    local e, f, g, h = table.unpack(FORMS[to.kind](port, to.z0 and to.z0[port]))
    local det = a * d - b * c
    changes[port] = { (e * d - f * c) / det, (f * a - e * b) / det, (g * d - h * c) / det, (h * a - g * b) / det }
  end
  local function combination(first)
    return matrix.build(m.n, m.hz, function(i, j, k)
      local entry = m[k] * changes[i][first + 1]
      return i == j and entry + changes[i][first] or entry
    end)
  end
  return matrix.divide(combination(3), combination(1), to.kind:upper() .. "-parameters")
end

return matrix
