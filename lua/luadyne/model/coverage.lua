-- Where a model's measured points lie: for each pair of inputs, a coarse map of the cells that hold one.
--
-- A place is astray if the points do not surround it, so that one of its four quadrants is empty, or if it lies in a
-- hole that is much wider than the usual gap. Between the lines of a full grid it is neither.
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local m = require "luadyne.data.math"

local coverage = {}

local CELLS = 32 -- along each input
local MOST_INPUTS = 4 -- those after these are not mapped, as the pairs would be too many
local HELD, EMPTY = "#", "."
local BEYOND = 0.02 -- the share of the measured range by which an input may pass it unremarked
local CORNER_SPACINGS = 2.5 -- scattered points leave corners empty, this many times their mean spacing deep
local HOLE = 4 -- a hole's radius over the median distance to a point; random points stay under 3

---@class ld.Coverage
---@field range number[][] of the measured points
---@field planes { first: integer, second: integer, rows: string[] }[] a row for each cell of the first input
---@field extended? boolean the model was carried beyond the range on purpose, so only places within it count

--- An input's cells, from 1 and still to be rounded down, and how far it is beyond the range.
---@param x ld.Array
---@param interval number[]
---@return ld.Array cells
---@return ld.Array beyond
local function locate(x, interval)
  local width = interval[2] - interval[1]
  local share = (x - interval[1]) / (width ~= 0 and width or math.huge)
  local inside = m.max(0, m.min(1, share))
  return 1.5 + inside * (CELLS - 1), m.abs(share - inside)
end

---@param data ld.FitData
---@return ld.Coverage
function coverage.of(data)
  local cells, planes = {}, {}
  for second = 1, math.min(#data.x, MOST_INPUTS) do
    cells[second] = locate(data.x[second], data.range[second])
    for first = 1, second - 1 do
      local held, rows, down, across = {}, {}, cells[first], cells[second]
      for p, weight in ipairs(data.weights[1]) do
        if weight > 0 then held[(down[p] // 1 - 1) * CELLS + across[p] // 1] = HELD end
      end
      for i = 1, CELLS do
        rows[i] = EMPTY:rep(CELLS):gsub("().", function(j) return held[(i - 1) * CELLS + j] end)
      end
      table.insert(planes, { first = first, second = second, rows = rows })
    end
  end
  return { range = class.copy(data.range), planes = planes }
end

--- For each cell, the cost of reaching a held one by moves into one quadrant; CELLS if there is none.
---@param down integer 1 or -1
---@param across integer 1 or -1
---@param held fun(i: integer, j: integer): boolean
---@param step number what a move costs
---@return number[]
local function swept(down, across, held, step)
  local steps = {}
  local function at(i, j) return j >= 1 and j <= CELLS and steps[(i - 1) * CELLS + j] or CELLS end
  for i = down > 0 and CELLS or 1, down > 0 and 1 or CELLS, -down do
    for j = across > 0 and CELLS or 1, across > 0 and 1 or CELLS, -across do
      local onward = math.min(at(i + down, j), at(i, j + across), at(i + down, j + across))
      steps[(i - 1) * CELLS + j] = held(i, j) and 0 or math.min(CELLS, onward + step)
    end
  end
  return steps
end

--- The longest run of rows, or of columns, that hold no point.
---@param held fun(i: integer, j: integer): boolean
---@return integer
local function widest_gap(held)
  local widest, rows, columns = 0, 0, 0
  for k = 1, CELLS do
    rows = rows + 1
    columns = columns + 1
    for other = 1, CELLS do
      if held(k, other) then rows = 0 end
      if held(other, k) then columns = 0 end
    end
    widest = math.max(widest, rows, columns)
  end
  return widest
end

--- For each cell of a plane, its distance from the points as a share of the range if it is astray, and else 0.
---@param rows string[]
---@return number[]
local function distances_of(rows)
  local function held(i, j) return rows[i]:sub(j, j) == HELD end
  local nearest, outside = {}, {}
  for _, way in ipairs { { 1, 1 }, { 1, -1 }, { -1, 1 }, { -1, -1 } } do
    local down, across = table.unpack(way)
    local in_quadrant = swept(down, across, held, 0)
    local function flanked(i, j) return in_quadrant[(i - 1) * CELLS + j] == 0 end
    local to_flanked = swept(-down, -across, flanked, 1)
    for cell, steps in ipairs(swept(down, across, held, 1)) do
      nearest[cell] = math.min(nearest[cell] or CELLS, steps)
      outside[cell] = math.max(outside[cell] or 0, to_flanked[cell])
    end
  end
  local sorted = table.move(nearest, 1, #nearest, 1, {})
  table.sort(sorted)
  local _, count = table.concat(rows):gsub(HELD, "")
  local corner = math.max(1, CORNER_SPACINGS * (CELLS / math.sqrt(count) - 1))
  local hole = math.max(widest_gap(held) / 2 + 1, HOLE * math.max(sorted[#sorted // 2], 0.5))
  for cell, steps in ipairs(nearest) do
    local astray = outside[cell] > corner or steps > hole
    nearest[cell] = astray and steps / (CELLS - 1) or 0
  end
  return nearest
end

local known_distances = setmetatable({}, { __mode = "k" })

---@class ld.Stray
---@field position integer among the points that were asked about
---@field inputs number[] the model's inputs there
---@field distance number from the measured points, as a share of their range

--- The point that is furthest astray, if any is.
---@param map ld.Coverage
---@param inputs ld.Array[]
---@return ld.Stray?
function coverage.stray(map, inputs)
  local cells, distance = {}, 0 * inputs[1]
  for i, x in ipairs(inputs) do
    local beyond
    cells[i], beyond = locate(x, map.range[i])
    if not map.extended then distance = m.max(distance, m.where(beyond - BEYOND, beyond, 0)) end
  end
  for _, plane in ipairs(map.planes) do
    known_distances[plane.rows] = known_distances[plane.rows] or distances_of(plane.rows)
    local of_cell, down, across = known_distances[plane.rows], cells[plane.first], cells[plane.second]
    for p = 1, #distance do
      distance[p] = math.max(distance[p], of_cell[(down[p] // 1 - 1) * CELLS + across[p] // 1] or 0)
    end
  end
  local worst = #distance > 0 and distance:max() or 0
  for p = 1, worst > 0 and #distance or 0 do
    if distance[p] == worst then
      local stray = { position = p, inputs = {}, distance = worst }
      for i, x in ipairs(inputs) do
        stray.inputs[i] = x[p]
      end
      return stray
    end
  end
  return nil
end

--- A coverage from a file.
---@param saved any
---@param inputs integer
---@return ld.Coverage
function coverage.checked(saved, inputs)
  check.options(saved, { "range", "planes", "extended" }, "the coverage")
  check.integer(#check.list(saved.range, "the coverage's range"), inputs, inputs, "the number of its intervals")
  for _, interval in ipairs(saved.range) do
    check.integer(#check.finite_column(interval, "an interval"), 2, 2, "the length of an interval")
  end
  for _, plane in ipairs(check.list(saved.planes, "planes")) do
    check.options(plane, { "first", "second", "rows" }, "a plane")
    check.integer(plane.first, 1, inputs, "a plane's first input")
    check.integer(plane.second, 1, inputs, "a plane's second input")
    check.integer(#check.list(plane.rows, "a plane's rows"), CELLS, CELLS, "the number of a plane's rows")
    for _, row in ipairs(plane.rows) do
      check.is(row, "string", "a plane's row")
    end
  end
  return saved
end

return coverage
