-- The DC analyses: the operating point, curves, and all the operating points.
local System = require "luadyne.circuit.system"
local array = require "luadyne.array"
local arrays = require "luadyne.core.array"
local check = require "luadyne.check"
local class = require "luadyne.class"
local complex = require "luadyne.complex"
local core = require "luadyne.core.dc"
local devices = require "luadyne.device.value"
local kernels = require "luadyne.core.model"
local solution = require "luadyne.circuit.solution"
local template = require "luadyne.circuit.template"
local units = require "luadyne.units"

local dc = {}

--- A system with its sources' DC values.
---@class ld.DcProblem
---@field system ld.System
---@field levels table<integer, number> each source's value, by position
---@field varying number[]
---@field drive number[]

---@param system ld.System
---@param signals table<integer, ld.ParsedSignal>
---@param tones_on? boolean
---@return ld.DcProblem
function dc.problem(system, signals, tones_on)
  system:check_loops()
  local problem, values = { system = system, levels = {}, varying = {}, drive = {} }, system:varying_values { 0 }
  for k = 1, #values // 2 do
    problem.varying[k] = values[2 * k - 1]
  end
  for k, position in ipairs(system.sources) do
    problem.levels[position] = not tones_on and signals[position].static or signals[position].dc
    problem.drive[k] = system:gain(position) * problem.levels[position]
  end
  return problem
end

---@param problem ld.DcProblem
---@param unknown fun(k: integer): number|ld.Array
---@return ld.Solution
local function solution_of(problem, unknown)
  local found = { system = problem.system, problem = problem, unknown = unknown }
  function found.signal(position) return problem.levels[position] end
  function found.filter(value, gain) return value * complex.parts(gain(0)) end
  function found.flows(position)
    local law = problem.system.elements[position].template.device.law
    return { kernels.evaluate(law.kernel, table.unpack(solution.inputs(found, position))) }
  end
  return found
end

--- The operating point's unknowns, after a zero for ground.
---@param problem ld.DcProblem
---@param warnings? string[]
---@param guess? ld.Array
---@return ld.Array
function dc.solve(problem, warnings, guess)
  local x, detail = core.solve(problem.system.kernel, problem.varying, problem.drive, guess)
  if not x then problem.system:fail(detail, "the DC analysis") end
  if detail > 0 and warnings then
    check.warn(
      warnings,
      "the circuit does not determine %s: this operating point is one of many",
      problem.system:describe(detail)
    )
  end
  return x
end

--- The system for signals about an operating point. It differs only if a device is made anew for each bias.
---@param problem ld.DcProblem
---@param x ld.Array
---@return ld.System
function dc.biased_system(problem, x)
  local system, list = problem.system, nil
  local found = solution.at_bias(system, x)
  for _, group in ipairs(system.groups) do
    for _, position in ipairs(group.template.device.extras.around and group.members or {}) do
      local old = system.elements[position]
      local made = template.of_device(devices.around(group.template.device, solution.inputs(found, position)))
      list = list or table.move(system.elements, 1, #system.elements, 1, {})
      list[position] = { name = old.name, template = made, nodes = old.nodes, scale = old.scale }
    end
  end
  return list and System.new(list, system) or system
end

---@class ld.OperatingPoint
---@field nodes string[]
---@field warnings string[]
local OperatingPoint = solution.define "operating point"

---@param problem ld.DcProblem
---@param x ld.Array
---@param offset integer where in x the solution begins
---@return ld.Solution
local function point_solution(problem, x, offset)
  return solution_of(problem, function(k) return x[offset + k + 1] end)
end

function OperatingPoint.__tostring(self)
  return "operating point" .. solution.summary(self, function(volts) return units.format(volts, "V") end)
end

--- The unknowns that a guess gives.
---@param system ld.System
---@param start any
---@return ld.Array?
function dc.guess(system, start)
  if start == nil then return nil end
  local x = array.filled(system.size + 1, 0)
  if getmetatable(start) == OperatingPoint then
    local earlier = solution.of(start)
    local same = system:has_unknowns_of(earlier.system)
    for k = 1, same and system.size or #system.nodes do
      x[k + 1] = earlier.unknown(same and k or earlier.system.numbers[system.key(system.nodes[k])] or 0)
    end
    return x
  end
  for node, volts in pairs(check.is(start, "table", "start, if not an operating point,")) do
    x[system:node(node) + 1] = check.number(volts, "a node's starting voltage")
  end
  x[1] = 0
  return x
end

---@param problem ld.DcProblem
---@param start any
---@return ld.OperatingPoint
function dc.operating_point(problem, start)
  local warnings = {}
  local found = point_solution(problem, dc.solve(problem, warnings, dc.guess(problem.system, start)), 0)
  solution.check_ranges(found, warnings)
  return class.new(OperatingPoint, found, { nodes = problem.system.nodes, warnings = warnings })
end

---@param system ld.System
---@return string? name of a device that is not piecewise linear
local function smooth_device(system)
  for _, group in ipairs(system.groups) do
    if not group.template.device.law:pieces() then return system.elements[group.members[1]].name end
  end
end

---@param problem ld.DcProblem
---@return ld.OperatingPoint[]
function dc.all_operating_points(problem)
  local system, all = problem.system, { warnings = {} }
  local smooth = smooth_device(system)
  if smooth then
    check.fail(
      "operating_points needs piecewise-linear devices, and %s is not one, or has slopes "
        .. "over 1e13 apart; fit it with ld.pwl.fit",
      smooth
    )
  end
  local x, detail = core.all(system.kernel, problem.varying, problem.drive)
  if not x then system:fail(detail, "the search for operating points") end
  all.continuum = detail
  if detail then check.warn(all.warnings, "some solutions form a continuum; only the isolated ones are listed") end
  local offsets = {}
  for offset = 0, #x - 1, system.size + 1 do
    offsets[#offsets + 1] = offset
  end
  table.sort(offsets, function(a, b)
    for k = 2, system.size + 1 do -- rounding must not decide the order
      local first, second = x[a + k] * 1e9 + 0.5, x[b + k] * 1e9 + 0.5
      if first // 1 ~= second // 1 then return first < second end
    end
    return a < b
  end)
  for k, offset in ipairs(offsets) do
    local found, own = point_solution(problem, x, offset), {}
    if #all.warnings < 5 then solution.check_ranges(found, own) end
    table.move(own, 1, #own, #all.warnings + 1, all.warnings)
    all[k] = class.new(OperatingPoint, found, { nodes = system.nodes, warnings = own })
  end
  return all
end

---@class ld.Curve
---@field input ld.Array
---@field source string
---@field unit string of the input
---@field exact boolean whether the curve is exactly the straight lines between its points
---@field nodes string[]
---@field warnings string[]
local Curve = solution.define "curve"

---@param problem ld.DcProblem
---@param source string
---@param points ld.Array each has its input in ground's place
---@param exact boolean
---@param warnings string[]
---@return ld.Curve
local function new_curve(problem, source, points, exact, warnings)
  local system = problem.system
  local width, position = system.size + 1, system:source(source)
  local input = arrays.every(points, 1, width)
  local zero = array.filled(#input, 0)
  local found = solution_of(problem, function(k) return k == 0 and zero or arrays.every(points, k + 1, width) end)
  function found.signal(at) return at == position and input or problem.levels[at] end
  found.points = points
  solution.check_ranges(found, warnings)
  local element = system.elements[position]
  local unit = element.template.kind == "isource" and "A" or "V"
  return class.new(
    Curve,
    found,
    { input = input, source = element.name, unit = unit, exact = exact, nodes = system.nodes, warnings = warnings }
  )
end

---@param problem ld.DcProblem
---@param source string
---@param from number
---@param to number
---@param options ld.TraceOptions
---@return ld.Curve
function dc.trace(problem, source, from, to, options)
  local system = problem.system
  local position, number = system:source(source)
  local points, detail, reached = core.trace(
    system.kernel,
    problem.varying,
    problem.drive,
    number,
    system:gain(position),
    from,
    to,
    options.tolerance,
    options.step
  )
  if reached and detail.cause == "no convergence" then
    check.fail(
      "the curve does not reach %s = %g: it ends, turns back or runs off to infinity near %g",
      source,
      to,
      reached
    )
  end
  if not points then
    system:fail(detail, reached and ("the curve beyond %s = %g"):format(source, reached) or "the DC analysis")
  end
  local warnings = {}
  if detail > 0 then check.warn(warnings, "the curve jumps at %d place(s), where a law is not continuous", detail) end
  return new_curve(problem, source, points, not smooth_device(system), warnings)
end

--- The stretches of a curve along which its input only rises or only falls, as pairs of positions.
---@param input ld.Array
---@return integer[][]
local function monotone_stretches(input)
  local stretches, heading = { { 1, 1 } }, 0
  for k = 2, #input do
    local change = input[k] - input[k - 1]
    if change * heading < 0 then stretches[#stretches + 1] = { k - 1, k } end
    stretches[#stretches][2], heading = k, change ~= 0 and change or heading
  end
  return stretches
end

--- Where a stretch meets an input: a position, and the share of the way to the next.
---@param input ld.Array
---@param stretch integer[]
---@param wanted number
---@return integer?
---@return number?
local function crossing(input, stretch, wanted)
  local low, high = stretch[1], stretch[2]
  if (input[low] - wanted) * (input[high] - wanted) > 0 or (low > 1 and input[low] == wanted) then return nil end
  local heading = input[high] - input[low]
  while high - low > 1 do
    local middle = (low + high) // 2
    if (input[middle] - wanted) * heading < 0 then
      low = middle
    else
      high = middle
    end
  end
  return low, input[high] == input[low] and 0 or (wanted - input[low]) / (input[high] - input[low])
end

--- `curve:sample(inputs)`
---
--- The curve at given inputs, each point solved in full. Where the curve folds, an input appears once for each time
--- that the curve meets it.
---@param inputs number|ld.Column
---@return ld.Curve
function Curve.methods:sample(inputs)
  local found = class.state(self, Curve)
  local system, input, guesses = found.system, self.input, {}
  local width, stretches = system.size + 1, monotone_stretches(input)
  inputs = check.numbers(inputs, "the inputs")
  if #inputs == 0 then check.fail "there are no inputs to sample at" end
  for _, wanted in ipairs(inputs) do
    local before = #guesses
    for _, stretch in ipairs(stretches) do
      local low, share = crossing(input, stretch, wanted)
      local at, following = #guesses, low and math.min(low, #input - 1) * width
      for k = 1, low and width or 0 do
        guesses[at + k] = k == 1 and wanted
          or (1 - share) * found.points[(low - 1) * width + k] + share * found.points[following + k]
      end
    end
    if #guesses == before then
      check.fail("%g is outside the curve, which spans %g to %g", wanted, input:min(), input:max())
    end
  end
  local points, failure = array.new(guesses), nil
  if not self.exact then
    local position, number = system:source(self.source)
    points, failure =
      core.refine(system.kernel, found.problem.varying, found.problem.drive, number, system:gain(position), points)
  end
  return new_curve(found.problem, self.source, points or system:fail(failure, "sampling the curve"), false, {})
end

function Curve.__len(self) return #self.input end

function Curve.__tostring(self)
  local input = self.input
  local first = ("%s of %d points, for %s from %g to %g %s"):format(
    self.exact and "exact curve" or "curve",
    #input,
    self.source,
    input[1],
    input[#input],
    self.unit
  )
  return first .. solution.summary(self, function(volts) return ("%.6g to %.6g V"):format(volts[1], volts[#volts]) end)
end

return dc
