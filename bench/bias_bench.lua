-- Operating points of random circuits with feedback, beside ngspice's. CIRCUITS sets how many are tried.
local bench = require "bench.support"
local ld = require "luadyne"
local ngspice = require "bench.ngspice"
local random_dc = require "bench.random_dc"

local name = "random bias circuits"
if not ngspice.present then return bench.skip(name, "ngspice is not installed") end

-- Of a node's voltage and one volt more: a node that only leaks hold depends on where gmin is put.
local AGREEMENT = 0.01

local function agrees(op, volts, nodes)
  for _, node in ipairs(nodes) do
    if math.abs(op:v(node) - volts[node]) > AGREEMENT * (1 + math.abs(volts[node])) then return false end
  end
  return true
end

local counts, stderr = { solved = 0, failed = 0, same = 0, other = 0, neither = 0 }, io.stderr
rawset(io, "stderr", { write = function() end })
for seed = 1, tonumber(os.getenv "CIRCUITS") or 200 do
  local netlist, nodes = random_dc.circuit(seed)
  local volts, c = ngspice.operating_point(netlist), ld.spice.read(netlist)
  if volts then
    local converged, op = pcall(c.dc, c)
    local outcome = not converged and "failed" or agrees(op, volts, nodes) and "same"
    if not outcome then -- then ngspice's should be a second root
      local held, second = pcall(c.dc, c, { start = volts })
      outcome = held and agrees(second, volts, nodes) and "other" or "neither"
    end
    counts.solved = counts.solved + 1
    counts[outcome] = counts[outcome] + 1
  end
end
rawset(io, "stderr", stderr)
local format = "of %d that ngspice solves, %d fail, %d agree, %d are another root, and in %d its point is not confirmed"
bench.report(name, format, counts.solved, counts.failed, counts.same, counts.other, counts.neither)
