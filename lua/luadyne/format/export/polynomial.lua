-- A Chebyshev series as one nested expression, p = d0 + (u - u0)(d1 + (u - u1)(d2 + ...)).
--
-- Clenshaw's recurrence needs variables, which a SPICE expression lacks, and powers of u lose every digit by degree
-- 50. Newton's form is as short as Horner's, and it is stable when u spans [-2, 2] and the nodes are Chebyshev points
-- in Leja's order, each as far from the earlier ones as can be.
local array = require "luadyne.data.array"
local series = require "luadyne.model.chebyshev.series"

---@param degree integer
---@return number[]
local function leja_points(degree)
  local points, distance = {}, {}
  for k = 1, degree + 1 do
    points[k], distance[k] = 2 * math.sin(math.pi * (degree + 2 - 2 * k) / (2 * degree + 2)), 0
  end
  for k = 1, degree do
    local best = k + 1
    for j = k + 1, degree + 1 do
      distance[j] = distance[j] + math.log(math.abs(points[j] - points[k]))
      if distance[j] > distance[best] then best = j end
    end
    points[k + 1], points[best], distance[best] = points[best], points[k + 1], distance[k + 1]
  end
  return points
end

--- Divided differences, in place.
---@param values number[]
---@param points number[]
---@return number[]
local function differences(values, points)
  for k = 1, #points - 1 do
    for j = k + 1, #points do
      values[j] = (values[j] - values[k]) / (points[j] - points[k])
    end
  end
  return values
end

---@param language export.Language
---@param u string
---@param points number[]
---@param terms string[]
---@return string
local function nested(language, u, points, terms)
  local sum = terms[#terms]
  for k = #terms - 1, 1, -1 do
    sum = language.keep(("%s + (%s - %s)*%s"):format(terms[k], u, language.number(points[k]), sum))
  end
  return sum
end

---@param language export.Language
---@param f ld.Model
---@param x string[]
---@return string[]
return function(language, f, x)
  local grid, range = series.open(f)
  local u, points, axes, standard = {}, {}, {}, {}
  for v, interval in ipairs(range) do
    local middle, scale = (interval[1] + interval[2]) / 2, 4 / (interval[2] - interval[1])
    u[v] = language.keep(("(%s - %s)*%s"):format(x[v], language.number(middle), language.number(scale)))
    points[v], standard[v] = leja_points(f.degree[v]), { -2, 2 }
    axes[v] = array.new(points[v])
  end
  grid = series.grid_of(series.new(grid, standard)(array.grid(table.unpack(axes))), f.degree)
  for v = 1, #range do
    grid = series.along(grid, v, function(values) return differences(values, points[v]) end)
  end
  for i, row in ipairs(grid) do
    for j, value in ipairs(row) do
      row[j] = language.number(value)
    end
    grid[i] = nested(language, u[2], points[2], row)
  end
  return { nested(language, u[1], points[1], grid) }
end
