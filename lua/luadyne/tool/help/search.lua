-- Looking for words in the text of every entry.
local index = require "luadyne.tool.help.index"
local render = require "luadyne.tool.help.render"

--- What a mention counts for, by where it stands.
local WEIGHTS = { call = 8, summary = 6, prose = 3, option = 2, field = 1.5, example = 1 }

--- Other names that engineers have for what a call does.
local ALSO_KNOWN_AS = {
  ["circuit:ac"] = "AC analysis, frequency response, transfer function, bandwidth",
  ["circuit:balance"] = "harmonic balance, HB, PSS, periodic steady state, large signal, two tone, spectrum, FFT",
  ["circuit:dc"] = "operating point, bias point, quiescent current, OP",
  ["circuit:noise"] = "NF, noise factor",
  ["circuit:sparameters"] = "S-parameters, S11, S21, return loss, insertion loss, VSWR, input impedance, match",
  ["circuit:trace"] = "DC sweep, transfer curve, I-V curve",
  ["circuit:transient"] = "step response, time domain, tran",
  ["circuit:vsource"] = "voltage source, sine, square wave, clock, PWL source",
  ["ld.device.npn"] = "BJT, HBT, bipolar transistor",
  ["ld.rf.compression"] = "gain compression, AM-AM",
  ["ld.rf.intercept"] = "IP3, TOI, IMD, IMD3, intermodulation, two tone, linearity",
  ["ld.sweep"] = "parameter sweep, power sweep, corners, Monte Carlo",
  ["steady_state:dbm"] = "output power, Pout, harmonic level, spur",
  ["steady_state:noise"] = "NF, SSB, DSB, conversion loss",
  ["steady_state:power"] = "dissipation, DC power, consumption",
}

local search = { ALSO_KNOWN_AS = ALSO_KNOWN_AS }

---@class help.Passage
---@field text string
---@field weight number
---@field shown? string in its place, in a list of hits

--- An entry's call, sentences, rows of tables, options, fields and example.
---@param entry help.Entry
---@return help.Passage[]
local function passages_of(entry)
  local summary, prose = render.summary(entry), entry.body:gsub("```.*", "")
  local passages = {
    { text = entry.name, shown = summary, weight = WEIGHTS.call },
    { text = ALSO_KNOWN_AS[entry.name] or "", shown = summary, weight = WEIGHTS.call },
    { text = summary, weight = WEIGHTS.summary },
    { text = entry.body:match "```.*" or "", shown = "(in its example) " .. summary, weight = WEIGHTS.example },
  }
  local ended = prose:gsub("\n([\n|-])", "\0%1"):gsub("([^.]%.)%s", "%1\0")
  for text in ended:gmatch "[^\0]+" do
    text = text:gsub("^%s*| *", ""):gsub(" *|%s*$", ""):gsub(" | ", ": ")
    table.insert(passages, { text = text, weight = WEIGHTS.prose })
  end
  for _, section in ipairs(render.sections(entry)) do
    for _, item in ipairs(section) do
      local weight = section.result and WEIGHTS.field or WEIGHTS.option
      table.insert(passages, { text = ("%s: %s"):format(item.name, item.text), weight = weight })
    end
  end
  return passages
end

--- The words of a text in lower case and without a plural's s, each between spaces.
---@param text string
---@return string
local function normalised(text)
  return ((" %s "):format(text):lower():gsub("'s%f[%W]", ""):gsub("[%s%p]+", " "):gsub("(%w%w%w)s%f[ ]", "%1"))
end

---@class help.Hit
---@field entry help.Entry
---@field score number
---@field passage string that answers best
---@field is_whole? boolean one passage has every word, with the call's name

--- How well an entry answers: best if it has the words as one phrase.
---@param entry help.Entry
---@param phrase string normalised
---@return help.Hit?
local function hit_in(entry, phrase)
  local hit, best, name = { entry = entry, score = 0 }, 0, normalised(entry.name)
  for _, passage in ipairs(passages_of(entry)) do
    local text, count, is_whole = normalised(passage.text), 0, true
    for word in phrase:gmatch "%S+" do
      local spaced = (" %s "):format(word)
      if text:find(spaced, 1, true) then
        count = count + 1
      elseif not name:find(spaced, 1, true) then
        is_whole = false
      end
    end
    local score = passage.weight * count ^ 2 * (text:find(phrase, 1, true) and 4 or 1)
    hit.score = hit.score + score
    hit.is_whole = hit.is_whole or is_whole
    if score > best then
      best = score
      hit.passage = passage.shown or passage.text
    end
  end
  return hit.passage and hit
end

--- The entries that have all the words together, the best first; if none has, those that have some.
---@param words string
---@return help.Hit[]
function search.hits(words)
  local whole, partial, phrase = {}, {}, normalised(words)
  for _, entry in ipairs(index.entries) do
    local hit = hit_in(entry, phrase)
    if hit then table.insert(hit.is_whole and whole or partial, hit) end
  end
  local hits = whole[1] and whole or partial
  table.sort(hits, function(a, b) return a.score > b.score or (a.score == b.score and a.entry.name < b.entry.name) end)
  return hits
end

return search
