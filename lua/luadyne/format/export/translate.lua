-- A formula's steps as expressions in another language.
local check = require "luadyne.base.check"
local limits = require "luadyne.base.limits"
local polynomial = require "luadyne.format.export.polynomial"
local schedule = require "luadyne.format.export.schedule"

---@class export.Language
---@field number fun(value: number): string
---@field keep fun(expression: string): string an operand for it: a variable, or the expression in brackets
---@field operations table<string, string|function> with $1, $2 and $3 for the operands, where COMMON does not serve
---@field choose? fun(condition: string, first: fun(): string, second: fun(): string): string for a language in which a
---branch that is not taken must not run. Each function makes its branch's statements, and gives its operand.

local COMMON = {
  add = "$1 + $2",
  sub = "$1 - $2",
  mul = "$1*$2",
  chain = "$1 == 0.0 || $2 == 0.0 ? 0.0 : $1*$2",
  div = "$1/$2",
  unm = "-$1",
  sign = "$1 > 0.0 ? 1.0 : ($1 < 0.0 ? -1.0 : 0.0)",
  where = "$1 > 0.0 ? $2 : $3",
}
for name in
  ("abs acos acosh asin asinh atan atanh cos cosh exp expm1 floor log log10 log1p sin sinh sqrt tan tanh"):gmatch "%S+"
do
  COMMON[name] = name .. "($1)"
end
for name in ("atan2 hypot max min pow"):gmatch "%S+" do
  COMMON[name] = name .. "($1, $2)"
end

---@param language export.Language
---@param name string
---@param operands string[]
---@param constants table<integer, number> the values of the operands that are constant
---@return string
local function operation(language, name, operands, constants)
  local form = language.operations[name] or COMMON[name] or check.fail("the operation '%s' cannot be exported", name)
  if type(form) == "function" then form = form(constants) end
  return (form:gsub("%$(%d)", function(k) return operands[tonumber(k)] end))
end

--- constant + Σ factors[k] operands[k]
---@param language export.Language
---@param constant number
---@param factors number[]
---@param operands string[]
---@return string
local function affine(language, constant, factors, operands)
  local terms = { language.number(constant) }
  for k, factor in ipairs(factors) do
    local term = ("%s %s*%s"):format(factor < 0 and "-" or "+", language.number(math.abs(factor)), operands[k])
    if factor ~= 0 then terms[#terms + 1] = term end
  end
  return table.concat(terms, " ")
end

---@param language export.Language
---@param model ld.Pwl
---@param x string[]
---@return string[]
local function piecewise_linear(language, model, x)
  local form, operands, results = model:coefficients(), { table.unpack(x) }, {}
  for k, term in ipairs(form.terms) do
    operands[#x + k] = language.keep(operation(language, "abs", { affine(language, -term.beta, term.alpha, x) }, {}))
  end
  for o, factors in ipairs(form.B) do
    for k, term in ipairs(form.terms) do
      factors[#x + k] = term.c[o]
    end
    results[o] = language.keep(affine(language, form.a[o], factors, operands))
  end
  return results
end

local MODELS = { ["piecewise-linear model"] = piecewise_linear, ["Chebyshev series"] = polynomial }

---@class export.Translation
---@field language export.Language
---@field steps table[]
---@field inputs string[]
---@field needs integer[][]
---@field values table<integer, string|string[]> of the steps that have run, in this branch or around it
---@field count integer of the steps written, some in several branches

---@param state export.Translation
---@param step table
---@return string|string[] value a call has several
local function value_of(state, step)
  local kind, language = step[1], state.language
  if kind == "input" then return state.inputs[step[2]] end
  if kind == "constant" then return language.number(check.number(step[2], "a constant of an exported formula")) end
  if kind == "result" then return state.values[step[2]][step[3]] end
  local operands, constants = {}, {}
  for k = kind == "call" and 3 or 2, #step do
    local source = state.steps[step[k]]
    operands[#operands + 1] = state.values[step[k]]
    constants[#operands] = source[1] == "constant" and source[2] or nil
  end
  if kind ~= "call" then return language.keep(operation(language, kind, operands, constants)) end
  local translate = MODELS[check.kind(step[2])] or check.fail("a %s cannot be exported", check.kind(step[2]))
  return translate(language, step[2], operands)
end

--- Writes the steps that some roots need, and gives the roots' operands. What they add holds only until then.
---@param state export.Translation
---@param roots integer[]
---@return string[]
local function operands_of(state, roots)
  local todo, values, operands = schedule.remaining(state.needs, roots, state.values), state.values, {}
  state.count = state.count + #todo
  if state.count > 2 * limits.formula_steps then check.fail "this has too many branches to be exported" end
  local function branch(root)
    return function() return operands_of(state, { root })[1] end
  end
  for _, s in ipairs(todo) do
    local step = state.steps[s]
    if step[1] == "where" and state.language.choose then
      values[s] = state.language.choose(values[step[2]], branch(step[3]), branch(step[4]))
    else
      values[s] = value_of(state, step)
    end
  end
  for k, s in ipairs(roots) do
    operands[k] = values[s]
  end
  for _, s in ipairs(todo) do
    values[s] = nil
  end
  return operands
end

--- An operand for each output of a program.
---@param language export.Language
---@param program ld.Program
---@param inputs string[]
---@return string[]
return function(language, program, inputs)
  local state = { language = language, steps = program.steps, inputs = inputs, values = {}, count = 0 }
  state.needs = schedule.needs(program.steps, language.choose ~= nil)
  return operands_of(state, program.outputs)
end
