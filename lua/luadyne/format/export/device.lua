-- A device as a block.
local Tape = require "luadyne.model.formula.tape"
local check = require "luadyne.base.check"
local devices = require "luadyne.device.value"
local trace = require "luadyne.device.trace"

--- The names of the nodes, by number. Terminals keep theirs if all are like g or d2, which no language reserves.
---@param structure ld.DeviceStructure
---@return string[]
local function node_names(structure)
  local names, all_plain = {}, true
  for _, name in ipairs(structure.terminals) do
    all_plain = all_plain and name:find "^[a-z]%d?%d?$"
  end
  for k = 1, #structure.terminals + #structure.internal do
    names[k] = all_plain and structure.terminals[k] or "n_" .. k
  end
  return names
end

--- A block whose program is being recorded.
---@class export.Draft
---@field block export.Block
---@field state ld.DeviceState
---@field names string[]
---@field tape ld.Tape
---@field inputs integer[]
---@field outputs integer[]
---@field known table<string, integer> the step for each voltage that has been read
---@field flows table<string, export.Drive> by their nodes
local Draft = {}
Draft.__index = Draft

--- A pair's nodes by name, and as one text.
---@param pair { p: integer, n: integer }
---@return string[]
---@return string
function Draft:ends(pair) return { self.names[pair.p], self.names[pair.n] }, pair.p .. " " .. pair.n end

--- The step for a multiple of another.
---@param factor number
---@param step integer
---@return integer
function Draft:times(factor, step) return self.tape:apply("mul", self.tape:constant(factor), step) end

---@param pair { p: integer, n: integer }
---@return integer step
function Draft:voltage(pair)
  local ends, key = self:ends(pair)
  if pair.p == pair.n then return self.tape:constant(0) end
  if not self.known[key] then
    self.known[key] = self.tape:append { "input" }
    table.insert(self.inputs, self.known[key])
    table.insert(self.block.voltages, ends)
  end
  return self.known[key]
end

--- The results of the device's law or of its noise, whose voltages are reversed if it is mirrored.
---@param owner { inputs: table[], program: ld.Program }
---@return integer[] steps
function Draft:replay(owner)
  local arguments = {}
  for k, pair in ipairs(owner.inputs) do
    arguments[k] = self:times(self.state.sign, self:voltage(pair))
  end
  return self.tape:replay(owner.program, arguments)
end

---@param pair { p: integer, n: integer }
---@param order integer
---@param step integer
function Draft:add_flow(pair, order, step)
  local ends, key = self:ends(pair)
  if pair.p == pair.n then return end
  if not self.flows[key] then
    self.flows[key] = { ends = ends, order = 0, terms = {} }
    table.insert(self.block.drives, self.flows[key])
  end
  local drive = self.flows[key]
  local output = drive.terms[order] or #self.outputs + 1 -- a short may have merged the nodes of two flows
  self.outputs[output] = self.tape:apply("add", self.outputs[output] or self.tape:constant(0), step)
  drive.terms[order] = output
  drive.order = math.max(drive.order, order)
end

---@param part ld.LinearPart
function Draft:add_linear(part)
  local area, linear = self.state.structure.area, self.block.linear
  if part.kind == "rate" then -- the derivative is a current, and one ohm makes it the node's voltage
    local carrier = { p = part.value, n = 0 }
    table.insert(linear, { ends = self:ends(carrier), kind = "resistor", value = 1, noiseless = true })
    self:add_flow(carrier, 1, self:times(-trace.RATE_SECONDS, self:voltage(part)))
  elseif part.p ~= part.n then
    local value = part.kind == "capacitor" and part.value * area or part.value / area
    table.insert(linear, { ends = self:ends(part), kind = part.kind, value = value, noiseless = part.noiseless })
  end
end

---@param noise ld.DeviceNoise
function Draft:add_noise(noise)
  for k, density in ipairs(self:replay(noise)) do
    local source = noise.sources[k]
    if source.p ~= source.n then
      table.insert(self.outputs, self:times(self.state.structure.area, density))
      table.insert(self.block.noises, { ends = self:ends(source), exponent = source.exponent, density = #self.outputs })
    end
  end
end

---@param device ld.Device
---@param language string
---@return export.Block
return function(device, language)
  local state = devices.state(device)
  if language == "c" then check.fail("C holds a model, not a device; export the model that it was made from") end
  if state.extras.around then
    check.fail(
      "this device, like an extracted one, has one law at DC and another for signals, so it cannot be exported"
    )
  end
  local structure, names = state.structure, node_names(state.structure)
  local block = { is_device = true, kelvin = structure.kelvin, voltages = {}, drives = {}, linear = {}, noises = {} }
  block.pins = table.move(names, 1, #structure.terminals, 1, {})
  block.internal = table.move(names, #block.pins + 1, #names, 1, {})
  block.comments = { "Its terminals are, in order: " .. table.concat(structure.terminals, ", ") }
  local draft = setmetatable({
    block = block,
    state = state,
    names = names,
    tape = Tape.new(0),
    inputs = {},
    outputs = {},
    known = {},
    flows = {},
  }, Draft)
  for k, step in ipairs(draft:replay(structure)) do
    draft:add_flow(structure.outputs[k], structure.outputs[k].order, draft:times(state.sign * structure.area, step))
  end
  for _, part in ipairs(structure.linear) do
    draft:add_linear(part)
  end
  local has_sources = structure.noise and #structure.noise.sources > 0
  if has_sources and language == "veriloga" then
    draft:add_noise(structure.noise)
  elseif has_sources then
    table.insert(block.comments, "Its own noise sources are left out.")
    check.warn({}, "a subcircuit has the noise of a device's resistors alone; a .va file keeps its other sources too")
  end
  block.program = Tape.program(draft.tape.steps, draft.inputs, draft.outputs)
  return block
end
