-- What SPICE's devices share: parameters, the junction, and the temperature laws.
local check = require "luadyne.base.check"
local m = require "luadyne.data.math"
local value = require "luadyne.device.value"

local spice = {}

local BOLTZMANN_OVER_CHARGE = 1.38064852e-23 / 1.6021766208e-19 -- CODATA 2014, as in ngspice
local ZERO_CELSIUS, REFERENCE_KELVIN = 273.15, 300.15

---@class ld.SpiceKind
---@field name string
---@field defaults table<string, number|false> false where leaving a parameter out has a meaning of its own
---@field aliases table<string, string>
---@field positive string the names that must be above zero, between spaces
---@field signed string those that may be below zero
---@field fractions string those that must be below one
---@field unmodelled string those that some SPICE has and this model lacks; any but zero draws a warning

---@param list string
---@param name string
---@return boolean
local function among(list, name) return (" " .. list:gsub("%s+", " ") .. " "):find(" " .. name .. " ", 1, true) ~= nil end

--- The given parameters over the defaults, with `kelvin`, `nominal` (in kelvin too) and `vt`.
---@param kind ld.SpiceKind
---@param given? table<string, number>
---@return table<string, number> all
---@return table<string, number> given by their main names
---@return string[] lacking those given that are not modelled
local function read_parameters(kind, given)
  local defaults, chosen, lacking = { temp = 27, tnom = 27, dtemp = 0, gmin = 1e-12 }, {}, {}
  for name, default in pairs(kind.defaults) do
    defaults[name] = default
  end
  for key, number in pairs(check.is(given == nil and {} or given, "table", "the parameters")) do
    local name = type(key) == "string" and (kind.aliases[key:lower()] or key:lower())
    local what = ("the %s's %s"):format(kind.name, key)
    if name and among(kind.unmodelled, name) then
      if number ~= 0 then lacking[#lacking + 1] = name end
    elseif defaults[name] == nil then
      check.unknown(kind.name .. " parameter", key, check.sorted_keys(defaults))
    else
      if chosen[name] then check.fail("%s is given twice, under two spellings", what) end
      chosen[name] = (among(kind.positive, name) and check.positive or check.number)(number, what)
      if number < 0 and not among(kind.signed .. " temp tnom dtemp", name) then
        check.fail("%s cannot be negative", what)
      end
      if number >= 1 and among(kind.fractions, name) then check.fail("%s must be below 1, got %g", what, number) end
    end
  end
  local p = {}
  for name, default in pairs(defaults) do
    p[name] = chosen[name] or default or nil
  end
  p.kelvin = check.positive(p.temp + p.dtemp + ZERO_CELSIUS, "the absolute temperature")
  p.nominal = check.positive(p.tnom + ZERO_CELSIUS, "the absolute nominal temperature")
  p.vt = spice.thermal_voltage(p.kelvin)
  table.sort(lacking)
  return p, chosen, lacking
end

--- Makes the function that builds a standard device.
---@param kind ld.SpiceKind
---@param describe fun(p: table<string, number>): ld.DeviceOptions
---@return fun(parameters: table<string, number>?): ld.Device
function spice.define(kind, describe)
  return function(parameters)
    local p, given, lacking = read_parameters(kind, parameters)
    local warnings = {}
    if #lacking > 0 then
      check.warn(warnings, "not modelled in the %s, and so left out: %s", kind.name, table.concat(lacking, ", "))
    end
    return value.new(describe(p), { name = kind.name, parameters = given, warnings = warnings })
  end
end

---@param kelvin number
---@return number
function spice.thermal_voltage(kelvin) return BOLTZMANN_OVER_CHARGE * kelvin end

--- Silicon's band gap in volts.
---@param kelvin number
---@return number
function spice.band_gap(kelvin) return 1.16 - 7.02e-4 * kelvin ^ 2 / (kelvin + 1108) end

--- The logarithm of the factor by which a saturation current grows from the nominal temperature.
---@param p table<string, number> with `eg` and `xti`
---@return number
function spice.saturation_growth(p)
  local ratio = p.kelvin / p.nominal
  return (ratio - 1) * p.eg / p.vt + p.xti * math.log(ratio)
end

--- A built-in potential and a zero-bias capacitance, carried from the nominal temperature to the device's.
---@param p table<string, number>
---@param potential number
---@param grading number
---@return number potential
---@return number capacitance_factor
function spice.junction_at_temperature(p, potential, grading)
  local function shift(kelvin) -- twice the thermal voltage times the fall in log(n_i)
    local ratio = kelvin / REFERENCE_KELVIN
    return spice.band_gap(kelvin) - 1.1150877 * ratio - 3 * spice.thermal_voltage(kelvin) * math.log(ratio)
  end
  local reference = (potential - shift(p.nominal)) * REFERENCE_KELVIN / p.nominal
  local warm = shift(p.kelvin) + reference * p.kelvin / REFERENCE_KELVIN
  if warm <= 0 then check.fail("a junction potential of %g V vanishes at %g K", potential, p.kelvin) end
  local function factor(kelvin, at) return 1 + grading * (4e-4 * (kelvin - REFERENCE_KELVIN) - (at / reference - 1)) end
  return warm, factor(p.kelvin, warm) / factor(p.nominal, potential)
end

--- exp(u) - 1, which below u = -3 goes on to -1 as a cubic in 1 / u.
---@param u any the voltage over n vt
---@return any
function spice.junction(u) return m.where(u + 3, m.exp(m.max(u, -3)), -(3 / math.exp(1)) ^ 3 / m.min(u, -3) ^ 3) - 1 end

--- The charge of the capacitance c0 (1 - v / potential)^-grading, which goes on along its tangent above fc * potential.
---@param p table<string, number> with `fc`, unless that is given
---@param v any
---@param c0 number
---@param potential number at the nominal temperature
---@param grading number
---@return any
function spice.depletion_charge(p, v, c0, potential, grading)
  if c0 == 0 then return 0 end
  local warm, factor = spice.junction_at_temperature(p, potential, grading)
  return spice.graded_charge(v, c0 * factor, warm, grading, p.fc)
end

--- The same, with the values as they are at the device's temperature.
---@param v any
---@param c0 number
---@param potential number
---@param grading number
---@param fc number
---@return any
function spice.graded_charge(v, c0, potential, grading, fc)
  local below = m.min(v, fc * potential)
  local left, above = 1 - below / potential, v - below
  local at_knee = c0 * (1 - fc) ^ -grading
  return c0 * potential / (1 - grading) * (1 - left ^ (1 - grading))
    + at_knee * above * (1 + grading / (2 * potential * (1 - fc)) * above)
end

return spice
