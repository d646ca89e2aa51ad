-- Warns of a variable that would carry a value from one evaluation to the next. A device has no such memory.
--
-- One that is read first and set afterwards, as a peak detector's is, shows in the run itself. One that an `if` on a
-- voltage leaves unset, as in hysteresis, has its old value as an input of the tape. Most of those never reach a flow,
-- for reasons that only the module's author knows. So the law is tried at many biases, with each one changed.
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local compile = require "luadyne.model.formula.compile"
local core = require "luadyne.core.model"

local memory = {}

local BIASES = 256
local SWINGS = { 0.001, 0.1, 0.4, 1.5, 5 } -- volts, taken in turn
local NUDGE = 1e-6 -- the share of a threshold by which a bias lies beside it

--- Zero, and either side of each constant that a program compares something with: a band of hysteresis may be narrow.
---@param steps table[]
---@return number[]
local function levels_of(steps)
  local levels = { 0 }
  for _, step in ipairs(steps) do
    local condition = step[1] == "where" and steps[step[2]]
    for k = 2, condition and condition[1] == "sub" and 3 or 0 do
      local kind, threshold = table.unpack(steps[condition[k]])
      for _, factor in ipairs(kind == "constant" and { 1 - NUDGE, 1 + NUDGE, NUDGE - 1, -1 - NUDGE } or {}) do
        table.move({ 0, factor * threshold }, 1, 2, #levels + 1, levels)
      end
    end
  end
  return levels
end

--- The voltages of a node, unlike those of any other: by turns spread evenly, and at one of the levels.
---@param number integer
---@param levels number[]
---@return ld.Array
local function voltages_of(number, levels)
  local volts, stride = {}, math.sqrt(number * number + 1)
  for k = 1, BIASES do
    local share = k * k * stride % 1
    volts[k] = k % 2 == 0 and SWINGS[k % #SWINGS + 1] * (2 * share - 1) or levels[math.floor(share * #levels) + 1]
  end
  return array.new(volts)
end

--- A variable that some voltages leave unset, and whose old value then changes the law.
---@param lowered veriloga.Lowered
---@param root fun(node: veriloga.Node): veriloga.Node
---@param equations veriloga.Equations
---@return veriloga.Symbol?
local function left_unset(lowered, root, equations)
  local probes, old = lowered.probes, {}
  for k, probe in ipairs(probes) do
    if equations.changeable[probe.variable] then old[#old + 1] = k end
  end
  if #old == 0 then return nil end
  local zero, levels = array.filled(BIASES, 0), levels_of(lowered.program.steps)
  local inputs, volts, nodes = {}, { [equations.GROUND] = zero }, 0
  local function at(node)
    nodes = nodes + 1
    volts[node] = volts[node] or voltages_of(nodes, levels)
    return volts[node]
  end
  for k, probe in ipairs(probes) do
    inputs[k] = probe.first and probe.first + zero or at(root(probe.p)) - at(root(probe.n))
  end
  local kernel = compile.values(lowered.program)
  local usual = { core.sample(kernel, table.unpack(inputs)) }
  local function matters(changed)
    local tried = { table.unpack(inputs) }
    for _, k in ipairs(changed) do
      tried[k] = tried[k] + (probes[k].first > 0 and -1 or 1)
    end
    for o, values in ipairs { core.sample(kernel, table.unpack(tried)) } do
      for _, change in ipairs((values - usual[o]):list()) do
        if math.abs(change) > 0 then return true end
      end
    end
  end
  for _, k in ipairs(matters(old) and old or {}) do
    if matters { k } then return probes[k].variable end
  end
end

--- A variable that was read with its first value, and that ends with another.
---@param run veriloga.Run
---@return veriloga.Symbol?
local function set_too_late(run)
  for _, variable in ipairs(run.read_unset) do
    local last = run.store.values[variable]
    if variable.is_set_in_vain or (last and last ~= run:first_value(variable)) then return variable end
  end
end

---@param run veriloga.Run
---@param lowered veriloga.Lowered
---@param root fun(node: veriloga.Node): veriloga.Node
function memory.warn(run, lowered, root)
  local function warn(variable, fault)
    local message = "%s: " .. fault .. ", and here it has its first value, not its last"
    if variable then check.warn(run.warnings, message, run.tree.name, variable.name) end
  end
  warn(set_too_late(run), "'%s' is read before it is set")
  warn(left_unset(lowered, root, run.equations), "at some voltages '%s' is not set")
end

return memory
