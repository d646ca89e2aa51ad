-- Cards as vendors and other simulators write them.
local ld = require "luadyne"
local mutate = require "spec.support.mutate"
local netlist = require "spec.support.netlist"
local support = require "spec.support"

local near = support.near
local read, refuses, warns = netlist.read, netlist.refuses, netlist.warns

local function parameters_of(cards, name)
  local written, device = support.quietly(function() return ld.spice.model(cards, name) end)
  return device.parameters, written
end

local function voltage_of(cards) return read(cards):dc():v "a" end

local function response_of(cards, hz) return read("V1 in 0 1\n" .. cards):ac("V1", hz):v("a")[1] end

local function s_at(hz) return ld.complex(0, 2 * math.pi * hz) end

describe("a title", function()
  for title, warnings in pairs {
    ["V1 a 0 pulse(0 1 1u)"] = 1,
    ["I1 0 a dc 1m"] = 1,
    ["R2 a b -1k"] = 1,
    ["D1 a 0 d"] = 1,
    ["Rectifier from 0 to 5 V"] = 0,
    ["Ring with 0 V on its gate"] = 0,
  } do
    it("draws a warning only if it looks like a card: " .. title, function()
      local _, c = support.quietly(function() return ld.spice.read(title .. "\nR1 a 0 1") end)
      assert.equal(warnings, #c.warnings)
    end)
  end
end)

describe("a card that simulators read differently", function()
  for cards, warning in pairs {
    ["V1 b 0 -2\nB1 a 0 V=v(b)**3"] = "an odd power has no sign",
    ["V1 b 0 -2\nE1 a 0 value={pow(v(b), 3)}"] = "an odd power has no sign",
    ["V1 a 0 8\nC1 a 0 100aF"] = "'100af' has no prefix",
    ["I1 0 a 1\nR1 a 0 8x"] = "'8x' has no prefix",
    ["V1 b 0 8\nR1 b a 1\nC1 a 0 1 ic=0\n.tran 1"] = "ic= is passed over",
    ["V1 a 0 8\n.tran 1 startup"] = "startup is passed over",
    ["V1 a 0 8\n.options badmos3"] = "the option badmos3 is not modelled",
    ["V1 a 0 8\n.options defm=3"] = "the option defm is not modelled",
    ["V1 b 0 1\nX1 a b twice\n.subckt twice p p\nV1 p 0 8\n.ends"] = "has the pin 'p' twice",
  } do
    it(
      "has ngspice's meaning, with a warning: " .. cards,
      function() near(8, warns(cards, warning):dc():v "a", 1e-12) end
    )
  end

  it(
    "draws none for a power that is plain",
    function() assert.same({}, read("V1 b 0 -2\nB1 a 0 V=v(b)**2 + abs(v(b))**3 + pwrs(v(b), 3) + 2**3").warnings) end
  )

  it("counts a PWL's time with a plus sign from the one before, unless the first has one too", function()
    local function at_2(c) return c:transient({ stop = 3 }):sample(2):v("a")[1] end
    near(0.5, at_2(warns("V1 a 0 PWL(0 0 1 0 +2 1)", "counts from the one before")), 1e-9)
    near(1, at_2(read "V1 a 0 PWL(+0 +0 +1 +0 +2 +1)"), 1e-9)
  end)
end)

describe("a vendor's card", function()
  it("ends a bare value at its first number, with a warning", function()
    for text, first in pairs { ["-1.70-1.7"] = -1.7, ["-2*3"] = -2, ["-1.5 +3"] = -1.5, ["-1.2.3"] = -1.2 } do
      local parameters, written = parameters_of(".model j njf vto=" .. text)
      assert.equal(first, parameters.vto)
      assert.matches("as in ngspice", written)
    end
    assert.equal(-3.5, parameters_of(".model j njf vto={-1.5-2}").vto)
    near(6, warns(".param k=3\nI1 0 a 1\nR1 a 0 2*k", "'2*k' is computed"):dc():v "a", 1e-12)
    near(1 + 0.1 - 1e-4, voltage_of "I1 0 a 1\nR1 a 0 1 tc=0.01 -1e-6 temp=37", 1e-12)
  end)

  it("has its ratings, notes and tolerances passed over in silence", function()
    local parameters, written = parameters_of '.model d D(Is=1n dev/gauss 5% lot=2% mfg=ON Semi Vpk=50 pn="A (b)" N=2)'
    assert.same({ 1e-9, 2, "" }, { parameters.is, parameters.n, written })
    local c = read 'V1 a 0 1\nC1 a 0 1u V=50 Irms=2 mfg="A B"\nR1 a 0 1 tol=1 pwr=0.1\nB1 a 0 I=v(a) tripdv=1 tripdt=1n'
    assert.same({}, c.warnings)
  end)

  it("has a value without meaning mended or left out, with a warning", function()
    local parameters, written = parameters_of ".model d D(ibv=-1m bv=-5 fc=1 vj=0 cjo=1p cj0=2p)"
    assert.same({ 1e-3, 5, 0.95, 2e-12 }, { parameters.ibv, parameters.bv, parameters.fc, parameters.cjo })
    assert.matches("vj must be positive, and is left out", written)
  end)

  it("may be a kind of another", function()
    local cards = ".model a npn(bf=50 va=20)\n.model b ako:a npn(vaf=30)\n.model c AKO: b is=1f\n.model d ako:d"
    local parameters = parameters_of(cards, "c")
    assert.same({ 50, 30, 1e-15 }, { parameters.bf, parameters.vaf, parameters.is })
    support.fails(function() ld.spice.model(cards, "d") end, "a kind of itself")
  end)

  it("may set its own temperatures", function()
    local parameters = parameters_of ".model d D(t_measured=25 t_abs=60)"
    assert.same({ 25, 60 }, { parameters.tnom, parameters.temp })
    near(2 * 3 * 1.1, voltage_of "I1 0 a 1\nR1 a 0 warm 3\n.model warm res(r=2 tc1=0.01 t_abs=37)", 1e-12)
  end)

  it("may have bins", function()
    local bins = ".model n.1 nmos lmin=1u lmax=2u wmax=1 kp=1\n.model n.2 nmos lmin=2u lmax=4u wmax=1 kp=2"
    for l, kp in pairs { [1] = 1, [1.9] = 1, [2] = 2, [4] = 2 } do
      local cards = ".option scale=1u\nV1 a 0 1\nM1 a a 0 0 n l=%g w=%g\n%s"
      near(-kp / 2, read(cards:format(l, l, bins)):dc():i "V1", 1e-9)
    end
    refuses("M1 a a 0 0 n l=5u w=1u\n" .. bins, "no bin of model 'n' holds l = 5e-06")
  end)

  it("moves to another bin when its size is set, and keeps what was set before", function()
    local bins = ".model p.1 pmos lmax=2u kp=1\n.model p.2 pmos lmin=2u lmax=4u kp=2"
    local c = read("V1 a 0 -1\nM1 a a 0 0 p l=1u w=3u\nM2 a a 0 0 p l=1u w=3u\n" .. bins)
    c:set("M1", { vto = -0.5 })
    c:set("M1", { L = 3e-6 })
    near(2 / 8 + 1.5, c:dc():i "V1", 1e-9)
    c:set("M1", { l = 1.5e-6 })
    near(2 / 8 + 1.5, c:dc():i "V1", 1e-9)
    c:set("M2", { l = 3e-6, w = 6e-6 })
    near(2 / 8 + 2, c:dc():i "V1", 1e-9)
    support.fails(function() c:set("M1", { l = 5e-6 }) end, "no bin of model 'p' holds l = 5e-06")
  end)
end)

describe("the dialects of PSpice and LTspice", function()
  it("add functions and operators", function()
    for expression, value in pairs {
      ["if(v(x)>1 & ~(v(x)>3), limit(3*v(x),4,-1), 0)"] = 4,
      ["if(0|0, 1/0, pwrs(-v(x),2))"] = -4,
      ["table(v(x),0,0,1,5) + table(v(x),0,0,4,2)"] = 6,
      ["uplim(v(x),2,0.5) + dnlim(v(x),0,1)"] = 4 - 0.5 * math.exp(-1),
      ["stp(v(x)) + buf(0.4) + inv(0.4) + round(-2.5)"] = -1,
    } do
      near(value, voltage_of(("V1 x 0 2\nE1 a 0 value={%s}"):format(expression)), 1e-12)
    end
  end)

  it("add forms of controlled source", function()
    near(3, voltage_of "V1 x 0 2\nG1 0 a x 0 0 1m 0.25m\nR1 a 0 1k", 1e-12)
    near(9, voltage_of "V1 x 0 2\nR1 x 0 1\nH1 a 0 V1 1 0 2", 1e-12)
    near(1.5, voltage_of "V1 x 0 2\nE1 a 0 x 0 table=(0,0 1,1 3,2)", 1e-12)
    near(2, voltage_of "I1 0 a 1\nB1 a 0 R=1+v(a)/2", 1e-9)
  end)

  it("add parasitic elements", function()
    local s = s_at(1e8)
    local function impedance(card) return read("I1 0 a 0\n" .. card):ac("I1", 1e8):v("a")[1] end
    near(1 / (1 / (2 + s * 1e-7) + 1e-3 + s * 1e-12), impedance "L1 a 0 100n Rser=2 Rpar=1k Cpar=1p", 1e-12)
    near(0.5 / (1 / (3 + s * 1e-9 + 1 / (s * 1e-11)) + 1e-4), impedance "C1 a 0 10p Rser=3 Lser=1n Rpar=10k m=2", 1e-12)
    near(0.25, voltage_of "V1 a 0 SINE(1 1 1k) Rser=3\nR1 a 0 1", 1e-12)
  end)

  it("add the derivative in time", function()
    near(3 * 2e-9 * s_at(1e6) + 1, response_of("B1 a 0 V=3*ddt(1n*v(in)^2) + v(in) + ddt(2)", 1e6), 1e-12)
    near(1e-12 * s_at(1e6) ^ 2, response_of("E1 a 0 value={1p*ddt(ddt(v(in)))}", 1e6), 1e-12)
  end)

  it("add ways to write a netlist", function()
    near(6, voltage_of ".param r 2*3\nI1 0 $N_0001 1 $ a note\nR1 $N_0001 a 1\nR2 a 0 {r}\n\26", 1e-12)
    assert.same({}, read("X1 a s r=2\n.subckt s p\nR1 p 0 {r}\n.ends").warnings)
  end)

  it("add LAPLACE", function()
    local s = s_at(3e3)
    for card, expected in pairs {
      ["E1 a 0 LAPLACE {v(in)} = {10/(1+s/1e4)}"] = 10 / (1 + s / 1e4),
      ["E1 a 0 in 0 Laplace=(1-s*1m)**2/(s^2+2e3*s+1e8)"] = (1 - s * 1e-3) ^ 2 / (s * s + 2e3 * s + 1e8),
      ["G1 0 a LAPLACE {v(in)^2} {1+s*1u} m=3\nR1 a 0 1"] = 6 * (1 + s * 1e-6),
      ["B1 a 0 V=2*v(in) laplace=(1/s+1/s/s)*s*s/(s+1)/(s+5)"] = 2 / (s + 5),
      ["E1 a 0 LAPLACE {v(in)} {exp(-s*10u)/sqrt(1+s*1m)}"] = ld.math.exp(-s * 1e-5) / ld.math.sqrt(1 + s * 1e-3),
    } do
      near(expected, response_of(card, 3e3), 1e-10)
    end
    near(5, voltage_of "V1 in 0 5\nE1 a 0 LAPLACE {v(in,a)} {1e6/s}", 1e-12)
    refuses("V1 in 0 1\nE1 a 0 LAPLACE {v(in)} {tan(s)}", "netlist:3: LAPLACE takes")
    refuses("V1 in 0 1\nE1 a 0 LAPLACE {v(in)} {s*v(in)}", "only with s")
  end)
end)

describe("a switch", function()
  local function resistance(control, card, model)
    return voltage_of(("Vc c 0 %.9g\nRc c 0 1\nI1 0 a 1\n%s\n.model m %s"):format(control, card, model))
  end

  it("is abrupt, and keeps its first state within its hysteresis", function()
    for control, ohms in pairs { [0] = 1e3, [1] = 1e3, [1.001] = 10 } do
      near(ohms, resistance(control, "S1 a 0 c 0 m", "sw vt=1 ron=10 roff=1k"), 1e-9)
      near(ohms, resistance(-control * 1e-3, "W1 a 0 Vc m", "csw it=1m ron=10 roff=1k"), 1e-9)
    end
    for control, ohms in pairs { [-0.6] = { 1e3, 1e3 }, [-0.4] = { 1e3, 10 }, [0.4] = { 1e3, 10 }, [0.6] = { 10, 10 } } do
      near(ohms[1], resistance(control, "S1 a 0 c 0 m off", "sw vh=0.5 ron=10 roff=1k"), 1e-9)
      near(ohms[2], resistance(control, "S1 a 0 c 0 m on", "sw vh=0.5 ron=10 roff=1k"), 1e-9)
    end
  end)

  it("keeps its first state there though zero control would change it", function()
    local cards = "Vc c 0 %g\nI1 0 a 1m\nS1 a 0 c 0 m %s\n.model m sw vt=%d vh=0.5 ron=10 roff=1k"
    for state, volts in pairs { off = { 1, 1, 1, 0.01 }, on = { 1, 0.01, 0.01, 0.01 } } do
      for k, beyond in ipairs { -0.6, -0.4, 0.4, 0.6 } do
        near(volts[k], voltage_of(cards:format(2 + beyond, state, 2)), 1e-9)
        near(volts[k], voltage_of(cards:format(beyond - 2, state, -2)), 1e-9)
      end
    end
  end)

  it("is gradual in PSpice and LTspice", function()
    local expected = 100 * 0.01 ^ (1.5 * 0.25 - 2 * 0.25 ^ 3)
    near(expected, resistance(0.75, "S1 a 0 c 0 m", "vswitch ron=10 roff=1k"), 1e-9)
    near(expected, resistance(2, "S1 a 0 c 0 m", "vswitch von=1 voff=5 ron=10 roff=1k"), 1e-9)
    near(expected, resistance(-0.75e-3, "W1 a 0 Vc m", "iswitch ron=10 roff=1k"), 1e-9)
    near(expected, resistance(3, "S1 a 0 c 0 m", "sw vt=2 vh=-2 ron=10 roff=1k"), 1e-9)
  end)
end)

describe("a lossy line", function()
  it("follows the telegrapher's equations", function()
    for _, hz in ipairs { 1e-3, 1e5, 3e8 } do
      local z, y = 2 + s_at(hz) * 250e-9, 1e-4 + s_at(hz) * 1e-10
      local growth, z0 = ld.math.exp(5 * ld.math.sqrt(z * y)), ld.math.sqrt(z / y)
      local expected = 2 / (growth + 1 / growth + z0 / 75 * (growth - 1 / growth))
      for _, card in ipairs {
        "O1 in 0 a 0 m\n.model m ltra r=2 l=250n g=100u c=100p len=5 rel=1 nosteplimit",
        "Y1 in 0 a 0 m len=5\n.model m txl r=2 l=250n g=100u c=100p length=1",
        "T1 in 0 a 0 len=5 r=2 l=250n g=100u c=100p",
        "Ytransline line in a m len=5 lumps=100\n.model m transline r=2 l=250n g=100u c=100p",
      } do
        near(expected, response_of(card .. "\nR1 a 0 75", hz), 1e-9)
      end
    end
  end)

  it("may be long, lossless or without inductance", function()
    near(0, response_of("O1 in 0 a 0 m\nR1 a 0 1\n.model m ltra r=1k c=1n len=1k", 1e9), 0, 1e-300)
    near(0.5, voltage_of "V1 in 0 1\nO1 in 0 a 0 m\nR1 a 0 1k\n.model m ltra r=100 c=1n len=10", 1e-12)
    assert.matches("1 line$", tostring(read "O1 in 0 a 0 m\n.model m ltra l=250n c=100p len=5"))
    refuses("O1 in 0 a 0 m\n.model m ltra r=-1 len=1", "cannot be negative")
  end)
end)

describe("a block of S-parameters", function()
  it("comes from a Touchstone file beside the netlist", function()
    support.temporary("Pad 6dB.s2p", "# GHz S RI R 50\n1 0 0 0.5 0 0.25 0 0 0\n3 0 0 0.5 0 0.25 0 0 0\n")
    for _, cards in ipairs {
      'YLIN pad in 0 a 0 m\n.model m LIN TSTONEFILE="Pad 6dB.s2p"',
      "S1 in a 0 mname=m\n.model m S tstonefile='Pad 6dB.s2p'",
    } do
      local path = support.temporary("block.cir", "t\nP1 in 0 port=1\nP2 a 0 port=2 z0=50\n" .. cards)
      local net = ld.spice.read(path):sparameters { 2e9 }
      near(0.5, net:s(2, 1)[1], 1e-12)
      near(0.25, net:s(1, 2)[1], 1e-12)
    end
    refuses("YLIN pad a 0 m\n.model m lin tstonefile=absent.s1p", "netlist:3:", "absent.s1p")
  end)
end)

describe("a damaged netlist of these dialects", function()
  it("is read or clearly refused", function()
    local text = [[title
.param k 2
V1 in 0 DC 1 PULSE(0 1 0 1n 1n 4n 10n 3) Rser=1
V2 p 0 PWL(0 0 1n 1 2n 0) r=1n td=1n
I1 0 p EXP(0 1 1n 1n 2n 1n)
V3 f 0 SFFM(0 1 1g 2 1meg) portnum 1 pwr 1m
B1 b 0 V=if(v(in)>1, ddt(v(p)), sin(6e9*time))*table(time,0,0,1,1) laplace=1/(1+s)
E1 e 0 LAPLACE {v(in)} = {exp(-s*1n)/(k+s)^2}
G1 e 0 in 0 0 1m 2m
S1 in e p 0 sm on
W1 in e V2 wm
O1 in 0 e 0 line
Y1 in 0 e 0 tl len=2
M1 in e 0 vm
M2 in e 0 0 nm l=1u w=2u
Q1 in e 0 [p] qk 2
D1 in 0 dm pj=2
L1 in e 1u ic=1 Rpar=1k
.model sm sw vt=1 vh=0.1
.model wm iswitch ion=1m
.model line ltra r=1 l=1n c=1p len=1
.model tl txl r=1 c=1p length=1
.model vm vdmos pchan vto=-1 rq=1 vq=2 rd=1 mfg=A B
.model nm.1 nmos level=3 lmin=0 lmax=1 nsub=1e16 xj=1u nfs=1e11 vmax=1e5
.model qm npn tf=1p ptf=10 rco=5 dev 5%
.model qk ako:qm npn bf=10-1
.model dm d ron=1 vrev=5 jsw=1f
.tran 1n 1u uic
.hb 1g 2g
.options hbint numfreq=3,4 intmodmax=3
.ic v(in)=1
]]
    assert.equal(1, #warns(text:match "\n(.*)", "'10-1' is taken as 10").warnings)
    mutate.fuzz {
      text = text,
      name = "fuzzed.cir",
      runs = 40,
      seed = 1,
      read = ld.spice.read,
    }
  end)
end)
