-- The vertical power MOSFET of LTspice and ngspice, without self-heating.
local diode = require "luadyne.device.standard.diode"
local junction = require "luadyne.device.standard.junction"
local m = require "luadyne.data.math"
local noise = require "luadyne.device.standard.noise"
local substrate = require "luadyne.device.standard.mosfet.substrate"

-- stylua: ignore
local KIND = {
  name = "VDMOS transistor",
  defaults = {
    vto = 0, kp = 1, lambda = 0, theta = 0, mtriode = 1, ksubthres = 0.1, subshift = 0,
    rd = 0, rs = 0, rg = 0, rds = 0, rq = false, vq = false, cgs = 0, cgdmin = 0, cgdmax = 0, a = 1,
    is = 1e-14, n = 1, rb = 0, bv = false, ibv = 1e-10, nbv = 1, cjo = 0, vj = 0.8, m = 0.5, fc = 0.5, tt = 0,
    eg = 1.11, xti = 3, tcvth = 0, mu = -1.5, texp0 = false, texp1 = 0.3, tksubthres1 = 0, tksubthres2 = 0,
    trd1 = 0, trd2 = 0, trs1 = 0, trs2 = 0, trg1 = 0, trg2 = 0, trb1 = 0, trb2 = 0, kf = 0, af = 1, gmnoise = 0,
  },
  aliases = { vth0 = "vto", vtotc = "tcvth", bex = "mu" },
  positive = "mtriode ksubthres a is n bv ibv nbv vj",
  signed = "vto lambda subshift vq m xti tcvth mu texp0 texp1 tksubthres1 tksubthres2 "
    .. "trd1 trd2 trs1 trs2 trg1 trg2 trb1 trb2",
  unmodelled = "",
}

--- log(1 + exp(x)), which cannot overflow.
---@param x any
---@return any
local function softplus(x) return m.where(x, x, 0) + m.log1p(m.exp(m.where(x, -x, x))) end

--- 1 + coefficient v. As in ngspice, v is against the source whichever way the current flows. The floor keeps the
--- current from falling with a reverse voltage, which would give a circuit false operating points.
---@param coefficient number
---@param v any
---@return any
local function factor(coefficient, v) return m.max(1 + coefficient * v, 0.5) end

--- The gate-drain capacitance rises from cgdmin, as atan(a v) below zero and as tanh(a v) above, to cgdmax.
---@param p ld.StandardParameters
---@param v any
---@return any
local function gate_drain_charge(p, v)
  local swing, x = (p.cgdmax - p.cgdmin) / (1 + math.pi / 2), p.a * v
  local log_cosh = x + m.log1p(m.exp(-2 * m.max(x, 0))) - math.log(2)
  return (p.cgdmax - swing) * v + swing / p.a * m.where(x, log_cosh, x * m.atan(x) - m.log1p(x * x) / 2)
end

--- The drain's resistance, to which quasi-saturation adds up to rq as the drain voltage passes vq.
---@param p ld.StandardParameters
---@param b ld.Branches
local function drain_resistance(p, b)
  local ratio = p.kelvin / p.nominal
  local ohms = p.rd * (p.texp0 and ratio ^ p.texp0 or junction.drift(p, p.trd1, p.trd2))
  if not (p.rq and p.vq and p.vq ~= 0) or ohms == 0 then return b.resistor("d", "drain", ohms) end
  local across = m.max(b.voltage("d", "s"), 0)
  local conductance = 1 / (ohms + p.rq * ratio ^ p.texp1 * across / (across + math.abs(p.vq)))
  b.flow("d", "drain", conductance * b.voltage("d", "drain"))
  b.noise("d", "drain", noise.thermal(p, conductance))
end

---@param p ld.StandardParameters
---@param b ld.Branches
local function law(p, b)
  local threshold = p.polarity * p.vto - p.tcvth * p.warming + p.subshift
  local slope = p.ksubthres * junction.drift(p, p.tksubthres1, p.tksubthres2)
  local beta = p.kp * (p.kelvin / p.nominal) ^ p.mu
  local vgs, vds = b.voltage("gate", "source"), b.voltage("drain", "source")
  local vgd, size = vgs - vds, m.where(vds, vds, -vds)
  local function channel(higher, across)
    local drive = slope * softplus((higher - threshold) / slope)
    local pinched = m.min(p.mtriode * across, drive)
    local gain = beta * factor(p.lambda, vds) / factor(p.theta, higher + m.where(vds, 0, vds))
    return gain * pinched * (drive - pinched / 2), drive / p.mtriode
  end
  local higher = m.where(vds, vgs, vgd)
  local forward = channel(higher, size)
  local current = m.where(vds, forward, -forward)
  b.flow("drain", "source", current)
  b.noise("drain", "source", noise.channel(p, channel, higher, size))
  b.noise("drain", "source", noise.flicker(p, current, 1) / substrate.USUAL_OXIDE ^ 2, 1)
  b.capacitor("gate", "source", p.cgs)
  b.flow("gate", "drain", 0, gate_drain_charge(p, vgd))

  drain_resistance(p, b)
  b.resistor("g", "gate", p.rg * junction.drift(p, p.trg1, p.trg2))
  b.resistor("s", "source", p.rs * junction.drift(p, p.trs1, p.trs2))
  b.resistor("s", "body", p.rb * junction.drift(p, p.trb1, p.trb2))
  if p.rds > 0 then b.resistor("d", "s", p.rds) end
  local function or_as_any_diode(_, name) return p[name] or diode.KIND.defaults[name] end
  diode.add_junction(setmetatable({ kf = 0 }, { __index = or_as_any_diode }), b, "body", "d")
end

function KIND.describe(p)
  return {
    terminals = { "d", "g", "s" },
    internal = { "drain", "gate", "source", "body" },
    law = function(b) law(p, b) end,
  }
end

return KIND
