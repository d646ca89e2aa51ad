-- The reference circuits, and ngspice's transients of them.
local ld = require "luadyne"
local ngspice = require "bench.ngspice"

local circuits = {}

-- The cheapest settings found that get every reference phasor within 1%: a frequency set picked by hand; and for
-- ngspice `points` fixed steps a period after `settle`, with its step control off, which is cheaper than leaving it on.
-- stylua: ignore
circuits.CASES = {
  { name = "diode_mixer", harmonics = { 3, 3, 27 }, order = 23, points = 13500, settle = 2.5e-9, period = 200e-9 },
  { name = "fet_mixer", harmonics = { 2, 2, 6 }, order = 8, points = 5400, settle = 2.5e-9, period = 200e-9 },
  { name = "ring_mixer", harmonics = { 1, 16 }, order = 17, points = 528, settle = 250e-9, period = 100e-9 },
  { name = "gilbert_cell", harmonics = { 2, 2, 3 }, order = 5, points = 5600, settle = 25e-9, period = 1e-6 },
  { name = "varactor_line", harmonics = { 6 }, points = 320, settle = 18.75e-9, period = 5e-9 },
}

-- Code that builds `c`, a varactor line of 2,000 sections, for a process of its own.
circuits.LONG_LINE = [[
  local c, diode = ld.circuit(), ld.device.diode { rs = 2, cjo = 0.9e-12, vj = 0.7 }
  c:port("in", "n0", 0, { dc = 3, { hz = 2e8, peak = 1.5 } })
  for k = 1, 2000 do
    c:inductor("L" .. k, "n" .. k - 1, "m" .. k, 1e-9)
    c:resistor("R" .. k, "m" .. k, "n" .. k, 0.15)
    c:device("D" .. k, diode, { a = 0, k = "n" .. k })
  end
  c:port("out", "n2000", 0, 3)
]]

--- A netlist of spec/data, and its reference values.
function circuits.load(name)
  local file <close> = assert(io.open(("spec/data/%s.cir"):format(name)))
  return file:read "a", dofile(("spec/data/%s.lua"):format(name))
end

--- In percent. A phasor that is all but zero counts against a microvolt.
function circuits.worst_error(reference, phasor_at)
  local worst = 0
  for _, expected in ipairs(reference.phasors) do
    local z = ld.complex(expected.re, expected.im)
    worst = math.max(worst, (phasor_at(expected.hz) - z):abs() / math.max(z:abs(), 1e-6))
  end
  return 100 * worst
end

--- The function that gives the phasors of one period's evenly spaced samples.
function circuits.phasors_of(t, v)
  return function(hz)
    local angle = 2 * math.pi * hz * t
    return (hz == 0 and 1 or 2) * ld.complex((v * ld.math.cos(angle)):mean(), -(v * ld.math.sin(angle)):mean())
  end
end

--- Likewise for the last period of a linearised transient, which has `points` samples and one at its end.
function circuits.last_phasors(times, volts, points)
  local function last_period(values) return ld.array(values):slice(#times - points, #times - 1) end
  return circuits.phasors_of(last_period(times), last_period(volts))
end

--- A function that times ngspice's transient, and the phasors of its last period.
function circuits.ngspice_transient(netlist, node, case)
  local step = case.period / case.points
  local commands = ("option reltol=1e-6 trtol=1e4\nsave v(%s)\ntran %.15g %.15g 0 %.15g"):format(
    node,
    step,
    case.settle + case.period,
    step
  )
  local times, volts = ngspice.vector(netlist, commands .. "\nlinearize", ("v(%s)"):format(node))
  local function time() return ngspice.time(netlist, commands) end
  return time, circuits.last_phasors(times, volts, case.points)
end

--- The options that watch a reference's phasors.
function circuits.watching(reference, accuracy_db)
  local hz = {}
  for k, phasor in ipairs(reference.phasors) do
    hz[k] = phasor.hz
  end
  return { watch = { [reference.node] = hz }, accuracy_db = accuracy_db }
end

return circuits
