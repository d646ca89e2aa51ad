-- A formula's steps as expressions in another language.
local check = require "luadyne.base.check"
local polynomial = require "luadyne.format.export.polynomial"

---@class export.Language
---@field number fun(value: number): string
---@field keep fun(expression: string): string an operand for it: a variable, or the expression in brackets
---@field operations table<string, string|function> with $1, $2 and $3 for the operands, where COMMON does not serve

local COMMON = {
  add = "$1 + $2",
  sub = "$1 - $2",
  mul = "$1*$2",
  div = "$1/$2",
  unm = "-$1",
  sign = "$1 > 0.0 ? 1.0 : ($1 < 0.0 ? -1.0 : 0.0)",
  where = "$1 > 0.0 ? $2 : $3",
}

---@param language export.Language
---@param name string
---@param operands string[]
---@param constants table<integer, number> the values of the operands that are constant
---@return string
local function operation(language, name, operands, constants)
  local form = language.operations[name] or COMMON[name] or name .. (operands[2] and "($1, $2)" or "($1)")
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

--- An operand for each output of a program.
---@param language export.Language
---@param program ld.Program
---@param inputs string[]
---@return string[]
return function(language, program, inputs)
  local values, outputs = {}, {}
  for s, step in ipairs(program.steps) do
    local kind = step[1]
    if kind == "input" then
      values[s] = inputs[step[2]]
    elseif kind == "constant" then
      values[s] = language.number(check.number(step[2], "a constant of an exported formula"))
    elseif kind == "result" then
      values[s] = values[step[2]][step[3]]
    else
      local operands, constants, first = {}, {}, kind == "call" and 3 or 2
      for k = first, #step do
        local source = program.steps[step[k]]
        operands[k - first + 1], constants[k - first + 1] =
          values[step[k]], source[1] == "constant" and source[2] or nil
      end
      local translate = kind == "call"
        and (MODELS[check.kind(step[2])] or check.fail("a %s cannot be exported", check.kind(step[2])))
      values[s] = translate and translate(language, step[2], operands)
        or language.keep(operation(language, kind, operands, constants))
    end
  end
  for o, s in ipairs(program.outputs) do
    outputs[o] = values[s]
  end
  return outputs
end
