-- An expression of s as a transfer function: a ratio of polynomials where it is one, and else a response by frequency.
local check = require "luadyne.base.check"
local complex = require "luadyne.data.complex"
local expression = require "luadyne.format.spice.expression"
local limits = require "luadyne.base.limits"
local m = require "luadyne.data.math"
local operations = require "luadyne.format.spice.operations"

local laplace = {}

local BINARY, FUNCTIONS, NEGATE = operations.BINARY, operations.FUNCTIONS, operations.UNARY["-"]

--- The coefficients rise from that of s^0.
---@class spice.Ratio
---@field numerator number[]
---@field denominator number[]

---@param a number[]
---@param b number[]
---@return number[]
local function product(a, b)
  if #a + #b - 2 > limits.nesting then check.fail("LAPLACE is limited to order %d", limits.nesting) end
  local result = {}
  for i, x in ipairs(a) do
    for j, y in ipairs(b) do
      result[i + j - 1] = (result[i + j - 1] or 0) + x * y
    end
  end
  return result
end

---@param x number|spice.Ratio
---@return spice.Ratio
local function as_ratio(x) return type(x) == "number" and { numerator = { x }, denominator = { 1 } } or x end

---@param a spice.Ratio
---@param b spice.Ratio
---@return spice.Ratio
local function multiply(a, b)
  return { numerator = product(a.numerator, b.numerator), denominator = product(a.denominator, b.denominator) }
end

---@param a spice.Ratio
---@param b spice.Ratio
---@return spice.Ratio
local function add(a, b)
  local left, right, sum = product(a.numerator, b.denominator), product(b.numerator, a.denominator), {}
  for k = 1, math.max(#left, #right) do
    sum[k] = (left[k] or 0) + (right[k] or 0)
  end
  return { numerator = sum, denominator = product(a.denominator, b.denominator) }
end

---@param a spice.Ratio
---@return spice.Ratio
local function reciprocal(a) return { numerator = a.denominator, denominator = a.numerator } end

--- Each gives nil where its result is no ratio.
---@type table<spice.Operation, fun(a: spice.Ratio, b: spice.Ratio): spice.Ratio?>
local ON_RATIOS = {
  [BINARY["+"]] = add,
  [BINARY["*"]] = multiply,
  [BINARY["-"]] = function(a, b) return add(a, multiply(as_ratio(-1), b)) end,
  [BINARY["/"]] = function(a, b) return multiply(a, reciprocal(b)) end,
  [NEGATE] = function(a) return multiply(as_ratio(-1), a) end,
  [BINARY["^"]] = function(a, b)
    local exponent = #b.numerator + #b.denominator == 2 and math.tointeger(b.numerator[1] / b.denominator[1])
    if not exponent or math.abs(exponent) > limits.nesting then return nil end
    local result = as_ratio(1)
    for _ = 1, math.abs(exponent) do
      result = multiply(result, exponent > 0 and a or reciprocal(a))
    end
    return result
  end,
}

---@type table<spice.Operation, function>
local ON_COMPLEX = {
  [BINARY["/"]] = function(a, b) return a / b end,
  [BINARY["^"]] = function(a, b) return type(b) == "number" and a ^ b or m.exp(b * m.log(a)) end,
}
for _, operation in ipairs { BINARY["+"], BINARY["-"], BINARY["*"], NEGATE } do
  ON_COMPLEX[operation] = operation.meaning
end
for _, name in ipairs { "abs", "exp", "log", "sqrt" } do
  ON_COMPLEX[FUNCTIONS[name]] = m[name]
end
for _, name in ipairs { "pow", "pwr" } do
  ON_RATIOS[FUNCTIONS[name]] = ON_RATIOS[BINARY["^"]]
  ON_COMPLEX[FUNCTIONS[name]] = ON_COMPLEX[BINARY["^"]]
end

---@param operation spice.Operation
---@param a (number|spice.Ratio|false)
---@param b? (number|spice.Ratio|false)
---@return spice.Ratio|false
local function on_ratios(operation, a, b)
  if not ON_RATIOS[operation] or not a or b == false then return false end
  return ON_RATIOS[operation](as_ratio(a), b and as_ratio(b)) or false
end

---@param operation spice.Operation
---@param ... number|ld.Complex
---@return number|ld.Complex
local function on_complex(operation, ...)
  if not ON_COMPLEX[operation] then check.fail("LAPLACE takes arithmetic, powers, abs, exp, log and sqrt of s") end
  return ON_COMPLEX[operation](...)
end

---@param tree any
---@param scope spice.Scope
---@return ld.Transfer
function laplace.of(tree, scope)
  local play = expression.of_variable(tree, scope, "s")
  local ratio = play(on_ratios, { numerator = { 0, 1 }, denominator = { 1 } })
  if ratio then return as_ratio(ratio) end
  local function response(hz) return play(on_complex, complex.new(0, 2 * math.pi * hz)) end
  response(1) -- so that a function which it lacks is refused at its card
  return { response = response }
end

return laplace
