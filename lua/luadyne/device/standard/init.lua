-- SPICE's standard devices: their parameters, and how one is made from them.
local check = require "luadyne.base.check"
local junction = require "luadyne.device.standard.junction"
local units = require "luadyne.base.units"
local value = require "luadyne.device.value"

local standard = {}

--- A device's equations. Lists of names have spaces between them.
---@class ld.StandardKind
---@field name string
---@field defaults table<string, number|false> false where leaving a parameter out has a meaning of its own
---@field aliases table<string, string>
---@field positive string the parameters that must be above zero
---@field signed string those that may be below zero
---@field unmodelled string those that some SPICE has and this model lacks; any but zero draws a warning
---@field describe fun(p: ld.StandardParameters): ld.DeviceOptions of the n-type device

--- Every parameter by its main name, and what follows from the temperatures.
---@class ld.StandardParameters: table<string, number>
---@field polarity integer -1 for a p-type device
---@field kelvin number
---@field nominal number the temperature at which the parameters hold, in kelvin
---@field warming number from the one to the other
---@field thermal number the thermal voltage

local COMMON = { temp = 27, tnom = 27, dtemp = 0, gmin = 1e-12 }

---@return ld.StandardKind
local function diode() return require("luadyne.device.standard.diode").KIND end

---@return ld.StandardKind
local function bipolar() return (require "luadyne.device.standard.bipolar") end

---@return ld.StandardKind
local function vdmos() return (require "luadyne.device.standard.vdmos") end

---@return ld.StandardKind
local function jfet() return require("luadyne.device.standard.junction_fet").JFET end

---@return ld.StandardKind
local function mesfet() return require("luadyne.device.standard.junction_fet").MESFET end

---@return ld.StandardKind
local function switch() return (require "luadyne.device.standard.switch") end

---@param level any
---@return ld.StandardKind
local function mosfet(level)
  return require("luadyne.device.standard.mosfet")[check.integer(level or 1, 1, 3, "the MOSFET's level")]
end

---@type table<string, { kind: (fun(level: any): ld.StandardKind), polarity: integer }>
local DEVICES = {
  diode = { kind = diode, polarity = 1 },
  npn = { kind = bipolar, polarity = 1 },
  pnp = { kind = bipolar, polarity = -1 },
  nmos = { kind = mosfet, polarity = 1 },
  pmos = { kind = mosfet, polarity = -1 },
  vdmos = { kind = vdmos, polarity = 1 },
  pvdmos = { kind = vdmos, polarity = -1 },
  njf = { kind = jfet, polarity = 1 },
  pjf = { kind = jfet, polarity = -1 },
  mesfet = { kind = mesfet, polarity = 1 },
  pmesfet = { kind = mesfet, polarity = -1 },
  switch = { kind = switch, polarity = 1 },
}

--- The equations of a device, by its name in ld.device.
---@param device string
---@param level? number
---@return ld.StandardKind
function standard.kind(device, level) return DEVICES[device].kind(level) end

---@param list string
---@param name string
---@return boolean
local function among(list, name) return (" " .. list .. " "):find(" " .. name .. " ", 1, true) ~= nil end

--- A parameter's main name, if the kind knows it, and whether it is modelled.
---@param kind ld.StandardKind
---@param spelling string
---@return string?
---@return boolean?
function standard.parameter(kind, spelling)
  local name = spelling:lower()
  name = kind.aliases[name] or name == "tref" and "tnom" or name
  if kind.defaults[name] ~= nil or COMMON[name] then return name, true end
  if among(kind.unmodelled, name) then return name, false end
end

--- The main names of a kind's parameters.
---@param kind ld.StandardKind
---@return string[]
function standard.names(kind)
  local names, common = check.sorted_keys(kind.defaults), check.sorted_keys(COMMON)
  return table.move(common, 1, #common, #names + 1, names)
end

--- What is wrong with a value, if anything is.
---@param kind ld.StandardKind
---@param name string
---@param number number
---@return string?
function standard.objection(kind, name, number)
  if number <= 0 and among(kind.positive, name) then return "must be positive" end
  if number < 0 and not among(kind.signed .. " temp tnom dtemp", name) then return "cannot be negative" end
  if number >= 1 and among("fc fcs", name) then return "must be below 1" end
end

---@param kind ld.StandardKind
---@param given table
---@return table<string, number> chosen by their main names
---@return string[] lacking those given that are not modelled
local function read_parameters(kind, given)
  local chosen, lacking = {}, {}
  for key, number in pairs(given) do
    local name, modelled = standard.parameter(kind, tostring(key))
    local what = ("the %s's %s"):format(kind.name, key)
    if not name then
      check.unknown(kind.name .. " parameter", key, standard.names(kind))
    elseif modelled then
      if chosen[name] then check.fail("%s is given twice, under two spellings", what) end
      local objection = standard.objection(kind, name, check.number(number, what))
      if objection then check.fail("%s %s, got %g", what, objection, number) end
      chosen[name] = number
    elseif number ~= 0 then
      lacking[#lacking + 1] = name
    end
  end
  table.sort(lacking)
  return chosen, lacking
end

---@param kind ld.StandardKind
---@param chosen table<string, number>
---@param polarity integer
---@return ld.StandardParameters
local function complete(kind, chosen, polarity)
  local p = { polarity = polarity }
  for _, defaults in ipairs { COMMON, kind.defaults } do
    for name, default in pairs(defaults) do
      p[name] = chosen[name] or default or nil
    end
  end
  p.kelvin = check.positive(p.temp + p.dtemp + units.ZERO_CELSIUS, "the absolute temperature")
  p.nominal = check.positive(p.tnom + units.ZERO_CELSIUS, "the absolute nominal temperature")
  p.warming = p.kelvin - p.nominal
  p.thermal = junction.thermal_voltage(p.kelvin)
  return p
end

---@param given table
---@return any
local function level_of(given)
  for key, number in pairs(given) do
    if tostring(key):lower() == "level" then return number end
  end
end

--- A p-type device is yet to be mirrored.
---@param device string
---@param given table
---@return ld.Device
local function unmirrored(device, given)
  local kind, warnings = standard.kind(device, level_of(given)), {}
  local chosen, lacking = read_parameters(kind, given)
  if #lacking > 0 then
    check.warn(warnings, "not modelled in the %s, and so left out: %s", kind.name, table.concat(lacking, ", "))
  end
  local p = complete(kind, chosen, DEVICES[device].polarity)
  local options = kind.describe(p)
  options.temp = p.temp + p.dtemp
  local remake = standard.remaker(device, chosen)
  return value.new(
    options,
    { name = kind.name, standard = device, parameters = chosen, warnings = warnings, remake = remake }
  )
end

--- The function that makes a device anew, unmirrored, with some of its parameters changed.
---@param device string
---@param parameters table<string, number> by their main names
---@return fun(changes: table<string, number>): ld.Device
function standard.remaker(device, parameters)
  if not DEVICES[device] then check.unknown("standard device", device, check.sorted_keys(DEVICES)) end
  return function(changes)
    local kind, merged = standard.kind(device, parameters.level), {}
    for name, number in pairs(parameters) do
      merged[name] = number
    end
    for key in pairs(check.is(changes, "table", "the parameters")) do
      merged[standard.parameter(kind, tostring(key)) or key] = nil
    end
    for key, number in pairs(changes) do
      merged[key] = number
    end
    return unmirrored(device, merged)
  end
end

---@param device string its name in ld.device
---@param parameters? table<string, number>
---@return ld.Device
function standard.new(device, parameters)
  local made = unmirrored(device, check.is(parameters == nil and {} or parameters, "table", "the parameters"))
  return DEVICES[device].polarity < 0 and made:mirror() or made
end

return standard
