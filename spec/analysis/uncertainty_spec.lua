-- The errors of fitted models, carried through a circuit.
local ld = require "luadyne"
local support = require "spec.support"
local near, quietly, m = support.near, support.quietly, ld.math

local function noise(count, seed)
  math.randomseed(seed)
  return ld.linspace(1, count, count)
    :map(function() return math.sqrt(-2 * math.log(1 - math.random())) * math.cos(2 * math.pi * math.random()) end)
end

local V = ld.linspace(-1, 1, 101)
local function cubic(v) return 0.01 + 0.02 * v + 0.004 * v ^ 2 + 0.01 * v ^ 3 end
local function fitted(seed, sigma) return (ld.chebyshev.fit { x = V, y = cubic(V) + sigma * noise(#V, seed) }) end

local function loaded(law, signal, copies)
  local c, device = ld.circuit(), ld.device.new { terminals = { "p", "n" }, current = law }
  c:vsource("V1", "in", 0, signal)
  c:resistor("R1", "in", "a", 30)
  c:capacitor("C1", "a", 0, 1e-9)
  for k = 1, copies or 1 do
    c:device("X" .. k, device, { p = "a", n = 0 })
  end
  return c
end

describe("result:uncertainty", function()
  it("is the model's own, through the slope, at an operating point", function()
    local f = fitted(1, 1e-4)
    for copies = 1, 2 do -- devices of one fit err together
      local op = loaded(f, 0.9, copies):dc()
      local v = op:v "a"
      local volts = copies * f:uncertainty(v) / (1 / 30 + copies * (f(v + 1e-6) - f(v - 1e-6)) / 2e-6)
      near({ -20 * math.log(1 - volts / v, 10), volts }, { op:uncertainty "a" }, 1e-6)
      near(volts / 30 / copies, select(2, op:uncertainty "i(X1)"), 1e-6)
      near(volts / 30, select(2, op:uncertainty "i(V1)"), 1e-6)
    end
  end)

  it("matches the scatter of phasors over repeated measurements", function()
    local drive, trials = { dc = 0.3, { hz = 1e6, peak = 0.8 } }, 30
    local truth = loaded(cubic, drive):balance { harmonics = 12 }
    local results = {}
    for seed = 1, trials do
      results[seed] = loaded(fitted(seed, 1e-4), drive):balance { harmonics = 12 }
    end
    for _, hz in ipairs { 0, 1e6, 3e6 } do
      for name, read in pairs { a = function(r) return r:v "a" end, ["i(X1)"] = function(r) return r:i "X1" end } do
        local squares = 0
        for _, r in ipairs(results) do
          squares = squares
            + ((read(r):hz(hz):abs() - read(truth):hz(hz):abs()) / select(2, r:uncertainty(name, hz))) ^ 2
        end
        near(1, math.sqrt(squares / trials), 0.3)
      end
    end
  end)

  it("is the same in dB for a voltage and a current that are in proportion", function()
    local r = loaded(fitted(1, 1e-4), { dc = 0.3, { hz = 1e6, peak = 0.8 } }):balance()
    near(r:uncertainty("a", 3e6), (r:uncertainty("i(X1)", 3e6)), 1e-5)
    near(r:uncertainty("a", 3e6), (r:uncertainty("i(C1)", 3e6)), 1e-5)
  end)

  it("is zero without a fitted model", function()
    assert.same({ 0, 0 }, { loaded(cubic, { { hz = 1e6, peak = 0.5 } }):balance():uncertainty("a", 3e6) })
    assert.same({ 0, 0 }, { loaded(cubic, 0.5):dc():uncertainty "a" })
  end)
end)

describe("circuit:balance", function()
  local function said(law, signal, hz)
    return (quietly(function() return loaded(law, signal):balance { watch = { a = hz } } end))
  end

  it("warns of a watched phasor that the data do not give, and names the device", function()
    local drive = { { hz = 1e6, peak = 0.5 } }
    assert.matches("a at 3 MHz is uncertain by .* X1", said(fitted(1, 2e-2), drive, 3e6))
    assert.equal("", said(fitted(1, 1e-5), drive, 3e6))
  end)

  it("warns of a product that vanishes inside one linear piece", function()
    local f = ld.pwl.fit { x = V, y = cubic(V), boundaries = 2 }
    assert.matches("X1 within one linear piece", said(f, { dc = 0.3, { hz = 1e6, peak = 1e-3 } }, 3e6))
  end)

  it("warns of a drive into a corner that was not measured", function()
    local x, y = {}, {}
    for i = 0, 20 do
      for j = 0, math.min(20, 26 - i) do
        x[#x + 1], y[#y + 1] = i / 20, j / 20
      end
    end
    local f = ld.chebyshev.fit { x = { x, y }, y = ld.array(x) * m.tanh(ld.array(y)), degree = { 1, 4 } }
    local c = ld.circuit()
    c:vsource("Vg", "g", 0, { dc = 0.5, { hz = 1e6, peak = 0.45 } })
    c:vsource("Vd", "d", 0, 0.9)
    c:device("M1", ld.device.new { terminals = { "g", "d", "s" }, current = { d = f } }, { g = "g", d = "d", s = 0 })
    assert.matches("M1 is driven away from the points", (quietly(function() return c:balance() end)))
    c:set("Vd", 0.3)
    assert.equal("", (quietly(function() return c:balance() end)))
  end)
end)
