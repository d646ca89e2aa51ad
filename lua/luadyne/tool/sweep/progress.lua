-- One line on standard error that says how far a job is, and how long is left.
local base = require "luadyne.core.base"

---@param seconds number
---@return string
local function duration(seconds)
  if seconds < 100 then return ("%.0f s"):format(seconds) end
  return seconds < 6000 and ("%.0f min"):format(seconds / 60) or ("%.1f h"):format(seconds / 3600)
end

--- A meter to call as each point ends. Closing it clears the line.
---@param shown? boolean by default, on a terminal
---@param total integer
---@param earlier integer how many were done before
---@return fun(failed: boolean)
return function(shown, total, earlier)
  if shown == nil then shown = base.stderr_is_terminal() end
  local start, due, done, failures, width = base.seconds(), 0, 0, 0, 0
  local meter = {}
  function meter.__call(_, failed)
    done = done + 1
    failures = failures + (failed and 1 or 0)
    local now = shown and base.seconds()
    if not now or now < due then return end
    local left = duration((now - start) / done * (total - earlier - done))
    local line = ("sweep: %d of %d points, %s left"):format(earlier + done, total, left)
    if failures > 0 then line = ("%s, %d failed"):format(line, failures) end
    io.stderr:write("\r", line, (" "):rep(width - #line))
    due = now + 0.2
    width = #line
  end
  function meter.__close()
    if width > 0 then io.stderr:write("\r", (" "):rep(width), "\r") end
  end
  return setmetatable({}, meter)
end
