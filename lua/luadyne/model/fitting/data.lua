-- The data of a fit: its options `x`, `y`, `weights`, `floor`, `scale` and `loss`.
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local limits = require "luadyne.base.limits"
local logarithmic = require "luadyne.model.logarithmic"
local m = require "luadyne.data.math"

local reader = {}

-- A floor that is not given is NOISE_FLOOR times the largest reading of the wrong sign, so that noise counts as an
-- error of a few percent, but between these shares of the largest value.
local NOISE_FLOOR, LEAST_FLOOR, MOST_FLOOR = 10, 1e-15, 1e-3

--- A column for all outputs, a list of one for each, a function of a point's inputs and outputs that gives one weight
--- or one for each output, or "relative". A weight multiplies the square of its error.
---@alias ld.Weights ld.Column|ld.Column[]|"relative"|fun(...: number): number, ...

---@class ld.FitData
---@field count integer points
---@field x ld.Array[] frozen, one for each input
---@field measured ld.Array[] frozen, one for each output
---@field y ld.Array[] what is fitted: the same, or their logarithms
---@field scales? ld.LogScale[] for each output, if it is the logarithms
---@field floor? number the largest floor of any output
---@field robust boolean
---@field warnings string[]
---@field all? ld.FitData the data before some points were distrusted
---@field weights ld.Array[] one for each output; outputs that share their weights share one array
---@field used integer[] for each output, the points whose weight is not zero
---@field range number[][] for each input, { low, high } over those points

--- A column or a list of columns, as a list of frozen arrays of one length.
---@param given any
---@param what string
---@param count? integer the length of x
---@return ld.Array[]
local function columns_of(given, what, count)
  if given == nil then check.fail("a fit needs %s: a column or a list of columns", what) end
  local several = type(given) == "table" and not getmetatable(given) and given[1] ~= nil and type(given[1]) ~= "number"
  local list, columns = several and check.list(given, what) or { given }, {}
  check.integer(#list, 1, limits.inputs, "the number of columns in " .. what)
  for k, column in ipairs(list) do
    local name = several and ("%s[%d]"):format(what, k) or what
    column = check.finite_column(column, name)
    count = count or check.integer(#column, 0, limits.points, "the number of points")
    if #column ~= count then check.fail("columns of unequal length: %s has %d values, not %d", name, #column, count) end
    columns[k] = array.frozen(column)
  end
  return columns
end

--- The size under which y has no meaningful relative error. It is 0 if y keeps one sign and none is given.
---@param y ld.Array
---@param given any
---@param warnings string[]
---@return number
local function floor_of(y, given, warnings)
  if given ~= nil then return check.positive(given, "floor") end
  local low, high = y:min(), y:max()
  if low > 0 or high < 0 then return 0 end
  local largest, wrong = math.max(-low, high), math.min(-low, high)
  if largest == 0 then check.fail "relative weights and a logarithmic scale need a y that is not all zero" end
  local least = m.where(m.abs(y), m.abs(y), largest):min()
  local floor = math.min(math.max(NOISE_FLOOR * wrong, least, LEAST_FLOOR * largest), MOST_FLOOR * largest)
  check.warn(
    warnings,
    "y reaches zero, so errors are relative only above a floor of %.3g; the option floor sets it",
    floor
  )
  return floor
end

---@param weigh function
---@param x ld.Array[]
---@param y ld.Array[]
---@return ld.Array[]
local function called_weights(weigh, x, y)
  local columns, point, weights = table.move(y, 1, #y, #x + 1, { table.unpack(x) }), {}, {}
  for p = 1, #x[1] do
    for k, column in ipairs(columns) do
      point[k] = column[p]
    end
    local results = { weigh(table.unpack(point)) }
    for o = #weights + 1, p == 1 and math.max(#results, 1) or 0 do
      weights[o] = array.filled(#x[1], 0)
    end
    for o = 1, math.max(#weights, #results) do
      if type(results[o]) ~= "number" or not weights[o] then
        check.fail(
          "the weights function must give a number, or one for each output, but at point %d its result %d is %s",
          p,
          o,
          check.describe(results[o])
        )
      end
      weights[o][p] = results[o]
    end
  end
  return weights
end

---@param given any
---@param x ld.Array[]
---@param y ld.Array[]
---@return ld.Array[] weights one for each output; all 1 if they are to be relative
local function weights_of(given, x, y)
  if type(given) == "function" then given = called_weights(given, x, y) end
  if type(given) == "string" then check.choice(given, { "relative" }, "kind of weights") end
  local plain = given == nil or given == "relative"
  local weights = plain and { array.filled(#x[1], 1) } or columns_of(given, "weights", #x[1])
  if #weights ~= 1 and #weights ~= #y then check.fail("there are %d weights a point for %d outputs", #weights, #y) end
  for o = 1, #y do
    weights[o] = weights[o] or weights[1]
    if weights[o]:min() < 0 then check.fail("a weight cannot be negative, got %g", weights[o]:min()) end
    if weights[o]:max() == 0 then check.fail "too few points: every weight is zero" end
  end
  return weights
end

--- Makes the errors relative ones, by a logarithmic scale or by weights of 1 / y².
---@param data ld.FitData
---@param options table
local function make_relative(data, options)
  data.scales = options.scale == "log" and {} or nil
  for o, y in ipairs(data.measured) do
    local weighed = m.where(data.weights[o], y, m.where(data.weights[o], y, 0):sum())
    local floor = floor_of(weighed, options.floor, data.warnings)
    data.floor = math.max(data.floor or 0, floor)
    if data.scales then
      data.scales[o] = floor > 0 and { floor = floor } or { sign = weighed[1] > 0 and 1 or -1 }
      data.y[o] = check.finite_column(logarithmic.forward(data.scales[o], y), "the logarithm of y")
    else
      data.weights[o] = check.finite_column(1 / m.max(m.abs(y), floor) ^ 2, "the relative weight")
    end
  end
end

---@param weights ld.Array[]
---@return integer[]
local function used_of(weights)
  local used = {}
  for o, column in ipairs(weights) do
    used[o] = column:min() > 0 and #column or math.tointeger(m.where(column, 1, 0):sum())
  end
  return used
end

---@param x ld.Array[]
---@param weights ld.Array[]
---@return number[][]
local function range_of(x, weights)
  local heaviest, range = weights[1], {}
  for _, column in ipairs(weights) do
    if column ~= heaviest then heaviest = m.max(heaviest, column) end
  end
  for i, column in ipairs(x) do
    local low, high = column:min(), column:max()
    range[i] = { low, high }
    if heaviest:min() == 0 then
      range[i] = { m.where(heaviest, column, high):min(), m.where(heaviest, column, low):max() }
    end
  end
  return range
end

--- Checks and copies the data among a fit's options.
---@param options { x: any, y: any, weights: ld.Weights?, floor: number?, scale: string?, loss: string? }
---@return ld.FitData
function reader.read(options)
  local x = columns_of(options.x, "x")
  local y = columns_of(options.y, "y", #x[1])
  if #x[1] == 0 then check.fail "too few points: the columns are empty" end
  local data = { count = #x[1], x = x, measured = y, y = { table.unpack(y) }, warnings = {} }
  data.weights = weights_of(options.weights, x, y)
  data.robust = options.loss ~= nil and check.choice(options.loss, { "squares", "robust" }, "loss") == "robust"
  if options.scale ~= nil then check.choice(options.scale, { "linear", "log" }, "scale") end
  if options.scale == "log" or options.weights == "relative" then
    make_relative(data, options)
  elseif options.floor ~= nil then
    check.fail 'floor needs weights = "relative" or scale = "log"'
  end
  data.used = used_of(data.weights)
  data.range = range_of(x, data.weights)
  return data
end

--- The same data, with each point's weights multiplied by the trust in it.
---@param data ld.FitData
---@param trust ld.Array
---@return ld.FitData
function reader.trusted(data, trust)
  local weights, products = {}, {}
  for o, column in ipairs(data.weights) do
    products[column] = products[column] or column * trust
    weights[o] = products[column]
  end
  return setmetatable({ weights = weights, used = used_of(weights), all = data }, { __index = data })
end

return reader
