-- Figures of columns: lines and families of them, surfaces, contours and Smith charts.
local check = require "luadyne.base.check"
local colour = require "luadyne.tool.plot.colour"
local columns = require "luadyne.tool.plot.columns"
local contour = require "luadyne.tool.plot.contour"
local script = require "luadyne.tool.plot.script"
local smith = require "luadyne.tool.plot.smith"

local tabular = {}

local MOST_IN_LEGEND, MOST_LINES, MOST_MARKS = 16, 500, 40

local pick = columns.pick

--- A Smith chart that has room for the columns.
---@param reflections plot.Column[]
---@return plot.Figure
local function chart_for(reflections)
  local reach = 0
  for _, column in ipairs(reflections) do
    if not column.is_complex then check.fail("a Smith chart needs complex columns, and '%s' is not", column.name) end
    for _, size in ipairs(column.values:abs()) do
      if size > reach and size < math.huge then reach = size end
    end
  end
  return smith(reach)
end

--- The axis that some columns share.
---@param ys plot.Column[]
---@return plot.Axis
local function shared_axis(ys)
  local names, unit = {}, ys[1].unit
  for k, y in ipairs(ys) do
    names[k] = y.name
    unit = y.unit == unit and unit or nil
  end
  return { name = table.concat(names, ", "), unit = unit, categories = ys[1].categories }
end

--- The columns on each side: as they ask, or else by their units if there are just two.
---@param ys plot.Column[]
---@return { left: plot.Column[], right: plot.Column[], [plot.Column]: "left"|"right" }
local function sides_of(ys)
  local sides, other, by_unit = { left = {}, right = {} }, nil, true
  for _, y in ipairs(ys) do
    if y.unit ~= ys[1].unit then other = other or y.unit end
    if y.right or not y.unit or (y.unit ~= ys[1].unit and y.unit ~= other) then by_unit = false end
  end
  for _, y in ipairs(ys) do
    sides[y] = (y.right or (by_unit and y.unit == other)) and "right" or "left"
    table.insert(sides[sides[y]], y)
  end
  return sides
end

--- Each of the columns `ys` against `x`, with a line for each value of `by`. Complex columns go on a Smith chart.
---@param x plot.Column
---@param ys plot.Column[]
---@param by? plot.Column
---@return plot.Figure
function tabular.lines(x, ys, by)
  local sides = sides_of(ys)
  local figure = ys[1].is_complex and chart_for(ys)
    or { x = x, y = shared_axis(sides.left), y2 = sides.right[1] and shared_axis(sides.right), series = {} }
  local groups, heading = columns.groups(by, #x.level)
  if #groups > MOST_LINES then check.fail("'%s' has %d values, too many for a line each", by.name, #groups) end
  local in_order = by and not by.categories and #sides.left == 1 and #sides.right <= 1
  for g, rows in ipairs(groups) do
    for k, y in ipairs(ys) do
      local label, right = rows.label, figure.y2 and sides[y] == "right"
      if #ys > 1 or figure.smith and not by then
        label = script.caption(y, not figure[right and "y2" or "y"].unit and y.unit or nil)
          .. (label and ", " .. label or "")
        if right then label = label .. " (right)" end
      end
      figure.series[#figure.series + 1] = {
        style = #rows <= MOST_MARKS and "marked" or "line",
        label = (g - 1) % math.ceil(#groups / MOST_IN_LEGEND) == 0 and label or nil,
        colour = in_order and colour.ordered(g, #groups) or colour.distinct((g - 1) * #ys + k),
        x = figure.smith and pick(y, rows, "re") or pick(x, rows),
        y = figure.smith and pick(y, rows, "im") or pick(y, rows),
        right = right,
      }
    end
  end
  figure.legend = heading
  return figure
end

--- The same without marks, for points that stand for a continuous curve.
---@param x plot.Column
---@param ys plot.Column[]
---@return plot.Figure
function tabular.curves(x, ys)
  local figure = tabular.lines(x, ys)
  for _, series in ipairs(#x.level > 1 and figure.series or {}) do
    series.style = "line"
  end
  return figure
end

--- A mesh where the points lie on a grid, and otherwise the points.
---@param x plot.Column
---@param y plot.Column
---@param z plot.Column
---@return plot.Figure
function tabular.surface(x, y, z)
  local dots = { style = "dots", colour = colour.distinct(1), x = pick(x), y = pick(y), z = pick(z) }
  local width, height = #x.levels, #y.levels
  if math.min(width, height) < 2 or width * height > 2 * #dots.x or x.categories or y.categories then
    return { x = x, y = y, z = z, series = { dots } }
  end
  local mesh = { style = "mesh", row = width, x = {}, y = {}, z = {} }
  for k = 1, width * height do
    mesh.x[k] = x.levels[(k - 1) % width + 1]
    mesh.y[k] = y.levels[(k - 1) // width + 1]
    mesh.z[k] = 0 / 0
  end
  for row, value in ipairs(dots.z) do
    if x.level[row] > 0 and y.level[row] > 0 then mesh.z[(y.level[row] - 1) * width + x.level[row]] = value end
  end
  return { x = x, y = y, z = z, series = { mesh } }
end

--- Contours over two real columns, or over one complex column on a Smith chart.
---@param x plot.Column
---@param y? plot.Column
---@param z plot.Column
---@param levels? ld.Column
---@return plot.Figure
function tabular.contour(x, y, z, levels)
  local figure = y and { x = x, y = y, series = {} } or chart_for { x }
  local across, up = y and pick(x) or pick(x, nil, "re"), y and pick(y) or pick(x, nil, "im")
  contour.add(figure, across, up, { name = z.name, unit = z.unit, values = pick(z) }, levels)
  return figure
end

--- Hands out a table's columns: the one that is named, or else the next that suits a role and has no other use.
---@param t ld.Table
---@param options ld.PlotOptions
---@param ys string[]
---@param seconds { name: string }[] those on the second y axis
---@return fun(name: string?, role: "swept"|"measured", optional: boolean?): plot.Column?
local function chooser(t, options, ys, seconds)
  local used, results = {}, {}
  for _, second in ipairs(seconds) do
    results[second.name:lower()] = true
  end
  local is_map = options.z or options.kind == "surface" or options.kind == "contour"
  for _, name in ipairs(is_map and { options.z } or ys) do
    results[check.is(name, "string", "y"):lower()] = true
  end
  for _, name in pairs { options.x, options.by or nil, ys[1] } do
    used[check.is(name, "string", "a column's name"):lower()] = true
  end
  local swept, measured = columns.roles(t, results)
  local function next_of(list)
    for _, column in ipairs(list) do
      local is_free = not used[column.name:lower()]
      used[column.name:lower()] = true
      if is_free then return column end
    end
  end
  return function(name, role, optional)
    if name then return columns.of(t, name) end
    local column = next_of(role == "swept" and swept or measured)
    if column or optional then return column end
    return next_of(measured) or next_of(swept) or check.fail("the table has too few columns for this plot")
  end
end

---@param t ld.Table
---@param options ld.PlotOptions
---@return plot.Figure
function tabular.figure(t, options)
  if #t == 0 then check.fail("the table has no rows to plot") end
  local names = type(options.y) == "table" and check.list(options.y, "y") or { options.y }
  local seconds = options.y2 and columns.wanted({ y = options.y2 }, {}) or {}
  local choose = chooser(t, options, names, seconds)
  local x = choose(options.x, "swept")
  local kind = options.kind or (options.z or x.is_complex) and "contour" or "lines"
  check.choice(kind, { "lines", "surface", "contour", "smith" }, "kind of plot for a table")
  if kind == "contour" or kind == "surface" then
    local y = (kind == "surface" or not x.is_complex) and choose(names[1], "swept") or nil
    return tabular[kind](x, y, choose(options.z, "measured"), options.levels)
  end
  local ys = {}
  for k = 1, math.max(#names, 1) do
    ys[k] = choose(names[k], "measured")
  end
  for _, second in ipairs(seconds) do
    table.insert(ys, columns.of(t, second.name))
    ys[#ys].right = true
  end
  if kind == "smith" then chart_for(ys) end
  if options.by == false or options.by == nil and #x.levels == #t then return tabular.lines(x, ys) end
  local by = choose(options.by, "swept", true)
  local another = not options.by and choose(nil, "swept", true)
  if another then
    check.fail("'%s' and '%s' both vary: keep one value with t:where, or name one as `by`", by.name, another.name)
  end
  return tabular.lines(x, ys, by)
end

return tabular
