-- SPICE's devices against ngspice itself: terminal currents and capacitances in every region, at two temperatures.
-- The exceptions are those of docs/spice.md. ngspice leaks gmin from a bipolar transistor to ground and cuts a
-- MOSFET's reverse junction current short, and rounds a power transistor's, hence the floors.
-- Some of its slopes are inexact, which shows in the
-- capacitances through series resistances.
local ld = require "luadyne"
local support = require "spec.support"
local near, fails = support.near, support.fails

local HZ = 1e5

local DIODE = { { -8 }, { -6.3 }, { -5.9 }, { -2 }, { -0.05 }, { 0.02 }, { 0.3 }, { 0.65 }, { 1.2 } }
local BIPOLAR = { { 3, 0.7 }, { 3, 1.1 }, { 0.1, 0.75 }, { -2, -1.3 }, { 2, -1 }, { 2, 0.3 }, { 0.02, 0.5 } }
local MOS = {
  { 3, 2, 0, 0 },
  { 0.3, 3, 0, -1 },
  { 2, 0.4, 0, 0 },
  { 2, 0.85, 0, -0.5 },
  { 2, -2, 0, 0 },
  { 0, 3, 2.5, -0.5 },
  { 0.2, 3, 0.5, 0 },
  { 1, 2, 0, 0.55, forward_body = true },
  { 0.01, 1.2, 0, 0 },
}
local FET = { { 4, -0.3 }, { 0.1, -0.2 }, { 3, -4 }, { -2, -2.2 }, { -0.1, -0.3 }, { 2, 0.6 }, { 0.8, 0.3 } }

local BJT = "is=2e-15 bf=150 nf=1.02 vaf=60 var=20 ikf=40m ikr=8m ise=1e-14 ne=1.4 isc=2e-14 nc=1.8 br=3 nr=1.01 re=0.7 rc=4 "
  .. "cje=4p vje=0.7 mje=0.3 cjc=3p vjc=0.6 mjc=0.4 xcjc=0.6 tf=300p xtf=2 vtf=4 itf=0.2 tr=20n xtb=1.5 nkf=0.6 "
local PROCESS = "tox=20n uo=500 nsub=2e16 nss=1e10 lambda=0.03 ld=0.1u rsh=20 js=1e-4 cj=4e-4 mj=0.45 cjsw=3e-10 mjsw=0.3 "
  .. "cgso=2e-10 cgdo=3e-10 cgbo=1e-10"
local GEOMETRY = "w=10u l=2u ad=30p as=40p pd=20u ps=25u nrd=2 nrs=3"
local JFET = "vto=-1.5 beta=2m lambda=0.02 rd=5 rs=7 is=1e-13 cgs=5p cgd=2p pb=0.8 "
local SMALL = "tox=25n uo=550 nsub=2e16 xj=0.2u ld=0.1u nfs=5e11 delta=0.8 cj=4e-4 cjsw=3e-10 cgso=2e-10 "
local POWER = "kp=2 lambda=0.01 theta=0.02 rd=0.1 rs=0.03 rg=3 rb=0.02 cgs=1n cgdmin=20p cgdmax=0.8n a=0.4 cjo=0.5n m=0.45 "
  .. "vj=0.7 tt=50n is=2p n=1.1 mtriode=1.3 ksubthres=0.15 subshift=0.05 tcvth=4m trd1=5m trs1=1m trb1=2m "
local VDMOS =
  { { 20, 5 }, { 0.5, 8 }, { 10, 2.6 }, { 30, 0 }, { -0.7, 0 }, { -0.3, 6, inexact = true }, { 0.05, 3 }, { 60.3, 0 } }

-- The element's letter, its model, its instance parameters, the biases of its terminals, and their polarity.
local CASES = {
  {
    "d",
    "d is=1e-12 n=1.3 rs=2 cjo=2p vj=0.7 m=0.4 tt=5n bv=6 ibv=1m xti=2 eg=0.9 trs=1e-3 tcv=1e-3",
    "area=2",
    DIODE,
  },
  {
    "d",
    "d is=5.84n n=1.94 ikf=44m ikr=0.1 cjo=0.95p m=0.55 vj=0.75 isr=11n nr=2.088 bv=6 ibv=100u nbv=1.5",
    "",
    DIODE,
  },
  { "d", "d is=1p n=1.5 jsw=1f ns=1.1 bv=6 tlev=1 tcv=1e-4 rs=1 cjo=1p cjsw=0.1p php=0.6 mjsw=0.2", "pj=4", DIODE },
  { "d", "d jsw=1f n=1.2 rs=1 cjo=1p cjp=0.1p fcs=0.3 tlevc=1 cta=1m ctp=2m tpb=2m tphp=1m", "area=2 pj=4", DIODE },
  { "d", "d rs=1 tnom=50", "", DIODE },
  { "q", "npn rb=15 " .. BJT, "m=2", BIPOLAR },
  { "q", "pnp rb=15 " .. BJT, "", BIPOLAR, -1 },
  { "q", "npn rb=50 rbm=5 " .. BJT, "", BIPOLAR, currents_only = true },
  { "q", "npn rb=50 rbm=5 irb=1m " .. BJT, "m=3", BIPOLAR, currents_only = true },
  { "q", "npn rb=10 rc=3 re=1 cjs=2p vjs=0.6 mjs=0.3", "", { { 3, 0.7, 0, -1 }, { 0.1, 0.7, 0, 0.4 } } },
  { "q", "pnp rb=10 rc=3 re=1 cjs=2p vjs=0.6 mjs=0.3", "", { { 3, 0.7, 0, -1 }, { 0.1, 0.7, 0, 1.2 } }, -1 },
  { "m", "nmos vto=0.8 kp=60u gamma=0.5 phi=0.7 lambda=0.04 rd=10 rs=20 cbd=20f cbs=30f", "w=5u l=1u", MOS },
  { "m", "pmos vto=-0.8 kp=25u gamma=0.6 phi=0.7 lambda=0.04 tox=15n", "w=5u l=1u", MOS, -1 },
  { "m", "nmos " .. PROCESS, GEOMETRY, MOS },
  { "m", "pmos tpg=-1 " .. PROCESS, GEOMETRY, MOS, -1 },
  { "m", "nmos level=2", "w=175u l=5u", MOS },
  { "m", "nmos level=2 vto=0.7 ucrit=3e4 uexp=0.2 " .. SMALL, GEOMETRY, MOS },
  { "m", "pmos level=2 vto=-0.7 vmax=5e4 neff=3 " .. SMALL, GEOMETRY, MOS, -1 },
  { "m", "nmos level=2 vto=0.7 kp=50u gamma=0.5 lambda=0.25", GEOMETRY, MOS },
  { "m", "nmos level=3 vto=0.7 theta=0.1 eta=0.1 kappa=0.4 vmax=1.5e5 wd=0.2u " .. SMALL, GEOMETRY, MOS },
  { "m", "pmos level=3 tpg=-1 theta=0.1 kappa=3 xl=-0.1u xw=0.1u delvto=0.1 tnom=40 " .. SMALL, GEOMETRY, MOS, -1 },
  { "m", "nmos level=3 vto=1 kp=20 vmax=5e4 eta=0.01 theta=0.06", "", MOS },
  { "m", "vdmos vto=3 bv=60 ibv=1m nbv=2 rds=1meg " .. POWER, "", VDMOS, pins = 3 },
  { "m", "vdmos pchan vto=-3 " .. POWER, "", VDMOS, -1, pins = 3 },
  { "m", "vdmos vto=3 rq=0.5 vq=20 texp0=1.2 " .. POWER, "", VDMOS, pins = 3, currents_only = true },
  { "q", "npn rco=40 vo=15 gamma=1e-8 quasimod=1 rb=15 " .. BJT, "", BIPOLAR, currents_only = true },
  {
    "q",
    "pnp rco=40 gamma=1e-9 rb=15 trb1=2m trm1=2m trc1=3m tre2=1e-5 " .. BJT,
    "",
    BIPOLAR,
    -1,
    currents_only = true,
  },
  { "q", "npn c2=100 c4=50 iss=1f ns=1.2", "", { { 3, 0.7, 0, -1 }, { 0.1, 0.7, 0, 0.7 } } },
  { "j", "njf b=0.8 vtotc=-2m betatce=-0.5 xti=3 " .. JFET, "area=2", FET },
  { "j", "pjf tcv=1m bex=-1.5 " .. JFET, "", FET, -1 },
  { "z", "nmf vto=-1.2 beta=20m b=0.5 alpha=2.5 lambda=0.05 rd=3 rs=2 cgs=0.5p cgd=0.1p pb=0.8", "area=2", FET },
}

local PINS = { d = 2, q = 3, m = 4, j = 3, z = 3 }

-- One instance for each bias and each terminal that carries the small signal.
local function bench_for(case, celsius)
  local lines, sources = { "bench", ".model device " .. case[2], ".temp " .. celsius }, {}
  for b, bias in ipairs(case[4]) do
    local pins = case.pins or math.max(PINS[case[1]], #bias)
    for driven = 1, pins do
      local nodes = {}
      for pin = 1, pins do
        nodes[pin] = ("n%d_%d_%d"):format(b, driven, pin)
        lines[#lines + 1] = ("v%s %s 0 dc %g ac %d"):format(
          nodes[pin],
          nodes[pin],
          (case[5] or 1) * (bias[pin] or 0),
          pin == driven and 1 or 0
        )
        sources[#sources + 1] =
          { name = "v" .. nodes[pin], bias = bias, driver = ("vn%d_%d_%d"):format(b, driven, driven) }
      end
      lines[#lines + 1] = ("%s%d_%d %s device %s"):format(case[1], b, driven, table.concat(nodes, " "), case[3])
    end
  end
  return table.concat(lines, "\n") .. "\n", sources
end

-- What ngspice prints for all vectors after some commands, by name.
local function ngspice(netlist, commands)
  local control =
    ".options reltol=1e-10 vntol=1e-12 abstol=1e-16\n.control\nset numdgt=12\n%s\nprint all\nquit\n.endc\n.end\n"
  local path = support.temporary("bench.cir", netlist:gsub("%.end%s*$", "") .. control:format(commands))
  local values = {}
  for name, re, im in support.shell("ngspice -b " .. path):gmatch "\n(%S+) = ([-+.%de]+),?([-+.%de]*)" do
    values[name] = ld.complex(tonumber(re), tonumber(im))
  end
  return values
end

local with_ngspice = support.has "ngspice" and it or pending

describe("standard devices", function()
  for _, case in ipairs(CASES) do
    for _, celsius in ipairs { 27, 85 } do
      with_ngspice(("agree with ngspice at %d C: %s"):format(celsius, case[2]:sub(1, 40)), function()
        local netlist, sources = bench_for(case, celsius)
        local c, direct, small =
          ld.spice.read(netlist), ngspice(netlist, "op"), ngspice(netlist, ("ac lin 1 %g %g"):format(HZ, HZ))
        local op, responses = c:dc(), {}
        for _, source in ipairs(sources) do
          responses[source.driver] = responses[source.driver] or c:ac(source.driver, HZ)
          local ok, message = pcall(function()
            near(
              direct[source.name .. "#branch"].re,
              op:i(source.name),
              1e-4,
              (case[1] == "q" or case.pins) and 1e-11 or 1e-13
            )
            if case.currents_only or source.bias.inexact or (source.bias.forward_body and case[2]:find " rsh?=") then
              return
            end
            near(
              small[source.name .. "#branch"].im / HZ,
              responses[source.driver]:i(source.name)[1].im / HZ,
              1e-4,
              1e-19
            )
          end)
          assert(ok, ("%s: %s"):format(source.name, message))
        end
      end)
    end
  end

  for name in ("rectifier diode_mixer fet_mixer ring_mixer gilbert_cell varactor_line"):gmatch "%S+" do
    with_ngspice("give ngspice's operating point of " .. name, function()
      local netlist = support.contents(("spec/data/circuits/%s.cir"):format(name))
      local op, expected = ld.spice.read(netlist):dc(), ngspice(netlist, "op")
      for _, node in ipairs(op.nodes) do
        near(expected[node:lower()].re, op:v(node), 1e-4, 1e-9)
      end
    end)
  end

  it("take grading coefficients of 1 and more", function()
    for _, grading in ipairs { 1, 1.3, 4 } do
      local c = ld.circuit()
      c:vsource("V1", "k", 0, 2)
      c:device("D1", ld.device.diode { cjo = 40e-12, vj = 0.9, m = grading }, { a = 0, k = "k" })
      near(40e-12 / (1 + 2 / 0.9) ^ grading, -c:ac("V1", HZ):i("V1")[1].im / (2 * math.pi * HZ), 1e-9)
    end
  end)

  it("delay a bipolar transistor's current by its excess phase", function()
    local function gain(ptf)
      local cards = "t\nVb b 0 0.8\nVc c 0 3\nQ1 c b 0 q\n.model q npn tf=30p var=40 ikf=10m ptf=%g"
      return ld.spice.read(cards:format(ptf)):ac("Vb", 2e9):i("Vc")[1]
    end
    near(gain(0) * ld.math.exp(ld.complex(0, -2 * math.pi * 2e9 * math.rad(40) * 30e-12)), gain(40), 1e-5)
  end)

  it("have LTspice's idealised diode", function()
    local c = ld.circuit()
    c:vsource("V1", "a", 0, 0)
    local parameters = { ron = 2, roff = 1e3, vfwd = 0.5, vrev = 5, rrev = 10, gmin = 0 }
    c:device("D1", ld.device.diode(parameters), { a = "a", k = 0 })
    for v, i in pairs { [0.25] = 0.25e-3, [1.5] = 0.5e-3 + 0.5, [-7] = -5e-3 - 0.2 } do
      c:set("V1", v)
      near(-i, c:dc():i "V1", 1e-12)
    end
  end)

  it("are made anew with some parameters changed", function()
    local state = require("luadyne.device.value").state(ld.device.pmos { level = 3, vt0 = -1, W = 1e-6, theta = 0.1 })
    local remade = state.extras.remake { VTO = -0.5, eta = 1 }
    assert.same({ level = 3, vto = -0.5, w = 1e-6, theta = 0.1, eta = 1 }, remade.parameters)
    local direct = require("luadyne.device.value").state(ld.device.pmos(remade.parameters))
    assert.same(direct.structure, require("luadyne.device.value").state(remade).structure)
    fails(function() state.extras.remake { thetta = 1 } end, "did you mean 'theta'")
  end)

  it("warn of or refuse, by name, what they do not model", function()
    local written, diode = support.quietly(function() return ld.device.diode { jtun = 1e-12, tm1 = 0, ibvl = 1 } end)
    assert.matches("not modelled.*: ibvl, jtun$", diode.warnings[1])
    assert.matches("jtun", written)
    fails(function() ld.device.nmos { lamda = 0.1 } end, "did you mean 'lambda'")
    fails(function() ld.device.diode { cjo = 1e-12, cj0 = 2e-12 } end, "twice")
    fails(function() ld.device.diode { is = -1 } end, "is must be positive")
    fails(function() ld.device.diode { fc = 1 } end, "below 1")
  end)
end)
