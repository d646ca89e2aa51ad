-- Circuits that are hard for harmonic balance, against settled ngspice transients.
local ld = require "luadyne"
local support = require "spec.support"
local near, quietly = support.near, support.quietly

local function case(name)
  local path = "spec/data/steady/" .. name
  return ld.spice.read(path .. ".cir"), dofile(path .. ".lua")
end

local function solved(name, options)
  local c, reference = case(name)
  local hz = {}
  for k, phasor in ipairs(reference.phasors) do
    hz[k] = phasor.hz
  end
  options = options or {}
  options.watch = { [reference.node] = hz }
  return select(2, quietly(function() return c:balance(options) end)), reference
end

local function off_db(result, reference)
  local worst = 0
  for _, phasor in ipairs(reference.phasors) do
    local z = ld.complex(phasor.re, phasor.im)
    local apart = (result:v(reference.node):hz(phasor.hz) - z):abs() - phasor.error - 1e-8
    worst = math.max(worst, 20 * math.log(1 + math.max(apart, 0) / z:abs(), 10))
  end
  return worst
end

describe("a watched steady state", function()
  for name in
    ([[op_amp op_amp_clipping two_tone_pa two_tone_detector schmitt_sine metastable_schmitt rectifier_lead_inductance
      mains_bridge series_capacitors inductor_pi pulse_class_e pulse_ring_mixer slow_convergence overdriven_stages]]):gmatch "%S+"
  do
    it("is within its own estimate for " .. name, function()
      local r, reference = solved(name)
      assert.is_true(r.error_db <= 0.1)
      near(0, off_db(r, reference), 0, r.error_db)
      assert.is_true(r.stable)
    end)
  end

  it("says what it took for a trapped charge or flux", function()
    assert.matches("trapped charge.*taken as zero", solved("series_capacitors").warnings[1])
    assert.matches("trapped flux.*taken as zero", solved("inductor_pi").warnings[1])
  end)

  it("is marked unstable in an amplifier that oscillates", function()
    local c, reference = case "unstable_amplifier"
    local said, r = quietly(function() return c:balance { watch = { d = 1e8 } } end)
    assert.is_false(r.stable)
    assert.matches("unstable.*9[78]%.%d+ MHz", said)
    near(reference.oscillation.hz, r:stability().hz, 0.01)
    assert.is_nil(c:balance({ watch = { d = 1e8 }, check_stability = false }).stable)
    assert.is_nil(c:balance({ harmonics = 8 }).stable)
  end)

  it("divides when its tone is half the drive", function()
    local r, reference = solved("parametric_divider", { tones = 1e9 })
    near(5.676, r:v(reference.node):hz(1e9):abs(), 0.003)
    assert.is_true(r.stable)
    local _, undivided = quietly(function() return case("parametric_divider"):balance { watch = { d = 2e9 } } end)
    assert.is_false(undivided.stable)
  end)

  it("returns its best, with the true error and a warning, when the work runs out", function()
    local r, reference = solved("two_tone_pa", { accuracy_db = 1e-6, effort = 0.01 })
    assert.matches("has not settled", table.concat(r.warnings))
    assert.is_true(r.error_db > 1e-6 and off_db(r, reference) <= r.error_db)
  end)

  it("makes a whole spectrum accurate for a bare name", function()
    local c = ld.circuit() -- a half-wave rectified cosine has the harmonics 2 / (π (k² - 1))
    c:vsource("V1", "in", 0, { { hz = 1e6, peak = 1 } })
    c:behavioral("B1", 0, "out", { inputs = { "in" }, current = function(v) return ld.math.max(v, 0) end })
    c:resistor("R1", "out", 0, 1)
    local v = c:balance({ watch = { "out" } }):v "out"
    for k = 2, 8, 2 do
      near(2 / (math.pi * (k * k - 1)), v:at(k):abs(), 0.0116)
    end
  end)

  it("watches the current of any terminal", function()
    local c = ld.circuit() -- the square law gives kp v² / 4 at twice the frequency
    c:vsource("Vg", "g", 0, { dc = 2, { hz = 1e6, peak = 0.5 } })
    c:vsource("Vd", "d", 0, 5)
    c:device("M1", ld.device.nmos { vto = 1, kp = 1e-3 }, { d = "d", g = "g", s = 0, b = 0 })
    near(-1e-3 / 16, c:balance({ watch = { ["i(M1, s)"] = 2e6 } }):i("M1", "s"):hz(2e6), 1e-6)
  end)

  it("has the exact harmonics of a pulse", function()
    local c = ld.circuit()
    c:vsource("V1", "in", 0, { pulse = { low = 0, high = 1, rise = 1e-9, fall = 1e-9, width = 3e-9, period = 1e-8 } })
    c:resistor("R1", "in", 0, 50)
    local v = c:balance({ harmonics = 9 }):v "in"
    local function sinc(x) return math.sin(math.pi * x) / (math.pi * x) end
    near(0.4, v:at(0), 1e-12)
    for k = 1, 9 do
      near(math.abs(0.8 * sinc(0.4 * k) * sinc(0.1 * k)), v:at(k):abs(), 1e-9, 1e-14)
    end
  end)
end)

describe("a fixed frequency set", function()
  it("keeps a strong tone's harmonics off a weak tone's products", function()
    local netlist = support.contents "spec/data/noise/mixer_diode.cir"
    for _, peak in ipairs { 1e-3, 1e-5 } do
      for _, options in ipairs { {}, { tones = { 1e9, 1.1e9 }, harmonics = { 16, 1 } } } do
        local c = ld.spice.read((netlist:gsub("DC 0 AC 1", "SIN(0 " .. peak .. " 1.1g)")))
        local _, r = quietly(function() return c:balance(options) end)
        near(0.348793, r:v("out"):hz(1e8):abs() / peak, 0.01)
      end
    end
  end)
end)

describe("distortion figures", function()
  local function limiter(first_dbm, second_dbm)
    local c = ld.circuit()
    c:port("in", "a", 0, { { hz = 1e9, dbm = first_dbm }, { hz = 1.01e9, dbm = second_dbm } })
    c:behavioral("B1", 0, "b", { inputs = { "a" }, current = function(v) return 0.1 * ld.math.tanh(v) end })
    c:port("out", "b", 0)
    return c
  end
  local function intercept(r, wanted, third, input)
    return quietly(function() return ld.rf.intercept(r, { "out", wanted }, { "out", third }, { "in", input }) end)
  end

  it("refine a THD that was not watched", function()
    local r = case("op_amp"):balance { watch = { out = 1e4 } }
    near(0.00183, ld.rf.thd(r:v "out"), 0.015)
    near(0.00183, ld.rf.thd(2 * r:v "out" - 1), 0.015)
  end)

  it("keep a named set's own THD, and warn if it is off", function()
    local _, r = quietly(function() return case("op_amp"):balance { harmonics = 5 } end)
    local said, share = quietly(function() return ld.rf.thd(r:v "out") end)
    assert.matches("dB from the accurate one", said)
    assert.is_true(share < 0.0017)
  end)

  -- tanh v = v - v³/3, so the intercept is at 2 V, which is 10 dBm available; the gain is 20 dB.
  it("give the intercept of unequal tones, from either product", function()
    for _, levels in ipairs { { -30, -30 }, { -35, -25 }, { -25, -35 } } do
      local r = limiter(table.unpack(levels)):balance { watch = { b = 1e9 } }
      for _, hz in ipairs { { 1e9, 0.99e9, 1e9 }, { 1e9, 1.02e9, 1e9 }, { 1.01e9, 1.02e9, 1e9 } } do
        local said, output, input = intercept(r, table.unpack(hz))
        assert.equal("", said)
        near({ 30, 10 }, { output, input }, 0, 0.05)
      end
    end
  end)

  it("back the tones off in compression, with a warning", function()
    local said, _, input = intercept(limiter(0, 0):balance { watch = { b = 1e9 } }, 1e9, 0.99e9, 1e9)
    assert.matches("too strong", said)
    near(10, input, 0, 0.1)
  end)

  it("tell a mixer's two tones from its LO", function()
    local c = ld.circuit() -- v - v³/3 again, times a cosine: the intercept at the input is the same
    c:port("in", "a", 0, { { hz = 0.8e9, dbm = -30 }, { hz = 0.801e9, dbm = -24 } })
    c:vsource("LO", "lo", 0, { { hz = 0.9e9, peak = 1 } })
    c:behavioral(
      "B1",
      0,
      "b",
      { inputs = { "a", "lo" }, current = function(v, lo) return 0.1 * ld.math.tanh(v) * lo end }
    )
    c:port("out", "b", 0)
    local said, _, input = intercept(c:balance { watch = { b = 1e8 } }, 1e8, 1.01e8, 0.8e9)
    assert.equal("", said)
    near(10, input, 0, 0.05)
  end)
end)

describe("powers without ports", function()
  local function divider(source)
    return ld.spice.read(("divider\n%s\nR1 a b 25\nRL b 0 100\nV2 c 0 5\nR2 c 0 1k\n"):format(source)):balance()
  end

  it("take a source with its resistor, and a load resistor", function()
    for _, source in ipairs { "V1 s 0 SIN(0 2 1meg)\nRs s a 75", "I1 0 a SIN(0 {2/75} 1meg)\nRs a 0 75" } do
      local r, name = divider(source), source:sub(1, 2)
      local load, available, reflected = 1 / 200, 4 / (8 * 75), (50 / 200) ^ 2
      near(10 * math.log(load, 10) + 30, r:dbm("RL", 1e6), 1e-9)
      near(10 * math.log(available * reflected, 10) + 30, r:dbm(name, 1e6), 1e-9)
      near(10 * math.log(load / available, 10), ld.rf.gain(r, { name, 1e6 }, { "RL", 1e6 }), 1e-9)
      local added = (load - available * (1 - reflected)) / 0.025
      near({ load / 0.025, added }, { ld.rf.efficiency(r, { "RL", 1e6 }, "V2", { name, 1e6 }) }, 1e-9)
    end
  end)

  it("ask for a source's resistor where none is plainly its own", function()
    local r = divider "V1 s 0 SIN(0 2 1meg)\nC1 s 0 1p\nRs s a 75"
    support.fails(function() ld.rf.gain(r, { "V1", 1e6 }, { "RL", 1e6 }) end, 'source = "Rs"')
    near(10 * math.log(0.75, 10), ld.rf.gain(r, { "V1", 1e6, source = "Rs" }, { "RL", 1e6 }), 1e-9)
    support.fails(function() r:dbm("C1", 1e6) end, "not a port, a resistor or a source")
  end)

  it("are power waves at a complex port", function()
    local c = ld.circuit()
    c:port("in", "a", 0, { z = ld.complex(10, 30), { hz = 1e9, dbm = 3 } })
    c:port("out", "a", 0, { z = ld.complex(10, -30) })
    local r = c:balance()
    near(3, r:dbm("out", 1e9), 1e-9)
    assert.is_true(r:dbm("in", 1e9) < -200)
  end)
end)

describe("what harmonic balance could pass over", function()
  local SAMPLER = "sampler\nV1 g 0 PULSE(0 1 0.3m 1p 1p %g 1m)\nB1 0 o I=1m*max(v(g)-0.5,0)\nC1 o 0 1u\nR1 o 0 1k\n"

  it("includes a pulse too narrow for the first sets to reach its height", function()
    for _, duty in ipairs { 1e-3, 1e-5 } do
      local r = ld.spice.read(SAMPLER:format(duty * 1e-3)):balance { watch = { o = 0 } }
      near(duty / 2, r:v("o"):hz(0).re, r.error_db / 8.686)
    end
  end)

  it("is nothing in a linear circuit", function()
    local c = ld.spice.read "divider\nV1 a 0 PULSE(0 1 0 1p 1p 1n 1u)\nR1 a o 1k\nR2 o 0 1k\n"
    local r = c:balance { watch = { o = 0 } }
    near(1.001e-3 / 2, r:v("o"):hz(0).re, 1e-9)
    assert.same({}, r.warnings)
  end)

  it("is warned of on a fixed set", function()
    local c = ld.spice.read(SAMPLER:format(1e-6))
    local _, r = quietly(function() return c:balance() end)
    assert.matches("a pulse at 1 kHz needs 700 harmonics", r.warnings[1])
  end)

  it("includes a comparator that two samplings happen to agree on", function()
    for _, level in ipairs { -0.8189, -0.2286, 0.1796, 0.7811 } do
      local netlist = "comparator\nV1 a 0 SIN(0 1 1k)\nB1 0 o I=v(a)>%g?1m:0\nC1 o 0 10u\nR1 o 0 1k\n"
      local r = ld.spice.read(netlist:format(level)):balance { watch = { o = 0 } }
      near(math.acos(level) / math.pi, r:v("o"):hz(0).re, r.error_db / 8.686)
    end
  end)
end)

describe("warnings of a steady state", function()
  it("do not name a node that sources in series hold", function()
    local c =
      ld.spice.read "stack\nV1 a b 1\nV2 b 0 PULSE(0 1 0 1n 1n 499n 1u)\nR1 a o 1k\nC1 o 0 1u\nB1 o 0 I=1m*v(o)*v(o)\n"
    assert.same({}, c:balance().warnings)
  end)

  it("name the user's node, and not the one behind a waveform", function()
    local c = ld.spice.read "FM\nV1 a 0 SFFM(0 1 1meg 1 1.1k)\nR1 a 0 1\n"
    local _, r = quietly(function() return c:balance { tones = { 1e6, 1100 }, harmonics = { 2, 2 } } end)
    assert.matches("node 'a'", r.warnings[1])
  end)

  it("do not offer a locked oscillator a second state", function()
    local c =
      ld.spice.read "locked\nL1 a 0 1u\nC1 a 0 100p\nB1 a 0 I=1m*v(a)*(v(a)*v(a)-1)\nI1 0 a SIN(0 0.1m 15.95Meg)\n"
    local r = c:balance { watch = { "a" } }
    assert.same({}, r.warnings)
    assert.is_true(r.stable and r:v("a"):at(1):abs() > math.sqrt(4 / 3)) -- the free amplitude
  end)
end)
