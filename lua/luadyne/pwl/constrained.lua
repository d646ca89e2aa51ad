-- A fit under constraints. C bounds the slopes and the curvature. Required values join the data as probes: points
-- whose weight grows in stages, and whose targets are then shifted until they are met (the method of multipliers).
local array = require "luadyne.array"
local class = require "luadyne.class"
local constraints = require "luadyne.pwl.constraints"
local geometry = require "luadyne.pwl.geometry"
local solver = require "luadyne.pwl.solver"
local value = require "luadyne.pwl.value"

local constrained = {}

-- The probes' weight against that of all the data, and the share of the search that is made with it. Light probes
-- leave the error smooth enough to search. While they are light, boundaries that will meet at zero drain voltage only
-- nearly do, so the slopes of the slivers between them are spared, within a margin of that edge.
local STAGES = {
  { weight = 3, effort = 0.5, margin = 0.02 },
  { weight = 300, effort = 0.25, margin = 1e-3 },
  { weight = 3e4, margin = 1e-5 },
}
local PROBES, SHIFTS = 40, 12
local CLEARANCE = 1e-7 -- the probes overlap the off region by this share, so that boundaries end up just outside it
local MET = 1e-13 -- of the largest output

---@class ld.PwlProblem
---@field data ld.FitData
---@field set ld.PwlConstraints
---@field common table see solver.run
---@field size number the largest output

---@param set ld.PwlConstraints
---@param outputs integer
---@param point number[]
---@return { point: number[], shift: number[] }
local function probe(set, outputs, point)
  local full = geometry.append({}, point)
  for k = #point + 1, #set.box + outputs do
    full[k] = 0.0
  end
  return { point = full, shift = array.filled(outputs, 0) }
end

---@param set ld.PwlConstraints
---@param box number[][]
---@return number[][]
local function probed_box(set, box)
  local wider = class.copy(box)
  for i, interval in ipairs(box == set.off and wider or {}) do
    local clearance = CLEARANCE * (set.box[i][2] - set.box[i][1])
    if interval[1] > set.box[i][1] then interval[1] = interval[1] - clearance end
    if interval[2] < set.box[i][2] then interval[2] = interval[2] + clearance end
  end
  return wider
end

---@param problem ld.PwlProblem
---@return table[]
local function first_probes(problem)
  local set, points, probes = problem.set, geometry.append({}, problem.set.through), {}
  for _, box in ipairs(set.zeros) do
    geometry.append(points, constraints.grid(probed_box(set, box), PROBES))
  end
  for k, point in ipairs(points) do
    probes[k] = probe(set, #problem.data.y, point)
  end
  return probes
end

--- A column with more values after it.
---@param column ld.Array
---@param probes table[]
---@param value_of fun(probe: table): number
---@return ld.Array
local function extended(column, probes, value_of)
  local list = column:list()
  for k, own in ipairs(probes) do
    list[#column + k] = value_of(own)
  end
  return array.new(list)
end

---@param problem ld.PwlProblem
---@param probes table[]
---@param stage table
---@param request ld.PwlRequest
---@return ld.PwlCoefficients
local function run(problem, probes, stage, request)
  local data, set, x, y, weights = problem.data, problem.set, {}, {}, {}
  for i, column in ipairs(data.x) do
    x[i] = extended(column, probes, function(own) return own.point[i] end)
  end
  for o, column in ipairs(data.y) do
    local weight = stage.weight * data.weights[o]:sum() / math.min(#probes, PROBES)
    y[o] = extended(column, probes, function(own) return own.point[#x + o] + own.shift[o] end)
    weights[o] = extended(data.weights[o], probes, function() return weight end)
  end
  local common, box = class.copy(problem.common), class.copy(set.box)
  if set.fet then
    local drain, margin = box[2], stage.margin * (box[2][2] - box[2][1])
    box[2] = { drain[1] == 0 and margin or drain[1], drain[2] == 0 and -margin or drain[2] }
  end
  common.slopes, common.bend, common.box = set.slopes, set.bend, geometry.flat(box)
  return (solver.run(solver.prepare(x, y, weights, (set.slopes or set.bend) ~= nil), request, common))
end

--- Adds a probe wherever the model strays further between the probes than at them. Gives the largest miss.
---@param problem ld.PwlProblem
---@param probes table[]
---@param form ld.PwlCoefficients
---@return number
local function add_probes(problem, probes, form)
  local pwl, set, probed = value.make(form), problem.set, MET * problem.size / 2
  for _, own in ipairs(probes) do
    probed = math.max(probed, constraints.miss(pwl, own.point))
  end
  local largest = probed
  for _, box in ipairs(set.zeros) do
    for _, point in ipairs(constraints.vertices(form.terms, probed_box(set, box))) do
      local miss = constraints.miss(pwl, point)
      if miss > 2 * probed then table.insert(probes, probe(set, #form.a, point)) end
      largest = math.max(largest, miss)
    end
  end
  return largest
end

---@param probes table[]
---@param pwl ld.Pwl
local function shift_targets(probes, pwl)
  for _, own in ipairs(probes) do
    for o, y in ipairs { pwl(table.unpack(own.point, 1, pwl.inputs)) } do
      own.shift[o] = own.shift[o] + own.point[pwl.inputs + o] - y
    end
  end
end

---@param problem ld.PwlProblem
---@param request ld.PwlRequest
---@return ld.PwlCoefficients
local function meet_values(problem, request)
  local probes, form = first_probes(problem), { terms = request.start }
  local moving = request.method == "fixed" and "fixed" or "nearby"
  for _, stage in ipairs(STAGES) do
    local step = { method = moving, start = form.terms }
    if request.method == "global" and stage.effort then
      step.method, step.boundaries, step.effort = "global", request.boundaries, request.effort * stage.effort
    end
    form = run(problem, probes, stage, step)
    add_probes(problem, probes, form)
  end
  local best, least = form, math.huge
  for _ = 1, SHIFTS do
    local miss = add_probes(problem, probes, form)
    if miss < least then
      best, least = form, miss
    end
    if miss <= MET * problem.size then break end
    shift_targets(probes, value.make(form))
    form = run(problem, probes, STAGES[#STAGES], { method = moving, start = form.terms })
  end
  return best
end

--- Removes what rounding has left of a violation.
---@param problem ld.PwlProblem
---@param form ld.PwlCoefficients
local function tidy(problem, form)
  local set = problem.set
  for _, term in ipairs(set.bend and form.terms or {}) do
    for o, c in ipairs(term.c) do
      term.c[o] = c * set.bend > 0 and c or 0.0
    end
  end
  if set.off and constraints.miss(value.make(form), geometry.centre(set.off)) < 1e-6 * problem.size then
    geometry.switch_off(form, geometry.centre(set.off))
  elseif set.slopes then
    for o, row in ipairs(constraints.wrong_slopes(set, value.make(form))) do
      for i, wrong in ipairs(row) do
        local lift = wrong * (set.box[i][2] - set.box[i][1]) < 1e-6 * problem.size and wrong * set.slopes[i] or 0
        form.B[o][i], form.a[o] = form.B[o][i] + lift, form.a[o] - lift * set.box[i][1]
      end
    end
  end
end

---@param problem ld.PwlProblem
---@param request ld.PwlRequest
---@return ld.PwlCoefficients
function constrained.solve(problem, request)
  local has_values = #problem.set.through + #problem.set.zeros > 0
  local form = has_values and meet_values(problem, request) or run(problem, {}, STAGES[1], request)
  tidy(problem, form)
  return form
end

return constrained
