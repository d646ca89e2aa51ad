-- The equations at DC, and their solution from a first guess.
local System = require "luadyne.circuit.system"
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local circuit = require "luadyne.circuit"
local core = require "luadyne.core.dc"
local device_template = require "luadyne.circuit.device_template"
local devices = require "luadyne.device.value"
local signal = require "luadyne.data.signal"
local solution = require "luadyne.analysis.solution"
local template = require "luadyne.circuit.template"
local trapped = require "luadyne.circuit.trapped"

local problems = {}

local HOLDING_SIEMENS = 1e9

--- A system with its sources' DC values. C reads `circuit`, `varying` and `drive`.
---@class ld.DcProblem
---@field system ld.System
---@field signals table<integer, ld.ParsedSignal> as they were when the problem was made
---@field levels table<integer, number> each source's value, by position
---@field hints? table<ld.Node, number> the circuit's `nodeset` and `initial` voltages
---@field circuit userdata
---@field varying number[]
---@field drive number[]

---@param system ld.System
---@param levels table<integer, number>
---@return ld.DcProblem
local function at_levels(system, levels)
  local problem = { system = system, circuit = system.kernel, levels = levels, varying = {}, drive = {} }
  local values = system:varying_values { 0 }
  for k = 1, #values // 2 do
    problem.varying[k] = values[2 * k - 1]
  end
  for k, position in ipairs(system.sources) do
    problem.drive[k] = system:gain(position) * levels[position]
  end
  return problem
end

--- The problem with no trapped charge or flux.
---@param problem ld.DcProblem
---@param driven boolean whether a loop may hold sources that have no DC value between them
---@param warnings? string[]
---@return ld.DcProblem
local function without_traps(problem, driven, warnings)
  local system = problem.system
  local traps = trapped.fluxes(system, driven and problem.levels or nil)
  for _, trap in ipairs(core.floats(problem) and trapped.charges(system, problem.levels) or {}) do
    table.insert(traps, trap)
  end
  if #traps == 0 then return problem end
  if warnings then
    local more = #traps > 1 and (", and so is the trapped charge or flux in %d more place(s)"):format(#traps - 1) or ""
    check.warn(warnings, "the trapped %s has no DC path, and is taken as zero%s", traps[1].description, more)
  end
  return at_levels(trapped.emptied(system, traps), problem.levels)
end

--- The problem with some nodes held at given voltages.
---@param system ld.System
---@param levels table<integer, number>
---@param voltages table<integer, number> by unknown
---@return ld.DcProblem
local function holding(system, levels, voltages)
  local ports, all_levels = {}, setmetatable({}, { __index = levels })
  for node = 1, #system.nodes do
    if voltages[node] then
      local place = { [0] = 0, node, 0 }
      table.insert(
        ports,
        { name = "start", template = template.FIXED.port, nodes = {}, place = place, scale = HOLDING_SIEMENS }
      )
      all_levels[#system.elements + #ports] = voltages[node]
    end
  end
  return at_levels(system:with(ports), all_levels)
end

---@param system ld.System
---@param voltages any
---@return table<integer, number> by unknown
function problems.by_unknown(system, voltages)
  local numbered = {}
  for node, volts in pairs(check.is(voltages, "table", "start, if not an earlier result,")) do
    numbered[system:node(node)] = check.number(volts, "a node's starting voltage")
  end
  return numbered
end

local LEVELS = {
  ["operating point"] = signal.at_rest,
  ["small signal"] = signal.at_rest,
  ["steady state"] = signal.mean,
  transient = signal.initial,
}

--- A circuit's DC problem, as one kind of analysis sees it.
---@param value ld.Circuit
---@param analysis "operating point"|"small signal"|"steady state"|"transient"
---@param warnings? string[]
---@param held? table<ld.Node, number> voltages that are forced on nodes
---@return ld.DcProblem
function problems.of(value, analysis, warnings, held)
  local system, signals, netlist = circuit.open(value)
  local levels, copies = {}, {}
  for _, position in ipairs(system.sources) do
    levels[position] = LEVELS[analysis](signals[position])
    copies[position] = signals[position] -- the circuit's own table changes with circuit:set
  end
  local problem = held and holding(system, levels, problems.by_unknown(system, held)) or at_levels(system, levels)
  problem = without_traps(problem, analysis ~= "operating point", warnings)
  problem.signals = copies
  for _, voltages in ipairs { netlist.nodeset or {}, netlist.initial or {} } do
    for node, volts in pairs(voltages) do
      problem.hints = problem.hints or {}
      problem.hints[node] = volts
    end
  end
  return problem
end

--- An earlier result's unknowns, as far as this system has them.
---@param system ld.System
---@param earlier ld.System
---@param value_of fun(unknown: integer): number
---@return ld.Array
function problems.carried_over(system, earlier, value_of)
  local x, same = array.filled(system.size + 1, 0), system:has_unknowns_of(earlier)
  for k = 1, same and system.size or #system.nodes do
    x[k + 1] = value_of(same and k or earlier.numbers[system.key(system.nodes[k])] or 0)
  end
  return x
end

--- The unknowns that a start gives. Given node voltages are held, so that the other unknowns agree with them.
---@param problem ld.DcProblem
---@param start any
---@return ld.Array?
local function guess_from(problem, start)
  local system = problem.system
  if start == nil then return nil end
  if check.kind(start) == "operating point" then
    local earlier = solution.of(start)
    return problems.carried_over(system, earlier.system, earlier.unknown)
  end
  local voltages = problems.by_unknown(system, start)
  local x = problems.carried_over(system, system, function(k) return voltages[k] or 0 end)
  local found = core.solve(holding(system, problem.levels, voltages), { guess = x })
  return found and found.points or x
end

--- The operating point's unknowns, after a zero for ground.
---@param problem ld.DcProblem
---@param warnings? string[]
---@param start? ld.OperatingPoint|table<ld.Node, number>
---@param guess? ld.Array in place of a start
---@return ld.Array
function problems.solve(problem, warnings, start, guess)
  local system = problem.system
  if start == nil then start = problem.hints end
  local found, failure = core.solve(problem, { guess = guess or guess_from(problem, start) })
  if not found then system:fail(failure, "the DC analysis") end
  if found.undetermined and warnings then
    local message = "the circuit does not determine %s: this operating point is one of many"
    check.warn(warnings, message, system:describe(found.undetermined))
  end
  if found.held_by_gmin and warnings then
    local message =
      "only leaks such as gmin hold %s at %.3g V: a current has nowhere to go, and no real circuit rests here"
    check.warn(warnings, message, system:describe(found.held_by_gmin), found.points[found.held_by_gmin + 1])
  end
  return found.points
end

--- The system for signals about an operating point. It differs only if a device is made anew for each bias.
---@param system ld.System
---@param x ld.Array
---@return ld.System
function problems.biased_system(system, x)
  local found, list = solution.at_bias(system, x), nil
  for _, group in ipairs(system.groups) do
    for _, position in ipairs(group.template.device.extras.around and group.members or {}) do
      local old = system.elements[position]
      local made = device_template.of_device(devices.around(group.template.device, solution.inputs(found, position)))
      list = list or table.move(system.elements, 1, #system.elements, 1, {})
      list[position] = { name = old.name, template = made, nodes = old.nodes, scale = old.scale }
    end
  end
  if not list then return system end
  local biased = System.new(list, system)
  biased.traps = system.traps
  return biased
end

return problems
