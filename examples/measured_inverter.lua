-- A CMOS inverter from two measured output characteristics, with columns vg, vd and id.
--   lua5.4 measured_inverter.lua nmos.mdm pmos.mdm
local ld = require "luadyne"

if not arg[2] then return print "Give the paths of an NMOS and a PMOS I-V table." end

-- Output curves seldom go below the threshold, so the model is told that it is off at low gate voltages.
local function transistor(path, sign)
  local t = ld.read(path)
  local vg, vd, id = sign * t.vg, sign * t.vd, sign * t.id
  local off = { { 0, math.max(vg:min(), 0.1) / 2 }, { -math.huge, math.huge } }
  local model, report = ld.pwl.fit { x = { vg, vd }, y = id, boundaries = 6, fet = true, off = off }
  print(path, report)
  return ld.device.new { terminals = { "g", "d", "s" }, current = { d = model } }, vd:max()
end

local nmos, supply = transistor(arg[1], 1)
local c = ld.circuit()
c:vsource("Vdd", "vdd", 0, supply)
c:vsource("Vin", "in", 0, 0)
c:device("M1", nmos, { g = "in", d = "out", s = 0 })
c:device("M2", transistor(arg[2], -1):mirror(), { g = "in", d = "out", s = "vdd" }, { area = 2 })

local curve = c:trace("Vin", 0, supply)
local out, current = curve:v "out", -curve:i "Vdd"
for k, volts in ipairs(curve.input) do
  print(("in %6.3f V   out %6.3f V   supply %6.3f mA"):format(volts, out[k], 1e3 * current[k]))
end
