-- Adds a netlist's elements to a circuit, with each subcircuit written out.
local check = require "luadyne.base.check"
local controlled = require "luadyne.format.spice.controlled"
local deck = require "luadyne.format.spice.deck"
local distributed = require "luadyne.format.spice.distributed"
local element = require "luadyne.format.spice.element"
local grammar = require "luadyne.format.spice.grammar"
local instances = require "luadyne.format.spice.instances"
local limits = require "luadyne.base.limits"
local passives = require "luadyne.format.spice.passives"
local scopes = require "luadyne.format.spice.scope"
local sources = require "luadyne.format.spice.sources"

local expand = {}

local READERS = {}
for letters, reader in pairs {
  rcl = passives.element,
  k = passives.coupling,
  vp = sources.v,
  i = sources.i,
  b = controlled.b,
  efgh = controlled.source,
  dqmjzn = instances.device,
  w = instances.switch,
  o = distributed.o,
  s = distributed.s,
  t = distributed.t,
  y = distributed.y,
} do
  for letter in letters:gmatch "." do
    READERS[letter] = reader
  end
end

--- The subcircuit that an X card in a block means, if there is one.
---@param block spice.Block
---@param card spice.Card
---@return spice.Block?
local function callee(block, card)
  local words = scopes.fields(card)
  while block and not block.subcircuits[words[#words]] do
    block = block.parent
  end
  return block and block.subcircuits[words[#words]]
end

--- How many cards a block comes to when it is written out, counting the largest branch of each .if. A few lines can
--- stand for billions, so this is known before any is added.
---@param reading spice.Reading
---@param block spice.Block
---@param depth integer
---@return integer
local function size(reading, block, depth)
  if block.size then return block.size end
  if depth > limits.nesting then
    check.fail("a subcircuit contains itself, or is nested over %d deep", limits.nesting)
  end
  local total = #block.elements + #block.controls
  for _, card in ipairs(block.elements) do
    reading.card = card
    local inner = card.head:find "^x" and callee(block, card)
    total = total + (inner and size(reading, inner, depth + 1) or 0)
    reading.card = card
    if total > limits.cards then check.fail("written out, the netlist has over %d cards", limits.cards) end
  end
  for _, branches in ipairs(block.choices) do
    local largest = 0
    for _, branch in ipairs(branches) do
      largest = math.max(largest, size(reading, branch, depth))
    end
    total = total + #branches + largest
  end
  block.size = total
  return total
end

---@param circuit ld.Circuit
---@param scope spice.Scope
local function add_elements(circuit, scope)
  local present = scope.reading.present
  for _, card in ipairs(scope.elements) do
    scope.reading.card = card
    scope.reading.added = scope.reading.added + 1
    if scope.reading.added > limits.cards then
      check.fail("written out, the netlist has over %d cards", limits.cards)
    end
    local reader = READERS[card.head:sub(1, 1)]
    if not reader then check.fail("the element %s is of a kind that is not supported", check.describe(card.name)) end
    local e = element.new(circuit, scope, card)
    reader(e)
    e:finish()
    present.source[e.name:lower()] = e.letter:find "[vleh]" or e.letter == "b" and e.named.v or nil
    present.inductor[e.name:lower()] = e.letter == "l" or nil
  end
end

--- An X card. Its `m` is the number of copies, unless the subcircuit has a parameter of that name.
---@param e spice.Element
function READERS.x(e)
  local reading, name = e.scope.reading, e.words[math.max(#e.words, 2)] or check.fail("%s lacks a subcircuit", e.name)
  local card, block, definer = reading.card, e.scope:find("subcircuits", name)
  if not block then check.unknown("subcircuit", name, e.scope:names "subcircuits") end
  local depth = (e.scope.depth or 0) + 1
  if depth > limits.nesting then check.fail("subcircuits are nested over %d deep", limits.nesting) end
  reading.card = block.card
  local header, defaults = scopes.fields(block.card)
  reading.card = card
  if #header ~= #e.words then
    check.fail("%s has %d nodes, but '%s' has %d", e.name, #e.words - 2, name, #header - 2)
  end

  local pins, given = {}, {}
  for k = 3, #header do
    local pin, node = header[k], e:node()
    if pins[pin] and pins[pin] ~= node then
      deck.warn(reading, "'%s' has the pin '%s' twice; as in ngspice, only the first is connected", name, pin)
    end
    pins[pin] = pins[pin] or node
  end
  e:word "a subcircuit"
  for parameter in pairs(e.named) do
    if parameter ~= "m" or defaults.m then
      given[parameter] = { body = grammar.value(e:text(parameter)), card = card }
    end
  end
  local inner = scopes.new({
    reading = reading,
    prefix = e.name .. ".",
    pins = pins,
    copies = defaults.m and e.scope.copies or e:copies(),
    caller = e.scope,
    definer = definer,
    depth = depth,
  }, given)
  reading.card = block.card
  for parameter, text in pairs(defaults) do
    inner.parameters[parameter] = given[parameter] or { body = grammar.value(text), card = block.card }
    inner.declared[parameter] = true
  end
  inner:enter(block)
  add_elements(e.circuit, inner)
  reading.card = card
  for _, parameter in ipairs(inner:undeclared()) do
    if not given[parameter].value then deck.warn(reading, "'%s' has no parameter '%s'", name, parameter) end
  end
end

---@param circuit ld.Circuit
---@param block spice.Block the whole netlist
---@param scope spice.Scope that has entered it
function expand.into(circuit, block, scope)
  local reading = scope.reading
  size(reading, block, 0)
  reading.ports = {}
  reading.added = 0
  reading.present = { node = { ["0"] = true }, source = {}, inductor = {} }
  add_elements(circuit, scope)
  for _, need in ipairs(reading.needed) do
    local names = reading.present[need.kind]
    reading.card = need.card
    if not names[need.name:lower()] then
      check.unknown(need.kind == "source" and "voltage source" or need.kind, need.name, check.sorted_keys(names))
    end
  end
  for number = 1, limits.ports do
    local port = reading.ports[number]
    if port then
      reading.card = port.card
      if number > 1 and not reading.ports[number - 1] then check.fail("there is no port %d", number - 1) end
      circuit:port(port.name, port.p, port.n, port.signal)
    end
  end
end

return expand
