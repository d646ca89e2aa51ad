-- What lies between a transistor and the planes of its measurement: pads and leads, removed or put back.
local check = require "luadyne.base.check"
local complex = require "luadyne.data.complex"
local matrix = require "luadyne.network.matrix"
local points = require "luadyne.network.points"
local value = require "luadyne.network.value"

local parasitics = {}

--- Each is 0 if left out. For a bipolar transistor read base, collector and emitter for g, d and s.
---@class ld.Parasitics
---@field rg? number in series with the gate, port 1
---@field rd? number in series with the drain, port 2
---@field rs? number in series with the source, which the ports share
---@field lg? number in series with `rg`
---@field ld? number in series with `rd`
---@field ls? number in series with `rs`
---@field cpg? number across port 1, outside the series elements
---@field cpd? number across port 2, outside them
---@field cpgd? number between the ports, outside them

local NAMES = { "rg", "rd", "rs", "lg", "ld", "ls", "cpg", "cpd", "cpgd" }

--- A copy with every name.
---@param given any
---@return ld.Parasitics
function parasitics.checked(given)
  local p = {}
  check.options(given, NAMES, "the parasitics")
  for _, name in ipairs(NAMES) do
    p[name] = given[name] == nil and 0 or check.number(given[name], name)
    if p[name] < 0 then check.fail("%s cannot be negative, got %g", name, p[name]) end
  end
  return p
end

---@param p ld.Parasitics
---@param hz ld.Array
---@return ld.Matrices leads impedances
---@return ld.Matrices pads admittances
local function shells(p, hz)
  local omega = 2 * math.pi * hz
  local r, l = { p.rg + p.rs, p.rs, p.rs, p.rd + p.rs }, { p.lg + p.ls, p.ls, p.ls, p.ld + p.ls }
  local c = { p.cpg + p.cpgd, -p.cpgd, -p.cpgd, p.cpd + p.cpgd }
  return matrix.build(2, hz, function(_, _, k) return complex.make(r[k], omega * l[k]) end),
    matrix.build(2, hz, function(_, _, k) return complex.make(0, omega * c[k]) end)
end

--- The admittances inside the parasitics, from those outside.
---@param y ld.Matrices
---@param p ld.Parasitics
---@return ld.Matrices
function parasitics.inside(y, p)
  local leads, pads = shells(p, y.hz)
  return matrix.in_series(matrix.add(y, -1, pads), -1, leads)
end

--- The admittances outside the parasitics, from those inside.
---@param y ld.Matrices
---@param p ld.Parasitics
---@return ld.Matrices
function parasitics.outside(y, p)
  local leads, pads = shells(p, y.hz)
  return matrix.add(matrix.in_series(y, 1, leads), 1, pads)
end

--- The DC voltages that the resistances take from the two ports.
---@generic T: number|ld.Array
---@param p ld.Parasitics
---@param i1 T
---@param i2 T
---@return T
---@return T
function parasitics.drops(p, i1, i2) return p.rg * i1 + p.rs * (i1 + i2), p.rd * i2 + p.rs * (i1 + i2) end

--- Changes the admittances of a network, or of each of a list of points.
---@param given any
---@param change fun(y: ld.Matrices): ld.Matrices
---@return ld.Network|ld.BiasPoint[]
local function changed(given, change)
  if check.kind(given) ~= "table" then
    local z0 = value.state(given, "the first argument, if not a list of points,").z0
    return value.make("y", change(value.matrices(given, "y")), z0)
  end
  local list = points.checked(given)
  for _, point in ipairs(list) do
    point.network = changed(point.network, change)
  end
  return list
end

---@class ld.Dummies
---@field open? ld.Network the pads and leads with nothing at the device's place
---@field short? ld.Network the same with the device's terminals joined

--- `inner = ld.network.deembed(measured, { open =, short = })`
---
--- Open-short de-embedding: takes the open dummy's admittances away, and then the impedances that the short dummy has
--- without them. `measured` is a network or a list of bias points, whose voltages are left as they are.
---
--- ```lua
--- local function one_port(y) return ld.network.new{ hz = { 1e9 }, y = { { { y } } } } end
--- local dummies = { open = one_port(0.001), short = one_port(0.001 + 1 / 2) }
--- print(ld.network.deembed(one_port(0.001 + 1 / 102), dummies):z(1, 1))
--- ```
---@generic T: ld.Network|ld.BiasPoint[]
---@param measured T
---@param dummies ld.Dummies
---@return T
function parasitics.deembed(measured, dummies)
  local y = {}
  for name, dummy in pairs(check.options(dummies, { "open", "short" }, "the dummies")) do
    value.state(dummy, name)
    y[name] = value.matrices(dummy, "y")
  end
  if not next(y) then check.fail "de-embedding needs an open dummy, a short one, or both" end
  local leads
  return changed(measured, function(outer)
    for _, name in ipairs(check.sorted_keys(y)) do
      local difference = value.difference(y[name].hz, outer.hz)
      if y[name].n ~= outer.n then check.fail("the %s dummy has %d ports, not %d", name, y[name].n, outer.n) end
      if difference then
        check.fail("the %s dummy's frequencies differ from the measurement's: %s", name, difference)
      end
    end
    local function without_pads(m) return y.open and matrix.add(m, -1, y.open) or m end
    leads = leads or y.short and matrix.convert(without_pads(y.short), { kind = "y" }, { kind = "z" })
    return leads and matrix.in_series(without_pads(outer), -1, leads) or without_pads(outer)
  end)
end

---@param given any
---@param p any
---@param sign 1|-1 to put the parasitics on, or take them off
---@return ld.Network|ld.BiasPoint[]
local function moved(given, p, sign)
  p = parasitics.checked(p)
  local result = changed(given, function(y)
    if y.n ~= 2 then check.fail("parasitics are for two-ports, not a %d-port", y.n) end
    return (sign == 1 and parasitics.outside or parasitics.inside)(y, p)
  end)
  if getmetatable(result) or p.rg + p.rd + p.rs == 0 then return result end
  result = points.of_transistor(result)
  for _, point in ipairs(result) do
    local drop1, drop2 = parasitics.drops(p, point.i[1], point.i[2])
    point.v = { point.v[1] + sign * drop1, point.v[2] + sign * drop2 }
  end
  return result
end

--- `intrinsic = ld.network.remove(measured, parasitics)`
---
--- A two-port, or a list of bias points, without the given pad capacitances and series resistances and inductances.
--- The points' voltages become those inside the resistances.
---
--- ```lua
--- local measured = ld.network.new{ hz = { 1e9 }, z = { { { 15, 2 }, { 2, 25 } } } }
--- print(ld.network.remove(measured, { rg = 3, rd = 3, rs = 2 }):z(1, 1))
--- ```
---@generic T: ld.Network|ld.BiasPoint[]
---@param measured T
---@param given ld.Parasitics
---@return T
function parasitics.remove(measured, given) return moved(measured, given, -1) end

--- `outer = ld.network.embed(intrinsic, parasitics)`
---
--- The reverse of `ld.network.remove`.
---@generic T: ld.Network|ld.BiasPoint[]
---@param intrinsic T
---@param given ld.Parasitics
---@return T
function parasitics.embed(intrinsic, given) return moved(intrinsic, given, 1) end

return parasitics
