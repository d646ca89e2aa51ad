-- What a netlist's cards say about its analyses: their default options, and where they start.
--
-- These cards do not change the circuit, so one that cannot be read draws a warning and is passed over.
local check = require "luadyne.base.check"
local circuits = require "luadyne.circuit"
local deck = require "luadyne.format.spice.deck"
local grammar = require "luadyne.format.spice.grammar"
local limits = require "luadyne.base.limits"
local scopes = require "luadyne.format.spice.scope"

local analyses = {}

local XYCE_HARMONICS = 10 -- of each tone, where numfreq is left out

---@class spice.Times what the .tran card gives, if there is one
---@field step? number
---@field stop? number
---@field uic? boolean
---@field capacitors table<string, number> the elements' ic= values
---@field inductors table<string, number>

--- Calls `use` on each card whose name begins with `head`.
---@param reading spice.Reading
---@param head string
---@param use fun(card: spice.Card, scope: spice.Scope)
local function each_card(reading, head, use)
  for _, entry in ipairs(reading.analyses) do
    if entry.card.head:sub(1, #head) == head then
      reading.card = entry.card
      deck.attempt(reading, head .. " is passed over", use, entry.card, entry.scope)
    end
  end
end

--- The first .tran card. LTspice's may have the stop time alone.
---@param reading spice.Reading
---@return spice.Times
function analyses.times(reading)
  local times = { capacitors = {}, inductors = {} }
  each_card(reading, ".tran", function(card, scope)
    if times.stop then return end
    local words = scopes.fields(card)
    local has_step = words[3] and scope:is_number(words[3])
    local step = has_step and scope:number(words[2]) or 0
    times.stop = check.positive(scope:number(words[has_step and 3 or 2] or ""), "the stop time")
    times.step = step > 0 and step or nil
    for _, word in ipairs(words) do
      times.uic = times.uic or word == "uic" or word == "noop"
      if word == "startup" then deck.warn(reading, "startup is passed over: the sources are on from the start") end
    end
  end)
  return times
end

--- Xyce's `.options hbint`, where numfreq is a list.
---@param reading spice.Reading
---@return { harmonics: integer[], order: integer?, shape: string?, oscillating: string? }
local function balance_options(reading)
  local options = { harmonics = {} }
  local function count(word, what) return check.integer(tonumber(word) or word, 1, limits.harmonics, what) end
  each_card(reading, ".opt", function(card)
    local words, named = scopes.fields(card)
    if words[2] ~= "hbint" then return end
    for word in (card.text:match "numfreq%s*=([%d%s,]+)" or ""):gmatch "%d+" do
      table.insert(options.harmonics, count(word, "numfreq"))
    end
    for tone = 1, limits.tones do
      local word = named["numfreq" .. tone]
      if word then options.harmonics[tone] = count(word, "numfreq") end
    end
    if named.intmodmax then options.order = count(named.intmodmax, "intmodmax") end
    options.shape = named.selectharms
    if named.hbosc == "1" then options.oscillating = card.text:match 'refnode%s*=%s*"?v%(([^)]+)%)' or "" end
  end)
  return options
end

--- The frequency set of a .hb card. Xyce's "box" keeps every product, and its "diamond" bounds the harmonics too.
---@param tones number[]
---@param options { harmonics: integer[], order: integer?, shape: string? }
---@return { tones: number[], harmonics: integer[], order: integer }
local function frequency_set(tones, options)
  local harmonics, highest, total = {}, 0, 0
  for k = 1, #tones do
    harmonics[k] = options.shape == "diamond" and options.order or options.harmonics[k] or XYCE_HARMONICS
    highest = math.max(highest, harmonics[k])
    total = total + harmonics[k]
  end
  return { tones = tones, harmonics = harmonics, order = options.shape == "box" and total or options.order or highest }
end

---@param reading spice.Reading
---@param defaults table<string, table>
local function read_balance(reading, defaults)
  each_card(reading, ".hb", function(card, scope)
    local words, tones = scopes.fields(card), {}
    for k = 2, math.max(#words, 2) do
      tones[k - 1] = check.positive(scope:number(words[k] or ""), "a tone")
    end
    local options = balance_options(reading)
    if options.oscillating then
      defaults.oscillate = { hz = tones[1], node = options.oscillating ~= "" and options.oscillating or nil }
    else
      defaults.balance = frequency_set(tones, options)
    end
  end)
end

--- The voltages of .ic or .nodeset cards.
---@param reading spice.Reading
---@param head string
---@return table<string, number>
local function voltages(reading, head)
  local found = {}
  each_card(reading, head, function(card, scope)
    local words = grammar.fields(card.text)
    for k = 2, #words, 3 do
      if words[k] ~= "v" or not words[k + 2] then check.fail("it takes only the form v(node)=value") end
      local node = scope:node(words[k + 1])
      if not reading.present.node[node:lower()] then
        deck.warn(reading, "%s: there is no node '%s'", head, node)
      elseif node ~= "0" then
        found[node] = scope:number(words[k + 2])
      end
    end
  end)
  return found
end

--- Gives a circuit that has all its elements what the cards say.
---@param circuit ld.Circuit
---@param reading spice.Reading
function analyses.apply(circuit, reading)
  local defaults, times = circuits.defaults(circuit), reading.times
  if times.stop then defaults.transient = { stop = times.stop, uic = times.uic } end
  if times.uic then
    defaults.transient.capacitors = times.capacitors
    defaults.transient.inductors = times.inductors
  end
  read_balance(reading, defaults)
  local guesses, initial = voltages(reading, ".nodeset"), voltages(reading, ".ic")
  if next(guesses) then circuit:nodeset(guesses) end
  if next(initial) then circuit:initial(initial) end
end

return analyses
