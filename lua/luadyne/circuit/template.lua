-- Each kind of element as equations on its own unknowns.
--
-- Those are numbered: its pins, then its internal unknowns, then the currents of other elements that it senses. 0 is
-- ground.
local template = {}

--- The flow value (jω)^order (x_cp - x_cn), from row p to row n.
---@class ld.Stamp
---@field p integer
---@field n integer
---@field cp integer
---@field cn integer
---@field order integer 0, 1, VARYING, STATIC or DELAYED
---@field value number of order VARYING, an index into what the template's `response` gives
---@field scaled? boolean whether the element's scale multiplies the value
---@field delay? number

---@class ld.Template
---@field kind string
---@field pins string[]
---@field internal? { name: string, is_current: boolean }[]
---@field stamps ld.Stamp[]
---@field response? fun(hz: number): (number|ld.Complex)[], boolean? and whether hz is outside the element's data
---@field source? { p: integer, n: integer, gain: number, scaled: boolean? } the signal flows there, times the gain
---@field rigid? boolean it fixes the DC voltage between its first two pins
---@field impedance? ld.Complex of a port, if it is complex
---@field network? ld.Network
---@field z0? number[] the references of its waves
---@field scattering? fun(hz: number): (number|ld.Complex)[][]
---@field noiseless? boolean although it has a response with loss
---@field in_time? fun(): ld.Template a twin for a transient, if it has no form in time itself
---@field sections? integer of such a twin
---@field device? ld.DeviceState
---@field inputs? { p: integer, n: integer }[]
---@field outputs? { p: integer, n: integer, order: integer }[]

-- The orders that are not powers of jω, as in csrc/circuit/circuit.h.
template.VARYING = -1
template.STATIC = -2
template.DELAYED = -3

local TWO, FOUR = { "p", "n" }, { "p", "n", "cp", "cn" }
local CURRENT = { { name = "current", is_current = true } }
template.CURRENT = CURRENT

--- A stamp whose value is 1 and whose order is 0, unless the fields say otherwise. Rows and columns that are left out
--- are ground.
---@param fields table
---@return ld.Stamp
local function stamp(fields)
  for name, usual in pairs { p = 0, n = 0, cp = 0, cn = 0, order = 0, value = 1 } do
    fields[name] = fields[name] or usual
  end
  return fields
end
template.stamp = stamp

--- The stamps of a current that is an unknown of its own. It passes from pin 1 to pin 2, and its row is
--- v_1 - v_2 + ... = 0, where the stamps that follow give the rest.
---@param own integer
---@param ... ld.Stamp
---@return ld.Stamp[]
local function branch(own, ...) return { stamp { p = 1, n = 2, cp = own }, stamp { p = own, cp = 1, cn = 2 }, ... } end
template.branch = branch

local CONDUCTANCE = stamp { p = 1, n = 2, cp = 1, cn = 2, scaled = true }

-- stylua: ignore
template.FIXED = {
  resistor = { pins = TWO, stamps = { CONDUCTANCE } }, -- the scale is the conductance
  capacitor = { pins = TWO, stamps = { stamp { p = 1, n = 2, cp = 1, cn = 2, order = 1, scaled = true } } },
  inductor = { pins = TWO, internal = CURRENT, rigid = true,
    stamps = branch(3, stamp { n = 3, cp = 3, order = 1, scaled = true }) },
  short = { pins = TWO, internal = CURRENT, rigid = true, stamps = branch(3) },
  vsource = { pins = TWO, internal = CURRENT, rigid = true, source = { p = 3, n = 0, gain = -1 }, stamps = branch(3) },
  isource = { pins = TWO, source = { p = 1, n = 2, gain = 1 }, stamps = {} },
  port = { pins = TWO, source = { p = 1, n = 2, gain = -1, scaled = true }, stamps = { CONDUCTANCE } },
  vccs = { pins = FOUR, stamps = { stamp { p = 1, n = 2, cp = 3, cn = 4, scaled = true } } },
  vcvs = { pins = FOUR, internal = CURRENT, rigid = true,
    stamps = branch(5, stamp { n = 5, cp = 3, cn = 4, scaled = true }) },
  cccs = { pins = TWO, stamps = { stamp { p = 1, n = 2, cp = 3, scaled = true } } },
  ccvs = { pins = TWO, internal = CURRENT, rigid = true, stamps = branch(3, stamp { n = 3, cp = 4, scaled = true }) },
  coupling = { pins = {},
    stamps = { stamp { n = 1, cp = 2, order = 1, scaled = true }, stamp { n = 2, cp = 1, order = 1, scaled = true } } },
  transformer = { pins = { "p1", "n1", "p2", "n2" }, internal = CURRENT,
    stamps = branch(5, stamp { p = 4, n = 3, cp = 5, scaled = true }, stamp { n = 5, cp = 3, cn = 4, scaled = true }) },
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
    local stamps = { stamp { p = 1, n = 2, cp = 1, cn = 2, order = template.VARYING } }
    return { kind = kind, pins = TWO, response = response, stamps = stamps }
  end
  local stamps = branch(3, stamp { n = 3, cp = 3, order = template.VARYING })
  return { kind = kind, pins = TWO, internal = CURRENT, response = response, stamps = stamps }
end

--- A port behind a complex impedance, which is the same at every frequency but DC: v - z i - e = 0.
---@param z ld.Complex
---@return ld.Template
function template.complex_port(z)
  local made = template.immittance("impedance", function() return z end)
  made.kind, made.impedance, made.source = "port", z, { p = 3, n = 0, gain = -1 }
  return made
end

--- N ports by their waves: v_i - z_i i_i = Σ sqrt(z_i / z_j) S_ij (v_j + z_j i_j). Every network has this form.
---@param kind string
---@param z0 number[]
---@param scattering fun(hz: number): (number|ld.Complex)[][], boolean?
---@return ld.Template
function template.waves(kind, z0, scattering)
  local ports, made = #z0, { kind = kind, pins = {}, internal = {}, stamps = {}, z0 = z0, scattering = scattering }
  for i = 1, ports do
    local own = 2 * ports + i
    made.pins[2 * i - 1], made.pins[2 * i] = "p" .. i, "n" .. i
    made.internal[i] = { name = "current " .. i, is_current = true }
    table.insert(made.stamps, stamp { p = 2 * i - 1, n = 2 * i, cp = own })
    for j = 1, ports do
      local index = 2 * ((i - 1) * ports + j)
      table.insert(
        made.stamps,
        stamp { p = own, cp = 2 * j - 1, cn = 2 * j, order = template.VARYING, value = index - 1 }
      )
      table.insert(made.stamps, stamp { n = own, cp = 2 * ports + j, order = template.VARYING, value = index })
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

--- A lossless line: the wave that leaves each end, v - z0 i, entered the other end `delay` before.
---@param z0 number
---@param delay number
---@return ld.Template
function template.line(z0, delay)
  local made = { kind = "line", pins = { "p1", "n1", "p2", "n2" }, internal = {}, stamps = {} }
  for near, far in ipairs { 2, 1 } do
    local own, other = 4 + near, 4 + far
    made.internal[near] = { name = "current " .. near, is_current = true }
    for _, fields in ipairs {
      { p = 2 * near - 1, n = 2 * near, cp = own },
      { p = own, cp = 2 * near - 1, cn = 2 * near },
      { n = own, cp = own, value = z0 },
      { n = own, cp = 2 * far - 1, cn = 2 * far, order = template.DELAYED, delay = delay },
      { n = own, cp = other, value = z0, order = template.DELAYED, delay = delay },
    } do
      if fields.delay == 0 then fields.order = 0 end
      table.insert(made.stamps, stamp(fields))
    end
  end
  return made
end

return template
