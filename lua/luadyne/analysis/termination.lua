-- Where power enters and leaves a circuit: a port, a load resistor, or a source with its resistor.
--
-- Each is an EMF e behind a resistance R, with the current i flowing into it. The wave that enters the circuit is
-- e / 2, and the one that leaves is e / 2 + R i. For a complex impedance these are Kurokawa's power waves.
local check = require "luadyne.base.check"
local netlists = require "luadyne.circuit.netlist"
local solution = require "luadyne.analysis.solution"

local terminations = {}

---@class ld.Termination
---@field name string
---@field ohms number
---@field voltage? ld.Term[] across it, which is e + R i
---@field current? ld.Term[] i, where that voltage is at no node
---@field source? integer the position of the element that drives it
---@field emf? number for a unit of that element's signal

--- The resistors with a pin at a node, and whether anything else but one element is there.
---@param system ld.System
---@param node integer
---@param own integer the position of that element
---@return integer[]
---@return boolean
local function resistors_at(system, node, own)
  local found, others = {}, false
  for position, element in ipairs(system.elements) do
    for pin = 1, position ~= own and #element.template.pins or 0 do
      if system.places[position][pin] == node then
        if element.template.kind == "resistor" then table.insert(found, position) end
        others = others or element.template.kind ~= "resistor"
      end
    end
  end
  return found, others
end

--- The resistors that could be a source's own: alone in series with a voltage, or across a current.
---@param system ld.System
---@param position integer
---@return integer[]
local function own_resistors(system, position)
  local place, found = system.places[position], {}
  for pin = 1, system.elements[position].template.kind == "vsource" and 2 or 0 do
    local resistors, others = resistors_at(system, place[pin], position)
    local ends = resistors[1] and system.places[resistors[1]]
    local across = ends and (ends[1] == place[3 - pin] or ends[2] == place[3 - pin])
    if #resistors == 1 and not others and not across then table.insert(found, resistors[1]) end
  end
  for _, resistor in
    ipairs(system.elements[position].template.kind == "isource" and resistors_at(system, place[1], position) or {})
  do
    local ends = system.places[resistor]
    if ends[1] == place[2] or ends[2] == place[2] then table.insert(found, resistor) end
  end
  return found
end

---@param system ld.System
---@param position integer of a source
---@param given any the name of its resistor
---@return number
local function source_ohms(system, position, given)
  local name, found = system.elements[position].name, own_resistors(system, position)
  if given ~= nil then
    local named = netlists.find(system, given)
    if system.elements[named].template.kind ~= "resistor" then check.fail("%s is not a resistor", given) end
    return 1 / system.scales[named]
  end
  if #found == 1 then return 1 / system.scales[found[1]] end
  local message = "the power available from %s depends on its resistance, and %s; name that, as in "
    .. '{ "%s", 1e9, source = "Rs" }, or use a port'
  check.fail(
    message,
    name,
    #found == 0 and "no resistor is plainly its own" or "several resistors could be its own",
    name
  )
end

---@param system ld.System
---@param name any
---@param resistor? any of a source, if it cannot be told
---@return ld.Termination
function terminations.of(system, name, resistor)
  local position = netlists.find(system, name)
  local made, place = system.elements[position].template, system.places[position]
  local found = { name = name, source = made.source and position, emf = 1 }
  if made.kind == "vsource" or made.impedance then
    found.ohms = made.impedance and made.impedance.re or source_ohms(system, position, resistor)
    found.current = solution.current_terms(system, position, 1)
  elseif made.kind == "isource" then
    found.ohms = source_ohms(system, position, resistor)
    found.voltage = solution.voltage_terms(place[2], place[1])
    found.emf = found.ohms
  elseif made.kind == "port" or made.kind == "resistor" then
    found.ohms = 1 / system.scales[position]
    found.voltage = solution.voltage_terms(place[1], place[2])
  else
    check.fail("%s is not a port, a resistor or a source; result:power serves any element", name)
  end
  if found.ohms <= 0 then check.fail("%s has a negative resistance", name) end
  return found
end

--- The powers in watts: that of the wave that leaves the circuit, and that available from the source.
---@param found ld.Solution of a steady state
---@param termination ld.Termination
---@param hz number
---@return { delivered: number, available: number }
function terminations.powers(found, termination, hz)
  local read = solution.sum(found, termination.voltage or termination.current):hz(hz)
  local entering = termination.source and found.signal(termination.source):hz(hz) * (termination.emf / 2) or 0 * read
  local leaving = termination.voltage and read - entering or entering + termination.ohms * read
  local scale = (hz == 0 and 1 or 0.5) / termination.ohms
  return { delivered = leaving:abs() ^ 2 * scale, available = entering:abs() ^ 2 * scale }
end

return terminations
