-- SPICE's junction diode, and LTspice's idealised one.
local junction = require "luadyne.device.standard.junction"
local m = require "luadyne.data.math"
local noise = require "luadyne.device.standard.noise"

local diode = {}

-- stylua: ignore
diode.KIND = {
  name = "diode",
  defaults = {
    is = 1e-14, n = 1, rs = 0, isr = 0, nr = 1, ikf = 0, ikr = 0, bv = false, ibv = 1e-3, nbv = false,
    cjo = 0, vj = 1, m = 0.5, fc = 0.5, tt = 0, kf = 0, af = 1, area = 1,
    pj = 0, jsw = 0, ns = false, cjp = 0, php = 1, mjsw = 0.33, fcs = 0.5,
    tlev = 0, tlevc = 0, cta = 0, ctp = 0, tpb = 0, tphp = 0,
    eg = 1.11, xti = 3, trs = 0, trs2 = 0, tcv = 0, tbv1 = 0, tbv2 = 0, tikf = 0,
    ron = false, roff = false, vfwd = false, vrev = false, rrev = false,
    ilimit = false, revilimit = false, epsilon = 0, revepsilon = 0,
  },
  aliases = {
    js = "is", cj0 = "cjo", cj = "cjo", pb = "vj", mj = "m", ik = "ikf", ib = "ibv", trs1 = "trs",
    isw = "jsw", cjsw = "cjp", ctc = "cta", tvj = "tpb",
  },
  positive = "is n nr ns bv ibv nbv vj php area ron roff rrev ilimit revilimit",
  signed = "m mjsw xti trs trs2 tcv tbv1 tbv2 tikf cta ctp tpb tphp vfwd",
  unmodelled = "jtun jtunsw tm1 tm2 ttt1 ttt2 rth0 ibvl nbvl",
}

--- The voltage at which breakdown takes over, placed so that `ibv` flows at `bv`.
---@param p ld.StandardParameters
---@param saturation number
---@return number
local function breakdown_knee(p, saturation)
  local bv = p.bv * junction.drift(p, p.tbv1, p.tbv2) - p.tcv * p.warming * (p.tlev == 0 and 1 or p.bv)
  local knee = bv
  for _ = 1, p.ibv < saturation * bv / p.thermal and 0 or 25 do
    knee = bv - (p.nbv or p.n) * p.thermal * math.log(p.ibv / saturation + 1 - knee / p.thermal)
  end
  return knee
end

--- A built-in potential and the factor of a capacitance at the device's temperature. With tlevc = 1 both are
--- linear in it.
---@param p ld.StandardParameters
---@param side "bottom"|"sidewall"
---@return number potential
---@return number factor
local function warmed(p, side)
  local bottom = side == "bottom"
  local potential = bottom and p.vj or p.php
  if p.tlevc ~= 1 then return junction.at_temperature(p, potential, bottom and p.m or p.mjsw) end
  local rise = p.kelvin - junction.REFERENCE_KELVIN
  return potential - (bottom and p.tpb or p.tphp) * rise, 1 + (bottom and p.cta or p.ctp) * rise
end

---@param p ld.StandardParameters
---@param v any
---@return any
local function depletion_charge(p, v)
  local function part(side, c0, grading, fc)
    if c0 == 0 then return 0 end
    local potential, factor = warmed(p, side)
    return junction.graded_charge(v, c0 * factor, potential, grading, fc)
  end
  return part("bottom", p.area * p.cjo, p.m, p.fc) + part("sidewall", p.pj * p.cjp, p.mjsw, p.fcs)
end

---@param p ld.StandardParameters
---@param v any
---@return any
local function current(p, v)
  local growth, u = junction.saturation_growth(p), v / (p.n * p.thermal)
  local bottom, sidewall = p.area * p.is * math.exp(growth / p.n), p.pj * p.jsw * math.exp(growth / (p.ns or 1))
  local i = bottom * junction.exponential(u) + sidewall * junction.exponential(v / ((p.ns or p.n) * p.thermal))
  local fade = m.max(0, m.min(1, 1 + 50 * (u + 3)))
  if p.isr > 0 then -- recombination, in proportion to the width of the depletion layer
    local width = ((1 - v / warmed(p, "bottom")) ^ 2 + 0.005) ^ (p.m / 2)
    local recombining = p.area * p.isr * math.exp(growth / p.nr) * (m.exp(m.max(v / (p.nr * p.thermal), -50)) - 1)
    -- SPICE drops it at u = -3. Fading it out just below there keeps the law continuous.
    i = i + recombining * width * fade
  end
  if p.bv then
    local beyond = -(v + breakdown_knee(p, bottom)) / ((p.nbv or p.n) * p.thermal)
    i = m.where(m.min(beyond, -3 - u), -(bottom + sidewall) * m.exp(m.max(beyond, 0)), i)
  end
  local knee = p.area * p.ikf * junction.drift(p, p.tikf, 0) -- of high injection
  if knee > 0 then i = i / (1 + m.sqrt(m.max(i, 0) / knee)) end
  if p.ikr > 0 then i = i / (1 + m.sqrt(m.max(-i, 0) * (1 - fade) ^ 2 / (p.area * p.ikr))) end
  return i
end

--- What one direction of the idealised diode adds to its leak: a line whose corner a parabola rounds.
---@param beyond any the voltage past the corner
---@param siemens number
---@param rounding number
---@param most? number the current that it tends to
---@return any
local function conduction(beyond, siemens, rounding, most)
  local past = m.max(beyond, 0)
  if rounding > 0 then past = m.where(past - rounding, past - rounding / 2, past * past / (2 * rounding)) end
  return most and most * m.tanh(siemens * past / most) or siemens * past
end

---@param p ld.StandardParameters
---@param v any
---@return any
local function idealised_current(p, v)
  local leak, on = p.roff and 1 / p.roff or 0, p.ron or 1
  local i = leak * v + conduction(v - (p.vfwd or 0), 1 / on - leak, p.epsilon, p.ilimit)
  if p.vrev then i = i - conduction(-v - p.vrev, 1 / (p.rrev or on) - leak, p.revepsilon, p.revilimit) end
  return p.area * i
end

--- Adds the diode without its series resistance.
---@param p ld.StandardParameters
---@param b ld.Branches
---@param anode string
---@param cathode string
function diode.add_junction(p, b, anode, cathode)
  local v = b.voltage(anode, cathode)
  local idealised = p.ron or p.roff or p.vfwd or p.vrev or p.rrev
  local i = idealised and idealised_current(p, v) or current(p, v)
  local total = i + p.gmin * v
  b.flow(anode, cathode, total, p.tt * total + depletion_charge(p, v))
  b.noise(anode, cathode, noise.shot(i))
  b.noise(anode, cathode, noise.flicker(p, i, 1), 1)
end

function diode.KIND.describe(p)
  local function law(b)
    b.resistor("a", "junction", p.rs / p.area * junction.drift(p, p.trs, p.trs2))
    diode.add_junction(p, b, "junction", "k")
  end
  return { terminals = { "a", "k" }, internal = { "junction" }, law = law }
end

return diode
