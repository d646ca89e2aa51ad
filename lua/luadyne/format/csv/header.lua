-- Finds the names and the units among the lines above a delimited file's rows.
local quantity = require "luadyne.data.quantity"
local text = require "luadyne.format.text"

local header = {}

---@param record ld.Record
---@param continues table<integer, boolean> the cells that belong to the one before, as those in brackets do
---@return ld.Record
local function joined(record, continues)
  local names = { line = record.line, number = record.number }
  for k, cell in ipairs(record) do
    local follows = k > 1 and (continues[k] or cell:find "^%b()$" or cell:find "^%b[]$")
    names[#names + (follows and 0 or 1)] = follows and names[#names] .. " " .. cell or cell
  end
  names.filled = #names
  return names
end

--- A record's cells as names. Where blanks part the cells, "Id (mA)" is still one, and so is "Drain current" if
--- wider gaps part the columns.
---@param record ld.Record
---@param found table the layout
---@return ld.Record
function header.names(record, found)
  if found.separator ~= " " or (record[1] or ""):find "^[%[(]" then return record end
  local aligned = joined(record, record.close)
  return #aligned == found.width and aligned or joined(record, {})
end

--- Whether most cells are units, or half are and one has a prefix.
---@param record ld.Record
---@return boolean
local function is_units(record)
  local excess, bonus = 0, 0
  for _, cell in ipairs(record) do
    local has_prefix = quantity.may_have_prefix(cell:match "^[%a\128-\255]*") and not cell:find "[%s_(%[]"
    local known = has_prefix or cell == "-" or cell:find "^[%[(].*[%])]$" or quantity.unit(cell) or quantity.doubt(cell)
    excess, bonus = excess + (known and 1 or cell ~= "" and -1 or 0), has_prefix and 1 or bonus
  end
  return excess + bonus > 0
end

--- A record's names, if it has enough for rows that fill so many cells.
---@param record ld.Record?
---@param found table
---@param filled integer
---@return ld.Record?
local function enough_names(record, found, filled)
  local names = record and header.names(record, found)
  return names and #names >= filled and names.filled >= math.min(filled, 2) and names or nil
end

--- Looks upwards for a line of units under a line of names. The units may be in a comment, or have one line of
--- descriptions directly under them.
---@param found table
---@param records ld.Record[]
---@param filled integer
---@return boolean
local function find_units(found, records, filled)
  local descriptions
  for k = found.first - 1, 2, -1 do
    local comment, line, higher = records[k].comment, records[k].inside or records[k], k - 1
    if descriptions and (comment or line.line ~= records[descriptions].line - 1) then break end
    while not comment and higher > 1 and records[higher].comment do
      higher = higher - 1
    end
    local names = enough_names(comment and records[higher].inside or records[higher], found, filled)
    local is_words = line.number == 0 and #line >= filled
    if is_words and names and names.number == 0 and is_units(line) then
      found.header, found.units, found.first = names, line, (descriptions or k) + 1
      return true
    elseif not comment and line.number == 0 and not line.fits then
      if descriptions or not is_words or table.concat(line):find "[(%[]" then break end
      descriptions = k
    end
  end
  return false
end

-- How comments number the columns, as in "Column 2: drain current (A)". Only the first form is sure enough to count
-- where some columns lack it.
local NUMBERINGS = {
  "^[%s*]*[Cc][Oo][Ll]%a*%.?%s*#?(%d%d?%d?)%s*[:=-]%s*",
  "^[%s*]*[Cc][Oo][Ll]%a*%.?%s*#?(%d%d?%d?)[.)]?%s+",
  "^[%s*]*%$?(%d%d?%d?)%s*[:=.)]%s+",
}

---@param comments string[]
---@param width integer
---@return ld.Record? names
---@return boolean? is_whole every column has one
local function numbered_names(comments, width)
  for form, start in ipairs(NUMBERINGS) do
    local given, names, count = {}, { line = 1, number = 0, filled = 0 }, 0
    for _, comment in ipairs(comments) do
      local place, name = text.trim(comment):match(start .. '(.*[^%s,;"])')
      if place then given[tonumber(place)] = name end
    end
    for k = 1, next(given) and width or 0 do
      names[k] = given[given[0] and k - 1 or k] or ""
      if names[k] ~= "" then
        names.filled = k
        count = count + 1
      end
    end
    if count == width or count > 0 and form == 1 then return names, count == width end
  end
end

--- The names in a comment such as "vd id" or "Columns: vd, id"; nil if it is a remark, such as "Date: Monday".
---@param inside ld.Record?
---@param found table
---@param filled integer
---@return ld.Record?
local function commented_names(inside, found, filled)
  if not inside or not inside[1] then return nil end
  local first = inside[1]:gsub("^[Cc]olumns?:%s*", ""):gsub("^[Ff]ields:%s*", "")
  if first == "" and inside[1] ~= "" then
    inside = table.move(
      inside,
      2,
      #inside,
      1,
      { line = inside.line, number = inside.number, filled = inside.filled - 1, close = {} }
    )
  else
    inside[1] = first
  end
  for k, cell in ipairs(inside) do
    if cell:find ":$" then return nil end
    inside[k] = cell:gsub(",$", "")
  end
  local names = enough_names(inside, found, filled)
  return names and names.number == 0 and names.filled <= found.width and names or nil
end

--- The labels over names that repeat, as in "Vgs=1,,Vgs=2," over "X,Y,X,Y"; nil if the records are not such.
---@param above ld.Record
---@param names ld.Record
---@return string[]? labels with the `period` of the names
local function labels_over(above, names)
  local period = 2
  while period < names.filled and names[period + 1] ~= names[1] do
    period = period + 1
  end
  if names.number > 0 or names.filled <= period or names.filled % period ~= 0 then return nil end
  local labels, is_digitised = { period = period }, period == 2 and (names[1] .. names[2]):upper() == "XY"
  for k = 1, names.filled do
    local label, begins = above[k] or "", (k - 1) % period == 0
    if names[k] ~= names[(k - 1) % period + 1] or begins ~= (label ~= "") then return nil end
    if begins and not is_digitised and not label:find "=" then return nil end
    if begins then labels[#labels + 1] = label end
  end
  return labels
end

--- Sets a layout's `labels`, `header` and `first` for a digitiser's curves, which lie side by side.
---@param found table
---@param records ld.Record[]
---@return boolean
function header.find_labels(found, records)
  for k = 2, math.min((found.first or 0) + 1, #records) do
    found.labels = labels_over(records[k - 1], records[k])
    if found.labels then
      found.header = records[k]
      found.first = k + 1
      return true
    end
  end
  return false
end

--- Sets a layout's `header` and `units`, or `stray` for a last line that is neither. Lines that fit or hold numbers
--- are rows after all if names stand above them: a faulty or empty first row must not pass for a title.
---@param found table the layout, with `first` set
---@param records ld.Record[]
---@param filled integer
function header.find(found, records, filled)
  local numbered, is_whole = numbered_names(records.comments, found.width)
  for k = 1, found.first - 1 do
    is_whole = is_whole and records[k].comment -- a plain line of names counts for more
  end
  if is_whole then found.header = numbered end
  if is_whole or find_units(found, records, filled) then return end
  local nearest
  for k = found.first - 1, 1, -1 do
    local record = records[k]
    nearest = nearest or not record.comment and record
    if not record.comment and record.number == 0 and not record.fits then
      found.header = enough_names(record, found, filled)
      if not found.header then break end
      found.first = k + 1
      return
    end
  end
  local commented = commented_names(found.first > 1 and records[found.first - 1].inside or nil, found, filled)
    or numbered
  if commented then
    found.header = commented
  elseif nearest then
    found.header = nearest.missing < #nearest and enough_names(nearest, found, filled) or nil
    found.stray = not found.header and nearest or nil
  end
end

--- Warns of a header that may be a row, and refuses a line that may be a header of the wrong width.
---@param found table
---@param lines ld.Lines
function header.report_doubts(found, lines)
  local stray = found.stray
  lines.number = (found.header or stray or found).line
  if found.header and found.header.number > 0 then
    lines:warn "this line is taken as the header, though it holds numbers; `header = true` or `false` settles that"
  end
  if not stray then return end
  if stray.filled > 1 or stray.number > 0 then
    local message = "this line has %d cells, but the rows have %d; if it is a title, give the option skip = %d"
    lines:fail(message, #header.names(stray, found), found.width, stray.line)
  end
  if
    found.width == 2
    and found.separator == ","
    and lines.content:find("^%-?%d+,%d[^.\n]*%f[\n\0]", found.position)
  then
    lines:fail("one name stands over cells with a comma: give decimal = ',' for one column, or skip = %d", stray.line)
  end
end

return header
