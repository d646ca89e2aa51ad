-- One run of a module, on symbolic voltages: its variables, and the conditions under which it sets them.
--
-- What parameters decide is done at once. Under a condition on a voltage both arms run, and `where` joins the results.
local Equations = require "luadyne.format.veriloga.equations"
local Store = require "luadyne.format.veriloga.store"
local check = require "luadyne.base.check"
local limits = require "luadyne.base.limits"
local values = require "luadyne.format.veriloga.values"

---@class veriloga.Settings
---@field kelvin number
---@field volts_per_kelvin number
---@field gmin number
---@field connected integer how many of the ports are terminals

---@class veriloga.Run
---@field tree veriloga.Tree
---@field given table<veriloga.Symbol, any>
---@field settings veriloga.Settings
---@field equations veriloga.Equations
---@field store veriloga.Store the variables of the module, or of the function that is running
---@field module_store veriloga.Store
---@field first table<veriloga.Symbol, number|string> the values that variables have from the start, if not zero
---@field read_unset veriloga.Symbol[] the module's variables that were read before they were set
---@field conditions { step: integer, positive: boolean }[] on voltages, under which the present statement runs
---@field terminals veriloga.Node[]
---@field branches veriloga.Branch[]
---@field place integer of the present statement
---@field warnings string[]
---@field asks_of_noise? boolean the latest condition calls analysis("noise")
---@field evaluate fun(run: veriloga.Run, expression: table): veriloga.Value defined in evaluate.lua
---@field execute fun(run: veriloga.Run, statement: table|false) defined in execute.lua
local Run = {}
Run.__index = Run

local FIRST_VALUES = { real = 0.0, integer = 0, string = "" }

---@param tree veriloga.Tree
---@param given table<veriloga.Symbol, any>
---@param settings veriloga.Settings
---@return veriloga.Run
function Run.new(tree, given, settings)
  local run = { tree = tree, given = given, settings = settings, place = tree.place, work = 0 }
  for _, field in ipairs {
    "parameters",
    "first",
    "read_unset",
    "conditions",
    "branches",
    "branch_index",
    "elements",
    "calling",
    "warnings",
  } do
    run[field] = {}
  end
  run.equations = Equations.new()
  run.module_store = Store.new()
  run.store = run.module_store
  run.terminals = { table.unpack(tree.ports) }
  return setmetatable(run, Run)
end

--- Counts statements against the limit.
---@param count number
function Run:spend(count)
  self.work = self.work + count
  if self.work > limits.statements then
    check.fail(
      "a module is limited to %d statements, with its loops written out; this one may never end",
      limits.statements
    )
  end
end

--- An array's first index, its number of elements, and the step between its indices.
---@param symbol veriloga.Symbol
---@return integer first
---@return integer count
---@return integer step
function Run:bounds(symbol)
  if not symbol.bounds then check.fail("'%s' is not an array", symbol.name) end
  local first, last = self:evaluate(symbol.bounds[1]), self:evaluate(symbol.bounds[2])
  if
    math.type(first) ~= "integer"
    or math.type(last) ~= "integer"
    or math.abs(last + 0.0 - first) > limits.statements
  then
    check.fail("the bounds of '%s' must be constant integers, within %d of each other", symbol.name, limits.statements)
  end
  return first, math.abs(last - first) + 1, last < first and -1 or 1
end

--- The variables that hold a variable: itself, or an array's elements.
---@param symbol veriloga.Symbol
---@return veriloga.Symbol[]
function Run:cells(symbol)
  if not symbol.bounds then return { symbol } end
  if not self.elements[symbol] then
    local cells, _, count = {}, self:bounds(symbol)
    self:spend(count)
    for k = 1, count do
      cells[k] = { kind = "variable", name = symbol.name, type = symbol.type, is_set_in_vain = symbol.is_set_in_vain }
    end
    self.elements[symbol] = cells
  end
  return self.elements[symbol]
end

--- An element's position in its array, from 1.
---@param element table
---@return integer
function Run:position_of(element)
  local first, count, step = self:bounds(element[1])
  local index = values.convert(self.equations, self:evaluate(element[2]), "integer")
  if type(index) ~= "number" then check.fail("an index of '%s' cannot depend on a voltage", element[1].name) end
  local position = (index - first) * step + 1
  if position < 1 or position > count then check.fail("'%s' has no element %d", element[1].name, index) end
  return position
end

---@param key table
---@return number|string
function Run:first_value(key) return self.first[key] or FIRST_VALUES[key.type] or 0 end

--- A variable's value. A ddt that is kept as a charge must not come under a further condition as one: a condition on
--- dq/dt is not a condition on q.
---@param key table a variable, or one of a branch's sums
---@param depth? integer of the conditions under which it is passed on, if no expression reads it
---@return veriloga.Value
function Run:read(key, depth)
  local value = self.store.values[key]
  if not value then
    if not depth and self.store == self.module_store then table.insert(self.read_unset, key) end
    return self:first_value(key)
  end
  if type(value) == "table" and value.charge and not key.is_sum and value.depth < (depth or #self.conditions) then
    return { step = values.step(self.equations, { step = value.step, charge = value.charge }), noise = value.noise }
  end
  return value
end

---@param value veriloga.Value
---@param depth integer
---@return veriloga.Value
local function dated(value, depth)
  if type(value) ~= "table" or not value.charge then return value end
  return { step = value.step, charge = value.charge, noise = value.noise, depth = depth }
end

---@param target table a variable, an array or an element
---@param value veriloga.Value
function Run:assign(target, value)
  local is_element = target.kind == "element"
  local variable = is_element and target[1] or target
  if variable.kind ~= "variable" then
    check.fail("only a variable can be assigned, and '%s' is none", variable.name or "this")
  end
  if is_element then return self:assign(self:cells(variable)[self:position_of(target)], value) end
  if not target.bounds then
    if #self.conditions > 0 and value ~= self:first_value(target) then self.equations.changeable[target] = true end
    return self.store:set(target, dated(values.convert(self.equations, value, target.type), #self.conditions))
  end
  local cells = self:cells(target)
  if type(value) ~= "table" or #(value.items or {}) ~= #cells then
    check.fail("'%s' takes %d values", target.name, #cells)
  end
  self:spend(#cells)
  for k, cell in ipairs(cells) do
    self:assign(cell, value.items[k])
  end
end

--- The value of a variable where an arm or a loop that would set it is not taken.
---@param key table
---@return veriloga.Value
function Run:left_alone(key)
  local value = self:read(key, #self.conditions + 1)
  local is_old = key.kind == "variable" and self.store == self.module_store and not self.store.values[key]
  if not is_old or type(value) ~= "number" or self.equations.loops > 0 then return value end
  return { step = self.equations:old_value(key, value), integer = key.type == "integer" }
end

--- Runs `action` on one of two arms, or on both if the condition depends on a voltage, and gives its result.
---@param condition veriloga.Value
---@param action fun(run: veriloga.Run, arm: any): veriloga.Value?
---@param yes any
---@param no any
---@return veriloga.Value?
function Run:choose(condition, action, yes, no)
  local equations, store, depth = self.equations, self.store, #self.conditions
  local holds, step = values.truth(equations, condition)
  if not holds then
    yes, no = no, yes
  end
  if not step then return action(self, yes) end
  local place = self.place
  self.conditions[depth + 1] = { step = step, positive = true }
  local first, a = store:try(action, self, yes)
  self.conditions[depth + 1] = { step = step, positive = false }
  local second, b = store:try(action, self, no)
  self.conditions[depth + 1] = nil
  self.place = place
  store:merge(
    first,
    second,
    function(key, x, y)
      return dated(values.where(equations, step, x or self:left_alone(key), y or self:left_alone(key)), depth)
    end
  )
  return a and values.where(equations, step, a, b)
end

--- A step under the present conditions, and zero elsewhere.
---@param step integer
---@return integer
function Run:only_here(step)
  local tape = self.equations.tape
  for k = #self.conditions, 1, -1 do
    local condition, zero = self.conditions[k], tape:constant(0)
    step = tape:apply("where", condition.step, condition.positive and step or zero, condition.positive and zero or step)
  end
  return step
end

return Run
