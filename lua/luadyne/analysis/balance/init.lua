-- The steady state: from a call's options to its result.
local check = require "luadyne.base.check"
local circuit = require "luadyne.circuit"
local class = require "luadyne.base.class"
local jobs = require "luadyne.analysis.balance.job"
local kernels = require "luadyne.core.model"
local lazy = require "luadyne.base.lazy"
local result = require "luadyne.analysis.balance.result"
local sets = require "luadyne.spectrum.set"
local solve = require "luadyne.analysis.balance.solve"
local strategies = require "luadyne.analysis.balance.strategies"
local tones = require "luadyne.analysis.balance.tones"
local units = require "luadyne.base.units"

local accuracy = lazy "luadyne.analysis.balance.accuracy"
local growth = lazy "luadyne.analysis.balance.growth"
local periodic = lazy "luadyne.analysis.balance.periodic"
local stable = lazy "luadyne.analysis.balance.stable"
local watch = lazy "luadyne.analysis.balance.watch"

local balance = {}

---@class ld.BalanceOptions
---@field watch? table<ld.Node|integer, number|ld.Column|string> what must be accurate: the frequencies that matter, by
--- node, `"v(p, n)"`, `"i(element)"` or `"i(element, terminal)"`; or such a name alone, for its whole spectrum,
--- waveform and distortion
---@field accuracy_db? number of what is watched, 0.1 by default; `result.error_db` is the estimate of what is left
---@field effort? number multiplies the work allowed, which is about ten seconds
---@field check_stability? boolean by default stability is tested unless the set is named
---@field start? ld.SteadyState|ld.OperatingPoint|table<ld.Node, number> an earlier result for this circuit, on any
--- frequency set; or node voltages that choose the operating point
---@field tones? number|ld.Column by default the sources' fundamentals, rising; half the drive finds a divider
---@field harmonics? integer|integer[] by default `order`; or else 16, 7, 5 for one to three tones, and 3 for more. With
--- `watch`, the set only grows from there
---@field order? integer as in `ld.frequencies`
---@field product_order? integer as in `ld.frequencies`; it needs the convolution engine
---@field frequencies? ld.FrequencySet in place of the four above
---@field engine? "sampled"|"convolution" "convolution" is the paper's, and serves polynomial and rational laws only
---@field solver? "auto"|"dense"|"krylov" "dense" factors the whole Jacobian at each step, and "krylov" never does
---@field tolerance? number of the equations, as a share of the devices' swing or of 3 V; by default 1e-10, or what the
--- watched phasors need
---@field check_edge? boolean false turns off the warning that the set may be too small
---@field oversample? number no product of up to this many times the set's harmonics and order aliases into the set;
--- by default 3 for one tone, 1.5 for two or three, and one order more for others

-- stylua: ignore
local OPTIONS = {
  "tones", "harmonics", "order", "product_order", "frequencies", "watch", "accuracy_db", "start", "engine", "solver",
  "tolerance", "oversample", "check_edge", "check_stability", "effort",
}

--- The set that the options name, or else the netlist's, or the default one.
---@param options ld.BalanceOptions
---@param defaults ld.FrequencyOptions
---@param driven number[]
---@return ld.SetState
---@return boolean named
local function set_of(options, defaults, driven)
  local rule = {
    tones = options.tones,
    harmonics = options.harmonics,
    order = options.order,
    product_order = options.product_order,
  }
  if options.frequencies ~= nil then
    if next(rule) then check.fail "give either frequencies, or tones, harmonics and order" end
    return sets.state(options.frequencies, "frequencies"), true
  end
  local named, highest = rule.harmonics ~= nil or rule.order ~= nil, {}
  if rule.tones == nil and defaults.tones then
    rule.tones = defaults.tones
    if not named then
      rule.harmonics, rule.order = defaults.harmonics, defaults.order
    end
  end
  if rule.tones == nil and #driven == 0 then
    check.fail "no source has a tone: give one a signal such as { { hz = 1e9, peak = 1 } }, or use dc or oscillate"
  elseif rule.tones == nil then
    rule.tones, highest = tones.fundamentals(driven)
  end
  if rule.harmonics == nil and rule.order == nil then
    local count = type(rule.tones) == "number" and 1 or #check.column(rule.tones, "tones")
    rule.harmonics = {}
    for t = 1, count do
      local usual = ({ 16, 7, 5 })[count] or 3
      rule.harmonics[t] = math.min(usual * (highest[t] or 1), usual + 5 * (highest[t] or 1))
    end
  end
  return sets.state(sets.new(rule)), named
end

--- Sampling is free of the truncation of each partial product, and faster; so convolution runs only when asked for.
---@param options ld.BalanceOptions
---@param system ld.System
---@param rule ld.FrequencyOptions
---@return boolean
local function wants_convolution(options, system, rule)
  local cut = rule.product_order < 2 * math.max(rule.order, table.unpack(rule.harmonics))
  local engine = options.engine ~= nil and check.choice(options.engine, { "sampled", "convolution" }, "engine")
  if cut and (engine == "sampled" or options.watch) then
    check.fail "product_order goes with neither the sampled engine nor watch"
  end
  if engine ~= "convolution" and not cut then return false end
  for _, group in ipairs(system.groups) do
    if not select(3, kernels.shape(group.template.device.law.kernel)) then
      local message = "the convolution engine needs polynomial or rational laws, and that of %s is neither; "
        .. "use the sampled engine, or ld.chebyshev.approximate"
      check.fail(message, system.elements[group.members[1]].name)
    end
  end
  return true
end

--- An earlier steady state, if the start is one.
---@param system ld.System
---@param start any
---@return ld.Solution?
function balance.earlier(system, start)
  if getmetatable(start) ~= result.SteadyState then return nil end
  local earlier = class.state(start, result.SteadyState)
  if not system:has_unknowns_of(earlier.system) then
    check.fail "start is the result of a circuit with other nodes or elements"
  end
  return earlier
end

--- The accuracy that an option asks for, as a share.
---@param accuracy_db any
---@return number
function balance.goal(accuracy_db)
  return (accuracy_db == nil and 0.1 or check.positive(accuracy_db, "accuracy_db")) / units.DB_PER_SHARE
end

--- An earlier solution as a start. One found in time serves as it is only if the period is the same.
---@param job ld.BalanceJob
---@param earlier? ld.Solution
---@param in_time boolean whether the solver can take that
---@return ld.Balanced?
local function start_from(job, earlier, in_time)
  if not earlier then return nil end
  local path = earlier.solved.path
  local same = path and in_time and periodic.base(job, true) == earlier.solved.set.hz[2]
  return (same or not path) and earlier.solved or { set = earlier.balanced.set, x = earlier.balanced.x }
end

---@param job ld.BalanceJob
---@param request ld.Request
---@param earlier? ld.Solution
---@return ld.Settled
local function solve_for(job, request, earlier)
  if not request.watched then
    local found = strategies.solve(job, request.floor, start_from(job, earlier, false))
    return { solved = found, published = found }
  end
  local start = start_from(job, earlier, true)
  local settled, failure = accuracy.reach(growth.new(job, request.watched, request.floor, request.goal, start), start)
  return settled or solve.fail(job, failure)
end

---@param options ld.BalanceOptions
---@param name string
---@param default boolean
---@return boolean
local function flag(options, name, default)
  if options[name] == nil then return default end
  return check.is(options[name], "boolean", name)
end

--- `result = circuit:balance(options)`
---
--- The steady state under the sources' tones. The result's `v` and `i` give spectra on `result.frequencies`. Say what
--- matters with `watch`: the frequencies, and the choice between harmonic balance and shooting, then follow from the
--- accuracy. Without it the set is fixed, and there is only a warning if its edge shows that it is too small.
---
--- ```lua
--- local c = ld.circuit()
--- c:vsource("V1", "in", 0, { { hz = 8e8, peak = 0.05 }, { hz = 9e8, peak = 1 } })
--- c:device("D1", ld.device.diode{ is = 1e-9, rs = 8 }, { a = "in", k = "out" })
--- c:resistor("R1", "out", 0, 50)
--- local r = c:balance{ watch = { out = { 1e8 } } }
--- print(r:v("out"):hz(1e8), r.error_db, r.stable)
--- ```
---@param options? ld.BalanceOptions
---@return ld.SteadyState
function circuit.Circuit.methods:balance(options)
  local system, signals, netlist = circuit.open(self)
  options = check.options(options == nil and {} or options, OPTIONS, "the options of balance")
  local request = { goal = balance.goal(options.accuracy_db) }
  request.floor, request.named = set_of(options, netlist.defaults.balance or {}, tones.driven(system, signals))
  if options.accuracy_db ~= nil and options.watch == nil then
    check.fail "accuracy_db needs watch, such as { out = { 1e8 } }"
  end
  request.watched = options.watch ~= nil and watch.parse(system, options.watch) or nil
  local convolution, earlier =
    wants_convolution(options, system, request.floor.rule), balance.earlier(system, options.start)

  local job = jobs.new(self, options.effort, not earlier and options.start or nil, earlier and earlier.job.bias)
  job.convolution = convolution
  job.solver = check.choice(options.solver == nil and "auto" or options.solver, { "auto", "dense", "krylov" }, "solver")
  job.tolerance = options.tolerance ~= nil and check.positive(options.tolerance, "tolerance") or nil
  job.oversample = options.oversample ~= nil and check.number(options.oversample, "oversample") or nil
  if job.tolerance and job.tolerance > 0.01 then check.fail "tolerance must be at most 0.01" end
  if job.oversample and job.oversample < 1 then check.fail "oversample must be at least 1" end
  jobs.set_tones(job, request.floor.rule.tones)
  local check_edge = flag(options, "check_edge", true)
  local check_stability = flag(options, "check_stability", not request.named or tones.any_free(job))

  local settled, is_stable = solve_for(job, request, earlier), nil
  if check_stability then
    settled, is_stable = stable.reach(job, request, settled)
  end
  if (settled.solved.folds or 0) > 0 then
    jobs.warn(job, "the steady state folds back as the drive rises, so the circuit may have others besides this one")
  end
  if request.watched then
    accuracy.report(job, settled, request.goal)
  elseif check_edge then
    result.check_edge(job, settled.published)
  end
  return result.new(job, request, settled, is_stable)
end

return balance
