local devices = require "luadyne.device.value"
local ld = require "luadyne"
local modules = require "spec.support.veriloga"
local support = require "spec.support"
local near, fails, m, j = support.near, support.fails, ld.math, ld.complex(0, 1)
local read, device, current, admittance = modules.read, modules.device, modules.current, modules.admittance

local HZ = 1e6
local OMEGA = 2 * math.pi * HZ

local function reopened(value, extension)
  local path = support.temporary("module." .. (extension or "json"))
  ld.save(path, value)
  return extension and read(path) or ld.load(path)
end

local function unknowns(made) return #devices.state(made).structure.internal end

describe("a Verilog-A module's branches", function()
  it("collapse where a potential is zero", function()
    local body =
      "if (r > 0) I(p, x) <+ V(p, x) / r; else V(p, x) <+ 0; I(p, x) <+ white_noise(1 / r); I(x, n) <+ V(x, n) / 4;"
    local with, without = device(body, "parameter real r = 0;", { r = 6 }), device(body, "parameter real r = 0;")
    near({ 0.1, 0.25 }, { current(with, 1), current(without, 1) }, 1e-15)
    assert.same({ 1, 0 }, { unknowns(with), unknowns(without) })
  end)

  it("may short a terminal, even to a node that the circuit joins it to", function()
    local c, short = ld.circuit(), device "V(p, n) <+ 0;"
    c:isource("I1", 0, "a", 2)
    c:resistor("R1", "a", 0, 1)
    c:device("X1", short, { p = "a", n = 0 })
    c:device("X2", short, { p = 0, n = 0 })
    near({ 0, 2 }, { c:dc():v "a", c:dc():i("X1", "p") }, 1e-11, 1e-11)
  end)

  it("set potentials, and read flows", function()
    local body = "V(coil) <+ 2 * I(coil); V(coil) <+ ddt(1u * I(coil)); I(p, n) <+ 3 * I(n, x);"
    local coil = device(body, "branch (p, x) coil;")
    near(-2 / (2 + j * OMEGA * 1e-6), admittance(coil, 1, HZ), 1e-13)
    near(2 / (1 - 0.75), current(device "I(p, n) <+ v + 0.75 * I(p, n);", 2), 1e-14)
    near(2 / (1 - 0.75), current(device "I(p, n) <+ v; I(n, p) <+ -0.75 * I(<p>);", 2), 1e-14)
  end)

  it("take the kind of the last contribution, which may depend on a voltage", function()
    near(1, current(device "I(p, n) <+ 7; V(p, n) <+ 2 * I(p, n);", 2), 1e-15)
    local switch = device "I(x, n) <+ V(x, n) / 10; if (v > 1) V(p, x) <+ 0.5; else I(p, x) <+ V(p, x) / 90;"
    near({ 0.15, 0.005 }, { current(switch, 2), current(switch, 0.5) }, 1e-14)
  end)

  it("heat a thermal node, connected or not", function()
    local text = [[module heater(p, n, t); electrical p, n; thermal t; real i;
      analog begin
        i = V(p, n) / (10 * (1 + 0.01 * Temp(t)));
        I(p, n) <+ i;
        Pwr(t) <+ -V(p, n) * i + ($port_connected(t) ? 0 : Temp(t) / 20);
      end endmodule]]
    near(0.5, current(read(text, nil, { connected = 2 }), 10), 1e-10) -- a rise of 100 K
    local c = ld.circuit()
    c:vsource("V1", "a", 0, 10)
    c:resistor("Rth", "t", 0, 60)
    c:device("X1", read(text), { p = "a", n = 0, t = "t" }, { area = 1 })
    near(200, c:dc():v "t", 1e-10)
  end)

  it("scale with an element's area, and mirror", function()
    local made, c = device "V(p, n) <+ 1 + 2 * I(p, n) ** 3 + I(p, n);", ld.circuit()
    c:vsource("V1", "a", 0, -4)
    c:device("X1", made:mirror(), { p = "a", n = 0 }, { area = 5 })
    near(5, c:dc():i "V1", 1e-10)
  end)
end)

describe("a Verilog-A module's operators", function()
  it("keep a linear ddt as a charge, and give any other an unknown", function()
    local linear, product =
      device "y = ddt(1n * v * v); I(p, n) <+ 3 * y / 2 - y;", device "I(p, n) <+ v * v * ddt(1n * v);"
    near(j * OMEGA * 3e-9, admittance(linear, 3, HZ), 1e-13)
    near(j * OMEGA * 9e-9, admittance(product, 3, HZ), 1e-13)
    near(-OMEGA ^ 2 * 1e-15, admittance(device "I(p, n) <+ 1f * ddt(ddt(v));", 3, HZ), 1e-13)
    assert.same({ 0, 1 }, { unknowns(linear), unknowns(product) })
  end)

  it("tell a condition on a rate from one on its charge", function()
    local gated = device "y = ddt(1n * (v + 5)); if (v > 0) I(p, n) <+ y;"
    local r = modules.driven(gated, { { hz = HZ, peak = 1 } }):balance { harmonics = 63, check_edge = false }
    near(-j * OMEGA * 1e-9 / 2, r:i("V1"):at(1), 0.03) -- a jump converges slowly
  end)

  it("integrate, with the input zero at DC or from a first value", function()
    local low_pass = device "V(x) <+ idt((v - V(x)) / 1u); I(p, n) <+ V(x) + idt(0, 5);"
    near(7, current(low_pass, 2), 1e-12)
    near(1 / (1 + j * OMEGA * 1e-6), admittance(low_pass, 2, HZ), 1e-12)
    local coil = device "I(p, n) <+ idt(v, 3u) / 1u;"
    for _, made in ipairs { coil, reopened(coil) } do
      near(3, current(made, 2), 1e-12)
      near(1 / (j * OMEGA * 1e-6), admittance(made, 2, HZ), 1e-12)
      local i = modules.driven(made, 2):transient({ stop = 1e-6 }):i "V1"
      near(-5, i[#i], 1e-6)
    end
  end)

  it("differentiate, with exact second derivatives", function()
    local slope =
      device "y = v > 0 ? v ** 2.5 * exp(V(p)) : sin(v); I(p, n) <+ ddx(y, V(n)) + ddx(ddx(v ** 4, V(p)), V(p));"
    for _, made in ipairs { slope, reopened(slope) } do
      near(-20 * math.exp(4) + 192, current(made, 4), 1e-14)
      near(-27.5 * math.exp(4) + 96, admittance(made, 4, HZ), 1e-14)
      near(-math.sin(1) - 24, admittance(made, -1, HZ), 1e-14)
    end
    near(2, admittance(device "I(p, n) <+ ddx(v * v, V(p));", 0, HZ), 1e-15)
  end)
end)

describe("a Verilog-A loop on a voltage", function()
  -- From far above, Newton's method on y + exp(y) = v comes down by one a turn.
  local body = [[
    y = v; z = 1;
    while (abs(z) > 1e-13) begin z = (y + exp(y) - v) / (1 + exp(y)); y = y - z; end
    I(p, n) <+ y;]]

  it("runs to its end, with its derivatives", function()
    for _, made in ipairs { device(body), reopened(device(body)) } do
      for _, y in ipairs { -2, 0.5, 6 } do
        near(y, current(made, y + math.exp(y)), 1e-13)
        near(1 / (1 + math.exp(y)), admittance(made, y + math.exp(y), HZ), 1e-12)
      end
    end
  end)

  it("ends at a different turn for each point, nested or under a condition", function()
    local counting = device [[
      y = 0;
      if (v > 0) for (k = 0; k != floor(v); k = k + 1) for (j = 0; j <= k; j = j + 1) y = y + v * v;
      I(p, n) <+ ddx(y, V(p));]]
    local v = ld.linspace(-3.3, 9.3, 100)
    local law, whole =
      require("luadyne.model.formula").of_program(devices.state(counting).structure.program), m.floor(m.max(v, 0))
    near(whole * (whole + 1) * v, law(v), 1e-14)
    near(whole * (whole + 1), law:jacobian(v)[1][1], 1e-14)
  end)

  it("fails where it does not end, and is not exported", function()
    local endless = device "y = 0; while (v > 1) y = y + 1; I(p, n) <+ y + v;"
    near(0.5, current(endless, 0.5), 1e-15)
    fails(function() current(endless, 2) end, "the DC analysis")
    fails(function() reopened(endless, "va") end, "loop")
  end)
end)

describe("luadyne's Verilog-A exports", function()
  local series = ld.chebyshev.approximate(function(x, y) return 1e-3 * m.tanh(x - y) end, { { -2, 2 }, { -2, 2 } })
  for name, made in pairs {
    diode = ld.device.diode { rs = 5, cjo = 1e-12, tt = 1e-9, bv = 5 },
    pnp = ld.device.pnp { rb = 50, rbm = 5, vaf = 40, ikf = 0.01, cje = 1e-12, cjc = 1e-12, tf = 1e-10, area = 2 },
    nmos = ld.device.nmos { vto = 0.3, gamma = 0.4, tox = 1e-8, rd = 10, cgso = 1e-10 },
    fitted = ld.device.new {
      terminals = { "g", "d", "s" },
      current = { d = ld.pwl.published.nmos_refined, g = series },
      higher = { { g = function(v) return -1e-24 * v end } },
    },
    module = device "V(p, x) <+ ddt(1n * I(p, x)); I(x) <+ ddx(exp(V(x)), V(x)) + floor(v); I(n) <+ V(n);",
  } do
    it("read back as the " .. name .. " that they were", function()
      local answers = {}
      for k, version in ipairs { made, reopened(made, "va") } do
        local c, nodes = ld.circuit(), {}
        for at, terminal in ipairs(version.terminals) do
          nodes[terminal] = "n" .. at
          c:vsource("V" .. at, "n" .. at, 0, (name == "pnp" and { 0, 0.05, 0.72 } or { 0.75, 0.1, 0.05 })[at] or 0)
        end
        c:device("X1", version, nodes)
        answers[k] = { c:dc():i "V1", c:dc():i "V2", c:ac("V2", 1e9):i("V1")[1], c:ac("V1", 1e9):i("V1")[1] }
      end
      near(answers[1], answers[2], 1e-9, 1e-16)
    end)
  end
end)
