-- Parses statements, and the declarations that a block may hold. `case`, `for` and `repeat` become `if` and `while`.
local Parser = require "luadyne.format.veriloga.parser"
local check = require "luadyne.base.check"

local statement = {}

local DEEPEST_LOOPS = 10 -- the search for what is used takes several passes over each
local TYPES = { real = "real", integer = "integer", genvar = "integer", string = "string" }
local AT_THE_START = { initial_step = true, initial_model = true, initial_instance = true }

--- The two expressions between brackets, if they come next.
---@param parser veriloga.Parser
---@return table[]?
function statement.bounds(parser)
  if not parser:accept "[" then return nil end
  local first = parser:expression()
  parser:expect ":"
  local bounds = { first, parser:expression() }
  parser:expect "]"
  return bounds
end

--- What follows `from` or `exclude`: an interval with its brackets, or some values.
---@param parser veriloga.Parser
---@return table
local function range(parser)
  local start, made = parser.at, { excludes = parser:take() == "exclude" }
  if parser:peek() == "[" or parser:peek() == "(" then
    made.opener = parser:take()
    made.low = parser:expression()
    if parser:accept ":" then
      made.high = parser:expression()
      if parser:peek() ~= "]" and parser:peek() ~= ")" then parser:expected "']' or ')'" end
      made.closer = parser:take()
      return made
    end
    parser.at = start + 1
  end
  return { excludes = made.excludes, values = parser:expression() }
end

--- Reads a declaration of parameters, after its first word.
---@param parser veriloga.Parser
---@return veriloga.Symbol[]
function statement.parameters(parser)
  local kind = TYPES[parser:peek()] and TYPES[parser:take()]
  return parser:list(";", function()
    local symbol = parser:declare(parser:name(), "parameter")
    symbol.type = kind
    symbol.bounds = statement.bounds(parser)
    parser:expect "="
    symbol.default = parser:expression()
    symbol.ranges = {}
    while parser:peek() == "from" or parser:peek() == "exclude" do
      table.insert(symbol.ranges, range(parser))
    end
    return symbol
  end)
end

--- Reads a declaration of variables or local parameters, if one comes next. First values are assigned in `block`.
---@param parser veriloga.Parser
---@param block table
---@return boolean
function statement.declaration(parser, block)
  if parser:accept "localparam" or parser:accept "parameter" then return statement.parameters(parser) ~= nil end
  if not TYPES[parser:peek()] then return false end
  local kind = TYPES[parser:take()]
  parser:list(";", function()
    local name = parser:name()
    local formal = parser.scopes[#parser.scopes][name]
    local symbol = formal and formal.direction and formal or parser:declare(name, "variable")
    symbol.type = kind
    symbol.bounds = statement.bounds(parser) or symbol.bounds
    if parser:accept "=" then
      table.insert(block, { kind = "assign", place = symbol.place, symbol, parser:expression() })
    end
  end)
  return true
end

---@param parser veriloga.Parser
---@return table
local function bracketed(parser)
  parser:expect "("
  local inner = parser:expression()
  parser:expect ")"
  return inner
end

--- An assignment or a contribution, without its semicolon.
---@param parser veriloga.Parser
---@return table
local function assignment(parser)
  local place, name = parser:place(), parser:name()
  if parser:peek() ~= "(" then
    local target = parser:reference(name)
    parser:expect "="
    return { kind = "assign", place = place, target, parser:expression() }
  end
  local access = parser:call(name)
  if parser:peek() == ":" then check.fail "an indirect contribution is not supported" end
  parser:expect "<+"
  return { kind = "contribute", place = place, access, parser:expression() }
end

---@param parser veriloga.Parser
---@return table
local function loop_body(parser)
  if parser.loops == DEEPEST_LOOPS then check.fail("loops are nested over %d deep", DEEPEST_LOOPS) end
  parser.loops = parser.loops + 1
  local body = statement.parse(parser)
  parser.loops = parser.loops - 1
  return body
end

--- For the first word of a statement, what reads the rest.
---@type table<string, fun(parser: veriloga.Parser, place: integer): table>
local AFTER = {}

AFTER[";"] = function() return { kind = "block" } end

function AFTER.begin(parser)
  local block = { kind = "block" }
  if parser:accept ":" then parser:name() end
  local has_scope = TYPES[parser:peek()] or parser:peek() == "parameter" or parser:peek() == "localparam"
  if has_scope then table.insert(parser.scopes, {}) end
  while not parser:accept "end" do
    if not (has_scope and statement.declaration(parser, block)) then block[#block + 1] = statement.parse(parser) end
  end
  if has_scope then table.remove(parser.scopes) end
  return block
end

AFTER["if"] = function(parser, place)
  local made = { kind = "if", place = place, bracketed(parser), statement.parse(parser) }
  made[3] = parser:accept "else" and statement.parse(parser) or nil
  return made
end

function AFTER.case(parser, place)
  local selector, first, otherwise = bracketed(parser), {}, nil
  local last = first
  while not parser:accept "endcase" do
    if parser:accept "default" then
      parser:accept ":"
      otherwise = statement.parse(parser)
    else
      local matches = Parser.constant(0)
      for _, value in ipairs(parser:list(":", Parser.expression)) do
        matches =
          { kind = "choice", { kind = "binary", operator = "==", selector, value }, Parser.constant(1), matches }
      end
      last[3] = { kind = "if", place = place, matches, statement.parse(parser) }
      last = last[3]
    end
  end
  last[3] = otherwise
  return first[3] or { kind = "block" }
end

AFTER["while"] = function(parser, place) return { kind = "while", place = place, bracketed(parser), loop_body(parser) } end

AFTER["for"] = function(parser, place)
  parser:expect "("
  local start = assignment(parser)
  parser:expect ";"
  local condition = parser:expression()
  parser:expect ";"
  local step = assignment(parser)
  parser:expect ")"
  return {
    kind = "block",
    start,
    { kind = "while", place = place, condition, { kind = "block", loop_body(parser), step } },
  }
end

AFTER["repeat"] = function(parser, place)
  local left = { kind = "variable", name = "the count of a repeat", type = "integer" }
  local start = { kind = "assign", place = place, left, bracketed(parser) }
  local step = { kind = "assign", place = place, left, { kind = "binary", operator = "-", left, Parser.constant(1) } }
  local condition = { kind = "binary", operator = ">", left, Parser.constant(0) }
  return {
    kind = "block",
    start,
    { kind = "while", place = place, condition, { kind = "block", loop_body(parser), step } },
  }
end

AFTER["@"] = function(parser, place)
  local made = { kind = "event", place = place }
  parser:expect "("
  repeat
    local name = parser:call(parser:name()).name
    made.is_initial = made.is_initial or AT_THE_START[name]
    if not AT_THE_START[name] and name ~= "final_step" then made.unsupported = name end
  until not (parser:accept "or" or parser:accept ",")
  parser:expect ")"
  made[1] = statement.parse(parser)
  return (made.is_initial or made.unsupported) and made or { kind = "block" }
end

for _, word in ipairs { "break", "continue", "return", "generate", "disable" } do
  AFTER[word] = function() check.fail("'%s' is not supported", word) end
end

---@param parser veriloga.Parser
---@return table
function statement.parse(parser)
  local place, word = parser:place(), parser:peek() or parser:expected "a statement"
  if AFTER[word] then return AFTER[parser:take()](parser, place) end
  local made = parser.kinds[word] == "system" and { kind = "task", place = place, parser:call(parser:take()) }
    or assignment(parser)
  parser:expect ";"
  return made
end

return statement
