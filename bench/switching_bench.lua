-- Circuits that are hard for harmonic balance, watched at 0.1 dB from cold, beside ngspice's transient.
local bench = require "bench.support"
local circuits = require "bench.circuits"
local ld = require "luadyne"
local ngspice = require "bench.ngspice"

if not ngspice.present then return bench.skip("switching circuits", "ngspice is not installed") end

local GOAL_PERCENT, MOST_POINTS = 1.16, 2 ^ 16 -- 0.1 dB

-- The period of each, and the time that its reference was left to settle for.
-- stylua: ignore
local CASES = {
  { "op_amp", 1e-4, 5e-4 }, { "op_amp_clipping", 1e-4, 5e-4 }, { "two_tone_pa", 1e-7, 2e-7 },
  { "two_tone_detector", 1e-6, 1.5e-5 }, { "schmitt_sine", 1e-7, 2e-7 }, { "rectifier_lead_inductance", 1e-6, 2e-5 },
  { "mains_bridge", 0.02, 0.1 }, { "series_capacitors", 1e-9, 4e-8 }, { "inductor_pi", 1e-9, 4e-8 },
  { "pulse_class_e", 8e-8, 1.5e-5 }, { "pulse_ring_mixer", 1e-7, 1e-7 }, { "slow_convergence", 1e-6, 1.5e-5 },
  { "overdriven_stages", 1e-7, 1.5e-5 },
}

--- Whether ngspice's last period is accurate with at most this step, and the commands for that.
local function try(netlist, reference, period, stop, points)
  local step = period / points
  local commands = ("save v(%s)\ntran %.15g %.15g 0 %.15g"):format(reference.node, step, stop, step)
  local times, volts = ngspice.vector(netlist, commands .. "\nlinearize", ("v(%s)"):format(reference.node))
  if #times <= points or times[#times] < stop - 2 * step then return false end
  return circuits.worst_error(reference, circuits.last_phasors(times, volts, points)) <= GOAL_PERCENT, commands
end

--- The time of ngspice's cheapest accurate run, among doublings of its points and halvings of its settling.
local function cheapest(netlist, reference, period, settle)
  local points = 32
  while not try(netlist, reference, period, settle + period, points) do
    points = 2 * points
    if points * settle / period > 8 * MOST_POINTS then return nil end
  end
  while settle > period / 4 and try(netlist, reference, period, settle / 2 + period, points) do
    settle = settle / 2
  end
  return ngspice.time(netlist, select(2, try(netlist, reference, period, settle + period, points)))
end

local stderr = io.stderr
rawset(io, "stderr", { write = function() end }) -- some warn of trapped charge, at each run
for _, case in ipairs(CASES) do
  local name, period, settle = table.unpack(case)
  local netlist, reference = circuits.load("steady/" .. name)
  local ours, spectrum = bench.time_fresh(
    function() return ld.spice.read(netlist) end,
    function(c) return c:balance(circuits.watching(reference)):v(reference.node) end
  )
  local note = ("error %.2g%%"):format(circuits.worst_error(reference, function(hz) return spectrum:hz(hz) end))
  local theirs = cheapest(netlist, reference, period, settle)
  if theirs then
    bench.compare { name = name, ours = ours, peer = "ngspice", theirs = theirs, note = note }
  else
    bench.report(name, "%s; %s; ngspice does not get there with its defaults", bench.duration(ours), note)
  end
end
rawset(io, "stderr", stderr)
