-- The figure that suits each kind of value.
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local colour = require "luadyne.tool.plot.colour"
local columns = require "luadyne.tool.plot.columns"
local fitted = require "luadyne.tool.plot.fitted"
local model = require "luadyne.model"
local noise = require "luadyne.tool.plot.noise"
local poles = require "luadyne.tool.plot.poles"
local results = require "luadyne.tool.plot.results"
local script = require "luadyne.tool.plot.script"
local tables = require "luadyne.data.table"
local tabular = require "luadyne.tool.plot.tabular"
local tabulate = require "luadyne.format.store.tabulate"

local column = columns.new

---@param values any
---@param options ld.PlotOptions
---@return plot.Figure
local function of_column(values, options)
  check.choice(options.kind or "lines", { "lines", "smith" }, "kind of plot for a column")
  local y = column("value", nil, values)
  if #y.level == 0 then check.fail("there is nothing to plot") end
  return tabular.lines(column("position", nil, array.linspace(1, #y.level, #y.level)), { y })
end

local KINDS = { array = of_column, ["fit report"] = fitted.report }

function KINDS.complex(z, options) return of_column(type(z.re) == "number" and { z } or z, options) end

function KINDS.table(t, options)
  if type(t[1]) == "number" or check.kind(t[1]) == "complex" then return of_column(t, options) end
  return tabular.figure(tables.new(t), options)
end

KINDS["data table"] = tabular.figure

KINDS.spectrum = results.spectrum
KINDS.curve = results.curve
KINDS.transient = results.transient
KINDS["small-signal response"] = results.response
KINDS["steady state"] = results.steady_state
KINDS["noise result"] = noise.figure
KINDS["stability result"] = poles.figure

--- The reflections on a Smith chart, each with a dot at its lowest frequency, or the magnitudes in dB.
function KINDS.network(net, options)
  local kind = check.choice(options.kind or "smith", { "smith", "lines" }, "kind of plot for a network")
  local t, default, ys = tabulate(net), {}, {}
  for k, name in ipairs(t:names()) do
    local is_reflection = (k - 2) % (net.ports + 1) == 0
    if name:find "^S" and #default < 16 and (kind == "lines" or is_reflection) then default[#default + 1] = name end
  end
  for k, wanted in ipairs(columns.wanted(options, default)) do
    local name, s = wanted.name, t:column(wanted.name)
    ys[k] = kind == "smith" and column(name, nil, s) or column(name, "dB", check.is(s, "complex", name):db())
    ys[k].right = wanted.right
  end
  local figure = tabular.lines(columns.of(t, "frequency"), ys)
  if kind == "smith" then
    for k, y in ipairs(ys) do
      local start = y.values[1]
      table.insert(figure.series, { style = "start", colour = colour.distinct(k), x = { start.re }, y = { start.im } })
    end
    local factor, unit = script.prefixed(net.hz[#net.hz], "Hz")
    figure.legend = ("%.4g (dot) to %.4g %s"):format(net.hz[1] * factor, net.hz[#net.hz] * factor, unit)
  end
  return figure
end

---@param value any
---@param options ld.PlotOptions
---@return plot.Figure
return function(value, options)
  local figure_of = model.is(value) and fitted.model or KINDS[check.kind(value)]
  if not figure_of then
    local hint = type(value) == "function" and "; ld.formula makes a model of one" or ""
    check.fail("cannot plot %s; ld.help(ld.plot) lists what can be%s", check.describe(value), hint)
  end
  return figure_of(value, options)
end
