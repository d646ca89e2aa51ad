-- pcall, but for Ctrl-C, which the interpreter raises only once and as an ordinary error.

---@param ok boolean
---@param ... any
---@return boolean ok
---@return any ...
local function unless_interrupted(ok, ...)
  local message = not ok and type((...)) == "string" and (...) or ""
  if message:find "interrupted!$" or message:find ":%d+: interrupted$" then error(message, 0) end
  return ok, ...
end

---@param f function
---@param ... any
---@return boolean ok
---@return any ...
return function(f, ...) return unless_interrupted(pcall(f, ...)) end
