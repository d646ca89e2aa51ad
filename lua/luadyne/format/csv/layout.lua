-- Finds how a delimited file is laid out: its separator, its header, its first row and its decimal mark.
local header = require "luadyne.format.csv.header"
local number = require "luadyne.format.number"
local quantity = require "luadyne.data.quantity"
local text = require "luadyne.format.text"

local layout = {}

-- The earlier wins a tie. The first is always tried, for a file of one column; a space stands for any run of blanks.
local SEPARATORS = { "\t", ";", ",", "|", " " }
local COMMENTS = {
  "^[ \t]*[#!%%]+([^\n]*)()",
  "^[ \t]*//([^\n]*)()",
  "^[ \t]*([-=][-=][-=][-=][-=+|,; \t]*)%f[\n\0]()",
  '^[ "]*(Step) Information:[^\n]*()', -- of LTspice
}
local SAMPLE = 1000 -- rows with numbers

---@class ld.Record: string[] its cells, trimmed and unquoted
---@field line integer
---@field position integer
---@field filled integer the last cell that is not empty
---@field comment? string the text after a comment mark, which has no cells
---@field inside? ld.Record the cells of a comment above the rows
---@field close table<integer, boolean> where blanks part the cells, those that follow a single space
---@field open? boolean a quotation is never closed
---@field torn? any a quotation mark is inside a cell, as with the wrong separator

--- A quoted cell and the position after it; nil if the quotation is never closed.
---@param content string
---@param position integer just after the opening mark
---@return string?
---@return integer?
local function quoted(content, position)
  local stop = content:find('"', position, true)
  while stop and content:byte(stop + 1) == 34 do
    stop = content:find('"', stop + 2, true)
  end
  if stop then return content:sub(position, stop - 1):gsub('""', '"'), stop + 1 end
end

--- The text of a line that is a comment or a rule of dashes, and where it ends.
---@param content string
---@param position integer
---@return string?
---@return integer?
local function comment_at(content, position)
  if quantity.parse(content:match("^#[%u/0!?]+", position) or "x", ".") then return nil end -- #N/A is a cell
  for _, pattern in ipairs(COMMENTS) do
    local comment, stop = content:match(pattern, position)
    if comment then return comment, stop end
  end
end

--- The record that starts at a position, and the position and line of the next.
---@param content string
---@param position integer
---@param line integer
---@param separator string
---@return ld.Record
---@return integer position
---@return integer line
function layout.record(content, position, line, separator)
  local record = { line = line, position = position, filled = 0, close = {} }
  local comment, after = comment_at(content, position)
  if comment then
    record.comment = comment
    return record, after + 1, line + 1
  end
  local blanks = separator == "\t" and "^ *()" or "^[ \t]*()"
  local bare = separator == " " and "^([^ \t\n]*)()" or "^([^\n" .. separator:gsub("%p", "%%%0") .. "]*)()"
  repeat
    if separator == " " then record.close[#record + 1] = #record > 0 and content:find("^%S %S", position - 2) ~= nil end
    position = content:match(blanks, position)
    local inside, rest
    if content:byte(position) == 34 then
      inside, after = quoted(content, position + 1)
      record.open = record.open or not inside
      position, line = after or position, line + select(2, (inside or ""):gsub("\n", ""))
    end
    rest, position = content:match(bare, position)
    local cell = (inside or "") .. text.trim(rest)
    record.torn = record.torn or rest:find '"' or (inside and rest:find "%S")
    if separator ~= " " or inside or cell ~= "" then record[#record + 1] = cell end
    if cell:find "%S" then record.filled = #record end
    local stop = content:byte(position)
    position = position + 1
  until stop == 10 or not stop
  return record, position, line + 1
end

--- Whether a cell is a number under either decimal mark, or a mark of a missing one.
---@param cell string
---@return "number"|"missing"|"text"
function layout.kind(cell)
  cell = text.trim(cell)
  local value, why = number.plain(cell) or quantity.parse(cell, ","), nil
  if not value then
    value, why = quantity.parse(cell, ".")
  end
  return value ~= value and "missing" or (value or why) and "number" or "text"
end

--- The first records that are not empty, each with the kinds of its cells, and all the `comments` above the rows.
---@param content string
---@param position integer
---@param line integer
---@param separator string
---@return ld.Record[]
local function sample(content, position, line, separator)
  local records, cells, rows = { comments = {} }, 0, 0
  while position <= #content and rows < SAMPLE and (cells < 20 * SAMPLE or #records < 20) do
    local record
    record, position, line = layout.record(content, position, line, separator)
    record.kinds, record.number, record.text, record.missing = {}, 0, 0, 0
    for k = 1, math.min(#record, SAMPLE) do
      local is_split = separator == "," and record[k]:find "%d %d" -- "1,5 100" is not 1 and 5100
      record.kinds[k] = is_split and "text" or layout.kind(record[k])
      record[record.kinds[k]] = record[record.kinds[k]] + 1
    end
    if record.comment and rows == 0 then table.insert(records.comments, record.comment) end
    if record.comment and records[2] and records[#records].comment and records[#records - 1].comment then
      records[#records - 1], records[#records] = records[#records], record -- only the last two can be names and units
    elseif record.filled > 0 or record.comment then
      records[#records + 1] = record
      cells = cells + #record
      local begins_as_row = content:find("^[ \t]*[-+]?%d[%d.]*[eE,;| \t]", record.position) -- under any separator
      if record.number > 0 or begins_as_row then rows = rows + 1 end
    end
  end
  return records
end

--- The width of the rows that hold most numbers, and how well the separator fits: the share of their cells that are
--- numbers, less a little for the lines of other widths.
---@param records ld.Record[]
---@return integer width
---@return number score
local function shape(records)
  local groups, best, rows = {}, { width = 0, numbers = 0, texts = 0, rows = 0 }, 0
  for _, record in ipairs(records) do
    local group = groups[#record] or { width = #record, numbers = 0, texts = 0, rows = 0 }
    groups[#record], rows = group, rows + (record.comment and 0 or 1)
    group.numbers, group.rows = group.numbers + record.number, group.rows + (record.torn and 0.5 or 1)
    group.texts = group.texts + (record.number > 0 and record.text or 0)
    if #record > 0 and (group.numbers > best.numbers or (group.numbers == best.numbers and group.rows > best.rows)) then
      best = group
    end
  end
  local share = best.numbers / math.max(best.numbers + best.texts, 1)
  return best.width, (share + (best.width > 1 and 0.01 or 0)) * (1 + best.rows / math.max(rows, 1))
end

--- Which columns hold numbers: at least half of the cells that are not missing. Nil where all are missing.
---@param records ld.Record[]
---@param first integer
---@param width integer
---@return table<integer, boolean>
local function numeric_columns(records, first, width)
  local balance, numeric = {}, {}
  for k = first, #records do
    for column, kind in ipairs(#records[k] == width and records[k].kinds or {}) do
      if kind ~= "missing" then balance[column] = (balance[column] or 0) + (kind == "number" and 1 or -1) end
    end
  end
  for column, excess in pairs(balance) do
    numeric[column] = excess >= 0
  end
  return numeric
end

--- The first record that is a row with numbers, and how many cells the rows fill. Marks each that `fits` as a row.
---@param records ld.Record[]
---@param width integer
---@return integer? first nil if no record has a number
---@return integer filled
local function first_row(records, width)
  local first, filled = nil, 0
  for k = #records, 1, -1 do
    if #records[k] == width and records[k].number > 0 then first = k end
  end
  if not first then return nil, 0 end
  local numeric = numeric_columns(records, first, width)
  for _, record in ipairs(records) do
    record.fits = #record == width
    for column, kind in ipairs(record.kinds) do
      record.fits = record.fits and not (kind == "text" and numeric[column])
    end
  end
  for k = first, #records do
    local fits = records[k].fits and records[k].number > 0
    if fits and filled == 0 then first = k end
    if fits then filled = math.max(filled, records[k].filled) end
  end
  return first, filled
end

--- The decimal mark, from the first cell that only one mark can read.
---@param content string
---@param found table
---@param lines ld.Lines
---@return string
local function find_decimal(content, found, lines)
  local position, line, doubtful = found.position, found.line, nil
  local sign = found.separator == "," and '"' or "," -- without which no cell has a comma
  local place = content:find(sign, position, true)
  while place and not content:find(sign == "," and "^,%d" or '^"[-+%d. ]*,%d', place) do
    place = content:find(sign, place + 1, true)
  end
  if not place then return "." end
  while position <= #content do
    local record
    record, position, line = layout.record(content, position, line, found.separator)
    for column, cell in ipairs(record) do
      if found.numeric[column] ~= false and cell:find "[.,]" then
        local point, comma = quantity.parse(text.trim(cell), "."), quantity.parse(text.trim(cell), ",")
        if (point == nil) ~= (comma == nil) then return point and "." or "," end
        if point and not doubtful and cell:find "," then doubtful = { record.line, text.excerpt(cell) } end
      end
    end
  end
  if not doubtful then return "." end
  local message = "the comma in '%s' may mark decimals or thousands: give the option decimal = ',' or '.'"
  text.fail(lines.path, doubtful[1], message, doubtful[2])
end

--- Where to begin looking, and the separator if the file declares one.
---@param lines ld.Lines
---@return integer position
---@return integer line
---@return string? separator
local function start_of(lines)
  local content, position, line = lines.content, lines.position, lines.number + 1
  local declared, after = content:match('^"?sep=([\t,;|])"?[,;]*\n()', position) -- as Excel allows
  return after or position, declared and line + 1 or line, declared
end

--- The layout: `separator`, `decimal`, `width`, the records `header` and `units`, `numeric` for each column, any
--- `labels` of curves, and the `position` and `line` of the first row.
---@param lines ld.Lines
---@param options ld.ReadOptions
---@return table
function layout.find(lines, options)
  local content, position, line, declared = lines.content, start_of(lines)
  local found, records, best = {}, nil, -1
  local given = options.separator or declared or lines.separator
  local commas_part = options.decimal ~= "," and content:find(",", position, true)
  for k, separator in ipairs(given and { given } or SEPARATORS) do
    if k == 1 or (separator ~= options.decimal and content:find(separator, position, true)) then
      local tried = sample(content, position, line, separator)
      local width, score = shape(tried)
      if width == 1 and commas_part and separator ~= "," then score = score / 4 end
      if score > best then
        found.separator, found.width, records, best = separator, width, tried, score
      end
    end
  end
  if found.width == 0 then lines:fail "the file has no data" end
  local top = 1
  while records[top].comment do
    top = top + 1
  end
  local filled
  found.first, filled = first_row(records, found.width)
  if options.header == nil and header.find_labels(found, records) then
    found.width = math.max(found.width, found.header.filled)
  elseif options.header == false then
    found.first = top
  elseif options.header or not found.first then
    found.header, found.first = header.names(records[top], found), top + 1
  else
    for k = 1, found.first - 1 do
      local comment = records[k].comment
      records[k].inside = comment and sample(comment, 1, records[k].line, found.separator)[1]
    end
    header.find(found, records, filled)
  end
  local first = records[found.first] or { position = #content + 1, line = records[#records].line }
  found.position, found.line = first.position, first.line
  found.numeric = numeric_columns(records, found.first, found.width)
  if options.header == nil then header.report_doubts(found, lines) end
  found.decimal = options.decimal or find_decimal(content, found, lines)
  return found
end

return layout
