-- From .model cards to devices.
local check = require "luadyne.base.check"
local context = require "luadyne.base.context"
local deck = require "luadyne.format.spice.deck"
local scopes = require "luadyne.format.spice.scope"

local models = {}

--- For each kind of model, the letter of its elements and its name in ld.device.
local KINDS = {
  d = { "d", "diode" },
  npn = { "q", "npn" },
  pnp = { "q", "pnp" },
  nmos = { "m", "nmos" },
  pmos = { "m", "pmos" },
  njf = { "j", "njf" },
  pjf = { "j", "pjf" },
  nmf = { "z", "mesfet" },
  pmf = { "z", "mesfet" },
  r = { "r" },
  res = { "r" },
  c = { "c" },
  l = { "l" },
}

-- Noise, ratings and catalogue notes change no voltage or current.
local NO_EFFECT = {}
for name in
  ([[kf af ef nlev gdsnoi mfg type vceo icrating iave vpk ipk diss fv_max bv_max id_max pd_max te_max vbe_max vbc_max
  vce_max ic_max ib_max vgs_max vgd_max vgb_max vds_max vbs_max vbd_max]]):gmatch "%S+"
do
  NO_EFFECT[name] = true
end

---@class spice.Model
---@field name string
---@field card spice.Card
---@field scope spice.Scope
---@field kind? string
---@field values? table<string, number>

--- Reads a model's card, the first time that it is used.
---@param model spice.Model
local function evaluate(model)
  local kind = model.card.text:match "^%S+%s+[^%s(]+%s+([^%s(]+)"
  if not KINDS[kind] then
    check.fail("model '%s' is of the kind '%s', which is not supported", model.name, kind or "")
  end
  local words, named = scopes.fields(model.card)
  local written, values = {}, {}
  for k = 4, #words, 2 do -- the equals signs are optional
    written[words[k]] = words[k + 1] or check.fail("model parameter '%s' has no value", words[k])
  end
  for _, group in ipairs { written, named } do
    for _, name in ipairs(check.sorted_keys(group)) do
      if not NO_EFFECT[name] then values[name] = model.scope:number(group[name]) end
    end
  end
  if (values.level or 1) ~= 1 then
    check.fail("model '%s' is of level %g; only 1 is supported", model.name, values.level)
  end
  model.kind, model.values, values.level = kind, values, nil
end

--- The model of a name, with its parameters computed.
---@param scope spice.Scope
---@param name string
---@param letter? string of the element that uses it
---@return spice.Model
function models.find(scope, name, letter)
  local model, reading = scope:find("models", name), scope.reading
  if not model then check.unknown("model", name, scope:names "models") end
  if not model.values then
    local user = reading.card
    reading.card = model.card
    evaluate(model)
    reading.card = user
  end
  if letter and KINDS[model.kind][1] ~= letter then
    check.fail("model '%s' is of the kind '%s', which does not suit this element", name, model.kind)
  end
  return model
end

---@param values table<string, any>
---@return string
local function spelled(values)
  local parts = check.sorted_keys(values)
  for k, name in ipairs(parts) do
    parts[k] = ("%s=%q"):format(name, type(values[name]) == "number" and values[name] + 0.0 or tostring(values[name]))
  end
  return table.concat(parts, " ")
end

--- A model's device at some instance parameters. Equal devices are one value, so that a solver can batch them.
---@param model spice.Model
---@param instance table<string, number>
---@return ld.Device
function models.device(model, instance)
  local top, maker = model.scope.top, KINDS[model.kind][2]
  if not maker then check.fail("model '%s' is of the kind '%s', which is not a device", model.name, model.kind) end
  model.key = model.key or ("%s %s; "):format(model.kind, spelled(model.values))
  top.devices = top.devices or {}
  local key = model.key .. spelled(instance)
  if not top.devices[key] then
    local parameters = { temp = top:setting "temp", gmin = top:setting "gmin" or nil }
    parameters.tnom = not model.values.tref and top:setting "tnom" or nil
    for _, group in ipairs { model.values, instance } do
      for name, value in pairs(group) do
        parameters[name] = value
      end
    end
    local function place() return ("model '%s' (%s)"):format(model.name, deck.place(model)) end
    local device = context.within(place, require("luadyne.device")[maker], parameters)
    for _, warning in ipairs(device.warnings) do
      table.insert(top.reading.warnings, ("%s: %s"):format(place(), warning))
    end
    top.devices[key] = model.kind == "pmf" and device:mirror() or device
  end
  return top.devices[key]
end

return models
