-- The C fitter, called with tables of coefficients.
local core = require "luadyne.core.pwl_fit"
local geometry = require "luadyne.model.pwl.geometry"

local solver = {}

---@class ld.PwlRequest
---@field method "global"|"nearby"|"paper"|"fixed"|"split"|"fewer" as in csrc/pwl/fit.h
---@field boundaries? integer by default, those of `start`
---@field start { alpha: number[], beta: number }[]
---@field effort? number
---@field seed? integer tells apart the searches of one fit
---@field prove? boolean
---@field chosen? boolean the data are to choose the count, from `fewest` up to `boundaries`
---@field fewest? integer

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
  call.given = #request.start
  call.boundaries = request.boundaries or #request.start
  for k, term in ipairs(request.start) do
    geometry.append(call.alpha, term.alpha)
    call.beta[k] = term.beta
  end
  local found = core.fit(prepared, call)
  local outputs = #found.a
  local form, inputs = { a = found.a:list(), B = {}, terms = {} }, #found.B // outputs
  for o = 1, outputs do
    form.B[o] = row_of(found.B, o, inputs)
  end
  for k, beta in ipairs(found.beta) do
    local term = { alpha = row_of(found.alpha, k, inputs), beta = beta, c = row_of(found.c, k, outputs) }
    if geometry.largest(term.c) > 0 or request.method == "split" then table.insert(form.terms, term) end
  end
  table.sort(form.terms, by_position)
  return form, found.proved
end

return solver
