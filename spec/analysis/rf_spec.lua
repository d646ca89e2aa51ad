-- Powers, gains and noise figures at a netlist's sources and loads, and at complex ports.
local ld = require "luadyne"
local support = require "spec.support"
local fails, near, quietly = support.fails, support.near, support.quietly

local function db(ratio) return 10 * math.log(ratio, 10) end

describe("a netlist's source", function()
  local GAIN, LOAD = db(8 / 9), { "RL", 1e9 } -- of 50 ohms into 100
  local function loaded(cards) return ld.spice.read(("divider\n.temp 16.85\n%s\nRL a 0 100\n"):format(cards)) end

  it("is behind the resistor on its own wire, in the gain and in the noise figure", function()
    for _, cards in ipairs {
      "V1 s 0 SIN(0 1 1G)\nRs s a 50",
      "V1 0 s SIN(0 1 1G)\nRs a s 50",
      "V1 a 0 SIN(0 1 1G) Rser=50",
      "V1 s b SIN(0 1 1G)\nVbias b 0 1\nRs s a 50",
      "V1 s 0 SIN(0 1 1G)\nVbias s b 1\nV2 t b SIN(0 1 1.1G)\nRs t a 50",
    } do
      local c = loaded(cards)
      near(GAIN, ld.rf.gain(c:balance(), { "V1", 1e9 }, LOAD), 1e-9)
      local noise = c:noise { input = "V1", load = "RL", hz = 1e9 }
      near({ GAIN, 0 }, { noise.gain_db[1], noise.figure_db[1] }, 0, 1e-9)
    end
  end)

  it("never takes a load for its resistor", function()
    for _, cards in ipairs {
      "V1 s 0 SIN(0 1 1G)\nC1 s t 1u\nRs t a 50",
      "V1 a 0 SIN(0 1 1G)",
      "V1 s 0 SIN(0 1 1G)\nVammeter s a 0",
    } do
      local c = loaded(cards)
      fails(function() ld.rf.gain(c:balance(), { "V1", 1e9 }, LOAD) end, "no resistor is plainly its own")
      assert.is_nil(c:noise({ input = "V1", load = "RL", hz = 1e9 }).figure_db)
    end
  end)

  it("may have several resistors, once they are named", function()
    for _, cards in ipairs {
      "V1 s t SIN(0 1 1G)\nRp s a 25\nRn t 0 25",
      "I1 0 a SIN(0 1 1G)\nRp a 0 100\nRn 0 a 100",
    } do
      local state, name = loaded(cards):balance(), cards:sub(1, 2)
      fails(function() ld.rf.gain(state, { name, 1e9 }, LOAD) end, "could be Rp or Rn")
      near(GAIN, ld.rf.gain(state, { name, 1e9, source = { "Rp", "Rn" } }, LOAD), 1e-9)
    end
  end)

  it("warns of an efficiency whose input is not driven, and counts each supply once", function()
    local state = loaded("V1 s 0 SIN(0 1 1G)\nRs s a 50\nVdd d 0 1\nRd d 0 1"):balance()
    near({ 1 / 450, 0 }, { ld.rf.efficiency(state, LOAD, "Vdd", { "V1", 1e9 }) }, 0, 1e-12)
    fails(function() ld.rf.efficiency(state, LOAD, "Vdd", { "Rs", 1e9 }) end, "Rs is a resistor")
    local written = support.quietly(function() ld.rf.efficiency(state, LOAD, "Vdd", { "V1", 2e9 }) end)
    assert.matches("no tone at 2 GHz", written)
    near(1 / 450, ld.rf.efficiency(state, LOAD, { "Vdd", "vdd" }), 1e-12)
  end)

  it("has its gain to the load, wherever the noise is read", function()
    local c = loaded "V1 s 0 0\nRs s b 50\nR1 b a 50"
    local noise = c:noise { input = "V1", load = "RL", output = "b", hz = { 1e6, 1e9 } }
    near({ db(0.5), db(0.5) }, noise.gain_db, 1e-9)
    near(0.75, noise.gain[2], 1e-12)
    near(4 * 1.380649e-23 * 290 * 37.5, noise.density[2], 1e-5)
  end)

  -- 0.1 v - 0.02 v³ meets its intercept at v² = 20 / 3, which is half the EMF.
  it("gives the intercept of two sources in series", function()
    local c =
      loaded "V1 t 0 SIN(0 .02 1G)\nV2 s t SIN(0 .01 1.01G)\nRs s g 50\nRi g 0 50\nB1 0 a I=.1*v(g)-.02*v(g)*v(g)*v(g)"
    local _, input = ld.rf.intercept(c:balance(), LOAD, { "RL", 0.99e9 }, { "V1", 1e9 })
    near(db(20 / 3 / 100) + 30, input, 0, 0.005)
  end)
end)

describe("a complex port", function()
  local ZS, ZL = ld.complex(10, 25), ld.complex(30, -5)
  local function series()
    local c = ld.circuit()
    c:port("P1", "a", 0, { z = ZS, { hz = 1e9, dbm = 0 } })
    c:resistor("R1", "a", "b", 20)
    c:port("P2", "b", 0, { z = ZL })
    return c
  end

  it("reflects and takes power waves", function()
    local state, loop = series():balance(), ZS + ZL + 20
    near(db(4 * 10 * 30) - loop:db(), state:dbm("P2", 1e9), 1e-9)
    near(((ZL + 20 - ZS:conj()) / loop):db(), state:dbm("P1", 1e9), 1e-9)
  end)

  it("leaves the network between ports as it is, at DC and at a negative sideband too", function()
    local c, through = series(), ld.complex({ 100 / 120, 100 / 120 }, 0)
    near(through, c:sparameters({ 0, 1e9 }):renormalize(50):s(2, 1), 1e-12)
    local net = c:balance():conversion { hz = { 1e8, 1.1e9 }, ports = { { "P1", -1 }, { "P2", -1 } } }
    near(through, net:renormalize(50):s(2, 1), 1e-9)
    near(ZS:conj(), net:reference(1)[1], 0)
  end)

  it("says when a new z takes its drive away", function()
    local c = series()
    assert.equal("", (quietly(function() c:set("P2", { z = 75 }) end)))
    assert.matches("P1 has lost its bias and tones", (quietly(function() c:set("P1", { z = 75 }) end)))
  end)
end)

describe("compression", function()
  it("is found far below the usual levels", function()
    local function gain(dbm) return 60 - db(1 + 10 ^ ((dbm + 55) / 10)) end
    near(-55 + db(10 ^ 0.1 - 1), ld.rf.compression(gain), 0, 0.02)
    fails(function() ld.rf.compression(gain, { from = -40 }) end, "not yet flat at -40 dBm")
    fails(function()
      ld.rf.compression(function(dbm) return dbm end)
    end, "not flat even at")
  end)
end)

describe("a steady state's extremes", function()
  local c = ld.circuit()
  c:vsource("V1", "a", 0, { { hz = 1e6, peak = 5 } })
  c:device("D1", ld.device.diode(), { a = "a", k = "b" })
  c:resistor("R1", "b", 0, 1e3)
  c:capacitor("C1", "b", 0, 1e-8)

  it("warn where the signal was not watched whole, and its harmonics are cut off", function()
    local state = c:balance { watch = { b = 0 } }
    for _, method in ipairs { "min", "max", "rms" } do
      local current = -state:i "D1"
      assert.matches("the waveform may be off", (quietly(function() return current[method](current) end)))
    end
    assert.equal("", (quietly(function() return state:v("a"):max() end)))
  end)

  it("are accurate, and silent, where it was", function()
    local state = c:balance { watch = { "i(D1)" } }
    local said, lowest = quietly(function() return state:i("D1", "k"):max() end)
    assert.equal("", said)
    near(0, lowest, 0, 1e-3) -- a diode does not conduct backwards; its peak is 0.1 A
  end)
end)
