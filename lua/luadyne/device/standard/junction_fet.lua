-- SPICE's FETs with a junction for a gate: the JFET, and Statz's MESFET.
local junction = require "luadyne.device.standard.junction"
local m = require "luadyne.data.math"
local noise = require "luadyne.device.standard.noise"

-- stylua: ignore
local JFET = {
  name = "JFET",
  defaults = {
    vto = -2, beta = 1e-4, lambda = 0, b = 1, rd = 0, rs = 0, is = 1e-14, cgs = 0, cgd = 0, pb = 1, fc = 0.5,
    tcv = 0, vtotc = false, bex = 0, betatce = false, eg = 1.11, xti = 0, kf = 0, af = 1, gmnoise = 0, area = 1,
  },
  aliases = { vt0 = "vto" },
  positive = "pb area",
  signed = "vto lambda tcv vtotc bex betatce xti",
  unmodelled = "isr nr n m alpha vk nlev",
}

-- stylua: ignore
local MESFET = {
  name = "MESFET",
  defaults = {
    vto = -2, beta = 2.5e-3, b = 0.3, alpha = 2, lambda = 0, rd = 0, rs = 0, is = 1e-14, cgs = 0, cgd = 0, pb = 1,
    fc = 0.5, kf = 0, af = 1, gmnoise = 0, area = 1,
  },
  aliases = { vt0 = "vto" },
  positive = "alpha pb area",
  signed = "vto lambda",
  unmodelled = "",
}

--- What the two share.
---@param p ld.StandardParameters
---@param gate { is: number, thermal: number, threshold: number }
---@param square_law ld.Channel of the gate's drive over its threshold, which is not negative
---@param capacitances fun(b: ld.Branches, vgs: any, vgd: any)
---@return ld.DeviceOptions
local function describe(p, gate, square_law, capacitances)
  local function channel(vgs, vds)
    local current, saturation = square_law(m.max(vgs - gate.threshold, 0), vds)
    return current * (1 + p.lambda * vds), saturation
  end
  local function law(b)
    local vgs, vgd = b.voltage("g", "source"), b.voltage("g", "drain")
    local vds = vgs - vgd
    local higher, size = m.max(vgs, vgd), m.where(vds, vds, -vds)
    local forward = channel(higher, size)
    local current = m.where(vds, forward, -forward)
    local function add_gate(side, v, through)
      local i = gate.is * junction.exponential(v / gate.thermal)
      b.flow("g", side, i + p.gmin / p.area * v + through)
      b.noise("g", side, noise.shot(i))
    end
    add_gate("source", vgs, current)
    add_gate("drain", vgd, -current)
    b.noise("drain", "source", noise.channel(p, channel, higher, size))
    b.noise("drain", "source", noise.flicker(p, current, p.area), 1)
    capacitances(b, vgs, vgd)
    b.resistor("d", "drain", p.rd)
    b.resistor("s", "source", p.rs)
  end
  return { terminals = { "d", "g", "s" }, internal = { "drain", "source" }, area = p.area, law = law }
end

function JFET.describe(p)
  local beta = p.beta * (p.betatce and 1.01 ^ (p.betatce * p.warming) or (p.kelvin / p.nominal) ^ p.bex)
  local tail = p.b == 1 and 0 or (1 - p.b) / (p.pb - p.vto) -- the doping profile's cubic term
  local function channel(drive, vds)
    local rest = m.max(drive - vds, 0)
    return beta * (drive ^ 2 * (p.b + tail * drive) - rest ^ 2 * (p.b + tail * rest)), drive
  end
  local gate = {
    is = p.is * math.exp(junction.saturation_growth(p)),
    thermal = p.thermal,
    threshold = p.vto + (p.vtotc or -p.tcv) * p.warming,
  }
  return describe(p, gate, channel, function(b, vgs, vgd)
    b.flow("g", "source", 0, junction.depletion_charge(p, vgs, p.cgs, p.pb, 0.5))
    b.flow("g", "drain", 0, junction.depletion_charge(p, vgd, p.cgd, p.pb, 0.5))
  end)
end

-- SPICE gives this model no temperature laws: it always stands at 27 °C.
function MESFET.describe(p)
  local function channel(drive, vds)
    return p.beta * drive ^ 2 / (1 + p.b * drive) * (1 - m.max(1 - p.alpha * vds / 3, 0) ^ 3), 3 / p.alpha
  end
  local gate = { is = p.is, thermal = junction.thermal_voltage(junction.REFERENCE_KELVIN), threshold = p.vto }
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
end

return { JFET = JFET, MESFET = MESFET }
