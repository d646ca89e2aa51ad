-- The header of one plot of a SPICE raw file: lines of "Key: value", the variables, and "Values:" or "Binary:".
local sheet = require "luadyne.format.sheet"
local text = require "luadyne.format.text"

---@class raw.Header
---@field title string the plot's name
---@field settings ld.Setting[] of a step of Xyce
---@field flags table<string, boolean>
---@field points integer
---@field variables { name: string, kind: string, length: number? }[] `length` where it is not the plot's
---@field tool? "ltspice"|"qspice"

---@param fields table<string, string>
---@param key string
---@param lines ld.Lines
---@return integer
local function count(fields, key, lines)
  local value = math.tointeger(tonumber(fields[key:lower()] or ""))
  if not value or value < 0 then lines:fail("the header lacks a count after '%s:'", key) end
  return value
end

---@param line string
---@param index integer from 0
---@param lines ld.Lines
---@return table
local function variable_of(line, index, lines)
  local place, name, kind, rest = line:match "^(%d+)%s*\t([^\t]+)\t%s*(%S+)(.*)"
  if not place then
    place, name, kind, rest = line:match "^(%d+)%s+(%S+)%s+(%S+)(.*)"
  end
  if tonumber(place or "") ~= index then lines:fail("expected variable %d, got '%s'", index, text.excerpt(line)) end
  local variable = { name = text.trim(name), kind = kind:lower() }
  for size in (rest:match "dims=([%d,]+)" or ""):gmatch "%d+" do
    variable.length = (variable.length or 1.0) * tonumber(size)
  end
  return variable
end

--- Xyce names a plot "Step Analysis: Step 1 of 3 params: name = R1 value = 10 Transient Analysis".
---@param name string
---@return string title
---@return ld.Setting[]
local function title_of(name)
  local settings, rest = {}, 1
  for parameter, value, after in name:gmatch "name = (%S+) value = (%S+)%s*()" do
    settings[#settings + 1] = { name = parameter, value = tonumber(value) or value }
    rest = after
  end
  return name:sub(rest), settings
end

---@param fields table<string, string>
---@return string?
local function tool_of(fields)
  local command = (fields.command or ""):lower()
  if command:find "qspice" then return "qspice" end
  if command:find "ltspice" or fields.offset then return "ltspice" end
end

--- Reads from a plot's first line to the one before its data.
---@param lines ld.Lines
---@return raw.Header
return function(lines)
  local fields = {}
  while not fields.variables do
    local key, value = lines:before("'Variables:'"):match "^([%a. ]+):%s*(.*)"
    if key then fields[key:lower()] = value end
  end
  local head = { flags = {}, variables = {}, points = count(fields, "No. Points", lines), tool = tool_of(fields) }
  head.title, head.settings = title_of(fields.plotname or "")
  for flag in (fields.flags or ""):lower():gmatch "%a+" do
    head.flags[flag] = true
  end
  local variables = count(fields, "No. Variables", lines)
  if variables == 0 or head.points == 0 then lines:fail "the plot declares no points: its simulation did not finish" end
  if head.flags.unpadded then
    lines:fail "the vectors differ in length: write the file without ngspice's `nopadding`"
  end
  sheet.check_size(lines, variables, head.points * (head.flags.complex and 2.0 or 1))
  for k = 1, variables do
    local line = k == 1 and fields.variables ~= "" and fields.variables or lines:before "its variables"
    head.variables[k] = variable_of(line, k - 1, lines)
  end
  local last = lines:before("its values"):lower()
  if last ~= "values:" and last ~= "binary:" then lines:fail "expected 'Values:' or 'Binary:' after the variables" end
  return head
end
