-- DC curves beside ngspice's 1 mV sweep. Both sides are timed from a circuit that has been read but not yet analysed.
local bench = require "bench.support"
local ld = require "luadyne"
local ngspice = require "bench.ngspice"

--- Traces Vin from 0 to 5 V on both sides, and compares the node `out`.
local function compare(name, make, netlist, target)
  if not ngspice.present then return bench.skip(name, "ngspice is not installed") end
  local function trace(c)
    local traced = c:trace("Vin", 0, 5)
    return traced, traced:v "out"
  end
  local commands, curve = "save v(out)\ndc Vin 0 5 1m", trace(make())
  local ours, theirs = bench.in_turns(
    function() return bench.time_fresh(make, trace) end,
    function() return ngspice.time(netlist, commands) end
  )
  local inputs, outputs = ngspice.vector(netlist, commands, "v(out)")
  local apart = ld.math.abs(curve:sample(ld.math.min(inputs, 5)):v "out" - outputs):max()
  local note = ("%d points; the curves differ by at most %.1g V"):format(#curve, apart)
  bench.compare { name = name, ours = ours, peer = "ngspice", theirs = theirs, target = target, note = note }
end

local model = ld.pwl.published.nmos_refined
local nmos = ld.device.new { terminals = { "g", "d", "s" }, current = { d = model } }
local pmos = nmos:mirror()

local function inverter()
  local c = ld.circuit()
  c:vsource("Vdd", "vdd", 0, 5)
  c:vsource("Vin", "in", 0, 0)
  c:device("M1", nmos, { g = "in", d = "out", s = 0 })
  c:device("M2", pmos, { g = "in", d = "out", s = "vdd" })
  return c
end

local function formula(vgs, vds)
  local form = model:coefficients()
  local text = ("%.17g + %.17g*%s + %.17g*%s"):format(form.a[1], form.B[1][1], vgs, form.B[1][2], vds)
  for _, term in ipairs(form.terms) do
    text = ("%s + (%.17g)*abs(%.17g*%s + (%.17g)*%s - (%.17g))"):format(
      text,
      term.c[1],
      term.alpha[1],
      vgs,
      term.alpha[2],
      vds,
      term.beta
    )
  end
  return text
end

local SUPPLIES = "inverter\nVdd vdd 0 5\nVin in 0 0\n"
local SAME_MODEL = SUPPLIES
  .. ("B1 out 0 I=%s\nB2 vdd out I=%s\n"):format(formula("v(in)", "v(out)"), formula("v(vdd,in)", "v(vdd,out)"))
local SQUARE_LAW = SUPPLIES
  .. [[
M1 out in 0 0 n
M2 out in vdd vdd p
.model n nmos vto=1 kp=50u lambda=0.02
.model p pmos vto=-1 kp=50u lambda=0.02
]]
compare("piecewise-linear CMOS inverter", inverter, SAME_MODEL, 100)
compare("square-law CMOS inverter", function() return ld.spice.read(SQUARE_LAW) end, SQUARE_LAW, 15)

local lines = { "ladder\nVin n0 0 0\nRout n1000 out 1\n.model d d is=1e-14" }
for k = 1, 1000 do
  lines[k + 1] = ("R%d n%d n%d 10\nD%d n%d 0 d"):format(k, k - 1, k, k, k)
end
local LADDER = table.concat(lines, "\n") .. "\n"
compare("ladder of 1,000 diodes", function() return ld.spice.read(LADDER) end, LADDER, 10)

local idle = select(2, bench.isolated "ld.circuit()")
for _, count in ipairs { 1000, 10000, 100000 } do
  local time, peak = bench.isolated(([[
    local c, diode = ld.circuit(), ld.device.diode()
    c:vsource("Vin", "n0", 0, 0)
    for k = 1, %d do
      c:resistor("R" .. k, "n" .. k - 1, "n" .. k, 10)
      c:device("D" .. k, diode, { a = "n" .. k, k = 0 })
    end
    c:trace("Vin", 0, 5)]]):format(count))
  bench.report(
    ("ladder of %d diodes, built and traced"):format(count),
    "%s, %.1f MiB above idle",
    bench.duration(time),
    peak - idle
  )
end
