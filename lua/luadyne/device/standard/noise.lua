-- SPICE's noise sources.
local m = require "luadyne.data.math"
local units = require "luadyne.base.units"

local noise = {}

local NUDGE = 1e-7 -- volts: a difference over it gives a slope to about seven digits
local TINY = 1e-30 -- keeps 0 / 0 out of a channel that is off

---@param i any
---@return any density
function noise.shot(i) return 2 * units.CHARGE * m.abs(i) end

---@param p ld.StandardParameters
---@param conductance any
---@return any density
function noise.thermal(p, conductance) return 4 * units.BOLTZMANN * p.kelvin * m.abs(conductance) end

--- The density at 1 Hz of kf |I|^af / f, for each unit of `area`. The fluctuation follows the current's direction.
---@param p ld.StandardParameters
---@param i any for each unit of area
---@param area number
---@return any density
function noise.flicker(p, i, area)
  if p.kf == 0 then return 0 end
  return p.kf / area * m.sign(i) * m.abs(area * i) ^ p.af
end

--- A FET's current and its saturation voltage, for a drain voltage that is not negative.
---@alias ld.Channel fun(vgs: any, vds: any): any, any

--- The thermal noise of a channel whose ends have the conductances gs and gd: (8/3) kT (gs² + gs gd + gd²) / (gs + gd).
--- With no drain voltage that is 4kT times the conductance, and in saturation, where gd is 0, it is (8/3) kT gm.
--- As in a square law, gs is gm + gd, and gd is 2e / (1 + e) of I / Vds, where e is 1 - Vds / Vdsat.
---@param p ld.StandardParameters with `gmnoise`, which takes gd as 0 throughout
---@param channel ld.Channel
---@param vgs any
---@param vds any not negative
---@return any density
function noise.channel(p, channel, vgs, vds)
  vds = m.max(vds, NUDGE)
  local current, saturation = channel(vgs, vds)
  local gm = m.abs(channel(vgs + NUDGE, vds) - current) / NUDGE
  if p.gmnoise > 0 then return noise.thermal(p, 2 / 3 * gm) end
  local open = 1 - vds / m.max(saturation, vds)
  local gd = 2 * open / (1 + open) * m.abs(current) / vds
  local gs = gm + gd
  return noise.thermal(p, 2 / 3 * (gs * gs + gs * gd + gd * gd) / (gs + gd + TINY))
end

return noise
