-- Changing an element in place, for sweeps.
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local lumped = require "luadyne.circuit.lumped"
local netlists = require "luadyne.circuit.netlist"
local signal = require "luadyne.data.signal"
local sources = require "luadyne.circuit.sources"
local template = require "luadyne.circuit.template"

local Circuit, FIXED = netlists.Circuit, template.FIXED

--- `circuit:set(name, value)`
---
--- Gives a source or a port a new signal, or an element that one number describes a new value. Results that were
--- found before stay as they are.
---@param name string
---@param value ld.Signal
function Circuit.methods:set(name, value)
  local scope = class.state(self, Circuit)
  local netlist = scope.netlist
  local position = netlists.find(netlist, scope.prefix .. check.is(name, "string", "an element's name"))
  local old = netlist.elements[position]
  local made, scale = old.template, old.scale
  if made.source then
    local z = made.kind == "port" and sources.resistance_of(value, old.name, 1 / scale) or nil
    netlist.signals[position] = signal.parse(value, "the signal of " .. old.name, z)
    scale = z and z ~= 1 / scale and 1 / z or scale
  elseif FIXED[made.kind] then
    made, scale = lumped.valued(made.kind, old.name, value)
  else
    check.fail("%s is a %s, which has no single value to set", old.name, made.kind)
  end
  if made == old.template and scale == old.scale then return end
  netlist.elements[position] =
    { name = old.name, template = made, nodes = old.nodes, scale = scale, senses = old.senses, kelvin = old.kelvin }
  netlist.system = nil
end
