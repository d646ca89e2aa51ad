-- Colours that stay apart in grey and for colour-blind readers.
local colour = {}

local DISTINCT = { "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7f3c8d", "#444444" }
local RAMP = { 0x440154, 0x3B528B, 0x21918C, 0x5EC962, 0xE0A800 }

--- The kth colour for things that have no order.
---@param k integer
---@return string
function colour.distinct(k) return DISTINCT[(k - 1) % #DISTINCT + 1] end

--- The kth of n colours from dark to light.
---@param k integer
---@param n integer
---@return string
function colour.ordered(k, n)
  if n == 1 then return DISTINCT[1] end
  local position = (k - 1) / (n - 1) * (#RAMP - 1)
  local below = math.min(math.floor(position), #RAMP - 2)
  local part, mixed = position - below, 0
  for shift = 0, 16, 8 do
    local a, b = RAMP[below + 1] >> shift & 255, RAMP[below + 2] >> shift & 255
    mixed = mixed | math.floor(a + part * (b - a)) << shift
  end
  return ("#%06x"):format(mixed)
end

return colour
