-- Ports and resistors, as the analyses see them: an impedance, with an EMF behind it that is a signal or its own noise.
local check = require "luadyne.base.check"
local complex = require "luadyne.data.complex"
local lazy = require "luadyne.base.lazy"
local m = require "luadyne.data.math"
local netlists = require "luadyne.circuit.netlist"

local networks = lazy "luadyne.network.value"

local ports = {}

---@class ld.Port
---@field position integer
---@field p integer
---@field n integer
---@field z number|ld.Complex
---@field ohms number the real part of z
---@field rows { p: integer, n: integer } where its EMF acts as a flow
---@field loss number the density of its thermal noise in those rows, over 4kT

--- The port or resistor at a position, if that is one.
---@param system ld.System
---@param position integer
---@return ld.Port?
function ports.at(system, position)
  local made, place, scale = system.elements[position].template, system.places[position], system.scales[position]
  if made.kind ~= "port" and made.kind ~= "resistor" then return nil end
  local port = { position = position, p = place[1], n = place[2], z = made.impedance or 1 / scale }
  port.ohms = complex.parts(port.z)
  port.rows = made.source and system:source_rows(position) or { p = port.p, n = port.n }
  port.loss = made.impedance and port.ohms or math.abs(scale)
  return port
end

--- The same by name, where power is to enter or leave.
---@param system ld.System
---@param name any
---@param what string
---@return ld.Port
function ports.named(system, name, what)
  local position = netlists.find(system, check.is(name, "string", what))
  local port, kind = ports.at(system, position), system.elements[position].template.kind
  if not port then check.fail("%s must be a resistor or a port, but %s is a %s", what, name, kind) end
  if port.ohms < 0 then check.fail("%s has a negative resistance, and so cannot be %s", name, what) end
  return port
end

--- The elements with a pin at a node, other than one.
---@param system ld.System
---@param node integer
---@param own integer the position of that one
---@return integer[]
local function others_at(system, node, own)
  local found = {}
  for position, element in ipairs(system.elements) do
    for pin = 1, position ~= own and #element.template.pins or 0 do
      if system.places[position][pin] == node then table.insert(found, position) end
    end
  end
  return found
end

--- Follows the wire from one pin of a voltage source, through any others in series, to a branch, ground or an element.
---@param system ld.System
---@param position integer
---@param pin integer
---@return { node: integer, resistor: ld.Port? } where it ends, and the resistor if that alone goes on from there
local function series_end(system, position, pin)
  local node, last = system.places[position][pin], position
  while true do
    local others = node ~= 0 and others_at(system, node, last) or {}
    if #others ~= 1 or others[1] == position then return { node = node } end
    last = others[1]
    local kind, place = system.elements[last].template.kind, system.places[last]
    if kind ~= "vsource" and kind ~= "short" then
      return { node = node, resistor = kind == "resistor" and ports.at(system, last) or nil }
    end
    node = place[1] == node and place[2] or place[1]
  end
end

---@param port ld.Port
---@param a integer
---@param b integer
---@return boolean
local function is_across(port, a, b) return (port.p == a and port.n == b) or (port.p == b and port.n == a) end

--- The resistors that could be a source's own: in series with its voltage, or across its current. Ground is on no
--- source's own wire, since the load returns there too.
---@param system ld.System
---@param position integer
---@return ld.Port[]
function ports.resistors_of(system, position)
  local place, found = system.places[position], {}
  if system.elements[position].template.kind == "isource" then
    for _, other in ipairs(others_at(system, place[1], position)) do
      local resistor = system.elements[other].template.kind == "resistor" and ports.at(system, other)
      if resistor and is_across(resistor, place[1], place[2]) then table.insert(found, resistor) end
    end
    return found
  end
  local ends = { series_end(system, position, 1), series_end(system, position, 2) }
  for _, last in ipairs(ends) do
    if last.resistor and not is_across(last.resistor, ends[1].node, ends[2].node) then
      table.insert(found, last.resistor)
    end
  end
  return found
end

--- S by travelling waves, as networks have it. The wave that leaves is v - e / 2, and the one that enters e / 2.
---@param z0 (number|ld.Complex)[] each port's impedance
---@param gain fun(i: integer, j: integer): ld.Complex the voltage at port i for a volt behind port j
---@return ld.Complex[][]
function ports.scattering(z0, gain)
  local s = {}
  local function root(z) return complex.make(complex.parts(z)) ^ 0.5 end
  for i, to in ipairs(z0) do
    s[i] = {}
    for j, from in ipairs(z0) do
      s[i][j] = (2 * gain(i, j) - (i == j and 1 or 0)) * (root(from) / root(to))
    end
  end
  return s
end

---@param parts { z0: (number|ld.Complex)[], hz: ld.Array, s: ld.Complex[][], warnings: string[] } with an array for
--- each entry of `s`
---@return ld.Network
function ports.network(parts)
  local matrices = {}
  for f = 1, #parts.hz do
    matrices[f] = {}
    for i, row in ipairs(parts.s) do
      matrices[f][i] = {}
      for j, entry in ipairs(row) do
        matrices[f][i][j] = entry[f]
      end
    end
  end
  return networks.with_warnings(networks.new { hz = parts.hz, s = matrices, z0 = parts.z0 }, parts.warnings)
end

--- A port's impedance as a wave at a signed frequency meets it: the conjugate below zero, and the real part at DC.
---@param port ld.Port
---@param hz number|ld.Array
---@return number|ld.Complex
function ports.impedance(port, hz)
  if type(port.z) == "number" then return port.z end
  return complex.make(port.ohms + 0 * hz, port.z.im * m.sign(hz))
end

return ports
