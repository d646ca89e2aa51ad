-- After Chua and Deng's Example 3: two cross-coupled transistors whose driving-point curve is odd-symmetric and
-- falls through the origin. The topology is our own; the model is the paper's B.2, beside the Ebers-Moll law.
local ld = require "luadyne"

local function ebers_moll(vbe, vbc)
  local forward, reverse = 1e-14 * (ld.math.exp(vbe / 0.026) - 1), 1e-14 * (ld.math.exp(vbc / 0.026) - 1)
  return forward / 0.99 - reverse, reverse / 0.5 - forward
end

local function driving_point(law)
  -- The paper's voltages are from the base, and its currents flow out: the mirror image of a law by terminal.
  local npn = ld.device.new({ terminals = { "e", "c", "b" }, current = law }):mirror()
  local c = ld.circuit()
  c:vsource("Vcc", "vcc", 0, 5)
  c:resistor("R1", "vcc", "p", 1e3)
  c:resistor("R2", "vcc", "n", 1e3)
  c:device("Q1", npn, { c = "p", b = "n", e = "e1" })
  c:device("Q2", npn, { c = "n", b = "p", e = "e2" })
  c:resistor("R3", "e1", "tail", 50)
  c:resistor("R4", "e2", "tail", 50)
  c:resistor("R5", "tail", 0, 560)
  c:vsource("Vin", "p", "n", 0)
  return c:trace("Vin", -0.7, 0.7)
end

local inputs, exact = ld.linspace(-0.7, 0.7, 15), driving_point(ld.pwl.published.bjt_high)
local pieces, smooth = -exact:sample(inputs):i "Vin", -driving_point(ebers_moll):sample(inputs):i "Vin"
print(("%d corners\n%8s %16s %16s"):format(#exact, "v (V)", "piecewise (mA)", "Ebers-Moll (mA)"))
for k, volts in ipairs(inputs) do
  print(("%8.2f %16.3f %16.3f"):format(volts, 1e3 * pieces[k], 1e3 * smooth[k]))
end
