-- The elements that are known by their response at each frequency: lines, impedances and networks.
local check = require "luadyne.base.check"
local netlists = require "luadyne.circuit.netlist"
local template = require "luadyne.circuit.template"

local Circuit = netlists.Circuit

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
  local scope, full = netlists.begin(self, name)
  check.options(options, { "z0", "delay" }, "the options of " .. full)
  local z0 = check.positive(options.z0 == nil and 50 or options.z0, "the z0 of " .. full)
  local made = template.line(z0, check.number(options.delay, "the delay of " .. full))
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
    nodes[2 * k - 1], nodes[2 * k] = pair[1], pair[2]
  end
  local made = template.waves("network", select(2, scattering(network, 0)), function(hz)
    local s, _, outside = scattering(network, hz)
    return s, outside
  end)
  made.network = network
  netlists.add(scope, { name = full, template = made, nodes = nodes })
end
