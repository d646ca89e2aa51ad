local ld = require "luadyne"
local support = require "spec.support"
local near, fails = support.near, support.fails

local function mixer_set(product_order)
  return ld.frequencies {
    tones = { 8e8, 8.05e8, 9e8 },
    harmonics = { 3, 3, 5 },
    order = 5,
    product_order = product_order,
  }
end

local function random_spectrum(set, dc)
  local signal = { dc = dc or math.random() }
  for f = 2, #set do
    signal[f - 1] = { hz = set.hz[f], peak = math.random() / #set, phase = 360 * math.random() }
  end
  return set:spectrum(signal)
end

local function random_set()
  local options = { tones = {}, harmonics = {}, order = math.random(5) }
  for t = 1, math.random(4) do
    options.tones[t], options.harmonics[t] = 1 + math.random(), math.random(t == 1 and 9 or 3)
  end
  options.product_order = math.random(2) == 1 and math.random(9) or nil
  return ld.frequencies(options)
end

-- The definition: two-sided coefficients, multiplied pair by pair.
local function direct_product(a, b)
  local set, sides, sums = a.frequencies, {}, {}
  for f, entry in ipairs(set:products()) do
    for sign = 1, f == 1 and 1 or -1, -2 do
      local k, half = sign * ld.array(entry.product), f == 1 and 1 or 0.5
      local product = k:list()
      sides[#sides + 1] = {
        k = k,
        order = ld.math.abs(k):sum(),
        a = half * a:at(table.unpack(product)),
        b = half * b:at(table.unpack(product)),
      }
    end
  end
  local function key(k) return table.concat((k + 0):list(), " ") end
  for _, p in ipairs(sides) do
    for _, q in ipairs(sides) do
      if p.order + q.order <= set.product_order then sums[key(p.k + q.k)] = (sums[key(p.k + q.k)] or 0) + p.a * q.b end
    end
  end
  return function(product, f) return (f == 1 and 1 or 2) * (sums[key(ld.array(product))] or 0) end
end

local function bessel_i(n, x)
  local term, sum = (x / 2) ^ n, 0
  for k = 1, n do
    term = term / k
  end
  for k = 1, 60 do
    sum, term = sum + term, term * x * x / (4 * k * (k + n))
  end
  return sum
end

describe("frequency sets", function()
  it("count as the paper's do", function()
    assert.equal(27, #ld.frequencies { tones = { 8e8, 9e8 }, harmonics = { 3, 5 }, order = 5 })
    assert.equal(104, #mixer_set())
    assert.equal(6537, #ld.frequencies { tones = ld.linspace(1e9, 1.07e9, 8), order = 5 })
    assert.equal(3009, #ld.frequencies { tones = ld.linspace(1e9, 1.15e9, 16), order = 3 })
  end)

  it(
    "run by order, then by frequency, and keep harmonics above the order",
    function()
      assert.same(
        { 0, 8, 9, 1, 16, 17, 18, 27 },
        ld.frequencies { tones = { 8, 9 }, harmonics = { 2, 3 }, order = 2 }.hz:list()
      )
    end
  )

  it("refuse bad rules", function()
    fails(function() ld.frequencies { tones = { 1, 1 }, order = 2 } end, "twice")
    fails(function() ld.frequencies { tones = { 1, 2 }, harmonics = { 2 } } end, "1 harmonics for 2 tones")
    fails(function() ld.frequencies { tones = 1, harmonic = 2 } end, "did you mean 'harmonics'")
    fails(function() ld.frequencies { tones = ld.linspace(1, 2, 40), order = 40 } end, "the limit is")
  end)
end)

describe("spectra", function()
  it("multiply as the definition says, on random sets, also through the matrix", function()
    math.randomseed(1)
    for _ = 1, 25 do
      local set = random_set()
      local a, b = random_spectrum(set), random_spectrum(set)
      local expected, product = direct_product(a, b), a * b
      for f, entry in ipairs(set:products()) do
        near(expected(entry.product, f), product:at(table.unpack(entry.product)), 0, 1e-14)
      end
      near(0, (a:matrix() * b - product):norm(), 0, 1e-14)
    end
  end)

  it("divide as the inverse of multiplying, and survive sampling", function()
    math.randomseed(2)
    for _ = 1, 25 do
      local set = random_set()
      local a, b = random_spectrum(set, 2), random_spectrum(set)
      if set.product_order >= 2 * math.max(set.order, table.unpack(set.harmonics)) then
        near(0, (a * b / a - b):norm(), 0, 1e-13)
        near(0, (ld.math.pow(b, 2) - b * b):norm(), 0, 1e-13)
      end
      near(0, (ld.math.abs(a) - a):norm(), 0, 1e-13)
    end
  end)

  it("give Bessel functions for exp of a cosine", function()
    local v = ld.frequencies { tones = 1e6, harmonics = 24 }:spectrum { { hz = 1e6, peak = 3 } }
    for _, w in ipairs { ld.math.exp(v), ld.chebyshev.approximate(math.exp, { -3, 3 })(v) } do
      for n = 0, 12 do
        near((n == 0 and 1 or 2) * bessel_i(n, 3), w:at(n), 1e-9, 1e-14)
      end
    end
    local two = mixer_set():spectrum { { hz = 8e8, peak = 1 }, { hz = 9e8, peak = 2 } }
    near(2 * bessel_i(2, 1) * bessel_i(3, 2), ld.math.exp(two):at(-2, 0, 3), 1e-9)
  end)

  it("give the geometric series of 1 / (1 + a cos)", function()
    local a = 0.6
    local w, root =
      1 / ld.frequencies { tones = 1, harmonics = 40 }:spectrum { dc = 1, { hz = 1, peak = a } }, math.sqrt(1 - a * a)
    for n = 0, 12 do
      near((n == 0 and 1 or 2) * ((root - 1) / a) ^ n / root, w:at(n), 1e-9)
    end
  end)

  it("have powers, waveforms, derivatives and filters", function()
    local v = ld.frequencies { tones = 2, harmonics = 5 }:spectrum { dc = 1, { hz = 2, peak = 0.5, phase = 30 } }
    local t = ld.linspace(0, 1, 7)
    local angle = 4 * math.pi * t + math.pi / 6
    near(-(1 + 0.5 * ld.math.cos(angle)) ^ 5, (-v ^ 5)(t), 1e-13)
    near(-2 * math.pi * ld.math.sin(angle), v:derivative()(t), 1e-13, 1e-14)
    near(v:at(1) / ld.complex(1, 1), v:filter(function(hz) return 1 / ld.complex(1, hz / 2) end):hz(2), 1e-15)
    assert.equal(v:at(1):conj(), v:at(-1))
  end)

  it("sum commensurate products by frequency", function()
    local v = ld.frequencies { tones = { 1, 2 }, order = 3 }
      :spectrum { { hz = 1, peak = 1 }, { hz = 2, peak = 1, phase = 60 } }
    local one = ld.frequencies { tones = 1, harmonics = 6 }
      :spectrum { { hz = 1, peak = 1 }, { hz = 2, peak = 1, phase = 60 } }
    for k, component in ipairs((v ^ 3):components()) do
      near((one ^ 3):hz(k - 1), component.phasor, 0, 1e-14)
      near(component.phasor, (v ^ 3):hz(k - 1), 0)
    end
  end)

  it("solve block systems", function()
    math.randomseed(3)
    local set = mixer_set()
    local a, b = random_spectrum(set, 2), random_spectrum(set)
    local omega = set:matrix(function(hz) return ld.complex(0, hz / 1e9) end)
    local x, y = set:solve({ { a:matrix(), omega * b:matrix() }, { 1, 3 - omega } }, { b, 1 })
    near(0, (a * x + (b * y):derivative() / (2e9 * math.pi) - b):norm(), 0, 1e-12)
    near(0, (x + 3 * y - omega * y - 1):norm(), 0, 1e-12)
  end)

  it("multiply and solve in pieces when they are large", function()
    local set = ld.frequencies { tones = 1, harmonics = 290 }
    local v = set:spectrum { dc = 5, { hz = 1, peak = 3 } }
    local _, inverse = set:solve({ { 0, v:matrix() }, { 1, 0 } }, { 1, 1 }) -- the first pivots lie far below
    near({ 1 / 4, -1 / 6, 1 / 18 }, { inverse:at(0), inverse:at(1), inverse:at(2) }, 1e-12)
    local high = set:spectrum { { hz = 270, peak = 1 } }
    local product = (v:matrix() * v:matrix()) * high
    near({ 29.5, 15, 2.25 }, { product:at(270), product:at(271), product:at(268) }, 1e-12)
  end)

  it("name the cause of an error", function()
    local set = mixer_set()
    local v = set:spectrum { dc = 0.1, { hz = 9e8, peak = 1 } }
    fails(function() return v + mixer_set(4):spectrum(1) end, "different frequency sets")
    fails(function() return 1 / v end, "singular divisor")
    fails(function() return 1 / (0 * v) end, "singular divisor")
    fails(function() return v:hz(1.234e8) end, "123.4 MHz is not in the frequency set")
    fails(function() return v:at(4, 0, 0) end, "(4, 0, 0) is not in")
    fails(function() return v * (0 / 0) end, "NaN")
    fails(function() return ld.math.log(v) end, "NaN")
    fails(function() return set:spectrum { hz = 9e8, peak = 1 } end, "braces")
    fails(function() return (0 * v):matrix():solve(v) end, "singular")
  end)
end)
