-- IHP's SG13G2 process, from its own files. They are looked for under LUADYNE_MODELS.
local ld = require "luadyne"
local models = require "spec.support.models"
local support = require "spec.support"

local near = support.near

local PDK = "IHP-Open-PDK/ihp-sg13g2/"
local CORNERS, SOURCES = PDK .. "libs.tech/ngspice/models/", PDK .. "libs.tech/verilog-a"
local CURVE = PDK .. "libs.tech/gnucap/tests/ngspice/moslv/ref/test_moslv_dc_inv_rf_tt.sp.out"
local MEASURED = PDK .. "libs.doc/meas/HBT/npn13g2_T03/spar_vce.mdm"

local function given(...)
  for _, name in ipairs { CORNERS, SOURCES, models.VBIC, ... } do
    if not models.path(name) then return pending end
  end
  return it
end

local function read(library, section, cards)
  local text = ('t\n.lib "%s%s.lib" %s\n%s'):format(models.path(CORNERS), library, section, cards)
  return ld.spice.read(text, { veriloga = { models.path(SOURCES), models.path(models.VBIC) } })
end

-- The RF of 5.1 GHz drives a degenerated pair, and the LO of 5 GHz the quad above it.
local GILBERT = [[
Vcc cc 0 3.3
Vq q 0 2.3
Vp p 0 1.3
Vlo lo 0 SIN(0 0.15 5g)
Elp lp q lo 0 1
Eln ln q lo 0 -1
Vrf s 0 0
Rs s rf 50
Erp rp p rf 0 0.5
Ern rn p rf 0 -0.5
X1 a rp e1 0 npn13G2 Nx=4
X2 b rn e2 0 npn13G2 Nx=4
R1 e1 t 20
R2 e2 t 20
Rt t 0 100
X3 op lp a 0 npn13G2 Nx=4
X4 on ln a 0 npn13G2 Nx=4
X5 on lp b 0 npn13G2 Nx=4
X6 op ln b 0 npn13G2 Nx=4
R3 cc op 200
R4 cc on 200
C1 op on 0.5p
RL op on 1k
]]

describe("IHP's SG13G2", function()
  given()("has corner files that run unedited, with nothing left out", function()
    for _, case in ipairs {
      { "cornerHBT", "hbt_wcs", "X1 a a 0 0 npn13G2l\nX2 0 0 a pnpMPA" },
      { "cornerMOSlv", "mos_ss", "X1 a a 0 0 sg13_lv_nmos w=1u l=0.13u ng=2" },
      { "cornerMOShv", "mos_ff", "X1 0 0 a a sg13_hv_pmos w=10u l=0.45u\nX2 a 0 a 0 sg13_hv_svaricap" },
      { "cornerRES", "res_bcs", "X1 a 0 0 rhigh w=1u l=5u\nX2 a 0 0 rppd w=1u l=5u" },
      { "cornerDIO", "dio_tt", "X1 a 0 dantenna\nX2 a 0 0 schottky_nbl1\nX3 0 a 0 isolbox" },
    } do
      local c = read(case[1], case[2], "V1 s 0 1.2\nR0 s a 1k\n" .. case[3])
      local volts = c:dc():v "a"
      assert.same({}, c.warnings)
      assert(volts > 0.2 and volts < 1.199, case[1])
    end
  end)

  given(CURVE)("has the inverter's curve that IHP found with ngspice", function()
    local c = read(
      "cornerMOSlv",
      "mos_tt",
      [[
      Vdd vdd 0 1.2
      Vin in 0 0
      X1 out in vdd vdd sg13_lv_pmos w=0.28u l=0.34u rfmode=1
      X2 out in 0 0 sg13_lv_nmos w=0.35u l=0.34u rfmode=1]]
    )
    local points, worst = 0, 0
    for input, output in support.contents(models.path(CURVE)):gmatch "\n *(%S+) +(%S+)" do
      c:set("Vin", tonumber(input))
      worst = math.max(worst, math.abs(c:dc():v "out" - tonumber(output)))
      points = points + 1
    end
    assert.equal(61, points)
    near(0, worst, 0, 1e-4)
  end)

  given(MEASURED)("has the S21 that was measured on an npn13G2", function()
    local c = read(
      "cornerHBT",
      "hbt_typ",
      [[
      V1 p1 0 0 portnum 1
      V2 p2 0 0 portnum 2
      Vb vb 0 0.88
      Vc vc 0 1.2
      C1 p1 b 1
      C2 p2 c 1
      L1 vb b 1
      L2 vc c 1
      X1 c b 0 0 npn13G2 Nx=8]]
    )
    local measured
    for _, point in ipairs(ld.network.read_biased(models.path(MEASURED), { v = { "vb", "vc" }, matrix = "S_deemb" })) do
      if math.abs(point.v[1] - 0.88) + math.abs(point.v[2] - 1.2) < 1e-6 then measured = point.network end
    end
    assert.equal(1e10, measured.hz[19])
    local ratio = c:sparameters({ 1e10 }):s(2, 1)[1] / measured:s(2, 1)[19]
    near(1, ratio:abs(), 0.02)
    near(0, ratio:phase(), 0, 2)
  end)

  given()("makes a Gilbert mixer with a gain, an intercept and a noise figure", function()
    local c = read("cornerHBT", "hbt_typ", GILBERT)
    local noise = c:balance({ watch = { "op" } })
      :noise { input = "Vrf", source = "Rs", load = "RL", output = { "op", "on" }, hz = 1e8, sideband = 1 }
    local function two_tones(peak)
      c:set("Vrf", { { hz = 5.1e9, peak = peak }, { hz = 5.11e9, peak = peak } })
      local v = c:balance({ watch = { op = { 1e8, 9e7 } } }):v("op", "on")
      return { gain = v:hz(1e8):abs() / peak, intercept = peak * math.sqrt(v:hz(1e8):abs() / v:hz(9e7):abs()) }
    end
    local weak, stronger = two_tones(2e-3), two_tones(5e-3)
    near(noise.gain[1]:abs(), weak.gain, 2e-3)
    near(weak.intercept, stronger.intercept, 0.01)
    -- Regression values.
    near(2.074, weak.gain, 5e-3)
    near(0.652, weak.intercept, 0.01)
    near(10.2, noise.figure_db[1], 0, 0.05)
  end)
end)
