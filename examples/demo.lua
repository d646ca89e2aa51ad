-- The whole job: a FET's I-V table in; two models, an inverter's curve and a mixer's spectrum out.
--   lua5.4 demo.lua [table]      Pictures go to the folder $PICTURES, or this one.
local ld = require "luadyne"

local path = arg[1] or arg[0]:gsub("demo%.lua$", "simulated_fet.csv")
local t = ld.read(path)

local function column(stem)
  for _, name in ipairs { stem, stem .. "s", stem .. "_meas", stem .. "s_meas" } do
    if t:has(name) then return name end
  end
  error(("%s has no column %s or %ss; it has %s"):format(path, stem, stem, table.concat(t:names(), ", ")), 0)
end

local function count_distinct(values)
  local seen, count = {}, 0
  for _, value in ipairs(values) do
    count, seen[value] = count + (seen[value] and 0 or 1), true
  end
  return count
end

if t:has "vb" and count_distinct(t.vb) > 1 then t = t:where { vb = 0 } end
t = t:complete(column "vg", column "vd", column "id")
local vg, vd, id = t[column "vg"], t[column "vd"], t[column "id"]
print(("%s: %d points%s"):format(path, #t, arg[1] and "" or ", simulated and not measured"))
if vd:mean() < 0 then
  print "A p-channel device: its voltages and current are reversed from here on."
  vg, vd, id = -vg, -vd, -id
end

-- Models. On evenly spaced points a series stays calm up to about twice the root of their number.
local function degree(values)
  return math.min(count_distinct(values) - 1, math.floor(2.4 * math.sqrt(count_distinct(values))))
end
local _, free = ld.pwl.fit { x = { vg, vd }, y = id, boundaries = 6 }
local pieces, held = ld.pwl.fit { x = { vg, vd }, y = id, boundaries = 6, fet = true, monotone = "increasing" }
local series, smooth = ld.chebyshev.fit { x = { vg, vd }, y = id, degree = { degree(vg), degree(vd) } }
print(("\n%-44s %10s %10s %12s"):format("Fit errors, in amperes", "rms", "largest", "sum of sq."))
for _, row in ipairs {
  { "piecewise linear, 6 boundaries", free },
  { "the same, rising and zero at vd = 0", held },
  { "Chebyshev, degree " .. table.concat(series.degree, " x "), smooth },
} do
  print(("  %-42s %10.3g %10.3g %12.6g"):format(row[1], row[2].rms, row[2].max, row[2].sse))
end

-- An inverter whose load draws half the largest current.
local function fet(model) return ld.device.new { terminals = { "g", "d", "s" }, current = { d = model } } end
local supply, ohms = vd:max(), 2 * vd:max() / id:max()
local inverter = ld.circuit()
inverter:vsource("Vdd", "vdd", 0, supply)
inverter:vsource("Vin", "in", 0, 0)
inverter:resistor("R1", "vdd", "out", ohms)
inverter:device("M1", fet(pieces), { g = "in", d = "out", s = 0 })
local curve = inverter:trace("Vin", vg:min(), vg:max())
print(("\nInverter on %.3g V with a load of %.0f ohms: the corners of its exact curve"):format(supply, ohms))
for k, volts in ipairs(curve:v "out") do
  print(("  in %7.3f V   out %7.3f V"):format(curve.input[k], volts))
end

-- A gate mixer. The LO swings as far as the data reach, from the bias that converts best.
local RF, LO, IF = 8e8, 9e8, 1e8
local mixer, span, best = ld.circuit(), vg:max() - vg:min(), nil
mixer:port("in", "g", 0)
mixer:device("M1", fet(series), { g = "g", d = "d", s = 0 })
mixer:port("out", "d", 0, { z = math.min(50, ohms / 4), dc = 0.9 * supply })
for _, bias in ipairs(ld.linspace(vg:min() + 0.2 * span, vg:max() - 0.2 * span, 7)) do
  local swing = math.min(bias - vg:min(), vg:max() - bias) - 0.03 * span
  mixer:set("in", { dc = bias, { hz = RF, peak = 0.02 * span }, { hz = LO, peak = swing } })
  local state = mixer:balance { watch = { d = IF }, accuracy_db = 0.01 }
  local gain = ld.rf.gain(state, { "in", RF }, { "out", IF })
  if not best or gain > best.gain then best = { gain = gain, state = state, bias = bias, swing = swing } end
end
print(("\nMixer from 800 to 100 MHz, gate at %.2f V, LO of %.2f V peak"):format(best.bias, best.swing))
print(("  conversion gain %.2f dB, on %d frequencies"):format(best.gain, #best.state.frequencies))

local folder, names = (os.getenv "PICTURES" or ".") .. "/", { "vg (V)", "vd (V)", "id (A)" }
local drawn, reason = pcall(function()
  ld.plot(held, folder .. "fit.png", { names = names, title = "Piecewise-linear model over its data" })
  ld.plot(curve, folder .. "inverter.png", { title = "Inverter" })
  ld.plot(best.state, folder .. "mixer.png", { y = "out", xrange = { 0, 3e9 }, title = "Mixer output" })
end)
print(drawn and ("\nPictures: %sfit.png, inverter.png and mixer.png"):format(folder) or "\nNo pictures: " .. reason)
