-- Results as tables, for CSV.
local check = require "luadyne.base.check"
local tables = require "luadyne.data.table"

--- A row for each frequency, with the mixing product's coefficients and each spectrum's phasor.
---@param spectra { name: string, unit: string?, spectrum: ld.Spectrum }[]
---@return ld.Table
local function of_spectra(spectra)
  local columns, first = { { name = "frequency", unit = "Hz", values = {} } }, spectra[1].spectrum:components()
  for row, component in ipairs(first) do
    columns[1].values[row] = component.hz
    for tone, k in ipairs(component.product) do
      columns[tone + 1] = columns[tone + 1] or { name = "k" .. tone, values = {} }
      columns[tone + 1].values[row] = k
    end
  end
  for _, entry in ipairs(spectra) do
    local phasors = {}
    for row, component in ipairs(entry.spectrum:components()) do
      phasors[row] = component.phasor
    end
    columns[#columns + 1] = { name = entry.name, unit = entry.unit, values = phasors }
  end
  return tables.new(columns)
end

--- A first column, and then each node's voltage.
---@param result ld.Curve|ld.Transient|ld.Response
---@param first ld.TableColumn
---@return ld.Table
local function along(result, first)
  local columns = { first }
  for k, node in ipairs(result.nodes) do
    columns[k + 1] = { name = ("v(%s)"):format(node), unit = "V", values = result:v(node) }
  end
  return tables.new(columns)
end

local KINDS = { table = tables.new, ["data table"] = tables.new }

function KINDS.array(values) return tables.new { value = values } end

function KINDS.spectrum(spectrum) return of_spectra { { name = "phasor", spectrum = spectrum } } end

function KINDS.curve(curve) return along(curve, { name = curve.source, unit = curve.unit, values = curve.input }) end

function KINDS.transient(waves) return along(waves, { name = "time", unit = "s", values = waves.time }) end

KINDS["small-signal response"] = function(response)
  return along(response, { name = "frequency", unit = "Hz", values = response.hz })
end

KINDS["operating point"] = function(point)
  local nodes, volts = point.nodes, {}
  for k, node in ipairs(nodes) do
    volts[k] = point:v(node)
  end
  return tables.new { { name = "node", values = nodes }, { name = "voltage", unit = "V", values = volts } }
end

local NOISE_FIELDS = { "gain", "gain_db", "figure_db", "dsb_figure_db", "imageless_figure_db", "narrow_figure_db" }

KINDS["noise result"] = function(noise)
  local columns, parts = { { name = "frequency", unit = "Hz", values = noise.hz } }, noise.parts
  columns[2] = { name = "density", unit = "V²/Hz", values = noise.density }
  for _, name in ipairs(NOISE_FIELDS) do
    if noise[name] then table.insert(columns, { name = name, values = noise[name] }) end
  end
  for _, name in ipairs(check.sorted_keys(parts)) do
    table.insert(columns, { name = ("part(%s)"):format(name), unit = "V²/Hz", values = parts[name] })
  end
  return tables.new(columns)
end

KINDS["stability result"] = function(stability)
  local columns, multipliers =
    { { name = "exponent", unit = "1/s", values = stability.exponents } }, stability.multipliers
  columns[2] = multipliers and { name = "multiplier", values = multipliers }
  return tables.new(columns)
end

KINDS["steady state"] = function(state)
  local spectra = {}
  for k, node in ipairs(state.nodes) do
    spectra[k] = { name = ("v(%s)"):format(node), unit = "V", spectrum = state:v(node) }
  end
  return of_spectra(spectra)
end

function KINDS.network(net)
  local columns = { { name = "frequency", unit = "Hz", values = net.hz } }
  for i = 1, net.ports do
    for j = 1, net.ports do
      columns[#columns + 1] = { name = (net.ports > 9 and "S[%d,%d]" or "S%d%d"):format(i, j), values = net:s(i, j) }
    end
  end
  local is_usual = true -- 50 ohms, which a reader assumes
  for port = 1, net.ports do
    is_usual = is_usual and (net:reference(port) - 50):abs():max() == 0
  end
  for port = 1, is_usual and 0 or net.ports do
    columns[#columns + 1] = { name = ("PORTZ[%d]"):format(port), unit = "ohm", values = net:reference(port) }
  end
  return tables.new(columns)
end

---@param value any
---@return ld.Table
return function(value)
  local convert = KINDS[check.kind(value)]
  if not convert then
    check.fail("CSV holds a table, a spectrum, a network or an analysis's result, got %s", check.describe(value))
  end
  return convert(value)
end
