-- Compares what a script printed with the expected lines, which must all appear, in order.
--
-- Words must match. A number must be within 0.5%, or two units of the expected one's last digit. A `*` stands for any
-- number, and lines that begin with `--` say where the figures come from.
local printed = {}

local SHARE, LAST_DIGITS = 0.005, 2

local function split(line)
  local numbers = {}
  local marked = line:gsub("%*", "0e999"):gsub("(%d)e%+?(%d)", "%1E%2"):gsub("(%d)e%-(%d)", "%1E_%2")
  local words = marked:gsub("%-?%d+%.?%d*E?_?%d*", function(number)
    numbers[#numbers + 1] = number:gsub("E_", "e-"):lower()
    return "#"
  end)
  return words:gsub("%s+", ""), numbers
end

local function is_near(expected, actual)
  local fraction, exponent = expected:match "%.(%d+)", tonumber(expected:match "e([-+]?%d+)") or 0
  local last_digit = (fraction or exponent > 0) and 10 ^ (exponent - #(fraction or "")) or 0
  local a, b = tonumber(expected:match "^.*%d"), tonumber(actual:match "^.*%d")
  return a and b and math.abs(a - b) <= math.max(SHARE * math.abs(a), LAST_DIGITS * last_digit)
end

local function matches(expected, actual)
  local words, numbers = split(expected)
  local actual_words, actual_numbers = split(actual)
  local same = words == actual_words
  for k = 1, same and #numbers or 0 do
    same = same and is_near(numbers[k], actual_numbers[k])
  end
  return same
end

function printed.check(expected, output)
  local next_line = output:gmatch "[^\n]+"
  for wanted in expected:gmatch "[^\n]+" do
    local found = wanted:find "^%-%-"
    while not found do
      found = matches(wanted, next_line() or error(("expected\n%s\nin\n%s"):format(wanted, output), 2))
    end
  end
end

return printed
