local ld = require "luadyne"
local mutate = require "spec.support.mutate"
local netlists = require "spec.support.netlist"
local ngspice = require "spec.support.ngspice"
local support = require "spec.support"

local fails, near = support.fails, support.near
local read, refuses, agrees_with_ngspice = netlists.read, netlists.refuses, netlists.agrees_with_ngspice

local function value_of(expression) return read(("V1 a 0 {%s}\nR1 a 0 1"):format(expression)):dc():v "a" end

local LINEAR = [[
V1 in 0 DC 2 AC 1
i1 0 O1 1.5mA
R1 in o1 1.2K ; a comment
r2 o1 gnd
* between the parts of a card
+ 3.3kOhm $ another
L1 o1 o2 1uH ic=0
C1 o2 0 1p
Vs o2 x 0
R3 x 0 r=2k m=3 scale=1.5
E1 o3 0 o1 x 2
G1 0 o4 in o1 1m m=2
R4 o4 0 0.001MEG
F1 0 o5 Vs 3
R5 o5 0 1e3 tc1=0.01 tc2=1e-4
H1 o6 0 vs 500
T1 o6 0 o7 0 Z0=50 TD=1n
R6 o7 o8 10 sheet temp=80
R7 o8 0 sheet l=40u w=4u dtemp=5
.model sheet R(rsh=25 narrow=0.1u short=0.2u tc1=0.002 tnom=20)
E2 o9 0 POLY(2) o1 0 in o2 0.1 1 2 3 4 5 6 7 8 9
F2 0 o10 POLY(1) vs 1m 2 300
R8 o10 0 1k tce=0.5
E3 o11 0 value={v(o1)*v(in)}
G2 0 o12 cur='v(in,o1)/1k'
R9 o12 0 r={1k+100*v(in)}
E4 o13 0 TABLE {v(in)} = (0,0) (2.05,4) (3,4.5)
B1 0 o14 I=i(Vs)*2 tc1=0.01
R10 o14 0 1k
V2 o15 0 3mil acmag=1 acphase=90
R11 in o16 warm 2k
R12 o16 0 1k
.model warm R(tc1=0.01)
.temp 50
]]

local HIERARCHY = [[
.param base=1k gain={2*half} half='1.5'
.func par(a, b) {a*b/(a+b)}
.param twice(x)={2*x}
.global rail
Vr rail 0 {twice(gain)}
X1 o1 divider
X2 o2 divider params: top={par(base, 3k)}
X3 o3 leg m=4
.subckt leg p
R1 rail p 3k
I1 p 0 0.1m
.ends
Rl o3 0 base
X4 o4 outer gain={gain*2}
.subckt divider out top=1k bottom={2*top}
R1 rail out {top}
R2 out mid {bottom}
D1 mid 0 local
.model local D(is={1e-12*top/1k})
.ends divider
.subckt outer out gain=1
.subckt inner out
V1 out 0 {gain+offset}
.ends
.param offset=0.25
X1 out inner
.ends
.if (gain > 5)
V5 o5 0 1
.elseif (gain == 3)
V5 o5 0 2
.else
V5 o5 0 3
.endif
]]

local SEMICONDUCTORS = [[
.options temp=60 tnom=25 scale=1u
Vs s 0 5
Vg g 0 1.6
R1 s o1 1k
D1 o1 0 dd area=2 off
R2 s o2 1k
Rb s b 200k
Q1 o2 b 0 qn area=1.5
R3 o3 0 1k
Rp p 0 300k
Q2 o3 p s 0 qp m=2
R4 s o4 5k
M1 o4 g 0 0 mn W=10 L=2 ad=20 as=20 m=2
R5 o5 0 2k
M2 o5 g s s mp w=4 l=2 temp=0
R6 s o6 1k
J1 o6 0 0 jn 1.2
R7 s o7 200
Z1 o7 0 0 zn area=2
R8 o8 0 300
J2 o8 s s jp
.model dd D is=2n n 1.7 rs 3
.model qn NPN (IS=1f, BF=80, VA=50 kf=1e-16)
.model qp PNP(is=2f bf=40)
.model mn NMOS level=1 vto=0.7 kp=60u lambda=0.02
.model mp PMOS(vto=-0.8 kp=25u)
.model jn NJF(vto=-1.5 beta=1m)
.model jp PJF(vto=-1.5 beta=1m)
.model zn NMF(vto=-1 beta=3m alpha=2)
.model unused VDMOS nchan vto=4 odd={nothing}
]]

describe("ld.spice.read", function()
  it("reads numbers with suffixes and units", function()
    for text, value in pairs {
      ["1Meg"] = 1e6,
      ["1M"] = 1e-3,
      ["2mil"] = 50.8e-6,
      ["0.2pF"] = 0.2e-12,
      ["3F"] = 3e-15,
      ["1e3k"] = 1e6,
      ["10V"] = 10,
      ["2A"] = 2,
      ["-.5µ"] = -0.5e-6,
      ["+1.T"] = 1e12,
      ["1d2"] = 100,
    } do
      near(value, read("V1 a 0 " .. text .. "\nR1 a 0 1"):dc():v "a", 1e-15)
    end
  end)

  it("agrees with ngspice on linear and controlled elements", function() agrees_with_ngspice(LINEAR) end)
  it("agrees with ngspice on parameters and subcircuits", function() agrees_with_ngspice(HIERARCHY, 1e-6) end)
  it("agrees with ngspice on semiconductors", function() agrees_with_ngspice(SEMICONDUCTORS, 1e-5) end)

  it("agrees with ngspice on expressions", function()
    local shared = [[-x^2 y^3 x**-1 2^3^2 pow(y,3) pwr(y,3) 1+x*y-x/y x<y x>=x x==y x!=y x>0&&y>0 x<0||y<0 !x !(x-x)
      y?1:2 x<y?1:x>1?2:3 (x>1?(y>1?1:2):3) log(x) ln(x) log10(x) exp(y) sqrt(x) abs(y) sgn(y) min(x,y) max(x,y) sin(x)
      cos(x) tan(x) asin(y) acos(y) atan(x) sinh(x) cosh(x) tanh(x) asinh(x) acosh(x) atanh(y) ternary_fcn(y,1,2)]]
    local cards, count = { ".param x=1.5 y=-0.7\nVx x 0 1.5\nVy y 0 -0.7" }, 0
    local function add(format, expression)
      count = count + 1
      cards[#cards + 1] = format:format(count, count, expression)
    end
    for expression in (shared .. " 7%4 -7\\2 int(-2.7) nint(2.5) nint(3.5) floor(y) ceil(x) sqr(y)"):gmatch "%S+" do
      add("V%d o%d 0 {%s}", expression)
    end
    for expression in
      (shared .. " u(y) u(x-x) u2(x) uramp(x) pwl(x,0,0,1,2,3,3) pwl(y,0,0,1,2) le0(y) pi*e temper"):gmatch "%S+"
    do
      -- A solve starts at 0 V, where some of these have no value.
      local probed = expression:gsub("%f[%w]x%f[%W]", "max(v(x),1.1)"):gsub("%f[%w]y%f[%W]", "min(v(y),-0.1)")
      add("B%d o%d 0 V=%s", probed)
    end
    support.quietly(function() agrees_with_ngspice(table.concat(cards, "\n")) end) -- its odd powers draw warnings
  end)

  it("agrees with ngspice on reactive elements and ports", function()
    if not ngspice.present then return pending "ngspice is not installed" end
    local netlist = [[a title
      V2 b 0 dc 0 ac 1 portnum 2 z0 75
      V1 a 0 dc 1 ac 1 portnum 1 z0 50
      L4 a a1 8n m=2
      L1 a1 m 20n
      L2 n 0 30n tc1=0.01 temp=47
      L3 0 q 10n
      K1 L1 L2 0.4
      K2 L3 L2 -0.3
      R1 m 0 40
      R2 q 0 25
      C1 m n plate l=100u w=50u
      .model plate C(cj=1e-4 cjsw=1n)
      T1 n 0 r 0 zo=60 f=1G nl=0.1
      C2 r b 2p m=2
      C3 a b c='0.1p*(1+v(a))'
      C4 m b q='0.2p*v(m,b)^2'
    ]]
    local theirs = ngspice.run(netlist, "sp lin 3 1e9 2e9", { "s_1_1", "s_2_1", "s_2_2" })[1]
    local net = ld.spice.read(netlist):sparameters { 1e9 }
    for k, s in ipairs { net:s(1, 1), net:s(2, 1), net:s(2, 2) } do
      near(ld.complex(theirs[2 * k], theirs[2 * k + 1]), s[1], 1e-7)
    end
  end)

  it("takes SIN as a sine, with its delay and phase", function()
    local v = read("V1 a b DC 0.5 SIN(0.5 2 1Meg 0.1u 0 30) AC 1\nV2 b 0 sin 0 -1 2Meg\nR1 a 0 1")
      :balance({ harmonics = { 2 }, tones = { 1e6 } })
      :v "a"
    for _, t in ipairs { 0.2e-6, 0.73e-6 } do
      near(0.5 + 2 * math.sin(2e6 * math.pi * (t - 0.1e-6) + math.pi / 6) - math.sin(4e6 * math.pi * t), v(t), 1e-12)
    end
  end)

  it("uses a DC value beside SIN for the operating point, and the offset for the steady state", function()
    local c = read "I1 0 a DC 2 SIN(1 1 1k) m=3\nR1 a 0 1"
    near(6, c:dc():v "a", 1e-12)
    near(3, c:balance({ harmonics = { 1 } }):v("a"):hz(0), 1e-12)
  end)

  for name in support.shell("ls spec/data/circuits"):gmatch "(%S+)%.cir" do
    it("gives the reference phasors of " .. name, function()
      local reference = dofile(("spec/data/circuits/%s.lua"):format(name))
      local c = ld.spice.read(("spec/data/circuits/%s.cir"):format(name))
      local v = c:balance({ tones = reference.tones, harmonics = reference.harmonics, order = reference.order })
        :v(reference.node)
      for _, phasor in ipairs(reference.phasors) do
        near(ld.complex(phasor.re, phasor.im), v:hz(phasor.hz), 3e-3, 3 * phasor.error)
      end
    end)
  end

  it("takes m= on a subcircuit as copies in parallel", function()
    local cards = "I1 0 a 1\nX1 a s m=4\n.subckt s p\nV1 p q 0\nR1 q 0 1\nF1 p 0 V1 1\nB1 p 0 I=v(p)+i(V1)\n.ends"
    local written, c = support.quietly(function() return read(cards) end)
    near(1 / 16, c:dc():v "A", 1e-12)
    assert.matches("ngspice 39 does not match", written)
  end)

  it("names inner nodes and elements, and takes parameters from the caller", function()
    local op = read(HIERARCHY, { parameters = { HALF = 3 } }):dc()
    near(12, op:v "rail", 1e-12)
    near(12.25, op:v "o4", 1e-12)
    near(0, op:i "x4.X1.v1", 0, 1e-12)
    assert.is_true(op:v "X1.mid" > 0.4 and op:v "X1.mid" < 0.7)
    fails(function() read(HIERARCHY, { parameters = { hlaf = 3 } }) end, "did you mean 'half'")
  end)

  it("follows a chain of parameters of any length, in either order", function()
    local forward, backward = { ".param p0=1\nV1 a 0 {p5000}\nR1 a 0 1" }, { ".param p5000=1\nV1 a 0 {p0}\nR1 a 0 1" }
    for k = 1, 5000 do
      forward[k + 1] = (".param p%d={p%d+1}"):format(k, k - 1)
      backward[k + 1] = (".param p%d={p%d+1}"):format(k - 1, k)
    end
    near(5001, read(table.concat(forward, "\n")):dc():v "a", 0)
    near(5001, read(table.concat(backward, "\n")):dc():v "a", 0)
    refuses(table.concat(forward, "\n"):gsub("p0=1", "p0={p5000}"), "depends on itself")
  end)

  it("includes files and library sections, beside the file that names them", function()
    support.temporary("Corner Models.lib", ".lib slow\n.param r=2\n.endl\n.LIB Fast\n.inc more.inc\n.endl fast\n")
    support.temporary("more.inc", ".param r=3\r\n.end\r\n")
    local path =
      support.temporary("top.cir", '\u{FEFF}title\n.lib "Corner Models.lib" FAST\nI1 0 a 1\nR1 a 0 {r}\n.end\n')
    near(3, ld.spice.read(path):dc():v "a", 1e-12)
    support.temporary("more.inc", "\n.param r={1 +}\n")
    fails(function() ld.spice.read(path) end, "more.inc:2: cannot read")
  end)

  it("passes over analyses and control blocks, and runs nothing", function()
    local mark = support.temporary "mark"
    local cards =
      "V1 a 0 1\nR1 a 0 1\n.tran 1n 1u\n.print tran v(a)\n.control\nshell touch %s\n.endc\n*#shell touch %s\n.end"
    near(1, read(cards:format(mark, mark)):dc():v "a", 1e-12)
    assert.is_nil(io.open(mark))
    fails(function() value_of "os.exit(1)" end, "cannot read")
  end)

  it("warns of what it reads differently than its writer may have meant", function()
    for netlist, warning in pairs {
      ["R9 a 0 1k\nV1 a 0 1"] = "netlist:1: the first line is the title",
      ["t\nV1 a 0 1\n.end\nR1 a 0 1"] = "netlist:4: what follows .end is passed over",
      ["t\nV1 a 0 1\nR1 a 0 0"] = "netlist:3: a resistance of 0",
      ["t\nV1 a 0 1\nD1 a 0 dm\n.model dm d jtun=1p"] = "model 'dm' (netlist:4): not modelled in the diode",
      ["t\nR1 a 0 1k ac=2k"] = "netlist:2: 'ac=' is not understood",
      ["t\nD1 a 0 d\n.model d d(iss=1 is=1n odd)"] = "netlist:3: model 'd': not understood, and so left out: iss, odd",
      ["t\nX1 a s k=1\n.subckt s p j=1\n.ends"] = "netlist:2: 's' has no parameter 'k'",
      ["t\nV1 a 0 1\n.control\nalter v1 2\n.endc"] = "netlist:4: alter is passed over",
    } do
      local written, c = support.quietly(function() return ld.spice.read(netlist) end)
      assert.matches(warning, c.warnings[1], 1, true)
      assert.matches("luadyne: warning", written, 1, true)
    end
  end)

  it("refuses what it cannot honour, at its line", function()
    refuses("R1 a 0 1\nA1 a 0 gain", "netlist:3: the element 'A1'")
    refuses("B1 a 0 V=floor(v(b))", "netlist:2: only a constant")
    refuses("R1 a 0 4k7", "ambiguous")
    refuses("R1 a 0 1k 2k", "'2k' is not understood")
    refuses("R1 a 0", "R1 lacks a value")
    refuses("R1 a 0 1\nr1 a 0 2", "netlist:3:")
    refuses("R1 a 0 {1/0}", "value is inf")
    refuses("R1 a 0 {gian}\n.param gain=1", "did you mean 'gain'")
    refuses("R1 a 0 {a}\n.param a={b}\n.param b={a}", "netlist:4: parameter 'a' depends on itself")
    refuses("D1 a 0 q\n.model q npn", "does not suit")
    refuses("R1 a 0 1\nL1 a 0 1\nK1 L1 R1 0.5", "netlist:4: unknown inductor 'r1'")
    refuses("M1 a a 0 0 n\n.model n nmos level=49", "netlist:3: model 'n' is of level 49")
    refuses("X1 a s\n.subckt s p q\n.ends", "X1 has 1 nodes, but 's' has 2")
    refuses("R1 a 0 1\n.subckt s p", "netlist:3: .subckt is never closed")
    refuses("R1 a 0 1\n.step param r 1 2 1", "'.step' is not supported")
    refuses("R1 a 0 1\n.include absent.lib", "netlist:3: cannot read")
    refuses("R1 a 0 1\nF1 a 0 Vnone 2", "netlist:3:", "vnone")
    refuses("L1 a 0 1\nK1 L1 L2 0.5", "netlist:3:", "l2")
    refuses("R1 a 0 1\nB1 b 0 V=v(nowhere)", "netlist:3:", "nowhere")
  end)

  it("refuses what would never end, before starting", function()
    local subcircuits, functions = { "X1 a s40\n.subckt s0 p\nR1 p 0 1\n.ends" }, { ".func f0(x) {x}\nR1 a 0 {f60(1)}" }
    for k = 1, 60 do
      subcircuits[k + 1] = (".subckt s%d p\nX1 p s%d\nX2 p s%d\n.ends"):format(k, k - 1, k - 1)
      functions[k + 1] = (".func f%d(x) {f%d(x)+f%d(x)}"):format(k, k - 1, k - 1)
    end
    refuses(table.concat(subcircuits, "\n"), "the netlist has over")
    refuses(table.concat(functions, "\n"), "limited to")
    refuses("X1 a s\n.subckt s p\nX1 p s\n.ends", "contains itself")
    refuses(".func f(x) {f(x)}\nR1 a 0 {f(1)}", "nested too deeply")
    refuses((".subckt s p\n"):rep(200), "nested more than")
    fails(function() value_of(("("):rep(50000) .. "1" .. (")"):rep(50000)) end, "nested too deeply")
    near(1, value_of(("(0+"):rep(100) .. "1" .. (")"):rep(100)), 0)
    near(5001, value_of(("1+"):rep(5000) .. "1"), 0)
    local path = support.temporary("itself.cir", "title\n.include itself.cir\n")
    fails(function() ld.spice.read(path) end, "include each other")
  end)

  it("reads or clearly refuses damaged netlists", function()
    for seed, cards in ipairs { LINEAR, HIERARCHY, SEMICONDUCTORS } do
      mutate.fuzz { text = "title\n" .. cards, name = "fuzzed.cir", runs = 150, seed = seed, read = ld.spice.read }
    end
  end)
end)

describe("ld.spice.model", function()
  local function forward_voltage(diode)
    local c = ld.circuit()
    c:isource("I1", 0, "a", 1e-3)
    c:device("D1", diode, { a = "a", k = 0 })
    return c:dc():v "a"
  end

  it("gives a device from a card alone", function()
    local thermal = 1.380649e-23 * 300.15 / 1.602176634e-19
    near(
      2 * thermal * math.log(1 + 1e6),
      forward_voltage(ld.spice.model ".MODEL x D(IS=1n N=2 mfg=Some-One Iave=1)"),
      1e-5
    )
    local cards = ".model a D\n.model b D(IS=1n)"
    near(thermal * math.log(1 + 1e5), forward_voltage(ld.spice.model(cards, "B", { area = 10 })), 1e-5)
    fails(function() ld.spice.model(cards) end, "name one of the 2 models: a, b")
    fails(function() read(cards) end, "ld.spice.model")
  end)

  it("reads vendors' cards as ngspice does", function()
    local discrete, fets =
      support.data "measured/spice/discrete_devices.mod", support.data "measured/spice/jfet_2sk170_2sj74.lib"
    if not discrete then return pending "the measured data are absent" end
    -- The second file also holds cards that ngspice reads only in its PSpice mode.
    local jfets = support.contents(fets):match "^(.-)%.subckt"
    agrees_with_ngspice(support.contents(discrete) .. "\n" .. jfets .. [[
      Vs s 0 9
      R1 s o1 1k
      D1 o1 o2 1N4007
      D2 o2 0 1n4148
      R2 s o3 1k
      Rb s b 470k
      Q1 o3 b 0 2N3904
      R3 o4 0 1k
      Rp p 0 470k
      Q2 o4 p s 2N3906
      R4 s o5 470
      J1 o5 0 0 2SK170
    ]], 1e-5)
    assert.same({ "d", "g", "s" }, ld.spice.model(fets, "2SJ74").terminals)
    assert.matches(
      "^VDMOS",
      tostring(select(2, support.quietly(function() return ld.spice.model(fets, "IRFP240") end)))
    )
  end)
end)
