-- Figures of a circuit's voltages and currents, from each analysis that gives them.
local check = require "luadyne.base.check"
local columns = require "luadyne.tool.plot.columns"
local noise = require "luadyne.tool.plot.noise"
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
  local letter, inside = name:match "^([viVI])%((.*)%)$"
  if not letter then return { name = ("v(%s)"):format(name), unit = "V", value = result:v(name) } end
  local first, second = inside:match "^([^,]+), *([^,]+)$"
  if letter:lower() == "i" then return { name = name, unit = "A", value = result:i(first or inside, second) } end
  return { name = name, unit = "V", value = result:v(first or inside, second) }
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

---@param shown plot.Quantity[] whose values are spectra
---@param options ld.PlotOptions
---@return plot.Figure
local function of_spectra(shown, options)
  local first = shown[1]
  if options.kind == "waveform" then
    local times = spectral.times(first.value, options)
    for _, entry in ipairs(shown) do
      entry.value = entry.value(times)
    end
    return against(columns.new("time", "s", times), shown)
  end
  if #shown > 1 then check.fail "a spectrum shows one quantity at a time" end
  local ohms = check.positive(options.ohms or 50, "ohms")
  local offset = 10 * math.log((first.unit == "A" and ohms or 1 / ohms) / 2, 10) + 30
  local function dbm(line) return line.phasor:db() + offset end
  return spectral.lines(first.value, ("%s in %g Ω"):format(first.name, ohms), dbm, options)
end

---@param spectrum ld.Spectrum
---@param options ld.PlotOptions
---@return plot.Figure
function results.spectrum(spectrum, options)
  check.choice(options.kind or "spectrum", { "spectrum", "waveform" }, "kind of plot for a spectrum")
  return of_spectra({ { name = "voltage", unit = "V", value = spectrum } }, options)
end

---@param state ld.SteadyState
---@param options ld.PlotOptions
---@return plot.Figure
function results.steady_state(state, options)
  local kind, ports = options.kind or "spectrum", state.ports
  check.choice(kind, { "spectrum", "waveform", "phase noise" }, "kind of plot for a steady state")
  if kind == "phase noise" then return noise.phase(state, options) end
  local default = { kind == "spectrum" and ports[#ports] or named_output(state) or state.nodes[#state.nodes] }
  local wanted = columns.wanted(options, default)
  for _, port in ipairs(#wanted == 1 and kind == "spectrum" and ports or {}) do
    if port == wanted[1].name then
      local function dbm(line) return state:dbm(port, line.hz) end
      return spectral.lines(state:i(port), "power into " .. port, dbm, options)
    end
  end
  return of_spectra(quantities(state, options, default), options)
end

return results
