-- Steady states at 1% accuracy beside ngspice's transient, and a rectifier beside qucsator_rf.
-- Both sides are timed from a circuit that has been read but not yet analysed.
local bench = require "bench.support"
local circuits = require "bench.circuits"
local ld = require "luadyne"
local ngspice = require "bench.ngspice"

--- The time of a solve from cold, and the spectrum at a node.
local function solve(netlist, node, options)
  return bench.time_fresh(
    function() return ld.spice.read(netlist) end,
    function(c) return c:balance(options):v(node) end
  )
end

local ONE_PERCENT_DB = 0.086

--- Prints both calls beside ngspice, and gives their ratios.
local function compare(name, case, netlist, reference, target)
  local ratios = {}
  local calls = {
    watched = circuits.watching(reference, ONE_PERCENT_DB),
    picked = {
      tones = reference.tones,
      harmonics = case.harmonics,
      order = case.order,
      tolerance = 1e-8,
      check_edge = false,
    },
  }
  local time_ngspice, phasor_at = circuits.ngspice_transient(netlist, reference.node, case)
  for _, call in ipairs { "watched", "picked" } do
    local spectrum = ld.spice.read(netlist):balance(calls[call]):v(reference.node)
    local ours, theirs = bench.in_turns(function() return solve(netlist, reference.node, calls[call]) end, time_ngspice)
    local errors = {
      circuits.worst_error(reference, function(at) return spectrum:hz(at) end),
      circuits.worst_error(reference, phasor_at),
    }
    local note = ("errors %.2g%% and %.2g%%"):format(table.unpack(errors))
    local row =
      { name = name .. ", " .. call, ours = ours, peer = "ngspice", theirs = theirs, target = target, note = note }
    ratios[call] = bench.compare(row)
  end
  return ratios
end

local function against_ngspice()
  local watched, picked = 1, 1
  for _, case in ipairs(circuits.CASES) do
    local netlist, reference = circuits.load("circuits/" .. case.name)
    local ratios = compare(case.name, case, netlist, reference, 1)
    watched = watched * ratios.watched
    picked = picked * ratios.picked
  end
  bench.report("geometric mean of the five, watched", "%8.1fx (target 4x, goal 20x)", watched ^ (1 / #circuits.CASES))
  bench.report("geometric mean of the five, picked", "%8.1fx (target 5x, goal 20x)", picked ^ (1 / #circuits.CASES))

  -- No transient reference exists for this one, so a much larger set gives it.
  local netlist = circuits.load("circuits/diode_mixer"):gsub("805Meg", "800.1Meg")
  local reference = { tones = { 8e8, 8.001e8, 9e8 }, node = "out", phasors = {} }
  local spectrum = ld.spice.read(netlist):balance({ tones = reference.tones, harmonics = { 4, 4, 64 } }):v "out"
  for k, hz in ipairs { 0, 99.8e6, 99.9e6, 100e6, 100.1e6, 900e6 } do
    reference.phasors[k] = { hz = hz, re = spectrum:hz(hz).re, im = spectrum:hz(hz).im }
  end
  local usual = circuits.CASES[1]
  local close = setmetatable({ points = 50 * usual.points, period = 50 * usual.period }, { __index = usual })
  compare("diode_mixer, 100 kHz apart", close, netlist, reference, 100)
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
report_size("varactor_line, 2,000 sections, 32 harmonics", circuits.LONG_LINE .. "c:balance { harmonics = 32 }")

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
