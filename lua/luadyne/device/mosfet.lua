-- SPICE's level-1 MOSFET: Shichman and Hodges' currents, and Meyer's gate capacitances.
local check = require "luadyne.base.check"
local m = require "luadyne.data.math"
local spice = require "luadyne.device.spice"

-- stylua: ignore
local KIND = {
  name = "MOSFET",
  defaults = {
    vto = false, kp = false, gamma = false, phi = false, lambda = 0, tox = 0, uo = 600, nsub = 0, nss = 0, tpg = 1,
    rd = false, rs = false, rsh = 0, is = 1e-14, js = 0,
    cbd = false, cbs = false, cj = 0, mj = 0.5, cjsw = 0, mjsw = 0.5, pb = 0.8, fc = 0.5, cgso = 0, cgdo = 0, cgbo = 0,
    w = 1e-4, l = 1e-4, ld = 0, ad = 0, as = 0, pd = 0, ps = 0, nrd = 1, nrs = 1,
  },
  aliases = { vt0 = "vto", u0 = "uo" },
  positive = "phi pb w l",
  signed = "vto tpg nss ld",
  fractions = "mj mjsw fc",
  unmodelled = "theta eta kappa vmax xj nfs delta ucrit uexp neff wd rg rb rds",
}

local VACUUM_PERMITTIVITY, CHARGE, INTRINSIC_DENSITY = 8.854214871e-12, 1.6021766208e-19, 1.45e10 -- the last per cm³

--- Fills in the electrical parameters that were left out, from the process's. Afterwards vto is an n-channel's.
---@param p table<string, number>
---@param polarity integer
local function derive(p, polarity)
  p.oxide = p.tox > 0 and 3.9 * VACUUM_PERMITTIVITY / p.tox or 0
  p.kp = p.kp or p.tox > 0 and p.uo * 1e-4 * p.oxide or 2e-5
  if p.tox > 0 and p.nsub > 0 then
    if p.nsub <= INTRINSIC_DENSITY then check.fail "the MOSFET's nsub is below the intrinsic density" end
    p.phi = p.phi or math.max(0.1, 2 * spice.thermal_voltage(p.nominal) * math.log(p.nsub / INTRINSIC_DENSITY))
    p.gamma = p.gamma or math.sqrt(2 * 11.7 * VACUUM_PERMITTIVITY * CHARGE * p.nsub * 1e6) / p.oxide
    local half_gap = spice.band_gap(p.nominal) / 2
    local gate_work = p.tpg == 0 and 3.2 or 3.25 + half_gap - polarity * p.tpg * half_gap
    local flat_band = gate_work - (3.25 + half_gap + polarity * p.phi / 2) - p.nss * 1e4 * CHARGE / p.oxide
    p.vto = p.vto or flat_band + polarity * (p.gamma * math.sqrt(p.phi) + p.phi)
  end
  p.vto, p.gamma, p.phi = polarity * (p.vto or 0), p.gamma or 0, p.phi or 0.6
  p.length = check.positive(p.l - 2 * p.ld, "the MOSFET's l - 2 ld")
end

--- The capacitances from the gate to the end that acts as source, to the other end, and to the bulk.
---@param total number the oxide's
---@param phi number
---@param drive any the gate voltage over the threshold
---@param vds any not negative
---@return any, any, any
local function meyer(total, phi, drive, vds)
  local saturation = m.max(drive, 0.025)
  local left, span = m.max(saturation - vds, 0), 2 * saturation - m.min(vds, saturation)
  local channel = 2 / 3 * total * m.max(0, m.min(1, 1 + 2 * drive / phi))
  return channel * (1 - (left / span) ^ 2),
    channel * (1 - (saturation / span) ^ 2),
    total * m.max(0, m.min(1, -drive / phi))
end

---@param p table<string, number>
---@param b ld.Branches
---@param side string "drain" or "source"
---@param area number
---@param perimeter number
---@param capacitance? number
local function bulk_junction(p, b, side, area, perimeter, capacitance)
  local growth = spice.band_gap(p.nominal) / spice.thermal_voltage(p.nominal) - spice.band_gap(p.kelvin) / p.vt
  local saturation = (p.js * p.ad * p.as > 0 and p.js * area or p.is) * math.exp(growth)
  local v = b.voltage("b", side)
  local bottom = spice.depletion_charge(p, v, capacitance or p.cj * area, p.pb, p.mj)
  local charge = bottom + spice.depletion_charge(p, v, p.cjsw * perimeter, p.pb, p.mjsw)
  b.flow("b", side, saturation * (m.exp(m.max(v / p.vt, -50)) - 1) + p.gmin * v, charge)
end

---@param p table<string, number>
---@param b ld.Branches
---@param polarity integer
local function law(p, b, polarity)
  local phi = spice.junction_at_temperature(p, p.phi, 0)
  local gap_shift = polarity * (spice.band_gap(p.nominal) - spice.band_gap(p.kelvin))
  local built_in = p.vto - p.gamma * math.sqrt(p.phi) + (gap_shift + phi - p.phi) / 2
  local beta = p.kp * (p.kelvin / p.nominal) ^ -1.5 * p.w / p.length

  -- The lower end of the channel acts as the source.
  local vbs, vbd = b.voltage("b", "source"), b.voltage("b", "drain")
  local vds, body = vbs - vbd, m.max(vbs, vbd)
  local root = m.where(body, m.max(0, math.sqrt(phi) - body / (2 * math.sqrt(phi))), m.sqrt(phi - m.min(body, 0)))
  local drive = b.voltage("g", "source") - vbs + body - built_in - p.gamma * root
  local size = m.where(vds, vds, -vds)
  local pinched = m.min(size, m.max(drive, 0))
  local current = beta * (1 + p.lambda * size) * pinched * (m.max(drive, 0) - pinched / 2)
  b.flow("drain", "source", m.where(vds, current, -current))

  if p.oxide > 0 then
    local near, far, bulk = meyer(p.oxide * p.w * p.length, phi, drive, size)
    b.flow("g", "source", m.where(vds, near, far) * b.rate("g", "source"))
    b.flow("g", "drain", m.where(vds, far, near) * b.rate("g", "drain"))
    b.flow("g", "b", bulk * b.rate("g", "b"))
  end
  b.capacitor("g", "source", p.cgso * p.w)
  b.capacitor("g", "drain", p.cgdo * p.w)
  b.capacitor("g", "b", p.cgbo * p.length)
  bulk_junction(p, b, "drain", p.ad, p.pd, p.cbd)
  bulk_junction(p, b, "source", p.as, p.ps, p.cbs)
  b.resistor("d", "drain", p.rd or p.rsh * p.nrd)
  b.resistor("s", "source", p.rs or p.rsh * p.nrs)
end

---@param polarity integer
---@return fun(parameters: table<string, number>?): ld.Device
local function define(polarity)
  return spice.define(KIND, function(p)
    derive(p, polarity)
    return {
      terminals = { "d", "g", "s", "b" },
      internal = { "drain", "source" },
      law = function(b) law(p, b, polarity) end,
    }
  end)
end

return { nmos = define(1), unmirrored_pmos = define(-1) }
