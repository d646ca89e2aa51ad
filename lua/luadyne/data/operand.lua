-- How a function of numbers reaches the other kinds of value.
--
-- Spectra, complex numbers and a law's symbolic operands each have a metamethod
-- `__apply(operation, ...)`, where the operation is a name from ld.math or a model.
local operand = {}

--- The `__apply` of the first operand that has one.
---@param ... any
---@return function?
function operand.handler(...)
  for k = 1, select("#", ...) do
    local meta = getmetatable((select(k, ...)))
    local handler = type(meta) == "table" and rawget(meta, "__apply")
    if handler then return handler end
  end
end

return operand
