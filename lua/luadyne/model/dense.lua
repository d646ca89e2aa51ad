-- Small real matrices, for the errors of fitted models. The products are in csrc/bind/dense.c.
local array = require "luadyne.data.array"
local core = require "luadyne.core.dense"

---@class ld.Dense
---@field rows integer
---@field columns integer
---@field entries ld.Array along the rows

local dense = {
  of_columns = core.of_columns,
  above = core.above,
  pick = core.pick,
  pick_rows = core.pick_rows,
  times = core.times,
  times_transpose = core.times_transpose,
  pairings = core.pairings,
  inverse_root = core.inverse_root,
}

---@param rows integer
---@param entries ld.Column
---@return ld.Dense
function dense.new(rows, entries) return { rows = rows, columns = #entries // rows, entries = entries } end

--- A column of numbers as a matrix of one row.
---@param entries ld.Column
---@return ld.Dense
function dense.row(entries) return dense.new(1, entries) end

--- The rows of a matrix.
---@param a ld.Dense
---@return number[][]
function dense.lists(a)
  local rows = {}
  for i = 1, a.rows do
    rows[i] = table.move(a.entries, (i - 1) * a.columns + 1, i * a.columns, 1, {})
  end
  return rows
end

---@param a ld.Dense? nil counts as zero
---@param b ld.Dense
---@return ld.Dense
function dense.sum(a, b) return a and dense.new(a.rows, a.entries + b.entries) or b end

--- aᵀ diag(weights) a
---@param a ld.Dense
---@param weights ld.Array
---@return ld.Dense
function dense.gram(a, weights) return dense.new(a.columns, core.pairings(a, a, weights, false).entries) end

--- The solution of A x = right, given A's inverse root.
---@param root ld.Dense
---@param right ld.Dense one row
---@return ld.Array
function dense.solve(root, right) return core.times_transpose(core.times(right, root), root).entries end

--- The sum of the squares along each row.
---@param a ld.Dense
---@return ld.Array
function dense.row_squares(a)
  return core.times_transpose(dense.new(a.rows, a.entries * a.entries), dense.row(array.filled(a.columns, 1))).entries
end

--- A name that is the same for the same numbers, also once they have been saved and loaded.
---@param numbers ld.Array
---@return string
function dense.fingerprint(numbers) return ("%d %a %a"):format(#numbers, numbers:sum(), numbers:max()) end

return dense
