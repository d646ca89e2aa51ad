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
local SAVED_FIELDS =
  { "structure", "signals", "mirrored", "name", "standard", "parameters", "mirror_of", "quiet", "noise" }

---@class ld.Device
---@field terminals string[]
---@field parameters? table<string, any> those given to a standard device or a Verilog-A module
---@field warnings string[]
local Device = class.define "device"

---@class ld.DeviceState
---@field structure ld.DeviceStructure
---@field law? ld.Law absent if the device is all linear
---@field sign integer -1 if voltages and currents are reversed
---@field extras ld.DeviceExtras
---@field biased? ld.DeviceState the last that `around` gave

---@class ld.DeviceExtras
---@field name? string
---@field parameters? table<string, number>
---@field warnings? string[]
---@field band? number the frequency beyond which terms of order 2 and up stop growing
---@field around? fun(...: number): ld.DeviceStructure the one for signals, from the DC voltages that the law reads
---@field signals? ld.DeviceStructure that one, if it is the same at every bias
---@field remake? fun(changes: table<string, any>): ld.Device the device with some parameters changed, not mirrored
---@field standard? string which standard device it is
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

---@param structure ld.DeviceStructure
---@param extras ld.DeviceExtras
---@param sign? integer
---@return ld.Device
function value.of_structure(structure, extras, sign)
  if extras.signals then
    function extras.around() return extras.signals end
  end
  return of_state { structure = structure, sign = sign or 1, extras = extras }
end

---@param options ld.DeviceOptions
---@param extras? ld.DeviceExtras whose `around` gives a law in branch form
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
  local area = options.area == nil and 1 or check.positive(options.area, "area")
  local kelvin, law_around = options.temp ~= nil and units.kelvin(options.temp, "temp") or nil, extras.around
  local function structure_of(branch_law)
    local structure = trace.run(terminals, internal, branch_law, law_around ~= nil)
    structure.area = area
    structure.kelvin = kelvin
    return structure
  end
  if law_around then
    function extras.around(...) return structure_of(law_around(...)) end
  end
  return value.of_structure(structure_of(check.is(law, "function", "law")), extras)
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
  local structure = state.extras.around(table.unpack(voltages))
  if not state.biased or state.biased.structure ~= structure then
    state.biased = value.state(value.of_structure(structure, { band = state.extras.band }, state.sign))
  end
  return state.biased
end

--- The same device, with another way to change its parameters.
---@param device ld.Device
---@param remake fun(changes: table<string, any>): ld.Device
---@return ld.Device
function value.with_remake(device, remake)
  local state = value.state(device)
  local extras = setmetatable({ remake = remake }, { __index = state.extras })
  return of_state { structure = state.structure, law = state.law, sign = state.sign, extras = extras }
end

--- `device:mirror()`
---
--- The complementary device, with all voltages and currents reversed.
---@return ld.Device
function Device.methods:mirror()
  local state = value.state(self)
  return of_state { structure = state.structure, law = state.law, sign = -state.sign, extras = state.extras }
end

--- `noisy = device:with_noise{ gate_kelvin =, drain_kelvin = }`
---
--- A FET with Pospieszalski's noise, which is worked out from its own law at every bias: `4 k drain_kelvin gds` in
--- A²/Hz across the channel, and `4 k gate_kelvin R` in V²/Hz for each resistance in series with the gate. The
--- intrinsic one of those comes from the law's term of order 2, as an extracted device has it, or from `ri`. The
--- device's signals are unchanged. It keeps its other sources, but for any white noise across the channel.
---
--- ```lua
--- local fet = ld.device.new{
---   terminals = { "g", "d", "s" },
---   current = { d = function(vgs, vds) return 0.03 * (1 + ld.math.tanh(vgs)) * ld.math.tanh(2 * vds) end },
---   charge = { g = function(vgs) return 0.3e-12 * vgs end },
---   series = { g = 2 },
--- }
--- print(fet:with_noise{ gate_kelvin = 297, drain_kelvin = 2500 })
--- ```
---@param options ld.FetNoiseOptions
---@return ld.Device
function Device.methods:with_noise(options)
  local fet_noise, state = require "luadyne.device.fet_noise", value.state(self)
  local own = state.extras
  local extras = { name = own.name, parameters = own.parameters, warnings = own.warnings, band = own.band }
  options = fet_noise.check_options(options)
  if own.remake then
    function extras.remake(changes) return own.remake(changes):with_noise(options) end
  end
  if own.around then
    local inputs = #state.structure.inputs
    function extras.around(...) return fet_noise.add(own.around(table.unpack({ ... }, 1, inputs)), options, true) end
    extras.saved = { tag = "device", data = { quiet = state.sign > 0 and self or self:mirror(), noise = options } }
  end
  return value.of_structure(fet_noise.add(state.structure, options, not own.around), extras, state.sign)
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
    signals = extras.signals,
    mirrored = state.sign < 0,
    standard = extras.standard,
    name = extras.name,
    parameters = extras.parameters,
  }
end

---@param saved table
---@return ld.Device
local function restore(saved)
  check.options(saved, SAVED_FIELDS, "a saved device")
  if saved.quiet ~= nil then return check.is(saved.quiet, "device", "quiet"):with_noise(saved.noise) end
  if saved.mirror_of ~= nil then return check.is(saved.mirror_of, "device", "mirror_of"):mirror() end
  local extras = {
    name = saved.name ~= nil and check.is(saved.name, "string", "name") or nil,
    parameters = saved.parameters ~= nil and check.is(saved.parameters, "table", "parameters") or nil,
  }
  if saved.standard ~= nil then
    extras.standard = check.is(saved.standard, "string", "standard")
    extras.remake = require("luadyne.device.standard").remaker(extras.standard, extras.parameters)
  end
  local structure = structures.check(saved.structure)
  extras.signals = saved.signals ~= nil and structures.check(saved.signals, structure) or nil
  return value.of_structure(structure, extras, check.is(saved.mirrored, "boolean", "mirrored") and -1 or 1)
end

class.restorers.device = restore

function Device.__save(device)
  local state = value.state(device)
  if state.extras.saved and state.sign > 0 then return state.extras.saved.tag, class.copy(state.extras.saved.data) end
  return "device", save(device)
end

return value
