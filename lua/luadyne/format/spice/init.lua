-- Netlists and model cards in ngspice's dialect.
local analyses = require "luadyne.format.spice.analyses"
local check = require "luadyne.base.check"
local circuits = require "luadyne.circuit"
local context = require "luadyne.base.context"
local deck = require "luadyne.format.spice.deck"
local devices = require "luadyne.format.spice.devices"
local expand = require "luadyne.format.spice.expand"
local models = require "luadyne.format.spice.models"
local scopes = require "luadyne.format.spice.scope"

local spice = {}

--- Numbers by name, with the names in lower case.
---@param values any
---@param what string
---@return table<string, number>
local function folded(values, what)
  local numbers = {}
  for name, value in pairs(check.is(values == nil and {} or values, "table", what)) do
    numbers[check.is(name, "string", "a parameter's name"):lower()] = check.number(value, "parameter " .. name) + 0.0
  end
  return numbers
end

--- Reads the cards and hands them to `use`. Any error names the file and line.
---@param source string
---@param titled boolean
---@param parameters table<string, number>
---@param veriloga any
---@param use fun(scope: spice.Scope, block: spice.Block): any
---@return any
local function interpret(source, titled, parameters, veriloga, use)
  check.is(source, "string", "the path or text")
  local reading, given = { warnings = {}, said = {}, needed = {}, analyses = {}, veriloga = {}, libraries = {} }, {}
  for k, path in ipairs(type(veriloga) == "string" and { veriloga } or check.list(veriloga or {}, "veriloga")) do
    reading.veriloga[k] = check.is(path, "string", "each path of veriloga")
  end
  for name, value in pairs(parameters) do
    given[name] = { value = value }
  end
  return context.within(function() return deck.place(reading) end, function()
    local block, scope = deck.read(reading, source, titled), scopes.new({ reading = reading }, given)
    scope:enter(block)
    reading.card = nil
    local unknown = scope:undeclared()[1]
    if unknown then check.unknown("parameter", unknown, check.sorted_keys(scope.declared)) end
    return use(scope, block)
  end)
end

---@class ld.SpiceOptions
---@field parameters? table<string, number> values that replace those of the netlist's `.param` cards
---@field veriloga? string|string[] files or folders with the Verilog-A sources of its compact models

--- `c = ld.spice.read(source, options)`
---
--- The circuit of a netlist in ngspice's dialect, with the usual forms of PSpice, LTspice and Xyce. The source is a
--- path, or the text itself if it has a line break. The first line is the title. Names match in any letter case, and
--- node `m` of the subcircuit `X1` is `X1.m`.
---
--- `.tran`, `.hb`, `.ic` and `.nodeset` give the analyses their defaults. A parameter that is not known is named in
--- `c.warnings`, and anything else that cannot be honoured is an error with its file and line.
---
--- ```lua
--- local c = ld.spice.read([[
--- A diode and a resistor
--- .param r=1k
--- V1 in 0 5
--- R1 in out {r}
--- D1 out 0 small
--- .model small D(IS=1n N=1.5)
--- ]], { parameters = { r = 2200 } })
--- print(c:dc():v("out"))
--- ```
---@param source string
---@param options? ld.SpiceOptions
---@return ld.Circuit
function spice.read(source, options)
  options = check.optional(options, { "parameters", "veriloga" })
  return interpret(source, true, folded(options.parameters, "parameters"), options.veriloga, function(scope, block)
    local reading = scope.reading
    local celsius = scope:setting "temp"
    reading.times = analyses.times(reading)
    reading.card = reading.first
    if #scope.elements == 0 then check.fail("the netlist has no elements; ld.spice.model reads model cards alone") end
    local circuit =
      circuits.with_warnings({ title = reading.title, ignore_case = true, temp = celsius }, reading.warnings)
    expand.into(circuit, block, scope)
    analyses.apply(circuit, reading)
    return circuit
  end)
end

--- `device = ld.spice.model(source, name, parameters)`
---
--- The device of one `.model` card, for a circuit written in Lua. The source is a path or the cards themselves, and
--- needs no title. The name may be left out where there is only one model. The parameters, such as `w`, `l`, `area`
--- or `temp`, add to the card's or replace them. Among them `veriloga` gives a compact model's sources, as for `read`.
---
--- ```lua
--- print(ld.spice.model(".model fast D(IS=2.5n RS=0.6 N=1.75 CJO=4p)"))
--- print(ld.spice.model(".model n1 NMOS(VTO=0.7 KP=110u)", "n1", { w = 10e-6, l = 1e-6 }))
--- ```
---@param source string
---@param name? string
---@param parameters? table<string, number>
---@return ld.Device
function spice.model(source, name, parameters)
  local numbers = {}
  for key, value in pairs(check.is(parameters == nil and {} or parameters, "table", "the parameters")) do
    if key ~= "veriloga" then numbers[key] = value end
  end
  local instance = folded(numbers, "the parameters")
  if name ~= nil then check.is(name, "string", "the model's name") end
  return interpret(source, false, {}, parameters and parameters.veriloga, function(scope)
    local names = scope:names "models"
    if not name and #names ~= 1 then
      check.fail("name one of the %d models: %s", #names, table.concat(names, ", ", 1, math.min(#names, 20)))
    end
    local model = models.for_size(scope, (name or names[1]):lower(), function(dimension) return instance[dimension] end)
    return devices.of(model, instance)
  end)
end

return spice
