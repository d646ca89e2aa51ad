-- The circuit as a value, and the methods that add its elements.
local check = require "luadyne.check"
local class = require "luadyne.class"
local devices = require "luadyne.device.value"
local limits = require "luadyne.limits"
local model = require "luadyne.model"
local signal = require "luadyne.signal"
local template = require "luadyne.circuit.template"

local elements = {}

---@class ld.Circuit
local Circuit = class.define "circuit"
elements.Circuit = Circuit

---@alias ld.Node string|integer

---@class ld.Element
---@field name string
---@field template ld.Template
---@field nodes string[] "0" is ground
---@field scale? number
---@field senses? string[] the elements whose currents it reads

---@class ld.Netlist
---@field elements ld.Element[]
---@field positions table<string, integer> by each name's key
---@field signals table<integer, ld.ParsedSignal> by position
---@field key fun(name: string): string the same for spellings that mean the same
---@field system? ld.System until the next change

--- The circuit, or a subcircuit's view of it.
---@class ld.Scope
---@field netlist ld.Netlist
---@field prefix string
---@field outer table<string, string> the outer node of each of a subcircuit's own
---@field used table<string, boolean>

local FIXED = template.FIXED

--- A node's name as a string; "0" for ground.
---@param node any
---@param what string
---@return string
function elements.node_name(node, what)
  local name = type(node) == "number" and math.tointeger(node) or node
  if math.type(name) ~= "integer" and (type(name) ~= "string" or name == "") then
    check.fail("%s: a node must be a name or a whole number, got %s", what, check.describe(node))
  end
  name = tostring(name)
  return #name == 3 and name:lower() == "gnd" and "0" or name
end

---@param scope ld.Scope
---@param node any
---@param what string
---@return string
local function node_in(scope, node, what)
  local name = elements.node_name(node, what)
  if name == "0" or scope.prefix == "" then return name end
  scope.used[scope.netlist.key(name)] = true
  return scope.outer[scope.netlist.key(name)] or scope.prefix .. name
end

--- Checks an element's name, before its values are looked at.
---@param circuit ld.Circuit
---@param name any
---@return ld.Scope
---@return string name with its subcircuit's prefix
local function begin(circuit, name)
  local scope = class.state(circuit, Circuit)
  if check.is(name, "string", "an element's name") == "" then check.fail "an element's name cannot be empty" end
  name = scope.prefix .. name
  if scope.netlist.positions[scope.netlist.key(name)] then
    check.fail("the name '%s' is repeated: the circuit has such an element", name)
  end
  if #scope.netlist.elements >= limits.unknowns then
    check.fail("a circuit is limited to %d elements", limits.unknowns)
  end
  return scope, name
end

---@param scope ld.Scope
---@param element ld.Element whose nodes are still as they were given
---@param drive? ld.ParsedSignal
local function add(scope, element, drive)
  local netlist, nodes = scope.netlist, element.nodes
  for k = 1, #element.template.pins do
    nodes[k] = node_in(scope, nodes[k], element.name)
  end
  for k, sensed in ipairs(element.senses or {}) do
    element.senses[k] = scope.prefix .. check.is(sensed, "string", element.name .. ": the sensed element's name")
  end
  local position = #netlist.elements + 1
  netlist.elements[position], netlist.signals[position], netlist.system = element, drive, nil
  netlist.positions[netlist.key(element.name)] = position
end

--- The template and the scale of an element that one number describes.
---@param kind string
---@param name string
---@param value any
---@return ld.Template
---@return number
local function valued(kind, name, value)
  check.number(value, "the value of " .. name)
  if kind == "coupling" and math.abs(value) > 1 then
    check.fail("the coupling %s must lie between -1 and 1, got %g", name, value)
  end
  if kind ~= "resistor" and kind ~= "short" then return FIXED[kind], value end
  if value == 0 then return FIXED.short, 1 end
  return FIXED.resistor, check.number(1 / value, "the conductance of " .. name)
end

---@param circuit ld.Circuit
---@param kind string
---@param name string
---@param nodes ld.Node[]
---@param value number
---@param senses? string[]
local function add_valued(circuit, kind, name, nodes, value, senses)
  local scope, full = begin(circuit, name)
  local made, scale = valued(kind, full, value)
  add(scope, { name = full, template = made, nodes = nodes, scale = scale, senses = senses })
end

---@param circuit ld.Circuit
---@param kind string
---@param name string
---@param nodes ld.Node[]
---@param given ld.Signal
---@param z? number
local function add_source(circuit, kind, name, nodes, given, z)
  local scope, full = begin(circuit, name)
  local drive = signal.parse(given, "the signal of " .. full, z)
  add(scope, { name = full, template = FIXED[kind], nodes = nodes, scale = z and 1 / z }, drive)
end

---@param given any
---@param name any
---@param default number
---@return number
local function resistance_of(given, name, default)
  if check.kind(given) ~= "table" or given.z == nil then return default end
  return check.positive(given.z, ("the z of %s"):format(name))
end

--- `circuit:resistor(name, p, n, ohms)`
---
--- Nodes are names or whole numbers; ground is `0`, `"0"` or `"gnd"`. Zero ohms is a short.
---@param name string
---@param p ld.Node
---@param n ld.Node
---@param ohms number
function Circuit.methods:resistor(name, p, n, ohms) add_valued(self, "resistor", name, { p, n }, ohms) end

--- `circuit:capacitor(name, p, n, farads)`
---
--- A linear capacitor.
---@param name string
---@param p ld.Node
---@param n ld.Node
---@param farads number
function Circuit.methods:capacitor(name, p, n, farads) add_valued(self, "capacitor", name, { p, n }, farads) end

--- `circuit:inductor(name, p, n, henries)`
---
--- A linear inductor.
---@param name string
---@param p ld.Node
---@param n ld.Node
---@param henries number
function Circuit.methods:inductor(name, p, n, henries) add_valued(self, "inductor", name, { p, n }, henries) end

--- `circuit:vsource(name, p, n, signal)`
---
--- Holds `p` above `n` by a signal: a number, or `{ dc = 0.5, { hz = 9e8, peak = 1, phase = 0 }, ... }`. If the signal
--- has `static`, every analysis but `balance` takes that for `dc`, as SPICE does with a DC value beside a SIN.
---@param name string
---@param p ld.Node
---@param n ld.Node
---@param given ld.Signal
function Circuit.methods:vsource(name, p, n, given) add_source(self, "vsource", name, { p, n }, given) end

--- `circuit:isource(name, p, n, signal)`
---
--- Drives a current from `p` through itself to `n`, as in SPICE.
---@param name string
---@param p ld.Node
---@param n ld.Node
---@param given ld.Signal
function Circuit.methods:isource(name, p, n, given) add_source(self, "isource", name, { p, n }, given) end

--- `circuit:port(name, p, n, signal)`
---
--- A voltage source behind the resistance `signal.z`, by default 50 ohms. `dc` and `peak` are open-circuit voltages;
--- a tone may give `dbm`, its available power, for `peak`. With no signal the port is a load.
---@param name string
---@param p ld.Node
---@param n ld.Node
---@param given? ld.Signal
function Circuit.methods:port(name, p, n, given)
  add_source(self, "port", name, { p, n }, given == nil and 0 or given, resistance_of(given, name, 50))
end

--- `circuit:vcvs(name, p, n, cp, cn, gain)`
---
--- `v(p, n) = gain * v(cp, cn)`.
---@param name string
---@param p ld.Node
---@param n ld.Node
---@param cp ld.Node
---@param cn ld.Node
---@param gain number
function Circuit.methods:vcvs(name, p, n, cp, cn, gain) add_valued(self, "vcvs", name, { p, n, cp, cn }, gain) end

--- `circuit:vccs(name, p, n, cp, cn, gain)`
---
--- The current `gain * v(cp, cn)` from `p` to `n`.
---@param name string
---@param p ld.Node
---@param n ld.Node
---@param cp ld.Node
---@param cn ld.Node
---@param gain number
function Circuit.methods:vccs(name, p, n, cp, cn, gain) add_valued(self, "vccs", name, { p, n, cp, cn }, gain) end

--- `circuit:ccvs(name, p, n, sensed, gain)`
---
--- `v(p, n) = gain * i(sensed)`, where `sensed` names a voltage source or an inductor, which may be added later.
---@param name string
---@param p ld.Node
---@param n ld.Node
---@param sensed string
---@param gain number
function Circuit.methods:ccvs(name, p, n, sensed, gain)
  add_valued(self, "ccvs", name, { p, n }, gain, { sensed or false })
end

--- `circuit:cccs(name, p, n, sensed, gain)`
---
--- The current `gain * i(sensed)` from `p` to `n`.
---@param name string
---@param p ld.Node
---@param n ld.Node
---@param sensed string
---@param gain number
function Circuit.methods:cccs(name, p, n, sensed, gain)
  add_valued(self, "cccs", name, { p, n }, gain, { sensed or false })
end

--- `circuit:coupling(name, first, second, k)`
---
--- Couples two inductors, by name, with the mutual inductance `k sqrt(L1 L2)`. The dots are at their `p` ends.
---@param name string
---@param first string
---@param second string
---@param k number
function Circuit.methods:coupling(name, first, second, k)
  add_valued(self, "coupling", name, {}, k, { first or false, second or false })
end

--- `circuit:transformer(name, p1, n1, p2, n2, ratio)`
---
--- An ideal transformer, down to DC: `v(p1, n1) = ratio * v(p2, n2)`.
---@param name string
---@param p1 ld.Node
---@param n1 ld.Node
---@param p2 ld.Node
---@param n2 ld.Node
---@param ratio number
function Circuit.methods:transformer(name, p1, n1, p2, n2, ratio)
  add_valued(self, "transformer", name, { p1, n1, p2, n2 }, ratio)
end

--- `circuit:line(name, p1, n1, p2, n2, { z0 = 50, delay = seconds })`
---
--- A lossless transmission line.
---@param name string
---@param p1 ld.Node
---@param n1 ld.Node
---@param p2 ld.Node
---@param n2 ld.Node
---@param options { z0: number?, delay: number }
function Circuit.methods:line(name, p1, n1, p2, n2, options)
  local scope, full = begin(self, name)
  check.options(options, { "z0", "delay" }, "the options of " .. full)
  local z0 = check.positive(options.z0 == nil and 50 or options.z0, "the z0 of " .. full)
  local made = template.line(z0, check.number(options.delay, "the delay of " .. full))
  add(scope, { name = full, template = made, nodes = { p1, n1, p2, n2 } })
end

---@param circuit ld.Circuit
---@param kind "impedance"|"admittance"
---@param name string
---@param nodes ld.Node[]
---@param value_at function
local function add_immittance(circuit, kind, name, nodes, value_at)
  local scope, full = begin(circuit, name)
  local made = template.immittance(kind, check.is(value_at, "function", ("the %s of %s"):format(kind, full)))
  add(scope, { name = full, template = made, nodes = nodes })
end

--- `circuit:impedance(name, p, n, z)`
---
--- The impedance `z(hz)`, real or complex. It must be finite at each frequency used, and at DC its real part counts.
---@param name string
---@param p ld.Node
---@param n ld.Node
---@param z fun(hz: number): number|ld.Complex
function Circuit.methods:impedance(name, p, n, z) add_immittance(self, "impedance", name, { p, n }, z) end

--- `circuit:admittance(name, p, n, y)`
---
--- The admittance `y(hz)`, likewise.
---@param name string
---@param p ld.Node
---@param n ld.Node
---@param y fun(hz: number): number|ld.Complex
function Circuit.methods:admittance(name, p, n, y) add_immittance(self, "admittance", name, { p, n }, y) end

--- `circuit:network(name, network, ports)`
---
--- A network, with a node or a pair `{ p, n }` for each port; a node alone is against ground. Its S-parameters are
--- interpolated. `ld.network.new` says how it behaves at DC and outside its band, where an analysis also warns.
---@param name string
---@param network ld.Network
---@param ports (ld.Node|ld.Node[])[]
function Circuit.methods:network(name, network, ports)
  local scope, full = begin(self, name)
  local scattering, nodes = require("luadyne.network.value").scattering, {}
  if #check.list(ports, "the ports of " .. full) ~= check.is(network, "network", "the network").ports then
    check.fail("%s has %d port(s), but %d are connected", full, network.ports, #ports)
  end
  for k, port in ipairs(ports) do
    local pair = type(port) == "table" and check.list(port, "a port") or { port, 0 }
    nodes[2 * k - 1], nodes[2 * k] = pair[1], pair[2]
  end
  local made = template.waves("network", select(2, scattering(network, 0)), function(hz)
    local s, _, outside = scattering(network, hz)
    return s, outside
  end)
  add(scope, { name = full, template = made, nodes = nodes })
end

--- `circuit:device(name, device, nodes, { area = 1 })`
---
--- A device, with `nodes` giving the node of each terminal by name. `area` stands for that many in parallel.
---@param name string
---@param device ld.Device
---@param nodes table<string, ld.Node>
---@param options? { area: number? }
function Circuit.methods:device(name, device, nodes, options)
  local scope, full = begin(self, name)
  local state, listed = devices.state(device, full .. ": the device"), {}
  local terminals, area = state.structure.terminals, state.structure.area
  for terminal in pairs(check.is(nodes, "table", "the nodes of " .. full)) do
    check.choice(terminal, terminals, full .. " terminal")
  end
  for k, terminal in ipairs(terminals) do
    listed[k] = nodes[terminal] or check.fail("the terminal '%s' of %s is missing from its nodes", terminal, full)
  end
  if options ~= nil and check.options(options, { "area" }, "the options of " .. full).area ~= nil then
    area = area * check.positive(options.area, "the area of " .. full)
  end
  add(scope, { name = full, template = template.of_device(state), nodes = listed, scale = area })
end

---@class ld.BehavioralOptions
---@field inputs (ld.Node|ld.Node[]|{ current: string })[] each a node, a pair `{ p, n }`, or an element's current
---@field current? function|ld.Model the current from `p` to `n`, as a law of the inputs
---@field voltage? function|ld.Model or else the voltage

--- `circuit:behavioral(name, p, n, options)`
---
--- A source that is any function of voltages and currents elsewhere: SPICE's B.
---
--- ```lua
--- local c = ld.circuit()
--- c:vsource("V1", "in", 0, 3)
--- c:behavioral("B1", "out", 0, { inputs = { "in" }, voltage = function(v) return v * v end })
--- print(c:dc():v("out"))
--- ```
---@param name string
---@param p ld.Node
---@param n ld.Node
---@param options ld.BehavioralOptions
function Circuit.methods:behavioral(name, p, n, options)
  local scope, full = begin(self, name)
  check.options(options, { "inputs", "current", "voltage" }, "the options of " .. full)
  if (options.current == nil) == (options.voltage == nil) then
    check.fail("%s needs either current or voltage", full)
  end
  local law, nodes, senses, inputs = options.current or options.voltage, { p, n }, {}, {}
  if not model.is(law) then check.is(law, "function", "the law of " .. full) end
  local pins = { "p", "n" }
  for k, input in ipairs(check.list(options.inputs, "the inputs of " .. full)) do
    if type(input) == "table" and input.current ~= nil then
      senses[#senses + 1], inputs[k] = input.current, { sensed = #senses + 1 }
    else
      local pair, at = type(input) == "table" and input or { input }, #pins
      nodes[at + 1], nodes[at + 2], inputs[k] = pair[1], pair[2] == nil and 0 or pair[2], { p = at + 1, n = at + 2 }
      pins[at + 1], pins[at + 2] = "p" .. k, "n" .. k
    end
  end
  local made = template.behavioral(pins, inputs, law, options.voltage ~= nil)
  add(scope, { name = full, template = made, nodes = nodes, scale = 1, senses = senses })
end

--- `circuit:subcircuit(name, build, nodes, ...)`
---
--- Calls `build(sub, ...)`, where `sub` adds elements to this circuit in a scope of its own. `nodes` joins inner
--- nodes to outer ones; ground is shared, and any other name `x` becomes `name.x`.
---
--- ```lua
--- local function divider(sub, ohms)
---   sub:resistor("R1", "top", "tap", ohms)
---   sub:resistor("R2", "tap", 0, ohms)
--- end
--- local c = ld.circuit()
--- c:vsource("V1", "in", 0, 2)
--- c:subcircuit("X1", divider, { top = "in" }, 1e3)
--- print(c:dc():v("X1.tap"), c:dc():i("X1.R2"))
--- ```
---@param name string
---@param build fun(sub: ld.Circuit, ...: any)
---@param nodes table<ld.Node, ld.Node>
---@param ... any
function Circuit.methods:subcircuit(name, build, nodes, ...)
  local scope, full = begin(self, name)
  local netlist, before = scope.netlist, #scope.netlist.elements
  local inner = { netlist = netlist, prefix = full .. ".", outer = {}, used = {}, depth = (scope.depth or 0) + 1 }
  if inner.depth > limits.nesting then check.fail("subcircuits are limited to a depth of %d", limits.nesting) end
  check.is(build, "function", "the subcircuit " .. full)
  for own, outer in pairs(check.is(nodes, "table", "the nodes of " .. full)) do
    inner.outer[netlist.key(elements.node_name(own, full))] = node_in(scope, outer, full)
  end
  local built, message = pcall(function(...)
    build(class.new(Circuit, inner), ...)
    for _, own in ipairs(check.sorted_keys(inner.outer)) do
      if not inner.used[own] then check.unknown(full .. " node", own, check.sorted_keys(inner.used)) end
    end
  end, ...)
  if built then
    netlist.positions[netlist.key(full)] = 0 -- taken, but by no element
    return
  end
  for key, position in pairs(netlist.positions) do
    if position > before or key:sub(1, #inner.prefix) == netlist.key(inner.prefix) and position == 0 then
      netlist.positions[key], netlist.elements[position], netlist.signals[position] = nil, nil, nil
    end
  end
  error(message, 0)
end

--- The position of an element.
---@param netlist { elements: ld.Element[], positions: table<string, integer>, key: function }
---@param name any
---@return integer
function elements.find(netlist, name)
  local position = netlist.positions[netlist.key(check.is(name, "string", "an element's name"))]
  if netlist.elements[position] then return position end
  local known = {}
  for k = 1, math.min(#netlist.elements, 2000) do
    known[k] = netlist.elements[k].name
  end
  check.unknown("element", name, known)
end

--- `circuit:set(name, value)`
---
--- Gives a source or a port a new signal, or an element that one number describes a new value. Results that were
--- found before stay as they are.
---@param name string
---@param value ld.Signal
function Circuit.methods:set(name, value)
  local scope = class.state(self, Circuit)
  local netlist = scope.netlist
  local position = elements.find(netlist, scope.prefix .. check.is(name, "string", "an element's name"))
  local old = netlist.elements[position]
  local made, scale = old.template, old.scale
  if made.source then
    local z = made.kind == "port" and resistance_of(value, old.name, 1 / scale) or nil
    netlist.signals[position] = signal.parse(value, "the signal of " .. old.name, z)
    scale = z and z ~= 1 / scale and 1 / z or scale
  elseif FIXED[made.kind] then
    made, scale = valued(made.kind, old.name, value)
  else
    check.fail("%s is a %s, which has no single value to set", old.name, made.kind)
  end
  if made == old.template and scale == old.scale then return end
  netlist.elements[position] =
    { name = old.name, template = made, nodes = old.nodes, scale = scale, senses = old.senses }
  netlist.system = nil
end

return elements
