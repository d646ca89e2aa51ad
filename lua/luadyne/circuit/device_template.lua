-- Devices and behavioral sources as templates.
local Law = require "luadyne.device.law"
local check = require "luadyne.base.check"
local formula = require "luadyne.model.formula"
local limits = require "luadyne.base.limits"
local template = require "luadyne.circuit.template"
local trace = require "luadyne.device.trace"

local device_template = {}

local CURRENT, branch, stamp = template.CURRENT, template.branch, template.stamp

---@param pairs_ { p: integer, n: integer, order: integer? }[]
---@param sign integer
---@return table[]
local function oriented(pairs_, sign)
  local result = {}
  for k, pair in ipairs(pairs_) do
    result[k] = sign > 0 and pair or { p = pair.n, n = pair.p, order = pair.order }
  end
  return result
end

--- A device's equations. The element's scale is its area.
---@param state ld.DeviceState
---@return ld.Template
function device_template.of_device(state)
  if state.template then return state.template end
  local structure, internal, stamps = state.structure, {}, {}
  for k, name in ipairs(structure.internal) do
    internal[k] = { name = name, is_current = false }
  end
  for _, node in ipairs(structure.currents or {}) do
    internal[node - #structure.terminals].is_current = true
  end
  for _, e in ipairs(structure.linear) do
    if e.kind == "rate" then
      table.insert(stamps, stamp { p = e.value, cp = e.value })
      table.insert(stamps, stamp { n = e.value, cp = e.p, cn = e.n, order = 1, value = trace.RATE_SECONDS })
    elseif e.kind == "inductor" then
      table.insert(internal, CURRENT[1])
      local own = #structure.terminals + #internal
      table.insert(stamps, stamp { p = e.p, n = e.n, cp = own, scaled = true })
      table.insert(stamps, stamp { p = own, cp = e.p, cn = e.n })
      table.insert(stamps, stamp { n = own, cp = own, order = 1, value = e.value })
    else
      local order, value = e.kind == "resistor" and 0 or 1, e.kind == "resistor" and 1 / e.value or e.value
      table.insert(stamps, stamp { p = e.p, n = e.n, cp = e.p, cn = e.n, order = order, value = value, scaled = true })
    end
  end
  state.template = {
    kind = "device",
    pins = structure.terminals,
    internal = internal,
    stamps = stamps,
    device = state,
    inputs = oriented(structure.inputs, state.sign),
    outputs = oriented(structure.outputs, state.sign),
  }
  return state.template
end

--- A law of any voltages and currents, which drives a current or a voltage between the first two pins.
---@param pins string[]
---@param inputs { p: integer?, n: integer?, sensed: integer? }[]
---@param law function|ld.Model
---@param is_voltage boolean
---@return ld.Template
function device_template.behavioral(pins, inputs, law, is_voltage)
  local own, placed = #pins + 1, {}
  for k = 1, math.max(#inputs, 1) do -- every model has an input
    local input = inputs[k] or { p = 1, n = 2 }
    placed[k] = input.sensed and { p = #pins + (is_voltage and 1 or 0) + input.sensed, n = 0 } or input
  end
  local outputs = { is_voltage and { p = 0, n = own, order = 0 } or { p = 1, n = 2, order = 0 } }
  local program = formula.trace(
    function(...) return (law(...)) end,
    check.integer(#placed, 1, limits.inputs, "the number of inputs")
  )
  return {
    kind = "behavioral source",
    pins = pins,
    internal = is_voltage and CURRENT or nil,
    stamps = is_voltage and branch(own) or {},
    rigid = is_voltage,
    device = { law = Law.new { program = program, outputs = outputs }, extras = {} },
    inputs = placed,
    outputs = outputs,
  }
end

return device_template
