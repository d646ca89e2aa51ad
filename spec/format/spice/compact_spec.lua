-- Netlists whose models are Verilog-A modules. Those here are small ones of our own, under the usual names.
local ld = require "luadyne"
local netlist = require "spec.support.netlist"
local support = require "spec.support"

local fails, near, read = support.fails, support.near, netlist.read

local HEADER = '`include "disciplines.vams"\n'

local RESISTOR = HEADER
  .. [[
module Warm_Resistor(p, n);
  inout p, n; electrical p, n;
  parameter real R = 1 from (0:inf), w = 1, l = 1;
  analog I(p, n) <+ V(p, n) * w / (R * l) * 300.15 / $temperature;
endmodule]]

-- A current that `type` turns, and a thermal pin that carries the power.
local TRANSISTOR = HEADER
  .. [[
module vbic_sketch(c, b, e, s, dt);
  inout c, b, e, s, dt; electrical c, b, e, s, dt;
  parameter integer type = 1; parameter real gm = 1, rth = 1;
  analog begin
    I(c, e) <+ type * gm * V(b, e);
    I(s, e) <+ 0 * V(s, e);
    I(dt) <+ V(dt) / rth - type * gm * V(b, e) * V(c, e);
  end
endmodule]]

describe("a netlist's compact models", function()
  local resistor, transistor = support.temporary("warm.va", RESISTOR), support.temporary("sketch.va", TRANSISTOR)

  local function voltage_of(cards, source) return read(cards, { veriloga = source }):dc():v "a" end

  it("are placed by N cards, and by Xyce's Y", function()
    local model = "I1 0 a 1\n.model m warm_resistor r=10 W=2\n"
    near(5, voltage_of(model .. "N1 a 0 m", resistor), 1e-12)
    near(10 * 3 / 4 / 2, voltage_of(model .. "N1 a 0 m w=4 L={1+2} m=2", { resistor }), 1e-12)
    near(5 * 310.15 / 300.15, voltage_of(model .. "Ywarm_resistor R1 a 0 m dtemp=10", resistor:match "^.*/"), 1e-12)
    netlist.warns(model .. "N1 a 0 m odd=1", "'odd=' is not understood", { veriloga = resistor })
    fails(function() voltage_of(model .. "N1 a 0 b m", resistor) end, "netlist:4: N1 has 3 nodes")
    fails(function() voltage_of(model .. "N1 a 0 m r=-1", resistor) end, "netlist:4: model 'm' (netlist:3)")
  end)

  it("are found through .hdl and pre_osdi", function()
    for _, pointer in ipairs { '.hdl "warm.va"', ".control\npre_osdi ../libs/warm.osdi\n.endc" } do
      local path = support.temporary("pointer.cir", "t\nI1 0 a 1\nN1 a 0 m\n.model m warm_resistor r=7\n" .. pointer)
      near(7, ld.spice.read(path):dc():v "a", 1e-12)
    end
  end)

  it("stand for a level, with a thermal pin or without", function()
    local bench = "Vc c 0 3\nVb b 0 2\n.model m %s level=9 gm=1m rth=100 vce_max=2\nQ1 c b 0 %s"
    local op = read(bench:format("npn", "0 a m 2"), { veriloga = transistor }):dc()
    near(-4e-3, op:i "Vc", 1e-12)
    near(0.6, op:v "a", 1e-12)
    near(2e-3, read(bench:format("pnp", "m"), { veriloga = transistor }):dc():i "Vc", 1e-12)
  end)

  it("have bins", function()
    local bins = ".model m.1 warm_resistor r=1 lmax=2\n.model m.2 warm_resistor r=10 lmin=2\nI1 0 a 1\n"
    near(30, voltage_of(bins .. "N1 a 0 m l=3 w=1", resistor), 1e-12)
    local c = read(bins .. "N1 a 0 m l=3 w=1", { veriloga = resistor })
    c:set("N1", { temp = 327.15 })
    c:set("N1", { l = 1.5 })
    near(3, c:dc():v "a", 1e-12)
  end)

  it("give a device for Lua", function()
    local device = ld.spice.model(".model m warm_resistor r=10", "m", { w = 2, veriloga = resistor })
    assert.same({ "p", "n" }, device.terminals)
  end)

  it("are named, with the option that supplies them, where they are missing", function()
    netlist.refuses("Q1 c b 0 0 heat m\n.model m npn level=4", "netlist:3: model 'm' is of level 4, VBIC", "`veriloga`")
    netlist.refuses("M1 d g 0 0 m\n.model m nmos level=8 version=3.3.0", "BSIM3", "`veriloga`")
    fails(function() read("N1 a 0 m\n.model m psp103va", { veriloga = resistor }) end, "'psp103va'", "Warm_Resistor")
    netlist.refuses("Q1 c b 0 0 heat m\n.model m npn", "at most 4 nodes")
  end)
end)
