-- The paper's refinement (2.34, 3.36, 3.49, 3.52): new boundaries where the piece of lowest bias reaches zero.
local array = require "luadyne.array"
local check = require "luadyne.check"
local geometry = require "luadyne.pwl.geometry"
local value = require "luadyne.pwl.value"

local Pwl = value.methods

local LEAK = 0.01 -- a piece that stays below this share of the output is taken away whole

---@param pwl ld.Pwl
---@param point number[]
---@return number
local function size_at(pwl, point)
  local outputs = array.new { pwl(table.unpack(point)) }
  return math.max(outputs:max(), -outputs:min())
end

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

--- The point of lowest bias, each input's direction away from conduction (0 for one that does not switch the device),
--- and the largest output at the ends of the inputs.
---@param pwl ld.Pwl
---@param box number[][]
---@param switching integer how many of the inputs switch the device
---@return number[] point
---@return integer[] away
---@return number size
local function lowest_bias(pwl, box, switching)
  local centre, point, away, size = geometry.centre(box), {}, {}, 0
  for i, interval in ipairs(box) do
    local low, high =
      size_at(pwl, geometry.moved(centre, i, interval[1])), size_at(pwl, geometry.moved(centre, i, interval[2]))
    away[i] = i > switching and 0 or (pwl.range and high < low) and 1 or -1
    point[i], size = away[i] == 0 and centre[i] or interval[away[i] < 0 and 1 or 2], math.max(size, low, high)
  end
  return point, away, size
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
    terms[i] = { alpha = alpha, beta = geometry.distance({ alpha = alpha, beta = 0 }, cut_in), c = c }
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
    if math.min(table.unpack(all)) < 0 or math.max(table.unpack(all)) > 0 then table.insert(live, o) end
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

--- Warns if, at an end of an input that does not switch the device, another boundary cuts into the off region.
---@param pwl ld.Pwl
---@param off number[] a point in that region
---@param away integer[]
---@param warnings string[]
local function warn_of_gaps(pwl, off, away, warnings)
  for i, interval in ipairs(pwl.range or {}) do
    for _, x in ipairs(away[i] == 0 and interval or {}) do
      local point = geometry.moved(off, i, x)
      if size_at(pwl, point) > 0 then
        local text = "the off region does not span input %d: at (%s) the output is %.3g; fit with the option off"
        check.warn(
          warnings,
          text,
          i,
          ("%.4g, "):rep(#point):sub(1, -3):format(table.unpack(point)),
          size_at(pwl, point)
        )
        return
      end
    end
  end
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
  local live, box = live_outputs(form), range or assumed_range(self)
  if #live == 0 then return self end
  if #live > 1 and #live ~= self.inputs then
    check.fail(
      "cut_off needs one output, or one for each input: this model has %d inputs and %d outputs",
      self.inputs,
      #live
    )
  end
  local off, away, size = lowest_bias(self, box, #live)
  local pieces = geometry.pieces(form, off)
  for k, o in ipairs(live) do
    live[k] = pieces[o]
  end
  local cut_in, share = common_zero(live, off), leak(pieces, box) / size
  local reached, inside = not (share < 1e-12), true
  for i = 1, #live do
    local from, to = off[i], cut_in[i]
    reached, inside = reached and to - to == 0, inside and (from - to) * away[i] >= 0
  end
  if reached and same_region(form.terms, off, cut_in) and (inside or not (share < LEAK)) then
    local terms = new_terms(pieces, live, cut_in, away)
    for i = 1, #live do
      local beyond = cut_in[i] + away[i] * math.max(1e-9 * math.abs(cut_in[i]), 1e-6 * (box[i][2] - box[i][1]), 1e-100)
      off[i] = (beyond - off[i]) * away[i] > 0 and beyond or off[i]
      if range then range[i] = { math.min(range[i][1], off[i]), math.max(range[i][2], off[i]) } end
    end
    form.terms = geometry.append(terms, form.terms)
  elseif not (share < LEAK) then
    check.fail "this model has no off region: its piece of lowest bias does not reach zero; fit with the option off"
  end
  geometry.switch_off(form, off)
  local warnings = {}
  warn_of_gaps(value.make(form, { range = range }), off, away, warnings)
  return value.make(form, { range = range, warnings = warnings })
end
