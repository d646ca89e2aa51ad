-- Bias points: networks, each with the DC voltages and currents at which it was measured.
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local value = require "luadyne.network.value"

local points = {}

---@alias ld.BiasPoint { v: number[], i: number[]?, network: ld.Network }

--- How a message names a bias.
---@param v number[]
---@return string
function points.label(v)
  local shown = {}
  for k, volts in ipairs(v) do
    shown[k] = ("%.6g"):format(volts)
  end
  return ("v = { %s }"):format(table.concat(shown, ", "))
end

--- A checked copy of a list of points, whose networks have the same ports and frequencies.
---@param given any
---@param name_of? fun(k: integer): string
---@return ld.BiasPoint[]
function points.checked(given, name_of)
  local list = {}
  name_of = name_of or function(k) return ("point %d (%s)"):format(k, points.label(list[k].v)) end
  if #check.list(given, "the points") == 0 then check.fail "there are no bias points" end
  for k, point in ipairs(given) do
    check.is(point, "table", "point " .. k)
    list[k] = { network = point.network, v = array.new(check.finite_column(point.v, "v of point " .. k)):list() }
    list[k].i = point.i ~= nil and check.finite_column(point.i, "i of point " .. k):list() or nil
    local hz, first = value.state(point.network, "the network of point " .. k).hz, list[1].network
    local difference = value.difference(hz, first.hz)
    if difference then
      check.fail("the frequencies of %s differ from those of %s: %s", name_of(k), name_of(1), difference)
    elseif point.network.ports ~= first.ports then
      check.fail("%s has %d ports, but %s has %d", name_of(k), point.network.ports, name_of(1), first.ports)
    end
  end
  return list
end

--- The same, for two-ports with two voltages and two currents.
---@param given any
---@return ld.BiasPoint[]
function points.of_transistor(given)
  local list = points.checked(given)
  if list[1].network.ports ~= 2 then check.fail("the networks must have 2 ports, not %d", list[1].network.ports) end
  for k, point in ipairs(list) do
    if #point.v ~= 2 or #(point.i or {}) ~= 2 then
      check.fail("point %d needs two voltages, v, and two DC currents, i (0 for one that was not measured)", k)
    end
  end
  return list
end

--- The places of a network's frequencies that lie in a band, leaving out DC.
---@param hz ld.Array
---@param band any { low, high }, or nil for all
---@return integer first
---@return integer last
function points.band(hz, band)
  band = band == nil and { 0, math.huge } or check.column(band, "band")
  local ordered = #band == 2 and band[1] <= band[2]
  if not ordered then check.fail "band must be { lowest, highest }, in hertz" end
  local first, last
  for k, f in ipairs(hz) do
    if f > 0 and f >= band[1] * (1 - 1e-9) and f <= band[2] * (1 + 1e-9) then
      first, last = first or k, k
    end
  end
  if not first then check.fail("the band holds none of the frequencies, which are %g to %g Hz", hz[1], hz[#hz]) end
  return first, last
end

return points
