-- A loop whose number of turns depends on its arguments. A program calls it as it does a model.
--
-- The body's outputs are the state, which is also its first inputs; its other inputs stay as they are. The loop runs
-- while the first part of the state is positive. Points end at different turns, so a body must leave the state of a
-- point that has ended as it is.
local Tape = require "luadyne.model.formula.tape"
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local limits = require "luadyne.base.limits"

local loop = {}

---@class ld.Loop
---@field inputs integer
---@field outputs integer
local Loop = class.define "loop"

---@param body ld.Program
---@return ld.Loop
function loop.new(body) return class.new(Loop, { body = body }, { inputs = body.inputs, outputs = #body.outputs }) end

--- The body, if the value is a loop.
---@param value any
---@return ld.Program?
function loop.body(value) return getmetatable(value) == Loop and class.state(value, Loop).body or nil end

--- Cuts a body out of the end of a tape. The steps that it reads, and that no turn changes, become further inputs.
---@param tape ld.Tape
---@param state integer[]
---@param outputs integer[]
---@return ld.Program
---@return integer[] invariants
local function body_of(tape, state, outputs)
  local steps, new, varies, inputs, origins, roots = {}, {}, {}, {}, {}, {}
  local function keep(s, step)
    steps[#steps + 1] = step
    new[s] = #steps
    origins[#steps] = s
    return #steps
  end
  for k, s in ipairs(state) do
    inputs[k] = keep(s, { "input" })
    varies[s] = true
  end
  for s = state[#state] + 1, #tape.steps do
    local step = { table.unpack(tape.steps[s]) }
    local first, last = Tape.operands(step)
    for k = first, last do
      varies[s] = varies[s] or varies[step[k]]
    end
    for k = first, varies[s] and last or 0 do
      local operand = step[k]
      step[k] = new[operand] or keep(operand, tape.values[operand] and tape.steps[operand] or { "input" })
    end
    if varies[s] then keep(s, step) end
  end
  for k, s in ipairs(outputs) do
    roots[k] = new[s]
  end
  local needed, invariants = Tape.last_uses(steps, roots), {}
  for s = #state + 1, #steps do
    if needed[s] and steps[s][1] == "input" then
      table.insert(inputs, s)
      table.insert(invariants, origins[s])
    end
  end
  return Tape.program(steps, inputs, roots), invariants
end

--- Records a loop. `turn` is given the steps of the state, and gives those of the next.
---@param tape ld.Tape
---@param start integer[] the state before the first turn
---@param turn fun(state: integer[]): integer[]
---@return integer[] state after the last
function loop.record(tape, start, turn)
  local state, ending = {}, {}
  for k = 1, #start do
    state[k] = tape:append { "input" }
  end
  local next_state = turn(state)
  for k, s in ipairs(state) do
    next_state[k] = tape:apply("where", state[1], next_state[k], s)
  end
  local body, invariants = body_of(tape, state, next_state)
  local arguments = table.move(invariants, 1, #invariants, #start + 1, { table.unpack(start) })
  check.integer(#arguments, 1, limits.loop_variables, "the number of a loop's variables, with their derivatives")
  local call = tape:call(loop.new(body), arguments)
  for k = 1, #start do
    ending[k] = call + k
  end
  return ending
end

class.saved_as(Loop, "loop", function(value) return class.copy(loop.body(value)) end, function(saved)
  local body = require("luadyne.model.formula").check_program(saved, 1, limits.loop_variables)
  if #body.outputs > body.inputs then check.fail "a saved loop has more outputs than inputs" end
  return loop.new(body)
end)

return loop
