-- Physical constants, and quantities as messages and summaries print them.
local check = require "luadyne.base.check"

local units = {}

-- CODATA 2014, as in ngspice.
units.BOLTZMANN = 1.38064852e-23
units.CHARGE = 1.6021766208e-19
units.ZERO_CELSIUS = 273.15

units.DB_PER_SHARE = 20 / math.log(10) -- of a small change in an amplitude

local PREFIXES = { [-5] = "f", [-4] = "p", [-3] = "n", [-2] = "u", [-1] = "m", [0] = "", "k", "M", "G", "T" }

--- A value with an SI prefix, such as "900 MHz".
---@param value number
---@param unit string
---@param digits? integer 6 if left out
---@return string
function units.format(value, unit, digits)
  local power = math.log(math.abs(value), 10) / 3 + 1e-9
  power = PREFIXES[power // 1] and power // 1 or 0
  return ("%." .. (digits or 6) .. "g %s%s"):format(value / 1000 ^ power + 0.0, PREFIXES[power], unit)
end

--- A frequency, with the digits that tell close tones apart.
---@param hz number
---@return string
function units.hz(hz) return units.format(hz, "Hz", 12) end

--- A temperature that a user gave in °C, in kelvin.
---@param celsius any
---@param what string
---@return number
function units.kelvin(celsius, what)
  local kelvin = check.number(celsius, what) + units.ZERO_CELSIUS
  if kelvin < 0 then check.fail("%s is below absolute zero: %g °C", what, celsius) end
  return kelvin
end

return units
