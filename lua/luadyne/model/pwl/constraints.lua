-- Reads the constraints of a fit, and measures how well a model keeps them.
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local core = require "luadyne.core.pwl_fit"
local geometry = require "luadyne.model.pwl.geometry"
local model = require "luadyne.model"
local value = require "luadyne.model.pwl.value"

local constraints = {}

local DRAIN = 2
local MOST_ZERO_INPUTS = 8 -- a box where the model is zero is probed at every corner
local SIGNS = { increasing = 1, decreasing = -1, convex = 1, concave = -1 }

---@class ld.PwlConstraints
---@field box number[][] where they hold: the range of the data, widened to reach every point and box below
---@field through number[][] points, as their inputs and then their outputs
---@field zeros number[][][] boxes in which every output is zero
---@field off? number[][] the first of them, if it is the off region
---@field slopes? integer[] for each input, the sign that the slope must have, or 0
---@field bend? integer the sign that each c must have
---@field fet boolean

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

---@param set ld.PwlConstraints
---@param data ld.FitData
local function add_fet(set, data)
  if #data.x < DRAIN or #data.y > 1 then check.fail "fet needs x = { gate voltage, drain voltage } and one y" end
  if (data.x[DRAIN] * data.y[1] * data.weights[1]):sum() < 0 then
    check.fail "fet needs the current into the drain, which has the sign of the drain voltage; this y has the other"
  end
  set.slopes = set.slopes or read_slopes(nil, #data.x)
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
  return (set.slopes or set.bend or #set.through + #set.zeros > 0) and set or nil
end

--- An even grid on a box, with about `wanted` points but at least the corners.
---@param box number[][]
---@param wanted integer
---@return number[][]
function constraints.grid(box, wanted)
  local free, points = 0, { {} }
  for _, interval in ipairs(box) do
    free = free + (interval[1] < interval[2] and 1 or 0)
  end
  local steps = math.max(1, math.floor(wanted ^ (1 / math.max(free, 1))) - 1)
  for i, interval in ipairs(box) do
    local longer = {}
    for step = 0, interval[1] < interval[2] and steps or 0 do
      for _, point in ipairs(points) do
        table.insert(longer, geometry.moved(point, i, (interval[1] * (steps - step) + interval[2] * step) / steps))
      end
    end
    points = longer
  end
  return points
end

--- The corners of a box, and where boundaries cross its edges: a model that is zero at all these is zero inside too,
--- unless several of its boundaries coincide.
---@param terms ld.PwlTerm[]
---@param box number[][]
---@return number[][]
function constraints.vertices(terms, box)
  local corners = constraints.grid(box, 1)
  local points = geometry.append({}, corners)
  for _, corner in ipairs(corners) do
    for i, interval in ipairs(box) do
      for _, term in ipairs(corner[i] == interval[1] and terms or {}) do
        local x = corner[i] - geometry.distance(term, corner) / term.alpha[i]
        if x > interval[1] and x < interval[2] then table.insert(points, geometry.moved(corner, i, x)) end
      end
    end
  end
  return points
end

--- How far a model is, at most, from the outputs of some points. They are zero where a point lists none.
---@param pwl ld.Pwl
---@param points number[][]
---@return number
function constraints.miss(pwl, points)
  local largest, inputs = 0.0, pwl.inputs
  for _, point in ipairs(points) do
    for o, y in ipairs { pwl(table.unpack(point, 1, inputs)) } do
      largest = math.max(largest, math.abs(y - (point[inputs + o] or 0)))
    end
  end
  return largest
end

--- For each output and input, the steepest slope of the wrong sign in any region, as a size.
---@param set ld.PwlConstraints
---@param pwl ld.Pwl
---@return number[][]
function constraints.wrong_slopes(set, pwl)
  local wrong = pwl:jacobian(core.regions(model.kernel(pwl), geometry.flat(set.box)))
  for _, row in ipairs(wrong) do
    for i, slopes in ipairs(row) do
      row[i] = math.max(0.0, (slopes * -set.slopes[i]):max())
    end
  end
  return wrong
end

--- The largest miss of a required value, and the steepest slope of the wrong sign.
---@param set ld.PwlConstraints
---@param pwl ld.Pwl
---@return { value: number, slope: number }
function constraints.violation(set, pwl)
  local points, violation = geometry.append({}, set.through), { slope = 0.0 }
  for _, box in ipairs(set.zeros) do
    geometry.append(points, constraints.vertices(pwl:coefficients().terms, box))
    geometry.append(points, constraints.grid(box, 200))
  end
  violation.value = constraints.miss(pwl, points)
  if set.slopes then violation.slope = math.max(table.unpack(geometry.flat(constraints.wrong_slopes(set, pwl)))) end
  return violation
end

return constraints
