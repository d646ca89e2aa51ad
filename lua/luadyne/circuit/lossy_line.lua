-- A lossy transmission line: exact by frequency, and as a chain of sections in time.
local complex = require "luadyne.data.complex"
local m = require "luadyne.data.math"
local template = require "luadyne.circuit.template"

local lossy_line = {}

local stamp = template.stamp

--- The resistance, inductance, conductance and capacitance of a whole line.
---@alias ld.LineConstants { r: number, l: number, g: number, c: number }

local SMALL_ANGLE = 1e-3 -- below it, two terms of sinh(θ) / θ are exact
local SECTION_LOSS = 0.004 -- of z0, in each section: the echo of a step is then a staircase within 0.1% of the step
local MOST_SECTIONS = 200
local DIFFUSIVE = 20 -- a resistance of so many z0 leaves exp(-10) of a wavefront, so that a ladder serves

--- The S-parameters of a line whose whole series impedance is z and whose shunt admittance is y, both over the
--- reference. Its chain matrix has cosh θ and sinh θ / θ, with θ² = z y. They are taken times exp(-θ), to stay finite.
---@param z ld.Complex
---@param y ld.Complex
---@return ld.Complex[][]
local function scattering(z, y)
  local angle = m.sqrt(z) * m.sqrt(y)
  local passed = m.exp(-angle)
  local sinhc = angle:abs() < SMALL_ANGLE and passed * (1 + z * y / 6) or (1 - passed * passed) / (2 * angle)
  local total = 1 + passed * passed + sinhc * (z + y)
  local reflected, through = sinhc * (z - y) / total, 2 * passed / total
  return { { reflected, through }, { through, reflected } }
end

--- A template with no equations yet for the voltages 0 to `sections` and the currents 0 to `last` along a line.
---@param sections integer
---@param last integer
---@return ld.Template
---@return { cp: integer, cn: integer }[] voltages
---@return integer[] currents which flow from the first port towards the second
local function chain(sections, last)
  local made = { kind = "lossy line", pins = { "p1", "n1", "p2", "n2" }, internal = {}, sections = sections }
  local function unknown(name, is_current)
    table.insert(made.internal, { name = name, is_current = is_current })
    return #made.pins + #made.internal
  end
  local voltages, currents = { [0] = { cp = 1, cn = 2 }, [sections] = { cp = 3, cn = 4 } }, {}
  for k = 0, last do
    currents[k] = unknown("current along " .. k, true)
  end
  for k = 1, sections - 1 do
    voltages[k] = { cp = unknown("voltage along " .. k, false), cn = 0 }
  end
  made.stamps = { stamp { p = 1, n = 2, cp = currents[0] }, stamp { p = 4, n = 3, cp = currents[last] } }
  return made, voltages, currents
end

--- Lossless sections. The loss that causes no distortion, with r / l = g / c, attenuates their waves, and the rest is a
--- resistance at their ends.
---@param whole ld.LineConstants
---@param z0 number
---@return ld.Template
local function delayed_sections(whole, z0)
  local excess = whole.r - whole.g * z0 ^ 2
  local count = math.min(math.max(math.ceil(math.abs(excess) / (SECTION_LOSS * z0)), 1), MOST_SECTIONS)
  local made, voltages, currents = chain(count, count)
  local half, kept, delay = excess / (2 * count), math.exp(-whole.g * z0 / count), math.sqrt(whole.l * whole.c) / count
  local function add_wave(row, from, to, direction) -- v ± z0 i, as it arrives and as it left
    for _, fields in ipairs {
      { p = row, cp = voltages[to].cp, cn = voltages[to].cn },
      { p = row, cp = currents[to], value = direction * (z0 + half) },
      { n = row, cp = voltages[from].cp, cn = voltages[from].cn, value = kept, delay = delay },
      { n = row, cp = currents[from], value = kept * direction * (z0 - half), delay = delay },
    } do
      fields.order = fields.delay and template.DELAYED
      table.insert(made.stamps, stamp(fields))
    end
  end
  for k = 1, count do
    add_wave(currents[k], k - 1, k, 1)
    add_wave(k > 1 and voltages[k - 1].cp or currents[0], k, k - 1, -1)
  end
  return made
end

--- A ladder of π sections.
---@param whole ld.LineConstants
---@return ld.Template
local function ladder(whole)
  local count = MOST_SECTIONS
  local made, voltages, currents = chain(count, count + 1)
  local function add(fields)
    if fields.value ~= 0 then table.insert(made.stamps, stamp(fields)) end
  end
  for k = 0, count do
    local v, inner = voltages[k], k > 0 and k < count
    local row, share = inner and v.cp or currents[k == 0 and 0 or count + 1], (inner and 1 or 0.5) / count
    add { p = row, cp = currents[k + 1], cn = currents[k] }
    add { p = row, cp = v.cp, cn = v.cn, value = share * whole.g }
    add { p = row, cp = v.cp, cn = v.cn, value = share * whole.c, order = 1 }
    if k > 0 then
      add { p = currents[k], cp = voltages[k - 1].cp, cn = voltages[k - 1].cn }
      add { n = currents[k], cp = v.cp, cn = v.cn }
      add { n = currents[k], cp = currents[k], value = whole.r / count }
      add { n = currents[k], cp = currents[k], value = whole.l / count, order = 1 }
    end
  end
  return made
end

---@param whole ld.LineConstants
---@return ld.Template whose `in_time()` gives the sections
function lossy_line.template(whole)
  local has_waves = whole.l > 0 and whole.c > 0
  local z0 = has_waves and math.sqrt(whole.l / whole.c) or 50
  if has_waves and whole.r + whole.g == 0 then return template.line(z0, math.sqrt(whole.l * whole.c)) end
  local made = template.waves("lossy line", { z0, z0 }, function(hz)
    local rate = 2 * math.pi * hz
    return scattering(complex.new(whole.r, rate * whole.l) / z0, complex.new(whole.g, rate * whole.c) * z0)
  end)
  function made.in_time()
    if has_waves and math.abs(whole.r / z0 - whole.g * z0) < DIFFUSIVE then return delayed_sections(whole, z0) end
    return ladder(whole)
  end
  return made
end

return lossy_line
