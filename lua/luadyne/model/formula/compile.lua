-- Turns a program into a C kernel: adds derivatives, and gives each step a register.
local Tape = require "luadyne.model.formula.tape"
local core = require "luadyne.core.formula"
local derivative = require "luadyne.model.formula.derivative"
local limits = require "luadyne.base.limits"
local loop = require "luadyne.model.formula.loop"
local model = require "luadyne.model"

local compile = {}

local CODES = core.codes

-- The operations that can take a constant first or second operand as a number, and so save a register.
local WITH_NUMBER = { add = "shift", mul = "scale", chain_add = "scale_add" }

--- The operation and the operands that a kernel runs for a step, and the number that it takes if any.
---@param steps table[]
---@param step table
---@return string operation
---@return integer? a
---@return integer? b
---@return integer? c
---@return number? number
local function fuse(steps, step)
  local kind, a, b, c = step[1], step[2], step[3], step[4]
  local fused = WITH_NUMBER[kind]
  if fused and steps[a][1] == "constant" then return fused, b, c, nil, steps[a][2] end
  if fused and steps[b][1] == "constant" then return fused, a, c, nil, steps[b][2] end
  if kind == "sub" and steps[b][1] == "constant" then return "shift", a, nil, nil, -steps[b][2] end
  return kind, a, b, c
end

--- Writes the steps that the roots need as an ld_code, reusing a register once its value has had its last use.
---@param steps table[] the inputs first
---@param inputs integer
---@param roots table<integer, integer> the step of each result that is not zero
---@param results integer
---@param options { derivatives: boolean?, tangent: boolean? } for the models called
---@return table
local function allocate(steps, inputs, roots, results, options)
  local code = { numbers = {}, calls = {}, results = {}, steps = {}, registers = inputs }
  local last_use, register, free, reusable, body = Tape.last_uses(steps, roots), {}, {}, {}, {}
  for s = 1, #steps do
    register[s] = s <= inputs and s - 1
    reusable[s] = false
  end
  local function fresh(count)
    code.registers = code.registers + count
    return code.registers - count
  end
  local function write(list, operation, result, a, b, c, number)
    local at = #list
    if number then
      c = #code.numbers
      code.numbers[c + 1] = number
    end
    list[at + 1] = CODES[operation]
    list[at + 2] = result
    list[at + 3] = a
    list[at + 4] = b
    list[at + 5] = c
  end
  local function read(operand, s) -- a constant gets its register when it is first read
    if not operand then return 0 end
    if not register[operand] then
      register[operand] = fresh(1)
      write(code.steps, "constant", register[operand], 0, 0, 0, steps[operand][2])
    elseif last_use[operand] == s and reusable[operand] then
      free[#free + 1] = register[operand]
      reusable[operand] = false
    end
    return register[operand]
  end

  for s = inputs + 1, #steps do
    local step = steps[s]
    local kind = last_use[s] and step[1]
    if kind == "result" then
      register[s] = register[step[2]] + step[3] - 1
    elseif kind == "call" then
      local called, repeated = step[2], loop.body(step[2])
      local call = { arguments = {}, derivatives = options.derivatives and not repeated }
      call.kernel = repeated and compile.loop(repeated, options.tangent) or model.kernel(called)
      register[s] = fresh(called.outputs * (call.derivatives and 1 + called.inputs or 1))
      for k = 3, #step do
        call.arguments[k - 2] = read(step[k], s)
      end
      write(body, "call", register[s], #code.calls, 0, 0)
      table.insert(code.calls, call)
    elseif kind and kind ~= "constant" then
      local operation, a, b, c, number = fuse(steps, step)
      register[s] = table.remove(free) or fresh(1)
      reusable[s] = true
      write(body, operation, register[s], read(a, s), read(b, s), read(c, s), number)
    end
  end
  for r = 1, results do
    code.results[r] = roots[r] and read(roots[r]) or -1
  end
  code.constant_steps = #code.steps // 5
  table.move(body, 1, #body, #code.steps + 1, code.steps)
  return code
end

--- The fields of an ld_formula that gives a program's values.
---@param program ld.Program
---@param tangent? boolean
---@return table
local function with_values(program, tangent)
  local inputs, outputs = program.inputs, #program.outputs
  local values = allocate(program.steps, inputs, program.outputs, outputs, { tangent = tangent })
  return { inputs = inputs, outputs = outputs, values = values, tangent = tangent, most_turns = 0 }
end

--- A kernel without derivatives.
---@param program ld.Program
---@return userdata
function compile.values(program) return core.kernel(with_values(program)) end

---@param body ld.Program
---@param tangent? boolean
---@return userdata
function compile.loop(body, tangent)
  local fields = with_values(body, tangent)
  fields.most_turns = limits.loop_turns
  return core.kernel(fields)
end

--- The fields of the ld_formula for a program.
---@param program ld.Program
---@param tangent? boolean whether a series that it calls goes on along its tangent beyond its range
---@return table
function compile.code(program, tangent)
  local fields, inputs, outputs = with_values(program, tangent), program.inputs, #program.outputs
  local tape, arguments, units = Tape.new(inputs), {}, {}
  for i = 1, inputs do
    arguments[i] = i
    units[i] = { [i] = tape:constant(1) }
  end
  local roots, tangents = derivative.replay(tape, program, arguments, units, { fused = true })
  for o, slopes in ipairs(tangents) do
    for i, step in pairs(slopes) do
      roots[outputs + (o - 1) * inputs + i] = step
    end
  end
  fields.derivatives =
    allocate(tape.steps, inputs, roots, outputs * (1 + inputs), { derivatives = true, tangent = tangent })
  return fields
end

---@param program ld.Program
---@param tangent? boolean as for compile.code
---@return userdata
function compile.kernel(program, tangent) return core.kernel(compile.code(program, tangent)) end

return compile
