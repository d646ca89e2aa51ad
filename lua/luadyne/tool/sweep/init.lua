-- A Lua function over a grid of points: in parallel, resumable, and in shards.
local check = require "luadyne.base.check"
local encode = require "luadyne.format.store.encode"
local grid = require "luadyne.tool.sweep.grid"
local journal = require "luadyne.tool.sweep.journal"
local limits = require "luadyne.base.limits"
local pool = require "luadyne.tool.sweep.pool"
local progress = require "luadyne.tool.sweep.progress"
local protected = require "luadyne.tool.sweep.protected"
local shard_of = require "luadyne.tool.sweep.shard"

local sweep = {}

---@class sweep.Results
---@field cells table<string, table<integer, any>> by name, then by point
---@field errors table<integer, string>
---@field state table<integer, "done"|"failed"|"lost">

--- Keeps a point's record. Where journals overlap, the first success stands.
---@param results sweep.Results
---@param record sweep.Record
local function keep(results, record)
  local index = record.point
  if results.state[index] == "done" then return end
  results.state[index] = record.lost and "lost" or record.error and "failed" or "done"
  results.errors[index] = record.error
  for name, value in pairs(record.cells or {}) do
    results.cells[name] = results.cells[name] or {}
    results.cells[name][index] = value
  end
end

--- Runs one point. An error is its result, unless it is Ctrl-C.
---@param run function
---@param points sweep.Grid
---@param index integer
---@param seed integer
---@return sweep.Record
local function attempt(run, points, index, seed)
  math.randomseed(seed, index)
  local ok, result, more = protected(run, grid.point(points, index))
  if ok and not result and type(more) == "string" then -- Lua's own way to report a failure
    result = select(2, protected(error, more, 0)) -- which may be a Ctrl-C that the function caught
  elseif ok and more ~= nil and check.kind(result) ~= "table" then
    result = "several results need names, as in { gain = 3, phase = 90 }"
  elseif ok then
    ok, result = protected(grid.cells, result, grid.point(points, index))
    if ok then return { point = index, cells = result } end
    result = result:gsub("^.-:%d+: ", "", 1) -- the sweep's own line, which differs from script to script
  end
  local message = (type(result) == "string" or getmetatable(result)) and tostring(result) or check.describe(result)
  return { point = index, error = message ~= "" and message or "failed" }
end

--- Runs the points that are still to do.
---@param options ld.SweepOptions with its defaults filled in
---@param points sweep.Grid
---@param todo integer[]
---@param finished fun(record: sweep.Record, line: string?)
local function compute(options, points, todo, finished)
  if options.jobs > 1 then
    local function work(index) return encode(attempt(options.run, points, index, options.seed)) end
    return pool(todo, options.jobs, work, function(index, line, death)
      if line then return finished(journal.record(line), line) end
      finished { point = index, error = "the process " .. death, lost = true }
    end)
  end
  local afterwards = math.random(0)
  local _ <close> = setmetatable({}, { __close = function() math.randomseed(afterwards) end })
  for _, index in ipairs(todo) do
    finished(attempt(options.run, points, index, options.seed))
  end
end

---@param given any
---@return ld.SweepOptions
local function checked(given)
  local options = { jobs = 1, seed = 0, units = {} }
  local kinds = { run = "function", journal = "string", retry = "boolean", progress = "boolean", units = "table" }
  local known = { "over", "run", "jobs", "journal", "retry", "shard", "seed", "units", "progress" }
  for name, value in pairs(check.options(given, known, "the options")) do
    options[name] = kinds[name] and check.is(value, kinds[name], name) or value
  end
  if not options.run and not options.journal then check.fail("a sweep needs a function to run") end
  options.jobs = check.integer(options.jobs, 1, limits.jobs, "jobs")
  options.seed = check.integer(options.seed, 0, math.maxinteger, "the seed")
  for name, unit in pairs(options.units) do
    check.is(unit, "string", "the unit of " .. check.describe(name))
  end
  return options
end

---@param rows integer[]
---@param results sweep.Results
---@return string[]
local function warnings_of(rows, results)
  local warnings, count, first = {}, 0, nil
  for row, index in ipairs(rows) do
    if results.errors[index] then
      count = count + 1
      first = first or row
    end
  end
  if first then
    local cause = results.errors[rows[first]]
    check.warn(warnings, "%d of %d points failed; the first is row %d: %s", count, #rows, first, cause)
  end
  return warnings
end

---@class ld.SweepOptions
---@field over table[] the axes, each `{ name = values }`; the first varies slowest. Values are numbers, complex numbers
---or strings. Several names in one axis, or a table like `ld.read`'s, advance together.
---@field run? fun(point: table): table gives a point's results by name: numbers, complex numbers or strings. Leave it
---out to merge journals and run nothing.
---@field jobs? integer how many processes run points; 1 by default, which is this one
---@field journal? string a file that records each point as it ends. Points that it or its shards hold are not run
---again, so remove it when `run` changes.
---@field retry? boolean also run the points that the journal has as failed
---@field shard? integer[]|string|false `{ k, n }` or `"k/n"` takes every nth point from the kth, and journals to
---`<journal>.k-of-n`. `"slurm"` reads a job array's variables, as a sweep with a journal does unless this is `false`.
---@field seed? integer `math.random` is seeded at each point from this and the point's number; 0 by default
---@field units? table<string, string> for the columns, to show in plots and CSV
---@field progress? boolean show the count and the time left; by default, on a terminal

--- `results = ld.sweep{ over =, run =, ... }`
---
--- Calls a function at every point of a grid. The result is a table with a row for each point: its variables, its
--- results, and the column `error`, which is `""` unless the point failed. A failed point's results are NaN, and it
--- loses no other. With `jobs`, points run in copies of this process, so only what `run` returns comes back.
---
--- ```lua
--- local results = ld.sweep{
---   over = { { r = { 50, 100 } }, { v = ld.linspace(0, 1, 3) } },
---   run = function(p) return { power = p.v ^ 2 / p.r } end,
---   units = { r = "ohm", v = "V", power = "W" },
---   jobs = 2,
--- }
--- print(results)
--- ```
---@param options ld.SweepOptions
---@return ld.Table
function sweep.run(options)
  options = checked(options)
  local points, k, n = grid.new(options.over), shard_of(options)
  local results, rows, todo = { cells = {}, errors = {}, state = {} }, {}, {}
  if options.journal then
    journal.replay(options.journal, points, options.seed, function(record)
      local valid, cells = protected(grid.cells, record.cells, grid.point(points, record.point))
      record.cells = not record.error and cells or nil
      if valid and (record.point - k) % n == 0 then keep(results, record) end
    end)
  end
  for index = k, points.count, n do
    local state = results.state[index]
    rows[#rows + 1] = index
    if not state or options.run and (state == "lost" or state == "failed" and options.retry) then
      todo[#todo + 1] = index
    end
  end
  if #todo > 0 then
    if not options.run then
      check.fail("the journals lack %d of the %d points, the first being number %d", #todo, #rows, todo[1])
    end
    local suffix = n > 1 and (".%d-of-%d"):format(k, n) or ""
    local file <close> = options.journal and journal.open(options.journal .. suffix, points, options.seed)
    local meter <close> = progress(options.progress, #rows, #rows - #todo)
    compute(options, points, todo, function(record, line)
      if file then journal.append(file, line or encode(record)) end
      keep(results, record)
      meter(record.error ~= nil)
    end)
  end
  return grid.table(points, rows, results, options.units, warnings_of(rows, results))
end

return sweep
