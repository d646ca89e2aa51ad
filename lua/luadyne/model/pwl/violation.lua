-- Measures how well a model keeps the constraints of its fit.
local check = require "luadyne.base.check"
local core = require "luadyne.core.pwl_fit"
local geometry = require "luadyne.model.pwl.geometry"
local m = require "luadyne.data.math"
local model = require "luadyne.model"

local violation = {}

local REVERSED = 0.05 -- the share of the transconductance that it may reach with the other sign unremarked

--- An even grid on a box, with about `wanted` points but at least the corners.
---@param box number[][]
---@param wanted integer
---@return number[][]
function violation.grid(box, wanted)
  local free, points = 0, { {} }
  for _, interval in ipairs(box) do
    free = free + (interval[1] < interval[2] and 1 or 0)
  end
  local steps = math.max(1, math.floor(wanted ^ (1 / math.max(free, 1))) - 1)
  for i, interval in ipairs(box) do
    local longer = {}
    for step = 0, interval[1] < interval[2] and steps or 0 do
      for _, point in ipairs(points) do
        table.insert(longer, geometry.moved(point, i, (interval[1] * (steps - step) + interval[2] * step) / steps))
      end
    end
    points = longer
  end
  return points
end

--- The corners of a box, and where boundaries cross its edges: a model that is zero at all these is zero inside too,
--- unless several of its boundaries coincide.
---@param terms ld.PwlTerm[]
---@param box number[][]
---@return number[][]
function violation.vertices(terms, box)
  local corners = violation.grid(box, 1)
  local points = geometry.append({}, corners)
  for _, corner in ipairs(corners) do
    for i, interval in ipairs(box) do
      for _, term in ipairs(corner[i] == interval[1] and terms or {}) do
        local x = corner[i] - geometry.distance(term, corner) / term.alpha[i]
        if x > interval[1] and x < interval[2] then table.insert(points, geometry.moved(corner, i, x)) end
      end
    end
  end
  return points
end

--- How far a model is, at most, from the outputs of some points. They are zero where a point lists none.
---@param pwl ld.Pwl
---@param points number[][]
---@return number
function violation.miss(pwl, points)
  local largest, inputs = 0.0, pwl.inputs
  for _, point in ipairs(points) do
    for o, y in ipairs { pwl(table.unpack(point, 1, inputs)) } do
      largest = math.max(largest, math.abs(y - (point[inputs + o] or 0)))
    end
  end
  return largest
end

--- For each output and input, the steepest slope of the wrong sign in any region, as a size.
---@param set ld.PwlConstraints
---@param pwl ld.Pwl
---@return number[][]
function violation.wrong_slopes(set, pwl)
  local wrong = pwl:jacobian(core.regions(model.kernel(pwl), geometry.flat(set.box)))
  for _, row in ipairs(wrong) do
    for i, slopes in ipairs(row) do
      row[i] = math.max(0.0, (slopes * -set.slopes[i]):max())
    end
  end
  return wrong
end

--- The largest miss of a required value, and the steepest slope of the wrong sign.
---@param set ld.PwlConstraints
---@param pwl ld.Pwl
---@return { value: number, slope: number }
local function measured(set, pwl)
  local points, found = geometry.append({}, set.through), { slope = 0.0 }
  for _, box in ipairs(set.zeros) do
    geometry.append(points, violation.vertices(pwl:coefficients().terms, box))
    geometry.append(points, violation.grid(box, 200))
  end
  found.value = violation.miss(pwl, points)
  if set.slopes then found.slope = math.max(table.unpack(geometry.flat(violation.wrong_slopes(set, pwl)))) end
  return found
end

--- Warns if a FET's model has a strong transconductance of each sign at one sign of the drain voltage.
---@param job ld.PwlJob
---@param pwl ld.Pwl
local function warn_of_transconductance(job, pwl)
  local x = job.data.x
  local gm = pwl:jacobian(table.unpack(x))[1][1] * m.sign(x[2])
  if math.min(gm:max(), -gm:min()) <= REVERSED * math.max(gm:max(), -gm:min()) then return end
  local text = "the transconductance runs from %.3g to %.3g; if the device's keeps one sign, give monotone"
  check.warn(job.warnings, text, gm:min(), gm:max())
end

--- How well the constraints hold. With one input they must.
---@param job ld.PwlJob
---@param pwl ld.Pwl
---@return { value: number, slope: number }
function violation.checked(job, pwl)
  local set, found = job.set, measured(job.set, pwl)
  if found.value > (pwl.inputs == 1 and 1e-9 or 1e-5) * job.size then
    local text = "the constraints are missed by %.3g: they contradict each other, or need more boundaries"
    if pwl.inputs == 1 then check.fail(text, found.value) end
    check.warn(job.warnings, text, found.value)
  end
  local narrowest = math.huge
  for i, interval in ipairs(found.slope > 0 and set.box or {}) do
    if set.slopes[i] ~= 0 then narrowest = math.min(narrowest, interval[2] - interval[1]) end
  end
  if found.slope > 1e-6 * job.size / narrowest then
    check.warn(job.warnings, "a small region keeps a slope of the wrong sign, of size %.3g", found.slope)
  end
  if set.fet and set.slopes[1] == 0 then warn_of_transconductance(job, pwl) end
  return found
end

return violation
