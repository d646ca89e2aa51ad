-- From text to cards: comments, continuation lines and included files.
local blocks = require "luadyne.format.spice.blocks"
local check = require "luadyne.base.check"
local limits = require "luadyne.base.limits"
local text = require "luadyne.format.text"

local deck = {}

---@class spice.Card
---@field file string
---@field line integer
---@field source string as it was written
---@field text string in lower case
---@field name string its first word, as it was written
---@field head string the same in lower case

---@class spice.Reading what the steps of reading one netlist share
---@field card? spice.Card the card that an error is about
---@field warnings string[]
---@field said table<string, boolean> the same, as a set
---@field veriloga string[] the files and folders of Verilog-A sources
---@field libraries table their modules, by the macros that they are read with
---@field title? string
---@field first? spice.Card the title's place
---@field needed { kind: string, name: string, card: spice.Card }[] the nodes and elements that cards refer to
---@field analyses { card: spice.Card, scope: spice.Scope }[] the cards that analyses.lua reads
---@field times? spice.Times
---@field present? table<string, table<string, boolean>> those that exist, by kind

---@param reading spice.Reading
---@return string?
function deck.place(reading) return reading.card and ("%s:%d"):format(reading.card.file, reading.card.line) end

---@param reading spice.Reading
---@param format string
---@param ... any
function deck.warn(reading, format, ...)
  local message = ("%s: " .. format):format(deck.place(reading), ...)
  if not reading.said[message] then check.warn(reading.warnings, "%s", message) end
  reading.said[message] = true
end

--- Keeps a warning that has already been shown.
---@param reading spice.Reading
---@param message string
function deck.note(reading, message)
  if not reading.said[message] then table.insert(reading.warnings, message) end
  reading.said[message] = true
end

--- Calls `f`. If it fails through check.fail, that is a warning about the current card.
---@param reading spice.Reading
---@param consequence string
---@param f function
---@param ... any
---@return any
function deck.attempt(reading, consequence, f, ...)
  local card = reading.card
  local ok, result = pcall(f, ...)
  reading.card = card
  if ok then return result end
  local _, caller = pcall(check.fail, "")
  if type(result) ~= "string" or result:sub(1, #caller) ~= caller or result:find "interrupted" then error(result, 0) end
  deck.warn(reading, "%s: %s", consequence, result:sub(#caller + 1))
end

---@param line string
---@return string
local function without_comment(line)
  line = text.trim(line)
  if line:find "^[*#$\26]" then return "" end
  if line:find "[;$/]" then
    local is_path = line:find "^%.[iI][nN][cC]" or line:find "^%.[lL][iI][bB]"
    line = line:gsub(";.*", ""):gsub(is_path and "%s//.*" or "//.*", "")
    for at in line:gmatch "()[%s,]%$" do -- PSpice's unnamed nodes are $N_0001 and so on
      if not line:find("^.%$[nN]_%d", at) then return text.trim(line:sub(1, at - 1)) end
    end
    line = text.trim(line)
  end
  return line
end

--- The cards of one file.
---@param reading spice.Reading
---@param source string
---@param file string
---@param first integer the first line that is not a title
---@return spice.Card[]
local function split(reading, source, file, first)
  local cards, number, continued = {}, 0, false
  for whole in source:gmatch "([^\n]*)\n?" do
    number = number + 1
    local line = number >= first and without_comment(whole) or ""
    if line ~= "" then
      continued = continued or line:byte() == 43 -- a plus sign
      if not continued or #cards == 0 then cards[#cards + 1] = { file = file, line = number } end
      reading.card = cards[#cards]
      if #cards > limits.cards then check.fail("a netlist is limited to %d cards", limits.cards) end
      if continued and not reading.card[1] then check.fail("a continuation line has no card before it") end
      continued = line:sub(-2) == "\\\\"
      table.insert(reading.card, line:sub(line:byte() == 43 and 2 or 1, continued and -3 or -1))
    end
  end
  for k, card in ipairs(cards) do
    local joined = card[2] and table.concat(card, " ") or card[1]
    local name = joined:match "^%.%a+" or joined:match "^[^%s(,]*"
    cards[k] = { file = card.file, line = card.line, source = joined, text = joined:lower(), name = name }
    cards[k].head = name:lower()
  end
  return cards
end

--- The file and section that an .include or .lib card names; a .lib that opens a section has the one word only.
---@param card spice.Card
---@return string path
---@return string? section
local function target(card)
  local rest = card.source:sub(#card.name + 1)
  local _, path, section = rest:match "^%s*([\"'])(.-)%1%s*(%S*)"
  if not path then
    path, section = rest:match "^%s*(%S+)%s*(%S*)"
  end
  if not path then check.fail("%s needs a name", card.head) end
  return path, card.head == ".lib" and section ~= "" and section:lower() or nil
end

--- Sorts a file's cards by library section. Those outside any are under "".
---@param reading spice.Reading
---@param cards spice.Card[]
---@return table<string, spice.Card[]>
local function sections_of(reading, cards)
  local last_end, sections = 0, { [""] = {} }
  for k, card in ipairs(cards) do
    if card.head == ".endl" then last_end = k end
  end
  local current = sections[""]
  for k, card in ipairs(cards) do
    reading.card = card
    if card.head == ".lib" and k < last_end and not select(2, target(card)) then
      current = {}
      sections[target(card):lower()] = current
    elseif card.head == ".endl" then
      current = sections[""]
    else
      current[#current + 1] = card
    end
  end
  return sections
end

--- Where an included file is: beside the file that names it, or else under the working folder.
---@param path string
---@param from string
---@return string
function deck.locate(path, from)
  if path:find "^~/" and os.getenv "HOME" then return os.getenv "HOME" .. path:sub(2) end
  local beside = path:find "^/" and path or (from:match "^.*/" or "") .. path
  for _, candidate in ipairs { beside, path, (beside:gsub("\\", "/")) } do
    local file <close> = io.open(candidate)
    if file then return candidate end
  end
  return beside
end

local POINTERS = { [".hdl"] = true, [".osdi"] = true, pre_osdi = true, osdi = true }

--- Notes the Verilog-A source that a card points to, if it is there. That of a compiled x.osdi is x.va, beside it or
--- beside the netlist.
---@param reading spice.Reading
---@param card spice.Card
local function note_source(reading, card)
  local path = target(card):gsub("%.osdi$", ".va")
  for _, candidate in ipairs { path, path:match "[^/]*$" } do
    local found = deck.locate(candidate, card.file)
    local file <close> = io.open(found)
    if file then return table.insert(reading.veriloga, found) end
  end
end

--- Appends cards to `all`, with the files that they include and without what is meant for the simulator's prompt.
---@param reading spice.Reading
---@param cards spice.Card[]
---@param all { visited: integer, files: table, [integer]: spice.Card }
---@param depth integer
local function include(reading, cards, all, depth)
  local control
  for k, card in ipairs(cards) do
    reading.card = card
    all.visited = all.visited + 1
    if all.visited > limits.cards then check.fail("a netlist is limited to %d cards", limits.cards) end
    if POINTERS[card.head] then
      note_source(reading, card)
    elseif control or card.head == ".control" then
      control = not card.head:find "^%.endc" and (control or card)
      if card.head:find "^alter" then deck.warn(reading, "%s is passed over, with all of .control", card.head) end
    elseif card.head == ".lib" or card.head:find "^%.inc" then
      if depth == limits.inclusion then check.fail("files include each other more than %d deep", limits.inclusion) end
      if not card.path then
        card.path, card.section = target(card)
        card.path = deck.locate(card.path, card.file)
      end
      local sections = all.files[card.path] or sections_of(reading, split(reading, text.read(card.path), card.path, 1))
      all.files[card.path] = sections
      reading.card = card
      local wanted = sections[card.section or ""]
      if not wanted then check.unknown("library section", card.section, check.sorted_keys(sections)) end
      include(reading, wanted, all, depth + 1)
    elseif card.head ~= ".end" then
      all[#all + 1] = card
    elseif depth == 0 then
      reading.card = cards[k + 1]
      if reading.card and reading.card.head ~= ".control" then
        deck.warn(reading, "what follows .end is passed over")
      end
      return
    end
  end
  reading.card = control or nil
  if control then check.fail(".control has no .endc") end
end

--- Whether a title is more likely the first card of a netlist that has none.
---@param title string in lower case
---@return boolean
local function looks_like_card(title)
  local is_control = title:find "^%.[impgs]%a+%s"
  local has_value = title:find "^[rclvi]%w*%s+%S+%s+%S+%s+[-+]?[%d.]+%a*$"
  local is_grounded = title:find "^%a+%d+%s+0%s+%S+%s+%S" or title:find "^%a+%d+%s+%S+%s+0%s+%S"
  local has_waveform = title:find "^[vi]%w*%s+%S+%s+%S+%s+%a+%s*%([-+%d.]"
  return (is_control or has_value or is_grounded or has_waveform) ~= nil
end

--- Reads a netlist, or a file of model cards, which has no title.
---@param reading spice.Reading
---@param source string a path, or the text itself
---@param titled boolean
---@return spice.Block
function deck.read(reading, source, titled)
  local file = "netlist"
  if source:find "\n" or source:lower():find "^%s*%.model%s" then
    source = source:gsub("^\u{FEFF}", ""):gsub("\r\n?", "\n")
  else
    file = source
    source = text.read(file)
  end
  if titled then
    reading.title = text.trim(source:match "^[^\n]*")
    reading.first = { file = file, line = 1 }
    reading.card = reading.first
    if looks_like_card(reading.title:lower()) then
      deck.warn(reading, "the first line is the title, though it looks like a card")
    end
  end
  local all = { visited = 0, files = {} }
  include(reading, sections_of(reading, split(reading, source, file, titled and 2 or 1))[""], all, 0)
  return blocks.of(reading, all)
end

return deck
