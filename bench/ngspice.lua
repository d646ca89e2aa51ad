-- Runs and times ngspice.
local bench = require "bench.support"

local ngspice = { present = bench.shell "command -v ngspice" ~= nil }

---@param netlist string with or without its `.end`
---@param commands string
---@return string path
local function deck(netlist, commands)
  local path = os.tmpname()
  local file <close> = assert(io.open(path, "w"))
  file:write(netlist:gsub("\n%.end%s*$", "\n"), "\n.control\n", commands, "\nquit\n.endc\n.end\n")
  return path
end

--- The time that some commands add to a run that only reads the netlist.
---@param netlist string
---@param commands string
---@return number
function ngspice.time(netlist, commands)
  local times = {}
  for k, text in ipairs { commands, "" } do
    local path = deck(netlist, text)
    times[k] = bench.time(function() return assert(bench.shell("ngspice -b " .. path), "ngspice failed") end, 0.7)
    os.remove(path)
  end
  return times[1] - times[2]
end

--- The scale and the values of a vector after some commands.
---@param netlist string
---@param commands string
---@param vector string
---@return number[]
---@return number[]
function ngspice.vector(netlist, commands, vector)
  local output, scale, values = os.tmpname(), {}, {}
  local path = deck(netlist, ("set numdgt=15\n%s\nwrdata %s %s"):format(commands, output, vector))
  bench.shell("ngspice -b " .. path)
  for line in io.lines(output) do
    local x, y = line:match "(%S+)%s+(%S+)"
    scale[#scale + 1], values[#values + 1] = tonumber(x), tonumber(y)
  end
  os.remove(path)
  os.remove(output)
  return scale, values
end

--- The operating point's node voltages, or nil if ngspice finds none.
---@param netlist string
---@return table<string, number>?
function ngspice.operating_point(netlist)
  local path, volts = deck(netlist, "option reltol=1e-6\nset numdgt=12\nop\nprint all"), {}
  for name, value in (bench.shell("timeout 10 ngspice -n -b " .. path) or ""):gmatch "\n(%w+) = (%S+)" do
    volts[name] = tonumber(value)
  end
  os.remove(path)
  return next(volts) and volts or nil
end

return ngspice
