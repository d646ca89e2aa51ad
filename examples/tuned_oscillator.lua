-- A Colpitts oscillator that a varactor tunes: why it starts, its tuning curve and its phase noise.
local ld = require "luadyne"

local npn =
  ld.device.npn { is = 1e-15, bf = 120, vaf = 60, rb = 20, cje = 1.5e-12, cjc = 0.6e-12, tf = 40e-12, kf = 1e-13 }
local varactor = ld.device.diode { is = 1e-14, rs = 0.5, cjo = 30e-12, vj = 0.7, m = 0.5 }

local c = ld.circuit()
c:vsource("Vcc", "vcc", 0, 5)
c:vsource("Vb", "b", 0, 1.5)
c:device("Q1", npn, { c = "c", b = "b", e = "e" })
c:resistor("Re", "e", 0, 1e3)
c:inductor("L1", "vcc", "c", 100e-9)
c:resistor("Rp", "vcc", "c", 1.5e3) -- the tank's loss
c:capacitor("C1", "c", "e", 15e-12)
c:capacitor("C2", "e", 0, 47e-12)
c:device("D1", varactor, { a = "c", k = "tune" })
c:vsource("Vtune", "tune", "vcc", 4)

print(c:dc():stability())

local state
local results = ld.sweep {
  over = { { tuning = ld.linspace(4, 14, 6) } },
  run = function(point)
    c:set("Vtune", point.tuning)
    state = c:oscillate { node = "c", start = state }
    return { frequency = state.hz, peak = state:v("c"):at(1):abs(), noise = state:phase_noise(100e3)[1] }
  end,
  units = { tuning = "V", frequency = "Hz", peak = "V", noise = "dBc/Hz" },
}

print "tuning (V)       MHz  peak (V)  dBc/Hz at 100 kHz"
for k, volts in ipairs(results.tuning) do
  print(("%10d %9.3f %9.3f %18.1f"):format(volts, results.frequency[k] / 1e6, results.peak[k], results.noise[k]))
end
ld.plot(results, "oscillator_tuning.png", { x = "tuning", y = "frequency", y2 = "peak" })
ld.plot(state, "oscillator_noise.png", { kind = "phase noise" })
