-- One element's card as it is being read: its words are taken in order, and none may be left over.
local check = require "luadyne.base.check"
local deck = require "luadyne.format.spice.deck"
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

-- These matter only to where an analysis starts, or to the noise of what has none here.
local NO_EFFECT = { ic = true, off = true, noisy = true, noise = true, noiseless = true }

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
  local name = self.scope:node(self:word "a node")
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
---@return number
function Element:temperature()
  local offset = self:option "dtemp" or 0
  return self:option "temp" or self.scope:setting "temp" + offset
end

--- The factor 1 + tc1 ΔT + tc2 ΔT², or that of a rise of tce percent for each degree.
---@param model table<string, number>
---@return number
function Element:drift(model)
  local rise = self:temperature() - (model.tnom or self.scope:setting "tnom")
  local tc1 = self:option "tc1" or self:option "tc" or model.tc1 or 0
  local tc2 = self:option "tc2" or model.tc2 or 0
  local tce = self:option "tce" or model.tce
  return tce and 1.01 ^ (tce * rise) or 1 + (tc1 + tc2 * rise) * rise
end

--- Raises if any part of the card was not understood.
function Element:finish()
  if self.named.ic and not self.taken.ic and self.scope.reading.times.uic then
    deck.warn(self.scope.reading, "ic= is heeded only on a constant capacitor or inductor; use .ic")
  end
  for k = self.position, #self.words do
    local word = self.words[k]
    if not NO_EFFECT[word] then check.fail("%s: %s is not understood", self.name, check.describe(word)) end
  end
  for name in pairs(self.named) do
    if not self.taken[name] and not NO_EFFECT[name] then check.fail("%s: '%s=' is not supported", self.name, name) end
  end
end

return element
