-- ld.circuit: a new circuit, and its equations for the analyses.
local System = require "luadyne.circuit.system"
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local netlists = require "luadyne.circuit.netlist"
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
---@field ignore_case? boolean whether "Vin" and "vin" are the same name, as in SPICE

--- A circuit that shows a list of warnings, to which its maker may still add.
---@param options ld.CircuitOptions
---@param warnings string[]
---@return ld.Circuit
function circuit.with_warnings(options, warnings)
  check.options(options, { "title", "ignore_case" }, "the circuit's options")
  local title = options.title ~= nil and check.is(options.title, "string", "title") or nil
  local folded = options.ignore_case ~= nil and check.is(options.ignore_case, "boolean", "ignore_case")
  local netlist = { elements = {}, positions = {}, signals = {}, key = folded and string.lower or tostring }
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
function circuit.open(value)
  local scope = class.state(value, Circuit)
  local netlist = scope.netlist
  if scope.prefix ~= "" then check.fail "a subcircuit cannot be analysed alone" end
  netlist.system = netlist.system or System.new(netlist.elements, netlist)
  return netlist.system, netlist.signals
end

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
