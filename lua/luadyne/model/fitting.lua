-- What every least-squares fit shares: reading `x`, `y` and `weights`, and the report.
local array = require "luadyne.data.array"
local arrays = require "luadyne.core.array"
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local limits = require "luadyne.base.limits"

local fitting = {}

--- A column for all outputs, a list of one for each, a function of a point's inputs and outputs that gives one weight
--- or one for each output, or "relative". A weight multiplies the square of its error.
---@alias ld.Weights ld.Column|ld.Column[]|"relative"|fun(...: number): number, ...

---@class ld.FitData
---@field count integer points
---@field x ld.Array[] frozen, one for each input
---@field y ld.Array[] frozen, one for each output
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

--- 1 / y². Where y reaches or crosses zero its relative error means nothing, so there values under a
--- thousandth of the largest count as that much.
---@param y ld.Array
---@return ld.Array
local function relative_weights(y)
  local low, high = y:min(), y:max()
  if low == 0 and high == 0 then check.fail "relative weights need a y that is not all zero" end
  local floor = (low > 0 or high < 0) and 0 or 1e-3 * math.max(-low, high)
  local size = arrays.apply("max", arrays.apply("abs", y), floor)
  return check.finite_column(1 / (size * size), "the relative weight")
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
---@return ld.Array[] weights one, or one for each output
local function weights_of(given, x, y)
  if given == nil then return { array.filled(#x[1], 1) } end
  if type(given) == "function" then given = called_weights(given, x, y) end
  if type(given) ~= "string" then return columns_of(given, "weights", #x[1]) end
  check.choice(given, { "relative" }, "kind of weights")
  local weights = {}
  for o, column in ipairs(y) do
    weights[o] = relative_weights(column)
  end
  return weights
end

--- Checks and copies the `x`, `y` and `weights` of a fit's options.
---@param options { x: any, y: any, weights: ld.Weights? }
---@return ld.FitData
function fitting.data(options)
  local x = columns_of(options.x, "x")
  local y = columns_of(options.y, "y", #x[1])
  if #x[1] == 0 then check.fail "too few points: the columns are empty" end
  local weights = weights_of(options.weights, x, y)
  if #weights ~= 1 and #weights ~= #y then check.fail("there are %d weights a point for %d outputs", #weights, #y) end
  local data, heaviest = { count = #x[1], x = x, y = y, weights = {}, used = {}, range = {} }, weights[1]
  for o = 1, #y do
    local w = weights[o] or weights[1]
    if w:min() < 0 then check.fail("a weight cannot be negative, got %g", w:min()) end
    if w:max() == 0 then check.fail "too few points: every weight is zero" end
    data.weights[o], data.used[o] = w, w:min() > 0 and #w or math.tointeger(arrays.apply("where", w, 1, 0):sum())
    if w ~= heaviest then heaviest = arrays.apply("max", heaviest, w) end
  end
  for i, column in ipairs(x) do
    local low, high = column:min(), column:max()
    if heaviest:min() == 0 then
      low, high =
        arrays.apply("where", heaviest, column, high):min(), arrays.apply("where", heaviest, column, low):max()
    end
    data.range[i] = { low, high }
  end
  return data
end

--- A model's errors on the data, where the weight is not zero.
---@param model ld.Model|function
---@param data ld.FitData
---@return { sse: number, rms: number, max: number }
function fitting.errors(model, data)
  local sse, squares, largest, used = 0, 0, 0, 0
  for o, fitted in ipairs { model(table.unpack(data.x)) } do
    local miss = fitted - data.y[o]
    if data.used[o] < data.count then miss = arrays.apply("where", data.weights[o], miss, 0) end
    local square = miss * miss
    sse, squares, used = sse + (square * data.weights[o]):sum(), squares + square:sum(), used + data.used[o]
    largest = math.max(largest, -miss:min(), miss:max())
  end
  return { sse = sse, rms = math.sqrt(squares / used), max = math.abs(largest) }
end

---@class ld.FitReport
---@field sse number the weighted sum of the squared errors, which the fit makes least
---@field rms number the root mean square error, in the units of y: unweighted, over the points whose weight is not zero
---@field max number the largest error among those points
---@field model ld.Model the model that was fitted
---@field x ld.Array[] the data, an array for each input
---@field y ld.Array[] the data, an array for each output
---@field warnings string[] doubts about the fit
local Report = class.define "fit report"

--- The report of a fit.
---@param model ld.Model
---@param data ld.FitData
---@param fields? table more public fields, with `warnings` if there are any
---@param summary? string how the printed line describes the model, such as "4 boundaries"
---@return ld.FitReport
function fitting.report(model, data, fields, summary)
  local all = fitting.errors(model, data)
  all.model, all.x, all.y, all.warnings = model, data.x, data.y, {}
  for name, field in pairs(fields or {}) do
    all[name] = field
  end
  return class.new(Report, { summary = summary or check.kind(model) }, all)
end

---@param self ld.FitReport
---@return string
function Report.__tostring(self)
  local summary = class.state(self, Report).summary
  local errors = ("rms error %.4g, largest %.4g, weighted sum of squares %.7g"):format(self.rms, self.max, self.sse)
  local first = ("fit report: %s; %d points; %s"):format(summary, #self.x[1], errors)
  return table.concat({ first, table.unpack(self.warnings) }, "\n  warning: ")
end

return fitting
