-- The linear elements that one number describes.
local check = require "luadyne.base.check"
local netlists = require "luadyne.circuit.netlist"
local template = require "luadyne.circuit.template"
local units = require "luadyne.base.units"

local lumped = {}

local Circuit, FIXED = netlists.Circuit, template.FIXED

--- The template and the scale of an element that one number describes.
---@param kind string
---@param name string
---@param value any
---@return ld.Template
---@return number
function lumped.valued(kind, name, value)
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
---@return ld.Element
local function add_valued(circuit, kind, name, nodes, value, senses)
  local scope, full = netlists.begin(circuit, name)
  local made, scale = lumped.valued(kind, full, value)
  local element = { name = full, template = made, nodes = nodes, scale = scale, senses = senses }
  netlists.add(scope, element)
  return element
end

---@class ld.ResistorOptions
---@field temp? number in °C, for its noise; by default the circuit's
---@field noisy? boolean false takes its noise away

--- `circuit:resistor(name, p, n, ohms, options)`
---
--- Nodes are names or whole numbers; ground is `0`, `"0"` or `"gnd"`. Zero ohms is a short.
---@param name string
---@param p ld.Node
---@param n ld.Node
---@param ohms number
---@param options? ld.ResistorOptions
function Circuit.methods:resistor(name, p, n, ohms, options)
  local kelvin
  if options ~= nil then
    check.options(options, { "temp", "noisy" }, "the options of a resistor")
    if options.temp ~= nil then kelvin = units.kelvin(options.temp, "temp") end
    if options.noisy ~= nil and not check.is(options.noisy, "boolean", "noisy") then kelvin = 0 end
  end
  add_valued(self, "resistor", name, { p, n }, ohms).kelvin = kelvin
end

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

return lumped
