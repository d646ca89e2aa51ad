-- A device as a block.
local check = require "luadyne.base.check"
local devices = require "luadyne.device.value"
local formula = require "luadyne.model.formula"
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

--- The device's own program, with its sign and area put in, and then a charge for each rate.
---@param state ld.DeviceState
---@param rates integer
---@return ld.Program
local function program_of(state, rates)
  local structure, own = state.structure, #state.structure.inputs
  return formula.trace(function(...)
    local voltages, flows = { ... }, {}
    for k = 1, own do
      voltages[k] = state.sign * voltages[k]
    end
    if #structure.outputs > 0 then flows = { formula.of_program(structure.program)(table.unpack(voltages, 1, own)) } end
    for k, flow in ipairs(flows) do
      flows[k] = state.sign * structure.area * flow
    end
    for k = 1, rates do
      flows[#flows + 1] = -trace.RATE_SECONDS * voltages[own + k]
    end
    return flows[1] or 0, table.unpack(flows, 2)
  end, own + rates)
end

---@param device ld.Device
---@return export.Block
return function(device)
  local state = devices.state(device)
  if state.extras.around then
    check.fail(
      "this device, like an extracted one, has one law at DC and another for signals, so it cannot be exported"
    )
  end
  local structure, names, rates = state.structure, node_names(state.structure), 0
  local block = { is_device = true, voltages = {}, drives = {}, linear = {} }
  block.pins = table.move(names, 1, #structure.terminals, 1, {})
  block.internal = table.move(names, #block.pins + 1, #names, 1, {})
  block.comments = { "Its terminals are, in order: " .. table.concat(structure.terminals, ", ") }
  if structure.noise then table.insert(block.comments, "Its own noise sources are left out.") end
  local function add_flow(ends, order, output)
    local key = table.concat(ends, " ")
    if not block.drives[key] then
      block.drives[key] = { ends[1], ends[2], order = 0, terms = {} }
      table.insert(block.drives, block.drives[key])
    end
    block.drives[key].order, block.drives[key].terms[order] = math.max(block.drives[key].order, order), output
  end
  for k, input in ipairs(structure.inputs) do
    block.voltages[k] = { names[input.p], names[input.n] }
  end
  for k, flow in ipairs(structure.outputs) do
    if flow.p ~= flow.n then add_flow({ names[flow.p], names[flow.n] }, flow.order, k) end
  end
  for _, part in ipairs(structure.linear) do
    if part.kind == "rate" then -- the derivative is a current, and one ohm makes it the node's voltage
      rates = rates + 1
      table.insert(block.voltages, { names[part.p], names[part.n] })
      table.insert(block.linear, { names[part.value], kind = "resistor", value = 1 })
      add_flow({ names[part.value] }, 1, #structure.outputs + rates)
    elseif part.p ~= part.n then
      local value = part.kind == "capacitor" and part.value * structure.area or part.value / structure.area
      table.insert(block.linear, { names[part.p], names[part.n], kind = part.kind, value = value })
    end
  end
  block.program = program_of(state, rates)
  return block
end
