-- Fits a Chebyshev series to values at the bias points, at a given degree or at the one that predicts best.
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local core = require "luadyne.core.network"
local m = require "luadyne.data.math"
local series = require "luadyne.model.chebyshev.series"

local surface = {}

local SECOND_DEGREES = { 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 14, 17, 20, 24 }
local MOST_FIRST_DEGREE, MOST_COEFFICIENTS, MOST_PROBED = 48, 600, 300

--- Points, with each voltage mapped to [-1, 1], and pairs of neighbours between which a fit is probed.
---@class ld.Sites
---@field range number[][]
---@field x ld.Array
---@field y ld.Array zero if there is one voltage
---@field pairs integer[][]

--- Each point with its nearest neighbour further along each axis.
---@param x number[]
---@param y number[]
---@return integer[][]
local function neighbours(x, y)
  local found, stride = {}, (#x - 1) // MOST_PROBED + 1
  for first = 1, #x, stride do
    local p = math.min(first + first * 7919 % stride, #x) -- an even stride could stay on one line of a grid
    for _, axes in ipairs { { x, y }, { y, x } } do
      local along, across, nearest, least = axes[1], axes[2], nil, math.huge
      for q = 1, #x do
        local ahead, aside = along[q] - along[p], across[q] - across[p]
        if ahead > 1e-3 and ahead * ahead > 4 * aside * aside and ahead * ahead + aside * aside < least then
          nearest, least = q, ahead * ahead + aside * aside
        end
      end
      found[#found + 1] = nearest and { p, nearest }
    end
  end
  return found
end

---@param voltages ld.Array[] one or two
---@return ld.Sites? nil if a voltage does not vary
function surface.sites(voltages)
  local range, mapped = {}, { nil, array.filled(#voltages[1], 0) }
  for k, v in ipairs(voltages) do
    local low, high = v:min(), v:max()
    if high - low <= 1e-9 * math.max(-low, high) then return nil end
    range[k], mapped[k] = { low, high }, (2 * v - low - high) / (high - low)
  end
  return { range = range, x = mapped[1], y = mapped[2], pairs = neighbours(mapped[1]:list(), mapped[2]:list()) }
end

---@param sites ld.Sites
---@param scale ld.Array
---@return number[] x
---@return number[] y
---@return number[] scale
local function probes(sites, scale)
  local x, y, least = {}, {}, {}
  for k, pair in ipairs(sites.pairs) do
    local p, q = pair[1], pair[2]
    x[k], y[k], least[k] = (sites.x[p] + sites.x[q]) / 2, (sites.y[p] + sites.y[q]) / 2, math.min(scale[p], scale[q])
  end
  return x, y, least
end

--- The degree with the least error of prediction, and that error. Errors below `floor` count as equal.
---@param sites ld.Sites
---@param target ld.Array
---@param scale ld.Array multiplies each error
---@param floor number
---@return integer[] degree
---@return number error
function surface.choose(sites, target, scale, floor)
  local best, least, since = { 0, sites.range[2] and 0 }, math.huge, 0
  local x, y, weights = probes(sites, scale)
  for _, second in ipairs(sites.range[2] and SECOND_DEGREES or { 0 }) do
    local most = math.min(MOST_FIRST_DEGREE, math.min(#target - 1, MOST_COEFFICIENTS) // (second + 1) - 1)
    if most < 0 or since > 2 then break end
    since = since + 1
    for k, score in ipairs(core.score(most, second, target, sites.x, sites.y, scale, x, y, weights)) do
      local cost = (score + floor) * (1 + 1e-4 * k * (second + 1)) -- of equals, the smaller
      if cost < least then
        best, least, since = { k - 1, sites.range[2] and second }, cost, 0
      end
    end
  end
  return best, least
end

---@param sites ld.Sites
---@param degree integer[]
---@param target ld.Array
---@param scale ld.Array
---@param name string
---@return ld.Chebyshev
---@return ld.Array fitted its value at each point
---@return ld.Array left_out the value there of the fit to the other points, or NaN
function surface.fit(sites, degree, target, scale, name)
  local count, shown = (degree[1] + 1) * ((degree[2] or 0) + 1), table.concat(degree, " x ")
  if count > #target then
    check.fail("%s of degree %s has %d coefficients, more than the %d bias points", name, shown, count, #target)
  end
  local c, fitted, left_out = core.fit(degree[1], degree[2] or 0, target, sites.x, sites.y, scale)
  if not c then
    check.fail("the bias points do not determine %s of degree %s: a voltage has too few distinct values", name, shown)
  end
  return series.new(series.grid_of(c, degree), sites.range), fitted, left_out
end

--- One variable's coefficients on a wider interval, where the series stays level beyond the old one.
---@param coefficients number[]
---@param old number[]
---@param new number[]
---@return number[]
local function levelled(coefficients, old, new)
  local degree = math.ceil((new[2] - new[1]) / (old[2] - old[1]) * (#coefficients + 7))
  if degree > 1000 then check.fail "the range is too wide for a series of this degree" end
  local share = (1 - m.cos(array.linspace(0, math.pi, 4 * degree))) / 2
  local inside, all = old[1] + share * (old[2] - old[1]), (new[1] + share * (new[2] - new[1])):list()
  local v = array.new(table.move(inside, 1, #inside, #all + 1, all))
  local nearest = m.max(old[1], m.min(old[2], v))
  local values = series.of_coefficients { coefficients = coefficients, range = old }(nearest)
  local scale = m.where(m.abs(v - nearest), 1, 100) -- what was measured counts for more
  return core.fit(degree, 0, values, (2 * v - new[1] - new[2]) / (new[2] - new[1]), 0 * v, scale):list()
end

--- A series on a wider range, level beyond its own.
---@param f ld.Chebyshev
---@param range number[][]
---@return ld.Chebyshev
function surface.widen(f, range)
  local grid, old = series.open(f)
  for k, new in ipairs(range) do
    if f.degree[k] > 0 and (new[1] < old[k][1] or new[2] > old[k][2]) then
      grid = series.along(grid, k, function(coefficients) return levelled(coefficients, old[k], new) end)
    end
  end
  return series.new(grid, range)
end

--- The root mean square.
---@param values ld.Array
---@return number
function surface.rms(values) return m.sqrt((values * values):mean()) end

return surface
