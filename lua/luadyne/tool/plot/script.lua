-- A figure as a gnuplot script, with its data inside.
local check = require "luadyne.base.check"
local output = require "luadyne.format.output"

local script = {}

local NARROW = 0.01 -- the width of an axis, over its largest value, below which its labels grow long

---@class plot.Axis
---@field name string
---@field unit? string
---@field log? boolean
---@field range? number[]
---@field categories? string[] the names of the values 1, 2, ...
---@field tics? { at: number, text: string }[] of an axis that is not to scale

---@class plot.Series
---@field style "line"|"dots"|"marked"|"stems"|"grid"|"samples"|"best"|"start"|"mesh"|"band"|"bars"|"crosses"
---@field x ld.Column NaN breaks a line
---@field y ld.Column
---@field z? ld.Column
---@field row? integer the length of each row of a mesh
---@field label? string
---@field colour? string
---@field right? boolean it is read on the second y axis

---@class plot.Figure
---@field title? string
---@field x plot.Axis
---@field y plot.Axis
---@field y2? plot.Axis on the right
---@field z? plot.Axis makes it a surface
---@field series plot.Series[]
---@field notes? { x: number, y: number, text: string, style: "above"|"boxed"|"faint" }[]
---@field legend? string the legend's heading
---@field smith? boolean
---@field tight? boolean the y axis ends where the values do
---@field square? boolean x and y have one scale
---@field width? integer that it needs

--- Text that gnuplot takes as nothing but text. It runs backquotes and expands macros before it reads escapes, so all
--- punctuation is in octal; so are the digits after it, which could be taken for more of the escape.
---@param text string
---@return string
function script.quote(text)
  text = (utf8.len(text) and text or text:gsub("[\128-\255]", "?")):gsub("[\0-\9\11-\31\127]", " ")
  if utf8.len(text) > 200 then text = text:sub(1, utf8.offset(text, 198) - 1) .. "..." end
  local function octal(character) return ("\\%03o"):format(character:byte()) end
  return '"' .. text:gsub("[^A-Za-z0-9 ().,:=+/\128-\255-]%d*", function(run) return run:gsub(".", octal) end) .. '"'
end
local quote = script.quote

local PREFIXES = { [-15] = "f", [-12] = "p", [-9] = "n", [-6] = "µ", [-3] = "m", [3] = "k", [6] = "M", [9] = "G" }
local SI = { V = true, A = true, W = true, Hz = true, s = true, F = true, H = true, S = true, C = true, m = true }
for _, unit in ipairs { "ohm", "Ω", "V/√Hz" } do
  SI[unit] = true
end

--- The factor that brings values up to `largest` near 1, and the unit that they are then in.
---@param largest number
---@param unit? string
---@return number factor
---@return string? unit
function script.prefixed(largest, unit)
  if not SI[unit] or largest == 0 or (largest >= 0.2 and largest < 1000) then return 1, unit end
  local power = math.max(-15, math.min(9, math.log(largest * 1.000001, 10) // 3 * 3))
  return 10 ^ -power, (PREFIXES[power] or "") .. unit
end

---@param axis { name: string }
---@param unit? string
---@return string
function script.caption(axis, unit) return unit and ("%s (%s)"):format(axis.name, unit) or axis.name end

--- The axis that a caption such as "vd (V)" stands for.
---@param caption string
---@return plot.Axis
function script.axis(caption)
  local name, unit = caption:match "^(.+) %(([^()]+)%)$"
  return { name = name or caption, unit = unit }
end

---@param x number
---@return string
local function digits(x) return x - x == 0 and output.float(x + 0.0) or "NaN" end

--- The ends of an axis's range, or of the values along it.
---@param figure plot.Figure
---@param letter string
---@return number low
---@return number high
local function extent(figure, letter)
  local axis, low, high = figure[letter], math.huge, -math.huge
  for _, series in ipairs(figure.series) do
    local by_axis = { x = series.x, z = series.z, [series.right and "y2" or "y"] = series.y }
    for _, value in ipairs(axis.range or by_axis[letter] or {}) do
      if value - value == 0 then
        low = math.min(low, value)
        high = math.max(high, value)
      end
    end
  end
  if low > high then check.fail("'%s' has no finite values to plot", axis.name) end
  if axis.log and (high <= 0 or axis.range and low <= 0) then
    check.fail("a logarithmic axis needs positive values, but '%s' goes from %g to %g", axis.name, low, high)
  end
  if axis.log and low < 0 then
    check.warn({}, "the negative values of '%s' are left off its logarithmic axis", axis.name)
  end
  return low, high
end

---@param lines string[]
---@param letter string
---@param axis plot.Axis
local function add_tics(lines, letter, axis)
  local tics = {}
  local function add(at, text) -- a tic's label is a format
    tics[#tics + 1] = ("%s %s"):format(quote((text:gsub("%%", "%%%%"))), digits(at))
  end
  for k, name in ipairs(axis.categories or {}) do
    add(k, name)
  end
  for _, tic in ipairs(axis.tics or {}) do
    add(tic.at, tic.text)
  end
  if tics[1] then lines[#lines + 1] = ("set %stics (%s)"):format(letter, table.concat(tics, ", ")) end
end

--- Tics for a narrow band far from zero, whose labels are long: gnuplot's own would run together, or all read the same.
---@param lines string[]
---@param low number
---@param high number
local function add_narrow_tics(lines, low, high)
  local decade = math.floor(math.log((high - low) / 2.5, 10))
  local units = (high - low) / 2.5 / 10 ^ decade
  local step = (units >= 5 and 5 or units >= 2 and 2 or 1) * 10 ^ decade
  lines[#lines + 1] = ("set xtics %s; set format x '%%.%df'"):format(digits(step), math.max(0, -decade))
end

--- Sets up one axis, and gives the factor that its values are drawn with.
---@param lines string[]
---@param figure plot.Figure
---@param letter "x"|"y"|"y2"|"z"
---@param plain boolean on a terminal, where text cannot be turned
---@return number
local function add_axis(lines, figure, letter, plain)
  local axis, low, high = figure[letter], extent(figure, letter)
  local factor, unit = script.prefixed((axis.log or axis.tics) and 0 or math.max(high, -low, 0), axis.unit)
  local turn = letter == "z" and " rotate by 90 offset -1" or figure.z and " rotate parallel offset 0,-0.5" or ""
  local caption = quote(script.caption(axis, unit))
  if plain and letter == "y" and not figure.z and not figure.smith then
    lines[#lines + 1] = ("set label %s at graph 0,1 offset -6,1 front"):format(caption)
  elseif plain and letter == "y2" then
    lines[#lines + 1] = ("set label %s at graph 1,1 right offset 6,1 front"):format(caption)
  elseif not figure.smith then
    lines[#lines + 1] = ("set %slabel %s%s"):format(letter, caption, turn)
  end
  if axis.log then lines[#lines + 1] = "set logscale " .. letter end
  if axis.log and (axis.unit or ""):find "Hz$" and high > 10 * low then
    lines[#lines + 1] = ("set format %s '%%.0s%%c'"):format(letter)
  end
  add_tics(lines, letter, axis)
  local is_to_scale = not (axis.log or axis.tics or axis.categories)
  if letter == "x" and is_to_scale and low < high and high - low < NARROW * high then
    add_narrow_tics(lines, low * factor, high * factor)
  end
  if axis.categories then
    lines[#lines + 1] = ("set %srange [0.5:%d.5]"):format(letter, #axis.categories)
  elseif axis.range or low == high and not axis.log then
    local margin = low == high and (low == 0 and 1 or math.abs(low) / 10) or 0
    low = (low - margin) * factor
    high = (high + margin) * factor
    lines[#lines + 1] = ("set %srange [%s:%s]"):format(letter, digits(low), digits(high))
  elseif letter == "x" or figure.z or figure.tight then
    lines[#lines + 1] = ("set autoscale %sfix"):format(letter)
  end
  return factor
end

local STYLES = {
  line = "lines lw 2",
  marked = "linespoints lw 2 pt 7 ps 0.6",
  dots = "points pt 6 ps 0.6",
  stems = "lines lw 2",
  grid = "lines lw 1",
  samples = "points pt 7 ps 0.25",
  best = "points pt 1 ps 1.5 lw 2",
  start = "points pt 7 ps 1.1",
  band = "filledcurves closed fs transparent solid 0.2 noborder",
  bars = "boxes fs solid 0.8 noborder",
  crosses = "points pt 2 ps 1.4 lw 2",
}

-- Characters take the place of colours on a terminal.
local PLAIN = {
  line = "lines",
  marked = "lines",
  stems = "lines",
  grid = "dots",
  samples = "dots",
  mesh = "lines",
  band = "dots",
  bars = "boxes",
}

local NOTES = {
  above = 'left rotate by 90 offset 0,0.4 font ",9" tc rgb "#333333"',
  boxed = 'center boxed front font ",9" tc rgb "#222222"',
  faint = 'center front font ",8" tc rgb "#808080"',
}

local TERMINALS = {
  png = 'pngcairo size %d,%d font "sans,12" background "white" rounded',
  svg = 'svg size %d,%d dynamic font "sans-serif,15" background "white" rounded',
  pdf = 'pdfcairo size %d/100.,%d/100. font "sans,16" rounded',
  txt = "dumb size %d,%d nofeed",
}

local THEME = [[
set encoding utf8
set micro
set boxwidth 0.6
set border 3 lc rgb "#555555"
set tics nomirror out scale 0.6 tc rgb "#333333"
set key outside right top Left reverse samplen 1.5 spacing 1.15
set style textbox opaque noborder margins 0.5,0.5]]

local SURFACE = [[
set border 31 lc rgb "#999999"; set grid z; set view 60,322,1.05; set xyplane 0; unset colorbox
set xtics offset 0,-0.4; set ytics offset 0,-0.3
set palette defined (0 "#443983", 1 "#31688e", 2 "#21918c", 3 "#35b779", 4 "#90d743", 5 "#fde725")
set pm3d scansautomatic border lc rgb "#a0ffffff" lw 0.4]]

local SMITH = "unset border; unset tics; unset grid; set size ratio -1"

local SECOND_AXIS = 'set border 11; set y2tics nomirror out scale 0.6 tc rgb "#333333"'

---@param lines string[]
---@param series plot.Series
---@param factors table<string, number>
local function add_data(lines, series, factors)
  local y_factor = series.right and factors.y2 or factors.y
  for k = 1, #series.x do
    local line = ("%s %s"):format(digits(series.x[k] * factors.x), digits(series.y[k] * y_factor))
    if series.z then line = line .. " " .. digits(series.z[k] * factors.z) end
    lines[#lines + 1] = not series.z and line:find "NaN" and "" or line
    if series.row and k % series.row == 0 then lines[#lines + 1] = "" end
  end
end

---@param figure plot.Figure
---@param format "png"|"svg"|"pdf"|"txt"|"gp" the last leaves the terminal to gnuplot
---@param size integer[]
---@return string
function script.of(figure, format, size)
  local terminal = TERMINALS[format] and ("set terminal " .. TERMINALS[format]):format(size[1], size[2])
    or "set termoption"
  local lines, plots, plain = { terminal .. " noenhanced", THEME }, {}, format == "txt"
  if not plain then lines[#lines + 1] = 'set grid lt 1 lc rgb "#e6e6e6"' end
  if figure.smith or figure.z then lines[#lines + 1] = figure.smith and SMITH or SURFACE end
  if figure.square then lines[#lines + 1] = "set size ratio -1" end
  if figure.y2 then lines[#lines + 1] = SECOND_AXIS end
  if figure.y2 and not figure.legend then lines[#lines + 1] = "set key below center height 1" end
  if figure.title then lines[#lines + 1] = "set title " .. quote(figure.title) end
  if figure.legend then lines[#lines + 1] = "set key title " .. quote(figure.legend) end
  local factors = { x = add_axis(lines, figure, "x", plain), y = add_axis(lines, figure, "y", plain) }
  factors.y2 = figure.y2 and add_axis(lines, figure, "y2", plain)
  factors.z = figure.z and add_axis(lines, figure, "z", plain)
  for _, note in ipairs(figure.notes or {}) do
    local place = ("%s at %s,%s"):format(quote(note.text), digits(note.x * factors.x), digits(note.y * factors.y))
    if not plain or note.style ~= "faint" then
      lines[#lines + 1] = ("set label %s %s"):format(place, plain and "center front" or NOTES[note.style])
    end
  end
  for k, series in ipairs(figure.series) do
    lines[#lines + 1] = ("$data%d << END"):format(k)
    add_data(lines, series, factors)
    lines[#lines + 1] = "END"
    local coloured = STYLES[series.style] and ('%s lc rgb "%s"'):format(STYLES[series.style], series.colour) or "pm3d"
    local style = plain and (PLAIN[series.style] or 'points pt "o"') or coloured
    local title = series.label and "title " .. quote(series.label) or "notitle"
    if series.right then style = style .. " dashtype 2 axes x1y2" end
    plots[k] = ("$data%d with %s %s"):format(k, style, title)
  end
  lines[#lines + 1] = (figure.z and "splot " or "plot ") .. table.concat(plots, ", \\\n  ")
  return table.concat(lines, "\n") .. "\n"
end

return script
