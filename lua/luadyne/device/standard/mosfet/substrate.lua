-- What a MOSFET's process gives its channel: the oxide, the threshold and the depletion layer.
local check = require "luadyne.base.check"
local junction = require "luadyne.device.standard.junction"
local m = require "luadyne.data.math"
local units = require "luadyne.base.units"

local substrate = {}

local VACUUM_PERMITTIVITY = 8.854214871e-12 -- as in ngspice
substrate.PERMITTIVITY = 11.7 * VACUUM_PERMITTIVITY
local OXIDE_PERMITTIVITY = 3.9 * VACUUM_PERMITTIVITY
local INTRINSIC_DENSITY = 1.45e10 -- per cm³, at 300 K
substrate.USUAL_OXIDE = OXIDE_PERMITTIVITY / 1e-7 -- F/m², of SPICE's default thickness

--- Those of an n-channel device at its own temperature.
---@class ld.MosfetParameters: ld.StandardParameters
---@field oxide number its capacitance for each square metre; 0 if it is not known
---@field length number of the channel
---@field width number
---@field beta number
---@field mobility_drift number from the nominal temperature
---@field surface number the surface potential in strong inversion
---@field built_in number the threshold without the depletion charge
---@field depletion number the depletion layer's depth over the root of its potential

--- Fills in phi, gamma and vto from the doping, where they were left out.
---@param p ld.StandardParameters
---@param intrinsic_varies? boolean with the nominal temperature
local function from_doping(p, intrinsic_varies)
  local gap, intrinsic = junction.band_gap(p.nominal), INTRINSIC_DENSITY
  if intrinsic_varies then
    local growth = gap / 2 * (1 / junction.thermal_voltage(300) - 1 / junction.thermal_voltage(p.nominal))
    intrinsic = intrinsic * (p.nominal / 300) ^ 1.5 * math.exp(growth)
  end
  if p.nsub <= intrinsic then check.fail "the MOSFET's nsub is below the intrinsic density" end
  p.phi = p.phi or math.max(0.1, 2 * junction.thermal_voltage(p.nominal) * math.log(p.nsub / intrinsic))
  p.gamma = p.gamma or math.sqrt(2 * substrate.PERMITTIVITY * units.CHARGE * p.nsub * 1e6) / p.oxide
  local gate_work = p.tpg == 0 and 3.2 or 3.25 + gap / 2 - p.polarity * p.tpg * gap / 2
  local flat_band = gate_work - (3.25 + gap / 2 + p.polarity * p.phi / 2) - p.nss * 1e4 * units.CHARGE / p.oxide
  p.vto = p.vto or flat_band + p.polarity * (p.gamma * math.sqrt(p.phi) + p.phi)
  p.depletion = math.sqrt(2 * substrate.PERMITTIVITY / (units.CHARGE * p.nsub * 1e6))
end

--- Makes the parameters those of ld.MosfetParameters.
---@param p ld.StandardParameters
---@param level ld.MosfetLevel
function substrate.derive(p, level)
  p.oxide = p.tox > 0 and OXIDE_PERMITTIVITY / p.tox or 0
  p.depletion = 0
  if p.tox > 0 and p.nsub > 0 then from_doping(p, level.intrinsic_varies) end
  p.gamma = p.gamma or 0
  p.phi = p.phi or 0.6
  p.length = check.positive(p.l - 2 * p.ld + (p.xl or 0), "the MOSFET's l - 2 ld")
  p.width = check.positive(p.w - 2 * (p.wd or 0) + (p.xw or 0), "the MOSFET's w - 2 wd")
  p.mobility_drift = (p.kelvin / p.nominal) ^ -1.5
  p.beta = (p.kp or p.tox > 0 and p.uo * 1e-4 * p.oxide or 2e-5) * p.mobility_drift * p.width / p.length
  p.surface = junction.at_temperature(p, p.phi, 0)
  local gap_shift = p.polarity * (junction.band_gap(p.nominal) - junction.band_gap(p.kelvin))
  local threshold = p.polarity * ((p.vto or 0) + (p.delvto or 0))
  p.built_in = threshold - p.gamma * math.sqrt(p.phi) + (gap_shift + p.surface - p.phi) / 2
end

--- sqrt(surface - vbs), which under a forward bias goes on as a hyperbola and so stays positive.
---@param p ld.MosfetParameters
---@param vbs any
---@return any
function substrate.root(p, vbs)
  return m.where(
    vbs,
    math.sqrt(p.surface) / (1 + m.max(vbs, 0) / (2 * p.surface)),
    m.sqrt(p.surface + m.where(vbs, 0, -vbs))
  )
end

--- Its slope.
---@param p ld.MosfetParameters
---@param vbs any
---@return any
function substrate.root_slope(p, vbs)
  local root = substrate.root(p, vbs)
  return -m.where(vbs, root ^ 2 / p.surface ^ 1.5, 1 / root) / 2
end

--- The capacitance of the fast surface states over the oxide's.
---@param p ld.MosfetParameters
---@return number
function substrate.fast_states(p) return units.CHARGE * p.nfs * 1e4 / p.oxide end

return substrate
