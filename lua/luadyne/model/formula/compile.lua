-- Turns a program into a C kernel: adds limiters and derivatives, and gives each step a register.
local Tape = require "luadyne.model.formula.tape"
local core = require "luadyne.core.formula"
local derivative = require "luadyne.model.formula.derivative"
local model = require "luadyne.model"

local compile = {}

local STEEP_CURRENT = 0.01 -- amperes; where a junction's conductance reaches the order of a siemens
-- An exponential under one of these is not steep, as in log(1 + exp(u)).
local TAMING = { log = true, log1p = true, log10 = true, tanh = true, atan = true, asinh = true }

--- Stand-ins that let Newton's method limit each exponential. How far one may go freely depends on the constants
--- that scale it on its way to a current, so those are followed back from the outputs.
---@param program ld.Program
---@param currents table<integer, boolean> the outputs that are currents
---@return table<integer, function> stand_ins
---@return integer count
local function limiters(program, currents)
  local steps, gain, stand_ins, count = program.steps, {}, {}, 0
  for o, s in ipairs(program.outputs) do
    gain[s] = math.max(gain[s] or 0, currents[o] and 1 or 1e9) -- a charge, as if at 160 MHz
  end
  for s = #steps, 1, -1 do
    local step, own = steps[s], gain[s] or 0
    local scale = step[1] == "mul" and steps[step[2]][1] == "constant" and math.abs(steps[step[2]][2]) or 1
    if TAMING[step[1]] then scale = 0 end
    local from, to = Tape.operands(step)
    for k = step[1] == "where" and 3 or from, step[1] == "div" and 2 or to do
      gain[step[k]] = math.max(gain[step[k]] or 0, own * scale)
    end
    if (step[1] == "exp" or step[1] == "expm1") and own > 0 then
      local limiter, steep = count, math.max(math.log(STEEP_CURRENT / own), 2)
      count = count + 1
      stand_ins[s] = function(tape, argument)
        local excess = tape:append { "excess", argument, tape:constant(steep), limiter = limiter }
        local allowed = tape:apply("sub", argument, excess)
        return tape:apply("add", tape:apply(step[1], allowed), tape:apply("chain", tape:apply("exp", allowed), excess))
      end
    end
  end
  return stand_ins, count
end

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
      if step.limiter then
        b, c = step.limiter, b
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
---@param currents? table<integer, boolean> for a device's law: which outputs are currents
---@return userdata
function compile.kernel(program, currents)
  local tape, inputs, stand_ins, limiter_count = Tape.new(program.inputs), {}, nil, 0
  for i = 1, program.inputs do
    inputs[i] = i
  end
  if currents then
    stand_ins, limiter_count = limiters(program, currents)
  end
  local roots = tape:replay(program, inputs, stand_ins)
  local outputs, value_steps = #roots, #tape.steps
  for d, step in pairs(derivative.of(tape, roots)) do
    roots[outputs + d] = step
  end
  local code, register = allocate(tape, Tape.last_uses(tape.steps, roots), value_steps)
  code.inputs, code.outputs, code.limiters, code.results = program.inputs, outputs, limiter_count, {}
  code.tangent = currents and 1 or 0
  for r = 1, outputs * (1 + program.inputs) do
    code.results[r] = register[roots[r]] or -1
  end
  return core.kernel(code)
end

return compile
