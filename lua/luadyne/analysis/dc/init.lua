-- The operating point, which the other analyses start from.
local check = require "luadyne.base.check"
local circuit = require "luadyne.circuit"
local class = require "luadyne.base.class"
local complex = require "luadyne.data.complex"
local kernels = require "luadyne.core.model"
local problems = require "luadyne.analysis.dc.problem"
local solution = require "luadyne.analysis.solution"
local units = require "luadyne.base.units"
local validity = require "luadyne.analysis.validity"

local dc = {}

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

---@class ld.OperatingPoint
---@field nodes string[]
---@field warnings string[]
local OperatingPoint = solution.define "operating point"
dc.OperatingPoint = OperatingPoint

--- The result for a solution, with any warnings about its devices' ranges added.
---@param problem ld.DcProblem
---@param x ld.Array ground, and then the unknowns
---@param warnings string[]
---@param unchecked? boolean whether to pass over the ranges
---@return ld.OperatingPoint
function dc.point(problem, x, warnings, unchecked)
  local found = dc.solution(problem, function(k) return x[k + 1] end)
  if not unchecked then validity.check_ranges(found, warnings) end
  found.x = x
  found.state = found.unknown
  return class.new(OperatingPoint, found, { nodes = problem.system.nodes, warnings = warnings })
end

function OperatingPoint.__tostring(self)
  return "operating point" .. solution.summary(self, function(volts) return units.format(volts, "V") end)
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
--- An operating point, found by Newton's method, junction limiting and continuation.
---@param options? ld.DcOptions
---@return ld.OperatingPoint
function circuit.Circuit.methods:dc(options)
  local start, warnings = dc.start_of(options), {}
  local problem = problems.of(self, "operating point", warnings)
  return dc.point(problem, problems.solve(problem, warnings, start), warnings)
end

return dc
