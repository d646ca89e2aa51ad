-- The operators and functions of expressions, with ngspice's meanings and with those that PSpice and LTspice add.
local check = require "luadyne.base.check"
local m = require "luadyne.data.math"
local time = require "luadyne.format.spice.time"

local operations = {}

---@class spice.Operation
---@field meaning function on any kind of value that ld.math takes
---@field in_source? function its meaning in a behavioural source, if that differs
---@field of_time? spice.TimedOperation
---@field precedence? integer of an operator; all group from the left, powers too
---@field arguments? integer of a function, unless it takes any number

local where, abs = m.where, m.abs

--- ngspice raises the magnitude: (-2)^3 is 8.
---@param x any
---@param y any
---@return any
local function power(x, y) return (type(y) == "number" and y % 2 == 0 and x or abs(x)) ^ y end

---@param x any
---@param y any
---@return any
local function signed_power(x, y) return y == 1 and x or m.sign(x) * abs(x) ^ y end

--- A solve starts with every voltage at 0, where a quotient must still be finite.
---@param a any
---@param b any
---@return any
local function quotient(a, b) return a / (type(b) == "number" and b or b + 1e-32) end

--- Rounding has no derivative to offer, so it takes constants only.
---@param f fun(...: number): number
---@return function
local function on_constants(f)
  return function(x, y)
    if type(x) ~= "number" or (y and type(y) ~= "number") then check.fail("only a constant can be rounded") end
    return f(x, y) + 0.0
  end
end

---@param x number
---@return number
local function whole_part(x) return x < 0 and -(-x // 1) or x // 1 end

---@type table<string, spice.Operation>
local BINARY = {
  ["||"] = { precedence = 1, meaning = function(a, b) return where(abs(a) + abs(b), 1.0, 0.0) end },
  ["&&"] = { precedence = 2, meaning = function(a, b) return where(m.min(abs(a), abs(b)), 1.0, 0.0) end },
  ["=="] = { precedence = 3, meaning = function(a, b) return where(abs(a - b), 0.0, 1.0) end },
  ["!="] = { precedence = 3, meaning = function(a, b) return where(abs(a - b), 1.0, 0.0) end },
  [">"] = { precedence = 4, meaning = function(a, b) return where(a - b, 1.0, 0.0) end },
  ["<"] = { precedence = 4, meaning = function(a, b) return where(b - a, 1.0, 0.0) end },
  [">="] = { precedence = 4, meaning = function(a, b) return where(b - a, 0.0, 1.0) end },
  ["<="] = { precedence = 4, meaning = function(a, b) return where(a - b, 0.0, 1.0) end },
  ["+"] = { precedence = 5, meaning = function(a, b) return a + b end, of_time = time.add },
  ["-"] = { precedence = 5, meaning = function(a, b) return a - b end, of_time = time.subtract },
  ["*"] = { precedence = 6, meaning = function(a, b) return a * b end, of_time = time.multiply },
  ["/"] = { precedence = 6, meaning = quotient, of_time = time.divide },
  ["%"] = { precedence = 6, meaning = on_constants(math.fmod) },
  ["\\"] = { precedence = 6, meaning = on_constants(function(a, b) return whole_part(a / b) end) },
  ["^"] = { precedence = 7, meaning = power },
}
for spelling, usual in pairs { ["<>"] = "!=", ["**"] = "^", ["&"] = "&&", ["|"] = "||" } do
  BINARY[spelling] = BINARY[usual]
end
operations.BINARY = BINARY

---@type table<string, spice.Operation>
operations.UNARY = {
  ["-"] = { meaning = function(x) return -x end, of_time = time.negate },
  ["!"] = { meaning = function(x) return where(abs(x), 0.0, 1.0) end },
}
operations.UNARY["~"] = operations.UNARY["!"]

--- Straight lines through the points x1, y1, x2, y2, ..., continued beyond the ends.
---@param x any
---@param ... number
---@return any
local function pwl(x, ...)
  local p = { ... }
  if #p < 4 or #p % 2 == 1 then check.fail("a table of points needs at least two pairs of numbers") end
  local y
  for k = 1, #p - 3, 2 do
    if check.number(p[k + 2], "a table's point") <= check.number(p[k], "a table's point") then
      check.fail("a table's points must rise")
    end
    local line = p[k + 1] + (x - p[k]) * ((p[k + 3] - p[k + 1]) / (p[k + 2] - p[k]))
    y = y and where(x - p[k], line, y) or line
  end
  return y
end

--- The middle one of three values.
---@param x any
---@param a any
---@param b any
---@return any
local function clamp(x, a, b) return m.min(m.max(x, m.min(a, b)), m.max(a, b)) end

--- The same lines, level beyond the ends.
---@param x any
---@param ... number
---@return any
local function level_pwl(x, ...)
  local p = { ... }
  return pwl(#p >= 4 and clamp(x, p[1], p[#p - 1]) or x, ...)
end

--- LTspice's minimum of x and `top`, rounded by an exponential from `margin` below the top.
---@param x any
---@param top any
---@param margin any
---@return any
local function soft_minimum(x, top, margin)
  local beyond = x - (top - margin)
  return where(beyond, top - margin * m.exp(-m.max(beyond, 0.0) / margin), x)
end

---@type table<string, spice.Operation>
local FUNCTIONS = {
  atan2 = { arguments = 2, meaning = m.atan2 },
  buf = { arguments = 1, meaning = function(x) return where(x - 0.5, 1.0, 0.0) end },
  ceil = { arguments = 1, meaning = on_constants(function(x) return -(-x // 1) end) },
  cos = { arguments = 1, meaning = m.cos, of_time = time.cos },
  dnlim = { arguments = 3, meaning = function(x, bottom, margin) return -soft_minimum(-x, -bottom, margin) end },
  floor = { arguments = 1, meaning = on_constants(function(x) return x // 1 end) },
  hypot = { arguments = 2, meaning = m.hypot },
  int = { arguments = 1, meaning = on_constants(whole_part) },
  inv = { arguments = 1, meaning = function(x) return where(x - 0.5, 0.0, 1.0) end },
  limit = { arguments = 3, meaning = clamp },
  max = { arguments = 2, meaning = m.max },
  min = { arguments = 2, meaning = m.min },
  nint = { arguments = 1, meaning = on_constants(function(x) return x % 2 == 0.5 and x // 1 or (x + 0.5) // 1 end) },
  pow = { arguments = 2, meaning = m.pow, in_source = power },
  pwl = { meaning = pwl },
  pwr = { arguments = 2, meaning = power, in_source = signed_power },
  pwrs = { arguments = 2, meaning = signed_power },
  round = { arguments = 1, meaning = on_constants(function(x) return whole_part(x + (x < 0 and -0.5 or 0.5)) end) },
  sin = { arguments = 1, meaning = m.sin, of_time = time.sin },
  sqr = { arguments = 1, meaning = function(x) return x * x end },
  table = { meaning = level_pwl },
  ternary_fcn = { arguments = 3, meaning = function(test, yes, no) return where(abs(test), yes, no) end },
  u = { arguments = 1, meaning = function(x) return (1 + m.sign(x)) / 2 end },
  u2 = { arguments = 1, meaning = function(x) return clamp(x, 0.0, 1.0) end },
  uplim = { arguments = 3, meaning = soft_minimum },
  uramp = { arguments = 1, meaning = function(x) return m.max(x, 0.0) end },
}
for name in ("abs sign sqrt exp log log10 tan asin acos atan sinh cosh tanh asinh acosh atanh"):gmatch "%S+" do
  FUNCTIONS[name] = { arguments = 1, meaning = m[name] }
end
for name, symbol in pairs { eq0 = "==", ne0 = "!=", gt0 = ">", lt0 = "<", ge0 = ">=", le0 = "<=" } do
  FUNCTIONS[name] = { arguments = 1, meaning = function(x) return BINARY[symbol].meaning(x, 0.0) end }
end
for spelling, usual in pairs { arctan = "atan", ln = "log", sgn = "sign", stp = "u", tbl = "table" } do
  FUNCTIONS[spelling] = FUNCTIONS[usual]
end
operations.FUNCTIONS = FUNCTIONS

return operations
