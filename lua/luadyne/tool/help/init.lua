-- Help at the prompt.
local check = require "luadyne.base.check"
local index = require "luadyne.tool.help.index"
local ld = require "luadyne"
local render = require "luadyne.tool.help.render"
local search = require "luadyne.tool.help.search"

local help = {}

local MOST_HITS, MOST_PARTIAL_HITS = 12, 4

local WELCOME = [[
luadyne %s: device data in; models, DC curves and multi-tone spectra out.

%s

ld.help(ld.pwl.fit) or ld.help "pwl.fit" explains a function, ld.help(ld.pwl) a
module, and ld.help(value) what can be done with a value; ld.help "noise figure"
searches the text. At the prompt, leave out `local`: such a name is gone by the
next line.]]

---@param accept fun(entry: help.Entry): any
---@return help.Entry[]
local function entries_where(accept)
  local found = {}
  for _, entry in ipairs(index.entries) do
    if accept(entry) then found[#found + 1] = entry end
  end
  return found
end

---@param entries help.Entry[]
---@return string
local function listing(entries)
  local rows = {}
  for k, entry in ipairs(entries) do
    rows[k] = { entry.name, render.summary(entry) }
  end
  return render.columns(rows)
end

--- The name under `ld` of a function or a module.
---@param value any
---@return string?
local function public_name(value)
  for name, member in pairs(ld) do
    if rawequal(member, value) then return "ld." .. name end
    for inner, item in next, type(member) == "table" and member or {} do
      if rawequal(item, value) and type(inner) == "string" then return ("ld.%s.%s"):format(name, inner) end
    end
  end
end

---@param f function
---@return help.Entry?
local function entry_at(f)
  local where = debug.getinfo(f, "S")
  return index.at[("%s:%d"):format(where.source, where.linedefined)]
end

--- What a name stands for under `ld`, with or without that prefix.
---@param name string
---@return any
local function public_value(name)
  local outer, inner = name:gsub("^ld%.", ""):match "^([%w_]+)%.?([%w_]*)$"
  local member = outer and ld[outer]
  if inner == "" then return member end
  return type(member) == "table" and member[inner] or nil
end

---@param f function
---@return string?
local function of_function(f)
  local entry, name = entry_at(f), public_name(f)
  entry = entry or entries_where(function(e) return e.name == name end)[1]
  local module, last = (name or ""):match "^(ld%.[%w_]+%.)(.*)"
  for _, sibling in ipairs(not entry and module and index.entries or {}) do -- one entry may cover several functions
    local covers = sibling.name:sub(1, #module) == module and sibling.body:find("%f[%w_]" .. last .. "%f[^%w_]")
    entry = entry or covers and sibling
  end
  if not entry then return nil end
  local methods, kind = {}, entry.name:match "^ld%.([%w_]+)$" or entry.name:match "^ld%.([%w_]+)%.new$"
  for _, other in ipairs(index.entries) do
    if kind and other.name:match "^(.*):" == kind then methods[#methods + 1] = other.name:match ":(.*)" end
  end
  return render.text(entry) .. (methods[1] and "\n\n" .. render.wrapped("Methods: ", table.concat(methods, ", ")) or "")
end

---@param name string
---@return string?
local function of_module(name)
  local entries = entries_where(function(e) return e.name == name or e.name:sub(1, #name + 1) == name .. "." end)
  return #entries == 1 and render.text(entries[1]) or #entries > 1 and name .. "\n\n" .. listing(entries) or nil
end

--- A value's summary, fields and methods.
---@param value any
---@return string?
local function of_value(value)
  local meta = getmetatable(value)
  if type(meta) ~= "table" or not meta.__name or io.type(value) then return nil end
  local methods = check.kind(value) == "array" and require("luadyne.core.array").methods or meta.methods or {}
  local parts, rows = { tostring(value) }, {}
  if type(value) == "table" and #check.sorted_keys(value) > 0 then
    parts[2] = render.wrapped("Fields: ", table.concat(check.sorted_keys(value), ", "))
  end
  for _, name in ipairs(check.sorted_keys(methods)) do
    local entry = entry_at(methods[name])
      or entries_where(function(e) return e.name == meta.__name .. ":" .. name end)[1]
    rows[#rows + 1] = { entry and entry.call:match ":.*" or ":" .. name, entry and render.summary(entry) or "" }
  end
  local call = meta.__call and entry_at(meta.__call)
  if call then table.insert(rows, 1, { call.call:match "%(.*", render.summary(call) }) end
  if #rows > 0 then parts[#parts + 1] = "Methods; ld.help(value.name) has more on each:\n" .. render.columns(rows) end
  return table.concat(parts, "\n\n")
end

--- What some words find: one entry whole, or a list with what each says of them.
---@param words string
---@return string?
local function of_words(words)
  local hits, rows = search.hits(words), {}
  if #hits == 0 then return nil end
  local is_whole = hits[1].is_whole
  if is_whole and #hits == 1 then return render.text(hits[1].entry) end
  for k = 1, math.min(#hits, is_whole and MOST_HITS or MOST_PARTIAL_HITS) do
    rows[k] = { hits[k].entry.name, hits[k].passage }
  end
  if not is_whole then
    return "No call has all of those words together. With some of them:\n" .. render.columns(rows)
  end
  return render.columns(rows) .. (#hits > #rows and ("\n  and %d more"):format(#hits - #rows) or "")
end

--- By exact name, then by the last part of a name, then by a search of the text.
---@param name string
---@return string
local function of_name(name)
  local value = public_value(name)
  local text = type(value) == "function" and of_function(value) or value and of_module("ld." .. name:gsub("^ld%.", ""))
  if text then return text end
  for _, accept in ipairs {
    function(e) return e.name == name or e.name:match "^(.*):" == name end,
    function(e) return not name:find " " and e.name:match "[%w_]+$" == name:match "[%w_]+$" end,
  } do
    local found = entries_where(accept)
    if #found > 0 then return #found == 1 and render.text(found[1]) or listing(found) end
  end
  text = of_words(name)
  if text then return text end
  local names = {}
  for k, entry in ipairs(index.entries) do
    names[k] = entry.name:gsub("^ld%.", "")
  end
  check.unknown("topic", (name:gsub("^ld%.", "")), names)
end

---@return string
local function overview()
  local rows = {}
  for _, name in ipairs(check.sorted_keys(ld)) do
    local entry = type(ld[name]) == "function" and entry_at(ld[name])
    local members = type(ld[name]) == "table" and check.sorted_keys(ld[name])
    local text = entry and render.summary(entry)
      or members and table.concat(members, ", ", 1, math.min(#members, 14)) .. (members[15] and ", ..." or "")
    if text then rows[#rows + 1] = { "ld." .. name .. (members and ".*" or ""), text } end
  end
  return WELCOME:format(ld.version, render.columns(rows))
end

--- `ld.help(topic)`
---
--- Prints the call, options and example of a function, or the contents of a module, or the fields and methods of a
--- value. The topic may also be a name, or words to search the text for. With none, it lists the whole library.
---
--- ```lua
--- ld.help(ld.linspace)
--- ld.help "table:where"
--- ld.help "noise figure"
--- ld.help(ld.complex(1, 2))
--- ```
---@param ... any the topic
function help.show(...)
  local topic, kind = ..., type((...))
  if #index.entries == 0 then check.fail("ld.help reads luadyne's Lua source, which is not installed as files") end
  local name = kind == "table" and public_name(topic)
  local text = (select("#", ...) == 0 or rawequal(topic, ld)) and overview()
    or kind == "string" and of_name(topic)
    or kind == "function" and of_function(topic)
    or name and of_module(name)
    or of_value(topic)
  if not text then check.fail("there is no help on %s; ld.help() lists what there is", check.describe(topic)) end
  io.stdout:write(text, "\n")
end

return help
