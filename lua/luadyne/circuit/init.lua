-- ld.circuit: a new circuit, and its equations for the analyses.
local System = require "luadyne.circuit.system"
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local netlists = require "luadyne.circuit.netlist"
local units = require "luadyne.base.units"
require "luadyne.circuit.change"
require "luadyne.circuit.distributed"
require "luadyne.circuit.lumped"
require "luadyne.circuit.nonlinear"
require "luadyne.circuit.sources"
require "luadyne.circuit.subcircuit"

local circuit = {}

local Circuit = netlists.Circuit
circuit.Circuit = Circuit

---@class ld.CircuitOptions
---@field title? string shown when the circuit prints
---@field temp? number in °C, 27 by default: that of the noise of resistors, ports and networks
---@field ignore_case? boolean whether "Vin" and "vin" are the same name, as in SPICE

--- A circuit that shows a list of warnings, to which its maker may still add.
---@param options ld.CircuitOptions
---@param warnings string[]
---@return ld.Circuit
function circuit.with_warnings(options, warnings)
  check.options(options, { "title", "ignore_case", "temp" }, "the circuit's options")
  local title = options.title ~= nil and check.is(options.title, "string", "title") or nil
  local folded = options.ignore_case ~= nil and check.is(options.ignore_case, "boolean", "ignore_case")
  local netlist = { elements = {}, positions = {}, signals = {}, key = folded and string.lower or tostring }
  netlist.defaults = {}
  netlist.kelvin = units.kelvin(options.temp == nil and 27 or options.temp, "temp")
  return class.new(Circuit, { netlist = netlist, prefix = "" }, { title = title, warnings = warnings })
end

--- `circuit = ld.circuit(options)`
---
--- An empty circuit. An element that is refused leaves the circuit as it was.
---
--- ```lua
--- local c = ld.circuit()
--- c:vsource("V1", "in", 0, 5)
--- c:resistor("R1", "in", "out", 1e3)
--- c:device("D1", ld.device.diode(), { a = "out", k = 0 })
--- print(c, c:dc())
--- ```
---@param options? ld.CircuitOptions
---@return ld.Circuit
function circuit.new(options) return circuit.with_warnings(options == nil and {} or options, {}) end

--- A circuit's equations and signals as they are now.
---@param value ld.Circuit
---@return ld.System
---@return table<integer, ld.ParsedSignal>
---@return ld.Netlist
function circuit.open(value)
  local scope = class.state(value, Circuit)
  local netlist = scope.netlist
  if scope.prefix ~= "" then check.fail "a subcircuit cannot be analysed alone" end
  netlist.system = netlist.system or System.new(netlist.elements, netlist)
  return netlist.system, netlist.signals, netlist
end

--- The options that an analysis takes where its caller gives none, by the analysis's name. A reader of netlists fills
--- them in.
---@param value ld.Circuit
---@return table<string, table>
function circuit.defaults(value) return class.state(value, Circuit).netlist.defaults end

---@param value ld.Circuit
---@param kind "nodeset"|"initial"
---@param voltages any
local function remember(value, kind, voltages)
  local scope, checked = class.state(value, Circuit), {}
  for node, volts in pairs(check.is(voltages, "table", "the voltages")) do
    checked[netlists.node_in(scope, node, kind)] = check.number(volts, ("the voltage of node %s"):format(node))
  end
  scope.netlist[kind] = scope.netlist[kind] or {}
  for node, volts in pairs(checked) do
    scope.netlist[kind][node] = volts
  end
end

--- `circuit:nodeset(voltages)`
---
--- SPICE's `.nodeset`: voltages by node that choose among several operating points. The nodes are held there for a
--- first solution, and then let go. An analysis's own `start` takes their place.
---@param voltages table<ld.Node, number>
function Circuit.methods:nodeset(voltages) remember(self, "nodeset", voltages) end

--- `circuit:initial(voltages)`
---
--- SPICE's `.ic`: a transient starts with these nodes at these voltages. Other analyses take them as `nodeset`.
---@param voltages table<ld.Node, number>
function Circuit.methods:initial(voltages) remember(self, "initial", voltages) end

function Circuit.__tostring(self)
  local counts, parts = {}, {}
  for _, element in ipairs(class.state(self, Circuit).netlist.elements) do
    counts[element.template.kind] = (counts[element.template.kind] or 0) + 1
  end
  for k, kind in ipairs(check.sorted_keys(counts)) do
    parts[k] = ("%d %s%s"):format(counts[kind], kind, counts[kind] > 1 and not kind:find "s$" and "s" or "")
  end
  return ("circuit%s: %s"):format(
    self.title and (" '%s'"):format(self.title) or "",
    parts[1] and table.concat(parts, ", ") or "empty"
  )
end

return circuit
