-- The errors of a fitted piecewise-linear model: those of its parameters, and, where a smooth fit predicts the data
-- better, one ξ times the difference from that fit. Pieces that follow a curve miss it by far more than their
-- parameters' errors say.
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local coverage = require "luadyne.model.coverage"
local dense = require "luadyne.model.dense"
local gradient = require "luadyne.model.pwl.gradient"
local lazy = require "luadyne.base.lazy"
local m = require "luadyne.data.math"
local model = require "luadyne.model"

local automatic = lazy "luadyne.model.chebyshev.automatic"

local errors = {}

local BETTER = 0.8 -- the share of the pieces' squared error that a smooth fit must get below
local KEPT = 0.02 -- its terms are kept down to this share of the pieces' rms error

--- The model is now gain × f((x - offset) / stretch) + lift, with a number for each input or output.
---@class ld.PwlSubstitution
---@field stretch number[]
---@field offset number[]
---@field gain number[]
---@field lift number[]

---@class ld.PwlErrorParts: ld.PwlLinearised
---@field smooth (ld.Chebyshev|false)[] for each output
---@field changes ld.PwlSubstitution[] in the order that they were made

--- The smooth fit of an output, if it is the better one.
---@param data ld.FitData
---@param fitted ld.Array the pieces' values
---@param output integer
---@param parameters integer
---@return ld.Chebyshev|false
local function better_fit(data, fitted, output, parameters)
  local y, counted, used = data.y[output], data.weights[output], data.used[output]
  if not automatic.applies(data) then return false end
  local smooth = automatic.fit(data, { range = data.range, output = output })
  for i, x in ipairs(data.x) do -- at an edge, to leave a point out is to extrapolate
    counted = m.where(m.min(x - data.range[i][1], data.range[i][2] - x), counted, 0)
  end
  local squares = counted * (fitted - y) ^ 2
  local expected = squares:sum() * (used / math.max(used - parameters, 1)) ^ 2
  if m.where(counted, counted * (smooth.predicted - y) ^ 2, 0):sum() >= BETTER * expected then return false end
  return smooth.series:truncate { tolerance = KEPT * math.sqrt(squares:sum() / counted:sum()) }
end

---@param job ld.PwlJob
---@param pwl ld.Pwl
---@param linear fun(): ld.PwlLinearised
---@return ld.ModelErrors
function errors.of(job, pwl, linear)
  local data = job.data
  local known = model.lazy_errors(coverage.of(data), function()
    local parts = class.copy(linear())
    parts.smooth = {}
    parts.changes = {}
    for o, fitted in ipairs { pwl(table.unpack(data.x)) } do
      parts.smooth[o] = better_fit(data, fitted, o, select(2, gradient.counts(parts.parameters)) / #data.y)
    end
    return parts
  end)
  return job.set and model.extended(known) or known
end

--- The errors after a change of variables.
---@param before ld.ModelErrors?
---@param change ld.PwlSubstitution
---@return ld.ModelErrors?
function errors.changed(before, change)
  if not before then return nil end
  local map = class.copy(before.coverage)
  for i, interval in ipairs(map.range) do
    map.range[i] =
      { interval[1] * change.stretch[i] + change.offset[i], interval[2] * change.stretch[i] + change.offset[i] }
  end
  return model.lazy_errors(map, function()
    local parts = class.copy(before.parts())
    table.insert(parts.changes, change)
    return parts
  end)
end

--- The inputs of the model that was fitted.
---@param changes ld.PwlSubstitution[]
---@param inputs ld.Array[]
---@return ld.Array[]
local function as_fitted(changes, inputs)
  local x = { table.unpack(inputs) }
  for k = #changes, 1, -1 do
    for i in ipairs(x) do
      x[i] = (x[i] - changes[k].offset[i]) / changes[k].stretch[i]
    end
  end
  return x
end

--- How far a model is from the smooth fit. Beyond the data, it is taken to be as far as at their edge.
---@param own ld.ModelErrors
---@param query ld.ErrorQuery|{ model: ld.Pwl }
---@param output integer
---@return ld.Array
local function departure(own, query, output)
  local parts, inside = own.parts(), {}
  for i, ends in ipairs(own.coverage.range) do
    inside[i] = m.max(math.min(ends[1], ends[2]), m.min(math.max(ends[1], ends[2]), query.inputs[i]))
  end
  local smooth = parts.smooth[output](table.unpack(as_fitted(parts.changes, inside)))
  for _, change in ipairs(parts.changes) do
    smooth = change.gain[output] * smooth + change.lift[output]
  end
  return select(output, query.model(table.unpack(inside))) - smooth
end

--- A model's error_rows.
---@param own ld.ModelErrors
---@param query ld.ErrorQuery|{ model: ld.Pwl }
---@param add fun(key: string, rows: ld.Dense)
function errors.rows(own, query, add)
  local parts = own.parts()
  local x, key = as_fitted(parts.changes, query.inputs), dense.fingerprint(parts.modes.entries * parts.unit)
  local ones = dense.new(#x[1], 1 + 0 * x[1])
  for o, weights in ipairs(query.weights) do
    local gain = parts.unit
    for _, change in ipairs(parts.changes) do
      gain = gain * change.gain[o]
    end
    add(
      key,
      dense.times(dense.pairings(gradient.at(parts.parameters, x, o), ones, gain * weights, query.apart), parts.modes)
    )
    if parts.smooth[o] then
      add(key .. " curve", dense.pairings(dense.new(#x[1], departure(own, query, o)), ones, weights, query.apart))
    end
  end
end

--- Errors from a file.
---@param saved any
---@param pwl ld.Pwl
---@return ld.ModelErrors
function errors.checked(saved, pwl)
  check.options(saved, { "coverage", "parts" }, "the uncertainty")
  local parts = check.options(saved.parts, { "parameters", "modes", "unit", "smooth", "changes" }, "its parts")
  local known = model.lazy_errors(coverage.checked(saved.coverage, pwl.inputs), function() return parts end)
  local query = { model = pwl, inputs = {}, weights = {}, apart = false }
  for i = 1, pwl.inputs do
    query.inputs[i] = check.column({ known.coverage.range[i][1] }, "a point")
  end
  for o = 1, pwl.outputs do
    query.weights[o] = check.column({ 1 }, "a weight")
  end
  local fits, failure = pcall(errors.rows, known, query, function() end)
  if not fits and tostring(failure):find "interrupted!?$" then error(failure, 0) end
  if not fits then check.fail "the uncertainty does not fit its model" end
  return known
end

return errors
