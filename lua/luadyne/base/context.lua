-- Errors that say where in a file their cause lies.
local check = require "luadyne.base.check"

local context = {}

--- Calls `f`. If it fails through check.fail, what `place` then returns goes before the cause.
---@param place fun(): string?
---@param f fun(...): any
---@param ... any
---@return any
function context.within(place, f, ...)
  local ok, result = pcall(f, ...)
  if ok then return result end
  local _, caller = pcall(check.fail, "")
  local where = type(result) == "string" and result:sub(1, #caller) == caller and place()
  if where then check.fail("%s: %s", where, result:sub(#caller + 1)) end
  error(result, 0)
end

return context
