-- The series parasitics of a FET, from its impedances with no drain voltage and the gate conducting. The channel is
-- then a resistance Rc, spread under a junction whose own resistance is n Vt / Ig:
--
--   Z11 = Rg + Rs + Rc/3 + n Vt/Ig + jω(Lg + Ls)    Z12 = Rs + Rc/2 + jωLs    Z22 = Rd + Rs + Rc + jω(Ld + Ls)
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local parasitics = require "luadyne.network.parasitics"
local points = require "luadyne.network.points"

local cold_fet = {}

local THERMAL_VOLTAGE = 0.025865 -- at 27 °C

--- The points at no drain voltage whose gate current is at least a hundredth of the greatest, which comes first.
---@param list ld.BiasPoint[]
---@return ld.BiasPoint[]
local function conducting(list)
  local cold = {}
  for _, point in ipairs(list) do
    if math.abs(point.v[2]) <= 0.01 and point.i[1] * point.v[1] > 0 then cold[#cold + 1] = point end
  end
  table.sort(cold, function(a, b) return math.abs(a.i[1]) > math.abs(b.i[1]) end)
  if not cold[1] or math.abs(cold[1].i[1]) < 1e-4 then
    check.fail "a cold-FET estimate needs points at no drain voltage with a forward gate current of 0.1 mA or more"
  end
  local kept = { cold[1] }
  for _, point in ipairs(cold) do
    local ratio = point.i[1] / kept[#kept].i[1]
    if ratio < 0.8 and point.i[1] / cold[1].i[1] >= 0.01 then kept[#kept + 1] = point end
  end
  return kept
end

--- The resistances and inductances that fit the entries 11, 12 and 22 of a network's impedances.
---@param net ld.Network
---@param band any
---@return number[] { r11, r12, r22, l11, l12, l22 }
local function resistances_and_inductances(net, band)
  local first, last = points.band(net.hz, band)
  local omega, found = 2 * math.pi * net.hz:slice(first, last), {}
  for k, z in ipairs { net:z(1, 1), (net:z(1, 2) + net:z(2, 1)) / 2, net:z(2, 2) } do
    found[k], found[k + 3] = z.re:slice(first, last):mean(), (omega * z.im:slice(first, last)):sum() / (omega ^ 2):sum()
  end
  return found
end

--- The value at x = 0 of the line through the two points of least x, or the one value.
---@param x ld.Array rising or falling
---@param y ld.Array
---@return number
local function intercept(x, y)
  if #x == 1 then return y[1] end
  local p, q = 1, 2
  if x[1] > x[2] then
    p, q = #x, #x - 1
  end
  return y[p] - x[p] * (y[q] - y[p]) / (x[q] - x[p])
end

---@class ld.ColdFetOptions
---@field channel? number the open channel's resistance, which these data cannot tell from the leads'
---@field pads? ld.Parasitics `cpg`, `cpd` and `cpgd`, which are removed first and passed on in the result
---@field band? number[] `{ lowest, highest }` frequency to use; all if left out

--- `parasitics, warnings = ld.network.cold_fet(points, options)`
---
--- Estimates `rg`, `rd`, `rs`, `lg`, `ld` and `ls` from the bias points that have no drain voltage and a forward gate
--- current. With several such currents, the junction's own impedance is extrapolated away. The result is for
--- `ld.network.remove` and `ld.device.extract`.
---
--- ```lua
--- local points = {}
--- for k, ig in ipairs{ 5e-3, 10e-3 } do
---   local network = ld.network.new{ hz = { 1e9 }, z = { { { 6 + 0.03 / ig, 3.5 }, { 3.5, 8 } } } }
---   points[k] = { v = { 0.8, 0 }, i = { ig, -ig / 2 }, network = network }
--- end
--- print(ld.network.cold_fet(points, { channel = 3 }).rs)
--- ```
---@param given ld.BiasPoint[]
---@param options? ld.ColdFetOptions
---@return ld.Parasitics
---@return string[] warnings
function cold_fet.estimate(given, options)
  options = check.optional(options, { "channel", "pads", "band" })
  local p = parasitics.checked(check.options(options.pads or {}, { "cpg", "cpd", "cpgd" }, "pads"))
  local channel, warnings = check.number(options.channel or 0, "channel"), {}
  if channel < 0 then check.fail("channel cannot be negative, got %g", channel) end
  local cold, found = conducting(points.of_transistor(given)), {}
  local ig = array.filled(#cold, 0):map(function(_, k) return math.abs(cold[k].i[1]) end)
  for k, point in ipairs(cold) do
    for place, size in ipairs(resistances_and_inductances(parasitics.remove(point.network, p), options.band)) do
      found[place] = found[place] or array.new(ig)
      found[place][k] = size
    end
  end
  -- The junction adds n Vt/Ig to R11, takes C (n Vt/Ig)² from L11, and shunts the channel in proportion to Ig.
  local r11, r12, r22, l11, l12, l22 = table.unpack(found)
  if #cold == 1 then
    r11 = r11 - THERMAL_VOLTAGE / ig
    check.warn(warnings, "with one gate current, rg rests on an ideal junction at 27 C")
  end
  p.rs = intercept(ig, r12) - channel / 2
  p.rd = intercept(ig, r22) - channel - p.rs
  p.rg = intercept(1 / ig, r11 - (r22 - p.rs - p.rd) / 3) - p.rs
  p.lg, p.ld, p.ls = intercept(ig ^ -2, l11) - l12[1], l22[1] - l12[1], l12[1]
  if not options.channel then check.warn(warnings, "with no `channel`, rs and rd each hold half of its resistance") end
  for _, name in ipairs(check.sorted_keys(p)) do
    if p[name] < 0 then check.warn(warnings, "%s comes out as %.3g, and is set to 0", name, p[name]) end
    p[name] = math.max(p[name], 0)
  end
  return p, warnings
end

return cold_fet
