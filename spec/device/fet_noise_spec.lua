local ld = require "luadyne"
local modules = require "spec.support.veriloga"
local support = require "spec.support"
local near, fails, m, j = support.near, support.fails, ld.math, ld.complex(0, 1)

local BOLTZMANN = 1.38064852e-23
local GM, GDS, CGS, RI, TG, TD = 0.05, 0.004, 0.25e-12, 3, 297, 2500
local TEMPERATURES = { gate_kelvin = TG, drain_kelvin = TD }

local function reopened(device)
  local path = support.temporary "noisy.json"
  ld.save(path, device)
  return ld.load(path)
end

local function fet(options)
  options.terminals = { "g", "d", "s" }
  options.current = options.current or { d = function(vgs, vds) return GM * vgs + GDS * vds end }
  options.charge = options.charge or { g = function(vgs) return CGS * vgs end }
  return ld.device.new(options)
end

-- The density of the drain's short-circuit current, with the gate behind a lossless reactance.
local function drain_noise(device, hz, henries, vgs, vds)
  local c = ld.circuit()
  c:vsource("Vg", "in", 0, vgs or 0)
  c:inductor("L1", "in", "g", henries)
  c:vsource("Vd", "d", 0, vds or 0)
  c:ccvs("H1", "out", 0, "Vd", 1)
  c:device("M1", device, { g = "g", d = "d", s = 0 })
  return c:noise({ output = "out", hz = hz }).density[1]
end

-- The noise temperature from a source of some resistance, whose reactance cancels that of the gate.
local function temperature(device, hz, ohms)
  local c = ld.circuit()
  c:vsource("Vin", "in", 0, 0)
  c:resistor("Rs", "in", "x", ohms)
  c:inductor("L1", "x", "g", 1 / (CGS * (2 * math.pi * hz) ^ 2))
  c:resistor("RL", "d", 0, 50)
  c:device("M1", device, { g = "g", d = "d", s = 0 })
  local figure = c:noise({ input = "Vin", source = "Rs", load = "RL", output = "d", hz = hz }).figure_db[1]
  return 290 * (10 ^ (figure / 10) - 1)
end

-- Pospieszalski's least noise temperature, and the source resistance that gives it.
local function optimum(hz)
  local r = 2 * math.pi * hz * CGS / GM
  local least = 2 * r * math.sqrt(GDS * RI * TG * TD + (r * RI * GDS * TD) ^ 2) + 2 * r ^ 2 * RI * GDS * TD
  return least, math.sqrt(RI * TG / (GDS * TD * r ^ 2) + RI ^ 2)
end

describe("Pospieszalski's noise", function()
  it("has the closed form's least temperature, with a resistance in series with the gate", function()
    local noisy = fet({ series = { g = RI } }):with_noise(TEMPERATURES)
    for _, device in ipairs { noisy, noisy:mirror(), reopened(noisy) } do
      for _, hz in ipairs { 1e9, 3e10 } do
        local least, ohms = optimum(hz)
        near(least, temperature(device, hz, ohms), 1e-9)
        assert.is_true(math.min(temperature(device, hz, 1.05 * ohms), temperature(device, hz, 0.95 * ohms)) > least)
      end
    end
  end)

  it("takes the resistance from a term of order 2, or from an option", function()
    local least, ohms = optimum(1e8)
    local second = { g = function(vgs) return -RI * CGS ^ 2 * vgs end }
    near(least, temperature(fet({ higher = { second } }):with_noise(TEMPERATURES), 1e8, ohms), 3e-3)
    local given = fet({}):with_noise { gate_kelvin = TG, drain_kelvin = TD, ri = RI }
    near(2 * (2 * math.pi * 1e8 * CGS / GM) * math.sqrt(GDS * RI * TG * TD), temperature(given, 1e8, ohms), 1e-6)
  end)

  it("does not drive the capacitance from gate to drain", function()
    local cgd, omega, henries = 0.1e-12, 2 * math.pi * 1e10, 0.3e-9
    local function charge(vgs, vds) return CGS * vgs + cgd * (vgs - vds), cgd * (vds - vgs) end
    local noisy = fet({ charge = charge }):with_noise { gate_kelvin = TG, drain_kelvin = 0, ri = RI }
    local gate = -j * omega * CGS / (j * omega * (CGS + cgd) + 1 / (j * omega * henries)) -- for each volt of noise
    local drain = GM * (1 + gate) - j * omega * cgd * gate
    near(4 * BOLTZMANN * TG * RI * m.abs(drain) ^ 2, drain_noise(noisy, 1e10, henries), 1e-10)
  end)

  it("follows the drain conductance of a fitted model", function()
    local function law(vgs, vds) return 0.03 * (1 + m.tanh(vgs)) * m.tanh(vds) end
    local series = ld.chebyshev.approximate(law, { { -1, 1 }, { 0, 2 } })
    local pieces =
      ld.pwl.new { a = { 0 }, B = { { 0.05, 0.01 } }, terms = { { alpha = { 0, 2 }, beta = 1, c = { -0.003 } } } }
    for _, case in ipairs {
      { law = series, vds = 0.8, gds = 0.03 / m.cosh(0.8) ^ 2 },
      { law = pieces, vds = 0.2, gds = 0.016 },
      { law = pieces, vds = 0.8, gds = 0.004 },
    } do
      local noisy =
        reopened(fet({ current = { d = case.law } }):with_noise { gate_kelvin = 0, drain_kelvin = TD, ri = 0 })
      near(4 * BOLTZMANN * TD * case.gds, drain_noise(noisy, 1e6, 1e-9, 0, case.vds), 1e-8)
    end
  end)

  it("serves an extracted transistor, and is saved with it", function()
    local points, vg, vd = {}, ld.grid(ld.linspace(-1, 1, 4), ld.linspace(-1, 1, 4))
    local frequencies = { 0.5e8, 1e8, 1.5e8, 2e8 }
    for k = 1, #vg do
      local y = {}
      for f, hz in ipairs(frequencies) do
        local lag = 1 / (1 + j * 2 * math.pi * hz * RI * CGS)
        y[f] = { { j * 2 * math.pi * hz * CGS * lag, 0 }, { GM * lag, GDS } }
      end
      points[k] = {
        v = { vg[k], vd[k] },
        i = { 0, GM * vg[k] + GDS * vd[k] },
        network = ld.network.new { hz = frequencies, y = y },
      }
    end
    local _, extracted = support.quietly(
      function() return ld.device.extract { points = points, order = 2, degree = 1 } end
    )
    local noisy, least, ohms = extracted:with_noise(TEMPERATURES), optimum(1e8)
    for _, device in ipairs { noisy, reopened(noisy), reopened(noisy:mirror()) } do
      near(least, temperature(device, 1e8, ohms), 3e-3)
    end
  end)

  it("says what it lacks", function()
    fails(function() fet({}):with_noise(TEMPERATURES) end, "give `ri`")
    fails(function() fet({}):with_noise { gate_kelvin = TG } end, "drain_kelvin")
    fails(function() ld.device.diode():with_noise(TEMPERATURES) end, "unknown terminal 'g'")
    fails(function() fet({ series = { g = 1 } }):with_noise(TEMPERATURES):with_noise(TEMPERATURES) end, "already")
  end)
end)

describe("a Verilog-A module's noise", function()
  -- The density of the short-circuit current at 100 Hz.
  local function density(body, volts, area)
    local c = ld.circuit()
    c:vsource("V1", "a", 0, volts)
    c:ccvs("H1", "out", 0, "V1", 1)
    c:device("X1", reopened(modules.device(body)), { p = "a", n = 0 }, { area = area or 1 })
    return c:noise({ output = "out", hz = 100 }).density[1]
  end

  it("is what it contributes, and no more", function()
    near(
      4 * 3e-20 + 2e-18 / 1e4,
      density("I(p, n) <+ v / 50 + v * white_noise(3e-20) + flicker_noise(1e-18 * v, 2);", 2),
      1e-12
    )
    near(2e-20, density("I(p, n) <+ v + flicker_noise(1e-18 * v, 1);", -2), 1e-12)
    near(0, density("I(p, n) <+ v / 50; if (v > 0) I(p, n) <+ white_noise(ln(v));", -2), 0)
    near(3 * 1e-18 / 25, density("V(p, n) <+ 5 * I(p, n) + white_noise(1e-18);", 1, 3), 1e-12)
  end)

  it("is correlated where one source reaches two branches", function()
    local body = "y = white_noise(1e-20); I(x) <+ V(x) - y; I(p, n) <+ v + 2 * V(x) + 3 * y + ddt(1m * y);"
    near(1e-20 * (25 + (0.2 * math.pi) ^ 2), density(body, 1), 1e-12)
  end)
end)
