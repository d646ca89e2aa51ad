-- The value of an expression, with the meanings that ngspice gives to its functions and operators.
--
-- What depends on no voltage or current is a number. The rest goes on a tape, as steps { function, operand, ... },
-- which can be played on any kind of value that ld.math takes.
local check = require "luadyne.base.check"
local limits = require "luadyne.base.limits"
local m = require "luadyne.data.math"

local expression = {}

local where, abs = m.where, m.abs

--- ngspice raises the magnitude: (-2)^3 is 8.
---@param x any
---@param y any
---@return any
local function power(x, y) return (type(y) == "number" and y % 2 == 0 and x or abs(x)) ^ y end

--- Rounding has no derivative to offer, so it takes constants only.
---@param f fun(...: number): number
---@return function
local function on_constants(f)
  return function(x, y)
    if type(x) ~= "number" or (y and type(y) ~= "number") then check.fail("only a constant can be rounded") end
    return f(x, y) + 0.0
  end
end

---@param x number
---@return number
local function whole_part(x) return x < 0 and -(-x // 1) or x // 1 end

--- Each operator's precedence and meaning. All group from the left, powers too.
local OPERATORS = {
  ["||"] = { 1, function(a, b) return where(abs(a) + abs(b), 1.0, 0.0) end },
  ["&&"] = { 2, function(a, b) return where(m.min(abs(a), abs(b)), 1.0, 0.0) end },
  ["=="] = { 3, function(a, b) return where(abs(a - b), 0.0, 1.0) end },
  ["!="] = { 3, function(a, b) return where(abs(a - b), 1.0, 0.0) end },
  [">"] = { 4, function(a, b) return where(a - b, 1.0, 0.0) end },
  ["<"] = { 4, function(a, b) return where(b - a, 1.0, 0.0) end },
  [">="] = { 4, function(a, b) return where(b - a, 0.0, 1.0) end },
  ["<="] = { 4, function(a, b) return where(a - b, 0.0, 1.0) end },
  ["+"] = { 5, function(a, b) return a + b end },
  ["-"] = { 5, function(a, b) return a - b end },
  ["*"] = { 6, function(a, b) return a * b end },
  -- A solve starts with every voltage at 0, where a quotient must still be finite.
  ["/"] = { 6, function(a, b) return a / (type(b) == "number" and b or b + 1e-32) end },
  ["%"] = { 6, on_constants(math.fmod) },
  ["\\"] = { 6, on_constants(function(a, b) return whole_part(a / b) end) },
  ["^"] = { 7, power },
}
OPERATORS["<>"], OPERATORS["**"] = OPERATORS["!="], OPERATORS["^"]

local UNARY = { ["-"] = function(x) return -x end, ["!"] = function(x) return where(abs(x), 0.0, 1.0) end }

--- Straight lines through the points x1, y1, x2, y2, ..., continued beyond the ends.
---@param x any
---@param ... number
---@return any
local function pwl(x, ...)
  local p = { ... }
  if #p < 4 or #p % 2 == 1 then check.fail("pwl takes an argument and at least two pairs of numbers") end
  local y
  for k = 1, #p - 3, 2 do
    if check.number(p[k + 2], "a point of pwl") <= check.number(p[k], "a point of pwl") then
      check.fail("the points of pwl must rise")
    end
    local line = p[k + 1] + (x - p[k]) * ((p[k + 3] - p[k + 1]) / (p[k + 2] - p[k]))
    y = y and where(x - p[k], line, y) or line
  end
  return y
end

--- Each function's number of arguments and meaning, and its meaning in a behavioural source if that differs.
local FUNCTIONS = {
  arctan = { 1, m.atan },
  ceil = { 1, on_constants(function(x) return -(-x // 1) end) },
  floor = { 1, on_constants(function(x) return x // 1 end) },
  int = { 1, on_constants(whole_part) },
  nint = { 1, on_constants(function(x) return x % 2 == 0.5 and x // 1 or (x + 0.5) // 1 end) },
  ln = { 1, m.log },
  max = { 2, m.max },
  min = { 2, m.min },
  pow = { 2, m.pow, power },
  pwr = { 2, power, function(x, y) return y == 1 and x or m.sign(x) * abs(x) ^ y end },
  pwl = { false, pwl },
  sgn = { 1, m.sign },
  sqr = { 1, function(x) return x * x end },
  ternary_fcn = { 3, function(test, yes, no) return where(abs(test), yes, no) end },
  u = { 1, function(x) return (1 + m.sign(x)) / 2 end },
  u2 = { 1, function(x) return m.min(m.max(x, 0.0), 1.0) end },
  uramp = { 1, function(x) return m.max(x, 0.0) end },
}
for name in ("abs sqrt exp log log10 sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh"):gmatch "%S+" do
  FUNCTIONS[name] = { 1, m[name] }
end
for name, symbol in pairs { eq0 = "==", ne0 = "!=", gt0 = ">", lt0 = "<", ge0 = ">=", le0 = "<=" } do
  FUNCTIONS[name] = { 1, function(x) return OPERATORS[symbol][2](x, 0.0) end }
end

local RANDOM = { agauss = true, gauss = true, aunif = true, unif = true, limit = true }
local CONSTANTS = { pi = math.pi, e = math.exp(1) }

---@class spice.Evaluation
---@field scope spice.Scope
---@field depth integer
---@field work integer
---@field tape? table[] present in a behavioural source
---@field inputs? table[] the voltages and currents read, as a circuit's `behavioral` takes them
---@field probes? table<string, table> the step that stands for each

--- Computes a function of numbers, or records it.
---@param run spice.Evaluation
---@param f function
---@param ... number|table
---@return number|table
local function apply(run, f, ...)
  local step = { f, ... }
  for k = 2, #step do
    if type(step[k]) == "table" then
      run.tape[#run.tape + 1] = step
      return step
    end
  end
  return f(...)
end

local KINDS = {}

---@param run spice.Evaluation
---@param node any
---@param locals table<string, any> the arguments of the .func being expanded
---@return number|table
local function evaluate(run, node, locals)
  if type(node) == "number" then return node end
  run.work, run.depth = run.work + 1, run.depth + 1
  if run.work > limits.formula_steps then check.fail("an expression is limited to %d steps", limits.formula_steps) end
  if run.depth > 4 * limits.nesting then check.fail("an expression is nested too deeply") end
  local value = KINDS[type(node) == "string" and "name" or node[1]](run, node, locals)
  run.depth = run.depth - 1
  return value
end

function KINDS.name(run, name, locals)
  local value = locals[name] or run.scope:parameter(name) or CONSTANTS[name]
  if value then return value end
  if name == "temper" then return run.scope:setting "temp" end
  if name == "time" or name == "hertz" then check.fail("an expression of %s is not supported", name) end
  check.unknown("parameter", name, run.scope:names "parameters")
end

function KINDS.unary(run, node, locals)
  local value = evaluate(run, node[3], locals)
  for sign in node[2]:reverse():gmatch "[-!]" do
    value = apply(run, UNARY[sign], value)
  end
  return value
end

function KINDS.chain(run, node, locals)
  local values, waiting = { evaluate(run, node[2], locals) }, {}
  for k = 3, #node + 1, 2 do
    local operator = OPERATORS[node[k]]
    while #waiting > 0 and waiting[#waiting][1] >= (operator and operator[1] or 0) do
      local right = table.remove(values)
      values[#values] = apply(run, table.remove(waiting)[2], values[#values], right)
    end
    if operator then
      run.work = run.work + 1
      waiting[#waiting + 1], values[#values + 1] = operator, evaluate(run, node[k + 1], locals)
    end
  end
  return values[1]
end

function KINDS.choice(run, node, locals)
  local test = evaluate(run, node[2], locals)
  if test ~= test then return test end
  if type(test) == "number" then return evaluate(run, node[test ~= 0 and 3 or 4], locals) end
  return apply(run, FUNCTIONS.ternary_fcn[2], test, evaluate(run, node[3], locals), evaluate(run, node[4], locals))
end

function KINDS.call(run, node, locals)
  local name, arguments = node[2], {}
  local own, builtin = run.scope:find("functions", name), FUNCTIONS[name]
  if not own and name == "limit" and #node == 5 then
    check.fail("ngspice's limit does not clamp: write min(max(x, low), high)")
  end
  if not own and RANDOM[name] then check.fail("%s draws a random number, which is not supported", name) end
  if not own and not builtin then check.unknown("function", name, check.sorted_keys(FUNCTIONS)) end
  local count = own and #own.formals or not own and builtin[1] or math.min(#node - 2, 2 * limits.boundaries + 1)
  if #node - 2 ~= count then check.fail("%s takes %d arguments, got %d", name, count, #node - 2) end
  for k = 1, count do
    arguments[own and own.formals[k] or k] = evaluate(run, node[k + 2], locals)
  end
  if own then return evaluate(run, own.body, arguments) end
  return apply(run, run.tape and builtin[3] or builtin[2], table.unpack(arguments))
end

---@param run spice.Evaluation
---@param key string
---@param input table
---@return table step
local function probe(run, key, input)
  if not run.tape then check.fail("this value must be constant, but it reads %s", key) end
  if not run.probes[key] then
    run.inputs[#run.inputs + 1] = input
    run.probes[key] = { input = #run.inputs }
  end
  return run.probes[key]
end

function KINDS.v(run, node)
  local scope = run.scope
  local p, n = scope:needs("node", scope:node(node[2])), scope:needs("node", scope:node(node[3] or "0"))
  return p == n and 0.0 or probe(run, ("v(%s,%s)"):format(p, n), { p, n })
end

function KINDS.i(run, node)
  local total =
    probe(run, ("i(%s)"):format(node[2]), { current = run.scope:needs("source", run.scope.prefix .. node[2]) })
  return run.scope.copies == 1 and total or apply(run, OPERATORS["/"][2], total, run.scope.copies)
end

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

--- An expression that may read the circuit: a number if it does not, or else a function and the inputs that it takes.
---@param node any
---@param scope spice.Scope
---@return number|function
---@return table[]? inputs
function expression.behaviour(node, scope)
  local run = { scope = scope, depth = 0, work = 0, tape = {}, inputs = {}, probes = {} }
  local result = evaluate(run, node, {})
  if type(result) == "number" then return finite(result) end
  local function play(...)
    local inputs, values = { ... }, {}
    local function value_of(x) return type(x) == "number" and x or values[x] or inputs[x.input] end
    for _, step in ipairs(run.tape) do
      local operands = {}
      for k = 2, #step do
        operands[k - 1] = value_of(step[k])
      end
      values[step] = step[1](table.unpack(operands))
    end
    return value_of(result)
  end
  return play, run.inputs
end

return expression
