-- The elements of the small-signal model. Its admittance matrix is the sum of four branches, and each branch is a power
-- series in jω whose coefficients depend on the bias:
--
--   y = ⎡ gs + gd      −gd    ⎤    gs = gfs + jω cgs + (jω)² gs2 + ...
--       ⎣ m − gd    ds + gd   ⎦
local array = require "luadyne.data.array"
local complex = require "luadyne.data.complex"
local core = require "luadyne.core.network"
local matrix = require "luadyne.network.matrix"

local elements = {}

elements.MOST_ORDER = 5

--- `into` is the current at each port and `across` the share of each port's voltage, so y[i][j] = into[i] across[j].
--- A series in one variable takes the voltage `across`.
---@alias ld.Branch { name: string, first: string[], into: number[], across: number[] }

---@type ld.Branch[]
elements.BRANCHES = {
  { name = "m", first = { "gm", "cm" }, into = { 0, 1 }, across = { 1, 0 } },
  { name = "gs", first = { "gfs", "cgs" }, into = { 1, 0 }, across = { 1, 0 } },
  { name = "ds", first = { "gds", "cds" }, into = { 0, 1 }, across = { 0, 1 } },
  { name = "gd", first = { "gfd", "cgd" }, into = { 1, -1 }, across = { 1, -1 } },
}

--- Every element up to an order, in the order of the unknowns in C.
---@param order integer
---@return { name: string, order: integer, branch: ld.Branch }[]
function elements.up_to(order)
  local list = {}
  for k = 0, order do
    for _, branch in ipairs(elements.BRANCHES) do
      list[#list + 1] = { name = branch.first[k + 1] or branch.name .. k, order = k, branch = branch }
    end
  end
  return list
end

--- The voltage across a branch.
---@generic T
---@param branch ld.Branch
---@param v1 T
---@param v2 T
---@return T
function elements.across(branch, v1, v2) return branch.across[2] == 0 and v1 or branch.across[1] == 0 and v2 or v1 - v2 end

--- The branches' admittances in a matrix, in the order of BRANCHES.
---@param y ld.Matrices
---@return ld.Complex[]
function elements.branches_of(y) return { y[3] - y[2], y[1] + y[2], y[4] + y[2], -y[2] } end

--- The matrix of admittances that are given for some of the branches.
---@param admittances table<ld.Branch, number|ld.Complex>
---@param hz ld.Array
---@return ld.Matrices
function elements.matrix_of(admittances, hz)
  return matrix.build(2, hz, function(i, j)
    local sum = 0
    for _, branch in ipairs(elements.BRANCHES) do
      local share = branch.into[i] * branch.across[j]
      if share ~= 0 and admittances[branch] then sum = sum + share * admittances[branch] end
    end
    return sum
  end)
end

--- The admittance matrices at every bias and, running fastest, every frequency.
---@param values table<string, ld.Array> each element at each bias; an absent one is zero
---@param biases integer
---@param hz ld.Array
---@return ld.Matrices
function elements.admittances(values, biases, hz)
  local all_hz, admittances = core.outer(array.filled(biases, 1), hz), {}
  for _, element in ipairs(elements.up_to(elements.MOST_ORDER)) do
    if values[element.name] then
      local z = admittances[element.branch] or complex.make(0 * all_hz, 0 * all_hz)
      local part, power =
        element.order % 2 == 0 and "re" or "im", (-1) ^ (element.order // 2) * (2 * math.pi * hz) ^ element.order
      z[part], admittances[element.branch] = z[part] + core.outer(values[element.name], power), z
    end
  end
  return elements.matrix_of(admittances, all_hz)
end

return elements
