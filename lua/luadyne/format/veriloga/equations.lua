-- What a module's run leaves: a tape, the nodes that it reads, and the flows that it gives.
local Tape = require "luadyne.model.formula.tape"
local check = require "luadyne.base.check"
local trace = require "luadyne.device.trace"

--- A node is a symbol of the module, or a table with a name that stands for some other unknown.
---@alias veriloga.Node { name: string, is_current: boolean? }

---@class veriloga.Flow
---@field p veriloga.Node
---@field n veriloga.Node
---@field value veriloga.Value
---@field at_dc? veriloga.Value what it is instead at an operating point

--- The voltage between two nodes; or the value that a variable had at an earlier time, with its first value.
---@class veriloga.Probe
---@field step integer
---@field p veriloga.Node
---@field n veriloga.Node
---@field variable? veriloga.Symbol
---@field first? number

---@class veriloga.NoiseSource
---@field density integer a step
---@field exponent number
---@field node? veriloga.Node whose voltage is this noise, if it needs one

---@class veriloga.Equations
---@field tape ld.Tape
---@field probes veriloga.Probe[] the tape's inputs
---@field flows veriloga.Flow[]
---@field sources veriloga.NoiseSource[]
---@field changeable table<veriloga.Symbol, true> the variables that some voltages take from their first value
---@field loops integer how many loops on a voltage enclose what is being run
local Equations = {}
Equations.__index = Equations

local GROUND = { name = "ground" }
Equations.GROUND = GROUND

---@return veriloga.Equations
function Equations.new()
  return setmetatable(
    { tape = Tape.new(0), probes = {}, probed = {}, rates = {}, changeable = {}, flows = {}, sources = {}, loops = 0 },
    Equations
  )
end

--- The step for the voltage between two nodes.
---@param p veriloga.Node
---@param n? veriloga.Node
---@return integer
function Equations:voltage(p, n)
  n = n or GROUND
  self.probed[p] = self.probed[p] or {}
  if not self.probed[p][n] then
    self.probed[p][n] = self.tape:append { "input" }
    table.insert(self.probes, { p = p, n = n, step = self.probed[p][n] })
  end
  return self.probed[p][n]
end

--- The step for what a variable held at an earlier time.
---@param variable veriloga.Symbol
---@param first number
---@return integer
function Equations:old_value(variable, first)
  if not self.probed[variable] then
    self.probed[variable] = self.tape:append { "input" }
    table.insert(
      self.probes,
      { p = GROUND, n = GROUND, variable = variable, first = first, step = self.probed[variable] }
    )
  end
  return self.probed[variable]
end

--- Raises inside a loop on a voltage, where the language allows nothing that has a state or is a source.
---@param what string
function Equations:refuse_in_loop(what)
  if self.loops > 0 then check.fail("%s cannot be inside a loop whose end depends on a voltage", what) end
end

--- Adds the equation `value = 0`, as the flow out of a node that has no other.
---@param node veriloga.Node
---@param value veriloga.Value
---@param at_dc? veriloga.Value
function Equations:require(node, value, at_dc)
  table.insert(self.flows, { p = node, n = GROUND, value = value, at_dc = at_dc })
end

--- The step for the derivative in time of another, which takes an unknown of its own.
---@param charge integer
---@return integer
function Equations:rate(charge)
  local tape = self.tape
  if not self.rates[charge] then
    local node = { name = "ddt" }
    local scaled = self:voltage(node)
    self:require(node, { step = scaled, charge = tape:apply("mul", tape:constant(-trace.RATE_SECONDS), charge) })
    self.rates[charge] = tape:apply("mul", tape:constant(1 / trace.RATE_SECONDS), scaled)
  end
  return self.rates[charge]
end

--- The step for a source of noise as a voltage, across one ohm.
---@param number integer
---@return integer
function Equations:noise_voltage(number)
  local source = self.sources[number]
  if not source.node then
    source.node = { name = "noise" }
    self:require(source.node, { step = self:voltage(source.node) })
  end
  return self:voltage(source.node)
end

return Equations
