-- Oscillators and stability, against closed forms and references that ngspice confirmed.
local circuits = require "spec.support.circuits"
local ld = require "luadyne"
local support = require "spec.support"
local near, fails, quietly = support.near, support.fails, support.quietly

local function case(name, parameters)
  local path = "spec/data/noise/" .. name
  return ld.spice.read(path .. ".cir", { parameters = parameters }), dofile(path .. ".lua")
end

-- A tank of 1 µH, 100 pF and 2 kΩ across i = -g1 v + g3 v³.
local OMEGA, OHMS, FARADS, CUBIC = 1e8, 2e3, 1e-10, 1e-3
local function van_der_pol(epsilon)
  local c, linear = ld.circuit(), epsilon / 100 + 1 / OHMS
  c:inductor("L1", "a", 0, 1e-6)
  c:capacitor("C1", "a", 0, FARADS)
  c:resistor("R1", "a", 0, OHMS)
  c:behavioral("B1", "a", 0, { inputs = { "a" }, current = function(v) return CUBIC * v ^ 3 - linear * v end })
  return c
end

describe("circuit:oscillate", function()
  for _, name in ipairs { "osc_vanderpol", "osc_colpitts", "osc_ring" } do
    it("gives the reference's values for " .. name, function()
      local c, reference = case(name)
      local node = reference.out[1]
      local r = c:oscillate { node = node }
      near(reference.hz, r.hz, 1e-5)
      assert.is_true(r.stable)
      for k, harmonic in ipairs(reference.harmonic) do
        near(reference.amplitude[k], r:v(node):at(harmonic):abs(), 3e-3)
      end
      near(reference.multiplier, r:stability().multipliers[1], 1e-3)
      near(reference.phase_noise_charge_law_db or reference.phase_noise_db, r:phase_noise(reference.offset_hz), 0, 0.02)
      near(reference.dc_unstable_poles[1], c:dc():stability().exponents[1], 1e-4)
    end)
  end

  it("gives the ring's phase noise under SPICE's law of channel noise", function()
    local netlist = support.contents("spec/data/noise/osc_ring.cir"):gsub("LEVEL=1", "LEVEL=1 GMNOISE=1")
    local reference = dofile "spec/data/noise/osc_ring.lua"
    near(
      reference.phase_noise_db,
      ld.spice.read(netlist):oscillate({ node = "a" }):phase_noise(reference.offset_hz),
      0,
      0.02
    )
  end)

  it("follows van der Pol's expansions", function()
    local e = 0.05
    local r, amplitude = van_der_pol(e):oscillate { node = "a" }, 2 * math.sqrt(e / 100 / (3 * CUBIC))
    near(OMEGA / (2 * math.pi) * (1 - e ^ 2 / 16 + 17 * e ^ 4 / 3072), r.hz, 1e-7)
    near(amplitude, r:v("a"):at(1), 1e-4)
    near(amplitude * e / 8, r:v("a"):at(3):abs(), 1e-3)
    near(-e * OMEGA * (1 + e ^ 2 / 16), r:stability().exponents[1], 1e-3)
    near(OMEGA * ld.complex(e / 2, math.sqrt(1 - e ^ 2 / 4)), van_der_pol(e):dc():stability().exponents[1], 1e-9)
    local diffusion = 1.380649e-23 * 300.15 / (OHMS * (OMEGA * FARADS * amplitude) ^ 2)
    near(
      10 * math.log(diffusion * r.hz ^ 2 / 1e8, 10),
      select(2, quietly(function() return r:phase_noise { 1e4 } end))[1],
      0,
      0.01
    )
  end)

  it("finds a relaxation oscillation", function() -- the periods of van der Pol's equation at 10 and 100
    near(OMEGA / 19.07837, van_der_pol(10):oscillate({ node = "a" }).hz, 1e-5)
    near(OMEGA / 162.8371, van_der_pol(100):oscillate({ node = "a" }).hz, 1e-5)
  end)

  it("finds a multivibrator's period", function()
    local c = ld.circuit()
    c:behavioral(
      "B1",
      0,
      "out",
      { inputs = { "p", "n" }, current = function(p, n) return ld.math.tanh(1e3 * (p - n)) end }
    )
    c:resistor("Rout", "out", 0, 1)
    c:capacitor("Cout", "out", 0, 1e-9)
    c:resistor("R1", "out", "p", 1e5)
    c:resistor("R2", "p", 0, 1e5)
    c:resistor("R", "out", "n", 1e5)
    c:capacitor("C", "n", 0, 1e-9)
    local out = math.sqrt(1 - 1 / 500) -- it flips where the gain around the loop reaches 1
    local flip = out / 2 - math.log((1 + out) / (1 - out)) / 2e3
    near(1 / (2e-4 * math.log((1 + flip) / (1 - flip))), c:oscillate({ node = "n" }).hz, 1e-3)
  end)

  it("finds a crystal's series resonance", function()
    local c, omega = ld.circuit(), 2 * math.pi * 1e7
    c:inductor("L1", "a", "b", 1e4 * 50 / omega)
    c:capacitor("C1", "b", "c", 1 / (omega * 1e4 * 50))
    c:resistor("R1", "c", 0, 50)
    c:resistor("R2", "a", 0, 100)
    c:capacitor("C2", "a", 0, 1e-15)
    c:behavioral("B1", 0, "a", { inputs = { "c" }, current = function(v) return 0.05 * ld.math.tanh(v) end })
    local r = c:oscillate { node = "c" }
    near(1e7, r.hz, 1e-7)
    assert.is_true(r.stable)
  end)

  it("finds a delay line's oscillation, and does not guess at its stability", function()
    local c = ld.circuit()
    c:behavioral("B1", "a", 0, { inputs = { "b" }, current = function(v) return 0.1 * ld.math.tanh(v) end })
    c:resistor("R1", "a", 0, 50)
    c:capacitor("C1", "a", 0, 2e-11)
    c:line("T1", "a", 0, "b", 0, { z0 = 50, delay = 5e-9 })
    c:resistor("R2", "b", 0, 50)
    local r = c:oscillate { node = "b" }
    local edges = c:transient({ stop = 4e-7, start = { a = 0.1 } }):crossings("b", 0)
    near(1 / (edges[#edges] - edges[#edges - 2]), r.hz, 1e-4)
    assert.is_nil(r.stable)
  end)

  it(
    "finds a ring of piecewise-linear stages",
    function() -- with hard limiting, a stage's delay is R C ln of the golden ratio
      local c, limiter = ld.circuit(), circuits.broken_line { { -2, -1 }, { -1e-3, -1 }, { 1e-3, 1 }, { 2, 1 } }
      for k = 1, 3 do
        c:behavioral("B" .. k, k % 3 + 1, 0, { inputs = { k }, current = function(v) return 1e-3 * limiter(v) end })
        c:resistor("R" .. k, k, 0, 1e3)
        c:capacitor("C" .. k, k, 0, 1e-12)
      end
      near(1 / (6e-9 * math.log((1 + math.sqrt(5)) / 2)), c:oscillate({ node = 1 }).hz, 1e-4)
    end
  )

  it("follows a tuning curve from `start`", function()
    local c = van_der_pol(0.05)
    local first = c:oscillate { node = "a" }
    c:set("C1", FARADS * 1.21)
    local second = c:oscillate { node = "a", start = first }
    near(first.hz / 1.1, second.hz, 1e-4)
    assert.is_true(second.steps.newton < first.steps.newton)
  end)

  it("turns flicker noise into a slope of 30 dB a decade", function()
    local netlist = support.contents("spec/data/noise/osc_colpitts.cir"):gsub("TF=40p", "TF=40p KF=1e-10")
    local noise = ld.spice.read(netlist):oscillate({ node = "c" }):phase_noise { 10, 100, 1e7 }
    near(30, noise[1] - noise[2], 0, 0.2)
  end)

  it("raises for a circuit that does not oscillate, or is driven", function()
    fails(function() van_der_pol(-0.01):oscillate { node = "a" } end, "does not oscillate")
    fails(function() case("amp_bipolar"):oscillate { node = "out" } end, "does not oscillate")
    fails(function() case("mixer_diode"):oscillate { node = "out" } end, "drives the circuit")
    fails(function() van_der_pol(1):oscillate { node = 0 } end, "ground")
  end)
end)

describe("stability", function()
  it("finds the poles of a follower that rings", function()
    local c, reference = case "poles_follower"
    local s = c:dc():stability()
    assert.is_false(s.stable)
    near(reference.dc_unstable_poles[1], s.exponents[1], 1e-5)
  end)

  it("brackets the threshold of period doubling", function()
    local _, reference = case "doubling_diode"
    local function state(drive)
      return select(
        2,
        quietly(function() return case("doubling_diode", { drive = drive }):balance { watch = { k = 1e6 } } end)
      )
    end
    for k, drive in ipairs(reference.drive) do
      near(reference.multiplier[k], state(drive):stability().multipliers[1], 1e-3)
    end
    assert.is_true(state(0.995 * reference.threshold).stable)
    assert.is_false(state(1.005 * reference.threshold).stable)
  end)

  it("shows which two of a latch's three states hold", function()
    local c, limiter = ld.circuit(), circuits.broken_line { { -2, -1 }, { -0.2, -1 }, { 0.2, 1 }, { 2, 1 } }
    for k = 1, 2 do
      c:behavioral("B" .. k, 3 - k, 0, { inputs = { k }, current = function(v) return 1e-3 * limiter(v) end })
      c:resistor("R" .. k, k, 0, 1e3)
      c:capacitor("C" .. k, k, 0, 1e-12)
    end
    local points = c:operating_points()
    assert.equal(3, #points)
    for _, point in ipairs(points) do
      local balanced, s = math.abs(point:v(1)) < 0.5, point:stability()
      assert.equal(not balanced, s.stable)
      near(balanced and 4e9 or -1e9, s.exponents[1], 1e-6)
    end
  end)

  it("finds a growing mode far inside a large circuit", function()
    local c = van_der_pol(0.05)
    for k = 1, 600 do
      c:resistor("Rs" .. k, "n" .. k - 1, "n" .. k, 100)
      c:capacitor("Cs" .. k, "n" .. k, 0, 1e-9)
    end
    c:resistor("Rend", "n0", 0, 100)
    near(OMEGA * ld.complex(0.025, math.sqrt(1 - 0.025 ^ 2)), c:dc():stability().exponents[1], 1e-6)
  end)
end)
