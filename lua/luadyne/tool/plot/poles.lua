-- Figures of stability: poles beside the imaginary axis, or multipliers in the unit circle.
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local colour = require "luadyne.tool.plot.colour"
local m = require "luadyne.data.math"
local units = require "luadyne.base.units"

local poles = {}

local MOST_DECADES = 12 -- that an axis shows on each side of zero
local MOST_TICS = 5 -- on each side
local BOUNDARY = "#888888"

--- An axis that is logarithmic on both sides and linear through zero, since poles lie decades apart.
---@param name string
---@param unit string
---@param values ld.Array
---@return plot.Axis
---@return ld.Array where the values lie on it
local function two_sided(name, unit, values)
  local largest = math.max(m.abs(values):max(), 1e-300)
  local smallest = largest
  for _, size in ipairs(m.abs(values)) do
    if size > largest / 10 ^ MOST_DECADES then smallest = math.min(smallest, size) end
  end
  local first = largest > 1e-300 and math.floor(math.log(smallest, 10)) or 0 -- the power of ten of the first tic
  local function place(value) return m.asinh(value * 5 / 10 ^ first) / math.log(10) end
  local places, tics = place(values), { { at = 0, text = "0" } }
  local range = { math.min(places:min(), -0.5) - 0.5, math.max(places:max(), 0.5) + 0.5 }
  local decades = math.floor(math.max(-range[1], range[2]))
  for power = first, first + decades, math.ceil(decades / MOST_TICS) do
    for _, value in ipairs { -(10 ^ power), 10 ^ power } do
      table.insert(tics, { at = place(value), text = (units.format(value, "", 3):gsub(" ", "")) })
    end
  end
  return { name = name, unit = unit, tics = tics, range = range }, places
end

--- Values, each followed by its conjugate.
---@param values ld.Complex[]
---@return ld.Array re
---@return ld.Array im
local function with_conjugates(values)
  local re, im = {}, {}
  for k, value in ipairs(values) do
    table.move({ value.re, value.re }, 1, 2, 2 * k - 1, re)
    table.move({ value.im, -value.im }, 1, 2, 2 * k - 1, im)
  end
  return array.new(re), array.new(im)
end

--- Marks the points, in another colour those of the modes that grow.
---@param figure plot.Figure
---@param result ld.Stability
---@param x ld.Array
---@param y ld.Array
local function add_modes(figure, result, x, y)
  local decaying = { style = "crosses", colour = colour.distinct(1), x = {}, y = {} }
  local growing = { style = "crosses", colour = colour.distinct(2), x = {}, y = {} }
  for k, rate in ipairs((with_conjugates(result.exponents))) do
    local series = not result.stable and rate > 0 and growing or decaying
    table.insert(series.x, x[k])
    table.insert(series.y, y[k])
  end
  for _, series in ipairs { decaying, growing } do
    if series.x[1] then table.insert(figure.series, series) end
  end
  figure.title = tostring(result):match "[^\n]*"
end

---@param result ld.Stability
---@return plot.Figure
local function of_exponents(result)
  local re, im = with_conjugates(result.exponents)
  local across, x = two_sided("rate of growth", "1/s", re)
  local up, y = two_sided("frequency", "Hz", im / (2 * math.pi))
  local figure = { x = across, y = up, series = { { style = "grid", colour = BOUNDARY, x = { 0, 0 }, y = up.range } } }
  add_modes(figure, result, x, y)
  return figure
end

---@param result ld.Stability
---@return plot.Figure
local function of_multipliers(result)
  local re, im = with_conjugates(result.multipliers)
  local angles, reach = array.linspace(0, 2 * math.pi, 181), 1.15 * math.max(1, m.hypot(re, im):max())
  local figure = {
    x = { name = "real part of the multiplier", range = { -reach, reach } },
    y = { name = "imaginary part", range = { -reach, reach } },
    series = { { style = "grid", colour = BOUNDARY, x = m.cos(angles), y = m.sin(angles) } },
    square = true,
  }
  add_modes(figure, result, re, im)
  return figure
end

---@param result ld.Stability
---@param options ld.PlotOptions
---@return plot.Figure
function poles.figure(result, options)
  local kinds = result.multipliers and { "multipliers", "poles" } or { "poles" }
  local kind = check.choice(options.kind or kinds[1], kinds, "kind of plot for this stability result")
  if #result.exponents == 0 then check.fail "there are no poles to plot" end
  if kind == "multipliers" then return of_multipliers(result) end
  if options.xrange or options.yrange or options.log then
    check.fail "poles have axes of their own, which take no xrange, yrange or log"
  end
  return of_exponents(result)
end

return poles
