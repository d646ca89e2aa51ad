-- The Gummel-Poon npn transistor as SPICE has it, with Kull's quasi-saturation.
local junction = require "luadyne.device.standard.junction"
local m = require "luadyne.data.math"
local noise = require "luadyne.device.standard.noise"

-- stylua: ignore
local KIND = {
  name = "bipolar transistor",
  defaults = {
    is = 1e-16, bf = 100, nf = 1, vaf = 0, ikf = 0, ise = 0, ne = 1.5,
    br = 1, nr = 1, var = 0, ikr = 0, isc = 0, nc = 2, nkf = 0.5,
    rb = 0, irb = 0, rbm = false, re = 0, rc = 0,
    cje = 0, vje = 0.75, mje = 0.33, cjc = 0, vjc = 0.75, mjc = 0.33, xcjc = 1, fc = 0.5,
    cjs = false, vjs = 0.75, mjs = 0, iss = 0, ns = 1, tf = 0, xtf = 0, vtf = 0, itf = 0, ptf = 0, tr = 0,
    rco = 0, vo = 10, gamma = 1e-11, qco = 0, quasimod = 0, cn = false, d = false, vg = 1.206,
    eg = 1.11, xti = 3, xtb = 0, tre1 = 0, tre2 = 0, trb1 = 0, trb2 = 0, trm1 = 0, trm2 = 0, trc1 = 0, trc2 = 0,
    kf = 0, af = 1, area = 1,
  },
  aliases = {
    va = "vaf", vb = "var", ik = "ikf", nk = "nkf", pe = "vje", me = "mje", pc = "vjc", mc = "mjc", c2 = "ise", c4 = "isc",
    ccs = "cjs", csub = "cjs", ps = "vjs", ms = "mjs", pt = "xti", tre = "tre1", trb = "trb1", trc = "trc1",
  },
  positive = "is bf nf ne br nr nc ns nkf vje vjc vjs vo area",
  signed = "mje mjc mjs xti xtb cn d tre1 tre2 trb1 trb2 trm1 trm2 trc1 trc2",
  unmodelled = "subs ibe ibc tlev tlevc",
}

local MULTIPLE = 1e-4 -- an ise or isc above this is SPICE2's c2 or c4, a multiple of is
local FILTER_OHMS = 100 -- turns the currents of the excess phase's filter into voltages of the usual size

--- 1 / x, for a parameter whose zero stands for infinity.
---@param x number
---@return number
local function inverse(x) return x == 0 and 0 or 1 / x end

--- The base resistance, which falls from rb to rbm as the current crowds to the emitter's edge.
---@param p ld.StandardParameters
---@param b ld.Branches
---@param ib any
---@param qb any
local function add_base_resistance(p, b, ib, qb)
  local most = p.rb * junction.drift(p, p.trb1, p.trb2)
  local least = (p.rbm or p.rb) * junction.drift(p, p.trm1, p.trm2)
  if most == 0 or least == most then return b.resistor("b", "base", most) end
  local left = 1 / qb
  if p.irb > 0 then
    local share = m.max(ib / p.irb, 1e-9)
    local z = (m.sqrt(1 + 14.59025 * share) - 1) / (2.4317 * m.sqrt(share))
    left = 3 * (m.tan(z) - z) / (z * m.tan(z) ^ 2)
  end
  local conductance = 1 / (least + (most - least) * left)
  b.flow("b", "base", conductance * b.voltage("b", "base"))
  b.noise("b", "base", noise.thermal(p, conductance))
end

--- The lightly doped collector, whose resistance the charge that the base injects lowers.
---@param p ld.StandardParameters
---@param b ld.Branches
local function add_epitaxial_layer(p, b)
  if p.rco == 0 then return b.resistor("buried", "collector", 0) end
  local ohms, saturation, doping = p.rco, p.vo, p.gamma
  if p.quasimod == 1 then
    local ratio = p.kelvin / p.nominal
    ohms = ohms * ratio ^ (p.cn or p.polarity > 0 and 2.42 or 2.2)
    saturation = saturation * ratio ^ (p.d or p.polarity > 0 and 0.87 or 0.52)
    doping = doping * ratio ^ p.xti * math.exp(p.vg * (ratio - 1) / p.thermal)
  end
  local vbc, vbx = b.voltage("base", "collector"), b.voltage("base", "buried")
  local inner, outer = m.sqrt(1 + doping * m.exp(vbc / p.thermal)), m.sqrt(1 + doping * m.exp(vbx / p.thermal))
  local v = vbc - vbx
  local modulated = (v + p.thermal * (inner - outer - m.log((1 + inner) / (1 + outer)))) / (1 + m.abs(v) / saturation)
  b.flow("buried", "collector", m.where(v, modulated, v) / ohms)
  b.noise("buried", "collector", noise.thermal(p, m.where(v - 1e-9, modulated / v, 1) / ohms))
  b.flow("base", "collector", 0, p.qco * inner)
  b.flow("base", "buried", 0, p.qco * outer)
end

--- What the excess phase takes from a current. The delay τ is Padé's all-pass filter of second order, which gives
--- u - w with w = τs u / (1 + τs / 2 + (τs)² / 12). Both of its nodes are at zero in a DC solution.
---@param b ld.Branches
---@param u any
---@param delay number
---@return any w
local function lag(b, u, delay)
  local w, z = b.voltage("lag", 0) / FILTER_OHMS, b.voltage("lag rate", 0) / FILTER_OHMS
  b.flow("lag", 0, w, delay * (w / 2 + z - u))
  b.flow("lag rate", 0, z, -delay / 12 * w)
  return w
end

--- An npn is vertical, with the substrate under its collector; a pnp is lateral, with it under its base.
---@param p ld.StandardParameters
---@param b ld.Branches
local function add_substrate(p, b)
  local anode, cathode = "s", "collector"
  if p.polarity < 0 then
    anode = "base"
    cathode = "s"
  end
  local v, potential, factor = b.voltage(anode, cathode), junction.at_temperature(p, p.vjs, p.mjs)
  local i = p.iss * math.exp(junction.saturation_growth(p)) * junction.exponential(v / (p.ns * p.thermal))
  b.flow(anode, cathode, i + p.gmin / p.area * v, junction.graded_charge(v, (p.cjs or 0) * factor, potential, p.mjs, 0))
end

---@param p ld.StandardParameters
---@param b ld.Branches
local function law(p, b)
  local growth, gain_factor = junction.saturation_growth(p), (p.kelvin / p.nominal) ^ p.xtb
  local function ideal(v, n) return p.is * math.exp(growth) * junction.exponential(v / (n * p.thermal)) end
  local function leak(v, is, n)
    return (is > MULTIPLE and is * p.is or is) * math.exp(growth / n) * junction.exponential(v / (n * p.thermal))
  end
  local vbe, vbc, vbx = b.voltage("base", "emitter"), b.voltage("base", "collector"), b.voltage("b", "collector")
  local forward, reverse = ideal(vbe, p.nf), ideal(vbc, p.nr)
  local ibe = (forward / p.bf + leak(vbe, p.ise, p.ne)) / gain_factor
  local ibc = (reverse / p.br + leak(vbc, p.isc, p.nc)) / gain_factor

  -- The base charge, over its value at zero bias: the Early effect and high injection.
  local injection, early =
    m.max(1 + 4 * (forward * inverse(p.ikf) + reverse * inverse(p.ikr)), 0), 1 - vbc * inverse(p.vaf)
  local qb = (1 + injection ^ p.nkf) / 2 / (early - vbe * inverse(p.var))
  local transport = (forward - reverse) / qb
  b.noise("collector", "emitter", noise.shot(transport - ibc))
  b.noise("base", "emitter", noise.shot(ibe + ibc))
  b.noise("base", "emitter", noise.flicker(p, ibe + ibc, p.area), 1)
  if p.ptf * p.tf > 0 then -- the collector's own effect on the current is not delayed
    transport = transport - early * lag(b, forward / (qb * early), math.rad(p.ptf) * p.tf)
  end

  local saturation = p.itf > 0 and forward / (forward + p.itf) or 1
  local slowing = 1 + p.xtf * saturation ^ 2 * m.exp(vbc * inverse(1.44 * p.vtf))
  local qbe = p.tf * m.where(vbe, forward * slowing / qb, forward)
    + junction.depletion_charge(p, vbe, p.cje, p.vje, p.mje)
  local qbc = p.tr * reverse + junction.depletion_charge(p, vbc, p.cjc * p.xcjc, p.vjc, p.mjc)
  ibe = ibe + p.gmin / p.area * vbe
  ibc = ibc + p.gmin / p.area * vbc
  b.flow("base", "emitter", ibe + transport, qbe)
  b.flow("base", "collector", ibc - transport, qbc)
  b.flow("b", "collector", 0, junction.depletion_charge(p, vbx, p.cjc * (1 - p.xcjc), p.vjc, p.mjc))

  b.resistor("c", "buried", p.rc * junction.drift(p, p.trc1, p.trc2))
  b.resistor("e", "emitter", p.re * junction.drift(p, p.tre1, p.tre2))
  add_base_resistance(p, b, ibe + ibc, qb)
  add_epitaxial_layer(p, b)
end

function KIND.describe(p)
  local has_substrate, internal = p.cjs or p.iss > 0, { "collector", "base", "emitter", "buried" }
  if p.ptf * p.tf > 0 then table.move({ "lag", "lag rate" }, 1, 2, #internal + 1, internal) end
  return {
    terminals = { "c", "b", "e", has_substrate and "s" or nil },
    internal = internal,
    area = p.area,
    law = function(b)
      law(p, b)
      if has_substrate then add_substrate(p, b) end
    end,
  }
end

return KIND
