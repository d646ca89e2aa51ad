-- Närhi's mixer (Fig. 5) with a Chebyshev FET, on his sets of 27 and 104 frequencies. His measurements are not
-- public, so the series are of a simulated MESFET.
local ld = require "luadyne"
local m = ld.math

local function current(vgs, vds) return 0.03 * (1 + m.tanh(1.3 * (vgs + 0.4))) * m.tanh(1.5 * vds) * (1 + 0.04 * vds) end
local function charge(vgs) return 0.3e-12 * (vgs + 0.1 * m.tanh(vgs + 1)) end
local gate_charge = ld.chebyshev.approximate(charge, { -5, 2.5 }, { tolerance = 1e-6 })
local fet = ld.device.new {
  terminals = { "g", "d", "s" },
  current = { d = ld.chebyshev.approximate(current, { { -5, 2.5 }, { 0, 5 } }, { tolerance = 1e-6 }) },
  charge = { g = function(vgs) return gate_charge(vgs) end },
}

local c = ld.circuit()
c:port("in", "g", 0)
c:device("M1", fet, { g = "g", d = "d", s = "s" })
c:impedance("Zs", "s", 0, function(hz) return ld.complex(2, 2 * math.pi * hz * 20e-12) end)
c:port("out", "d", 0, 3)

-- The paper's sets are small for a strong LO, so each result stands beside a converged one.
local function both(signal, options, watch, measure)
  c:set("in", signal)
  local papers = c:balance(options)
  return measure(papers), measure(c:balance { start = papers, watch = { d = watch }, accuracy_db = 0.02 })
end

local TWO_TONES = { harmonics = { 3, 5 }, order = 5, check_edge = false }
local function gains(vgs, lo_dbm)
  local signal = { dc = vgs, { hz = 8e8, dbm = -30 }, { hz = 9e8, dbm = lo_dbm } }
  return both(signal, TWO_TONES, 1e8, function(r) return ld.rf.gain(r, { "in", 8e8 }, { "out", 1e8 }) end)
end

print "Conversion gain in dB      27 frequencies   converged"
for _, vgs in ipairs(ld.linspace(-2.1, -0.7, 8)) do
  print(("  gate %5.2f V, LO  6 dBm %15.2f %11.2f"):format(vgs, gains(vgs, 6)))
end
for lo_dbm = -6, 9, 3 do
  print(("  gate -1.30 V, LO %2d dBm %15.2f %11.2f"):format(lo_dbm, gains(-1.3, lo_dbm)))
end

local THREE_TONES = { harmonics = { 3, 3, 5 }, order = 5, check_edge = false }
print "\nIF and third order in dBm  104 frequencies         converged"
for rf_dbm = -25, 5, 5 do
  local signal = { dc = -1.3, { hz = 8e8, dbm = rf_dbm }, { hz = 8.05e8, dbm = rf_dbm }, { hz = 9e8, dbm = 6 } }
  local function levels(r) return ("%7.2f %8.2f"):format(r:dbm("out", 1e8), r:dbm("out", 1.05e8)) end
  print(("  RF tones at %3d dBm     %s  %s"):format(rf_dbm, both(signal, THREE_TONES, { 1e8, 1.05e8 }, levels)))
end
