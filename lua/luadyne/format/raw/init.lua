-- SPICE raw files, as ngspice, LTspice, Xyce and QSPICE write them: plots, each a header and then its points in turn.
local number = require "luadyne.format.number"
local read_header = require "luadyne.format.raw.header"
local records = require "luadyne.format.records"
local steps = require "luadyne.format.raw.steps"
local text = require "luadyne.format.text"

local raw = {}

local UNITS = { time = "s", frequency = "Hz", voltage = "V", current = "A" }
UNITS.device_current = "A"
UNITS.subckt_current = "A"

---@class raw.Vector
---@field re number[]
---@field im? number[]

--- Empty vectors for a plot's variables. QSPICE's frequency has no imaginary part.
---@param head raw.Header
---@return raw.Vector[]
local function vectors_of(head)
  local vectors = {}
  for k in ipairs(head.variables) do
    local is_complex = head.flags.complex and not (k == 1 and head.tool == "qspice")
    vectors[k] = { re = {}, im = is_complex and {} or nil }
  end
  return vectors
end

---@param head raw.Header
---@param vectors raw.Vector[]
---@param at integer[] the line of each point
---@param lines ld.Lines
---@return ld.Run
local function run_of(head, vectors, at, lines)
  local run = { title = head.title, line = at[1], lines = at, settings = head.settings, columns = {} }
  for k, variable in ipairs(head.variables) do
    local re, im, unit = vectors[k].re, vectors[k].im, UNITS[variable.kind]
    for _, part in ipairs { re, im } do
      for row = math.min(variable.length or #re, #re) + 1, #re do -- padding: a scalar holds throughout
        part[row] = variable.length == 1 and part[1] or 0 / 0
      end
    end
    for row = 1, k == 1 and variable.kind == "time" and head.tool == "ltspice" and #re or 0 do
      re[row] = math.abs(re[row]) -- the sign is a mark of its compression
    end
    if im and not (k == 1 and variable.kind == "frequency") then -- ngspice leaves rubbish in that one's
      table.insert(run.columns, { name = "re:" .. variable.name, unit = unit, values = re })
      table.insert(run.columns, { name = "im:" .. variable.name, values = im })
    else
      table.insert(run.columns, { name = variable.name, unit = unit, values = re })
    end
  end
  if head.flags.stepped then steps(run, lines) end
  return run
end

--- A point is its number, and then a line for each value.
---@param lines ld.Lines
---@return ld.Run
local function text_plot(lines)
  local head, at = read_header(lines), {}
  local vectors = vectors_of(head)
  for point = 1, head.points do
    for k, vector in ipairs(vectors) do
      local line = lines:next() or lines:fail("the file is cut short at point %d of %d", point, head.points)
      if k == 1 then
        local index, rest = line:match "^(%d+)%s+(.*)"
        if tonumber(index or "") ~= point - 1 then lines:fail("expected point %d and its first value", point - 1) end
        at[point] = lines.number
        line = rest
      end
      local cells = number.row(vector.im and line:gsub(",", " ") or line, lines, {})
      if #cells ~= (vector.im and 2 or 1) then lines:fail("'%s' is not one value", text.excerpt(line)) end
      vector.re[point] = cells[1]
      if vector.im then vector.im[point] = cells[2] end
    end
  end
  return run_of(head, vectors, at, lines)
end

---@param lines ld.Lines
---@return ld.Run[]
local function text_plots(lines)
  local runs = {}
  lines.verbatim = true
  while true do
    runs[#runs + 1] = text_plot(lines)
    local following = lines:next()
    if not following then break end
    if following:find "^[-+.%d]" then lines:fail "the plot has more points than it declares" end
    if not following:lower():find "^title:" then
      lines:warn "what follows is not a plot, and is passed over"
      break
    end
  end
  lines:check_ending()
  return runs
end

--- The position of the last byte of the next "Binary:" line, in ASCII or in LTspice's UTF-16.
---@param bytes string
---@param position integer
---@return integer?
function raw.end_of_binary_header(bytes, position)
  local is_wide = bytes:find("^\xFF?\xFE?T\0", position)
  for _, line in ipairs { "\nBinary:\n", "\nBinary:\r\n" } do
    local _, last = bytes:find(is_wide and line:gsub(".", "%0\0") or line, position, true)
    if last then return last end
  end
end

--- Where each part of each vector lies, and the size of all the data. Unless it says `double`, LTspice keeps real
--- values in single precision but for the first variable; with `fastaccess`, vector follows vector.
---@param head raw.Header
---@param vectors raw.Vector[]
---@param available integer bytes
---@return { values: number[], format: string, offset: integer, stride: integer }[]
---@return integer size
local function binary_layout(head, vectors, available)
  local all_double = head.flags.complex or head.flags.double or available == 8 * #vectors * head.points
  local places, point_size = {}, 0
  for k, vector in ipairs(vectors) do
    local format = k > 1 and head.tool == "ltspice" and not all_double and "<f" or "<d"
    local parts = { vector.re, vector.im }
    local size = #parts * format:packsize()
    for p, values in ipairs(parts) do
      local offset = (head.flags.fastaccess and head.points or 1) * point_size + (p - 1) * format:packsize()
      places[#places + 1] =
        { values = values, format = format, offset = offset, stride = head.flags.fastaccess and size }
    end
    point_size = point_size + size
  end
  for _, place in ipairs(places) do
    place.stride = place.stride or point_size
  end
  return places, point_size * head.points
end

---@param lines ld.Lines whose content is bytes
---@return ld.Run
local function binary_plot(lines)
  local bytes, at = lines.content, {}
  local last = raw.end_of_binary_header(bytes, lines.position) or lines:fail "the file is cut short within a header"
  local header = text.lines(text.decode(bytes:sub(lines.position, last), lines.path), lines.path)
  header.number = lines.number
  header.verbatim = true
  local head = read_header(header)
  local vectors = vectors_of(head)
  local places, size = binary_layout(head, vectors, #bytes - last)
  lines.number = header.number
  lines.position = last + size + 1
  if last + size > #bytes then
    lines:fail("the file is cut short: it has %d of %d bytes of data", #bytes - last, size)
  end
  if head.tool == "ltspice" and (#bytes - last) % (size // head.points) ~= 0 then -- it may leave spare points
    lines:fail "the data are not a whole number of points: the file is damaged"
  end
  for _, place in ipairs(places) do
    for point = 1, head.points do
      place.values[point] = place.format:unpack(bytes, last + 1 + place.offset + (point - 1) * place.stride)
      at[point] = lines.number
    end
  end
  return run_of(head, vectors, at, lines)
end

---@param lines ld.Lines
---@return ld.Run[]
local function binary_plots(lines)
  local runs = {}
  repeat
    runs[#runs + 1] = binary_plot(lines)
  until not lines.content:find("^%s*Title:", lines.position)
  if lines.content:find("%S", lines.position) then
    lines:warn "what follows this plot is not one, and is passed over"
  end
  return runs
end

---@param lines ld.Lines
---@param options ld.ReadOptions
---@return ld.Sheet
function raw.read(lines, options)
  return records.sheet(lines.is_binary and binary_plots(lines) or text_plots(lines), options.block, "plot", lines)
end

return raw
