-- Timing and reporting for the benchmarks.
local seconds = require("luadyne.core.base").seconds

local bench = { seconds = seconds }

--- The median wall-clock time of f, over at least three runs that fill about `budget` seconds, and its last result.
---@param f function
---@param budget? number
---@return number seconds
---@return any result
function bench.time(f, budget)
  local times, deadline = {}, seconds() + (budget or 0.5)
  local result
  repeat
    local start = seconds()
    result = f()
    times[#times + 1] = seconds() - start
  until #times >= 3 and seconds() > deadline
  table.sort(times)
  return times[(#times + 1) // 2], result
end

--- The median time of `use(prepare())`, less that of `prepare`, and its last result. Each run starts afresh.
---@param prepare fun(): any
---@param use fun(prepared: any): any
---@return number seconds
---@return any result
function bench.time_fresh(prepare, use)
  local times, deadline = {}, seconds() + 0.7
  local result
  repeat
    local prepared = prepare()
    collectgarbage() -- so that the garbage of preparing is not charged to the use
    local start = seconds()
    result = use(prepared)
    times[#times + 1] = seconds() - start
  until #times >= 3 and seconds() > deadline
  table.sort(times)
  return times[(#times + 1) // 2], result
end

--- Takes two timings in turn, up to seven times, so that a busy spell falls on both alike. Gives the pair with the
--- median ratio.
---@param ours fun(): number
---@param theirs fun(): number
---@return number ours
---@return number theirs
function bench.in_turns(ours, theirs)
  local rounds, deadline = {}, seconds() + 8
  repeat
    rounds[#rounds + 1] = { ours = ours(), theirs = theirs() }
  until #rounds == 7 or (#rounds % 2 == 1 and seconds() > deadline)
  table.sort(rounds, function(a, b) return a.theirs / a.ours < b.theirs / b.ours end)
  local median = rounds[(#rounds + 1) // 2]
  return median.ours, median.theirs
end

--- A shell command's standard output, or nil if it fails.
---@param command string
---@return string?
function bench.shell(command)
  local pipe = assert(io.popen(command .. " 2>/dev/null"))
  local output = pipe:read "a"
  return pipe:close() and output or nil
end

--- The path of a file among the data that belong to others, or nil where those are absent.
---@param name string
---@return string?
function bench.data(name)
  local path = (os.getenv "LUADYNE_DATA" or "../shared") .. "/" .. name
  local file = io.open(path)
  return file and file:close() and path or nil
end

--- Runs Lua code in a new process with `ld` loaded; gives the time that it took and the peak memory in MiB.
---@param code string
---@param environment? string such as "OMP_NUM_THREADS=1"
---@return number seconds
---@return number mebibytes
function bench.isolated(code, environment)
  local script = ([[
    local ld, seconds = require "luadyne", require("luadyne.core.base").seconds
    local start = seconds()
    do %s end
    print("\n", seconds() - start, io.open("/proc/self/status"):read("a"):match "VmHWM:%%s*(%%d+)")]]):format(code)
  local command = ("%s lua5.4 -e '%s'"):format(environment or "", script:gsub("'", [['\'']]))
  local time, kibibytes = assert(bench.shell(command), "the isolated run failed"):match "(%S+)%s+(%d+)%s*$"
  return tonumber(time), kibibytes / 1024
end

--- One core's multiply-adds a second, as flops; nil without a C compiler.
---@return number?
function bench.peak()
  local program = os.tmpname()
  local printed =
    bench.shell(("cc -O3 -march=native -ffp-contract=fast -o %s bench/peers/peak.c && %s"):format(program, program))
  os.remove(program)
  return printed and tonumber(printed:match "%S+")
end

---@param time number
---@return string
function bench.duration(time)
  if time < 1e-3 then return ("%.3g us"):format(time * 1e6) end
  return time < 1 and ("%.3g ms"):format(time * 1e3) or ("%.3g s"):format(time)
end

--- Prints a comparison and returns its ratio.
---@param row { name: string, ours: number, peer: string, theirs: number, target: number?, note: string? }
---@return number
function bench.compare(row)
  local ratio = row.theirs / row.ours
  local verdict = row.target and (" (target %gx: %s)"):format(row.target, ratio >= row.target and "met" or "MISSED")
    or ""
  local times = ("%s against %s for %s"):format(bench.duration(row.ours), bench.duration(row.theirs), row.peer)
  print(("%-46s %8.1fx%s  %s%s"):format(row.name, ratio, verdict, times, row.note and "; " .. row.note or ""))
  return ratio
end

--- Prints a measurement that has no peer.
---@param name string
---@param format string
---@param ... any
function bench.report(name, format, ...) print(("%-46s %s"):format(name, format:format(...))) end

---@param name string
---@param reason string
function bench.skip(name, reason) bench.report(name, "skipped: %s", reason) end

return bench
