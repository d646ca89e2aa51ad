-- Values from the JSON that encode.lua writes. The grammar is strict, so that a damaged file is not half read.
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local complex = require "luadyne.data.complex"
local limits = require "luadyne.base.limits"
local lpeg = require "lpeg"

local C, Cc, Cmt, Cs, Ct, P, R, S, V = lpeg.C, lpeg.Cc, lpeg.Cmt, lpeg.Cs, lpeg.Ct, lpeg.P, lpeg.R, lpeg.S, lpeg.V

local decode = {}

lpeg.setmaxstack(100 * limits.nesting)

local OBJECT = {} -- heads a list of keys and values in turn

---@param high string
---@param low? string the second of a surrogate pair
---@return string
local function character(high, low)
  local code = tonumber(high, 16)
  return utf8.char(low and 0x10000 + ((code & 0x3FF) << 10 | tonumber(low, 16) & 0x3FF) or code)
end

local space, digits, hex = S " \t\r\n" ^ 0, R "09" ^ 1, R("09", "af", "AF")
local pair = "\\u" * C(S "dD" * S "89abAB" * hex * hex) * "\\u" * C(S "dD" * R("cf", "CF") * hex * hex)
local ESCAPES = { b = "\b", f = "\f", n = "\n", r = "\r", t = "\t", ["/"] = "/", ['"'] = '"', ["\\"] = "\\" }
local escape = (pair + "\\u" * C(hex * hex * hex * hex)) / character + "\\" * C(S 'bfnrt/"\\') / ESCAPES
local text = '"' * Cs(((1 - S '"\\' - R "\0\31") ^ 1 + escape) ^ 0) * '"'
local number = P "-" ^ -1 * ("0" + digits) * ("." * digits) ^ -1 * (S "eE" * S "+-" ^ -1 * digits) ^ -1 / tonumber

local stuck = Cmt(true, function(_, position) error({ position = position }) end)

-- The interpreter can answer Ctrl-C only when a function is called, so a long match calls one now and then.
local ITEMS_PER_CALL = 30
local call_lua = P(function() return true end)

---@param item userdata
---@param close string
---@return userdata
local function sequence(item, close)
  local further = "," * space * item
  return space * (close + item * (further * further ^ -ITEMS_PER_CALL * call_lua) ^ 0 * (close + stuck))
end

local json = P {
  space * V "value" * (-1 + stuck),
  value = (number + text + V "list" + V "object" + "true" * Cc(true) + "false" * Cc(false) + stuck) * space,
  list = Ct("[" * sequence(V "value", "]")),
  object = Ct("{" * Cc(OBJECT) * sequence((text + stuck) * space * (":" + stuck) * space * V "value", "}")),
}

local NAN = string.unpack(">d", "\x7F\xF8\0\0\0\0\0\0")
local SPECIAL = { inf = math.huge, ["-inf"] = -math.huge, nan = NAN, ["-nan"] = -NAN }

-- The module that gives each tag its entry in class.restorers.
local MODULES = {
  chebyshev = "luadyne.model.chebyshev",
  device = "luadyne.device",
  extracted = "luadyne.device.extract",
  formula = "luadyne.model.formula",
  frequencies = "luadyne.spectrum",
  logarithmic = "luadyne.model.logarithmic",
  loop = "luadyne.model.formula.loop",
  network = "luadyne.network",
  pwl = "luadyne.model.pwl",
  rational = "luadyne.model.chebyshev",
  spectrum = "luadyne.spectrum",
  table = "luadyne.data.table",
}

local BUILT_IN = {}

function BUILT_IN.number(name) return SPECIAL[name] or check.fail("%s is not a number", check.describe(name)) end

function BUILT_IN.bytes(digit_pairs)
  if type(digit_pairs) ~= "string" or digit_pairs:find "%X" or #digit_pairs % 2 == 1 then
    check.fail("bytes must be pairs of hexadecimal digits")
  end
  return (digit_pairs:gsub("..", function(byte) return string.char(tonumber(byte, 16)) end))
end

function BUILT_IN.array(items)
  for k, item in ipairs(check.list(items, "an array")) do
    items[k] = SPECIAL[item] or item
  end
  return check.column(items, "an array")
end

function BUILT_IN.complex(parts)
  if #check.list(parts, "a complex value") ~= 2 then check.fail("a complex value has two parts") end
  if type(parts[1]) == "number" and type(parts[2]) == "number" then
    return complex.make(parts[1] * 1.0, parts[2] * 1.0)
  end
  return complex.new(array.new(parts[1]), array.new(parts[2]))
end

function BUILT_IN.map(entries)
  local map = {}
  for _, entry in ipairs(check.list(entries, "a map")) do
    local key = check.list(entry, "a map's entry")[1]
    if #entry ~= 2 or key ~= key then check.fail("a map's entry must be a key and a value") end
    map[key] = entry[2]
  end
  return map
end

---@param object table
---@return any
local function restore(object)
  local tag, data = check.options(object, { "$type", "data" }, "a saved value")["$type"], object.data
  if not BUILT_IN[tag] and not MODULES[tag] then check.unknown("type", tag, check.sorted_keys(MODULES)) end
  if tag ~= "number" and tag ~= "bytes" and check.kind(data) ~= "table" then
    check.fail("the data of a saved %s are missing", tag)
  end
  if BUILT_IN[tag] then return BUILT_IN[tag](data) end
  require(MODULES[tag])
  return class.restorers[tag](data)
end

--- The members of a parsed object, still as they were parsed; nil for anything else.
---@param node any
---@return table?
function decode.members(node)
  if type(node) ~= "table" or node[1] ~= OBJECT then return nil end
  local members = {}
  for k = 2, #node, 2 do
    if members[node[k]] ~= nil then check.fail("the key %s comes twice", check.describe(node[k])) end
    members[node[k]] = node[k + 1]
  end
  return members
end

--- The value that parsed JSON stands for.
---@param node any
---@return any
function decode.value(node)
  if type(node) ~= "table" then return node end
  local members = decode.members(node) or node
  for key, item in pairs(members) do
    if type(item) == "table" then members[key] = decode.value(item) end
  end
  if members["$type"] == nil then return members end
  return restore(members)
end

--- Parses JSON. If it is not valid, gives nil and the position of the fault, or only nil if it is nested too deeply.
---@param source string
---@return any node
---@return integer? position
function decode.parse(source)
  local ok, result = pcall(json.match, json, source)
  if ok then return result end
  if type(result) == "table" then return nil, result.position end
  if not result:find "too deep" and not result:find "stack overflow" then error(result, 0) end
  return nil
end

return decode
