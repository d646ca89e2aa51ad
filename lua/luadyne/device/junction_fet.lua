-- SPICE's FETs with a junction for a gate: the JFET, and Statz's MESFET.
local m = require "luadyne.data.math"
local spice = require "luadyne.device.spice"

-- stylua: ignore
local JFET = {
  name = "JFET",
  defaults = {
    vto = -2, beta = 1e-4, lambda = 0, b = 1, rd = 0, rs = 0, is = 1e-14, cgs = 0, cgd = 0, pb = 1, fc = 0.5,
    tcv = 0, vtotc = false, bex = 0, betatce = false, eg = 1.11, xti = 0, area = 1,
  },
  aliases = { vt0 = "vto" },
  positive = "pb area",
  signed = "vto tcv vtotc bex betatce xti",
  fractions = "fc",
  unmodelled = "isr nr n m alpha vk",
}

-- stylua: ignore
local MESFET = {
  name = "MESFET",
  defaults = {
    vto = -2, beta = 2.5e-3, b = 0.3, alpha = 2, lambda = 0, rd = 0, rs = 0, is = 1e-14, cgs = 0, cgd = 0, pb = 1,
    fc = 0.5, area = 1,
  },
  aliases = { vt0 = "vto" },
  positive = "alpha pb area",
  signed = "vto",
  fractions = "fc",
  unmodelled = "",
}

--- What the two share.
---@param p table<string, number>
---@param gate { is: number, vt: number, threshold: number }
---@param channel fun(drive: any, vds: any): any the current for a gate drive and a vds that are not negative
---@param capacitances fun(b: ld.Branches, vgs: any, vgd: any)
---@return ld.DeviceOptions
local function describe(p, gate, channel, capacitances)
  local function law(b)
    local vgs, vgd = b.voltage("g", "source"), b.voltage("g", "drain")
    local vds = vgs - vgd
    local size = m.where(vds, vds, -vds)
    local current = channel(m.max(m.max(vgs, vgd) - gate.threshold, 0), size) * (1 + p.lambda * size)
    current = m.where(vds, current, -current)
    b.flow("g", "source", gate.is * spice.junction(vgs / gate.vt) + p.gmin / p.area * vgs + current)
    b.flow("g", "drain", gate.is * spice.junction(vgd / gate.vt) + p.gmin / p.area * vgd - current)
    capacitances(b, vgs, vgd)
    b.resistor("d", "drain", p.rd)
    b.resistor("s", "source", p.rs)
  end
  return { terminals = { "d", "g", "s" }, internal = { "drain", "source" }, area = p.area, law = law }
end

local fets = {}

fets.jfet = spice.define(JFET, function(p)
  local warming = p.kelvin - p.nominal
  local beta = p.beta * (p.betatce and 1.01 ^ (p.betatce * warming) or (p.kelvin / p.nominal) ^ p.bex)
  local tail = p.b == 1 and 0 or (1 - p.b) / (p.pb - p.vto) -- the doping profile's cubic term
  local function channel(drive, vds)
    local rest = m.max(drive - vds, 0)
    return beta * (drive ^ 2 * (p.b + tail * drive) - rest ^ 2 * (p.b + tail * rest))
  end
  local gate =
    { is = p.is * math.exp(spice.saturation_growth(p)), vt = p.vt, threshold = p.vto + (p.vtotc or -p.tcv) * warming }
  return describe(p, gate, channel, function(b, vgs, vgd)
    b.flow("g", "source", 0, spice.depletion_charge(p, vgs, p.cgs, p.pb, 0.5))
    b.flow("g", "drain", 0, spice.depletion_charge(p, vgd, p.cgd, p.pb, 0.5))
  end)
end)

-- SPICE gives this model no temperature laws: it always stands at 27 °C.
fets.mesfet = spice.define(MESFET, function(p)
  local function channel(drive, vds)
    return p.beta * drive ^ 2 / (1 + p.b * drive) * (1 - m.max(1 - p.alpha * vds / 3, 0) ^ 3)
  end
  local gate = { is = p.is, vt = spice.thermal_voltage(300.15), threshold = p.vto }
  return describe(p, gate, channel, function(b, vgs, vgd)
    if p.cgs == 0 and p.cgd == 0 then return end
    -- Smooth forms of the higher gate voltage, and of that held above the threshold.
    local spread = m.sqrt((vgs - vgd) ^ 2 + p.alpha ^ -2)
    local drive = (vgs + vgd + spread) / 2 - p.vto
    local root = m.sqrt(drive ^ 2 + 0.2 ^ 2)
    local depletion = p.cgs * (1 + drive / root) / 2 / m.sqrt(1 - m.min(p.vto + (drive + root) / 2, 0.5) / p.pb)
    local share = (1 + (vgs - vgd) / spread) / 2
    b.flow("g", "source", (depletion * share + p.cgd * (1 - share)) * b.rate("g", "source"))
    b.flow("g", "drain", (depletion * (1 - share) + p.cgd * share) * b.rate("g", "drain"))
  end)
end)

return fets
