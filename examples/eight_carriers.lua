-- An amplifier under eight evenly spaced carriers. Many mixing products fall on each channel, and `hz` sums them.
local ld = require "luadyne"
local m = ld.math

local fet = ld.device.new {
  terminals = { "g", "d", "s" },
  current = { d = function(vgs, vds) return 0.03 * (1 + m.tanh(1.3 * (vgs + 0.4))) * m.tanh(2 * vds) end },
  charge = { g = function(vgs) return 0.3e-12 * vgs end },
  series = { s = 2 },
}

local CENTRE, SPACING = 2e9, 1e6
local carriers = { dc = -0.4 }
for k = 1, 8 do -- Newman's phases keep the peaks low
  carriers[k] = { hz = CENTRE + k * SPACING, dbm = -22, phase = 180 * (k - 1) ^ 2 / 8 }
end

local c = ld.circuit()
c:port("in", "g", 0, carriers)
c:device("M1", fet, { g = "g", d = "d", s = 0 })
c:port("out", "d", 0, 4.5)

local r = c:balance { order = 5 }
print(#r.frequencies .. " frequencies")
for k = -3, 12 do
  local hz = CENTRE + k * SPACING
  print(("%6.0f MHz %8.2f dBm  %s"):format(hz / 1e6, r:dbm("out", hz), carriers[k] and "carrier" or ""))
end
