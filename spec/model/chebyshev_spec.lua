local ld = require "luadyne"
local support = require "spec.support"
local near, fails, m = support.near, support.fails, ld.math

local function surface(x, y) return m.exp(x) * m.sin(y) end

describe("Chebyshev series", function()
  it("are the plain sum of cos(n acos x), stably at high degree", function()
    local x = ld.linspace(-1, 1, 101)
    for _, degree in ipairs { 0, 1, 46, 500 } do
      local c = ld.linspace(0, 0, degree + 1)
      c[degree + 1] = 1
      near(m.cos(degree * m.acos(x)), ld.chebyshev.new { coefficients = c, range = { 1, 5 } }(3 + 2 * x), 0, 1e-11)
    end
  end)

  it("approximate functions to rounding, at a modest degree", function()
    local f, x = ld.chebyshev.approximate(math.exp, { -1, 1 }), ld.linspace(-1, 1, 37)
    near(m.exp(x), f(x), 1e-14)
    assert.is_true(f.degree[1] <= 15)
    near(1.2660658777520084, f:coefficients().coefficients[1], 1e-15) -- I0(1)
    near(m.sin(200 * x), ld.chebyshev.approximate(function(t) return math.sin(200 * t) end, { -1, 1 })(x), 0, 1e-12)
    local aliased = function(t) return math.cos(32 * math.acos(t)) end
    assert.same({ 32 }, ld.chebyshev.approximate(aliased, { -1, 1 }, { tolerance = 1e-12 }).degree)
    near(
      2,
      ld.chebyshev.approximate(function(t) return 1 + math.exp(-((t - 0.33) / 0.01) ^ 2) end, { -1, 1 })(0.33),
      1e-10
    )
    near(1.25e-5, ld.chebyshev.approximate(function(t) return 1 - math.cos(t) end, { -0.01, 0.01 })(0.005), 1e-5)
    fails(function() ld.chebyshev.approximate(math.abs, { -1, 1 }) end, "not resolved", "tolerance")
  end)

  it("differentiate and integrate in either variable", function()
    local f = ld.chebyshev.approximate(surface, { { 0, 1 }, { -2, 3 } })
    local x, y = ld.grid(ld.linspace(0, 1, 5), ld.linspace(-2, 3, 7))
    near(surface(x, y), f:derivative()(x, y), 0, 1e-11)
    near(m.exp(x) * m.cos(y), f:derivative(2)(x, y), 0, 1e-11)
    near(surface(x, y), f:jacobian(x, y)[1][1], 0, 1e-11)
    near(m.exp(x) * m.cos(y), f:jacobian(x, y)[1][2], 0, 1e-11)
    near((m.exp(x) - 1) * m.sin(y), f:integral()(x, y), 0, 1e-13)
    near(m.exp(x) * (math.cos(1) - m.cos(y)), f:integral(2, 1)(x, y), 0, 1e-13)
    near(surface(x, y), f:truncate { tolerance = 1e-4 }(x, y), 0, 1e-4)
    assert.same({ 3, 4 }, f:truncate { degree = { 3, 4 } }.degree)
    near(surface(x, y) ^ 2 - 2 * surface(x, y) + 1, (f * f - f / 0.5 + 1)(x, y), 0, 1e-13)
  end)

  it("fit scattered, weighted data", function()
    math.randomseed(1)
    local x, y = ld.linspace(0, 0, 700):map(function() return math.random() end), ld.linspace(-1, 2, 700)
    local z, weights = x ^ 3 * y - 2 * y * y, ld.linspace(1, 2, 700)
    z[5], weights[5] = 100, 0
    local f, report = ld.chebyshev.fit { x = { x, y }, y = z, degree = { 3, 2 }, weights = weights }
    near(0.125 * 1.5 - 4.5, f(0.5, 1.5), 1e-13)
    assert.is_true(report.max < 1e-13)
    near(1.75, ld.chebyshev.fit { x = { 0, 1 }, y = { 1, 2 }, degree = 0, weights = { 1, 3 } }(0.3), 1e-15)
  end)

  it("fit a gate junction at degree 46", function()
    local v = ld.linspace(-3, 0.75, 1000)
    local i = 1e-14 * m.exp(v / 0.026)
    local _, report = ld.chebyshev.fit { x = v, y = i, degree = 46 }
    assert.is_true(report.max < 1e-6 * i:max())
  end)

  it("fit rational functions, which also act on spectra", function()
    local x = ld.linspace(-1, 1, 50)
    local f = ld.chebyshev.fit { x = x, y = (1 + x) / (2 + x), degree = 1, denominator = 1 }
    near(1 / 2.5 ^ 2, f:jacobian(0.5)[1][1], 1e-12)
    local v = ld.frequencies { tones = 1, harmonics = 30 }:spectrum { { hz = 1, peak = 1 } }
    near(1 - 1 / math.sqrt(3), f(v):at(0), 1e-12)
    fails(
      function() return 1 / ld.chebyshev.new { coefficients = { 0.5, 1 }, range = { 0, 1 } } end,
      "singular divisor"
    )
  end)

  it("act on spectra as on their waveforms", function()
    local set = ld.frequencies { tones = { 3, 7.1 }, order = 12 }
    local x, y =
      set:spectrum { dc = 0.5, { hz = 3, peak = 0.3 } },
      set:spectrum { { hz = 7.1, peak = 0.4 }, { hz = 3, peak = 0.1 } }
    local t = ld.linspace(0, 1, 9)
    near(surface(x(t), y(t)), ld.chebyshev.approximate(surface, { { 0, 1 }, { -1, 1 } })(x, y)(t), 0, 1e-11)
    -- T_n(cos θ) = cos nθ holds in a short set too, by way of the matrix.
    local c, short = ld.linspace(0, 0, 81), ld.frequencies { tones = 1, harmonics = 20 }
    c[8] = 1
    near(
      1,
      ld.chebyshev.new { coefficients = c, range = { -1, 1 } }(short:spectrum { { hz = 1, peak = 1 } }):at(7),
      1e-13
    )
  end)

  it("widen along the tangent", function()
    local f = ld.chebyshev.approximate(m.tanh, { -3, 1 }):widen { -5, 1 }
    local x = ld.linspace(-3, 1, 41)
    near(m.tanh(x), f(x), 0, 1e-6)
    near(m.tanh(-3) - 2 * (1 - m.tanh(-3) ^ 2), f(-5), 0.02)
  end)

  it("name the cause of an error", function()
    fails(function() ld.chebyshev.fit { x = { 1, 2 }, y = { 1, 2 }, degree = 2 } end, "too few points")
    fails(function() ld.chebyshev.fit { x = { 1, 1, 2, 2 }, y = { 1, 2, 3, 4 }, degree = 2 } end, "distinct")
    fails(function() ld.chebyshev.fit { x = { 1, 2 }, y = { 1, 0 / 0 }, degree = 1 } end, "NaN")
    fails(function() ld.chebyshev.fit { x = { 1, 2 }, y = { 1 }, degree = 1 } end, "unequal length")
    fails(function() ld.chebyshev.approximate(math.exp, { -1, 1 }) { 0, 0 / 0 } end, "NaN at position 2")
  end)
end)
