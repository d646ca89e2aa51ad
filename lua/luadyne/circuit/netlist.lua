-- The circuit as a value: its list of elements, and the names of those and of its nodes.
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local limits = require "luadyne.base.limits"

local netlists = {}

---@class ld.Circuit
---@field title? string as it was given, or a netlist's first line
---@field warnings string[] what was doubtful in the netlist that it was read from
local Circuit = class.define "circuit"
netlists.Circuit = Circuit

---@alias ld.Node string|integer

---@class ld.Element
---@field name string
---@field template ld.Template
---@field nodes string[] "0" is ground
---@field scale? number
---@field senses? string[] the elements whose currents it reads
---@field kelvin? number of a resistor's noise, if not the circuit's; 0 for none
---@field place? integer[] its unknowns, if an analysis added it

---@class ld.Netlist
---@field elements ld.Element[]
---@field positions table<string, integer> by each name's key
---@field signals table<integer, ld.ParsedSignal> by position
---@field key fun(name: string): string the same for spellings that mean the same
---@field kelvin number the temperature of what is passive
---@field nodeset? table<string, number> voltages by node, which guide the search for an operating point
---@field initial? table<string, number> those that do so too, and from which a transient starts
---@field defaults table<string, table> the options that a netlist's own cards give each analysis
---@field system? ld.System until the next change

--- The circuit, or a subcircuit's view of it.
---@class ld.Scope
---@field netlist ld.Netlist
---@field prefix string
---@field outer table<string, string> the outer node of each of a subcircuit's own
---@field used table<string, boolean>

--- A node's name as a string; "0" for ground.
---@param node any
---@param what string
---@return string
function netlists.node_name(node, what)
  local name = type(node) == "number" and math.tointeger(node) or node
  if math.type(name) ~= "integer" and (type(name) ~= "string" or name == "") then
    check.fail("%s: a node must be a name or a whole number, got %s", what, check.describe(node))
  end
  name = tostring(name)
  return #name == 3 and name:lower() == "gnd" and "0" or name
end

---@param scope ld.Scope
---@param node any
---@param what string
---@return string
function netlists.node_in(scope, node, what)
  local name = netlists.node_name(node, what)
  if name == "0" or scope.prefix == "" then return name end
  scope.used[scope.netlist.key(name)] = true
  return scope.outer[scope.netlist.key(name)] or scope.prefix .. name
end

--- Checks an element's name, before its values are looked at.
---@param circuit ld.Circuit
---@param name any
---@return ld.Scope
---@return string name with its subcircuit's prefix
function netlists.begin(circuit, name)
  local scope = class.state(circuit, Circuit)
  if check.is(name, "string", "an element's name") == "" then check.fail "an element's name cannot be empty" end
  name = scope.prefix .. name
  if scope.netlist.positions[scope.netlist.key(name)] then
    check.fail("the name '%s' is repeated: the circuit has such an element", name)
  end
  if #scope.netlist.elements >= limits.unknowns then
    check.fail("a circuit is limited to %d elements", limits.unknowns)
  end
  return scope, name
end

---@param scope ld.Scope
---@param element ld.Element whose nodes are still as they were given
---@param drive? ld.ParsedSignal
function netlists.add(scope, element, drive)
  local netlist, nodes = scope.netlist, element.nodes
  for k = 1, #element.template.pins do
    nodes[k] = netlists.node_in(scope, nodes[k], element.name)
  end
  for k, sensed in ipairs(element.senses or {}) do
    element.senses[k] = scope.prefix .. check.is(sensed, "string", element.name .. ": the sensed element's name")
  end
  local position = #netlist.elements + 1
  netlist.elements[position], netlist.signals[position], netlist.system = element, drive, nil
  netlist.positions[netlist.key(element.name)] = position
end

--- The position of an element.
---@param netlist { elements: ld.Element[], positions: table<string, integer>, key: function }
---@param name any
---@return integer
function netlists.find(netlist, name)
  local position = netlist.positions[netlist.key(check.is(name, "string", "an element's name"))]
  if netlist.elements[position] then return position end
  local known = {}
  for k = 1, math.min(#netlist.elements, 2000) do
    known[k] = netlist.elements[k].name
  end
  check.unknown("element", name, known)
end

return netlists
