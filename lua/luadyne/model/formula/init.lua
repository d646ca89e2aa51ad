-- Formulas: Lua functions recorded once, and evaluated with their derivatives in C.
local Tape = require "luadyne.model.formula.tape"
local arrays = require "luadyne.core.array"
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local compile = require "luadyne.model.formula.compile"
local limits = require "luadyne.base.limits"
local loop = require "luadyne.model.formula.loop"
local model = require "luadyne.model"
local symbol = require "luadyne.model.formula.symbol"

local formula = {}

local Formula = model.define "formula"

--- The recorded steps; see luadyne.model.formula.tape. They must not be changed.
---@param value ld.Model
---@return ld.Program
function formula.program(value) return class.state(value, Formula, "the formula").program end
Formula.program_of = formula.program -- a law that calls a formula takes over its steps

---@param program ld.Program
---@return ld.Model
function formula.of_program(program) return model.new(Formula, { program = program, kernel = compile.kernel(program) }) end

--- Records a function or a model.
---@param law function|ld.Model
---@param inputs integer
---@return ld.Program
function formula.trace(law, inputs)
  local tape, steps, arguments = Tape.new(inputs), {}, {}
  for i = 1, inputs do
    steps[i] = i
    arguments[i] = symbol.new(tape, i)
  end
  local outputs = table.pack(symbol.run(law, table.unpack(arguments)))
  for o = 1, math.max(check.integer(outputs.n, 0, limits.inputs, "the number of results"), 1) do
    outputs[o] = symbol.step(tape, outputs[o], "the formula's result")
  end
  return Tape.program(tape.steps, steps, outputs)
end

--- `model = ld.formula(f, inputs)`
---
--- Makes a model of a Lua function. The function runs once, on symbolic operands that record what is done to them,
--- so it may use arithmetic, `ld.math` and other models, but not `if` or a comparison on its arguments: write
--- `ld.math.where`. Lua lets no library see `x == 0` or `if x`, so those two are false and true without an error.
---
--- ```lua
--- local f = ld.formula(function(vgs, vds) return 0.03 * (1 + ld.math.tanh(vgs)) * ld.math.tanh(2 * vds) end)
--- print(f(0, ld.linspace(0, 2, 5)))
--- ```
---@param f function
---@param inputs? integer by default the function's number of parameters
---@return ld.Model
function formula.new(f, inputs)
  check.is(f, "function", "the formula")
  if inputs == nil then inputs = debug.getinfo(f, "u").nparams end
  return formula.of_program(formula.trace(f, check.integer(inputs, 1, limits.inputs, "the number of inputs")))
end

--- A program from a file, checked step by step.
---@param saved any
---@param least_outputs integer
---@param most? integer of its inputs, and of its outputs
---@return ld.Program
function formula.check_program(saved, least_outputs, most)
  most = most or limits.inputs
  check.options(saved, { "inputs", "steps", "outputs" }, "a saved formula")
  local inputs, steps = check.integer(saved.inputs, 0, most, "inputs"), check.list(saved.steps, "steps")
  check.integer(#steps, inputs, limits.formula_steps, "the number of steps")
  local program = { inputs = inputs, steps = {}, outputs = {} }
  local function value_at(s, before)
    s = check.integer(s, 1, before - 1, "a step's operand")
    return steps[s][1] ~= "call" and s or check.fail("step %d is a call, not a value", s)
  end
  for s, given in ipairs(steps) do
    local step = { table.unpack(check.list(given, "a step"), 1, math.min(#given, limits.loop_variables + 3)) }
    local kind = step[1]
    local length
    if s <= inputs then
      length = kind == "input" and step[2] == s and 2
    elseif kind == "constant" then
      length = type(step[2]) == "number" and 2
    elseif kind == "call" then
      local is_callable = loop.body(step[2]) or (model.is(step[2]) and not getmetatable(step[2]).program_of)
      length = is_callable and 2 + step[2].inputs
    elseif kind == "result" then
      step[2] = check.integer(step[2], 1, s - 1, "a result's call")
      length = steps[step[2]][1] == "call" and 3
      step[3] = length and check.integer(step[3], 1, steps[step[2]][2].outputs, "a result's number")
    else
      length = arrays.operands[kind] and 1 + arrays.operands[kind]
    end
    if #step ~= length then check.fail("step %d of a saved formula is malformed", s) end
    local from, to = Tape.operands(step)
    for k = from, kind == "result" and 0 or to do
      step[k] = value_at(step[k], s)
    end
    program.steps[s] = step
  end
  for o = 1, check.integer(#check.list(saved.outputs, "outputs"), least_outputs, most, "the number of outputs") do
    program.outputs[o] = value_at(saved.outputs[o], #steps + 1)
  end
  return program
end

function Formula.__tostring(self)
  local program = formula.program(self)
  return ("formula from %d input(s) to %d output(s), in %d steps"):format(self.inputs, self.outputs, #program.steps)
end

class.saved_as(
  Formula,
  "formula",
  function(value) return class.copy(formula.program(value)) end,
  function(saved) return formula.of_program(formula.check_program(saved, 1)) end
)

return formula
