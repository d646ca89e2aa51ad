-- Figures of a circuit's voltages and currents, from each analysis that gives them.
local check = require "luadyne.base.check"
local columns = require "luadyne.tool.plot.columns"
local noise = require "luadyne.tool.plot.noise"
local ports = require "luadyne.analysis.ports"
local solution = require "luadyne.analysis.solution"
local spectra = require "luadyne.spectrum.value"
local spectral = require "luadyne.tool.plot.spectral"
local tabular = require "luadyne.tool.plot.tabular"

local results = {}

local MOST_NODES = 8 -- that are drawn unasked

---@class plot.Quantity
---@field name string
---@field unit string
---@field value any as the result gives it
---@field right? boolean

--- What "out", "v(out)", "v(a,b)", "i(Vin)" or "i(M1,d)" names in a result.
---@param result table
---@param name string
---@return plot.Quantity
local function quantity(result, name)
  local found = solution.quantity(result, name)
  found.name = name:find "^[viVI]%(.*%)$" and name or ("v(%s)"):format(name)
  return found
end

---@param result table
---@param options ld.PlotOptions
---@param default string[]
---@return plot.Quantity[]
local function quantities(result, options, default)
  local all = {}
  for k, wanted in ipairs(columns.wanted(options, default)) do
    all[k] = quantity(result, wanted.name)
    all[k].right = wanted.right
  end
  return all
end

---@param result { nodes: string[] }
---@return string? the node called "out", if there is one
local function named_output(result)
  for _, node in ipairs(result.nodes) do
    if node:lower():find "^v?out$" then return node end
  end
end

---@param x plot.Column
---@param shown plot.Quantity[]
---@return plot.Figure
local function against(x, shown)
  local ys = {}
  for k, entry in ipairs(shown) do
    ys[k] = columns.new(entry.name, entry.unit, entry.value)
    ys[k].right = entry.right
  end
  return tabular.curves(x, ys)
end

--- Against the result's own variable, or against the quantity that the option `x` names.
---@param result ld.Curve|ld.Transient
---@param variable plot.Quantity
---@param options ld.PlotOptions
---@return plot.Figure
local function along(result, variable, options)
  check.choice(options.kind or "lines", { "lines" }, "kind of plot for a " .. check.kind(result))
  local x, default = options.x and quantity(result, options.x) or variable, { named_output(result) }
  if not default[1] then table.move(result.nodes, 1, MOST_NODES, 1, default) end
  return against(columns.new(x.name, x.unit, x.value), quantities(result, options, default))
end

---@param curve ld.Curve
---@param options ld.PlotOptions
---@return plot.Figure
function results.curve(curve, options)
  return along(curve, { name = curve.source, unit = curve.unit, value = curve.input }, options)
end

---@param waves ld.Transient
---@param options ld.PlotOptions
---@return plot.Figure
function results.transient(waves, options)
  return along(waves, { name = "time", unit = "s", value = waves.time }, options)
end

--- A phase without its jumps of a whole turn.
---@param degrees ld.Array
---@return ld.Array
local function unwrapped(degrees)
  for k = 2, #degrees do
    degrees[k] = degrees[k] - (degrees[k] - degrees[k - 1] + 180) // 360 * 360
  end
  return degrees
end

--- The magnitudes in dB; and the phase, if there is only one.
---@param response ld.Response
---@param options ld.PlotOptions
---@return plot.Figure
function results.response(response, options)
  check.choice(options.kind or "lines", { "lines" }, "kind of plot for a response")
  local shown = quantities(response, options, { named_output(response) or response.nodes[#response.nodes] })
  local phase = { name = "phase", unit = "deg", value = unwrapped(shown[1].value:phase()) }
  for _, entry in ipairs(shown) do
    entry.unit = "dB"
    entry.value = entry.value:db()
  end
  shown[2] = shown[2] or phase
  return against(columns.frequency("frequency", response.hz), shown)
end

--- The waveforms against time, or against another quantity's.
---@param shown plot.Quantity[] whose values are spectra
---@param options ld.PlotOptions
---@param x? plot.Quantity
---@return plot.Figure
local function waveforms(shown, options, x)
  local times = x and spectral.orbit_times(x.value) or spectral.times(shown[1].value, options.xrange)
  for _, entry in ipairs(shown) do
    entry.value = entry.value(times)
  end
  return against(x and columns.new(x.name, x.unit, x.value(times)) or columns.new("time", "s", times), shown)
end

---@param shown plot.Quantity[] whose values are spectra
---@param options ld.PlotOptions
---@return plot.Figure
local function in_dbm(shown, options)
  local first = shown[1]
  if #shown > 1 then check.fail "a spectrum shows one quantity at a time" end
  local ohms = check.positive(options.ohms or 50, "ohms")
  local offset = 10 * math.log((first.unit == "A" and ohms or 1 / ohms) / 2, 10) + 30
  local function dbm(line) return line.phasor:db() + offset end
  return spectral.lines(first.value, ("%s in %g Ω"):format(first.name, ohms), dbm, options)
end

--- Whether a spectrum is one of a steady state's currents, or their sum or difference.
---@param spectrum ld.Spectrum
---@return boolean
local function is_current(spectrum)
  local origin = spectra.origin(spectrum)
  for _, part in ipairs(origin and origin.parts or {}) do
    if part.what.unit ~= "A" or math.abs(part.factor) ~= 1 then return false end
  end
  return origin ~= nil
end

---@param spectrum ld.Spectrum
---@param options ld.PlotOptions
---@return plot.Figure
function results.spectrum(spectrum, options)
  local kind = check.choice(options.kind or "spectrum", { "spectrum", "waveform" }, "kind of plot for a spectrum")
  local shown = is_current(spectrum) and { name = "current", unit = "A" } or { name = "voltage", unit = "V" }
  shown.value = spectrum
  return (kind == "waveform" and waveforms or in_dbm)({ shown }, options)
end

--- Whether a name is that of a port, or of a resistor and no node.
---@param state ld.SteadyState
---@param name string
---@return boolean
local function is_load(state, name)
  local system = solution.of(state).system
  local position = system.positions[system.key(name)]
  if not system.elements[position] or not ports.at(system, position) then return false end
  return system.elements[position].template.kind == "port" or not system.numbers[system.key(name)]
end

---@param state ld.SteadyState
---@param options ld.PlotOptions
---@return plot.Figure
function results.steady_state(state, options)
  local kind = options.kind or options.x and "waveform" or "spectrum"
  check.choice(kind, { "spectrum", "waveform", "phase noise" }, "kind of plot for a steady state")
  if kind == "phase noise" then return noise.phase(state, options) end
  local node = named_output(state) or state.nodes[#state.nodes]
  if kind == "waveform" then
    return waveforms(quantities(state, options, { node }), options, options.x and quantity(state, options.x))
  end
  local default = { state.ports[#state.ports] or node }
  local wanted = columns.wanted(options, default)
  local load = #wanted == 1 and is_load(state, wanted[1].name) and wanted[1].name
  if not load then return in_dbm(quantities(state, options, default), options) end
  return spectral.lines(
    state:i(load),
    "power into " .. load,
    function(line) return state:dbm(load, line.hz) end,
    options
  )
end

return results
