-- circuit:transient, against closed forms and ngspice.
local circuits = require "spec.support.circuits"
local ld = require "luadyne"
local support = require "spec.support"
local near, fails, m = support.near, support.fails, ld.math

local function quiet_transient(c, options)
  return select(2, support.quietly(function() return c:transient(options) end))
end

local function low_pass(signal)
  local c = ld.circuit()
  c:vsource("V1", "in", 0, signal)
  c:resistor("R1", "in", "out", 1e3)
  c:capacitor("C1", "out", 0, 1e-9)
  return c
end

describe("circuit:transient", function()
  it("follows a step through RC, in voltage and current", function()
    local w = low_pass({ pulse = { high = 1 } }):transient { stop = 5e-6 }
    local later = w:sample(ld.linspace(1e-7, 5e-6, 50))
    near(1 - m.exp(-later.time / 1e-6), later:v "out", 0, 1e-5)
    near(1e-3 * m.exp(-later.time / 1e-6), later:i "C1", 0, 1e-7)
    near({ 1e-6 * math.log(2) }, w:crossings("out", 0.5), 1e-4)
  end)

  it("lands on a wave's corners, and follows its ramp", function()
    local w = low_pass({ wave = { time = { 0, 1e-6, 3e-6 }, value = { 0, 0, 2 } } }):transient { stop = 4e-6 }
    near(0, m.abs(w.time - 3e-6):min(), 0, 1e-18)
    near({ 0, 1 + math.exp(-2) }, w:sample({ 1e-6, 3e-6 }):v "out", 0, 1e-5)
  end)

  it("gets more accurate with its tolerance, over many cycles of a tank", function()
    local c = ld.circuit()
    c:inductor("L1", "a", 0, 1e-6)
    c:capacitor("C1", "a", 0, 1e-10)
    c:resistor("R1", "a", 0, 1e4)
    local t, decay = 1e-6, 5e5
    local omega = math.sqrt(1e16 - decay ^ 2)
    local exact = math.exp(-decay * t) * (math.cos(omega * t) - decay / omega * math.sin(omega * t))
    for tolerance, allowed in pairs { [1e-6] = 1e-3, [1e-9] = 3e-6 } do
      local w = c:transient { stop = t, start = { a = 1 }, uic = true, tolerance = tolerance }
      near(exact, w:v("a")[#w.time], 0, allowed)
    end
  end)

  describe("over 300 cycles of a lossless tank", function()
    local function run(tolerance)
      local c = ld.spice.read "tank\nL1 a 0 1u\nC1 a 0 100p\n"
      local w = quiet_transient(c, { stop = 19e-6, start = { a = 1 }, uic = true, tolerance = tolerance })
      local last = w:sample(ld.linspace(18e-6, 19e-6, 2000))
      return w, m.abs(last:v "a" - m.cos(1e8 * last.time)):mean() / 2
    end

    it("tightens the default tolerance, and states its error", function()
      local w, error = run()
      assert.is_true(error < w.error and w.error < 3e-3 and w.error < 5 * error)
      assert.same({}, w.warnings)
    end)

    it("keeps a tolerance that is given, and warns of what it leaves", function()
      local w, error = run(1e-6)
      assert.is_true(3e-3 < error and error < w.error and w.error < 5 * error)
      assert.matches("errors add up, and node 'a' may be off by", w.warnings[1])
    end)
  end)

  it("carries its error along a line that rings", function()
    local c = ld.spice.read "stub\nV1 s 0 SIN(0 1 1G)\nR1 s a 1\nT1 a 0 b 0 Z0=50 TD=0.2n\nC1 b 0 1p\n"
    local times = ld.linspace(3.8e-8, 4e-8, 500)
    local w, fine = c:transient { stop = 4e-8, tolerance = 1e-5 }, c:transient { stop = 4e-8, tolerance = 1e-9 }
    local error = m.abs(w:sample(times):v "b" - fine:sample(times):v "b"):mean() / (2 * fine:v("b"):max())
    assert.is_true(error < w.error and w.error < 10 * error)
  end)

  it("says that a chaotic circuit's waveform is not known", function()
    local c = ld.spice.read [[Chua's circuit
C1 a 0 10n
C2 b 0 100n
L1 b 0 18m
R1 a b 1.75k
B1 a 0 I=-0.409m*v(a)-0.174m*(abs(v(a)+1)-abs(v(a)-1))
]]
    local w = quiet_transient(c, { stop = 0.05, start = { a = 0.1 }, uic = true })
    assert.matches("may be far off; the circuit may be chaotic", w.warnings[1])
    w = quiet_transient(c, { stop = 0.05, start = { a = 0.2 }, uic = true, tolerance = 1e-10 })
    assert.is_true(w.steps.accepted < 1e5) -- no corner of the law leaves it at a low order
  end)

  it("warns of an oscillator that was left at rest, and not of one that was pushed", function()
    local c = ld.spice.read "van der Pol\nL1 a 0 1u\nC1 a 0 100p\nB1 a 0 I=1m*v(a)*(v(a)*v(a)-1)\n"
    assert.matches(
      "an oscillation at 15.9 MHz grows from it, by e in 200 ns",
      quiet_transient(c, { stop = 4e-6 }).warnings[1]
    )
    assert.same({}, c:transient({ stop = 4e-6, start = { a = 1e-3 }, uic = true }).warnings)
  end)

  -- Each law of u = v(q) / 2 - v(n), and the voltage of n at which the loop's gain reaches 1.
  for law, fold in pairs {
    ["5*tanh(1000*U)"] = 2.5 * math.sqrt(1 - 4e-4) - 1e-3 * math.log(50 + math.sqrt(2499)),
    ["max(-5,min(5,5000*U))"] = 2.499,
    ["U>0?5:-5"] = 2.5,
  } do
    it("times the jumps of the comparator " .. law .. ", with hysteresis and no capacitance", function()
      local c = ld.spice.read(("astable\nB1 q 0 V=%s\nR1 q n 10k\nC1 n 0 10n\n"):format(law:gsub("U", "(v(q)/2-v(n))")))
      local edges = c:transient({ stop = 1.5e-3, start = { n = 3 } }):crossings("q", 0)
      near(10e-4 * math.log((5 + fold) / (5 - fold)), edges[11] - edges[1], 1e-4)
    end)
  end

  it("steps over none of a lightly loaded rectifier's peaks", function()
    local c = ld.spice.read "peak\nV1 a 0 SIN(0 325 50)\nD1 a o d\nC1 o 0 100u\nR1 o 0 10Meg\n.model d D\n"
    local w = c:transient { stop = 0.4, start = { o = 324.28 } }
    local v = w:sample(ld.linspace(0.2, 0.4, 5000)):v "o"
    near(v:max() / 1e7 * 0.02 / 100e-6, v:max() - v:min(), 0.1)
  end)

  it("warns that lines do not keep their waves from an earlier result", function()
    local c = ld.spice.read "line\nV1 a 0 SIN(0 1 1G)\nT1 a 0 b 0 Z0=50 TD=1n\nR1 b 0 50\n"
    local w = quiet_transient(c, { stop = 2e-9, start = c:transient { stop = 2e-9 } })
    assert.matches("lines begin at rest", w.warnings[1])
  end)

  it("takes few steps in a stiff circuit", function()
    local c = low_pass { pulse = { high = 1, rise = 1e-9 } }
    c:resistor("R2", "out", "fast", 1)
    c:capacitor("C2", "fast", 0, 1e-15)
    local w = c:transient { stop = 1e-3 }
    near(1, w:v("fast")[#w.time], 1e-6)
    assert.is_true(w.steps.accepted < 300)
  end)

  for _, ohms in ipairs { 1, 0.1 } do
    it(("lets a bond wire's resonance die, behind %g ohms"):format(ohms), function()
      local wire = ("wire\nV1 a 0 pulse(0 1 1u 1n 1n 1 2)\nR1 a b %g\nL1 b c 1n\nC1 c 0 1p\n"):format(ohms)
      local waves = ld.spice.read(wire .. "R2 c d 100k\nC2 d 0 100p"):transient { stop = 2e-5 }
      near(1 - math.exp(-1.9), waves:sample(2e-5):v("d")[1], 1e-4)
      local late = waves:sample(ld.linspace(1e-5, 1e-5 + 1e-9, 50)):v "c"
      assert(late:max() - late:min() < 1e-7, late:max() - late:min())
      assert(waves.steps.accepted < 50000, waves.steps.accepted) -- following it to the end would take a million
    end)
  end

  it("conserves the charge that two capacitors share, even at a loose tolerance", function()
    local c = ld.circuit()
    local function charge(v) return 1e-10 * (v + v ^ 3) end
    c:device("C1", ld.device.new { terminals = { "p", "n" }, charge = charge }, { p = "a", n = 0 })
    c:capacitor("C2", "b", 0, 1e-10)
    c:vsource("V1", "a", "m", { pulse = { high = 3, rise = 1e-8, fall = 1e-8, width = 4e-7, period = 1e-6 } })
    c:resistor("R1", "m", "b", 100)
    local w = c:transient { stop = 2e-5, start = { a = 2, m = 2, b = 2 }, uic = true, tolerance = 1e-3 }
    near(1.2e-9, charge(w:v("a")[#w.time]) + 1e-10 * w:v("b")[#w.time], 1e-7)
  end)

  it("delays and reflects on a line", function()
    local c = ld.circuit()
    c:vsource("V1", "in", 0, { pulse = { high = 1, rise = 1e-10 } })
    c:resistor("R1", "in", "a", 25)
    c:line("T1", "a", 0, "b", 0, { z0 = 50, delay = 1e-9 })
    c:resistor("R2", "b", 0, 150)
    local first = 2 / 3 * 1.5 -- each round trip multiplies by 1/2 and by -1/3
    local w = c:transient({ stop = 6e-9 }):sample { 0.9e-9, 2e-9, 4e-9, 6e-9 }
    near({ 0, first, first * (1 - 1 / 6), first * (1 - 1 / 6 + 1 / 36) }, w:v "b", 0, 1e-5)
  end)

  it("passes the corners of a piecewise-linear device", function()
    local c = ld.circuit() -- 1 mA discharges 1 nF from 3 V to 1 V, and then 1 kΩ does
    c:device(
      "X1",
      circuits.two_terminal(circuits.broken_line { { 0, 0 }, { 1, 1e-3 }, { 4, 1e-3 } }),
      { p = "a", n = 0 }
    )
    c:capacitor("C1", "a", 0, 1e-9)
    near({ 2, math.exp(-1) }, c:transient({ stop = 3e-6, start = { a = 3 } }):sample({ 1e-6, 3e-6 }):v "a", 3e-5)
  end)

  it("honours .ic and .tran, and goes on from an earlier result", function()
    local c = ld.spice.read "decay\nR1 a 0 1k\nC1 a 0 1n\n.ic v(a)=2\n.tran 10n 1u\n"
    local first = c:transient()
    local second = c:transient { stop = 1e-6, start = first }
    near({ 2 / math.exp(1), 2 / math.exp(2) }, { first:v("a")[#first.time], second:v("a")[#second.time] }, 3e-5)
  end)

  for name, span in pairs { rectifier = { 3e-8, 1e-9 }, varactor_line = { 4e-8, 5e-9 }, ring_mixer = { 6e-7, 1e-7 } } do
    it("settles to ngspice's phasors in " .. name, function()
      local c, reference = circuits.reference(name)
      local stop, period = table.unpack(span)
      local w = c:transient({ stop = stop }):sample(ld.linspace(stop - period, stop, 4097):slice(1, 4096))
      local v = w:v(reference.node)
      for _, phasor in ipairs(reference.phasors) do
        local angle = 2 * math.pi * phasor.hz * w.time
        local found = (phasor.hz == 0 and 1 or 2) * ld.complex((v * m.cos(angle)):mean(), -(v * m.sin(angle)):mean())
        near(phasor, found, 1e-3, 1e-5)
      end
    end)
  end

  it("gives up at once on a voltage that runs away", function()
    local c = ld.spice.read "runaway\nC1 a 0 1n\nR1 a 0 -1k\n"
    fails(function() c:transient { stop = 1e-2, start = { a = 1 }, uic = true } end, "beyond 345", "node 'a'")
  end)

  it("refuses by name what has no form in time", function()
    local c = low_pass(1)
    c:impedance("Z1", "out", 0, function(hz) return 50 + math.sqrt(hz) end)
    fails(function() c:transient { stop = 1e-6 } end, "Z1")
    fails(function() low_pass(1):transient() end, "stop")
    fails(function() low_pass({ { hz = 1e9, peak = 1 } }):transient { stop = 1 } end, "too long")
  end)
end)
