-- .model cards: finding one, and reading its parameters as vendors write them.
local check = require "luadyne.base.check"
local deck = require "luadyne.format.spice.deck"
local grammar = require "luadyne.format.spice.grammar"
local limits = require "luadyne.base.limits"
local notes = require "luadyne.format.spice.notes"

local models = {}

---@class spice.Model
---@field name string
---@field card spice.Card
---@field scope spice.Scope
---@field kind? string such as "npn"; this and the rest are there once the card has been read
---@field settings? spice.Setting[] in the card's order, after those of the model that it is a kind of
---@field stray? string[] the words that set nothing
---@field values? table<string, number>
---@field bin_of? string the name by which it has been chosen for a size

---@class spice.Setting
---@field name string
---@field text string

local RESPELLED = { t_measured = "tnom" }
local EDGE = 1e-9 -- the share by which rounding may move a size off a bin's edge

--- Calls `f` with errors and warnings placed on a model's card.
---@param model spice.Model
---@param f fun(): any
---@return any
function models.on_card(model, f)
  local reading = model.scope.reading
  local user = reading.card
  reading.card = model.card
  local result = f()
  reading.card = user
  return result
end

--- A card's text without PSpice's tolerances, such as `dev/gauss 5%`.
---@param text string
---@return string
local function without_tolerances(text)
  for _, word in ipairs { "dev", "lot" } do
    text = text:gsub("%f[%w_]" .. word .. "%f[^%w_][/%w]*[%s=]+[%d.][%w.+-]*%%?", " ")
  end
  return text
end

--- Adds what a card sets. The equals signs are optional.
---@param model spice.Model
---@param items (string|spice.Setting)[]
local function add_settings(model, items)
  local k, in_note = 1, false
  while items[k] do
    local item, following = items[k], items[k + 1]
    if type(item) == "string" and item:find "^%a" and type(following) == "string" then
      if model.scope:is_number(following) then
        item = { name = item, text = following }
        k = k + 1
      end
    end
    if type(item) == "table" then
      table.insert(model.settings, { name = RESPELLED[item.name] or item.name, text = item.text })
      in_note = item.name == "mfg" or item.name == "type" -- a maker's name may have several words
    elseif model.kind == "vdmos" and (item == "nchan" or item == "pchan") then
      model.kind = item == "pchan" and "vdmosp" or "vdmosn"
    elseif not in_note then
      table.insert(model.stray, item)
    end
    k = k + 1
  end
end

--- Reads a model's card, the first time that it is used.
---@param model spice.Model
---@param depth integer of PSpice's AKO, "a kind of"
local function read_card(model, depth)
  local text = without_tolerances(model.card.text:match "^%S+%s+[^%s(]+(.*)"):gsub("[][]", " ")
  local parent_name, rest = text:match "^%s*ako%s*:%s*([^%s(]+)(.*)"
  local items = grammar.items(rest or text)
  model.settings = {}
  model.stray = {}
  if parent_name then
    if depth == limits.nesting then check.fail("model '%s' is a kind of itself", model.name) end
    local parent = models.find(model.scope, parent_name, depth + 1)
    table.move(parent.settings, 1, #parent.settings, 1, model.settings)
    model.kind = parent.kind
    if type(items[1]) == "string" and not model.scope:is_number(tostring(items[2])) then table.remove(items, 1) end
  else
    if type(items[1]) ~= "string" then check.fail("model '%s' lacks its kind", model.name) end
    model.kind = table.remove(items, 1)
  end
  add_settings(model, items)
end

--- The model of a name.
---@param scope spice.Scope
---@param name string
---@param depth? integer
---@return spice.Model
function models.find(scope, name, depth)
  local model = scope:find("models", name) or check.unknown("model", name, scope:names "models")
  if not model.kind then models.on_card(model, function() read_card(model, depth or 0) end) end
  return model
end

--- The text that a model gives a parameter.
---@param model spice.Model
---@param name string
---@return string?
function models.text(model, name)
  for k = #model.settings, 1, -1 do
    if model.settings[k].name == name then return model.settings[k].text end
  end
end

---@param model spice.Model
---@param name string
---@return number?
function models.number(model, name)
  local text = models.text(model, name)
  return text and models.on_card(model, function() return model.scope:number(text) end)
end

--- A model's parameters by their main names; of two for one name, the later counts. Ratings and notes are passed over,
--- and so with a warning is whatever else `main_name` does not know.
---@param model spice.Model
---@param main_name fun(name: string): string?
---@return table<string, number>
function models.values(model, main_name)
  return models.on_card(model, function()
    local values, unknown = {}, {}
    for _, setting in ipairs(model.settings) do
      local name = main_name(setting.name)
      if name then
        values[name] = model.scope:number(setting.text)
      elseif not notes.on_model(setting.name) then
        table.insert(unknown, setting.name)
      end
    end
    for _, word in ipairs(model.stray) do
      if main_name(word) or not notes.on_model(word) then table.insert(unknown, word) end
    end
    if #unknown > 0 then
      local listed = table.concat(unknown, ", ")
      deck.warn(model.scope.reading, "model '%s': not understood, and so left out: %s", model.name, listed)
    end
    return values
  end)
end

--- The parameters of a model that has just these names.
---@param model spice.Model
---@param known string with spaces between
---@return table<string, number>
function models.plain_values(model, known)
  local function main_name(name) return (" " .. known .. " "):find(" " .. name .. " ", 1, true) and name or nil end
  model.values = model.values or models.values(model, main_name)
  return model.values
end

--- Raises unless a model is of one of these kinds.
---@param model spice.Model
---@param kinds table<string, any>
function models.check_kind(model, kinds)
  if kinds[model.kind] then return end
  check.fail("model '%s' is of the kind '%s', which does not suit this element", model.name, model.kind)
end

--- Whether a word names a model, or a set of bins `name.1`, `name.2`, ...
---@param scope spice.Scope
---@param name string
---@return boolean
function models.exists(scope, name) return (scope:find("models", name) or scope:find("bins", name)) ~= nil end

--- The model of a name, or else its bin for a size. On an edge that is the upper bin, if there is one.
---@param scope spice.Scope
---@param name string
---@param size fun(dimension: "l"|"w"): number?
---@return spice.Model
function models.for_size(scope, name, size)
  local bins, holder = scope:find("bins", name)
  if not bins or scope:find("models", name) then return models.find(scope, name) end
  local l, w = size "l", size "w"
  if not (l and w) then check.fail("model '%s' has bins, so it needs l and w", name) end
  local best, fewest = nil, math.huge
  for _, bin_name in ipairs(bins) do
    local bin, upper_edges = models.find(holder, bin_name), 0
    for dimension, value in pairs { l = l, w = w } do
      local low, high = models.number(bin, dimension .. "min") or 0, models.number(bin, dimension .. "max") or math.huge
      if value < low * (1 - EDGE) or value > high * (1 + EDGE) then upper_edges = math.huge end
      if value > high * (1 - EDGE) then upper_edges = upper_edges + 1 end
    end
    if upper_edges < fewest then
      best = bin
      fewest = upper_edges
    end
  end
  if not best then check.fail("no bin of model '%s' holds l = %g and w = %g", name, l, w) end
  best.bin_of = name
  return best
end

return models
