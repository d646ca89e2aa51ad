local ld = require "luadyne"
local support = require "spec.support"
local near, fails, quietly, j = support.near, support.fails, support.quietly, ld.complex(0, 1)

local S = { { 1, 1 }, { 1, 2 }, { 2, 1 }, { 2, 2 } }

-- Bias points from `at(v1, v2, s)`, which gives the DC currents and the admittances at the complex frequency s.
local function points_of(v1, v2, hz, at)
  local points = {}
  for k = 1, #v1 do
    local y, i = {}, nil
    for n, f in ipairs(hz) do
      i, y[n] = at(v1[k], v2[k], 2 * math.pi * f * j)
    end
    points[k] = { v = { v1[k], v2[k] }, i = i, network = ld.network.new { hz = hz, y = y } }
  end
  return points
end

-- A device that the model holds exactly. It is not integrable, and its output conductance is 1 mS at DC but 3 mS above.
local function polynomial(v1, v2, s)
  local gs = 1e-4 * (1 + v1) + s * 1e-13 * (3 + v1 * v2) - s ^ 2 * 1e-25 + s ^ 5 * 1e-59 * v2
  local gd = 1e-5 * (v1 - v2) ^ 2 + s * 4e-14
  local m = 0.02 * (1 + v1) * (1 + 0.1 * v2) - s * 5e-14 * (1 + v1) + s ^ 3 * 1e-37
  return { 1e-6 * v1, 0.01 * (1 + v1) ^ 2 + 1e-3 * v2 }, { { gs + gd, -gd }, { m - gd, 3e-3 + s * 7e-14 + gd } }
end

local HZ = ld.linspace(1e9, 18e9, 6)

local function scattered()
  local v1 = ld.linspace(1, 60, 60):map(function(k) return k * 0.618034 % 1 - 1 end)
  return points_of(v1, ld.linspace(1, 4, 60), HZ, polynomial)
end

-- A device between two ports that hold its terminals at a bias.
local function biased(device, point, tones)
  local c, input = ld.circuit(), tones or {}
  input.dc = point.v[1] + 50 * point.i[1]
  c:port("P1", "g", 0, input)
  c:port("P2", "d", 0, { dc = point.v[2] + 50 * point.i[2] })
  c:device("Q", device, { [device.terminals[1]] = "g", [device.terminals[2]] = "d", [device.terminals[3]] = 0 })
  return c
end

local function same_parameters(expected, actual, tolerance)
  for _, entry in ipairs(S) do
    near(expected:s(entry[1], entry[2]), actual:s(entry[1], entry[2]), 0, tolerance)
  end
end

describe("an extraction", function()
  local LEADS = { rg = 3, rd = 4, rs = 2, lg = 3e-11, ld = 2e-11, ls = 1e-11, cpg = 2e-14, cpd = 3e-14, cpgd = 2e-15 }
  local EXACT = points_of({ -0.37 }, { 2.6 }, HZ, polynomial)

  it("finds every term from scattered points, and the degrees that they need", function()
    local _, report = ld.device.extract { points = scattered() }
    same_parameters(EXACT[1].network, report:point(-0.37, 2.6).network, 1e-8)
    near(2.6e-59, report.elements.gs5(-0.37, 2.6), 1e-6)
    assert.same(
      { { 1, 1 }, { 2 }, { 2, 1 } },
      { report.elements.gm.degree, report.elements.gfd.degree, report.elements.id.degree }
    )
    assert.is_true(report.s21.max < 1e-8 and report.left_out.s21.max < 1e-8)
    assert.matches("order 5 from 60 biases and 6 frequencies", tostring(report))
  end)

  it("gives a device that is right at DC and at RF, parasitics included, by either path", function()
    local point = ld.network.embed(EXACT, LEADS)[1]
    for path = 1, 2 do
      local device =
        ld.device.extract { points = ld.network.embed(scattered(), LEADS), parasitics = LEADS, path = path }
      local c = biased(device, point)
      near(point.v, { c:dc():v "g", c:dc():v "d" }, 1e-8)
      same_parameters(point.network, c:sparameters(HZ), 1e-7)
    end
  end)

  it("has the statistics of its errors", function()
    -- A constant cannot follow 0.2 ± 0.01 in S11 from one bias to the next.
    local points, v1, v2 = {}, ld.grid({ 0, 1, 2, 3 }, { 0, 1, 2, 3 })
    for k = 1, #v1 do
      local s = { { 0.2 + 0.01 * (-1) ^ (v1[k] + v2[k]), 0.001 }, { 2, 0.5 } }
      points[k] = { v = { v1[k], v2[k] }, i = { 0, 0 }, network = ld.network.new { hz = { 1e9 }, s = { s } } }
    end
    local _, report = ld.device.extract { points = points, degree = 0 }
    local apart = ld.linspace(1, 16, 16):map(
      function(k) return (report:point(v1[k], v2[k]).network:s(1, 1)[1] - points[k].network:s(1, 1)[1]):abs() end
    )
    local relative = apart:map(function(size, k) return size / points[k].network:s(1, 1)[1].re end)
    near({ 0.01, apart:max(), relative:mean() }, { report.s11.mean, report.s11.max, report.s11.relative }, 1e-9)
    near(math.sqrt(((apart - 0.01) ^ 2):mean()), report.s11.deviation, 1e-6)
    near(0.01 * 16 / 15, report.left_out.s11.mean, 0.02)
    near(report.s11.mean, report:errors(points).s11.mean, 1e-12)
  end)

  it("measures how far the data are from integrable", function()
    local v1, v2 = ld.grid({ -1, 0, 1 }, { -1, 0, 1 })
    local function extracted(twist) -- the paths give v1 + twist v1 v2 and v1
      local function at(_, y, s) return { 0, 0 }, { { s * 1e-13, 0 }, { 0.01 * (1 + twist * y), 0 } } end
      return select(2, ld.device.extract { points = points_of(v1, v2, { 1e9 }, at), degree = 1 }).integrability
    end
    near({ 0, 0 }, { extracted(0).current, extracted(0.5).charge }, 0, 1e-9)
    near(math.sqrt(0.25 * 4 / 9 / (2 / 3 + 0.0625 * 4 / 9)), extracted(0.5).current, 1e-9)
  end)

  it("takes an element that is zero at every bias", function()
    local v1, v2 = ld.grid({ 0, 1, 2 }, { 0, 1, 2 })
    local function at(_, _, s) return { 0, 0 }, { { s * 1e-13, 0 }, { 0.01, 0 } } end
    local _, report = ld.device.extract { points = points_of(v1, v2, { 1e9 }, at) }
    near({ 0.01, 0 }, { report.elements.gm(0.5, 0.5), report.elements.gds(0.5, 0.5) }, 0, 1e-12)
  end)

  it("takes a degree for each element", function()
    local degree = { 2, 2, gfs = 5, gfd = false, cgd = 3, ig = 4, id = { 3, 1 } }
    local _, _, report = quietly(
      function() return ld.device.extract { points = scattered(), order = 1, degree = degree } end
    )
    local e = report.elements
    assert.same(
      { { 5 }, { 3 }, { 4 }, { 3, 1 }, { 2, 2 } },
      { e.gfs.degree, e.cgd.degree, e.ig.degree, e.id.degree, e.cm.degree }
    )
    assert.is_nil(e.gfd or e.gs2)
  end)

  it("widens its range, with each element level beyond the data", function()
    local device, report = ld.device.extract { points = scattered(), range = { { -3, 0 }, { 1, 4 } } }
    same_parameters(EXACT[1].network, report:point(-0.37, 2.6).network, 5e-3)
    near(report.elements.cgs(-1, 2), report.elements.cgs(-2.5, 2), 0.2)
    assert.equal("", (quietly(function() biased(device, report:point(-2.5, 2)):sparameters(HZ) end)))
  end)

  it("warns outside its range and beyond its band", function()
    local device = ld.device.extract { points = scattered() }
    assert.matches("range", (quietly(function() biased(device, { v = { -4, 2 }, i = { 0, 0 } }):dc() end)))
    local written, r = quietly(
      function() return biased(device, EXACT[1], { { hz = 15e9, peak = 0.1 } }):balance { harmonics = { 12 } } end
    )
    assert.matches("band", written)
    assert.is_true(r:v("d"):at(12):abs() < 1e-6)
  end)

  it("warns of biases that are too far apart, and of currents that contradict the conductances", function()
    local function warnings(step, factor)
      local v1, v2 = ld.grid({ 0, 0.5, 1 }, ld.linspace(0, 3, math.floor(3.001 / step) + 1))
      local points = points_of(v1, v2, { 1e9 }, function(vgs, vds, s)
        local knee = ld.math.tanh(2 * vds)
        local y = { { s * 1e-13, 0 }, { 0.03 * knee, 0.06 * (1 + vgs) * (1 - knee ^ 2) } }
        return { 0, factor * 0.03 * (1 + vgs) * knee }, y
      end)
      local _, _, report = quietly(function() return ld.device.extract { points = points } end)
      return table.concat(report.warnings, "\n")
    end
    assert.same({ "", "", "" }, { warnings(0.25, 1), warnings(0.25, 0), warnings(0.25, 0.7) })
    assert.matches("too far apart for strong drive: between v = { 1, 0.5 } and v = { 1, 1 }", warnings(0.5, 1))
    assert.matches("too far apart", warnings(1, 0))
    assert.matches("spacing", warnings(3, 1))
    assert.matches("changes %-1 times as much.*sign and unit", warnings(0.25, -1))
    assert.matches("changes 1e%+03 times as much", warnings(0.25, 1000))
  end)

  it("takes the noise of its measurement into a circuit's results", function()
    math.randomseed(1)
    local function noisy(v1, v2, s)
      local i, y = polynomial(v1, v2, s)
      y[2][1] = y[2][1] + 2e-4 * (math.random() - 0.5)
      return { i[1], i[2] + 1e-5 * (math.random() - 0.5) }, y
    end
    local v1, v2 = ld.grid(ld.linspace(-0.8, 0, 13), ld.linspace(1, 4, 13))
    local function driven(at)
      local device = ld.device.extract { points = points_of(v1, v2, { 1e9 }, at) }
      return biased(device, EXACT[1], { { hz = 2e8, peak = 0.1 } }):balance { harmonics = 5, check_edge = false }
    end
    local truth, found = driven(polynomial), driven(noisy)
    for _, hz in ipairs { 0, 2e8, 4e8 } do
      local _, deviation = found:uncertainty("d", hz)
      near(truth:v("d"):hz(hz):abs(), found:v("d"):hz(hz):abs(), 0, 3 * deviation)
      assert.is_true(deviation < 2e-4)
    end
  end)

  it("is saved exactly", function()
    local device = ld.device.extract { points = ld.network.embed(scattered(), LEADS), parasitics = LEADS }
    local path = support.temporary "fet.json"
    ld.save(path, device)
    same_parameters(biased(device, EXACT[1]):sparameters(HZ), biased(ld.load(path), EXACT[1]):sparameters(HZ), 0)
  end)

  it("names the cause when the data cannot give it", function()
    local v1, v2 = ld.grid({ -1, -0.6, -0.3, 0 }, { 1, 2, 3 })
    local points = points_of(v1, v2, { 1e9, 2e9 }, polynomial)
    local function refused(options, ...)
      options.points = options.points or points
      fails(function() ld.device.extract(options) end, ...)
    end
    refused({ degree = { 3, 3 } }, "16 coefficients, more than the 12 bias points")
    refused({ degree = { 1, 3 } }, "do not determine", "too few distinct values")
    refused({ order = 4 }, "the most is order 3")
    refused({ degree = { gn = 3 } }, "did you mean 'gm'")
    refused({ range = { { -1e9, 0 }, { 1, 3 } } }, "times as wide as the data")
    refused({ band = { 5e9, 6e9 } }, "none of the frequencies")
    refused({ points = { points[1], points[2] } }, "vary both voltages")
    refused({ points = { points[1], { v = { 0, 0 }, network = points[1].network } } }, "point 2 needs")
    refused({ points = { points[1], EXACT[1] } }, "frequencies of point 2 (v = { -0.37, 2.6 }) differ")
  end)
end)

describe("a FET extracted from its small-signal data alone", function()
  it("has the IF and the third-order products of its mixer within 1%", function()
    local current = ld.formula(function(vgs, vds)
      local u = vgs + 0.4
      return 0.03 * (1 + ld.math.tanh(1.3 * u + 0.12 * u ^ 3)) * ld.math.tanh(2 * vds) * (1 + 0.04 * vds)
    end)
    local vgs, vds = ld.grid(ld.linspace(-3, 0.4, 35), ld.linspace(0.3, 3.3, 16))
    local leads = { rs = 2, ls = 20e-12 }
    local points = points_of(vgs, vds, HZ, function(v1, v2, s)
      local gm, gds = table.unpack(current:jacobian(v1, v2)[1])
      return { 0, current(v1, v2) }, { { s * 0.34e-12, s * -0.04e-12 }, { gm - s * 0.04e-12, gds + s * 0.11e-12 } }
    end)
    local c = ld.circuit()
    local tones = { { hz = 800e6, peak = 0.1, phase = -90 }, { hz = 805e6, peak = 0.1, phase = -90 } }
    c:vsource("Vin", "in", 0, { dc = -1.3, tones[1], tones[2], { hz = 900e6, peak = 1.262, phase = -90 } })
    c:resistor("Rg", "in", "g", 52)
    c:device(
      "Q",
      ld.device.extract { points = ld.network.embed(points, leads), parasitics = leads },
      { g = "g", d = "out", s = 0 }
    )
    c:resistor("Rl", "vd", "out", 50)
    c:vsource("Vd", "vd", 0, 3)
    local out = c:balance({ harmonics = { 3, 3, 9 }, order = 9 }):v "out"
    for _, reference in ipairs(dofile("spec/data/circuits/fet_mixer.lua").phasors) do
      near(ld.complex(reference.re, reference.im), out:hz(reference.hz), 0.01)
    end
  end)
end)

local folder = support.data "measured/multibias"
describe("a measured transistor:", function()
  local it = folder and it or pending
  local BAND, HBT = { 0.8e9, 18.2e9 }, { v = { "vb", "vc" }, i = { "ib", "ic" }, matrix = "S_deemb" }
  local function read(name, options) return ld.network.read_biased(folder .. "/" .. name, options) end

  local function extract(options) -- these grids are coarse, and warn of it
    return select(2, quietly(function() return ld.device.extract(options) end))
  end

  local function within(limits, errors)
    for k, name in ipairs { "s11", "s12", "s21", "s22" } do
      assert(
        errors[name].relative <= limits[k] / 100,
        ("%s is off by %.2f%%"):format(name, 100 * errors[name].relative)
      )
    end
  end

  -- The device has the fitted small-signal model, and is an amplifier with that gain at low drive.
  local function amplifies(device, report, v1, v2, peak)
    local point = report:point(v1, v2, { 2e9, 2.01e9, 18e9 })
    near(point.v, { biased(device, point):dc():v "g", biased(device, point):dc():v "d" }, 1e-8)
    same_parameters(point.network, biased(device, point):sparameters(point.network.hz), 1e-6)
    local function gain(drive)
      local c = biased(device, point, { { hz = 2e9, peak = drive }, { hz = 2.01e9, peak = drive } })
      return 2 * c:balance({ harmonics = { 5, 5 }, order = 5 }):v("d"):hz(2e9) / drive
    end
    near(point.network:s(2, 1)[1], gain(1e-4), 1e-4)
    near(point.network:s(2, 1)[1], gain(peak), 0.3)
  end

  it("the HBT is within the paper's errors, and amplifies", function()
    local points = read("hbt_ihp_npn13g2/spar_vce.mdm", HBT)
    local device, report = extract { points = points, band = BAND, terminals = { "b", "c", "e" } }
    within({ 1.3, 2.6, 3.6, 2.8 }, report)
    within({ 5.0, 8.0, 4.5, 6.9 }, report:errors(read("hbt_ihp_npn13g2/spar_vcb05.mdm", HBT)))
    amplifies(device, report, 0.875, 1.1, 0.015)
  end)

  it("the FET is as good as by plain least squares of the same degrees, and amplifies", function()
    local points = read("fet_hftools/multi_dim_sweep.citi", { v = { "Vg", "Vd" }, i = { "ig", "id" } })
    local device, report = extract { points = points, band = BAND, degree = { 10, 5 } }
    within({ 0.5, 1.2, 2.4, 4.9 }, report)
    amplifies(device, report, 0.12, 0.9, 0.02)
    device, report = extract { points = points, band = BAND }
    within({ 1.1, 2.4, 2.6, 4.5 }, report.left_out)
    amplifies(device, report, 0.12, 0.9, 0.02)
  end)

  it("the LDMOS and the HEMT extract at the orders that they support", function()
    local points = read("ldmos_hftools/MDIFTest.mdif", { v = { "vg", "vd" }, i = { "Ig.m", "Id.m" }, matrix = "S.m" })
    local _, report = extract { points = points, band = { 0.1e9, 1.1e9 } }
    assert.same({ 36, 5 }, { #points, report.order })
    within({ 5, 5, 5, 5 }, report)
    within({ 2.8, 6.5, 11, 9.3 }, report.left_out)
    points = read("hemt_pinn_10ghz/s_at_f_vs_VgVd.mdm", { v = { "Vg", "Vd" }, i = { 0, "Id" } })
    _, report = extract { points = points, degree = { 12, 12 } }
    assert.same({ 1275, 1 }, { #points, report.order })
    within({ 1.3, 2.6, 3.6, 2.8 }, report)
  end)
end)
