-- Resistors, capacitors, inductors and their coupling.
local check = require "luadyne.base.check"
local controlled = require "luadyne.format.spice.controlled"
local deck = require "luadyne.format.spice.deck"
local expression = require "luadyne.format.spice.expression"
local models = require "luadyne.format.spice.models"

local passives = {}

--- For each letter: the circuit's method, the long and the short name of the value, and its model's other parameters.
local PASSIVE = {
  r = { method = "resistor", long = "resistance", short = "res", known = "rsh narrow short defw tce" },
  c = { method = "capacitor", long = "capacitance", short = "cap", known = "cj cjsw narrow short defw" },
  l = { method = "inductor", long = "inductance", short = "ind", known = "" },
}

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

--- The expression of the voltage between two of the circuit's nodes.
---@param ends string[]
---@return any
local function across(ends) return { "across", ends[1], ends[2] } end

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
  local copied = is_charge and tree or across(ends)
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
  local reading, kind = e.scope.reading, PASSIVE[e.letter].method
  if kind ~= "resistor" then
    local initial = reading.times.uic and e:option "ic"
    if e.named.ic and reading.times.stop and not initial and not e.scope.caller then
      deck.warn(reading, "ic= is passed over, as in ngspice, since the .tran card has no uic")
    end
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

--- The parameters of the model that comes next, and the factor by which PSpice's kinds of model multiply a value.
---@param e spice.Element
---@return table<string, number>
---@return number
local function model_of(e)
  local passive, model = PASSIVE[e.letter], models.find(e.scope, e:word "a model")
  models.check_kind(model, { [e.letter] = true, [passive.short] = true })
  local values =
    models.plain_values(model, ("%s %s %s tc1 tc2 tnom t_abs"):format(e.letter, passive.short, passive.known))
  return values, model.kind == passive.short and values[e.letter] or 1
end

--- An R, C or L card: a value, a model, or both.
---@param e spice.Element
function passives.element(e)
  local passive, ends, model, multiplier = PASSIVE[e.letter], e:ends(e:copies()), {}, 1
  local charge = e.letter == "c" and e:text "q"
  local written = charge or e:text(e.letter) or e:text(passive.long) or e:text(passive.short)
  local function at_model() return e:peek() and e.scope:find("models", e:peek()) end
  if not written and e:peek() and not at_model() then written = e:word "a value" end
  if at_model() then
    model, multiplier = model_of(e)
  end
  if not written and e:at_number() then written = e:word "a value" end
  if written and (written:find "^[%d.]+a[fh]?$" or written:find "^[%d.]+x$") then
    deck.warn(e.scope.reading, "'%s' has no prefix, as in ngspice 39: write e-18 for atto, and meg for mega", written)
  end
  local tree = by_size(e, model) or model[e.letter] or model[passive.short]
  tree = written and e.scope:value(written) or tree or check.fail("%s lacks a value", e.name)
  local factor = e:drift(model) * (e:option "scale" or 1) * e:copies() ^ (e.letter == "c" and 1 or -1)
  if written then factor = factor * multiplier end
  if type(expression.behaviour(tree, e.scope)) == "number" and not charge then
    return add_constant(e, ends, expression.constant(tree, e.scope) * factor)
  end
  if e.letter == "l" then check.fail("%s: an inductance must be constant", e.name) end
  if e.letter == "c" then return varying_capacitor(e, ends, tree, charge and true, factor) end
  local current = { "chain", across(ends), "/", tree }
  controlled.behavioural(e, ends, "current", current, 1 / factor)
end

--- A K card couples every pair of the inductors that it names.
---@param e spice.Element
function passives.coupling(e)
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

return passives
