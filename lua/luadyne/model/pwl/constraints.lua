-- Reads the constraints of a fit.
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local geometry = require "luadyne.model.pwl.geometry"
local limits = require "luadyne.base.limits"
local value = require "luadyne.model.pwl.value"

local constraints = {}

local GATE, DRAIN = 1, 2
local CELLS, AGAINST = 8, 0.05 -- data are monotone if they go back by less than this share of their way
local MOST_ZERO_INPUTS = 8 -- a box where the model is zero is probed at every corner
local SIGNS = { increasing = 1, decreasing = -1, convex = 1, concave = -1 }

---@class ld.PwlConstraints
---@field box number[][] where they hold: the range of the data, widened to reach every point and box below
---@field through number[][] points, as their inputs and then their outputs
---@field zeros number[][][] boxes in which every output is zero
---@field off? number[][] the first of them, if it is the off region
---@field slopes? integer[] for each input, the sign that the slope must have, or 0
---@field bend? integer the sign that each c must have
---@field segments? { number: integer, low: number, high: number }[] with one input, the bounds on single slopes
---@field fet boolean if so, the last of the zeros is its line of no drain voltage
---@field planar? boolean there are zeros and two inputs

---@param given any
---@param inputs integer
---@return integer[]
local function read_slopes(given, inputs)
  local slopes = {}
  for input in pairs(type(given) == "table" and given or {}) do
    check.integer(input, 1, inputs, "an input's number in monotone")
  end
  for i = 1, inputs do
    local word = given
    if type(given) == "table" then word = given[i] end
    slopes[i] = word and SIGNS[check.choice(word, { "increasing", "decreasing" }, "kind of monotone")] or 0
  end
  return slopes
end

---@param given any
---@param data ld.FitData
---@return { number: integer, low: number, high: number }[]?
local function read_segments(given, data)
  if #data.x > 1 then check.fail "slopes needs one input; with more, see monotone" end
  local segments = {}
  for number, slope in pairs(check.is(given, "table", "slopes")) do
    number = check.integer(number, -limits.boundaries, limits.boundaries, "a segment's number in slopes")
    if number == 0 then check.fail "slopes counts the segments from 1 at the left, or from -1 at the right" end
    local name = ("slopes[%d]"):format(number)
    local ends = type(slope) == "number" and { check.number(slope, name), slope } or check.column(slope, name)
    local ordered = #ends == 2 and ends[1] <= ends[2] and ends[1] < math.huge and ends[2] > -math.huge
    if not ordered then check.fail("%s must be a number or { low, high }, with low below high", name) end
    table.insert(segments, { number = number, low = ends[1], high = ends[2] })
  end
  table.sort(segments, function(a, b) return a.number < b.number end)
  return segments[1] and segments
end

--- An infinite end stops at the data, or some way past the other end if the data do not reach so far.
---@param given any
---@param range number[][]
---@return number[][]
local function read_off(given, range)
  if type(check.list(given, "off")[1]) == "number" then given = { given } end
  if #given ~= #range then check.fail("off needs a { low, high } for each of %d inputs", #range) end
  local box = {}
  for i, interval in ipairs(given) do
    local ends, reach = check.column(interval, ("off[%d]"):format(i)), (range[i][2] - range[i][1]) / 10
    local low, high = ends[1], ends[2]
    local ordered = #ends == 2 and low < high
    if not ordered then check.fail("off[%d] must be { low, high }, with low below high", i) end
    if low == -math.huge then low = math.min(range[i][1], high - reach) end
    if high == math.huge then high = math.max(range[i][2], low + reach) end
    box[i] = { low, high }
  end
  return box
end

--- Which way a FET's data go with the gate voltage, judged by their means over a coarse grid: 1, -1, or 0 if both.
---@param data ld.FitData
---@return integer
local function gate_direction(data)
  local cells, sums, counts, y = {}, {}, {}, data.y[1]
  for i, interval in ipairs(data.range) do
    cells[i] = (data.x[i] - interval[1]) / math.max(interval[2] - interval[1], 1e-300) * (CELLS - 1e-9)
  end
  for p, weight in ipairs(data.weights[1]) do
    local cell = cells[DRAIN][p] // 1 * CELLS + cells[GATE][p] // 1
    sums[cell] = (sums[cell] or 0) + (weight > 0 and y[p] or 0)
    counts[cell] = (counts[cell] or 0) + (weight > 0 and 1 or 0)
  end
  local rise, fall = 0, 0
  for first = 0, CELLS * (CELLS - 1), CELLS do
    local lowest, highest = math.huge, -math.huge
    for cell = first, first + CELLS - 1 do
      if (counts[cell] or 0) > 0 then
        local mean = sums[cell] / counts[cell]
        lowest = math.min(lowest, mean)
        highest = math.max(highest, mean)
        rise = math.max(rise, mean - lowest)
        fall = math.max(fall, highest - mean)
      end
    end
  end
  if fall < AGAINST * rise then return 1 end
  return rise < AGAINST * fall and -1 or 0
end

---@param set ld.PwlConstraints
---@param data ld.FitData
local function add_fet(set, data)
  if #data.x < DRAIN or #data.y > 1 then check.fail "fet needs x = { gate voltage, drain voltage } and one y" end
  if (data.x[DRAIN] * data.y[1] * data.weights[1]):sum() < 0 then
    check.fail "fet needs the current into the drain, which has the sign of the drain voltage; this y has the other"
  end
  if not set.slopes then
    set.slopes = read_slopes(nil, #data.x)
    local one_sided = data.range[DRAIN][1] * data.range[DRAIN][2] >= 0 -- reversed, the current falls with the gate
    if #data.x == DRAIN and one_sided then set.slopes[GATE] = gate_direction(data) end
  end
  if set.slopes[DRAIN] < 0 then check.fail "a fet's current cannot be decreasing in its drain voltage" end
  set.slopes[DRAIN] = 1
  geometry.widen(set.box, geometry.moved(geometry.centre(set.box), DRAIN, 0))
  table.insert(set.zeros, geometry.moved(set.box, DRAIN, { 0, 0 }))
end

--- The constraints among a fit's options, or nil if there are none.
---@param options ld.PwlFitOptions
---@param data ld.FitData
---@return ld.PwlConstraints?
function constraints.read(options, data)
  local set = { box = class.copy(data.range), through = {}, zeros = {}, fet = options.fet }
  if options.monotone ~= nil then set.slopes = read_slopes(options.monotone, #data.x) end
  if options.slopes ~= nil then set.segments = read_segments(options.slopes, data) end
  if options.curvature ~= nil then
    set.bend = SIGNS[check.choice(options.curvature, { "convex", "concave" }, "kind of curvature")]
  end
  for k, point in ipairs(options.through == nil and {} or check.list(options.through, "through")) do
    set.through[k] = value.numbers(point, #data.x + #data.y, ("through[%d], a point's inputs and outputs,"):format(k))
    geometry.widen(set.box, set.through[k])
  end
  if options.off ~= nil then
    set.off = read_off(options.off, data.range)
    set.zeros[1] = set.off
    for i, interval in ipairs(set.off) do
      set.box[i] = { math.min(set.box[i][1], interval[1]), math.max(set.box[i][2], interval[2]) }
    end
  end
  if set.fet then add_fet(set, data) end
  if #set.zeros > 0 then check.integer(#data.x, 1, MOST_ZERO_INPUTS, "with off or fet, the number of inputs") end
  if #set.zeros > 0 and #data.x == 2 then set.planar = true end
  return (set.slopes or set.segments or set.bend or #set.through + #set.zeros > 0) and set or nil
end

--- The fewest boundaries that make all the segments whose slopes are given.
---@param set ld.PwlConstraints?
---@return integer
function constraints.fewest(set)
  local segments = set and set.segments
  if not segments then return 0 end
  return math.max(segments[#segments].number, 0) - math.min(segments[1].number, 0) - 1
end

return constraints
