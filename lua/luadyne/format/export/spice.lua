-- A model or a device as an ngspice subcircuit. Each output is one B source of the pins' voltages alone: a chain of
-- inner nodes would be only as exact as the simulator's tolerance.
local check = require "luadyne.base.check"
local number = require "luadyne.format.number"
local translate = require "luadyne.format.export.translate"

local LONGEST = 4000000 -- characters in an expression

local language = {}

--- ngspice rounds the numbers in a B source to 11 digits, so a longer one is written as a sum of two.
---@param value number
---@return string
function language.number(value)
  local high = tonumber(("%.10e"):format(value))
  if high == value and value >= 0 then return number.exact(value + 0.0) end
  local low = high == value and "" or ("%+.5e"):format(value - high):gsub(",", ".")
  return ("(%s%s)"):format(number.exact(high), low)
end

---@param expression string
---@return string
function language.keep(expression)
  if #expression > LONGEST then check.fail("this is too long for a SPICE expression; export it as Verilog-A") end
  return "(" .. expression .. ")"
end

language.operations = {
  atan2 = "abs($2) > abs($1) ? (atan($1/$2) + ($2 > 0 ? 0 : ($1 < 0 ? -4 : 4))*atan(1)) : (sgn($1)*2*atan(1) - atan($2/$1))",
  expm1 = "exp($1) - 1",
  hypot = "sqrt($1*$1 + $2*$2)",
  log = "ln($1)",
  log1p = "ln(1 + $1)",
  sign = "sgn($1)",
  pow = function(constants) return constants[2] and constants[2] % 2 == 1 and "pwr($1, $2)" or "pow($1, $2)" end,
}

--- A card on lines of a readable length.
---@param card string
---@return string
local function folded(card)
  local lines, width = {}, 0
  for word in card:gmatch "%S+" do
    local is_full = width > 0 and width + #word > 110
    lines[#lines + 1], width =
      (is_full and "\n+ " or width > 0 and " " or "") .. word, (is_full and 1 or width) + #word + 1
  end
  return table.concat(lines)
end

--- The cards of one flow, i + d/dt (q1 + d/dt (q2 + ...)). Each derivative is the voltage across an inductor that
--- carries the sum within it, scaled by 1e10 an order to keep it near 1.
---@param cards string[]
---@param k integer
---@param drive export.Drive
---@param outputs string[]
local function add_flow(cards, k, drive, outputs)
  for order = 0, drive.order do
    local own, node = outputs[drive.terms[order]] or "0", ("d_%d_%d"):format(k, order)
    local sum = (order > 0 and ("1e%d*%s"):format(10 * order, own) or own)
      .. (order < drive.order and (" + v(d_%d_%d)"):format(k, order + 1) or "")
    cards[#cards + 1] =
      folded(("B%s %s I = %s"):format(node, order > 0 and "0 " .. node or drive[1] .. " " .. (drive[2] or 0), sum))
    if order > 0 then cards[#cards + 1] = ("L%s %s 0 1e-10"):format(node, node) end
  end
end

---@param block export.Block
---@return string
return function(block)
  local advice = "ngspice follows this to its own tolerance: tighten .options reltol and vntol for more digits."
  local cards, inputs = { ("* %s\n* %s"):format(table.concat(block.comments, "\n* "), advice) }, {}
  cards[2] = folded((".subckt %s %s"):format(block.name, table.concat(block.pins, " ")))
  for k, ends in ipairs(block.voltages) do
    inputs[k] = ("v(%s)"):format(table.concat(ends, ","))
  end
  local outputs = translate(language, block.program, inputs)
  for k, drive in ipairs(block.drives) do
    if block.is_device then
      add_flow(cards, k, drive, outputs)
    else
      cards[#cards + 1] = folded(("B%d %s 0 V = %s"):format(k, drive[1], outputs[k]))
    end
  end
  for k, part in ipairs(block.linear) do
    local letter = ({ resistor = "R", inductor = "L", capacitor = "C" })[part.kind]
    cards[#cards + 1] = ("%s%d %s %s %s"):format(letter, k, part[1], part[2] or 0, number.exact(part.value))
  end
  return ("%s\n.ends %s\n"):format(table.concat(cards, "\n"), block.name)
end
