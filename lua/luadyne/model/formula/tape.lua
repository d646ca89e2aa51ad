-- A tape records an expression as numbered steps. Equal steps are kept once, and constants are folded.
--
-- A step is { "input", i }, { "constant", value }, { operation, step... }, { "call", model, step... }, or
-- { "result", call, n } for a call's nth result: its outputs, and then each one's derivative by each input.
local arrays = require "luadyne.core.array"
local check = require "luadyne.base.check"
local codes = require("luadyne.core.formula").codes
local limits = require "luadyne.base.limits"

---@class ld.Tape
---@field steps table[]
---@field values table<integer, number> the constants' values, by step
local Tape = {}
Tape.__index = Tape

---@class ld.Program
---@field inputs integer which are also the first steps
---@field steps table[]
---@field outputs integer[]

---@param inputs integer
---@return ld.Tape
function Tape.new(inputs)
  local steps = {}
  for i = 1, inputs do
    steps[i] = { "input", i }
  end
  return setmetatable({ inputs = inputs, steps = steps, values = {}, constants = {}, known = {} }, Tape)
end

-- The operands of other steps are all that follows the operation.
local FIRST_OPERAND, LAST_OPERAND = { call = 3 }, { input = 0, constant = 0, result = 2 }

--- The positions in a step of the steps that it uses.
---@param step table
---@return integer first
---@return integer last
function Tape.operands(step)
  local kind = step[1]
  return FIRST_OPERAND[kind] or 2, LAST_OPERAND[kind] or #step
end

---@param step table
---@return integer
function Tape:append(step)
  local number = #self.steps + 1
  if number > limits.formula_steps then
    check.fail("a formula is limited to %d steps, with its derivatives", limits.formula_steps)
  end
  self.steps[number] = step
  return number
end

---@param value number
---@return integer
function Tape:constant(value)
  local key = value == value and value or "NaN"
  local number = self.constants[key]
  if not number then
    number = self:append { "constant", value + 0.0 }
    self.constants[key] = number
    self.values[number] = value + 0.0
  end
  return number
end

-- Each gives a simpler step for its operation, or nothing. x and y are the operands' values, if they are constants.
---@type table<string, fun(tape: ld.Tape, a: integer, b: integer, x: number?, y: number?, c: integer?): integer?>
local SIMPLIFY = {}

function SIMPLIFY.add(_, a, b, x, y) return x == 0 and b or y == 0 and a or nil end

function SIMPLIFY.sub(tape, a, b, x, y) return y == 0 and a or x == 0 and tape:apply("unm", b) or nil end

function SIMPLIFY.unm(tape, a) return tape:apply("mul", tape:constant(-1), a) end

function SIMPLIFY.mul(tape, a, b, x, y)
  if y then return tape:apply("mul", b, a) end
  if x == 0 or x == 1 then return x == 0 and a or b end
  local inner = tape.steps[b]
  local product = x and inner[1] == "mul" and tape.values[inner[2]] and x * tape.values[inner[2]]
  if product and product ~= 0 and product * 0 == 0 then return tape:apply("mul", tape:constant(product), inner[3]) end
end

function SIMPLIFY.chain(tape, a, b, x, y) return (x or y) and tape:apply("mul", a, b) end

function SIMPLIFY.div(tape, a, _, _, y) return y and y ~= 0 and tape:apply("mul", tape:constant(1 / y), a) or nil end

function SIMPLIFY.where(tape, a, b, x, _, c)
  if b == c or (x and x > 0) then return b end
  if x and x <= 0 then return c end
  local yes, no = tape.steps[b], tape.steps[c]
  if yes[1] == "where" and yes[2] == a then return tape:apply("where", a, yes[3], c) end
  if no[1] == "where" and no[2] == a then return tape:apply("where", a, b, no[4]) end
end

function SIMPLIFY.pow(tape, a, _, _, y)
  if not y or math.abs(y) > 64 or (y % 1 ~= 0 and math.abs(y) ~= 0.5) then return end
  if y < 0 then return tape:apply("div", tape:constant(1), tape:apply("pow", a, tape:constant(-y))) end
  if y <= 1 then return y == 0 and tape:constant(1) or y == 1 and a or tape:apply("sqrt", a) end
  local half = tape:apply("pow", a, tape:constant(y // 2))
  local even = tape:apply("mul", half, half)
  return y % 2 == 0 and even or tape:apply("mul", even, a)
end

---@param operation string
---@param a integer
---@param b? integer
---@param c? integer
---@return integer
function Tape:apply(operation, a, b, c)
  local key = codes[operation] | a << 6 | (b or 0) << 25 | (c or 0) << 44
  local number = self.known[key]
  if number then return number end
  local values, simplify = self.values, SIMPLIFY[operation]
  local x, y = values[a], values[b]
  if x and (y or not b) and (not c or values[c]) then
    number = self:constant(arrays.apply(operation, x, y, values[c]))
  else
    number = simplify and simplify(self, a, b, x, y, c) or self:append { operation, a, b, c }
  end
  self.known[key] = number
  return number
end

--- Calls a fitted model or a loop; its outputs are the steps that follow the one returned.
---@param model ld.Model
---@param arguments integer[]
---@return integer
function Tape:call(model, arguments)
  local key = ("%p %s"):format(model, table.concat(arguments, " "))
  if not self.known[key] then
    self.known[key] = self:append { "call", model, table.unpack(arguments) }
    for o = 1, model.outputs do
      self:append { "result", self.known[key], o }
    end
  end
  return self.known[key]
end

--- Records a program on the given arguments.
---@param program ld.Program
---@param arguments integer[]
---@return integer[] outputs
function Tape:replay(program, arguments)
  local new, outputs = {}, {}
  for s, step in ipairs(program.steps) do
    local kind = step[1]
    if kind == "input" then
      new[s] = arguments[step[2]]
    elseif kind == "constant" then
      new[s] = self:constant(step[2])
    elseif kind == "result" then
      new[s] = new[step[2]] + step[3]
    elseif kind == "call" then
      local passed = {}
      for k = 3, #step do
        passed[k - 2] = new[step[k]]
      end
      new[s] = self:call(step[2], passed)
    else
      new[s] = self:apply(kind, new[step[2]], new[step[3]], new[step[4]])
    end
  end
  for o, s in ipairs(program.outputs) do
    outputs[o] = new[s]
  end
  return outputs
end

--- For each step that the roots need, the last step that uses it; the roots are needed to the end.
---@param steps table[]
---@param roots table<any, integer>
---@return table<integer, number|false>
function Tape.last_uses(steps, roots)
  local last = {}
  for s = 1, #steps do -- filled in order, a table is an array, which is faster
    last[s] = false
  end
  for _, root in pairs(roots) do
    last[root] = math.huge
  end
  for s = #steps, 1, -1 do
    if last[s] then
      local step = steps[s]
      for k = FIRST_OPERAND[step[1]] or 2, LAST_OPERAND[step[1]] or #step do
        local operand = step[k]
        if not last[operand] then last[operand] = s end
      end
    end
  end
  return last
end

--- The steps that some outputs need, renumbered, with the inputs first and in the given order.
---@param steps table[]
---@param inputs integer[] the input steps
---@param outputs integer[]
---@return ld.Program
function Tape.program(steps, inputs, outputs)
  local program, new = { inputs = #inputs, steps = {}, outputs = {} }, {}
  for i, s in ipairs(inputs) do
    program.steps[i] = { "input", i }
    new[s] = i
  end
  local needed = Tape.last_uses(steps, outputs)
  for s = 1, #steps do
    local step = steps[s]
    if (needed[s] or step[1] == "result" and needed[step[2]]) and not new[s] then
      local copy = { table.unpack(step) }
      for k = FIRST_OPERAND[step[1]] or 2, LAST_OPERAND[step[1]] or #step do
        copy[k] = new[step[k]]
      end
      new[s] = #program.steps + 1
      program.steps[new[s]] = copy
    end
  end
  for o, s in ipairs(outputs) do
    program.outputs[o] = new[s]
  end
  return program
end

return Tape
