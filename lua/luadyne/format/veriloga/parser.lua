-- The parser's place among the tokens, its scopes of names, and expressions.
--
-- A node of the tree has a `kind`, and its operands as a list. A name's node is the symbol that it stands for.
local check = require "luadyne.base.check"

---@class veriloga.Symbol
---@field kind "variable"|"parameter"|"node"|"branch"|"function"|"undeclared"
---@field name string
---@field place integer
---@field type? "real"|"integer"|"string"
---@field bounds? table[] of an array: the expressions for its first and last index
---@field is_set_in_vain? boolean after it is read, by a statement that only the next evaluation would notice

---@class veriloga.Parser
---@field words string[]
---@field places integer[]
---@field kinds table<string, string>
---@field literals table<string, table> the node of each number read so far
---@field at integer
---@field scopes table<string, veriloga.Symbol>[] the module's first
---@field awaited veriloga.Symbol[] names that were used before they were declared
---@field in_function? boolean
---@field loops integer how many enclose this place
local Parser = {}
Parser.__index = Parser

-- stylua: ignore
local PRECEDENCE = {
  ["||"] = 1, ["&&"] = 2, ["|"] = 3, ["^"] = 4, ["&"] = 5, ["=="] = 6, ["!="] = 6,
  ["<"] = 7, ["<="] = 7, [">"] = 7, [">="] = 7, ["<<"] = 8, [">>"] = 8,
  ["+"] = 9, ["-"] = 9, ["*"] = 10, ["/"] = 10, ["%"] = 10, ["**"] = 11,
}
local SCALES = { T = 12, G = 9, M = 6, K = 3, k = 3, m = -3, u = -6, n = -9, p = -12, f = -15, a = -18 }
local ESCAPES = { n = "\n", t = "\t", ["\n"] = "" }

local RESERVED = [[analog begin branch case default else end endcase endfunction endmodule exclude for from function if
  inf inout input integer module output parameter real repeat while]]

---@param value number|string
---@return table
function Parser.constant(value) return { kind = "constant", value = value } end

local FALSE, TRUE, MINUS_ONE = Parser.constant(0), Parser.constant(1), Parser.constant(-1)

---@param source veriloga.Source
---@return veriloga.Parser
function Parser.new(source)
  local parser =
    { words = source.words, places = source.places, kinds = source.kinds, at = 1, loops = 0, literals = {} }
  for word in RESERVED:gmatch "%S+" do
    parser.kinds[word] = "reserved"
  end
  return setmetatable(parser, Parser)
end

---@return string?
function Parser:peek() return self.words[self.at] end

---@return integer?
function Parser:place() return self.places[self.at] or self.places[#self.places] end

--- Raises for the next token.
---@param wanted string
function Parser:expected(wanted)
  local word = self:peek()
  if word and word:find "^[/(]%*" then check.fail "a comment or an attribute has no end" end
  check.fail("expected %s, got %s", wanted, word and check.describe(word) or "the end of the file")
end

--- Takes the next token if it is this one.
---@param word string
---@return boolean
function Parser:accept(word)
  if self.words[self.at] ~= word then return false end
  self.at = self.at + 1
  return true
end

---@param word string
function Parser:expect(word)
  if self.words[self.at] ~= word then self:expected(("'%s'"):format(word)) end
  self.at = self.at + 1
end

---@return string
function Parser:take()
  if not self:peek() then self:expected "more" end
  self.at = self.at + 1
  return self.words[self.at - 1]
end

---@return string
function Parser:name()
  local word = self.words[self.at]
  if not word or self.kinds[word] ~= "name" then self:expected "a name" end
  self.at = self.at + 1
  return word
end

--- Reads items that commas part, and the token after them.
---@param closer string
---@param item fun(parser: veriloga.Parser): any
---@param list? table to add them to
---@return table
function Parser:list(closer, item, list)
  list = list or {}
  repeat
    list[#list + 1] = item(self)
  until not self:accept ","
  self:expect(closer)
  return list
end

--- Declares a name in the innermost scope.
---@param name string
---@param kind string
---@return veriloga.Symbol
function Parser:declare(name, kind)
  local scope = self.scopes[#self.scopes]
  local symbol = scope[name] or { name = name, kind = "undeclared" }
  if symbol.kind ~= "undeclared" then check.fail("'%s' is declared twice", name) end
  symbol.kind = kind
  symbol.place = self.places[self.at - 1]
  scope[name] = symbol
  return symbol
end

--- The symbol of a name that has just been read. The module may still declare it.
---@param name string
---@return veriloga.Symbol
function Parser:symbol(name)
  local scopes = self.scopes
  for depth = #scopes, 1, -1 do
    local symbol = scopes[depth][name]
    if symbol and depth == 1 and self.in_function and symbol.kind == "variable" then
      check.fail("a function cannot use the module's variable '%s'", name)
    end
    if symbol then return symbol end
  end
  scopes[1][name] =
    { name = name, kind = "undeclared", place = self.places[self.at - 1], in_function = self.in_function }
  table.insert(self.awaited, scopes[1][name])
  return scopes[1][name]
end

---@param word string
---@return number?
local function number_of(word)
  word = word:gsub("_", "")
  local mantissa, scale = word:match "^([%d.]+)(%a)$"
  if SCALES[scale] then return tonumber(mantissa .. "e" .. SCALES[scale]) end
  return not word:find "[^%d.eE+-]" and tonumber(word) or nil
end

---@param self veriloga.Parser
---@return table
local function argument(self)
  if not self:accept "<" then return self:expression() end
  local port = { kind = "port", self:symbol(self:name()) }
  self:expect ">"
  return port
end

--- A call of a function, an access function or a system task, whose name has been read.
---@param name string
---@return table
function Parser:call(name)
  local call = { kind = "call", name = name }
  if self:accept "(" and not self:accept ")" then self:list(")", argument, call) end
  return call
end

--- A variable or an element of an array, whose name has been read.
---@param name string
---@return table
function Parser:reference(name)
  local symbol = self:symbol(name)
  if self.words[self.at] ~= "[" then return symbol end
  self.at = self.at + 1
  local element = { kind = "element", symbol, self:expression() }
  self:expect "]"
  return element
end

--- An operand, with its unary operators.
---@param self veriloga.Parser
---@return table
local function operand(self)
  local word = self.words[self.at] or ""
  local kind = self.kinds[word]
  self.at = self.at + 1
  if kind == "name" then
    if self.words[self.at] == "(" then return self:call(word) end
    return self:reference(word)
  elseif self.literals[word] then
    return self.literals[word]
  elseif word == "(" then
    local inner = self:expression()
    self:expect ")"
    return inner
  elseif word == "+" then
    return operand(self)
  elseif word == "-" then
    return { kind = "binary", operator = "*", MINUS_ONE, operand(self) }
  elseif word == "~" then
    return { kind = "binary", operator = "^", MINUS_ONE, operand(self) }
  elseif word == "!" then
    return { kind = "choice", operand(self), FALSE, TRUE }
  elseif word == "{" or word == "'{" then
    return self:list("}", Parser.expression, { kind = "list" })
  elseif kind == "system" then
    return self:call(word)
  elseif kind == "string" then
    return Parser.constant((word:sub(2, -2):gsub("\\(.)", function(letter) return ESCAPES[letter] or letter end)))
  end
  local number = kind == "number" and number_of(word) or word == "inf" and math.huge
  self.literals[word] = number and Parser.constant(number)
  if number then return self.literals[word] end
  self.at = self.at - 1
  self:expected "a value"
end

--- The operators that bind more tightly than some precedence, from left to right.
---@param self veriloga.Parser
---@param above integer
---@return table
local function binary(self, above)
  local left = operand(self)
  while true do
    local operator = self.words[self.at]
    local precedence = PRECEDENCE[operator]
    if not precedence or precedence <= above then return left end
    self.at = self.at + 1
    local right = binary(self, precedence)
    if operator == "&&" then
      left = { kind = "choice", left, { kind = "choice", right, TRUE, FALSE }, FALSE }
    elseif operator == "||" then
      left = { kind = "choice", left, TRUE, { kind = "choice", right, TRUE, FALSE } }
    else
      left = { kind = "binary", operator = operator, left, right }
    end
  end
end

---@return table
function Parser:expression()
  local condition = binary(self, 0)
  if self.words[self.at] ~= "?" then return condition end
  self.at = self.at + 1
  local yes = self:expression()
  self:expect ":"
  return { kind = "choice", condition, yes, self:expression() }
end

return Parser
