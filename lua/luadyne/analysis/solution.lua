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
---@field state? fun(k: integer): number an unknown, as a transient may start from it
---@field sampled? fun(spectrum: ld.Spectrum): ld.Array a steady state's waveform, where its devices are evaluated
---@field present? fun(value: any, terms: ld.Term[]): any makes what the user is given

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

--- The same as the law itself meets them: a steady state's as samples in time.
---@param found ld.Solution
---@param position integer
---@return (number|ld.Array)[]
function solution.sampled_inputs(found, position)
  local inputs = solution.inputs(found, position)
  for k = 1, found.sampled and #inputs or 0 do
    inputs[k] = found.sampled(inputs[k])
  end
  return inputs
end

--- One term of a voltage or a current: a factor times a derivative of one of the solution's own values.
---@class ld.Term
---@field factor number
---@field order integer as a stamp's
---@field pair? { p: integer, n: integer } the value is that of these unknowns' difference
---@field output? integer or that of this output of the element's law
---@field is_signal? boolean or else that of the element's signal
---@field position? integer of the element
---@field gain? fun(hz: number): number|ld.Complex what the derivative does at a frequency, if its order is not 0

--- A voltage or a current that a user names.
---@class ld.Quantity
---@field [integer] ld.Term
---@field unit "V"|"A"
---@field is_watched? boolean its whole waveform was made accurate

--- (jω)^order, held beyond the band for orders above 1.
---@param order integer
---@param band? number
---@return fun(hz: number): number|ld.Complex
local function derivative_gain(order, band)
  local j = complex.make(0.0, 1.0)
  return function(hz) return (2 * math.pi * math.min(hz, order > 1 and band or hz)) ^ order * j ^ order end
end

--- The terms of the voltage between two unknowns.
---@param p integer
---@param n integer
---@return ld.Quantity
function solution.voltage_terms(p, n) return { unit = "V", { factor = 1, order = 0, pair = { p = p, n = n } } } end

--- The terms of the current into one pin of an element.
---@param system ld.System
---@param position integer
---@param pin integer
---@return ld.Quantity
function solution.current_terms(system, position, pin)
  local made, place, scale = system.elements[position].template, system.places[position], system.scales[position]
  local terms = { unit = "A" }
  local function add(rows, factor, term)
    local share = (rows.p == pin and 1 or 0) - (rows.n == pin and 1 or 0)
    if share == 0 then return end
    term.factor = share * factor
    term.position = position
    if term.order > 0 then term.gain = derivative_gain(term.order, made.device and made.device.extras.band) end
    table.insert(terms, term)
  end
  for _, s in ipairs(made.stamps) do
    local term = { order = s.order, pair = { p = place[s.cp], n = place[s.cn] } }
    if s.order == template.VARYING then
      function term.gain(hz) return made.response(hz)[s.value] end
      add(s, 1, term)
    else
      add(s, s.value * (s.scaled and scale or 1), term)
    end
  end
  if made.source then add(made.source, system:gain(position), { order = 0, is_signal = true }) end
  for o, output in ipairs(made.device and made.device.law and made.outputs or {}) do
    add(output, scale, { order = output.order, output = o })
  end
  return terms
end

---@param found ld.Solution
---@param terms ld.Term[]
---@return any
function solution.sum(found, terms)
  local sum, flows = nil, {}
  for _, term in ipairs(terms) do
    local value
    if term.pair then
      value = found.unknown(term.pair.p)
      if term.pair.n ~= 0 then value = value - found.unknown(term.pair.n) end
    elseif term.output then
      flows[term.position] = flows[term.position] or found.flows(term.position)
      value = flows[term.position][term.output]
    else
      value = found.signal(term.position) + found.unknown(0)
    end
    if term.gain then value = found.filter(value, term.gain) end
    if term.factor ~= 1 then value = term.factor * value end
    sum = sum and sum + value or value
  end
  return sum or 0 * found.unknown(0)
end

--- The current into one pin of an element.
---@param found ld.Solution
---@param position integer
---@param pin integer
---@return any
function solution.current(found, position, pin)
  return solution.sum(found, solution.current_terms(found.system, position, pin))
end

---@param system ld.System
---@param name any of an element
---@param terminal any by default its first
---@return ld.Quantity
local function terminal_terms(system, name, terminal)
  local position = netlists.find(system, name)
  local pins = system.elements[position].template.pins
  for pin, known in ipairs(pins) do
    if terminal == nil or terminal == known then return solution.current_terms(system, position, pin) end
  end
  if #pins == 0 then check.fail("%s has no terminals, and so no current", name) end
  check.unknown(name .. " terminal", terminal, pins)
end

--- The terms of what a user names: a node, `"v(p, n)"`, `"i(element)"`, `"i(element, terminal)"`, or a pair `{ p, n }`.
---@param system ld.System
---@param name any
---@return ld.Quantity
function solution.terms_of(system, name)
  if check.kind(name) == "table" then
    return solution.voltage_terms(system:node(name[1]), system:node(name[2] == nil and 0 or name[2]))
  end
  local letter, inside = (type(name) == "string" and not system.numbers[system.key(name)] and name or ""):match "^([iIvV])%((.*)%)$"
  if not letter then return solution.voltage_terms(system:node(name), 0) end
  local p, n = inside:match "^%s*(.-)%s*,%s*(.-)%s*$"
  if letter:lower() == "i" then return terminal_terms(system, p or inside, n) end
  return solution.voltage_terms(system:node(p or inside), system:node(n or 0))
end

--- Whether two quantities are the same, or opposite.
---@param a ld.Quantity
---@param b ld.Quantity
---@return boolean
local function is_same(a, b)
  local function key(term)
    local pair = term.pair or { p = 0, n = 0 }
    local low, high = math.min(pair.p, pair.n), math.max(pair.p, pair.n)
    return ("%d %d %d %d %d"):format(term.position or 0, term.order, term.output or 0, low, high)
  end
  for k = 1, #a == #b and #a or 0 do
    if key(a[k]) ~= key(b[k]) then return false end
  end
  return #a == #b
end

--- A quantity as the user is given it.
---@param found ld.Solution
---@param terms ld.Quantity
---@return any
local function read(found, terms)
  for _, item in ipairs(found.watched or {}) do
    if not item.hz and is_same(item.terms, terms) then terms.is_watched = true end
  end
  local sum = solution.sum(found, terms)
  return found.present and found.present(sum, terms) or sum
end

--- What a user names in a result, as `terms_of` takes it.
---@param result any
---@param name string
---@return { value: any, unit: string }
function solution.quantity(result, name)
  local found = solution.of(result)
  local terms = solution.terms_of(found.system, name)
  return { value = read(found, terms), unit = terms.unit }
end

local Result = {}

--- `result:v(p, n)`
---
--- The voltage of node `p`, against `n` or ground. It is a number in an operating point, an array along a curve or
--- in a transient, a complex array in a small-signal response, and a spectrum in a steady state.
--- `result.nodes` lists the nodes.
---@param p ld.Node
---@param n? ld.Node
---@return any
function Result:v(p, n)
  local found = solution.of(self)
  return read(found, solution.voltage_terms(found.system:node(p), n == nil and 0 or found.system:node(n)))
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
  return read(found, terminal_terms(found.system, name, terminal))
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
