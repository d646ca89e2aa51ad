-- How far the errors of fitted models move a result.
--
-- The adjoint gives an output's sensitivity w(t) to each of a device's flows, so a model's error e(x) moves it by the
-- mean over time of w(t) e(x(t)). That is linear in the fit's own random variables, which devices of one fit share.
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local complex = require "luadyne.data.complex"
local core = require "luadyne.core.balance"
local dc = require "luadyne.analysis.dc"
local jobs = require "luadyne.analysis.balance.job"
local models = require "luadyne.model.uncertainty"
local result = require "luadyne.analysis.balance.result"
local sets = require "luadyne.spectrum.set"
local solution = require "luadyne.analysis.solution"
local solve = require "luadyne.analysis.balance.solve"
local spectra = require "luadyne.spectrum.value"
local units = require "luadyne.base.units"
local validity = require "luadyne.analysis.validity"
local watch = require "luadyne.analysis.balance.watch"

local uncertainty = {}

local ADJOINT_GOAL = 1e-7 -- a weak product's sensitivities are a small part of the adjoint
local MOST_SHARE = 0.99 -- of a value that may be nil, which is then stated as 40 dB
local WARNING_DB = 3
local MOST_TESTED = 8 -- of the watched phasors, the weakest
local VANISHED = 1e-10 -- of a signal's largest phasor

--- A device with a fitted model, and the points that it is used at.
---@class ld.FittedUse
---@field position integer
---@field law ld.Model
---@field inputs ld.Array[]

---@param found ld.Solution
---@return ld.FittedUse[]
local function fitted_uses(found)
  local uses = {}
  for _, group in ipairs(found.system.groups) do
    local law = group.template.device.law:fitted()
    for _, position in ipairs(law and group.members or {}) do
      table.insert(uses, { position = position, law = law, inputs = solution.sampled_inputs(found, position) })
    end
  end
  return uses
end

---@param by_fit table<string, ld.Array>
---@return number
local function variance(by_fit)
  local sum = 0
  for _, key in ipairs(check.sorted_keys(by_fit)) do
    sum = sum + (by_fit[key] * by_fit[key]):sum()
  end
  return sum
end

--- The standard deviation of an output, and the device that adds most to it.
---@param uses ld.FittedUse[]
---@param weights_of fun(position: integer, output: integer): ld.Array
---@return number
---@return integer position
local function deviation(uses, weights_of)
  local total, largest, culprit = {}, -1, nil
  for _, use in ipairs(uses) do
    local weights = {}
    for o = 1, use.law.outputs do
      weights[o] = weights_of(use.position, o)
    end
    local own = models.by_source(use.law, use.inputs, weights)
    local own_variance = variance(own)
    if own_variance > largest then
      largest = own_variance
      culprit = use.position
    end
    for key, part in pairs(own) do
      total[key] = total[key] and total[key] + part or part
    end
  end
  return math.sqrt(variance(total)), culprit
end

--- A value that is one deviation smaller is this many dB down, which is more than one that is larger is up.
---@param sigma number
---@param size number
---@return number
local function as_db(sigma, size) return -20 * math.log(1 - math.min(sigma / (size + 1e-300), MOST_SHARE), 10) + 0.0 end

--- A steady state that is linearised for questions about its fitted models. It is closed after them.
---@param found ld.Solution
---@return table? nil if it has no such model
local function linearised(found)
  local job, set = jobs.variant(jobs.resumed(found.job), { convolution = false }), found.balanced.set
  local uses = fitted_uses(found)
  if #uses == 0 then return nil end
  local linear, failure = solve.attempt(job, set, { from = found.balanced, way = "linearise", keep = true })
  if not linear then solve.fail(job, failure) end
  local self = { found = found, job = job, uses = uses, solver = linear.solver }
  function self.weights(flows, row)
    local wave = found.sampled(spectra.row(set, flows, row))
    return wave / #wave
  end
  return setmetatable(self, { __close = function() local _ <close> = linear.solver end })
end

--- The deviation of the part of a phasor that lies along a heading.
---@param linear table
---@param terms ld.Term[]
---@param hz number
---@param heading ld.Complex
---@return number
---@return integer position
local function deviation_along(linear, terms, hz, heading)
  local system, set = linear.found.system, linear.found.balanced.set
  local weights, seeds = array.filled(2 * set.count, 0), {}
  for _, f in ipairs(sets.positions(set, hz)) do
    weights[2 * f - 1] = heading.re
    weights[2 * f] = hz > 0 and heading.im or 0
  end
  watch.add_seeds(system, set, terms, weights, seeds)
  local adjoint, failure =
    core.adjoint(linear.solver, { seeds = seeds, goal = ADJOINT_GOAL, work = jobs.allowance(linear.job) })
  if not adjoint then system:fail(failure, "the uncertainty") end
  return deviation(
    linear.uses,
    function(position, o) return linear.weights(adjoint.flows, system:flow_of(position, o)) end
  )
end

--- The uncertainty of a phasor's size. An error across the phasor adds its square over twice the size, until that is
--- the error itself.
---@param linear table
---@param terms ld.Term[]
---@param hz number
---@return { db: number, sigma: number, culprit: integer }
local function of_phasor(linear, terms, hz)
  local phasor = solution.sum(linear.found, terms):hz(hz)
  local size = phasor:abs()
  local heading = size > 0 and phasor / size or complex.make(1.0, 0.0)
  local sigma, culprit = deviation_along(linear, terms, hz, heading)
  if hz > 0 then
    local across = deviation_along(linear, terms, hz, heading * complex.make(0.0, 1.0))
    sigma = math.sqrt(sigma ^ 2 + (across * math.min(1, across / (2 * size + 1e-300))) ^ 2)
  end
  return { db = as_db(sigma, size), sigma = sigma, culprit = culprit }
end

---@param found ld.Solution
---@param terms ld.Term[]
---@param hz number
---@return number db
---@return number deviation
local function stated(found, terms, hz)
  local linear <close> = linearised(found)
  if not linear then return 0.0, 0.0 end
  local own = of_phasor(linear, terms, hz)
  return own.db, own.sigma
end

--- `db, deviation = steady_state:uncertainty(signal, hz)`
---
--- One standard deviation of a phasor's size, from the errors of the circuit's fitted models: in dB, and then in volts
--- or amperes. The signal is a node, `"v(p, n)"` or `"i(element)"`, and `hz` may be 0. The dB are those of a fall by
--- one deviation, and 40 means that the phasor may be nil. Without fitted models both are 0.
---
--- ```lua
--- local v = ld.linspace(-1, 1, 201)
--- local f = ld.chebyshev.fit{ x = v, y = 0.02 * ld.math.tanh(2 * v) + 1e-5 * ld.math.sin(1e4 * v * v) }
--- local c = ld.circuit()
--- c:vsource("V1", "in", 0, { { hz = 1e6, peak = 0.2 } })
--- c:behavioral("B1", 0, "out", { inputs = { "in" }, current = function(x) return f(x) end })
--- c:resistor("R1", "out", 0, 50)
--- print(c:balance{ watch = { out = 3e6 } }:uncertainty("out", 3e6))
--- ```
---@param name ld.Node|ld.Node[]
---@param hz number
---@return number db
---@return number deviation
function result.SteadyState.methods:uncertainty(name, hz)
  local found = class.state(self, result.SteadyState)
  local terms = solution.terms_of(found.system, name)
  solution.sum(found, terms):hz(check.number(hz, "the frequency")) -- which must be in the set
  if found.job.output then check.fail "the uncertainty of an oscillation is not available" end
  return stated(found, terms, math.abs(hz))
end

--- `db, deviation = operating_point:uncertainty(signal)`
---
--- One standard deviation of a voltage or a current, from the errors of the circuit's fitted models: in dB, and then in
--- volts or amperes. The signal is a node, `"v(p, n)"` or `"i(element)"`. The dB are those of a fall by one deviation,
--- and 40 means that the value may be nil. Without fitted models both are 0.
---@param name ld.Node|ld.Node[]
---@return number db
---@return number deviation
function dc.OperatingPoint.methods:uncertainty(name)
  local point = class.state(self, dc.OperatingPoint)
  local terms, job = solution.terms_of(point.system, name), jobs.at_rest(point.problem, point.x)
  local balanced, failure = solve.attempt(job, sets.harmonic(job.tones[1], 1), {})
  if not balanced then solve.fail(job, failure) end
  return stated(solve.solution(job, balanced), terms, 0)
end

--- The watched phasors, the weakest within its signal first. A whole spectrum stands for its largest distortion.
---@param found ld.Solution
---@return { item: ld.WatchedSignal, hz: number, share: number }[]
local function watched_phasors(found)
  local phasors, driven = {}, { [0] = true }
  for _, hz in ipairs(found.job.driven) do
    driven[hz] = true
  end
  for _, item in ipairs(found.watched) do
    local spectrum, largest, distortion = solution.sum(found, item.terms), 1e-300, { size = -1 }
    for _, component in ipairs(spectrum:components()) do
      local size = component.phasor:abs()
      if component.hz > 0 then largest = math.max(largest, size) end
      if not driven[component.hz] and size > distortion.size then distortion = { size = size, hz = component.hz } end
    end
    for _, hz in ipairs(item.hz or { distortion.hz }) do
      local share = spectrum:hz(hz):abs() / largest
      table.insert(phasors, { item = item, hz = hz, share = share, is_product = not driven[hz], rank = #phasors })
    end
  end
  table.sort(phasors, function(a, b) return a.share < b.share or (a.share == b.share and a.rank < b.rank) end)
  return phasors
end

--- Warns of the watched phasors that the models cannot give.
---@param found ld.Solution of a driven steady state
function uncertainty.check(found)
  local job, phasors = found.job, watched_phasors(found)
  local vanished = phasors[1] and phasors[1].is_product and phasors[1].share < VANISHED and phasors[1]
  local flat = vanished and validity.within_one_piece(found)
  if flat then
    local message = "%s has nothing at %s only because the drive keeps %s within one linear piece of its model; "
      .. "a smooth model, such as ld.chebyshev.fit gives, shows weak distortion"
    return jobs.warn(job, message, vanished.item.name, units.hz(vanished.hz), flat)
  end
  local linear <close> = linearised(found)
  local tested = 0
  for _, phasor in ipairs(linear and phasors or {}) do
    if phasor.share >= VANISHED and tested < MOST_TESTED then -- symmetry cancels a product whatever the model is
      tested = tested + 1
      local own = of_phasor(linear, phasor.item.terms, phasor.hz)
      if own.db > WARNING_DB then
        local message =
          "%s at %s is uncertain by %s%.2g dB, mostly from the fit of %s; denser or quieter data would help"
        local name, more = found.system.elements[own.culprit].name, own.db >= as_db(1, 1) and "more than " or ""
        jobs.warn(job, message, phasor.item.name, units.hz(phasor.hz), more, own.db, name)
      end
    end
  end
end

return uncertainty
