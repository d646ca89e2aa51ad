-- A Verilog-A compact model beside the two papers' models of it: Chua and Deng's piecewise-linear one, and Närhi's
-- Chebyshev series. Each drives an inverter and a mixer.
local ld = require "luadyne"

local compact = ld.device.veriloga "examples/compact_mos.va"

-- Sweep the compact model, as a curve tracer would.
local tracer = ld.circuit()
tracer:vsource("Vg", "g", 0, 0)
tracer:vsource("Vd", "d", 0, 0)
tracer:device("M1", compact, { d = "d", g = "g", s = 0, b = 0 })
local vg, vd = ld.grid(ld.linspace(0, 3, 21), ld.linspace(0, 3, 21))
local id = {}
for k = 1, #vg do
  tracer:set("Vg", vg[k])
  tracer:set("Vd", vd[k])
  id[k] = tracer:dc():i("M1", "d")
end

local function fet(law) return ld.device.new { terminals = { "g", "d", "s" }, current = { d = law } } end

local models = {
  { name = "Verilog-A", device = compact },
  { name = "piecewise linear", device = fet(ld.pwl.fit { x = { vg, vd }, y = id, boundaries = 6, fet = true }) },
  { name = "Chebyshev", device = fet(ld.chebyshev.fit { x = { vg, vd }, y = id, degree = 12 }) },
}

local function place(c, name, device, d, g, s)
  c:device(name, device, { d = d, g = g, s = s, b = #device.terminals == 4 and s or nil })
end

local INPUTS = ld.linspace(0.5, 2.5, 40)

local function inverter(device)
  local c = ld.circuit()
  c:vsource("Vdd", "vdd", 0, 2.8)
  c:vsource("Vin", "in", 0, 0)
  c:resistor("Rd", "vdd", "out", 2e3)
  place(c, "M1", device, "out", "in", 0)
  return c:trace("Vin", 0.5, 2.5):sample(INPUTS):v "out"
end

-- The fitted models have no charge, so the mixer runs where that does not matter.
local function mixer(device)
  local c = ld.circuit()
  c:vsource("Vdd", "vdd", 0, 2.8)
  c:vsource("Vin", "in", 0, { dc = 0.9, { hz = 11e6, peak = 0.05 }, { hz = 10e6, peak = 0.7 } })
  c:resistor("Rd", "vdd", "out", 1e3)
  place(c, "M1", device, "out", "in", 0)
  local steady = c:balance { watch = { out = 1e6 }, accuracy_db = 0.05 }
  return 20 * math.log(ld.math.abs(steady:v("out"):hz(1e6)) / 0.05, 10)
end

local function timed(analysis, device)
  local start = os.clock()
  return analysis(device), 1e3 * (os.clock() - start)
end

local exact_curve, exact_gain = inverter(compact), mixer(compact)
print(("The inverter gives %.3f V at 0.5 V and %.3f V at 2.5 V."):format(exact_curve[1], exact_curve[#INPUTS]))
print(("The mixer's conversion gain is %.2f dB.\n"):format(exact_gain))
print "model              inverter's error   time      mixer's error   time"
for _, model in ipairs(models) do
  local curve, curve_ms = timed(inverter, model.device)
  local gain, gain_ms = timed(mixer, model.device)
  local worst = ld.math.abs(curve - exact_curve):max()
  print(
    ("%-18s %11.1f mV %6.1f ms %12.2f dB %6.1f ms"):format(
      model.name,
      1e3 * worst,
      curve_ms,
      gain - exact_gain,
      gain_ms
    )
  )
end
