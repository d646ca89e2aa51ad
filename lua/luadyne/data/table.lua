-- Tables: named columns of one length, as files and sweeps give them.
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local complex = require "luadyne.data.complex"
local condition = require "luadyne.data.condition"
local limits = require "luadyne.base.limits"
local stack = require "luadyne.data.stack"

local tables = {}

local Class = class.define("data table")

---@class ld.Table
---@field warnings string[] what was doubtful in the file or the sweep that gave it
local Table = Class.methods

---@alias ld.TableColumn { name: string, values: ld.Column|ld.Complex|string[], unit: string? }

---@param values any
---@param what string
---@return ld.Array|ld.Complex|string[]
local function own_copy(values, what)
  if check.kind(values) == "complex" then
    local re, im = check.column(values.re, what), check.column(values.im, what)
    if #re ~= #im then check.fail("the parts of %s differ in length", what) end
    return complex.make(array.frozen(re), array.frozen(im))
  end
  if check.kind(values) ~= "table" then return array.frozen(check.column(values, what)) end
  if type(values[1]) == "string" then
    for k, item in ipairs(check.list(values, what)) do
      if type(item) ~= "string" then check.fail("%s holds strings, but item %d is %s", what, k, check.kind(item)) end
    end
    return class.copy(values)
  end
  for _, first in pairs(values) do
    if check.kind(first) == "complex" then
      local re, im = {}, {}
      for k, item in ipairs(check.list(values, what)) do
        re[k], im[k] = complex.parts(item, ("item %d of %s"):format(k, what))
      end
      return own_copy(complex.make(re, im), what)
    end
  end
  return array.frozen(check.column(values, what))
end

--- A table that carries a reader's warnings.
---@param columns ld.TableColumn[]
---@param warnings string[]
---@return ld.Table
function tables.with_warnings(columns, warnings)
  local state = { columns = {}, by_name = {}, names = {}, rows = 0, warnings = warnings }
  for k, given in ipairs(check.list(columns, "the columns")) do
    check.options(given, { "name", "values", "unit" }, "column " .. k)
    local name = check.is(given.name, "string", "a column's name")
    if state.by_name[name] then check.fail("two columns are named %s", check.describe(name)) end
    local column = { name = name, values = own_copy(given.values, "column " .. check.describe(name)) }
    if given.unit ~= nil and given.unit ~= "" then column.unit = check.is(given.unit, "string", "a column's unit") end
    if k > 1 and #column.values ~= state.rows then
      check.fail("column '%s' has %d values, but '%s' has %d", name, #column.values, state.names[1], state.rows)
    end
    state.columns[k], state.by_name[name], state.names[k], state.rows = column, column, name, #column.values
  end
  return class.new(Class, state, {})
end

--- `t = ld.table(columns)`
---
--- A table, like the one that `ld.read` gives. `columns` maps names to columns, or is a list of
--- `{ name =, values =, unit = }` to keep an order and units. A column holds numbers, complex numbers or strings; a
--- missing number is NaN. `t.name` is a column, in any letter case, and `#t` the number of rows.
---
--- ```lua
--- local t = ld.table{ vg = { 0, 1, 2 }, id = { 0, 1e-3, 4e-3 } }
--- print(t, t.VG)
--- ```
---@param columns table<string, ld.Column|ld.Complex|string[]>|ld.TableColumn[]
---@return ld.Table
function tables.new(columns)
  if tables.is(columns) then return columns end
  if check.is(columns, "table", "the columns")[1] ~= nil then return tables.with_warnings(columns, {}) end
  for name in pairs(columns) do
    check.is(name, "string", "a column's name")
  end
  local ordered = {}
  for k, name in ipairs(check.sorted_keys(columns)) do
    ordered[k] = { name = name, values = columns[name] }
  end
  return tables.with_warnings(ordered, {})
end

--- Whether a value is one of these tables, and not a plain Lua table.
---@param value any
---@return boolean
function tables.is(value) return getmetatable(value) == Class end

--- The columns in order, not to be changed.
---@param t ld.Table
---@return ld.TableColumn[]
function tables.columns(t) return class.state(t, Class, "the table").columns end

--- By its exact name, in any letter case, or by what is beside a dot: "vd" finds "SWEEP.vd", and "freq" "Freq.".
---@param t ld.Table
---@param name any
---@return ld.TableColumn?
local function lookup(t, name)
  local state = class.state(t, Class)
  if state.by_name[check.is(name, "string", "a column's name")] then return state.by_name[name] end
  local lower, found = name:lower(), nil
  for _, by_ending in ipairs { false, true } do
    for _, column in ipairs(state.columns) do
      local own = column.name:lower()
      if own == lower or by_ending and (own:sub(-#name - 1) == "." .. lower or own == lower .. ".") then
        if found then check.fail("'%s' could be the column '%s' or '%s'", name, found.name, column.name) end
        found = column
      end
    end
    if found then return found end
  end
end

---@param t ld.Table
---@param name any
---@return ld.TableColumn
local function find(t, name) return lookup(t, name) or check.unknown("column", name, class.state(t, Class).names) end

--- `table:names()`
---
--- The names of the columns, in order.
---@return string[]
function Table:names() return class.copy(class.state(self, Class).names) end

--- `table:has(name)`
---
--- Whether there is such a column. Asking for one that is absent is an error.
---@param name string
---@return boolean
function Table:has(name) return lookup(self, name) ~= nil end

--- `table:column(name)`
---
--- A column, as `t[name]` gives it. This also reaches one that has the name of a method.
---@param name string
---@return ld.Array|ld.Complex|string[]
function Table:column(name)
  local values = find(self, name).values
  return check.kind(values) == "complex" and complex.make(values.re, values.im) or class.copy(values)
end

--- `table:unit(name)`
---
--- A column's unit, or nil. Readers remove SI prefixes: a column headed `Id (mA)` is in `"A"`.
---@param name string
---@return string?
function Table:unit(name) return find(self, name).unit end

--- `table:row(k)`
---
--- One row, as a Lua table from names to values.
---@param k integer
---@return table<string, number|ld.Complex|string>
function Table:row(k)
  local state, row = class.state(self, Class), {}
  k = check.integer(k, 1, state.rows, "the row")
  for _, column in ipairs(state.columns) do
    row[column.name] = column.values[k]
  end
  return row
end

---@param values ld.Array|ld.Complex|string[]
---@param rows integer[]
---@return ld.Array|ld.Complex|string[]
function tables.pick(values, rows)
  if check.kind(values) == "complex" then
    return complex.make(tables.pick(values.re, rows), tables.pick(values.im, rows))
  end
  local picked = type(values) == "table" and {} or array.filled(#rows, 0)
  for k, row in ipairs(rows) do
    picked[k] = values[row]
  end
  return picked
end

---@param t ld.Table
---@param tests (fun(row: integer): any)[]
---@return ld.Table
local function filter(t, tests)
  local state, rows, columns = class.state(t, Class), {}, {}
  for row = 1, state.rows do
    local passed = 0
    while tests[passed + 1] and tests[passed + 1](row) do
      passed = passed + 1
    end
    if passed == #tests then rows[#rows + 1] = row end
  end
  for k, column in ipairs(state.columns) do
    columns[k] = { name = column.name, unit = column.unit, values = tables.pick(column.values, rows) }
  end
  return tables.with_warnings(columns, state.warnings)
end

--- `table:where(conditions)`
---
--- The rows that meet every condition. A column's condition is a value (numbers match to nine digits), an interval
--- `{ low, high }`, or a function of the cell. A function in place of the conditions is given each whole row.
---
--- ```lua
--- local vg, vd = ld.grid({ 1, 2 }, { 0, 1, 2, 3 })
--- print(ld.table{ vg = vg, vd = vd }:where{ vg = 2, vd = { 1, 2 } })
--- ```
---@param conditions table<string, number|string|number[]|function>|fun(row: table): boolean
---@return ld.Table
function Table:where(conditions)
  if type(conditions) == "function" then
    return filter(self, { function(row) return conditions(Table.row(self, row)) end })
  end
  local tests = {}
  for name, wanted in pairs(check.is(conditions, "table", "the conditions")) do
    tests[#tests + 1] = condition(find(self, name), wanted)
  end
  return filter(self, tests)
end

--- `table:complete(name1, name2, ...)`
---
--- The rows with no missing or infinite number in the named columns, or in any column if none is named.
---
--- ```lua
--- print(ld.table{ v = { 1, 2, 3 }, i = { 0.1, 0 / 0, 0.3 } }:complete("i"))
--- ```
---@param ... string
---@return ld.Table
function Table:complete(...)
  local names, tests = select("#", ...) > 0 and table.pack(...) or Table.names(self), {}
  for k = 1, names.n or #names do
    local values = find(self, names[k]).values
    if check.kind(values) == "complex" then values = values:abs() end
    if type(values) ~= "table" then tests[#tests + 1] = function(row) return values[row] * 0 == 0 end end
  end
  return filter(self, tests)
end

--- `table:stack(columns)`
---
--- Puts curves that lie side by side one under another, as a fit needs them. With no argument they are told by their
--- names: `Id(1)` and `Id(2)`, `Id` and `Id_2`, or `Id (Vg=1)` and `Id (Vg=2)`, which also gives the column `Vg`.
--- Other columns are repeated, and `curve` holds each curve's label. A table with no such names is given back as it is.
---
--- Otherwise `columns` gives each new column a list, with a column's name or a number for each curve, or one name for
--- all. The empty rows at the end of a shorter curve are left out.
---
--- ```lua
--- local wide = ld.table{ vd = { 0, 1 }, ["id(1)"] = { 0, 1e-3 }, ["id(2)"] = { 0, 4e-3 } }
--- print(wide:stack(), wide:stack{ vd = "vd", id = { "id(1)", "id(2)" }, vg = { 1.5, 2 } })
--- ```
---@param columns? table<string, string|(string|number)[]>
---@return ld.Table
function Table:stack(columns)
  local state = class.state(self, Class)
  local groups
  if columns == nil then
    groups = stack.by_names(state.columns, state.by_name)
  else
    groups = stack.by_request(function(name) return find(self, name) end, columns)
  end
  if not groups then return self end
  if 1.0 * #groups * #groups[1].parts * state.rows > limits.cells then
    check.fail("a table is limited to %d cells", limits.cells)
  end
  return tables.with_warnings(stack.columns(groups, state.rows), state.warnings)
end

-- An absent column raises: as nil it would shorten a list such as { t.vg, t.vx } in silence.
function Class.__index(self, key)
  if Table[key] or type(key) ~= "string" then return Table[key] end
  if key == "warnings" then return class.copy(class.state(self, Class).warnings) end
  return Table.column(self, key)
end

function Class.__len(self) return class.state(self, Class).rows end

function Class.__pairs(self)
  local names, k = Table.names(self), 0
  return function()
    k = k + 1
    return names[k], names[k] and Table.column(self, names[k])
  end
end

function Class.__tostring(self) return require "luadyne.data.listing"(tables.columns(self), #self) end

class.saved_as(Class, "table", function(t)
  local columns = {}
  for k, column in ipairs(tables.columns(t)) do
    local values = column.values
    local is_complex = check.kind(values) == "complex"
    columns[k] = { name = column.name, unit = column.unit, values = is_complex and values.re or values }
    columns[k].imaginary = is_complex and values.im or nil
  end
  return { columns = columns }
end, function(data)
  local columns = {}
  for k, saved in ipairs(check.list(data.columns, "the columns")) do
    check.options(saved, { "name", "unit", "values", "imaginary" }, "column " .. k)
    local values = saved.imaginary and complex.make(saved.values, saved.imaginary) or saved.values
    columns[k] = { name = saved.name, unit = saved.unit, values = values }
  end
  return tables.with_warnings(columns, {})
end)

return tables
