-- The cards that place a device: D, Q, M, J, Z and N, and the switches S and W.
local check = require "luadyne.base.check"
local compact = require "luadyne.format.spice.compact"
local devices = require "luadyne.format.spice.devices"
local grammar = require "luadyne.format.spice.grammar"
local models = require "luadyne.format.spice.models"

local instances = {}

local USUAL_PINS = { d = 2, q = 3, m = 4, j = 3, z = 3 }

-- The power of `.options scale` in each of a MOSFET's dimensions.
local DIMENSIONS = { l = 1, w = 1, pd = 1, ps = 1, ad = 2, as = 2, nrd = 0, nrs = 0 }

local SETTLING = 1e-7 -- of a .tran card's run: the time constant of a switch with hysteresis

--- How many nodes come before the model's name. Only that name tells, as several pins are optional.
---@param e spice.Element
---@return integer
local function count_pins(e)
  local usual, last = USUAL_PINS[e.letter], #e.words - e.position
  if not usual then return math.max(last, 1) end
  for pins = usual, last do
    if models.exists(e.scope, e.words[e.position + pins]) then return pins end
  end
  if e.letter == "m" and last >= 3 and models.exists(e.scope, e.words[e.position + 3]) then return 3 end
  while last > usual and (grammar.is_value(e.words[e.position + last]) or e.words[e.position + last] == "off") do
    last = last - 1
  end
  return math.max(last, usual)
end

---@param e spice.Element
---@param name string
---@return number?
local function dimension(e, name)
  local given = e:option(name)
  return given and given * e.scope:setting "scale" ^ DIMENSIONS[name] or e.scope:setting("def" .. name) or nil
end

---@param e spice.Element
---@return number?
local function area_of(e)
  e:skip "off"
  return e:at_number() and e:number "an area" or e:option "area"
end

--- A bipolar transistor's substrate is ground unless it is given, and LTspice gives a VDMOS a bulk that it lacks.
---@param e spice.Element
---@param model spice.Model
---@param nodes string[]
---@param instance table<string, number>
---@return ld.Device
local function standard_instance(e, model, nodes, instance)
  local is_vdmos = model.kind:find "^vdmos" ~= nil
  local most = e.letter == "q" and 4 or USUAL_PINS[e.letter]
  if #nodes > most or e:peek() == "thermal" then
    check.fail("%s: model '%s' takes at most %d nodes, and has no self-heating", e.name, model.name, most)
  end
  if e.letter == "m" and not is_vdmos then
    if #nodes < most then check.fail("%s lacks a node", e.name) end
    for name in pairs(DIMENSIONS) do
      instance[name] = dimension(e, name)
    end
  elseif not is_vdmos then
    instance.area = area_of(e)
    instance.pj = e.letter == "d" and e:option "pj" or nil
  end
  return devices.of(model, instance)
end

--- The card's other values are the module's parameters. On an M card, `.options scale` applies to the dimensions.
---@param e spice.Element
---@param model spice.Model
---@param nodes string[]
---@param instance table<string, number>
---@return ld.Device
local function compact_instance(e, model, nodes, instance)
  local pins = e.letter == "q" and math.max(#nodes, 4) or #nodes
  local module = compact.module(model, pins)
  if pins > #module.terminals then
    check.fail("%s has %d nodes, but the module %s has %d", e.name, pins, module.name, #module.terminals)
  end
  for name in pairs(e.named) do
    if name ~= "m" and not e.taken[name] and module:parameter(name) then instance[name] = e:option(name) end
  end
  for name in pairs(DIMENSIONS) do
    if module:parameter(name) and (e.named[name] or e.letter == "m") then instance[name] = dimension(e, name) end
  end
  return devices.of(model, instance, pins)
end

--- A D, Q, M, J, Z or N card, or Xyce's Y.
---@param e spice.Element
function instances.device(e)
  local nodes = {}
  for k = 1, count_pins(e) do
    nodes[k] = e:node()
  end
  local model = models.for_size(e.scope, e:word "a model", function(name) return dimension(e, name) end)
  local kind, is_standard = devices.KINDS[model.kind], devices.is_standard(model)
  if kind and kind.letter ~= e.letter and (is_standard or USUAL_PINS[e.letter]) then models.check_kind(model, {}) end
  local instance, copies = { temp = e:temperature(devices.temperature(model)) }, e:copies()
  local device = (is_standard and standard_instance or compact_instance)(e, model, nodes, instance)
  if not is_standard and e.letter == "q" and not instance.area then copies = copies * (area_of(e) or 1) end
  local by_terminal = {}
  for k, terminal in ipairs(device.terminals) do
    by_terminal[terminal] = nodes[k] or "0"
  end
  e.circuit:device(e.name, device, by_terminal, copies ~= 1 and { area = copies } or nil)
end

--- An S card, or a W card, whose current becomes a voltage on a node of its own.
---@param e spice.Element
function instances.switch(e)
  local nodes = { p = e:node(), n = e:node() }
  if e.letter == "s" then
    nodes.cp = e:node()
    nodes.cn = e:node()
  else
    nodes.cp = e.name .. ".sensed"
    nodes.cn = "0"
    e.circuit:ccvs(nodes.cp, nodes.cp, "0", e:sibling "source", devices.SENSE_OHMS / e.scope.copies)
  end
  local model, stop = models.find(e.scope, e:word "a model"), e.scope.reading.times.stop
  models.check_kind(model, e.letter == "s" and { sw = true, vswitch = true } or { csw = true, iswitch = true })
  local instance = { on = e:skip "on" and 1 or nil }
  if stop and not models.text(model, "tau") then instance.tau = SETTLING * stop end
  e.circuit:device(e.name, devices.of(model, instance), nodes, { area = e:copies() })
end

return instances
