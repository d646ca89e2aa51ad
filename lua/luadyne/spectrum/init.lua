-- Frequency sets and all that their spectra can do.
local sets = require "luadyne.spectrum.set"
require "luadyne.spectrum.matrix"

local spectrum = {}

--- `set = ld.frequencies(options)`
---
--- The mixing products `k1 f1 + k2 f2 + ...` that an analysis keeps. DC comes first, then the others by order and
--- within an order by frequency. `#set` counts them and `set.hz` lists them; the options are fields too.
---
--- ```lua
--- print(ld.frequencies{ tones = { 8e8, 9e8 }, harmonics = { 3, 5 }, order = 5 })
--- ```
---@param options ld.FrequencyOptions
---@return ld.FrequencySet
function spectrum.frequencies(options) return sets.new(options) end

return spectrum
