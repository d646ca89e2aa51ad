-- luadyne's public names. Each module loads when it is first used.
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"

local VERSION = "1.1.0"

-- A name is a module, or one of its fields.
local PUBLIC = {
  array = { module = "luadyne.data.array", field = "new" },
  chebyshev = "luadyne.model.chebyshev",
  circuit = { module = "luadyne.circuit", field = "new" },
  complex = { module = "luadyne.data.complex", field = "new" },
  device = "luadyne.device",
  formula = { module = "luadyne.model.formula", field = "new" },
  frequencies = { module = "luadyne.spectrum", field = "frequencies" },
  grid = { module = "luadyne.data.array", field = "grid" },
  help = { module = "luadyne.tool.help", field = "show" },
  linspace = { module = "luadyne.data.array", field = "linspace" },
  load = { module = "luadyne.format.store", field = "load" },
  logspace = { module = "luadyne.data.array", field = "logspace" },
  math = "luadyne.data.math",
  network = "luadyne.network",
  plot = { module = "luadyne.tool.plot", field = "draw" },
  pwl = "luadyne.model.pwl",
  read = { module = "luadyne.format.read", field = "file" },
  rf = "luadyne.analysis.rf",
  save = { module = "luadyne.format.store", field = "save" },
  spice = "luadyne.format.spice",
  sweep = { module = "luadyne.tool.sweep", field = "run" },
  table = { module = "luadyne.data.table", field = "new" },
}

-- Functions of those modules that are defined on a higher floor, each under the same name there.
local JOINED_FUNCTIONS = {
  device = { veriloga = "luadyne.format.veriloga" },
  network = { read = "luadyne.format.network", read_biased = "luadyne.format.network" },
}

-- Likewise the methods of values.
class.joined.network = { write = "luadyne.format.touchstone.writer" }
class.joined["operating point"] =
  { stability = "luadyne.analysis.stability", uncertainty = "luadyne.analysis.uncertainty" }
class.joined["steady state"] = {
  conversion = "luadyne.analysis.conversion",
  noise = "luadyne.analysis.noise",
  phase_noise = "luadyne.analysis.oscillator.phase_noise",
  stability = "luadyne.analysis.stability",
  uncertainty = "luadyne.analysis.uncertainty",
}
class.joined.circuit = {
  ac = "luadyne.analysis.small_signal",
  balance = "luadyne.analysis.balance",
  dc = "luadyne.analysis.dc",
  noise = "luadyne.analysis.noise",
  oscillate = "luadyne.analysis.oscillator",
  operating_points = "luadyne.analysis.dc.all",
  sparameters = "luadyne.analysis.small_signal",
  transient = "luadyne.analysis.transient",
  trace = "luadyne.analysis.dc.curve",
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
  if type(source) == "table" then
    ld[name] = require(source.module)[source.field]
    return ld[name]
  end
  local module = require(source)
  for field, home in pairs(JOINED_FUNCTIONS[name] or {}) do
    module[field] = require(home)[field]
  end
  ld[name] = setmetatable(module, { __tostring = listing("ld." .. name) })
  return module
end

function meta.__pairs(ld)
  for name in pairs(PUBLIC) do
    local _ = ld[name]
  end
  return next, ld
end

meta.__tostring = listing("luadyne " .. VERSION)

require "luadyne.data.array" -- every C module returns arrays, so their methods must be in place

return setmetatable({ version = VERSION }, meta)
