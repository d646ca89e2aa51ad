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
