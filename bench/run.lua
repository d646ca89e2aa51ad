-- Runs every bench/*_bench.lua, or those whose names are given: make bench ONLY="pwl balance"
local bench = require "bench.support"

local names = { ... }
if #names == 0 then
  for name in bench.shell("ls bench"):gmatch "(%S+)_bench%.lua" do
    names[#names + 1] = name
  end
end

local processor = (bench.shell "grep -m 1 'model name' /proc/cpuinfo" or ""):match ":%s*([^\n]*)" or "unknown CPU"
local cores = bench.shell("getconf _NPROCESSORS_ONLN"):match "%d+"
print(("%s, %s cores, %s"):format(processor, cores, require("luadyne.core.base").cpu()))
for _, name in ipairs(names) do
  print("\n" .. name)
  dofile(("bench/%s_bench.lua"):format(name))
end
