-- Finds the lines of a grid among the points: the settings at which an input was held while another was swept.
local lines = {}

-- Readings of one setting differ by less than this share of the widest step, and all of them together fill less than
-- MOST_FILLED of the range. A line has, on average, at least LEAST_POINTS.
local JITTER, MOST_FILLED, LEAST_POINTS = 0.1, 0.25, 2

---@class ld.GridLines
---@field distinct integer how many values the input has, among the points with weight
---@field count? integer how many lines, if the points lie on lines
---@field of? table<number, integer> the line of each value, from 1 at the lowest

---@param x ld.Array
---@param weights ld.Array
---@return ld.GridLines
function lines.find(x, weights)
  local of, values, points, widest = {}, {}, 0, 0
  for p, value in ipairs(x) do
    if weights[p] > 0 then
      points = points + 1
      if not of[value] then table.insert(values, value) end
      of[value] = 1
    end
  end
  table.sort(values)
  for k = 2, #values do
    widest = math.max(widest, values[k] - values[k - 1])
  end
  local jitter = #values * LEAST_POINTS <= points and 1e-9 or JITTER -- settings, or readings of them
  local count, filled = 1, 0
  for k = 2, #values do
    local step = values[k] - values[k - 1]
    if step > jitter * widest then
      count = count + 1
    else
      filled = filled + step
    end
    of[values[k]] = count
  end
  local on_lines = count * LEAST_POINTS <= points and filled <= MOST_FILLED * (values[#values] - values[1])
  if not on_lines then return { distinct = #values } end
  return { distinct = #values, count = count, of = of }
end

return lines
