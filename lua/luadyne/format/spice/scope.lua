-- What names mean in the netlist, or in one instance of a subcircuit.
--
-- As in ngspice, parameters and functions are looked for in the instances that enclose this one, and models and
-- subcircuits in the definitions that do. Parameters are computed when first used, so their order is free.
local check = require "luadyne.base.check"
local controls = require "luadyne.format.spice.controls"
local deck = require "luadyne.format.spice.deck"
local expression = require "luadyne.format.spice.expression"
local grammar = require "luadyne.format.spice.grammar"
local limits = require "luadyne.base.limits"

local scope = {}

---@class spice.Scope
---@field reading spice.Reading
---@field prefix string of the names of its elements and nodes
---@field copies number how many such instances are in parallel
---@field pins table<string, string> the outer node on each pin
---@field elements spice.Card[]
---@field caller? spice.Scope
---@field definer? spice.Scope
local Scope = {}
local meta = { __index = Scope }

local LINK =
  { parameters = "caller", functions = "caller", models = "definer", bins = "definer", subcircuits = "definer" }

--- The nearest definition of a name, and the scope that holds it.
---@param kind "parameters"|"functions"|"models"|"bins"|"subcircuits"
---@param name string
---@return table?
---@return spice.Scope?
function Scope:find(kind, name)
  local holder = self
  while holder and not holder[kind][name] do
    holder = holder[LINK[kind]]
  end
  return holder and holder[kind][name], holder
end

--- The names in sight, for a message.
---@param kind string
---@return string[]
function Scope:names(kind)
  local names, holder = {}, self
  while holder do
    for name in pairs(holder[kind]) do
      names[name] = true
    end
    holder = holder[LINK[kind]]
  end
  return check.sorted_keys(names)
end

---@class spice.Parameter
---@field body any
---@field card spice.Card
---@field value? number
---@field holder? spice.Scope while it is being computed

local TOO_DEEP = {}

--- Computes the last of the parameters that wait, with errors placed on its own card.
---@param reading spice.Reading
---@param waiting spice.Parameter[]
local function compute_last(reading, waiting)
  local entry, card = waiting[#waiting], reading.card
  reading.card = entry.card
  entry.value = expression.constant(entry.body, entry.holder)
  reading.card = card
  entry.holder = nil
  table.remove(waiting)
end

--- Computes a parameter or a setting once. A long chain of them would fill Lua's stack, so at a depth the recursion is
--- dropped, and those that wait are taken up again from the last.
---@param entry spice.Parameter
---@return number
function Scope:resolve(entry)
  if entry.value then return entry.value end
  local reading, waiting = self.reading, self.top.waiting
  local card = reading.card
  entry.holder = self
  table.insert(waiting, entry)
  if #waiting > 1 then
    if #waiting - waiting.resumed > limits.nesting then error(TOO_DEEP) end
    compute_last(reading, waiting)
    return entry.value
  end
  while #waiting > 0 do
    waiting.resumed = #waiting
    local ok, failure = pcall(compute_last, reading, waiting)
    if not ok and failure ~= TOO_DEEP then
      while #waiting > 0 do
        table.remove(waiting).holder = nil
      end
      error(failure, 0)
    end
  end
  reading.card = card
  return entry.value
end

--- A parameter that is defined by itself, as in `X1 a b amp gain={2*gain}`, means the one further out.
---@param name string
---@return number?
function Scope:parameter(name)
  local entry, holder = self:find("parameters", name)
  if not entry then return nil end
  if not entry.holder then return holder:resolve(entry) end
  return holder.caller and holder.caller:parameter(name) or check.fail("parameter '%s' depends on itself", name)
end

--- The value of an option such as "temp".
---@param name string
---@return number|false
function Scope:setting(name)
  local entry = self.top.settings["." .. name] or self.top.settings[name]
  if not entry then return controls.SETTINGS[name] end
  if entry.holder then check.fail("the option %s depends on itself", name) end
  return self.top:resolve(entry)
end

--- The expression in a word that stands where SPICE takes a number.
---@param word string
---@return any
function Scope:value(word)
  local first, meant = grammar.before_tail(word)
  if first and not meant then
    deck.warn(self.reading, "%s is taken as %g, as in ngspice; an expression needs braces", check.describe(word), first)
    return first
  end
  if meant then
    deck.warn(self.reading, "%s is computed, though without braces ngspice stops at %g", check.describe(word), first)
  end
  return grammar.value(word)
end

---@param word string
---@return number
function Scope:number(word) return expression.constant(self:value(word), self) end

--- Whether a word is a number, an expression or a parameter's name.
---@param word string
---@return boolean
function Scope:is_number(word)
  return grammar.is_value(word) or (grammar.before_tail(word) or self:find("parameters", word)) ~= nil
end

--- The circuit's name for a node.
---@param name string
---@return string
function Scope:node(name)
  if name == "0" or name == "gnd" then return "0" end
  return self.top.globals[name] and name or self.pins[name] or self.prefix .. name
end

--- Notes that the current card needs a node or an element that another card must supply, and gives its name back.
---@param kind "node"|"source"|"inductor"
---@param name string in the circuit
---@return string
function Scope:needs(kind, name)
  table.insert(self.reading.needed, { kind = kind, name = name, card = self.reading.card })
  return name
end

--- A card's fields, which are parsed once however many instances share it.
---@param card spice.Card
---@return string[] words
---@return table<string, string> named
function scope.fields(card)
  if not card.words then
    card.words, card.named = grammar.fields(card.text)
  end
  return card.words, card.named
end

--- Takes in a block's definitions and elements, and those of the branch that each of its .if cards chooses.
---@param block spice.Block
function Scope:enter(block)
  for _, card in ipairs(block.controls) do
    self.reading.card = card
    controls.read(self, card)
  end
  for name, definition in pairs(block.subcircuits) do
    self.subcircuits[name] = self.subcircuits[name] or definition
  end
  table.move(block.elements, 1, #block.elements, #self.elements + 1, self.elements)
  for _, branches in ipairs(block.choices) do
    for _, branch in ipairs(branches) do
      local card = branch.card
      self.reading.card = card
      if card.head == ".else" or expression.constant(grammar.value(card.text:sub(#card.head + 1)), self) ~= 0 then
        self:enter(branch)
        break
      end
    end
  end
end

--- A scope that has no cards yet.
---@param fields table `reading`, and for an instance `prefix`, `pins`, `copies`, `caller` and `definer`
---@param given table<string, table> parameters that override the cards'
---@return spice.Scope
function scope.new(fields, given)
  local self = setmetatable(fields, meta)
  for _, kind in ipairs { "parameters", "functions", "models", "bins", "subcircuits", "elements", "declared" } do
    self[kind] = {}
  end
  self.given = given
  self.top = self.caller and self.caller.top or self
  if not self.caller then
    self.prefix = ""
    self.copies = 1
    for _, kind in ipairs { "pins", "globals", "settings", "waiting", "devices" } do
      self[kind] = {}
    end
  end
  for name, entry in pairs(given) do
    self.parameters[name] = entry
  end
  return self
end

--- The parameters that were given, but that no card declares.
---@return string[]
function Scope:undeclared()
  local names = {}
  for _, name in ipairs(check.sorted_keys(self.given)) do
    if not self.declared[name] then names[#names + 1] = name end
  end
  return names
end

return scope
