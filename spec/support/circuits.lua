-- Devices and circuits that several specs use.
local ld = require "luadyne"

local circuits = {}

-- The model through the points { v, i }, which goes on straight beyond the first and the last.
function circuits.broken_line(points)
  local slopes, terms = {}, {}
  for k = 2, #points do
    slopes[k - 1] = (points[k][2] - points[k - 1][2]) / (points[k][1] - points[k - 1][1])
  end
  local b = (slopes[1] + slopes[#slopes]) / 2
  local a = points[1][2] - b * points[1][1]
  for k = 2, #slopes do
    terms[k - 1] = { alpha = { 1 }, beta = points[k][1], c = { (slopes[k] - slopes[k - 1]) / 2 } }
    a = a - terms[k - 1].c[1] * (points[k][1] - points[1][1])
  end
  return ld.pwl.new { a = { a }, B = { { b } }, terms = terms }
end

function circuits.two_terminal(law) return ld.device.new { terminals = { "p", "n" }, current = law } end

function circuits.fet(law) return ld.device.new { terminals = { "g", "d", "s" }, current = { d = law } } end

-- A chain of CMOS inverters from node n0, on a 5 V supply.
function circuits.inverters(nmos, pmos, count)
  local c = ld.circuit()
  c:vsource("Vdd", "vdd", 0, 5)
  c:vsource("Vin", "n0", 0, 0)
  for k = 1, count do
    c:device("N" .. k, nmos, { g = "n" .. k - 1, d = "n" .. k, s = 0, b = nmos.terminals[4] and 0 })
    c:device("P" .. k, pmos, { g = "n" .. k - 1, d = "n" .. k, s = "vdd", b = pmos.terminals[4] and "vdd" })
  end
  return c
end

-- A netlist of spec/data/circuits as a circuit, and its reference phasors.
function circuits.reference(name)
  local path = "spec/data/circuits/" .. name
  return ld.spice.read(path .. ".cir"), dofile(path .. ".lua")
end

return circuits
