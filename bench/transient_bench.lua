-- Transients beside ngspice's cheapest, each with the reference phasors of its last period within 1%.
local bench = require "bench.support"
local circuits = require "bench.circuits"
local ld = require "luadyne"
local ngspice = require "bench.ngspice"

local function compare(case)
  local netlist, reference = circuits.load("circuits/" .. case.name)
  local stop, tolerance = case.settle + case.period, 1e-2
  local times = ld.linspace(case.settle, stop, 4 * case.points + 1):slice(1, 4 * case.points)
  local function run(c) return c:transient { stop = stop, tolerance = tolerance } end
  local error
  repeat -- the loosest tolerance that serves, in half decades
    tolerance = tolerance / math.sqrt(10)
    error = circuits.worst_error(
      reference,
      circuits.phasors_of(times, run(ld.spice.read(netlist)):sample(times):v(reference.node))
    )
  until error <= 1 or tolerance < 1e-9
  local function time()
    return bench.time_fresh(
      function() return ld.spice.read(netlist) end,
      function(c) return run(c):v(reference.node) end
    )
  end
  local time_ngspice, phasor_at = circuits.ngspice_transient(netlist, reference.node, case)
  local ours, theirs = bench.in_turns(time, time_ngspice)
  local note = ("tolerance %.0e; errors %.2g%% and %.2g%%"):format(
    tolerance,
    error,
    circuits.worst_error(reference, phasor_at)
  )
  return bench.compare { name = case.name, ours = ours, peer = "ngspice", theirs = theirs, target = 1, note = note }
end

if ngspice.present then
  local product = 1
  for _, case in ipairs(circuits.CASES) do
    product = product * compare(case)
  end
  bench.report("geometric mean of the five", "%8.1fx (target 1x, goal 3x)", product ^ (1 / #circuits.CASES))
else
  bench.skip("five circuits", "ngspice is not installed")
end

for _, size in ipairs { { 100, 20 }, { 100, 200 }, { 1000, 20 }, { 10000, 20 } } do
  local sections, periods = table.unpack(size)
  local time, peak = bench.isolated(([[
    local c, diode = ld.circuit(), ld.device.diode { cjo = 1e-12 }
    c:vsource("V1", "n0", 0, { { hz = 1e8, peak = 2 } })
    for k = 1, %d do
      c:resistor("R" .. k, "n" .. k - 1, "n" .. k, 10)
      c:device("D" .. k, diode, { a = "n" .. k, k = 0 })
    end
    c:transient { stop = %g, tolerance = 1e-4 }]]):format(sections, periods * 1e-8))
  bench.report(
    ("ladder of %d diodes, %d periods"):format(sections, periods),
    "%s, %.0f MiB",
    bench.duration(time),
    peak
  )
end
