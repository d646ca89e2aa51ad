-- The numbers of data files.
local quantity = require "luadyne.data.quantity"
local text = require "luadyne.format.text"

local number = {}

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
  local value, why = quantity.parse(word, word:find(",", 1, true) and "," or ".")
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
  return power ~= 0 and value - value == 0 and quantity.parse(number.exact(value), ".", power) or value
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
