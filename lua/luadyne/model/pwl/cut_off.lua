-- The paper's refinement (2.34, 3.36, 3.49, 3.52): new boundaries where the piece of lowest bias reaches zero.
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local geometry = require "luadyne.model.pwl.geometry"
local model = require "luadyne.model"
local value = require "luadyne.model.pwl.value"

local Pwl = value.methods

local LEAK = 0.01 -- a piece that stays below this share of the output is taken away whole

---@param pwl ld.Pwl
---@param point number[]
---@return number
local function size_at(pwl, point) return geometry.largest { pwl(table.unpack(point)) } end

--- For a model with no range: up from below its breakpoints, or else up from the origin, as in the paper.
---@param pwl ld.Pwl
---@return number[][]
local function assumed_range(pwl)
  local box, breakpoints = {}, pwl.inputs == 1 and pwl:breakpoints() or {}
  for i = 1, pwl.inputs do
    box[i] = { 0, 0 }
  end
  if #breakpoints == 0 then return box end
  local reach = math.abs(breakpoints[1]) + breakpoints[#breakpoints] - breakpoints[1] + 1
  return { { breakpoints[1] - reach, breakpoints[#breakpoints] + reach } }
end

---@class ld.PwlBias
---@field box number[][] the model's range, or one assumed
---@field point number[] where the bias is lowest
---@field away integer[] each input's direction away from conduction; 0 for one that does not switch the device
---@field size number the largest output at the ends of the inputs

---@param pwl ld.Pwl
---@param switching integer how many of the inputs switch the device
---@return ld.PwlBias
local function lowest_bias(pwl, switching)
  local box = pwl.range or assumed_range(pwl)
  local centre, bias = geometry.centre(box), { box = box, point = geometry.centre(box), away = {}, size = 0 }
  for i, interval in ipairs(box) do
    local low = size_at(pwl, geometry.moved(centre, i, interval[1]))
    local high = size_at(pwl, geometry.moved(centre, i, interval[2]))
    bias.size, bias.away[i] = math.max(bias.size, low, high), 0
    if i <= switching then
      local reversed = pwl.range and high < low
      bias.away[i], bias.point[i] = reversed and 1 or -1, interval[reversed and 2 or 1]
    end
  end
  return bias
end

--- Where the pieces are all zero, moving only the first inputs of a point; by Gauss and Jordan. Not finite if nowhere.
---@param pieces { alpha: number[], beta: number }[]
---@param point number[]
---@return number[]
local function common_zero(pieces, point)
  local rows, count = {}, #pieces
  for o, piece in ipairs(pieces) do
    rows[o] = table.move(piece.alpha, 1, count, 1, {})
    rows[o][count + 1] = geometry.distance(piece, point)
    rows[o] = array.new(rows[o])
  end
  for i = 1, count do
    for r = i + 1, count do
      if math.abs(rows[r][i]) > math.abs(rows[i][i]) then
        rows[i], rows[r] = rows[r], rows[i]
      end
    end
    rows[i] = rows[i] / rows[i][i]
    for r = 1, count do
      if r ~= i then rows[r] = rows[r] - rows[r][i] * rows[i] end
    end
  end
  local zero = geometry.append({}, point)
  for i = 1, count do
    zero[i] = point[i] - rows[i][count + 1]
  end
  return zero
end

---@param terms ld.PwlTerm[]
---@param first number[]
---@param second number[]
---@return boolean
local function same_region(terms, first, second)
  for _, term in ipairs(terms) do
    if (geometry.distance(term, first) < 0) ~= (geometry.distance(term, second) < 0) then return false end
  end
  return true
end

--- The terms whose bends, at the cut-in point, undo the pieces' slopes. One switching input gives one boundary, the
--- zero line of its piece; several give one across each of their axes.
---@param pieces { alpha: number[], beta: number }[] of every output
---@param live { alpha: number[], beta: number }[] of those that are not always zero
---@param cut_in number[]
---@param away integer[]
---@return ld.PwlTerm[]
local function new_terms(pieces, live, cut_in, away)
  local terms = {}
  for i = 1, #live do
    local alpha, c = geometry.moved(array.filled(#cut_in, 0):list(), i, 1.0), {}
    if #live == 1 then alpha = (array.new(live[1].alpha) / live[1].alpha[1]):list() end
    for o, piece in ipairs(pieces) do
      c[o] = -away[i] * piece.alpha[i] / 2
    end
    terms[i] = { alpha = alpha, beta = geometry.dot(alpha, cut_in), c = c }
  end
  return terms
end

--- The outputs that are not zero everywhere.
---@param form ld.PwlCoefficients
---@return integer[]
local function live_outputs(form)
  local live = {}
  for o, row in ipairs(form.B) do
    local all = geometry.append({ form.a[o] }, row)
    for _, term in ipairs(form.terms) do
      table.insert(all, term.c[o])
    end
    if geometry.largest(all) > 0 then table.insert(live, o) end
  end
  return live
end

--- The largest size of any piece over a box.
---@param pieces { alpha: number[], beta: number }[]
---@param box number[][]
---@return number
local function leak(pieces, box)
  local largest = 0
  for _, piece in ipairs(pieces) do
    local least, greatest = geometry.span(piece, box)
    largest = math.max(largest, -least, greatest)
  end
  return largest
end

--- Whether the paper's construction applies. A cut-in far from the range is no threshold, and one outside it is not
--- worth new boundaries if the piece is small.
---@param pwl ld.Pwl
---@param bias ld.PwlBias
---@param cut_in number[]
---@param share number the size of the piece, against the output
---@return boolean
local function is_threshold(pwl, bias, cut_in, share)
  for i, interval in ipairs(bias.box) do
    local outside = (cut_in[i] - bias.point[i]) * bias.away[i]
    local allowed = share < LEAK and 0 or pwl.range and 2 * (interval[2] - interval[1]) or 1e300
    if outside - outside ~= 0 or outside > allowed then return false end
  end
  return share > 1e-12 and same_region(pwl:coefficients().terms, bias.point, cut_in)
end

--- A point moved, if need be, to just beyond where the pieces are zero.
---@param point number[]
---@param pieces { alpha: number[], beta: number }[]
---@param bias ld.PwlBias
---@return number[]
local function beyond_zero(point, pieces, bias)
  local moved = common_zero(pieces, point)
  for i, interval in ipairs(bias.box) do
    local step = math.max(1e-9 * math.abs(moved[i]), 1e-6 * (interval[2] - interval[1]), 1e-100)
    moved[i] = moved[i] + bias.away[i] * step
    if (point[i] - moved[i]) * bias.away[i] > 0 then moved[i] = point[i] end
  end
  return moved
end

--- Warns if, at an end of an input that does not switch the device, another boundary cuts into the off region.
---@param pwl ld.Pwl
---@param bias ld.PwlBias
---@param pieces { alpha: number[], beta: number }[] those whose zeros bound the region
---@return string[]
local function gap_warnings(pwl, bias, pieces)
  local warnings = {}
  for i, interval in ipairs(pwl.range or {}) do
    for _, x in ipairs(bias.away[i] == 0 and interval or {}) do
      local point = geometry.moved(bias.point, i, x)
      if #pieces > 0 then point = beyond_zero(point, pieces, bias) end
      if size_at(pwl, point) > 0 then
        local text = "the off region does not reach input %d = %.4g, where %.3g remains; fit with the option off"
        check.warn(warnings, text, i, x, size_at(pwl, point))
      end
    end
  end
  return warnings
end

--- `pwl:cut_off()`
---
--- The model made exactly zero below cut-in, and unchanged above it. The piece at the end of the range where the output
--- is small is followed to zero, and new boundaries there keep it so.
---
--- | Model | New boundaries |
--- |---|---|
--- | A diode: one input and one output | one breakpoint |
--- | A bipolar transistor: as many outputs as inputs | one across each axis |
--- | A FET: one output, and the gate as the first input | one, along the threshold |
---
--- A piece that never reaches zero in its own region is subtracted from the whole model if it stays under 1% of the
--- output; otherwise the model has no off region, which is an error. If other boundaries cut into the off region, the
--- result has `warnings`.
---
--- ```lua
--- local diode = ld.pwl.published.diode_2seg:cut_off()
--- print(diode:breakpoints(), diode(-5))
--- ```
---@return ld.Pwl
function Pwl:cut_off()
  local form, range = Pwl.coefficients(self), self.range
  local outputs, live = live_outputs(form), {}
  if #outputs == 0 then return self end
  if #outputs > 1 and #outputs ~= self.inputs then
    check.fail("cut_off needs one output, or one for each input, not %d for %d", #outputs, self.inputs)
  end
  local bias = lowest_bias(self, #outputs)
  local pieces = geometry.pieces(form, bias.point)
  for k, o in ipairs(outputs) do
    live[k] = pieces[o]
  end
  local cut_in, share = common_zero(live, bias.point), leak(pieces, bias.box) / math.max(bias.size, 1e-300)
  if is_threshold(self, bias, cut_in, share) then
    form.terms = geometry.append(new_terms(pieces, live, cut_in, bias.away), form.terms)
    bias.point = beyond_zero(bias.point, live, bias)
  elseif share < LEAK then
    live = {}
  else
    check.fail "this model has no off region: its piece of lowest bias does not reach zero; fit with the option off"
  end
  geometry.switch_off(form, bias.point)
  geometry.widen(range or {}, bias.point)
  local warnings = gap_warnings(value.make(form, { range = range }), bias, live)
  return value.make(form, { range = range, warnings = warnings }, model.extended(model.errors(self)))
end
