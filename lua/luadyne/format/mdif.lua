-- MDIF: blocks of rows, each after the VAR lines that give its outer sweeps. Both the generalised form, with typed
-- columns, and the older ACDATA form, which has Touchstone's option line.
local number = require "luadyne.format.number"
local option_line = require "luadyne.format.option_line"
local sheet = require "luadyne.format.sheet"
local text = require "luadyne.format.text"

local mdif = {}

local TYPES = { real = "real", integer = "real", int = "real", string = "string", complex = "complex" }
TYPES["0"], TYPES["1"], TYPES["2"], TYPES["3"] = "real", "real", "string", "complex"

--- A name without its type, and the type.
---@param word string such as "freq(real)"
---@return string
---@return string?
local function typed(word)
  local name, kind = word:match "^(.+)%((%w+)%)$"
  kind = kind and TYPES[kind:lower()]
  return kind and name or word, kind
end

---@param line string
---@param lines ld.Lines
---@return { name: string, value: number|string }
local function read_variable(line, lines)
  local declaration, value = line:match "^%a+%s+([^=%s]+)%s*=%s*(.+)$"
  if not declaration then lines:fail "expected VAR name = value" end
  local name, kind = typed(declaration)
  local quoted = value:match '^"(.*)"$'
  local is_text = kind == "string" or (not kind and (quoted or not value:find "^[-+.]*%d"))
  return { name = name, value = is_text and (quoted or value) or number.word(value, lines) }
end

--- The columns that the `%` lines declare: their names, and which hold text.
---@param words string[]
---@return string[]
---@return table<integer, boolean>
local function declared_columns(words)
  local names, is_text = {}, {}
  for _, word in ipairs(words) do
    local name, kind = typed(word)
    names[#names + 1] = kind == "complex" and "re:" .. name or name
    is_text[#names] = kind == "string"
    if kind == "complex" then names[#names + 1] = "im:" .. name end
  end
  return names, is_text
end

--- The ports of the S-parameter whose first part a column holds, as "n21x" and "re:S[2,1]" do.
---@param name string
---@return string? i
---@return string? j
local function ports_of(name)
  local i, j = name:match "^[nN](%d)_?(%d)[xX]$"
  if i then return i, j end
  return name:match "^re:[Ss]%[(%d+),(%d+)%]$"
end

--- Renames ACDATA's "F n11x n11y ..." as the generalised form would, and gives the conversion of a row. In NDATA's
--- "F nfmin n11x n11y rn" the one pair is the optimum reflection.
---@param names string[]
---@param settings ld.OptionLine
---@param lines ld.Lines
---@return fun(cells: number[])
local function adopt_option_line(names, settings, lines)
  local count, z0, pairs_at = #names, option_line.references(settings, lines)[1], {}
  if settings.parameter ~= "S" then lines:fail("only S-parameters are read from ACDATA, not %s", settings.parameter) end
  if count < 3 or count % 2 == 0 then lines:fail "expected the columns F n11x n11y ..." end
  if count == 5 and names[2]:lower() == "nfmin" then
    pairs_at[3] = "gamma"
  else
    for k = 2, count, 2 do
      local i, j = ports_of(names[k])
      if not i then
        lines:fail("expected a column such as n11x or S[1,1](complex), got '%s'", text.excerpt(names[k]))
      end
      pairs_at[k] = ("S[%s,%s]"):format(i, j)
    end
  end
  for k, name in pairs(pairs_at) do
    names[k] = "re:" .. name
    names[k + 1] = "im:" .. name
  end
  names[1] = "freq"
  names[count + 1] = "Z0"
  return function(cells)
    cells[1] = number.scaled(cells[1], settings.power)
    cells[count + 1] = z0
    for k in pairs(pairs_at) do
      cells[k], cells[k + 1] = number.rectangular(settings.format, cells[k], cells[k + 1])
    end
  end
end

--- Appends the cells of a line, some of which may be quoted text.
---@param line string
---@param is_text table<integer, boolean>
---@param lines ld.Lines
---@param cells any[]
local function read_mixed(line, is_text, lines, cells)
  local position = line:find "%S"
  while position do
    local word, after = line:match('^"([^"]*)"()', position)
    if not word then
      word, after = line:match("^(%S+)()", position)
    end
    cells[#cells + 1] = is_text[#cells + 1] and word or number.word(word, lines)
    position = line:find("%S", after)
  end
end

---@param lines ld.Lines
---@param constants table[]
---@param into table
local function read_block(lines, constants, into)
  local words, settings, line = {}, nil, lines:before "END"
  while line:find "^[%%#]" do
    local more = line:find "^%%" and text.words(line:sub(2)) or {}
    table.move(more, 1, #more, #words + 1, words)
    if line:find "^#" and not line:find "=" then -- with "=" it is an attribute
      settings = option_line.parse(line:upper():gsub("^#%s*AC%s*%(", "#"):gsub("FC%s.*", ""):gsub("%)", ""), lines)
    end
    line = lines:before "END"
  end
  if #words == 0 then lines:fail "expected the column names after '%%'" end
  local names, is_text = declared_columns(words)
  local width, convert = #names, settings and adopt_option_line(names, settings, lines)
  local add_row, cells, read = sheet.block(into, constants, names, lines), {}, number.row
  for _, holds_text in pairs(is_text) do
    if holds_text then read = function(row, _, so_far) read_mixed(row, is_text, lines, so_far) end end
  end
  while not line:find "^[Ee][Nn][Dd]%f[^%w]" do
    read(line, lines, cells) -- a row may take several lines, but ends with one
    if #cells > width then lines:fail("the row has %d values for %d columns", #cells, width) end
    if #cells == width then
      if convert then convert(cells) end
      add_row(cells)
      cells = {}
    end
    line = lines:before "END"
  end
  if #cells > 0 then lines:fail("the last row has %d values for %d columns", #cells, width) end
end

--- The block to read when none is named: the first that is not a description.
---@param content string
---@return string?
local function main_block(content)
  local first
  for line in content:gmatch "[^\n]+" do
    local name = line:match "^[ \t]*[Bb][Ee][Gg][Ii][Nn][ \t]+([^!]*)"
    if name and not name:upper():find "^DSCR" then return text.trim(name) end
    first = first or name and text.trim(name)
  end
  return first
end

---@param lines ld.Lines
---@param options ld.ReadOptions
---@return ld.Sheet
function mdif.read(lines, options)
  local wanted, passed = options.block or main_block(lines.content), {}
  local result, constants, awaited = sheet.new(lines), {}, false
  for line in lines.next, lines do
    local keyword, name = line:match "^(%a*)%s*(.*)"
    keyword = keyword:upper()
    if keyword == "VAR" then -- a variable keeps its value until it is set again
      local variable = read_variable(line, lines)
      constants[variable.name] = constants[variable.name] or #constants + 1
      constants[constants[variable.name]], awaited = variable, true
    elseif keyword == "BEGIN" and name:lower() == (wanted or ""):lower() then
      awaited = false
      read_block(lines, constants, result)
    elseif keyword == "BEGIN" then
      if not (options.block or passed[name] or name:upper():find "^DSCR") then
        lines:warn("the blocks named '%s' are not read; the option `block` chooses them", text.excerpt(name))
      end
      passed[name], awaited = true, false
      lines:skip_to("^END%f[^%w]", "END")
    elseif keyword ~= "REM" and (awaited or #result.columns > 0) then -- titles may come first
      lines:fail("expected VAR or BEGIN, got '%s'", text.excerpt(line))
    end
  end
  if awaited then lines:fail "the file is cut short: no block follows the last VAR" end
  if #result.lines == 0 then lines:fail("there are no rows in a block named '%s'", text.excerpt(wanted or "")) end
  return result
end

return mdif
