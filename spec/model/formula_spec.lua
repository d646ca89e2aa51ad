local ld = require "luadyne"
local support = require "spec.support"
local near, fails, m = support.near, support.fails, ld.math

local function agrees_with_lua(f)
  local model, step = ld.formula(f, 2), 1e-6
  local x, y = ld.grid(ld.linspace(0.11, 0.83, 20), ld.linspace(0.2, 0.9, 15))
  near(f(x, y), model(x, y), 1e-13, 1e-14)
  near((f(x + step, y) - f(x - step, y)) / (2 * step), model:jacobian(x, y)[1][1], 1e-6, 1e-8)
  near((f(x, y + step) - f(x, y - step)) / (2 * step), model:jacobian(x, y)[1][2], 1e-6, 1e-8)
end

describe("formulas", function()
  for name in
    ("abs sign floor sqrt exp expm1 log log1p log10 sin cos tan asin acos atan sinh cosh tanh asinh atanh"):gmatch "%S+"
  do
    it("differentiate " .. name, function()
      agrees_with_lua(function(x, y) return m[name](x * y) end)
    end)
  end

  for name in ("pow atan2 hypot min max"):gmatch "%S+" do
    it("differentiate " .. name, function() agrees_with_lua(m[name]) end)
  end

  it("differentiate arithmetic, selections and calls of other models", function()
    local ramp = ld.pwl.new { a = { 0 }, B = { { 1 } }, terms = { { alpha = { 1 }, beta = 0.6123, c = { 1 } } } }
    local series = ld.chebyshev.approximate(function(x, y) return math.cos(x - y * y) end, { { 0, 2 }, { 0, 1 } })
    local inner = ld.formula(function(x) return 2 ^ x - x ^ -3 + x ^ 1.7 end)
    agrees_with_lua(function(x, y) return -x / y + (3 - x) ^ 5 / 7 + m.acosh(1 + x) end)
    agrees_with_lua(function(x, y) return m.where(x - 0.5, m.sqrt(x - 0.5), y * y) end)
    agrees_with_lua(function(x, y) return series(ramp(x), y) * inner(y + 0 * x) end)
  end)

  it("are flat where a singular factor meets a zero", function()
    local f = ld.formula(function(x) return m.sqrt(m.max(x, 0)) * x + m.max(x, 0) ^ 1.5 end)
    assert.same({ 0, 0 }, f:jacobian { -1, 0 }[1][1]:list())
  end)

  it("let terms cancel before they meet an infinite slope", function()
    local f = ld.formula(function(x, y) return m.sqrt(x + m.abs(x)) + (y - m.min(y, 1)) ^ 0.3 end)
    assert.same({ { 0, 0 } }, f:jacobian(-2, 0.5))
  end)

  it("give the same in blocks of every width", function()
    local function law(x, y, z)
      local u = m.exp(x * y - z)
      local w = m.log(1 + u) * u / (2 + u ^ 1.5)
      return m.where(x, w, z * w) - 3 * w
    end
    local f = ld.formula(law)
    for _, count in ipairs { 2, 3, 4, 5, 8, 9, 16, 17, 48, 49, 64, 65, 150 } do
      local x = ld.linspace(-1, 2, count)
      local values, slopes = f(x, 0.7, x * x), f:jacobian(x, 0.7, x * x)[1][2]
      near(law(x, 0.7, x * x), values, 1e-14)
      for k = 1, count do
        near(f:jacobian(x[k], 0.7, x[k] ^ 2)[1][2], slopes[k], 1e-12, 1e-15)
      end
    end
  end)

  it("differentiate a chain of any length", function()
    local f = ld.formula(function(x)
      local sum = x
      for _ = 1, 20000 do
        sum = sum + x
      end
      return sum
    end)
    assert.same({ { 20001 } }, f:jacobian(1))
  end)

  it("act on spectra", function()
    local v = ld.frequencies { tones = 1, harmonics = 3 }:spectrum { { hz = 1, peak = 2 } }
    local cube, shifted = ld.formula(function(x) return x ^ 3, 1 - x end)(v)
    near({ 6, 2, -2, 1 }, { cube:at(1), cube:at(3), shifted:at(1), shifted:at(0) }, 1e-15)
  end)

  it("say what to write instead", function()
    fails(function()
      ld.formula(function(x) return x > 0 and x or 0 end)
    end, "ld.math.where")
    fails(function()
      ld.formula(function(x) return (math.exp(x)) end)
    end, "use ld.math")
    fails(function()
      ld.formula(function(_) end)
    end, "result", "nil")
    fails(function()
      ld.formula(function(x) return m.log(x) end)(-1)
    end, "NaN")
  end)
end)
