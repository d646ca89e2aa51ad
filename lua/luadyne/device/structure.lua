-- Checks the structure of a device that comes from a file.
local check = require "luadyne.base.check"
local formula = require "luadyne.model.formula"
local limits = require "luadyne.base.limits"
local trace = require "luadyne.device.trace"
local units = require "luadyne.base.units"

local structures = {}

local FIELDS =
  { "terminals", "internal", "currents", "linear", "inputs", "outputs", "program", "area", "noise", "kelvin" }

--- A copy of a list of nodes' names.
---@param names any
---@param least integer
---@param what string
---@return string[]
function structures.check_names(names, least, what)
  check.integer(#check.list(names, what), least, limits.inputs, "the number of " .. what)
  for _, name in ipairs(names) do
    check.is(name, "string", "each of the " .. what)
  end
  return { table.unpack(names) }
end

--- A list of pairs of nodes, each of which may have some more fields.
---@param list any
---@param nodes integer
---@param what string
---@param ... string
---@return table[]
local function check_pairs(list, nodes, what, ...)
  for _, item in ipairs(check.list(list, what)) do
    check.options(item, { "p", "n", ... }, "each of " .. what)
    item.p = check.integer(item.p, 1, nodes, "a node")
    item.n = check.integer(item.n, 0, nodes, "a node")
  end
  return list
end

---@param owner { program: any, inputs: any }
---@param nodes integer
---@param outputs integer
local function check_program(owner, nodes, outputs)
  owner.program = formula.check_program(owner.program, 0)
  if owner.program.inputs ~= #check_pairs(owner.inputs, nodes, "inputs") or #owner.program.outputs ~= outputs then
    check.fail "a saved device's program does not fit its voltages and flows"
  end
end

---@param noise any
---@param nodes integer
local function check_noise(noise, nodes)
  check.options(noise, { "sources", "inputs", "program" }, "a saved device's noise")
  for _, source in ipairs(check_pairs(noise.sources, nodes, "the sources of noise", "exponent")) do
    check.number(source.exponent, "the exponent of a noise density")
  end
  check_program(noise, nodes, #noise.sources)
end

---@param saved any
---@param like? ld.DeviceStructure one whose nodes it must have
---@return ld.DeviceStructure
function structures.check(saved, like)
  check.options(saved, FIELDS, "a saved device")
  local terminals = #structures.check_names(saved.terminals, 1, "terminals")
  local nodes = terminals + #structures.check_names(saved.internal, 0, "internal nodes")
  if like and (terminals ~= #like.terminals or #saved.internal ~= #like.internal) then
    check.fail "a saved device's two laws have different nodes"
  end
  for _, part in ipairs(check_pairs(saved.linear, nodes, "linear", "kind", "value", "noiseless")) do
    local kind = check.choice(part.kind, { "resistor", "inductor", "capacitor", "rate" }, "element")
    part.value = kind == "rate" and check.integer(part.value, 1, nodes, "a node") or check.number(part.value, kind)
  end
  for _, output in ipairs(check_pairs(saved.outputs, nodes, "outputs", "order")) do
    output.order = check.integer(output.order, 0, trace.HIGHEST_ORDER, "an order")
  end
  for k, node in ipairs(check.list(saved.currents or {}, "currents")) do
    saved.currents[k] = check.integer(node, terminals + 1, nodes, "a node")
  end
  check_program(saved, nodes, #saved.outputs)
  check.positive(saved.area, "area")
  if saved.noise ~= nil then check_noise(saved.noise, nodes) end
  if saved.kelvin ~= nil then units.kelvin(check.number(saved.kelvin, "kelvin") - units.ZERO_CELSIUS, "kelvin") end
  return saved
end

return structures
