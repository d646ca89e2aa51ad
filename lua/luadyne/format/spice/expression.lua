-- The value of an expression.
--
-- What depends on no voltage or current is a number, or a sum that time.lua keeps exact. The rest goes on a tape, which
-- can be played on any kind of value that ld.math takes.
local check = require "luadyne.base.check"
local deck = require "luadyne.format.spice.deck"
local limits = require "luadyne.base.limits"
local operations = require "luadyne.format.spice.operations"
local time = require "luadyne.format.spice.time"
local trace = require "luadyne.device.trace"

local expression = {}

local BINARY, FUNCTIONS = operations.BINARY, operations.FUNCTIONS

local RANDOM = { agauss = true, gauss = true, aunif = true, unif = true }
local CONSTANTS = { pi = math.pi, e = math.exp(1) }

--- One of a tape's inputs, or else the result of an operation.
---@class spice.Step
---@field input? integer
---@field operation? spice.Operation
---@field operands? (number|spice.Step)[]

---@alias spice.Value number|spice.Timed|spice.Step

--- What a law reads: a pair of nodes or a current, as a circuit's `behavioral` takes them, a signal, or the
--- rate of change of a law of the inputs before it.
---@alias spice.Input string[]|{ current: string }|{ signal: ld.SignalParts }|{ rate_of: function }

---@class spice.Evaluation
---@field scope spice.Scope
---@field depth integer
---@field work integer
---@field tape? spice.Step[] present in a behavioural source
---@field inputs? spice.Input[]
---@field probes? table<any, spice.Step> the step that stands for each

---@param run spice.Evaluation
---@param what string
local function check_may_vary(run, what)
  if not run.tape then check.fail("this value must be constant, but it reads %s", what) end
end

---@param run spice.Evaluation
---@param key any
---@param input spice.Input
---@return spice.Step
local function probe(run, key, input)
  check_may_vary(run, key)
  if not run.probes[key] then
    run.inputs[#run.inputs + 1] = input
    run.probes[key] = { input = #run.inputs }
  end
  return run.probes[key]
end

--- Computes an operation, or records it.
---@param run spice.Evaluation
---@param operation spice.Operation
---@param ... spice.Value
---@return spice.Value
local function apply(run, operation, ...)
  local operands, timed, recorded = { ... }, false, false
  for _, operand in ipairs(operands) do
    if time.is(operand) then
      timed = true
    elseif type(operand) == "table" then
      recorded = true
    end
  end
  if not timed and not recorded then return (run.tape and operation.in_source or operation.meaning)(...) end
  local exact = not recorded and operation.of_time and operation.of_time(...)
  if exact then return exact end
  for k, operand in ipairs(operands) do
    if time.is(operand) then operands[k] = probe(run, time.key(operand), { signal = time.signal(operand) }) end
  end
  run.tape[#run.tape + 1] = { operation = operation, operands = operands }
  return run.tape[#run.tape]
end

--- The value of a recorded step.
---@param tape spice.Step[]
---@param result number|spice.Step
---@param perform fun(operation: spice.Operation, ...: any): any
---@param inputs any[]
---@return any
local function play(tape, result, perform, inputs)
  local values = {}
  local function value_of(x)
    if type(x) == "number" then return x end
    if x.input then return inputs[x.input] end
    return values[x]
  end
  for _, step in ipairs(tape) do
    local operands = {}
    for k, operand in ipairs(step.operands) do
      operands[k] = value_of(operand)
    end
    values[step] = perform(step.operation, table.unpack(operands))
  end
  return value_of(result)
end

---@param operation spice.Operation
---@param ... any
---@return any
local function as_in_source(operation, ...) return (operation.in_source or operation.meaning)(...) end

--- The derivative in time, which is an input of its own.
---@param run spice.Evaluation
---@param value spice.Value
---@return spice.Value
local function rate_of(run, value)
  if type(value) == "number" then return 0.0 end
  local result = apply(run, { meaning = function(x) return x end }, value)
  local so_far = table.move(run.tape, 1, #run.tape, 1, {})
  run.work = run.work + #so_far
  local change = probe(run, result, { rate_of = function(...) return play(so_far, result, as_in_source, { ... }) end })
  return apply(run, BINARY["/"], change, trace.RATE_SECONDS)
end

local KINDS = {}

---@param run spice.Evaluation
---@param node any
---@param locals table<string, any> the arguments of the .func being expanded
---@return spice.Value
local function evaluate(run, node, locals)
  if type(node) == "number" then return node end
  run.work = run.work + 1
  run.depth = run.depth + 1
  if run.work > limits.formula_steps then check.fail("an expression is limited to %d steps", limits.formula_steps) end
  if run.depth > 4 * limits.nesting then check.fail("an expression is nested too deeply") end
  local value = KINDS[type(node) == "string" and "name" or node[1]](run, node, locals)
  run.depth = run.depth - 1
  return value
end

function KINDS.name(run, name, locals)
  local value = locals[name] or run.scope:parameter(name) or CONSTANTS[name]
  if value then return value end
  if name == "temper" or name == "temp" then return run.scope:setting "temp" end
  if name == "hertz" then check.fail("an expression of hertz is not supported") end
  if name ~= "time" then check.unknown("parameter", name, run.scope:names "parameters") end
  check_may_vary(run, name)
  return time.ITSELF
end

function KINDS.unary(run, node, locals)
  local value = evaluate(run, node[3], locals)
  for sign in node[2]:reverse():gmatch "[-!~]" do
    value = apply(run, operations.UNARY[sign], value)
  end
  return value
end

function KINDS.chain(run, node, locals)
  local values, waiting = { evaluate(run, node[2], locals) }, {}
  for k = 3, #node + 1, 2 do
    local operator = BINARY[node[k]]
    while #waiting > 0 and waiting[#waiting].precedence >= (operator and operator.precedence or 0) do
      local right = table.remove(values)
      values[#values] = apply(run, table.remove(waiting), values[#values], right)
    end
    if operator then
      run.work = run.work + 1
      table.insert(waiting, operator)
      table.insert(values, evaluate(run, node[k + 1], locals))
    end
  end
  return values[1]
end

function KINDS.choice(run, node, locals)
  local test = evaluate(run, node[2], locals)
  if test ~= test then return test end
  if type(test) == "number" then return evaluate(run, node[test ~= 0 and 3 or 4], locals) end
  return apply(run, FUNCTIONS.ternary_fcn, test, evaluate(run, node[3], locals), evaluate(run, node[4], locals))
end

function KINDS.call(run, node, locals)
  local name, count = node[2], #node - 2
  local own = run.scope:find("functions", name)
  if not own then
    if name == "if" and count == 3 then return evaluate(run, { "choice", table.unpack(node, 3) }, locals) end
    if name == "ddt" and count == 1 then return rate_of(run, evaluate(run, node[3], locals)) end
    if RANDOM[name] or (name == "limit" and count == 2) then
      check.fail("%s draws a random number, which is not supported", name)
    end
    if not FUNCTIONS[name] then check.unknown("function", name, check.sorted_keys(FUNCTIONS)) end
  end
  local takes = own and #own.formals or FUNCTIONS[name].arguments or math.min(count, 2 * limits.boundaries + 1)
  if count ~= takes then check.fail("%s takes %d arguments, got %d", name, takes, count) end
  local arguments = {}
  for k = 1, count do
    arguments[own and own.formals[k] or k] = evaluate(run, node[k + 2], locals)
  end
  if own then return evaluate(run, own.body, arguments) end
  return apply(run, FUNCTIONS[name], table.unpack(arguments))
end

function KINDS.v(run, node)
  local scope = run.scope
  local p, n = scope:needs("node", scope:node(node[2])), scope:needs("node", scope:node(node[3] or "0"))
  return KINDS.across(run, { "across", p, n })
end

function KINDS.i(run, node)
  local total =
    probe(run, ("i(%s)"):format(node[2]), { current = run.scope:needs("source", run.scope.prefix .. node[2]) })
  return run.scope.copies == 1 and total or apply(run, BINARY["/"], total, run.scope.copies)
end

-- The reader itself writes more kinds: { "across", p, n } with the circuit's names, { "signal", parts }, and
-- { "through", function, argument }.
function KINDS.across(run, node)
  local p, n = node[2], node[3]
  return p == n and 0.0 or probe(run, ("v(%s,%s)"):format(p, n), { p, n })
end

function KINDS.signal(run, node) return probe(run, node[2], { signal = node[2] }) end

function KINDS.through(run, node, locals) return apply(run, { meaning = node[2] }, evaluate(run, node[3], locals)) end

---@param value number
---@return number
local function finite(value)
  if value - value ~= 0 then check.fail("an expression's value is %s", check.describe(value)) end
  return value
end

--- The value of an expression of parameters.
---@param node any
---@param scope spice.Scope
---@return number
function expression.constant(node, scope)
  return finite(type(node) == "number" and node or evaluate({ scope = scope, depth = 0, work = 0 }, node, {}))
end

---@param scope spice.Scope
---@return spice.Evaluation
local function recording(scope) return { scope = scope, depth = 0, work = 0, tape = {}, inputs = {}, probes = {} } end

--- Whether a step is an odd power that has no sign, though its base may be negative. LTspice and Xyce keep the sign.
---@param step spice.Step
---@return boolean
local function loses_sign(step)
  local base, exponent = table.unpack(step.operands)
  local is_power = step.operation == BINARY["^"] or step.operation == FUNCTIONS.pow
  return is_power and type(exponent) == "number" and exponent % 2 == 1 and base.operation ~= FUNCTIONS.abs
end

--- An expression that may read the circuit: a signal if it does not, or else a function and the inputs that it takes.
---@param node any
---@param scope spice.Scope
---@return ld.Signal|function
---@return spice.Input[]? inputs
function expression.behaviour(node, scope)
  local run = recording(scope)
  local result = evaluate(run, node, {})
  if type(result) == "number" then return finite(result) end
  if time.is(result) then return time.signal(result) end
  for _, step in ipairs(run.tape) do
    if loses_sign(step) then
      deck.warn(scope.reading, "an odd power has no sign, as in ngspice; pwrs(x, y) keeps it")
    end
  end
  return function(...) return play(run.tape, result, as_in_source, { ... }) end, run.inputs
end

--- An expression of one variable, as a function of what performs its operations and of the variable's value.
---@param node any
---@param scope spice.Scope
---@param name string
---@return fun(perform: (fun(operation: spice.Operation, ...: any): any), value: any): any
function expression.of_variable(node, scope, name)
  local run = recording(scope)
  local result = evaluate(run, node, { [name] = probe(run, name, {}) })
  if #run.inputs > 1 or time.is(result) then check.fail("this expression may vary only with %s", name) end
  return function(perform, value) return play(run.tape, result, perform, { value }) end
end

return expression
