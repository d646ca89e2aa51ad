-- Parses the top of a file: natures, disciplines, and modules with their declarations.
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local standard = require "luadyne.format.veriloga.standard"
local statement = require "luadyne.format.veriloga.statement"

local declaration = {}

--- A module as it was written.
---@class veriloga.Tree
---@field name string
---@field place integer
---@field ports veriloga.Symbol[]
---@field parameters veriloga.Symbol[] those that can be given
---@field aliases table<string, veriloga.Symbol>
---@field functions table<string, veriloga.Function>
---@field disciplines table<string, table<string, "potential"|"flow">>
---@field start table the block of first values and `analog initial` statements
---@field analog table the block of the other statements

---@class veriloga.Function
---@field result veriloga.Symbol
---@field formals veriloga.Symbol[] each has a `direction`
---@field body table

local DIRECTIONS = { input = true, output = true, inout = true }

--- Reads the name of a node, and declares it if it is new.
---@param parser veriloga.Parser
---@param discipline? string
---@return veriloga.Symbol
local function node(parser, discipline)
  local name = parser:peek() ~= "[" and parser:name()
  if not name or parser:peek() == "[" then check.fail "a vector of nodes is not supported" end
  local known = parser.scopes[1][name]
  local symbol = known and known.kind == "node" and known or parser:declare(name, "node")
  symbol.discipline = discipline or symbol.discipline
  return symbol
end

---@param parser veriloga.Parser
---@param tree veriloga.Tree
---@return string?
local function optional_discipline(parser, tree) return tree.disciplines[parser:peek()] and parser:take() or nil end

---@param parser veriloga.Parser
---@param tree veriloga.Tree
local function analog_function(parser, tree)
  local kind = (parser:peek() == "real" or parser:peek() == "integer") and parser:take() or "real"
  local name, made = parser:name(), { formals = {}, body = { kind = "block" } }
  if tree.functions[name] then check.fail("the function '%s' is declared twice", name) end
  parser:expect ";"
  table.insert(parser.scopes, {})
  parser.in_function = true
  made.result = parser:declare(name, "variable")
  made.result.type = kind
  while not parser:accept "endfunction" do
    if DIRECTIONS[parser:peek()] then
      local direction, bounds = parser:take(), statement.bounds(parser)
      parser:list(";", function()
        local formal_name = parser:name()
        local formal = parser.scopes[2][formal_name] or parser:declare(formal_name, "variable")
        formal.direction = direction
        formal.type = formal.type or "real"
        formal.bounds = formal.bounds or bounds
        return formal
      end, made.formals)
    elseif not statement.declaration(parser, made.body) then
      table.insert(made.body, statement.parse(parser))
    end
  end
  table.remove(parser.scopes)
  parser.in_function = false
  tree.functions[name] = made
end

--- For the first word of an item of a module, what reads the rest.
---@type table<string, fun(parser: veriloga.Parser, tree: veriloga.Tree)>
local ITEMS = {}

ITEMS[";"] = function() end

function ITEMS.inout(parser, tree)
  local discipline = optional_discipline(parser, tree)
  parser:list(";", function() node(parser, discipline) end)
end
ITEMS.input = ITEMS.inout
ITEMS.output = ITEMS.inout

function ITEMS.ground(parser, tree)
  local discipline = optional_discipline(parser, tree)
  parser:list(";", function() node(parser, discipline).is_ground = true end)
end

function ITEMS.branch(parser)
  local ends = parser:call "branch"
  parser:list(";", function() parser:declare(parser:name(), "branch").ends = ends end)
end

function ITEMS.parameter(parser, tree)
  for _, symbol in ipairs(statement.parameters(parser)) do
    table.insert(tree.parameters, symbol)
  end
end

function ITEMS.aliasparam(parser, tree)
  local alias = parser:name()
  parser:expect "="
  if parser:peek() == "$mfactor" then check.fail "an alias of $mfactor is not supported" end
  tree.aliases[alias] = parser:symbol(parser:name())
  parser:expect ";"
end

function ITEMS.analog(parser, tree)
  if parser:accept "function" then return analog_function(parser, tree) end
  table.insert(parser:accept "initial" and tree.start or tree.analog, statement.parse(parser))
end

---@param parser veriloga.Parser
---@param tree veriloga.Tree
local function item(parser, tree)
  local word = parser:peek()
  if ITEMS[word] then return ITEMS[parser:take()](parser, tree) end
  if tree.disciplines[word] then return ITEMS.inout(parser, tree) end
  if statement.declaration(parser, tree.start) then return end
  if parser.words[parser.at + 1] == "#" or parser.words[parser.at + 2] == "(" then
    check.fail("an instance of '%s' inside a module is not supported; connect the two in the circuit", word)
  end
  parser:expected "a declaration, 'analog' or 'endmodule'"
end

---@param parser veriloga.Parser
---@param tree veriloga.Tree
local function ports(parser, tree)
  local discipline
  parser:list(")", function()
    if DIRECTIONS[parser:peek()] then
      parser:take()
      discipline = optional_discipline(parser, tree)
    end
    if parser.scopes[1][parser:peek()] then check.fail("the port '%s' is repeated", parser:peek()) end
    return node(parser, discipline)
  end, tree.ports)
end

---@param parser veriloga.Parser
---@param disciplines table
---@return veriloga.Tree
local function module(parser, disciplines)
  local tree = { place = parser:place(), name = parser:name(), disciplines = disciplines }
  for _, field in ipairs { "ports", "parameters", "aliases", "functions" } do
    tree[field] = {}
  end
  tree.start = { kind = "block" }
  tree.analog = { kind = "block" }
  parser.scopes = { {} }
  parser.awaited = {}
  if parser:accept "(" and not parser:accept ")" then ports(parser, tree) end
  parser:expect ";"
  while not parser:accept "endmodule" do
    item(parser, tree)
  end
  for _, symbol in ipairs(parser.awaited) do
    if symbol.kind == "undeclared" and tree.functions[symbol.name] then symbol.kind = "function" end -- as $limit takes
    if symbol.kind == "undeclared" or (symbol.in_function and symbol.kind == "variable") then
      parser.places = { symbol.place }
      check.fail("'%s' is not declared", symbol.name)
    end
  end
  return tree
end

--- Reads a nature or a discipline: its name, and the last word of each of its attributes.
---@param parser veriloga.Parser
---@param ending string
---@return string name
---@return table<string, string>
local function attributes(parser, ending)
  local name, found = parser:take(), {}
  if name == "\\" then name = parser:take() end
  if parser:accept ":" then found.parent = parser:name() end
  parser:accept ";"
  while not parser:accept(ending) do
    local key, is_own = parser:take(), parser:peek() ~= "."
    while not parser:accept ";" do
      local word = parser:take()
      found[key] = is_own and word or found[key]
    end
  end
  return name, found
end

--- The modules of a file.
---@param parser veriloga.Parser
---@return veriloga.Tree[]
function declaration.file(parser)
  local trees, accesses, disciplines = {}, {}, class.copy(standard.DISCIPLINES)
  while parser:peek() do
    if parser:accept "module" or parser:accept "macromodule" then
      trees[#trees + 1] = module(parser, disciplines)
    elseif parser:accept "nature" then
      local name, found = attributes(parser, "endnature")
      accesses[name] = found.access or accesses[found.parent]
    elseif parser:accept "discipline" then
      local name, found = attributes(parser, "enddiscipline")
      disciplines[name] = {}
      for _, role in ipairs { "potential", "flow" } do
        local access = accesses[found[role]] or standard.NATURES[found[role]]
        if access then disciplines[name][access] = role end
      end
    elseif parser:peek() == "paramset" or parser:peek() == "connectmodule" then
      check.fail("'%s' is not supported", parser:peek())
    elseif not parser:accept ";" then
      parser:expected "'module'"
    end
  end
  return trees
end

return declaration
