-- Pictures, drawn by gnuplot.
local check = require "luadyne.base.check"
local figure_of = require "luadyne.tool.plot.figures"
local output = require "luadyne.format.output"
local script = require "luadyne.tool.plot.script"

local plot = {}

-- stylua: ignore
local OPTIONS = {
  "kind", "x", "y", "y2", "z", "by", "names", "range", "levels", "ohms",
  "title", "xlabel", "ylabel", "y2label", "zlabel", "xrange", "yrange", "y2range", "log", "size",
}

--- A new temporary file, which goes when the value is closed.
---@return { path: string, quoted: string }
local function temporary()
  local path = os.tmpname()
  local quoted = "'" .. path:gsub("'", [['\'']]) .. "'"
  return setmetatable({ path = path, quoted = quoted }, { __close = function() os.remove(path) end })
end

--- What gnuplot draws. No name of the user's reaches the shell, nor gnuplot's `set output`.
---@param text string
---@return string
local function render(text)
  local input <close> = temporary()
  local errors <close> = temporary()
  output.write(input.path, text)
  -- What is preloaded into this process, such as a sanitizer, is not meant for gnuplot.
  local command = "unset LD_PRELOAD; exec gnuplot --default-settings %s 2>%s </dev/null"
  local pipe, message = io.popen(command:format(input.quoted, errors.quoted))
  if not pipe then check.fail("cannot start gnuplot: %s", message) end
  local picture = pipe:read "a"
  local ok, _, status = pipe:close()
  if status == 127 then
    check.fail("ld.plot needs gnuplot, which was not found; on Debian or Ubuntu: sudo apt-get install gnuplot-nox")
  end
  if ok and picture and picture ~= "" then return picture end
  local log <close> = io.open(errors.path)
  check.fail("gnuplot failed: %s", (log and log:read "a" or ""):gsub(".*line %d+: ", ""):match "^%s*([^\n]*)")
end

---@param value any
---@param what string
---@return number[]?
local function pair(value, what)
  if value == nil then return nil end
  value = check.finite_column(value, what)
  if #value ~= 2 or value[1] >= value[2] then check.fail("%s must be { low, high }", what) end
  return value:list()
end

---@param given any
---@return ld.PlotOptions
local function checked(given)
  local options = {}
  for name, value in pairs(check.optional(given, OPTIONS)) do
    local is_text = name == "title" or name == "x" or name == "z" or name:find "label$"
    options[name] = is_text and check.is(value, "string", name) or name:find "^%w+range$" and pair(value, name) or value
  end
  if options.log ~= nil then check.choice(options.log, { "x", "y", "xy" }, "value of log") end
  if options.levels ~= nil then
    options.levels = check.finite_column(options.levels, "levels"):list()
    table.sort(options.levels)
  end
  return options
end

--- What a picture is drawn on.
---@class plot.Canvas
---@field width integer in pixels, or in characters
---@field height? integer if the user chose it
---@field is_text boolean
---@field is_fixed boolean a figure cannot widen it

---@param format string
---@param size any
---@return plot.Canvas
local function canvas_of(format, size)
  local is_text = format == "txt"
  if size == nil then return { width = is_text and 79 or 900, is_text = is_text, is_fixed = is_text } end
  local function part(k) return check.integer(check.column(size, "size")[k], 20, 10000, "each part of size") end
  return { width = part(1), height = part(2), is_text = is_text, is_fixed = true }
end

---@param figure plot.Figure
---@param canvas plot.Canvas
---@return integer
local function usual_height(figure, canvas)
  if canvas.is_text then return figure.smith and 36 or 24 end
  return (figure.smith or figure.square or figure.z) and 680 or 560
end

--- A value's figure, with a warning of each option that chooses what is drawn and that this picture never looked at.
---@param value any
---@param options ld.PlotOptions
---@return plot.Figure
local function heeding(value, options)
  local seen = {}
  local function look_up(_, name)
    seen[name] = true
    return options[name]
  end
  local figure = figure_of(value, setmetatable({}, { __index = look_up }))
  for _, name in ipairs { "x", "y", "z", "by", "names", "range", "levels", "ohms" } do
    if options[name] and not seen[name] then check.warn({}, "the option %s has no effect on this picture", name) end
  end
  return figure
end

--- Puts the options that every figure takes into one.
---@param figure plot.Figure
---@param options ld.PlotOptions
local function adjust(figure, options)
  figure.title = options.title and figure.title and options.title .. "\n" .. figure.title
    or options.title
    or figure.title
  if options.y2 ~= nil and not figure.y2 then check.fail "this kind of picture has no second y axis" end
  for _, letter in ipairs { "x", "y", "y2", "z" } do
    local axis, label = figure[letter], options[letter .. "label"]
    if axis then
      local named = label and script.axis(label) or axis
      figure[letter] = {
        name = named.name,
        unit = named.unit or axis.unit,
        categories = axis.categories,
        tics = axis.tics,
        range = not axis.tics and options[letter .. "range"] or axis.range,
        log = axis.log,
      }
      if options.log ~= nil then figure[letter].log = options.log:find(letter) ~= nil end
    end
  end
end

---@class ld.PlotOptions
---@field kind? string one of the pictures in the table above
---@field x? string the column, input or quantity along the x axis, as for a load line
---@field y? string|string[] the columns, output, port, load resistor, S-parameters or quantities (`"out"`, `"v(a,b)"`,
--- `"i(Vdd)"`, `"i(M1,d)"`) to show
---@field y2? string|string[] likewise, dashed, against a second axis on the right. Without it, those of `y` that have a
--- second unit go there, as a current does beside voltages
---@field z? string the column that a surface or contours show
---@field by? string|false the column that has a line for each of its values
---@field names? string[] of a model's inputs and then its outputs, such as `{ "vg (V)", "vd (V)", "id (A)" }`
---@field range? number[][] `{ low, high }` for each input of a model; by default, its own
---@field levels? number[] of the contours
---@field ohms? number the resistance that turns a voltage or current into dBm; 50 by default
---@field title? string above the picture
---@field xlabel? string the axis's name, or name and unit as in `"time (s)"`; the SI prefix is chosen for you
---@field ylabel? string likewise
---@field y2label? string likewise
---@field zlabel? string likewise
---@field xrange? number[] `{ low, high }`, in SI units
---@field yrange? number[] likewise
---@field y2range? number[] likewise
---@field log? "x"|"y"|"xy" the axes that are logarithmic
---@field size? integer[] `{ width, height }` in pixels, or in characters on the terminal

--- `ld.plot(value, path, options)`
---
--- Draws a value in a `.png`, `.svg`, `.pdf` or `.txt` file, or on the terminal if the path is left out. This needs
--- gnuplot. A path that ends in `.gp` gets the gnuplot script instead, to change as you like.
---
--- | Value | Picture, and other kinds |
--- |---|---|
--- | fit report | the model over its data; `"surface"`, `"contour"`, `"parity"` |
--- | model | its curve, or a family of them; `"surface"`, `"contour"` |
--- | table | `y` against `x`, a line for each `by`; `"surface"`, `"contour"`, `"smith"` |
--- | curve, transient | node voltages against the input, or against time |
--- | small-signal response | a Bode plot: the magnitude in dB, and the phase |
--- | spectrum, steady state | lines in dBm, with their mixing products; `"waveform"`; an oscillator's `"phase noise"` |
--- | noise | the density with its largest parts, or their shares at one frequency; `"figure"`, with the gain |
--- | stability | `"poles"`, or a periodic state's `"multipliers"` in the unit circle |
--- | network | the reflections on a Smith chart; `"lines"` in dB |
--- | column | its values in order |
---
--- In a table, the columns that form a grid are taken as swept, and the first of the others as the result. Contours
--- over a complex `x` are drawn on a Smith chart. Where close tones would run together, a spectrum's empty stretches
--- are cut short; only its strongest groups may fit, and `xrange` chooses others. For phase noise, `xrange` gives the
--- offsets.
---
--- ```lua
--- local vg, vd = ld.grid({ 2, 3, 4 }, ld.linspace(0, 5, 51))
--- local id = ld.pwl.published.nmos_refined(vg, vd)
--- local t = ld.table{ vg = vg, vd = vd, id = id }
--- ld.plot(t, "family.png", { x = "vd", y = "id", by = "vg", ylabel = "id (A)" })
--- ```
---@param value any
---@param path? string
---@param options? ld.PlotOptions
function plot.draw(value, path, options)
  if type(path) == "table" and options == nil then
    path, options = nil, path
  end
  options = checked(options)
  local format = path == nil and "txt" or output.extension(path)
  check.choice(format, { "png", "svg", "pdf", "txt", "gp" }, "extension for a picture")
  local canvas = canvas_of(format, options.size)
  options.canvas = canvas
  local figure = heeding(value, options)
  adjust(figure, options)
  local text =
    script.of(figure, format, { figure.width or canvas.width, canvas.height or usual_height(figure, canvas) })
  local picture = format == "gp" and text or render(text)
  if path then return output.write(path, picture) end
  io.stdout:write((picture:gsub(" *\n", "\n"):gsub("\n *$", "\n")))
end

return plot
