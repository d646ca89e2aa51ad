-- Two cross-coupled inverters have three operating points: two stable, and one balanced between them.
local ld = require "luadyne"

local nmos = ld.device.new { terminals = { "g", "d", "s" }, current = { d = ld.pwl.published.nmos_refined } }
local pmos = nmos:mirror()

local function inverter(sub)
  sub:device("M1", nmos, { g = "in", d = "out", s = 0 })
  sub:device("M2", pmos, { g = "in", d = "out", s = "vdd" })
end

local c = ld.circuit()
c:vsource("Vdd", "vdd", 0, 5)
c:subcircuit("X1", inverter, { ["in"] = "q", out = "not_q", vdd = "vdd" })
c:subcircuit("X2", inverter, { ["in"] = "not_q", out = "q", vdd = "vdd" })

for _, op in ipairs(c:operating_points()) do
  print(("q %6.3f V   not_q %6.3f V   supply %5.1f uA"):format(op:v "q", op:v "not_q", -1e6 * op:i "Vdd"))
end
