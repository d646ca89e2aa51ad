-- Figures of models, alone or over the data that they were fitted to.
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local colour = require "luadyne.tool.plot.colour"
local columns = require "luadyne.tool.plot.columns"
local script = require "luadyne.tool.plot.script"
local tabular = require "luadyne.tool.plot.tabular"
local uncertainty = require "luadyne.model.uncertainty"

local fitted = {}

local MOST_CURVES, SMOOTH, MESH = 12, 401, { surface = 41, contour = 61 }
local DEVIATIONS = 2 -- a band reaches this many standard deviations to each side

--- A model's inputs and outputs as the heads of columns, from names such as "vd (V)".
---@param model ld.Model
---@param names? string[]
---@return { name: string, unit: string? }[]
local function variables(model, names)
  local all = {}
  if names and #check.list(names, "names") ~= model.inputs + model.outputs then
    check.fail("names must list the model's %d inputs and then its %d outputs", model.inputs, model.outputs)
  end
  for k = 1, model.inputs + model.outputs do
    local default = k <= model.inputs and (model.inputs == 1 and "x" or "x" .. k)
      or (model.outputs == 1 and "y" or "y" .. k - model.inputs)
    all[k] = script.axis(check.is(names and names[k] or default, "string", "a name"))
  end
  return all
end

--- Which of some variables an option names.
---@param all { name: string }[]
---@param first integer
---@param last integer
---@param wanted any
---@return integer?
local function chosen(all, first, last, wanted)
  local names = {}
  for k = first, last do
    if all[k].name == wanted then return k end
    names[#names + 1] = all[k].name
  end
  if wanted ~= nil then check.unknown("variable", wanted, names) end
end

---@class plot.View which of a model's variables go where
---@field model ld.Model
---@field all { name: string, unit: string? }[]
---@field along? integer the input on the x axis, if the options say
---@field output integer
---@field log_y boolean

---@param model ld.Model
---@param options ld.PlotOptions
---@return plot.View
local function view_of(model, options)
  local all, inputs = variables(model, options.names), model.inputs
  local output = chosen(all, inputs + 1, #all, options.z or options.y) or inputs + 1
  local log_y = type(options.log) == "string" and options.log:find "y" ~= nil
  return { model = model, all = all, along = chosen(all, 1, inputs, options.x), output = output - inputs, log_y = log_y }
end

--- Columns to plot, one for each input and then the output.
---@param view plot.View
---@param x ld.Column[]
---@param y? ld.Column the model's values if left out
---@return plot.Column[]
local function columns_of(view, x, y)
  local drawn = { table.unpack(x) }
  drawn[#x + 1] = y or select(view.output, view.model(table.unpack(x)))
  for k, values in ipairs(drawn) do
    local head = view.all[k > #x and #x + view.output or k]
    drawn[k] = columns.new(head.name, head.unit, values)
  end
  return drawn
end

--- Puts the band of a fitted model's uncertainty along one curve under all that a figure has.
---@param figure plot.Figure
---@param view plot.View
---@param inputs (number|ld.Array)[] the one on the x axis is an array
---@param line plot.Series
local function add_band(figure, view, inputs, line)
  if not uncertainty.has(view.model) then return end
  local y = select(view.output, view.model(table.unpack(inputs)))
  local reach = DEVIATIONS * select(view.output, view.model:uncertainty(table.unpack(inputs)))
  local band, count = { style = "band", colour = line.colour, x = {}, y = {} }, #y
  for k = 1, count do
    local back = 2 * count + 1 - k
    band.x[k] = line.x[k]
    band.x[back] = line.x[k]
    band.y[k] = y[k] + reach[k]
    band.y[back] = view.log_y and math.max(y[k] - reach[k], y[k] / 100) or y[k] - reach[k]
  end
  table.insert(figure.series, 1, band)
end

--- A model of two inputs as a surface or as contours.
---@param view plot.View
---@param range number[][]
---@param options ld.PlotOptions
---@return plot.Figure
local function over_plane(view, range, options)
  if view.model.inputs ~= 2 then check.fail("a %s needs a model of two inputs", options.kind) end
  local function axis(k) return array.linspace(range[k][1], range[k][2], MESH[options.kind]) end
  local drawn, along = columns_of(view, { array.grid(axis(1), axis(2)) }), view.along or 1
  return tabular[options.kind](drawn[along], drawn[3 - along], drawn[3], options.levels)
end

--- A model over its range: a curve, or a family of them along the second input.
---@param model ld.Model
---@param options ld.PlotOptions
---@return plot.Figure
function fitted.model(model, options)
  local view, range = view_of(model, options), options.range or model.range
  if model.inputs > 2 then check.fail("only a model of one or two inputs can be drawn; this has %d", model.inputs) end
  if not range then check.fail("this model has no range; give range = { { low, high }, ... }") end
  if type(check.list(range, "range")[1]) == "number" then range = { range } end
  local along, axes = view.along or model.inputs, {}
  for k = 1, math.max(model.inputs, #range) do
    if k > model.inputs or #check.finite_column(range[k] or {}, "range") ~= 2 then
      check.fail("range needs a { low, high } for each of %d inputs", model.inputs)
    end
    axes[k] = array.linspace(range[k][1], range[k][2], k == along and SMOOTH or 6)
  end
  local kind = check.choice(options.kind or "lines", { "lines", "surface", "contour" }, "kind of plot for a model")
  if kind ~= "lines" then return over_plane(view, range, options) end
  local drawn = columns_of(view, { array.grid(table.unpack(axes)) })
  local figure = tabular.lines(drawn[along], { drawn[#drawn] }, model.inputs == 2 and drawn[3 - along] or nil)
  for k, line in ipairs { table.unpack(figure.series) } do
    local inputs = { table.unpack(axes) }
    if model.inputs == 2 then inputs[3 - along] = axes[3 - along][k] end
    add_band(figure, view, inputs, line)
  end
  return figure
end

--- The data as dots and the model as lines, at up to a dozen values of the other input.
---@param view plot.View
---@param data plot.Column[]
---@param along integer
---@param log_x? boolean
---@return plot.Figure
local function family(view, data, along, log_x)
  local x, y, by = data[along], data[#data], #data == 3 and data[3 - along] or nil
  local groups, heading = columns.groups(by, #x.level)
  local figure, stride = { x = x, y = y, series = {}, legend = heading }, math.ceil(#groups / MOST_CURVES)
  for g = (#groups - 1) % stride + 1, #groups, stride do
    local rows, shade = groups[g], colour.ordered(g, #groups)
    local dots = { style = "dots", colour = by and shade or "#555555", label = not by and "data" or nil }
    dots.x = array.new(columns.pick(x, rows))
    dots.y = columns.pick(y, rows)
    local inputs = { rows.value, rows.value }
    local spaced = log_x and dots.x:min() > 0 and array.logspace or array.linspace
    inputs[along] = spaced(dots.x:min(), dots.x:max(), SMOOTH)
    local curve = select(view.output, view.model(table.unpack(inputs, 1, #data - 1)))
    local line = { style = "line", colour = shade, label = rows.label or "model", x = inputs[along], y = curve }
    table.insert(figure.series, dots)
    table.insert(figure.series, line)
    local crowded = by and view.model.boundaries -- the band of pieces is their miss, which the dots show better
    if not crowded then add_band(figure, view, { table.unpack(inputs, 1, #data - 1) }, line) end
  end
  return figure
end

--- The model's values against the data, which suits any number of inputs.
---@param view plot.View
---@param report ld.FitReport
---@param y plot.Column
---@return plot.Figure
local function parity(view, report, y)
  local ends, values = { y.values:min(), y.values:max() }, select(view.output, view.model(table.unpack(report.x)))
  return {
    x = { name = y.name .. ", data", unit = y.unit },
    y = { name = y.name .. ", model", unit = y.unit },
    series = {
      { style = "grid", colour = "#999999", x = ends, y = ends },
      { style = "dots", colour = colour.distinct(1), x = y.values, y = values },
    },
  }
end

---@param report ld.FitReport
---@param options ld.PlotOptions
---@return plot.Figure
function fitted.report(report, options)
  local view = view_of(report.model, options)
  local data, inputs = columns_of(view, report.x, report.y[view.output]), report.model.inputs
  local along = view.along or inputs == 2 and #data[2].levels >= #data[1].levels and 2 or 1
  local in_rows = inputs == 1 or inputs == 2 and #data[3 - along].levels * 3 <= #data[1].level
  local kind = options.kind or in_rows and "lines" or inputs == 2 and "surface" or "parity"
  local kinds = inputs <= 2 and { "lines", "surface", "contour", "parity" } or { "parity" }
  check.choice(kind, kinds, "kind of plot for this fit")
  if kind == "parity" then return parity(view, report, data[#data]) end
  if kind == "lines" then return family(view, data, along, options.log and options.log:find "x") end
  local range = {}
  for k, column in ipairs(report.x) do
    range[k] = { column:min(), column:max() }
  end
  local figure, first = over_plane(view, range, { kind = kind, levels = options.levels }), view.along or 1
  if kind == "surface" then
    local dots =
      { style = "samples", colour = "#222222", x = data[first].values, y = data[3 - first].values, z = data[3].values }
    table.insert(figure.series, dots)
  end
  return figure
end

return fitted
