-- Touchstone's option line, "# GHz S MA R 50", which MDIF also uses. Its words come in any order and any case.
local number = require "luadyne.format.number"
local text = require "luadyne.format.text"

local option_line = {}

---@class ld.OptionLine
---@field power integer of ten, of the frequency unit
---@field parameter "S"|"Y"|"Z"|"H"|"G"
---@field format "MA"|"DB"|"RI"
---@field references number[] one for all ports, one for each, or none where R stands alone

local POWERS = { HZ = 0, KHZ = 3, MHZ = 6, GHZ = 9, THZ = 12 }
local FIELDS = { MA = "format", DB = "format", RI = "format", R = "references" }
for letter in ("SYZHG"):gmatch "." do
  FIELDS[letter] = "parameter"
end

---@param line string
---@param lines ld.Lines
---@return ld.OptionLine
function option_line.parse(line, lines)
  local settings, previous = {}, nil
  for _, word in ipairs(text.words(line:sub(2):upper():gsub("%f[%a]R(%d)", "R %1"))) do
    local field = POWERS[word] and "power" or FIELDS[word]
    if field then
      if settings[field] then lines:fail("'%s' contradicts or repeats an earlier word of the option line", word) end
      settings[field], previous = POWERS[word] or (word == "R" and {}) or word, field
    elseif previous == "references" then
      table.insert(settings.references, option_line.resistance(word, lines))
    else
      lines:fail("the option line has the unknown word '%s'", text.excerpt(word))
    end
  end
  return {
    power = settings.power or 9,
    parameter = settings.parameter or "S",
    format = settings.format or "MA",
    references = settings.references or { 50.0 },
  }
end

--- The references, where nothing else can give them.
---@param settings ld.OptionLine
---@param lines ld.Lines
---@return number[]
function option_line.references(settings, lines)
  if #settings.references == 0 then lines:fail "the option line's R needs a resistance after it" end
  return settings.references
end

--- A reference resistance.
---@param word string
---@param lines ld.Lines
---@return number
function option_line.resistance(word, lines)
  local ohms = number.word(word, lines)
  local valid = ohms > 0 and ohms < math.huge
  if not valid then lines:fail("a reference resistance must be positive, got '%s'", text.excerpt(word)) end
  return ohms
end

return option_line
