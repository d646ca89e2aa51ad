-- SPICE2's semi-empirical law for short channels.
local m = require "luadyne.data.math"
local substrate = require "luadyne.device.standard.mosfet.substrate"

---@type ld.MosfetLevel
local LEVEL = {
  defaults = {
    theta = 0,
    eta = 0,
    kappa = 0.2,
    delta = 0,
    xj = 0,
    nfs = 0,
    vmax = 0,
    wd = 0,
    xl = 0,
    xw = 0,
    delvto = 0,
  },
  unmodelled = "lambda ucrit uexp utra neff xqc",
  intrinsic_varies = true,
}

local FEEDBACK = 8.15e-22 -- F m: the fitted scale of eta, the drain's effect on the threshold
local TINY = 1e-40 -- keeps a root's slope finite at zero

--- Dang's share of the depletion charge that the gate holds, between cylindrical junctions.
---@param p ld.MosfetParameters
---@param root any
---@return any
local function short_channel_factor(p, root)
  if p.xj == 0 or p.depletion == 0 then return 1 end
  local plane, overlap = p.depletion * root / p.xj, p.ld / p.xj
  local corner = 0.0631353 + 0.8013292 * plane - 0.01110777 * plane ^ 2
  return 1 - p.xj / p.length * ((corner + overlap) * m.sqrt(1 - (plane / (1 + plane)) ^ 2) - overlap)
end

--- The channel's length over its length at zero bias. It bends away from zero once half is lost.
---@param p ld.MosfetParameters
---@param vds any
---@param saturation any
---@param field? any along the channel at its pinched end, if the carriers' velocity saturates
---@return any
local function shortening(p, vds, saturation, field)
  local spread, beyond = p.kappa * p.depletion ^ 2, m.max(vds - saturation, 0)
  if spread == 0 then return 1 end
  local lost
  if field then
    local half = spread * field / 2
    lost = m.sqrt(half ^ 2 + spread * beyond + TINY) - half
  else
    lost = m.sqrt(spread * (beyond + saturation / 8) + TINY) * (vds / (m.max(saturation, vds) + TINY)) ^ 4
  end
  lost = lost / p.length
  return m.where(lost - 0.5, 1 / (4 * m.max(lost, 0.5)), 1 - lost)
end

function LEVEL.channel(p, vgs, vds, vbs)
  local root = substrate.root(p, vbs)
  local gamma = p.gamma * short_channel_factor(p, root)
  local narrow = p.delta * math.pi * substrate.PERMITTIVITY / (2 * p.oxide * p.width)
  local body, bulk_charge = 1 + gamma / (4 * root) + narrow, (gamma + narrow * root) * root
  local threshold = p.built_in + bulk_charge - p.eta * FEEDBACK / (p.oxide * p.length ^ 3) * vds

  local on, weak = threshold, 1
  if p.nfs > 0 then
    local swing = p.thermal * (1 + substrate.fast_states(p) + bulk_charge / (2 * root ^ 2))
    on = threshold + swing
    weak = m.exp(m.min(vgs - on, 0) / swing)
  end
  local drive = m.max(vgs, on) - threshold
  local slowing = 1 / (1 + p.theta * drive)

  local saturation, critical = drive / body, nil
  if p.vmax > 0 then
    critical = p.length * p.vmax / (p.uo * 1e-4 * p.mobility_drift * slowing)
    saturation = 2 * saturation * critical / (saturation + critical + m.sqrt(saturation ^ 2 + critical ^ 2))
  end
  local v = m.min(vds, saturation)
  local current, field = p.beta * slowing * (drive - body * v / 2) * v, nil
  if critical then
    current = current / (1 + v / critical)
    field = current / (p.length * m.max(current * v / ((critical + v) * critical), 1e-12))
  end
  return weak * current / shortening(p, vds, saturation, field), saturation, on
end

return LEVEL
