-- The expressions of ngspice's B source. They have no variables, so an operand is written out wherever it is used.
--
-- ngspice differentiates each expression, starts Newton's method from zero volts, and stops at an argument that is out
-- of range. So a function holds the value at its domain's edge beyond that edge, and has no slope on it.
local check = require "luadyne.base.check"
local number = require "luadyne.format.number"
local tape = require "luadyne.model.formula.tape"

local ngspice = {}

local LONGEST = 4000000 -- characters in an expression
local DEEPEST = 2000 -- brackets: its parser's stack holds 10,000 items, and a bracket may take several

--- ngspice rounds the numbers in a B source to 11 digits, so a longer one is written as a sum of two.
---@param value number
---@return string
local function numeral(value)
  local high = tonumber(("%.10e"):format(value))
  if high == value and value >= 0 then return number.exact(value + 0.0) end
  local low = high == value and "" or ("%+.5e"):format(value - high):gsub(",", ".")
  return ("(%s%s)"):format(number.exact(high), low)
end

local E, PI = numeral(math.exp(1)), numeral(math.pi)

--- Its `/` adds 1e-32 to a divisor, and squares it for the derivative. pwr keeps the sign, and does neither.
---@param divisor string
---@return string
local function reciprocal(divisor) return ("(%s == 0 ? 1e32 : pwr(%s, -1))"):format(divisor, divisor) end

--- Its pow raises the magnitude. cos(π y) is the sign for a negative base, whose exponent y must be whole.
---@param constants table<integer, number>
---@return string
local function power(constants)
  local base, exponent = constants[1], constants[2]
  if base and base > 0 then return "pow($1, $2)" end
  if not exponent then
    return "$1 == 0 ? ($2 == 0 ? 1 : ($2 > 0 ? 0 : 1e32)) : (pow(abs($1), $2)*($1 > 0 ? 1 : cos(" .. PI .. "*$2)))"
  end
  local at_zero = exponent > 0 and "0" or "1e32"
  if exponent % 1 ~= 0 then return "$1 > 0 ? pow($1, $2) : " .. at_zero end
  return ("$1 == 0 ? %s : %s($1, $2)"):format(at_zero, exponent % 2 == 1 and "pwr" or "pow")
end

local OPERATIONS = {
  acos = "acos(min(max($1, -1), 1))",
  acosh = "acosh(max($1, 1))",
  asin = "asin(min(max($1, -1), 1))",
  atan2 = ("abs($2) > abs($1) ? (atan($1*%s) + ($2 > 0 ? 0 : ($1 < 0 ? -1 : 1))*%s) : (sgn($1)*%s*0.5 - atan($2*%s))"):format(
    reciprocal "$2",
    PI,
    PI,
    reciprocal "$1"
  ),
  atanh = "atanh(min(max($1, (1e-16-1)), (1-1e-16)))",
  chain = "$1*$2",
  div = "$1*" .. reciprocal "$2",
  hypot = "sqrt($1*$1 + $2*$2)",
  log = "$1 > 0 ? ln($1) : (-1e4)", -- as good as -∞ to exp, and its powers do not overflow
  log10 = "$1 > 0 ? log10($1) : (-1e4)",
  log1p = "abs($1) < 0.5 ? 2*atanh($1/(2 + $1)) : ($1 > -1 ? ln(1 + $1) : (-1e4))",
  pow = power,
  sign = "sgn($1)",
  sqrt = "sqrt(max($1, 0))",
  -- `prepared` puts this in for log(1 + exp(x)).
  softplus = "$1 > 0 ? ($1 + ln(1 + exp(-$1))) : (2*atanh(exp($1)/(2 + exp($1))))",
}

-- Its exp stops at 1e99, and an overflow ends the run. These stop at 1e299, which leaves room for a derivative, or
-- else just short of the overflow.
local GROWING = {
  cosh = "cosh(min(max($1, -TOP), TOP))",
  exp = "pow(" .. E .. ", min($1, TOP))",
  expm1 = "tanh(0.5*$1)*(pow(" .. E .. ", min($1, TOP)) + 1)",
  sinh = "sinh(min(max($1, -TOP), TOP))",
}
for name, form in pairs(GROWING) do
  OPERATIONS[name] = form:gsub("TOP", "690")
  OPERATIONS["whole_" .. name] = form:gsub("TOP", "709.78")
end

-- Operations whose result may be of ordinary size, and yet depend on an operand above 1e299.
local COMPRESSING = { log = true, log10 = true, log1p = true, sqrt = true, pow = true, asinh = true, acosh = true }

--- The step x, if a step is log(1 + exp(x)).
---@param steps table[]
---@param step table
---@return integer?
local function softplus_of(steps, step)
  local function is_one(s) return steps[s][1] == "constant" and steps[s][2] == 1 end
  local inner = (step[1] == "log" or step[1] == "log1p") and steps[step[2]]
  if step[1] == "log" then
    local is_sum = inner[1] == "add" and (is_one(inner[2]) or is_one(inner[3]))
    inner = is_sum and steps[is_one(inner[2]) and inner[3] or inner[2]]
  end
  return inner and inner[1] == "exp" and inner[2] or nil
end

--- A program whose exponentials have the form that suits their use.
---@param program ld.Program
---@return ld.Program
function ngspice.prepared(program)
  local steps, is_compressed = {}, {}
  for s = #program.steps, 1, -1 do
    local step = program.steps[s]
    local argument = softplus_of(program.steps, step)
    steps[s] = argument and { "softplus", argument } or step
    if is_compressed[s] and GROWING[step[1]] then steps[s] = { "whole_" .. step[1], step[2] } end
    local first, last = tape.operands(step)
    if not argument and (is_compressed[s] or COMPRESSING[step[1]]) then
      for k = first, step[1] == "div" and first or last do
        is_compressed[step[k]] = true
      end
    end
  end
  return { inputs = program.inputs, steps = steps, outputs = program.outputs }
end

--- A language whose operands are references, "@n@", to the expressions that it has kept, and the function that writes
--- the references out. Memory is then in proportion to the text.
---@return export.Language
---@return fun(expression: string): string
function ngspice.language()
  local language, kept = { number = numeral, operations = OPERATIONS }, {}

  local function measured(expression)
    local node = { text = expression, length = #expression + 2.0, depth = 1 }
    for reference, index in expression:gmatch "(@(%d+)@)" do
      local inner = kept[tonumber(index)]
      node.length = node.length + inner.length - #reference
      node.depth = math.max(node.depth, inner.depth + 1)
    end
    return node
  end

  function language.keep(expression)
    local node = measured(expression)
    local left, right = expression:match "^@(%d+)@ [-+] (%S+)$"
    node.is_sum = expression:find "^%S+ [-+] %S+$" ~= nil
    node.continues = left and kept[tonumber(left)].is_sum -- (a + b) + c needs no brackets
    if node.continues then node.depth = math.max(kept[tonumber(left)].depth, measured(right).depth) end
    kept[#kept + 1] = node
    return ("@%d@"):format(#kept)
  end

  local function written(expression)
    local whole, pieces = measured(expression), {}
    if whole.length > LONGEST or whole.depth > DEEPEST then
      check.fail("this is too long for a SPICE expression; export it as Verilog-A")
    end
    local pending = { whole } -- texts and nodes, the next one last
    while #pending > 0 do
      local item, parts = table.remove(pending), {}
      if type(item) == "string" then
        pieces[#pieces + 1] = item
      else
        for before, index in (item.text .. "@0@"):gmatch "([^@]*)@(%d+)@" do
          local inner, is_bare = kept[tonumber(index)], item.continues and #parts == 0
          parts[#parts + 1] = inner and not is_bare and before .. "(" or before
          parts[#parts + 1] = inner
          if inner and not is_bare then parts[#parts + 1] = ")" end
        end
      end
      for k = #parts, 1, -1 do
        pending[#pending + 1] = parts[k]
      end
    end
    return table.concat(pieces)
  end

  return language, written
end

return ngspice
