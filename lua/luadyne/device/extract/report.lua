-- How good an extracted model is.
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local doubts = require "luadyne.device.extract.doubts"
local elements = require "luadyne.device.extract.elements"
local formula = require "luadyne.model.formula"
local law = require "luadyne.device.extract.law"
local m = require "luadyne.data.math"
local measurement = require "luadyne.device.extract.measurement"
local parasitics = require "luadyne.network.parasitics"
local points = require "luadyne.network.points"
local surface = require "luadyne.device.extract.surface"
local units = require "luadyne.base.units"
local value = require "luadyne.network.value"

local report = {}

local NAMES = { "s11", "s12", "s21", "s22" }

---@class ld.ErrorStatistics
---@field mean number of the size of the error, over every bias and frequency
---@field max number the greatest size
---@field deviation number the standard deviation of that size
---@field relative number the mean of that size over the measured size

---@alias ld.Errors table<"s11"|"s12"|"s21"|"s22", ld.ErrorStatistics>

---@class ld.ExtractionReport
---@field s11 ld.ErrorStatistics and `s12`, `s21` and `s22` alike
---@field left_out? ld.Errors each inner bias point as predicted without it
---@field dc { ig: number, id: number } the rms error of each DC current, in amperes
---@field integrability { current: number, charge: number } the rms difference of the two paths, over the rms value
---@field elements table<string, ld.Chebyshev> the fitted series, in the voltages inside the parasitics
---@field order integer the highest power of jω in the model
---@field band number[] the lowest and the highest frequency that were fitted
---@field range number[][] `{ low, high }` of each voltage inside the parasitics
---@field warnings string[] doubts about the data or the fit
local Report = class.define "extraction report"

---@param data ld.Measurement
---@param values table<string, ld.Array>
---@param counted? ld.Array 1 for each bias that counts, and 0 for the others
---@return ld.Errors
local function statistics(data, values, counted)
  local absolute, relative = measurement.errors(data, elements.admittances(values, data.count, data.hz))
  local mask, result = array.grid(counted or array.filled(data.count, 1), data.hz), {}
  for k, name in ipairs(NAMES) do
    local mean = (mask * absolute[k]):sum() / mask:sum()
    result[name] = {
      mean = mean,
      max = (mask * absolute[k]):max(),
      deviation = math.sqrt((mask * (absolute[k] - mean) ^ 2):sum() / mask:sum()),
      relative = (mask * relative[k]):sum() / mask:sum(),
    }
  end
  return result
end

--- Whether other points surround one, so that predicting it is not extrapolation: they leave no half-plane empty.
---@param x number[]
---@param y number[]
---@param p integer
---@return boolean
local function is_inner(x, y, p)
  local seen, sectors = {}, 0
  for q = 1, #x do
    local dx, dy = x[q] - x[p], y[q] - y[p]
    local sector = math.abs(dx) > 1e-3 and math.abs(dy) > 1e-3 and (dx > 0 and 1 or 0) + (dy > 0 and 2 or 0)
    if sector and not seen[sector] then
      seen[sector], sectors = true, sectors + 1
      if sectors == 4 then return true end
    end
  end
  return false
end

--- The errors at the inner points whose every element the other points determine.
---@param data ld.Measurement
---@param predicted table<string, ld.Array>
---@return ld.Errors?
local function left_out_errors(data, predicted)
  local x, y =
    (data.v[1] / (data.v[1]:max() - data.v[1]:min())):list(), (data.v[2] / (data.v[2]:max() - data.v[2]:min())):list()
  local sum, values = array.filled(data.count, 0), {}
  for _, column in pairs(predicted) do
    sum = sum + 0 * column
  end
  local counted = sum:map(function(zero, p) return zero == 0 and is_inner(x, y, p) and 1 or 0 end)
  for name, column in pairs(predicted) do
    values[name] = m.where(counted, column, 0)
  end
  return counted:sum() > 0 and statistics(data, values, counted) or nil
end

--- How much the integrals from the middle of the data to each point depend on the path.
---@param model ld.Extracted
---@param data ld.Measurement
---@param order integer
---@return number
local function path_dependence(model, data, order)
  local middle, zero = { data.v[1]:mean(), data.v[2]:mean() }, array.filled(data.count, 0)
  local first = law.integrals(model, order, middle, 1)(data.v[1], data.v[2])
  local second = law.integrals(model, order, middle, 2)(data.v[1], data.v[2])
  local apart, size = 0, 0
  for port = 1, 2 do
    apart = apart + surface.rms(zero + first[port] - second[port]) ^ 2
    size = size + surface.rms(zero + (first[port] + second[port]) / 2) ^ 2
  end
  return size > 0 and math.sqrt(apart / size) or 0
end

---@param model ld.Extracted
---@param data ld.Measurement
---@param predicted table<string, ld.Array>
---@return ld.ExtractionReport
function report.new(model, data, predicted)
  local fields = statistics(data, law.values(model, data.v[1], data.v[2]))
  local ig, id = law.currents(model)(data.v[1], data.v[2])
  fields.left_out = left_out_errors(data, predicted)
  fields.dc = { ig = surface.rms(ig - data.i[1]), id = surface.rms(id - data.i[2]) }
  fields.integrability = { current = path_dependence(model, data, 0), charge = path_dependence(model, data, 1) }
  fields.elements, fields.order, fields.band, fields.range = model.surfaces, law.order(model), model.band, model.range
  fields.warnings = doubts.warnings(model, data, fields)
  return class.new(Report, { model = model, hz = data.hz, z0 = data.z0, count = data.count }, fields)
end

--- `report:errors(points)`
---
--- The statistics `s11`, `s12`, `s21` and `s22` of an extracted model on other bias points, within its band.
---@param given ld.BiasPoint[]
---@return ld.Errors
function Report.methods:errors(given)
  local model = class.state(self, Report).model
  local data = measurement.new(given, model.band, model.parasitics)
  for k, ends in ipairs(model.range) do
    local margin = 1e-3 * (ends[2] - ends[1])
    if data.v[k]:min() < ends[1] - margin or data.v[k]:max() > ends[2] + margin then
      check.warn({}, "voltage %d of these points leaves the model's range, %g to %g V", k, ends[1], ends[2])
    end
  end
  return statistics(data, law.values(model, data.v[1], data.v[2]))
end

--- The voltages inside the resistances, by Newton's method.
---@param model ld.Extracted
---@param v number[]
---@return number
---@return number
local function inner_voltages(model, v)
  local currents, v1, v2 = law.currents(model), v[1], v[2]
  local outer = formula.new(function(a, b)
    local drop1, drop2 = parasitics.drops(model.parasitics, currents(a, b))
    return a + drop1, b + drop2
  end)
  for _ = 1, 100 do
    local J, a, b = outer:jacobian(v1, v2), outer(v1, v2)
    a, b = a - v[1], b - v[2]
    if math.abs(a) + math.abs(b) <= 1e-12 * (1 + math.abs(v[1]) + math.abs(v[2])) then return v1, v2 end
    local det = J[1][1] * J[2][2] - J[1][2] * J[2][1]
    v1, v2 = v1 - (J[2][2] * a - J[1][2] * b) / det, v2 - (J[1][1] * b - J[2][1] * a) / det
  end
  check.fail("the model's DC currents do not settle at %s", points.label(v))
end

--- `report:point(v1, v2, hz)`
---
--- The fitted model at any bias, as a point `{ v =, i =, network = }` like a measured one, parasitics included. The
--- frequencies are the fitted ones unless given.
---@param v1 number
---@param v2 number
---@param hz? ld.Column
---@return ld.BiasPoint
function Report.methods:point(v1, v2, hz)
  local state, v = class.state(self, Report), { check.number(v1, "v1"), check.number(v2, "v2") }
  v1, v2 = inner_voltages(state.model, v)
  local values = law.values(state.model, array.new { v1 }, array.new { v2 })
  local y = elements.admittances(values, 1, hz == nil and state.hz or value.frequencies(hz))
  local network = value.make("y", parasitics.outside(y, state.model.parasitics), state.z0)
  return { v = v, i = { law.currents(state.model)(v1, v2) }, network = network }
end

---@param label string
---@param errors ld.Errors
---@param statistic string
---@return string
local function line(label, errors, statistic)
  local text = ("  %-26s"):format(label)
  for _, name in ipairs(NAMES) do
    local size = errors[name][statistic]
    text = text .. (statistic == "relative" and ("%9.2f%%"):format(100 * size) or ("%10.4f"):format(size))
  end
  return text
end

function Report.__tostring(self)
  local state, band = class.state(self, Report), self.band
  local lines = {
    ("model of order %d from %d biases and %d frequencies, %s to %s"):format(
      self.order,
      state.count,
      #state.hz,
      units.format(band[1], "Hz", 4),
      units.format(band[2], "Hz", 4)
    ),
    ("%38s%10s%10s%10s"):format("S11", "S12", "S21", "S22"),
    line("mean error", self, "mean"),
    line("greatest error", self, "max"),
    line("standard deviation", self, "deviation"),
    line("relative error", self, "relative"),
    self.left_out and line("the same, on points left out", self.left_out, "relative")
      or "  no inner point can be left out: the others do not determine the fit",
    ("  DC currents: %s and %s rms"):format(units.format(self.dc.ig, "A", 3), units.format(self.dc.id, "A", 3)),
    ("  the two paths of integration differ by %.2g%% in current and %.2g%% in charge"):format(
      100 * self.integrability.current,
      100 * self.integrability.charge
    ),
  }
  return table.concat(lines, "\n")
end

return report
