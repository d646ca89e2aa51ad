-- Puts a module's equations into the device form, once the nodes that its shorts join have been merged.
local Equations = require "luadyne.format.veriloga.equations"
local Tape = require "luadyne.model.formula.tape"
local branches = require "luadyne.format.veriloga.branches"
local m = require "luadyne.data.math"
local memory = require "luadyne.format.veriloga.memory"
local symbol = require "luadyne.model.formula.symbol"
local trace = require "luadyne.device.trace"
local values = require "luadyne.format.veriloga.values"

local lower = {}

local GROUND = Equations.GROUND

-- A short between terminals stays a branch. With no resistance at all, its current would be undetermined in a circuit
-- that joins them too, as one that grounds a thermal pin does.
local SHORT_OHMS = 1e-12

--- Merges the nodes of each short.
---@param equations veriloga.Equations
---@param shorts veriloga.Branch[]
---@param names table<veriloga.Node, string|0> of the terminals and ground, which are never merged with each other
---@return fun(node: veriloga.Node): veriloga.Node
local function collapse(equations, shorts, names)
  local parent = {}
  local function root(node)
    while parent[node] do
      node = parent[node]
    end
    return node
  end
  for _, short in ipairs(shorts) do
    local p, n = root(short.p), root(short.n)
    if p ~= n and names[p] and names[n] then
      local drop = values.apply(equations, "mul", SHORT_OHMS, { step = equations:voltage(short.current) })
      branches.with_current(equations, short, { kind = 1, potential = drop, flow = 0 })
    elseif p ~= n and names[n] then
      parent[p] = n
    elseif p ~= n then
      parent[n] = p
    end
  end
  return root
end

--- A flow's term of one order, or the density of a source of noise.
---@class veriloga.Term
---@field p veriloga.Node
---@field n veriloga.Node
---@field step integer
---@field order? 0|1
---@field exponent? number
---@field at_dc? boolean if it belongs to only one of two laws, which

--- Lists the terms. Sources of noise must be independent, so one that reaches several flows gets a node of its own.
---@param equations veriloga.Equations
---@return veriloga.Term[]
local function terms_of(equations)
  local tape, uses, terms = equations.tape, {}, {}
  local function add(pair, step, term)
    term.p = pair.p
    term.n = pair.n
    term.step = step
    if step and tape.values[step] ~= 0 then terms[#terms + 1] = term end
  end
  for _, flow in ipairs(equations.flows) do
    flow.at_dc = flow.at_dc and values.step(equations, flow.at_dc)
    for number in pairs(values.parts(equations, flow.value).noise or {}) do
      uses[number] = (uses[number] or 0) + 1
    end
  end
  for _, flow in ipairs(equations.flows) do -- which grows by the rows of those nodes
    local value, shared, at_dc = values.parts(equations, flow.value), {}, flow.at_dc and false
    for _, number in ipairs(values.sources(value)) do
      local source, gain = equations.sources[number], value.noise[number]
      if uses[number] > 1 or source.node then
        shared[number] = gain
      else
        local squared = tape:apply("mul", gain, tape:apply("abs", gain))
        add(flow, tape:apply("chain", squared, source.density), { exponent = source.exponent })
      end
    end
    add(flow, values.step(equations, { step = value.step, noise = shared }), { order = 0, at_dc = at_dc })
    add(flow, value.charge, { order = 1, at_dc = at_dc })
    add(flow, flow.at_dc, { order = 0, at_dc = true })
  end
  for _, source in ipairs(equations.sources) do
    if source.node then add({ p = source.node, n = GROUND }, source.density, { exponent = source.exponent }) end
  end
  return terms
end

---@param tape ld.Tape
---@param step integer
---@return number factor
---@return integer rest
local function factored(tape, step)
  local parts = tape.steps[step]
  if parts[1] == "mul" and tape.values[parts[2]] then return tape.values[parts[2]], parts[3] end
  return 1, step
end

--- Adds one term of a flow. One that is in proportion to its own voltage is a linear element, which costs less.
---@param b ld.Branches
---@param p string
---@param n string|0
---@param order 0|1
---@param term table a symbolic operand
local function add_term(b, p, n, order, term)
  local tape = symbol.tape(term)
  local factor, rest = factored(tape, symbol.step(tape, term))
  local sign, voltage = factored(tape, symbol.step(tape, b.voltage(p, n)))
  if rest ~= voltage or not (math.abs(factor) > 1e-300 and math.abs(factor) < 1e300) then
    b.flow(p, n, order == 0 and term or 0, order == 1 and term or 0)
  elseif order == 0 then
    b.resistor(p, n, sign / factor, { noiseless = true })
  else
    b.capacitor(p, n, sign * factor)
  end
end

--- The terms between nodes that stay apart, as a program of the voltages that they read.
---@class veriloga.Lowered
---@field terms veriloga.Term[]
---@field probes veriloga.Probe[]
---@field program ld.Program

---@param equations veriloga.Equations
---@param root fun(node: veriloga.Node): veriloga.Node
---@return veriloga.Lowered
local function lowered_of(equations, root)
  local lowered, inputs, outputs = { terms = {}, probes = {} }, {}, {}
  for _, term in ipairs(terms_of(equations)) do
    if root(term.p) ~= root(term.n) then
      table.insert(lowered.terms, term)
      table.insert(outputs, term.step)
    end
  end
  local needed = Tape.last_uses(equations.tape.steps, outputs)
  for _, probe in ipairs(equations.probes) do
    if needed[probe.step] then
      table.insert(
        lowered.probes,
        (probe.first or root(probe.p) ~= root(probe.n)) and probe or { p = GROUND, n = GROUND }
      )
      table.insert(inputs, probe.step)
    end
  end
  lowered.program = Tape.program(equations.tape.steps, inputs, outputs)
  return lowered
end

--- Writes the law in branch form.
---@param b ld.Branches
---@param lowered veriloga.Lowered
---@param name fun(node: veriloga.Node): string|0
---@param terminal string any one
---@param at_dc boolean
local function write_law(b, lowered, name, terminal, at_dc)
  local tape, arguments = symbol.tape(b.voltage(terminal, 0)), {}
  for k, probe in ipairs(lowered.probes) do
    local p, n = name(probe.p), name(probe.n)
    arguments[k] = symbol.step(tape, p == n and (probe.first or 0) or p == 0 and -b.voltage(n, 0) or b.voltage(p, n))
  end
  for k, step in ipairs(tape:replay(lowered.program, arguments)) do
    local term, value = lowered.terms[k], symbol.new(tape, step)
    local p, n = name(term.p), name(term.n)
    if p == 0 then
      p, n = n, p
      value = -value
    end
    if term.exponent then -- the sign of a density matters only to flicker noise, and only if it changes
      b.noise(p, n, (term.exponent == 0 or tape.values[step]) and m.abs(value) or value, term.exponent)
    elseif term.at_dc == nil or term.at_dc == at_dc then
      add_term(b, p, n, term.order, value)
    end
  end
  b.noise(terminal, 0, 0) -- a module with no sources is silent: it does not lack a model of its noise
end

--- The structure of the device that a module's run has made; and another for signals, if an idt has a first value.
---@param run veriloga.Run
---@return ld.DeviceStructure
---@return ld.DeviceStructure?
function lower.structures(run)
  local names, taken, terminals, internal, currents = { [GROUND] = 0 }, {}, {}, {}, {}
  for k = 1, run.settings.connected do
    terminals[k] = run.terminals[k].name
    names[run.terminals[k]] = terminals[k]
    taken[terminals[k]] = 1
  end
  local root = collapse(run.equations, branches.finish(run), names)
  local function name(node)
    node = root(node)
    if not names[node] then
      taken[node.name] = (taken[node.name] or 0) + 1
      names[node] = taken[node.name] == 1 and node.name or ("%s %d"):format(node.name, taken[node.name])
      table.insert(internal, names[node])
      if node.is_current then table.insert(currents, #terminals + #internal) end
    end
    return names[node]
  end
  local lowered, has_two_laws = lowered_of(run.equations, root), false
  for _, list in ipairs { lowered.terms, lowered.probes } do
    for _, pair in ipairs(list) do
      name(pair.p)
      name(pair.n)
      has_two_laws = has_two_laws or pair.at_dc ~= nil
    end
  end
  memory.warn(run, lowered, root)
  local function structure_for(at_dc)
    local structure = trace.run(terminals, internal, function(b) write_law(b, lowered, name, terminals[1], at_dc) end)
    structure.currents = currents
    structure.kelvin = run.settings.kelvin
    return structure
  end
  return structure_for(true), has_two_laws and structure_for(false) or nil
end

return lower
