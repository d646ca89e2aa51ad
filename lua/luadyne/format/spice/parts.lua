-- Passive elements and semiconductors.
local check = require "luadyne.base.check"
local controlled = require "luadyne.format.spice.controlled"
local deck = require "luadyne.format.spice.deck"
local expression = require "luadyne.format.spice.expression"
local grammar = require "luadyne.format.spice.grammar"
local models = require "luadyne.format.spice.models"

local parts = {}

local PASSIVE = {
  r = { "resistor", "resistance", "res", known = { "r", "res", "rsh", "narrow", "short", "defw", "tce" } },
  c = { "capacitor", "capacitance", "cap", known = { "c", "cap", "cj", "cjsw", "narrow", "short", "defw" } },
  l = { "inductor", "inductance", "ind", known = { "l", "ind" } },
}
for _, passive in pairs(PASSIVE) do
  table.move({ "tc1", "tc2", "tnom" }, 1, 3, #passive.known + 1, passive.known)
end

--- The value of a resistor or capacitor that is given by its size.
---@param e spice.Element
---@param model table<string, number>
---@return number?
local function by_size(e, model)
  local scale, length, width = e.scope:setting "scale", e:option "l", e:option "w"
  if not length or not (model.rsh or model.cj) then return nil end
  local edges = e.letter == "r" and 2 or 1
  length = length * scale - edges * (model.short or 0)
  width = (width and width * scale or model.defw or 10e-6) - edges * (model.narrow or 0)
  if model.rsh then return model.rsh * length / width end
  return model.cj * length * width + 2 * (model.cjsw or 0) * (length + width)
end

--- A capacitor whose charge, or whose capacitance, is an expression. A picofarad on a node of its own takes the
--- derivative of the charge or of the voltage, and a source draws the current that follows.
---@param e spice.Element
---@param ends string[]
---@param tree any
---@param is_charge boolean
---@param factor number
local function varying_capacitor(e, ends, tree, is_charge, factor)
  local UNIT, copy, own = 1e-12, e.name .. ".copy", e.name:sub(#e.scope.prefix + 1) .. ".copy"
  local sensed = { "chain", { "i", own }, "*", -e.scope.copies }
  local copied = is_charge and tree or { "v", e.words[2], e.words[3] }
  controlled.behavioural(e, { copy, "0", name = copy }, "voltage", copied, is_charge and 1 / UNIT or 1)
  e.scope.reading.present.source[copy:lower()] = true
  e.circuit:capacitor(e.name .. ".unit", copy, "0", UNIT)
  local current = is_charge and sensed or { "chain", sensed, "*", tree, "/", UNIT }
  controlled.behavioural(e, ends, "current", current, factor)
end

---@param e spice.Element
---@param ends string[]
---@param value number
local function add_constant(e, ends, value)
  local reading, kind = e.scope.reading, PASSIVE[e.letter][1]
  if kind ~= "resistor" then
    local initial = reading.times.uic and e:option "ic"
    if initial then reading.times[kind .. "s"][e.name] = initial * (kind == "inductor" and e.scope.copies or 1) end
    return e.circuit[kind](e.circuit, e.name, ends[1], ends[2], value)
  end
  if value == 0 then
    deck.warn(reading, "a resistance of 0 is taken as 1 milliohm, as ngspice does")
    value = 1e-3
  end
  local quiet = e:skip "noiseless" or (e:option "noisy" or e:option "noise") == 0
  e.circuit:resistor(e.name, ends[1], ends[2], value, { temp = e:temperature(), noisy = not quiet })
end

--- An R, C or L card: a value, a model, or both.
---@param e spice.Element
function parts.passive(e)
  local passive, ends, model = PASSIVE[e.letter], { e:node(), e:node() }, {}
  local charge = e.letter == "c" and e:text "q"
  local written = charge or e:text(e.letter) or e:text(passive[2]) or e:text(passive[3])
  local function at_model() return e:peek() and e.scope:find("models", e:peek()) end
  if not written and e:peek() and not at_model() then written = e:word "a value" end
  if at_model() then
    model = check.options(models.find(e.scope, e:word "a model", e.letter).values, passive.known, "a model")
  end
  if not written and e:at_number() then written = e:word "a value" end
  local tree = by_size(e, model) or model[e.letter] or model[passive[3]]
  tree = written and grammar.value(written) or tree or check.fail("%s lacks a value", e.name)
  local factor = e:drift(model) * (e:option "scale" or 1) * e:copies() ^ (e.letter == "c" and 1 or -1)
  if type(expression.behaviour(tree, e.scope)) == "number" and not charge then
    return add_constant(e, ends, expression.constant(tree, e.scope) * factor)
  end
  if e.letter == "l" then check.fail("%s: an inductance must be constant", e.name) end
  if e.letter == "c" then return varying_capacitor(e, ends, tree, charge and true, factor) end
  local current = { "chain", { "v", e.words[2], e.words[3] }, "/", tree }
  controlled.behavioural(e, ends, "current", current, 1 / factor)
end

--- A K card couples every pair of the inductors that it names.
---@param e spice.Element
function parts.coupling(e)
  local inductors = { e:sibling "inductor", e:sibling "inductor" }
  while e.position < #e.words and #inductors < 100 do
    inductors[#inductors + 1] = e:sibling "inductor"
  end
  local k = e:option "k" or e:option "coefficient" or e:number "a coefficient"
  for first = 1, #inductors do
    for second = first + 1, #inductors do
      local name = #inductors == 2 and e.name or ("%s.%d.%d"):format(e.name, first, second)
      e.circuit:coupling(name, inductors[first], inductors[second], k)
    end
  end
end

--- A T card gives a delay, or a length in wavelengths at a frequency.
---@param e spice.Element
function parts.line(e)
  local p1, n1, p2, n2 = e:node(), e:node(), e:node(), e:node()
  local z0 = e:option "z0" or e:option "zo" or check.fail("%s lacks Z0=", e.name)
  local hz, wavelengths = e:option "f" or 1e9, e:option "nl" or 0.25
  e.circuit:line(e.name, p1, n1, p2, n2, { z0 = z0 / e.scope.copies, delay = e:option "td" or wavelengths / hz })
end

local TERMINALS = {
  d = { "a", "k" },
  q = { "c", "b", "e" },
  m = { "d", "g", "s", "b" },
  j = { "d", "g", "s" },
  z = { "d", "g", "s" },
}

-- The power of `.options scale` in each of a MOSFET's dimensions.
local DIMENSIONS = { l = 1, w = 1, pd = 1, ps = 1, ad = 2, as = 2, nrd = 0, nrs = 0 }

--- A D, Q, M, J or Z card.
---@param e spice.Element
function parts.semiconductor(e)
  local scope, nodes, instance = e.scope, {}, { temp = e:temperature() }
  for _, terminal in ipairs(TERMINALS[e.letter]) do
    nodes[terminal] = e:node()
  end
  local has_substrate = e.letter == "q"
    and e.position < #e.words
    and not scope:find("models", e:peek())
    and (scope:find("models", e.words[e.position + 1]) or not grammar.is_value(e.words[e.position + 1]))
  local substrate = has_substrate and e:node() or "0"
  local model = models.find(scope, e:word "a model", e.letter)
  if e.letter == "m" then
    for name, power in pairs(DIMENSIONS) do
      local given = e:option(name)
      instance[name] = given and given * scope:setting "scale" ^ power or scope:setting("def" .. name) or nil
    end
  else
    e:skip "off"
    instance.area = e:at_number() and e:number "an area" or e:option "area"
  end
  local device, copies = models.device(model, instance), e:copies()
  if e.letter == "q" and #device.terminals == 4 then nodes.s = substrate end
  e.circuit:device(e.name, device, nodes, copies ~= 1 and { area = copies } or nil)
end

return parts
