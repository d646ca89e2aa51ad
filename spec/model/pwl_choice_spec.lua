local ld = require "luadyne"
local measured = require "spec.support.measured"
local support = require "spec.support"
local near, fails, m = support.near, support.fails, ld.math

local x = ld.linspace(0, 3, 151)
local BENT = 1 + 2 * m.max(x - 1, 0) - 3 * m.max(x - 2.1, 0)

describe("a piecewise-linear fit", function()
  before_each(function() math.randomseed(3) end)

  it("takes as many boundaries as the data support", function()
    near({ 1, 2.1 }, ld.pwl.fit({ x = x, y = BENT }):breakpoints(), 1e-6)
    near({ 1, 2.1 }, ld.pwl.fit({ x = x, y = measured.noisy(BENT, 0, 0.05) }):breakpoints(), 0.05)
    assert.equal(0, ld.pwl.fit({ x = x, y = measured.noisy(x, 0, 0.05) }).boundaries)
    assert.equal(0, ld.pwl.fit({ x = { 1, 2, 3, 4, 5 }, y = { 1.1, 1.9, 3.2, 3.9, 5.1 } }).boundaries)
    local u, v = measured.uniform(300, 0, 1), measured.uniform(300, 0, 1)
    local y = measured.noisy(m.abs(u + v - 1) - m.abs(u - 0.3), 0, 0.02)
    assert.equal(2, ld.pwl.fit({ x = { u, v }, y = y }).boundaries)
  end)

  it("has the standard errors of two separate lines and their crossing", function()
    local y = measured.noisy(m.abs(x - 1.51), 0, 0.01)
    local f, report = ld.pwl.fit { x = x, y = y, boundaries = 1 }
    local corner, variance, slopes, at_corner = f:breakpoints()[1], report.sse / (#x - 4), {}, 0
    for k, side in ipairs { m.where(x - corner, 0, 1), m.where(x - corner, 1, 0) } do
      local mean = (side * x):sum() / side:sum()
      slopes[k] = math.sqrt(variance / (side * (x - mean) ^ 2):sum())
      at_corner = at_corner + variance / side:sum() + (slopes[k] * (corner - mean)) ^ 2
    end
    near(slopes, report.standard_errors.slopes, 1e-6)
    near({ math.sqrt(at_corner) / (f:slopes()[2] - f:slopes()[1]) }, report.standard_errors.breakpoints, 1e-6)
  end)

  it("keeps a slope that is fixed or bounded", function()
    local y = measured.noisy(BENT, 0, 0.05)
    local f, report = ld.pwl.fit { x = x, y = y, boundaries = 2, slopes = { [1] = 0, [-1] = { -0.5, math.huge } } }
    near({ 0, -0.5 }, { f:slopes()[1], f:slopes()[3] }, 0, 1e-9)
    assert.is_true(report.standard_errors.slopes[1] < 1e-3 * report.standard_errors.slopes[2])
    near((y - 2 * x):mean(), ld.pwl.fit { x = x, y = y, boundaries = 0, slopes = { 2 } }(0), 1e-9)
    near({ 1, 2.1 }, ld.pwl.fit({ x = x, y = y, slopes = { [2] = 2 } }):breakpoints(), 0.05)
    fails(function() ld.pwl.fit { x = x, y = y, boundaries = 1, slopes = { [3] = 0 } } end, "more segments")
    fails(function() ld.pwl.fit { x = x, y = y, slopes = { { 1, 0 } } } end, "slopes[1] must be")
  end)

  it("jumps where the data do, and nowhere else", function()
    local truth = BENT + m.where(x - 1.61, 1, 0)
    for _, boundaries in ipairs { 3, false } do
      local options = { x = x, y = measured.noisy(truth, 0, 0.02), jumps = true, boundaries = boundaries or nil }
      local f, report = ld.pwl.fit(options)
      assert.same({ 1, 3, {} }, { #report.jumps, report.supported, report.warnings })
      near({ 1.61, 1 }, { report.jumps[1].at, report.jumps[1].size }, 0, 0.04)
      near(truth, f(x), 0, 0.04)
      near(0.02 / math.sqrt(12), report.standard_errors.breakpoints[2], 1e-9)
      assert.is_true(f:uncertainty(x):max() < 0.02)
    end
    assert.same({}, select(2, ld.pwl.fit { x = x, y = measured.noisy(BENT, 0, 0.02), jumps = true }).jumps)
    local spoilt = measured.noisy(truth, 0, 0.02)
    spoilt[20] = 9
    assert.same({ 20 }, select(2, ld.pwl.fit { x = x, y = spoilt, jumps = true, loss = "robust" }).outliers)
    fails(function() ld.pwl.fit { x = { x, x }, y = x, jumps = true } end, "one input")
  end)

  it("is relative down to the noise of a Gummel plot", function()
    local v = ld.linspace(0.1, 0.7, 121)
    local current = 1e-16 * m.exp(v / 0.026)
    local options = { x = v, y = measured.noisy(current, 0, 2e-13), weights = "relative", boundaries = 16 }
    local written, f = support.quietly(function() return ld.pwl.fit(options) end)
    assert.matches("floor of", written)
    near(current:slice(51), f(v:slice(51)), 0.2)
  end)

  it("gives a FET no negative transconductance that its data do not have", function()
    local vg, vd = measured.biases(15, 11)
    local options = { x = { vg, vd }, y = measured.laws.product(vg, vd), boundaries = 4, fet = true, effort = 0.3 }
    assert.is_true(ld.pwl.fit(options):jacobian(measured.biases(101, 101))[1][1]:min() > -1e-12)
    options.monotone = {}
    assert.matches("transconductance runs from", (support.quietly(function() ld.pwl.fit(options) end)))
  end)
end)
