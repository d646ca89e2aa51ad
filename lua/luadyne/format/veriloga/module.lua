-- A Verilog-A file's modules, and the devices that they make.
local Parser = require "luadyne.format.veriloga.parser"
local Run = require "luadyne.format.veriloga.execute"
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local context = require "luadyne.base.context"
local declaration = require "luadyne.format.veriloga.declaration"
local devices = require "luadyne.device.value"
local limits = require "luadyne.base.limits"
local lower = require "luadyne.format.veriloga.lower"
local parameters = require "luadyne.format.veriloga.parameters"
local preprocess = require "luadyne.format.veriloga.preprocess"
local prune = require "luadyne.format.veriloga.prune"
local standard = require "luadyne.format.veriloga.standard"
local tokens = require "luadyne.format.veriloga.tokens"
local units = require "luadyne.base.units"

---@class veriloga.Module
---@field name string
---@field terminals string[]
---@field parameters string[] with their aliases
---@field tree veriloga.Tree
---@field files veriloga.File[]
---@field symbols table<string, veriloga.Symbol> the parameters, by name and in lower case
---@field volts_per_kelvin number
---@field made table<string, ld.Device> by parameters and options
local Module = {}
Module.__index = Module

local STANDARD_CELSIUS, STANDARD_GMIN = 27, 1e-12

--- Calls a function, and puts the file and line before any fault that it finds.
---@param files veriloga.File[]
---@param place fun(): integer?
---@param action function
---@return any
local function at_place(files, place, action)
  local function where() return tokens.describe(files, place() or tokens.place(1, 1)) end
  local ok, result = pcall(context.within, where, action)
  if ok then return result end
  if type(result) == "string" and result:find "stack overflow" then
    check.fail("%s: this is nested too deeply", where())
  end
  error(result, 0)
end

---@param tree veriloga.Tree
---@param files veriloga.File[]
---@param volts_per_kelvin number
---@return veriloga.Module
local function module_of(tree, files, volts_per_kelvin)
  local module =
    { name = tree.name, tree = tree, files = files, terminals = {}, symbols = {}, volts_per_kelvin = volts_per_kelvin }
  for k, port in ipairs(tree.ports) do
    module.terminals[k] = port.name
  end
  for _, symbol in ipairs(tree.parameters) do
    module.symbols[symbol.name] = symbol
  end
  for alias, symbol in pairs(tree.aliases) do
    if not symbol.ranges then check.fail("'%s' is an alias of '%s', which is no parameter", alias, symbol.name) end
    module.symbols[alias] = symbol
  end
  module.parameters = check.sorted_keys(module.symbols)
  for _, name in ipairs(module.parameters) do
    module.symbols[name:lower()] = module.symbols[name:lower()] or module.symbols[name]
  end
  module.made = setmetatable({}, { __mode = "v" })
  prune.module(tree)
  return setmetatable(module, Module)
end

--- The options that steer the preprocessor, checked.
---@param options { define: any, include: any }
---@return table<string, string> define
---@return string[] folders
function Module.reading_options(options)
  local define, folders = {}, type(options.include) == "string" and { options.include } or options.include or {}
  for name, body in pairs(check.is(options.define or {}, "table", "define")) do
    if type(name) ~= "string" or not name:find "^[%a_][%w_$]*$" then
      check.fail("define must give macros by name, as in { NAME = true }; got the key %s", check.describe(name))
    end
    if type(body) == "number" then
      define[name] = math.type(check.number(body, name)) == "float" and standard.literal(body) or tostring(body)
    elseif body then
      define[name] = body == true and "" or check.is(body, "string", "the macro " .. name)
    end
  end
  for _, folder in ipairs(check.list(folders, "include")) do
    check.is(folder, "string", "each folder of include")
  end
  return define, folders
end

--- Reads a file's modules.
---@param file veriloga.File
---@param options { define: any, include: any }
---@return veriloga.Module[]
function Module.read(file, options)
  local define, folders = Module.reading_options(options)
  local source = preprocess.new(define, folders)
  at_place(source.files, function() return source.place end, function() preprocess.run(source, file) end)
  local volts_per_kelvin = (tonumber(define.P_K) or standard.BOLTZMANN) / (tonumber(define.P_Q) or standard.CHARGE)
  local parser = Parser.new(source)
  return at_place(source.files, function() return parser:place() end, function()
    local modules = {}
    for k, tree in ipairs(declaration.file(parser)) do
      parser.places = { tree.place }
      modules[k] = module_of(tree, source.files, volts_per_kelvin)
    end
    return modules
  end)
end

--- The main name of a parameter that is given in any letter case, or by an alias.
---@param name any
---@return string?
function Module:parameter(name)
  local symbol = type(name) == "string" and (self.symbols[name] or self.symbols[name:lower()])
  return symbol and symbol.name or nil
end

--- A parameter's value as text that tells it from any other.
---@param value any
---@param what string
---@return string
local function spelled(value, what)
  if type(value) == "string" then return ("%q"):format(value) end
  if check.kind(value) ~= "table" then return ("%q"):format(check.number(value, what)) end
  local items = {}
  for k, item in ipairs(check.list(value, what)) do
    items[k] = ("%q"):format(type(item) == "string" and item or check.number(item, what))
  end
  return "{" .. table.concat(items, " ") .. "}"
end

--- Parameters by their main names.
---@param module veriloga.Module
---@param given any
---@return table<string, any>
local function by_main_names(module, given)
  local named = {}
  for key, value in pairs(check.is(given == nil and {} or given, "table", "the parameters")) do
    local name = module:parameter(key) or check.unknown(module.name .. " parameter", key, module.parameters)
    if named[name] ~= nil then check.fail("the parameter %s is given twice, under two spellings", name) end
    named[name] = value
  end
  return named
end

---@param module veriloga.Module
---@param options { temp: any, connected: any, gmin: any }
---@return veriloga.Settings
local function settings_of(module, options)
  local ports = #module.terminals
  if ports == 0 or ports > limits.inputs then
    check.fail("%s: a module needs from 1 to %d ports", tokens.describe(module.files, module.tree.place), limits.inputs)
  end
  local gmin = check.number(options.gmin or STANDARD_GMIN, "gmin") + 0.0
  if gmin < 0 then check.fail("gmin cannot be negative, got %g", gmin) end
  return {
    kelvin = units.kelvin(options.temp or STANDARD_CELSIUS, "temp"),
    connected = check.integer(
      options.connected or ports,
      1,
      ports,
      ("the number of %s's terminals"):format(module.name)
    ),
    gmin = gmin,
    volts_per_kelvin = module.volts_per_kelvin,
  }
end

--- Runs a module.
---@param module veriloga.Module
---@param named table<string, any>
---@param settings veriloga.Settings
---@param extras ld.DeviceExtras
---@return ld.Device
local function make(module, named, settings, extras)
  local given = {}
  for name, value in pairs(named) do
    given[module.symbols[name]] = value
  end
  local run = Run.new(module.tree, given, settings)
  return at_place(module.files, function() return run.place end, function()
    parameters.check(run)
    run:execute(module.tree.body)
    run.place = module.tree.place
    local structure
    structure, extras.signals = lower.structures(run)
    extras.warnings = run.warnings
    return devices.of_structure(structure, extras)
  end)
end

--- The device for some parameters. Equal calls give the same one, whose instances are then evaluated together.
---@param given? table<string, any>
---@param options? { temp: number?, connected: integer?, gmin: number? }
---@return ld.Device
function Module:device(given, options)
  local named, settings = by_main_names(self, given), settings_of(self, options or {})
  local parts = { ("%a %a %d"):format(settings.kelvin, settings.gmin, settings.connected) }
  for k, name in ipairs(check.sorted_keys(named)) do
    parts[k + 1] = name .. "=" .. spelled(named[name], "the parameter " .. name)
  end
  local key = table.concat(parts, " ")
  local device = self.made[key]
  if device then return device end
  local extras, own_options = { name = self.name, parameters = class.copy(named) }, class.copy(options or {})
  function extras.remake(changes)
    local changed, new_options, own = class.copy(extras.parameters), class.copy(own_options), class.copy(changes)
    if own.temp ~= nil and not self:parameter "temp" then
      new_options.temp = own.temp
      own.temp = nil
    end
    for name, value in pairs(by_main_names(self, own)) do
      changed[name] = value
    end
    return self:device(changed, new_options)
  end
  device = make(self, named, settings, extras)
  self.made[key] = device
  extras.device = device -- so that it stays in `made` for as long as a circuit has it
  return device
end

return Module
