-- The Gummel-Poon npn transistor, as SPICE has it.
local m = require "luadyne.data.math"
local spice = require "luadyne.device.spice"

-- stylua: ignore
local KIND = {
  name = "bipolar transistor",
  defaults = {
    is = 1e-16, bf = 100, nf = 1, vaf = 0, ikf = 0, ise = 0, ne = 1.5,
    br = 1, nr = 1, var = 0, ikr = 0, isc = 0, nc = 2, nkf = 0.5,
    rb = 0, irb = 0, rbm = false, re = 0, rc = 0,
    cje = 0, vje = 0.75, mje = 0.33, cjc = 0, vjc = 0.75, mjc = 0.33, xcjc = 1, fc = 0.5,
    cjs = false, vjs = 0.75, mjs = 0, tf = 0, xtf = 0, vtf = 0, itf = 0, tr = 0,
    eg = 1.11, xti = 3, xtb = 0, area = 1,
  },
  aliases = {
    va = "vaf", vb = "var", ik = "ikf", nk = "nkf", pe = "vje", me = "mje", pc = "vjc", mc = "mjc",
    ccs = "cjs", ps = "vjs", ms = "mjs", pt = "xti", tref = "tnom",
  },
  positive = "is bf nf ne br nr nc nkf vje vjc vjs area",
  signed = "xti xtb",
  fractions = "mje mjc mjs fc",
  unmodelled = "ptf subs iss ibe ibc c2 c4 rco vo gamma qco quasimod tlev tlevc "
    .. "tre1 tre2 trb1 trb2 trm1 trm2 trc1 trc2",
}

--- 1 / x, for a parameter whose zero stands for infinity.
---@param x number
---@return number
local function inverse(x) return x == 0 and 0 or 1 / x end

--- The base resistance, which falls from rb to rbm as the current crowds to the emitter's edge.
---@param p table<string, number>
---@param ib any
---@param qb any
---@return any
local function base_resistance(p, ib, qb)
  if p.irb == 0 then return p.rbm + (p.rb - p.rbm) / qb end
  local share = m.max(ib / p.irb, 1e-9)
  local z = (m.sqrt(1 + 14.59025 * share) - 1) / (2.4317 * m.sqrt(share))
  return p.rbm + 3 * (p.rb - p.rbm) * (m.tan(z) - z) / (z * m.tan(z) ^ 2)
end

---@param p table<string, number>
---@param b ld.Branches
---@param polarity integer
local function law(p, b, polarity)
  local growth, gain_factor = spice.saturation_growth(p), (p.kelvin / p.nominal) ^ p.xtb
  local function junction(v, is, n, exponent) return is * math.exp(growth / exponent) * spice.junction(v / (n * p.vt)) end
  local vbe, vbc = b.voltage("base", "emitter"), b.voltage("base", "collector")
  local forward, reverse = junction(vbe, p.is, p.nf, 1), junction(vbc, p.is, p.nr, 1)
  local ibe = (forward / p.bf + junction(vbe, p.ise, p.ne, p.ne)) / gain_factor + p.gmin / p.area * vbe
  local ibc = (reverse / p.br + junction(vbc, p.isc, p.nc, p.nc)) / gain_factor + p.gmin / p.area * vbc

  -- The base charge, over its value at zero bias: the Early effect and high injection.
  local injection = m.max(1 + 4 * (forward * inverse(p.ikf) + reverse * inverse(p.ikr)), 0)
  local qb = (1 + injection ^ p.nkf) / 2 / (1 - vbc * inverse(p.vaf) - vbe * inverse(p.var))
  local transport = (forward - reverse) / qb

  local saturation = p.itf > 0 and forward / (forward + p.itf) or 1
  local slowing = 1 + p.xtf * saturation ^ 2 * m.exp(vbc * inverse(1.44 * p.vtf))
  local qbe = p.tf * m.where(vbe, forward * slowing / qb, forward) + spice.depletion_charge(p, vbe, p.cje, p.vje, p.mje)
  local qbc = p.tr * reverse + spice.depletion_charge(p, vbc, p.cjc * p.xcjc, p.vjc, p.mjc)
  b.flow("base", "emitter", ibe + transport, qbe)
  b.flow("base", "collector", ibc - transport, qbc)
  b.flow(
    "b",
    "collector",
    0,
    spice.depletion_charge(p, b.voltage("b", "collector"), p.cjc * (1 - p.xcjc), p.vjc, p.mjc)
  )

  if p.cjs then -- an npn is vertical, with the substrate under its collector; a pnp is lateral, with it under its base
    local ends = polarity > 0 and { "s", "collector" } or { "base", "s" }
    local v, potential, factor = b.voltage(table.unpack(ends)), spice.junction_at_temperature(p, p.vjs, p.mjs)
    b.flow(ends[1], ends[2], p.gmin / p.area * v, spice.graded_charge(v, p.cjs * factor, potential, p.mjs, 0))
  end

  b.resistor("c", "collector", p.rc)
  b.resistor("e", "emitter", p.re)
  if p.rb == 0 or p.rbm == nil or p.rbm == p.rb then return b.resistor("b", "base", p.rb) end
  b.flow("b", "base", b.voltage("b", "base") / base_resistance(p, ibe + ibc, qb))
end

---@param polarity integer
---@return fun(parameters: table<string, number>?): ld.Device
local function define(polarity)
  return spice.define(KIND, function(p)
    return {
      terminals = { "c", "b", "e", p.cjs and "s" or nil },
      internal = { "collector", "base", "emitter" },
      area = p.area,
      law = function(b) law(p, b, polarity) end,
    }
  end)
end

return { npn = define(1), unmirrored_pnp = define(-1) }
