-- ld.circuit, and the analyses as its methods.
local System = require "luadyne.circuit.system"
local check = require "luadyne.check"
local class = require "luadyne.class"
local dc = require "luadyne.circuit.dc"
local elements = require "luadyne.circuit.elements"
local small_signal = require "luadyne.circuit.small_signal"

local circuit = {}

local Circuit = elements.Circuit

---@class ld.CircuitOptions
---@field title? string shown when the circuit prints
---@field ignore_case? boolean whether "Vin" and "vin" are the same name, as in SPICE

--- A circuit that shows a list of warnings, to which its maker may still add.
---@param options ld.CircuitOptions
---@param warnings string[]
---@return ld.Circuit
function circuit.with_warnings(options, warnings)
  check.options(options, { "title", "ignore_case" }, "the circuit's options")
  local title = options.title ~= nil and check.is(options.title, "string", "title") or nil
  local folded = options.ignore_case ~= nil and check.is(options.ignore_case, "boolean", "ignore_case")
  local netlist = { elements = {}, positions = {}, signals = {}, key = folded and string.lower or tostring }
  return class.new(Circuit, { netlist = netlist, prefix = "" }, { title = title, warnings = warnings })
end

--- `circuit = ld.circuit(options)`
---
--- An empty circuit. An element that is refused leaves the circuit as it was.
---
--- ```lua
--- local c = ld.circuit()
--- c:vsource("V1", "in", 0, 5)
--- c:resistor("R1", "in", "out", 1e3)
--- c:device("D1", ld.device.diode(), { a = "out", k = 0 })
--- print(c, c:dc())
--- ```
---@param options? ld.CircuitOptions
---@return ld.Circuit
function circuit.new(options) return circuit.with_warnings(options == nil and {} or options, {}) end

--- A circuit's equations and signals as they are now.
---@param value ld.Circuit
---@return ld.System
---@return table<integer, ld.ParsedSignal>
function circuit.open(value)
  local scope = class.state(value, Circuit)
  local netlist = scope.netlist
  if scope.prefix ~= "" then check.fail "a subcircuit cannot be analysed alone" end
  netlist.system = netlist.system or System.new(netlist.elements, netlist)
  return netlist.system, netlist.signals
end

---@class ld.DcOptions
---@field start? ld.OperatingPoint|table<ld.Node, number> a first guess, to choose among several operating points

---@param options any
---@return any
local function start_of(options) return check.optional(options, { "start" }).start or nil end

--- `op = circuit:dc(options)`
---
--- An operating point, found with no hints by Newton's method, limiting and continuation.
---@param options? ld.DcOptions
---@return ld.OperatingPoint
function Circuit.methods:dc(options) return dc.operating_point(dc.problem(circuit.open(self)), start_of(options)) end

---@class ld.TraceOptions
---@field tolerance? number how far a smooth curve may lie from its chords, as a share of the largest voltage or
--- current; 1e-4 by default
---@field step? number the most that a smooth curve's input moves between points, by default 1/200 of the span; a
--- feature that begins and ends within one step can be missed

--- `curve = circuit:trace(source, from, to, options)`
---
--- The DC curve as a source's value goes from `from` to `to`, through folds and vertical stretches. `curve.input`
--- and the results of `v` and `i` are arrays in order along it. If every device is piecewise linear the points are
--- the curve's corners, and `curve.exact` is true. It ends where the input first reaches `to`, even within a fold.
---
--- ```lua
--- local c = ld.circuit()
--- c:vsource("Vdd", "vdd", 0, 5)
--- c:vsource("Vin", "in", 0, 0)
--- c:resistor("R1", "vdd", "out", 20e3)
--- c:device("M1", ld.device.nmos{ vto = 1, kp = 1e-4 }, { d = "out", g = "in", s = 0, b = 0 })
--- print(c:trace("Vin", 0, 5):sample{ 1, 2, 3 }:v("out"))
--- ```
---@param source string
---@param from number
---@param to number
---@param options? ld.TraceOptions
---@return ld.Curve
function Circuit.methods:trace(source, from, to, options)
  options = check.optional(options, { "tolerance", "step" })
  local span = math.abs(check.number(to, "to") + 0.0 - check.number(from, "from"))
  if check.number(span, "the span") < 1e-100 then check.fail "from and to are the same" end
  local tolerance = options.tolerance == nil and 1e-4 or check.number(options.tolerance, "tolerance")
  local step = options.step == nil and span / 200 or check.number(options.step, "step")
  if tolerance < 1e-9 or tolerance > 0.1 then check.fail "tolerance must be from 1e-9 to 0.1" end
  if step < 1e-6 * span then check.fail "step must be at least a millionth of the span" end
  return dc.trace(dc.problem(circuit.open(self)), source, from, to, { tolerance = tolerance, step = step })
end

--- `all = circuit:operating_points()`
---
--- A list of every isolated operating point of a circuit whose devices are piecewise linear: such models, or sums of
--- `abs`, `min` and `max` of linear expressions. If other solutions form a continuum, `all.continuum` is true and
--- `all.warnings` says so.
---@return ld.OperatingPoint[]
function Circuit.methods:operating_points() return dc.all_operating_points(dc.problem(circuit.open(self))) end

--- `network = circuit:sparameters(hz, options)`
---
--- The small-signal S-parameters at the operating point, between the ports in the order that they were added.
---@param hz number|ld.Column rising
---@param options? ld.DcOptions
---@return ld.Network
function Circuit.methods:sparameters(hz, options)
  local system, signals = circuit.open(self)
  return small_signal.sparameters(system, signals, hz, start_of(options))
end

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
function Circuit.methods:ac(source, hz, options)
  local system, signals = circuit.open(self)
  return small_signal.response(system, signals, source, hz, start_of(options))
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
function Circuit.methods:balance(options)
  local system, signals = circuit.open(self)
  return require("luadyne.balance").run(system, signals, options == nil and {} or options)
end

function Circuit.__tostring(self)
  local counts, parts = {}, {}
  for _, element in ipairs(class.state(self, Circuit).netlist.elements) do
    counts[element.template.kind] = (counts[element.template.kind] or 0) + 1
  end
  for k, kind in ipairs(check.sorted_keys(counts)) do
    parts[k] = ("%d %s%s"):format(counts[kind], kind, counts[kind] > 1 and not kind:find "s$" and "s" or "")
  end
  return ("circuit%s: %s"):format(
    self.title and (" '%s'"):format(self.title) or "",
    parts[1] and table.concat(parts, ", ") or "empty"
  )
end

return circuit
