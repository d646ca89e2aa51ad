-- Values as JSON, exactly. What JSON has no form for is an object { "$type": tag, "data": ... }.
local check = require "luadyne.base.check"
local limits = require "luadyne.base.limits"
local output = require "luadyne.format.output"

local ESCAPES = { ['"'] = '\\"', ["\\"] = "\\\\", ["\n"] = "\\n" }
for byte = 0, 31 do
  ESCAPES[string.char(byte)] = ESCAPES[string.char(byte)] or ("\\u%04x"):format(byte)
end

---@param tag string
---@param data string
---@return string
local function tagged(tag, data) return ('{"$type": "%s", "data": %s}'):format(tag, data) end

---@param x number
---@return string
local function float(x)
  if x - x == 0 then return output.float(x) end
  return ('"%s%s"'):format(string.pack(">d", x):byte() > 127 and "-" or "", x == x and "inf" or "nan")
end

---@param text string
---@return string
local function quoted(text)
  if not utf8.len(text) then
    return tagged("bytes", '"' .. text:gsub(".", function(c) return ("%02x"):format(c:byte()) end) .. '"')
  end
  return '"' .. text:gsub('[\0-\31"\\]', ESCAPES):gsub("\u{FEFF}", "\\ufeff") .. '"'
end

--- Items between brackets: on one line if they are short or plain numbers, else on a line each.
---@param open string
---@param items string[]
---@param close string
---@param indent? string nil keeps to one line
---@return string
local function enclose(open, items, close, indent)
  local length, widest = 0, 0
  for _, item in ipairs(items) do
    length, widest = length + #item + 2, math.max(widest, #item)
  end
  if length > limits.file_bytes then check.fail("a file is limited to %d bytes", limits.file_bytes) end
  if not indent or length < 90 or (open == "[" and widest <= 24) then
    return open .. table.concat(items, ", ") .. close
  end
  return ("%s\n%s  %s\n%s%s"):format(open, indent, table.concat(items, ",\n  " .. indent), indent, close)
end

--- A plain table's keys in a fixed order, and the JSON form that they allow.
---@param value table
---@return any[] keys
---@return "list"|"object"|"map"
local function keys_of(value)
  local keys, names, positions = {}, 0, 0
  for key in pairs(value) do
    local kind = type(key)
    if kind ~= "string" and kind ~= "number" then check.fail("a key that is a %s cannot be saved", check.kind(key)) end
    keys[#keys + 1] = key
    names = names + (kind == "string" and key ~= "$type" and utf8.len(key) and 1 or 0)
    positions = positions + (value[#keys] ~= nil and 1 or 0)
  end
  if positions == #keys then return keys, "list" end
  table.sort(keys, function(a, b)
    if type(a) ~= type(b) then return type(a) < type(b) end
    return a < b
  end)
  return keys, names == #keys and "object" or "map"
end

local encode

---@param value table
---@param depth integer
---@param state table
---@param indent? string
---@return string
local function plain_table(value, depth, state, indent)
  local keys, form = keys_of(value)
  local items, inner = {}, indent and indent .. "  "
  for k = 1, #keys do
    local key = form == "list" and k or keys[k]
    state.trail[#state.trail + 1] = key
    items[k] = encode(value[key], depth + (form == "map" and 3 or 1), state, inner)
    state.trail[#state.trail] = nil
    if form == "object" then items[k] = quoted(key) .. ": " .. items[k] end
    if form == "map" then items[k] = ("[%s, %s]"):format(encode(key, depth + 3, state), items[k]) end
  end
  if form == "object" then return enclose("{", items, "}", indent) end
  return form == "map" and tagged("map", enclose("[", items, "]", indent)) or enclose("[", items, "]", indent)
end

---@param value any
---@param depth integer of JSON's brackets
---@param state { trail: any[], done: table }
---@param indent? string
---@return string
function encode(value, depth, state, indent)
  local kind = type(value)
  if kind == "string" then return quoted(value) end
  if kind == "boolean" or math.type(value) == "integer" then return tostring(value) end
  if kind == "number" then return value - value == 0 and output.float(value) or tagged("number", float(value)) end
  if depth > limits.nesting then check.fail("the value holds itself, or is nested over %d deep", limits.nesting) end
  local meta = getmetatable(value)
  if kind == "table" and meta == nil then
    state.done[depth] = state.done[depth] or {} -- a table that is shared at every level would take for ever
    state.done[depth][value] = state.done[depth][value] or plain_table(value, depth, state, indent)
    return state.done[depth][value]
  elseif kind == "userdata" and check.kind(value) == "array" then
    local items = {}
    for k = 1, #value do
      items[k] = float(value[k])
    end
    return tagged("array", enclose("[", items, "]"))
  elseif check.kind(value) == "complex" then
    return tagged("complex", encode({ value.re, value.im }, depth + 1, state, indent))
  elseif type(meta) == "table" and rawget(meta, "__save") then
    local tag, data = meta.__save(value)
    return tagged(tag, encode(data, depth + 1, state, indent))
  end
  local what = check.kind(value) == "table" and "table with a metatable" or check.kind(value)
  local hint = kind == "function" and "; ld.formula makes a model of one" or what == "fit report" and "; save its model"
  local where = #state.trail > 0 and (" (at %s)"):format(table.concat(state.trail, ".")) or ""
  check.fail("%s %s cannot be saved%s%s", what:find "^[aeiou]" and "an" or "a", what, where, hint or "")
end

---@param value any
---@param indented? boolean else it is all on one line
---@return string
return function(value, indented) return encode(value, 1, { trail = {}, done = {} }, indented and "" or nil) end
