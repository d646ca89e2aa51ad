-- Runs a device's law once, and records its structure.
local Tape = require "luadyne.model.formula.tape"
local check = require "luadyne.base.check"
local limits = require "luadyne.base.limits"
local symbol = require "luadyne.model.formula.symbol"

local trace = {}

--- A rate is carried by an internal node, as the change in this time: near a volt at radio frequencies.
trace.RATE_SECONDS = 1e-9
trace.HIGHEST_ORDER = 16

--- Nodes are numbered: the terminals, then the internal nodes. 0 is ground, which is never a pair's `p`.
---@class ld.DeviceStructure
---@field terminals string[]
---@field internal string[]
---@field currents? integer[] the internal nodes whose "voltage" is the current of a branch
---@field linear ld.LinearPart[]
---@field inputs { p: integer, n: integer }[] the voltages that the program takes
---@field outputs { p: integer, n: integer, order: integer }[] the flows that it gives
---@field program ld.Program
---@field area number
---@field noise? ld.DeviceNoise absent if the law names no source of noise
---@field kelvin? number the temperature of its resistors, if not the circuit's

---@class ld.LinearPart
---@field kind "resistor"|"inductor"|"capacitor"|"rate"
---@field p integer
---@field n integer
---@field value number of a rate, the node that carries it
---@field noiseless? boolean of a resistor

--- Independent noise currents. The program gives each one's density in A²/Hz at 1 Hz, from its own inputs. Where that
--- is negative the current is reversed: a unit source is multiplied by sign(density) sqrt(|density|).
---@class ld.DeviceNoise
---@field sources { p: integer, n: integer, exponent: number }[] each falls as the frequency to this power
---@field inputs { p: integer, n: integer }[]
---@field program ld.Program

--- What a law in branch form is given. Nodes are the names of terminals and of internal nodes; `n` may be 0, ground.
---@class ld.Branches
---@field voltage fun(p: string, n: string): any the voltage from p to n
---@field rate fun(p: string, n: string): any its derivative in time, for a capacitance that has no charge
---@field flow fun(p: string, n: string, i: any, ...: any) adds the current `i + d/dt q1 + d²/dt² q2 ...` from p to n
---@field noise fun(p: string, n: string, density: any, k: number?) adds a noise current of `density / f^k` A²/Hz
---@field resistor fun(p: string, n: string, ohms: number, options: { noiseless: boolean }?) zero is a short
---@field inductor fun(p: string, n: string, henries: number) zero is a short
---@field capacitor fun(p: string, n: string, farads: number)

---@param record { tape: ld.Tape, names: string[], linear: table[], inputs: table[], outputs: table[] }
---@return ld.Branches
local function branches_for(record)
  local tape, numbers, asked, flows, branches = record.tape, {}, {}, {}, {}
  for number, name in ipairs(record.names) do
    numbers[name] = numbers[name] and check.fail("the device has two nodes named '%s'", name) or number
  end
  local function node(name) return numbers[name] or check.unknown("node", name, record.names) end
  local function node_or_ground(name) return name == 0 and 0 or node(name) end
  local function input(p, n)
    record.inputs[#record.inputs + 1] = { p = p, n = n, step = tape:append { "input" } }
    return symbol.new(tape, #tape.steps)
  end

  function branches.voltage(p, n)
    p = node(p)
    n = node_or_ground(n)
    local reversed = asked[n .. " " .. p]
    asked[p .. " " .. n] = asked[p .. " " .. n] or reversed and -reversed or input(p, n)
    return asked[p .. " " .. n]
  end

  function branches.rate(p, n)
    local name = ("d(%d, %d)/dt"):format(node(p), node_or_ground(n))
    if not asked[name] then
      record.names[#record.names + 1] = name
      record.linear[#record.linear + 1] = { kind = "rate", p = node(p), n = node_or_ground(n), value = #record.names }
      asked[name] = input(#record.names, 0) / trace.RATE_SECONDS
    end
    return asked[name]
  end

  function branches.flow(p, n, ...)
    local terms = table.pack(...)
    for order = 0, check.integer(terms.n, 1, trace.HIGHEST_ORDER + 1, "the number of a flow's terms") - 1 do
      local step = symbol.step(tape, terms[order + 1], ("the law's result for '%s'"):format(p))
      local key = ("%d %d %d"):format(node(p), node_or_ground(n), order)
      if not flows[key] then
        flows[key] = { p = node(p), n = node_or_ground(n), order = order, step = tape:constant(0) }
        record.outputs[#record.outputs + 1] = flows[key]
      end
      flows[key].step = tape:apply("add", flows[key].step, step)
    end
  end

  function branches.noise(p, n, density, exponent)
    local source = { p = node(p), n = node_or_ground(n), step = symbol.step(tape, density, "a noise density") }
    source.exponent = check.number(exponent == nil and 0 or exponent, "the exponent of a noise density")
    local constant = tape.values[source.step]
    if constant and constant < 0 then check.fail("a noise density cannot be negative, got %g", constant) end
    record.noise = record.noise or {}
    table.insert(record.noise, source)
  end

  for _, kind in ipairs { "resistor", "inductor", "capacitor" } do
    branches[kind] = function(p, n, value, options)
      local element = { kind = kind, p = node(p), n = node_or_ground(n), value = check.number(value, "the " .. kind) }
      if kind == "resistor" and check.optional(options, { "noiseless" }).noiseless then element.noiseless = true end
      record.linear[#record.linear + 1] = element
    end
  end
  return branches
end

--- Merges the nodes that shorts join.
---@param record table
---@param terminals integer
---@return table<integer, integer> numbers each node's new number
---@return string[] internal
local function merge_shorts(record, terminals)
  local parent, numbers, internal = {}, { [0] = 0 }, {}
  local function root(k) return parent[k] and root(parent[k]) or k end
  for _, element in ipairs(record.linear) do
    local low, high = math.min(root(element.p), root(element.n)), math.max(root(element.p), root(element.n))
    if element.value == 0 and element.kind ~= "capacitor" and low ~= high then
      if low == 0 then check.fail("the node '%s' is shorted to ground: write 0 in its place", record.names[high]) end
      if high <= terminals then
        check.fail("the terminals '%s' and '%s' are shorted", record.names[low], record.names[high])
      end
      parent[high] = low
    end
  end
  for k, name in ipairs(record.names) do
    if k > terminals and not parent[k] then internal[#internal + 1] = name end
    numbers[k] = k <= terminals and k or numbers[parent[k]] or terminals + #internal
  end
  return numbers, internal
end

--- The program for some steps, and the voltages that it takes.
---@param record table
---@param number table<integer, integer> of each node
---@param steps integer[]
---@param keep_inputs? boolean
---@return ld.Program
---@return { p: integer, n: integer }[]
local function program_for(record, number, steps, keep_inputs)
  local used, inputs, input_steps = Tape.last_uses(record.tape.steps, steps), {}, {}
  for _, input in ipairs(record.inputs) do
    if used[input.step] or keep_inputs then
      table.insert(inputs, { p = number[input.p], n = number[input.n] })
      table.insert(input_steps, input.step)
    end
  end
  if #input_steps == 0 then -- the steps are constant, but every model has an input
    inputs[1] = { p = 1, n = 0 }
    input_steps[1] = record.tape:append { "input" }
  end
  check.integer(math.max(#input_steps, #steps), 0, limits.inputs, "the number of a law's voltages or flows")
  return Tape.program(record.tape.steps, input_steps, steps), inputs
end

---@param record table
---@param number table<integer, integer> of each node
---@return ld.DeviceNoise
local function noise_of(record, number)
  local noise, steps = { sources = {} }, {}
  for _, source in ipairs(record.noise) do
    if record.tape.values[source.step] ~= 0 then
      table.insert(noise.sources, { p = number[source.p], n = number[source.n], exponent = source.exponent })
      table.insert(steps, source.step)
    end
  end
  noise.program, noise.inputs = program_for(record, number, steps)
  return noise
end

---@param record table
---@return boolean
local function noise_varies(record)
  for _, source in ipairs(record.noise or {}) do
    if not record.tape.values[source.step] then return true end
  end
  return false
end

---@param terminals string[]
---@param internal string[]
---@param law fun(branches: ld.Branches)
---@param keep_inputs? boolean even those that no flow uses
---@return ld.DeviceStructure
function trace.run(terminals, internal, law, keep_inputs)
  local names = table.move(internal, 1, #internal, #terminals + 1, { table.unpack(terminals) })
  local record = { tape = Tape.new(0), names = names, linear = {}, inputs = {}, outputs = {} }
  symbol.run(law, branches_for(record))

  local number, kept = merge_shorts(record, #terminals)
  local structure = { terminals = terminals, internal = kept, linear = {}, outputs = {}, area = 1 }
  local output_steps = {}
  for _, part in ipairs(record.linear) do
    part.p = number[part.p]
    part.n = number[part.n]
    if part.kind == "rate" then part.value = number[part.value] end
    if part.value ~= 0 then table.insert(structure.linear, part) end
  end
  for _, output in ipairs(record.outputs) do
    if record.tape.values[output.step] ~= 0 then
      table.insert(structure.outputs, { p = number[output.p], n = number[output.n], order = output.order })
      table.insert(output_steps, output.step)
    end
  end
  structure.noise = record.noise and noise_of(record, number)
  if #output_steps == 0 and noise_varies(record) then -- an analysis seeks a bias only for devices that have a law
    structure.outputs[1] = { p = 1, n = 1, order = 0 }
    output_steps[1] = record.tape:constant(0)
  end
  structure.program, structure.inputs = program_for(record, number, output_steps, keep_inputs)
  return structure
end

return trace
