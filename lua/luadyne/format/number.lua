-- Numbers and units as people and instruments write them.
local text = require "luadyne.format.text"

local number = {}

local PREFIXES = { f = -15, p = -12, n = -9, u = -6, ["µ"] = -6, ["μ"] = -6, m = -3, k = 3, M = 6, G = 9, T = 12 }
PREFIXES.meg, PREFIXES.Meg, PREFIXES.MEG = 6, 6, 6

-- Units that take a prefix, as they are spelt here, and the other spellings in lower case.
local UNITS = { V = true, A = true, W = true, F = true, H = true, S = true, s = true, C = true, K = true }
local SPELLINGS = { hz = "Hz", ohm = "ohm", ohms = "ohm", ["\u{3A9}"] = "ohm", ["\u{2126}"] = "ohm", sec = "s" }
for spelling, unit in ("v=V volt=V volts=V a=A amp=A amps=A w=W"):gmatch "(%a+)=(%a)" do
  SPELLINGS[spelling] = unit
end
local UNSCALED = { dB = true, dBm = true, dBc = true, deg = true, ["°"] = true, ["°C"] = true, ["%"] = true }
local ANY_CASE = { hz = 0, khz = 3, mhz = 6, ghz = 9, thz = 12 }

local MISSING = { [""] = true }
for word in ("- -- --- ? nan -nan +nan na n/a null none ol ovld overflow"):gmatch "%S+" do
  MISSING[word] = true
end
for word in ("n/a div/0! num! value! ref! null! name?"):gmatch "%S+" do -- a spreadsheet's errors
  MISSING["#" .. word] = true
end
local INFINITE = { inf = math.huge, ["+inf"] = math.huge, ["-inf"] = -math.huge }

--- A unit without its prefix, and the prefix's power of ten. Nil for a unit that is not known.
---@param symbol string such as "mA"
---@return string? unit
---@return integer? power
function number.unit(symbol)
  if UNITS[symbol] or UNSCALED[symbol] or symbol == "m" then return symbol, 0 end
  if symbol ~= "mHz" and ANY_CASE[symbol:lower()] then return "Hz", ANY_CASE[symbol:lower()] end
  if SPELLINGS[symbol:lower()] then return SPELLINGS[symbol:lower()], 0 end
  for length = 1, 3 do
    local prefix, rest = symbol:sub(1, length), symbol:sub(length + 1)
    local unit = (UNITS[rest] or rest == "m") and rest or SPELLINGS[rest:lower()]
    local power = PREFIXES[prefix] or (prefix == "K" and 3)
    if power and unit then return unit, power end
  end
end

--- Whether a unit that is not known, such as "mA/mm" or "milliamps", looks like one with a prefix.
---@param symbol string
---@return boolean
function number.may_have_prefix(symbol)
  for word in symbol:gmatch "[%a\128-\255]+" do
    if (select(2, number.unit(word)) or 0) ~= 0 or word:find "^[\128-\255]+[AVFHWs]$" then return true end
    for _, prefix in ipairs { "femto", "pico", "nano", "micro", "milli", "kilo", "mega", "giga" } do
      if word:lower():find("^" .. prefix) then return true end
    end
  end
  return symbol:find "^[fpnumkMG][%s_-]+[AVFHWs]$" ~= nil
end

--- Why a unit or a prefix cannot be taken at its word, if so.
---@param symbol string
---@return string?
function number.doubt(symbol)
  local unit = symbol:match "^M([VASHFWvas])$"
  if unit then return ("'%s' may be milli in capitals, or mega: write m%s, or use an exponent"):format(symbol, unit) end
  if symbol:find "^[UNP][VASHFW]$" then return ("'%s' has its prefix in capitals: write it small"):format(symbol) end
end

--- Digits with the marks between thousands removed, or nil if those are misplaced.
---@param whole string
---@param decimal string
---@return string?
local function ungrouped(whole, decimal)
  local mark = whole:match "%D"
  if not mark then return whole end
  local rest = whole:match "^[1-9]%d?%d?(%D.*)"
  return mark ~= decimal and rest and rest:gsub("%" .. mark .. "%d%d%d", "") == "" and whole:gsub("%D", "") or nil
end

--- The value of a cell such as "1.5e-3", "1.5D-3", "1,5" or "1.5 mA"; NaN for a mark of a missing value. The prefix
--- is applied to the digits, so "1.1m" is exactly 1.1e-3.
---@param cell string trimmed
---@param decimal string "." or ","
---@param power? integer of ten, for a cell that has no prefix or unit of its own
---@return number? value nil if it is not a number
---@return string? detail the cell's unit; or why it is not a number
function number.parse(cell, decimal, power)
  if #cell > 400 then return nil end
  local lower = cell:lower()
  if MISSING[lower] or INFINITE[lower] then return INFINITE[lower] or 0 / 0 end
  cell = cell:gsub("\u{2212}", "-"):gsub("\u{202F}", " "):gsub("\u{2019}", "'"):gsub("^\u{2013}", "-")
  local sign, digits, rest = cell:match "^([-+]?)([%d.,' ]*%d%.?)(.*)$"
  if not sign or digits:find "^[ ',]" then return nil end
  local whole, fraction = digits:match("^([^" .. decimal .. "]*)%" .. decimal .. "?(%d*)$")
  if whole and whole:find "%D" and rest:find "^[eEdD][-+%d]" then return nil end -- 5.924e-8 has no thousands
  whole = whole and ungrouped(whole, decimal)
  if not whole then return nil end
  local exponent, suffix = rest:match "^[eEdD]([-+]?%d%d?%d?%d?) *(%D*)$"
  if not exponent and fraction ~= "" then -- Fortran drops the E before three digits
    exponent, suffix = rest:match "^([-+]%d%d%d)$", ""
  end
  suffix = exponent and suffix or rest:match "^ *(.*)"
  local unit
  if suffix == "K" then return nil, "'K' may be kelvin or kilo: write k, or put the unit in the header" end
  if number.doubt(suffix) then return nil, number.doubt(suffix) end
  if PREFIXES[suffix] then
    if power and power ~= 0 then return nil, "it has a prefix, and so has its column's unit" end
    power = PREFIXES[suffix]
  elseif suffix ~= "" then
    unit, power = number.unit(suffix)
    if not unit or suffix == "a" then return nil end
  end
  return tonumber(("%s0%s.%se%d"):format(sign, whole, fraction, tonumber(exponent or 0) + (power or 0))), unit
end

--- Whether a value is what an instrument writes for an overflow: SCPI's 9.9e37 and 9.91e37, or 199.999e99.
---@param value number
---@return boolean
function number.is_overflow(value)
  local size = math.abs(value)
  return (size >= 9.899e37 and size < 1e38) or size == 199.999e99
end

--- The value of a plain decimal number of ordinary size: the quick case, which needs no more checks.
---@param cell string
---@return number?
function number.plain(cell)
  local value = tonumber(cell)
  if not value or value > 9e37 or value < -9e37 or cell:find "[xX,]" then return nil end
  return value == 0 and cell:find "^%s*%-" and -0.0 or value + 0.0
end

--- The value of a word in a format that has no marks between thousands; NaN for an overflow or a missing value.
---@param word string
---@param lines ld.Lines
---@return number
function number.word(word, lines)
  local plain = number.plain(word)
  if plain then return plain end
  word = text.trim(word:match '^"(.*)"$' or word)
  local value, why = number.parse(word, word:find(",", 1, true) and "," or ".")
  if not value then lines:fail("'%s' is not a number%s", text.excerpt(word), why and ": " .. why or "") end
  return number.is_overflow(value) and 0 / 0 or value
end

--- Appends the numbers of a line. Blanks and semicolons part them, and so do commas that cannot be decimal ones.
---@param line string
---@param lines ld.Lines
---@param values number[]
---@return number[] values
function number.row(line, lines, values)
  if line:find(",", 1, true) and (line:find "%." or line:find ",%D" or line:find ",$" or line:find ",[^%s;]*,") then
    line = line:gsub(",", " ")
  end
  local count = #values
  for word in line:gmatch "[^%s;]+" do
    count = count + 1
    values[count] = number.word(word, lines)
  end
  return values
end

--- The shortest text, of 15 to 17 digits, that reads back as the same number, in any locale.
---@param value number
---@return string
function number.exact(value)
  local digits = ("%.15g"):format(value)
  if tonumber(digits) ~= value then digits = ("%.16g"):format(value) end
  if tonumber(digits) ~= value then digits = ("%.17g"):format(value) end
  return (digits:gsub(",", "."))
end

--- A value times a power of ten, rounded as if it had been written so: 1.1 GHz is exactly 1.1e9.
---@param value number
---@param power integer
---@return number
function number.scaled(value, power)
  return power ~= 0 and value - value == 0 and number.parse(number.exact(value), ".", power) or value
end

--- The real and imaginary parts of a pair of numbers.
---@param format any "MA" for magnitude and degrees, "DB" for decibels and degrees; otherwise they are the parts
---@param first number
---@param second number?
---@return number
---@return number?
function number.rectangular(format, first, second)
  if format ~= "MA" and format ~= "DB" then return first, second end
  local magnitude, angle = format == "DB" and 10 ^ (first / 20) or first, math.rad(second)
  return magnitude * math.cos(angle), magnitude * math.sin(angle)
end

return number
