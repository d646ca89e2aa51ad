-- Each kind of element as equations on its own unknowns.
--
-- Those are numbered: its pins, then its internal unknowns, then the currents of other elements that it senses. 0 is
-- ground. A stamp { p, n, cp, cn, order, value } makes value (jω)^order (x_cp - x_cn) flow from row p to row n; a
-- seventh item says that the value is multiplied by the element's scale.
local Law = require "luadyne.device.law"
local check = require "luadyne.check"
local complex = require "luadyne.complex"
local formula = require "luadyne.formula"
local limits = require "luadyne.limits"
local trace = require "luadyne.device.trace"

local template = {}

---@class ld.Template
---@field kind string
---@field pins string[]
---@field internal? { name: string, is_current: boolean }[]
---@field stamps table[] one of order VARYING has, for its value, an index into what `response` gives
---@field response? fun(hz: number): (number|ld.Complex)[], boolean? and whether hz is outside the element's data
---@field source? { p: integer, n: integer, gain: number, scaled: boolean? } the signal flows there, times the gain
---@field rigid? boolean it fixes the DC voltage between its first two pins
---@field device? ld.DeviceState
---@field inputs? { p: integer, n: integer }[]
---@field outputs? { p: integer, n: integer, order: integer }[]

template.VARYING = -1

local TWO, FOUR = { "p", "n" }, { "p", "n", "cp", "cn" }
local CURRENT = { { name = "current", is_current = true } }

-- An element with a current of its own, unknown k, passes it from p to n, and has the row v_p - v_n - ... = 0.
-- stylua: ignore
template.FIXED = {
  resistor = { pins = TWO, stamps = { { 1, 2, 1, 2, 0, 1, true } } }, -- the scale is the conductance
  capacitor = { pins = TWO, stamps = { { 1, 2, 1, 2, 1, 1, true } } },
  inductor = { pins = TWO, internal = CURRENT, rigid = true,
    stamps = { { 1, 2, 3, 0, 0, 1 }, { 3, 0, 1, 2, 0, 1 }, { 3, 0, 3, 0, 1, -1, true } } },
  short = { pins = TWO, internal = CURRENT, rigid = true, stamps = { { 1, 2, 3, 0, 0, 1 }, { 3, 0, 1, 2, 0, 1 } } },
  vsource = { pins = TWO, internal = CURRENT, rigid = true, source = { p = 3, n = 0, gain = -1 },
    stamps = { { 1, 2, 3, 0, 0, 1 }, { 3, 0, 1, 2, 0, 1 } } },
  isource = { pins = TWO, source = { p = 1, n = 2, gain = 1 }, stamps = {} },
  port = { pins = TWO, source = { p = 1, n = 2, gain = -1, scaled = true }, stamps = { { 1, 2, 1, 2, 0, 1, true } } },
  vccs = { pins = FOUR, stamps = { { 1, 2, 3, 4, 0, 1, true } } },
  vcvs = { pins = FOUR, internal = CURRENT, rigid = true,
    stamps = { { 1, 2, 5, 0, 0, 1 }, { 5, 0, 1, 2, 0, 1 }, { 5, 0, 3, 4, 0, -1, true } } },
  cccs = { pins = TWO, stamps = { { 1, 2, 3, 0, 0, 1, true } } },
  ccvs = { pins = TWO, internal = CURRENT, rigid = true,
    stamps = { { 1, 2, 3, 0, 0, 1 }, { 3, 0, 1, 2, 0, 1 }, { 3, 0, 4, 0, 0, -1, true } } },
  coupling = { pins = {}, stamps = { { 1, 0, 2, 0, 1, -1, true }, { 2, 0, 1, 0, 1, -1, true } } },
  transformer = { pins = { "p1", "n1", "p2", "n2" }, internal = CURRENT,
    stamps = { { 1, 2, 5, 0, 0, 1 }, { 3, 4, 5, 0, 0, -1, true }, { 5, 0, 1, 2, 0, 1 }, { 5, 0, 3, 4, 0, -1, true } } },
}
for kind, fixed in pairs(template.FIXED) do
  fixed.kind = kind
end

---@param kind "impedance"|"admittance"
---@param value_at fun(hz: number): number|ld.Complex
---@return ld.Template
function template.immittance(kind, value_at)
  local function response(hz) return { (value_at(hz)) } end
  if kind == "admittance" then
    return { kind = kind, pins = TWO, response = response, stamps = { { 1, 2, 1, 2, template.VARYING, 1 } } }
  end
  local stamps = { { 1, 2, 3, 0, 0, 1 }, { 3, 0, 1, 2, 0, 1 }, { 0, 3, 3, 0, template.VARYING, 1 } }
  return { kind = kind, pins = TWO, internal = CURRENT, response = response, stamps = stamps }
end

--- N ports by their waves: v_i - z_i i_i = Σ sqrt(z_i / z_j) S_ij (v_j + z_j i_j). Every network has this form.
---@param kind string
---@param z0 number[]
---@param scattering fun(hz: number): (number|ld.Complex)[][], boolean?
---@return ld.Template
function template.waves(kind, z0, scattering)
  local ports, made = #z0, { kind = kind, pins = {}, internal = {}, stamps = {} }
  for i = 1, ports do
    local own = 2 * ports + i
    made.pins[2 * i - 1], made.pins[2 * i] = "p" .. i, "n" .. i
    made.internal[i] = { name = "current " .. i, is_current = true }
    table.insert(made.stamps, { 2 * i - 1, 2 * i, own, 0, 0, 1 })
    for j = 1, ports do
      local index = 2 * ((i - 1) * ports + j)
      table.insert(made.stamps, { own, 0, 2 * j - 1, 2 * j, template.VARYING, index - 1 })
      table.insert(made.stamps, { 0, own, 2 * ports + j, 0, template.VARYING, index })
    end
  end
  function made.response(hz)
    local values, s, outside = {}, scattering(hz)
    for i = 1, ports do
      for j = 1, ports do
        local same, passed = i == j and 1 or 0, s[i][j] * math.sqrt(z0[i] / z0[j])
        values[#values + 1] = same - passed
        values[#values + 1] = (same + passed) * z0[j]
      end
    end
    return values, outside
  end
  return made
end

---@param z0 number
---@param delay number
---@return ld.Template
function template.line(z0, delay)
  return template.waves("line", { z0, z0 }, function(hz)
    local passed = complex.polar(1, -2 * math.pi * (hz * delay % 1))
    return { { 0, passed }, { passed, 0 } }
  end)
end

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
function template.of_device(state)
  if state.template then return state.template end
  local structure, internal, stamps = state.structure, {}, {}
  for k, name in ipairs(structure.internal) do
    internal[k] = { name = name, is_current = false }
  end
  for _, e in ipairs(structure.linear) do
    if e.kind == "rate" then
      table.insert(stamps, { e.value, 0, e.value, 0, 0, 1 })
      table.insert(stamps, { e.value, 0, e.p, e.n, 1, -trace.RATE_SECONDS })
    elseif e.kind == "inductor" then
      table.insert(internal, CURRENT[1])
      local own = #structure.terminals + #internal
      table.move(
        { { e.p, e.n, own, 0, 0, 1, true }, { own, 0, e.p, e.n, 0, 1 }, { own, 0, own, 0, 1, -e.value } },
        1,
        3,
        #stamps + 1,
        stamps
      )
    else
      local resistive = e.kind == "resistor"
      table.insert(stamps, { e.p, e.n, e.p, e.n, resistive and 0 or 1, resistive and 1 / e.value or e.value, true })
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
function template.behavioral(pins, inputs, law, is_voltage)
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
    stamps = is_voltage and { { 1, 2, own, 0, 0, 1 }, { own, 0, 1, 2, 0, 1 } } or {},
    rigid = is_voltage,
    device = { law = Law.new { program = program, outputs = outputs }, extras = {} },
    inputs = placed,
    outputs = outputs,
  }
end

return template
