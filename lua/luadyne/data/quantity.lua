-- Numbers with units, as people and instruments write them.
local quantity = {}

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
function quantity.unit(symbol)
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
function quantity.may_have_prefix(symbol)
  for word in symbol:gmatch "[%a\128-\255]+" do
    if (select(2, quantity.unit(word)) or 0) ~= 0 or word:find "^[\128-\255]+[AVFHWs]$" then return true end
    for _, prefix in ipairs { "femto", "pico", "nano", "micro", "milli", "kilo", "mega", "giga" } do
      if word:lower():find("^" .. prefix) then return true end
    end
  end
  return symbol:find "^[fpnumkMG][%s_-]+[AVFHWs]$" ~= nil
end

--- Why a unit or a prefix cannot be taken at its word, if so.
---@param symbol string
---@return string?
function quantity.doubt(symbol)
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
function quantity.parse(cell, decimal, power)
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
  if quantity.doubt(suffix) then return nil, quantity.doubt(suffix) end
  if PREFIXES[suffix] then
    if power and power ~= 0 then return nil, "it has a prefix, and so has its column's unit" end
    power = PREFIXES[suffix]
  elseif suffix ~= "" then
    unit, power = quantity.unit(suffix)
    if not unit or suffix == "a" then return nil end
  end
  return tonumber(("%s0%s.%se%d"):format(sign, whole, fraction, tonumber(exponent or 0) + (power or 0))), unit
end

---@class ld.Setting
---@field name string
---@field value number|string
---@field unit? string

--- The settings in a label such as "Vg = -2 V" or "R1=1K C1=10n". Here K is kilo, as simulators write it.
---@param label string
---@return ld.Setting[]
function quantity.settings(label)
  local found = {}
  for first, name, after in label:gmatch "()%f[%w_:.](%a[%w_:.]*)%s*=()" do
    if found[1] then found[#found].last = first - 1 end
    found[#found + 1] = { name = name, first = after, last = #label }
  end
  for k, place in ipairs(found) do
    local written = label:sub(place.first, place.last):gsub("%s+", " "):match '^ ?(.*[^ ,;|"])' or ""
    local value, unit = quantity.parse(written:gsub("(%d)K$", "%1k"), written:find "^[^.]*," and "," or ".")
    found[k] = { name = place.name, value = value or written, unit = value and unit }
  end
  return found
end

return quantity
