-- Chua and Deng's Examples 4 and 5: a depletion-load and a CMOS inverter, each beside the square law that it models.
local ld = require "luadyne"
local m = ld.math

local function fet(law) return ld.device.new { terminals = { "g", "d", "s" }, current = { d = law } } end

-- The paper's equation 3.39.
local function square_law(threshold)
  return fet(function(vgs, vds)
    local drive = m.max(vgs - threshold, 0)
    local channel = m.min(vds, drive)
    return 50e-6 * channel * (drive - channel / 2) * (1 + 0.02 * (vds - channel))
  end)
end

local function transfer(driver, load, load_nodes)
  local c = ld.circuit()
  c:vsource("Vdd", "vdd", 0, 5)
  c:vsource("Vin", "in", 0, 0)
  c:device("M1", driver, { g = "in", d = "out", s = 0 })
  c:device("M2", load, load_nodes)
  return c:trace("Vin", 0, 5)
end

local function show(title, exact, smooth)
  local inputs = ld.linspace(0, 5, 12)
  local pieces, squares = exact:sample(inputs):v "out", smooth:sample(inputs):v "out"
  print(("\n%s: %d corners\n%8s %12s %12s"):format(title, #exact, "in", "piecewise", "square law"))
  for k, volts in ipairs(inputs) do
    print(("%8.3f %12.3f %12.3f"):format(volts, pieces[k], squares[k]))
  end
end

local nmos, depletion = fet(ld.pwl.published.nmos_refined), fet(ld.pwl.published.nmos_depletion)
local as_load, as_pull_up = { g = "out", d = "vdd", s = "out" }, { g = "in", d = "out", s = "vdd" }
show("Depletion-load inverter", transfer(nmos, depletion, as_load), transfer(square_law(1), square_law(-2), as_load))
show(
  "CMOS inverter",
  transfer(nmos, nmos:mirror(), as_pull_up),
  transfer(square_law(1), square_law(1):mirror(), as_pull_up)
)
