-- From multi-bias S-parameters to a mixer, as in Närhi's paper: parasitics, three models, their errors, and the mixer.
--
--   lua5.4 extraction.lua                                    on a simulated MESFET
--   lua5.4 extraction.lua spar.mdm vb vc ib ic [S_deemb]     on a file: its bias columns, and the matrix to use
local ld = require "luadyne"
local exp, log, tanh = ld.math.exp, ld.math.log, ld.math.tanh

-- The MESFET that stands in for a wafer. Its capacitances charge through resistances, and its current lags by 2 ps.
local function channel(vgs, vds) return 0.03 * (1 + tanh(1.2 * (vgs + 0.6))) * tanh(1.2 * vds) * (1 + 0.03 * vds) end
local function charge(v) return 0.05e-12 * v + 0.15e-12 * log(1 + exp(1.5 * (v + 0.8))) end
local function junction(v) return 2e-9 * (exp(v / 0.06) - 1) end
local mesfet = ld.device.new {
  terminals = { "g", "d", "s" },
  internal = { "g1", "d1", "s1", "gi", "di", "si", "cs", "cd", "late" },
  law = function(b)
    for terminal, lead in pairs { g = { 2, 50e-12 }, d = { 3, 40e-12 }, s = { 2.5, 20e-12 } } do
      b.inductor(terminal, terminal .. "1", lead[2])
      b.resistor(terminal .. "1", terminal .. "i", lead[1])
    end
    local vgs, vgd, late = b.voltage("gi", "cs"), b.voltage("gi", "cd"), b.voltage("late", "si")
    b.resistor("cs", "si", 4)
    b.resistor("cd", "di", 4)
    b.capacitor("di", "si", 70e-15)
    b.flow("gi", "cs", 0, charge(vgs))
    b.flow("gi", "cd", 0, charge(vgd))
    b.flow("gi", "si", junction(b.voltage("gi", "si")))
    b.flow("gi", "di", junction(b.voltage("gi", "di")))
    b.flow("late", "si", late - vgs, 2e-12 * late)
    b.flow("di", "si", channel(late, b.voltage("di", "si")))
  end,
}

-- One bias point, through ideal bias tees.
local function measure(vgs, vds)
  local function bench(feed)
    local c = ld.circuit()
    c:device("Q", mesfet, { g = "g", d = "d", s = 0 })
    feed(c)
    return c
  end
  local op = bench(function(c)
    c:vsource("Vg", "g", 0, vgs)
    c:vsource("Vd", "d", 0, vds)
  end):dc()
  local ig, id = -op:i "Vg", -op:i "Vd"
  local network = bench(function(c)
    c:port("P1", "g", 0, { dc = vgs + 50 * ig })
    c:port("P2", "d", 0, { dc = vds + 50 * id })
  end):sparameters(ld.linspace(0.82e9, 18.1e9, 17))
  return { v = { vgs, vds }, i = { ig, id }, network = network }
end

local file, v1, v2, i1, i2, matrix = ...
local points, parasitics = {}, nil
if file then
  points = ld.network.read_biased(file, { v = { v1, v2 }, i = { tonumber(i1) or i1, i2 }, matrix = matrix })
else
  for _, angle in ipairs(ld.linspace(0, math.pi, 23)) do -- from -3 to 0.75 V, closer towards the ends
    for _, vds in ipairs { 0, 0.55, 1.2, 1.9, 2.7, 3.4, 4 } do
      points[#points + 1] = measure(-1.125 - 1.875 * math.cos(angle), vds)
    end
  end
  local cold = { measure(0.76, 0), measure(0.8, 0), measure(1.1, 0), measure(1.2, 0) }
  parasitics = ld.network.cold_fet(cold, { channel = 1e-6 / channel(0.77, 1e-6) })
  print(("cold FET: rg %.2f, rd %.2f, rs %.2f ohm\n"):format(parasitics.rg, parasitics.rd, parasitics.rs))
end

-- The paper's three cases. A degree must stay below the number of values that its voltage takes.
local function degree(k, wanted)
  local seen, count = {}, 0
  for _, point in ipairs(points) do
    count, seen[point.v[k]] = count + (seen[point.v[k]] and 0 or 1), true
  end
  return math.min(wanted, count - (count > 8 and 3 or 1))
end
local full, medium, gate = { degree(1, 12), degree(2, 12) }, { degree(1, 8), degree(2, 8) }, degree(1, 28)
local short = { degree(1, 6), degree(2, 6), id = medium, gm = medium, gds = medium, ig = gate, gfs = gate, gfd = gate }
local function extract(order, degrees)
  local band = { 0.8e9, 18.2e9 }
  return ld.device.extract { points = points, parasitics = parasitics, band = band, order = order, degree = degrees }
end
local reports = { select(2, extract(nil, full)), select(2, extract(1, full)), (select(2, extract(1, short))) }
print "(a) the highest order, (b) order 1, (c) order 1 with short series\n                  S11     S12     S21     S22"
for _, statistic in ipairs { "mean", "max", "deviation", "relative" } do
  for k, r in ipairs(reports) do
    local label = ("%-9s (%s)"):format(k == 1 and statistic or "", ("abc"):sub(k, k))
    print(label .. ("%8.4f"):rep(4):format(r.s11[statistic], r.s12[statistic], r.s21[statistic], r.s22[statistic]))
  end
end

-- The model to use is as smooth as the data say.
local model, report = extract()
print(("\n%s\n"):format(report))

-- A gate mixer: the paper's for the MESFET, and for a file one that stays within the measured biases.
local gate_range, drain_range = report.range[1], report.range[2]
local bias, lo, supply = -1.3, 1.262, 3
if file then
  bias, lo = 0.65 * gate_range[1] + 0.35 * gate_range[2], 0.15 * (gate_range[2] - gate_range[1])
  supply = 0.2 * drain_range[1] + 0.8 * drain_range[2]
end
for _, case in ipairs { { "extracted", model }, not file and { "original", mesfet } or nil } do
  local c, rf = ld.circuit(), lo / 12
  c:port("in", "g", 0, { dc = bias, { hz = 800e6, peak = rf }, { hz = 805e6, peak = rf }, { hz = 900e6, peak = lo } })
  c:port("out", "d", 0, { dc = supply })
  c:device("Q", case[2], { g = "g", d = "d", s = 0 })
  local r = c:balance { harmonics = { 3, 3, 7 }, order = 7, check_edge = false } -- the paper's set of frequencies
  print(("%-9s  IF %7.2f dBm, third-order product %7.2f dBm"):format(case[1], r:dbm("out", 100e6), r:dbm("out", 105e6)))
end
