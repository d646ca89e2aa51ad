-- Arithmetic on a module's values. What parameters decide stays a Lua number, whose subtype is the language's type.
local arrays = require "luadyne.core.array"
local check = require "luadyne.base.check"

local values = {}

--- A value that depends on the unknowns: step + d/dt charge + Σ noise[k] source k. The parts stay apart for as long as
--- the arithmetic on them is linear, which spares the device an unknown for each.
---@class veriloga.Expression
---@field step integer
---@field charge? integer
---@field noise? table<integer, integer> each source's gain
---@field integer? boolean

---@alias veriloga.Value number|string|veriloga.Expression|{ items: veriloga.Value[] }

local NO_NOISE = {}

---@param value veriloga.Value
---@return boolean
function values.is_integer(value)
  return math.type(value) == "integer" or (type(value) == "table" and value.integer == true)
end
local is_integer = values.is_integer

--- The value of a step.
---@param equations veriloga.Equations
---@param step integer
---@param integer? boolean
---@return veriloga.Value
function values.of(equations, step, integer)
  local constant = equations.tape.values[step]
  if not constant then return { step = step, integer = integer } end
  return integer and math.tointeger(constant) or constant
end

--- Any number or expression, as an expression.
---@param equations veriloga.Equations
---@param value veriloga.Value
---@return veriloga.Expression
function values.parts(equations, value)
  if type(value) == "number" then return { step = equations.tape:constant(value) } end
  if type(value) == "table" and value.step then return value end
  check.fail("expected a number, got %s", type(value) == "string" and "a string" or "an array")
end

--- The numbers of an expression's sources of noise, in order.
---@param value veriloga.Expression
---@return integer[]
function values.sources(value)
  local numbers = {}
  for number in pairs(value.noise or NO_NOISE) do
    numbers[#numbers + 1] = number
  end
  table.sort(numbers)
  return numbers
end

--- One step for the whole of a value.
---@param equations veriloga.Equations
---@param value veriloga.Value
---@return integer
function values.step(equations, value)
  local tape = equations.tape
  if type(value) == "number" then return tape:constant(value) end
  local step = values.parts(equations, value).step
  if value.charge then step = tape:apply("add", step, equations:rate(value.charge)) end
  for _, number in ipairs(value.noise and values.sources(value) or NO_NOISE) do
    step = tape:apply("add", step, tape:apply("mul", value.noise[number], equations:noise_voltage(number)))
  end
  return step
end

---@param value veriloga.Value
---@return boolean
local function is_composite(value) return type(value) == "table" and (value.charge or value.noise) ~= nil end

--- Applies an operation that is linear in its last two operands to each part of those.
---@param equations veriloga.Equations
---@param combine fun(a: integer, b: integer): integer
---@param a veriloga.Value
---@param b veriloga.Value
---@return veriloga.Expression
local function by_parts(equations, combine, a, b)
  a = values.parts(equations, a)
  b = values.parts(equations, b)
  local zero = equations.tape:constant(0)
  local result = { step = combine(a.step, b.step), noise = (a.noise or b.noise) and {} }
  local function part(x, y)
    local step = (x or y) and combine(x or zero, y or zero)
    return step ~= zero and step or nil
  end
  result.charge = part(a.charge, b.charge)
  for _, owner in ipairs { a, b } do
    for _, number in ipairs(values.sources(owner)) do
      result.noise[number] = part((a.noise or NO_NOISE)[number], (b.noise or NO_NOISE)[number])
    end
  end
  return result
end

--- A product or a quotient, whose first operand has a charge or noise.
---@param equations veriloga.Equations
---@param operation "mul"|"div"
---@param value veriloga.Expression
---@param factor veriloga.Value
---@return veriloga.Expression
local function scaled(equations, operation, value, factor)
  local tape, by = equations.tape, values.step(equations, factor)
  if value.charge and not tape.values[by] then
    value = { step = values.step(equations, { step = value.step, charge = value.charge }), noise = value.noise }
  end
  return by_parts(
    equations,
    function(part) return tape.values[part] == 0 and part or tape:apply(operation, part, by) end,
    value,
    0
  )
end

--- An elementary operation of the tape, on one or two values.
---@param equations veriloga.Equations
---@param operation string
---@param a veriloga.Value
---@param b? veriloga.Value
---@param keeps_integers? boolean
---@return veriloga.Value
function values.apply(equations, operation, a, b, keeps_integers)
  local tape, integer = equations.tape, keeps_integers and is_integer(a) and (b == nil or is_integer(b))
  if type(a) == "number" and (b == nil or type(b) == "number") then
    local result = arrays.apply(operation, a, b)
    return integer and math.tointeger(result) or result + 0.0
  end
  if is_composite(a) or is_composite(b) then
    if operation == "add" or operation == "sub" then
      return by_parts(equations, function(x, y) return tape:apply(operation, x, y) end, a, b)
    end
    if operation == "mul" and not is_composite(a) then return scaled(equations, operation, b, a) end
    if is_composite(a) and (operation == "mul" or operation == "div") then return scaled(equations, operation, a, b) end
  end
  return values.of(
    equations,
    tape:apply(operation, values.step(equations, a), b and values.step(equations, b)),
    integer
  )
end

--- `yes` where a step is positive, and otherwise `no`.
---@param equations veriloga.Equations
---@param condition integer
---@param yes veriloga.Value
---@param no veriloga.Value
---@return veriloga.Value
function values.where(equations, condition, yes, no)
  if yes == no then return math.type(yes) == "integer" and no or yes end
  local tape = equations.tape
  if is_composite(yes) or is_composite(no) then
    return by_parts(equations, function(x, y) return tape:apply("where", condition, x, y) end, yes, no)
  end
  local step = tape:apply("where", condition, values.step(equations, yes), values.step(equations, no))
  return values.of(equations, step, is_integer(yes) and is_integer(no))
end

--- Whether a value counts as true. Where that depends on the unknowns, it is so where a step is positive, or else
--- where that step is not.
---@param equations veriloga.Equations
---@param value veriloga.Value
---@return boolean
---@return integer? step
function values.truth(equations, value)
  if type(value) == "number" then return value ~= 0 end
  local tape, number = equations.tape, values.step(equations, value)
  if tape.values[number] then return tape.values[number] ~= 0 end
  local step = tape.steps[number]
  local yes, no = tape.values[step[3]], tape.values[step[4]]
  if step[1] ~= "where" or not (yes and no) then return true, tape:apply("abs", number) end
  return yes ~= 0, (yes ~= 0) ~= (no ~= 0) and step[2] or nil
end

--- sign(x) floor(|x| + offset)
---@param equations veriloga.Equations
---@param x veriloga.Value
---@param offset veriloga.Value
---@return veriloga.Value
function values.rounded(equations, x, offset)
  local size = values.apply(equations, "add", values.apply(equations, "abs", x), offset)
  return values.apply(equations, "mul", values.apply(equations, "sign", x), values.apply(equations, "floor", size))
end

--- A value as a variable of some type holds it.
---@param equations veriloga.Equations
---@param value veriloga.Value
---@param kind? "real"|"integer"|"string"
---@return veriloga.Value
function values.convert(equations, value, kind)
  if kind == "real" then
    if type(value) == "number" then return value + 0.0 end
    return values.parts(equations, value).integer and { step = value.step } or value
  elseif kind == "integer" and not is_integer(value) then
    local whole = values.rounded(equations, value, 0.5)
    if type(whole) == "table" then return { step = whole.step, integer = true } end
    return math.tointeger(whole) or check.fail("%g is too large for an integer", whole)
  elseif kind == "string" and type(value) ~= "string" then
    check.fail "expected a string, got a number"
  end
  return value
end

return values
