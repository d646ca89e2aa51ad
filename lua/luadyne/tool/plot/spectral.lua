-- Figures of a spectrum: its lines in dBm, or its waveform.
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local colour = require "luadyne.tool.plot.colour"
local units = require "luadyne.base.units"

local spectral = {}

local DEPTH_DB = 100
local NAMES_ACROSS = 66 -- that fit side by side in a picture of the usual width
local TICS_ACROSS = 9 -- likewise
local MOST_WIDENING = 1.8
local LONGEST_SPREAD = 300 -- in units of the shortest gap; beyond it the lines would still run together
local LONGEST_GAP = 4 -- between lines that are drawn apart, in units of the shortest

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

---@class plot.Line
---@field hz number
---@field x number where it is drawn
---@field dbm number
---@field name string

--- The lines from the strongest down, leaving out each whose text would run into a stronger line.
---@param lines plot.Line[]
---@param room number that a text takes along the axis
---@return plot.Line[]
local function clear_of_stronger(lines, room)
  local clear = {}
  table.sort(lines, function(a, b) return a.dbm > b.dbm or a.dbm == b.dbm and a.hz < b.hz end)
  for k = 1, math.min(#lines, 300) do
    local crowded = false
    for stronger = 1, k - 1 do
      crowded = crowded or math.abs(lines[stronger].x - lines[k].x) < room
    end
    if not crowded then table.insert(clear, lines[k]) end
  end
  return clear
end

--- Draws close lines apart, by cutting the long gaps between their groups short. A group's strongest has a tic.
---@param lines plot.Line[] by rising frequency
---@param width number of the axis, if it is to scale
---@return plot.Axis? nil if they are as clear to scale
local function spread(lines, width)
  local shortest, longest = math.huge, 0
  for k = 2, #lines do
    shortest = math.min(shortest, lines[k].hz - lines[k - 1].hz)
    longest = math.max(longest, lines[k].hz - lines[k - 1].hz)
  end
  if shortest >= width / NAMES_ACROSS then return nil end
  local fills_axis = longest <= LONGEST_GAP * shortest and lines[#lines].hz - lines[1].hz > width / 2
  if fills_axis then return nil end
  local leaders, places, x = {}, {}, 0
  for k, line in ipairs(lines) do
    local gap = k > 1 and (line.hz - lines[k - 1].hz) / shortest or math.huge
    x = x + math.min(gap, LONGEST_GAP)
    places[k] = x
    if gap > LONGEST_GAP then leaders[#leaders + 1] = line end
    if line.dbm > leaders[#leaders].dbm + 0.01 then leaders[#leaders] = line end
  end
  if x > LONGEST_SPREAD then return nil end
  for k, line in ipairs(lines) do
    line.x = places[k]
  end
  local axis = { name = "frequency, with the gaps between groups cut short", tics = {} }
  axis.range = { LONGEST_GAP / 2, x + LONGEST_GAP / 2 }
  for k, line in ipairs(clear_of_stronger(leaders, x / TICS_ACROSS)) do
    axis.tics[k] = { at = line.x, text = units.format(line.hz, "Hz", 5) }
  end
  return axis
end

---@param lines plot.Line[]
---@param room number that a name takes along the axis
---@return table[]
local function names_of(lines, room)
  local notes = {}
  for k, line in ipairs(clear_of_stronger(lines, room)) do
    notes[k] = { x = line.x, y = line.dbm, text = line.name, style = "above" }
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
      all[#all + 1] =
        { hz = component.hz, x = component.hz, dbm = dbm(component), name = product_name(component.product) }
      top = math.max(top, all[#all].dbm)
    end
  end
  if top == -math.huge then check.fail("the spectrum has nothing to show but DC") end
  local levels = options.yrange or { (top - DEPTH_DB) // 10 * 10, (top + 25) // 10 * 10 }
  local shown, named, stems = {}, {}, { style = "stems", colour = colour.distinct(1), x = {}, y = {} }
  for _, line in ipairs(all) do
    if line.dbm > levels[1] then table.insert(shown, line) end
    if line.dbm > levels[1] and line.dbm < levels[2] then table.insert(named, line) end
  end
  band = options.xrange or { 0, 1.04 * (shown[#shown] or all[#all]).hz }
  local apart = #spectrum.frequencies.tones > 1 and not options.log and spread(shown, band[2] - band[1])
  local axis = apart or { name = "frequency", unit = "Hz", range = band }
  local widening = apart and math.max(1, math.min(1.01 * apart.range[2] / NAMES_ACROSS, MOST_WIDENING)) or 1
  for _, line in ipairs(shown) do
    table.move({ line.x, line.x, 0 / 0 }, 1, 3, #stems.x + 1, stems.x)
    table.move({ levels[1], line.dbm, 0 / 0 }, 1, 3, #stems.y + 1, stems.y)
  end
  return {
    title = tones_of(spectrum),
    x = axis,
    y = { name = name, unit = "dBm", range = levels },
    series = { stems },
    notes = names_of(named, (axis.range[2] - axis.range[1]) / (NAMES_ACROSS * widening)),
    widening = widening,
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
