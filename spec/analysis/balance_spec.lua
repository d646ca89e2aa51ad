local circuits = require "spec.support.circuits"
local ld = require "luadyne"
local support = require "spec.support"
local near, fails, m = support.near, support.fails, ld.math

local function quiet_balance(c, options)
  return (select(2, support.quietly(function() return c:balance(options) end)))
end

local CHEBYSHEV_FET = ld.device.new {
  terminals = { "g", "d", "s" },
  current = {
    d = ld.chebyshev.approximate(
      function(vgs, vds) return 0.02 * (1 + m.tanh(vgs + 0.4)) * m.tanh(vds) end,
      { { -3.5, 1 }, { 0, 4 } },
      { tolerance = 1e-8 }
    ),
  },
  charge = { g = function(vgs) return 0.3e-12 * vgs / (1 - 0.1 * vgs) end },
}

-- The second paper's mixer, with every source late by `delay`.
local function mixer(delay)
  local c = ld.circuit()
  local function tone(hz, dbm) return { hz = hz, dbm = dbm, phase = -360 * hz * (delay or 0) } end
  c:port("in", "g", 0, { dc = -1.3, tone(8e8, -10), tone(9e8, 6) })
  c:device("M1", CHEBYSHEV_FET, { g = "g", d = "d", s = "s" })
  c:inductor("Ls", "s", 0, 1e-9)
  c:capacitor("Cgd", "g", "d", 0.1e-12)
  c:line("T1", "d", 0, "out", 0, { z0 = 70, delay = 1e-10 })
  c:port("load", "out", 0, 3)
  return c
end

describe("the steady state", function()
  for name in ("rectifier diode_mixer fet_mixer ring_mixer gilbert_cell varactor_line"):gmatch "%S+" do
    it("gives the reference phasors of " .. name, function()
      local c, reference = circuits.reference(name)
      local r = c:balance { tones = reference.tones, harmonics = reference.harmonics, order = reference.order }
      for _, phasor in ipairs(reference.phasors) do
        near(ld.complex(phasor.re, phasor.im), r:v(reference.node):hz(phasor.hz), 0.005)
      end
      assert.same({}, r.warnings)
    end)
  end

  it("is the same by both engines as the set grows", function()
    local last = math.huge
    for _, size in ipairs { 5, 9, 15 } do
      local phasors = {}
      for _, engine in ipairs { "sampled", "convolution" } do
        local r = quiet_balance(mixer(), { harmonics = { size // 2, size }, engine = engine })
        assert.equal(engine, r.engine)
        phasors[engine] = r:v("out"):hz(1e8)
      end
      local apart = (phasors.convolution / phasors.sampled - 1):abs()
      assert.is_true(apart < last / 3)
      last = apart
    end
    assert.is_true(last < 1e-5)
  end)

  it("is the same by every solver, and from a start on another set", function()
    local c = circuits.reference "ring_mixer"
    local first = quiet_balance(c, { harmonics = { 5, 1 } })
    local expected = quiet_balance(c, { harmonics = { 9, 2 } }):v "if"
    for _, options in ipairs { { solver = "dense" }, { solver = "krylov" }, { start = first } } do
      options.harmonics = { 9, 2 }
      near(0, (quiet_balance(c, options):v "if" - expected):norm(), 0, 1e-9)
    end
  end)

  it("only turns its phases when the sources are delayed", function()
    local options, delay = { harmonics = { 4, 14 }, oversample = 3 }, 0.37e-9
    local early, late = mixer():balance(options):v "out", mixer(delay):balance(options):v "out"
    for _, component in ipairs(early:components()) do
      near(
        component.phasor * m.exp(ld.complex(0, -2 * math.pi * component.hz * delay)),
        late:hz(component.hz),
        0,
        1e-10
      )
    end
  end)

  it("balances real power and the currents at a node", function()
    local r, total = mixer():balance { harmonics = { 3, 9 } }, 0
    for _, name in ipairs { "in", "M1", "load" } do
      total = total + r:power(name)
    end
    near({ 0, 0, 0, 0 }, { total, r:power "Ls", r:power "Cgd", r:power "T1" }, 0, 1e-9 * r:power "M1")
    near(0, (r:i("M1", "d") + r:i("Cgd", "n") + r:i "T1"):norm(), 0, 1e-10)
    near(ld.rf.dbm(r:v("out"):hz(1e8)), r:dbm("load", 1e8), 1e-12)
  end)

  it("matches the closed form for sixteen tones into a cubic", function()
    local c, tones = ld.circuit(), {}
    for k = 1, 16 do
      tones[k] = { hz = 1e9 + 1e6 * k ^ 1.5, peak = k / 100 }
    end
    c:vsource("V1", "in", 0, tones)
    c:device("D1", circuits.two_terminal(function(v) return v + v ^ 3 end), { p = "in", n = 0 })
    for _, engine in ipairs { "sampled", "convolution" } do
      local r, squares = quiet_balance(c, { order = 3, engine = engine }), 16 * 17 * 33 / 6e4
      local i = r:i "D1"
      assert.equal(3009, #r.frequencies)
      for _, entry in ipairs(r.frequencies:products()) do
        local order, size, ways = 0, 1, 6
        for t, k in ipairs(entry.product) do
          order, size, ways =
            order + math.abs(k), size * (t / 100) ^ math.abs(k), ways / ({ [0] = 1, 1, 2, 6 })[math.abs(k)]
        end
        local expected = order == 3 and ways * size / 4
          or order == 1 and size * (1 + 1.5 * squares - 0.75 * size ^ 2)
          or 0
        near(expected, i:at(table.unpack(entry.product)), 1e-9, 1e-15)
      end
    end
  end)

  it("takes commensurate tones either way", function()
    local c = ld.circuit()
    c:port("P1", "a", 0, { { hz = 1e9, peak = 0.3 }, { hz = 2e9, peak = 0.2, phase = 40 } })
    c:device("D1", ld.device.diode { is = 1e-6, n = 2, cjo = 1e-12 }, { a = "a", k = 0 })
    local one, two = c:balance(), c:balance { tones = { 1e9, 2e9 }, order = 25 }
    assert.same({ 1e9 }, one.frequencies.tones)
    for k = 0, 4 do
      near(one:v("a"):hz(k * 1e9), two:v("a"):hz(k * 1e9), 1e-6)
    end
    near(one:power "D1", two:power "D1", 1e-6)
  end)

  it("grows the set until the watched phasors are right", function()
    local c, reference = circuits.reference "diode_mixer"
    local options = { harmonics = { 3, 3, 5 }, order = 5 }
    assert.matches("may be too small", quiet_balance(c, options).warnings[1])
    options.watch, options.accuracy_db = { out = { 9e7, 1.05e8 } }, 0.1
    local r = c:balance(options)
    assert.is_true(r.error_db <= 0.1)
    for _, k in ipairs { 2, 5 } do
      local expected = reference.phasors[k]
      near(ld.complex(expected.re, expected.im), r:v("out"):hz(expected.hz), 10 ^ (0.1 / 20) - 1)
    end
  end)

  it("reaches a hard drive without being told how", function()
    local c = ld.circuit() -- a peak detector: the output sits a diode's drop below the peak
    c:vsource("V1", "in", 0, { { hz = 50, peak = 100 } })
    c:device("D1", ld.device.diode { rs = 1 }, { a = "in", k = "out" })
    c:capacitor("C1", "out", 0, 1e-3)
    c:resistor("R1", "out", 0, 1e6)
    near(99.3, c:balance { harmonics = 128 }:v("out"):hz(0).re, 0.003)
  end)

  it("is not fooled by a comparator whose samples happen to agree", function()
    local c = ld.circuit()
    c:vsource("V1", "in", 0, { dc = 0.28, { hz = 1e3, peak = 1 } })
    c:behavioral("B1", "out", 0, { inputs = { "in" }, voltage = function(v) return m.tanh(1000 * v) end })
    near(2 / math.pi * math.asin(0.28), c:balance({ watch = { out = 0 }, accuracy_db = 0.001 }):v("out"):hz(0), 1.2e-4)
  end)

  it("warns of a current too sharp for the set, and can watch it", function()
    local c = ld.circuit()
    c:vsource("V1", "in", 0, { dc = -400, { hz = 1, peak = 400 } })
    c:device("D1", circuits.two_terminal(m.exp), { p = "in", n = 0 })
    assert.matches("too small.*law of D1", quiet_balance(c).warnings[1])
    local mean = (1 + 1 / 3200) / math.sqrt(800 * math.pi) -- exp(-x) I0(x), for large x
    near(mean, c:balance({ watch = { ["i(D1)"] = 0 }, accuracy_db = 0.001 }):i("D1"):hz(0), 1.2e-4)
  end)

  it("takes a square wave's harmonics as one tone", function()
    local c, wave = ld.circuit(), {}
    for k = 1, 11 do
      wave[k] = { hz = (2 * k - 1) * 1e6, peak = 1 / (2 * k - 1), phase = -90 }
    end
    c:vsource("V1", "in", 0, wave)
    c:resistor("R1", "in", 0, 1)
    assert.same({ 1e6 }, c:balance().frequencies.tones)
  end)

  it("rounds the folds of a resonance that bends", function()
    local c = ld.circuit() -- with one harmonic, V (1 + Z (jωC + 3 k |V|² / 4)) is the drive
    c:vsource("V1", "in", 0, { { hz = 1 / (2 * math.pi), peak = 7 } })
    c:resistor("R1", "in", "a", 0.02)
    c:inductor("L1", "a", "out", 1)
    c:device(
      "C1",
      ld.device.new { terminals = { "p", "n" }, charge = function(v) return 0.5 * v + 1e-3 * v ^ 3 end },
      { p = "out", n = 0 }
    )
    local v = quiet_balance(c, { harmonics = 1 }):v("out"):at(1)
    near(7, v * (1 + ld.complex(0.02, 1) * ld.complex(0, 0.5 + 0.75e-3 * v:abs() ^ 2)), 1e-8)
  end)

  it("solves a mains bridge, whose runaway can cancel the reduced residual", function()
    local c = ld.spice.read(
      "bridge\nV1 a b sin(0 325 50)\nR1 a c 1\nD1 c out d\nD2 b out d\nD3 0 c d\nD4 0 b d\nC1 out 0 470u\nR2 out 0 500\n"
        .. "R3 b 0 1meg\n.model d d\n"
    )
    near(314.54, quiet_balance(c, { harmonics = 64 }):v("out"):hz(0), 1e-3) -- ngspice's transient
  end)

  it("names the cause of an error", function()
    local c = mixer()
    fails(function() c:balance { tones = { 9e8 } } end, "the source in", "800 MHz is not in the frequency set")
    fails(function() c:balance { harmonic = 3 } end, "did you mean 'harmonics'")
    fails(function() c:balance { watch = { out = 1.234e8 } } end, "123.4 MHz")
    fails(function() circuits.reference("rectifier"):balance { engine = "convolution" } end, "D1", "polynomial")
    c = ld.circuit()
    c:isource("I1", 0, "a", { { hz = 1e6, peak = 4 } })
    c:device("D1", circuits.two_terminal(m.tanh), { p = "a", n = 0 })
    fails(function() c:balance() end, "did not converge", "% of the drive", "node 'a'", "Hz")
  end)

  it("warns by name of a model out of its range", function()
    local c = mixer()
    c:set("in", { dc = -2.5, { hz = 9e8, peak = 1.05 } })
    assert.matches("M1 leaves the range", quiet_balance(c).warnings[1])
  end)
end)

describe("ld.rf", function()
  -- A matched input and the current a v - b v³ into 50 ohms.
  local a, b, c = 0.1, 0.01, ld.circuit()
  c:port("in", "g", 0)
  c:resistor("R1", "g", 0, 50)
  c:behavioral("B1", 0, "d", { inputs = { "g" }, current = function(v) return a * v - b * v ^ 3 end })
  c:port("out", "d", 0)

  it(
    "converts between dBm and volts",
    function() near({ 10, 1 }, { ld.rf.dbm(ld.complex(0, 1)), ld.rf.volts(10) }, 1e-15) end
  )

  it("finds the gain and the intercept of a cubic", function()
    c:set("in", { { hz = 1e9, dbm = -40 }, { hz = 1.01e9, dbm = -40 } })
    local r, input, output = c:balance(), { "in", 1e9 }, { "out", 1e9 }
    near(20 * math.log(50 * a, 10), ld.rf.gain(r, input, output), 1e-5)
    near(ld.rf.dbm(math.sqrt(4 * a / (3 * b))), select(2, ld.rf.intercept(r, output, { "out", 0.99e9 }, input)), 1e-5)
  end)

  it("finds its compression point and distortion", function()
    local input = ld.rf.compression(function(dbm)
      c:set("in", { { hz = 1e9, dbm = dbm } })
      return ld.rf.gain(c:balance(), { "in", 1e9 }, { "out", 1e9 })
    end)
    near(ld.rf.dbm(math.sqrt((1 - 10 ^ -0.05) * 4 * a / (3 * b))), input, 0, 1e-3)
    c:set("in", { { hz = 1e9, peak = 2 } })
    near(b / 4 / (a - 3 * b / 4), ld.rf.thd(c:balance():v "d"), 1e-10)
  end)

  it("finds class B's efficiency", function()
    local amplifier = ld.circuit()
    amplifier:vsource("Vin", "g", 0, { { hz = 1e9, peak = 1 } })
    amplifier:vsource("Vdd", "vdd", 0, 5)
    amplifier:inductor("L1", "vdd", "d", 1)
    amplifier:capacitor("C1", "d", "out", 1)
    amplifier:port("load", "out", 0)
    amplifier:device("M1", circuits.fet(function(vgs) return 0.2 * m.max(vgs, 0) end), { g = "g", d = "d", s = 0 })
    near(math.pi / 4, ld.rf.efficiency(amplifier:balance { harmonics = 200 }, { "load", 1e9 }, "Vdd"), 1e-4)
  end)
end)
