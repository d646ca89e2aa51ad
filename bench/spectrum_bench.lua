local bench = require "bench.support"
local ld = require "luadyne"

local set = ld.frequencies { tones = { 8e8, 8.05e8, 9e8 }, harmonics = { 3, 3, 5 }, order = 5 }

local function decaying(ratio)
  local signal = { dc = 1 }
  for f, entry in ipairs(set:products()) do
    if f > 1 then signal[f - 1] = { hz = entry.hz, peak = 2 * ratio ^ ld.math.abs(entry.product):sum() } end
  end
  return set:spectrum(signal)
end

local a, b, BATCH = decaying(0.5), decaying(0.3), 500
local time, product = bench.time(function()
  local last
  for _ = 1, BATCH do
    last = a * b
  end
  return last
end)

--- The flops that a product needs: eight for each pair of signed products whose sum is in the set.
local function product_flops()
  local signed, pairs_found = {}, 0
  local function key(k) return k[1] + 100 * k[2] + 10000 * k[3] end
  for _, entry in ipairs(set:products()) do
    signed[key(entry.product)], signed[-key(entry.product)] = true, true
  end
  for _, entry in ipairs(set:products()) do
    for first in pairs(signed) do
      pairs_found = pairs_found + (signed[key(entry.product) - first] and 1 or 0)
    end
  end
  return 8 * pairs_found
end

local DEGREE, peak = 46, bench.peak()
local series, argument =
  ld.chebyshev.new { coefficients = 0.9 ^ ld.linspace(0, DEGREE, DEGREE + 1), range = { -9, 9 } }, b
local series_time = bench.time(function() return series(argument) end)
for _, row in ipairs {
  { "product of spectra", time / BATCH },
  { "series on spectra, each product", series_time / DEGREE },
} do
  local rate = product_flops() / row[2]
  bench.report(
    row[1],
    "%.1f Gflop/s%s",
    rate / 1e9,
    peak and (", %.0f%% of one core's peak"):format(100 * rate / peak) or ""
  )
end

local name, output = "product of 104-frequency spectra", bench.shell "/usr/bin/python3 bench/peers/spectrum_scipy.py"
if not output then return bench.skip(name, "SciPy is not installed") end
local direct, fft, phasor = output:match "(%S+)%s+(%S+)%s+(%S+)"
direct, fft = tonumber(direct), tonumber(fft)
bench.compare {
  name = name,
  ours = time / BATCH,
  peer = direct < fft and "SciPy's direct convolution" or "SciPy's FFT convolution",
  theirs = math.min(direct, fft),
  target = 20,
  note = ("results differ by %.1g"):format((product:at(-1, 0, 1) - tonumber(phasor)):abs()),
}
