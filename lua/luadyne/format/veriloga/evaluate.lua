-- Gives a run the values of a module's expressions.
local FUNCTIONS = require "luadyne.format.veriloga.functions"
local OPERATORS = require "luadyne.format.veriloga.operators"
local Run = require "luadyne.format.veriloga.run"
local Store = require "luadyne.format.veriloga.store"
local branches = require "luadyne.format.veriloga.branches"
local check = require "luadyne.base.check"
local parameters = require "luadyne.format.veriloga.parameters"
local values = require "luadyne.format.veriloga.values"

--- Calls one of the module's own functions, whose variables are new at each call.
---@param run veriloga.Run
---@param call table
---@param defined veriloga.Function
---@return veriloga.Value
local function call_own(run, call, defined)
  if run.calling[defined] then check.fail("the function '%s' calls itself", call.name) end
  if #call ~= #defined.formals then
    check.fail("%s takes %d argument(s), got %d", call.name, #defined.formals, #call)
  end
  local outer, place, passed = run.store, run.place, {}
  for k, formal in ipairs(defined.formals) do
    passed[k] = formal.direction ~= "output" and run:evaluate(call[k])
  end
  run.store = Store.new()
  run.calling[defined] = true
  for k, formal in ipairs(defined.formals) do
    if passed[k] then run:assign(formal, passed[k]) end
  end
  run:execute(defined.body)
  for k, formal in ipairs(defined.formals) do
    passed[k] = formal.direction ~= "input" and run:evaluate(formal)
  end
  local result = run:read(defined.result)
  run.calling[defined] = nil
  run.store = outer
  run.place = place
  for k, value in ipairs(passed) do
    if value then run:assign(call[k], value) end
  end
  return result
end

---@type table<string, fun(run: veriloga.Run, expression: table): veriloga.Value>
local EVALUATE = { parameter = parameters.value }

---@param expression table
---@return veriloga.Value
function Run:evaluate(expression) return EVALUATE[expression.kind](self, expression) end

function EVALUATE.constant(_, constant) return constant.value end

function EVALUATE.list(run, list)
  local items = {}
  run:spend(#list)
  for k, item in ipairs(list) do
    items[k] = run:evaluate(item)
  end
  return { items = items }
end

function EVALUATE.variable(run, symbol)
  return symbol.bounds and EVALUATE.list(run, run:cells(symbol)) or run:read(symbol)
end

function EVALUATE.element(run, element)
  local symbol, position = element[1], run:position_of(element)
  return symbol.kind == "parameter" and run:evaluate(symbol).items[position] or run:read(run:cells(symbol)[position])
end

function EVALUATE.binary(run, expression)
  local a, b = expression[1], expression[2]
  return OPERATORS[expression.operator](run.equations, EVALUATE[a.kind](run, a), EVALUATE[b.kind](run, b))
end

local ARITHMETIC = { ["+"] = true, ["-"] = true, ["*"] = true, ["/"] = true, ["%"] = true, ["**"] = true }

--- Whether an expression is real, without running it.
---@param run veriloga.Run
---@param expression table?
---@return boolean
local function is_real(run, expression)
  local kind = expression and expression.kind
  if kind == "constant" then return math.type(expression.value) == "float" end
  if kind == "parameter" and not expression.type then return math.type(run:evaluate(expression)) == "float" end
  if kind == "element" then return is_real(run, expression[1]) end
  if kind == "choice" then return is_real(run, expression[2]) or is_real(run, expression[3]) end
  if kind == "call" and run.tree.functions[expression.name] then
    return is_real(run, run.tree.functions[expression.name].result)
  end
  local built_in = kind == "call" and FUNCTIONS[expression.name]
  if kind == "binary" and ARITHMETIC[expression.operator] or built_in and built_in.keeps_integers then
    return is_real(run, expression[1]) or is_real(run, expression[2])
  end
  if kind == "call" then return not (built_in and built_in.is_integer) end
  return kind ~= nil and expression.type == "real"
end

-- The result is real if either arm is, so (1 ? 3 : 0.5) / 2 is 1.5.
function EVALUATE.choice(run, choice)
  local result = run:choose(run:evaluate(choice[1]), Run.evaluate, choice[2], choice[3])
  if not (values.is_integer(result) and is_real(run, choice)) then return result end
  return values.convert(run.equations, result, "real")
end

function EVALUATE.call(run, call)
  local built_in = FUNCTIONS[call.name]
  if run.tree.functions[call.name] then return call_own(run, call, run.tree.functions[call.name]) end
  if not built_in then
    local access = branches.access(run, call) or check.fail("the function '%s' is unknown or not supported", call.name)
    return { step = run.equations:voltage(branches.ends(access)) }
  end
  if #call < built_in.least or #call > (built_in.most or built_in.least) then
    check.fail("%s with %d argument(s) is not supported", call.name, #call)
  end
  if built_in.expand then return built_in.expand(run, call) end
  return built_in.apply(run, table.unpack(EVALUATE.list(run, call).items))
end

function EVALUATE.node(_, symbol) check.fail("'%s' is a %s, not a value", symbol.name or symbol[1].name, symbol.kind) end
EVALUATE.branch = EVALUATE.node
EVALUATE.port = EVALUATE.node
EVALUATE["function"] = EVALUATE.node

return Run
