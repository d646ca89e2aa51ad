-- Pumped noise against its own LO solve, oscillators beside ngspice's transients, and a long line's memory.
local bench = require "bench.support"
local circuits = require "bench.circuits"
local ld = require "luadyne"
local ngspice = require "bench.ngspice"

local mixer = circuits.load "noise/mixer_diode"
local function read_mixer() return ld.spice.read(mixer) end
local function pump(c) return c:balance { watch = { "out" } } end
local question = { input = "VRF", source = "RS", load = "RL", hz = ld.linspace(1e7, 4e8, 100) }
local solving = bench.time_fresh(read_mixer, pump)
local asking = bench.time_fresh(function() return pump(read_mixer()) end, function(r) return r:noise(question) end)
local format = "%.1f times the LO solve (target 10): %s against %s"
bench.report(
  "mixer's gain and noise at 100 frequencies",
  format,
  asking / solving,
  bench.duration(asking),
  bench.duration(solving)
)

-- ngspice needs 200 steps a period for the frequency to 1e-4, and these periods for the fundamental to 1%, from a
-- start that is 1% of the swing away from the operating point.
local STEPS, PERIODS = 200, { osc_vanderpol = 44, osc_colpitts = 22, osc_ring = 4 }

local function oscillate(netlist, node)
  return bench.time_fresh(
    function() return ld.spice.read(netlist) end,
    function(c) return c:oscillate { node = node } end
  )
end

--- The commands, which keep only the last period.
local function transient(node, hz, periods, flags)
  local step = 1 / hz / STEPS
  return ("save v(%s)\ntran %.15g %.15g %.15g %.15g %s"):format(
    node,
    step,
    periods / hz,
    (periods - 1) / hz,
    step,
    flags
  )
end

for _, name in ipairs(ngspice.present and { "osc_vanderpol", "osc_colpitts", "osc_ring" } or {}) do
  local netlist, reference = circuits.load("noise/" .. name)
  local node = reference.out[1]
  local ours, r = oscillate(netlist, node)
  local pushed = name == "osc_colpitts" and "e" or node -- an inductor holds its collector
  local start = ("\n.ic v(%s)=%.9g\n.end"):format(
    pushed,
    ld.spice.read(netlist):dc():v(pushed) + 0.02 * r:v(pushed):at(1):abs()
  )
  local theirs = ngspice.time(netlist:gsub("\n%.end", start), transient(node, reference.hz, PERIODS[name], ""))
  local note = ("frequency within %.0e"):format(math.abs(r.hz / reference.hz - 1))
  bench.compare { name = name, ours = ours, peer = "ngspice", theirs = theirs, target = 1, note = note }
end

-- The motional capacitor starts at 1% of its swing. ngspice runs once, and is then still not within 1%.
local CRYSTAL = [[
A Pierce oscillator whose crystal has a Q of 10,000
Lm g m1 7.9577m
Cm m1 m2 31.831f IC=10
Rm m2 d 50
C0 g d 3p
Cg g 0 100p
Cd d 0 100p
Rf g d 100k
Rd d 0 20k
B1 d 0 I=2m*tanh(5*v(g))
]]

local name = "crystal, Q of 10,000"
if ngspice.present then
  local ours, r = oscillate(CRYSTAL, "d")
  local periods, started = 16000, bench.seconds()
  local _, volts = ngspice.vector(CRYSTAL, transient("d", r.hz, periods, "uic"), "v(d)")
  local off = ld.array(volts):max() / r:v("d"):max() - 1
  local note = ("%d periods leave its peak %.2g%% off"):format(periods, 100 * off)
  bench.compare {
    name = name,
    ours = ours,
    peer = "ngspice",
    theirs = bench.seconds() - started,
    target = 100,
    note = note,
  }
else
  bench.skip("oscillators", "ngspice is not installed")
end

local time, peak = bench.isolated(circuits.LONG_LINE .. [[
  local r = c:balance { harmonics = 16 }
  assert(c:dc():stability().stable and r:stability().stable)
  r:noise { input = "in", load = "out", hz = 5e7, sideband = 0 }]])
bench.report(
  "2,000 sections: poles, multipliers and noise",
  "%s, %.0f MiB (target 1024 MiB)",
  bench.duration(time),
  peak
)
