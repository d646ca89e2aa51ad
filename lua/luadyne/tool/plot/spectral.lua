-- Figures of a spectrum: its lines in dBm, or its waveform.
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local colour = require "luadyne.tool.plot.colour"
local units = require "luadyne.base.units"

local spectral = {}

local DEPTH_DB = 100

--- A mixing product as it is usually written, such as 2f1-f2.
---@param product integer[]
---@return string
local function product_name(product)
  local added, taken = {}, {}
  for tone, k in ipairs(product) do
    local term = (math.abs(k) == 1 and "f" or math.abs(k) .. "f") .. (#product > 1 and tone or "")
    if k ~= 0 then table.insert(k > 0 and added or taken, term) end
  end
  return table.concat({ table.concat(added, "+"), table.unpack(taken) }, "-")
end

--- What the names f1, f2, ... stand for.
---@param spectrum ld.Spectrum
---@return string
local function tones_of(spectrum)
  local tones = spectrum.frequencies.tones
  for k, hz in ipairs(tones) do
    tones[k] = ("f%s = %s"):format(#tones > 1 and k or "", units.hz(hz))
  end
  return table.concat(tones, ", ", 1, math.min(#tones, 4)) .. (tones[5] and ", ..." or "")
end

--- Names the lines from the strongest down, leaving out each whose name would run into a stronger line.
---@param lines { hz: number, dbm: number, name: string }[]
---@param width number of the frequency axis
---@return table[]
local function names_of(lines, width)
  local notes = {}
  table.sort(lines, function(a, b) return a.dbm > b.dbm or a.dbm == b.dbm and a.hz < b.hz end)
  for k = 1, math.min(#lines, 300) do
    local line, crowded = lines[k], false
    for stronger = 1, k - 1 do
      crowded = crowded or math.abs(lines[stronger].hz - line.hz) < width / 70
    end
    if not crowded then notes[#notes + 1] = { x = line.hz, y = line.dbm, text = line.name, style = "above" } end
  end
  return notes
end

---@param spectrum ld.Spectrum
---@param name string
---@param dbm fun(component: table): number
---@param options ld.PlotOptions
---@return plot.Figure
function spectral.lines(spectrum, name, dbm, options)
  local all, band, top = {}, options.xrange or { 0, math.huge }, -math.huge
  for _, component in ipairs(spectrum:components()) do
    if component.hz > 0 and component.hz >= band[1] and component.hz <= band[2] then
      all[#all + 1] = { hz = component.hz, dbm = dbm(component), name = product_name(component.product) }
      top = math.max(top, all[#all].dbm)
    end
  end
  if top == -math.huge then check.fail("the spectrum has nothing to show but DC") end
  local levels = options.yrange or { (top - DEPTH_DB) // 10 * 10, (top + 25) // 10 * 10 }
  local shown, stems = {}, { style = "stems", colour = colour.distinct(1), x = {}, y = {} }
  for _, line in ipairs(all) do
    if line.dbm > levels[1] then
      table.move({ line.hz, line.hz, 0 / 0 }, 1, 3, #stems.x + 1, stems.x)
      table.move({ levels[1], line.dbm, 0 / 0 }, 1, 3, #stems.y + 1, stems.y)
      if line.dbm < levels[2] then shown[#shown + 1] = line end
    end
  end
  band = options.xrange or { 0, 1.04 * (stems.x[#stems.x - 1] or 1) }
  return {
    title = tones_of(spectrum),
    x = { name = "frequency", unit = "Hz", range = band },
    y = { name = name, unit = "dBm", range = levels },
    series = { stems },
    notes = names_of(shown, band[2] - band[1]),
  }
end

--- Two periods of one tone, or one of the slowest beat between several.
---@param spectrum ld.Spectrum
---@param options ld.PlotOptions
---@return ld.Array
function spectral.times(spectrum, options)
  local tones, slowest, fastest = spectrum.frequencies.tones, math.huge, 0
  for k, tone in ipairs(tones) do
    slowest, fastest = math.min(slowest, tone / (#tones == 1 and 2 or 1)), math.max(fastest, tone)
    for other = 1, k - 1 do
      if tones[other] ~= tone then slowest = math.min(slowest, math.abs(tones[other] - tone)) end
    end
  end
  local span = options.xrange or { 0, math.min(1 / slowest, 500 / fastest) }
  return array.linspace(span[1], span[2], math.floor(math.min(1001 + 40 * fastest * (span[2] - span[1]), 50000)))
end

return spectral
