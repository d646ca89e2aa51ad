-- Pospieszalski's noise for a FET, from its own law: the drain conductance at one temperature, and the resistance in
-- series with the gate capacitance at another.
--
-- The gate's noise is the voltage e of an internal node, which the law reads as part of the gate's. Only the branch
-- from gate to source is to feel it, so what it drives through the branch from gate to drain is taken out again.
local Tape = require "luadyne.model.formula.tape"
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local derivative = require "luadyne.model.formula.derivative"
local m = require "luadyne.data.math"
local symbol = require "luadyne.model.formula.symbol"
local units = require "luadyne.base.units"

local fet_noise = {}

local NODE = "gate noise"
local BY_GATE, BY_DRAIN = 1, 2 -- the directions of the derivatives

---@class ld.FetNoiseOptions
---@field gate_kelvin number the temperature of the resistances in series with the gate, near the ambient one
---@field drain_kelvin number that of the drain conductance, often 1000 K or more
---@field ri? number the intrinsic gate resistance, for its noise alone; by default from the law's term of order 2
---@field gate? string the terminal's name, "g" by default
---@field drain? string "d" by default
---@field source? string "s" by default

--- 1 if a pair leaves a node, and -1 if it enters it.
---@param pair { p: integer, n: integer }
---@param node integer
---@return integer
local function share(pair, node) return (pair.p == node and 1 or 0) - (pair.n == node and 1 or 0) end

--- Follows the resistors and inductors in series with a terminal, as far as the law.
---@param structure ld.DeviceStructure
---@param terminal any
---@return integer node
---@return ld.LinearPart[] passed
local function intrinsic(structure, terminal)
  local node, passed, is_read = nil, {}, {}
  for k, name in ipairs(structure.terminals) do
    if name == terminal then node = k end
  end
  if not node then check.unknown("terminal", terminal, structure.terminals) end
  for _, input in ipairs(structure.inputs) do
    is_read[input.p] = true
    is_read[input.n] = true
  end
  for _, output in ipairs(structure.outputs) do
    is_read[output.p] = true
    is_read[output.n] = true
  end
  while not is_read[node] do
    local onward = {}
    for _, part in ipairs(structure.linear) do
      local conducts = part.kind == "resistor" or part.kind == "inductor"
      if conducts and part ~= passed[#passed] and share(part, node) ~= 0 then table.insert(onward, part) end
    end
    if #onward ~= 1 then check.fail("no one path leads from the terminal '%s' to the device's law", terminal) end
    node = onward[1].p + onward[1].n - node
    table.insert(passed, onward[1])
  end
  return node, passed
end

--- The slopes of a fitted model's output, as steps that can be saved and differentiated again.
---@param tape ld.Tape
---@param model ld.Model
---@param arguments integer[]
---@param output integer
---@return integer[]
local function slopes_of(tape, model, arguments, output)
  local x, slopes, form = {}, {}, check.kind(model) == "piecewise-linear model" and model:coefficients()
  for i, step in ipairs(arguments) do
    x[i] = symbol.new(tape, step)
    if not form then x[i] = m.max(model.range[i][1], m.min(model.range[i][2], x[i])) end
  end
  for i = 1, #x do
    slopes[i] = form and form.B[output][i] or model:derivative(i)(table.unpack(x))
  end
  for _, term in ipairs(form and form.terms or {}) do
    local side = -term.beta
    for i = 1, #x do
      side = side + term.alpha[i] * x[i]
    end
    for i = 1, #x do
      slopes[i] = slopes[i] + term.c[output] * term.alpha[i] * m.where(side, 1, -1)
    end
  end
  for i, slope in ipairs(slopes) do
    slopes[i] = symbol.step(tape, slope)
  end
  return slopes
end

--- A law's admittances: the derivative, in a direction, of what it takes from a node under some order of d/dt.
---@param tape ld.Tape whose first steps are the law's inputs
---@param structure ld.DeviceStructure
---@param nodes { gate: integer, drain: integer }
---@return fun(node: integer, order: integer, direction: integer): any
local function admittances(tape, structure, nodes)
  local arguments, tangents = {}, {}
  for i, input in ipairs(structure.inputs) do
    arguments[i] = i
    tangents[i] = {}
    for direction, node in pairs { [BY_GATE] = nodes.gate, [BY_DRAIN] = nodes.drain } do
      if share(input, node) ~= 0 then tangents[i][direction] = tape:constant(share(input, node)) end
    end
  end
  local options = { slopes = function(...) return slopes_of(tape, ...) end }
  local _, slopes = derivative.replay(tape, structure.program, arguments, tangents, options)
  return function(node, order, direction)
    local sum = symbol.new(tape, tape:constant(0))
    for o, output in ipairs(structure.outputs) do
      local slope = output.order == order and slopes[o][direction]
      if slope then sum = sum + share(output, node) * symbol.new(tape, slope) end
    end
    return sum
  end
end

--- Rewrites the law to feel the gate's noise, which is the tape's last input.
---@param tape ld.Tape
---@param structure ld.DeviceStructure
---@param nodes { gate: integer, drain: integer, noise: integer }
---@param y fun(node: integer, order: integer, direction: integer): any
local function add_gate_voltage(tape, structure, nodes, y)
  local e, all, arguments, highest, fed_back = symbol.new(tape, tape.inputs), {}, {}, 0, {}
  for i, input in ipairs(structure.inputs) do
    all[i] = i
    arguments[i] = symbol.step(tape, symbol.new(tape, i) + share(input, nodes.gate) * e)
  end
  local outputs = tape:replay(structure.program, arguments)
  for _, output in ipairs(structure.outputs) do
    highest = math.max(highest, output.order)
  end
  for order = 1, highest do
    fed_back[order] = symbol.step(tape, y(nodes.gate, order, BY_DRAIN) * e)
  end
  for order, step in ipairs(fed_back) do
    if tape.values[step] ~= 0 then
      table.insert(outputs, step)
      table.insert(structure.outputs, { p = nodes.gate, n = nodes.drain, order = order })
    end
  end
  table.insert(all, tape.inputs)
  table.insert(structure.inputs, { p = nodes.noise, n = 0 })
  table.insert(structure.internal, NODE)
  table.insert(structure.linear, { kind = "resistor", p = nodes.noise, n = 0, value = 1, noiseless = true })
  structure.program = Tape.program(tape.steps, all, outputs)
end

--- Makes some white sources a structure's noise, with those that it had but for a white one across the channel.
---@param tape ld.Tape
---@param structure ld.DeviceStructure
---@param added { p: integer, n: integer, density: any }[] the channel's first
local function set_noise(tape, structure, added)
  local old, noise, inputs, steps = structure.noise, { sources = {}, inputs = {} }, {}, {}
  for k, source in ipairs(added) do
    noise.sources[k] = { p = source.p, n = source.n, exponent = 0 }
    steps[k] = symbol.step(tape, source.density)
  end
  for i = 1, tape.inputs - 1 do
    noise.inputs[i] = structure.inputs[i]
    inputs[i] = i
  end
  for _, input in ipairs(old and old.inputs or {}) do
    table.insert(noise.inputs, input)
    table.insert(inputs, tape:append { "input" })
  end
  for k, step in ipairs(old and tape:replay(old.program, { table.unpack(inputs, tape.inputs) }) or {}) do
    local source = old.sources[k]
    if source.exponent ~= 0 or share(source, added[1].p) * share(source, added[1].n) == 0 then
      table.insert(noise.sources, source)
      table.insert(steps, step)
    end
  end
  noise.program = Tape.program(tape.steps, inputs, steps)
  structure.noise = noise
end

--- The intrinsic gate resistance, from Y = jωC / (1 + jωRC) = jωC - (jω)² R C² + ...
---@param tape ld.Tape
---@param gate integer
---@param y fun(node: integer, order: integer, direction: integer): any
---@return any? nil if the law has no such term
local function resistance_of(tape, gate, y)
  local capacitance, second = y(gate, 1, BY_GATE) + y(gate, 1, BY_DRAIN), y(gate, 2, BY_GATE) + y(gate, 2, BY_DRAIN)
  if tape.values[symbol.step(tape, second)] == 0 then return nil end
  return m.where(capacitance, m.max(-second, 0) / capacitance ^ 2, 0)
end

---@param options any
---@return ld.FetNoiseOptions
function fet_noise.check_options(options)
  check.options(options, { "gate_kelvin", "drain_kelvin", "ri", "gate", "drain", "source" }, "the options")
  for _, name in ipairs { "gate_kelvin", "drain_kelvin", options.ri ~= nil and "ri" or nil } do
    if check.number(options[name], name) < 0 then check.fail("%s cannot be negative, got %g", name, options[name]) end
  end
  return class.copy(options)
end

--- A copy of a structure, with the noise added.
---@param own ld.DeviceStructure
---@param options ld.FetNoiseOptions
---@param serves_signals boolean false if it is for DC alone, and so has no charges
---@return ld.DeviceStructure
function fet_noise.add(own, options, serves_signals)
  if own.internal[#own.internal] == NODE then check.fail "the device has this noise already" end
  local structure, tape = class.copy(own), Tape.new(#own.inputs + 1)
  local gate, series = intrinsic(structure, options.gate or "g")
  local nodes = {
    gate = gate,
    drain = intrinsic(structure, options.drain or "d"),
    source = intrinsic(structure, options.source or "s"),
  }
  if gate == nodes.drain or gate == nodes.source or nodes.drain == nodes.source then
    check.fail "the gate, the drain and the source must be three terminals"
  end
  nodes.noise = #structure.terminals + #structure.internal + 1
  local y, per_siemens = admittances(tape, own, nodes), 4 * units.BOLTZMANN * options.gate_kelvin
  local gds, ri = m.max(y(nodes.drain, 0, BY_DRAIN), 0), options.ri or resistance_of(tape, gate, y)
  local sources = { { p = nodes.drain, n = nodes.source, density = 4 * units.BOLTZMANN * options.drain_kelvin * gds } }
  if ri then table.insert(sources, { p = nodes.noise, n = 0, density = per_siemens * ri }) end
  for _, part in ipairs(series) do
    if part.kind == "resistor" then
      part.noiseless = true
      table.insert(sources, { p = part.p, n = part.n, density = per_siemens / math.abs(part.value) })
    end
  end
  if serves_signals and #sources == 1 then
    check.fail "the gate has no resistance to make noise: give `ri`, a series resistance, or a term of order 2"
  end
  if serves_signals and ri and ri ~= 0 and tape.values[symbol.step(tape, y(gate, 1, BY_GATE))] == 0 then
    check.fail "the noise of `ri` needs the gate's charge to be in the device's law"
  end
  add_gate_voltage(tape, structure, nodes, y)
  set_noise(tape, structure, sources)
  return structure
end

return fet_noise
