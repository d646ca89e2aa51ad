-- Drops the statements that reach no contribution and no error, such as those for a module's operating-point outputs.
--
-- This is a backward search for live variables. It also tells each loop which variables it carries from turn to turn.
local Store = require "luadyne.format.veriloga.store"
local tasks = require "luadyne.format.veriloga.tasks"

local prune = {}

---@class veriloga.Search
---@field live veriloga.Store true for each variable whose present value may be read
---@field assigned veriloga.Symbol[] by the statements kept so far
---@field dropped table<veriloga.Symbol, true> those that a later statement sets, with nothing after it to read them
---@field functions table<string, veriloga.Function> those that have output arguments

---@param target table a variable or an element
---@return veriloga.Symbol
local function variable_of(target) return target.kind == "element" and target[1] or target end

--- Notes what an expression reads, and what the functions in it assign.
---@param search veriloga.Search
---@param expression table
local function read(search, expression)
  local kind = expression.kind
  if search.dropped[expression] then expression.is_set_in_vain = true end
  if kind == "variable" then return search.live.values[expression] or search.live:set(expression, true) end
  local called = kind == "call" and search.functions[expression.name]
  for k = 1, #expression do
    local formal = called and called.formals[k]
    if formal and formal.direction ~= "input" then table.insert(search.assigned, variable_of(expression[k])) end
    read(search, expression[k])
  end
end

---@param search veriloga.Search
---@param expression table
---@return boolean
local function has_outputs(search, expression)
  if next(search.functions) == nil then return false end
  for k = 1, #expression do
    if has_outputs(search, expression[k]) then return true end
  end
  return expression.kind == "call" and search.functions[expression.name] ~= nil
end

--- For each kind of statement, what is left of it.
---@type table<string, fun(search: veriloga.Search, statement: table): table?>
local KEEP = {}

---@param search veriloga.Search
---@param statement table?
---@return table?
local function keep(search, statement) return statement and KEEP[statement.kind](search, statement) end

function KEEP.assign(search, statement)
  local target = statement[1]
  local variable = variable_of(target)
  local is_dead = variable.kind == "variable" and not search.live.values[variable]
  if is_dead and not has_outputs(search, statement[2]) then
    search.dropped[variable] = true
    return nil
  end
  table.insert(search.assigned, variable)
  if target == variable then
    search.live:set(variable, false)
  else
    read(search, target)
  end
  read(search, statement[2])
  return statement
end

function KEEP.contribute(search, statement)
  read(search, statement[2])
  return statement
end

function KEEP.task(search, statement)
  if tasks.is_silent(statement[1].name) then return nil end
  read(search, statement[1])
  return statement
end

function KEEP.block(search, block)
  local reversed, kept = {}, { kind = "block" }
  for k = #block, 1, -1 do
    local left, following = keep(search, block[k]), reversed[#reversed]
    local explains = block[k].kind == "task" and following and following.kind == "task" -- as a $strobe does a $finish
    reversed[#reversed + 1] = left or (explains and block[k]) or nil
  end
  for k = #reversed, 1, -1 do
    kept[#kept + 1] = reversed[k]
  end
  return kept[1] and kept or nil
end

KEEP["if"] = function(search, statement)
  local live = search.live
  local first, yes = live:try(keep, search, statement[2])
  local second, no = live:try(keep, search, statement[3])
  if not (yes or no or has_outputs(search, statement[1])) then return nil end
  live:merge(first, second, function(key, a, b)
    local in_both = a ~= nil and b ~= nil
    return a or b or (not in_both and live.values[key]) or false
  end)
  read(search, statement[1])
  return { kind = "if", place = statement.place, statement[1], yes or false, no or false }
end

-- An event does not come at every evaluation, so what was live after it is live before it.
function KEEP.event(search, statement)
  local live, lasting = search.live, {}
  local trial, body = live:try(keep, search, statement[1])
  for _, key in ipairs(trial.keys) do
    lasting[key] = live.values[key]
    live:set(key, trial.values[key] or lasting[key] or false)
  end
  return body
    and { kind = "event", place = statement.place, unsupported = statement.unsupported, lasting = lasting, body }
end

KEEP["while"] = function(search, statement)
  local live, first_assigned = search.live, #search.assigned + 1
  local _, body = live:try(keep, search, statement[2])
  if not (body or has_outputs(search, statement[1])) then return nil end
  read(search, statement[1])
  repeat
    local grew, trial, kept = false, live:try(keep, search, statement[2])
    body = kept
    for _, key in ipairs(trial.keys) do
      if trial.values[key] and not live.values[key] then
        live:set(key, true)
        grew = true
      end
    end
  until not grew
  local carried, seen = {}, {}
  for k = first_assigned, #search.assigned do
    local variable = search.assigned[k]
    if live.values[variable] and not seen[variable] then carried[#carried + 1] = variable end
    seen[variable] = true
  end
  return { kind = "while", place = statement.place, carried = carried, statement[1], body or false }
end

--- Prunes a module's statements and its functions, and joins its two blocks as `body`.
---@param tree veriloga.Tree
function prune.module(tree)
  local with_outputs = {}
  for name, defined in pairs(tree.functions) do
    for _, formal in ipairs(defined.formals) do
      if formal.direction ~= "input" then with_outputs[name] = defined end
    end
  end
  local function pruned(block, results)
    local search = { live = Store.new(), assigned = {}, dropped = {}, functions = with_outputs }
    for _, variable in ipairs(results) do
      search.live:set(variable, variable.direction ~= "input")
    end
    return keep(search, block) or { kind = "block" }
  end
  for _, defined in pairs(tree.functions) do
    defined.body = pruned(defined.body, { defined.result, table.unpack(defined.formals) })
  end
  tree.body = pruned({ kind = "block", { kind = "event", place = tree.place, tree.start }, tree.analog }, {})
  tree.start = nil
  tree.analog = nil
end

return prune
