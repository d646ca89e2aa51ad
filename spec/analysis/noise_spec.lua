-- Noise and conversion, against closed forms and references that ngspice confirmed.
--
-- The references take the circuit at 27 °C. A noise figure takes the source at 290 K, and leaves out the load.
local ld = require "luadyne"
local support = require "spec.support"
local near, fails, quietly = support.near, support.fails, support.quietly

local BOLTZMANN, CHARGE, KELVIN = 1.380649e-23, 1.602176634e-19, 300.15
local AT_290 = 16.85

local function case(name)
  local path = "spec/data/noise/" .. name
  return ld.spice.read(path .. ".cir"), dofile(path .. ".lua")
end

local function db(ratio) return 10 * math.log(ratio, 10) end

describe("circuit:noise", function()
  for _, name in ipairs { "amp_bipolar", "amp_mos" } do
    it("gives the reference's figure for " .. name, function()
      local c, reference = case(name)
      local n = c:noise { input = reference.input, source = "RS", load = "RL", output = "out", hz = reference.hz }
      near(reference.noise_figure_db, n.figure_db, 0, 1e-3)
      near(reference.output_noise, n.density, 1e-4)
      near(reference.gain, n.gain:abs(), 1e-4)
      local sum = 0
      for _, part in pairs(n.parts) do
        sum = sum + part
      end
      near(n.density, sum, 1e-12)
    end)
  end

  it("gives 4 k T Re Z for any passive circuit", function()
    local c = ld.circuit()
    c:resistor("R1", "a", 0, 1e3)
    c:capacitor("C1", "a", 0, 1e-12)
    c:impedance("Z1", "a", 0, function(hz) return ld.complex(200, hz * 1e-6) end)
    local z = 1 / (1e-3 + ld.complex(0, 2 * math.pi * 1e8 * 1e-12) + 1 / ld.complex(200, 100))
    near(4 * BOLTZMANN * KELVIN * z.re, c:noise({ output = "a", hz = 1e8 }).density[1], 1e-6)
  end)

  it("gives an attenuator's loss as its figure, as resistors and as a network", function()
    local pad = ld.circuit { temp = AT_290 }
    pad:port("in", "a", 0)
    pad:resistor("R1", "a", "m", 50 / 3)
    pad:resistor("R2", "m", 0, 200 / 3)
    pad:resistor("R3", "m", "b", 50 / 3)
    pad:port("out", "b", 0)
    local block = ld.circuit { temp = AT_290 }
    block:port("in", "a", 0)
    block:network("N1", pad:sparameters { 0, 1e9, 2e9 }, { "a", "b" })
    block:port("out", "b", 0)
    for _, c in ipairs { pad, block } do
      local n = c:noise { input = "in", load = "out", hz = 1e9 }
      near({ db(4), -db(4) }, { n.figure_db[1], n.gain_db[1] }, 1e-9)
    end
  end)

  it("uses a Touchstone block's noise parameters", function()
    local file = support.temporary(
      "amplifier.s2p",
      "# GHz S MA R 50\n1 0.5 -60 4 100 0.05 40 0.4 -30\n2 0.5 -60 4 100 0.05 40 0.4 -30\n1 1.2 0.4 50 0.3\n2 1.2 0.4 50 0.3\n"
    )
    local c = ld.circuit()
    c:port("in", "a", 0, { z = 25 })
    c:network("N1", ld.network.read(file), { "a", "b" })
    c:port("out", "b", 0)
    local source, best = -1 / 3, ld.complex(0.4 * math.cos(math.rad(50)), 0.4 * math.sin(math.rad(50)))
    local factor = 10 ^ 0.12 + 4 * 0.3 * (source - best):abs() ^ 2 / ((1 - source ^ 2) * (1 + best):abs() ^ 2)
    near(db(factor), c:noise({ input = "in", load = "out", hz = 1.5e9 }).figure_db[1], 1e-9)
  end)

  it("names the devices that have no noise model", function()
    local c = ld.circuit()
    c:port("in", "a", 0)
    c:device(
      "X1",
      ld.device.new { terminals = { "p", "n" }, current = function(v) return v ^ 3 + v / 50 end },
      { p = "a", n = 0 }
    )
    local said, n = quietly(function() return c:noise { output = "a", hz = 1e6 } end)
    assert.same({ "X1" }, { table.unpack(n.unmodelled) })
    assert.matches("X1", said)
  end)

  it("refuses what makes no sense", function()
    local c = case "amp_mos"
    fails(function() c:noise { input = "VIN", source = "Rx", load = "RL", hz = 1e6 } end, "Rx")
    fails(function() c:noise { input = "VIN", source = "RS", load = "Ry", hz = 1e6 } end, "Ry")
    fails(function() c:noise { input = "VIN", source = "VIN", load = "RL", hz = 1e6 } end, "resistor or a port")
    fails(function() c:noise { hz = 1e6 } end, "load or an output")
    fails(function() c:noise { output = "out", hz = 0 } end, "infinite at 0 Hz")
    local function law(b)
      b.flow("p", "n", b.voltage("p", "n") / 50)
      b.noise("p", "n", 1e-22 * b.voltage("p", "n"))
    end
    c = ld.circuit()
    c:port("in", "a", 0, -1)
    c:device("X1", ld.device.new { terminals = { "p", "n" }, law = law }, { p = "a", n = 0 })
    fails(function() c:noise { output = "a", hz = 1e6 } end, "X1", "negative")
  end)
end)

describe("a pumped circuit", function()
  it("gives the diode mixer's gains and figures", function()
    local c, reference = case "mixer_diode"
    local r = c:balance { watch = { out = 0 } }
    local function noise(sideband)
      return r:noise { input = "VRF", source = "RS", load = "RL", hz = 1e8, sideband = sideband }
    end
    for k, sideband in ipairs(reference.sideband) do
      near(reference.conversion_gain_db[k], noise(sideband).gain_db[1], 0, 0.01)
    end
    local n = noise(1)
    near(reference.phase_deg[1], n.gain:phase()[1], 0, 0.1)
    near(reference.nf_ssb_db, n.figure_db[1], 0, 0.01)
    near(reference.nf_dsb_db, n.dsb_figure_db[1], 0, 0.01)
    near(reference.nf_ssb_without_image_db, n.imageless_figure_db[1], 0, 0.01)
    near(reference.nf_ssb_rf_only_db, n.narrow_figure_db[1], 0, 0.01)
    for name, part in pairs(reference.output_noise_by_element) do
      near(part, n.parts[name][1], 0.003)
    end
    fails(function() r:noise { input = "VRF", source = "RS", load = "RL", hz = 2e9 } end, "harmonic of the LO")
    fails(function() r:phase_noise(1e4) end, "driven")
  end)

  it("gives 2/π and π²/4 for a multiplier by a square wave", function()
    local c = ld.circuit()
    c:vsource("LO", "lo", 0, { { hz = 1e9, peak = 1 } })
    c:port("in", "a", 0)
    c:behavioral(
      "B1",
      "b",
      0,
      { inputs = { "a", "lo" }, voltage = function(v, lo) return v * ld.math.tanh(1000 * lo) end }
    )
    c:resistor("RL", "b", 0, 50)
    local _, n = quietly(
      function() return c:balance({ watch = { lo = 1e9 } }):noise { input = "in", load = "RL", hz = 1e8 } end
    )
    near(2 / math.pi, n.gain:abs()[1], 1e-3)
    near({ 3.922, 0.912 }, { n.figure_db[1], n.dsb_figure_db[1] }, 0, 0.02)
  end)

  -- With a probing current at the output, `gain` at sideband 0 is the pumped impedance there.
  local function equilibrium(device, temp)
    local c = ld.circuit { temp = temp }
    c:port("LO", "a", 0, { { hz = 1e9, dbm = 5 } })
    c:inductor("L1", "a", "k", 3e-9)
    c:device("X1", device, { p = "k", n = "b" })
    c:capacitor("C1", "b", 0, 4e-12)
    c:resistor("R1", "b", 0, 120)
    c:isource("probe", 0, "b", 0)
    local n = c:balance({ watch = { b = 0 } }):noise { input = "probe", output = "b", hz = 1.3e8, sideband = 0 }
    near(4 * BOLTZMANN * (temp + 273.15) * n.gain.re[1], n.density[1], 1e-3)
  end

  it("is in equilibrium with conductances that are thermal at each instant", function()
    local function law(b)
      local v = b.voltage("p", "n")
      b.flow("p", "n", 0.005 * v + 0.02 * v ^ 3)
      b.noise("p", "n", 4 * BOLTZMANN * KELVIN * (0.005 + 0.06 * v ^ 2))
    end
    equilibrium(ld.device.new { terminals = { "p", "n" }, law = law }, 27)
  end)

  it("sees an ideal diode as a conductance at n T / 2", function()
    local function law(b)
      local i = 1e-14 * ld.math.exp(b.voltage("p", "n") / (1.1 * BOLTZMANN * KELVIN / CHARGE))
      b.flow("p", "n", i)
      b.noise("p", "n", 2 * CHARGE * i)
    end
    equilibrium(ld.device.new { terminals = { "p", "n" }, law = law }, 1.1 * KELVIN / 2 - 273.15)
  end)

  it("obeys Manley and Rowe with a lossless varactor", function()
    local c = ld.circuit()
    c:port("P", "a", 0, { { hz = 1e9, dbm = 3 } })
    c:device(
      "C1",
      ld.device.new { terminals = { "p", "n" }, charge = function(v) return 2e-12 * (v + 0.2 * v * v) end },
      { p = "a", n = 0 }
    )
    local ports, source, sum = {}, 9, 0
    for k = -8, 8 do
      table.insert(ports, { "P", k })
    end
    local net = c:balance({ watch = { a = 1e9 } }):conversion { hz = 3e8, ports = ports }
    for k, port in ipairs(ports) do
      sum = sum + ((k == source and 1 or 0) - net:s(k, source):abs()[1] ^ 2) / (3e8 + port[2] * 1e9)
    end
    assert.is_true(net:s(source + 1, source):abs()[1] > 0.05)
    near(0, sum * 3e8, 0, 1e-7)
  end)

  it("converts as a weak tone in a steady state does", function()
    local c = ld.circuit()
    c:port("RF", "a", 0, { { hz = 1e9, dbm = 5 } })
    c:device("D1", ld.device.diode { is = 2e-8, rs = 8, cjo = 0.3e-12 }, { a = "a", k = "b" })
    c:port("IF", "b", 0, { z = 100 })
    local net = c:balance({ watch = { b = 0 } }):conversion { hz = { 1e8, 2e8 }, ports = { { "RF", 1 }, { "IF", 0 } } }
    c:set("RF", { { hz = 1e9, dbm = 5 }, { hz = 1.2e9, dbm = -60 } })
    local r = c:balance { watch = { b = 2e8 }, accuracy_db = 0.01 }
    near(ld.rf.gain(r, { "RF", 1.2e9 }, { "IF", 2e8 }), net:s(2, 1):db()[2], 0, 0.02)
    near(r:v("b"):hz(2e8):phase(), net:s(2, 1):phase()[2], 0, 0.2)
    assert.equal(2, ld.network.read(net:write(support.temporary "mixer.s2p") or support.temporary "mixer.s2p").ports)
  end)
end)
