-- Vendors' macromodels clamp with diodes whose emission coefficient is 0.001 or less.
local ld = require "luadyne"
local support = require "spec.support"
local near, m = support.near, ld.math

describe("a nearly ideal diode", function()
  local RECTIFIER = "half wave\nV1 a 0 sin(0 10 1k)\nL1 a b 1m\nD1 b c d\nR1 c 0 10\nRp b 0 1g\n.model d d(n=%g)"
  local omega = 2 * math.pi * 1e3
  local lag, size = math.atan(omega * 1e-3 / 10), 10 / m.hypot(10, omega * 1e-3)

  -- The current of the first period, which starts from rest and ends there.
  local function current(t) return m.max(size * (m.sin(omega * t - lag) + math.sin(lag) * m.exp(-t / 1e-4)), 0) end

  for _, n in ipairs { 1e-2, 1e-3, 1e-4 } do
    local drop = 40 * n * 0.026 -- volts, at the most

    it("conducts one way in a transient, with n = " .. n, function()
      local run = ld.spice.read(RECTIFIER:format(n)):transient { stop = 3e-3 }
      local t = ld.linspace(0, 1e-3, 101)
      near(current(t), run:sample(t + 2e-3):i "D1", 0, drop / 10 + 1e-4)
      assert(run:i("D1"):min() > -1e-6, run:i("D1"):min())
    end)

    it("has that steady state, with n = " .. n, function()
      local state = ld.spice.read(RECTIFIER:format(n)):balance { watch = { c = 0 }, accuracy_db = 0.01 }
      near(10 * current(ld.linspace(0, 1e-3, 10001)):mean(), state:v("c"):hz(0).re, 1e-3, drop)
    end)
  end
end)
