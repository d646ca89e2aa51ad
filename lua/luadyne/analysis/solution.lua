-- Reading voltages and currents from any analysis's solution.
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local complex = require "luadyne.data.complex"
local netlists = require "luadyne.circuit.netlist"
local template = require "luadyne.circuit.template"

local solution = {}

--- An analysis gives its values, which are numbers, arrays, complex arrays or spectra, through these.
---@class ld.Solution
---@field system ld.System
---@field unknown fun(k: integer): any
---@field signal fun(position: integer): any a source's
---@field flows fun(position: integer): any[] the outputs of a device's law
---@field filter fun(value: any, gain: fun(hz: number): any): any

--- As much of a solution as the devices' inputs need, from the unknowns of an operating point.
---@param system ld.System
---@param x ld.Array ground, and then the unknowns
---@return ld.Solution
function solution.at_bias(system, x)
  return { system = system, unknown = function(k) return x[k + 1] end }
end

--- The voltages and currents that a device's law takes.
---@param found ld.Solution
---@param position integer
---@return any[]
function solution.inputs(found, position)
  local place, inputs = found.system.places[position], {}
  for k, input in ipairs(found.system.elements[position].template.inputs) do
    inputs[k] = found.unknown(place[input.p]) - found.unknown(place[input.n])
  end
  return inputs
end

--- Warns of each device whose fitted models the solution takes out of their range.
---@param found ld.Solution
---@param warnings string[]
---@param values_of? fun(input: any): number|ld.Array
function solution.check_ranges(found, warnings, values_of)
  for _, group in ipairs(found.system.groups) do
    local law, named = group.template.device.law, 0
    for _, position in ipairs(law.arguments and group.members or {}) do
      local inputs = solution.inputs(found, position)
      for k = 1, values_of and #inputs or 0 do
        inputs[k] = values_of(inputs[k])
      end
      local reached, range = law:excursion(inputs)
      named = named + (reached and 1 or 0)
      if reached then
        local message = "%s leaves the range that its model was made for: an input reaches %.4g, outside [%.4g, %.4g]%s"
        local name, more = found.system.elements[position].name, named == 5 and "; more like it may too" or ""
        check.warn(warnings, message, name, reached, range[1], range[2], more)
      end
      if named == 5 then break end
    end
  end
end

--- (jω)^order, held beyond the band for orders above 1.
---@param order integer
---@param band? number
---@return fun(hz: number): number|ld.Complex
local function derivative_gain(order, band)
  local j = complex.make(0.0, 1.0)
  return function(hz) return (2 * math.pi * math.min(hz, order > 1 and band or hz)) ^ order * j ^ order end
end

--- The current into one pin of an element.
---@param found ld.Solution
---@param position integer
---@param pin integer
---@return any
function solution.current(found, position, pin)
  local system = found.system
  local made, place, scale = system.elements[position].template, system.places[position], system.scales[position]
  local sum = 0 * found.unknown(0)
  local function share(p, n) return (p == pin and 1 or 0) - (n == pin and 1 or 0) end
  local function add(factor, value, order)
    if order > 0 then value = found.filter(value, derivative_gain(order, made.device and made.device.extras.band)) end
    sum = sum + factor * value
  end
  for _, s in ipairs(made.stamps) do
    local across = share(s.p, s.n) ~= 0 and found.unknown(place[s.cp]) - found.unknown(place[s.cn])
    if across and s.order == template.VARYING then
      add(share(s.p, s.n), found.filter(across, function(hz) return made.response(hz)[s.value] end), 0)
    elseif across then
      add(share(s.p, s.n) * s.value * (s.scaled and scale or 1), across, s.order)
    end
  end
  if made.source then add(share(made.source.p, made.source.n) * system:gain(position), found.signal(position), 0) end
  for o, flow in ipairs(made.device and made.device.law and found.flows(position) or {}) do
    add(share(made.outputs[o].p, made.outputs[o].n) * scale, flow, made.outputs[o].order)
  end
  return sum
end

local Result = {}

--- `result:v(p, n)`
---
--- The voltage of node `p`, against `n` or ground. It is a number in an operating point, an array along a curve, a
--- complex array in a small-signal response, and a spectrum in a steady state. `result.nodes` lists the nodes.
---@param p ld.Node
---@param n? ld.Node
---@return any
function Result:v(p, n)
  local found = solution.of(self)
  return found.unknown(found.system:node(p)) - found.unknown(n == nil and 0 or found.system:node(n))
end

--- `result:i(element, terminal)`
---
--- The current into a terminal of any element; by default into its first, so that a source which delivers power has
--- a negative current, as in SPICE. A device's terminals have their own names. The others' are `p`, `n`, `cp`, `cn`,
--- or `p1`, `n1`, `p2`, ... for those with ports.
---@param name string
---@param terminal? string
---@return any
function Result:i(name, terminal)
  local found = solution.of(self)
  local position = netlists.find(found.system, name)
  local pins = found.system.elements[position].template.pins
  for pin, known in ipairs(pins) do
    if terminal == nil or terminal == known then return solution.current(found, position, pin) end
  end
  if #pins == 0 then check.fail("%s has no terminals, and so no current", name) end
  check.unknown(name .. " terminal", terminal, pins)
end

--- Defines a class of results, whose state is a solution.
---@param name string
---@return ld.Class
function solution.define(name)
  local Class = class.define(name)
  Class.is_result, Class.methods.v, Class.methods.i = true, Result.v, Result.i
  return Class
end

---@param result any
---@return ld.Solution
function solution.of(result)
  local meta = getmetatable(result)
  if type(meta) == "table" and meta.is_result then return class.state(result, meta) end
  check.fail("expected the result of an analysis, got %s; call a method with ':'", check.describe(result))
end

--- The first few nodes, each as `show` prints its voltage.
---@param result any
---@param show fun(voltage: any): string
---@return string
function solution.summary(result, show)
  local nodes, lines = solution.of(result).system.nodes, {}
  for k = 1, math.min(#nodes, 12) do
    lines[k] = ("\n  %-12s %s"):format(("v(%s)"):format(nodes[k]), show(Result.v(result, nodes[k])))
  end
  return table.concat(lines) .. (#nodes > 12 and ("\n  and %d more nodes"):format(#nodes - 12) or "")
end

return solution
