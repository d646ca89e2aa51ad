-- Grove and Frohman's law, with the depletion charge along the channel, and SPICE2's corrections for small devices.
local junction = require "luadyne.device.standard.junction"
local m = require "luadyne.data.math"
local substrate = require "luadyne.device.standard.mosfet.substrate"

---@type ld.MosfetLevel
local LEVEL = {
  defaults = { lambda = 0, delta = 0, xj = 0, nfs = 0, ucrit = 1e4, uexp = 0, vmax = 0, neff = 1 },
  unmodelled = "theta eta kappa utra xqc wd",
}

local NEWTON_STEPS = 6 -- from a start within a factor of two, enough for every digit
local PUNCH_THROUGH = 0.25e-6 -- metres: the shortest that the channel gets, where the doping is not known

--- The drain voltage at which the carriers reach vmax, so that I(v) = W Q(v) vmax. With x² = depth + v, the channel's
--- charge is drive - v - gamma x, and the current its integral. Their difference is convex, so Newton's method is safe.
---@param drive any
---@param gamma any
---@param depth any the surface potential over the bulk at the source
---@param root any its root, as SPICE has it
---@param critical any vmax L / mobility
---@param pinch_off any
---@return any
local function velocity_saturation(drive, gamma, depth, root, critical, pinch_off)
  local v = pinch_off + critical - m.sqrt(pinch_off ^ 2 + critical ^ 2)
  for _ = 1, NEWTON_STEPS do
    local x = m.sqrt(m.max(depth + v, 1e-6))
    local charge = drive - v - gamma * x
    local current = (drive - v / 2) * v - gamma / 1.5 * (x ^ 3 - root ^ 3)
    v = m.max(v + (critical * charge - current) / (critical * (1 + gamma / (2 * x)) + m.max(charge, 0)), 0)
  end
  return v
end

--- The channel's length over its length at zero bias.
---@param p ld.MosfetParameters
---@param vds any
---@param saturation any
---@param mobility any
---@return any
local function shortening(p, vds, saturation, mobility)
  local lost = p.lambda * vds * p.length
  if p.nsub > 0 and p.lambda <= 0 and p.vmax > 0 then
    local reach = p.depletion / math.sqrt(p.neff)
    local field = p.vmax * reach / (2 * mobility)
    lost = reach * (m.sqrt(field ^ 2 + m.max(vds - saturation, 0)) - field)
  elseif p.nsub > 0 and p.lambda <= 0 then
    local beyond = (vds - saturation) / 4
    lost = p.depletion * m.sqrt(beyond + m.sqrt(1 + beyond ^ 2))
  end
  local zero_bias = p.depletion * math.sqrt((junction.at_temperature(p, p.pb, 0)))
  local least = p.nsub > 0 and zero_bias or PUNCH_THROUGH
  local left = p.length - lost
  return m.where(least - left, least / (1 + (zero_bias - m.min(left, least)) / least), left) / p.length
end

function LEVEL.channel(p, vgs, vds, vbs)
  local root, depth = substrate.root(p, vbs), p.surface - vbs
  local narrow = p.delta * math.pi * substrate.PERMITTIVITY / (4 * p.oxide * p.width)
  local eta, built_in = 1 + narrow, p.built_in + narrow * depth

  -- The junctions hold a share of the depletion charge, which weakens the body effect.
  local gamma, gamma_slope = p.gamma, 0 -- the slope is against vbs
  local root_slope = substrate.root_slope(p, vbs)
  for _, v in ipairs(p.xj > 0 and { vbs, vbs - vds } or {}) do
    local spread = m.sqrt(1 + 2 * p.depletion * substrate.root(p, v) / p.xj)
    gamma = gamma - p.gamma * p.xj / (2 * p.length) * (spread - 1)
    gamma_slope = gamma_slope - p.gamma * p.depletion * substrate.root_slope(p, v) / (2 * p.length * spread)
  end

  local on, gate, weak = built_in + gamma * root, vgs, 1
  if p.nfs > 0 then
    local swing = p.thermal * (1 + substrate.fast_states(p) + narrow - gamma * root_slope - gamma_slope * root)
    on = on + swing
    gate = m.max(vgs, on)
    weak = m.exp((vgs - gate) / swing)
  end
  local critical = p.ucrit * 100 * substrate.PERMITTIVITY / p.oxide
  local slowing = critical > 0 and (critical / m.max(vgs - on, critical)) ^ p.uexp or 1
  local mobility = p.uo * 1e-4 * slowing

  local drive, body = (gate - built_in) / eta, m.max(gamma / eta, 0)
  local saturation = drive
  if p.gamma > 0 then saturation = drive + body * (body / 2 - m.sqrt(body ^ 2 / 4 + m.max(drive + depth, 1e-12))) end
  saturation = m.max(saturation, 0)
  if p.vmax > 0 then
    saturation = velocity_saturation(drive, body, depth, root, p.vmax * p.length / mobility, saturation)
  end
  local v = m.min(vds, saturation)
  local current = (gate - built_in - eta * v / 2) * v - gamma / 1.5 * (substrate.root(p, vbs - v) ^ 3 - root ^ 3)
  return p.beta * slowing * weak * current / shortening(p, vds, saturation, mobility), saturation, on
end

return LEVEL
