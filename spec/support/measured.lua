-- Simulated measurements of transistors, and a two-tone amplifier to judge their models by.
local ld = require "luadyne"
local uncertainty = require "luadyne.model.uncertainty"
local m = ld.math

local measured = {}

-- Drain currents for gates from -3 to 1 V and drains from 0 to 5 V. Only the first is a product of two functions.
measured.laws = {
  product = ld.formula(function(g, d)
    local u = g + 0.5
    return 0.04 * (1 + m.tanh(1.3 * u + 0.1 * u ^ 2 + 0.25 * u ^ 3)) * (1 + 0.03 * d) * m.tanh(1.8 * d)
  end),
  shifting = ld.formula(function(g, d) -- the drain moves the threshold, and the gate moves the knee
    local u = g + 0.7 + 0.06 * d
    local channel = 1 + m.tanh(1.2 * u + 0.15 * u ^ 3)
    return 0.035 * channel * m.tanh((2.4 - 0.5 * channel) * d) * (1 + 0.02 * d)
  end),
  heating = ld.formula(function(g, d)
    local v = 0.25 * m.log(1 + m.exp((g + 1.5 + 0.05 * d) / 0.25))
    local cold = 0.05 * v * v / (1 + 0.9 * v) * m.tanh(d / (0.4 + 0.35 * v))
    return cold / (1 + 0.8 * cold * d)
  end),
}

function measured.normal() return math.sqrt(-2 * math.log(1 - math.random())) * math.cos(2 * math.pi * math.random()) end

-- Values with normal noise of the size hypot(share × value, floor).
function measured.noisy(values, share, floor)
  return values:map(function(value) return value + m.hypot(share * value, floor) * measured.normal() end)
end

function measured.uniform(count, low, high)
  return ld.linspace(0, 1, count):map(function() return low + (high - low) * math.random() end)
end

function measured.biases(gates, drains) return ld.grid(ld.linspace(-3, 1, gates), ld.linspace(0, 5, drains)) end

local PHASES = ld.linspace(0, 11, 12) * math.pi / 6
local FIRST, SECOND = ld.grid(PHASES, PHASES)

-- The third-order product at the drain of a FET with no memory, for two tones of 63 mV and a load of 50 ohms; and, if
-- the model was fitted, its standard deviation.
function measured.third_order(model, bias, supply)
  local gate, drain, slope = bias + 0.0632 * (m.cos(FIRST) + m.cos(SECOND)), 0 * FIRST + 0.7 * supply, nil
  for _ = 1, 8 do
    slope = 1 + 50 * model:jacobian(gate, drain)[1][2]
    drain = drain - (drain + 50 * model(gate, drain) - supply) / slope
  end
  local weights = m.cos(2 * FIRST - SECOND) * 2 / #FIRST
  local parts = uncertainty.projections(model, { gate, drain }, { -50 * weights / slope })
  return (weights * drain):sum(), math.sqrt((parts * parts):sum())
end

return measured
