-- Carries a series over to a wider range, beyond which it follows its tangent or stays level.
local approximate = require "luadyne.model.chebyshev.approximate"
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local core = require "luadyne.core.chebyshev"
local m = require "luadyne.data.math"
local model = require "luadyne.model"
local series = require "luadyne.model.chebyshev.series"

local widen = {}

local MOST_DEGREE = 1000

--- How a series goes on. `slope` is the share of its slope that it keeps. The old range holds what was measured, so
--- errors beyond it have only the given `weight`; more where the series turns level, as that corner is hard to follow.
---@alias ld.Continuation { slope: number, weight: number, degree: fun(ratio: number, degree: integer): number }

---@type ld.Continuation
widen.TANGENT = { slope = 1, weight = 1e-6, degree = function(ratio, degree) return 1.5 * ratio * degree + 4 end }
---@type ld.Continuation
widen.LEVEL = { slope = 0, weight = 1e-4, degree = function(ratio, degree) return ratio * (degree + 8) end }

--- Carries one variable's coefficients over to a wider interval.
---@param coefficients number[]
---@param step { old: number[], new: number[], degree: integer, way: ld.Continuation }
---@return number[]
local function widened(coefficients, step)
  local old, count = step.old, 4 * step.degree + 4
  local f = series.of_coefficients { coefficients = coefficients, range = old }
  local x, inside = approximate.points(step.new, count):list(), approximate.points(old, count)
  x = array.new(table.move(inside, 1, #inside, #x + 1, x))
  local nearest = m.max(old[1], m.min(old[2], x))
  local y = f(nearest) + step.way.slope * f:jacobian(nearest)[1][1] * (x - nearest)
  local weights = m.where(m.abs(x - nearest), step.way.weight, 1)
  return core.fit({ degree = { step.degree }, ends = step.new, x1 = x, y = y, weights = weights }).coefficients:list()
end

---@param f ld.Chebyshev
---@param range number[][]
---@param way ld.Continuation
---@param degree? integer[]
---@return ld.Chebyshev
function widen.run(f, range, way, degree)
  local old = f.range
  for v, new in ipairs(range) do
    local ratio = (new[2] - new[1]) / (old[v][2] - old[v][1])
    if ratio > 1 or degree then
      local wanted = degree and degree[v] or math.ceil(way.degree(ratio, f.degree[v]))
      if wanted > MOST_DEGREE then
        check.fail("widening is limited to degree %d, and this needs %g", MOST_DEGREE, wanted)
      end
      local step = { old = old[v], new = new, degree = wanted, way = way }
      f = series.mapped(f, v, function(coefficients) return widened(coefficients, step) end)
    end
  end
  return series.new(series.open(f), range, model.extended(model.errors(f)))
end

--- `series:widen(range, degree)`
---
--- A series on a wider range. It follows this one within the old range, and close to its tangent beyond, where the
--- polynomial itself would run away. `degree`, for all variables or for each, by default grows with the width. The
--- uncertainty of a fitted series goes on as that of the tangent: it cannot tell how the device really bends out there.
---
--- ```lua
--- local f = ld.chebyshev.approximate(ld.math.tanh, { -3, 1 })
--- print(f(-5), f:widen{ -5, 1 }(-5))
--- ```
---@param range number[]|number[][]
---@param degree? integer|integer[]
---@return ld.Chebyshev
function series.Series.methods:widen(range, degree)
  local _, old = series.open(self)
  range = series.check_range(range, #old)
  for v, new in ipairs(range) do
    if new[1] > old[v][1] or new[2] < old[v][2] then
      check.fail("the wider range of variable %d must hold [%g, %g]", v, table.unpack(old[v]))
    end
  end
  return widen.run(self, range, widen.TANGENT, degree ~= nil and series.check_degree(degree, #old, "degree") or nil)
end

return widen
