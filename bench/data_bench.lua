-- Reading large files, and extracting transistors from measurements.
local bench = require "bench.support"
local ld = require "luadyne"
local quietly = require("spec.support").quietly

for _, rows in ipairs { 100000, 1000000 } do
  local path = os.tmpname()
  local file = assert(io.open(path, "w"))
  file:write "Vg (V),Vd (V),Id (mA)\n"
  for k = 1, rows do
    file:write(("%.4f,%.4f,%.9f\n"):format(k % 1000 / 500, k // 1000 / 200, 20 + 20 * math.sin(k)))
  end
  file:close()
  local time, mebibytes = bench.isolated(("assert(#ld.read(%q) == %d)"):format(path, rows))
  bench.report(("ld.read, CSV of %d rows by 3"):format(rows), "%s, %.0f MiB", bench.duration(time), mebibytes)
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
