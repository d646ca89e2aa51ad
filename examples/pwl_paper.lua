-- Chua and Deng's "Canonical Piecewise-Linear Modeling" (1985): its examples and models beside luadyne's fits.
local ld = require "luadyne"
local published = ld.pwl.published

local function sum_of_squares(model, x, y, weights)
  local sum = 0
  for o, fitted in ipairs { model(table.unpack(x)) } do
    sum = sum + ((weights or 1) * (fitted - y[o]) ^ 2):sum()
  end
  return sum
end

print "Example 1: one breakpoint among 15 points"
local x, y = ld.linspace(0, 14, 15), { 0, 1, 1, 0, -1, -1, 1, 2, -3, 3, -2, 3, 1, 2, 3 }
for _, start in ipairs { 4.5, 6.9, 11.5 } do
  local model, report = ld.pwl.fit { x = x, y = y, boundaries = { start }, method = "paper" }
  print(("  the paper's search from %4.1f ends at %5.2f, E = %.3f"):format(start, model:breakpoints()[1], report.sse))
end
-- These points are mostly noise, and the fit warns that they do not support a breakpoint.
local best, report = ld.pwl.fit { x = x, y = y, boundaries = 1 }
print(
  ("  the global search ends at %.2f, E = %.3f, proved: %s"):format(best:breakpoints()[1], report.sse, report.proved)
)

print "\nExample 2: a junction diode"
local v = ld.linspace(0.4, 0.7, 100)
local function junction(volts) return 1e-14 * (ld.math.exp(volts / 0.026) - 1) end
local diode = ld.pwl.fit { x = v, y = junction(v), boundaries = 1 }
print("  printed ", published.diode_2seg)
print("  fitted  ", diode)
print("  cut off ", diode:cut_off())

print "\nSums of squares in A^2 on our grids, with as many boundaries as the printed model"
print(("  %-14s %10s %12s %12s"):format("model", "boundaries", "printed", "fitted"))
local function compare(name, inputs, outputs, weights)
  local model = published[name]
  local _, ours = ld.pwl.fit { x = inputs, y = outputs, weights = weights, boundaries = model.boundaries }
  print(
    ("  %-14s %10d %12.4g %12.4g"):format(
      name,
      model.boundaries,
      sum_of_squares(model, inputs, outputs, weights),
      ours.sse
    )
  )
end
compare("diode_2seg", { v }, { junction(v) })
compare("diode_7seg", { v }, { junction(v) })

local vbe, vbc = ld.grid(ld.linspace(0.4, 0.7, 31), ld.linspace(0.4, 0.7, 31))
local ebers_moll = { junction(vbe) / 0.99 - junction(vbc), junction(vbc) / 0.5 - junction(vbe) }
compare("bjt_raw", { vbe, vbc }, ebers_moll)
compare("bjt_low", { vbe, vbc }, ebers_moll)

local vgs, vds = ld.grid(ld.linspace(0, 5, 26), ld.linspace(0, 5, 26))
local drive = ld.math.max(vgs - 1, 0)
local triode, saturated = drive * vds - vds ^ 2 / 2, drive ^ 2 / 2 * (1 + 0.02 * (vds - drive))
local square_law = { 50e-6 * ld.math.where(vds - drive, saturated, triode) }
compare("nmos_raw", { vgs, vds }, square_law)
compare("nmos_weighted", { vgs, vds }, square_law, ld.math.where(vds - 2, 1, 5))

print "\nSection 5: coefficients for n inputs and n outputs, with 5 boundaries an input or order 5"
print(("  %4s %12s %12s %12s"):format("n", "canonical", "by region", "polynomial"))
for _, n in ipairs { 2, 5, 10, 20, 50, 100 } do
  local terms, choices = 1, 1
  for order = 1, 5 do
    choices = choices * (n - order + 1) / order
    terms = terms + choices
  end
  print(("  %4d %12.4g %12.4g %12.4g"):format(n, n * n + n + 5 * n * (2 * n + 1), (n * n + n) * 6 ^ n, n * terms))
end
