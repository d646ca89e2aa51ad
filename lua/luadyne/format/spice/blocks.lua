-- The nesting of .subckt and .if.
local check = require "luadyne.base.check"
local limits = require "luadyne.base.limits"

local blocks = {}

---@class spice.Block the cards of a netlist, a subcircuit or one branch of an .if
---@field card? spice.Card the card that opens it
---@field elements spice.Card[]
---@field controls spice.Card[] the cards that begin with a dot
---@field choices spice.Block[][] the branches of each .if
---@field subcircuits table<string, spice.Block>
---@field parent? spice.Block

---@param parent? spice.Block
---@param card? spice.Card
---@return spice.Block
local function new_block(parent, card)
  local depth = parent and parent.depth + 1 or 0
  if depth > limits.nesting then check.fail("%s is nested more than %d deep", card.head, limits.nesting) end
  return { card = card, parent = parent, depth = depth, elements = {}, controls = {}, choices = {}, subcircuits = {} }
end

local CLOSES = { [".ends"] = ".subckt", [".endif"] = ".if", [".else"] = ".if", [".elseif"] = ".if" }

--- Files a card, and gives the block that is open after it.
---@param block spice.Block
---@param card spice.Card
---@return spice.Block
local function nest(block, card)
  local head = card.head
  if CLOSES[head] then
    local open = block.card and (CLOSES[block.card.head] or block.card.head)
    if open ~= CLOSES[head] then check.fail("%s has no %s before it", head, CLOSES[head]) end
    block = block.parent
    if head:find "^%.end" then return block end
  elseif head ~= ".subckt" and head ~= ".if" then
    table.insert(head:byte() == 46 and block.controls or block.elements, card) -- a dot
    return block
  end
  local inner = new_block(block, card)
  if head == ".subckt" then
    local name = card.text:match "^%S+%s+([^%s(]+)" or check.fail(".subckt needs a name")
    block.subcircuits[name] = block.subcircuits[name] or inner
  else
    if head == ".if" then table.insert(block.choices, {}) end
    table.insert(block.choices[#block.choices], inner)
  end
  return inner
end

---@param reading spice.Reading
---@param cards spice.Card[]
---@return spice.Block
function blocks.of(reading, cards)
  local block = new_block()
  for _, card in ipairs(cards) do
    reading.card = card
    block = nest(block, card)
  end
  reading.card = block.card
  if block.card then check.fail("%s is never closed", block.card.head) end
  return block
end

return blocks
