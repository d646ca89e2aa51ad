-- The whole job: a FET's I-V table in; two models, an inverter's curve and a mixer's spectrum out.
--   lua5.4 demo.lua [table] [vg=COLUMN] [vd=COLUMN] [id=COLUMN]      Pictures go to the folder $PICTURES, or this one.
local ld = require "luadyne"

local given = {}
for _, argument in ipairs(arg) do
  local role, name = argument:match "^([vi][gd])=(.+)$"
  given[role or "path"] = name or argument
end
local path = given.path or arg[0]:gsub("demo%.lua$", "simulated_fet.csv")
local t = ld.read(path)

local USUAL_NAMES = {
  vg = { "vg", "vgs", "vg_meas", "vgs_meas", "GateV", "Vgate" },
  vd = { "vd", "vds", "vd_meas", "vds_meas", "DrainV", "Vdrain" },
  id = { "id", "ids", "id_meas", "ids_meas", "DrainI", "Idrain" },
}

local function find(role)
  for _, name in ipairs(given[role] and { given[role] } or USUAL_NAMES[role]) do
    if t:has(name) then return name end
  end
end

local function column(role)
  local text = "%s has no column %s; add %s=NAME, with one of: %s"
  return find(role) or error(text:format(path, given[role] or role, role, table.concat(t:names(), ", ")), 0)
end

if not (find "vg" and find "vd" and find "id") then t = t:stack() end -- the curves may lie side by side
if t:has "vb" and t.vb:min() < t.vb:max() then t = t:where { vb = 0 } end
t = t:complete(column "vg", column "vd", column "id")
local vg, vd, id = t[column "vg"], t[column "vd"], t[column "id"]
print(("%s: %d points%s"):format(path, #t, given.path and "" or ", simulated and not measured"))
if vd:mean() < 0 then
  print "A p-channel device: its voltages and current are reversed from here on."
  vg, vd, id = -vg, -vd, -id
end

-- Pieces give exact DC curves, and a smooth series gives distortion.
local boundaries = math.min(8, #t // 3)
local pieces, held = ld.pwl.fit { x = { vg, vd }, y = id, boundaries = boundaries, fet = true }
local series, smooth = ld.chebyshev.fit { x = { vg, vd }, y = id }
print(("\n%-36s %10s %10s %10s"):format("Fit errors, in amperes", "rms", "largest", "left out"))
print(
  ("  %-34s %10.3g %10.3g"):format(("piecewise linear, %d boundaries"):format(pieces.boundaries), held.rms, held.max)
)
print(("  %-34s %10.3g %10.3g %10.3g"):format("smooth series", smooth.rms, smooth.max, smooth.left_out))
print(
  ("  the noise is %.2g%% of the current, above a floor of %.2g A"):format(100 * smooth.noise.share, smooth.noise.floor)
)

-- An inverter whose load draws half the largest current, on a supply that was measured at the highest gate voltage.
local function fet(model) return ld.device.new { terminals = { "g", "d", "s" }, current = { d = model } } end
local span = vg:max() - vg:min()
local supply = ld.math.where(vg - vg:max() + 0.05 * span, vd, 0):max()
local ohms = 2 * supply / id:max()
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
local RF, SECOND_RF, LO = 8e8, 8.05e8, 9e8
local IF, THIRD = LO - RF, LO - (2 * RF - SECOND_RF)
local mixer, best = ld.circuit(), nil
mixer:port("in", "g", 0)
mixer:device("M1", fet(series), { g = "g", d = "d", s = 0 })
mixer:port("out", "d", 0, { z = math.min(50, ohms / 4), dc = 0.9 * supply })
for _, bias in ipairs(ld.linspace(vg:min() + 0.2 * span, vg:max() - 0.2 * span, 7)) do
  local lo = { hz = LO, peak = math.min(bias - vg:min(), vg:max() - bias) - 0.05 * span }
  mixer:set("in", { dc = bias, { hz = RF, peak = 0.02 * span }, lo })
  local gain = ld.rf.gain(mixer:balance { harmonics = { 2, 15 }, check_edge = false }, { "in", RF }, { "out", IF })
  if not best or gain > best.gain then best = { gain = gain, bias = bias, lo = lo } end
end
mixer:set("in", { dc = best.bias, { hz = RF, peak = 0.02 * span }, best.lo })
local state = mixer:balance { watch = { d = IF }, accuracy_db = 0.01 }
print(("\nMixer from 800 to 100 MHz, gate at %.2f V, LO of %.2f V peak"):format(best.bias, best.lo.peak))
print(
  ("  conversion gain %.2f +- %.2g dB"):format(
    ld.rf.gain(state, { "in", RF }, { "out", IF }),
    state:uncertainty("d", IF)
  )
)

-- Two tones give the intercept, which lies above them by half the distance from the IF to the third-order product.
mixer:set("in", { dc = best.bias, { hz = RF, peak = 0.01 * span }, { hz = SECOND_RF, peak = 0.01 * span }, best.lo })
local two_tones = mixer:balance { watch = { d = { IF, THIRD } }, accuracy_db = 0.05 }
local _, intercept = ld.rf.intercept(two_tones, { "out", IF }, { "out", THIRD }, { "in", RF })
local doubt = ld.math.hypot(two_tones:uncertainty("d", IF), (two_tones:uncertainty("d", THIRD))) / 2
print(("  input intercept %.2f +- %.2g dBm; each +- is one standard deviation, from the fit"):format(intercept, doubt))

local folder, names = (os.getenv "PICTURES" or ".") .. "/", { "vg (V)", "vd (V)", "id (A)" }
local drawn, reason = pcall(function()
  ld.plot(
    held,
    folder .. "fit.png",
    { names = names, yrange = { 0, 1.1 * id:max() }, title = "Piecewise-linear model over its data" }
  )
  ld.plot(curve, folder .. "inverter.png", { title = "Inverter" })
  ld.plot(state, folder .. "mixer.png", { y = "out", xrange = { 0, 3e9 }, title = "Mixer output" })
end)
print(drawn and ("\nPictures: %sfit.png, inverter.png and mixer.png"):format(folder) or "\nNo pictures: " .. reason)
