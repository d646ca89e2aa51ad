-- Recognises a law that is piecewise linear at DC, and writes it in canonical form.
--
-- A form holds the constant at 0, the inputs' coefficients at 1 to n, and after those each boundary's.
local Tape = require "luadyne.formula.tape"
local check = require "luadyne.check"
local pwl = require "luadyne.pwl.value"

local pieces = {}

---@alias ld.Form table<integer, number>

--- Adds scale times a form to a sum.
---@param sum ld.Form
---@param scale number
---@param form ld.Form
---@return ld.Form
local function add(sum, scale, form)
  for key, coefficient in pairs(form) do
    sum[key] = (sum[key] or 0) + scale * coefficient
  end
  return sum
end

--- |form|, which makes a new boundary; nothing if the form has boundaries of its own.
---@param found { inputs: integer, terms: table[] }
---@param form ld.Form
---@return ld.Form?
local function absolute(found, form)
  local alpha, flat = {}, true
  for key, coefficient in pairs(form) do
    if key > found.inputs and coefficient ~= 0 then return nil end
  end
  for i = 1, found.inputs do
    alpha[i] = form[i] or 0
    flat = flat and alpha[i] == 0
  end
  if flat then return { [0] = math.abs(form[0] or 0) } end
  found.terms[#found.terms + 1] = { alpha = alpha, beta = -(form[0] or 0) }
  return { [found.inputs + #found.terms] = 1 }
end

--- The outputs of a piecewise-linear model, called on forms.
---@param found table
---@param coefficients table
---@param arguments ld.Form[]
---@return ld.Form[]?
local function call(found, coefficients, arguments)
  local function affine(constant, slopes)
    local sum = { [0] = constant }
    for i, argument in ipairs(arguments) do
      add(sum, slopes[i], argument)
    end
    return sum
  end
  local outputs = {}
  for o, constant in ipairs(coefficients.a) do
    outputs[o] = affine(constant, coefficients.B[o])
  end
  for _, term in ipairs(coefficients.terms) do
    local kink = absolute(found, affine(-term.beta, term.alpha))
    if not kink then return nil end
    for o, output in ipairs(outputs) do
      add(output, term.c[o], kink)
    end
  end
  return outputs
end

---@param found table
---@param steps table[]
---@param step table
---@param forms table<integer, ld.Form>
---@return ld.Form|ld.Form[]|nil
local function form_of(found, steps, step, forms)
  local kind, a, b = step[1], forms[step[2]], forms[step[3]]
  if kind == "input" then return { [step[2]] = 1 } end
  if kind == "constant" then return step[2] * 0 == 0 and { [0] = step[2] } or nil end
  if kind == "add" or kind == "sub" then return add(add({}, 1, a), kind == "add" and 1 or -1, b) end
  if kind == "mul" and steps[step[2]][1] == "constant" then return add({}, a[0], b) end
  if kind == "abs" then return absolute(found, a) end
  if kind == "result" then return a[step[3]] end
  if kind == "min" or kind == "max" then -- (a + b ∓ |a - b|) / 2
    local kink = absolute(found, add(add({}, 1, a), -1, b))
    return kink and add(add(add({}, 0.5, a), 0.5, b), kind == "max" and 0.5 or -0.5, kink)
  end
  if kind == "call" and check.kind(step[2]) == "piecewise-linear model" then
    local arguments = {}
    for k = 3, #step do
      arguments[k - 2] = forms[step[k]]
    end
    return call(found, step[2]:coefficients(), arguments)
  end
end

--- A model with the structure's inputs and outputs that equals its currents and has zero for its charges.
---@param structure ld.DeviceStructure
---@return ld.Model?
function pieces.of(structure)
  local program, currents, forms = structure.program, {}, {}
  for o, output in ipairs(structure.outputs) do
    currents[o] = output.order == 0 and program.outputs[o] or nil
  end
  local found, needed = { inputs = program.inputs, terms = {} }, Tape.last_uses(program.steps, currents)
  for s, step in ipairs(program.steps) do
    forms[s] = needed[s] and form_of(found, program.steps, step, forms)
    if needed[s] and not forms[s] then return nil end
  end
  local canonical = { a = {}, B = {}, terms = found.terms }
  for o = 1, #structure.outputs do
    local form = forms[currents[o]] or {}
    canonical.a[o], canonical.B[o] = form[0] or 0, {}
    for i = 1, program.inputs do
      canonical.B[o][i] = form[i] or 0
    end
    for k, term in ipairs(found.terms) do
      term.c = term.c or {}
      term.c[o] = form[program.inputs + k] or 0
    end
  end
  return pwl.new(canonical)
end

return pieces
