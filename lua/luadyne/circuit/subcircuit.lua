-- Subcircuits: a function adds elements under names of its own.
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local limits = require "luadyne.base.limits"
local netlists = require "luadyne.circuit.netlist"

local Circuit = netlists.Circuit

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
  local scope, full = netlists.begin(self, name)
  local netlist, before = scope.netlist, #scope.netlist.elements
  local inner = { netlist = netlist, prefix = full .. ".", outer = {}, used = {}, depth = (scope.depth or 0) + 1 }
  if inner.depth > limits.nesting then check.fail("subcircuits are limited to a depth of %d", limits.nesting) end
  check.is(build, "function", "the subcircuit " .. full)
  for own, outer in pairs(check.is(nodes, "table", "the nodes of " .. full)) do
    inner.outer[netlist.key(netlists.node_name(own, full))] = netlists.node_in(scope, outer, full)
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
