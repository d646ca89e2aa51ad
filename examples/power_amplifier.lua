-- A class-AB amplifier at 2 GHz: its gain, efficiency and compression, its waveforms, and two tones through it.
local ld = require "luadyne"
local m = ld.math

local fet = ld.device.new {
  terminals = { "g", "d", "s" },
  current = { d = function(vgs, vds) return 0.3 * (1 + m.tanh(1.2 * (vgs + 1.5))) * m.tanh(0.8 * vds) end },
  charge = { g = function(vgs) return 1e-12 * vgs end },
}

local c = ld.circuit()
c:port("in", "g", 0)
c:device("M1", fet, { g = "g", d = "d", s = 0 })
c:vsource("Vdd", "vdd", 0, 12)
c:inductor("L1", "vdd", "d", 1e-9) -- the feed, which resonates with C1 and so shorts the harmonics
c:capacitor("C1", "d", 0, 6.33e-12)
c:capacitor("C2", "d", "load", 100e-12)
c:port("out", "load", 0)

local BIAS, INPUT, OUTPUT = -2.3, { "in", 2e9 }, { "out", 2e9 }
local function driven(dbm)
  c:set("in", { dc = BIAS, { hz = 2e9, dbm = dbm } })
  return c:balance { watch = { "d" }, accuracy_db = 0.01 }
end

local results = ld.sweep {
  over = { { input = ld.linspace(-10, 14, 13) } },
  run = function(point)
    local state = driven(point.input)
    local _, added = ld.rf.efficiency(state, OUTPUT, "Vdd", INPUT)
    return { gain = ld.rf.gain(state, INPUT, OUTPUT), PAE = 100 * added }
  end,
  units = { input = "dBm", gain = "dB", PAE = "%" },
}
for k = 1, #results, 4 do
  print(("%3d dBm in: gain %.2f dB, PAE %4.1f%%"):format(results.input[k], results.gain[k], results.PAE[k]))
end

local p1db, output = ld.rf.compression(function(dbm) return ld.rf.gain(driven(dbm), INPUT, OUTPUT) end)
local state = driven(p1db)
print(("P1dB: %.2f dBm in, %.2f dBm out"):format(p1db, output))
print(("the drain goes from %.2f to %.2f V"):format(state:v("d"):min(), state:v("d"):max()))
print(("the FET dissipates %.3f W"):format(state:power "M1"))

c:set("in", { dc = BIAS, { hz = 2e9, dbm = 0 }, { hz = 2.001e9, dbm = 0 } })
local two = c:balance { watch = { load = { 2e9, 1.999e9, 1.998e9 } } }
print(("two tones: %.2f dBm each, IM3 %.2f dBm"):format(two:dbm("out", 2e9), two:dbm("out", 1.999e9)))

ld.plot(results, "power_sweep.png", { x = "input", y = "gain", y2 = "PAE" })
ld.plot(state, "power_waveforms.png", { kind = "waveform", y = { "d", "i(M1, d)" } })
ld.plot(two, "power_two_tones.png", { yrange = { -50, 40 } })
