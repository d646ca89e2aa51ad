-- The binary operators, but for && and ||, which the parser turns into choices.
local check = require "luadyne.base.check"
local values = require "luadyne.format.veriloga.values"

local is_integer = values.is_integer

--- For each binary operator, its value.
---@type table<string, fun(equations: veriloga.Equations, a: veriloga.Value, b: veriloga.Value): veriloga.Value>
local OPERATORS = {}

for operator, operation in pairs { ["+"] = "add", ["-"] = "sub", ["*"] = "mul" } do
  OPERATORS[operator] = function(equations, a, b) return values.apply(equations, operation, a, b, true) end
end

--- a / b, cut towards zero. Between integers, the offset keeps rounding from losing a unit.
---@param equations veriloga.Equations
---@param a veriloga.Value
---@param b veriloga.Value
---@return veriloga.Value
local function whole_quotient(equations, a, b)
  if b == 0 then check.fail "an integer division or a remainder has the divisor zero" end
  local offset = is_integer(a)
    and is_integer(b)
    and values.apply(equations, "div", 0.5, values.apply(equations, "abs", b))
  return values.convert(
    equations,
    values.rounded(equations, values.apply(equations, "div", a, b), offset or 0),
    "integer"
  )
end

OPERATORS["/"] = function(equations, a, b)
  if is_integer(a) and is_integer(b) then return whole_quotient(equations, a, b) end
  return values.apply(equations, "div", a, b)
end

OPERATORS["%"] = function(equations, a, b)
  if type(a) == "number" and type(b) == "number" and b ~= 0 then return math.fmod(a, b) end
  return OPERATORS["-"](equations, a, OPERATORS["*"](equations, b, whole_quotient(equations, a, b)))
end

OPERATORS["**"] = function(equations, a, b)
  local power = values.apply(equations, "pow", a, b)
  if not (is_integer(a) and is_integer(b)) then return power end
  return values.convert(equations, values.rounded(equations, power, 1e-6), "integer")
end

-- Each comparison is true or false where a - b, or b - a if `swapped`, is positive.
for operator, how in pairs {
  [">"] = { holds = true },
  ["<"] = { holds = true, swapped = true },
  ["<="] = { holds = false },
  [">="] = { holds = false, swapped = true },
  ["!="] = { holds = true, either = true },
  ["=="] = { holds = false, either = true },
} do
  local if_positive = how.holds and 1 or 0
  OPERATORS[operator] = function(equations, a, b)
    if how.swapped then
      a, b = b, a
    end
    if type(a) == type(b) and type(a) ~= "table" then
      if how.either then return a ~= b and if_positive or 1 - if_positive end
      return (how.holds and a > b or not how.holds and a <= b) and 1 or 0
    end
    local tape = equations.tape
    local difference = tape:apply("sub", values.step(equations, a), values.step(equations, b))
    return values.where(
      equations,
      how.either and tape:apply("abs", difference) or difference,
      if_positive,
      1 - if_positive
    )
  end
end

for operator, operation in pairs {
  ["&"] = function(a, b) return a & b end,
  ["|"] = function(a, b) return a | b end,
  ["^"] = function(a, b) return a ~ b end,
  ["<<"] = function(a, b) return a << b end,
  [">>"] = function(a, b) return (a & 0xFFFFFFFF) >> b end,
} do
  OPERATORS[operator] = function(_, a, b)
    if math.type(a) == "integer" and math.type(b) == "integer" then return operation(a, b) end
    check.fail("'%s' takes integers that do not depend on a voltage", operator)
  end
end

return OPERATORS
