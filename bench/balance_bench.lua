-- Steady states at 1% accuracy beside ngspice's transient, and a rectifier beside qucsator_rf.
-- Both sides are timed from a circuit that has been read but not yet analysed.
local bench = require "bench.support"
local ld = require "luadyne"
local ngspice = require "bench.ngspice"

-- Each side has the cheapest settings found that get every reference phasor within 1%. For ngspice those are `points`
-- fixed steps a period after `settle`, with its own step control turned off, which is cheaper than leaving it on.
-- stylua: ignore
local CASES = {
  { name = "diode_mixer", harmonics = { 3, 3, 27 }, order = 23, points = 13500, settle = 2.5e-9, period = 200e-9 },
  { name = "fet_mixer", harmonics = { 2, 2, 6 }, order = 8, points = 5400, settle = 2.5e-9, period = 200e-9 },
  { name = "ring_mixer", harmonics = { 1, 16 }, order = 17, points = 528, settle = 250e-9, period = 100e-9 },
  { name = "gilbert_cell", harmonics = { 2, 2, 3 }, order = 5, points = 5600, settle = 25e-9, period = 1e-6 },
  { name = "varactor_line", harmonics = { 6 }, points = 320, settle = 18.75e-9, period = 5e-9 },
}

local function load_circuit(name)
  local file <close> = assert(io.open(("spec/data/circuits/%s.cir"):format(name)))
  return file:read "a", dofile(("spec/data/circuits/%s.lua"):format(name))
end

local function worst_error(reference, phasor_at)
  local worst = 0
  for _, expected in ipairs(reference.phasors) do
    local z = ld.complex(expected.re, expected.im)
    worst = math.max(worst, (phasor_at(expected.hz) - z):abs() / z:abs())
  end
  return 100 * worst
end

--- The time of a solve from cold, and the spectrum at a node.
local function solve(netlist, node, options)
  return bench.time_fresh(
    function() return ld.spice.read(netlist) end,
    function(c) return c:balance(options):v(node) end
  )
end

--- The time of ngspice's transient, and a function that gives a phasor of its last period.
local function transient(netlist, node, case)
  local step = case.period / case.points
  local commands = ("option reltol=1e-6 trtol=1e4\nsave v(%s)\ntran %.15g %.15g 0 %.15g"):format(
    node,
    step,
    case.settle + case.period,
    step
  )
  local times, volts = ngspice.vector(netlist, commands .. "\nlinearize", ("v(%s)"):format(node))
  local t, v =
    ld.array(times):slice(#times - case.points, #times - 1), ld.array(volts):slice(#times - case.points, #times - 1)
  return ngspice.time(netlist, commands),
    function(hz)
      local angle = 2 * math.pi * hz * t
      return (hz == 0 and 1 or 2) * ld.complex((v * ld.math.cos(angle)):mean(), -(v * ld.math.sin(angle)):mean())
    end
end

local function compare(name, case, netlist, reference, target)
  local options =
    { tones = reference.tones, harmonics = case.harmonics, order = case.order, tolerance = 1e-8, check_edge = false }
  local ours, spectrum = solve(netlist, reference.node, options)
  local theirs, phasor_at = transient(netlist, reference.node, case)
  local errors = { worst_error(reference, function(hz) return spectrum:hz(hz) end), worst_error(reference, phasor_at) }
  local note = ("errors %.2g%% and %.2g%%"):format(table.unpack(errors))
  return bench.compare { name = name, ours = ours, peer = "ngspice", theirs = theirs, target = target, note = note }
end

local function against_ngspice()
  local product = 1
  for _, case in ipairs(CASES) do
    local netlist, reference = load_circuit(case.name)
    product = product * compare(case.name, case, netlist, reference, 1)
  end
  bench.report("geometric mean of the five", "%8.1fx (target 5x, goal 20x)", product ^ (1 / #CASES))

  -- No transient reference exists for this one, so a much larger set gives it.
  local netlist = load_circuit("diode_mixer"):gsub("805Meg", "800.1Meg")
  local reference = { tones = { 8e8, 8.001e8, 9e8 }, node = "out", phasors = {} }
  local spectrum = ld.spice.read(netlist):balance({ tones = reference.tones, harmonics = { 4, 4, 64 } }):v "out"
  for k, hz in ipairs { 0, 99.8e6, 99.9e6, 100e6, 100.1e6, 900e6 } do
    reference.phasors[k] = { hz = hz, re = spectrum:hz(hz).re, im = spectrum:hz(hz).im }
  end
  local close = setmetatable({ points = 50 * CASES[1].points, period = 50 * CASES[1].period }, { __index = CASES[1] })
  compare("diode_mixer, tones 100 kHz apart", close, netlist, reference, 100)
end

-- The diode has no charge and no resistance of its own, so that the two simulators' models are the same.
local QUCS_RECTIFIER = [[
Vac:V1 src gnd U="5" f="1e9" Phase="0" Theta="0"
R:R1 src a R="58"
Diode:D1 out a Is="1e-9" N="1.05" Cj0="0" M="0.5" Vj="0.6" Rs="0" Temp="27" Tnom="27"
C:C1 out gnd C="2e-12"
R:R2 out gnd R="1000"
]]
local RECTIFIER =
  "rectifier\nV1 src 0 SIN(0 5 1G)\nR1 src a 58\nD1 a out d\nC1 out 0 2p\nR2 out 0 1k\n.model d D(IS=1e-9 N=1.05)\n"

local function against_qucsator(name, binary)
  local times, input, output = {}, os.tmpname(), os.tmpname()
  for k, analysis in ipairs {
    ".DC:DC1\n",
    '.HB:HB1 f="1e9" n="64" iabstol="1e-5" vabstol="1e-6" reltol="1e-3" MaxIter="150"\n',
  } do
    assert(assert(io.open(input, "w")):write(QUCS_RECTIFIER, analysis)):close()
    local command = ("'%s' -i %s -o %s"):format(binary, input, output)
    times[k] = bench.time(function() return assert(bench.shell(command), "qucsator_rf failed") end)
  end
  local theirs = tonumber(bench.shell("cat " .. output):match "<dep out%.Vb[^>]*>%s*([-+][%d.]+e[-+]%d+)")
  os.remove(input)
  os.remove(output)
  local ours, spectrum = solve(RECTIFIER, "out", { harmonics = 64 })
  local note = ("DC output %.5g V and %.5g V"):format(spectrum:hz(0).re, theirs)
  bench.compare { name = name, ours = ours, peer = "qucsator_rf", theirs = times[2] - times[1], target = 20, note = note }
end

local function report_size(name, code)
  local time, peak = bench.isolated(code)
  bench.report(
    name,
    "%s, %.0f MiB (target 1024 MiB: %s)",
    bench.duration(time),
    peak,
    peak < 1024 and "met" or "MISSED"
  )
end

if ngspice.present then
  against_ngspice()
else
  bench.skip("five circuits", "ngspice is not installed")
end
local binary, name = os.getenv "QUCSATOR", "rectifier, 64 harmonics"
if binary then
  against_qucsator(name, binary)
else
  bench.skip(name, "QUCSATOR does not name qucsator_rf's binary")
end

report_size(
  "FET amplifier, 8 tones, 6,537 frequencies",
  [[
  local c, drive = ld.spice.read "spec/data/circuits/fet_mixer.cir", { dc = -0.4 }
  for k = 1, 8 do drive[k] = { hz = 1e9 + 1e6 * k, peak = 0.05, phase = 45 * k * k } end
  c:set("Vrf1", drive)
  c:set("Vrf2", 0)
  c:set("Vlo", 0)
  assert(#c:balance({ order = 5 }).frequencies == 6537)]]
)
report_size(
  "varactor_line, 2,000 sections, 32 harmonics",
  [[
  local c, diode = ld.circuit(), ld.device.diode { rs = 2, cjo = 0.9e-12, vj = 0.7 }
  c:port("in", "n0", 0, { dc = 3, { hz = 2e8, peak = 1.5 } })
  for k = 1, 2000 do
    c:inductor("L" .. k, "n" .. k - 1, "m" .. k, 1e-9)
    c:resistor("R" .. k, "m" .. k, "n" .. k, 0.15)
    c:device("D" .. k, diode, { a = 0, k = "n" .. k })
  end
  c:port("out", "n2000", 0, 3)
  c:balance { harmonics = 32 }]]
)

local m = ld.math
local series = ld.chebyshev.approximate(
  function(vgs, vds) return 0.03 * (1 + m.tanh(vgs + 0.4)) * m.tanh(vds) end,
  { { -3, 1 }, { 0, 4 } },
  { degree = 12 }
)
local fet, times = ld.device.new { terminals = { "g", "d", "s" }, current = { d = series } }, {}
for _, engine in ipairs { "sampled", "convolution" } do
  times[engine] = bench.time(function()
    local c = ld.circuit()
    c:port("in", "g", 0, { dc = -1.3, { hz = 8e8, dbm = -20 }, { hz = 8.05e8, dbm = -20 }, { hz = 9e8, dbm = 6 } })
    c:device("M1", fet, { g = "g", d = "d", s = 0 })
    c:port("out", "d", 0, 3)
    c:balance { harmonics = { 3, 3, 5 }, order = 5, engine = engine, check_edge = false }
  end)
end
bench.compare {
  name = "sampled engine, Chebyshev FET, 104 frequencies",
  ours = times.sampled,
  peer = "convolution",
  theirs = times.convolution,
}
