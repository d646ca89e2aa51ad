-- The syntax of one card, in lower case and with its continuation lines joined.
--
-- An expression is a number, a name, or one of
--   { "chain", operand, operator, operand, ... }    { "unary", operators, operand }    { "choice", test, yes, no }
--   { "call", name, argument, ... }                 { "v", node, node? }               { "i", source }
local check = require "luadyne.base.check"
local limits = require "luadyne.base.limits"
local lpeg = require "lpeg"

local C, Cc, Cg, Cmt, Cp, Ct = lpeg.C, lpeg.Cc, lpeg.Cg, lpeg.Cmt, lpeg.Cp, lpeg.Ct
local P, R, S, V = lpeg.P, lpeg.R, lpeg.S, lpeg.V

local grammar = {}

lpeg.setmaxstack(100 * limits.nesting)

local blank = S " \t" ^ 0
local digit, letter = R "09", R "az" + "_"

local POWERS = { t = 12, g = 9, meg = 6, k = 3, m = -3, u = -6, ["µ"] = -6, ["μ"] = -6, n = -9, p = -12, f = -15 }

--- The suffix joins the exponent, so that 0.2p is rounded once, as 0.2e-12 is.
---@param digits string
---@param exponent string
---@param suffix string
---@return number
local function to_number(digits, exponent, suffix)
  local value = tonumber(("%se%d"):format(digits, tonumber(exponent) + (POWERS[suffix] or 0)))
  return suffix == "mil" and value * 25.4e-6 or value or math.huge
end

local mantissa = C(digit ^ 1 * ("." * digit ^ 0) ^ -1 + "." * digit ^ 1)
local exponent = S "ed" * C(S "+-" ^ -1 * digit * digit ^ -5) + Cc "0"
local suffix = C(P "meg" + "mil" + "µ" + "μ" + S "tgkmunpf" + "")
local unit = (letter + "Ω" + "Ω") ^ 0
local numeral = mantissa * exponent * suffix * unit / to_number
local number = numeral * -(digit + ".")

local name = C(letter * (letter + digit) ^ 0)
local node = blank * C((1 - S " \t,(){}='") ^ 1)

---@param text string
---@return userdata
local function token(text) return blank * text end

--- Captures that are folded as soon as they match do not count towards LPeg's limit on their nesting.
---@param kind string
---@param pattern userdata
---@return userdata
local function unless_alone(kind, pattern)
  return Cmt(Ct(Cc(kind) * pattern), function(_, _, parts) return true, #parts == 2 and parts[2] or parts end)
end

local operator = blank * C(P "**" + "&&" + "||" + "==" + "!=" + "<>" + "<=" + ">=" + S "+-*/%\\^<>&|")
local power = blank * C(P "**" + "^")
local signs = blank * C(S "+-!~" * S "+-!~ \t" ^ 0)

local expression = P {
  "choice",
  choice = unless_alone("choice", V "chain" * (token "?" * V "choice" * token ":" * V "choice") ^ -1),
  chain = unless_alone("chain", V "signed" * (operator * V "signed") ^ 0),
  signed = Ct(Cc "unary" * signs * V "power") + V "power",
  power = unless_alone("chain", V "atom" * (power * (Ct(Cc "unary" * signs * V "atom") + V "atom")) ^ 0),
  atom = blank * (number + V "probe" + V "call" + name + V "group"),
  probe = Ct(
    C "v" * token "(" * node * (token "," ^ -1 * node) ^ -1 * token ")" + C "i" * token "(" * node * token ")"
  ),
  call = Ct(Cc "call" * name * token "(" * (V "choice" * (token "," * V "choice") ^ 0) ^ -1 * token ")"),
  group = "(" * V "choice" * token ")" + "{" * V "choice" * token "}" + "'" * V "choice" * token "'",
}

local separator = S " \t,()="
local word = C((1 - separator - S "{}'") ^ 1)
local quoted = P { "{" * (1 - S "{}" + V(1)) ^ 0 * "}" } + "'" * (1 - P "'") ^ 0 * "'"
local text_in_quotes = '"' * (1 - P '"') ^ 0 * '"'
local ended = #(S " \t,)" + -1)

local leading_number = P "-" * numeral / function(value) return -value end + P "+" ^ -1 * numeral
local whole_number = leading_number * -1
local numbers_alone = leading_number * (blank * S "+-*/^" ^ 1 * blank * numeral) ^ 1 * -1
local whole_expression = expression * blank * -1

--- Matches, and turns LPeg's own complaints about depth into ours.
---@param pattern userdata
---@param text string
---@return any ...
local function match(pattern, text)
  local ok, first, second = pcall(pattern.match, pattern, text)
  if ok then return first, second end
  if first:find "too deep" or first:find "stack overflow" then check.fail("an expression is nested too deeply") end
  error(first, 0)
end

--- The expression in a word such as `1k`, `gain` or `{2*gain}`.
---@param text string
---@return any
function grammar.value(text)
  local value = whole_number:match(text) or match(whole_expression, text)
  if value then return value end
  if text:find "^%d+%a+%d+$" then check.fail("'%s' is ambiguous: write it with a decimal point", text) end
  check.fail("cannot read %s as a number or an expression", check.describe(text))
end

--- Whether a word is a number or a quoted expression, and so cannot be a name.
---@param text string
---@return boolean
function grammar.is_value(text) return whole_number:match(text) ~= nil or text:find "^[{']" ~= nil end

--- The number that a word such as `-1.7-1.7` or `3.3.0` begins with, if more follows. ngspice stops there.
---@param text string
---@return number? first
---@return boolean? meant whether the whole is an expression of parameters, which no one writes by a slip
function grammar.before_tail(text)
  local first = leading_number:match(text)
  if not first or whole_number:match(text) or text:find "^%d+%a+%d+$" then return nil end
  return first, not numbers_alone:match(text) and match(whole_expression, text) ~= nil
end

local assigned = C(expression / 0 * ended) + C(quoted + text_in_quotes) + word
local assignment = Ct(Cg(name, "name") * token "=" * blank * Cg(assigned, "text"))
local field = separator ^ 0 * (P "params:" + assignment + C(quoted) + word)
local fields = Ct(field ^ 0) * separator ^ 0 * Cp()

---@param text string
---@param position integer
local function check_read(text, position)
  if position <= #text then check.fail("cannot read the card from %s", check.describe(text:sub(position))) end
end

--- A card's plain words and its `name=value` pairs, in order.
---@param text string
---@return (string|spice.Setting)[]
function grammar.items(text)
  local all, position = match(fields, text)
  check_read(text, position)
  return all
end

--- The same, with the text of each pair by its name. `tc=` takes two numbers, and `ic=` any.
---@param text string
---@return string[] words
---@return table<string, string> named
function grammar.fields(text)
  local all, words, named = grammar.items(text), {}, {}
  for k, item in ipairs(all) do
    local after = type(all[k - 1]) == "table" and all[k - 1].name
    if type(item) == "table" and item.name == "tc" and item.text:find "^%S+%s+[-+]%S+$" then
      named.tc, named.tc2 = item.text:match "^(%S+)%s+(%S+)$"
    elseif type(item) == "table" then
      named[item.name] = item.text
    elseif after == "tc" and grammar.is_value(item) then
      named.tc2 = item
    elseif not (named.ic and grammar.is_value(item)) then
      words[#words + 1] = item
    end
  end
  return words, named
end

local formals = token "(" * Ct((blank * name * token "," ^ -1) ^ 0) * token ")" * token "=" ^ -1
local definition = Ct(S " \t," ^ 0 * name * (formals + (token "=" + S " \t") * Cc(false)) * expression)
local definitions = word / 0 * Ct(definition ^ 0) * blank * Cp()

--- What a .param or .func card defines.
---@param text string
---@return { [1]: string, [2]: string[]|false, [3]: any }[] definitions each a name, its formal arguments, and a body
function grammar.definitions(text)
  local all, position = match(definitions, text)
  check_read(text, position)
  return all
end

return grammar
