-- Reading large files, and extracting transistors from measurements.
local bench = require "bench.support"
local ld = require "luadyne"
local quietly = require("spec.support").quietly

local ROWS = 1000000
local NUMPY = [[/usr/bin/python3 -c 'import sys, timeit, numpy
print(sorted(timeit.repeat(lambda: numpy.loadtxt(sys.argv[1], delimiter=",", skiprows=1), number=1, repeat=3))[1])' ]]

for _, case in ipairs {
  { name = "9 decimals", row = "%.4f,%.4f,%.9f\n" },
  { name = "19 digits, CR LF", row = "%.18e,%.18e,%.18e\r\n" },
} do
  local path, name = os.tmpname(), ("ld.read, %d rows by 3, %s"):format(ROWS, case.name)
  local file = assert(io.open(path, "w"))
  file:write "Vg (V),Vd (V),Id (mA)\n"
  for k = 1, ROWS do
    file:write(case.row:format(k % 1000 / 500, k // 1000 / 200, 20 + 20 * math.sin(k)))
  end
  file:close()
  local _, mebibytes = bench.isolated(("assert(#ld.read(%q) == %d)"):format(path, ROWS))
  local ours, theirs = bench.time(function() return ld.read(path) end), tonumber(bench.shell(NUMPY .. path) or "")
  local note = ("%.0f MiB"):format(mebibytes)
  if theirs then
    bench.compare { name = name, ours = ours, peer = "numpy.loadtxt", theirs = theirs, target = 1, note = note }
  else
    bench.report(name, "%s, %s; NumPy is not installed", bench.duration(ours), note)
  end
  os.remove(path)
end

local BAND = { 0.8e9, 18.2e9 }
for _, case in ipairs {
  { "FET", "fet_hftools/multi_dim_sweep.citi", { v = { "Vg", "Vd" }, i = { "ig", "id" } } },
  { "HBT", "hbt_ihp_npn13g2/spar_vce.mdm", { v = { "vb", "vc" }, i = { "ib", "ic" }, matrix = "S_deemb" } },
  { "HEMT", "hemt_pinn_10ghz/s_at_f_vs_VgVd.mdm", { v = { "Vg", "Vd" }, i = { 0, "Id" } } },
} do
  local name, path = "extraction of the " .. case[1], bench.data("measured/multibias/" .. case[2])
  if path then
    local reading, points = bench.time(function() return ld.network.read_biased(path, case[3]) end)
    local fitting = bench.time(function()
      return quietly(function() return ld.device.extract { points = points, band = BAND } end)
    end)
    local format = "%s with cross-validation, for %d biases read in %s"
    bench.report(name, format, bench.duration(fitting), #points, bench.duration(reading))
  else
    bench.skip(name, "the measurement is absent")
  end
end
