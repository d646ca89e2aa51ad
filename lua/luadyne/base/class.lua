-- Classes of values that never change once made.
--
--   local Thing = class.define("thing")
--   function Thing.methods:double() return 2 * class.state(self, Thing).size end
--   function Thing.__tostring(self) ... end
--   local thing = class.new(Thing, { size = 3 }, { name = "public" })
local check = require "luadyne.base.check"

local class = {}

local STATE, FIELDS = {}, {} -- keys that no script can spell

---@class ld.Class: metatable
---@field __name string
---@field methods table<string, function>

--- A copy of nested plain tables, so that a caller can change what it is given.
---@generic T
---@param value T
---@return T
function class.copy(value)
  if type(value) ~= "table" or getmetatable(value) then return value end
  local copy = {}
  for key, item in pairs(value) do
    copy[key] = class.copy(item)
  end
  return copy
end

--- For each class by name, the modules on higher floors that define some of its methods. luadyne's init.lua fills
--- this in.
---@type table<string, table<string, string>>
class.joined = {}

--- A table of methods, which loads a joined one when it is first asked for.
---@param name string of the class
---@return table<string, function>
local function method_table(name)
  local lazy = {}
  function lazy.__index(methods, key)
    local module = class.joined[name] and class.joined[name][key]
    return module and require(module) and rawget(methods, key)
  end
  function lazy.__pairs(methods)
    for _, module in pairs(class.joined[name] or {}) do
      require(module)
    end
    return next, methods
  end
  return setmetatable({}, lazy)
end

--- A class is the metatable of its values.
---@param name string as errors and check.kind give it
---@return ld.Class
function class.define(name)
  local methods = method_table(name)
  local Class = { __name = name, methods = methods }
  function Class.__index(self, key) return methods[key] or class.copy(rawget(self, FIELDS)[key]) end
  function Class.__newindex() check.fail("a %s never changes once made", name) end
  function Class.__pairs(self) return next, class.state(self, Class) and class.copy(rawget(self, FIELDS)) end
  return Class
end

---@param Class ld.Class
---@param state table what only luadyne sees
---@param fields? table what scripts may read
---@return table
function class.new(Class, state, fields) return setmetatable({ [STATE] = state, [FIELDS] = fields or {} }, Class) end

--- The private state of a value, which must be of the class.
---@param value any
---@param Class ld.Class
---@param what? string the argument's name, if it is not a method's `self`
---@return table
function class.state(value, Class, what)
  local state = getmetatable(value) == Class and rawget(value, STATE)
  if state then return state end
  if what then check.fail("%s must be a %s, got %s", what, Class.__name, check.describe(value)) end
  check.fail("expected a %s, got %s; call a method with ':'", Class.__name, check.describe(value))
end

--- For each tag in a saved file, the function that makes a value from its data.
---@type table<string, fun(data: table): any>
class.restorers = {}

--- Lets ld.save and ld.load keep a class's values. The data are plain tables of booleans, numbers, strings, arrays
--- and other values that can be saved. `restore` must check them: a file may hold anything.
---@param Class ld.Class
---@param tag string
---@param save fun(value: any): table
---@param restore fun(data: table): any
function class.saved_as(Class, tag, save, restore)
  Class.__save = function(value) return tag, class.state(value, Class) and save(value) end
  class.restorers[tag] = restore
end

return class
