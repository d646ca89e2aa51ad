-- The covariance of a fitted model's parameters, by Gauss and Newton's linearisation: σ² (Jᵀ W J)⁻¹.
local array = require "luadyne.data.array"
local dense = require "luadyne.model.dense"
local geometry = require "luadyne.model.pwl.geometry"
local gradient = require "luadyne.model.pwl.gradient"
local m = require "luadyne.data.math"
local value = require "luadyne.model.pwl.value"
local violation = require "luadyne.model.pwl.violation"

local covariance = {}

local MOST_PARAMETERS, CHUNK = 2500, 4096
local FIRM = 1e8 -- the weight of a required value or slope, over that of the data
local LEAST_RIDGE, RIDGE_GROWTH = 1e-14, 100 -- a share of the diagonal, raised until the matrix can be factored
local ZERO_POINTS = 100
local STEP = 1e3 -- how far a jump's size may be off before the data, in units of the largest output

---@class ld.PwlLinearised
---@field parameters ld.PwlParameters
---@field modes ld.Dense times its transpose, their covariance
---@field unit number of the outputs, in both

---@param job ld.PwlJob
---@return number
local function unit_of(job) return job.size > 0 and job.size or 1 end

--- A model's terms with each jump's two as one, which has no c. A jump's size moves the model just as that
--- term's shift would.
---@param best ld.PwlAttempt
---@return ld.PwlTerm[]
local function terms_of(best)
  local terms, next_jump, skip = {}, 1, false
  for _, term in ipairs(best.form.terms) do
    local jump = best.jumps and best.jumps[next_jump]
    if skip then
      skip = false
    elseif jump and term.beta > jump.at - jump.gap / 2 then
      table.insert(terms, { alpha = { 1 }, beta = jump.at })
      next_jump = next_jump + 1
      skip = true
    else
      table.insert(terms, term)
    end
  end
  return terms
end

---@param job ld.PwlJob
---@param best ld.PwlAttempt
---@param fixed boolean
---@return ld.PwlParameters
local function parameters_of(job, best, fixed)
  local data = job.data
  local own, weights =
    { centre = {}, width = {}, outputs = #data.y, hinges = {} }, data.weights[1] / data.weights[1]:max()
  local box = job.set and job.set.box or data.range
  for i, interval in ipairs(box) do
    own.centre[i] = (weights * data.x[i]):sum() / weights:sum()
    own.width[i] = interval[2] > interval[1] and interval[2] - interval[1] or 1
  end
  for k, term in ipairs(terms_of(best)) do
    local reach = m.abs(array.new(term.alpha)) * own.width
    local scale = (geometry.distance(term, own.centre) > 0 and -1 or 1) / reach:sum()
    local hinge = { alpha = (array.new(term.alpha) * scale):list(), beta = term.beta * scale, motions = {} }
    hinge.c = term.c and (array.new(term.c) * 2 * reach:sum() / unit_of(job)):list() or { STEP }
    local pivot = dense.above(reach, reach:max() * (1 - 1e-12))[1]
    for input = 0, fixed and -1 or job.common.lattice and 0 or #box do
      if input ~= pivot then table.insert(hinge.motions, input) end
    end
    own.hinges[k] = hinge
  end
  return own
end

--- Two points inside each segment of a model of one input.
---@param pwl ld.Pwl
---@param width number
---@return ld.Array from
---@return ld.Array to
local function within_segments(pwl, width)
  local corners, from, to = pwl:breakpoints(), {}, {}
  for k = 0, #corners do
    local low = corners[k] or (corners[1] or pwl.range[1][2]) - width
    local high = corners[k + 1] or low + width
    from[k + 1] = low + (high - low) / 4
    to[k + 1] = high - (high - low) / 4
  end
  return array.new(from), array.new(to)
end

--- The derivatives of each segment's slope.
---@param own ld.PwlParameters
---@param pwl ld.Pwl
---@param output integer
---@return ld.Dense
local function slope_rows(own, pwl, output)
  local from, to = within_segments(pwl, own.width[1])
  local rise = gradient.at(own, { to }, output).entries - gradient.at(own, { from }, output).entries
  return dense.pairings(dense.new(#to, rise), dense.new(#to, 1 + 0 * to), 1 / m.max(to - from, 1e-300), true)
end

--- For each segment of a model, the jump whose ramp it is, or false.
---@param pwl ld.Pwl
---@param found? ld.PwlJump[]
---@return (ld.PwlJump|false)[]
local function ramps_of(pwl, found)
  local corners, ramps = pwl:breakpoints(), {}
  for k = 1, #corners + 1 do
    ramps[k] = false
    for _, jump in ipairs(found or {}) do
      if (corners[k - 1] or math.huge) < jump.at and jump.at < (corners[k] or -math.huge) then ramps[k] = jump end
    end
  end
  return ramps
end

--- The normal matrix of what the constraints fix, at a weight of 1.
---@param job ld.PwlJob
---@param own ld.PwlParameters
---@param pwl ld.Pwl
---@param output integer
---@param found? ld.PwlJump[]
---@return ld.Dense?
local function required(job, own, pwl, output, found)
  local points, columns, normal = geometry.append({}, job.set.through), {}, nil
  for _, box in ipairs(job.set.zeros) do
    geometry.append(points, violation.grid(box, ZERO_POINTS))
  end
  for i = 1, #points > 0 and pwl.inputs or 0 do
    columns[i] = array.filled(#points, 0):map(function(_, p) return points[p][i] end)
  end
  if #points > 0 then normal = dense.gram(gradient.at(own, columns, output), array.filled(#points, 1 / #points)) end
  if not job.set.segments then return normal end
  local weights, segments = array.filled(pwl.boundaries + 1, 0), {}
  for k, slope_is_ramp in ipairs(ramps_of(pwl, found)) do
    if not slope_is_ramp then table.insert(segments, k) end
  end
  for _, segment in ipairs(job.set.segments) do
    local k = segments[segment.number > 0 and segment.number or #segments + 1 + segment.number]
    if k and segment.low == segment.high then weights[k] = own.width[1] ^ 2 end
  end
  return dense.sum(normal, dense.gram(slope_rows(own, pwl, output), weights))
end

---@param job ld.PwlJob
---@param best ld.PwlAttempt
---@param own ld.PwlParameters
---@return ld.PwlLinearised
local function linearised(job, best, own)
  local data, pwl, normal = job.data, value.make(best.form, { range = job.data.range }), nil
  local each, all = gradient.counts(own)
  local unit = unit_of(job)
  for o, fitted in ipairs { pwl(table.unpack(data.x)) } do
    local weights = data.weights[o] / data.weights[o]:max()
    local freedom = data.used[o] - each - (all - each * own.outputs) / own.outputs
    local misses = freedom >= 1 and fitted - data.y[o] or data.y[o] - data.y[o]:mean() -- nothing else bounds the noise
    local variance = (weights * (misses / unit) ^ 2):sum() / math.max(freedom, 1) + 1e-30 * weights:mean()
    for first = 1, data.count, CHUNK do
      local last, x = math.min(first + CHUNK - 1, data.count), {}
      for i, column in ipairs(data.x) do
        x[i] = column:slice(first, last)
      end
      normal = dense.sum(normal, dense.gram(gradient.at(own, x, o), weights:slice(first, last) / variance))
    end
    local firm = job.set and required(job, own, pwl, o, best.jumps)
    if firm then normal = dense.sum(normal, dense.new(all, firm.entries * FIRM * weights:sum() / variance)) end
  end
  local ridge = LEAST_RIDGE
  while true do
    local entries = array.new(normal.entries)
    for k = 1, all do -- a boundary is known at least to lie in the range
      local at = (k - 1) * all + k
      entries[at] = entries[at] * (1 + ridge) + (k > each * own.outputs and 1 or 1e-12)
    end
    local modes = dense.inverse_root(dense.new(all, entries))
    if modes then return { parameters = own, modes = modes, unit = unit } end
    ridge = ridge * RIDGE_GROWTH
  end
end

--- A function that works out a fit's covariance once; nil if it has too many parameters.
---@param job ld.PwlJob
---@param best ld.PwlAttempt
---@param fixed boolean whether the boundaries were given
---@return (fun(): ld.PwlLinearised)?
function covariance.of(job, best, fixed)
  local own, found = parameters_of(job, best, fixed), nil
  if select(2, gradient.counts(own)) > MOST_PARAMETERS then return nil end
  return function()
    found = found or linearised(job, best, own)
    return found
  end
end

--- Those of the breakpoints and slopes of a model of one input. A jump may be anywhere in its gap.
---@param linear ld.PwlLinearised
---@param pwl ld.Pwl
---@param found? ld.PwlJump[]
---@return { breakpoints: ld.Array, slopes: ld.Array|ld.Array[] }
function covariance.standard_errors(linear, pwl, found)
  local own, ramps, slopes = linear.parameters, ramps_of(pwl, found), {}
  local deviations, breakpoints = m.sqrt(dense.row_squares(linear.modes)), array.filled(pwl.boundaries, 0)
  local shift = gradient.counts(own) * own.outputs
  for k = 1, pwl.boundaries do
    local jump = ramps[k] or ramps[k + 1]
    if not ramps[k] then shift = shift + 1 end
    breakpoints[k] = jump and jump.gap / math.sqrt(12) or (deviations[shift] or 0) * own.width[1]
  end
  for o = 1, own.outputs do
    local rows = dense.times(slope_rows(own, pwl, o), linear.modes)
    slopes[o] = (linear.unit * m.sqrt(dense.row_squares(rows))):map(function(size, k) return ramps[k] and 0 or size end)
  end
  return { breakpoints = breakpoints, slopes = own.outputs == 1 and slopes[1] or slopes }
end

return covariance
