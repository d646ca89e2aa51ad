local ld = require "luadyne"
local measured = require "spec.support.measured"
local support = require "spec.support"
local near, fails, quietly, m = support.near, support.fails, support.quietly, ld.math

local function rms(column) return math.sqrt((column * column):mean()) end

describe("a series with no degree", function()
  before_each(function() math.randomseed(1) end)

  it("finds the noise, and gives third-order products that its uncertainty covers", function()
    local vg, vd = measured.biases(41, 21)
    for _, name in ipairs { "product", "shifting" } do
      local law = measured.laws[name]
      local f, report = ld.chebyshev.fit { x = { vg, vd }, y = measured.noisy(law(vg, vd), 1e-3, 1e-6) }
      near({ 1e-3, 1e-6 }, { report.noise.share, report.noise.floor }, 0.15)
      assert.is_true(report.left_out > report.rms and report.left_out < 3 * report.rms)
      for _, bias in ipairs { -1.4, -1.1, -0.5 } do
        local found, deviation = measured.third_order(f, bias, 4.8)
        near(measured.third_order(law, bias, 4.8), found, 0, math.min(3 * deviation, 0.1 * math.abs(found)))
      end
    end
  end)

  it("is as exact as the data", function()
    local x, between = ld.linspace(-1, 1, 101), ld.linspace(-0.995, 0.995, 200)
    near(m.exp(between), ld.chebyshev.fit { x = x, y = m.exp(x) }(between), 1e-14)
    near(1 / (1 + 25 * between ^ 2), ld.chebyshev.fit { x = x, y = 1 / (1 + 25 * x ^ 2) }(between), 0, 1e-11)
    near(2 * between, ld.chebyshev.fit { x = { -1, 1 }, y = { -2, 2 } }(between), 0, 1e-12)
    near(3, ld.chebyshev.fit { x = x, y = 0 * x + 3 }(0.123), 1e-15)
    local u, v = ld.grid(ld.linspace(0, 1, 6), ld.linspace(0, 1, 15))
    near(0.33 ^ 2 * math.exp(0.5), ld.chebyshev.fit { x = { u, v }, y = u * u * m.exp(v) }(0.33, 0.5), 1e-11)
  end)

  it("does not depend on offsets and units, and does not follow noise", function()
    local x = measured.uniform(200, 0, 5)
    local y = measured.noisy(m.sin(x), 0, 0.05)
    local f = ld.chebyshev.fit { x = x, y = y, weights = 1 + x }
    local g = ld.chebyshev.fit { x = 1e-9 * x + 1e-6, y = 1e-18 * y + 1e-15, weights = 1e30 * (1 + x) }
    near(f(2), 1e18 * (g(1.002e-6) - 1e-15), 1e-4)
    near(f:uncertainty(2), 1e18 * g:uncertainty(1.002e-6), 1e-3)
    assert.is_true(rms(f(x) - m.sin(x)) < 0.015)
  end)

  it("stays calm where a corner was not measured", function()
    local law, vg, vd = measured.laws.product, measured.biases(41, 21)
    local id = measured.noisy(law(vg, vd), 1e-3, 1e-6)
    local f = ld.chebyshev.fit { x = { vg, vd }, y = id, weights = m.where(id * vd - 0.12, 0, 1) }
    near(law(0, 3), f(0, 3), 0, math.min(5e-3, 2 * f:uncertainty(0, 3)))
  end)

  it("leaves out whole lines, and owns that six gate steps cannot give a third-order product", function()
    local law = ld.formula(function(g, d)
      local v = 0.09 * m.log(1 + m.exp((g - 0.7) / 0.09))
      return 6e-3 * v * v / (1 + 2.2 * v) * m.tanh(3 * d) * (1 + 0.05 * d)
    end)
    local vg, vd = ld.grid(ld.linspace(0, 1.8, 6), ld.linspace(0, 1.8, 37))
    local options = { x = { vg, vd }, y = law(vg, vd) }
    local smooth, report = ld.chebyshev.fit(options)
    assert.is_true(report.rms < 1e-7 and report.left_out > 1e-5)
    options.degree = { 5, 14 }
    local written, plain = quietly(function() return ld.chebyshev.fit(options) end)
    assert.matches("merely interpolates the 6 values of variable 1", written)
    for _, f in ipairs { smooth, plain } do
      local found, deviation = measured.third_order(f, 0.6, 1.6)
      near(measured.third_order(law, 0.6, 1.6), found, 0, 2 * deviation)
    end
  end)

  local path = support.data "measured/iv/nmos_ihp_w10_l0p13_idvd.mdm";
  (path and it or pending)("covers a MOSFET's gate step that it was not given", function()
    local t = ld.read(path)
    local apart = m.abs(t.vg - t.vg[#t // 2])
    local f = ld.chebyshev.fit { x = { t.vg, t.vd }, y = t.id, weights = m.where(apart, 1, 0) }
    assert.is_true(m.where(apart, 0, m.abs(f(t.vg, t.vd) - t.id) / f:uncertainty(t.vg, t.vd)):max() < 2)
  end)

  it("stops at Ctrl-C, as a fit of high degree does", function()
    for _, degree in ipairs { "nil", "60" } do
      local code = [[
        local a, b = ld.grid(ld.linspace(0, 1, 300), ld.linspace(0, 1, 300))
        ld.chebyshev.fit{ x = { a, b }, y = ld.math.abs(a - b), degree = ]] .. degree .. "}"
      assert.matches("interrupted", (support.run(code, "timeout --foreground -s INT -k 10 0.7")))
    end
  end)
end)

for kind, fit in pairs { series = ld.chebyshev.fit, ["piecewise-linear model"] = ld.pwl.fit } do
  describe("a " .. kind, function()
    before_each(function() math.randomseed(2) end)

    it("lists its outliers, and is not moved by them", function()
      local x = ld.linspace(0, 3, 120)
      local truth = fit == ld.pwl.fit and m.abs(x - 1) or m.tanh(x)
      local y = measured.noisy(truth, 0, 0.01)
      assert.same({}, select(2, fit { x = x, y = y, loss = "robust" }).outliers)
      for row, size in pairs { [7] = 0.3, [60] = -50, [61] = 2, [101] = -0.15 } do
        y[row] = y[row] + size
      end
      local f, report = fit { x = x, y = y, loss = "robust" }
      assert.same({ 7, 60, 61, 101 }, report.outliers)
      assert.is_true(rms(f(x) - truth) < 0.004 and report.max < 0.04)
    end)

    it("follows decades on a logarithmic scale, of either sign and into the noise", function()
      local v = ld.linspace(0.1, 0.7, 121)
      local current = 1e-16 * m.exp(v / 0.026)
      near(-current, fit { x = v, y = -current, scale = "log" }(v), 1e-9)
      local written, f, report = quietly(
        function() return fit { x = v, y = measured.noisy(current, 0.01, 2e-13), scale = "log" } end
      )
      assert.matches("floor of", written)
      assert.is_true(report.floor > 1e-12 and report.floor < 1e-11)
      near(current:slice(51), f(v:slice(51)), 0.03)
      near(f(0.6) * f.logarithm:uncertainty(0.6), f:uncertainty(0.6), 1e-6)
      assert.matches("^log%-scaled", tostring(f))
    end)

    it("takes a floor for its relative weights", function()
      local x, y = { 1, 2, 3, 4 }, { -1, 0, 4, 8 }
      local function sse(weights, floor)
        local options = { x = x, y = y, weights = weights, floor = floor }
        options[fit == ld.pwl.fit and "boundaries" or "degree"] = 0
        return select(2, fit(options)).sse
      end
      near(sse { 1 / 4, 1 / 4, 1 / 16, 1 / 64 }, sse("relative", 2), 1e-12)
      fails(function() sse(nil, 2) end, "floor needs")
      fails(function() sse("relative", -1) end, "floor must be positive")
      fails(function() fit { x = x, y = y, loss = "robuts" } end, "did you mean 'robust'")
    end)
  end)
end
