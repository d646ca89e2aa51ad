-- Turns a program into a C kernel: adds derivatives, and gives each step a register.
local Tape = require "luadyne.model.formula.tape"
local core = require "luadyne.core.formula"
local derivative = require "luadyne.model.formula.derivative"
local model = require "luadyne.model"

local compile = {}

--- Writes the needed steps for luadyne.core.formula, reusing a register once its value has had its last use.
---@param tape ld.Tape
---@param last_use table<integer, number>
---@param value_steps integer how many of the tape's steps serve the values
---@return table code
---@return table<integer, integer> registers
local function allocate(tape, last_use, value_steps)
  local code = { constants = {}, steps = {}, kernels = {}, arguments = {}, value_steps = 0 }
  local register, free, reusable, count = {}, {}, {}, 0
  for s, step in ipairs(tape.steps) do
    if step[1] == "input" or (step[1] == "constant" and last_use[s]) then
      register[s], count = count, count + 1
      code.constants[#code.constants + 1] = tape.values[s]
    end
  end
  for s, step in ipairs(tape.steps) do
    if step[1] == "result" and last_use[s] then
      register[s] = register[step[2]] + step[3] - 1
    elseif last_use[s] and not register[s] then
      local a, b, c = register[step[2]], register[step[3]], register[step[4]]
      if step[1] == "call" then
        local arguments = {}
        for k = 3, #step do
          arguments[k - 2] = register[step[k]]
        end
        a, b, c = #code.kernels, 0, 0
        code.kernels[a + 1], code.arguments[a + 1] = model.kernel(step[2]), arguments
        register[s], count = count, count + step[2].outputs * (1 + step[2].inputs)
      else
        register[s], reusable[s] = table.remove(free) or count, true
        count = math.max(count, register[s] + 1)
      end
      table.move({ core.codes[step[1]], register[s], a, b or 0, c or 0 }, 1, 5, #code.steps + 1, code.steps)
      if s <= value_steps then code.value_steps = #code.steps // 5 end
      local from, to = Tape.operands(step)
      for k = from, to do
        local operand = step[k]
        if last_use[operand] == s and reusable[operand] then
          free[#free + 1], reusable[operand] = register[operand], false
        end
      end
    end
  end
  code.registers = count
  return code, register
end

---@param program ld.Program
---@param tangent? boolean whether a series that it calls goes on along its tangent beyond its range
---@return userdata
function compile.kernel(program, tangent)
  local tape, inputs = Tape.new(program.inputs), {}
  for i = 1, program.inputs do
    inputs[i] = i
  end
  local roots = tape:replay(program, inputs)
  local outputs, value_steps = #roots, #tape.steps
  for d, step in pairs(derivative.of(tape, roots)) do
    roots[outputs + d] = step
  end
  local code, register = allocate(tape, Tape.last_uses(tape.steps, roots), value_steps)
  code.inputs, code.outputs, code.results = program.inputs, outputs, {}
  code.tangent = tangent and 1 or 0
  for r = 1, outputs * (1 + program.inputs) do
    code.results[r] = register[roots[r]] or -1
  end
  return core.kernel(code)
end

return compile
