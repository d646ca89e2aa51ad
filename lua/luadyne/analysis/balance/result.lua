-- The steady state as a value.
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local jobs = require "luadyne.analysis.balance.job"
local lazy = require "luadyne.base.lazy"
local netlists = require "luadyne.circuit.netlist"
local solution = require "luadyne.analysis.solution"
local solve = require "luadyne.analysis.balance.solve"
local spectra = require "luadyne.spectrum.value"
local tones = require "luadyne.analysis.balance.tones"
local transforms = require "luadyne.core.spectrum"
local units = require "luadyne.base.units"
local validity = require "luadyne.analysis.validity"

local terminations = lazy "luadyne.analysis.termination"
local uncertainty = lazy "luadyne.analysis.uncertainty"
local watch = lazy "luadyne.analysis.balance.watch"

local result = {}

---@class ld.SteadyState
---@field frequencies ld.FrequencySet that `v` and `i` give spectra on
---@field error_db? number with `watch`, how far off what is watched may be, phase included
---@field stable? boolean nil where it was not tested, or cannot be
---@field hz? number an oscillator's frequency
---@field nodes string[] their names
---@field ports string[] their names
---@field engine string "sampled" or "convolution"
---@field steps { newton: integer, krylov: integer, factorisations: integer, periods: integer } taken in all; the last
--- were integrated in time
---@field warnings string[] also written to standard error
local SteadyState = solution.define "steady state"
result.SteadyState = SteadyState

local EDGE_ADVICE = "raise harmonics or order, or give watch and accuracy_db"
local NODE_EDGE, FLOW_EDGE = 0.01, 0.1 -- a device's current is sharper than the voltage that it causes

--- The nodes' spectra, with zeros for those that a source holds: they are exact wherever the set ends. Of two that
--- a steady source joins, only the first is kept, since the other may be one that a netlist's reader made.
---@param job ld.BalanceJob
---@param balanced ld.Balanced
---@return ld.Array
local function free_nodes(job, balanced)
  local system = job.system
  local width = 2 * balanced.set.count
  local x = balanced.x:slice(1, width * (#system.nodes + 1))
  local held = { [0] = true }
  repeat -- outwards from ground, since sources may stand in series
    local grew = false
    for _, position in ipairs(system.sources) do
      local p, n = table.unpack(system.places[position])
      if system.elements[position].template.rigid and held[p] ~= held[n] then
        held[p] = true
        held[n] = true
        grew = true
      end
    end
  until not grew
  for _, position in ipairs(system.sources) do
    local parsed = job.signals[position]
    local is_steady = #parsed == 0 and not parsed.shape
    if is_steady and system.elements[position].template.rigid then held[system.places[position][2]] = true end
  end
  for node = 1, #system.nodes do
    for k = 1, held[node] and width or 0 do
      x[node * width + k] = 0
    end
  end
  return x
end

--- Warns if the nodes' or the devices' spectra have not died away by the edge of the set.
---@param job ld.BalanceJob
---@param balanced ld.Balanced
function result.check_edge(job, balanced)
  local system, set = job.system, balanced.set
  if #system.groups == 0 then return end
  for t, needed in ipairs(tones.pulse_harmonics(job)) do
    if set.rule.harmonics[t] < needed then
      local message = "the frequency set may be too small: a pulse at %s needs %.0f harmonics to reach its height; %s"
      return check.warn(job.warnings, message, units.hz(job.tones[t]), math.ceil(needed), EDGE_ADVICE)
    end
  end
  local edge = transforms.edge(set.kernel, free_nodes(job, balanced), #system.nodes + 1)
  local where = edge.share > NODE_EDGE and system:describe(edge.row)
  if not where then
    edge = solve.flow_edge(balanced)
    where = edge.share > FLOW_EDGE and "the law of " .. system:owner_of_flow(edge.row + 1)
  end
  if not where then return end
  local message = "the frequency set may be too small: at its edge, %s is only %.0f dB below the largest phasor of %s; "
    .. EDGE_ADVICE
  check.warn(job.warnings, message, units.hz(set.hz[edge.frequency]), -20 * math.log(edge.share, 10) + 0.0, where)
end

--- What a steady state was asked for.
---@class ld.Request
---@field floor ld.SetState the set that was named, or the default one
---@field named boolean
---@field goal number the accuracy, as a share
---@field watched? ld.WatchedSignal[]

---@param job ld.BalanceJob
---@param request ld.Request
---@param settled ld.Settled
---@param stable? boolean
---@return ld.SteadyState
function result.new(job, request, settled, stable)
  local system, set, ports = job.system, settled.published.set, {}
  local found = solve.solution(job, settled.published)
  found.solved, found.floor, found.named = settled.solved, request.floor, request.named
  found.goal, found.watched = request.goal, request.watched
  function found.present(spectrum, terms)
    return spectra.with_origin(spectrum, { owner = found, parts = { { factor = 1, what = terms } } })
  end
  jobs.hide(job)
  system:varying_values(set.hz, job.warnings)
  validity.check_bands(system, set.hz:max(), job.warnings)
  validity.check_ranges(found, job.warnings)
  if found.watched and not job.output and validity.has_models(system) then uncertainty.check(found) end
  for _, position in ipairs(system.sources) do
    local element = system.elements[position]
    ports[#ports + 1] = element.template.kind == "port" and element.name or nil
  end
  return class.new(SteadyState, found, {
    frequencies = set.value,
    nodes = system.nodes,
    ports = ports,
    engine = job.convolution and "convolution" or "sampled",
    error_db = settled.error and watch.stated_db(settled.error, request.goal),
    stable = stable,
    hz = job.output and set.hz[2],
    steps = job.account.steps,
    warnings = job.warnings,
  })
end

--- `steady_state:dbm(port, hz)`
---
--- The power that comes out at a port, or that a load resistor takes, in dBm. At a frequency that the port itself
--- drives, that is the reflected power; a source with its resistor counts as a port.
---@param port string
---@param hz number
---@return number
function SteadyState.methods:dbm(port, hz)
  local found = class.state(self, SteadyState)
  return 10 * math.log(terminations.powers(found, terminations.of(found.system, port), hz).delivered, 10) + 30
end

--- `steady_state:power(element, hz)`
---
--- The mean power in watts that an element takes from the circuit: at one frequency, or at all together.
---@param name string
---@param hz? number
---@return number
function SteadyState.methods:power(name, hz)
  local found = class.state(self, SteadyState)
  local position, total = netlists.find(found.system, name), 0
  local function add(v, i, at) total = total + (v * i:conj()).re * (at == 0 and 1 or 0.5) end
  for pin = 1, #found.system.elements[position].template.pins do
    local v, i = found.unknown(found.system.places[position][pin]), solution.current(found, position, pin)
    if hz ~= nil then
      add(v:hz(hz), i:hz(hz), hz)
    else
      local currents = i:components()
      for k, component in ipairs(v:components()) do
        add(component.phasor, currents[k].phasor, component.hz)
      end
    end
  end
  return total
end

function SteadyState.__tostring(self)
  local settled = self.error_db and (", settled to %.2g dB"):format(self.error_db) or ""
  if self.stable ~= nil then settled = settled .. (self.stable and ", stable" or ", UNSTABLE") end
  local function show(spectrum)
    local components, strongest = spectrum:components(), nil
    for k = 2, #components do
      if not strongest or components[k].phasor:abs() > strongest.phasor:abs() then strongest = components[k] end
    end
    local dc = ("%-12s DC"):format(units.format(components[1].phasor.re, "V", 4))
    return strongest.phasor:abs() < 1e-15 and dc
      or ("%s, %s at %s"):format(dc, units.format(strongest.phasor:abs(), "V", 4), units.hz(strongest.hz))
  end
  return ("steady state on %s%s%s"):format(self.frequencies, settled, solution.summary(self, show))
end

return result
