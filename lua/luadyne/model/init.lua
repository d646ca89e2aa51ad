-- What every kind of model shares: a C kernel, called alike on numbers, columns, spectra and symbolic operands.
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local core = require "luadyne.core.model"
local operand = require "luadyne.data.operand"

local model = {}

---@class ld.Model
---@field inputs integer how many arguments it takes
---@field outputs integer how many results it gives
---@field range? number[][] for each input, the interval { low, high } that the model was made for
local Model = {}

--- Whether a value is a model of any kind.
---@param value any
---@return boolean
function model.is(value)
  local meta = getmetatable(value)
  return type(meta) == "table" and rawget(meta, "is_model") == true
end

--- A model's C kernel.
---@param value ld.Model
---@param what? string
---@return userdata
function model.kernel(value, what)
  if not model.is(value) then check.fail("%s must be a model, got %s", what or "self", check.describe(value)) end
  return class.state(value, getmetatable(value)).kernel
end

--- `y1, y2, ... = model(x1, x2, ...)`
---
--- Every model is called with one argument for each input and gives one result for each output. The arguments are
--- numbers, columns of one length, or spectra on one frequency set; numbers mix with the others. The fields `inputs`
--- and `outputs` are their counts, and `range`, where it is known, lists each input's interval `{ low, high }`.
---
--- ```lua
--- local ramp = ld.pwl.new{ a = { 0 }, B = { { 1 } }, terms = { { alpha = { 1 }, beta = 0.6, c = { 1 } } } }
--- print(ramp(1), ramp{ 0, 1, 2 })
--- ```
---@param self ld.Model
---@param ... any
---@return any ...
local function call(self, ...)
  local handler = operand.handler(...)
  if handler then return handler(self, ...) end
  return core.evaluate(model.kernel(self), ...)
end

--- `J = model:jacobian(x1, x2, ...)`
---
--- The exact derivatives at a point or on columns: `J[o][i]` is that of output `o` by input `i`.
---
--- ```lua
--- local f = ld.formula(function(x, y) return x * x * y end)
--- print(f:jacobian(3, 2)[1][1])
--- ```
---@param ... number|ld.Column
---@return (number|ld.Array)[][]
function Model:jacobian(...)
  local results, rows = { core.differentiate(model.kernel(self), ...) }, {}
  for output = 1, self.outputs do
    local first = self.outputs + (output - 1) * self.inputs + 1
    rows[output] = table.move(results, first, first + self.inputs - 1, 1, {})
  end
  return rows
end

--- `s1, s2, ... = model:uncertainty(x1, x2, ...)`
---
--- One standard deviation of the error of each output, at a point or on columns. Fitted models have it, and so do the
--- models and formulas that are made from them; for any other it is an error to ask.
---
--- ```lua
--- local v = ld.linspace(0, 1, 50)
--- local f = ld.chebyshev.fit{ x = v, y = v * v + 0.01 * ld.math.sin(1e4 * v * v) }
--- print(f(0.5), f:uncertainty(0.5))
--- ```
---@param ... number|ld.Column
---@return number|ld.Array ...
function Model:uncertainty(...) return require("luadyne.model.uncertainty").at(self, ...) end

--- For each class that fits make, the function that answers a query by calling `add` for each fit that a model's errors
--- come from; see luadyne.model.uncertainty.
---@type table<ld.Class, fun(known: ld.ModelErrors, query: ld.ErrorQuery, add: fun(key: string, rows: ld.Dense))>
model.error_rows = {}

--- What a model keeps of the fit that made it.
---@class ld.ModelErrors
---@field coverage ld.Coverage
---@field parts fun(): table what the class needs to give the errors; worked out when first asked for

---@param value ld.Model
---@return ld.ModelErrors?
function model.errors(value) return class.state(value, getmetatable(value)).errors end

---@param map ld.Coverage
---@param work_out fun(): table
---@return ld.ModelErrors
function model.lazy_errors(map, work_out)
  local parts
  local function cached()
    if not parts then
      parts = work_out()
      work_out = nil -- lets go of the data
    end
    return parts
  end
  return { coverage = map, parts = cached }
end

--- The same errors, for a model that is meant to be used beyond the range of its data.
---@param known ld.ModelErrors?
---@return ld.ModelErrors?
function model.extended(known)
  if not known then return nil end
  return {
    coverage = { range = known.coverage.range, planes = known.coverage.planes, extended = true },
    parts = known.parts,
  }
end

--- Defines a kind of model, as class.define does.
---@param name string
---@return ld.Class
function model.define(name)
  local Class = class.define(name)
  Class.is_model = true
  Class.__call = call
  Class.methods.jacobian = Model.jacobian
  Class.methods.uncertainty = Model.uncertainty
  return Class
end

---@param Class ld.Class
---@param state { kernel: userdata, errors: ld.ModelErrors? }
---@param fields? table public fields, to which `inputs` and `outputs` are added
---@return ld.Model
function model.new(Class, state, fields)
  fields = fields or {}
  fields.inputs, fields.outputs = core.shape(state.kernel)
  return class.new(Class, state, fields)
end

return model
