-- Fits that choose for themselves: their speed, and whether their error bars hold. FIT_PARTS="speed" runs one part.
local bench = require "bench.support"
local ld = require "luadyne"
local measured = require "spec.support.measured"

local m, parts = ld.math, {}

local function verdict(met) return met and "met" or "MISSED" end

local function readings(law, vg, vd, share) return measured.noisy(law(vg, vd), share, 1e-3 * share) end

function parts.speed()
  local per_point
  for _, grid in ipairs { { gates = 41, drains = 21 }, { gates = 125, drains = 80 }, { gates = 400, drains = 250 } } do
    math.randomseed(1)
    local vg, vd = measured.biases(grid.gates, grid.drains)
    local options = { x = { vg, vd }, y = readings(measured.laws.product, vg, vd, 1e-3) }
    local start = bench.seconds()
    ld.chebyshev.fit(options)
    local time = per_point and bench.seconds() - start or bench.time(function() ld.chebyshev.fit(options) end)
    local target = per_point and ("no more a point than 861 take: %s"):format(verdict(time <= per_point * #vg))
      or ("target 0.3 s: %s"):format(verdict(time < 0.3))
    bench.report(("automatic series, %d points"):format(#vg), "%s (%s)", bench.duration(time), target)
    per_point = per_point or time / #vg
  end
end

local function third_order(model, bias)
  local c = ld.circuit()
  c:port("in", "g", 0, { dc = bias, { hz = 1e9, dbm = -20 }, { hz = 1.01e9, dbm = -20 } })
  c:device("M1", ld.device.new { terminals = { "g", "d", "s" }, current = { d = model } }, { g = "g", d = "d", s = 0 })
  c:port("out", "d", 0, { dc = 4.8 })
  local state = c:balance { order = 5 }
  return state:v("d"):hz(0.99e9), select(2, state:uncertainty("d", 0.99e9))
end

function parts.distortion()
  local vg, vd = measured.biases(41, 21)
  for _, noise in ipairs { { share = 1e-3, target = 0.3 }, { share = 1e-2, target = 2 } } do
    for number, name in ipairs { "product", "shifting", "heating" } do
      local law, misses, covered = measured.laws[name], {}, 0
      for seed = 1, 8 do
        math.randomseed(seed, number)
        local f = ld.chebyshev.fit { x = { vg, vd }, y = readings(law, vg, vd, noise.share) }
        for _, bias in ipairs { -1.4, -1.1, -0.5, -0.2 } do
          local truth, found, deviation = third_order(law, bias), third_order(f, bias)
          table.insert(misses, math.abs(found:db() - truth:db()))
          if (found - truth):abs() <= 2 * deviation then covered = covered + 1 end
        end
      end
      table.sort(misses)
      local median = (misses[16] + misses[17]) / 2
      local text = "median error %.2f dB (target %g: %s); two deviations cover %d of 32"
      local title = ("IM3 of the %s law at %g%% noise"):format(name, 100 * noise.share)
      bench.report(title, text, median, noise.target, verdict(median <= noise.target), covered)
    end
  end
end

function parts.fet()
  local t = ld.read "examples/simulated_fet.csv"
  local function fit(boundaries, seed)
    local options = { x = { t.vg, t.vd }, y = t.id, fet = true, monotone = "increasing" }
    options.boundaries = boundaries
    options.seed = seed
    return select(2, ld.pwl.fit(options)).rms
  end
  local errors = ld.linspace(1, 10, 10):map(function(seed) return fit(6, seed) end)
  local spread = 100 * (errors:max() / errors:min() - 1)
  local text = "rms errors within %.2f%% (target 2: %s)"
  bench.report("monotone FET, 6 boundaries, ten seeds", text, spread, verdict(spread <= 2))
  local start = bench.seconds()
  fit(15, 1)
  local time = bench.seconds() - start
  bench.report("monotone FET, 15 boundaries", "%s (target 3 s: %s)", bench.duration(time), verdict(time < 3))
end

function parts.breakpoints()
  local x, covered, TRIALS = ld.linspace(0, 3, 151), 0, 400
  local truth, corners = 2 * m.max(x - 1, 0) - 3 * m.max(x - 2.1, 0), ld.array { 1, 2.1 }
  local y, found
  math.randomseed(1)
  for _ = 1, TRIALS do
    y = measured.noisy(truth, 0, 0.1)
    local f, report = ld.pwl.fit { x = x, y = y, boundaries = 2 }
    found = report.standard_errors
    covered = covered + m.where(m.abs(f:breakpoints() - corners) - 1.96 * found.breakpoints, 0, 1):sum()
  end
  bench.report("95% intervals of breakpoints", "cover %.1f%% of %d", 50 * covered / TRIALS, 2 * TRIALS)
  local path, name = os.tmpname(), "standard errors beside segmented's"
  ld.save(path .. ".csv", ld.table { x = x, y = y })
  local printed, theirs = bench.shell(("Rscript bench/peers/pwl_errors.R %s.csv 1 2.1"):format(path)), {}
  os.remove(path)
  os.remove(path .. ".csv")
  if not printed then return bench.skip(name, "R's segmented is absent") end
  for word in printed:gmatch "%S+" do
    table.insert(theirs, tonumber(word))
  end
  local ours = ld.array(table.move(found.slopes, 1, 3, 3, found.breakpoints:list()))
  bench.report(name, "within %.2g%%", 100 * m.abs(ours / theirs - 1):max())
end

for name in (os.getenv "FIT_PARTS" or "speed distortion fet breakpoints"):gmatch "%a+" do
  assert(parts[name], "no part is called " .. name)()
end
