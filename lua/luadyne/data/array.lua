-- Arrays of numbers, and evenly spaced values. The operators are in C.
local check = require "luadyne.base.check"
local core = require "luadyne.core.array"
local limits = require "luadyne.base.limits"

local array = {}

---@class ld.Array: userdata
local Array = core.methods

---@alias ld.Column ld.Array|number[]

--- `a = ld.array(column)`
---
--- Copies a list of numbers, or an array, into a new array. `#a`, `a[i]`, `a[i] = x` and `ipairs` work as on a
--- list. `+ - * / ^` act on each element, between arrays of one length or with numbers.
---
--- ```lua
--- local a = ld.array{ 1, 2, 3 }
--- print(2 * a + a ^ 2)
--- ```
---@param column ld.Column
---@return ld.Array
function array.new(column)
  column = check.column(column, "the values")
  return core.slice(column, 1, #column)
end

--- A read-only copy, to be part of a value that never changes.
---@param column ld.Column
---@return ld.Array
function array.frozen(column)
  column = check.column(column, "the values")
  return core.slice(column, 1, #column, true)
end

---@type fun(length: integer, value: number): ld.Array
array.filled = core.filled

--- `a = ld.linspace(first, last, count)`
---
--- Evenly spaced values, with both ends exact.
---
--- ```lua
--- print(ld.linspace(0, 5, 11))
--- ```
---@param first number
---@param last number
---@param count integer
---@return ld.Array
function array.linspace(first, last, count)
  local span = check.number(last, "the last value") * 1.0 - check.number(first, "the first value")
  local values = core.filled(check.integer(count, 1, limits.points, "the count"), last)
  if count == 1 and first ~= last then check.fail("one point cannot span %g to %g", first, last) end
  for k = 1, #values - 1 do
    values[k] = first + span * (k - 1) / (count - 1)
  end
  return values
end

--- `a = ld.logspace(first, last, count)`
---
--- Values in a constant ratio. The ends are the values themselves, not their exponents.
---
--- ```lua
--- print(ld.logspace(1e6, 1e9, 4))
--- ```
---@param first number
---@param last number
---@param count integer
---@return ld.Array
function array.logspace(first, last, count)
  local low, high = check.positive(first, "the first value"), check.positive(last, "the last value")
  local values = array.linspace(math.log(low, 10), math.log(high, 10), count):map(function(x) return 10 ^ x end)
  values[1], values[#values] = first, last
  return values
end

--- `x1, x2, ... = ld.grid(column1, column2, ...)`
---
--- Every combination of the columns' values, as arrays of one length. The first varies slowest.
---
--- ```lua
--- local vg, vd = ld.grid({ 1, 2 }, ld.linspace(0, 5, 3))
--- print(vg, vd)
--- ```
---@param ... ld.Column
---@return ld.Array ...
function array.grid(...)
  local axes, total = table.pack(...), 1
  for k = 1, math.max(axes.n, 1) do
    axes[k] = check.column(axes[k], "axis " .. k)
    total = total * #axes[k]
    if total > limits.points then check.fail("a grid is limited to %d points", limits.points) end
  end
  local columns, run = {}, total
  for k, axis in ipairs(axes) do
    columns[k], run = core.filled(total, 0), run // math.max(#axis, 1)
    for p = 1, total do
      columns[k][p] = axis[(p - 1) // run % #axis + 1]
    end
  end
  return table.unpack(columns)
end

---@param column ld.Column
---@return ld.Array
local function not_empty(column)
  if #check.column(column, "the array") == 0 then check.fail("the array is empty") end
  return column
end

--- `array:min()`
---
--- The least element.
---@return number
function Array:min() return (core.summary(not_empty(self))) end

--- `array:max()`
---
--- The greatest element.
---@return number
function Array:max() return (select(2, core.summary(not_empty(self)))) end

--- `array:sum()`
---
--- The sum of the elements.
---@return number
function Array:sum() return (select(3, core.summary(self))) end

--- `array:mean()`
---
--- The mean of the elements.
---@return number
function Array:mean() return Array.sum(not_empty(self)) / #self end

--- `array:slice(first, last)`
---
--- A copy of the elements from `first` to `last`, or to the end.
---@param first integer
---@param last? integer
---@return ld.Array
function Array:slice(first, last) return core.slice(self, first, last or #check.column(self, "the array")) end

--- `array:map(f)`
---
--- A new array of `f(element, position)`.
---@param f fun(element: number, position: integer): number
---@return ld.Array
function Array:map(f)
  check.is(f, "function", "the argument of map")
  local mapped = array.new(self)
  for k = 1, #mapped do
    mapped[k] = f(mapped[k], k)
  end
  return mapped
end

--- `array:list()`
---
--- The elements as a Lua list.
---@return number[]
function Array:list() return table.move(check.column(self, "the array"), 1, #self, 1, {}) end

---@param self ld.Array
---@return string
function core.metatable.__tostring(self)
  local shown = {}
  for k = 1, math.min(#self, 8) do
    shown[k] = ("%.6g"):format(self[(#self > 8 and k > 6) and #self - 8 + k or k])
  end
  if #self > 8 then shown[6] = "..." end
  return ("array of %d: { %s }"):format(#self, table.concat(shown, ", "))
end

return array
