-- A module's parameters: those given, with their types and ranges, and the defaults of the rest.
local check = require "luadyne.base.check"
local values = require "luadyne.format.veriloga.values"

local parameters = {}

local BEING_FOUND = {}

---@param run veriloga.Run
---@param symbol veriloga.Symbol
---@param value any
---@return veriloga.Value
local function typed(run, symbol, value)
  if symbol.bounds then
    local items, _, count = {}, run:bounds(symbol)
    if type(value) ~= "table" or #(value.items or value) ~= count then
      check.fail("the parameter %s must be a list of %d values", symbol.name, count)
    end
    for k, item in ipairs(value.items or value) do
      items[k] = typed(run, { name = symbol.name, type = symbol.type }, item)
    end
    return { items = items }
  end
  local is_text = type(value) == "string"
  if type(value) == "table" or (symbol.type and is_text ~= (symbol.type == "string")) then
    check.fail("the parameter %s must be a constant %s", symbol.name, symbol.type == "string" and "string" or "number")
  end
  return values.convert(run.equations, value, symbol.type)
end

--- A parameter's value.
---@param run veriloga.Run
---@param symbol veriloga.Symbol
---@return veriloga.Value
function parameters.value(run, symbol)
  local value = run.parameters[symbol]
  if value == BEING_FOUND then check.fail("the parameter %s depends on itself", symbol.name) end
  if value then return value end
  local place = run.place
  run.place = symbol.place
  run.parameters[symbol] = BEING_FOUND
  value = run.given[symbol]
  if value == nil then
    value = run:evaluate(symbol.default)
  elseif not symbol.type and type(value) == "number" and math.type(run:evaluate(symbol.default)) == "float" then
    value = value + 0.0
  end
  run.parameters[symbol] = typed(run, symbol, value)
  run.place = place
  return run.parameters[symbol]
end

--- Whether a range holds a value, and the range as text.
---@param run veriloga.Run
---@param range table
---@param value number|string
---@return boolean
---@return string
local function holds(run, range, value)
  if range.values then
    local listed, found, texts = run:evaluate(range.values), false, {}
    for k, item in ipairs(type(listed) == "table" and listed.items or { listed }) do
      found = found or item == value
      texts[k] = check.describe(item)
    end
    return found, table.concat(texts, ", ")
  end
  local low, high = run:evaluate(range.low), run:evaluate(range.high)
  if type(low) ~= "number" or type(high) ~= "number" or type(value) ~= "number" then
    check.fail "an interval is for numbers, and its ends must be constant"
  end
  local above = value > low or (range.opener == "[" and value == low)
  local below = value < high or (range.closer == "]" and value == high)
  return above and below, ("%s%g:%g%s"):format(range.opener, low, high, range.closer)
end

---@param run veriloga.Run
---@param symbol veriloga.Symbol
---@param value number|string
local function check_ranges(run, symbol, value)
  local allowed, is_allowed = {}, false
  for _, range in ipairs(symbol.ranges) do
    local inside, text = holds(run, range, value)
    if range.excludes and inside then
      check.fail("the parameter %s cannot be %s: the module excludes %s", symbol.name, check.describe(value), text)
    elseif not range.excludes then
      allowed[#allowed + 1] = text
      is_allowed = is_allowed or inside
    end
  end
  if #allowed > 0 and not is_allowed then
    check.fail(
      "the parameter %s must be in %s, got %s",
      symbol.name,
      table.concat(allowed, " or "),
      check.describe(value)
    )
  end
end

--- Checks each parameter that was given.
---@param run veriloga.Run
function parameters.check(run)
  for _, symbol in ipairs(run.tree.parameters) do
    if run.given[symbol] ~= nil then
      local value = parameters.value(run, symbol)
      run.place = symbol.place
      for _, item in ipairs(symbol.bounds and value.items or { value }) do
        check_ranges(run, symbol, item)
      end
    end
  end
end

return parameters
