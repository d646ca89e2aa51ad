-- luadyne's public names. Each module loads when it is first used.
local check = require "luadyne.check"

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

local meta = {}

function meta.__index(ld, name)
  local source = PUBLIC[name]
  if not source then return nil end
  ld[name] = type(source) == "string" and require("luadyne." .. source) or require("luadyne." .. source[1])[source[2]]
  return ld[name]
end

function meta.__pairs(ld)
  for name in pairs(PUBLIC) do
    local _ = ld[name]
  end
  return next, ld
end

function meta.__tostring(ld)
  local names = table.concat(check.sorted_keys(PUBLIC), ", ")
  return ("luadyne %s: %s"):format(ld.version, names)
end

require "luadyne.array" -- every C module returns arrays, so their methods must be in place

return setmetatable({ version = "1.0.0" }, meta)
