-- Operating points that are easy to get wrong. The values are ngspice's, or closed forms.
local ld = require "luadyne"
local support = require "spec.support"
local near, quietly, m = support.near, support.quietly, ld.math

describe("circuit:dc", function()
  it("takes the physical root of a bias servo", function()
    local c = ld.spice.read [[servo
Vsup sup 0 5
Rcol sup col 500
Vref ref 0 2.5
Gloop 0 out col ref 1
Q1 col out 0 small
.model small npn(is=2e-16 bf=120 vaf=50)]]
    near(0.7970633, c:dc():v "out", 1e-5)
  end)

  it("takes the gentler of two roots of a current servo", function()
    local c = ld.spice.read [[The base takes 1000 times the collector's shortfall from 10 mA
Vce supply 0 3
Vsense supply c 0
Iset 0 c 10m
Floop 0 b Vsense -1000
Q1 c b 0 q
.model q npn(is=5e-16 bf=100 br=40 rb=1.5 re=0.5 rc=2.7 ikf=0.2 ikr=0.1)]]
    near(0.01, c:dc():i("Q1", "c"), 1e-4)
  end)

  it("climbs far up a junction that positive feedback drives", function()
    local c = ld.spice.read [[An ideal amplifier latches against its clamp
Vcc vcc 0 2.4
Vin source 0 5
Rin source in 23k
E1 a 0 in 0 4e5
R1 a out 450
D1 out vcc d
D2 0 out d
Rf out in 28k
.model d d(is=4e-7 n=1.4 ikf=1.3)]]
    local op = c:dc()
    near(op:i "R1", op:i "D1" - op:i "D2" + op:i "Rf", 1e-9)
    assert.is_true(op:v "out" > 3)
  end)

  it("warns of a root that only gmin holds up", function()
    local c = ld.spice.read "backwards\nI1 a 0 1m\nD1 a 0 d\n.model d d(is=1e-14)"
    assert.matches("gmin", (quietly(function() return c:dc() end)))
  end)

  it("converges on a diode with high injection", function()
    local c = ld.spice.read "knee\nVin in 0 15\nR1 in out 10\nD1 out 0 d\n.model d d(is=8p n=1.1 rs=0.08 ikf=1.5m)"
    near(1.04267, c:dc():v "out", 1e-5)
  end)

  it("is not held back by an exponential in a branch that is not taken", function()
    local c = ld.circuit()
    c:vsource("V1", "in", 0, 1e-3)
    c:resistor("R1", "in", "a", 50)
    local function law(v) return 1e-3 * v + m.where(v, 0, -1e-6 * m.exp(4 / v)) end
    c:device("D1", ld.device.new { terminals = { "a", "k" }, current = law }, { a = "a", k = 0 })
    near(1e-3 / 1.05, c:dc():v "a", 1e-9)
  end)

  it("settles for the noise of a law whose terms cancel", function()
    local function law(v) return (1e3 * m.sin(v) + 1e-6 * v * v) - 1e3 * m.cos(math.pi / 2 - v) end
    local c, noisy = ld.circuit(), ld.device.new { terminals = { "p", "n" }, current = { p = law } }
    for k = 1, 20 do -- one alone might land on a root by chance
      local v = 1 + k / 20
      c:isource("I" .. k, 0, k, 1e-6 * (v + v * v))
      c:resistor("R" .. k, k, 0, 1e6)
      c:device("D" .. k, noisy, { p = k, n = 0 })
    end
    near(1.5, c:dc():v(10), 1e-5)
  end)

  it("keeps the leak of a table that also clamps", function()
    local c = ld.spice.read "clamp\nV1 a 0 5\nG1 a 0 table { v(a) } = (-0.2m,-1) (-0.1m,-1m) (0,0) (10,1n)"
    near(-0.5e-9, c:dc():i "V1", 1e-12)
  end)

  it("starts from .ic or .nodeset", function()
    local netlist = support.contents "spec/data/steady/metastable_schmitt.cir"
    near(3.3, ld.spice.read(netlist):dc():v "out", 1e-6)
    near(0, ld.spice.read((netlist:gsub("%.ic v%(out%)=3.3", ".nodeset v(out)=0"))):dc():v "out", 0, 1e-6)
  end)

  it("takes a pulse or a wave at its first value", function()
    local c = ld.circuit()
    c:vsource("V1", "a", 0, { pulse = { low = 1, high = 3, width = 1e-9, period = 2e-9, delay = 1e-10 } })
    c:vsource("V2", "b", 0, { wave = { time = { 0, 1 }, value = { 2, 5 } } })
    near({ 1, 2 }, { c:dc():v "a", c:dc():v "b" }, 1e-12)
  end)
end)

describe("circuit:balance", function()
  it("solves a macromodel whose diodes steer a current", function()
    local c = ld.spice.read [[PIN macromodel
Vrf src 0 SIN(0 1 1e9)
Rsrc src out 50
Rload out 0 50
Gsense 0 steer out 0 0.8
Dback 0 steer ideal
Vfwd steer fw 0
Dfwd fw 0 ideal
Hcopy half 0 Vfwd 1
Vlaw half law 0
Dlaw law 0 shape
Fq 0 q Vlaw 5k
Rq q 0 1
Bmod out 0 I=0.2*v(out)*v(q)
.model ideal d(is=1e-14)
.model shape d(is=5p n=1.6)]]
    local v = c:balance({ watch = { out = { 0, 1e9, 2e9 } } }):v "out"
    near({ -0.000119586, 0.499772, 0.000196864 }, { v:hz(0).re, v:hz(1e9):abs(), v:hz(2e9):abs() }, 0.0116)
    near(0.499772, select(2, quietly(function() return c:balance() end)):v("out"):hz(1e9):abs(), 1e-3)
  end)
end)
