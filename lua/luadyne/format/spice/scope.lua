-- What names mean in the netlist, or in one instance of a subcircuit.
--
-- As in ngspice, parameters and functions are looked for in the instances that enclose this one, and models and
-- subcircuits in the definitions that do. Parameters are computed when first used, so their order is free.
local check = require "luadyne.base.check"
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

local LINK = { parameters = "caller", functions = "caller", models = "definer", subcircuits = "definer" }
local SETTINGS = { temp = 27, tnom = 27, scale = 1, defl = false, defw = false, defad = false, defas = false }
SETTINGS.gmin = false

local PASSED_OVER = {}
for name in
  ([[ac dc op tran noise disto pz sens tf sp pss four fourier print plot probe save meas measure width ic nodeset
  csparam backanno]]):gmatch "%S+"
do
  PASSED_OVER["." .. name] = true
end

--- The nearest definition of a name, and the scope that holds it.
---@param kind "parameters"|"functions"|"models"|"subcircuits"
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

--- Computes a parameter or a setting once, with errors placed on its own card.
---@param entry { body: any, card: spice.Card, value: number?, busy: boolean? }
---@return number
function Scope:resolve(entry)
  local reading = self.reading
  if entry.value then return entry.value end
  local card, depth = reading.card, reading.depth or 0
  reading.card, reading.depth, entry.busy = entry.card, depth + 1, true
  if depth == limits.nesting then check.fail("parameters depend on each other more than %d deep", limits.nesting) end
  entry.value = expression.constant(entry.body, self)
  reading.card, reading.depth, entry.busy = card, depth, false
  return entry.value
end

--- A parameter that is defined by itself, as in `X1 a b amp gain={2*gain}`, means the one further out.
---@param name string
---@return number?
function Scope:parameter(name)
  local entry, holder = self:find("parameters", name)
  if not entry then return nil end
  if not entry.busy then return holder:resolve(entry) end
  return holder.caller and holder.caller:parameter(name) or check.fail("parameter '%s' depends on itself", name)
end

--- The value of an option such as "temp".
---@param name string
---@return number|false
function Scope:setting(name)
  local entry = self.top.settings["." .. name] or self.top.settings[name]
  return entry and self.top:resolve(entry) or SETTINGS[name]
end

---@param word string
---@return number
function Scope:number(word) return expression.constant(grammar.value(word), self) end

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

local CONTROLS = {}

CONTROLS[".param"] = function(self, card)
  card.definitions = card.definitions or grammar.definitions(card.text)
  for _, definition in ipairs(card.definitions) do
    local name, formals, body = table.unpack(definition)
    if formals then
      self.functions[name] = { formals = formals, body = body }
    elseif not self.given[name] then
      self.parameters[name] = { body = body, card = card }
    end
    self.declared[name] = true
  end
end
CONTROLS[".func"], CONTROLS[".params"] = CONTROLS[".param"], CONTROLS[".param"]

CONTROLS[".model"] = function(self, card)
  local name = card.text:match "^%S+%s+([^%s(]+)" or check.fail(".model needs a name")
  self.models[name] = self.models[name] or { card = card, scope = self, name = name }
end

CONTROLS[".global"] = function(self, card)
  for name in card.text:sub(#card.head + 1):gmatch "[^%s,]+" do
    self.top.globals[name] = true
  end
end

CONTROLS[".temp"] = function(self, card)
  local words = scope.fields(card)
  if #words ~= 2 then check.fail(".temp takes one temperature") end
  self.top.settings[".temp"] = { body = grammar.value(words[2]), card = card }
end

CONTROLS[".options"] = function(self, card)
  local _, named = scope.fields(card)
  for name, word in pairs(named) do
    if name == "rshunt" or name == "cshunt" or name == "rseries" then check.fail("option %s is not supported", name) end
    if SETTINGS[name] ~= nil then self.top.settings[name] = { body = grammar.value(word), card = card } end
  end
end
CONTROLS[".option"], CONTROLS[".opt"] = CONTROLS[".options"], CONTROLS[".options"]

CONTROLS[".title"] = function(self, card) self.reading.title = card.source:match "^%S+%s*(.*)" end

--- Takes in a block's definitions and elements, and those of the branch that each of its .if cards chooses.
---@param block spice.Block
function Scope:enter(block)
  for _, card in ipairs(block.controls) do
    self.reading.card = card
    if CONTROLS[card.head] then
      CONTROLS[card.head](self, card)
    elseif not PASSED_OVER[card.head] then
      check.fail("the card %s is not supported", check.describe(card.name))
    end
  end
  for name, definition in pairs(block.subcircuits) do
    self.subcircuits[name] = self.subcircuits[name] or definition
  end
  table.move(block.elements, 1, #block.elements, #self.elements + 1, self.elements)
  for _, branches in ipairs(block.choices) do
    for _, branch in ipairs(branches) do
      local card = branch.card
      self.reading.card = card
      if card.head == ".else" or self:number(card.text:sub(#card.head + 1)) ~= 0 then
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
  self.parameters, self.functions, self.models, self.subcircuits, self.elements = {}, {}, {}, {}, {}
  self.given, self.declared, self.top = given, {}, self.caller and self.caller.top or self
  if not self.caller then
    self.prefix, self.pins, self.copies, self.globals, self.settings = "", {}, 1, {}, {}
  end
  for name, entry in pairs(given) do
    self.parameters[name] = entry
  end
  return self
end

--- Raises if a parameter was given that no card declares.
function Scope:check_given()
  for _, name in ipairs(check.sorted_keys(self.given)) do
    if not self.declared[name] then check.unknown("parameter", name, check.sorted_keys(self.declared)) end
  end
end

return scope
