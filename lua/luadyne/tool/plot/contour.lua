-- Level curves of values at points that need lie on no grid: linear over the points' Delaunay triangles.
local check = require "luadyne.base.check"
local colour = require "luadyne.tool.plot.colour"
local script = require "luadyne.tool.plot.script"

local contour = {}

---@alias plot.Sample { x: number, y: number, z: number, u: number, v: number } u and v span the unit square

--- A triangle with its circumcircle.
---@param a plot.Sample
---@param b plot.Sample
---@param c plot.Sample
---@return table
local function triangle(a, b, c)
  local bu, bv, cu, cv = b.u - a.u, b.v - a.v, c.u - a.u, c.v - a.v
  local twice, bb, cc = 2 * (bu * cv - bv * cu), bu * bu + bv * bv, cu * cu + cv * cv
  local u, v = (cv * bb - bv * cc) / twice, (bu * cc - cu * bb) / twice
  return { a, b, c, u = a.u + u, v = a.v + v, squared = u * u + v * v }
end

--- Bowyer and Watson's method. The points come from left to right, so a circle that lies to the left is final.
---@param samples plot.Sample[]
---@return table[]
local function triangulate(samples)
  table.sort(samples, function(a, b) return a.u < b.u end)
  local open, final = { triangle({ u = -30, v = -10 }, { u = 31, v = -10 }, { u = 0.5, v = 30 }) }, {}
  for _, sample in ipairs(samples) do
    local kept, edges, follows = {}, {}, {}
    for _, t in ipairs(open) do
      local du, dv = sample.u - t.u, sample.v - t.v
      if du * du + dv * dv < t.squared then
        for k = 1, 3 do
          edges[#edges + 1] = { t[k], t[k % 3 + 1] }
          follows[t[k]] = follows[t[k]] or {}
          follows[t[k]][t[k % 3 + 1]] = true
        end
      else
        table.insert(du > 0 and du * du > t.squared and final or kept, t)
      end
    end
    for _, edge in ipairs(edges) do
      if not follows[edge[2]][edge[1]] then kept[#kept + 1] = triangle(edge[1], edge[2], sample) end
    end
    open = kept
  end
  return table.move(open, 1, #open, #final + 1, final)
end

---@param samples plot.Sample[]
---@param name string
---@return number low
---@return number high
local function extent(samples, name)
  local low, high = math.huge, -math.huge
  for _, sample in ipairs(samples) do
    if sample[name] == sample[name] then
      low = math.min(low, sample[name])
      high = math.max(high, sample[name])
    end
  end
  return low, high
end

--- The distinct points. A tiny, fixed shake keeps four points of a grid from sharing a circle.
---@param x ld.Column
---@param y ld.Column
---@param z ld.Column
---@return plot.Sample[]
local function samples_of(x, y, z)
  local all, distinct, seen = {}, {}, {}
  for k = 1, #x do
    if x[k] * 0 + y[k] * 0 == 0 then all[#all + 1] = { x = x[k], y = y[k], z = z[k] + 0 * z[k] } end
  end
  local left, right = extent(all, "x")
  local bottom, top = extent(all, "y")
  if left >= right or bottom >= top then check.fail("contours need points that cover an area") end
  for k, sample in ipairs(all) do
    local u, v = (sample.x - left) / (right - left), (sample.y - bottom) / (top - bottom)
    local key = ("%.5f %.5f"):format(u, v)
    sample.u = u + 1e-7 * math.sin(k * k)
    sample.v = v + 1e-7 * math.cos(3 * k * k)
    if not seen[key] then distinct[#distinct + 1] = sample end
    seen[key] = true
  end
  return distinct
end

--- About ten round numbers between two values.
---@param low number
---@param high number
---@return number[]
local function round_levels(low, high)
  local step = 10 ^ (math.log((high - low) / 10, 10) // 1)
  for _, times in ipairs { 2, 2.5, 2 } do
    if (high - low) / step > 13 then step = step * times end
  end
  local levels = {}
  for k = 1, 13 do
    local level = (low // step + k) * step
    if level < high then levels[k] = level end
  end
  return levels
end

--- Where a level crosses the triangles' sides: two points for each triangle that it passes through.
---@param triangles table[]
---@param level number
---@return plot.Sample[]
local function crossings(triangles, level)
  local points = {}
  for _, t in ipairs(triangles) do
    for k = 1, t[1].z and t[2].z and t[3].z and (t[1].z + t[2].z + t[3].z) * 0 == 0 and 3 or 0 do
      local a, b = t[k], t[k % 3 + 1]
      if (a.z < level) ~= (b.z < level) then
        local part, point = (level - a.z) / (b.z - a.z), {}
        for _, name in ipairs { "x", "y", "u", "v" } do
          point[name] = a[name] + part * (b[name] - a[name])
        end
        points[#points + 1] = point
      end
    end
  end
  return points
end

--- The point that is farthest from the frame and from the labels so far, if it has room.
---@param points plot.Sample[]
---@param taken plot.Sample[]
---@return plot.Sample?
local function roomiest(points, taken)
  local best, most = nil, 0.035
  for _, p in ipairs(points) do
    local room = 2 * math.min(p.u, 1 - p.u, p.v, 1 - p.v)
    for _, other in ipairs(taken) do
      room = math.min(room, math.sqrt((p.u - other.u) ^ 2 + (p.v - other.v) ^ 2))
    end
    if room > most then
      best = p
      most = room
    end
  end
  return best
end

--- Adds labelled contours to a figure, and a cross at the greatest value.
---@param figure plot.Figure
---@param x ld.Column
---@param y ld.Column
---@param z { name: string, unit: string?, values: ld.Column }
---@param levels? ld.Column
function contour.add(figure, x, y, z, levels)
  local samples = samples_of(x, y, z.values)
  local low, high = extent(samples, "z")
  if low >= high then check.fail("'%s' does not vary, so it has no contours", z.name) end
  local triangles, taken = triangulate(samples), {}
  local factor, unit = script.prefixed(math.max(high, -low), z.unit)
  for _, sample in ipairs(samples) do
    taken[1] = sample.z == high and sample or taken[1]
  end
  levels = levels or round_levels(low, high)
  figure.notes = figure.notes or {}
  for k = #levels, 1, -1 do
    local points = crossings(triangles, levels[k])
    local series = { style = "line", colour = colour.ordered(k, #levels), x = {}, y = {} }
    for p = 1, #points, 2 do
      table.move({ points[p].x, points[p + 1].x, 0 / 0 }, 1, 3, #series.x + 1, series.x)
      table.move({ points[p].y, points[p + 1].y, 0 / 0 }, 1, 3, #series.y + 1, series.y)
    end
    if #points > 0 then table.insert(figure.series, series) end
    local spot = roomiest(points, taken)
    if spot then
      taken[#taken + 1] = spot
      local text = ("%.6g"):format(levels[k] * factor)
      table.insert(figure.notes, { x = spot.x, y = spot.y, text = text, style = "boxed" })
    end
  end
  if #x <= 500 then table.insert(figure.series, { style = "samples", colour = "#b0b0b0", x = x, y = y }) end
  local best, label = taken[1], ("greatest: %.4g"):format(high * factor)
  table.insert(figure.series, { style = "best", colour = "#d55e00", x = { best.x }, y = { best.y }, label = label })
  figure.legend = script.caption(z, unit)
  figure.tight = true
end

return contour
