-- Ports, as the analyses see them: their waves, and the network that those make.
local check = require "luadyne.base.check"
local complex = require "luadyne.data.complex"
local netlists = require "luadyne.circuit.netlist"
local networks = require "luadyne.network.value"

local ports = {}

---@class ld.Port
---@field position integer
---@field p integer
---@field n integer
---@field z number|ld.Complex

---@param system ld.System
---@param position integer
---@return ld.Port?
function ports.at(system, position)
  local made, place = system.elements[position].template, system.places[position]
  return made.kind == "port"
      and { position = position, p = place[1], n = place[2], z = made.impedance or 1 / system.scales[position] }
    or nil
end

---@param system ld.System
---@param name any
---@return ld.Port
function ports.named(system, name)
  local position = netlists.find(system, name)
  return ports.at(system, position)
    or check.fail("%s is a %s, not a port", name, system.elements[position].template.kind)
end

--- S by travelling waves, as networks have it. The wave that leaves is v - e / 2, and the one that enters e / 2.
---@param list ld.Port[]
---@param gain fun(i: integer, j: integer): ld.Complex the voltage at port i for a volt behind port j
---@return ld.Complex[][]
function ports.scattering(list, gain)
  local s = {}
  local function scale(port) return complex.make(complex.parts(port.z)) ^ 0.5 end
  for i, to in ipairs(list) do
    s[i] = {}
    for j, from in ipairs(list) do
      s[i][j] = (2 * gain(i, j) - (i == j and 1 or 0)) * (scale(from) / scale(to))
    end
  end
  return s
end

---@param list ld.Port[]
---@param hz ld.Array
---@param s ld.Complex[][] with an array for each entry
---@return ld.Network
function ports.network(list, hz, s)
  local matrices, z0 = {}, {}
  for i, port in ipairs(list) do
    z0[i] = port.z
    for f = 1, #hz do
      matrices[f] = matrices[f] or {}
      matrices[f][i] = {}
      for j = 1, #list do
        matrices[f][i][j] = s[i][j][f]
      end
    end
  end
  return networks.new { hz = hz, s = matrices, z0 = z0 }
end

return ports
