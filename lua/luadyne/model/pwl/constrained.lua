-- A fit under constraints. C bounds the slopes and the curvature, and with two inputs it holds the zeros. Other
-- required values join the data as probes: points whose weight grows in stages, and whose targets are then shifted
-- until they are met (the method of multipliers).
local array = require "luadyne.data.array"
local class = require "luadyne.base.class"
local fitting = require "luadyne.model.fitting"
local geometry = require "luadyne.model.pwl.geometry"
local m = require "luadyne.data.math"
local solver = require "luadyne.model.pwl.solver"
local value = require "luadyne.model.pwl.value"
local violation = require "luadyne.model.pwl.violation"

local constrained = {}

-- The probes' weight against that of all the data: light probes leave the error smooth enough to search.
local STAGES = { 3, 300, 3e4 }
local SEARCHES = { 1, 2, 2 } -- the stage at which each is made
local REACHES = { 1e-6, 1e-5, 1e-4, 1e-3, 4e-3, 2e-2 } -- tried in turn: see snapped
local PROBES, SHIFTS = 150, 6
-- Where C holds the zeros, a few light probes only show the search that the model reaches there.
local GUIDES, GUIDE_WEIGHT = 30, 0.05
-- A FET is ohmic if its first reading is within this share of the range; how far along a point is put, and its weight.
local OHMIC_REACH, OHMIC_SHARE, OHMIC_WEIGHT = 0.2, 0.02, 25
local CLEARANCE = 1e-9 -- the probes overlap the off region by this share, so that boundaries end up just outside it
-- Misses, as shares of the largest output: rounding; one that may be tidied away; one as bad as twice the error.
local MET, SLIGHT, DOUBLING = 1e-14, 1e-8, 1e-5

---@class ld.PwlProblem
---@field data ld.FitData
---@field set ld.PwlConstraints
---@field common table see solver.run
---@field size number the largest output
---@field rounding number a sum of squares that is as good as zero

---@param problem ld.PwlProblem
---@param form ld.PwlCoefficients
---@return number
local function error_of(problem, form) return fitting.errors(value.make(form), problem.data).sse + problem.rounding end

--- The boxes in which the probes hold the model to zero.
---@param set ld.PwlConstraints
---@return number[][][]
local function probed_boxes(set)
  local boxes = class.copy(set.zeros)
  for i, interval in ipairs(set.off and not set.planar and boxes[1] or {}) do
    local clearance = CLEARANCE * (set.box[i][2] - set.box[i][1])
    if interval[1] > set.box[i][1] then interval[1] = interval[1] - clearance end
    if interval[2] < set.box[i][2] then interval[2] = interval[2] + clearance end
  end
  return boxes
end

--- Points in those boxes, added to a list.
---@param list number[][]
---@param set ld.PwlConstraints
---@param points_of fun(box: number[][]): number[][]
---@return number[][] list
local function add_points(list, set, points_of)
  for _, box in ipairs(probed_boxes(set)) do
    geometry.append(list, points_of(box))
  end
  return list
end

---@param column ld.Array
---@param probes number[][]
---@param item integer which of each probe's numbers to add to the column
---@param default number
---@return ld.Array
local function extended(column, probes, item, default)
  local list = column:list()
  for k, probe in ipairs(probes) do
    list[#column + k] = probe[item] or default
  end
  return array.new(list)
end

---@param problem ld.PwlProblem
---@param probes number[][] inputs, and then outputs unless those are zero; item 0 is any weight of its own
---@param weight number
---@param request ld.PwlRequest
---@return ld.PwlCoefficients
local function run(problem, probes, weight, request)
  local data, set, x, y, weights = problem.data, problem.set, {}, {}, {}
  for i, column in ipairs(data.x) do
    x[i] = extended(column, probes, i, 0)
  end
  for o, column in ipairs(data.y) do
    y[o] = extended(column, probes, #x + o, 0)
    weights[o] = extended(data.weights[o], probes, 0, weight * data.weights[o]:sum() / math.min(#probes, PROBES))
  end
  local common = class.copy(problem.common)
  common.slopes = set.slopes
  common.segments = set.segments
  common.bend = set.bend
  common.box = geometry.flat(set.box)
  if set.planar then
    common.zero_box = set.off and geometry.flat(set.off)
    common.zero_line = set.fet and geometry.flat(set.zeros[#set.zeros])
  end
  local bounded = (set.slopes or set.segments or set.bend or set.planar) ~= nil
  return (solver.run(solver.prepare(x, y, weights, bounded), request, common))
end

--- Adds a probe wherever a model strays further between the probes than at them.
---@param problem ld.PwlProblem
---@param probes number[][]
---@param form ld.PwlCoefficients
local function add_probes(problem, probes, form)
  local pwl = value.make(form)
  local allowed = 2 * violation.miss(pwl, probes) + MET * problem.size
  for _, point in ipairs(add_points({}, problem.set, function(box) return violation.vertices(form.terms, box) end)) do
    if violation.miss(pwl, { point }) > allowed then table.insert(probes, point) end
  end
end

--- The best coefficients for fixed boundaries, and their merit: the error, raised if the values are missed.
---@param problem ld.PwlProblem
---@param terms { alpha: number[], beta: number }[]
---@return ld.PwlCoefficients
---@return number
local function settle(problem, terms)
  local set, inputs = problem.set, #problem.data.x
  local probes = add_points(
    geometry.append({}, set.through),
    set,
    function(box) return violation.vertices(terms, box) end
  )
  local shifted, best, least, miss = class.copy(probes), nil, math.huge, math.huge
  for _ = 1, SHIFTS do
    local form, before = run(problem, shifted, STAGES[#STAGES], { method = "fixed", start = terms }), miss
    local pwl = value.make(form)
    miss = violation.miss(pwl, probes) / math.max(problem.size, 1e-300)
    local merit = error_of(problem, form) * (1 + math.sqrt(miss / DOUBLING))
    if merit < least or miss <= MET or not best then
      best = form
      least = merit
    end
    if miss <= MET or miss > before / 2 then break end
    for k, probe in ipairs(probes) do
      for o, y in ipairs { pwl(table.unpack(probe, 1, inputs)) } do
        shifted[k][inputs + o] = (shifted[k][inputs + o] or 0) + (probe[inputs + o] or 0) - y
      end
    end
  end
  return best, least
end

--- A model is zero in a box only if no boundary enters it. A fit comes close to that; this moves each boundary onto the
--- corner that it passes closest to, if that is within reach, as a share of the domain.
---@param set ld.PwlConstraints
---@param terms ld.PwlTerm[]
---@param reach number
---@return { alpha: number[], beta: number }[] boundaries
---@return integer pins how many were moved
local function snapped(set, terms, reach)
  local corners = set.planar and {} or add_points({}, set, function(box) return violation.grid(box, 1) end)
  local boundaries, pins = {}, 0
  for k, term in ipairs(terms) do
    local low, high = geometry.span(term, set.box)
    local nearest, least = nil, reach * (high - low)
    for _, corner in ipairs(corners) do
      local gap = math.abs(geometry.distance(term, corner))
      if gap < least then
        nearest = corner
        least = gap
      end
    end
    boundaries[k] = { alpha = term.alpha, beta = nearest and geometry.dot(term.alpha, nearest) or term.beta }
    if nearest then pins = pins + 1 end
  end
  return boundaries, pins
end

--- A search may slip a bump between two probes. The probes that this adds stop the next search from doing so.
---@param problem ld.PwlProblem
---@param request ld.PwlRequest
---@return ld.PwlCoefficients
local function search(problem, request)
  local set, best, least = problem.set, nil, math.huge
  local probes = add_points(geometry.append({}, set.through), set, function(box) return violation.grid(box, PROBES) end)
  local effort = request.effort * (#set.box == 1 and 1 or 0.4)
  for round, first in ipairs(SEARCHES) do
    local step = { method = "global", boundaries = request.boundaries, effort = effort, seed = round }
    step.start = best and best.terms or request.start
    local found, last_pins = run(problem, probes, STAGES[first], step), -1
    for stage = first + 1, #STAGES + 1 do
      add_probes(problem, probes, found)
      found = run(problem, probes, STAGES[math.min(stage, #STAGES)], { method = "nearby", start = found.terms })
    end
    add_probes(problem, probes, found)
    for _, reach in ipairs(REACHES) do
      local terms, pins = snapped(set, found.terms, reach)
      if pins > last_pins then
        local form, merit = settle(problem, terms)
        if merit < least or not best then
          best = form
          least = merit
        end
      end
      last_pins = pins
    end
  end
  return best
end

--- The model with its off region exactly off and no boundary in it, if that takes only a slight change.
---@param problem ld.PwlProblem
---@param form ld.PwlCoefficients
---@return ld.PwlCoefficients?
local function exactly_off(problem, form)
  local off, exact = problem.set.off, { a = class.copy(form.a), B = class.copy(form.B), terms = {} }
  for _, term in ipairs(form.terms) do
    local least, greatest = geometry.span(term, off)
    if least > 0 or greatest < 0 then table.insert(exact.terms, term) end
  end
  geometry.switch_off(exact, geometry.centre(off))
  local before = setmetatable({ y = { value.make(form)(table.unpack(problem.data.x)) } }, { __index = problem.data })
  return fitting.errors(value.make(exact), before).max <= SLIGHT * problem.size and exact or nil
end

--- Removes what rounding has left of a violation.
---@param problem ld.PwlProblem
---@param form ld.PwlCoefficients
---@return ld.PwlCoefficients
local function tidy(problem, form)
  local set = problem.set
  for _, term in ipairs(set.bend and form.terms or {}) do
    for o, c in ipairs(term.c) do
      term.c[o] = c * set.bend > 0 and c or 0.0
    end
  end
  if set.off then return exactly_off(problem, form) or form end
  for o, row in ipairs(set.slopes and violation.wrong_slopes(set, value.make(form)) or {}) do
    for i, wrong in ipairs(row) do
      local lift = wrong * (set.box[i][2] - set.box[i][1]) < SLIGHT * problem.size and wrong * set.slopes[i] or 0
      form.B[o][i], form.a[o] = form.B[o][i] + lift, form.a[o] - lift * set.box[i][1]
    end
  end
  return form
end

--- Points on the straight lines from zero to a FET's first readings. Without them a fit may leap in that gap, which
--- costs it nothing and makes the device a short circuit.
---@param data ld.FitData
---@param set ld.PwlConstraints
---@return number[][]
local function ohmic_points(data, set)
  local drain, points = m.where(data.weights[1], m.abs(data.x[2]), 0), {}
  local first = m.where(drain - 1e-3 * drain:max(), drain, math.huge):min()
  if first > OHMIC_REACH * (set.box[2][2] - set.box[2][1]) then return points end
  for p, size in ipairs(drain) do
    if size >= first and size < 1.5 * first then
      local weight = OHMIC_WEIGHT * data.weights[1][p]
      table.insert(points, { data.x[1][p], OHMIC_SHARE * data.x[2][p], OHMIC_SHARE * data.y[1][p], [0] = weight })
    end
  end
  return points
end

---@param problem ld.PwlProblem
---@param request ld.PwlRequest "global" or "fixed"
---@return ld.PwlCoefficients
function constrained.solve(problem, request)
  local set = problem.set
  if #set.through == 0 and (set.planar or #set.zeros == 0) then
    local guides = add_points({}, set, function(box) return violation.grid(box, GUIDES) end)
    if set.fet and set.planar then geometry.append(guides, ohmic_points(problem.data, set)) end
    return tidy(problem, run(problem, guides, GUIDE_WEIGHT, request))
  end
  return tidy(problem, request.method == "fixed" and settle(problem, request.start) or search(problem, request))
end

return constrained
