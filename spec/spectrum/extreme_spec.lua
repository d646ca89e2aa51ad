local ld = require "luadyne"
local near = require("spec.support").near

local function sum_of(tones, order, dc)
  local hz = {}
  for t, tone in ipairs(tones) do
    hz[t] = tone.hz
  end
  tones.dc = dc
  return ld.frequencies({ tones = hz, order = order }):spectrum(tones)
end

describe("a spectrum's extremes and rms", function()
  it("are those of one tone and its harmonics, wherever the samples fall", function()
    local set = ld.frequencies { tones = 1e9, harmonics = 3 }
    for _, phase in ipairs { 0, 1, 17.3, 200 } do
      -- cos x - cos 3x / 6 has flat tops of √3 / 2, and cos x + cos 2x / 2 goes from -3/4 to 3/2.
      local flat =
        set:spectrum { { hz = 1e9, peak = 1, phase = phase }, { hz = 3e9, peak = -1 / 6, phase = 3 * phase } }
      near({ -(0.75 ^ 0.5), 0.75 ^ 0.5, (37 / 72) ^ 0.5 }, { flat:min(), flat:max(), flat:rms() }, 1e-13)
      local v =
        set:spectrum { dc = 2, { hz = 1e9, peak = 1, phase = phase }, { hz = 2e9, peak = 0.5, phase = 2 * phase } }
      near({ 1.25, 3.5, 4.625 ^ 0.5 }, { v:min(), v:max(), v:rms() }, 1e-13)
      near(1.5e-30, (1e-30 * (v - 2)):max(), 1e-13)
    end
    near({ -3, -3, 3 }, { set:spectrum(-3):min(), set:spectrum(-3):max(), set:spectrum(-3):rms() }, 0)
  end)

  it("show Gibbs's overshoot of a square wave", function()
    local set = ld.frequencies { tones = 1, harmonics = 2001 }
    local v = set:spectrum { pulse = { low = -1, high = 1, rise = 1e-9, fall = 1e-9, width = 0.5, period = 1 } }
    near(1.178979744, v:max(), 1e-6) -- 2 Si(π) / π
  end)

  it("keep the phases of tones with a common period", function()
    local v = sum_of({ { hz = 1e9, peak = 1 }, { hz = 2e9, peak = 0.5 } }, 3)
    near({ -0.75, 1.5 }, { v:min(), v:max() }, 1e-13)
    near({ 2.25, (v * v):hz(0).re ^ 0.5 }, { (v * v):max(), v:rms() }, 1e-13)
    near(0, (v * v):min(), 0, 1e-13)
    local mixed = sum_of({ { hz = 8e8, peak = 1, phase = 40 }, { hz = 9e8, peak = 0.7 } }, 2)
    near(mixed(ld.linspace(0, 1e-8, 200001)):max(), mixed:max(), 1e-7)
  end)

  it("reach the envelope of close or incommensurate tones", function()
    for _, second in ipairs { 1e9 + 1, 1.0001e9, 2 ^ 0.5 * 1e9 } do
      local v = sum_of({ { hz = 1e9, peak = 1, phase = 33 }, { hz = second, peak = 0.5, phase = 71 } }, 3, 0.1)
      near({ -1.4, 1.6, 0.635 ^ 0.5 }, { v:min(), v:max(), v:rms() }, 1e-12)
      local compressed = v - v ^ 3 / 3 -- turns at ±1, on a ridge of the phases
      near({ -2 / 3, 2 / 3 }, { compressed:min(), compressed:max() }, 1e-10)
    end
    local tones = {}
    for t, prime in ipairs { 2, 3, 5, 7, 11, 13 } do
      tones[t] = { hz = prime ^ 0.5, peak = t, phase = 50 * t }
    end
    near(21, sum_of(tones, 2):max(), 1e-12)
  end)

  it("keep the crest of evenly spaced carriers", function()
    -- The envelope of (1, 1, -1) is |1 + 2j sin x|, whose top is √5 and not 3.
    local v = sum_of({ { hz = 1e9, peak = 1 }, { hz = 1e9 + 1e3, peak = 1 }, { hz = 1e9 + 2e3, peak = -1 } }, 3)
    near({ -(5 ^ 0.5), 5 ^ 0.5, 5 ^ 1.5 }, { v:min(), v:max(), (v ^ 3):max() }, 1e-12)
  end)
end)
