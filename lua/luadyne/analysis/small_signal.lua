-- The circuit linearised at its operating point: S-parameters, and the response to one source.
local array = require "luadyne.data.array"
local arrays = require "luadyne.core.array"
local check = require "luadyne.base.check"
local circuit = require "luadyne.circuit"
local class = require "luadyne.base.class"
local complex = require "luadyne.data.complex"
local core = require "luadyne.core.dc"
local dc = require "luadyne.analysis.dc"
local kernels = require "luadyne.core.model"
local lazy = require "luadyne.base.lazy"
local problems = require "luadyne.analysis.dc.problem"
local solution = require "luadyne.analysis.solution"
local units = require "luadyne.base.units"
local validity = require "luadyne.analysis.validity"

local ports = lazy "luadyne.analysis.ports"

local small_signal = {}

--- A circuit at its operating point.
---@class ld.Bias
---@field system ld.System
---@field x ld.Array ground, and then the unknowns
---@field hz ld.Array
---@field warnings string[]

--- A circuit without devices needs no operating point, and so no DC paths.
---@param value ld.Circuit
---@param hz any
---@param start any
---@return ld.Bias
function small_signal.bias(value, hz, start)
  hz = array.frozen(check.numbers(hz, "the frequencies"))
  if #hz == 0 or hz:min() < 0 then check.fail "the frequencies must be one or more, and none negative" end
  local system, warnings = circuit.open(value), {}
  local x = array.filled(system.size + 1, 0)
  if #system.groups > 0 then
    local problem = problems.of(value, "small signal", warnings)
    x = problems.solve(problem, warnings, start)
    system = problems.biased_system(problem.system, x)
  end
  validity.check_ranges(solution.at_bias(system, x), warnings)
  validity.check_bands(system, hz:max(), warnings)
  return { system = system, x = x, hz = hz, warnings = warnings }
end

--- Solves for a unit flow in each source; the result gives the phasors of the nth unknown read for the dth source.
---@param linear ld.Bias
---@param sources integer[]
---@param unknowns integer[]
---@return fun(d: integer, n: integer): ld.Complex
local function respond(linear, sources, unknowns)
  local system, hz = linear.system, linear.hz
  local rows, failure = core.respond {
    circuit = system.kernel,
    x = linear.x,
    hz = hz,
    varying = system:varying_values(hz, linear.warnings),
    sources = sources,
    unknowns = unknowns,
  }
  if not rows and failure.cause == "not finite" then
    check.fail "a device's slope is NaN or infinite at the operating point"
  end
  if not rows then system:fail(failure, "the small-signal analysis", " at " .. units.hz(hz[failure.frequency or 1])) end
  return function(d, n)
    local first = ((d - 1) * #unknowns + n - 1) * 2 * #hz
    local row = rows:slice(first + 1, first + 2 * #hz)
    return complex.make(arrays.every(row, 1, 2), arrays.every(row, 2, 2))
  end
end

--- `network = circuit:sparameters(hz, options)`
---
--- The small-signal S-parameters at the operating point, between the ports in the order that they were added. A
--- netlist's source is a port if it has `portnum`.
---@param hz number|ld.Column rising
---@param options? ld.DcOptions
---@return ld.Network
function circuit.Circuit.methods:sparameters(hz, options)
  local system = circuit.open(self)
  local list, sources, unknowns = {}, {}, {}
  for number, position in ipairs(system.sources) do
    local port = ports.at(system, position)
    if port then
      table.insert(list, port)
      table.insert(sources, number)
      table.move({ port.p, port.n }, 1, 2, #unknowns + 1, unknowns)
    end
  end
  if #list == 0 then check.fail "S-parameters need at least one port" end
  local linear = small_signal.bias(self, hz, dc.start_of(options))
  local response = respond(linear, sources, unknowns)
  local z0 = {}
  for k, port in ipairs(list) do
    z0[k] = linear.hz:min() > 0 and port.z or ports.impedance(port, linear.hz)
  end
  local function gain(i, j) return system:gain(list[j].position) * (response(j, 2 * i - 1) - response(j, 2 * i)) end
  return ports.network { hz = linear.hz, z0 = z0, s = ports.scattering(z0, gain), warnings = linear.warnings }
end

---@class ld.Response
---@field hz ld.Array the frequencies, at each of which `v` and `i` have an entry
---@field source string the name of the source that drives it
---@field nodes string[]
---@field warnings string[]
local Response = solution.define "small-signal response"

--- `response = circuit:ac(source, hz, options)`
---
--- The small-signal response to one volt or ampere in a source or port. Its `v` and `i` give complex arrays.
---
--- ```lua
--- local c = ld.circuit()
--- c:vsource("V1", "in", 0, 0)
--- c:resistor("R1", "in", "out", 1e3)
--- c:capacitor("C1", "out", 0, 1e-9)
--- print(c:ac("V1", ld.logspace(1e3, 1e7, 5)):v("out"):db())
--- ```
---@param source string
---@param hz number|ld.Column
---@param options? ld.DcOptions
---@return ld.Response
function circuit.Circuit.methods:ac(source, hz, options)
  local system = circuit.open(self)
  local driven, number = system:source(source)
  local linear = small_signal.bias(self, hz, dc.start_of(options))
  local response = respond(linear, { number }, array.linspace(0, system.size, system.size + 1))
  local found = { system = linear.system }
  function found.unknown(k) return system:gain(driven) * response(1, k + 1) end
  function found.signal(position) return position == driven and 1 or 0 end
  function found.filter(value, gain)
    local re, im = array.new(linear.hz), array.new(linear.hz)
    for f, frequency in ipairs(linear.hz) do
      re[f], im[f] = complex.parts(gain(frequency))
    end
    return value * complex.make(re, im)
  end
  function found.flows(position)
    local made, inputs, flows = found.system.elements[position].template, solution.inputs(found, position), {}
    local bias = solution.inputs(solution.at_bias(linear.system, linear.x), position)
    local slopes = { kernels.differentiate(made.device.law.kernel, table.unpack(bias)) }
    for o = 1, #made.outputs do
      for i, input in ipairs(inputs) do
        flows[o] = (flows[o] or 0) + slopes[#made.outputs + (o - 1) * #inputs + i] * input
      end
    end
    return flows
  end
  local name = system.elements[driven].name
  return class.new(Response, found, { hz = linear.hz, source = name, nodes = system.nodes, warnings = linear.warnings })
end

function Response.__tostring(self)
  local hz = self.hz
  local first = ("response to %s at %d frequencies; at %s:"):format(self.source, #hz, units.hz(hz[1]))
  return first
    .. solution.summary(self, function(gain) return ("%.6g at %.2f deg"):format(gain[1]:abs(), gain[1]:phase()) end)
end

return small_signal
