-- Närhi's equations 35 to 43, written out on spectra and convolution matrices, and checked against balance.
local ld = require "luadyne"
local m = ld.math

local function drain_current(v1, v2) return 0.03 * (1 + m.tanh(1.3 * (v1 + 0.4))) * m.tanh(1.5 * v2) end
local g = ld.chebyshev.approximate(drain_current, { { -3, 0.5 }, { 1, 4 } }, { tolerance = 1e-7 })
local q = ld.chebyshev.approximate(
  function(v1) return 0.3e-12 * (v1 + 0.1 * m.tanh(v1 + 1)) end,
  { -3, 0.5 },
  { degree = 12 }
)
local gate_drive, supply = { dc = -1.3, { hz = 8e8, peak = 0.06 }, { hz = 9e8, peak = 1.26 } }, 3
local function source_impedance(hz) return ld.complex(2, 2 * math.pi * hz * 20e-12) end

local set = ld.frequencies { tones = { 8e8, 9e8 }, harmonics = { 3, 12 } }
local Y, Zs = 1 / 50, set:matrix(source_impedance)
local Omega = set:matrix(function(hz) return ld.complex(0, 2 * math.pi * hz) end)
local e1, e2 = set:spectrum(gate_drive), set:spectrum(supply)
local gm, gds, cgs = g:derivative(1), g:derivative(2), q:derivative()

local v1, v2 = e1, e2
for step = 1, 30 do
  local i1, i2 = Omega * q(v1), g(v1, v2) -- 34, 35
  local vs = Zs * (i1 + i2)
  local error1, error2 = i1 + Y * (v1 + vs - e1), i2 + Y * (v2 + vs - e2) -- 36, 37
  local size = error1:norm() + error2:norm()
  print(("step %d: error %.1e A"):format(step, size))
  if size < 1e-12 then break end
  local h11, h21, h22 = Omega * cgs(v1):matrix(), gm(v1, v2):matrix(), gds(v1, v2):matrix() -- 40, 41
  local feedback = Y * Zs
  local jacobian = { -- 42
    { (1 + feedback) * h11 + feedback * h21 + Y, feedback * h22 },
    { (1 + feedback) * h21 + feedback * h11, (1 + feedback) * h22 + Y },
  }
  local change1, change2 = set:solve(jacobian, { -error1, -error2 }) -- 43
  v1, v2 = v1 + change1, v2 + change2
end

local c = ld.circuit()
local fet =
  ld.device.new { terminals = { "g", "d", "s" }, current = { d = g }, charge = { g = function(v) return q(v) end } }
c:port("in", "g", 0, gate_drive)
c:device("M1", fet, { g = "g", d = "d", s = "s" })
c:impedance("Zs", "s", 0, source_impedance)
c:port("out", "d", 0, supply)
local balanced = c:balance({ frequencies = set, engine = "convolution" }):v("d", "s")

print("IF by hand   ", v2:hz(1e8))
print("IF by balance", balanced:hz(1e8))
assert((v2 - balanced):norm() < 1e-8)
