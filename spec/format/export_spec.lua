local ld = require "luadyne"
local ngspice = require "spec.support.ngspice"
local support = require "spec.support"

local fails, near, quote = support.fails, support.near, support.quote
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

-- Asserts that rows of outputs, at the points of a grid, are the model's to a part of their range.
local function reproduces(model, rows, first, part)
  local x2, x1 = ld.grid(ld.linspace(0.5, 3, 11), ld.linspace(-1, 2, 25))
  assert.equal(#x1, #rows)
  for o, expected in ipairs { model(table.unpack({ x1, x2 }, 1, model.inputs)) } do
    local allowed = part * (expected:max() - expected:min())
    for k, row in ipairs(rows) do
      near(expected[k], row[first + o - 1], 0, allowed)
    end
  end
end

local function compiled(path, model, name)
  local arguments = model.inputs == 1 and "x1" or "x1, x2"
  local call = model.outputs == 1 and "y[0] = %s(%s);" or "%s(%s, y);"
  local main = support.temporary(
    "main.c",
    ([[
    #include <stdio.h>
    #include "%s"
    int main(void) {
      for (double x2 = 0.5; x2 <= 3; x2 += 0.25)
        for (double x1 = -1, y[3]; x1 <= 2; x1 += 0.125) {
          %s
          for (int o = 0; o < %d; o++) printf("%%.17g ", y[o]);
          puts("");
        }
    }]]):format(path, call:format(name, arguments), model.outputs)
  )
  local program = quote(support.temporary "main")
  local output, ok =
    support.shell(("cc -std=c99 -Wall -Wextra -Werror %s -o %s -lm && %s"):format(quote(main), program, program))
  assert(ok, output)
  local rows = {}
  for line in output:gmatch "[^\n]+" do
    rows[#rows + 1] = load("return { " .. line:gsub(" ", ",") .. " }")()
  end
  return rows
end

local function simulated(path, model, name)
  local pins, vectors = model.inputs == 1 and "a" or "a b", {}
  for o = 1, model.outputs do
    pins, vectors[o] = pins .. " o" .. o, ("v(o%d)"):format(o)
  end
  local netlist = ("title\n.options reltol=1e-10 vntol=1e-20\n.include %s\nVa a 0 0\nVb b 0 1\nX1 %s %s"):format(
    path,
    pins,
    name
  )
  return ngspice.run(netlist, "dc Va -1 2 0.125 Vb 0.5 3 0.25", vectors)
end

-- Runs a module's assignments and contributions as Lua, whose arithmetic is the same.
local function interpreted(path)
  local code = support.contents(path):match("analog begin(.*)end\nendmodule"):gsub("V%((y%d)%) <%+", "%1 =")
  code = code:gsub("%? ([^:]*) :", "and %1 or")
  local names = setmetatable({ ln = m.log, log = m.log10, V = function(value) return value end }, { __index = m })
  local run, rows = assert(load(code .. " return { y1, y2, y3 }", "module", "t", names)), {}
  for x2 = 0.5, 3, 0.25 do
    for x1 = -1, 2, 0.125 do
      names.x1, names.x2 = x1, x2
      rows[#rows + 1] = run()
    end
  end
  return rows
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
  for name, case in pairs {
    hemt = { hemt, 1 },
    mirrored = { hemt:mirror(), -1 },
    fitted = { ld.device.new { terminals = { "g", "d", "s" }, current = { d = ld.pwl.published.nmos_refined } }, 2 },
    bipolar = { ld.device.npn { is = 1e-15, vaf = 50, rb = 20, cje = 1e-12, cjc = 0.2e-12, tf = 2e-11 }, 0.9 },
    mosfet = { ld.device.pmos { vto = -0.5, kp = 1e-4, tox = 1e-8, w = 1e-4, l = 1e-6, rd = 5 }, -1.5 },
  } do
    it("behaves the same in ngspice: " .. name, function()
      if not ngspice.present then return pending "ngspice is not installed" end
      local device, scale = table.unpack(case)
      local path, pins, nodes = support.temporary "dut.sub", {}, {}
      for k, terminal in ipairs(device.terminals) do
        pins[k] = ({ g = "g", d = "d", c = "d", b = name == "bipolar" and "g" })[terminal] or "0"
        nodes[terminal] = pins[k]
      end
      ld.save(path, device)
      local around = ("title\nVg i 0 %g ac 1\nRg i g 50\nVd v 0 %g\nRd v d 100\n"):format(0.85 * scale, 2.5 * scale)
      local c = ld.spice.read(around)
      c:device("X1", device, nodes)
      local netlist = around
        .. (".options reltol=1e-10 vntol=1e-13\n.include %s\nX1 %s dut"):format(path, table.concat(pins, " "))
      near(c:dc():v "d", ngspice.run(netlist, "op", { "v(d)" })[1][2], 1e-9)
      local row = ngspice.run(netlist, "ac lin 1 3e9 3e9", { "v(d)" })[1]
      near(c:ac("Vg", { 3e9 }):v("d")[1], ld.complex(row[2], row[3]), 1e-8)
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
    local function saved(extension)
      ld.save(support.temporary(name .. extension), model)
      return support.temporary(name .. extension)
    end

    it("is the same in C: " .. name, function() reproduces(model, compiled(saved ".c", model, name), 1, 1e-10) end)

    it("is the same in Verilog-A: " .. name, function() reproduces(model, interpreted(saved ".va"), 1, 1e-10) end)

    it("is the same in ngspice: " .. name, function()
      if not ngspice.present then return pending "ngspice is not installed" end
      reproduces(model, simulated(saved ".sub", model, name), 2, 1e-9)
    end)
  end

  it("keeps names and notes as text", function()
    local text = '=`x` "y\' */ \\\n#error ??/\n.control\nshell false\n`include "z"\\'
    local model = ld.pwl.new { a = { 1 }, B = { { 2 } }, source = text }
    for _, extension in ipairs { "c", "sub", "va" } do
      ld.save(support.temporary("odd." .. extension), model, { name = "=a`b\"\n'" })
    end
    reproduces(model, compiled(support.temporary "odd.c", model, "model__a_b___"), 1, 1e-15)
    if ngspice.present then
      reproduces(model, simulated(support.temporary "odd.sub", model, "model__a_b___"), 2, 1e-15)
    end
    assert.matches(
      '^[^`]*`include "disciplines.vams"\n\nmodule model__a_b___%(x1, y1%);',
      support.contents(support.temporary "odd.va")
    )
    ld.save(support.temporary "exp.c", model)
    assert.matches("double exp_model(double x1)", support.contents(support.temporary "exp.c"), 1, true)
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
