-- Devices and behavioral sources as elements.
local check = require "luadyne.base.check"
local device_template = require "luadyne.circuit.device_template"
local devices = require "luadyne.device.value"
local model = require "luadyne.model"
local netlists = require "luadyne.circuit.netlist"

local Circuit = netlists.Circuit

--- `circuit:device(name, device, nodes, { area = 1 })`
---
--- A device, with `nodes` giving the node of each terminal by name. `area` stands for that many in parallel.
---@param name string
---@param device ld.Device
---@param nodes table<string, ld.Node>
---@param options? { area: number? }
function Circuit.methods:device(name, device, nodes, options)
  local scope, full = netlists.begin(self, name)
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
  netlists.add(scope, { name = full, template = device_template.of_device(state), nodes = listed, scale = area })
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
  local scope, full = netlists.begin(self, name)
  check.options(options, { "inputs", "current", "voltage" }, "the options of " .. full)
  if (options.current == nil) == (options.voltage == nil) then
    check.fail("%s needs either current or voltage", full)
  end
  local law, nodes, senses, inputs = options.current or options.voltage, { p, n }, {}, {}
  if not model.is(law) then check.is(law, "function", "the law of " .. full) end
  local pins = { "p", "n" }
  for k, input in ipairs(check.list(options.inputs, "the inputs of " .. full)) do
    if type(input) == "table" and input.current ~= nil then
      table.insert(senses, input.current)
      inputs[k] = { sensed = #senses }
    else
      local pair, at = type(input) == "table" and input or { input }, #pins
      nodes[at + 1] = pair[1]
      nodes[at + 2] = pair[2] == nil and 0 or pair[2]
      inputs[k] = { p = at + 1, n = at + 2 }
      pins[at + 1] = "p" .. k
      pins[at + 2] = "n" .. k
    end
  end
  local made = device_template.behavioral(pins, inputs, law, options.voltage ~= nil)
  netlists.add(scope, { name = full, template = made, nodes = nodes, scale = 1, senses = senses })
end
