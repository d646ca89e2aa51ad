-- A list of bias points as arrays over every bias and frequency, and how far a model's S-parameters are from it.
local array = require "luadyne.data.array"
local complex = require "luadyne.data.complex"
local m = require "luadyne.data.math"
local matrix = require "luadyne.network.matrix"
local parasitics = require "luadyne.network.parasitics"
local points = require "luadyne.network.points"
local value = require "luadyne.network.value"

local measurement = {}

---@class ld.Measurement
---@field count integer of biases
---@field v ld.Array[] the two voltages inside the parasitics
---@field settings ld.Array[] and outside them, where they may form a grid
---@field i ld.Array[]
---@field hz ld.Array the frequencies in the band
---@field s ld.Matrices at each bias and, running fastest, each frequency
---@field z0 number[]
---@field parasitics ld.Parasitics

---@param given any
---@param band any
---@param shell ld.Parasitics
---@return ld.Measurement
function measurement.new(given, band, shell)
  local list = points.of_transistor(given)
  local first, last = points.band(list[1].network.hz, band)
  local hz, z0 = list[1].network.hz:slice(first, last), value.real_references(list[1].network)
  local v, i, samples = { {}, {} }, { {}, {} }, {}
  for k, point in ipairs(list) do
    v[1][k], v[2][k], i[1][k], i[2][k] = point.v[1], point.v[2], point.i[1], point.i[2]
    local parts = matrix.parts(value.matrices(point.network, "s", z0), { list[1].network.hz })
    for place, part in ipairs(parts) do
      samples[place] = table.move(part, first, last, (k - 1) * #hz + 1, samples[place] or {})
    end
  end
  local s = matrix.build(
    2,
    array.new(samples[1]),
    function(_, _, k) return complex.new(samples[2 * k], samples[2 * k + 1]) end
  )
  i = { array.new(i[1]), array.new(i[2]) }
  local drop1, drop2 = parasitics.drops(shell, i[1], i[2])
  local settings = { array.new(v[1]), array.new(v[2]) }
  return {
    count = #list,
    v = { v[1] - drop1, v[2] - drop2 },
    settings = settings,
    i = i,
    hz = hz,
    s = s,
    z0 = z0,
    parasitics = shell,
  }
end

--- The measured admittances inside the parasitics.
---@param data ld.Measurement
---@return ld.Matrices
function measurement.intrinsic(data)
  return parasitics.inside(matrix.convert(data.s, { kind = "s", z0 = data.z0 }, { kind = "y" }), data.parasitics)
end

--- What would be measured of intrinsic admittances.
---@param data ld.Measurement
---@param y ld.Matrices
---@return ld.Matrices
function measurement.scattering(data, y)
  return matrix.convert(parasitics.outside(y, data.parasitics), { kind = "y" }, { kind = "s", z0 = data.z0 })
end

--- For S11, S12, S21 and S22, the size of the error at each sample, and that over the measured size.
---@param data ld.Measurement
---@param y ld.Matrices
---@return ld.Array[] absolute
---@return ld.Array[] relative
function measurement.errors(data, y)
  local absolute, relative = {}, {}
  for k, s in ipairs(measurement.scattering(data, y)) do
    absolute[k] = (s - data.s[k]):abs()
    relative[k] = absolute[k] / measurement.size(data, k)
  end
  return absolute, relative
end

--- The measured size of an S-parameter, but no less than any analyser resolves.
---@param data ld.Measurement
---@param k integer
---@return ld.Array
function measurement.size(data, k) return m.max(data.s[k]:abs(), 1e-5) end

return measurement
