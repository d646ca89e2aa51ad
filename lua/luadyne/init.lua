-- luadyne's public names. Each module loads when it is first used.
local check = require "luadyne.check"

local VERSION = "1.0.0"

-- A name is a module, or { module, field }.
local PUBLIC = {
  array = { "array", "new" },
  chebyshev = "chebyshev",
  circuit = { "circuit", "new" },
  complex = { "complex", "new" },
  device = "device",
  formula = { "formula", "new" },
  frequencies = { "spectrum", "frequencies" },
  grid = { "array", "grid" },
  help = { "help", "show" },
  linspace = { "array", "linspace" },
  load = { "store", "load" },
  logspace = { "array", "logspace" },
  math = "math",
  network = "network",
  plot = { "plot", "draw" },
  pwl = "pwl",
  read = { "read", "file" },
  rf = "rf",
  save = { "store", "save" },
  spice = "spice",
  sweep = { "sweep", "run" },
  table = { "table", "new" },
}

--- How a module prints.
---@param title string
---@return fun(module: table): string
local function listing(title)
  return function(module) return ("%s: %s"):format(title, table.concat(check.sorted_keys(module), ", ")) end
end

local meta = {}

function meta.__index(ld, name)
  local source = PUBLIC[name]
  if not source then return nil end
  ld[name] = type(source) == "string" and require("luadyne." .. source) or require("luadyne." .. source[1])[source[2]]
  if type(source) == "string" then setmetatable(ld[name], { __tostring = listing("ld." .. name) }) end
  return ld[name]
end

function meta.__pairs(ld)
  for name in pairs(PUBLIC) do
    local _ = ld[name]
  end
  return next, ld
end

meta.__tostring = listing("luadyne " .. VERSION)

require "luadyne.array" -- every C module returns arrays, so their methods must be in place

return setmetatable({ version = VERSION }, meta)
