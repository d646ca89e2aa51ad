-- Figures of a table's columns: lines and families of them, surfaces, contours and Smith charts.
local check = require "luadyne.check"
local colour = require "luadyne.plot.colour"
local contour = require "luadyne.plot.contour"
local script = require "luadyne.plot.script"
local smith = require "luadyne.plot.smith"

local tabular = {}

local MOST_IN_LEGEND = 16

---@class plot.Column: plot.Axis
---@field values ld.Array|ld.Complex|string[]
---@field levels any[] its distinct values, in order if they are numbers
---@field level integer[] the position of each row's value among those

--- Rounds away what a sweep's arithmetic leaves, such as the 4 of 0.30000000000000004.
---@param value any
---@return string
local function key_of(value) return type(value) == "number" and ("%.9g"):format(value + 0.0) or tostring(value) end

---@param t ld.Table
---@param name any
---@return plot.Column
function tabular.column(t, name)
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

--- The names of the columns that were swept, and of those that were measured. Of the columns that vary, the swept ones
--- are the first few that tell all the rows apart.
---@param t ld.Table
---@return string[] swept with the most values first
---@return string[] measured
local function roles(t)
  local swept, measured, counts, cell, cells = {}, {}, {}, {}, 1
  for position, name in ipairs(t:names()) do
    local column = tabular.column(t, name)
    local is_measured = cells == #t or #swept > 0 and #column.levels * cells > 2 * #t
    if #column.levels > 1 and name ~= "error" and not is_measured then
      local numbers, before = {}, cells
      cells = 0
      for row = 1, #t do
        local key = (cell[row] or 0) * (#t + 1) + column.level[row]
        cells = cells + (numbers[key] and 0 or 1)
        numbers[key] = numbers[key] or cells
        cell[row] = numbers[key]
      end
      table.insert(cells > before and swept or measured, name)
      counts[name] = column.categories and 0 or #column.levels + position / 1e6
    elseif not column.categories then
      table.insert(measured, #column.levels > 1 and #measured + 1 - (counts.flat or 0) or #measured + 1, name)
      counts.flat = (counts.flat or 0) + (#column.levels > 1 and 0 or 1)
    end
  end
  table.sort(swept, function(a, b) return counts[a] > counts[b] end)
  return swept, measured
end

--- The rows at each value of a column, with a label.
---@param by? plot.Column
---@param count integer
---@return { label: string?, [integer]: integer }[]
---@return string? heading
function tabular.groups(by, count)
  local groups, factor, unit = {}, 1, by and by.unit
  if by and type(by.levels[1]) == "number" then
    factor, unit = script.prefixed(math.max(-by.levels[1], by.levels[#by.levels]), unit)
  end
  for k, value in ipairs(by and by.levels or { false }) do
    groups[k] = {
      value = value,
      label = value and (type(value) == "number" and ("%.4g"):format(value * factor + 0.0) or tostring(value)) or nil,
    }
  end
  for row = 1, count do
    table.insert(groups[by and by.level[row] or 1] or {}, row)
  end
  return groups, by and script.caption(by, unit)
end

--- Some of a column's values; the positions of strings.
---@param column plot.Column
---@param rows integer[]
---@param part? "re"|"im"
---@return number[]
function tabular.pick(column, rows, part)
  if column.is_complex and not part then check.fail("'%s' is complex, so it needs a Smith chart", column.name) end
  local values, picked = part and column.values[part] or column.categories and column.level or column.values, {}
  for k, row in ipairs(rows) do
    picked[k] = values[row]
  end
  return picked
end
local pick = tabular.pick

---@param column plot.Column
---@return plot.Figure
local function chart_for(column)
  if not column.is_complex then check.fail("a Smith chart needs a complex column, and '%s' is not", column.name) end
  local reach = 0
  for _, size in ipairs(column.values:abs()) do
    reach = size > reach and size < math.huge and size or reach
  end
  return smith(reach)
end

--- Each of the columns `ys` against `x`, with a line for each value of `by`. Complex columns go on a Smith chart.
---@param x plot.Column
---@param ys plot.Column[]
---@param by? plot.Column
---@return plot.Figure
function tabular.lines(x, ys, by)
  local names, unit = {}, ys[1].unit
  for k, y in ipairs(ys) do
    names[k], unit = y.name, y.unit == unit and unit or nil
  end
  local figure = ys[1].is_complex and chart_for(ys[1])
    or { x = x, y = { name = table.concat(names, ", "), unit = unit, categories = ys[1].categories }, series = {} }
  local groups, heading = tabular.groups(by, #x.level)
  if #groups > 500 then check.fail("'%s' has %d values, too many for a line each", by.name, #groups) end
  for g, rows in ipairs(groups) do
    for k, y in ipairs(ys) do
      if y.is_complex ~= ys[1].is_complex then check.fail("real and complex columns cannot share a plot") end
      local series = { style = #rows <= 40 and "marked" or "line", label = rows.label }
      series.x, series.y =
        pick(figure.smith and y or x, rows, figure.smith and "re"), pick(y, rows, figure.smith and "im")
      series.colour = by and #ys == 1 and not by.categories and colour.ordered(g, #groups)
        or colour.distinct((g - 1) * #ys + k)
      if #ys > 1 or figure.smith and not by then
        series.label = script.caption(y, not unit and y.unit or nil) .. (by and ", " .. rows.label or "")
      end
      if (g - 1) % math.ceil(#groups / MOST_IN_LEGEND) ~= 0 then series.label = nil end
      table.insert(figure.series, series)
    end
  end
  figure.legend = heading
  return figure
end

--- A mesh where the points lie on a grid, and otherwise the points.
---@param x plot.Column
---@param y plot.Column
---@param z plot.Column
---@return plot.Figure
function tabular.surface(x, y, z)
  local rows, width = tabular.groups(nil, #x.level)[1], #x.levels
  local series =
    { style = "dots", colour = colour.distinct(1), x = pick(x, rows), y = pick(y, rows), z = pick(z, rows) }
  if width > 1 and #y.levels > 1 and width * #y.levels <= 2 * #rows and not x.categories and not y.categories then
    local mesh = { style = "mesh", row = width, x = {}, y = {}, z = {} }
    for k = 1, width * #y.levels do
      mesh.x[k], mesh.y[k], mesh.z[k] = x.levels[(k - 1) % width + 1], y.levels[(k - 1) // width + 1], 0 / 0
    end
    for _, row in ipairs(rows) do
      if x.level[row] > 0 and y.level[row] > 0 then
        mesh.z[(y.level[row] - 1) * width + x.level[row]] = series.z[row]
      end
    end
    series = mesh
  end
  return { x = x, y = y, z = z, series = { series } }
end

--- Contours over two real columns, or over one complex column on a Smith chart.
---@param x plot.Column
---@param y? plot.Column
---@param z plot.Column
---@param levels? ld.Column
---@return plot.Figure
function tabular.contours(x, y, z, levels)
  local rows, figure = tabular.groups(nil, #x.level)[1], y and { x = x, y = y, series = {} } or chart_for(x)
  local heights = { name = z.name, unit = z.unit, values = pick(z, rows) }
  contour.add(figure, pick(x, rows, not y and "re" or nil), pick(y or x, rows, not y and "im" or nil), heights, levels)
  return figure
end

--- A table's figure. The columns that the options leave open are chosen by their roles.
---@param t ld.Table
---@param options ld.PlotOptions
---@return plot.Figure
function tabular.figure(t, options)
  if #t == 0 then check.fail("the table has no rows to plot") end
  local swept, measured = roles(t)
  local ys = type(options.y) == "table" and check.list(options.y, "y") or { options.y }
  local used = {}
  for _, name in pairs { options.x, options.z, options.by or nil, table.unpack(ys, 1, math.min(#ys, 100)) } do
    used[check.is(name, "string", "a column's name"):lower()] = true
  end
  local function unused(names)
    for _, name in ipairs(names) do
      if not used[name:lower()] then
        used[name:lower()] = true
        return name
      end
    end
  end
  local function column(name, first, second)
    name = name or unused(first) or unused(second) or check.fail("the table has too few columns for this plot")
    return tabular.column(t, name)
  end
  local x, kind = column(options.x, swept, measured), options.kind
  kind = kind or (options.z or x.is_complex) and "contour" or "lines"
  check.choice(kind, { "lines", "surface", "contour", "smith" }, "kind of plot for a table")
  if kind == "contour" or kind == "surface" then
    local y = not (x.is_complex and kind == "contour") and column(ys[1], swept, measured) or nil
    local z = column(options.z, measured, swept)
    return kind == "surface" and tabular.surface(x, y, z) or tabular.contours(x, y, z, options.levels)
  end
  local columns = {}
  for k = 1, math.max(#ys, 1) do
    columns[k] = column(ys[k], measured, swept)
  end
  if kind == "smith" then chart_for(columns[1]) end
  local by = options.by or options.by == nil and unused(swept)
  local another = options.by == nil and unused(swept)
  if another then
    check.fail("'%s' and '%s' both vary: keep one value with t:where, or name one as `by`", by, another)
  end
  return tabular.lines(x, columns, by and tabular.column(t, by) or nil)
end

return tabular
