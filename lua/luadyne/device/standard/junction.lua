-- SPICE's junction: its current, its charge, and how both move with temperature.
local check = require "luadyne.base.check"
local m = require "luadyne.data.math"
local units = require "luadyne.base.units"

local junction = {}

local REFERENCE_KELVIN = 300.15
junction.REFERENCE_KELVIN = REFERENCE_KELVIN

---@param kelvin number
---@return number
function junction.thermal_voltage(kelvin) return units.BOLTZMANN / units.CHARGE * kelvin end

--- Silicon's band gap in volts.
---@param kelvin number
---@return number
function junction.band_gap(kelvin) return 1.16 - 7.02e-4 * kelvin ^ 2 / (kelvin + 1108) end

--- The factor of a value with a linear and a quadratic temperature coefficient.
---@param p ld.StandardParameters
---@param linear number
---@param quadratic number
---@return number
function junction.drift(p, linear, quadratic) return 1 + (linear + quadratic * p.warming) * p.warming end

--- The logarithm of the factor by which a saturation current grows from the nominal temperature.
---@param p ld.StandardParameters with `eg` and `xti`
---@return number
function junction.saturation_growth(p)
  local ratio = p.kelvin / p.nominal
  return (ratio - 1) * p.eg / p.thermal + p.xti * math.log(ratio)
end

--- A built-in potential and a zero-bias capacitance, carried from the nominal temperature to the device's.
---@param p ld.StandardParameters
---@param potential number
---@param grading number
---@return number potential
---@return number capacitance_factor
function junction.at_temperature(p, potential, grading)
  if p.warming == 0 then return potential, 1 end
  local function shift(kelvin) -- twice the thermal voltage times the fall in log(n_i)
    local ratio = kelvin / REFERENCE_KELVIN
    return junction.band_gap(kelvin) - 1.1150877 * ratio - 3 * junction.thermal_voltage(kelvin) * math.log(ratio)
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
function junction.exponential(u)
  return m.where(u + 3, m.exp(m.max(u, -3)), -(3 / math.exp(1)) ^ 3 / m.min(u, -3) ^ 3) - 1
end

--- The charge of the capacitance c0 (1 - v / potential)^-grading, which goes on along its tangent above fc * potential.
---@param p ld.StandardParameters with `fc`
---@param v any
---@param c0 number
---@param potential number at the nominal temperature
---@param grading number
---@return any
function junction.depletion_charge(p, v, c0, potential, grading)
  if c0 == 0 then return 0 end
  local warm, factor = junction.at_temperature(p, potential, grading)
  return junction.graded_charge(v, c0 * factor, warm, grading, p.fc)
end

--- The same, with the values as they are at the device's temperature.
---@param v any
---@param c0 number
---@param potential number
---@param grading number
---@param fc number
---@return any
function junction.graded_charge(v, c0, potential, grading, fc)
  local below = m.min(v, fc * potential)
  local left, above = 1 - below / potential, v - below
  local at_knee = c0 * (1 - fc) ^ -grading
  local depleted = grading == 1 and -m.log(left) or (1 - left ^ (1 - grading)) / (1 - grading)
  return c0 * potential * depleted + at_knee * above * (1 + grading / (2 * potential * (1 - fc)) * above)
end

return junction
