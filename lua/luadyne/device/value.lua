-- Devices as values.
local Law = require "luadyne.device.law"
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local formula = require "luadyne.model.formula"
local limits = require "luadyne.base.limits"
local model = require "luadyne.model"
local trace = require "luadyne.device.trace"

local value = {}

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
---@field area? number scales all currents and admittances
---@field law? fun(b: ld.Branches) in place of `current` to `series`: the branch form
---@field internal? string[] the internal nodes of the branch form

---@param names any
---@param least integer
---@param what string
---@return string[]
local function check_names(names, least, what)
  check.integer(#check.list(names, what), least, limits.inputs, "the number of " .. what)
  for _, name in ipairs(names) do
    check.is(name, "string", "each of the " .. what)
  end
  return { table.unpack(names) }
end

--- What the laws of one order give for each terminal but the last.
---@param laws ld.TerminalLaws
---@param terminals string[]
---@param voltages table[]
---@param what string
---@return table<integer, any>
local function results_of(laws, terminals, voltages, what)
  local function run(law, count)
    if type(law) ~= "function" and not model.is(law) then
      check.fail("%s must be a function or a model, got %s", what, check.describe(law))
    end
    local takes = type(law) == "function" and debug.getinfo(law, "u").nparams or 0
    if takes > #voltages then check.fail("%s takes %d voltages, but the terminals give %d", what, takes, #voltages) end
    local results = table.pack(law(table.unpack(voltages)))
    if results.n ~= count then check.fail("%s gives %d result(s) where %d are needed", what, results.n, count) end
    for k = 1, count do
      if results[k] == nil then check.fail("%s gives nil", what) end
    end
    return results
  end
  if check.kind(laws) ~= "table" then return run(laws, #voltages) end
  if laws[terminals[#terminals]] then
    check.fail(
      "%s: the last terminal, '%s', takes no law; what enters the others leaves by it",
      what,
      terminals[#terminals]
    )
  end
  local results = {}
  for name in pairs(laws) do
    check.choice(name, terminals, "terminal")
  end
  for k, name in ipairs(terminals) do
    if laws[name] ~= nil then results[k] = type(laws[name]) == "number" and laws[name] or run(laws[name], 1)[1] end
  end
  return results
end

--- The branch form of laws given by terminal.
---@param options ld.DeviceOptions
---@param terminals string[]
---@return function law
---@return string[] internal
local function branch_form(options, terminals)
  local orders = {
    options.current,
    options.charge,
    table.unpack(check.list(options.higher or {}, "higher"), 1, trace.HIGHEST_ORDER),
  }
  if orders[trace.HIGHEST_ORDER + 2] then
    check.fail("a device's terms are limited to order %d", trace.HIGHEST_ORDER)
  end
  if next(orders) == nil then check.fail "a device needs a current, a charge or a law" end
  local series, inner = check.options(options.series or {}, terminals, "series"), {}
  for k, name in ipairs(terminals) do
    inner[k] = name .. " (inner)"
  end
  local function law(b)
    local voltages = {}
    for k, name in ipairs(terminals) do
      b.resistor(name, inner[k], series[name] or 0)
      voltages[k] = k < #terminals and b.voltage(inner[k], inner[#inner]) or nil
    end
    for order = 1, trace.HIGHEST_ORDER + 1 do
      local what = ({ "current", "charge" })[order] or ("higher[%d]"):format(order - 2)
      local results = orders[order] ~= nil and results_of(orders[order], terminals, voltages, what) or {}
      for k = 1, #voltages do
        local terms = {}
        for lower = 1, order do
          terms[lower] = lower == order and results[k] or 0
        end
        if results[k] == false then check.fail("%s gives false", what) end
        b.flow(inner[k], inner[#inner], table.unpack(terms))
      end
    end
  end
  return law, inner
end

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
  check.options(
    options,
    { "terminals", "current", "charge", "higher", "series", "area", "law", "internal" },
    "the device"
  )
  local terminals, law, internal = check_names(options.terminals, 2, "terminals"), options.law, options.internal
  if law == nil and internal == nil then
    law, internal = branch_form(options, terminals)
  elseif options.current or options.charge or options.higher or options.series then
    check.fail "a device has either `law` and `internal`, or `current`, `charge`, `higher` and `series`"
  end
  extras, internal = extras or {}, check_names(internal or {}, 0, "internal nodes")
  local structure = trace.run(terminals, internal, check.is(law, "function", "law"), extras.around ~= nil)
  structure.area = options.area == nil and 1 or check.positive(options.area, "area")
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

---@param saved any
---@return ld.DeviceStructure
local function check_structure(saved)
  check.options(saved, { "terminals", "internal", "linear", "inputs", "outputs", "program", "area" }, "a saved device")
  local nodes = #check_names(saved.terminals, 2, "terminals") + #check_names(saved.internal, 0, "internal nodes")
  local fields = { linear = { "p", "n", "kind", "value" }, inputs = { "p", "n" }, outputs = { "p", "n", "order" } }
  for _, list in ipairs { "linear", "inputs", "outputs" } do
    for _, item in ipairs(check.list(saved[list], list)) do
      check.options(item, fields[list], "each of " .. list)
      item.p, item.n = check.integer(item.p, 1, nodes, "a node"), check.integer(item.n, 0, nodes, "a node")
      if list == "outputs" then item.order = check.integer(item.order, 0, trace.HIGHEST_ORDER, "an order") end
      if list == "linear" then
        local kind = check.choice(item.kind, { "resistor", "inductor", "capacitor", "rate" }, "element")
        item.value = kind == "rate" and check.integer(item.value, 1, nodes, "a node") or check.number(item.value, kind)
      end
    end
  end
  saved.program = formula.check_program(saved.program, 0)
  if saved.program.inputs ~= #saved.inputs or #saved.program.outputs ~= #saved.outputs then
    check.fail "a saved device's program does not fit its voltages and flows"
  end
  check.positive(saved.area, "area")
  return saved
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
  return of_state { structure = check_structure(saved.structure), sign = sign, extras = extras }
end

class.restorers.device = restore

function Device.__save(device)
  local state = value.state(device)
  if state.extras.saved and state.sign > 0 then return state.extras.saved.tag, class.copy(state.extras.saved.data) end
  return "device", save(device)
end

return value
