-- Figures of noise: its density and where it comes from, the noise figure, and an oscillator's phase noise.
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local colour = require "luadyne.tool.plot.colour"
local columns = require "luadyne.tool.plot.columns"
local m = require "luadyne.data.math"
local tabular = require "luadyne.tool.plot.tabular"
local units = require "luadyne.base.units"

local noise = {}

local MOST_PARTS = 5
local LEAST_SHARE = 1e-3 -- of the power, that a part must reach somewhere to be named

--- The parts that take the largest share at any frequency, and then the rest as one.
---@param result ld.NoiseResult
---@return { name: string, density: ld.Array }[]
local function largest_parts(result)
  local all, rest = {}, nil
  for name, density in pairs(result.parts) do
    all[#all + 1] = { name = name, density = density, share = (density / (result.density + 1e-300)):max() }
  end
  table.sort(all, function(a, b) return a.share > b.share or (a.share == b.share and a.name < b.name) end)
  while #all > MOST_PARTS or all[#all].share < LEAST_SHARE and #all > 1 do
    rest = table.remove(all).density + (rest or 0)
  end
  if rest and (rest - LEAST_SHARE * result.density):max() > 0 then
    table.insert(all, { name = "the rest", density = rest })
  end
  return all
end

---@param result ld.NoiseResult at one frequency
---@return plot.Figure
local function shares(result)
  local names, bars = {}, { style = "bars", colour = colour.distinct(1), x = {}, y = {} }
  for k, part in ipairs(largest_parts(result)) do
    names[k] = part.name
    bars.x[k] = k
    bars.y[k] = 100 * part.density[1] / result.density[1]
  end
  return {
    title = ("%s/√Hz at %s"):format(units.format(math.sqrt(result.density[1]), "V", 4), units.hz(result.hz[1])),
    x = { name = "element", categories = names },
    y = { name = "share of the output's noise power", unit = "%", range = { 0, 1.1 * bars.y[1] } },
    series = { bars },
  }
end

---@param result ld.NoiseResult
---@return plot.Figure
local function densities(result)
  local total = m.sqrt(result.density)
  local ys = { columns.new("total", "V/√Hz", total) }
  for k, part in ipairs(largest_parts(result)) do
    ys[k + 1] = columns.new(part.name, "V/√Hz", m.sqrt(part.density))
  end
  local figure = tabular.curves(columns.frequency("frequency", result.hz), ys)
  local lowest = math.max(total:min(), 1e-6 * total:max())
  figure.y = { name = "output noise", unit = "V/√Hz", log = true, range = { lowest / 30, 2 * total:max() } }
  return figure
end

---@param result ld.NoiseResult
---@return plot.Figure
local function figures(result)
  if not result.figure_db then check.fail "there is no noise figure: give noise an input and its source" end
  local ys = { columns.new("noise figure", "dB", result.figure_db) }
  if result.dsb_figure_db then table.insert(ys, columns.new("double-sideband", "dB", result.dsb_figure_db)) end
  if result.gain_db then
    table.insert(ys, columns.new("gain", "dB", result.gain_db))
    ys[#ys].right = true
  end
  local figure = tabular.lines(columns.frequency("frequency", result.hz), ys)
  figure.y.name = "noise figure"
  return figure
end

---@param result ld.NoiseResult
---@param options ld.PlotOptions
---@return plot.Figure
function noise.figure(result, options)
  local kind = check.choice(options.kind or "density", { "density", "figure" }, "kind of plot for noise")
  if kind == "figure" then return figures(result) end
  if result.density:max() == 0 then check.fail "there is no noise to plot" end
  return #result.hz == 1 and shares(result) or densities(result)
end

--- By default over the five decades below a hundredth of the carrier or so.
---@param state ld.SteadyState
---@param options ld.PlotOptions
---@return plot.Figure
function noise.phase(state, options)
  local decade = 10 ^ math.floor(math.log(state.frequencies.tones[1], 10) + 0.5)
  local span = options.xrange or { 1e-7 * decade, 1e-2 * decade }
  local offsets = array.logspace(check.positive(span[1], "the lowest offset"), span[2], 81)
  local levels = columns.new("phase noise", "dBc/Hz", state:phase_noise(offsets))
  local figure = tabular.curves(columns.frequency("offset", offsets), { levels })
  figure.title = "carrier at " .. units.format(state.hz, "Hz", 6)
  return figure
end

return noise
