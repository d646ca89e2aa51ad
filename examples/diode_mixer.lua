-- A Schottky diode mixer from 1.1 GHz to 100 MHz: its gain, noise figure and intercept against LO power.
local ld = require "luadyne"

local c = ld.circuit()
c:port("RF", "a", 0)
c:capacitor("C1", "a", "b", 10e-12)
c:inductor("L1", "b", 0, 10e-9)
c:device(
  "D1",
  ld.device.diode { is = 20e-9, n = 1.08, rs = 8, cjo = 0.25e-12, vj = 0.6, m = 0.4 },
  { a = "b", k = "k" }
)
c:capacitor("C2", "k", 0, 8e-12)
c:inductor("L2", "k", "out", 30e-9)
c:port("IF", "out", 0, { z = 100 })

local function noise_under(lo)
  c:set("RF", { lo })
  return c:balance({ watch = { out = 0 } }):noise { input = "RF", load = "IF", hz = 100e6, sideband = 1 }
end
print(noise_under { hz = 1e9, peak = 1.2 })

local function intercept_under(lo)
  c:set("RF", { lo, { hz = 1100e6, dbm = -35 }, { hz = 1101e6, dbm = -35 } })
  local state = c:balance { watch = { out = { 100e6, 99e6 } } }
  local _, iip3 = ld.rf.intercept(state, { "IF", 100e6 }, { "IF", 99e6 }, { "RF", 1100e6 })
  return iip3
end

local results = ld.sweep {
  over = { { LO = { -4, -1, 2, 5, 8 } } },
  run = function(point)
    local lo = { hz = 1e9, dbm = point.LO }
    local noise = noise_under(lo)
    return { gain = noise.gain_db[1], NF = noise.figure_db[1], IIP3 = intercept_under(lo) }
  end,
  units = { LO = "dBm", gain = "dB", NF = "dB", IIP3 = "dBm" },
}

print "LO (dBm)  gain (dB)  NF (dB)  IIP3 (dBm)"
for k, lo in ipairs(results.LO) do
  print(("%8d %10.2f %8.2f %11.1f"):format(lo, results.gain[k], results.NF[k], results.IIP3[k]))
end
ld.plot(results, "diode_mixer.png", { x = "LO", y = { "gain", "NF" }, y2 = "IIP3" })
