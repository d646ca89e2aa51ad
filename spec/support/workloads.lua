-- A small job for each C kernel. Each starts from nothing and gives one number, whose closed form stands beside it.
local circuits = require "spec.support.circuits"
local ld = require "luadyne"
local m = ld.math

local function loaded(law, signal)
  local c = ld.circuit()
  c:port("P1", "a", 0, signal)
  c:device("D1", circuits.two_terminal(law), { p = "a", n = 0 })
  return c
end

local function corner(v) return m.max(v - 1, 0) / 50 end
local function square(v) return v * v / 50 end -- v + v² = e
local function exponential(v) return (m.exp(v) - 1 - v) / 50 end -- exp(v) = 1 + e

local function mean_of(signal, options)
  options.harmonics, options.check_edge = 20, false
  return loaded(options.engine and square or exponential, signal):balance(options):v("a"):hz(0).re
end

local workloads = {}

function workloads.pwl()
  local x, y = ld.grid(ld.linspace(0, 1, 5), ld.linspace(0, 1, 5))
  return ld.pwl.fit({ x = { x, y }, y = m.abs(x + y - 0.9), boundaries = 1, effort = 0.1 })(1, 1), 1.1
end

function workloads.broken_line()
  local x = ld.linspace(0, 1, 11)
  return ld.pwl.fit({ x = x, y = m.max(x - 0.45, 0), boundaries = 1, monotone = "increasing" })(1), 0.55
end

function workloads.chebyshev()
  local x = ld.linspace(0, 1, 9)
  return ld.chebyshev.fit({ x = x, y = x ^ 2, degree = 2 })(0.5) + ld.chebyshev.approximate(math.exp, { 0, 1 })(0), 1.25
end

function workloads.spectra()
  local v = ld.frequencies({ tones = 1, harmonics = 30 }):spectrum { dc = 5, { hz = 1, peak = 3 } }
  local inverse = 1 / ld.chebyshev.new { coefficients = { 5, 4 }, range = { 1, 9 } }
  return (v * v / v + inverse(v) + m.pow(v, -1)):at(0).re, 5.5
end

function workloads.dc() return loaded(exponential, 1):dc():v "a", math.log(2) end

function workloads.arc() return loaded(square, 0):trace("P1", 0, 6):sample(2):v("a")[1], 1 end

function workloads.hopping() return loaded(corner, 0):trace("P1", 0, 3):v("a"):max(), 2 end

function workloads.all_points() return loaded(corner, 3):operating_points()[1]:v "a", 2 end

function workloads.sparameters() return loaded(square, 2):sparameters({ 1e9 }):z(1, 1)[1].re, 25 end

function workloads.balance() return mean_of({ { hz = 1, peak = 0.6 } }, { solver = "dense" }), math.log(0.9) end

function workloads.convolution() return mean_of({ dc = 2, { hz = 1, peak = 1e-5 } }, { engine = "convolution" }), 1 end

-- The line through the points is exact, and so is the automatic fit.
function workloads.automatic_fit()
  local x = ld.linspace(0, 1, 12)
  return ld.chebyshev.fit({ x = x, y = 2 * x + 1 })(0.25), 1.5
end

local function rounded(value, step) return (value / step + 0.5) // 1 * step end

local function filtered(signal)
  local c = loaded(square, signal)
  c:capacitor("C1", "a", 0, 0.02)
  return c
end

function workloads.transient() -- v' = -v - v², from 1
  local waves = filtered(0):transient { stop = math.log(1.5), start = { a = 1 } }
  return rounded(waves:v("a")[#waves.time], 1e-3), 0.5
end

function workloads.watched()
  return rounded(
    loaded(square, { dc = 2, { hz = 1, peak = 1e-3 } }):balance({ watch = { a = 1 } }):v("a"):hz(1).re,
    1e-9
  ),
    1e-3 / 3
end

function workloads.poles() return filtered(2):dc():stability().exponents[1].re, -3 end

function workloads.multipliers()
  return rounded(
    filtered({ dc = 2, { hz = 1, peak = 1e-3 } }):balance({ harmonics = 2 }):stability().exponents[1].re,
    0.01
  ),
    -3
end

function workloads.conversion() -- a weak pump leaves the reflection of 25 ohms
  local pumped = loaded(square, { dc = 2, { hz = 1, peak = 1e-5 } }):balance { harmonics = 2 }
  return pumped:conversion({ hz = 0.3, ports = { { "P1", 0 } } }):s(1, 1).re[1], -1 / 3
end

function workloads.oscillator()
  local c = ld.circuit()
  c:inductor("L1", "a", 0, 1)
  c:capacitor("C1", "a", 0, 1)
  c:behavioral("B1", "a", 0, { inputs = { "a" }, current = function(v) return 0.01 * (v ^ 3 - v) end })
  return 2 * math.pi * c:oscillate({ node = "a" }).hz, 1 - 0.01 ^ 2 / 16
end

return workloads
