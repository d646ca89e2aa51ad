local ld = require "luadyne"
local ngspice = require "spec.support.ngspice"
local support = require "spec.support"
local tools = require "spec.support.exports"

local fails, near = support.fails, support.near
local m = ld.math

local SQUARE = { { -1, 2 }, { 0.5, 3 } }

local function models()
  local surface = ld.chebyshev.approximate(function(x, y) return m.tanh(x) * m.tanh(y) / 30 end, SQUARE)
  local line = ld.chebyshev.approximate(function(x) return 1.5 + m.sin(x) end, SQUARE[1])
  local mosfet = ld.pwl.published.nmos_refined
  return {
    published = mosfet,
    two_outputs = ld.pwl.new {
      a = { 1 / 3, -1e-7 / 7 },
      B = { { math.pi, 0 }, { 0, -1e-7 } },
      terms = { { alpha = { 1 / 7, -1 }, beta = -1.1, c = { -2 / 3, 1e-7 / 9 } } },
    },
    -- Terms that nearly cancel show whether every digit of the coefficients arrives.
    cancelling = ld.pwl.new {
      a = { 0 },
      B = { { 0 } },
      terms = {
        { alpha = { 1 }, beta = 1 / 3, c = { 1e4 / 3 } },
        { alpha = { 1 }, beta = 1 / 3 + 1e-4, c = { -1e4 / 3 } },
      },
    },
    steep = ld.chebyshev.approximate(function(x) return m.tanh(6 * x) end, SQUARE[1]):truncate { degree = 90 },
    surface = surface:truncate { degree = { 20, 12 } },
    rational = (line * line - 1) / line,
    operations = ld.formula(
      function(x, y)
        return m.where(x - 0.123, m.expm1(x), x ^ 3) + x ^ 2 - (y + 1) ^ 0.3 + m.log1p(y) * m.log(y + 1) / m.log10(
          y + 2
        ) - m.abs(x),
          m.atan2(x, 1.7 - y) + m.hypot(x, y) + m.min(x, y) * m.max(x, 0.3) + m.sign(x - 0.123) + m.asinh(-x) + 2 ^ x,
          1e5 * mosfet(y, x * x) + line(m.sin(y))
      end
    ),
  }
end

-- Asserts that an export gives the model's outputs over a grid, to a part of their range.
local function reproduces(model, tool, path, name, part)
  local x2, x1 = ld.grid(ld.linspace(0.5, 3, 3), ld.linspace(-1, 2, 7))
  local points = {}
  for k = 1, #x1 do
    points[k] = { table.unpack({ x1[k], x2[k] }, 1, model.inputs) }
  end
  local rows = tool.run({ { path = path, name = name, outputs = model.outputs, points = points } })[1]
  assert.is_nil(rows.failure)
  for o, expected in ipairs { model(table.unpack({ x1, x2 }, 1, model.inputs)) } do
    for k = 1, #points do
      near(expected[k], rows[k][o], 0, part * (expected:max() - expected:min()))
    end
  end
end

describe("an exported device", function()
  local hemt = ld.device.new {
    terminals = { "g", "d", "s" },
    current = { d = function(vgs, vds) return 0.03 * (1 + m.tanh(vgs)) * m.tanh(2 * vds) end },
    charge = { g = function(vgs, vds) return 0.3e-12 * m.exp(vgs) - 0.05e-12 * vds end },
    higher = { { d = function(vgs) return 1e-23 * vgs * vgs end }, { d = function(vgs) return 1e-34 * vgs end } },
    series = { g = 5, s = 2 },
    area = 2,
  }
  local joined = ld.device.new { -- a short puts both flows between the same nodes
    terminals = { "g", "d" },
    internal = { "x" },
    law = function(b)
      b.resistor("g", "x", 0)
      b.flow("g", "d", 1e-3 * b.voltage("g", "d") ^ 3)
      b.flow("x", "d", 2e-3 * m.tanh(b.voltage("x", "d")))
      b.resistor("g", "d", 200, { noiseless = true })
    end,
  }
  local function bench(device, scale)
    local around = ("title\nVg i 0 %g ac 1\nRg i g 50\nVd v 0 %g\nRd v d 100\n"):format(0.85 * scale, 2.5 * scale)
    local c, pins, nodes = ld.spice.read(around), {}, {}
    for k, terminal in ipairs(device.terminals) do
      pins[k] = ({ g = "g", d = "d", c = "d", b = device.terminals[1] == "c" and "g" })[terminal] or "0"
      nodes[terminal] = pins[k]
    end
    c:device("X1", device, nodes)
    return c, around .. (".options reltol=1e-10 vntol=1e-13\nX1 %s dut\n.include "):format(table.concat(pins, " "))
  end
  local function noise_of(c)
    return select(2, support.quietly(function() return c:noise { output = "d", hz = { 1e3, 3e9 } } end)).density
  end
  for name, case in pairs {
    hemt = { hemt, 1 },
    joined = { joined, 1 },
    correlated = { hemt:with_noise { gate_kelvin = 300, drain_kelvin = 2500, ri = 3 }, 1, has_sources = true },
    mirrored = { hemt:mirror(), -1 },
    fitted = { ld.device.new { terminals = { "g", "d", "s" }, current = { d = ld.pwl.published.nmos_refined } }, 2 },
    bipolar = {
      ld.device.npn { is = 1e-15, vaf = 50, rb = 20, cje = 1e-12, cjc = 0.2e-12, tf = 2e-11, kf = 1e-12 },
      0.9,
      has_sources = true,
    },
    mosfet = {
      ld.device.pmos { vto = -0.5, kp = 1e-4, tox = 1e-8, w = 1e-4, l = 1e-6, rd = 5 },
      -1.5,
      has_sources = true,
    },
  } do
    it("behaves the same in ngspice: " .. name, function()
      if not ngspice.present then return pending "ngspice is not installed" end
      local path, c, netlist = support.temporary "dut.sub", bench(table.unpack(case))
      local written = support.quietly(function() ld.save(path, case[1]) end)
      netlist = netlist .. path
      near(c:dc():v "d", ngspice.run(netlist, "op", { "v(d)" })[1][2], 1e-9)
      local row = ngspice.run(netlist, "ac lin 1 3e9 3e9", { "v(d)" })[1]
      near(c:ac("Vg", { 3e9 }):v("d")[1], ld.complex(row[2], row[3]), 1e-8)
      if case.has_sources then return assert.matches("the noise of a device's resistors alone", written, 1, true) end
      row = ngspice.run(netlist, "noise v(d) Vg lin 2 1e3 3e9\nsetplot noise1", { "onoise_spectrum" })[1]
      near(noise_of(c)[1], row[2] ^ 2, 1e-5)
    end)

    it("behaves the same in Verilog-A, with its noise: " .. name, function()
      local path, c = support.temporary "dut.va", bench(table.unpack(case))
      assert.equal("", (support.quietly(function() ld.save(path, case[1]) end)))
      local again = bench(ld.device.veriloga(path), case[2])
      near(c:dc():v "d", again:dc():v "d", 1e-9)
      near(noise_of(c), noise_of(again), 1e-8)
    end)
  end

  it("keeps its terminals' names as text, and is not for C", function()
    local odd = ld.device.new { terminals = { "=a`\n.end", "gnd" }, current = function(v) return v / 8 end }
    ld.save(support.temporary "odd.sub", odd)
    assert.matches("^[^`]*\n.subckt odd n_1 n_2\n", support.contents(support.temporary "odd.sub"))
    fails(function() ld.save(support.temporary "odd.c", odd) end, "C holds a model")
  end)

  it("has its flows in Verilog-A", function()
    ld.save(support.temporary "hemt.va", hemt)
    local text = support.contents(support.temporary "hemt.va")
    assert.matches("module hemt(g, d, s);", text, 1, true)
    assert.matches(
      "V%((d_%d_3)%) <%+ ddt%(t_%d+%)%*1e20;\n *V%(d_%d_2%) <%+ ddt%(t_%d+ %+ V%(%1%)%*1e%-20%)%*1e10;",
      text
    )
    assert.matches("V(b_1) <+ 2.5*I(b_1);", text, 1, true)
  end)
end)

describe("an exported model", function()
  for name, model in pairs(models()) do
    for _, tool in ipairs(tools) do
      it(("is the same in %s: %s"):format(tool.name, name), function()
        if not tool.present then return pending(tool.name .. " is not installed") end
        local path = support.temporary(name .. tool.extension)
        ld.save(path, model)
        reproduces(model, tool, path, name, tool.extension == ".sub" and 1e-9 or 1e-10)
      end)
    end
  end

  it("keeps names and notes as text", function()
    local text = '=`x` "y\' */ \\\n#error ??/\n.control\nshell false\n`include "z"\\'
    local model = ld.pwl.new { a = { 1 }, B = { { 2 } }, source = text }
    for _, tool in ipairs(tools) do
      local path = support.temporary("odd" .. tool.extension)
      ld.save(path, model, { name = "=a`b\"\n'" })
      if tool.present then reproduces(model, tool, path, "model__a_b___", 1e-15) end
    end
    assert.matches(
      '^[^`]*`include "disciplines.vams"\n\nmodule model__a_b___%(x1, y1%);',
      support.contents(support.temporary "odd.va")
    )
  end)

  it("is renamed where its language has taken the name", function()
    local model, sources = ld.formula(function(x) return 2 * x end), {}
    local function saved(name)
      ld.save(support.temporary(name), model)
      return support.contents(support.temporary(name))
    end
    for name in ("exp remainder fma atan2 sinf erfcl isnan M_PI typedef namespace printf index y1"):gmatch "%S+" do
      sources[#sources + 1] = saved(name .. ".c")
      assert.matches(("double %s_model(double x1)"):format(name), sources[#sources], 1, true)
    end
    local all = support.quote(support.temporary("all.c", table.concat(sources)))
    assert.same({ "", true }, { support.shell("cc -Wall -Werror -fsyntax-only " .. all) })
    for name in ("domain string discipline electrical limexp V"):gmatch "%S+" do
      assert.matches(("module %s_model("):format(name), saved(name .. ".va"), 1, true)
    end
    assert.matches("double current(", saved "current.c", 1, true)
    assert.matches("module fma(", saved "fma.va", 1, true)
  end)

  it("needs memory only in proportion to its text", function()
    local path, sum = support.temporary "sum.sub", 0
    local model = ld.formula(function(x)
      local y = 0
      for k = 1, 3000 do
        y = y + m.sin(k * x)
        sum = sum + math.sin(k * 0.5)
      end
      return y
    end)
    collectgarbage "stop"
    local before = collectgarbage "count"
    ld.save(path, model)
    local kibibytes = collectgarbage "count" - before
    collectgarbage "restart"
    assert(kibibytes < 60000, kibibytes) -- with no collection at all; the partial sums alone would be 90,000
    if not ngspice.present then return end
    near(sum, ngspice.run(("t\n.include %s\nV1 x 0 0.5\nX1 x y sum"):format(path), "op", { "v(y)" })[1][2], 1e-7)
  end)

  it("does not repeat what both branches need, in Verilog-A", function()
    ld.save(
      support.temporary "chain.va",
      ld.formula(function(x, y)
        for k = 1, 60 do
          x = m.where(y - k, m.sin(x), m.sqrt(x))
        end
        return x
      end)
    )
    assert.equal(60, select(2, support.contents(support.temporary "chain.va"):gsub("sqrt", "")))
  end)

  it("must be a model or a device, of a sane size", function()
    fails(function() ld.save(support.temporary "t.va", { 1 }) end, "only a model or a device")
    local doubling = ld.formula(function(x)
      for _ = 1, 60 do
        x = m.sin(x) + m.cos(x)
      end
      return x
    end)
    fails(function() ld.save(support.temporary "t.sub", doubling) end, "too long for a SPICE expression")
  end)
end)
