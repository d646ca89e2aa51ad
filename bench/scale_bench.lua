-- Time and peak memory at a usual size and at ten times that, and memory over a million spectral operations.
local bench = require "bench.support"

-- Each is a script in which N is the size.
local CASES = {
  {
    "Chebyshev fit of degree 12 x 12, points",
    10000,
    [[
    local x, y = ld.grid(ld.linspace(0, 1, 100), ld.linspace(0, 1, N // 100))
    ld.chebyshev.fit { x = { x, y }, y = ld.math.tanh(3 * x) * y, degree = 12 }]],
  },
  {
    "1,000 series on 104 frequencies, degree",
    46,
    [[
    local set = ld.frequencies { tones = { 8e8, 8.05e8, 9e8 }, harmonics = { 3, 3, 5 }, order = 5 }
    local v = set:spectrum { { hz = 9e8, peak = 0.5 } }
    local f = ld.chebyshev.approximate(math.exp, { -1, 1 }, { degree = N })
    for _ = 1, 1000 do f(v) end]],
  },
  {
    "piecewise-linear fit on 2,000 points, boundaries",
    4,
    [[
    local x = ld.linspace(0, 10, 2000)
    ld.pwl.fit { x = x, y = ld.math.sin(x), boundaries = N }]],
  },
  {
    "chain of inverters traced exactly, stages",
    10,
    [[
    local nmos = ld.device.new { terminals = { "g", "d", "s" }, current = { d = ld.pwl.published.nmos_refined } }
    require("spec.support.circuits").inverters(nmos, nmos:mirror(), N):trace("Vin", 0, 5)]],
  },
  {
    "rectifier's steady state, harmonics",
    64,
    [[
    ld.spice.read("spec/data/circuits/rectifier.cir"):balance { harmonics = N }]],
  },
  {
    "diode mixer's steady state, LO harmonics",
    24,
    [[
    ld.spice.read("spec/data/circuits/diode_mixer.cir"):balance { harmonics = { 3, 3, N } }]],
  },
}

for _, case in ipairs(CASES) do
  local figures = {}
  for k, size in ipairs { case[2], 10 * case[2] } do
    local time, peak = bench.isolated(("local N = %d %s"):format(size, case[3]))
    figures[k] = ("%d: %s, %.0f MiB"):format(size, bench.duration(time), peak)
  end
  bench.report(case[1], "%s", table.concat(figures, "; "))
end

for _, count in ipairs { 10000, 1000000 } do
  local _, peak = bench.isolated(([[
    for k = 1, %d // 100 do
      local set = ld.frequencies { tones = { 8e8, 9e8 + k }, harmonics = { 3, 5 } }
      local v = set:spectrum { dc = 1, { hz = 8e8, peak = 0.1 } }
      for _ = 1, 49 do local _ = v * v + v end
      local _ = v:matrix(), 1 / v
    end]]):format(count))
  bench.report(("%d spectral operations"):format(count), "%.1f MiB", peak)
end
