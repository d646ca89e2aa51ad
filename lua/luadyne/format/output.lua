-- What every writer of files shares.
local check = require "luadyne.base.check"
local core = require "luadyne.core.file"
local number = require "luadyne.format.number"

local output = {}

--- Writes a whole file, or fails and leaves what was there.
---@param path string
---@param bytes string
function output.write(path, bytes)
  local ok, message = core.replace(path, bytes)
  if not ok then check.fail("cannot write %s: %s", path, message) end
end

--- What follows the last dot of a file's name, in lower case.
---@param path string
---@return string
function output.extension(path) return (check.is(path, "string", "the file's name"):match "%.(%w+)$" or ""):lower() end

--- Digits that read back as the same finite float, in any locale and in any language.
---@param x number
---@return string
function output.float(x)
  local digits = number.exact(x)
  return digits:find "[.e]" and digits or digits .. ".0"
end

return output
