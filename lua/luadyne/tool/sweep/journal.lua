-- A sweep's journal: a line of JSON that describes the grid, then one for each finished point. A line that a crash cut
-- short is not valid JSON, so its point is simply run again.
local check = require "luadyne.base.check"
local decode = require "luadyne.format.store.decode"
local encode = require "luadyne.format.store.encode"
local files = require "luadyne.core.file"
local protected = require "luadyne.tool.sweep.protected"

local journal = {}

---@class sweep.Record
---@field point integer
---@field cells? table<string, any>
---@field error? string
---@field lost? boolean its process died, which may not be the point's fault

---@param points sweep.Grid
---@param seed integer
---@return string
local function heading(points, seed)
  return ('{"format": "luadyne journal", "version": 1, "seed": %d, "grid": %s}'):format(seed, encode(points.variables))
end

--- The record in a line, or nil if it is damaged.
---@param line string
---@return sweep.Record?
function journal.record(line)
  local ok, record = protected(decode.value, (decode.parse(line)))
  if not ok or check.kind(record) ~= "table" or math.type(record.point) ~= "integer" then return nil end
  if type(record.error) == "string" or check.kind(record.cells) == "table" then return record end
end

--- The journal, and those of its shards, which lie beside it.
---@param path string
---@return string[]
local function family(path)
  local folder, name = path:match "^(.-)([^/]*)$"
  local paths = {}
  for _, entry in ipairs(files.list(folder .. ".") or {}) do
    if entry == name or entry:match "^(.*)%.%d+%-of%-%d+$" == name then paths[#paths + 1] = folder .. entry end
  end
  table.sort(paths)
  return paths
end

--- Hands every record of a journal and of its shards to `take`.
---@param path string
---@param points sweep.Grid
---@param seed integer
---@param take fun(record: sweep.Record)
function journal.replay(path, points, seed, take)
  local expected = heading(points, seed)
  for _, member in ipairs(family(path)) do
    local file <close>, message = io.open(member, "rb")
    if not file then check.fail("cannot read %s", message) end
    local first = (file:read(#expected + 1) or ""):gsub("[\r\n]$", "")
    if first ~= expected then
      local what = first:find '^{"format": "luadyne journal"' and "the journal of another sweep" or "not a journal"
      check.fail("%s is %s; remove it or name another", member, what)
    end
    for line in file:lines() do
      local record = journal.record(line)
      if record and record.point >= 1 and record.point <= points.count then take(record) end
    end
  end
end

--- Opens a journal for more lines.
---@param path string
---@param points sweep.Grid
---@param seed integer
---@return file*
function journal.open(path, points, seed)
  local existing <close> = io.open(path, "rb")
  if not existing then require("luadyne.format.output").write(path, heading(points, seed) .. "\n") end
  local file, message = io.open(path, "ab")
  if not file then check.fail("cannot write %s", message) end
  if existing and existing:seek("end", -1) and existing:read(1) ~= "\n" then file:write "\n" end
  return file
end

---@param file file*
---@param line string
function journal.append(file, line)
  local ok, message = file:write(line, "\n")
  if ok then
    ok, message = file:flush()
  end
  if not ok then check.fail("cannot write the journal: %s", message) end
end

return journal
