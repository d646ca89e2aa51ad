-- Finds the elements from the measured admittances: first a power series in jω at each bias, then a surface over the
-- biases for each of its coefficients.
--
-- What is made small is the relative error of the S-parameters, linearised. At each bias that least-squares problem is
-- a triangle R h = z. Back-substitution runs through the surfaces: each is fitted with the weights R[k][k], and its
-- smoothed values go into the rows above, so the lower orders make up for what the higher ones miss.
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local core = require "luadyne.core.network"
local elements = require "luadyne.device.extract.elements"
local m = require "luadyne.data.math"
local matrix = require "luadyne.network.matrix"
local measurement = require "luadyne.device.extract.measurement"
local surface = require "luadyne.device.extract.surface"

local identify = {}

local REWEIGHTINGS = 4
local DECISIVE = 10 -- the deviance that a series in one voltage must save
local DC_NOISE = 1e-3 -- a DC current is taken to be this good, unless smoothing it more predicts better
local RESOLUTION = 1e-7 -- relative errors below this are not worth a higher degree

--- For each branch, the derivative of the measured S by its admittance.
---@param data ld.Measurement
---@param y ld.Matrices
---@return ld.Matrices[]
local function sensitivities(data, y)
  local step, slopes = 1e-7 / data.z0[1], {}
  for k, branch in ipairs(elements.BRANCHES) do
    local moved = measurement.scattering(data, matrix.add(y, 1, elements.matrix_of({ [branch] = step }, y.hz)))
    slopes[k] = matrix.build(2, y.hz, function(_, _, entry) return (moved[entry] - data.s[entry]) / step end)
  end
  return slopes
end

--- The rows of [R z] for the errors `scales` × `slopes` × (model − measured). Frequencies are in units of the highest.
---@param problem table
---@param slopes ld.Matrices[]
---@param scales (number|ld.Array)[]
---@return ld.Array[][] rows with the size of each bias's `residual` as a field
local function triangle(problem, slopes, scales)
  local data, directions, target, rows = problem.data, {}, { 0, 0, 0, 0 }, {}
  for k, slope in ipairs(slopes) do
    local direction = matrix.build(2, slope.hz, function(_, _, entry) return slope[entry] * scales[entry] end)
    matrix.parts(direction, directions)
    for entry = 1, 4 do
      target[entry] = target[entry] + direction[entry] * problem.branches[k]
    end
  end
  local entries = core.reduce {
    biases = data.count,
    order = problem.order,
    u = data.hz / data.hz[#data.hz],
    directions = directions,
    target = matrix.parts(target, {}),
  }
  local width = #problem.elements + 1
  for k = 1, width - 1 do
    rows[k] = table.move(entries, (k - 1) * width + 1, k * width, 1, {})
  end
  rows.residual = entries[#entries]
  return rows
end

--- Solves the triangles. `smooth` is given each element's values and their scales, and gives those to go on with.
---@param problem table
---@param rows ld.Array[][]
---@param smooth fun(element: table, values: ld.Array, scale: ld.Array): ld.Array
---@return table<string, ld.Array> values in SI units
local function substitute(problem, rows, smooth)
  local solution, values, top = {}, {}, 2 * math.pi * problem.data.hz[#problem.data.hz]
  for k = #rows, 1, -1 do
    local element, rest = problem.elements[k], rows[k][#rows + 1]
    for later = k + 1, #rows do
      rest = rest - rows[k][later] * solution[later]
    end
    local unit = top ^ element.order
    values[element.name] = smooth(element, rest / rows[k][k] / unit, m.abs(rows[k][k]) * unit)
    solution[k] = values[element.name] * unit
  end
  return values
end

--- Starts from plain least squares on the admittances. Reweighting then turns the sum of squares into the sum of the
--- sizes of the relative errors, and favours each S-parameter the more, the less it has gained on that start.
---@param problem table
---@param y ld.Matrices
---@return ld.Array[][]
local function weighted_triangle(problem, y)
  local data, plain, start, favour, scales = problem.data, {}, {}, { 1, 1, 1, 1 }, {}
  for k, branch in ipairs(elements.BRANCHES) do
    plain[k] = elements.matrix_of({ [branch] = 1 }, y.hz)
  end
  local rows, slopes = triangle(problem, plain, { 1, 1, 1, 1 }), sensitivities(data, y)
  for _ = 1, REWEIGHTINGS do
    local values = substitute(problem, rows, function(_, found) return found end)
    local _, relative = measurement.errors(data, elements.admittances(values, data.count, data.hz))
    for k, errors in ipairs(relative) do
      local mean = errors:mean() + 1e-4 -- smaller errors are not worth trading against each other
      start[k] = start[k] or mean
      favour[k] = favour[k] * math.min(mean / start[k], 2) ^ 4
      scales[k] = m.sqrt(favour[k] / m.max(errors, start[k] / 2)) / measurement.size(data, k)
    end
    rows = triangle(problem, slopes, scales)
  end
  return rows
end

--- One surface, at the degree asked for or else as the data choose.
---@param problem table
---@param branch ld.Branch
---@param target ld.SurfaceTarget
---@return ld.Surface
local function fit_element(problem, branch, target)
  local degree, both = problem.degrees[target.name], problem.data.v
  local own = { elements.across(branch, both[1], both[2]) }
  if degree and not degree[2] and not surface.varies(own) then
    check.fail("%s cannot be a series in its own voltage, which does not vary", target.name)
  end
  if degree then return surface.of_degree(degree[2] and both or own, target, degree) end
  local best = surface.smoothed(both, target, problem.data.settings)
  if branch.name ~= "gd" or not surface.varies(own) then return best end
  local single = surface.smoothed(own, target) -- v1 - v2 is not among the axes
  return single.deviance + DECISIVE < best.deviance and single or best
end

--- The DC currents are fitted for their relative error, down to a hundredth of the greatest.
---@param problem table
---@param surfaces table<string, ld.Chebyshev>
local function fit_currents(problem, surfaces)
  for port, name in ipairs { "ig", "id" } do
    local current = problem.data.i[port]
    local greatest = m.abs(current):max()
    if problem.degrees[name] ~= false and greatest > 0 then
      local target =
        { name = name, values = current, scale = 1 / (m.abs(current) + greatest / 100), floor = RESOLUTION }
      target.ceiling = DC_NOISE
      surfaces[name] = fit_element(problem, elements.BRANCHES[2], target).series
    end
  end
end

---@param data ld.Measurement
---@param order integer
---@param degrees table<string, integer[]|false> absent for those to be chosen
---@return table<string, ld.Chebyshev>? surfaces nil if the biases do not vary both voltages
---@return table<string, ld.Array>? left_out each element at each bias, from the other biases
function identify.surfaces(data, order, degrees)
  if not surface.varies(data.v) then return nil end
  local problem = { data = data, order = order, degrees = degrees, elements = elements.up_to(order) }
  local y, surfaces, left_out = measurement.intrinsic(data), {}, {}
  fit_currents(problem, surfaces)
  problem.branches = elements.branches_of(y)
  local rows, size = weighted_triangle(problem, y), 0
  for _, row in ipairs(rows) do
    size = math.max(size, surface.rms(row[#row]))
  end
  -- Smoothing may, over all the elements, add as much error as the power series leaves: the data are no noisier.
  local ceiling = surface.rms(rows.residual) / math.sqrt(#rows)
  substitute(problem, rows, function(element, values, scale)
    if degrees[element.name] == false then return array.filled(#values, 0) end
    local target = { name = element.name, values = values, scale = scale, floor = RESOLUTION * size }
    target.ceiling = ceiling > 0 and math.max(ceiling, target.floor) or nil
    local found = fit_element(problem, element.branch, target)
    surfaces[element.name] = found.series
    left_out[element.name] = found.left_out
    return found.fitted
  end)
  return surfaces, left_out
end

return identify
