-- What can be read from a piecewise-linear model, and the models that follow from it by a change of variables.
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local errors = require "luadyne.model.pwl.errors"
local geometry = require "luadyne.model.pwl.geometry"
local model = require "luadyne.model"
local value = require "luadyne.model.pwl.value"

local Pwl = value.methods

--- `pwl:breakpoints()`
---
--- For a model of one input, the positions of its boundaries, in rising order.
---@return ld.Array
function Pwl:breakpoints()
  local form, positions = Pwl.coefficients(self), {}
  if self.inputs > 1 then check.fail("a model of %d inputs has no breakpoints: see its coefficients()", self.inputs) end
  for _, term in ipairs(form.terms) do
    if term.alpha[1] ~= 0 then table.insert(positions, term.beta / term.alpha[1]) end
  end
  table.sort(positions)
  return array.new(positions)
end

--- `s1, s2, ... = pwl:slopes()`
---
--- For a model of one input, the slopes of its segments from left to right: an array for each output.
---
--- ```lua
--- local diode = ld.pwl.published.diode_3seg
--- print(diode:breakpoints(), diode:slopes())
--- ```
---@return ld.Array ...
function Pwl:slopes()
  local breakpoints, inside, slopes = Pwl.breakpoints(self), {}, {}
  for k = 0, #breakpoints do
    local low, high = breakpoints[k], breakpoints[k + 1]
    low = low or (high or 0) - math.abs(high or 0) - 1
    inside[k + 1] = (low + (high or low + math.abs(low) + 1)) / 2
  end
  for o, row in ipairs(self:jacobian(inside)) do
    slopes[o] = row[1]
  end
  return table.unpack(slopes)
end

--- One number for each of `count`, from one for all, a list, or nothing.
---@param given any
---@param count integer
---@param default number
---@param what string
---@return number[]
local function each(given, count, default, what)
  if given == nil then given = default end
  if type(given) ~= "number" then return value.numbers(given, count, what) end
  return array.filled(count, check.number(given, what)):list()
end

--- The model of gain × f((x - offset) / stretch) + lift.
---@param pwl ld.Pwl
---@param stretch number[]
---@param offset number[]
---@param gain number[]
---@param lift number[]
---@return ld.Pwl
local function changed(pwl, stretch, offset, gain, lift)
  local form = Pwl.coefficients(pwl)
  for o, row in ipairs(form.B) do
    form.a[o] = gain[o] * form.a[o] + lift[o]
    for i in ipairs(row) do
      row[i] = gain[o] * row[i] / stretch[i]
      form.a[o] = form.a[o] - row[i] * offset[i]
    end
  end
  for _, term in ipairs(form.terms) do
    local before, alpha = geometry.largest(term.alpha), array.new(term.alpha) / stretch
    local ratio = before > 0 and geometry.largest(alpha) / before or 1 -- keeps the size of alpha
    term.alpha, term.c = (alpha / ratio):list(), (array.new(term.c) * gain * ratio):list()
    term.beta = term.beta / ratio + geometry.dot(term.alpha, offset)
  end
  form.range = pwl.range
  for i, interval in ipairs(form.range or {}) do
    local a, b = interval[1] * stretch[i] + offset[i], interval[2] * stretch[i] + offset[i]
    form.range[i] = { math.min(a, b), math.max(a, b) }
  end
  local change = { stretch = stretch, offset = offset, gain = gain, lift = lift }
  return value.derived(form, errors.changed(model.errors(pwl), change))
end

---@class ld.PwlChange
---@field x? number|number[] for all the inputs, or for each
---@field y? number|number[] for all the outputs, or for each

--- `pwl:scale{ x = q, y = p }`
---
--- The model of `p f(x / q)`. A diode with `p` times the saturation current and `q` times the thermal voltage needs no
--- new fit; nor does a wider transistor, or a change of units.
---
--- ```lua
--- print(ld.pwl.published.diode_3seg:scale{ x = 1.1, y = 100 })
--- ```
---@param factors ld.PwlChange
---@return ld.Pwl
function Pwl:scale(factors)
  local form = Pwl.coefficients(self)
  check.options(factors, { "x", "y" }, "the factors")
  local inputs, outputs = #form.B[1], #form.a
  local stretch = each(factors.x, inputs, 1, "x")
  for i, factor in ipairs(stretch) do
    if factor == 0 then check.fail("input %d cannot be scaled by zero", i) end
  end
  return changed(self, stretch, each(0, inputs, 0, "x"), each(factors.y, outputs, 1, "y"), each(0, outputs, 0, "y"))
end

--- `pwl:shift{ x = d, y = e }`
---
--- The model of `f(x - d) + e`: its graph, moved by `d` and `e`.
---
--- ```lua
--- local depletion = ld.pwl.published.nmos_refined:shift{ x = { -3, 0 } }   -- a threshold 3 V lower
--- print(depletion(0, 5))
--- ```
---@param offsets ld.PwlChange
---@return ld.Pwl
function Pwl:shift(offsets)
  local form = Pwl.coefficients(self)
  check.options(offsets, { "x", "y" }, "the offsets")
  local inputs, outputs = #form.B[1], #form.a
  local offset, lift = each(offsets.x, inputs, 0, "x"), each(offsets.y, outputs, 0, "y")
  return changed(self, each(1, inputs, 1, "x"), offset, each(1, outputs, 1, "y"), lift)
end

--- The input whose axis a boundary is most nearly normal to, and the tangent of its tilt, in units of the range.
---@param alpha number[]
---@param range number[][]?
---@return integer
---@return number
local function nearest_axis(alpha, range)
  local axis, largest, sum = 1, 0, 0
  for i, component in ipairs(alpha) do
    local square = (component * (range and range[i][2] - range[i][1] or 1)) ^ 2
    if square > largest then
      axis, largest = i, square
    end
    sum = sum + square
  end
  return axis, math.sqrt(sum / largest - 1)
end

--- `pwl:lattice(tilt)`
---
--- The model with each boundary turned to be normal to the nearest axis, so that each term depends on one input. They
--- turn about the origin, or about the middle of an input's range where that does not hold zero. It is an error if one
--- would turn by more than `tilt`, a slope in units of the range whose default is 0.1; `ld.pwl.fit` with
--- `lattice = true` then serves better.
---
--- ```lua
--- print(ld.pwl.published.bjt_refined:lattice())
--- ```
---@param tilt? number
---@return ld.Pwl
function Pwl:lattice(tilt)
  local form, range = Pwl.coefficients(self), self.range
  tilt = tilt == nil and 0.1 or check.positive(tilt, "the tilt")
  local pivot = each(0, self.inputs, 0, "the origin")
  for i, interval in ipairs(range or {}) do
    if interval[1] > 0 or interval[2] < 0 then pivot[i] = (interval[1] + interval[2]) / 2 end
  end
  for k, term in ipairs(form.terms) do
    local axis, slope = nearest_axis(term.alpha, range)
    if slope > tilt then
      check.fail("boundary %d is oblique, with a tilt of %.2g: allow that, or fit with lattice = true", k, slope)
    end
    local size = term.alpha[axis]
    if size ~= 0 then
      term.beta = -geometry.distance(term, geometry.moved(pivot, axis, 0)) / size
      term.alpha = geometry.moved(each(0, self.inputs, 0, "alpha"), axis, 1)
      term.c = (array.new(term.c) * math.abs(size)):list()
    end
  end
  form.range = range
  return value.derived(form, model.errors(self))
end
