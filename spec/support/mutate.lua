-- A seeded mutator, to fuzz the readers.
local support = require "spec.support"

local mutate = {}

-- stylua: ignore
local TOKENS = {
  "", " ", "\t", "\n", "\r", "\0", ",", ";", '"', "'", "#", "!", "%", "(", ")", "[", "]", "{", "}", "=", "+", "-", ".",
  "0", "-1", "1", "2", "0.5", "1e999", "1e-999", "1e308", "9.91e37", "nan", "inf", "0x10", "99999999999999999999",
  "4294967296", "1000000", "1,5", "1.5u", "e", "%s", "%d", "\\", "\xFF", "\xC3", "\xEF\xBB\xBF", "µ", ("9"):rep(500),
}

-- A generator of whole numbers from 1 to n that leaves math.random alone (xorshift64).
function mutate.random(seed)
  local state = seed * 0x9E3779B97F4A7C15 | 1
  return function(n)
    state = state ~ state << 13
    state = state ~ state >> 7
    state = state ~ state << 17
    return (state >> 11) % math.max(n, 1) + 1
  end
end

-- The first and last position of a random match.
local function span(text, pattern, random)
  local spans = {}
  for first, after in text:gmatch("()" .. pattern .. "()") do
    spans[#spans + 1] = { first, after - 1 }
  end
  return table.unpack(spans[random(#spans)] or { 1, 0 })
end

-- The text with one change: a byte, a word or a line is replaced, dropped, repeated or copied, or the end is cut off.
function mutate.once(text, random)
  local pattern = ({ ".", "[%w_.+-]+", "[%w_.+-]+", "[^\n]*\n" })[random(4)]
  local first, last = span(text, pattern, random)
  local old, choice = text:sub(first, last), random(12)
  if choice == 1 then return text:sub(1, random(#text) - 1) end
  local new = choice <= 5 and TOKENS[random(#TOKENS)]
    or choice == 6 and TOKENS[random(#TOKENS)] .. old
    or choice == 7 and string.char(random(256) - 1)
    or choice == 8 and old:rep(random(3) == 1 and 200 or 2)
    or choice <= 10 and text:sub(span(text, pattern, random))
    or ""
  return text:sub(1, first - 1) .. new .. text:sub(last + 1)
end

-- Calls `read(path)` on mutations of `text`, written to a file called `name`. It may succeed, or raise a message that
-- holds the path and a line (only the path, if `lines` is false). Any other failure, or an endless loop, is an error.
-- LUADYNE_FUZZ multiplies the number of runs. Gives the numbers of files read and refused.
function mutate.fuzz(options)
  local random, runs, refused = mutate.random(options.seed or 1), options.runs * (os.getenv "LUADYNE_FUZZ" or 1) | 0, 0
  for run = 1, runs do
    local text = options.text
    for _ = 1, random(3) do
      text = mutate.once(text, random)
    end
    local path = support.temporary(options.name, text)
    debug.sethook(function() error "an endless loop" end, "", 200000000)
    local _, ok, message = support.quietly(function() return pcall(options.read, path) end)
    debug.sethook()
    if not ok then
      local _, named = tostring(message):find(path, 1, true)
      local clear = named and (options.lines == false or message:find("^:%d+:", named + 1))
      clear = clear and not message:find "luadyne/[%w_/]+%.lua:%d+" -- an internal error, wrapped
      if not clear then error(("run %d: %s\nfor the text %q"):format(run, message, text:sub(1, 2000)), 2) end
      refused = refused + 1
    end
  end
  return runs - refused, refused
end

return mutate
