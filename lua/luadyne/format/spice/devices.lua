-- From models to devices: the standard ones here, and those of Verilog-A modules in compact.lua.
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local compact = require "luadyne.format.spice.compact"
local context = require "luadyne.base.context"
local deck = require "luadyne.format.spice.deck"
local device_values = require "luadyne.device.value"
local models = require "luadyne.format.spice.models"
local standard = require "luadyne.device.standard"

local devices = {}

--- A switch's control current is sensed as the voltage across this resistance.
devices.SENSE_OHMS = 1e3

--- For each kind of model: the letter of its elements, its standard device, and that device's highest level.
---@type table<string, { letter: string, device: string, levels: integer }>
local KINDS = {
  d = { letter = "d", device = "diode", levels = 3 },
  npn = { letter = "q", device = "npn", levels = 2 },
  pnp = { letter = "q", device = "pnp", levels = 2 },
  lpnp = { letter = "q", device = "pnp", levels = 1 },
  nmos = { letter = "m", device = "nmos", levels = 3 },
  pmos = { letter = "m", device = "pmos", levels = 3 },
  vdmos = { letter = "m", device = "vdmos", levels = 1 },
  vdmosn = { letter = "m", device = "vdmos", levels = 1 },
  vdmosp = { letter = "m", device = "pvdmos", levels = 1 },
  njf = { letter = "j", device = "njf", levels = 1 },
  pjf = { letter = "j", device = "pjf", levels = 1 },
  nmf = { letter = "z", device = "mesfet", levels = 1 },
  pmf = { letter = "z", device = "pmesfet", levels = 1 },
  sw = { letter = "s", device = "switch", levels = 1 },
  vswitch = { letter = "s", device = "switch", levels = 1 },
  csw = { letter = "w", device = "switch", levels = 1 },
  iswitch = { letter = "w", device = "switch", levels = 1 },
}
devices.KINDS = KINDS

local SENSED = { it = "vt", ih = "vh", ion = "von", ioff = "voff" }

--- What is made of a value that has no meaning. Any other is left out.
---@type table<string, fun(value: number): number?>
local MENDS = {
  bv = function(value) return value < 0 and -value or nil end,
  is = function() return 1e-28 end,
  ron = function() return 1e-3 end,
  fc = function(value) return value > 0 and 0.95 or nil end,
}
MENDS.ibv = MENDS.bv

--- Whether a model is of a standard device.
---@param model spice.Model
---@return boolean
function devices.is_standard(model)
  local kind = KINDS[model.kind]
  return kind ~= nil and (kind.device == "switch" or (models.number(model, "level") or 1) <= kind.levels)
end

--- Gives a switch's parameters in volts, with PSpice's defaults if its kind is PSpice's.
---@param model spice.Model
---@param values table<string, number>
local function complete_switch(model, values)
  if model.kind:find "switch$" and not (values.vt or values.vh) then
    values.von = values.von or (model.kind == "iswitch" and 1e-3 or 1)
  end
  for _, name in pairs(KINDS[model.kind].letter == "w" and SENSED or {}) do
    values[name] = values[name] and values[name] * devices.SENSE_OHMS
  end
end

--- A standard model's parameters, as its device takes them.
---@param model spice.Model
---@return table<string, number>
local function standard_values(model)
  local entry = KINDS[model.kind]
  local kind = standard.kind(entry.device, models.number(model, "level"))
  local values = models.values(
    model,
    function(name) return (standard.parameter(kind, entry.letter == "w" and SENSED[name] or name)) end
  )
  for _, name in ipairs(check.sorted_keys(values)) do
    local objection = kind.defaults[name] ~= nil and standard.objection(kind, name, values[name])
    if objection then
      values[name] = MENDS[name] and MENDS[name](values[name])
      local outcome = values[name] and ("taken as %g"):format(values[name]) or "left out"
      models.on_card(
        model,
        function() deck.warn(model.scope.reading, "model '%s': %s %s, and is %s", model.name, name, objection, outcome) end
      )
    end
  end
  if entry.device == "switch" then complete_switch(model, values) end
  return values
end

---@param values table<string, number>
---@return string
local function spelled(values)
  local parts = check.sorted_keys(values)
  for k, name in ipairs(parts) do
    parts[k] = ("%s=%a"):format(name, values[name])
  end
  return table.concat(parts, " ")
end

--- Equal devices are one value, so that a solver can batch them.
---@param model spice.Model
---@param instance table<string, number>
---@return ld.Device
local function standard_device(model, instance)
  local top, entry = model.scope.top, KINDS[model.kind]
  local key = ("%s %s; %s"):format(entry.device, model.key, spelled(instance))
  if top.devices[key] then return top.devices[key] end
  local parameters = { temp = devices.temperature(model), tnom = top:setting "tnom", gmin = top:setting "gmin" or nil }
  local kind = standard.kind(entry.device, instance.level or model.values.level)
  for _, group in ipairs { model.values, instance } do
    for name, value in pairs(group) do
      parameters[standard.parameter(kind, name) or name] = value
    end
  end
  top.devices[key] = standard.new(entry.device, parameters)
  return top.devices[key]
end

--- The temperature of a model's devices, unless they have their own. PSpice's models may set it.
---@param model spice.Model
---@return number
function devices.temperature(model)
  return models.number(model, "t_abs") or model.scope:setting "temp" + (models.number(model, "t_rel_global") or 0)
end

---@param model spice.Model
---@param instance table<string, number>
---@param pins? integer
---@return ld.Device
local function device_of(model, instance, pins)
  local function place() return ("model '%s' (%s)"):format(model.name, deck.place { card = model.card }) end
  local device
  if devices.is_standard(model) then
    model.values = model.values or standard_values(model)
    model.key = model.key or spelled(model.values)
    device = context.within(place, standard_device, model, instance)
  else
    device = compact.device(compact.module(model, pins), model, instance, pins, place)
  end
  for _, warning in ipairs(device.warnings) do
    deck.note(model.scope.reading, ("%s: %s"):format(place(), warning))
  end
  return device
end

--- A bin's device, which moves to another bin when `circuit:set` changes its size.
---@param device ld.Device
---@param origin { bin: spice.Model, instance: table<string, number>, pins: integer? }
---@param changed table<string, any> what has been set so far
---@return ld.Device
local function following_bins(device, origin, changed)
  return device_values.with_remake(device, function(changes)
    local all, instance = class.copy(changed), class.copy(origin.instance)
    for name, setting in pairs(changes) do
      all[tostring(name):lower()] = setting
    end
    for _, name in ipairs { "l", "w" } do
      if all[name] then instance[name] = check.number(all[name], name) end
    end
    local bin = models.for_size(origin.bin.scope, origin.bin.bin_of, function(name) return instance[name] end)
    local remake = device_values.state(device_of(bin, instance, origin.pins)).extras.remake
    return following_bins(remake(all), origin, all)
  end)
end

--- A model's device at some instance parameters.
---@param model spice.Model
---@param instance table<string, number>
---@param pins? integer how many nodes the element's card gives
---@return ld.Device
function devices.of(model, instance, pins)
  local device = device_of(model, instance, pins)
  if not model.bin_of then return device end
  model.made = model.made or {}
  model.made[device] = model.made[device]
    or following_bins(device, { bin = model, instance = instance, pins = pins }, {})
  return model.made[device]
end

return devices
