-- SPICE's MOSFETs of levels 1 to 3. They differ in the channel's law, and share Meyer's gate capacitances.
local junction = require "luadyne.device.standard.junction"
local m = require "luadyne.data.math"
local noise = require "luadyne.device.standard.noise"
local substrate = require "luadyne.device.standard.mosfet.substrate"

---@class ld.MosfetLevel
---@field defaults table<string, number> besides the shared ones, or in their place
---@field unmodelled string
---@field intrinsic_varies? boolean whether the intrinsic density follows the nominal temperature
---@field channel fun(p: ld.MosfetParameters, vgs: any, vds: any, vbs: any): any, any, any for a vds that is not
---negative: the current, the saturation voltage, and the gate voltage at which inversion is strong

-- stylua: ignore
local SHARED = {
  level = 1, vto = false, kp = false, gamma = false, phi = false, tox = 1e-7, uo = 600, nsub = 0, nss = 0, tpg = 1,
  rd = false, rs = false, rsh = 0, is = 1e-14, js = 0, kf = 0, af = 1, gmnoise = 0,
  cbd = false, cbs = false, cj = 0, mj = 0.5, cjsw = 0, mjsw = 0.33, pb = 0.8, fc = 0.5, cgso = 0, cgdo = 0, cgbo = 0,
  w = 1e-4, l = 1e-4, ld = 0, ad = 0, as = 0, pd = 0, ps = 0, nrd = 1, nrs = 1,
}

--- The capacitances from the gate to the end that acts as source, to the other end, and to the bulk.
---@param total number the oxide's
---@param phi number
---@param drive any the gate voltage over the threshold
---@param saturation any
---@param vds any not negative
---@return any, any, any
local function meyer(total, phi, drive, saturation, vds)
  saturation = m.max(saturation, 0.025)
  local left, span = m.max(saturation - vds, 0), 2 * saturation - m.min(vds, saturation)
  local channel = 2 / 3 * total * m.max(0, m.min(1, 1 + 2 * drive / phi))
  return channel * (1 - (left / span) ^ 2),
    channel * (1 - (saturation / span) ^ 2),
    total * m.max(0, m.min(1, -drive / phi))
end

---@param p ld.StandardParameters
---@param b ld.Branches
---@param side string "drain" or "source"
---@param area number
---@param perimeter number
---@param capacitance? number
local function bulk_junction(p, b, side, area, perimeter, capacitance)
  local growth = junction.band_gap(p.nominal) / junction.thermal_voltage(p.nominal)
    - junction.band_gap(p.kelvin) / p.thermal
  local saturation = (p.js * p.ad * p.as > 0 and p.js * area or p.is) * math.exp(growth)
  local v = b.voltage("b", side)
  local bottom = junction.depletion_charge(p, v, capacitance or p.cj * area, p.pb, p.mj)
  local charge = bottom + junction.depletion_charge(p, v, p.cjsw * perimeter, p.pb, p.mjsw)
  b.flow("b", side, saturation * (m.exp(m.max(v / p.thermal, -50)) - 1) + p.gmin * v, charge)
end

---@param level ld.MosfetLevel
---@param p ld.MosfetParameters
---@param b ld.Branches
local function law(level, p, b)
  -- The lower end of the channel acts as the source.
  local vbs, vbd = b.voltage("b", "source"), b.voltage("b", "drain")
  local vds, body = vbs - vbd, m.where(vbs - vbd, vbs, vbd)
  local gate, size = b.voltage("g", "source") - vbs + body, m.where(vds, vds, -vds)
  local function channel(vgs, across) return level.channel(p, vgs, across, body) end
  local forward, saturation, threshold = channel(gate, size)
  local current = m.where(vds, forward, -forward)
  b.flow("drain", "source", current)
  b.noise("drain", "source", noise.channel(p, channel, gate, size))
  local oxide = p.oxide > 0 and p.oxide or substrate.USUAL_OXIDE
  b.noise("drain", "source", noise.flicker(p, current, 1) / (p.width * p.length * oxide ^ 2), 1)

  if p.oxide > 0 then
    local near, far, bulk = meyer(p.oxide * p.width * p.length, p.surface, gate - threshold, saturation, size)
    b.flow("g", "source", m.where(vds, near, far) * b.rate("g", "source"))
    b.flow("g", "drain", m.where(vds, far, near) * b.rate("g", "drain"))
    b.flow("g", "b", bulk * b.rate("g", "b"))
  end
  b.capacitor("g", "source", p.cgso * p.width)
  b.capacitor("g", "drain", p.cgdo * p.width)
  b.capacitor("g", "b", p.cgbo * p.length)
  bulk_junction(p, b, "drain", p.ad, p.pd, p.cbd)
  bulk_junction(p, b, "source", p.as, p.ps, p.cbs)
  b.resistor("d", "drain", p.rd or p.rsh * p.nrd)
  b.resistor("s", "source", p.rs or p.rsh * p.nrs)
end

---@param level ld.MosfetLevel
---@return ld.StandardKind
local function kind_of(level)
  local kind = {
    name = "MOSFET",
    defaults = {},
    aliases = { vt0 = "vto", u0 = "uo", delvt0 = "delvto" },
    positive = "phi pb w l" .. (level.defaults.tox and "" or " tox uo neff"),
    signed = "vto lambda tpg nss ld wd xl xw delvto eta theta delta mj mjsw",
    unmodelled = level.unmodelled .. " rg rb rds n nlev",
  }
  for _, defaults in ipairs { SHARED, level.defaults } do
    for name, default in pairs(defaults) do
      kind.defaults[name] = default
    end
  end
  function kind.describe(p)
    substrate.derive(p, level)
    return {
      terminals = { "d", "g", "s", "b" },
      internal = { "drain", "source" },
      law = function(b) law(level, p, b) end,
    }
  end
  return kind
end

return {
  kind_of(require "luadyne.device.standard.mosfet.level1"),
  kind_of(require "luadyne.device.standard.mosfet.level2"),
  kind_of(require "luadyne.device.standard.mosfet.level3"),
}
