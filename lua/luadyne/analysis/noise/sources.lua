-- A circuit's sources of noise.
local Law = require "luadyne.device.law"
local check = require "luadyne.base.check"
local complex = require "luadyne.data.complex"
local ports = require "luadyne.analysis.ports"
local units = require "luadyne.base.units"

local sources = {}

sources.REFERENCE_KELVIN = 290 -- of a noise figure's source
local ROUNDING = 1e-9 -- a density, or a loss, that is negative by less than this share is zero

--- A noise flow out of row p and into row n, with a density of `density / f^exponent`.
---@class ld.NoiseSource
---@field position integer of its element
---@field p integer
---@field n integer
---@field exponent number
---@field density number|ld.Array constant, or at each point of a period

--- Noise flows out of several rows that depend on frequency, and on one another.
---@class ld.NoiseBlock
---@field position integer
---@field rows { p: integer, n: integer }[]
---@field correlation fun(hz: number): (number|ld.Complex)[][]? nil where the element is not passive

---@class ld.NoiseSources
---@field [integer] ld.NoiseSource
---@field blocks ld.NoiseBlock[]
---@field unmodelled string[] the devices that have no noise model

---@param kelvin number
---@return number
function sources.thermal(kelvin) return 4 * units.BOLTZMANN * kelvin end

---@param value number|ld.Complex
---@return ld.Complex
local function as_complex(value) return complex.make(complex.parts(value)) end

---@param system ld.System
---@param position integer
---@param unknown fun(k: integer): number|ld.Array
---@param all ld.NoiseSources
local function add_device(system, position, unknown, all)
  local element, place, scale = system.elements[position], system.places[position], system.scales[position]
  local state = element.template.device
  local structure, noise, inputs = state.structure, state.structure.noise, {}
  for _, linear in ipairs(structure.linear) do
    if linear.kind == "resistor" and not linear.noiseless then
      local density = scale * sources.thermal(structure.kelvin or system.kelvin) / math.abs(linear.value)
      table.insert(
        all,
        { position = position, p = place[linear.p], n = place[linear.n], exponent = 0, density = density }
      )
    end
  end
  if not noise and state.law then table.insert(all.unmodelled, element.name) end
  if not noise or #noise.sources == 0 then return end
  for k, input in ipairs(noise.inputs) do
    inputs[k] = state.sign * (unknown(place[input.p]) - unknown(place[input.n]))
  end
  for k, density in ipairs { Law.densities(noise)(table.unpack(inputs)) } do
    local source, low, high = noise.sources[k], density, density
    if type(density) ~= "number" then
      low = density:min()
      high = density:max()
    end
    if low - high ~= low - high or high - low == math.huge then
      check.fail("a noise density of %s is NaN or infinite", element.name)
    end
    if source.exponent == 0 and low < -ROUNDING * math.abs(high) - 1e-40 then
      check.fail("a noise density of %s is negative: %g A²/Hz", element.name, low)
    end
    density = scale * (low == high and low or density)
    table.insert(
      all,
      { position = position, p = place[source.p], n = place[source.n], exponent = source.exponent, density = density }
    )
  end
end

--- A passive network's noise waves have the correlation kT (I - S Sᴴ) (Bosma, 1967).
---@param s (number|ld.Complex)[][]
---@param z0 number[]
---@param kelvin number
---@return ld.Complex[][]?
local function of_passive(s, z0, kelvin)
  local correlation = {}
  for i = 1, #z0 do
    correlation[i] = {}
    for j = 1, #z0 do
      local loss = as_complex(i == j and 1 or 0)
      for k = 1, #z0 do
        loss = loss - s[i][k] * as_complex(s[j][k]):conj()
      end
      if i == j and loss.re < -0.01 then return nil end -- more gain than an error of measurement
      correlation[i][j] = sources.thermal(kelvin) * math.sqrt(z0[i] * z0[j]) * loss
    end
  end
  return correlation
end

--- A table's column at a frequency, by straight lines, and level beyond its ends.
---@param data ld.Table
---@param name string
---@param hz number
---@return number|ld.Complex
local function interpolated(data, name, hz)
  local grid, values, above = data.hz, data[name], 1
  while above < #grid and grid[above] < hz do
    above = above + 1
  end
  if above == 1 or grid[above] <= hz then return values[above] end
  return values[above] + (values[above - 1] - values[above]) * ((grid[above] - hz) / (grid[above] - grid[above - 1]))
end

--- A two-port's noise parameters give a voltage and a current at its input (Hillbrand and Russer, 1976).
---@param s (number|ld.Complex)[][]
---@param z0 number[]
---@param data ld.Table
---@param hz number
---@return ld.Complex[][]
local function of_parameters(s, z0, data, hz)
  local gamma, rn = as_complex(interpolated(data, "gamma", hz)), interpolated(data, "rn", hz)
  local best = (1 - gamma) / (1 + gamma) / 50
  local cross = (10 ^ (interpolated(data, "nfmin", hz) / 10) - 1) / 2 - rn * best:conj()
  local by_voltage, by_current, correlation = {}, {}, { {}, {} }
  for i = 1, 2 do
    local same, passed = i == 1 and 1 or 0, as_complex(s[i][1]) * math.sqrt(z0[i] / z0[1])
    by_voltage[i] = same - passed
    by_current[i] = -(same + passed) * z0[1]
  end
  for i = 1, 2 do
    for j = 1, 2 do
      local v, c = by_voltage[j]:conj(), by_current[j]:conj()
      local sum = by_voltage[i] * (rn * v + cross * c) + by_current[i] * (cross:conj() * v + rn * best:abs() ^ 2 * c)
      correlation[i][j] = sources.thermal(sources.REFERENCE_KELVIN) * sum
    end
  end
  return correlation
end

--- The noise of an element that is known by its response.
---@param system ld.System
---@param position integer
---@return ld.NoiseBlock
local function block_of(system, position)
  local made, place = system.elements[position].template, system.places[position]
  local block = { position = position, rows = {} }
  if made.scattering then
    for k = 1, #made.z0 do
      block.rows[k] = { p = place[#made.pins + k], n = 0 }
    end
  else
    block.rows[1] = made.internal and { p = place[3], n = 0 } or { p = place[1], n = place[2] }
  end
  function block.correlation(hz)
    if not made.scattering then
      local loss = complex.parts(made.response(hz)[1])
      return loss >= 0 and { { sources.thermal(system.kelvin) * loss } } or nil
    end
    local s, data = made.scattering(hz), made.network and made.network.noise
    return data and of_parameters(s, made.z0, data, hz) or of_passive(s, made.z0, system.kelvin)
  end
  return block
end

--- The sources at an operating point, or along a period.
---@param system ld.System
---@param unknown fun(k: integer): number|ld.Array
---@return ld.NoiseSources
function sources.of(system, unknown)
  local all = { blocks = {}, unmodelled = {} }
  for position, element in ipairs(system.elements) do
    local made, port = element.template, ports.at(system, position)
    if port then
      local density = sources.thermal(element.kelvin or system.kelvin) * port.loss
      table.insert(all, { position = position, p = port.rows.p, n = port.rows.n, exponent = 0, density = density })
    elseif made.kind == "device" then
      add_device(system, position, unknown, all)
    elseif made.response and not made.noiseless then
      table.insert(all.blocks, block_of(system, position))
    end
  end
  return all
end

--- Warns of the elements whose noise is left out.
---@param names string[]
---@param warnings string[]
function sources.warn_of(names, warnings)
  if #names == 0 then return end
  local listed = table.concat(names, ", ", 1, math.min(#names, 8))
    .. (#names > 8 and (" and %d more"):format(#names - 8) or "")
  check.warn(
    warnings,
    "the noise of %s is left out, for want of a noise model; see device:with_noise and b.noise",
    listed
  )
end

return sources
