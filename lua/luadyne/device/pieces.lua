-- Recognises a law that is piecewise linear at DC, and writes it in canonical form.
--
-- A form holds the constant at 0, the inputs' coefficients at 1 to n, and after those each boundary's.
local Tape = require "luadyne.model.formula.tape"
local check = require "luadyne.base.check"
local lazy = require "luadyne.base.lazy"
local limits = require "luadyne.base.limits"

local pwl = lazy "luadyne.model.pwl.value"

local pieces = {}

-- The steps that may have a canonical form.
local HAS_FORM = {}
for kind in ("input constant add sub mul abs min max call result"):gmatch "%a+" do
  HAS_FORM[kind] = true
end

---@alias ld.Form table<integer, number>

--- Adds scale times a form to a sum. What cancels to within rounding is zero.
---@param sum ld.Form
---@param scale number
---@param form ld.Form
---@return ld.Form
local function add(sum, scale, form)
  for key, coefficient in pairs(form) do
    local total = (sum[key] or 0) + scale * coefficient
    sum[key] = math.abs(total) < 2e-15 * math.abs(scale * coefficient) and 0 or total
  end
  return sum
end

--- A new boundary's absolute value.
---@param found { inputs: integer, terms: table[] }
---@param alpha number[]
---@param beta number
---@return ld.Form
local function kink(found, alpha, beta)
  found.terms[#found.terms + 1] = { alpha = alpha, beta = beta }
  return { [found.inputs + #found.terms] = 1 }
end

--- The number by which `direction` must be multiplied to give `alpha`, if there is one.
---@param alpha number[]|ld.Form
---@param direction number[]
---@return number?
local function multiple(alpha, direction)
  local along, length = 0, 0
  for i, part in ipairs(direction) do
    along = along + (alpha[i] or 0) * part
    length = length + part * part
  end
  for i, part in ipairs(direction) do
    if math.abs((alpha[i] or 0) - along / length * part) > 1e-14 * math.abs(along) / math.sqrt(length) then
      return nil
    end
  end
  return along / length
end

--- |form| for a form with boundaries, which is canonical again if it varies in one direction only, as a clamp does.
--- Along that direction it is g(t) = constant + slope t + Σ c |t - at|.
---@param found table
---@param form ld.Form
---@param keys integer[] of its boundaries
---@return ld.Form?
local function nested_absolute(found, form, keys)
  local direction, corners = found.terms[keys[1] - found.inputs].alpha, {}
  local slope = multiple(form, direction)
  for k, key in ipairs(keys) do
    local term = found.terms[key - found.inputs]
    local scale = multiple(term.alpha, direction)
    if not scale or not slope then return nil end
    corners[k] = { at = term.beta / scale, c = form[key] * math.abs(scale), key = key }
  end
  table.sort(corners, function(a, b) return a.at < b.at end)
  -- The line of g left of all corners, then of each stretch in turn.
  local constant, size = form[0] or 0, math.abs(slope)
  for _, corner in ipairs(corners) do
    constant = constant + corner.c * corner.at
    slope = slope - corner.c
    size = size + math.abs(corner.c)
  end
  local result, low, sign, last = {}, -math.huge, nil, nil
  local function bend(at, new_sign, new_slope, key) -- |g| = first line + Σ change (|t - at| + t - at) / 2
    local change = (new_sign * new_slope - last) / 2
    local scale = key and math.abs(multiple(found.terms[key - found.inputs].alpha, direction))
    add(result, change, key and { [key] = 1 / scale } or kink(found, direction, at))
    add(add(result, change, direction), -change * at, { [0] = 1 })
    sign = new_sign
    last = new_sign * new_slope
  end
  for k = 1, #corners + 1 do
    local high = corners[k] and corners[k].at or math.huge
    if math.abs(slope) <= 1e-15 * size then slope = 0 end
    local zero = slope ~= 0 and -constant / slope
    local starts_positive = zero and (zero > low) == (slope < 0) or not zero and constant >= 0
    if k == 1 then
      sign = starts_positive and 1 or -1
      last = sign * slope
      add(add(result, last, direction), sign * constant, { [0] = 1 })
    else
      bend(low, starts_positive and 1 or -1, slope, corners[k - 1].key)
    end
    if zero and zero > low and zero < high then bend(zero, -sign, slope) end
    if corners[k] then
      constant = constant - 2 * corners[k].c * high
      slope = slope + 2 * corners[k].c
      low = high
    end
  end
  return result
end

--- |form|, if that has a canonical form.
---@param found table
---@param form ld.Form
---@return ld.Form?
local function absolute(found, form)
  local alpha, keys, flat = {}, {}, true
  for key = found.inputs + 1, found.inputs + #found.terms do
    keys[#keys + 1] = (form[key] or 0) ~= 0 and key or nil
  end
  if #keys > 0 then return nested_absolute(found, form, keys) end
  for i = 1, found.inputs do
    alpha[i] = form[i] or 0
    flat = flat and alpha[i] == 0
  end
  return flat and { [0] = math.abs(form[0] or 0) } or kink(found, alpha, -(form[0] or 0))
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
    local size = absolute(found, affine(-term.beta, term.alpha))
    if not size then return nil end
    for o, output in ipairs(outputs) do
      add(output, term.c[o], size)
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
  if kind == "add" or kind == "sub" then
    for i = 1, found.inputs do -- the canonical form would round away a slope so much smaller than its neighbour
      local ratio = math.abs((a[i] or 0) / (b[i] or 0))
      if (ratio > 0 and ratio < 1e-13) or (ratio > 1e13 and ratio < math.huge) then return nil end
    end
    return add(add({}, 1, a), kind == "add" and 1 or -1, b)
  end
  if kind == "mul" and steps[step[2]][1] == "constant" then return add({}, a[0], b) end
  if kind == "abs" then return absolute(found, a) end
  if kind == "result" then return a[step[3]] end
  if kind == "min" or kind == "max" then -- (a + b ∓ |a - b|) / 2
    local size = absolute(found, add(add({}, 1, a), -1, b))
    return size and add(add(add({}, 0.5, a), 0.5, b), kind == "max" and 0.5 or -0.5, size)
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
  for s, step in ipairs(program.steps) do -- most laws are smooth, and this tells without any algebra
    if needed[s] and not HAS_FORM[step[1]] then return nil end
  end
  for s, step in ipairs(program.steps) do
    forms[s] = needed[s] and form_of(found, program.steps, step, forms)
    if needed[s] and not forms[s] then return nil end
  end
  local canonical = { a = {}, B = {}, terms = found.terms }
  for o = 1, #structure.outputs do
    local form = forms[currents[o]] or {}
    canonical.a[o] = form[0] or 0
    canonical.B[o] = {}
    for i = 1, program.inputs do
      canonical.B[o][i] = form[i] or 0
    end
    for k, term in ipairs(found.terms) do
      term.c = term.c or {}
      term.c[o] = form[program.inputs + k] or 0
    end
  end
  return #found.terms <= limits.boundaries and pwl.new(canonical) or nil
end

return pieces
