-- CITIfile: declared variables and arrays, then each variable's values and each array. The last variable runs fastest.
local array = require "luadyne.data.array"
local number = require "luadyne.format.number"
local sheet = require "luadyne.format.sheet"
local text = require "luadyne.format.text"

local citi = {}

local FORMATS = { MAG = 1, REAL = 1, DB = 1, RI = "RI", MAGANGLE = "MA", DBANGLE = "DB" }

--- The numbers of a line. Commas part them, unless only one is due or semicolons do that.
---@param line string
---@param count integer
---@param lines ld.Lines
---@return number[]
local function numbers(line, count, lines)
  local decimal_commas = count == 1 or line:find ";" or select(2, line:gsub("%d,%d", "")) == count
  local cells = number.row(decimal_commas and line or line:gsub(",", " "), lines, {})
  if #cells ~= count then lines:fail("the line has %d values in place of %d", #cells, count) end
  return cells
end

--- The next declaration that has no values yet.
---@param declared table[]
---@param what string
---@param lines ld.Lines
---@return table
local function next_of(declared, what, lines)
  declared.filled = (declared.filled or 0) + 1
  return declared[declared.filled] or lines:fail("these values have no %s line", what)
end

---@param package table
---@param lines ld.Lines
---@param last string the keyword that ends the list
local function read_variable(package, lines, last)
  local variable, values = next_of(package.variables, "VAR", lines), {}
  for line in lines:up_to(last) do
    if line:upper():find "^SEG%s" then
      local first, final, count = table.unpack(numbers(line:sub(5), 3, lines))
      local fits = count >= 1 and count % 1 == 0 and #values + count <= variable.count
      if not fits then lines:fail("the segment's count does not fit the %d values declared", variable.count) end
      for k = 0, count - 1 do
        values[#values + 1] = k == 0 and first or first + (final - first) * k / (count - 1)
      end
    else
      values[#values + 1] = numbers(line, 1, lines)[1]
    end
  end
  if #values ~= variable.count then
    lines:fail("'%s' has %d values, but %d were declared", variable.name, #values, variable.count)
  end
  variable.values, variable.line = values, lines.number
end

---@param package table
---@param lines ld.Lines
local function read_array(package, lines)
  local data, re, im, at = next_of(package.arrays, "DATA", lines), {}, {}, {}
  for line in lines:up_to "END" do
    local row, cells = #at + 1, numbers(line, data.format == 1 and 1 or 2, lines)
    at[row], re[row], im[row] = lines.number, number.rectangular(data.format, cells[1], cells[2])
  end
  if #at == 0 then return end -- simulators leave the arrays that they did not compute empty
  if #at ~= package.rows then
    lines:fail("'%s' has %d values, but the variables make %d", data.name, #at, package.rows)
  end
  table.insert(package.columns, { name = im[1] and "re:" .. data.name or data.name, values = re, lines = at })
  if im[1] then table.insert(package.columns, { name = "im:" .. data.name, values = im, lines = at }) end
end

local KEYWORDS = { BEGIN = read_array }

function KEYWORDS.VAR_LIST_BEGIN(package, lines) read_variable(package, lines, "VAR_LIST_END") end

function KEYWORDS.SEG_LIST_BEGIN(package, lines) read_variable(package, lines, "SEG_LIST_END") end

function KEYWORDS.NAME(package, _, words) package.name = words[2] end

function KEYWORDS.VAR(package, lines, words)
  local count = #words == 4 and math.tointeger(number.word(words[4], lines))
  if not count or count < 1 then lines:fail "VAR needs a name, a format and a count of values" end
  if package.arrays.filled then lines:fail "VAR must come before the data" end
  sheet.check_size(lines, #package.variables + 1, 1.0 * package.rows * count)
  package.rows = package.rows * count
  table.insert(package.variables, { name = words[2], count = count })
end

function KEYWORDS.DATA(package, lines, words)
  local format = #words == 3 and FORMATS[words[3]:upper()]
  if not format then lines:fail "DATA needs a name and one of the formats RI, MAG, DB, MAGANGLE and DBANGLE" end
  sheet.check_size(lines, #package.variables + #package.arrays + 1, package.rows)
  table.insert(package.arrays, { name = words[2], format = format })
end

--- Reads up to the next CITIFILE line.
---@param lines ld.Lines
---@return table package
---@return boolean more
local function read_package(lines)
  local package, more = { variables = {}, arrays = {}, columns = {}, rows = 1 }, false
  for line in lines.next, lines do
    local words = text.words(line)
    local keyword = (words[1] or "#"):upper()
    more = keyword == "CITIFILE"
    if more then break end
    if KEYWORDS[keyword] then
      KEYWORDS[keyword](package, lines, words)
    elseif keyword:find "^[^#%a]" or keyword:find "END$" then -- the format has readers pass over unknown keywords
      lines:fail("expected a keyword of CITIfile, got '%s'", text.excerpt(line))
    end
  end
  if #package.arrays == 0 then return package, more end -- an instrument's state, for one
  if #package.columns == 0 or package.arrays.filled < #package.arrays then
    lines:fail(
      "the file is cut short: %d of %d arrays have data",
      #package.columns > 0 and package.arrays.filled or 0,
      #package.arrays
    )
  end
  return package, more
end

--- Puts each variable, repeated over the others, before the arrays.
---@param package table
---@return ld.TableColumn[]
local function all_columns(package)
  local columns, run = {}, package.rows
  for _, variable in ipairs(package.variables) do
    run = run // variable.count
    if variable.values then
      local values = array.filled(package.rows, 0)
      for row = 1, package.rows do
        values[row] = variable.values[(row - 1) // run % variable.count + 1]
      end
      columns[#columns + 1] = { name = variable.name, values = values, line = variable.line }
    end
  end
  return table.move(package.columns, 1, #package.columns, #columns + 1, columns)
end

---@param lines ld.Lines
---@param options ld.ReadOptions
---@return ld.Sheet
function citi.read(lines, options)
  lines:skip_to("^CITIFILE", "CITIFILE")
  local package, more = read_package(lines)
  while #package.arrays == 0 or options.block and package.name ~= options.block do
    if not more and options.block then lines:fail("no package with data is named '%s'", options.block) end
    if not more then lines:fail "the file is cut short: no package has data" end
    package, more = read_package(lines)
  end
  if more and not options.block then lines:warn "only the first package is read; the option `block` names another" end
  local function line_of(row, column) return column.line or column.lines[row] end
  return { columns = all_columns(package), line_of = line_of, warnings = lines.warnings }
end

return citi
