--- `y = ld.math.exp(x)`
---
--- Elementary functions on every kind of value: numbers, columns, spectra, and the operands of a device's law.
--- Complex numbers take `abs`, `exp`, `log` and `sqrt`.
---
--- | Arguments | Functions |
--- |---|---|
--- | one | `abs sign floor sqrt exp expm1 log log1p log10` |
--- | one | `sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh` |
--- | two | `pow(x, y)`, `atan2(y, x)`, `hypot(x, y)` |
--- | two or more | `min`, `max` |
--- | three | `where(x, p, q)`: `p` where `x > 0`, else `q` |
---
--- The trigonometric functions work in radians, as Lua's do.
---
--- ```lua
--- local v = ld.linspace(-1, 1, 5)
--- print(ld.math.where(v, ld.math.tanh(v), 0))
--- ```
---@type table<string, function|number>
local functions = { pi = math.pi }

local check = require "luadyne.base.check"
local core = require "luadyne.core.array"
local operand = require "luadyne.data.operand"

local OPERATORS = { add = true, sub = true, mul = true, chain = true, div = true, unm = true }

---@param name string
---@param operands integer
---@return function
local function lift(name, operands)
  local function lifted(...)
    local given = select("#", ...)
    if given > 2 and (name == "min" or name == "max") then
      return lifted(lifted((...), (select(2, ...))), select(3, ...))
    end
    if given ~= operands then
      check.fail("ld.math.%s takes %d argument%s, got %d", name, operands, operands == 1 and "" or "s", given)
    end
    return (operand.handler(...) or core.apply)(name, ...)
  end
  return lifted
end

for name, operands in pairs(core.operands) do
  if not OPERATORS[name] then functions[name] = lift(name, operands) end
end

return functions
