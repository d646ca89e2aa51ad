-- One element's card as it is being read: its words are taken in order, and none may be left over.
local check = require "luadyne.base.check"
local deck = require "luadyne.format.spice.deck"
local notes = require "luadyne.format.spice.notes"
local scopes = require "luadyne.format.spice.scope"

local element = {}

---@class spice.Element
---@field name string in the circuit
---@field letter string
---@field circuit ld.Circuit
---@field scope spice.Scope
---@field words string[]
---@field named table<string, string>
---@field position integer of the next word
---@field taken table<string, boolean>
local Element = {}
local meta = { __index = Element }

---@param circuit ld.Circuit
---@param scope spice.Scope
---@param card spice.Card
---@return spice.Element
function element.new(circuit, scope, card)
  local words, named = scopes.fields(card)
  return setmetatable({
    name = scope.prefix .. card.name,
    letter = card.head:sub(1, 1),
    circuit = circuit,
    scope = scope,
    words = words,
    named = named,
    position = 2,
    taken = {},
  }, meta)
end

--- The next word, without taking it.
---@return string?
function Element:peek() return self.words[self.position] end

---@param what string
---@return string
function Element:word(what)
  self.position = self.position + 1
  return self.words[self.position - 1] or check.fail("%s lacks %s", self.name, what)
end

--- Takes the next word if it is this one.
---@param word string
---@return boolean
function Element:skip(word)
  if self:peek() ~= word then return false end
  self.position = self.position + 1
  return true
end

---@return string
function Element:node()
  local word = self:word "a node"
  local name = self.scope:node(self.letter == "q" and word:match "^%[(.+)%]$" or word) -- PSpice's [substrate]
  self.scope.reading.present.node[name:lower()] = true
  return name
end

--- The circuit's name for another element that the card refers to.
---@param kind "source"|"inductor"
---@return string
function Element:sibling(kind) return self.scope:needs(kind, self.scope.prefix .. self:word("the name of its " .. kind)) end

---@param what string
---@return number
function Element:number(what) return self.scope:number(self:word(what)) end

--- Whether a number, an expression or a parameter's name comes next.
---@return boolean
function Element:at_number() return self:peek() ~= nil and self.scope:is_number(self:peek()) end

--- All the numbers that come next.
---@return number[]
function Element:numbers()
  local numbers = {}
  while self:at_number() do
    numbers[#numbers + 1] = self:number "a number"
  end
  return numbers
end

--- The text after `name=`.
---@param name string
---@return string?
function Element:text(name)
  self.taken[name] = true
  return self.named[name]
end

--- The number after `name=`.
---@param name string
---@return number?
function Element:option(name) return self.named[name] and self.scope:number(self:text(name)) end

--- How many such elements are in parallel.
---@return number
function Element:copies() return self.scope.copies * check.positive(self:option "m" or 1, "m") end

--- The element's own temperature.
---@param ambient? number in place of the circuit's
---@return number
function Element:temperature(ambient)
  local offset = self:option "dtemp" or 0
  return self:option "temp" or (ambient or self.scope:setting "temp") + offset
end

--- The card's first two nodes, or the nodes inside LTspice's parasitic elements, which it adds: Rpar and Cpar across
--- the two, and Rser and Lser in series.
---@param copies? number how many are in parallel
---@return string[]
function Element:ends(copies)
  local p, n, circuit = self:node(), self:node(), self.circuit
  if not next(self.named) then return { p, n } end
  copies = copies or self.scope.copies
  local function add(kind, option, far, factor)
    local value = self:option(option) or 0
    if value ~= 0 then circuit[kind](circuit, ("%s.%s"):format(self.name, option), p, far, value * factor) end
    return value ~= 0
  end
  add("resistor", "rpar", n, 1 / copies)
  add("capacitor", "cpar", n, copies)
  local past_resistor, past_inductor = self.name .. ".rser", self.name .. ".lser"
  if add("resistor", "rser", past_resistor, 1 / copies) then p = past_resistor end
  if add("inductor", "lser", past_inductor, 1 / copies) then
    add("resistor", "rlshunt", past_inductor, 1 / copies)
    p = past_inductor
  end
  return { p, n }
end

--- The factor 1 + tc1 ΔT + tc2 ΔT², or that of a rise of tce percent for each degree.
---@param model table<string, number>
---@return number
function Element:drift(model)
  local rise = self:temperature(model.t_abs) - (model.tnom or self.scope:setting "tnom")
  local tc1 = self:option "tc1" or self:option "tc" or model.tc1 or 0
  local tc2 = self:option "tc2" or model.tc2 or 0
  local tce = self:option "tce" or model.tce
  return tce and 1.01 ^ (tce * rise) or 1 + (tc1 + tc2 * rise) * rise
end

--- Raises if a word of the card was not understood, and warns of a parameter that was not.
function Element:finish()
  if self.named.ic and not self.taken.ic and self.scope.reading.times.uic then
    deck.warn(self.scope.reading, "ic= is heeded only on a constant capacitor or inductor; use .ic")
  end
  for k = self.position, #self.words do
    local word = self.words[k]
    if not notes.on_element(word) then check.fail("%s: %s is not understood", self.name, check.describe(word)) end
  end
  for _, name in ipairs(next(self.named) and check.sorted_keys(self.named) or {}) do
    if not self.taken[name] and not notes.on_element(name) then
      deck.warn(self.scope.reading, "'%s=' is not understood, and so is left out", name)
    end
  end
end

return element
