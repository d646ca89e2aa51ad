local modules = require "spec.support.veriloga"
local mutate = require "spec.support.mutate"
local support = require "spec.support"
local near, fails, read, device, current = support.near, support.fails, modules.read, modules.device, modules.current

local function refuses(body, declarations, ...)
  fails(function() device(body, declarations) end, ...)
end

describe("Verilog-A's expressions", function()
  -- Each is worked out with v = 2.5 as a constant, and as a voltage.
  for text, expected in pairs {
    ["1 + 2 * 3 - -v"] = 9.5,
    ["2 ** 3 ** 2 + -v ** 2"] = 70.25,
    ["7 / 2 + -7 / 2 + 7 / 2.0 + 2 ** -1"] = 3.5,
    ["(v > 2) / 2 + (v > 2) * 49 / 49 + (v > 2) / 2.0"] = 1.5,
    ["v % 1 + -v % 2 + -7 % 4"] = -3,
    ["1k + 2m + 3_000u + .5 + 1. + 1e-1 + 1M"] = 1001001.605,
    ["(v >= 2.5) + 2 * (v <= 2.5) + 4 * (v == 2.5) + 8 * (v != 2.5) + 16 * (v < 2.5) + 32 * !v"] = 7,
    ["v < 0 && ln(-v) > 1 || v > 2"] = 1,
    ["v < 0 ? sqrt(-v) : v < 2 ? 1 : 4"] = 4,
    ["floor(v) + 10 * ceil(v) + 100 * floor(-v)"] = -268,
    ["log(40 * v) + ln(limexp(v)) + hypot(v, 6) + $sqrt(10 * v)"] = 16,
    ["min(v, 1) + max(3, 4) / 3 + abs(-v) + pow(v, 2) + atan2(v, v) * 4 / `M_PI"] = 11.75,
    ["(12 & 10) + (1 << 4) + (5 ^ 1) + (4 | 1) + ~0"] = 32,
    ['$limit(v, "pnjlim", 1, 1) * $mfactor + $simparam("other", 3) + $simparam("tnom")'] = 32.5,
    ["$vt(2 * $temperature) / $vt + $temperature"] = 302.15,
  } do
    it("give " .. text, function()
      for _, start in ipairs { "v = 2.5;", "" } do
        near(
          expected,
          current(device(("%s I(p, n) <+ %s;"):format(start, text), '`include "constants.vams"'), 2.5),
          1e-14
        )
      end
    end)
  end

  it("round half away from zero on assignment to an integer", function()
    local rounding = device "k = v; y = k; I(p, n) <+ k / 2 + y / 20;"
    near({ 1.15, -1.15, 1.1 }, { current(rounding, 2.5), current(rounding, -2.5), current(rounding, 2.4) }, 1e-14)
  end)
end)

describe("Verilog-A's statements", function()
  it("branch on a voltage", function()
    local steps = device [[
      y = 7; z = 0;
      if (v > 1) begin : named real y; y = 100; z = y * v; end else if (v > 0) y = 8; else z = ln(-v);
      case (floor(v)) 2, 3: z = z + 1000; default: ; -1: z = z - 1000; endcase
      I(p, n) <+ y + z;]]
    for volts, expected in pairs { [1.5] = 157, [2.5] = 1257, [0.5] = 8, [-1] = -993, [-2] = 7 + math.log(2) } do
      near(expected, current(steps, volts), 1e-14)
    end
  end)

  it("loop on parameters, over arrays", function()
    local declarations = "parameter real c[0:2] = '{1, 2, 3}; real power[3:1];"
    local body = [[
      y = 1; z = 0;
      for (k = 0; k < 3; k = k + 1) begin y = y * v; power[k + 1] = y; z = z + c[k] * power[k + 1]; end
      repeat (2) z = 2 * z;
      I(p, n) <+ z;]]
    near(4 * (2 + 8 + 24), current(device(body, declarations), 2), 1e-15)
    near(4 * 8, current(device(body, declarations, { c = { 0, 0, 1 } }), 2), 1e-15)
  end)

  it("call functions with output arguments, declared anywhere", function()
    local split = read [[
      module m(inout electrical p, n);
        real high, low, count;
        analog begin
          high = 0; low = 0; count = 0;
          if (V(p, n) > 0) low = halves(V(p, n), high, count) / 2; else count = 50;
          I(p, n) <+ high + low + count;
        end
        analog function integer halves;
          input x; output rest; inout calls; real x, rest, calls;
          begin halves = floor(x); rest = x - halves; calls = calls + 10; end
        endfunction
      endmodule]]
    near({ 0.25 + 1 + 10, 50 }, { current(split, 3.25), current(split, -1) }, 1e-15)
  end)

  it("stop or warn only where parameters lead", function()
    local body = [[
      if (v > 5) $error("too high");
      if (r > 10) $warning("%m has r = %g", r);
      if (r > 100) begin $strobe("r is %d", r); $finish(0); end
      @(initial_step) y = 1 / r;
      @(final_step) $fclose(k);
      I(p, n) <+ v * y;]]
    local written, warned = support.quietly(function() return device(body, "parameter r = 1.0;", { r = 20 }) end)
    assert.same({ "m: m has r = 20" }, warned.warnings)
    assert.matches("r = 20", written)
    near(0.3, current(warned, 6), 1e-15)
    fails(function()
      support.quietly(function() device(body, "parameter r = 1.0;", { r = 200 }) end)
    end, "(text):5:", "r is 200")
  end)

  it("have a real choice where either arm is real", function()
    local declarations = "parameter real r = 2; parameter i = 2, u = 2.0;"
    for _, other in ipairs { "0.5", "r", "u", "-v", "exp(1)", "max(1, r)" } do
      near(1.5, current(device(("I(p, n) <+ (1 ? 3 : %s) / 2;"):format(other), declarations), 1), 0)
    end
    for _, other in ipairs { "2", "i", "-k", "abs(i)", "v > 0.5", "$param_given(r)" } do
      near(1, current(device(("I(p, n) <+ (1 ? 3 : %s) / 2;"):format(other), declarations), 1), 0)
    end
  end)

  it("warn of a variable that would remember an earlier time", function()
    local body = "@(initial_step) k = 1; if (v > 1) k = 0; else if (v < -1) k = 1; I(p, n) <+ k;"
    local written, latch = support.quietly(function() return device(body) end)
    assert.matches("'k' is not set", written)
    near(1, current(latch, 0), 0)
    assert.same({}, device("if (v > 1) y = v; if (2 * v > 3) I(p, n) <+ y;").warnings)
  end)

  for body, fault in pairs {
    ["I(p, n) <+ v - y; y = v;"] = "'y' is read before it is set",
    ["y = max(y, v); I(p, n) <+ y;"] = "'y' is read before it is set",
    ["@(initial_step) k = 5; k = k + 1; I(p, n) <+ k * v;"] = "'k' is read before it is set",
    ["I(p, n) <+ y * v; y = 1m;"] = "'y' is read before it is set",
    ["I(p, n) <+ a[1]; a[1] = a[0]; a[0] = v;"] = "'a' is read before it is set",
    ["if (v > 0) y = v; else I(p, n) <+ y;"] = "'y' is read before it is set",
    ["I(p, n) <+ k * v; @(cross(v, 1)) k = 1;"] = "'k' is read before it is set",
    ["if (v > 12.001) k = 1; else if (v < 12) k = 0; I(p, n) <+ k;"] = "'k' is not set",
    ["if (V(p) > V(n) + 1u) k = 1; if (V(p) < V(n) - 1u) k = 0; I(p, n) <+ k;"] = "'k' is not set",
    ["z = v; while (z > 1) begin z = z / 2; y = z; end I(p, n) <+ y;"] = "'y' is not set",
    ["k = 0; @(initial_step) k = 1; if (k) V(p, n) <+ 1;"] = "'k' has another value after the initial step",
    ['if (analysis("noise")) y = 0; else y = 1; I(p, n) <+ y * v;'] = "serves every analysis",
    ['if (!analysis("noise")) I(p, n) <+ v;'] = "serves every analysis",
    ['I(p, n) <+ v; if (analysis("noise")) I(p, n) <+ white_noise(1e-20);'] = false,
    ["z = 2; I(p, n) <+ z; @(initial_step) begin z = 3; y = z; end I(p, n) <+ y;"] = false,
    ["I(p, n) <+ v + y;"] = false,
    ["if (0) y = 1; I(p, n) <+ v + y;"] = false,
    ["y = 1; I(p, n) <+ v * y; y = 2;"] = false,
    ["@(initial_step) y = 2; I(p, n) <+ v * y;"] = false,
    ["z = v; while (z > 1) begin z = z / 2; y = z; end if (v > 2) I(p, n) <+ y;"] = false,
  } do
    it((fault and "draw a warning in " or "draw no warning in ") .. body, function()
      local _, made = support.quietly(function() return device(body, "real a[0:1];") end)
      assert.equal(fault and 1 or 0, #made.warnings)
      if fault then assert.matches(fault, made.warnings[1], 1, true) end
    end)
  end

  it(
    "pass over what reaches no contribution",
    function()
      near(
        2,
        current(device 'I(p, n) <+ v; y = $abstime + I(<p>); if (analysis("static")) $strobe("%g", y);', 2),
        1e-15
      )
    end
  )

  for body, message in pairs {
    ["I(p, n) <+ absdelay(v, 1n);"] = "absdelay",
    ["I(p, n) <+ laplace_nd(v, {1}, {1, 1});"] = "laplace_nd",
    ["I(p, n) <+ $abstime;"] = "$abstime",
    ['I(p, n) <+ analysis("tran");'] = "analysis('tran')",
    ["@(cross(v, 1)) y = 1; I(p, n) <+ y;"] = "@(cross)",
    ["@(initial_step) y = v; I(p, n) <+ y;"] = "initial step",
    ['$system("touch x");'] = "$system",
    ['k = $fopen("x"); $fdisplay(k, "x");'] = "$fopen",
    ["V(p) : V(n) == 0;"] = "indirect",
    ["I(p, n) <+ w;"] = "'w' is not declared",
    ["I(p, n) <+ 1 / k;"] = "zero",
    ["I(p, n) <+ Temp(p);"] = "discipline",
    ["I(p, n) <+ 1x;"] = "'1x'",
    ["I(p, n) <+ v /* open"] = "no end",
    ["while (1) y = y + 1; I(p, n) <+ y;"] = "never end",
    ["while (v > 1) begin v = v / 2; I(p, n) <+ 1; end"] = "inside a loop",
    ["I(p, n) <+ " .. ("("):rep(150000) .. "v;"] = "nested too deeply",
  } do
    it("refuse " .. body:sub(1, 50), function() refuses(body, nil, "(text):3:", message) end)
  end

  it("refuse instances and recursion", function()
    refuses("", "resistor #(.r(1)) r1(p, n);", "(text):1:", "instance of 'resistor'")
    refuses("I(p, n) <+ f(v);", "analog function f; input a; f = f(a); endfunction", "calls itself")
  end)
end)

describe("Verilog-A's parameters", function()
  local declarations = [[parameter real R = 1 from (0:inf) exclude [5:6), G = 1 / R; aliasparam res = R;
    parameter integer sign = 1 from [-1:1] exclude 0; parameter string mode = "a" from '{"a", "b"};]]
  local function made(parameters)
    return device('I(p, n) <+ sign * G * v * (mode == "b" ? 10 : 1) + $param_given(R);', declarations, parameters)
  end

  it("have defaults, aliases and any letter case", function()
    near(
      { 2, 1.5, -20 },
      { current(made(), 2), current(made { RES = 4 }, 2), current(made { sign = -1.0, mode = "b" }, 2) },
      1e-15
    )
    assert.same({ R = 6 }, made({ r = 6 }).parameters)
    local first = made { r = 3 }
    assert.equal(first, made { res = 3 })
  end)

  it("keep to their ranges", function()
    fails(function() made { r = 0 } end, "(text):1:", "R must be in (0:inf), got 0")
    fails(function() made { r = 5 } end, "excludes [5:6)")
    fails(function() made { sign = 0 } end, "(text):2:", "excludes 0")
    fails(function() made { mode = "c" } end, "'a', 'b'")
    fails(function() made { r = "big" } end, "constant number")
    fails(function() made { r = 0 / 0 } end, "NaN")
    fails(function() made { r = 1, res = 2 } end, "twice")
    fails(function() made { sing = 1 } end, "did you mean 'sign'")
  end)
end)

describe("Verilog-A's preprocessor", function()
  local text = [[
`include "disciplines.vams"
`include "parts.inc"
`define SCALE(x, by) ((x) * \
   (by)) // a comment
`ifndef GAIN
  `define GAIN 2
`endif
`ifdef NOTHING it's no "Verilog `ifdef GAIN `else `endif
`elsif GAIN
  module m(p, n); `PORTS
    (* units = "*)", desc = "gain" *) parameter real g = `GAIN;
    analog I(p, n) <+ `SCALE(`SCALE(V(p, n), max(1, g)), `HALF);
  endmodule
`else nor is this
`endif
module other(a); analog I(a) <+ V(a); endmodule]]

  it("includes, chooses and expands", function()
    support.temporary("parts.inc", "`define PORTS electrical p, n;\n`define HALF 0.5\n")
    local path = support.temporary("main.va", text)
    near(3, current(read(path, nil, { module = "M" }), 3), 1e-15)
    near(12, current(read(path, nil, { module = "m", define = { GAIN = 4, HALF = "(2 - 1)" } }), 3), 1e-15)
    near(3, current(read(text, nil, { module = "m", include = path:match "^(.*)/" }), 3), 1e-15)
    fails(function() read(path) end, "m, other")
    fails(function() read(text) end, "(text):2:", "parts.inc")
    support.temporary("parts.inc", "`define PORTS\n`define HALF 5\n")
    near(30, current(read(path, nil, { module = "m" }), 3), 1e-15)
    support.temporary("parts.inc", "\n\n`PORTS")
    fails(function() read(path) end, "parts.inc:3:", "`PORTS")
  end)

  it("lets the physical constants be set", function()
    local options = { define = { P_K = 2.0, P_Q = 4 }, temp = 26.85 }
    near(152, current(device("I(p, n) <+ $vt + `P_K;", '`include "constants.h"', nil, options), 0), 1e-14)
  end)

  it("has limits", function()
    local doubling = { "`define A0 x x x x x x x x x x x x x x x x x x x x x x x x x x x x x x x x" }
    for k = 1, 40 do
      doubling[k + 1] = ("`define A%d `A%d `A%d"):format(k, k - 1, k - 1)
    end
    fails(function() read(table.concat(doubling, "\n") .. "\n`A40") end, "(text):42:", "limited to")
    fails(function() read "`define A `A\n`A" end, "(text):2:", "nested over")
    fails(function() read(support.temporary("self.va", '`include "self.va"')) end, "self.va:1:", "nested over")
  end)
end)

describe("a library of Verilog-A files", function()
  it("finds modules by name in folders, and prefers a file that is named", function()
    local folder = support.temporary "library"
    support.shell(("mkdir -p %s/deeper"):format(folder))
    local function write(name, gain)
      return support.temporary(
        name,
        ("// module absent(a);\nmodule Gain (p, n); parameter G = %d; analog I(p, n) <+ G; endmodule"):format(gain)
      )
    end
    write("library/deeper/one.va", 1)
    local Library = require "luadyne.format.veriloga.library"
    local library = Library.new { folder }
    assert.same({ "Gain" }, library:names())
    assert.is_nil(library:find "absent")
    assert.equal("G", library:find("GAIN"):parameter "g")
    near(1, current(library:find("gain"):device(), 0), 0)
    near(2, current(Library.new({ folder, write("two.va", 2) }):find("gain"):device(), 0), 0)
  end)
end)

describe("the Verilog-A reader", function()
  it("answers any damaged module with a device, or with a file and a line", function()
    local text = support.contents "spec/data/every_feature.va"
    read(text)
    local opened, refused = mutate.fuzz { text = text, name = "fuzzed.va", runs = 400, read = read }
    assert.is_true(opened > 20 and refused > 100)
  end)
end)
