-- Changing an element in place, for sweeps.
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local context = require "luadyne.base.context"
local device_template = require "luadyne.circuit.device_template"
local devices = require "luadyne.device.value"
local lumped = require "luadyne.circuit.lumped"
local netlists = require "luadyne.circuit.netlist"
local signal = require "luadyne.data.signal"
local sources = require "luadyne.circuit.sources"
local template = require "luadyne.circuit.template"

local Circuit, FIXED = netlists.Circuit, template.FIXED

--- What `set` makes of an element.
---@class ld.Change
---@field template ld.Template
---@field scale? number
---@field nodes? string[] if they may differ
---@field drive? ld.ParsedSignal

--- An element's device with some of its parameters changed.
---@param old ld.Element
---@param changes any
---@return ld.Device
local function remade(old, changes)
  local state = old.template.device
  if check.kind(changes) ~= "table" then
    local message = "%s is a device, and takes parameters by name, such as { w = 2e-6 }, or another device; got %s"
    check.fail(message, old.name, check.describe(changes))
  end
  if not state.extras.remake then
    check.fail("the device of %s has no parameters to change: make a new device, and set that", old.name)
  end
  local device = context.within(function() return old.name end, state.extras.remake, changes)
  return state.sign < 0 and device:mirror() or device
end

--- Another device on the same nodes, with as many in parallel.
---@param old ld.Element
---@param device ld.Device
---@return ld.Change
local function replaced(old, device)
  local state, node_of, nodes = devices.state(device), {}, {}
  for k, terminal in ipairs(old.template.pins) do
    node_of[terminal] = old.nodes[k]
  end
  for k, terminal in ipairs(state.structure.terminals) do
    nodes[k] = node_of[terminal] or check.fail("%s has no node for the new device's terminal '%s'", old.name, terminal)
  end
  local copies = old.scale / old.template.device.structure.area
  return { template = device_template.of_device(state), nodes = nodes, scale = copies * state.structure.area }
end

---@param old ld.Element
---@param value any
---@return ld.Change
local function change_of(old, value)
  local kind = old.template.kind
  if kind == "port" then return sources.port(value, old.name, old) end
  if kind == "device" then return replaced(old, check.kind(value) == "device" and value or remade(old, value)) end
  if old.template.source then
    return { template = old.template, drive = signal.parse(value, "the signal of " .. old.name) }
  end
  if not FIXED[kind] then check.fail("%s is a %s, which has no single value to set", old.name, kind) end
  local made, scale = lumped.valued(kind, old.name, value)
  return { template = made, scale = scale }
end

---@param value any
---@return boolean
local function is_only_impedance(value)
  return check.kind(value) == "table" and next(value) == "z" and not next(value, "z")
end

---@param drive? ld.ParsedSignal
---@return boolean
local function is_driven(drive) return drive ~= nil and (drive.dc ~= 0 or drive[1] ~= nil or drive.shape ~= nil) end

--- `circuit:set(name, value)`
---
--- Changes an element in place, as for a sweep or for tuning. Results that were found before stay as they are.
---
--- | Element | Value |
--- |---|---|
--- | a source or a port | its whole signal, with the bias; a port keeps its `z` unless the signal has one |
--- | one that a number describes | that number |
--- | a standard device, or one from a SPICE card or Verilog-A | the parameters that change, for this element alone |
--- | any device | another device, whose terminals have the same names |
---
--- Values are the element's own, in SI units: a netlist's `.options scale`, or a resistor's `m` and `tc1`, are not
--- applied to them. To change a `.param`, and all that follows from it, read the netlist again with `parameters`.
---
--- ```lua
--- local c = ld.circuit()
--- c:isource("I1", 0, "a", 1e-3)
--- c:device("D1", ld.device.diode{ is = 1e-14, rs = 10 }, { a = "a", k = 0 })
--- c:set("I1", 2e-3)
--- c:set("D1", { is = 1e-12, temp = 85 })
--- print(c:dc():v("a"))
--- ```
---@param name string
---@param value ld.Signal|table<string, any>|ld.Device
function Circuit.methods:set(name, value)
  local scope = class.state(self, Circuit)
  local netlist = scope.netlist
  local position = netlists.find(netlist, scope.prefix .. check.is(name, "string", "an element's name"))
  local old = netlist.elements[position]
  local new = change_of(old, value)
  if is_only_impedance(value) and is_driven(netlist.signals[position]) then
    check.warn({}, "%s has lost its bias and tones, as set takes the whole signal; give them beside z", old.name)
  end
  netlist.signals[position] = new.drive
  if new.template == old.template and new.scale == old.scale then return end
  netlist.elements[position] = {
    name = old.name,
    template = new.template,
    nodes = new.nodes or old.nodes,
    scale = new.scale,
    senses = old.senses,
    kelvin = old.kelvin,
  }
  netlist.system = nil
end
