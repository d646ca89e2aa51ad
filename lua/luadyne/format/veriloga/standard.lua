-- What the language's standard headers define, for a module that comes without them.
local standard = {}

--- The standard's default physical constants (NIST 1998).
standard.BOLTZMANN = 1.3806503e-23
standard.CHARGE = 1.602176462e-19

--- The access function of each nature.
standard.NATURES = { Voltage = "V", Current = "I", Charge = "Q", Flux = "Phi", Temperature = "Temp", Power = "Pwr" }

--- For each discipline, what each of its access functions reads.
standard.DISCIPLINES = {
  electrical = { V = "potential", I = "flow" },
  voltage = { V = "potential" },
  current = { I = "flow" },
  thermal = { Temp = "potential", Pwr = "flow" },
  magnetic = { MMF = "potential", Phi = "flow" },
  kinematic = { Pos = "potential", F = "flow" },
  kinematic_v = { Vel = "potential", F = "flow" },
  rotational = { Theta = "potential", Tau = "flow" },
  rotational_omega = { Omega = "potential", Tau = "flow" },
}

local pi, log, sqrt = math.pi, math.log, math.sqrt

-- stylua: ignore
local CONSTANTS = {
  M_E = math.exp(1), M_LOG2E = 1 / log(2), M_LOG10E = 1 / log(10), M_LN2 = log(2), M_LN10 = log(10),
  M_PI = pi, M_TWO_PI = 2 * pi, M_PI_2 = pi / 2, M_PI_4 = pi / 4, M_1_PI = 1 / pi, M_2_PI = 2 / pi,
  M_2_SQRTPI = 2 / sqrt(pi), M_SQRT2 = sqrt(2), M_SQRT1_2 = sqrt(0.5),
  P_C = 2.99792458e8, P_U0 = 4e-7 * pi, P_CELSIUS0 = 273.15,
}

-- The measured constants, as each edition has them.
local EDITIONS = {
  [""] = { Q = standard.CHARGE, K = standard.BOLTZMANN, H = 6.62606876e-34, EPS0 = 8.854187817e-12 },
  _SPICE = { Q = 1.60219e-19, K = 1.38062e-23, H = 6.62620e-34, EPS0 = 8.854214871e-12 },
  _OLD = { Q = 1.6021918e-19, K = 1.3806226e-23, H = 6.6260755e-34, EPS0 = 8.85418792394420013968e-12 },
  _NIST2010 = { Q = 1.602176565e-19, K = 1.3806488e-23, H = 6.62606957e-34, EPS0 = 8.854187817e-12 },
}
EDITIONS._NIST1998 = EDITIONS[""]

--- A number as a real literal, whatever the locale.
---@param value number
---@return string
function standard.literal(value) return (("%.17e"):format(value):gsub(",", ".")) end

---@return string
local function constants()
  local lines = {}
  for name, value in pairs(CONSTANTS) do
    lines[#lines + 1] = ("`define %s %s"):format(name, standard.literal(value))
  end
  for edition, values in pairs(EDITIONS) do
    for name, value in pairs(values) do
      lines[#lines + 1] = ("`define P_%s%s %s"):format(name, edition, standard.literal(value))
    end
  end
  for _, edition in ipairs { "_NIST2010", "_OLD", "_SPICE" } do
    lines[#lines + 1] = "`ifdef PHYSICAL_CONSTANTS" .. edition
    for name in pairs(EDITIONS[edition]) do
      lines[#lines + 1] = ("`define P_%s `P_%s%s"):format(name, name, edition)
    end
    lines[#lines + 1] = "`endif"
  end
  return table.concat(lines, "\n")
end

--- The text of each header. The disciplines are known without theirs.
standard.HEADERS =
  { ["constants.vams"] = constants(), ["disciplines.vams"] = "", ["disciplines.h"] = "", ["discipline.h"] = "" }
standard.HEADERS["constants.h"] = standard.HEADERS["constants.vams"]

--- Some models declare their instance parameters only for compilers that they know. The dialect here is OpenVAF's.
standard.MACROS = { "__VAMS_ENABLE__", "__VAMS_COMPACT_MODELING__", "__OPENVAF__", "__LUADYNE__" }

return standard
