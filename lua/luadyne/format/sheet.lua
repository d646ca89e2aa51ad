-- What every reader of tables fills: columns, and the line that each row came from.
local check = require "luadyne.base.check"
local complex = require "luadyne.data.complex"
local limits = require "luadyne.base.limits"
local stack = require "luadyne.data.stack"
local tables = require "luadyne.data.table"

local sheet = {}

---@class ld.Sheet
---@field columns ld.TableColumn[] a complex one is two neighbours, named "re:x" and "im:x", or "R:x" and "I:x"
---@field line_of fun(row: integer, column: ld.TableColumn): integer
---@field warnings string[]

--- Refuses more columns or cells than a table may have.
---@param lines ld.Lines
---@param columns integer
---@param rows number
function sheet.check_size(lines, columns, rows)
  if columns > limits.columns then lines:fail("a table is limited to %d columns", limits.columns) end
  if columns * 1.0 * rows > limits.cells then lines:fail("a table is limited to %d cells", limits.cells) end
end

--- An empty sheet, to be filled block by block.
---@param lines ld.Lines
---@return ld.Sheet
function sheet.new(lines)
  local at = {}
  return {
    columns = {},
    by_name = {},
    lines = at,
    line_of = function(row) return at[row] end,
    warnings = lines.warnings,
  }
end

--- Adds a block of rows to a sheet whose columns are lists. The first block names the columns.
---@param into { columns: ld.TableColumn[], lines: integer[] }
---@param constants { name: string, value: number|string }[] the outer sweeps
---@param names string[] of the cells in a row
---@param lines ld.Lines
---@return fun(cells: any[]) add_row
function sheet.block(into, constants, names, lines)
  local all = {}
  for k, constant in ipairs(constants) do
    all[k] = constant.name
  end
  table.move(names, 1, #names, #all + 1, all)
  if #into.columns == 0 then
    for k, name in ipairs(all) do
      if into.by_name[name] then lines:fail("two columns are named %s", check.describe(name)) end
      into.columns[k] = { name = name, values = {} }
      into.by_name[name] = into.columns[k]
    end
  end
  local targets, seen = {}, {}
  for k, name in ipairs(all) do
    if not into.by_name[name] or seen[name] or #all ~= #into.columns then
      lines:fail("this block's variables and columns are not those of the first block")
    end
    targets[k], seen[name] = into.by_name[name].values, true
  end
  return function(cells)
    local row = #into.lines + 1
    sheet.check_size(lines, #all, row)
    into.lines[row] = lines.number
    for k, values in ipairs(targets) do
      local value = constants[k] and constants[k].value or cells[k - #constants]
      if row > 1 and type(value) ~= type(values[1]) then lines:fail("'%s' mixes numbers and text", all[k]) end
      values[row] = value
    end
  end
end

--- The sheet of curves that lay side by side.
---@param groups stack.Group[]
---@param at ld.Column the line of each row
---@param lines ld.Lines
---@return ld.Sheet
function sheet.stacked(groups, at, lines)
  sheet.check_size(lines, #groups, #at * #groups[1].parts)
  local columns, origins = stack.columns(groups, #at)
  local function line_of(row) return math.tointeger(at[origins[row]]) end
  return { columns = columns, line_of = line_of, warnings = lines.warnings }
end

---@param from ld.Sheet
---@param column ld.TableColumn
---@param path string
local function report_missing(from, column, path)
  local values, at, count = column.values, {}, 0
  if type(values[1]) ~= "number" or type(values) == "userdata" and values:sum() * 0 == 0 then return end
  for row = 1, #values do
    local value = values[row]
    if value - value ~= 0 then
      count = count + 1
      if count <= 10 then at[count] = from.line_of(row, column) end
    end
  end
  if count == 0 then return end
  local others = count > 1 and (" (lines %s%s)"):format(table.concat(at, ", "), count > 10 and ", ..." or "") or ""
  local message = "%s:%d: column '%s' has %d empty or overflowed cell%s%s; t:complete() leaves such rows out"
  check.warn(from.warnings, message, path, at[1], column.name, count, count > 1 and "s" or "", others)
end

--- The name of the complex column that two neighbours make, if they do.
---@param re ld.TableColumn
---@param im ld.TableColumn?
---@return string?
function sheet.complex_name(re, im)
  local name = not re.literal and (re.name:match "^R:(.+)" or re.name:match "^re:(.+)")
  if not name or not im or im.literal or type(re.values[1]) == "string" or type(im.values[1]) == "string" then
    return
  end
  return name == (im.name:match "^I:(.+)" or im.name:match "^im:(.+)") and name or nil
end

--- The table, with each missing number reported.
---@param from ld.Sheet
---@param path string
---@return ld.Table
function sheet.table(from, path)
  local columns, taken, k = {}, {}, 1
  for _, column in ipairs(from.columns) do
    report_missing(from, column, path)
  end
  while from.columns[k] do
    local first, second = from.columns[k], from.columns[k + 1]
    local paired = sheet.complex_name(first, second)
    local wanted, values = paired or first.name, paired and complex.make(first.values, second.values) or first.values
    local name = wanted
    while taken[name] do
      taken[wanted] = taken[wanted] + 1
      name = ("%s_%d"):format(wanted, taken[wanted])
    end
    if name ~= wanted then
      check.warn(from.warnings, "%s: two columns are named '%s'; the later one is '%s'", path, wanted, name)
    end
    taken[name], k = 1, k + (paired and 2 or 1)
    columns[#columns + 1] = { name = name, unit = first.unit, values = values }
  end
  return tables.with_warnings(columns, from.warnings)
end

return sheet
