-- A canonical piecewise-linear model as a value: made from its coefficients, read back and printed.
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local core = require "luadyne.core.pwl"
local limits = require "luadyne.base.limits"
local errors = require "luadyne.model.pwl.errors"
local geometry = require "luadyne.model.pwl.geometry"
local model = require "luadyne.model"

local Class = model.define "piecewise-linear model"

---@class ld.Pwl: ld.Model
---@field boundaries integer how many terms it has
---@field source? string where a published model is printed
---@field warnings? string[] doubts about a model that `cut_off` made
local Pwl = Class.methods

model.error_rows[Class] = errors.rows

local value = { methods = Pwl }

---@class ld.PwlTerm
---@field alpha number[] the boundary's normal: a number for each input
---@field beta number the boundary is where `<alpha, x> = beta`
---@field c number[] a number for each output

---@class ld.PwlCoefficients
---@field a number[] a number for each output
---@field B number[][] a row for each output, with a number for each input
---@field terms? ld.PwlTerm[] one for each boundary
---@field range? number[][] for each input, the interval `{ low, high }` that the model is meant for
---@field source? string where the model comes from

--- A column of a known length, as a new list.
---@param column any
---@param length integer
---@param what string
---@return number[]
function value.numbers(column, length, what)
  column = check.finite_column(column, what)
  if #column ~= length then check.fail("%s has %d values where %d are needed", what, #column, length) end
  return column:list()
end

---@param range any
---@param inputs integer
---@return number[][]
local function checked_range(range, inputs)
  if #check.list(range, "range") ~= inputs then
    check.fail("range needs a { low, high } for each of %d inputs", inputs)
  end
  local intervals = {}
  for i, interval in ipairs(range) do
    intervals[i] = value.numbers(interval, 2, ("range[%d]"):format(i))
    if interval[1] > interval[2] then check.fail("range[%d] must be { low, high }, in that order", i) end
  end
  return intervals
end

---@param given any
---@return ld.PwlCoefficients
local function checked(given)
  local outputs = check.integer(#check.column(given.a, "a"), 1, limits.inputs, "the length of a")
  if #check.list(given.B, "B") ~= outputs then check.fail("B has %d rows where %d are needed", #given.B, outputs) end
  local inputs = check.integer(#check.column(given.B[1], "B[1]"), 1, limits.inputs, "the length of B[1]")
  local form = { a = value.numbers(given.a, outputs, "a"), B = {}, terms = {} }
  for o, row in ipairs(given.B) do
    form.B[o] = value.numbers(row, inputs, ("B[%d]"):format(o))
  end
  local terms = given.terms == nil and {} or check.list(given.terms, "terms")
  check.integer(#terms, 0, limits.boundaries, "the number of terms")
  for k, term in ipairs(terms) do
    local name = ("terms[%d]"):format(k)
    check.options(term, { "alpha", "beta", "c" }, name)
    form.terms[k] = {
      alpha = value.numbers(term.alpha, inputs, name .. ".alpha"),
      beta = check.number(term.beta, name .. ".beta") + 0.0,
      c = value.numbers(term.c, outputs, name .. ".c"),
    }
  end
  return form
end

--- A model from coefficients that have the right sizes. It keeps both tables.
---@param form ld.PwlCoefficients
---@param fields? table
---@param known? ld.ModelErrors
---@return ld.Pwl
function value.make(form, fields, known)
  local B, alpha, beta, c = geometry.flat(form.B), {}, {}, {}
  for k, term in ipairs(form.terms) do
    geometry.append(alpha, term.alpha)
    geometry.append(c, term.c)
    beta[k] = term.beta
  end
  fields = fields or {}
  fields.boundaries = #beta
  local kernel = core.new {
    inputs = #form.B[1],
    outputs = #form.a,
    boundaries = #beta,
    a = form.a,
    B = B,
    alpha = alpha,
    beta = beta,
    c = c,
  }
  return model.new(Class, { kernel = kernel, form = form, errors = known }, fields)
end

--- `model = ld.pwl.new{ a =, B =, terms = }`
---
--- The model `y = a + B x + Σ c |<alpha, x> - beta|`, with one term of the sum for each boundary. It prints as that
--- formula, and its field `boundaries` counts the terms. A result smaller than the rounding error of its own sum is
--- given as exactly 0. On a boundary, the derivatives are those of the side where `<alpha, x> > beta`.
---
--- ```lua
--- local ramp = ld.pwl.new{ a = { -0.6 }, B = { { 1 } }, terms = { { alpha = { 1 }, beta = 0.6, c = { 1 } } } }
--- print(ramp, ramp(0.2), ramp(1))
--- ```
---@param coefficients ld.PwlCoefficients
---@return ld.Pwl
function value.new(coefficients)
  check.options(coefficients, { "a", "B", "terms", "range", "source" }, "the coefficients")
  local form, fields = checked(coefficients), {}
  if coefficients.range ~= nil then fields.range = checked_range(coefficients.range, #form.B[1]) end
  if coefficients.source ~= nil then fields.source = check.is(coefficients.source, "string", "source") end
  return value.make(form, fields)
end

--- A model that follows from another, which may have been fitted.
---@param coefficients ld.PwlCoefficients
---@param known ld.ModelErrors?
---@return ld.Pwl
function value.derived(coefficients, known)
  local plain = value.new(coefficients)
  return value.make(class.state(plain, Class).form, { range = plain.range, source = plain.source }, known)
end

--- `pwl:coefficients()`
---
--- The table `{ a =, B =, terms = }` that `ld.pwl.new` takes.
---@return ld.PwlCoefficients
function Pwl:coefficients() return class.copy(class.state(self, Class).form) end

---@param slopes number[]
---@param constant number
---@return string
local function affine_text(slopes, constant)
  local parts = {}
  for i, slope in ipairs(slopes) do
    local name = #slopes == 1 and "x" or "x" .. i
    if slope ~= 0 then parts[#parts + 1] = ("%.6g %s"):format(slope, name):gsub("^(%-?)1 ", "%1") end
  end
  if constant ~= 0 or #parts == 0 then parts[#parts + 1] = ("%.6g"):format(constant) end
  return table.concat(parts, " + ")
end

---@param self ld.Pwl
---@return string
function Class.__tostring(self)
  local form, lines = class.state(self, Class).form, {}
  for o, row in ipairs(form.B) do
    local parts = { ("y%s = %s"):format(#form.B == 1 and "" or o, affine_text(row, form.a[o])) }
    for k, term in ipairs(form.terms) do
      parts[k + 1] = ("%.6g |%s|"):format(term.c[o], affine_text(term.alpha, -term.beta))
    end
    lines[o] = table.concat(parts, " + "):gsub("%+ %-", "- ")
  end
  return Class.__name .. (#lines == 1 and ": " or ":\n  ") .. table.concat(lines, "\n  ")
end

class.saved_as(Class, "pwl", function(self)
  local data = Pwl.coefficients(self)
  local known = model.errors(self)
  data.range = self.range
  data.source = self.source
  data.uncertainty = known and { coverage = known.coverage, parts = known.parts() }
  return data
end, function(saved)
  local known = saved.uncertainty
  saved.uncertainty = nil
  local plain = value.new(saved)
  return known == nil and plain or value.derived(saved, errors.checked(known, plain))
end)

return value
