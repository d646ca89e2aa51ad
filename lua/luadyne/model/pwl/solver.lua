-- The C fitter, called with tables of coefficients.
local core = require "luadyne.core.pwl_fit"
local geometry = require "luadyne.model.pwl.geometry"

local solver = {}

---@class ld.PwlRequest
---@field method "global"|"nearby"|"paper"|"fixed"|"fewer" as in csrc/pwl/fit.h
---@field boundaries? integer by default, those of `start`
---@field start { alpha: number[], beta: number }[]
---@field effort? number
---@field seed? integer tells apart the searches of one fit
---@field prove? boolean

--- Centres, scales and orders the data once for any number of fits.
---@param x ld.Array[]
---@param y ld.Array[]
---@param weights ld.Array[] one for each output
---@param apart boolean whether each output needs its own factorization even if they share their weights
---@return userdata prepared
---@return integer sites the distinct points with weight
function solver.prepare(x, y, weights, apart)
  for _, column in ipairs(weights) do
    local difference = column ~= weights[1] and column - weights[1]
    apart = apart or difference and (difference:min() < 0 or difference:max() > 0)
  end
  return core.prepare(x, y, apart and weights or { weights[1] })
end

---@param column ld.Array
---@param row integer
---@param width integer
---@return number[]
local function row_of(column, row, width) return table.move(column, (row - 1) * width + 1, row * width, 1, {}) end

---@param first ld.PwlTerm
---@param second ld.PwlTerm
---@return boolean
local function by_position(first, second) return first.beta < second.beta end

--- One fit. Boundaries that do nothing are left out of the result.
---@param prepared userdata
---@param request ld.PwlRequest
---@param common table the fields of the C request that all of a fit's calls share
---@return ld.PwlCoefficients
---@return boolean proved
function solver.run(prepared, request, common)
  local call = { method = request.method, effort = request.effort, prove = request.prove, alpha = {}, beta = {} }
  for name, field in pairs(common) do
    call[name] = field
  end
  call.seed = call.seed + (request.seed or 0) * (1 << 32)
  call.given, call.boundaries = #request.start, request.boundaries or #request.start
  for k, term in ipairs(request.start) do
    geometry.append(call.alpha, term.alpha)
    call.beta[k] = term.beta
  end
  local a, B, alpha, beta, c, proved = core.fit(prepared, call)
  local form, inputs = { a = a:list(), B = {}, terms = {} }, #B // #a
  for o = 1, #a do
    form.B[o] = row_of(B, o, inputs)
  end
  for k = 1, #beta do
    local term = { alpha = row_of(alpha, k, inputs), beta = beta[k], c = row_of(c, k, #a) }
    if geometry.largest(term.c) > 0 then table.insert(form.terms, term) end
  end
  table.sort(form.terms, by_position)
  return form, proved
end

return solver
