-- The derivative of each elementary operation by each of its operands.
local m = require "luadyne.data.math"
local symbol = require "luadyne.model.formula.symbol"

local partials = {}

--- The operations whose slope can be infinite where their value is finite.
partials.VERTICAL = { sqrt = true, pow = true, asin = true, acos = true, acosh = true }

--- a b, where either being zero makes it zero: sqrt(max(x, 0)) is flat for x < 0, although sqrt is vertical at 0.
---@param a table a symbolic operand
---@param b any
---@return table
local function chain(a, b) return getmetatable(a).__apply("chain", a, b) end

-- For y = operation(a, b), the derivatives of y by a and by b.
---@type table<string, fun(y: table, a: table, b: table): any, any>
local PARTIALS = {
  pow = function(y, a, b) return chain(b, chain(y, 1 / a)), chain(y, m.log(a)) end,
  atan2 = function(_, a, b) return b / (a * a + b * b), -a / (a * a + b * b) end,
  hypot = function(y, a, b) return chain(a, 1 / y), chain(b, 1 / y) end,
  abs = function(_, a) return m.where(a, 1, -1) end,
  sqrt = function(y) return 0.5 / y end,
  expm1 = function(_, a) return m.exp(a) end,
  log = function(_, a) return 1 / a end,
  log1p = function(_, a) return 1 / (1 + a) end,
  log10 = function(_, a) return 1 / math.log(10) / a end,
  sin = function(_, a) return m.cos(a) end,
  cos = function(_, a) return -m.sin(a) end,
  tan = function(y) return 1 + y * y end,
  asin = function(_, a) return (1 - a * a) ^ -0.5 end,
  acos = function(_, a) return -(1 - a * a) ^ -0.5 end,
  atan = function(_, a) return 1 / (1 + a * a) end,
  sinh = function(_, a) return m.cosh(a) end,
  cosh = function(_, a) return m.sinh(a) end,
  tanh = function(y) return 1 - y * y end,
  asinh = function(_, a) return (a * a + 1) ^ -0.5 end,
  acosh = function(_, a) return (a * a - 1) ^ -0.5 end,
  atanh = function(_, a) return 1 / (1 - a * a) end,
}

--- The weight where a step is positive, or else where it is not; and zero elsewhere.
---@param tape ld.Tape
---@param condition integer
---@param positive boolean
---@param weight integer
---@return integer
local function only_where(tape, condition, positive, weight)
  if positive then return tape:apply("where", condition, weight, tape:constant(0)) end
  return tape:apply("where", condition, tape:constant(0), weight)
end

-- The commonest operations and those that select work on steps, as partials.weigh does.
---@type table<string, function>
local DIRECT = {}

function DIRECT.add(_, _, weight) return weight end

function DIRECT.sub(tape, which, weight) return which == 1 and weight or tape:apply("unm", weight) end

function DIRECT.unm(tape, _, weight) return tape:apply("unm", weight) end

function DIRECT.mul(tape, which, weight, _, a, b) return tape:apply("chain", weight, which == 1 and b or a) end

function DIRECT.div(tape, which, weight, y, _, b)
  local share = tape:apply("chain", weight, tape:apply("div", tape:constant(1), b))
  return which == 1 and share or tape:apply("unm", tape:apply("chain", share, y))
end

function DIRECT.exp(tape, _, weight, y) return tape:apply("chain", weight, y) end

function DIRECT.where(tape, which, weight, _, a) return which > 1 and only_where(tape, a, which == 2, weight) or nil end

function DIRECT.max(tape, which, weight, _, a, b) return only_where(tape, tape:apply("sub", a, b), which == 1, weight) end

function DIRECT.min(tape, which, weight, _, a, b) return only_where(tape, tape:apply("sub", a, b), which == 2, weight) end

function DIRECT.sign() end

DIRECT.floor = DIRECT.sign
DIRECT.chain = DIRECT.mul

--- A weight times the derivative of y = operation(a, b, ...) by one of its operands; nil if that is always zero.
---@param tape ld.Tape
---@param operation string
---@param which integer the operand's position
---@param weight integer
---@param y integer
---@param a integer
---@param b? integer
---@return integer?
function partials.weigh(tape, operation, which, weight, y, a, b)
  local direct = DIRECT[operation]
  if direct then return direct(tape, which, weight, y, a, b) end
  local partial =
    select(which, PARTIALS[operation](symbol.new(tape, y), symbol.new(tape, a), b and symbol.new(tape, b)))
  return tape:apply("chain", weight, symbol.step(tape, partial))
end

return partials
