-- Netlists in time.
local distributed = require "luadyne.circuit.distributed"
local netlist = require "spec.support.netlist"
local ngspice = require "spec.support.ngspice"
local support = require "spec.support"

local near, read = support.near, netlist.read

local with_ngspice = ngspice.present and it or pending

-- Compares v(a) with ngspice's, at every tenth of its points.
local function follows_ngspice(cards, step, stop, volts)
  cards = ("%s\n.tran %g %g 0 %g"):format(cards, step, stop, step)
  local rows, times = ngspice.run("t\n" .. cards, "run", { "v(a)" }), {}
  for k = 1, #rows // 10 do
    times[k] = math.min(rows[10 * k][1], stop)
  end
  local _, waves = support.quietly(function() return distributed.in_time(read(cards), {}):transient() end)
  local ours = waves:sample(times):v "a"
  for k = 1, #times do
    near(rows[10 * k][2], ours[k], 0, volts)
  end
end

describe("a netlist's transient", function()
  for _, waveform in ipairs {
    "PULSE(0 1 0.1u 0 0.2u 0.1u 0.5u)",
    "PULSE(0 1 0.1u 0.1u 0.1u 0.1u 0.4u 2)",
    "PWL(0.1u 1 0.2u 0 0.4u 2 0.5u 0) r=0.2u td=0.1u",
    "SIN(1 2 2meg 0.3u 1meg 30)",
    "EXP(-1 2 0.1u 0.2u 1u 0.1u)",
    "SFFM(1 2 3meg 2 0.5meg)",
  } do
    with_ngspice(
      "has ngspice's " .. waveform,
      function()
        follows_ngspice(
          ("V1 in 0 %s\nR1 in a 1k\nC1 a 0 10p\n.options reltol=1e-6"):format(waveform),
          0.5e-9,
          2e-6,
          1e-3
        )
      end
    )
  end

  with_ngspice("has its lossy lines", function()
    local bench = "V1 s 0 PULSE(0 1 1n 2n 2n 20n)\nR1 s in 20\nO1 in 0 a 0 m\nR2 a 0 500\n.model m ltra %s"
    follows_ngspice(bench:format "r=10 l=250n c=100p len=1", 0.1e-9, 50e-9, 2e-3)
    follows_ngspice(bench:format "r=200 c=100p len=1", 0.1e-9, 50e-9, 1e-3)
  end)

  it("takes a lossy line in sections that agree with its exact response", function()
    for _, constants in ipairs { "r=20 l=250n g=1m c=100p", "l=250n g=4m c=100p", "r=2k l=1n g=0.1m c=10p" } do
      local c = read("V1 in 0 1\nO1 in 0 a b m\nR1 a b 70\nR2 b 0 1\n.model m ltra len=1 " .. constants)
      local written, sections = support.quietly(function() return distributed.in_time(c, {}) end)
      assert.matches("O1 is taken as %d+ sections", written)
      for _, hz in ipairs { 1, 1e8 } do
        near(c:ac("V1", hz):v("a")[1], sections:ac("V1", hz):v("a")[1], 1e-3)
        near(c:ac("V1", hz):i("O1")[1], sections:ac("V1", hz):i("O1")[1], 1e-3)
      end
    end
  end)

  it("has a rational LAPLACE", function()
    local waves = read("V1 in 0 PULSE(0 1)\nE1 a 0 LAPLACE {v(in)} {2/(1+s*1m)^2}\n.tran 5m"):transient()
    near(2 * (1 - 3 * math.exp(-2)), waves:sample(2e-3):v("a")[1], 1e-4)
  end)

  it("keeps a switch's state within its hysteresis", function()
    for _, seconds in ipairs { 1e-6, 1 } do
      local cards = "V1 s 0 5\nR1 s a 1k\nC1 a 0 %g ic=0\nS1 a 0 a 0 m\n.model m sw vt=2 vh=1 ron=100\n.tran %g uic"
      local rises = read(cards:format(seconds / 1e3, 3 * seconds)):transient():crossings("a", 2, "rising")
      local low = 5 / 11
      near(seconds * (math.log(2) + math.log((3 - low) / (1 - low)) / 11), rises[3] - rises[2], 1e-3)
    end
  end)
end)
