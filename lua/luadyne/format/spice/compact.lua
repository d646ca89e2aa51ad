-- Compact models, whose equations are Verilog-A modules that the user supplies.
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local context = require "luadyne.base.context"
local models = require "luadyne.format.spice.models"
local text = require "luadyne.format.text"

local compact = {}

--- A model that other simulators have built in.
---@class spice.Family
---@field title string
---@field modules string[] patterns for the names of its modules, the best first
---@field define? table<string, string> macros with which its source is read
---@field respelled? table<string, string> the module's names for the simulator's parameters

local VBIC = {
  title = "VBIC",
  modules = { "^vbic13", "^vbic" },
  define = { fiveTerminal = "" },
  respelled = { selft = "sw_et" },
}
local HICUM = { title = "HICUM/L2", modules = { "^hicuml2", "^hic2" } }
local BSIM3 = { title = "BSIM3", modules = { "^bsim3" } }
local BSIM4 = { title = "BSIM4", modules = { "^bsim4" } }

-- The levels are ngspice's, Xyce's and PSpice's.
local BIPOLAR = {
  [4] = VBIC,
  [9] = VBIC,
  [12] = VBIC,
  [8] = HICUM,
  [234] = HICUM,
  [230] = { title = "HICUM/L0", modules = { "^hicuml0", "^hic0" } },
  [504] = { title = "MEXTRAM 504", modules = { "^bjt504" } },
}
local MOS = {
  [7] = BSIM3,
  [8] = BSIM3,
  [49] = BSIM3,
  [14] = BSIM4,
  [54] = BSIM4,
  [103] = { title = "PSP 103", modules = { "^psp103_?va", "^psp103" } },
}

---@type table<string, table<integer, spice.Family>>
local FAMILIES =
  { npn = BIPOLAR, pnp = BIPOLAR, nmos = MOS, pmos = MOS, d = {}, njf = {}, pjf = {}, nmf = {}, pmf = {} }

local LINEAR = text.word_set "r res c cap l ind ltra txl trn transline lin s" -- kinds of model that other cards take

--- The modules of the option `veriloga`, and then of the sources that the netlist points to.
---@param reading spice.Reading
---@param define? table<string, string>
---@return table? library
local function library_of(reading, define)
  if #reading.veriloga == 0 then return nil end
  local key = define or ""
  if not reading.libraries[key] then
    reading.libraries[key] = require("luadyne.format.veriloga.library").new(reading.veriloga, { define = define })
  end
  return reading.libraries[key]
end

--- The first module whose name fits and that has enough terminals.
---@param library? table
---@param patterns string[]
---@param pins integer
---@return table? module
local function first_module(library, patterns, pins)
  for _, pattern in ipairs(library and patterns or {}) do
    for _, name in ipairs(library:names()) do
      local module = name:lower():find(pattern) and library:find(name)
      if module and #module.terminals >= pins then return module end
    end
  end
end

---@param model spice.Model
---@return spice.Family?
local function family_of(model)
  local levels = FAMILIES[model.kind]
  if not levels then return nil end
  local level = models.number(model, "level")
  return levels[level] or check.fail("model '%s' is of level %g, which is not supported", model.name, level)
end

--- The module of a model that is no standard device's.
---@param model spice.Model
---@param pins? integer
---@return table module
function compact.module(model, pins)
  return models.on_card(model, function()
    local reading, family = model.scope.reading, family_of(model)
    local library = library_of(reading, family and family.define)
    local module
    if family then
      module = first_module(library, family.modules, pins or 0)
    elseif library then -- Xyce's names have _va where the others have va
      module = library:find(model.kind) or library:find((model.kind:gsub("_va$", "va")))
    end
    if module then return module end
    if LINEAR[model.kind] then
      check.fail("model '%s' is of the kind '%s', which is not a device", model.name, model.kind)
    end
    local what = family and ("of level %g, %s"):format(models.number(model, "level"), family.title)
    check.fail(
      "model '%s' is %s, which is not built in: give its Verilog-A source with the option `veriloga`%s",
      model.name,
      what or ("of the kind '%s'"):format(model.kind),
      library and ("; the sources given have %s"):format(check.describe(table.concat(library:names(), ", "))) or ""
    )
  end)
end

--- A model's parameters by the module's names.
---@param module table
---@param model spice.Model
---@return table<string, number>
local function module_values(module, model)
  local family = family_of(model)
  local respelled = family and family.respelled or {}
  local values = models.values(model, function(name)
    if family and name == "level" then return nil end
    return module:parameter(name) or module:parameter(respelled[name] or name)
  end)
  if not family then return values end
  local function default(name, value)
    name = module:parameter(name)
    if name then values[name] = values[name] or value end
    return name
  end
  if model.scope:setting "tnom" ~= 27 then default("tnom", model.scope:setting "tnom") end
  if model.kind:find "^p" and not default("type", -1) then
    check.fail("the module %s has no parameter `type` to make it a %s", module.name, model.kind)
  end
  return values
end

--- The device of a module at a model's and an instance's parameters.
---@param module table
---@param model spice.Model
---@param instance table<string, number> its `temp` is the temperature
---@param pins? integer
---@param place fun(): string
---@return ld.Device
function compact.device(module, model, instance, pins, place)
  model.by_module = model.by_module or {}
  model.by_module[module] = model.by_module[module] or module_values(module, model)
  local parameters = class.copy(model.by_module[module])
  for name, value in pairs(instance) do
    if name ~= "temp" then parameters[module:parameter(name) or name] = value end
  end
  local top = model.scope.top
  local options = { temp = instance.temp or top:setting "temp", connected = pins, gmin = top:setting "gmin" or nil }
  return context.within(place, module.device, module, parameters, options)
end

return compact
