-- Exact derivatives, recorded as further steps by the chain rule. What is always zero is never computed.
--
-- A program is cut into trees, at the steps that are used more than once. Each tree is differentiated backwards, from
-- its root to its leaves, which costs the same for any number of directions. Only roots carry a tangent forwards.
local Tape = require "luadyne.model.formula.tape"
local loop = require "luadyne.model.formula.loop"
local partials = require "luadyne.model.formula.partials"

local derivative = {}

local TALLEST_TREE = 50 -- which bounds the recursion
local FEW_DIRECTIONS = 2 -- so few are scaled at once for less than it costs to keep a factor apart

--- A step's derivative in each direction where that is not zero.
---@alias ld.Tangent table<integer, integer>

---@class ld.DerivativeOptions
---@field fused? boolean whether steps may be used that only a kernel knows
---@field slopes? fun(model: ld.Model, arguments: integer[], output: integer): integer[] those of a model called

--- One pass over a program. Its tables are indexed by the program's steps, and hold the tape's.
---@class ld.Differentiation: ld.DerivativeOptions
---@field tape ld.Tape
---@field steps table[]
---@field new table<integer, integer> the values
---@field inner table<integer, boolean> whether a step lies inside a tree
---@field varies table<integer, boolean>
---@field tangents table<integer, ld.Tangent>
---@field multiples table<integer, { of: integer, factor: integer }> for a root that is a function of one other

--- The steps that lie inside a tree. Under an infinite slope, terms that cancel must do so before they meet it.
---@param program ld.Program
---@return table<integer, boolean>
local function inner_steps(program)
  local inner, heights = {}, {}
  for s, step in ipairs(program.steps) do
    local kind, height = step[1], 0
    local first, last = Tape.operands(step)
    local may_enclose = kind ~= "call" and not partials.VERTICAL[kind]
    for k = first, last do
      local operand = step[k]
      inner[operand] = may_enclose and inner[operand] == nil
      if heights[operand] > height then height = heights[operand] end
    end
    heights[s] = (height + 1) % TALLEST_TREE
    if last == 0 or kind == "result" or heights[s] == 0 then inner[s] = false end
  end
  for _, s in ipairs(program.outputs) do
    inner[s] = false
  end
  return inner
end

--- Adds weight times a tangent to a sum.
---@param pass ld.Differentiation
---@param sum ld.Tangent
---@param weight integer
---@param tangent ld.Tangent
---@return ld.Tangent
local function accumulate(pass, sum, weight, tangent)
  local tape, values = pass.tape, pass.tape.values
  local size = values[weight]
  if size == 0 then return sum end
  for direction, step in pairs(tangent) do
    local before = sum[direction]
    if before and pass.fused and not (size and values[step]) then
      sum[direction] = tape:append { "chain_add", weight, step, before }
    else
      local term = tape:apply("chain", weight, step)
      term = before and tape:apply("add", before, term) or term
      sum[direction] = values[term] ~= 0 and term or nil
    end
  end
  return sum
end

---@param pass ld.Differentiation
---@param s integer a root
---@return ld.Tangent
local function tangent_of(pass, s)
  local multiple = pass.multiples[s]
  return multiple and accumulate(pass, {}, multiple.factor, pass.tangents[multiple.of]) or pass.tangents[s] or {}
end

--- Passes the derivative of a root by a step down to the tree's leaves.
---@param pass ld.Differentiation
---@param s integer
---@param weight integer
---@param leaves integer[] in order; each one's weight is at minus its number
local function descend(pass, s, weight, leaves)
  local tape, step, new = pass.tape, pass.steps[s], pass.new
  for k = 2, #step do
    local operand = step[k]
    local share = pass.varies[operand]
      and partials.weigh(tape, step[1], k - 1, weight, new[s], new[step[2]], new[step[3]])
    if share and pass.inner[operand] then
      descend(pass, operand, share, leaves)
    elseif share then
      local multiple = pass.multiples[operand]
      if multiple then
        operand = multiple.of
        share = tape:apply("chain", share, multiple.factor)
      end
      if not leaves[-operand] then leaves[#leaves + 1] = operand end
      leaves[-operand] = leaves[-operand] and tape:apply("add", leaves[-operand], share) or share
    end
  end
end

---@param tangent ld.Tangent
---@return boolean
local function has_many_directions(tangent)
  local count = 0
  for _ in pairs(tangent) do
    count = count + 1
  end
  return count > FEW_DIRECTIONS
end

---@param pass ld.Differentiation
---@param s integer
---@param tangent ld.Tangent
local function set_tangent(pass, s, tangent)
  pass.tangents[s] = tangent
  pass.varies[s] = next(tangent) ~= nil
end

---@param pass ld.Differentiation
---@param s integer
local function differentiate_root(pass, s)
  local leaves, sum = {}, {}
  descend(pass, s, pass.tape:constant(1), leaves)
  if #leaves == 1 and has_many_directions(pass.tangents[leaves[1]]) then
    pass.multiples[s] = { of = leaves[1], factor = leaves[-leaves[1]] }
    return
  end
  for _, leaf in ipairs(leaves) do
    accumulate(pass, sum, leaves[-leaf], pass.tangents[leaf])
  end
  set_tangent(pass, s, sum)
end

--- Calls a model, which gives its own slopes after its outputs.
---@param pass ld.Differentiation
---@param model ld.Model
---@param arguments integer[]
---@param tangents ld.Tangent[]
---@return integer[] outputs
---@return ld.Tangent[]
local function call_model(pass, model, arguments, tangents)
  local tape, outputs, sums = pass.tape, {}, {}
  local call = tape:call(model, arguments)
  for o = 1, model.outputs do
    local slopes = pass.slopes and pass.slopes(model, arguments, o)
    outputs[o] = call + o
    sums[o] = {}
    for i, tangent in ipairs(tangents) do
      local slope = slopes and slopes[i] or tape:append { "result", call, model.outputs + (o - 1) * #arguments + i }
      accumulate(pass, sums[o], slope, tangent)
    end
  end
  return outputs, sums
end

--- Runs a loop whose state holds the tangents too, in each direction in which any argument has one.
---@param pass ld.Differentiation
---@param body ld.Program
---@param arguments integer[]
---@param tangents ld.Tangent[]
---@return integer[] outputs
---@return ld.Tangent[]
local function call_loop(pass, body, arguments, tangents)
  local tape, size, seen, places = pass.tape, #body.outputs, {}, {}
  for _, tangent in ipairs(tangents) do
    for direction in pairs(tangent) do
      for k = 2, seen[direction] and 0 or size do
        places[#places + 1] = { part = k, direction = direction }
      end
      seen[direction] = true
    end
  end
  local function packed(values, slopes)
    local state = table.move(values, 1, size, 1, {})
    for p, place in ipairs(places) do
      state[size + p] = slopes[place.part][place.direction] or tape:constant(0)
    end
    return state
  end
  local function unpacked(state)
    local values, slopes = { table.unpack(arguments) }, { table.unpack(tangents) }
    for k = 1, size do
      values[k] = state[k]
      slopes[k] = {}
    end
    for p, place in ipairs(places) do
      slopes[place.part][place.direction] = state[size + p]
    end
    return values, slopes
  end
  return unpacked(loop.record(tape, packed(arguments, tangents), function(state)
    local values, slopes = unpacked(state)
    return packed(derivative.replay(tape, body, values, slopes, pass))
  end))
end

---@param pass ld.Differentiation
---@param step table
---@return { values: integer[], tangents: ld.Tangent[] }
local function differentiate_call(pass, step)
  local arguments, tangents, body = {}, {}, loop.body(step[2])
  for k = 3, #step do
    arguments[k - 2] = pass.new[step[k]]
    tangents[k - 2] = tangent_of(pass, step[k])
  end
  local results = {}
  if body then
    results.values, results.tangents = call_loop(pass, body, arguments, tangents)
  else
    results.values, results.tangents = call_model(pass, step[2], arguments, tangents)
  end
  return results
end

--- Records a program and its derivatives.
---@param tape ld.Tape
---@param program ld.Program
---@param arguments integer[]
---@param tangents ld.Tangent[] of the arguments
---@param options ld.DerivativeOptions
---@return integer[] outputs
---@return ld.Tangent[]
function derivative.replay(tape, program, arguments, tangents, options)
  local new, varies, calls, inner = {}, {}, {}, inner_steps(program)
  local pass = {
    tape = tape,
    steps = program.steps,
    new = new,
    varies = varies,
    inner = inner,
    tangents = {},
    multiples = {},
    fused = options.fused,
    slopes = options.slopes,
  }
  for s, step in ipairs(program.steps) do
    local kind, a, b, c = step[1], step[2], step[3], step[4]
    if kind == "input" then
      new[s] = arguments[a]
      set_tangent(pass, s, tangents[a])
    elseif kind == "constant" then
      new[s] = tape:constant(a)
    elseif kind == "call" then
      calls[s] = differentiate_call(pass, step)
    elseif kind == "result" then
      new[s] = calls[a].values[b]
      set_tangent(pass, s, calls[a].tangents[b])
    else
      new[s] = tape:apply(kind, new[a], new[b], new[c])
      varies[s] = varies[a] or varies[b] or varies[c]
      if varies[s] and not inner[s] then differentiate_root(pass, s) end
    end
  end
  local outputs, results = {}, {}
  for o, s in ipairs(program.outputs) do
    outputs[o] = new[s]
    results[o] = tangent_of(pass, s)
  end
  return outputs, results
end

return derivative
