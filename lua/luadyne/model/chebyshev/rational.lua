-- Quotients of Chebyshev series, and the arithmetic that leads to them.
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local compile = require "luadyne.model.formula.compile"
local errors = require "luadyne.model.chebyshev.errors"
local formula = require "luadyne.model.formula"
local model = require "luadyne.model"
local series = require "luadyne.model.chebyshev.series"

local rational = {}

local Series = series.Series

---@class ld.Rational: ld.Model
---@field numerator ld.Chebyshev the series above the line
---@field denominator ld.Chebyshev the one below it, which keeps one sign over the range
local Rational = model.define "rational function"

--- The coefficients of two operands, each a number or a series, and their common range.
---@param a any
---@param b any
---@return ld.Grid
---@return ld.Grid
---@return number[][]
local function operands(a, b)
  local _, range = series.open(getmetatable(a) == Series and a or b)
  local function grid_of(operand)
    if type(operand) == "number" then return { { check.number(operand, "an operand") } } end
    local state = class.state(operand, Series, "the other operand, if not a number,")
    local own, common = series.ends(state.range), series.ends(range)
    for k = 1, 4 do
      if own[k] ~= common[k] then check.fail("the ranges differ: %s and %s", a, b) end
    end
    return state.grid
  end
  return grid_of(a), grid_of(b), range
end

---@param rows integer
---@param columns integer
---@return ld.Grid
local function zeros(rows, columns) return series.grid_of(array.filled(rows * columns, 0), { rows - 1, columns - 1 }) end

---@param operand number|ld.Chebyshev
---@return ld.ModelErrors?
local function errors_of(operand) return type(operand) ~= "number" and model.errors(operand) or nil end

function Series.__add(a, b)
  local f, g, range = operands(a, b)
  local sum = zeros(math.max(#f, #g), math.max(#f[1], #g[1]))
  for i, row in ipairs(sum) do
    for j = 1, #row do
      row[j] = (f[i] and f[i][j] or 0) + (g[i] and g[i][j] or 0)
    end
  end
  return series.new(sum, range, errors.sum(errors_of(a), errors_of(b)))
end

--- In each variable, T_m T_n = (T_(m+n) + T_|m-n|) / 2.
---@param f ld.Grid
---@param g ld.Grid
---@return ld.Grid
local function multiplied(f, g)
  local product = zeros(#f + #g - 1, #f[1] + #g[1] - 1)
  for i, f_row in ipairs(f) do
    for k, g_row in ipairs(g) do
      for _, row in ipairs { product[i + k - 1], product[math.abs(i - k) + 1] } do
        for j = 1, #f_row do
          for l = 1, #g_row do
            local share, difference = f_row[j] * g_row[l] / 4, math.abs(j - l) + 1
            row[j + l - 1] = row[j + l - 1] + share
            row[difference] = row[difference] + share
          end
        end
      end
    end
  end
  return product
end

--- The errors of a series, times another. That is a sum over j of a series in x times T_j(y).
---@param known ld.ModelErrors?
---@param g ld.Grid
---@return ld.ModelErrors?
local function errors_times(known, g)
  local function by(factor)
    return function(coefficients) return multiplied({ coefficients }, { factor })[1] end
  end
  local operations = {}
  for j = 1, known and #g[1] or 0 do
    local column, unit = {}, zeros(1, j)[1]
    for i, row in ipairs(g) do
      column[i] = row[j]
    end
    unit[j] = 1
    operations[j] = { by(column), j > 1 and by(unit) or nil }
  end
  return errors.mapped(known, operations)
end

function Series.__mul(a, b)
  local f, g, range = operands(a, b)
  series.check_degree({ #f + #g - 2, #f[1] + #g[1] - 2 }, 2, "the product's degree")
  return series.new(multiplied(f, g), range, errors.sum(errors_times(errors_of(a), g), errors_times(errors_of(b), f)))
end

function Series.__unm(a) return -1 * a end

function Series.__sub(a, b)
  operands(a, b)
  return a + -b
end

--- Whether a series keeps one sign on a grid that is fine for its degree.
---@param f ld.Chebyshev
---@return boolean
function rational.keeps_sign(f)
  local axes = {}
  for v, interval in ipairs(f.range) do
    axes[v] = array.linspace(interval[1], interval[2], f.inputs == 1 and 100 * f.degree[v] + 1001 or 201)
  end
  local values = f(array.grid(table.unpack(axes)))
  return values:min() > 0 or values:max() < 0
end

function Series.__div(a, b)
  local f, _, range = operands(a, b)
  if b == 0 then check.fail "singular divisor: division of a series by zero" end
  if type(b) == "number" then return a * (1 / b) end
  if not rational.keeps_sign(b) then check.fail "singular divisor: the denominator reaches zero within its range" end
  local numerator = series.new(f, range, errors_of(a))
  local program = formula.trace(function(...) return numerator(...) / b(...) end, #range)
  local fields = { numerator = numerator, denominator = b, range = range }
  return model.new(Rational, { program = program, kernel = compile.kernel(program) }, fields)
end

---@param value ld.Rational
---@return ld.Program
function Rational.program_of(value) return class.state(value, Rational).program end

function Rational.__tostring(self)
  class.state(self, Rational)
  return ("rational function: %s, over degree %s"):format(self.numerator, table.concat(self.denominator.degree, " x "))
end

class.saved_as(
  Rational,
  "rational",
  function(value) return { numerator = value.numerator, denominator = value.denominator } end,
  function(saved)
    check.options(saved, { "numerator", "denominator" }, "a saved rational function")
    return check.is(saved.numerator, Series.__name, "numerator")
      / check.is(saved.denominator, Series.__name, "denominator")
  end
)

return rational
