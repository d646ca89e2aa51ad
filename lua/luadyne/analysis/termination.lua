-- Where power enters and leaves a circuit: a port, a load resistor, or a source with its resistor.
--
-- Each is an EMF e behind an impedance z, whose real part is R, with the current i flowing into it. The wave that
-- enters the circuit is e / 2, and the one that leaves is e / 2 + R i. For a complex z these are Kurokawa's power
-- waves.
local check = require "luadyne.base.check"
local netlists = require "luadyne.circuit.netlist"
local ports = require "luadyne.analysis.ports"
local solution = require "luadyne.analysis.solution"

local terminations = {}

---@class ld.Termination
---@field name string
---@field port { z: number|ld.Complex, ohms: number }
---@field signal ld.Term[] the voltage across it, e + z i; or else i, where that voltage is at no node
---@field is_current? boolean
---@field source? integer the position of the element that drives it
---@field emf number for a unit of that element's signal

--- The resistors that are named as a source's own, or else the one that plainly is.
---@param system ld.System
---@param position integer
---@param given any
---@return ld.Port[]
local function own_resistors(system, position, given)
  local name, found = system.elements[position].name, {}
  for k, resistor in ipairs(check.kind(given) == "table" and check.list(given, "source") or { given }) do
    found[k] = ports.named(system, resistor, "the source")
  end
  if found[1] then return found end
  found = ports.resistors_of(system, position)
  if #found == 1 then return found end
  local doubt = "no resistor is plainly its own"
  if #found > 1 then
    local first, second = system.elements[found[1].position], system.elements[found[2].position]
    doubt = ("that could be %s or %s, or both"):format(first.name, second.name)
  end
  local message = "the power available from %s depends on its resistance, and %s. Use a port, or name the resistor to "
    .. 'ld.rf as in { "%s", 1e9, source = "Rs" }; result:power gives what any element takes'
  check.fail(message, name, doubt, name)
end

---@param system ld.System
---@param name any
---@param resistors? any of a source, if they cannot be told
---@return ld.Termination
function terminations.of(system, name, resistors)
  local position = netlists.find(system, name)
  local made, place = system.elements[position].template, system.places[position]
  local found = { name = name, source = made.source and position, emf = 1 }
  if ports.at(system, position) then
    found.port = ports.named(system, name, "a load")
    found.signal = solution.voltage_terms(place[1], place[2])
    return found
  end
  if not made.source then
    check.fail("%s is not a port, a resistor or a source; result:power serves any element", name)
  end
  local power, sum = made.kind == "vsource" and 1 or -1, 0 -- in series with a voltage, and in parallel with a current
  for _, resistor in ipairs(own_resistors(system, position, resistors)) do
    sum = sum + resistor.ohms ^ power
  end
  if sum <= 0 then check.fail("%s has a negative resistance", name) end
  found.port = { z = sum ^ power, ohms = sum ^ power }
  if made.kind == "vsource" then
    found.signal = solution.current_terms(system, position, 1)
    found.is_current = true
  else
    found.signal = solution.voltage_terms(place[2], place[1])
    found.emf = found.port.ohms
  end
  return found
end

--- The powers in watts: that of the wave that leaves the circuit, and that available from the source.
---@param found ld.Solution of a steady state
---@param termination ld.Termination
---@param hz number
---@return { delivered: number, available: number }
function terminations.powers(found, termination, hz)
  local read, port = solution.sum(found, termination.signal):hz(hz), termination.port
  local emf = termination.source and found.signal(termination.source):hz(hz) * termination.emf or 0 * read
  local current = termination.is_current and read or (read - emf) / ports.impedance(port, math.abs(hz))
  local scale = (hz == 0 and 1 or 0.5) / port.ohms
  return { delivered = (emf / 2 + port.ohms * current):abs() ^ 2 * scale, available = (emf / 2):abs() ^ 2 * scale }
end

return terminations
