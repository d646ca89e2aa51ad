-- The conditions by which `table:where` picks rows.
local check = require "luadyne.base.check"

--- The test of a row that one entry of `where` asks for.
---@param column ld.TableColumn
---@param wanted any
---@return fun(row: integer): any
return function(column, wanted)
  local values, what = column.values, ("the condition on '%s'"):format(column.name)
  if type(wanted) == "function" then
    return function(row) return wanted(values[row]) end
  end
  if check.kind(values) == "complex" then check.fail("%s must be a function, as the column is complex", what) end
  if type(values) == "table" then
    check.is(wanted, "string", what)
    return function(row) return values[row] == wanted end
  end
  local ends = (type(wanted) == "table" or check.kind(wanted) == "array") and check.column(wanted, what)
    or { check.number(wanted, what), wanted }
  local ordered = #ends == 2 and ends[1] <= ends[2]
  if not ordered then check.fail("%s must be a number or { low, high }", what) end
  -- A sweep's arithmetic leaves 0.30000000000000004 for 0.3, and 1e-17 for 0.
  local largest = 0
  for row = 1, #values do
    local size = math.abs(values[row])
    if size > largest and size < math.huge then largest = size end
  end
  local low = ends[1] - (ends[1] == 0 and 1e-15 * largest or 1e-9 * math.abs(ends[1]))
  local high = ends[2] + (ends[2] == 0 and 1e-15 * largest or 1e-9 * math.abs(ends[2]))
  return function(row) return low <= values[row] and values[row] <= high end
end
