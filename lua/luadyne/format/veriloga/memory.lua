-- Finds a variable that would carry a value from one time to the next, as in hysteresis. A device has no such memory.
--
-- Where an `if` on a voltage leaves a variable unset, the old value is an input of the tape. Most of those never reach
-- a flow, for reasons that only the module's author knows. So the law is tried at many biases, with each one changed.
local array = require "luadyne.data.array"
local compile = require "luadyne.model.formula.compile"
local core = require "luadyne.core.model"

local memory = {}

local BIASES = 64
local SWINGS = { 0.1, 0.4, 1.5, 5 } -- volts, taken in turn

--- The voltages of a node: spread evenly, and unlike those of any other.
---@param number integer
---@return ld.Array
local function voltages_of(number)
  local volts, stride = {}, math.sqrt(number * number + 1)
  for k = 1, BIASES do
    volts[k] = SWINGS[k % #SWINGS + 1] * (2 * (k * k * stride % 1) - 1)
  end
  return array.new(volts)
end

--- The name of a variable whose old value changes a program's outputs.
---@param program ld.Program
---@param probes veriloga.Probe[] its inputs
---@param root fun(node: veriloga.Node): veriloga.Node
---@param equations veriloga.Equations
---@return string?
function memory.find(program, probes, root, equations)
  local ground = equations.GROUND
  local inputs, old, volts, nodes = {}, {}, { [ground] = array.linspace(0, 0, BIASES) }, 0
  local function at(node)
    nodes = nodes + 1
    volts[node] = volts[node] or voltages_of(nodes)
    return volts[node]
  end
  for k, probe in ipairs(probes) do
    inputs[k] = probe.first and probe.first + volts[ground] or at(root(probe.p)) - at(root(probe.n))
    if equations.changeable[probe.variable] then old[#old + 1] = k end
  end
  if #old == 0 then return nil end
  local kernel = compile.values(program)
  local usual = { core.sample(kernel, table.unpack(inputs)) }
  local function matters(changed)
    local tried = { table.unpack(inputs) }
    for _, k in ipairs(changed) do
      tried[k] = tried[k] + (probes[k].first > 0 and -1 or 1)
    end
    for o, values in ipairs { core.sample(kernel, table.unpack(tried)) } do
      local before = usual[o]:list()
      for k, value in ipairs(values:list()) do
        if math.abs(value - before[k]) > 0 then return true end
      end
    end
  end
  for _, k in ipairs(matters(old) and old or {}) do
    if matters { k } then return probes[k].variable.name end
  end
end

return memory
