local ld = require "luadyne"
local support = require "spec.support"
local near, fails = support.near, support.fails

describe("a port with a complex impedance", function()
  local Z1, Z2 = ld.complex(10, 25), ld.complex(30, -40)

  local function divider(load)
    local c = ld.circuit { temp = 16.85 }
    c:port("P1", "a", 0, { z = Z1, dc = 1, { hz = 1e9, dbm = 0 } })
    c:port("P2", "a", 0, { z = load })
    return c
  end

  it("gives its available power to a conjugate load, and has its real part at DC", function()
    local state = divider(Z1:conj()):balance()
    near(1e-3, state:power("P2", 1e9), 1e-12)
    near(math.sqrt(8e-3 * 10) / 20, state:i("P2"):hz(1e9), 1e-12)
    near(-math.sqrt(8e-3 * 10) / 20, state:i("P1"):hz(1e9), 1e-12)
    near(30 / 40, divider(Z2):dc():v "a", 1e-12)
  end)

  it("is the reference of the S-parameters", function()
    local c = divider(Z2)
    near((Z2 - Z1) / (Z2 + Z1), c:sparameters(1e9):s(1, 1)[1], 1e-12)
    c:resistor("R1", "a", 0, 70)
    local net = c:sparameters(1e9)
    near(Z2, net:reference(2)[1], 0)
    near(70, net:z(2, 1)[1], 1e-12)
    near(70, net:z(1, 1)[1], 1e-12)
  end)

  it("is as noisy as its real part", function()
    local c = divider(Z2)
    c:resistor("R1", "a", 0, 70)
    local noise, total = c:noise { input = "P1", load = "P2", hz = 1e9 }, 1 / (1 / Z1 + 1 / Z2 + 1 / 70)
    near(4 * 1.380649e-23 * 290 * total.re, noise.density[1], 1e-5)
    near(10 * math.log(1 + (1 / 70) / (1 / Z1).re, 10), noise.figure_db[1], 1e-9)
    near(10 * math.log(4 * Z1.re * (total / Z1):abs() ^ 2 * (1 / Z2).re, 10), noise.gain_db[1], 1e-9)
  end)

  it("changes to and from a resistance, and stays when only the signal changes", function()
    local c = divider(50)
    local function volts() return c:balance():v("a"):hz(1e9) end
    c:set("P2", { z = Z2 })
    c:set("P1", { { hz = 1e9, dbm = 10 } })
    near(math.sqrt(8e-2 * 10) * Z2 / (Z1 + Z2), volts(), 1e-12)
    c:set("P1", { z = ld.complex(20, 0), { hz = 1e9, dbm = 10 } })
    c:set("P2", { z = 60 })
    near(math.sqrt(8e-2 * 20) * 0.75, volts(), 1e-12)
    near(math.sqrt(8e-2 * 20) * 0.75, c:transient({ stop = 1e-9 }):v("a")[1], 1e-9)
  end)

  it("is refused by name where it has no meaning", function()
    local c = divider(50)
    fails(function() c:transient { stop = 1e-9 } end, "the port P1")
    fails(function() c:set("P1", { z = ld.complex(0, 5) }) end, "the real part of the z of P1 must be positive")
    fails(function() c:port("P3", "a", 0, { z = ld.complex(5, 0 / 0) }) end, "the imaginary part of the z of P3")
    fails(function() c:port("P3", "a", 0, { z = ld.complex({ 1, 2 }, 3) }) end, "must be a finite number")
    near(50 / 60, c:dc():v "a", 1e-12)
  end)
end)

describe("setting a device", function()
  local function stage(device, supply)
    local c = ld.circuit()
    c:vsource("Vd", "vdd", 0, 3 * supply)
    c:vsource("Vg", "g", 0, 1.5 * supply)
    c:resistor("RL", "vdd", "d", 200)
    c:device("M1", device, { d = "d", g = "g", s = 0, b = 0 }, { area = 3 })
    return c
  end

  local function same(expected, actual)
    near(expected:dc():v "d", actual:dc():v "d", 1e-9)
    near(expected:ac("Vg", 1e9):v "d", actual:ac("Vg", 1e9):v "d", 1e-9)
  end

  it("is the same as building it afresh, of either polarity and with new nodes inside", function()
    for name, sign in pairs { nmos = 1, pmos = -1 } do
      local c = stage(ld.device[name] { vto = 0.5 * sign, kp = 1e-4, w = 1e-5, l = 1e-6, cgdo = 1e-9 }, sign)
      local before = c:dc()
      c:set("M1", { W = 2e-5 })
      near(sign * (3 - 200 * 3 * 1e-4 * 20 / 2), c:dc():v "d", 1e-8)
      c:set("M1", { rs = 20 })
      same(stage(ld.device[name] { vto = 0.5 * sign, kp = 1e-4, w = 2e-5, l = 1e-6, cgdo = 1e-9, rs = 20 }, sign), c)
      near(sign * 3 * 1e-4 * 10 / 2, before:i "M1", 1e-7)
    end
  end)

  it("changes one instance of a SPICE model", function()
    local function pair(second)
      return ld.spice.read(
        "pair\nVd vdd 0 -3\nVg g 0 -0.7\nR1 vdd e 100\nR2 vdd d 100\nQ1 e g 0 usual\nQ2 d g 0 "
          .. second
          .. " 2 m=3\n.model usual pnp is=1e-15 cjc=1p\n.model other pnp is=2e-15 cjc=1p rb=50\n"
      )
    end
    local c = pair "usual"
    c:set("q2", { is = 2e-15, rb = 50 })
    same(pair "other", c)
    near(pair("usual"):dc():v "e", c:dc():v "e", 1e-9)
  end)

  it("runs a Verilog-A module again", function()
    local source = [[
      `include "disciplines.vams"
      module square(d, g, s, b);
        inout d, g, s, b;
        electrical d, g, s, b;
        parameter real k = 1e-3 from (0:inf);
        parameter real vt = 0;
        analog I(d, s) <+ k * (V(g, s) - vt) * (V(g, s) - vt) + V(b, s) * 1e-9;
      endmodule
    ]]
    local c = stage(ld.device.veriloga(support.temporary("square.va", source), { vt = 0.5 }):mirror(), -1)
    c:set("M1", { k = 2e-3 })
    near(-3 + 200 * 3 * 2e-3, c:dc():v "d", 1e-9)
    fails(function() c:set("M1", { k = -1 }) end, "M1", "k")
  end)

  it("takes another device, and keeps the number in parallel", function()
    local function conductance(area, terminals)
      return ld.device.new { terminals = terminals, current = { a = function(v) return 1e-3 * v end }, area = area }
    end
    local c = ld.circuit()
    c:vsource("V1", "p", 0, 1)
    c:device("X1", conductance(2, { "a", "k" }), { a = "p", k = 0 }, { area = 3 })
    c:set("X1", conductance(5, { "a", "k" }))
    near(15e-3, c:dc():i "X1", 1e-12)
    fails(function() c:set("X1", conductance(1, { "a", "c" })) end, "X1 has no node for the new device's terminal 'c'")
    fails(function() c:set("X1", { g = 1 }) end, "X1 has no parameters to change")
  end)

  it("leaves the circuit as it was after a refusal", function()
    local device = ld.device.nmos { vto = 0.5 }
    local c = stage(device, 1)
    fails(function() c:set("M1", { vtoo = 1 }) end, "M1", "did you mean 'vto'")
    fails(function() c:set("M1", { w = -1 }) end, "must be positive")
    fails(function() c:set("M1", 5) end, "takes parameters by name")
    same(stage(device, 1), c)
  end)
end)
