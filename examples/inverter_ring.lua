-- A ring of five inverters whose transistor is a piecewise-linear fit: its frequency, and the delay of one stage.
local ld = require "luadyne"
local m = ld.math

local STAGES, SUPPLY = 5, 3

local function ring(law)
  local nmos = ld.device.new { terminals = { "g", "d", "s" }, current = { d = law } }
  local pmos, c = nmos:mirror(), ld.circuit()
  c:vsource("Vdd", "vdd", 0, SUPPLY)
  for k = 1, STAGES do
    local output = k % STAGES + 1
    c:device("N" .. k, nmos, { g = k, d = output, s = 0 })
    c:device("P" .. k, pmos, { g = k, d = output, s = "vdd" })
    c:capacitor("C" .. k, output, 0, 100e-15)
  end
  return c
end

-- An edge passes every stage twice in a period, so the frequency is 1 / (2 STAGES delay).
local function report(name, c)
  local state = c:oscillate { node = 1 }
  local waves = c:transient { start = state, stop = 1 / state.hz } -- from the top of node 1's swing
  local delay = waves:crossings(2, SUPPLY / 2, "rising")[1] - waves:crossings(1, SUPPLY / 2, "falling")[1]
  print(
    ("%-17s %.4f GHz, %.2f ps a stage, %.3f mW"):format(name, state.hz / 1e9, 1e12 * delay, -1e3 * state:power "Vdd")
  )
end

-- A table of this law stands in for a measured one, so the fit has a truth to be compared with.
local function square_law(vgs, vds)
  local drive = m.max(vgs - 0.6, 0)
  local channel = m.min(vds, drive)
  return 1e-3 * channel * (drive - channel / 2) * (1 + 0.05 * vds)
end

local vg, vd = ld.grid(ld.linspace(-0.2, 3.2, 18), ld.linspace(0, 3.2, 17))
local off = { { -math.huge, 0.5 }, { -math.huge, math.huge } }
local model = ld.pwl.fit { x = { vg, vd }, y = square_law(vg, vd), boundaries = 8, fet = true, off = off, effort = 0.3 }
report("square law", ring(square_law))
report("piecewise linear", ring(model))
