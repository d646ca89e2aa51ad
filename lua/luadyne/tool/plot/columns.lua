-- Columns as plots see them: with their distinct values, and with the part that each plays in its table.
local check = require "luadyne.base.check"
local script = require "luadyne.tool.plot.script"
local tables = require "luadyne.data.table"

local columns = {}

---@class plot.Column: plot.Axis
---@field values ld.Array|ld.Complex|string[]
---@field levels any[] its distinct values, in order if they are numbers
---@field level integer[] the position of each row's value among those; 0 for NaN
---@field is_complex boolean
---@field right? boolean it is wanted on the second y axis

--- Rounds away what a sweep's arithmetic leaves, such as the 4 of 0.30000000000000004.
---@param value any
---@return string
local function key_of(value) return type(value) == "number" and ("%.9g"):format(value + 0.0) or tostring(value) end

---@param t ld.Table
---@param name any
---@return plot.Column
function columns.of(t, name)
  local column = { name = name, values = t:column(name), unit = t:unit(name), levels = {}, level = {} }
  local position, keys = {}, {}
  for row = 1, #t do
    local value = column.values[row]
    keys[row] = key_of(value)
    if not position[keys[row]] and value == value then column.levels[#column.levels + 1] = value end
    position[keys[row]] = 0
  end
  if type(column.levels[1]) == "number" then table.sort(column.levels) end
  for k, value in ipairs(column.levels) do
    position[key_of(value)] = k
  end
  for row = 1, #t do
    column.level[row] = position[keys[row]]
  end
  column.is_complex = check.kind(column.values) == "complex"
  column.categories = type(column.levels[1]) == "string" and column.levels or nil
  return column
end

---@param name string
---@param unit? string
---@param values any
---@return plot.Column
function columns.new(name, unit, values)
  return columns.of(tables.new { { name = name, unit = unit, values = values } }, name)
end

--- A column of frequencies, on a logarithmic axis if they span well over a decade.
---@param name string
---@param hz ld.Array
---@return plot.Column
function columns.frequency(name, hz)
  local column = columns.new(name, "Hz", hz)
  column.log = hz:min() > 0 and hz:max() > 30 * hz:min()
  return column
end

--- What the options `y` and `y2` name.
---@param options ld.PlotOptions
---@param default string[] in place of `y`
---@return { name: string, right: boolean }[]
function columns.wanted(options, default)
  local wanted = {}
  for _, option in ipairs { "y", "y2" } do
    local given = options[option] or option == "y" and default or {}
    for _, name in ipairs(type(given) == "table" and check.list(given, option) or { given }) do
      wanted[#wanted + 1] = { name = check.is(name, "string", option), right = option == "y2" }
    end
    if #wanted == 0 then check.fail "there is nothing to plot" end
  end
  return wanted
end

--- Some of a column's values, or all. Strings are given by their positions.
---@param column plot.Column
---@param rows? integer[]
---@param part? "re"|"im"
---@return number[]
function columns.pick(column, rows, part)
  if column.is_complex and not part then check.fail("'%s' is complex, so it needs a Smith chart", column.name) end
  local values, picked = part and column.values[part] or column.categories and column.level or column.values, {}
  for k = 1, #(rows or column.level) do
    picked[k] = values[rows and rows[k] or k]
  end
  return picked
end

--- The rows at each value of a column, or all the rows as one group.
---@param by? plot.Column
---@param count integer
---@return { value: any, label: string?, [integer]: integer }[]
---@return string? heading
function columns.groups(by, count)
  local groups, levels = { {} }, by and by.levels or {}
  local numeric = type(levels[1]) == "number"
  local factor, unit = script.prefixed(numeric and math.max(-levels[1], levels[#levels]) or 0, by and by.unit)
  for k, value in ipairs(levels) do
    groups[k] = { value = value, label = numeric and ("%.4g"):format(value * factor + 0.0) or tostring(value) }
  end
  for row = 1, count do
    local group = groups[by and by.level[row] or 1]
    if group then group[#group + 1] = row end
  end
  return groups, by and script.caption(by, unit)
end

--- The first of some columns that together tell all the rows apart.
---@param candidates plot.Column[]
---@param as_grid boolean pass over a column unless most of its values occur with each of the earlier ones'
---@return plot.Column[]?
local function separating(candidates, as_grid)
  local chosen, cell_of, cells = {}, {}, 1
  for _, column in ipairs(candidates) do
    local finer, numbers, count = {}, {}, 0
    for row, level in ipairs(column.level) do
      local key = (cell_of[row] or 0) * (#column.levels + 1) + level
      count = numbers[key] and count or count + 1
      numbers[key] = numbers[key] or count
      finer[row] = numbers[key]
    end
    if count > (as_grid and 0.6 * #column.levels or 1) * cells then
      chosen[#chosen + 1] = column
      cell_of = finer
      cells = count
    end
    if cells == #column.level then return chosen end
  end
end

--- A sorted copy in which equals keep their order.
---@param list plot.Column[]
---@param rank fun(column: plot.Column): number
---@return plot.Column[]
local function ranked(list, rank)
  local copy, position = {}, {}
  for k, column in ipairs(list) do
    copy[k] = column
    position[column] = k
  end
  table.sort(copy, function(a, b) return rank(a) < rank(b) or rank(a) == rank(b) and position[a] < position[b] end)
  return copy
end

--- Which of a table's columns were swept, and which were measured. The swept ones form a grid, or else are the first
--- that tell the rows apart.
---@param t ld.Table
---@param results table<string, boolean> columns known not to be swept, by their names in lower case
---@return plot.Column[] swept with the most values first
---@return plot.Column[] measured with the constant ones last
function columns.roles(t, results)
  local all, varying, measured = {}, {}, {}
  for _, name in ipairs(t:names()) do
    local column = not results[name:lower()] and columns.of(t, name)
    if column and not (name == "error" and column.categories) then
      all[#all + 1] = column
      varying[#varying + 1] = #column.levels > 1 and column or nil
    end
  end
  local swept = separating(ranked(varying, function(column) return #column.levels end), true)
    or separating(varying, false)
    or { varying[1] or all[1] }
  for _, column in ipairs(swept) do
    column.is_swept = true
  end
  for _, column in ipairs(all) do
    if not column.is_swept and not column.categories then measured[#measured + 1] = column end
  end
  return ranked(swept, function(column) return column.categories and 0 or -#column.levels end),
    ranked(measured, function(column) return #column.levels > 1 and 0 or 1 end)
end

return columns
