-- A fit under constraints. C bounds the slopes and the curvature. Required values join the data as probes: points
-- whose weight grows in stages, and whose targets are then shifted until they are met (the method of multipliers).
local array = require "luadyne.data.array"
local class = require "luadyne.base.class"
local constraints = require "luadyne.model.pwl.constraints"
local fitting = require "luadyne.model.fitting"
local geometry = require "luadyne.model.pwl.geometry"
local snap = require "luadyne.model.pwl.snap"
local solver = require "luadyne.model.pwl.solver"
local value = require "luadyne.model.pwl.value"

local constrained = {}

-- The probes' weight against that of all the data: light probes leave the error smooth enough to search. Until the last
-- stage, boundaries that will meet at zero drain voltage only nearly do, so slopes are free in a margin of that edge.
local STAGES = {
  { weight = 3, margin = 0.02 },
  { weight = 300, margin = 2e-3 },
  { weight = 3e4, margin = 2e-4 },
}
local LAST_STAGE = { weight = 3e4, margin = 0 }
local SEARCHES = { 1, 2, 2 } -- the stage at which each is made
local REACHES = { 1e-6, 1e-5, 1e-4, 1e-3, 4e-3, 2e-2 } -- tried in turn: see snap.boundaries
local PROBES, SHIFTS = 150, 6
-- Ratios of errors: more than a slight move explains, and more than a stage should cost.
local BRINK, SPOILT = 1.01, 1.05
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
  for i, interval in ipairs(set.off and boxes[1] or {}) do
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
---@param probes number[][] inputs, and then outputs unless those are zero
---@param stage table
---@param request ld.PwlRequest
---@return ld.PwlCoefficients
local function run(problem, probes, stage, request)
  local data, set, x, y, weights = problem.data, problem.set, {}, {}, {}
  for i, column in ipairs(data.x) do
    x[i] = extended(column, probes, i, 0)
  end
  for o, column in ipairs(data.y) do
    y[o] = extended(column, probes, #x + o, 0)
    weights[o] = extended(data.weights[o], probes, 0, stage.weight * data.weights[o]:sum() / math.min(#probes, PROBES))
  end
  local common, box = class.copy(problem.common), class.copy(set.box)
  if set.fet then
    local drain, margin = box[2], stage.margin * (box[2][2] - box[2][1])
    box[2] = { drain[1] == 0 and margin or drain[1], drain[2] == 0 and -margin or drain[2] }
  end
  common.slopes, common.bend, common.box = set.slopes, set.bend, geometry.flat(box)
  return (solver.run(solver.prepare(x, y, weights, (set.slopes or set.bend) ~= nil), request, common))
end

--- Adds a probe wherever a model strays further between the probes than at them.
---@param problem ld.PwlProblem
---@param probes number[][]
---@param form ld.PwlCoefficients
local function add_probes(problem, probes, form)
  local pwl = value.make(form)
  local allowed = 2 * constraints.miss(pwl, probes) + MET * problem.size
  for _, point in ipairs(add_points({}, problem.set, function(box) return constraints.vertices(form.terms, box) end)) do
    if constraints.miss(pwl, { point }) > allowed then table.insert(probes, point) end
  end
end

--- The best coefficients for fixed boundaries, and their merit: the error, raised if the values are missed.
---@param problem ld.PwlProblem
---@param terms { alpha: number[], beta: number }[]
---@param shifts? integer
---@return ld.PwlCoefficients
---@return number
local function settle(problem, terms, shifts)
  local set, inputs = problem.set, #problem.data.x
  local probes = add_points(
    geometry.append({}, set.through),
    set,
    function(box) return constraints.vertices(terms, box) end
  )
  local shifted, best, least, miss = class.copy(probes), nil, math.huge, math.huge
  for _ = 1, shifts or SHIFTS do
    local form, before = run(problem, shifted, LAST_STAGE, { method = "fixed", start = terms }), miss
    local pwl = value.make(form)
    miss = constraints.miss(pwl, probes) / math.max(problem.size, 1e-300)
    local merit = error_of(problem, form) * (1 + math.sqrt(miss / DOUBLING))
    if merit < least or miss <= MET or not best then
      best, least = form, merit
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

--- A search often ends on a brink, where a region that would break a slope's bound has just shrunk to nothing, and
--- snapping may open that region again. So while the error is well above the search's, this tilts one boundary after
--- another, about its crossing of the line x2 = 0.
---@param problem ld.PwlProblem
---@param terms { alpha: number[], beta: number }[]
---@param snapped fun(terms: table[]): table[]
---@param tilt number
---@param expected number the search's error
---@return { alpha: number[], beta: number }[]
local function off_the_brink(problem, terms, snapped, tilt, expected)
  local least, box = error_of(problem, (settle(problem, terms, 1))), problem.set.box
  for move = 2, 2 * #terms + 1 do
    if least <= BRINK * expected then break end
    local tried = class.copy(terms)
    local term = tried[move // 2]
    local low, high = geometry.span(term, box)
    term.alpha[2] = term.alpha[2] + (-1) ^ move * tilt * (high - low) / (box[2][2] - box[2][1])
    tried = snapped(tried)
    local sse = error_of(problem, (settle(problem, tried, 1)))
    if BRINK * sse < least then
      terms, least = tried, sse
    end
  end
  return terms
end

--- The best model that comes of making a fit's near coincidences exact, and its merit.
---@param problem ld.PwlProblem
---@param found ld.PwlCoefficients
---@return ld.PwlCoefficients
---@return number
local function pinned(problem, found)
  local set, best, least, last_pins = problem.set, nil, math.huge, -1
  local corners = add_points({}, set, function(box) return constraints.grid(box, 1) end)
  local expected = error_of(problem, found)
  for _, reach in ipairs(REACHES) do
    local function snapped(terms)
      return snap.boundaries(terms, corners, { domain = set.box, meet = set.fet, reach = reach })
    end
    local terms, pins = snapped(found.terms)
    if pins > last_pins then
      if set.slopes and #set.box == 2 then
        terms = off_the_brink(problem, terms, snapped, 1e-4 + 2 * reach, expected)
      end
      local form, merit = settle(problem, terms)
      if merit < least or not best then
        best, least = form, merit
      end
    end
    last_pins = pins
  end
  return best, least
end

--- A search may slip a bump between two probes. The probes that this adds stop the next search from doing so.
--- A narrower margin may uncover a region that spoils the fit; the stage is then tried from pinned boundaries too.
---@param problem ld.PwlProblem
---@param request ld.PwlRequest
---@return ld.PwlCoefficients
local function search(problem, request)
  local set, best, least = problem.set, nil, math.huge
  local probes = add_points(
    geometry.append({}, set.through),
    set,
    function(box) return constraints.grid(box, PROBES) end
  )
  local function enter(found)
    local form, merit = pinned(problem, found)
    if merit < least or not best then
      best, least = form, merit
    end
    return form
  end
  local effort = request.effort * (#set.box == 1 and 1 or 0.4)
  for round, first in ipairs(SEARCHES) do
    local step = { method = "global", boundaries = request.boundaries, effort = effort, seed = round }
    step.start = best and best.terms or request.start
    local found = run(problem, probes, STAGES[first], step)
    for number = first + 1, #STAGES + 1 do
      add_probes(problem, probes, found)
      local before, stage = found, STAGES[math.min(number, #STAGES)]
      found = run(problem, probes, stage, { method = "nearby", start = before.terms })
      local sse = set.fet and error_of(problem, found)
      if sse and sse > SPOILT * error_of(problem, before) then
        local other = run(problem, probes, stage, { method = "nearby", start = enter(before).terms })
        if error_of(problem, other) < sse then found = other end
      end
    end
    add_probes(problem, probes, found)
    enter(found)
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
  for o, row in ipairs(set.slopes and constraints.wrong_slopes(set, value.make(form)) or {}) do
    for i, wrong in ipairs(row) do
      local lift = wrong * (set.box[i][2] - set.box[i][1]) < SLIGHT * problem.size and wrong * set.slopes[i] or 0
      form.B[o][i], form.a[o] = form.B[o][i] + lift, form.a[o] - lift * set.box[i][1]
    end
  end
  return form
end

---@param problem ld.PwlProblem
---@param request ld.PwlRequest "global" or "fixed"
---@return ld.PwlCoefficients
function constrained.solve(problem, request)
  local has_values = #problem.set.through + #problem.set.zeros > 0
  if not has_values then return tidy(problem, run(problem, {}, LAST_STAGE, request)) end
  return tidy(problem, request.method == "fixed" and settle(problem, request.start) or search(problem, request))
end

return constrained
