-- The interpreter of formulas, on the standard devices' laws with their Jacobians, beside the core's peak.
local bench = require "bench.support"
local compile = require "luadyne.model.formula.compile"
local core = require "luadyne.core.model"
local devices = require "luadyne.device.value"
local formula = require "luadyne.model.formula"
local kernels = require "luadyne.core.formula"
local ld = require "luadyne"

local COPIES = 20 -- of a law in one formula, so that its steps outweigh the call from Lua

local peak = bench.peak()
if peak then
  bench.report("one core's peak", "%.1f Gflop/s", peak / 1e9)
else
  bench.skip("one core's peak", "no C compiler")
end

--- The steps of a kernel, and its operations: a fused step is two, and an exponential or a power only one.
local function work_of(code)
  local steps, operations = 0, 0
  for at = 5 * code.constant_steps + 1, #code.steps, 5 do
    local fused = code.steps[at] == kernels.codes.scale_add or code.steps[at] == kernels.codes.chain_add
    steps = steps + 1
    operations = operations + (fused and 2 or 1)
  end
  return steps, operations
end

--- The least CPU time of a point.
local function time_of(kernel, inputs, points)
  local columns, least, calls = {}, math.huge, math.max(200 // points, 1)
  for i = 1, inputs do
    columns[i] = points == 1 and 0.3 + 0.1 * i or ld.linspace(-0.2 * i, 0.7, points)
  end
  for _ = 1, 15 do
    local start = os.clock()
    for _ = 1, calls do
      core.differentiate(kernel, table.unpack(columns))
    end
    least = math.min(least, (os.clock() - start) / calls / points)
  end
  return least
end

local function measure(name, law)
  local fields = compile.code(formula.trace(function(...)
    local x, sum = { ... }, 0
    for _ = 1, COPIES do
      for i = 1, #x do
        x[i] = 0.999 * x[i]
      end
      for _, output in ipairs { law(table.unpack(x)) } do
        sum = sum + output
      end
    end
    return sum
  end, law.inputs))
  local kernel, steps, operations = kernels.kernel(fields), work_of(fields.derivatives)
  local times, empty = {}, compile.kernel(formula.trace(function() return 0 end, law.inputs))
  for k, points in ipairs { 1, 4, 8, 32, 2048 } do
    times[k] = time_of(kernel, law.inputs, points) - time_of(empty, law.inputs, points)
  end
  bench.report(
    ("%s, %d steps"):format(name, steps // COPIES),
    "%.2f, %.2f, %.2f, %.2f, %.2f ns a step and point in batches of 1, 4, 8, 32, 2048; %.0f ns a point%s",
    times[1] / steps * 1e9,
    times[2] / steps * 1e9,
    times[3] / steps * 1e9,
    times[4] / steps * 1e9,
    times[5] / steps * 1e9,
    times[5] / COPIES * 1e9,
    peak and (", %.0f%% of the peak"):format(100 * operations / times[5] / peak) or ""
  )
end

local function law_of(device) return formula.of_program(devices.state(device).structure.program) end

measure("diode", law_of(ld.device.diode { cjo = 1e-12, m = 0.4, tt = 1e-9 }))
measure("bipolar", law_of(ld.device.npn { vaf = 50, ikf = 0.1, ise = 1e-15, cje = 1e-12, cjc = 1e-12, tf = 1e-11 }))
measure("MOSFET", law_of(ld.device.nmos { vto = 0.3, gamma = 0.4, lambda = 0.02, cbd = 1e-14, cbs = 1e-14 }))
measure(
  "polynomial",
  ld.formula(function(x, y)
    local sum = x
    for k = 1, 20 do
      sum = sum * (x - y) + y / k
    end
    return sum
  end)
)
