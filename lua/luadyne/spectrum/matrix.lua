-- Linear maps of spectra, from which a script can build a Jacobian (Närhi, equations 15 and 41 to 43).
local arithmetic = require "luadyne.spectrum.arithmetic"
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local core = require "luadyne.core.spectrum"
local sets = require "luadyne.spectrum.set"
local spectra = require "luadyne.spectrum.value"

---@class ld.ConvolutionMatrix
---@field frequencies ld.FrequencySet on whose spectra it acts
local Matrix = class.define "convolution matrix"

---@param set ld.SetState
---@param data ld.Array
---@return ld.ConvolutionMatrix
local function new(set, data)
  return class.new(Matrix, { set = set, data = check.finite_column(data, "the matrix") }, set.fields)
end

--- The data of a matrix on the set, or of a number times the identity.
---@param set ld.SetState
---@param operand any
---@return ld.Array
local function data_of(set, operand)
  if type(operand) == "number" then
    return core.diagonal(set.kernel, array.filled(set.count, operand), array.filled(set.count, 0))
  end
  local state = class.state(operand, Matrix, "the operand, if not a number,")
  arithmetic.same_set(set, state.set)
  return state.data
end

--- `A = spectrum:matrix()`
---
--- The convolution matrix: `A * b` equals `spectrum * b`. Matrices take `+ - *` and unary minus with each other and
--- with numbers, which stand for multiples of the identity.
---
--- ```lua
--- local set = ld.frequencies{ tones = 1e6, harmonics = 8 }
--- local a, b = set:spectrum{ dc = 2, { hz = 1e6, peak = 1 } }, set:spectrum(1)
--- print((a:matrix() + 1):solve(b))
--- ```
---@return ld.ConvolutionMatrix
function spectra.Spectrum.methods:matrix()
  local set, data = spectra.open(self)
  return new(set, core.matrix(sets.tables(set), data))
end

--- `Y = set:matrix(gain)`
---
--- The matrix that filters by `gain(hz)`.
---@param gain fun(hz: number): number|ld.Complex
---@return ld.ConvolutionMatrix
function sets.Set.methods:matrix(gain)
  local set = sets.state(self)
  return new(set, core.diagonal(set.kernel, arithmetic.gains(set, gain)))
end

--- `x1, x2, ... = set:solve(matrices, spectra)`
---
--- Solves a linear system in several spectra. Numbers may stand among the matrices and among the spectra.
---
--- ```lua
--- local set = ld.frequencies{ tones = 1e6, harmonics = 8 }
--- local a = set:spectrum{ dc = 2, { hz = 1e6, peak = 1 } }
--- local x1, x2 = set:solve({ { a:matrix(), 1 }, { -1, a:matrix() } }, { a, 0 })
--- print(x1, x2)
--- ```
---@param rows (ld.ConvolutionMatrix|number)[][]
---@param right (ld.Spectrum|number)[]
---@return ld.Spectrum ...
function sets.Set.methods:solve(rows, right)
  local set, blocks, knowns = sets.state(self), {}, {}
  local size = check.integer(#check.list(right, "the spectra"), 1, 200, "the number of spectra")
  if #check.list(rows, "the matrices") ~= size then check.fail("there are %d rows for %d spectra", #rows, size) end
  for i, row in ipairs(rows) do
    if #check.list(row, "a row") ~= size then check.fail("row %d has %d matrices, not %d", i, #row, size) end
    for _, block in ipairs(row) do
      blocks[#blocks + 1] = data_of(set, block)
    end
    knowns[i] = arithmetic.data_of(set, right[i])
  end
  local all, solutions = core.solve(set.kernel, blocks, knowns) or check.fail "the matrix is singular", {}
  for i = 1, size do
    solutions[i] =
      spectra.new(set, check.finite_column(all:slice((i - 1) * #knowns[1] + 1, i * #knowns[1]), "the solution"))
  end
  return table.unpack(solutions)
end

--- `x = matrix:solve(b)`
---
--- The spectrum for which `matrix * x` is `b`.
---@param right ld.Spectrum|number
---@return ld.Spectrum
function Matrix.methods:solve(right) return class.state(self, Matrix).set.value:solve({ { self } }, { right or false }) end

---@param a any
---@param b any
---@return ld.SetState
local function set_of(a, b) return class.state(getmetatable(a) == Matrix and a or b, Matrix).set end

function Matrix.__add(a, b)
  local set = set_of(a, b)
  return new(set, data_of(set, a) + data_of(set, b))
end

function Matrix.__sub(a, b)
  local set = set_of(a, b)
  return new(set, data_of(set, a) - data_of(set, b))
end

function Matrix.__unm(a) return -1 * a end

function Matrix.__mul(a, b)
  local set = set_of(a, b)
  if type(a) == "number" then return new(set, a * data_of(set, b)) end
  if type(b) == "number" then return new(set, b * data_of(set, a)) end
  if getmetatable(b) == Matrix then return new(set, core.multiply(set.kernel, data_of(set, a), data_of(set, b))) end
  local product = core.multiply(set.kernel, data_of(set, a), arithmetic.data_of(set, b))
  return spectra.new(set, check.finite_column(product, "the resulting spectrum"))
end

function Matrix.__tostring(self)
  local set = class.state(self, Matrix).set
  return ("convolution matrix of %d rows on %s"):format(2 * set.count - 1, set.value)
end

return Matrix
