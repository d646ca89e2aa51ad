-- A change of variable that spreads out a knee. A series converges as slowly as its function's nearest singularity
-- allows, and a prior that is rough enough for a knee is too rough everywhere else. For a singularity at c ± jw,
-- t ∝ asinh((x - c) / w) moves it far away (Tee and Trefethen's map). Here x and t both run from -1 to 1.
local array = require "luadyne.data.array"
local core = require "luadyne.core.chebyshev"
local dense = require "luadyne.model.dense"
local m = require "luadyne.data.math"

local warp = {}

-- The singularity is sought at cos(angle + j rate), where a plain series would decay as exp(-rate × degree).
local FIRST_RATE, RATE_STEP = 0.9, 0.7
local LEAST_RATE = { 0.05, 0.14 } -- with one variable, and with two: it bounds the degree of the plain series
local MOST_DEGREE = { 800, 240 }
local WORTHWHILE = 0.95 -- a warp must bring the cost below this share of the plain one's

---@class ld.Warp
---@field angle number
---@field rate number
---@field degree? integer of the plain series that stand for the warped ones

---@param own ld.Warp
---@return number centre
---@return number width
---@return number middle of the asinh's range
---@return number half of it
local function shape_of(own)
  local centre, width = m.cos(own.angle) * m.cosh(own.rate), m.sin(own.angle) * m.sinh(own.rate)
  local low, high = m.asinh((-1 - centre) / width), m.asinh((1 - centre) / width)
  return centre, width, (low + high) / 2, (high - low) / 2
end

---@param own ld.Warp
---@param x ld.Array
---@return ld.Array t
function warp.forward(own, x)
  local centre, width, middle, half = shape_of(own)
  return (m.asinh((x - centre) / width) - middle) / half
end

---@param own ld.Warp
---@param t ld.Array
---@return ld.Array x
local function back(own, t)
  local centre, width, middle, half = shape_of(own)
  return centre + width * m.sinh(middle + half * t)
end

---@param x ld.Array
---@param degree integer
---@return ld.Dense
local function polynomials(x, degree)
  return dense.new(#x, core.tabulate { degree = { degree }, ends = { -1, 1 }, x1 = x })
end

--- Gauss's points, and a function that turns columns of values there into rows of coefficients.
---@param count integer
---@return ld.Array
---@return fun(values: ld.Dense): ld.Dense
local function transform(count)
  local angles = array.linspace(0.5, count - 0.5, count) * math.pi / count
  local cosines = dense.pairings(dense.row(angles), dense.row(array.linspace(0, count - 1, count)), { 1 }, false)
  cosines = dense.new(count, m.cos(cosines.entries))
  for k = 1, count * count, count do
    cosines.entries[k] = 0.5
  end
  local weights = array.filled(count, 2 / count)
  local function coefficients_of(values)
    return dense.new(values.columns, dense.pairings(values, cosines, weights, false).entries)
  end
  return m.cos(angles), coefficients_of
end

--- The warp, if any, under which some series have the fewest digits above their error.
---@param series ld.Dense a column of coefficients for each
---@param variance number the square of their error, taken together
---@param variables integer
---@return ld.Warp?
function warp.choose(series, variance, variables)
  local t, coefficients_of = transform(series.rows * 3 // 2 + 2)
  local ones = dense.row(array.filled(series.columns, 1 / variance))
  local function cost_at(x)
    local found = coefficients_of(dense.times(polynomials(x, series.rows - 1), series))
    local squares, tail, cost = dense.times(ones, dense.new(found.rows, found.entries ^ 2)).entries, 1, 0
    for k = #squares, 2, -1 do
      tail = tail + squares[k]
      cost = cost + math.log(tail)
    end
    return cost
  end
  local best, least = nil, WORTHWHILE * cost_at(t)
  local angle, rate = math.pi / 2, FIRST_RATE
  while rate >= LEAST_RATE[variables] do
    local around, least_here = angle, math.huge
    for step = -3, 3 do
      local tried = { angle = math.max(rate / 4, math.min(math.pi - rate / 4, around + step * rate / 2)), rate = rate }
      local cost = cost_at(back(tried, t))
      if cost < least_here then
        angle = tried.angle
        least_here = cost
      end
    end
    if least_here < least then
      best = { angle = angle, rate = rate }
      least = least_here
    end
    rate = rate * RATE_STEP
  end
  return best
end

--- The same warp, with a plain degree that follows warped series of a given degree to a tolerance.
---@param own ld.Warp
---@param degree integer
---@param tolerance number
---@param variables integer
---@return ld.Warp
function warp.resolved(own, degree, tolerance, variables)
  local x = m.cos(array.linspace(0, math.pi, 101))
  local angles = m.acos(m.max(-1, m.min(1, warp.forward(own, x))))
  local fastest = (angles:slice(2) - angles:slice(1, #x - 1)):max() * 100 / math.pi
  local needed = math.ceil(math.max(fastest * degree, -math.log(tolerance) / own.rate) + 4 / own.rate)
  return { angle = own.angle, rate = own.rate, degree = math.min(needed, MOST_DEGREE[variables]) }
end

--- The plain coefficients of each warped polynomial up to a degree, as rows.
---@param own ld.Warp
---@param degree integer
---@return ld.Dense
function warp.expansions(own, degree)
  local x, coefficients_of = transform(own.degree + 1)
  return coefficients_of(polynomials(warp.forward(own, x), degree))
end

return warp
