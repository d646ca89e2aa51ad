-- Harmonic balance: from a call's options to its result.
require "luadyne.spectrum"
local accuracy = require "luadyne.analysis.balance.accuracy"
local check = require "luadyne.base.check"
local circuit = require "luadyne.circuit"
local class = require "luadyne.base.class"
local problems = require "luadyne.analysis.dc.problem"
local kernels = require "luadyne.core.model"
local limits = require "luadyne.base.limits"
local result = require "luadyne.analysis.balance.result"
local sets = require "luadyne.spectrum.set"
local small_signal = require "luadyne.analysis.small_signal"
local solve = require "luadyne.analysis.balance.solve"

---@class ld.BalanceOptions
---@field tones? number|ld.Column by default the sources' fundamental frequencies, rising
---@field harmonics? integer|integer[] by default `order`; or else 16, 7, 5 for one to three tones, and 3 for more
---@field order? integer as in `ld.frequencies`
---@field product_order? integer as in `ld.frequencies`; it needs the convolution engine
---@field frequencies? ld.FrequencySet in place of the four above
---@field watch? table<ld.Node, number|ld.Column> the frequencies that matter, for each node or `"i(element)"`
---@field accuracy_db? number grow the set until those phasors settle to this, 0.1 by default; `result.error_db` is
--- the estimate of what is left
---@field start? ld.SteadyState|ld.OperatingPoint an earlier result for this circuit, on any frequency set
---@field engine? "sampled"|"convolution" "convolution" is the paper's, and serves polynomial and rational laws only
---@field solver? "auto"|"dense"|"krylov" "dense" factors the whole Jacobian at each step, and "krylov" never does
---@field tolerance? number of the equations, as a share of the devices' swing or of 3 V; by default 1e-10
---@field check_edge? boolean false turns off the warning that the set may be too small
---@field oversample? number no product of up to this many times the set's harmonics and order aliases into the set;
--- by default 3 for one tone, 1.5 for two or three, and one order more for others

-- stylua: ignore
local OPTIONS = {
  "tones", "harmonics", "order", "product_order", "frequencies", "watch", "accuracy_db", "start", "engine", "solver",
  "tolerance", "oversample", "check_edge",
}

--- The fundamentals among the sources' frequencies, and the highest harmonic of each that a source is at.
---@param signals table<integer, ld.ParsedSignal>
---@return number[]
---@return integer[]
local function source_tones(signals)
  local all, tones, highest = {}, {}, {}
  for _, signal in pairs(signals) do
    for _, tone in ipairs(signal) do
      all[#all + 1] = tone.hz
    end
  end
  if #all == 0 then
    check.fail "no source has a tone: give one a signal such as { { hz = 1e9, peak = 1 } }, or use dc"
  end
  table.sort(all)
  local function multiple_of(tone, hz)
    local multiple = math.floor(math.min(hz / tone, 1e6) + 0.5)
    return multiple <= 1000 and math.abs(hz - multiple * tone) <= 1e-14 * hz and multiple or nil
  end
  for _, hz in ipairs(all) do
    local own = #tones + 1
    for t = #tones, 1, -1 do
      -- A lone far harmonic costs less as a tone of its own.
      local multiple, others = multiple_of(tones[t], hz), 0
      for _, other in ipairs(multiple and multiple > 5 and all or {}) do
        others = others + (other ~= hz and (multiple_of(tones[t], other) or 0) > 1 and 1 or 0)
      end
      if multiple and (multiple <= 5 or others > 0) then own = t end
    end
    check.integer(own, 1, limits.tones, "the number of tones")
    tones[own] = tones[own] or hz
    highest[own] = math.floor(hz / tones[own] + 0.5)
  end
  return tones, highest
end

---@param options ld.BalanceOptions
---@param signals table<integer, ld.ParsedSignal>
---@return ld.SetState
local function set_of(options, signals)
  local rule = {
    tones = options.tones,
    harmonics = options.harmonics,
    order = options.order,
    product_order = options.product_order,
  }
  if options.frequencies ~= nil then
    if next(rule) then check.fail "give either frequencies, or tones, harmonics and order" end
    return sets.state(options.frequencies, "frequencies")
  end
  local highest = {}
  if rule.tones == nil then
    rule.tones, highest = source_tones(signals)
  end
  if rule.harmonics == nil and rule.order == nil then
    local count = type(rule.tones) == "number" and 1 or #check.column(rule.tones, "tones")
    rule.harmonics = {}
    for t = 1, count do
      local usual = ({ 16, 7, 5 })[count] or 3
      rule.harmonics[t] = math.min(usual * (highest[t] or 1), usual + 5 * (highest[t] or 1))
    end
  end
  return sets.state(sets.new(rule))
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

---@param system ld.System
---@param start any
---@return ld.Balanced? earlier
---@return ld.Array? guess at the operating point
local function start_of(system, start)
  if getmetatable(start) ~= result.SteadyState then return nil end
  local earlier = class.state(start, result.SteadyState)
  if not system:has_unknowns_of(earlier.system) then
    check.fail "start is the result of a circuit with other nodes or elements"
  end
  return earlier.balanced, earlier.balanced.bias
end

--- `result = circuit:balance(options)`
---
--- The steady state under the sources' tones, by harmonic balance. The result's `v` and `i` give spectra on
--- `result.frequencies`. Without `watch`, it warns if the edge of the set shows that the set is too small.
--- Stability is not tested: a circuit that would oscillate still gives its driven solution.
---
--- ```lua
--- local c = ld.circuit()
--- c:vsource("V1", "in", 0, { { hz = 8e8, peak = 0.05 }, { hz = 9e8, peak = 1 } })
--- c:device("D1", ld.device.diode{ is = 1e-9, rs = 8 }, { a = "in", k = "out" })
--- c:resistor("R1", "out", 0, 50)
--- local r = c:balance{ watch = { out = { 1e8 } }, accuracy_db = 0.1 }
--- print(r:v("out"):hz(1e8), r.frequencies)
--- ```
---@param options? ld.BalanceOptions
---@return ld.SteadyState
function circuit.Circuit.methods:balance(options)
  local system, signals = circuit.open(self)
  options = options == nil and {} or options
  check.options(options, OPTIONS, "the options of balance")
  local set = set_of(options, signals)
  local job = {
    signals = {},
    convolution = wants_convolution(options, system, set.rule),
    solver = check.choice(options.solver == nil and "auto" or options.solver, { "auto", "dense", "krylov" }, "solver"),
    tolerance = options.tolerance == nil and 1e-10 or check.positive(options.tolerance, "tolerance"),
    oversample = options.oversample ~= nil and check.number(options.oversample, "oversample") or nil,
    warnings = {},
    steps = { newton = 0, krylov = 0, factorisations = 0 },
  }
  if job.tolerance > 0.01 then check.fail "tolerance must be at most 0.01" end
  if job.oversample and job.oversample < 1 then check.fail "oversample must be at least 1" end
  for position, signal in pairs(signals) do -- the circuit's own table changes with circuit:set
    job.signals[position] = signal
  end
  if options.accuracy_db ~= nil and options.watch == nil then
    check.fail "accuracy_db needs watch, such as { out = { 1e8 } }"
  end
  local watched = options.watch ~= nil and accuracy.watched(system, options.watch)
  local goal_db = options.accuracy_db == nil and 0.1 or check.positive(options.accuracy_db, "accuracy_db")

  local earlier, guess = start_of(system, options.start)
  local problem = problems.of(self, "steady state", job.warnings)
  job.bias = problems.solve(problem, nil, not earlier and options.start or nil, guess)
  job.system = problems.biased_system(problem.system, job.bias)
  local found, error_db = solve.on(job, watched and accuracy.holding(set, watched) or set, earlier), nil
  if watched then
    found, error_db = accuracy.refine(job, found, watched, goal_db)
  end
  found.bias = job.bias
  job.system:varying_values(found.set.hz, job.warnings)
  small_signal.check_bands(job.system, found.set.hz:max(), job.warnings)
  if not watched and check.is(options.check_edge == nil or options.check_edge, "boolean", "check_edge") then
    result.check_edge(job, found)
  end
  return result.new(job, found, error_db)
end
