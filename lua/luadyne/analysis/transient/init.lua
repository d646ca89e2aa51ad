-- The circuit in time.
local accuracy = require "luadyne.analysis.transient.accuracy"
local array = require "luadyne.data.array"
local arrays = require "luadyne.core.array"
local check = require "luadyne.base.check"
local circuit = require "luadyne.circuit"
local class = require "luadyne.base.class"
local core = require "luadyne.core.time"
local distributed = require "luadyne.circuit.distributed"
local kernels = require "luadyne.core.model"
local netlists = require "luadyne.circuit.netlist"
local problems = require "luadyne.analysis.dc.problem"
local solution = require "luadyne.analysis.solution"
local time = require "luadyne.analysis.time"
local units = require "luadyne.base.units"
local validity = require "luadyne.analysis.validity"

---@class ld.TransientOptions
---@field stop? number the time at which it ends; by default that of a netlist's `.tran` card
---@field start? ld.OperatingPoint|ld.Transient|ld.SteadyState|table<ld.Node, number> the state at time 0: an
--- earlier result (a transient's end), or voltages at which nodes are held while the rest finds its operating point.
--- By default the operating point, with the circuit's `initial` voltages held
---@field uic? boolean SPICE's: no operating point is found, and all that is not given starts at zero
---@field tolerance? number of each step, as a share of each voltage's or current's swing. By default 1e-6, or as
--- much less as brings `error` down to 3e-3
---@field step? number the longest step

---@class ld.Transient
---@field time ld.Array so close together that straight lines between them stay within 100 tolerances
---@field error number how far off any node's voltage may be, as a share of its swing: a mean over the worst twentieth
--- of the run
---@field nodes string[]
---@field steps { accepted: integer, rejected: integer, newton: integer } taken by the integration
---@field warnings string[]
local Transient = solution.define "transient"

local MOST_CYCLES = 1e7 -- of the fastest source; more would not fit in memory

---@param system ld.System
---@param voltages table<ld.Node, number>
---@param defaults { capacitors: table<string, number>?, inductors: table<string, number>? } the elements' own
---@return ld.Array
local function given_state(system, voltages, defaults)
  local known = problems.by_unknown(system, voltages)
  known[0] = 0
  for name, amperes in pairs(defaults.inductors or {}) do
    known[system.places[netlists.find(system, name)][3]] = amperes
  end
  local waiting = check.sorted_keys(defaults.capacitors or {})
  while #waiting > 0 do -- outwards from the nodes that are known; a pair that none reaches has its second at zero
    local left = {}
    for _, name in ipairs(waiting) do
      local place, volts = system.places[netlists.find(system, name)], defaults.capacitors[name]
      if known[place[2]] and place[1] ~= 0 then
        known[place[1]] = known[place[2]] + volts
      elseif known[place[1]] then
        known[place[2]] = known[place[1]] - volts
      else
        left[#left + 1] = name
      end
    end
    if #left == #waiting then known[system.places[netlists.find(system, left[1])][2]] = 0 end
    waiting = left
  end
  return problems.carried_over(system, system, function(k) return known[k] or 0 end)
end

--- The unknowns at time 0.
---@param value ld.Circuit
---@param options ld.TransientOptions
---@param warnings string[]
---@return ld.Array
local function first_state(value, options, warnings)
  local system, _, netlist = circuit.open(value)
  local start, defaults = options.start, netlist.defaults.transient or {}
  if getmetatable(start) then
    local earlier = solution.of(start)
    if not earlier.state then check.fail("a transient cannot start from a %s", check.kind(start)) end
    if (earlier.run or earlier.balanced) and time.longest_delay(system) > 0 then
      check.warn(warnings, "the waves on the lines are not carried over from `start`: the lines begin at rest")
    end
    return problems.carried_over(system, earlier.system, earlier.state)
  end
  if start == nil then start = netlist.initial end
  local uic = options.uic == nil and defaults.uic or options.uic
  if uic ~= nil and check.is(uic, "boolean", "uic") then return given_state(system, start or {}, defaults) end
  local problem = problems.of(value, "transient", warnings, start)
  return problems.solve(problem, warnings, start)
end

--- The result at some times. Voltages and currents are worked out at the integration's own points.
---@param run { system: ld.System, signals: table<integer, ld.ParsedSignal>, path: table }
---@param times ld.Array
---@param warnings string[]
---@return ld.Transient
local function new_transient(run, times, warnings)
  local system, path = run.system, run.path
  local width = system.size + 1
  local found = { system = system, run = run }
  local function along(values) return { times = path.times, orders = path.orders, values = values } end
  function found.unknown(k) return arrays.every(path.values, k + 1, width) end
  function found.state(k) return core.at(along(found.unknown(k)), { times[#times] })[1] end
  function found.signal(position) return core.signal(time.signal(run.signals[position], 1), path.times) end
  function found.filter(values) return core.rates(along(values)) end
  function found.present(values) return core.at(along(values), times) end
  function found.flows(position)
    local law = system.elements[position].template.device.law
    return { kernels.evaluate(law.kernel, table.unpack(solution.inputs(found, position))) }
  end
  local steps = { accepted = #path.times - 1, rejected = path.rejected, newton = path.newton }
  return class.new(
    Transient,
    found,
    { time = array.frozen(times), nodes = system.nodes, steps = steps, error = path.error, warnings = warnings }
  )
end

--- `waves = circuit:transient(options)`
---
--- The circuit in time, from 0 to `stop`. `waves.time` and the results of `v` and `i` are arrays. Lines are allowed;
--- networks, impedance functions and devices with terms above order 1 have no form in time, and are refused.
---
--- ```lua
--- local c = ld.circuit()
--- c:vsource("V1", "in", 0, { pulse = { high = 1, rise = 1e-9 } })
--- c:resistor("R1", "in", "out", 1e3)
--- c:capacitor("C1", "out", 0, 1e-9)
--- local waves = c:transient{ stop = 5e-6 }
--- print(waves:sample(1e-6):v("out"), waves:crossings("out", 0.5))
--- ```
---@param options? ld.TransientOptions
---@return ld.Transient
function circuit.Circuit.methods:transient(options)
  local warnings = {}
  circuit.open(self)
  self = distributed.in_time(self, warnings)
  local system, signals, netlist = circuit.open(self)
  options = check.optional(options, { "stop", "start", "uic", "tolerance", "step" })
  local stop = options.stop == nil and (netlist.defaults.transient or {}).stop or options.stop
  check.positive(stop, "stop")
  time.check(system, "a transient")
  local x = first_state(self, options, warnings)
  system = problems.biased_system(system, x)
  time.check(system, "a transient")
  local problem = time.problem(system, signals, stop)
  if options.tolerance ~= nil then
    problem.tolerance = check.number(options.tolerance, "tolerance")
    if problem.tolerance < 1e-11 or problem.tolerance > 0.01 then check.fail "tolerance must be from 1e-11 to 0.01" end
  end
  if stop < 1e-30 or stop > 1e30 then check.fail "stop must be from 1e-30 to 1e30 s" end
  if options.step ~= nil then
    problem.longest_step = math.min(problem.longest_step, check.positive(options.step, "step"))
  end
  if stop > 8 * MOST_CYCLES * problem.longest_step then
    check.fail(
      "a transient to %s in steps of %s is too long",
      units.format(stop, "s"),
      units.format(problem.longest_step, "s")
    )
  end
  problem.stop = stop
  problem.x = x
  local path = accuracy.integrate(system, problem, warnings)
  local run = { system = system, signals = {}, path = path }
  for position, parsed in pairs(signals) do -- the circuit's own table changes with circuit:set
    run.signals[position] = parsed
  end
  validity.check_ranges(solution.of(new_transient(run, path.times, {})), warnings)
  return new_transient(run, core.fine_times(path), warnings)
end

--- `transient:sample(times)`
---
--- The same transient at other times, by the polynomials of its steps.
---@param times number|ld.Column
---@return ld.Transient
function Transient.methods:sample(times)
  local run = class.state(self, Transient).run
  local stop = run.path.times[#run.path.times]
  times = check.numbers(times, "the times")
  if #times == 0 or times:min() < 0 or times:max() > stop * (1 + 1e-12) then
    check.fail("the times must be one or more, from 0 to %g", stop)
  end
  return new_transient(run, times, {})
end

--- `times = transient:crossings(node, level, direction)`
---
--- The times at which a voltage passes a level: the stuff of delays and periods.
---@param node ld.Node|ld.Node[] or a pair `{ p, n }`, or `"i(element)"`
---@param level number
---@param direction? "rising"|"falling" both if left out
---@return ld.Array
function Transient.methods:crossings(node, level, direction)
  local found = class.state(self, Transient)
  if direction ~= nil then check.choice(direction, { "rising", "falling" }, "direction") end
  local above = found.present(solution.sum(found, solution.terms_of(found.system, node)))
    - check.number(level, "the level")
  return array.new(time.crossings(self.time, above, direction))
end

function Transient.__len(self) return #self.time end

function Transient.__tostring(self)
  local first = ("transient of %d points, to %s"):format(#self.time, units.format(self.time[#self.time], "s"))
  return first .. solution.summary(self, function(volts) return ("%.6g to %.6g V"):format(volts:min(), volts:max()) end)
end
