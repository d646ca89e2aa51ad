-- SPICE's devices against ngspice itself: terminal currents and capacitances in every region, at two temperatures.
-- The exceptions are those of docs/devices.md. ngspice leaks gmin from a bipolar transistor to ground and cuts a
-- MOSFET's reverse junction current short, hence the floors. Some of its slopes are inexact, which shows in the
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
  { "j", "njf b=0.8 vtotc=-2m betatce=-0.5 xti=3 " .. JFET, "area=2", FET },
  { "j", "pjf tcv=1m bex=-1.5 " .. JFET, "", FET, -1 },
  { "z", "nmf vto=-1.2 beta=20m b=0.5 alpha=2.5 lambda=0.05 rd=3 rs=2 cgs=0.5p cgd=0.1p pb=0.8", "area=2", FET },
}

local PINS = { d = 2, q = 3, m = 4, j = 3, z = 3 }

-- One instance for each bias and each terminal that carries the small signal.
local function bench_for(case, celsius)
  local lines, sources = { "bench", ".model device " .. case[2], ".temp " .. celsius }, {}
  for b, bias in ipairs(case[4]) do
    local pins = math.max(PINS[case[1]], #bias)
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
            near(direct[source.name .. "#branch"].re, op:i(source.name), 1e-4, case[1] == "q" and 1e-11 or 1e-13)
            if case.currents_only or (source.bias.forward_body and case[2]:find " rsh?=") then return end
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

  it("warn of or refuse, by name, what they do not model", function()
    local written, diode = support.quietly(function() return ld.device.diode { cjsw = 1e-12, jsw = 0, pj = 1 } end)
    assert.matches("not modelled.*: cjsw, pj$", diode.warnings[1])
    assert.matches("cjsw", written)
    fails(function() ld.device.nmos { lamda = 0.1 } end, "did you mean 'lambda'")
    fails(function() ld.device.diode { cjo = 1e-12, cj0 = 2e-12 } end, "twice")
    fails(function() ld.device.diode { is = -1 } end, "is must be positive")
    fails(function() ld.device.diode { m = 1 } end, "below 1")
  end)
end)
