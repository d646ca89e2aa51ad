-- Looking for words in the text of every entry.
local index = require "luadyne.tool.help.index"
local render = require "luadyne.tool.help.render"

--- What a mention counts for, by where it stands.
local WEIGHTS = { call = 8, summary = 6, prose = 3, option = 2, field = 1.5, example = 1 }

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

--- How well an entry answers: not at all unless it has every word, and best if it has them as one phrase.
---@param entry help.Entry
---@param phrase string normalised
---@return { entry: help.Entry, score: number, passage: string }?
local function hit_in(entry, phrase)
  local hit, best, found = { entry = entry, score = 0 }, 0, {}
  for _, passage in ipairs(passages_of(entry)) do
    local text, count = normalised(passage.text), 0
    for word in phrase:gmatch "%S+" do
      if text:find((" %s "):format(word), 1, true) then
        found[word] = true
        count = count + 1
      end
    end
    local score = passage.weight * count ^ 2 * (text:find(phrase, 1, true) and 4 or 1)
    hit.score = hit.score + score
    if score > best then
      best = score
      hit.passage = passage.shown or passage.text
    end
  end
  for word in phrase:gmatch "%S+" do
    if not found[word] then return nil end
  end
  return hit.passage and hit
end

--- The entries that have all the words, the best first.
---@param words string
---@return { entry: help.Entry, score: number, passage: string }[]
return function(words)
  local hits, phrase = {}, normalised(words)
  for _, entry in ipairs(index.entries) do
    hits[#hits + 1] = hit_in(entry, phrase)
  end
  table.sort(hits, function(a, b) return a.score > b.score or (a.score == b.score and a.entry.name < b.entry.name) end)
  return hits
end
