-- SPICE's junction diode.
local m = require "luadyne.data.math"
local spice = require "luadyne.device.spice"

-- stylua: ignore
local KIND = {
  name = "diode",
  defaults = {
    is = 1e-14, n = 1, rs = 0, isr = 0, nr = 1, ikf = 0, ikr = 0, bv = false, ibv = 1e-3, nbv = false,
    cjo = 0, vj = 1, m = 0.5, fc = 0.5, tt = 0, eg = 1.11, xti = 3, trs = 0, trs2 = 0, tcv = 0, area = 1,
  },
  aliases = { js = "is", cj0 = "cjo", cj = "cjo", pb = "vj", mj = "m", ik = "ikf", trs1 = "trs", tref = "tnom" },
  positive = "is n nr bv ibv nbv vj area",
  signed = "xti trs trs2 tcv",
  fractions = "m fc",
  unmodelled = "jsw isw cjp cjsw pj jtun jtunsw tlev tlevc tm1 tm2 ttt1 ttt2 cta ctp tpb tphp rth0 "
    .. "ibvl nbvl tbv1 tbv2 tikf",
}

--- The voltage at which breakdown takes over, placed so that `ibv` flows at `bv`.
---@param p table<string, number>
---@param saturation number
---@return number
local function breakdown_knee(p, saturation)
  local bv = p.bv - p.tcv * (p.kelvin - p.nominal)
  local knee = bv
  for _ = 1, p.ibv < saturation * bv / p.vt and 0 or 25 do
    knee = bv - (p.nbv or p.n) * p.vt * math.log(p.ibv / saturation + 1 - knee / p.vt)
  end
  return knee
end

---@param p table<string, number>
---@param v any
---@return any
local function current(p, v)
  local growth, u = spice.saturation_growth(p), v / (p.n * p.vt)
  local saturation = p.area * p.is * math.exp(growth / p.n)
  local i, fade = saturation * spice.junction(u), m.max(0, m.min(1, 1 + 50 * (u + 3)))
  if p.isr > 0 then -- recombination, in proportion to the width of the depletion layer
    local width = ((1 - v / spice.junction_at_temperature(p, p.vj, p.m)) ^ 2 + 0.005) ^ (p.m / 2)
    local recombining = p.area * p.isr * math.exp(growth / p.nr) * (m.exp(m.max(v / (p.nr * p.vt), -50)) - 1)
    -- SPICE drops it at u = -3. Fading it out just below there keeps the law continuous.
    i = i + recombining * width * fade
  end
  if p.bv then
    local beyond = -(v + breakdown_knee(p, saturation)) / ((p.nbv or p.n) * p.vt)
    i = m.where(m.min(beyond, -3 - u), -saturation * m.exp(m.max(beyond, 0)), i)
  end
  if p.ikf > 0 then i = i / (1 + m.sqrt(m.max(i, 0) / (p.area * p.ikf))) end -- high injection
  if p.ikr > 0 then i = i / (1 + m.sqrt(m.max(-i, 0) * (1 - fade) ^ 2 / (p.area * p.ikr))) end
  return i + p.gmin * v
end

return spice.define(KIND, function(p)
  local warming = p.kelvin - p.nominal
  return {
    terminals = { "a", "k" },
    internal = { "junction" },
    law = function(b)
      b.resistor("a", "junction", p.rs / p.area * (1 + p.trs * warming + p.trs2 * warming ^ 2))
      local v = b.voltage("junction", "k")
      local i = current(p, v)
      b.flow("junction", "k", i, p.tt * i + spice.depletion_charge(p, v, p.area * p.cjo, p.vj, p.m))
    end,
  }
end)
