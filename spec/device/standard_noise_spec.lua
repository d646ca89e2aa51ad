-- The noise of SPICE's devices, against ngspice's and against what a conductance must have.
local ld = require "luadyne"
local netlist = require "spec.support.netlist"
local ngspice = require "spec.support.ngspice"
local support = require "spec.support"

local near = support.near

local FOUR_KT = 4 * 1.38064852e-23 * 300.15

local with_ngspice = ngspice.present and it or pending

local function density(cards, hz) return netlist.read(cards):noise({ output = "out", hz = hz }).density end

describe("the noise of a standard device", function()
  local FET = "Vin g 0 %g ac 1\nVd d 0 %g\nRd d out 300 noisy=0\n"
  local BIPOLAR = "Vin in 0 %g ac 1\nRb in b 10k noisy=0\nVc c 0 %g\nRc c out 300 noisy=0\nQ1 out b 0 x area=2 m=2\n"
  local GUMMEL = " is=1f bf=80 rb=200 rbm=20 ikf=10m re=3 rc=10 kf=1e-13 af=1.3"
  for name, cards in pairs {
    diode = "Vin in 0 3 ac 1\nR1 in out 1k noisy=0\nD1 out 0 x\n.model x d rs=20 kf=1e-13 af=1.2",
    npn = BIPOLAR:format(1, 5) .. ".model x npn" .. GUMMEL,
    pnp = BIPOLAR:format(-1, -5) .. ".model x pnp" .. GUMMEL,
    nmos = FET:format(2, 5) .. "M1 out g 0 0 x w=20u l=1u\n.model x nmos vto=1 kp=100u rs=30 kf=1e-26 af=1.1",
    ["pmos of level 3"] = FET:format(-2, -5)
      .. "M1 out g 0 0 x w=20u l=1u\n.model x pmos level=3 tox=20n theta=0.1 kf=1e-26",
    vdmos = FET:format(1.1, 9) .. "M1 out g 0 x\n.model x vdmos vto=1 kp=0.5 rs=1 kf=1e-20",
    jfet = FET:format(-1, 5) .. "J1 out g 0 x area=2\n.model x njf beta=1m rs=30 kf=1e-14 af=1.2",
    mesfet = FET:format(-1, 5) .. "Z1 out g 0 x\n.model x nmf rs=30 kf=1e-14",
  } do
    with_ngspice("is ngspice's: " .. name, function()
      cards = cards .. "\n.temp " .. (name == "mesfet" and 27 or 70)
      local rows = ngspice.run("t\n" .. cards, "noise v(out) Vin dec 1 100 1meg\nsetplot noise1", { "onoise_spectrum" })
      for _, row in ipairs { rows[1], rows[#rows] } do
        near(row[2] ^ 2, density(cards, row[1])[1], 1e-3)
      end
    end)
  end

  for _, cards in ipairs {
    "M1 out g 0 0 x\n.model x nmos vto=1 lambda=0.1 gamma=0.5",
    "M1 out g 0 0 x\n.model x nmos level=2 vto=1 nsub=1e16 vmax=5e4",
    "M1 out g 0 0 x\n.model x nmos level=3 vto=1 nsub=1e16 theta=0.1 vmax=1e5",
    "M1 out g 0 x\n.model x vdmos vto=1 mtriode=2 rd=1",
    "J1 out 0 0 x\n.model x njf b=0.8",
    "Z1 out 0 0 x\n.model x nmf",
    "S1 out 0 g 0 x\n.model x sw ron=30",
  } do
    it("is that of its conductance with no voltage across it: " .. cards:match "x (%a.*)$", function()
      local bench = "Vg g 0 3\nI1 0 out 0\n" .. cards
      near(FOUR_KT * netlist.read(bench):ac("I1", 1):v("out")[1].re, density(bench, 1)[1], 1e-5)
    end)
  end

  it("follows the charge law in a channel, or SPICE's on request", function()
    local beta, drive, vds = 1e-3 * (1 + 0.1 * 0.5), 2, 0.5
    local open = 1 - vds / drive
    for gmnoise, conductance in pairs { [0] = beta * drive * (1 + open + open ^ 2) / (1 + open), beta * vds } do
      local c = ld.circuit()
      c:vsource("Vg", "g", 0, 1 + drive)
      c:vsource("Vd", "d", 0, vds)
      c:ccvs("H1", "out", 0, "Vd", 1)
      c:device(
        "M1",
        ld.device.nmos { vto = 1, kp = 1e-3, lambda = 0.1, gmnoise = gmnoise },
        { d = "d", g = "g", s = 0, b = 0 }
      )
      near(2 / 3 * FOUR_KT * conductance, c:noise({ output = "out", hz = 1e3 }).density[1], 1e-6)
    end
  end)

  it("is thermal in a lossy line, and absent from a transfer function", function()
    local line = "I1 0 out 0\nO1 out 0 far 0 m\nL1 far 0 10n\n.model m ltra r=5 l=250n g=1m c=100p len=1"
    near(FOUR_KT * netlist.read(line):ac("I1", 1e8):v("out")[1].re, density(line, 1e8)[1], 1e-9)
    near(FOUR_KT / 2, density("R1 a 0 1\nE1 out 0 a 0 laplace={exp(-s*1n)/sqrt(2)}", 1e8)[1], 1e-9)
  end)
end)
