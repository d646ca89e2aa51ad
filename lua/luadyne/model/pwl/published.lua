-- The models that Chua and Deng print, with the misprints corrected (docs/methods/piecewise-linear.md).
local check = require "luadyne.base.check"
local value = require "luadyne.model.pwl.value"

-- Each kind's unit of current in the paper, and the voltages that it is meant for. The diodes and the refined bipolar
-- models are off below the voltages that were fitted, so their ranges reach into reverse bias. The paper's text gives
-- no range for the GaAs FET: this one spans its boundaries.
local DIODE_RAW = { unit = 1, range = { { 0.4, 0.7 } } }
local DIODE = { unit = 1, range = { { -5, 0.7 } } }
local BJT_RAW = { unit = 1, range = { { 0.4, 0.7 }, { 0.4, 0.7 } } }
local BJT = { unit = 1, range = { { -5, 0.7 }, { -5, 0.7 } } }
local BJT_HIGH = { unit = 1, range = { { -5, 0.75 }, { -5, 0.75 } } }
local NMOS = { unit = 1e-6, range = { { 0, 5 }, { 0, 5 } } }
local DEPLETION = { unit = 1e-6, range = { { -3, 2 }, { 0, 5 } } }
local GAAS = { unit = 1e-3, range = { { -2.5, 0 }, { 0, 4 } } }

---@param currents number[]
---@param unit number
---@return number[]
local function in_amperes(currents, unit) return (check.column(currents, "the currents") * unit):list() end

---@param equation string
---@param kind { unit: number, range: number[][] }
---@param a number[]
---@param B number[][]
---@param terms table[] each { alpha, beta, c }
---@return ld.Pwl
local function printed(equation, kind, a, B, terms)
  for o, row in ipairs(B) do
    B[o] = in_amperes(row, kind.unit)
  end
  for k, term in ipairs(terms) do
    terms[k] = { alpha = term[1], beta = term[2], c = in_amperes(term[3], kind.unit) }
  end
  local source = ("Chua and Deng, UCB/ERL M85/35 (1985), equation %s"):format(equation)
  return value.new { a = in_amperes(a, kind.unit), B = B, terms = terms, range = kind.range, source = source }
end

--- `model = ld.pwl.published.name`
---
--- The 16 models of Chua and Deng's paper, corrected, in volts and amperes. Each has a `source` and a `range`. Their
--- coefficients have the digits that were printed, so some leak a few microamperes where they should be off.
---
--- | Names | Inputs | Outputs |
--- |---|---|---|
--- | `diode_2seg` to `diode_7seg` | v | i |
--- | `bjt_raw`, `bjt_refined`, `bjt_lattice`, `bjt_low`, `bjt_high` | vBE, vBC | iE, iC, both flowing out |
--- | `nmos_raw`, `nmos_refined`, `nmos_weighted`, `nmos_depletion`, `gaas_fet` | vGS, vDS | iD |
---
--- ```lua
--- local nmos = ld.pwl.published.nmos_refined
--- print(nmos(3, 2), nmos.source)
--- ```
---@type table<string, ld.Pwl>
local published = {}

published.diode_2seg = printed("2.29", DIODE_RAW, { -0.02351 }, { { 0.03662 } }, {
  { { 1 }, 0.648, { 0.03533 } },
})
published.diode_3seg = printed("2.30", DIODE, { -0.0232 }, { { 0.0359766 } }, {
  { { 1 }, 0.481, { 6.466e-4 } },
  { { 1 }, 0.648, { 0.03533 } },
})
published.diode_4seg = printed("A.1", DIODE, { -0.0327 }, { { 0.04986 } }, {
  { { 1 }, 0.4612, { 2.955e-4 } },
  { { 1 }, 0.6216, { 0.01198 } },
  { { 1 }, 0.6684, { 0.03758 } },
})
published.diode_5seg = printed("A.2", DIODE, { -0.039304 }, { { 0.0594355 } }, {
  { { 1 }, 0.454, { 1.605e-4 } },
  { { 1 }, 0.6019, { 5.555e-3 } },
  { { 1 }, 0.6485, { 0.01748 } },
  { { 1 }, 0.6775, { 0.03624 } },
})
published.diode_6seg = printed("A.3", DIODE, { -0.03929 }, { { 0.05941 } }, {
  { { 1 }, 0.448, { 8.915e-5 } },
  { { 1 }, 0.584, { 2.893e-3 } },
  { { 1 }, 0.632, { 8.838e-3 } },
  { { 1 }, 0.658, { 0.01589 } },
  { { 1 }, 0.679, { 0.0317 } },
})
published.diode_7seg = printed("A.4", DIODE, { -0.0466 }, { { 0.06997 } }, {
  { { 1 }, 0.4468, { 7.563e-5 } },
  { { 1 }, 0.579, { 2.335e-3 } },
  { { 1 }, 0.626, { 7.032e-3 } },
  { { 1 }, 0.652, { 0.01293 } },
  { { 1 }, 0.672, { 0.02107 } },
  { { 1 }, 0.687, { 0.02653 } },
})
published.bjt_raw = printed(
  "3.28",
  BJT_RAW,
  { 5.8722e-3, -0.032652 },
  { { 0.032392, -0.040897 }, { -0.032067, 0.081793 } },
  {
    { { 10020, -1 }, 6472, { 3.1095e-6, -3.0784e-6 } },
    { { -1.4e-4, -1 }, -0.61714, { -9.9342e-3, 0.019868 } },
    { { 1.574e-6, -1 }, -0.66355, { -0.030471, 0.060943 } },
  }
)
published.bjt_refined = printed(
  "3.37",
  BJT,
  { 6.0482e-3, -0.03271 },
  { { 0.031775, -0.04065 }, { -0.031456, 0.081302 } },
  {
    { { 1, 0 }, 0.4662, { 6.174e-4, -6.107e-4 } },
    { { 0, 1 }, 0.4529, { -2.459e-4, 4.91e-4 } },
    { { 10020, -1 }, 6472, { 3.1095e-6, -3.0784e-6 } },
    { { -1.4e-4, -1 }, -0.61714, { -9.9342e-3, 0.019868 } },
    { { 1.574e-6, -1 }, -0.66355, { -0.030471, 0.060943 } },
  }
)
published.bjt_lattice = printed(
  "3.38",
  BJT,
  { 6.0482e-3, -0.03271 },
  { { 0.031775, -0.04065 }, { -0.031456, 0.081302 } },
  {
    { { 1, 0 }, 0.4662, { 6.174e-4, -6.107e-4 } },
    { { 0, 1 }, 0.4529, { -2.459e-4, 4.91e-4 } },
    { { 1, 0 }, 0.6459081836327345, { 0.03115719, -0.030845568 } },
    { { 0, 1 }, 0.61714, { -9.9342e-3, 0.019868 } },
    { { 0, 1 }, 0.66355, { -0.030471, 0.060943 } },
  }
)
published.bjt_low = printed(
  "B.1",
  BJT,
  { -2.4604e-4, -0.02634 },
  { { 0.04083, -0.0404465 }, { -0.0404167, 0.080891 } },
  {
    { { 1, 0 }, 0.4413, { 2.461e-4, -2.407e-4 } },
    { { 1, 0 }, 0.6165, { 9.824e-3, -9.726e-3 } },
    { { 1, 0 }, 0.6632, { 0.03076, -0.03045 } },
    { { 0, 1 }, 0.4392, { -2.405e-4, 4.81e-4 } },
    { { 0, 1 }, 0.6165, { -9.726e-3, 0.01945 } },
    { { 0, 1 }, 0.6633, { -0.03048, 0.06096 } },
  }
)
published.bjt_high = printed("B.2", BJT_HIGH, { -1.84e-3, -0.1839 }, { { 0.2654, -0.2628 }, { -0.2628, 0.5256 } }, {
  { { 1, 0 }, 0.5297, { 1.115e-3, -1.104e-3 } },
  { { 1, 0 }, 0.6362, { 0.018786, -0.0186 } },
  { { 1, 0 }, 0.6817, { 0.06885, -0.06817 } },
  { { 1, 0 }, 0.7144, { 0.17668, -0.17493 } },
  { { 0, 1 }, 0.5297, { -1.104e-3, 2.208e-3 } },
  { { 0, 1 }, 0.6362, { -0.0186, 0.03721 } },
  { { 0, 1 }, 0.6817, { -0.06817, 0.13634 } },
  { { 0, 1 }, 0.7144, { -0.1749, 0.3499 } },
})
published.nmos_raw = printed("3.40", NMOS, { -61.167 }, { { 30.242, 72.7925 } }, {
  { { 0.8175, -1 }, 2.1052, { -49.718 } },
  { { 1.0171, -1 }, 1.4652, { -21.027 } },
  { { -23.406, -1 }, -69, { 2.0348 } },
})
published.nmos_refined = printed("3.43", NMOS, { -33.048 }, { { 7.919, 72.792 } }, {
  { { -1771.7, -1 }, -2231.7, { 0.0126 } },
  { { 0.8175, -1 }, 2.1052, { -49.718 } },
  { { 1.0171, -1 }, 1.4652, { -21.027 } },
  { { -23.406, -1 }, -69, { 2.0348 } },
})
published.nmos_weighted = printed("3.44", NMOS, { -12.405 }, { { 3.286, 71.493 } }, {
  { { 37.738, -1 }, 42.459, { 0.438 } },
  { { 0.6705, -1 }, 1.5385, { -54.407 } },
  { { 1.043, -1 }, 1.3058, { -15.715 } },
  { { -21.904, -1 }, -54.166, { 1.809 } },
})
published.nmos_depletion = printed("3.45", DEPLETION, { -9.291 }, { { 7.919, 72.792 } }, {
  { { 0.8175, -1 }, -0.3473, { -49.718 } },
  { { 1.0171, -1 }, -1.586, { -21.027 } },
  { { -23.406, -1 }, 1.217, { 2.035 } },
  { { -1771.7, -1 }, 3083.4, { 0.0126 } },
})
published.gaas_fet = printed("3.46", GAAS, { 6.3645 }, { { 2.4961, 32.339 } }, {
  { { -19.594, -1 }, 44.551, { 0.6008 } },
  { { -6.0736, -1 }, 8.9962, { 0.9819 } },
  { { 0.6473, -1 }, -1.3738, { -29.507 } },
})

return published
