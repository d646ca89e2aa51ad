-- The elements that are known by their response at each frequency: lines, impedances and networks.
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local lazy = require "luadyne.base.lazy"
local netlists = require "luadyne.circuit.netlist"
local template = require "luadyne.circuit.template"

local lossy_line = lazy "luadyne.circuit.lossy_line"

local distributed = {}

local Circuit = netlists.Circuit

--- A lossless line has `z0` and `delay`. Any other has constants for each unit of `length`, zero if left out.
---@class ld.LineOptions
---@field z0? number 50 ohms if left out
---@field delay? number in seconds
---@field length? number in any unit, which the four constants share
---@field r? number series resistance, in ohms
---@field l? number series inductance, in henries
---@field g? number shunt conductance, in siemens
---@field c? number shunt capacitance, in farads

local CONSTANTS = { "r", "l", "g", "c" }

---@param options ld.LineOptions
---@param name string
---@return ld.Template
local function line_of_constants(options, name)
  if options.z0 or options.delay then check.fail("%s has either z0 and delay, or length, r, l, g and c", name) end
  local length, whole = check.positive(options.length, "the length of " .. name), {}
  for _, key in ipairs(CONSTANTS) do
    whole[key] = length * check.number(options[key] == nil and 0 or options[key], ("the %s of %s"):format(key, name))
    if whole[key] < 0 then check.fail("the %s of %s cannot be negative", key, name) end
  end
  return lossy_line.template(whole)
end

--- `circuit:line(name, p1, n1, p2, n2, options)`
---
--- A transmission line. A lossy one is exact at every frequency and has thermal noise. A transient takes it in
--- sections, and says so.
---
--- ```lua
--- local c = ld.circuit()
--- c:line("T1", "in", 0, "mid", 0, { z0 = 50, delay = 1e-9 })
--- c:line("T2", "mid", 0, "out", 0, { r = 2, l = 250e-9, c = 100e-12, length = 5 })
--- ```
---@param name string
---@param p1 ld.Node
---@param n1 ld.Node
---@param p2 ld.Node
---@param n2 ld.Node
---@param options ld.LineOptions
function Circuit.methods:line(name, p1, n1, p2, n2, options)
  local scope, full = netlists.begin(self, name)
  check.options(options, { "z0", "delay", "length", table.unpack(CONSTANTS) }, "the options of " .. full)
  local made
  if options.length or options.r or options.l or options.g or options.c then
    made = line_of_constants(options, full)
  else
    local z0 = check.positive(options.z0 == nil and 50 or options.z0, "the z0 of " .. full)
    made = template.line(z0, check.number(options.delay, "the delay of " .. full))
  end
  netlists.add(scope, { name = full, template = made, nodes = { p1, n1, p2, n2 } })
end

---@param circuit ld.Circuit
---@param kind "impedance"|"admittance"
---@param name string
---@param nodes ld.Node[]
---@param value_at function
local function add_immittance(circuit, kind, name, nodes, value_at)
  local scope, full = netlists.begin(circuit, name)
  local made = template.immittance(kind, check.is(value_at, "function", ("the %s of %s"):format(kind, full)))
  netlists.add(scope, { name = full, template = made, nodes = nodes })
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
  local scope, full = netlists.begin(self, name)
  local scattering, nodes = require("luadyne.network.value").scattering, {}
  if #check.list(ports, "the ports of " .. full) ~= check.is(network, "network", "the network").ports then
    check.fail("%s has %d port(s), but %d are connected", full, network.ports, #ports)
  end
  for k, port in ipairs(ports) do
    local pair = type(port) == "table" and check.list(port, "a port") or { port, 0 }
    nodes[2 * k - 1] = pair[1]
    nodes[2 * k] = pair[2]
  end
  local made = template.waves("network", select(2, scattering(network, 0)), function(hz)
    local s, _, outside = scattering(network, hz)
    return s, outside
  end)
  made.network = network
  netlists.add(scope, { name = full, template = made, nodes = nodes })
end

--- The circuit for a transient: itself, or a copy with its lossy lines in sections.
---@param circuit ld.Circuit
---@param warnings string[]
---@return ld.Circuit
function distributed.in_time(circuit, warnings)
  local scope = class.state(circuit, Circuit)
  local elements, changed = {}, false
  for position, element in ipairs(scope.netlist.elements) do
    elements[position] = element
    if element.template.in_time then
      local made = element.template.in_time()
      check.warn(warnings, "the lossy line %s is taken as %d sections", element.name, made.sections)
      elements[position] = { name = element.name, template = made, nodes = element.nodes }
      changed = true
    end
  end
  if not changed then return circuit end
  local netlist = { elements = elements }
  for key, value in pairs(scope.netlist) do
    if key ~= "elements" and key ~= "system" then netlist[key] = value end
  end
  return class.new(Circuit, { netlist = netlist, prefix = scope.prefix }, { warnings = {} })
end

return distributed
