-- Figures of a spectrum: its lines in dBm, or its waveform.
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local colour = require "luadyne.tool.plot.colour"
local units = require "luadyne.base.units"

local spectral = {}

local DEPTH_DB = 100
local MARGINS, NAME_PIXELS, TIC_PIXELS = 150, 11.4, 85 -- of a picture's width; names are turned upright
local TEXT_MARGINS, TEXT_NAME, TEXT_TIC = 15, 7, 11 -- the same in characters, on a terminal
local MOST_WIDTH = 1600 -- pixels, that a picture takes by itself
local MOST_CYCLES = 500 -- of the fastest tone, that a waveform follows one by one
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

---@param a plot.Line
---@param b plot.Line
---@return boolean
local function is_stronger(a, b) return a.dbm > b.dbm or a.dbm == b.dbm and a.hz < b.hz end

--- The lines from the strongest down, leaving out each whose text would run into a stronger line.
---@param lines plot.Line[]
---@param room number that a text takes along the axis
---@return plot.Line[]
local function clear_of_stronger(lines, room)
  local clear = {}
  table.sort(lines, is_stronger)
  for k = 1, math.min(#lines, 300) do
    local crowded = false
    for stronger = 1, k - 1 do
      crowded = crowded or math.abs(lines[stronger].x - lines[k].x) < room
    end
    if not crowded then table.insert(clear, lines[k]) end
  end
  return clear
end

--- How many lines, names and tics fit side by side in a picture.
---@param canvas plot.Canvas
---@param width number
---@return { lines: number, names: number, tics: number }
local function room_in(canvas, width)
  if canvas.is_text then
    local inside = math.max(width - TEXT_MARGINS, TEXT_TIC)
    return { lines = inside / 2, names = inside / TEXT_NAME, tics = inside / TEXT_TIC }
  end
  local inside = math.max(width - MARGINS, TIC_PIXELS)
  return { lines = inside / NAME_PIXELS, names = inside / NAME_PIXELS, tics = inside / TIC_PIXELS }
end

--- Lines with no long gap between them.
---@class plot.Group
---@field [integer] plot.Line
---@field leader plot.Line the strongest
---@field length number with the gap before it, in units of the shortest

---@param lines plot.Line[] by rising frequency
---@param shortest number of the gaps
---@return plot.Group[]
local function groups_of(lines, shortest)
  local groups = {}
  for k, line in ipairs(lines) do
    if k == 1 or line.hz - lines[k - 1].hz > LONGEST_GAP * shortest then table.insert(groups, { leader = line }) end
    local group = groups[#groups]
    table.insert(group, line)
    group.length = LONGEST_GAP + (line.hz - group[1].hz) / shortest
    if line.dbm > group.leader.dbm + 0.01 then group.leader = line end
  end
  return groups
end

--- The strongest groups that fit in a length, and at least one, by rising frequency.
---@param groups plot.Group[]
---@param length number
---@return plot.Group[]
local function strongest_groups(groups, length)
  local kept = table.move(groups, 1, #groups, 1, {})
  table.sort(kept, function(a, b) return is_stronger(a.leader, b.leader) end)
  for k, group in ipairs(kept) do
    length = length - group.length
    if length < 0 and k > 1 then
      kept = table.move(kept, 1, k - 1, 1, {})
      break
    end
  end
  table.sort(kept, function(a, b) return a.leader.hz < b.leader.hz end)
  return kept
end

--- Draws close lines apart, by cutting the long gaps between their groups short. A group's strongest has a tic.
---@param lines plot.Line[] by rising frequency
---@param band number[] of the axis, if it is to scale
---@param canvas plot.Canvas
---@return { axis: plot.Axis, lines: plot.Line[], width: integer }? nil if they are as clear to scale
local function spread(lines, band, canvas)
  local shortest, span = math.huge, band[2] - band[1]
  for k = 2, #lines do
    shortest = math.min(shortest, lines[k].hz - lines[k - 1].hz)
  end
  if shortest >= span / room_in(canvas, canvas.width).lines then return nil end
  local all, widest = groups_of(lines, shortest), canvas.is_fixed and canvas.width or MOST_WIDTH
  local groups = strongest_groups(all, room_in(canvas, widest).lines)
  for _, group in ipairs(groups) do
    if group[#group].hz - group[1].hz > span / 2 then return nil end
  end
  local kept, leaders, x = {}, {}, 0
  for k, group in ipairs(groups) do
    for _, line in ipairs(group) do
      line.x = x + LONGEST_GAP + (line.hz - group[1].hz) / shortest
      table.insert(kept, line)
    end
    leaders[k] = group.leader
    x = x + group.length
  end
  local width = math.max(canvas.width, math.min(math.ceil(MARGINS + 1.01 * x * NAME_PIXELS), widest))
  local axis = { name = "frequency, with the gaps between groups cut short", tics = {} }
  if #groups < #all then axis.name = ("frequency: the strongest %d of %d groups of lines"):format(#groups, #all) end
  axis.range = { LONGEST_GAP / 2, x + LONGEST_GAP / 2 }
  for k, line in ipairs(clear_of_stronger(leaders, x / room_in(canvas, width).tics)) do
    axis.tics[k] = { at = line.x, text = units.format(line.hz, "Hz", 5) }
  end
  return { axis = axis, lines = kept, width = width }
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
  end
  band = options.xrange or { 0, 1.04 * (shown[#shown] or all[#all]).hz }
  local canvas = options.canvas
  local layout = #spectrum.frequencies.tones > 1 and not options.log and spread(shown, band, canvas)
    or { axis = { name = "frequency", unit = "Hz", range = band }, lines = shown, width = canvas.width }
  for _, line in ipairs(layout.lines) do
    table.move({ line.x, line.x, 0 / 0 }, 1, 3, #stems.x + 1, stems.x)
    table.move({ levels[1], line.dbm, 0 / 0 }, 1, 3, #stems.y + 1, stems.y)
    if line.dbm < levels[2] then table.insert(named, line) end
  end
  local range = layout.axis.range
  return {
    title = tones_of(spectrum),
    x = layout.axis,
    y = { name = name, unit = "dBm", range = levels },
    series = { stems },
    notes = names_of(named, (range[2] - range[1]) / room_in(canvas, layout.width).names),
    width = layout.width,
  }
end

--- Two periods of one tone, or one of the slowest beat between several; and the period of the fastest tone.
---@param spectrum ld.Spectrum
---@return { whole: number, fastest: number }
local function periods_of(spectrum)
  local tones, slowest, fastest = spectrum.frequencies.tones, math.huge, 0
  for k, tone in ipairs(tones) do
    slowest = math.min(slowest, #tones == 1 and tone / 2 or tone)
    fastest = math.max(fastest, tone)
    for other = 1, k - 1 do
      slowest = math.min(slowest, math.abs(tones[other] - tone))
    end
  end
  return { whole = 1 / slowest, fastest = 1 / fastest }
end

--- The times at which to draw a waveform. Over more cycles than can be followed they are uneven, so that they meet
--- every phase and the lines between them fill the envelope.
---@param spectrum ld.Spectrum
---@param span? number[]
---@return ld.Array
function spectral.times(spectrum, span)
  local periods = periods_of(spectrum)
  span = span or { 0, periods.whole }
  local cycles = (span[2] - span[1]) / periods.fastest
  local times = array.linspace(span[1], span[2], math.floor(1001 + 40 * math.min(cycles, MOST_CYCLES)))
  local step, golden = times[2] - times[1], (math.sqrt(5) - 1) / 2
  for k = 2, cycles > MOST_CYCLES and #times - 1 or 0 do
    times[k] = times[k] + step * (k * k * golden % 1)
  end
  return times
end

--- The same for one waveform against another, which must follow each cycle.
---@param spectrum ld.Spectrum
---@return ld.Array
function spectral.orbit_times(spectrum)
  local periods = periods_of(spectrum)
  return spectral.times(spectrum, { 0, math.min(periods.whole, MOST_CYCLES * periods.fastest) })
end

return spectral
