-- A model or a device as an ngspice subcircuit. Each output is one B source of the pins' voltages alone: a chain of
-- inner nodes would be only as exact as the simulator's tolerance.
local ngspice = require "luadyne.format.export.ngspice"
local number = require "luadyne.format.number"
local translate = require "luadyne.format.export.translate"
local units = require "luadyne.base.units"

local LETTERS = { resistor = "R", inductor = "L", capacitor = "C" }

---@param ends export.Ends
---@return string
local function nodes(ends) return ends[1] .. " " .. (ends[2] or 0) end

--- A card on lines of a readable length.
---@param card string
---@return string
local function folded(card)
  local lines, width = {}, 0
  for word in card:gmatch "%S+" do
    local is_full = width > 0 and width + #word > 110
    lines[#lines + 1] = (is_full and "\n+ " or width > 0 and " " or "") .. word
    width = (is_full and 1 or width) + #word + 1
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
    cards[#cards + 1] = folded(("B%s %s I = %s"):format(node, order > 0 and "0 " .. node or nodes(drive.ends), sum))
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
  local language, written = ngspice.language()
  local outputs = translate(language, ngspice.prepared(block.program), inputs)
  for o, output in ipairs(outputs) do
    outputs[o] = written(output)
  end
  for k, drive in ipairs(block.drives) do
    if block.is_device then
      add_flow(cards, k, drive, outputs)
    else
      cards[#cards + 1] = folded(("B%d %s V = %s"):format(k, nodes(drive.ends), outputs[k]))
    end
  end
  for k, part in ipairs(block.linear) do
    local card = ("%s%d %s %s"):format(LETTERS[part.kind], k, nodes(part.ends), number.exact(part.value))
    if part.noiseless then
      card = card .. " noisy=0"
    elseif part.kind == "resistor" and block.kelvin then
      card = card .. (" temp=%.12g"):format(block.kelvin - units.ZERO_CELSIUS):gsub(",", ".")
    end
    cards[#cards + 1] = card
  end
  return ("%s\n.ends %s\n"):format(table.concat(cards, "\n"), block.name)
end
