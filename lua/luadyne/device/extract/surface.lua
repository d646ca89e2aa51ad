-- Fits a Chebyshev series to values at the bias points, with the solvers of ld.chebyshev.fit.
local automatic = require "luadyne.model.chebyshev.automatic"
local check = require "luadyne.base.check"
local fitting = require "luadyne.model.fitting"
local m = require "luadyne.data.math"
local plain = require "luadyne.model.chebyshev.fit"
local series = require "luadyne.model.chebyshev.series"

local surface = {}

local UNDETERMINED = 1e-11 -- a fit's least singular value over its greatest
local LEAST_FREEDOM = 1e-9 -- with less of its own error left in its residual, a point cannot be left out

--- Whether each of some voltages takes more than one value.
---@param voltages ld.Array[]
---@return boolean
function surface.varies(voltages)
  for _, v in ipairs(voltages) do
    if v:max() - v:min() <= 1e-9 * m.abs(v):max() then return false end
  end
  return true
end

---@class ld.SurfaceTarget
---@field name string
---@field values ld.Array at each bias
---@field scale ld.Array multiplies each error
---@field floor number scaled errors below this are the arithmetic's
---@field ceiling? number and those above this are not noise

---@class ld.Surface
---@field series ld.Chebyshev
---@field fitted ld.Array its value at each point
---@field left_out ld.Array the value there of the fit to the other points, or NaN
---@field deviance? number if the data chose it: lower is likelier

---@param voltages ld.Array[]
---@param target ld.SurfaceTarget
---@return ld.FitData
local function data_of(voltages, target)
  return fitting.data { x = voltages, y = target.values, weights = target.scale * target.scale }
end

--- The surface whose smoothness the data choose.
---@param voltages ld.Array[] one or two
---@param target ld.SurfaceTarget
---@param settings? ld.Array[] see ld.AutomaticOptions
---@return ld.Surface
function surface.smoothed(voltages, target, settings)
  local data = data_of(voltages, target)
  local fit = automatic.fit(
    data,
    { range = data.range, least_noise = target.floor, most_noise = target.ceiling, settings = settings, compact = true }
  )
  local f = automatic.with_errors(fit)
  return { series = f, fitted = f(table.unpack(voltages)), left_out = fit.predicted, deviance = fit.deviance }
end

---@param voltages ld.Array[] one or two
---@param target ld.SurfaceTarget
---@param degree integer[]
---@return ld.Surface
function surface.of_degree(voltages, target, degree)
  local data, name, shown = data_of(voltages, target), target.name, table.concat(degree, " x ")
  local count = (degree[1] + 1) * ((degree[2] or 0) + 1)
  if count > data.count then
    check.fail("%s of degree %s has %d coefficients, more than the %d bias points", name, shown, count, data.count)
  end
  local found = plain.least_squares(data, data.range, { degree = degree, leverages = true })
  if found.conditioning < UNDETERMINED then
    check.fail("the bias points do not determine %s of degree %s: a voltage has too few distinct values", name, shown)
  end
  local f = automatic.judged(series.new(series.grid_of(found.coefficients, degree), data.range), data)
  local fitted, freedom = f(table.unpack(voltages)), 1 - found.leverages
  local left_out = m.where(freedom - LEAST_FREEDOM, target.values + (fitted - target.values) / freedom, 0 / 0)
  return { series = f, fitted = fitted, left_out = left_out }
end

--- The root mean square.
---@param values ld.Array
---@return number
function surface.rms(values) return m.sqrt((values * values):mean()) end

return surface
