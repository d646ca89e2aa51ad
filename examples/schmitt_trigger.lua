-- An emitter-coupled Schmitt trigger. Its curve folds back, and the two turning points are its thresholds.
local ld = require "luadyne"

local npn = ld.device.npn { is = 1e-15, bf = 150, rb = 20 }
local c = ld.circuit()
c:vsource("Vcc", "vcc", 0, 5)
c:vsource("Vin", "in", 0, 0)
c:resistor("Rin", "in", "b1", 1e3)
c:device("Q1", npn, { c = "c1", b = "b1", e = "e" })
c:device("Q2", npn, { c = "out", b = "b2", e = "e" })
c:resistor("R1", "vcc", "c1", 2.2e3)
c:resistor("R2", "vcc", "out", 1e3)
c:resistor("R3", "c1", "b2", 4.7e3)
c:resistor("R4", "b2", 0, 10e3)
c:resistor("Re", "e", 0, 470)

local curve = c:trace("Vin", 0, 3)
local input = curve.input
for k = 2, #input - 1 do
  if (input[k] - input[k - 1]) * (input[k + 1] - input[k]) < 0 then print(("turns at %.3f V"):format(input[k])) end
end
print("outputs at 1.8 V:", curve:sample(1.8):v "out")
