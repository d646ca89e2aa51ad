-- A HEMT law of a few lines, as fast as a built-in device: its bias, its S-parameters and its compression.
local ld = require "luadyne"
local m = ld.math

local hemt = ld.device.new {
  terminals = { "g", "d", "s" },
  current = {
    d = function(vgs, vds) return 0.03 * (1 + m.tanh(1.5 * (vgs + 0.5))) * m.tanh(2 * vds) * (1 + 0.04 * vds) end,
  },
  charge = { g = function(vgs) return 0.3e-12 * (vgs + 0.2 * m.log(m.cosh(2 * vgs + 1))) end },
  series = { g = 2, s = 1 },
}

local c = ld.circuit()
c:port("in", "g", 0, -0.5)
c:device("M1", hemt, { g = "g", d = "d", s = 0 })
c:vsource("Vdd", "vdd", 0, 3)
c:inductor("L1", "vdd", "d", 1e-6)
c:capacitor("C1", "d", "load", 1e-9)
c:port("out", "load", 0)

print(("drain current %.1f mA"):format(1e3 * c:dc():i("M1", "d")))
print(("S21 at 2 GHz  %.2f dB"):format(c:sparameters(2e9):s(2, 1)[1]:db()))
print(("compresses by 1 dB at %.2f dBm in, %.2f dBm out"):format(ld.rf.compression(function(dbm)
  c:set("in", { dc = -0.5, { hz = 2e9, dbm = dbm } })
  return ld.rf.gain(c:balance(), { "in", 2e9 }, { "out", 2e9 })
end)))
