local ld = require "luadyne"
local support = require "spec.support"
local near, fails = support.near, support.fails

describe("arrays", function()
  it("index from 1 and copy their source", function()
    local source = ld.array { 1, 2, 3 }
    local a = ld.array(source)
    a[2] = 7
    assert.same({ 1, 7, 3 }, a:list())
    assert.same({ 3, 2 }, { #source, source[2] })
    assert.is_nil(a[0] or a[4] or a[1.5])
    fails(function() a[4] = 1 end, "from 1 to 3")
  end)

  it("do arithmetic with numbers, arrays and lists", function()
    local a = ld.array { 1, 2, 4 }
    near({ 2, 6, 20 }, a * a + a, 0)
    near({ 3, 0, -3 }, 4 / a - { 1, 2, 4 }, 0)
    near({ -2, -4, -16 }, -(2 ^ a), 1e-15)
    assert.same({ 1, 4, 7, 7 / 3 }, { a:min(), a:max(), a:sum(), a:mean() })
  end)

  it("refuse what is not a column", function()
    fails(function() return ld.array { 1, 2 } + ld.array { 1 } end, "unequal length")
    fails(function() return ld.array { 1, nil, 3 } end, "item 2")
    fails(function() return ld.array { 1, "2" } end, "item 2 is string")
    fails(function() return ld.array { 1 } + "2" end, "array and string")
    fails(function() return true + ld.array { 1 } end, "boolean and array")
  end)

  it("are spaced evenly, geometrically and on grids", function()
    assert.same({ 0, 0.5, 1 }, ld.linspace(0, 1, 3):list())
    near({ 1, 10, 100 }, ld.logspace(1, 100, 3), 1e-15)
    local slow, fast = ld.grid({ 1, 2 }, { 3, 4, 5 })
    assert.same({ { 1, 1, 1, 2, 2, 2 }, { 3, 4, 5, 3, 4, 5 } }, { slow:list(), fast:list() })
  end)
end)

describe("ld.math", function()
  it("agrees with Lua's functions on long arrays", function()
    local x = ld.linspace(0.01, 0.99, 1500)
    for _, name in ipairs { "exp", "log", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan", "abs" } do
      near(x:map(function(value) return math[name](value) end), ld.math[name](x), 1e-15)
    end
  end)

  it("selects, and lets NaN through", function()
    near({ 9, 9, 1 }, ld.math.where({ -1, 0, 1 }, 1, 9), 0)
    assert.equal(5, ld.math.max(1, 5, 3))
    for _, value in ipairs { ld.math.max(0 / 0, 1), ld.math.min(1, 0 / 0), ld.math.where(0 / 0, 1, 2) } do
      assert.is_true(value ~= value)
    end
  end)
end)

describe("complex numbers", function()
  local z = ld.complex(3, 4)

  it("have a field's arithmetic", function()
    assert.equal(ld.complex(-7, 24), z ^ 2)
    near(ld.complex(0.12, -0.16), 1 / z, 1e-15)
    near(ld.complex(2, 1), ld.math.sqrt(z), 1e-15)
    near(-1, ld.math.exp(ld.complex(0, math.pi)), 1e-15)
    near(1, ld.complex(1e200, 1e200) / ld.complex(1e200, 1e200), 1e-15)
    assert.same({ 5, 90 }, { z:abs(), ld.complex(0, 2):phase() })
  end)

  it("make arrays", function()
    local w = ld.array { 1, 2 } * z
    assert.equal(2, #w)
    assert.equal(ld.complex(6, 8), w[2])
  end)
end)
