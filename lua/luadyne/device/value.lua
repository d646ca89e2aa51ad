-- Devices as values.
local Law = require "luadyne.device.law"
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local structures = require "luadyne.device.structure"
local terminal_form = require "luadyne.device.terminal_form"
local trace = require "luadyne.device.trace"
local units = require "luadyne.base.units"

local value = {}

local OPTIONS = { "terminals", "area", "temp", "law", "internal", table.unpack(terminal_form.OPTIONS) }

---@class ld.Device
---@field terminals string[]
---@field parameters? table<string, number> of a standard device
---@field warnings string[]
local Device = class.define "device"

---@class ld.DeviceState
---@field structure ld.DeviceStructure
---@field law? ld.Law absent if the device is all linear
---@field sign integer -1 if voltages and currents are reversed
---@field extras ld.DeviceExtras

---@class ld.DeviceExtras
---@field name? string
---@field parameters? table<string, number>
---@field warnings? string[]
---@field band? number the frequency beyond which terms of order 2 and up stop growing
---@field around? fun(...: number): function the law for signals, given the DC values of the voltages that the law reads
---@field saved? { tag: string, data: table } what to save in place of the structure

---@alias ld.TerminalLaws table<string, function|ld.Model|number>|function|ld.Model

---@class ld.DeviceOptions
---@field terminals string[] a law takes the voltage of each against the last, and gives what flows into one
---@field current? ld.TerminalLaws a law by terminal, or one law with a result for each terminal but the last
---@field charge? ld.TerminalLaws likewise
---@field higher? ld.TerminalLaws[] the terms under d²/dt², d³/dt³, ...
---@field series? table<string, number> a resistance behind a terminal; the laws see the node inside it
---@field noise? ld.TerminalLaws the density of a white noise current beside each current, in A²/Hz
---@field flicker? ld.TerminalLaws likewise at 1 Hz, for one that falls as 1/f
---@field temp? number the temperature of its resistors' noise in °C; by default the circuit's
---@field area? number scales all currents and admittances
---@field law? fun(b: ld.Branches) in place of `current` to `flicker`: the branch form
---@field internal? string[] the internal nodes of the branch form

---@param state ld.DeviceState
---@return ld.Device
local function of_state(state)
  if #state.structure.outputs > 0 and not state.law then state.law = Law.new(state.structure) end
  return class.new(Device, state, {
    terminals = state.structure.terminals,
    parameters = state.extras.parameters,
    warnings = state.extras.warnings or {},
  })
end

---@param options ld.DeviceOptions
---@param extras? ld.DeviceExtras
---@return ld.Device
function value.new(options, extras)
  check.options(options, OPTIONS, "the device")
  local terminals, law, internal =
    structures.check_names(options.terminals, 2, "terminals"), options.law, options.internal
  if law == nil and internal == nil then
    law, internal = terminal_form.law(options, terminals)
  else
    for _, name in ipairs(terminal_form.OPTIONS) do
      if options[name] then check.fail("a device has either `law` and `internal`, or `%s` and its like", name) end
    end
  end
  extras = extras or {}
  internal = structures.check_names(internal or {}, 0, "internal nodes")
  local structure = trace.run(terminals, internal, check.is(law, "function", "law"), extras.around ~= nil)
  structure.area = options.area == nil and 1 or check.positive(options.area, "area")
  structure.kelvin = options.temp ~= nil and units.kelvin(options.temp, "temp") or nil
  return of_state { structure = structure, sign = 1, extras = extras, declared = internal }
end

---@param device any
---@param what? string
---@return ld.DeviceState
function value.state(device, what) return class.state(device, Device, what) end

--- The device that serves signals about a bias.
---@param state ld.DeviceState which has `around`
---@param voltages number[]
---@return ld.DeviceState
function value.around(state, voltages)
  local own = state.structure
  local structure = trace.run(own.terminals, state.declared, state.extras.around(table.unpack(voltages)), true)
  structure.area = own.area
  structure.kelvin = own.kelvin
  return value.state(of_state { structure = structure, sign = state.sign, extras = { band = state.extras.band } })
end

--- `device:mirror()`
---
--- The complementary device, with all voltages and currents reversed.
---@return ld.Device
function Device.methods:mirror()
  local state = value.state(self)
  return of_state {
    structure = state.structure,
    law = state.law,
    sign = -state.sign,
    extras = state.extras,
    declared = state.declared,
  }
end

function Device.__tostring(self)
  local state, order = value.state(self), 0
  for _, output in ipairs(state.structure.outputs) do
    order = math.max(order, output.order)
  end
  local terms = ({ [0] = "currents", "currents and charges" })[order] or ("terms to order %d"):format(order)
  local terminals = table.concat(state.structure.terminals, ", ")
  return ("%s%s with terminals %s: %s"):format(
    state.sign < 0 and "mirrored " or "",
    state.extras.name or "device",
    terminals,
    terms
  )
end

---@param device ld.Device
---@return table
local function save(device)
  local state = value.state(device)
  local extras = state.extras
  if extras.saved then return { mirror_of = device:mirror() } end
  return class.copy {
    structure = state.structure,
    mirrored = state.sign < 0,
    name = extras.name,
    parameters = extras.parameters,
  }
end

---@param saved table
---@return ld.Device
local function restore(saved)
  check.options(saved, { "structure", "mirrored", "name", "parameters", "mirror_of" }, "a saved device")
  if saved.mirror_of ~= nil then return check.is(saved.mirror_of, "device", "mirror_of"):mirror() end
  local extras = {
    name = saved.name ~= nil and check.is(saved.name, "string", "name") or nil,
    parameters = saved.parameters ~= nil and check.is(saved.parameters, "table", "parameters") or nil,
  }
  local sign = check.is(saved.mirrored, "boolean", "mirrored") and -1 or 1
  return of_state { structure = structures.check(saved.structure), sign = sign, extras = extras }
end

class.restorers.device = restore

function Device.__save(device)
  local state = value.state(device)
  if state.extras.saved and state.sign > 0 then return state.extras.saved.tag, class.copy(state.extras.saved.data) end
  return "device", save(device)
end

return value
