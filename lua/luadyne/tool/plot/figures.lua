-- The figure that suits each kind of value.
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local colour = require "luadyne.tool.plot.colour"
local columns = require "luadyne.tool.plot.columns"
local fitted = require "luadyne.tool.plot.fitted"
local model = require "luadyne.model"
local script = require "luadyne.tool.plot.script"
local spectral = require "luadyne.tool.plot.spectral"
local tables = require "luadyne.data.table"
local tabular = require "luadyne.tool.plot.tabular"
local tabulate = require "luadyne.format.store.tabulate"

---@param value any
---@param default string[]
---@return string[]
local function names_in(value, default)
  local names = type(value) == "table" and check.list(value, "y") or value and { value } or default
  if #names == 0 then check.fail("there is nothing to plot") end
  for _, name in ipairs(names) do
    check.is(name, "string", "y")
  end
  return names
end

local column = columns.new

--- What "out", "v(out)", "v(a,b)" or "i(Vin)" names in an analysis's result.
---@param result table
---@param name string
---@return string name
---@return string unit
---@return any value
local function quantity(result, name)
  local letter, inside = name:match "^([viVI])%((.*)%)$"
  if letter and letter:lower() == "i" then return name, "A", result:i(inside) end
  local p, n = (inside or ""):match "^([^,]+), *([^,]+)$"
  return inside and name or ("v(%s)"):format(name), "V", p and result:v(p, n) or result:v(inside or name)
end

---@param result { nodes: string[] }
---@return string[]? the node called "out", if there is one
local function named_output(result)
  for _, node in ipairs(result.nodes) do
    if tostring(node):lower():find "^v?out$" then return { node } end
  end
end

---@param values any
---@param options ld.PlotOptions
---@return plot.Figure
local function of_column(values, options)
  check.choice(options.kind or "lines", { "lines", "smith" }, "kind of plot for a column")
  local y = column("value", nil, values)
  if #y.level == 0 then check.fail("there is nothing to plot") end
  return tabular.lines(column("position", nil, array.linspace(1, #y.level, #y.level)), { y })
end

---@param spectra { [1]: string, [2]: string?, [3]: ld.Spectrum }[] each with its name and unit
---@param options ld.PlotOptions
---@return plot.Figure
local function of_spectra(spectra, options)
  local name, unit, spectrum = table.unpack(spectra[1])
  if
    check.choice(options.kind or "spectrum", { "spectrum", "waveform" }, "kind of plot for a spectrum") == "waveform"
  then
    local times, ys = spectral.times(spectrum, options), {}
    for k, entry in ipairs(spectra) do
      ys[k] = column(entry[1], entry[2], entry[3](times))
    end
    return tabular.lines(column("time", "s", times), ys)
  end
  if #spectra > 1 then check.fail("a spectrum shows one quantity at a time") end
  local ohms = check.positive(options.ohms or 50, "ohms")
  local offset = 10 * math.log((unit == "A" and ohms or 1 / ohms) / 2, 10) + 30
  local function dbm(line) return line.phasor:db() + offset end
  return spectral.lines(spectrum, ("%s in %g Ω"):format(name, ohms), dbm, options)
end

local KINDS = { array = of_column, ["fit report"] = fitted.report }

function KINDS.complex(z, options) return of_column(type(z.re) == "number" and { z } or z, options) end

function KINDS.table(t, options)
  if type(t[1]) == "number" or check.kind(t[1]) == "complex" then return of_column(t, options) end
  return tabular.figure(tables.new(t), options)
end

KINDS["data table"] = tabular.figure

function KINDS.spectrum(spectrum, options) return of_spectra({ { "voltage", "V", spectrum } }, options) end

function KINDS.curve(curve, options)
  check.choice(options.kind or "lines", { "lines" }, "kind of plot for a curve")
  local ys = {}
  for k, name in
    ipairs(names_in(options.y, named_output(curve) or { table.unpack(curve.nodes, 1, math.min(#curve.nodes, 8)) }))
  do
    ys[k] = column(quantity(curve, name))
  end
  local figure =
    tabular.lines(options.x and column(quantity(curve, options.x)) or column(curve.source, curve.unit, curve.input), ys)
  for _, series in ipairs(figure.series) do
    series.style = "line"
  end
  return figure
end

KINDS["steady state"] = function(state, options)
  local ports, spectra = state.ports, {}
  local default = options.kind ~= "waveform" and ports[#ports]
    or (named_output(state) or {})[1]
    or state.nodes[#state.nodes]
  local names = names_in(options.y, { default })
  for _, port in ipairs(#names == 1 and (options.kind or "spectrum") == "spectrum" and ports or {}) do
    if port == names[1] then
      local function dbm(line) return state:dbm(port, line.hz) end
      return spectral.lines(state:i(port), "power into " .. port, dbm, options)
    end
  end
  for k, name in ipairs(names) do
    spectra[k] = { quantity(state, name) }
  end
  return of_spectra(spectra, options)
end

--- The reflections on a Smith chart, each with a dot at its lowest frequency, or the magnitudes in dB.
function KINDS.network(net, options)
  local kind = check.choice(options.kind or "smith", { "smith", "lines" }, "kind of plot for a network")
  local t, default, ys = tabulate(net), {}, {}
  for k, name in ipairs(t:names()) do
    local is_reflection = (k - 2) % (net.ports + 1) == 0
    if name:find "^S" and #default < 16 and (kind == "lines" or is_reflection) then default[#default + 1] = name end
  end
  for k, name in ipairs(names_in(options.y, default)) do
    local s = t:column(name)
    ys[k] = kind == "smith" and column(name, nil, s) or column(name, "dB", check.is(s, "complex", name):db())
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
