-- What comes before a Touchstone file's data: the option line and, from version 2, the keywords.
local limits = require "luadyne.base.limits"
local number = require "luadyne.format.number"
local option_line = require "luadyne.format.option_line"
local text = require "luadyne.format.text"

local header = {}

---@class ld.TouchstoneHeader: ld.OptionLine
---@field version 1|2
---@field options string the option line as it was written
---@field ports? integer
---@field z0? number[] from [Reference]
---@field frequencies? integer
---@field noise_frequencies? integer
---@field by_columns? boolean a two-port's order is 11, 21, 12, 22
---@field triangle? "lower"|"upper"
---@field modes? { letter: string, port: integer, partner: integer? }[]
---@field waves? string "power" or "pseudo", where a comment says so

--- The keyword that begins a line, in small letters and with no spaces or dashes, and what follows it.
---@param line string
---@return string?
---@return string?
function header.keyword(line)
  local keyword, rest = line:match "^%[([^%]]*)%](.*)"
  if keyword then return keyword:lower():gsub("[%s_-]", ""), text.trim(rest) end
end

---@param word string
---@param most integer
---@param lines ld.Lines
---@return integer
local function count(word, most, lines)
  local whole = math.tointeger(number.word(word, lines))
  if not whole or whole < 1 or whole > most then lines:fail("expected a whole number from 1 to %d", most) end
  return whole
end

---@param word string
---@param choices table<string, any>
---@param lines ld.Lines
---@return any
local function choice(word, choices, lines)
  local chosen = choices[word:lower()]
  if chosen == nil then lines:fail("this keyword does not take '%s'", text.excerpt(word)) end
  return chosen
end

--- A keyword's arguments, one for each port, which may run over several lines.
---@param head ld.TouchstoneHeader
---@param rest string
---@param lines ld.Lines
---@return string[]
local function port_words(head, rest, lines)
  if not head.ports then lines:fail "[Number of Ports] must come before this keyword" end
  local words = text.words(rest)
  while #words < head.ports do
    local line = lines:before "[Network Data]"
    if line:find "^[%[#]" then break end
    local more = text.words(line)
    table.move(more, 1, #more, #words + 1, words)
  end
  if #words ~= head.ports then lines:fail("the keyword has %d values for %d ports", #words, head.ports) end
  return words
end

local KEYWORDS = {}

function KEYWORDS.version(head, rest, lines)
  head.version = choice(rest:gsub(",", "."), { ["2"] = 2, ["2.0"] = 2, ["2.1"] = 2, ["1.0"] = 1, ["1.1"] = 1 }, lines)
end

function KEYWORDS.numberofports(head, rest, lines) head.ports = count(rest, limits.ports, lines) end

function KEYWORDS.numberoffrequencies(head, rest, lines) head.frequencies = count(rest, limits.frequencies, lines) end

function KEYWORDS.numberofnoisefrequencies(head, rest, lines)
  head.noise_frequencies = count(rest, limits.frequencies, lines)
end

function KEYWORDS.twoportdataorder(head, rest, lines)
  head.by_columns = choice(rest, { ["21_12"] = true, ["12_21"] = false }, lines)
end

function KEYWORDS.matrixformat(head, rest, lines)
  head.triangle = choice(rest, { full = false, lower = "lower", upper = "upper" }, lines)
end

function KEYWORDS.reference(head, rest, lines)
  head.z0 = port_words(head, rest, lines)
  for port, word in ipairs(head.z0) do
    head.z0[port] = option_line.resistance(word, lines)
  end
end

function KEYWORDS.mixedmodeorder(head, rest, lines)
  local uses = {} -- each port must be single-ended, or in one pair that has both modes
  head.modes = port_words(head, rest, lines)
  for k, word in ipairs(head.modes) do
    local letter, port, partner = word:upper():match "^([SDC])(%d+),?(%d*)$"
    if not letter or (letter == "S") ~= (partner == "") then lines:fail("'%s' is not a mode", text.excerpt(word)) end
    port, partner = count(port, head.ports, lines), partner ~= "" and count(partner, head.ports, lines) or nil
    head.modes[k] = { letter = letter, port = port, partner = partner }
    for this, other in pairs { [port] = partner or 0, [partner or port] = partner and port or 0 } do
      uses[this] = (uses[this] or "") .. letter .. other
    end
  end
  for port = 1, head.ports do
    local use = uses[port] or ""
    if not (use == "S0" or use:find "^D(%d+)C%1$" or use:find "^C(%d+)D%1$") then
      lines:fail("port %d needs one S mode, or one D and one C mode with the same partner", port)
    end
  end
end

function KEYWORDS.begininformation(_, _, lines) lines:skip_to("^%[END.INFORMATION%]", "[End Information]") end

---@param head ld.TouchstoneHeader
---@param lines ld.Lines
local function check_version_2(head, lines)
  if not head.format then lines:fail "the option line, which begins with '#', is missing" end
  if not head.ports then lines:fail "[Number of Ports] is missing" end
  if not head.frequencies then lines:fail "[Number of Frequencies] is missing" end
  if head.ports == 2 and head.by_columns == nil and not head.triangle then
    lines:warn "[Two-Port Data Order] is missing; the order is taken as 21_12, as in version 1"
    head.by_columns = true
  end
end

--- Only the first option line counts, so one that differs, as where files were joined, may mean wrong numbers.
---@param head ld.TouchstoneHeader
---@param line string
---@param lines ld.Lines
function header.repeat_options(head, line, lines)
  if line:upper():gsub("%s", "") == head.options:upper():gsub("%s", "") then return end
  lines:warn("this option line is passed over: only the first, '%s', counts", text.excerpt(head.options))
end

--- The kind of wave that a comment names, anywhere in the file.
---@param content string in small letters
---@return string?
local function stated_waves(content)
  for _, waves in ipairs { "power", "pseudo" } do
    for _, phrase in ipairs { "uses the %s definition", "according to the %s convention" } do
      if content:find(phrase:format(waves), 1, true) then return waves end
    end
  end
end

--- Reads up to the data.
---@param lines ld.Lines
---@return ld.TouchstoneHeader
function header.read(lines)
  local head, seen = { version = 1 }, {}
  head.waves = stated_waves(lines.content:lower())
  while head.version == 2 or not head.format do
    local line = lines:before(head.version == 2 and "[Network Data]" or "the option line, which begins with '#'")
    local keyword, rest = header.keyword(line)
    if keyword and keyword ~= "version" and head.version == 1 then lines:fail "a keyword needs [Version] 2.0 first" end
    if keyword == "networkdata" then
      check_version_2(head, lines)
      break
    elseif keyword then
      if seen[keyword] then lines:fail "this keyword is repeated" end
      seen[keyword] = KEYWORDS[keyword] or lines:fail("'%s' is not a keyword of the header", text.excerpt(line))
      KEYWORDS[keyword](head, rest, lines)
    elseif line:find "^#" and head.format then
      header.repeat_options(head, line, lines)
    elseif line:find "^#" then
      for field, setting in pairs(option_line.parse(line, lines)) do
        head[field] = setting
      end
      head.options = line
    elseif head.version == 2 or line:find "^[-+.%d][-+.,%deE%s]*%s[-+.%d]+$" then -- a title may come first
      lines:fail("expected %s before the data", head.version == 2 and "[Network Data]" or "the option line, '# ...',")
    end
  end
  return head
end

return header
