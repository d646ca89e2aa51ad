local circuits = require "spec.support.circuits"
local ld = require "luadyne"
local support = require "spec.support"
local near, fails, m = support.near, support.fails, ld.math

local J, VT = ld.complex(0, 1), 0.025864917007157 -- kT / q at 27 °C

local function driven(volts)
  local c = ld.circuit()
  c:vsource("V1", "in", 0, volts)
  return c
end

describe("linear elements", function()
  it("obey their laws, with SPICE's signs", function()
    local c = driven(2)
    c:resistor("R1", "in", "a", 100)
    c:inductor("L1", "a", "b", 1e-3)
    c:resistor("R2", "b", "gnd", 300)
    c:isource("I1", 0, "c", 1e-3)
    c:vcvs("E1", "e", 0, "in", "a", 3)
    c:vccs("G1", 0, "g", "in", 0, 1e-3)
    c:cccs("F1", 0, "f", "V1", 2)
    c:ccvs("H1", "h", 0, "L1", 50)
    c:transformer("T1", "e", 0, "t", "0", 5)
    for _, node in ipairs { "c", "g", "f", "t" } do
      c:resistor("R" .. node, node, 0, 1e3)
    end
    local op = c:dc()
    near(
      { 1.5, 1, 1.5, 2, -10, 0.25, 0.3 },
      { op:v "b", op:v "c", op:v "e", op:v "g", op:v "f", op:v "h", op:v "t" },
      1e-14
    )
    near({ -5e-3, 5e-3, -5e-3, 1e-3, -0.06e-3 }, { op:i "V1", op:i "R1", op:i("R1", "n"), op:i "I1", op:i "E1" }, 1e-14)
  end)

  it("give the small-signal response of coupled coils and of immittances", function()
    local c, hz = driven(0), ld.logspace(1e3, 1e9, 21)
    local s = 2 * math.pi * hz * J
    c:coupling("K1", "L1", "L2", 0.5)
    c:inductor("L1", "in", 0, 1e-6)
    c:inductor("L2", "out", 0, 4e-6)
    c:impedance("Z1", "out", 0, function() return 50 end)
    c:resistor("R1", "in", "rc", 1e3)
    c:admittance("Y1", "rc", 0, function(f) return 2e-9 * math.pi * f * J end)
    local response = c:ac("V1", hz)
    near(1 / (1 + s * 3e-6 / 50), response:v "out", 1e-12)
    near(1 / (1 + s * 1e-6), response:v "rc", 1e-12)
    near(response:i "R1", response:i "Y1", 1e-9)
  end)

  it("give the S-parameters of a line between unequal ports, also as a network", function()
    local c, hz = ld.circuit(), ld.linspace(0, 2e9, 9)
    c:port("P1", "a", 0)
    c:port("P2", "b", 0, { z = 200 })
    c:line("T1", "a", 0, "b", 0, { z0 = 100, delay = 0.25e-9 })
    local net, again = c:sparameters(hz), ld.circuit()
    near({ 0.6, 0, 0.8, -1 * J }, { net:s(1, 1)[1], net:s(1, 1)[5], net:s(2, 1)[1], net:s(1, 2)[5] }, 0, 1e-14)
    again:port("P1", "a", 0)
    again:port("P2", "b", 0, { z = 200 })
    again:network("N1", net, { "a", { "b", 0 } })
    near(net:s(2, 1), again:sparameters(hz):s(2, 1), 1e-13)
  end)

  it("live in nested scopes", function()
    local function divider(sub, ohms)
      sub:resistor("R1", "top", "tap", ohms)
      sub:resistor("R2", "tap", 0, 1)
    end
    local c = driven(4)
    c:subcircuit("X1", function(sub)
      sub:subcircuit("A", divider, { top = "p" }, 1)
      sub:subcircuit("B", divider, { top = "p" }, 3)
    end, { p = "in" })
    fails(function() c:subcircuit("X2", divider, { topp = "in" }, 1) end, "did you mean 'top'")
    local op = c:dc()
    c:set("X1.A.R1", 7)
    c:set("V1", 8)
    near({ 2, 1, -3, 1 }, { op:v "X1.A.tap", op:v "X1.B.tap", op:i "V1", c:dc():v "X1.A.tap" }, 1e-14)
  end)
end)

describe("devices", function()
  it("take currents, charges, higher terms, series resistances and an area", function()
    local device = ld.device.new {
      terminals = { "p", "n" },
      current = function(v) return v ^ 2 end,
      charge = { p = function(v) return 1e-3 * v ^ 3 end },
      higher = { function(v) return 1e-7 * v end },
      series = { p = 1 },
      area = 2,
    }
    for sign, made in pairs { [1] = device, [-1] = device:mirror() } do
      local c, s = driven(6 * sign), 200 * math.pi * J
      c:device("D1", made, { p = "in", n = 0 }, { area = 5 })
      near(40 * sign, c:dc():i "D1", 1e-12)
      near(10 / (1 + 1 / (4 + 12e-3 * s + 1e-7 * s * s)), c:ac("V1", 100):i("D1")[1], 1e-12)
    end
  end)

  it("take a model with an output for each terminal", function()
    local c, model = driven(0.7), ld.pwl.published.bjt_low
    c:vsource("V2", "c", 0, 0.5)
    c:device("Q1", ld.device.new { terminals = { "e", "c", "b" }, current = model }, { e = "in", c = "c", b = 0 })
    local op, ie, ic = c:dc(), model(0.7, 0.5)
    near({ ie, ic, -ie - ic }, { op:i "Q1", op:i("Q1", "c"), op:i("Q1", "b") }, 1e-12)
  end)

  it("run their laws only once", function()
    local calls, c = 0, driven { { hz = 1, peak = 1e-3 } }
    c:device(
      "D1",
      circuits.two_terminal(function(v)
        calls = calls + 1
        return m.sinh(v)
      end),
      { p = "in", n = 0 }
    )
    c:trace("V1", 0, 1)
    c:balance()
    assert.equal(1, calls)
  end)

  it("warn by name when they leave their model's range", function()
    local c = driven(3)
    c:device("D7", circuits.two_terminal(ld.chebyshev.approximate(math.sin, { -1, 1 })), { p = "in", n = 0 })
    local written, op = support.quietly(function() return c:dc() end)
    assert.matches("D7 leaves the range", op.warnings[1])
    assert.matches("D7", written)
  end)
end)

describe("the operating point", function()
  it("is found for a diode from nanoamperes to kiloamperes", function()
    for _, amperes in ipairs { 1e-9, 1e-3, 1e3 } do
      local c = ld.circuit()
      c:isource("I1", 0, "a", amperes)
      c:device("D1", ld.device.diode { gmin = 0 }, { a = "a", k = 0 })
      near(VT * math.log(amperes / 1e-14 + 1), c:dc():v "a", 1e-9)
    end
  end)

  it("is found where plain Newton steps cycle or leave a law's domain", function()
    local c = ld.circuit()
    c:isource("I1", 0, "a", 0.5)
    c:device("A", circuits.two_terminal(function(v) return m.tanh(20 * (v - 3)) end), { p = "a", n = 0 })
    c:isource("I2", 0, "b", -3)
    c:resistor("R1", "b", "one", 1e3)
    c:vsource("V1", "one", 0, 3001)
    c:device("B", circuits.two_terminal(m.log), { p = "b", n = 0 })
    near({ 3 + m.atanh(0.5) / 20, 1 }, { c:dc():v "a", c:dc():v "b" }, 1e-9)
  end)

  it("is found for a long chain of inverters, and follows a start", function()
    local nmos, pmos = ld.device.nmos { vto = 1, lambda = 0.02 }, ld.device.pmos { vto = -1, lambda = 0.02 }
    near(5, circuits.inverters(nmos, pmos, 201):dc():v "n201", 1e-6)
    local latch = circuits.inverters(nmos, pmos, 3)
    latch:resistor("R1", "n3", "n1", 1)
    latch:set("Vin", 2.5)
    assert.is_true(latch:dc { start = { n1 = 5, n3 = 5 } }:v "n2" < 1 and latch:dc { start = { n2 = 5 } }:v "n2" > 4)
  end)

  it("satisfies Kirchhoff's law in seeded random transistor circuits", function()
    math.randomseed(4)
    local kinds = {
      ld.device.diode { rs = 5 },
      ld.device.npn { rb = 20, re = 1, rc = 5, vaf = 50 },
      ld.device.pnp { rb = 20, re = 1, rc = 5 },
      ld.device.nmos { vto = 1, kp = 1e-3, rd = 5, rs = 5 },
      ld.device.njf { rd = 5, rs = 5 },
    }
    for _ = 1, 150 do
      local c, pins = ld.circuit(), {}
      c:vsource("V1", "plus", 0, 30 * math.random())
      c:vsource("V2", "minus", 0, -10 * math.random())
      for k = 1, 8 do
        c:resistor("R" .. k, k, ({ "plus", "minus", 0 })[math.random(3)], 10 ^ (1 + 5 * math.random()))
        pins[k] = { { "R" .. k, "p" } }
      end
      for k = 1, 8 do
        local device, nodes = kinds[math.random(#kinds)], {}
        for _, terminal in ipairs(device.terminals) do
          nodes[terminal] = math.random(8)
          table.insert(pins[nodes[terminal]], { "X" .. k, terminal })
        end
        c:device("X" .. k, device, nodes)
      end
      local op = c:dc()
      for _, at_node in ipairs(pins) do
        local sum = 0
        for _, pin in ipairs(at_node) do
          sum = sum + op:i(pin[1], pin[2])
        end
        near(0, sum, 0, 1e-11)
      end
    end
  end)
end)

describe("a faulty circuit", function()
  it("is named by its floating node", function()
    local c = driven(1)
    c:capacitor("C1", "in", "island", 1e-9)
    c:resistor("R1", "island", "shore", 1e3)
    fails(function() c:dc() end, "'island' is floating")
    c = driven(1)
    c:device("M1", ld.device.nmos(), { d = "in", g = "gate", s = 0, b = 0 })
    fails(function() c:trace("V1", 0, 1) end, "'gate' is floating")
  end)

  it("is named by its loop of voltage sources", function()
    local c = driven(1)
    c:vsource("Vother", "x", 0, 1)
    c:inductor("L1", "a", "b", 1e-9)
    c:vsource("V2", "in", "a", 1)
    c:vsource("V3", "b", 0, 0)
    fails(function() c:dc() end, "loop", "V1", "V2", "V3", "L1")
    assert.is_nil(select(2, pcall(c.dc, c)):find "Vother")
  end)

  it("is named by its element, and loses nothing", function()
    local c = driven(1)
    c:resistor("R1", "in", 0, 1)
    fails(function() c:resistor("R1", "in", "other", 2) end, "'R1' is repeated")
    fails(function() c:device("D1", ld.device.diode(), { a = "other" }) end, "'k' of D1 is missing")
    fails(function() c:resistor("R2", "other", 0, 0 / 0) end, "R2", "NaN")
    fails(function() c:dc():v "inn" end, "did you mean 'in'")
    fails(function() c:dc():v "zzz" end, "unknown node 'zzz' (known: ")
    assert.equal(-1, c:dc():i "V1")
    c:device("Bad", circuits.two_terminal(function(v) return m.sqrt(-1 - v * v) end), { p = "in", n = 0 })
    fails(function() c:dc() end, "Bad", "NaN")
  end)

  it("is refused if it has no solution", function()
    local c = ld.circuit()
    c:isource("I1", 0, "a", 2)
    c:device("D1", circuits.two_terminal(m.tanh), { p = "a", n = 0 })
    fails(function() c:dc() end, "did not converge", "'a'")
  end)

  it("is refused if a law compares its operands", function()
    fails(function()
      circuits.two_terminal(function(v) return v > 0 and v or 0 end)
    end, "ld.math.where")
    fails(function() ld.device.new { terminals = { "a", "k" }, current = { k = m.exp } } end, "last terminal")
  end)
end)
