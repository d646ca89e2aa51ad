-- Signs, in the data and the fit alone, that an extracted model should not be trusted.
local check = require "luadyne.base.check"
local law = require "luadyne.device.extract.law"
local points = require "luadyne.network.points"

local doubts = {}

local MOST_ERROR, MOST_BEND, MOST_DISPERSION = 0.15, 0.02, 2
local MOST_PROBED = 300 -- of the bias points, for the steps that begin at them

--- Each point with its nearest neighbour further along each axis.
---@param x number[] from -1 to 1
---@param y number[] likewise
---@return { from: integer, to: integer }[]
local function neighbours(x, y)
  local found, stride = {}, (#x - 1) // MOST_PROBED + 1
  for first = 1, #x, stride do
    local p = math.min(first + first * 7919 % stride, #x) -- an even stride could stay on one line of a grid
    for _, axes in ipairs { { x, y }, { y, x } } do
      local along, across, nearest, least = axes[1], axes[2], nil, math.huge
      for q = 1, #x do
        local ahead, aside = along[q] - along[p], across[q] - across[p]
        if ahead > 1e-3 and ahead * ahead > 4 * aside * aside and ahead * ahead + aside * aside < least then
          nearest = q
          least = ahead * ahead + aside * aside
        end
      end
      found[#found + 1] = nearest and { from = p, to = nearest }
    end
  end
  return found
end

---@param v ld.Array
---@return number[]
local function mapped(v) return ((2 * v - v:min() - v:max()) / (v:max() - v:min())):list() end

--- The steps between neighbouring biases. Each has the change of port 2's current that the conductances give, by
--- Simpson's rule; the `bend`, by which the trapezoidal rule differs from that; and the change that was measured.
---@param model ld.Extracted
---@param data ld.Measurement
---@return { from: number[], to: number[], change: number, bend: number, measured: number }[]
local function steps_of(model, data)
  local steps, v1, v2 = {}, data.v[1], data.v[2]
  for k, pair in ipairs(neighbours(mapped(v1), mapped(v2))) do
    local p, q = pair.from, pair.to
    local d1, d2 = v1[q] - v1[p], v2[q] - v2[p]
    local function slope(share)
      local e = law.values(model, v1[p] + share * d1, v2[p] + share * d2)
      return (e.gm or 0) * d1 + (e.gds or 0) * d2 + (e.gfd or 0) * (d2 - d1)
    end
    local trapezoid = (slope(0) + slope(1)) / 2
    local simpson = (trapezoid + 2 * slope(0.5)) / 3
    steps[k] = { from = { v1[p], v2[p] }, to = { v1[q], v2[q] }, measured = data.i[2][q] - data.i[2][p] }
    steps[k].change, steps[k].bend = simpson, math.abs(simpson - trapezoid)
  end
  return steps
end

--- The large-signal current integrates the conductances, and its bend within a step is only the polynomials' guess.
---@param warnings string[]
---@param steps table[]
---@param span number of the current over all the biases
local function check_spacing(warnings, steps, span)
  local worst = { bend = MOST_BEND * span }
  for _, step in ipairs(steps) do
    if step.bend > worst.bend then worst = step end
  end
  if not worst.from then return end
  local message = "the biases are too far apart for strong drive: between %s and %s, %.0f%% of the output current's "
    .. "range rests on how the fit bends; measure closer there"
  check.warn(warnings, message, points.label(worst.from), points.label(worst.to), 100 * worst.bend / span)
end

--- Heating and traps part the DC current from the conductances, but not by a factor of two overall.
---@param warnings string[]
---@param steps table[]
local function check_currents(warnings, steps)
  local product, square = 0, 0
  for _, step in ipairs(steps) do
    product, square = product + step.measured * step.change, square + step.change ^ 2
  end
  local ratio = product / square
  if product == 0 or ratio > 1 / MOST_DISPERSION and ratio < MOST_DISPERSION then return end
  local message = "the DC current into port 2 changes %.2g times as much as the S-parameters imply: "
    .. "check its sign and unit, the order of the ports, and the spacing of the biases"
  check.warn(warnings, message, ratio)
end

---@param model ld.Extracted
---@param data ld.Measurement
---@param errors ld.Errors
---@return string[] warnings
function doubts.warnings(model, data, errors)
  local warnings, worst = {}, "s11"
  for _, name in ipairs { "s12", "s21", "s22" } do
    if errors[name].relative > errors[worst].relative then worst = name end
  end
  if errors[worst].relative > MOST_ERROR then
    local message =
      "the model misses %s by %.0f%%: narrow the band, remove the parasitics, or raise the order or the degrees"
    check.warn(warnings, message, worst:upper(), 100 * errors[worst].relative)
  end
  local v1, v2, steps = data.v[1], data.v[2], steps_of(model, data)
  local current = 0 * v1 + law.integrals(model, 0, { v1:mean(), v2:mean() }, model.path)(v1, v2)[2]
  check_spacing(warnings, steps, current:max() - current:min())
  check_currents(warnings, steps)
  return warnings
end

return doubts
