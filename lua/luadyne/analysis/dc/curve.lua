-- DC curves, through folds and vertical stretches.
local array = require "luadyne.data.array"
local arrays = require "luadyne.core.array"
local check = require "luadyne.base.check"
local circuit = require "luadyne.circuit"
local class = require "luadyne.base.class"
local core = require "luadyne.core.dc"
local dc = require "luadyne.analysis.dc"
local problems = require "luadyne.analysis.dc.problem"
local solution = require "luadyne.analysis.solution"
local validity = require "luadyne.analysis.validity"

---@class ld.Curve
---@field input ld.Array the swept value at each point, in order along the curve
---@field source string the name of the source that is swept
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
  local found = dc.solution(problem, function(k) return k == 0 and zero or arrays.every(points, k + 1, width) end)
  function found.signal(at) return at == position and input or problem.levels[at] end
  found.points = points
  validity.check_ranges(found, warnings)
  local element = system.elements[position]
  local unit = element.template.kind == "isource" and "A" or "V"
  return class.new(
    Curve,
    found,
    { input = input, source = element.name, unit = unit, exact = exact, nodes = system.nodes, warnings = warnings }
  )
end

---@param value ld.Circuit
---@param source string
---@param from number
---@param to number
---@param options ld.TraceOptions
---@return ld.Curve
local function trace(value, source, from, to, options)
  local warnings = {}
  local problem = problems.of(value, "operating point", warnings)
  local system = problem.system
  local position, number = system:source(source)
  local sweep = { source = number, gain = system:gain(position), from = from, to = to }
  sweep.tolerance, sweep.step = options.tolerance, options.step
  if problem.hints then
    local drive, level = problem.drive[number], problem.levels[position]
    problem.drive[number], problem.levels[position] = sweep.gain * from, from
    sweep.guess = problems.solve(problem)
    problem.drive[number], problem.levels[position] = drive, level
  end
  local found, failure = core.trace(problem, sweep)
  if not found and failure.reached and failure.cause == "no convergence" then
    local message = "the curve does not reach %s = %g: it ends, turns back or runs off to infinity near %g"
    check.fail(message, source, to, failure.reached)
  elseif not found then
    local beyond = failure.reached and ("the curve beyond %s = %g"):format(source, failure.reached)
    system:fail(failure, beyond or "the DC analysis")
  end
  if found.jumps > 0 then
    check.warn(warnings, "the curve jumps at %d place(s), where a law is not continuous", found.jumps)
  end
  if found.held_by_gmin then
    check.warn(warnings, "only leaks such as gmin hold %s where the curve starts", system:describe(found.held_by_gmin))
  end
  return new_curve(problem, source, found.points, not dc.smooth_device(system), warnings)
end

---@class ld.TraceOptions
---@field tolerance? number how far a smooth curve may lie from its chords, as a share of the largest voltage or
--- current; 1e-4 by default
---@field step? number the most that a smooth curve's input moves between points, by default 1/200 of the span; a
--- feature that begins and ends within one step can be missed

--- `curve = circuit:trace(source, from, to, options)`
---
--- The DC curve as a source's value goes from `from` to `to`, through folds and vertical stretches. `curve.input`
--- and the results of `v` and `i` are arrays in order along it. If every device is piecewise linear the points are
--- the curve's corners, and `curve.exact` is true. It ends where the input first reaches `to`, even within a fold.
---
--- ```lua
--- local c = ld.circuit()
--- c:vsource("Vdd", "vdd", 0, 5)
--- c:vsource("Vin", "in", 0, 0)
--- c:resistor("R1", "vdd", "out", 20e3)
--- c:device("M1", ld.device.nmos{ vto = 1, kp = 1e-4 }, { d = "out", g = "in", s = 0, b = 0 })
--- print(c:trace("Vin", 0, 5):sample{ 1, 2, 3 }:v("out"))
--- ```
---@param source string
---@param from number
---@param to number
---@param options? ld.TraceOptions
---@return ld.Curve
function circuit.Circuit.methods:trace(source, from, to, options)
  options = check.optional(options, { "tolerance", "step" })
  local span = math.abs(check.number(to, "to") + 0.0 - check.number(from, "from"))
  if check.number(span, "the span") < 1e-100 then check.fail "from and to are the same" end
  local tolerance = options.tolerance == nil and 1e-4 or check.number(options.tolerance, "tolerance")
  local step = options.step == nil and span / 200 or check.number(options.step, "step")
  if tolerance < 1e-9 or tolerance > 0.1 then check.fail "tolerance must be from 1e-9 to 0.1" end
  if step < 1e-6 * span then check.fail "step must be at least a millionth of the span" end
  return trace(self, source, from, to, { tolerance = tolerance, step = step })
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
  local points = array.new(guesses)
  if not self.exact then
    local position, number = system:source(self.source)
    local refined, failure =
      core.refine(found.problem, { source = number, gain = system:gain(position), points = points })
    points = refined and refined.points or system:fail(failure, "sampling the curve")
  end
  return new_curve(found.problem, self.source, points, false, {})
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
