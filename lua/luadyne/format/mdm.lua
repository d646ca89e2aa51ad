-- IC-CAP's MDM: a header that declares the sweeps, then a block of rows for each point of the outer ones.
local number = require "luadyne.format.number"
local sheet = require "luadyne.format.sheet"
local text = require "luadyne.format.text"

local mdm = {}

local UNITS = { V = "V", I = "A", F = "Hz", T = "s", C = "F" }
local COUNT_AFTER = { LIN = 4, LIST = 2 } -- LIN order start stop count step; LIST order count values
local SWEEPS = { CON = true, SYNC = true, LIN = true, LIST = true }

--- How many values an input takes; nil for a kind of sweep whose count is not known.
---@param words string[]
---@param lines ld.Lines
---@return number?
local function sweep_length(words, lines)
  for k = #words, 3, -1 do
    local kind = words[k]:upper()
    if SWEEPS[kind] and words[k + 1] then
      if not COUNT_AFTER[kind] then return 1 end
      return number.word(words[k + COUNT_AFTER[kind]] or lines:fail("the sweep has no count of points"), lines)
    end
  end
end

---@param lines ld.Lines
---@return table<string, string> units by lower-case name
---@return number? rows how many the sweeps make
local function read_header(lines)
  local units, rows, section = {}, 1, nil
  lines:skip_to("^BEGIN_HEADER$", "BEGIN_HEADER")
  for line in lines:up_to "END_HEADER" do
    local words = text.words(line)
    local first = (words[1] or ""):upper()
    if #words == 1 then
      section = first
    elseif section == "ICCAP_OUTPUTS" or section == "ICCAP_INPUTS" or section == "USER_INPUTS" then
      units[first:lower()] = UNITS[(words[2] or ""):upper()]
      local length = section == "ICCAP_OUTPUTS" and 1 or sweep_length(words, lines)
      rows = rows and length and rows * length
    end
  end
  return units, rows
end

---@param lines ld.Lines
---@param into table
local function read_block(lines, into)
  local constants, line = {}, lines:before "END_DB"
  while not line:find "^#" do
    local words = text.words(line)
    if #words ~= 3 or not words[1]:upper():find "_VAR$" then
      lines:fail("expected ICCAP_VAR with a name and a value, or the column names after '#'")
    end
    constants[#constants + 1] = { name = words[2], value = number.word(words[3], lines) }
    line = lines:before "END_DB"
  end
  local names = text.words(line:sub(2))
  local add_row = sheet.block(into, constants, names, lines)
  for row in lines:up_to "END_DB" do
    local cells = number.row(row, lines, {})
    if #cells ~= #names then lines:fail("the row has %d values for %d columns", #cells, #names) end
    add_row(cells)
  end
end

---@param lines ld.Lines
---@return ld.Sheet
function mdm.read(lines)
  local units, expected = read_header(lines)
  local result = sheet.new(lines)
  for line in lines.next, lines do
    if line:upper() ~= "BEGIN_DB" then lines:fail("expected BEGIN_DB, got '%s'", text.excerpt(line)) end
    read_block(lines, result)
  end
  local rows = #result.lines
  if rows == 0 or rows < (expected or 0) then
    lines:fail("the file is cut short: it has %d rows, and its header declares %.0f", rows, expected or 1)
  end
  if expected and rows > expected then lines:warn("there are %d rows; the header declares %.0f", rows, expected) end
  for _, column in ipairs(result.columns) do
    column.unit = units[column.name:lower()]
  end
  return result
end

return mdm
