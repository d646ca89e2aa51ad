-- Saved work. The file's extension chooses the format.
local check = require "luadyne.base.check"
local context = require "luadyne.base.context"
local decode = require "luadyne.format.store.decode"
local encode = require "luadyne.format.store.encode"
local limits = require "luadyne.base.limits"
local output = require "luadyne.format.output"
local text = require "luadyne.format.text"

local store = {}

local VERSION = 1

local EXPORTS = { c = "c", h = "c", va = "veriloga", cir = "spice", lib = "spice", sp = "spice", sub = "spice" }

---@param extension string
---@return boolean
local function is_touchstone(extension) return extension == "ts" or extension:find "^s%d+p$" ~= nil end

---@class ld.SaveOptions
---@field name? string of an exported subcircuit, module or function; by default the file's name

--- `ld.save(path, value, options)`
---
--- Writes a value in the format that the extension names. The file is replaced in one step, so a failure or a crash
--- leaves the old one as it was.
---
--- | Extension | Holds |
--- |---|---|
--- | `.json`, or any other | a model, device, spectrum, network, table or array, or a Lua table of them, exactly |
--- | `.csv` | a table, a spectrum, a network or any analysis's result, for a spreadsheet |
--- | `.s2p`, `.ts` | a network, as Touchstone |
--- | `.sub` `.cir` `.lib` `.sp` | a model or device as an ngspice subcircuit |
--- | `.va` | a model or device as a Verilog-A module |
--- | `.c` `.h` | a model as a C function |
---
--- A comment at the head of each export says what its pins or arguments are.
---
--- ```lua
--- local model = ld.pwl.published.nmos_refined
--- ld.save("nmos.json", model)
--- ld.save("nmos.c", model, { name = "drain_current" })
--- ld.save("nmos.sub", ld.device.new{ terminals = { "g", "d", "s" }, current = { d = model } })
--- ```
---@param path string
---@param value any
---@param options? ld.SaveOptions
function store.save(path, value, options)
  local extension = output.extension(path)
  options = check.optional(options, EXPORTS[extension] and { "name" } or {})
  if value == nil then check.fail("there is no value to save") end
  if is_touchstone(extension) then return check.is(value, "network", "a Touchstone file's value"):write(path) end
  local bytes
  if EXPORTS[extension] then
    local name = check.is(options.name or path:match "([^/]*)%.%w+$", "string", "the name")
    bytes = require("luadyne.format.export").text(value, EXPORTS[extension], name)
  elseif extension == "csv" then
    bytes = require "luadyne.format.csv.writer"(require "luadyne.format.store.tabulate"(value))
  elseif extension == "png" or extension == "svg" or extension == "pdf" then
    check.fail("ld.plot(value, path) makes pictures")
  else
    bytes = ('{"format": "luadyne", "version": %d, "value":\n%s}\n'):format(VERSION, encode(value, true))
  end
  if #bytes > limits.file_bytes then check.fail("a file is limited to %d bytes", limits.file_bytes) end
  output.write(path, bytes)
end

--- `value = ld.load(path)`
---
--- The value that `ld.save` wrote as JSON, exact to the last bit, or what a CSV or Touchstone file holds. Loading
--- runs no code from the file.
---
--- ```lua
--- ld.save("work.json", { model = ld.pwl.published.nmos_refined, bias = ld.linspace(0, 5, 6) })
--- print(ld.load("work.json").model(3, 2))
--- ```
---@param path string
---@return any
function store.load(path)
  local extension = output.extension(path)
  if extension == "csv" then return require("luadyne.format.read").file(path) end
  if is_touchstone(extension) then return require("luadyne.format.network").read(path) end
  if EXPORTS[extension] then check.fail("%s: an export cannot be loaded; save the value as .json too", path) end
  local source = text.read(path)
  if not source:find('"luadyne"', 1, true) or not source:find '"format"%s*:%s*"luadyne"' then
    check.fail("%s was not written by ld.save; ld.read reads measurements", path)
  end
  local node, position = decode.parse(source)
  if position then
    local fault = position > #source and "the file is cut short" or "this is not valid JSON"
    text.fail(path, text.line_at(source, position), fault)
  end
  return context.within(function() return path end, function()
    if node == nil then check.fail("the value is nested over %d deep", limits.nesting) end
    local file = decode.members(node) or {}
    if check.integer(file.version, 1, math.maxinteger, "the version") > VERSION then
      check.fail("this file is of version %d, and needs a newer luadyne", file.version)
    end
    if file.format ~= "luadyne" or file.value == nil then check.fail("there is no saved value") end
    return decode.value(file.value)
  end)
end

return store
