-- The errors of fitted models, for whatever is linear in their values.
--
-- A fit leaves a few independent standard normal variables ξ, and a model's error at x is Σ_k s_k(x) ξ_k. Models that
-- are made from one fit share its ξ, under one key. A formula has the errors of the models that it calls.
local Tape = require "luadyne.model.formula.tape"
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local coverage = require "luadyne.model.coverage"
local dense = require "luadyne.model.dense"
local formula = require "luadyne.model.formula"
local m = require "luadyne.data.math"
local model = require "luadyne.model"

local uncertainty = {}

local CHUNK = 512 -- points at a time where each gets its own row

---@class ld.ErrorQuery
---@field inputs ld.Array[] one for each input
---@field weights ld.Array[] one for each output
---@field apart boolean whether each point gets its own row of s; otherwise the points are summed into one

--- Whether a model carries an uncertainty.
---@param value ld.Model
---@return boolean
function uncertainty.has(value)
  local program_of = getmetatable(value).program_of
  if not program_of then return model.errors(value) ~= nil end
  for _, step in ipairs(program_of(value).steps) do
    if step[1] == "call" and model.errors(step[2]) then return true end
  end
  return false
end

--- A formula with an extra input added to each result of a fitted model, and those models' arguments as extra outputs.
---@class ld.OpenedFormula
---@field formula ld.Model
---@field calls { model: ld.Model, results: integer, arguments: integer }[] the extra inputs and outputs follow these

---@param program ld.Program
---@return ld.OpenedFormula
local function open(program)
  local count, inputs, calls, arguments = program.inputs, {}, {}, {}
  for _, step in ipairs(program.steps) do
    if step[1] == "call" and model.errors(step[2]) then count = count + step[2].outputs end
  end
  for i = 1, count do
    inputs[i] = i
  end
  local tape, taken = Tape.new(count), program.inputs
  function tape.call(self, called, passed)
    local call = Tape.call(self, called, passed)
    if not model.errors(called) then return call end
    table.insert(calls, { model = called, results = taken, arguments = #program.outputs + #arguments })
    table.move(passed, 1, #passed, #arguments + 1, arguments)
    local before = #self.steps
    for o = 1, called.outputs do
      self:append { "add", call + o, taken + o }
    end
    taken = taken + called.outputs
    return before
  end
  local outputs = tape:replay(program, inputs)
  table.move(arguments, 1, #arguments, #outputs + 1, outputs)
  return { formula = formula.of_program(Tape.program(tape.steps, inputs, outputs)), calls = calls }
end

local opened_formulas = setmetatable({}, { __mode = "k" })

--- The fitted models within a model, each with its inputs, and with the weights that the chain rule gives it.
---@param value ld.Model
---@param inputs ld.Array[]
---@param weights? ld.Array[]
---@return { model: ld.Model, inputs: ld.Array[], weights: ld.Array[] }[]
local function fitted_calls(value, inputs, weights)
  if not uncertainty.has(value) then return {} end
  local program_of = getmetatable(value).program_of
  if not program_of then return { { model = value, inputs = inputs, weights = weights } } end
  opened_formulas[value] = opened_formulas[value] or open(program_of(value))
  local opened, extended, found = opened_formulas[value], { table.unpack(inputs) }, {}
  local zeros = array.filled(#(inputs[1] or weights[1]), 0)
  for i = #inputs + 1, opened.formula.inputs do
    extended[i] = zeros
  end
  local values = { opened.formula(table.unpack(extended)) }
  local slopes = weights and opened.formula:jacobian(table.unpack(extended))
  for k, call in ipairs(opened.calls) do
    local passed = table.move(values, call.arguments + 1, call.arguments + call.model.inputs, 1, {})
    found[k] = { model = call.model, inputs = passed, weights = {} }
    for result = 1, call.model.outputs do
      local sum = zeros
      for o, weight in ipairs(weights or {}) do
        sum = sum + weight * slopes[o][call.results + result]
      end
      found[k].weights[result] = sum
    end
  end
  return found
end

---@param value ld.Model
---@param query ld.ErrorQuery
---@return table<string, ld.Dense> rows by the key of their fit
local function error_rows(value, query)
  local rows = {}
  local function add(key, more) rows[key] = dense.sum(rows[key], more) end
  for _, call in ipairs(fitted_calls(value, query.inputs, query.weights)) do
    call.apart = query.apart
    model.error_rows[getmetatable(call.model)](model.errors(call.model), call, add)
  end
  return rows
end

--- For each fit that a model comes from, s such that the error of Σ_p Σ_o weights[o][p] model_o(inputs at p) is the
--- sum over the fits of Σ_k s[k] ξ_k. Results of different models may be added key by key.
---@param value ld.Model
---@param inputs ld.Array[] one for each input
---@param weights ld.Array[] one for each output
---@return table<string, ld.Array>
function uncertainty.by_source(value, inputs, weights)
  local found = {}
  for key, row in pairs(error_rows(value, { inputs = inputs, weights = weights, apart = false })) do
    found[key] = row.entries
  end
  return found
end

--- The same as one array, in an order that is fixed for the model.
---@param value ld.Model
---@param inputs ld.Array[]
---@param weights ld.Array[]
---@return ld.Array
function uncertainty.projections(value, inputs, weights)
  local found, all = uncertainty.by_source(value, inputs, weights), {}
  for _, key in ipairs(check.sorted_keys(found)) do
    table.move(found[key], 1, #found[key], #all + 1, all)
  end
  return array.new(all)
end

--- The point at which a fitted model is used furthest from its measured points, if any is away from them.
---@param value ld.Model
---@param inputs ld.Array[]
---@return ld.Stray?
function uncertainty.stray(value, inputs)
  local worst
  for _, call in ipairs(#inputs > 0 and fitted_calls(value, inputs) or {}) do
    local stray = coverage.stray(model.errors(call.model).coverage, call.inputs)
    if stray and (not worst or stray.distance > worst.distance) then worst = stray end
  end
  return worst
end

--- The standard deviation of one output at a few points.
---@param value ld.Model
---@param inputs ld.Array[]
---@param output integer
---@return ld.Array
local function deviations(value, inputs, output)
  local weights, deviation = {}, array.filled(#inputs[1], 0)
  for o = 1, value.outputs do
    weights[o] = array.filled(#deviation, o == output and 1 or 0)
  end
  local rows = error_rows(value, { inputs = inputs, weights = weights, apart = true })
  for _, key in ipairs(check.sorted_keys(rows)) do
    local unit = math.max(m.abs(rows[key].entries):max(), 1e-300) -- keeps the squares from underflow
    deviation = m.hypot(deviation, unit * m.sqrt(dense.row_squares(dense.new(#deviation, rows[key].entries / unit))))
  end
  return deviation
end

--- model:uncertainty
---@param value ld.Model
---@param ... number|ld.Column
---@return number|ld.Array ...
function uncertainty.at(value, ...)
  model.kernel(value)
  if not uncertainty.has(value) then check.fail "this model has no uncertainty: it does not come from a fit" end
  local results = { (value(...)) } -- which also checks the arguments
  local scalar = type(results[1]) == "number"
  local count, inputs = scalar and 1 or #results[1], { ... }
  for i, x in ipairs(inputs) do
    inputs[i] = type(x) == "number" and array.filled(count, x) or check.column(x, "an argument of uncertainty")
  end
  for o = 1, value.outputs do
    results[o] = array.filled(count, 0)
    for first = 1, count, CHUNK do
      local some = {}
      for i, x in ipairs(inputs) do
        some[i] = x:slice(first, math.min(count, first + CHUNK - 1))
      end
      table.move(deviations(value, some, o), 1, #some[1], first, results[o])
    end
    if scalar then results[o] = results[o][1] end
  end
  return table.unpack(results)
end

return uncertainty
