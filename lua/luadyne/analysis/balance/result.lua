-- The steady state as a value.
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local core = require "luadyne.core.balance"
local netlists = require "luadyne.circuit.netlist"
local sets = require "luadyne.spectrum.set"
local solution = require "luadyne.analysis.solution"
local spectra = require "luadyne.spectrum.value"
local transforms = require "luadyne.core.spectrum"
local units = require "luadyne.base.units"

local result = {}

---@class ld.SteadyState
---@field frequencies ld.FrequencySet
---@field nodes string[]
---@field ports string[]
---@field engine string
---@field error_db? number
---@field steps { newton: integer, krylov: integer, factorisations: integer }
---@field warnings string[]
local SteadyState = solution.define "steady state"
result.SteadyState = SteadyState

local NODE_EDGE, FLOW_EDGE = 0.01, 0.1 -- a device's current is sharper than the voltage that it causes

---@param job ld.BalanceJob
---@param balanced ld.Balanced
---@return ld.Solution
function result.solution(job, balanced)
  local system, set = job.system, balanced.set
  local found = { system = system, balanced = balanced, signals = job.signals }
  function found.unknown(k) return spectra.row(set, balanced.x, k) end
  function found.signal(position) return spectra.new(set, spectra.of_signal(set, job.signals[position])) end
  function found.filter(value, gain) return value:filter(gain) end
  function found.flows(position)
    local made, flows = system.elements[position].template, {}
    local group = system.groups[made]
    for instance, member in ipairs(group.members) do
      for o = 1, member == position and #made.outputs or 0 do
        flows[o] = spectra.row(set, balanced.flows, group.first_flow + (o - 1) * #group.members + instance - 1)
      end
    end
    return flows
  end
  return found
end

--- Warns if the nodes' or the devices' spectra have not died away by the edge of the set.
---@param job ld.BalanceJob
---@param balanced ld.Balanced
function result.check_edge(job, balanced)
  local system, set = job.system, balanced.set
  if #system.groups == 0 then return end
  local share, row, f = core.edge(set.kernel, balanced.x, #system.nodes + 1)
  local where = share > NODE_EDGE and system:describe(row)
  if not where then
    share, row, f = core.edge(set.kernel, balanced.flows, #balanced.flows // (2 * set.count))
    where = share > FLOW_EDGE and "the law of " .. system:owner_of_flow(row + 1)
  end
  if not where then return end
  local message = "the frequency set may be too small: at its edge, %s is only %.0f dB below the largest phasor of %s; "
    .. "raise harmonics or order, or give watch and accuracy_db"
  check.warn(job.warnings, message, units.hz(set.hz[f]), -20 * math.log(share, 10) + 0.0, where)
end

---@param job ld.BalanceJob
---@param balanced ld.Balanced
---@param error_db? number
---@return ld.SteadyState
function result.new(job, balanced, error_db)
  local found, set, ports = result.solution(job, balanced), balanced.set, {}
  solution.check_ranges(
    found,
    job.warnings,
    function(input)
      return transforms.to_samples(sets.sampler(set, sets.usual_oversampling(set)), (select(2, spectra.open(input))))
    end
  )
  for _, position in ipairs(job.system.sources) do
    local element = job.system.elements[position]
    ports[#ports + 1] = element.template.kind == "port" and element.name or nil
  end
  return class.new(SteadyState, found, {
    frequencies = set.value,
    nodes = job.system.nodes,
    ports = ports,
    engine = job.convolution and "convolution" or "sampled",
    error_db = error_db,
    steps = job.steps,
    warnings = job.warnings,
  })
end

--- A port's waves at a frequency, as powers in watts.
---@param state ld.SteadyState
---@param name string
---@param hz number
---@return number delivered to the port's resistance by the wave that leaves the circuit
---@return number available from the port's source
function result.port_powers(state, name, hz)
  local found = class.state(state, SteadyState, "the result")
  local system = found.system
  local position = netlists.find(system, name)
  if system.elements[position].template.kind ~= "port" then
    check.fail("%s is not a port; result:power serves any element", name)
  end
  local place, half = system.places[position], found.signal(position):hz(hz) / 2
  local leaving = (found.unknown(place[1]) - found.unknown(place[2])):hz(hz) - half
  local scale = system.scales[position] * (hz == 0 and 1 or 0.5)
  return leaving:abs() ^ 2 * scale, half:abs() ^ 2 * scale
end

--- `steady_state:dbm(port, hz)`
---
--- The power that comes out at a port, in dBm. At a frequency that the port itself drives, that is the reflected power.
---@param port string
---@param hz number
---@return number
function SteadyState.methods:dbm(port, hz) return 10 * math.log((result.port_powers(self, port, hz)), 10) + 30 end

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
