-- Exact derivatives, recorded as further steps by the chain rule. What is always zero is never computed.
local Tape = require "luadyne.model.formula.tape"
local m = require "luadyne.data.math"
local symbol = require "luadyne.model.formula.symbol"

local derivative = {}

--- a b, where either being zero makes it zero: sqrt(max(x, 0)) is flat for x < 0, although sqrt is vertical at 0.
---@param a table a symbolic operand
---@param b any
---@return table
local function chain(a, b) return getmetatable(a).__apply("chain", a, b) end

-- For y = operation(a, b), the derivatives of y by a and by b.
---@type table<string, fun(y: table, a: table, b: table): any, any>
local PARTIALS = {
  div = function(y, _, b) return 1 / b, -y * (1 / b) end,
  pow = function(y, a, b) return chain(b, chain(y, 1 / a)), chain(y, m.log(a)) end,
  atan2 = function(_, a, b) return b / (a * a + b * b), -a / (a * a + b * b) end,
  hypot = function(y, a, b) return chain(a, 1 / y), chain(b, 1 / y) end,
  abs = function(_, a) return m.where(a, 1, -1) end,
  sign = function() return 0 end,
  sqrt = function(y) return 0.5 / y end,
  exp = function(y) return y end,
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

-- For the commonest operations and those that select: the step for dy, from the operands and their derivatives.
---@type table<string, fun(tape: ld.Tape, step: table, da: integer, db: integer, dc: integer): integer>
local DIRECT = {}

function DIRECT.add(tape, _, da, db) return tape:apply("add", da, db) end

function DIRECT.sub(tape, _, da, db) return tape:apply("sub", da, db) end

function DIRECT.mul(tape, step, da, db)
  return tape:apply("add", tape:apply("chain", da, step[3]), tape:apply("chain", step[2], db))
end

function DIRECT.where(tape, step, _, db, dc) return tape:apply("where", step[2], db, dc) end

function DIRECT.max(tape, step, da, db) return tape:apply("where", tape:apply("sub", step[2], step[3]), da, db) end

function DIRECT.min(tape, step, da, db) return tape:apply("where", tape:apply("sub", step[2], step[3]), db, da) end

DIRECT.chain = DIRECT.mul

--- The steps that a step depends on, and its partial derivative by each.
---@param tape ld.Tape
---@param s integer
---@return integer[] operands
---@return integer[] partials
local function partials_of(tape, s)
  local step, partials = tape.steps[s], {}
  if step[1] == "result" then
    local call = tape.steps[step[2]]
    local model = call[2]
    for i = 1, model.inputs do
      partials[i] = tape:append { "result", step[2], model.outputs + (step[3] - 1) * model.inputs + i }
    end
    return { table.unpack(call, 3) }, partials
  end
  local b = step[3] and symbol.new(tape, step[3])
  for k, partial in ipairs { PARTIALS[step[1]](symbol.new(tape, s), symbol.new(tape, step[2]), b) } do
    partials[k] = symbol.step(tape, partial)
  end
  return { step[2], step[3] }, partials
end

--- Appends the derivatives of the outputs.
---@param tape ld.Tape
---@param outputs integer[]
---@return table<integer, integer> steps at (o - 1) * inputs + i; absent where the derivative is zero
function derivative.of(tape, outputs)
  local needed, by_input, found = Tape.last_uses(tape.steps, outputs), {}, {}
  local count, zero = #tape.steps, tape:constant(0)
  for i = 1, tape.inputs do
    by_input[i] = { [i] = tape:constant(1) }
  end
  for s = tape.inputs + 1, count do
    local step = tape.steps[s]
    local direct = DIRECT[step[1]]
    if needed[s] and direct then
      for _, d in ipairs(by_input) do
        local da, db, dc = d[step[2]], d[step[3]], d[step[4]]
        local result = (da or db or dc) and direct(tape, step, da or zero, db or zero, dc or zero)
        d[s] = result ~= zero and result or nil
      end
    elseif needed[s] and step[1] ~= "constant" and step[1] ~= "call" then
      local operands, partials = partials_of(tape, s)
      for _, d in ipairs(by_input) do
        local sum = zero
        for k, operand in ipairs(operands) do
          if d[operand] then sum = tape:apply("add", sum, tape:apply("chain", partials[k], d[operand])) end
        end
        d[s] = sum ~= zero and sum or nil
      end
    end
  end
  for o, output in ipairs(outputs) do
    for i, d in ipairs(by_input) do
      found[(o - 1) * tape.inputs + i] = d[output]
    end
  end
  return found
end

return derivative
