-- The symbolic operands on which a law runs. Arithmetic on them writes to a tape.
local check = require "luadyne.base.check"

local symbol = {}

local Symbol = { __name = "symbolic operand" }

--- An operand that stands for a step of a tape.
---@param tape ld.Tape
---@param step integer
---@return table
function symbol.new(tape, step) return setmetatable({ tape, step }, Symbol) end

--- The tape that an operand is on.
---@param operand table
---@return ld.Tape
function symbol.tape(operand) return operand[1] end

--- The step of an operand on this tape, or of a number.
---@param tape ld.Tape
---@param value any
---@param what? string
---@return integer
function symbol.step(tape, value, what)
  if type(value) == "number" then return tape:constant(value) end
  if getmetatable(value) ~= Symbol then
    check.fail(
      "%s must be a number or an expression of the arguments, got %s",
      what or "a law's operand",
      check.describe(value)
    )
  end
  if value[1] ~= tape then check.fail "a law uses a symbolic operand that was kept from another law" end
  return value[2]
end

for _, operation in ipairs { "add", "sub", "mul", "div", "pow" } do
  Symbol["__" .. operation] = function(a, b)
    local tape = getmetatable(a) == Symbol and a[1] or b[1]
    return symbol.new(tape, tape:apply(operation, symbol.step(tape, a), symbol.step(tape, b)))
  end
end

function Symbol.__unm(a) return symbol.new(a[1], a[1]:apply("unm", a[2])) end

function Symbol.__lt()
  check.fail(
    "a law runs once, on symbolic operands, so it cannot compare them: "
      .. "write ld.math.where(x, p, q) for 'p if x > 0, else q', or use ld.math.min and ld.math.max"
  )
end
Symbol.__le, Symbol.__eq = Symbol.__lt, Symbol.__lt

function Symbol.__tostring() return "symbolic operand (a law runs once, to be recorded)" end

function Symbol.__apply(operation, ...)
  local steps, tape = table.pack(...), nil
  for k = 1, steps.n do
    tape = tape or getmetatable(steps[k]) == Symbol and steps[k][1]
  end
  for k = 1, steps.n do
    steps[k] = symbol.step(tape, steps[k])
  end
  if type(operation) == "string" then return symbol.new(tape, tape:apply(operation, table.unpack(steps))) end
  if steps.n ~= operation.inputs then
    check.fail("the model takes %d argument(s), got %d", operation.inputs, steps.n)
  end
  local program_of, results = getmetatable(operation).program_of, {}
  if program_of then
    results = tape:replay(program_of(operation), steps)
  else
    for o = 1, operation.outputs do
      results[o] = tape:call(operation, steps) + o
    end
  end
  for o, step in ipairs(results) do
    results[o] = symbol.new(tape, step)
  end
  return table.unpack(results)
end

--- Calls a law. Lua's own math functions refuse symbolic operands, so that error gains a hint.
---@param law function|ld.Model
---@param ... any
---@return any ...
function symbol.run(law, ...)
  local results = table.pack(pcall(law, ...))
  if results[1] then return table.unpack(results, 2, results.n) end
  local message = results[2]
  local refused = type(message) == "string" and message:find("number expected, got symbolic operand", 1, true)
  error(refused and message .. "; in a law, use ld.math in place of math" or message, 0)
end

return symbol
