-- Errors, warnings and the checking of arguments. `what` always names the argument for the user.
local arrays = require "luadyne.core.array"
local base = require "luadyne.core.base"

base.set_home((debug.getinfo(1, "S").source:gsub("base/check%.lua$", "")))

local check = {}

--- Raises at the innermost line outside luadyne.
---@param format string
---@param ... any
function check.fail(format, ...) base.fail(format:format(...)) end

--- Adds to a result's warnings, and writes to standard error.
---@param warnings string[]
---@param format string
---@param ... any
function check.warn(warnings, format, ...)
  warnings[#warnings + 1] = format:format(...)
  io.stderr:write("luadyne: warning: " .. warnings[#warnings] .. "\n") -- in one piece, as processes may share it
end

--- A luadyne value's class name, or else the Lua type.
---@param value any
---@return string
function check.kind(value)
  local meta = getmetatable(value)
  return type(meta) == "table" and type(meta.__name) == "string" and meta.__name or type(value)
end

--- A value as a message shows it.
---@param value any
---@return string
function check.describe(value)
  if value ~= value then return "NaN" end
  if type(value) == "string" then return ("'%s'"):format(#value > 60 and value:sub(1, 57) .. "..." or value) end
  if type(value) == "number" or type(value) == "boolean" then return tostring(value) end
  return check.kind(value)
end

--- The string keys of a table, in order.
---@param map table
---@return string[]
function check.sorted_keys(map)
  local keys = {}
  for key in pairs(map) do
    if type(key) == "string" then keys[#keys + 1] = key end
  end
  table.sort(keys)
  return keys
end

--- Levenshtein's distance.
---@param a string
---@param b string
---@return integer
local function distance(a, b)
  local row = {}
  for j = 0, #b do
    row[j] = j
  end
  for i = 1, #a do
    local diagonal = row[0]
    row[0] = i
    for j = 1, #b do
      diagonal, row[j] = row[j], math.min(row[j] + 1, row[j - 1] + 1, diagonal + (a:byte(i) == b:byte(j) and 0 or 1))
    end
  end
  return row[#b]
end

--- Raises for a name that is not known, and offers the nearest that is, if they have something in common.
---@param what string such as "option" or "node"
---@param name any
---@param known string[]
function check.unknown(what, name, known)
  local nearest, least = nil, math.huge
  for _, candidate in ipairs(type(name) == "string" and known or {}) do
    local apart = distance(name:sub(1, 60):lower(), candidate:sub(1, 60):lower())
    local one_holds_other = apart == math.abs(#name - #candidate) and math.min(#name, #candidate) > 2
    local is_near = one_holds_other or apart <= (#name + 1) // 2
    if is_near and apart < least then
      nearest, least = candidate, apart
    end
  end
  local hint = nearest and ("; did you mean '%s'?"):format(nearest) or ""
  local all = #known > 0 and #known <= 16 and (" (known: %s)"):format(table.concat(known, ", ")) or ""
  check.fail("unknown %s %s%s%s", what, check.describe(name), hint, all)
end

--- A value of one kind, as check.kind names it: "table" is a table of no class.
---@generic T
---@param value T
---@param kind string
---@param what string
---@return T
function check.is(value, kind, what)
  if check.kind(value) ~= kind then
    check.fail("%s must be %s %s, got %s", what, kind:find "^[aeiou]" and "an" or "a", kind, check.describe(value))
  end
  return value
end

--- A table of options with no unknown names.
---@param options any
---@param known string[]
---@param what string
---@return table
function check.options(options, known, what)
  check.is(options, "table", what)
  for name in pairs(options) do
    local found = false
    for _, candidate in ipairs(known) do
      found = found or candidate == name
    end
    if not found then check.unknown("option", name, known) end
  end
  return options
end

--- The same, for a last argument that may be left out.
---@param options any
---@param known string[]
---@return table
function check.optional(options, known) return options == nil and {} or check.options(options, known, "the options") end

--- One of a few names.
---@param value any
---@param known string[]
---@param what string
---@return string
function check.choice(value, known, what)
  for _, candidate in ipairs(known) do
    if value == candidate then return value end
  end
  check.unknown(what, value, known)
end

--- A list with no holes and no named entries.
---@param value any
---@param what string
---@return any[]
function check.list(value, what)
  local count = 0
  for _ in pairs(check.is(value, "table", what)) do
    count = count + 1
    if value[count] == nil then check.fail("%s must be a list, but item %d is missing", what, count) end
  end
  return value
end

--- A finite number.
---@param value any
---@param what string
---@return number
function check.number(value, what)
  if type(value) ~= "number" or value - value ~= 0 then
    check.fail("%s must be a finite number, got %s", what, check.describe(value))
  end
  return value
end

---@param value any
---@param what string
---@return number
function check.positive(value, what)
  if check.number(value, what) <= 0 then check.fail("%s must be positive, got %s", what, value) end
  return value
end

---@param value any
---@param least integer
---@param most integer
---@param what string
---@return integer
function check.integer(value, least, most, what)
  local whole = type(value) == "number" and math.tointeger(value)
  if not whole or whole < least or whole > most then
    check.fail("%s must be a whole number from %d to %d, got %s", what, least, most, check.describe(value))
  end
  return whole
end

--- A column as an array; the array itself if it is one.
---@type fun(value: any, what: string): ld.Array
check.column = arrays.column

--- The same, with no NaN or infinity.
---@type fun(value: any, what: string): ld.Array
check.finite_column = arrays.finite

--- The same, where one number stands for a column of one.
---@param value any
---@param what string
---@return ld.Array
function check.numbers(value, what) return arrays.finite(type(value) == "number" and { value } or value, what) end

return check
