-- The cards that begin with a dot.
local check = require "luadyne.base.check"
local deck = require "luadyne.format.spice.deck"
local grammar = require "luadyne.format.spice.grammar"
local text = require "luadyne.format.text"

local controls = {}

--- The options that matter to the circuit, with their defaults; false leaves the default to the device.
local SETTINGS =
  { temp = 27, tnom = 27, scale = 1, gmin = false, defl = false, defw = false, defad = false, defas = false }
controls.SETTINGS = SETTINGS

-- Options that would change the devices.
local UNMODELLED = text.word_set "badmos3 defm defnrd defnrs scalm wnflag"

local PASSED_OVER = text.word_set [[.ac .dc .op .noise .disto .pz .sens .tf .sp .pss .four .fourier .fft .print .plot
  .probe .save .meas .measure .width .csparam .backanno .lin .net .watch .protect .unprotect .prot .unprot]]

---@type table<string, fun(scope: spice.Scope, card: spice.Card)>
local CONTROLS = {}

CONTROLS[".param"] = function(scope, card)
  card.definitions = card.definitions or grammar.definitions(card.text)
  for _, definition in ipairs(card.definitions) do
    local name, formals, body = table.unpack(definition)
    if formals then
      scope.functions[name] = { formals = formals, body = body }
    elseif not scope.given[name] then
      scope.parameters[name] = { body = body, card = card }
    end
    scope.declared[name] = true
  end
end

local function keep_for_analyses(scope, card) table.insert(scope.reading.analyses, { card = card, scope = scope }) end
for _, head in ipairs { ".tran", ".hb", ".ic", ".nodeset" } do
  CONTROLS[head] = keep_for_analyses
end

CONTROLS[".model"] = function(scope, card)
  local name = card.text:match "^%S+%s+([^%s(]+)" or check.fail(".model needs a name")
  if scope.models[name] then return end
  scope.models[name] = { card = card, scope = scope, name = name }
  local binned = name:match "^(.+)%.%d+$"
  if binned then
    scope.bins[binned] = scope.bins[binned] or {}
    table.insert(scope.bins[binned], name)
  end
end

CONTROLS[".global"] = function(scope, card)
  for name in card.text:sub(#card.head + 1):gmatch "[^%s,]+" do
    scope.top.globals[name] = true
  end
end

CONTROLS[".temp"] = function(scope, card)
  local words = grammar.fields(card.text)
  if #words ~= 2 then check.fail(".temp takes one temperature") end
  scope.top.settings[".temp"] = { body = grammar.value(words[2]), card = card }
end

CONTROLS[".options"] = function(scope, card)
  local _, named = grammar.fields(card.text)
  for name, word in pairs(named) do
    if name == "rshunt" or name == "cshunt" or name == "rseries" then check.fail("option %s is not supported", name) end
    if SETTINGS[name] ~= nil then scope.top.settings[name] = { body = grammar.value(word), card = card } end
  end
  for name in card.text:gmatch "[%w_]+" do
    if UNMODELLED[name] then deck.warn(scope.reading, "the option %s is not modelled, and so is left out", name) end
  end
  keep_for_analyses(scope, card)
end

CONTROLS[".title"] = function(scope, card) scope.reading.title = card.source:match "^%S+%s*(.*)" end

for spelling, usual in pairs {
  func = "param",
  params = "param",
  global_param = "param",
  option = "options",
  opt = "options",
} do
  CONTROLS["." .. spelling] = CONTROLS["." .. usual]
end

--- Takes what a card defines into a scope.
---@param scope spice.Scope
---@param card spice.Card
function controls.read(scope, card)
  if CONTROLS[card.head] then return CONTROLS[card.head](scope, card) end
  if not PASSED_OVER[card.head] then check.fail("the card %s is not supported", check.describe(card.name)) end
end

return controls
