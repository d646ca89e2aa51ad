-- Sources that change with time, and the cards that set analyses up.
local circuits = require "luadyne.circuit"
local netlist = require "spec.support.netlist"
local support = require "spec.support"

local fails, near = support.fails, support.near
local read, refuses, warns = netlist.read, netlist.refuses, netlist.warns

-- The signal of the first source.
local function signal_of(cards) return select(2, circuits.open(read(cards .. "\nR1 a 0 1")))[1] end

local function has_points(shape, time, value)
  assert.equal(#time, #shape.time)
  for k = 1, #time do
    near(time[k], shape.time[k], 1e-12)
    near(value[k], shape.value[k], 1e-12)
  end
end

describe("a netlist's waveforms", function()
  it("have their first value at the operating point, unless there is a DC value", function()
    for waveform, first in pairs {
      ["PULSE(1 3 0 1n 1n 49n 100n)"] = 1,
      ["PWL(0 1.2 1u 3)"] = 1.2,
      ["PWL(0 2 1u 3 2u 5 3u 3) r=1u"] = 2,
      ["EXP(-1 2 1n 2n 10n 3n)"] = -1,
      ["SFFM(1 2 1g 3 1meg 30 90)"] = 1 + 2 * math.sin(math.pi / 6 + 3),
    } do
      near(first, read(("V1 a 0 %s\nR1 a 0 1"):format(waveform)):dc():v "a", 1e-12)
      near(7, read(("V1 a 0 DC 7 %s\nR1 a 0 1"):format(waveform)):dc():v "a", 1e-12)
      near(2 * first, read(("I1 0 a %s m=2\nR1 a 0 1"):format(waveform)):dc():v "a", 1e-12)
      near(14, read(("I1 0 a 7 %s m=2\nR1 a 0 1"):format(waveform)):dc():v "a", 1e-12)
    end
  end)

  it("take a PULSE's missing times as ngspice does", function()
    has_points(signal_of("V1 a 0 PULSE(1 2)").shape, { 0, 0 }, { 1, 2 })
    has_points(signal_of("V1 a 0 PULSE(1 2 0 0 0 5)\n.tran 0.5 20").shape, { 0, 0.5, 5.5, 6 }, { 1, 2, 2, 1 })
    has_points(signal_of("V1 a 0 PULSE(0 2 0 1 4 2 4)").shape, { 0, 0, 1, 3, 4, 4 }, { 0, 0, 2, 2, 1.5, 0 })
    local burst = signal_of("V1 a 0 PULSE(0 1 3 1 1 1 5 2)").shape
    has_points(burst, { 0, 1, 2, 3, 5, 6, 7, 8, 8 }, { 0, 1, 1, 0, 0, 1, 1, 0, 0 })
    assert.equal(3, burst.delay)
    warns("V1 a 0 PULSE(0 1 0 1 1 0 2)", "stays high")
  end)

  it("repeat and delay a PWL", function()
    local shape = signal_of("V1 a 0 PWL(1 0 2 1 4 0) r=1 td=0.5").shape
    assert.same({ 1.5, 3 }, { shape.delay, shape.period })
    refuses("V1 a 0 PWL(0 0 1 1) r=0.5", "one of the PWL's times")
    refuses("V1 a 0 PWL(0 0 2 1 1 0)", "netlist:2:", "must rise")
  end)

  it("read a damped sine, which has no steady state", function()
    local tone = signal_of("V1 a 0 SIN(0 1 1k 2m 5)")[1]
    assert.same({ 2e-3, 5 }, { tone.delay, tone.damping })
    near(500, signal_of("V1 a 0 SIN(0 1)\n.tran 1u 2m")[1].hz, 1e-15)
    fails(function() read("V1 a 0 SIN(0 1 1k 0 5)\nR1 a 0 1"):balance { harmonics = 2 } end, "damped")
    refuses("V1 a 0 SIN(0 1)", "positive frequency")
    refuses("V1 a 0 AM(1 0 1k 1meg 0)", "AM is not supported")
  end)

  it("give SFFM its Bessel sidebands", function()
    local c = read "V1 a 0 SFFM(0 1 1meg 1 1.1k)\nR1 a 0 1"
    local v = c:balance({ tones = { 1e6, 1100 }, harmonics = { 1, 9 }, check_edge = false }):v "a"
    near(0.7651976866, v:hz(1e6):abs(), 1e-7)
    near(0.4400505857, v:hz(1e6 + 1100):abs(), 1e-7)
  end)

  it("give a port its available power", function()
    local c = read "V1 a 0 dc 1 ac 1 portnum 1 z0 75 pwr 2m freq 900meg\nR1 a 0 75"
    near(0.5, c:dc():v "a", 1e-12)
    near(2e-3, c:balance({ harmonics = 1 }):v("a"):hz(9e8):abs() ^ 2 / 150, 1e-12)
  end)
end)

describe("an expression of time", function()
  it("is a plain source if it is a sum of sines", function()
    local c = read "B1 a 0 V=1+0.5*sin(2*pi*1e6*time)-cos(1-time*1e6*4*pi)/4\nR1 a 0 1"
    assert.matches("1 resistor, 1 vsource$", tostring(c))
    near(1 - math.cos(1) / 4, c:dc():v "a", 1e-12)
    local t = 0.37e-6
    local v = c:balance({ tones = { 1e6 }, harmonics = 2 }):v "a"
    near(1 + 0.5 * math.sin(2e6 * math.pi * t) - math.cos(1 - 4e6 * math.pi * t) / 4, v(t), 1e-12)
  end)

  it("reads tones inside any law", function()
    local c = read "V1 b 0 2\nB1 a 0 V=v(b)*cos(2*pi*1k*time)^2\nR1 a 0 {2+sin(2*pi*1k*time)}"
    near(2, c:dc():v "a", 1e-12)
    local r = c:balance { harmonics = 24 }
    near(1, r:v("a"):hz(2e3), 1e-9)
    near(-2 * math.cos(1) ^ 2 / (2 + math.sin(1)), r:i "B1"(1e-3 / (2 * math.pi)), 1e-8)
  end)

  it("has no steady state otherwise", function()
    local c = read "B1 a 0 V=1+exp(-time/1u)\nR1 a 0 1"
    near(2, c:dc():v "a", 1e-12)
    fails(function() c:balance { tones = { 1e6 }, harmonics = 1 } end, "B1.time1", "no steady state")
    refuses("R1 a 0 1\n.temp {time}", "netlist:3: this value must be constant")
  end)
end)

describe("a netlist's analysis cards", function()
  local function defaults(cards) return circuits.defaults(read("R1 a 0 1\n" .. cards)) end

  it("give a transient its defaults", function()
    assert.same({ stop = 1e-6, uic = false }, defaults(".tran 1n 1u 0 1p").transient)
    assert.same({ stop = 2e-3, uic = false }, defaults(".tran 2m").transient)
    support.quietly(function() assert.same({ stop = 2e-3, uic = false }, defaults(".tran 2m startup").transient) end)
    assert.same(
      { stop = 1, uic = true, capacitors = { C1 = 2 }, inductors = { L1 = 1e-3 } },
      defaults("C1 a 0 1p ic=2\nC2 a 0 1p\nL1 a b 1u IC=1m\n.tran 1m 1 UIC").transient
    )
    warns("R1 a 0 1\n.tran 1n {later}", "netlist:3: .tran is passed over: unknown parameter 'later'")
  end)

  it("give a steady state Xyce's frequencies", function()
    assert.same({ tones = { 1e6 }, harmonics = { 10 }, order = 10 }, defaults(".hb 1meg").balance)
    local two = ".hb 1e4 2e2\n.options hbint numfreq=11,7 intmodmax= 3 "
    assert.same({ tones = { 1e4, 200 }, harmonics = { 11, 7 }, order = 3 }, defaults(two).balance)
    assert.equal(18, defaults(two .. "selectharms=box").balance.order)
    assert.same({ 3, 3 }, defaults(two .. "selectharms=diamond").balance.harmonics)
    assert.same({ oscillate = { hz = 1e9, node = "a" } }, defaults '.hb 1g\n.options hbint hbosc=1 refnode= "V(a)"')
  end)

  it("choose among operating points", function()
    local latch = ".subckt latch q\nB1 m 0 V=tanh(5*v(q))\nR1 m q 1\n%s\n.ends\nX1 a latch\n%s"
    assert.is_true(read(latch:format("", ".nodeset v(a)=1")):dc():v "a" > 0.9)
    assert.is_true(read(latch:format(".ic V(q) = {-2/2}", "")):dc():v "a" < -0.9)
    warns("R1 a 0 1\n.ic v(b)=1", "there is no node 'b'")
  end)

  it("set the temperature of noise", function()
    local c = read "R1 a 0 1\nR2 a 0 1 temp=0\nR3 a 0 1 noisy=0\n.temp 50"
    local _, _, state = circuits.open(c)
    near(323.15, state.kelvin, 1e-15)
    near(273.15, state.elements[2].kelvin, 1e-15)
    assert.equal(0, state.elements[3].kelvin)
  end)
end)
