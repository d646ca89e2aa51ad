-- The operating point, which the other analyses start from.
local System = require "luadyne.circuit.system"
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local circuit = require "luadyne.circuit"
local class = require "luadyne.base.class"
local complex = require "luadyne.data.complex"
local core = require "luadyne.core.dc"
local devices = require "luadyne.device.value"
local kernels = require "luadyne.core.model"
local solution = require "luadyne.analysis.solution"
local template = require "luadyne.circuit.template"
local units = require "luadyne.base.units"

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
function dc.solution(problem, unknown)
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

--- The result for a solution, with any warnings about its devices' ranges added.
---@param problem ld.DcProblem
---@param x ld.Array ground, and then the unknowns
---@param warnings string[]
---@param unchecked? boolean whether to pass over the ranges
---@return ld.OperatingPoint
function dc.point(problem, x, warnings, unchecked)
  local found = dc.solution(problem, function(k) return x[k + 1] end)
  if not unchecked then solution.check_ranges(found, warnings) end
  return class.new(OperatingPoint, found, { nodes = problem.system.nodes, warnings = warnings })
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
  return dc.point(problem, dc.solve(problem, warnings, dc.guess(problem.system, start)), warnings)
end

---@param system ld.System
---@return string? name of a device that is not piecewise linear
function dc.smooth_device(system)
  for _, group in ipairs(system.groups) do
    if not group.template.device.law:pieces() then return system.elements[group.members[1]].name end
  end
end

---@class ld.DcOptions
---@field start? ld.OperatingPoint|table<ld.Node, number> a first guess, to choose among several operating points

---@param options any
---@return any
function dc.start_of(options) return check.optional(options, { "start" }).start or nil end

--- `op = circuit:dc(options)`
---
--- An operating point, found with no hints by Newton's method, limiting and continuation.
---@param options? ld.DcOptions
---@return ld.OperatingPoint
function circuit.Circuit.methods:dc(options)
  return dc.operating_point(dc.problem(circuit.open(self)), dc.start_of(options))
end

return dc
