-- Every operating point of a piecewise-linear circuit.
local check = require "luadyne.base.check"
local circuit = require "luadyne.circuit"
local core = require "luadyne.core.dc"
local dc = require "luadyne.analysis.dc"
local problems = require "luadyne.analysis.dc.problem"

local MOST_WARNINGS = 5

--- `all = circuit:operating_points()`
---
--- A list of every isolated operating point of a circuit whose devices are piecewise linear: such models, or sums of
--- `abs`, `min` and `max` of linear expressions. If other solutions form a continuum, `all.continuum` is true and
--- `all.warnings` says so.
---@return ld.OperatingPoint[]
function circuit.Circuit.methods:operating_points()
  local all = { warnings = {} }
  local problem = problems.of(self, "operating point", all.warnings)
  local system = problem.system
  local smooth = dc.smooth_device(system)
  if smooth then
    check.fail(
      "operating_points needs piecewise-linear devices, and %s is not one, or has slopes "
        .. "over 1e13 apart; fit it with ld.pwl.fit",
      smooth
    )
  end
  local found, failure = core.all(problem)
  if not found then system:fail(failure, "the search for operating points") end
  local x = found.points
  all.continuum = found.continuum
  if all.continuum then
    check.warn(all.warnings, "some solutions form a continuum; only the isolated ones are listed")
  end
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
    local own = {}
    all[k] = dc.point(problem, x:slice(offset + 1, offset + system.size + 1), own, #all.warnings >= MOST_WARNINGS)
    table.move(own, 1, #own, #all.warnings + 1, all.warnings)
  end
  return all
end
