-- Files that hold several runs, each with its own columns: EasyEXPERT's records and SPICE's plots.
local sheet = require "luadyne.format.sheet"
local text = require "luadyne.format.text"

local records = {}

---@class ld.Run
---@field title string
---@field line integer where it begins
---@field columns ld.TableColumn[] of lists
---@field lines integer[] of each row
---@field settings ld.Setting[] that hold throughout it

--- What runs must share to be read as one table.
---@param run ld.Run
---@return string
local function kind_of(run)
  local parts = { run.title }
  for k, column in ipairs(run.columns) do
    parts[k + 1] = column.name .. " " .. type(column.values[1])
  end
  return table.concat(parts, "\n")
end

--- The run with a number, or else all that are like the first with a title.
---@param runs ld.Run[]
---@param block? string
---@param noun string
---@param lines ld.Lines
---@return ld.Run[]
local function chosen(runs, block, noun, lines)
  if block and runs[tonumber(block)] then return { runs[tonumber(block)] } end
  local taken, wanted, passed = {}, nil, nil
  for k, run in ipairs(runs) do
    local is_named = not block or run.title:lower() == block:lower()
    wanted = wanted or is_named and kind_of(run)
    if kind_of(run) == wanted then
      taken[#taken + 1] = run
    elseif is_named then
      passed = passed or k
    end
  end
  if not wanted then lines:fail("no %s is named '%s'; the first is '%s'", noun, block, text.excerpt(runs[1].title)) end
  if passed then
    lines.number = runs[passed].line
    local message = "only %d of the %d %ss are read; the option block = '%d' chooses this one, '%s'"
    lines:warn(message, #taken, #runs, noun, passed, text.excerpt(runs[passed].title))
  end
  return taken
end

--- The columns that tell runs apart: the numeric settings that differ among them, and their numbers.
---@param runs ld.Run[]
---@param noun string
---@return { name: string, unit: string?, [integer]: number }[]
local function distinctions(runs, noun)
  local found, counter = {}, { name = noun }
  for k, first in ipairs(runs[1].settings) do
    local values, differs = { name = first.name, unit = first.unit }, false
    for r, run in ipairs(runs) do
      local own = run.settings[k] or {}
      values[r] = own.name == first.name and type(own.value) == "number" and own.value or 0 / 0
      differs = differs or own.value ~= first.value
    end
    if differs then found[#found + 1] = values end
  end
  for r = 1, #runs do
    counter[r] = r
  end
  if #runs > 1 then found[#found + 1] = counter end
  return found
end

--- The runs that are alike, one under another.
---@param runs ld.Run[]
---@param block? string a run's title or number
---@param noun string what the format calls a run, which is also the column that counts them
---@param lines ld.Lines
---@return ld.Sheet
function records.sheet(runs, block, noun, lines)
  runs = chosen(runs, block, noun, lines)
  local result, extra, width = sheet.new(lines), distinctions(runs, noun), #runs[1].columns
  for _, list in ipairs { runs[1].columns, extra } do
    for _, column in ipairs(list) do
      table.insert(result.columns, { name = column.name, unit = column.unit, values = {} })
    end
  end
  for r, run in ipairs(runs) do
    local before, rows = #result.lines, #run.lines
    sheet.check_size(lines, #result.columns, before + rows)
    table.move(run.lines, 1, rows, before + 1, result.lines)
    for k, column in ipairs(result.columns) do
      for row = 1, rows do
        column.values[before + row] = k <= width and run.columns[k].values[row] or extra[k - width][r]
      end
    end
  end
  return result
end

return records
