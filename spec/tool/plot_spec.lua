local ld = require "luadyne"
local support = require "spec.support"

local fails, near = support.fails, support.near

local function script_of(value, options)
  local path = support.temporary "plot.gp"
  ld.plot(value, path, options)
  return support.contents(path)
end

-- The points of each of a script's series.
local function series_of(script)
  local all = {}
  for block in script:gmatch "<< END\n(.-)END\n" do
    local points = {}
    for x, y in block:gmatch "(%S+) (%S+)[^\n]*\n" do
      points[#points + 1] = { x = tonumber(x), y = tonumber(y) }
    end
    all[#all + 1] = points
  end
  return all
end

local vg, vd = ld.grid({ 1, 2, 3 }, ld.linspace(0, 4, 9))
local family = ld.table {
  { name = "vg", unit = "V", values = vg },
  { name = "vb", unit = "V", values = 0 * vg },
  { name = "vd", unit = "V", values = vd },
  { name = "id", unit = "A", values = 1e-3 * vg * vd },
}

local function amplifier()
  local c = ld.circuit()
  c:port("P1", "in", 0, { z = 50, { hz = 1e9, dbm = -10 }, { hz = 1.1e9, dbm = -20 } })
  c:resistor("R1", "in", "out", 100)
  c:capacitor("C1", "out", 0, 1e-15)
  c:port("P2", "out", 0, { z = 50 })
  c:vsource("V1", "bias", 0, 1)
  c:resistor("R2", "bias", "out", 1e9)
  return c
end

-- An oscillator at 1e8 rad/s, whose poles have the real part 2.5e6 /s.
local function van_der_pol()
  local c = ld.circuit()
  c:inductor("L1", "a", 0, 1e-6)
  c:capacitor("C1", "a", 0, 1e-10)
  c:resistor("R1", "a", 0, 2e3)
  c:behavioral("B1", "a", 0, { inputs = { "a" }, current = function(v) return 1e-3 * (v ^ 3 - v) end })
  return c
end

describe("ld.plot", function()
  it("finds a table's family of curves, and gives the axes names, units and prefixes", function()
    local script = script_of(family)
    assert.matches('set xlabel "vd (V)"', script, 1, true)
    assert.matches('set ylabel "id (mA)"', script, 1, true)
    assert.matches('set key title "vg (V)"', script, 1, true)
    assert.equal(3, #series_of(script))
    near(12, series_of(script)[3][9].y, 1e-12)
    assert.same(
      series_of(script_of({ vg = vg, vd = vd, id = vg * vd })),
      series_of(script_of({ a = vg, b = vd, c = vg * vd }))
    )
    assert.equal(9, #series_of(script_of(family, { x = "vg" })))
  end)

  it("draws a spectrum in dBm, with its products named", function()
    local set = ld.frequencies { tones = { 8e8, 9e8 }, harmonics = { 3, 3 }, order = 3 }
    local v = set:spectrum { { hz = 8e8, peak = 1 }, { hz = 9e8, peak = 1 } }
    local script = script_of(v * v * v)
    -- 3/4 V peak in 50 ohms is 5.625 mW.
    near(10 * math.log(5.625, 10), tonumber(script:match 'set label "2f1%-f2" at 0.7%d*,(%S+)'), 1e-12)
    assert.matches('"frequency (GHz)"', script, 1, true)
    near(2, series_of(script_of(v, { kind = "waveform" }))[1][1].y, 1e-12)
  end)

  it("draws the power into a port", function()
    local script = script_of(amplifier():balance { harmonics = { 1, 1 }, order = 1 })
    assert.matches('"power into P2 (dBm)"', script, 1, true)
    near(-10 + 20 * math.log(0.5, 10), tonumber(script:match 'set label "f1" at 1.0,(%S+)'), 1e-5)
  end)

  it("draws close products apart, each with its name", function()
    local set = ld.frequencies { tones = { 1e9, 1.0001e9 }, order = 3 }
    local v = set:spectrum { { hz = 1e9, peak = 1 }, { hz = 1.0001e9, peak = 1 } }
    local script, at = script_of(v * v * v), {}
    for name, x in script:gmatch 'set label "(%S+)" at (%S+),' do
      at[name] = tonumber(x)
    end
    near({ 1, 1, 1 }, { at.f1 - at["2f1-f2"], at.f2 - at.f1, at["2f2-f1"] - at.f2 }, 1e-9)
    assert.is_true(at["3f1"] > at["2f2-f1"] + 1 and at["3f2"] < 20)
    assert.matches(('"1 GHz" %.1f'):format(at.f1), script, 1, true)
    assert.matches('"2f1-f2" at 4.0,', script_of(v * v * v, { xrange = { 0, 2e9 } }), 1, true)
    assert.matches("set xrange [2.0:9.0]", script_of(v * v * v, { xrange = { 0, 2e9 } }), 1, true)
    near(0.9999, tonumber(script_of(v * v * v, { xrange = { 0.999e9, 1.001e9 } }):match '"2f1%-f2" at (%S+),'), 1e-12)
  end)

  it("keeps to the strongest groups of lines, and to the names, that fit", function()
    local set = ld.frequencies { tones = { 1e9, 1.0001e9 }, order = 13 }
    local v = ld.math.exp(set:spectrum { { hz = 1e9, peak = 4 }, { hz = 1.0001e9, peak = 4 } })
    local function groups(size)
      local script = script_of(v, { size = size })
      assert.matches('set label "2f1-f2"', script, 1, true)
      return tonumber(script:match "the strongest (%d+) of 14 groups")
    end
    assert.is_true(groups { 640, 400 } < groups())
  end)

  it("tells the tics of a narrow band apart", function()
    local script = script_of({ hz = { 1e9, 1e9 + 300 }, y = { 1, 2 } }, { xlabel = "f (Hz)" })
    near(1e-7, tonumber(script:match "set xtics (%S+); set format x '%%.7f'"), 1e-9)
  end)

  it("draws the envelope of close tones over their whole beat", function()
    local tones = { { hz = 1e9, peak = 1 }, { hz = 1e9 + 1e3, peak = 1 } }
    local v = ld.frequencies({ tones = { 1e9, 1e9 + 1e3 }, order = 1 }):spectrum(tones)
    local highest = {}
    for _, point in ipairs(series_of(script_of(v, { kind = "waveform" }))[1]) do
      local hundredth = math.floor(100 * point.x) -- of a millisecond
      highest[hundredth] = math.max(highest[hundredth] or 0, point.y)
    end
    near({ 2, 2 ^ 0.5, 0, 2 }, { highest[0], highest[25], highest[50], highest[99] }, 0, 0.07)
  end)

  it("draws a steady state's load line, a resistor's power, and a current as one", function()
    local state = amplifier():balance { harmonics = { 1, 1 }, order = 1 }
    local point = series_of(script_of(state, { x = "v(in,out)", y = "i(R1)" }))[1][5]
    near(point.x / 100, point.y, 1e-9) -- in mV and mA
    local function level(value, options) return tonumber(script_of(value, options):match 'set label "f1" at 1.0,(%S+)') end
    near(-10 + 10 * math.log(0.5, 10), level(state, { y = "R1" }), 1e-5)
    near(-10 + 10 * math.log(0.25, 10), level(state:i "P2"), 1e-5)
  end)

  it("warns of an option that has no effect", function()
    assert.matches("option ohms has no effect", (support.quietly(function() script_of(family, { ohms = 75 }) end)))
    assert.equal("", (support.quietly(function() script_of(family, { x = "vd", y = "id", by = "vg" }) end)))
  end)

  it("has a second y axis, with a prefix and a range of its own", function()
    local t = { pin = { 1, 2, 3 }, gain = { 20, 19, 17 }, supply = { 0.01, 0.02, 0.04 } }
    local script = script_of(t, { y = "gain", y2 = "supply", y2label = "supply (A)", y2range = { 0, 0.05 } })
    for _, text in ipairs { 'set xlabel "pin"', 'set ylabel "gain"', 'set y2label "supply (mA)"', "y2range [0.0:50.0]" } do
      assert.matches(text, script, 1, true)
    end
    near({ 17, 40 }, { series_of(script)[1][3].y, series_of(script)[2][3].y }, 1e-12)
    assert.matches("data2 with [^\n]*axes x1y2", script)
    assert.no.matches("data1 with [^\n]*axes x1y2", script)
    fails(function() script_of({ 1, 2 }, { y2 = "a" }) end, "no second y axis")
  end)

  it("puts a current beside the voltages of a transient", function()
    local script = script_of(amplifier():transient { stop = 1e-9 }, { y = { "in", "i(R1,p)", "out" } })
    assert.matches('set ylabel "v(in), v(out) (mV)"', script, 1, true)
    assert.matches('set y2label "i(R1,p) (mA)"', script, 1, true)
    local volts, amperes, out = table.unpack(series_of(script))
    near((volts[9].y - out[9].y) / 100, amperes[9].y, 1e-9)
  end)

  it("draws noise with its largest parts, or their shares", function()
    local c = amplifier()
    local script = script_of(c:noise { load = "P2", hz = { 1e3, 1e6 } })
    assert.matches('title "total".*title "P2".*title "R1".*title "P1"\n', script)
    assert.matches("set logscale x.*set logscale y", script)
    near((4 * 1.380649e-23 * 300.15 * 37.5) ^ 0.5, series_of(script)[1][1].y, 1e-5)
    local bars = series_of(script_of(c:noise { load = "P2", hz = 1e3 }))[1]
    near({ 75, 100 / 6, 100 / 12 }, { bars[1].y, bars[2].y, bars[3].y }, 1e-5)
    fails(function() script_of(c:noise { load = "P2", hz = 1e3 }, { kind = "figure" }) end, "no noise figure")
  end)

  it("draws poles on their side of the axis, multipliers, and phase noise", function()
    local c = van_der_pol()
    local script = script_of(c:dc():stability())
    local pair = series_of(script)[2]
    assert.is_true(
      pair[1].x > tonumber(script:match '"1M" ([%d.]+)') and pair[1].x < tonumber(script:match '"10M" ([%d.]+)')
    )
    near(-pair[1].y, pair[2].y, 0)
    local state = c:oscillate { node = "a" }
    near(math.exp(-5e6 / state.hz), series_of(script_of(state:stability()))[2][1].x, 1e-3)
    local levels = series_of(script_of(state, { kind = "phase noise", xrange = { 1e3, 1e5 } }))[1]
    near({ 1e3, 40 }, { levels[1].x, levels[1].y - levels[#levels].y }, 1e-6)
  end)

  it("puts contours where the values are, whether or not the points are on a grid", function()
    local count = ld.linspace(1, 400, 400)
    local scattered = { count * 0.7548776662, count * 0.5698402910 }
    for k = 1, 2 do
      scattered[k] = scattered[k]:map(function(x) return x % 1 * 2 - 1 end)
    end
    for _, points in ipairs { scattered, { ld.grid(ld.linspace(-1, 1, 21), ld.linspace(-1, 1, 21)) } } do
      local x, y = table.unpack(points)
      local t = { x = x, y = y, z = x * x + y * y }
      local circle, length = series_of(script_of(t, { x = "x", y = "y", z = "z", levels = { 0.49 } }))[1], 0
      for k = 1, #circle, 2 do
        near(0.7, ld.math.hypot(circle[k].x, circle[k].y), 0.02)
        length = length + ld.math.hypot(circle[k].x - circle[k + 1].x, circle[k].y - circle[k + 1].y)
      end
      near(2 * math.pi * 0.7, length, 0.02)
    end
  end)

  it("refuses what it cannot draw", function()
    fails(function() script_of "text" end, "cannot plot 'text'")
    fails(function() script_of(family, { y = "ig" }) end, "unknown column 'ig'")
    fails(function() script_of(family, { kind = "pie" }) end, "unknown kind")
    fails(function() script_of(family, { titel = "" }) end, "did you mean 'title'")
    fails(function() script_of { 0 / 0, 0 / 0 } end, "no finite values")
    fails(function() script_of({ -1, -2 }, { log = "y" }) end, "needs positive values")
    fails(function() script_of(family:where { vg = 7 }) end, "no rows")
    fails(function()
      script_of(ld.formula(function(x) return x end))
    end, "no range")
    fails(function() ld.plot(family, "family.jpg") end, "unknown extension")
  end)

  it("says what to install, and nothing else needs it", function()
    local folder = support.quote(support.temporary "bin")
    local bare = ('mkdir -p %s && ln -sf "$(command -v env)" "$(command -v lua5.4)" %s && PATH=%s'):format(
      folder,
      folder,
      folder
    )
    local output = support.run("print(pcall(ld.plot, { 1, 2 })) print(ld.linspace(0, 1, 2))", bare)
    assert.matches("apt%-get install gnuplot%-nox\narray of 2", output)
  end)

  describe("with gnuplot", function()
    if not support.has "gnuplot" then return pending "gnuplot is not installed" end

    it("draws every kind", function()
      local model, report = ld.chebyshev.fit { x = { vg, vd }, y = family.id, degree = { 1, 1 } }
      local c = amplifier()
      local state, net = c:balance { harmonics = { 1, 1 }, order = 1 }, c:sparameters { 1e9, 2e9 }
      local noise = c:noise { input = "P1", load = "P2", hz = { 1e6, 1e9 } }
      local oscillation = van_der_pol():oscillate { node = "a" }
      local loads = { gamma = ld.complex(vg / 5, vd / 5), power = vg * vd }
      for k, case in ipairs {
        { report },
        { report, "surface" },
        { report, "contour" },
        { report, "parity" },
        { model },
        { model, "surface" },
        { family },
        { family, "surface" },
        { family, "contour" },
        { loads },
        { c:trace("V1", 0, 1) },
        { state },
        { state, "waveform" },
        { state:v "out" },
        { c:transient { stop = 1e-9 } },
        { c:ac("P1", { 1e6, 1e9 }) },
        { noise },
        { noise, "figure" },
        { c:noise { load = "P2", hz = 1e3 } },
        { c:dc():stability() },
        { oscillation, "phase noise" },
        { oscillation:stability() },
        { oscillation:stability(), "poles" },
        { net },
        { net, "lines" },
        { vd },
        { loads.gamma },
        { { corner = { "slow", "fast" }, gain = { 1, 1 } } },
      } do
        local path = support.temporary(k .. ".svg")
        ld.plot(case[1], path, { kind = case[2] })
        assert.matches("</svg>", support.contents(path))
      end
    end)

    it("writes each format, and to the terminal", function()
      for extension, start in pairs { png = "^\x89PNG", PDF = "^%%PDF", txt = "vd %(V%)" } do
        ld.plot(family, support.temporary("family." .. extension), { log = "y" })
        assert.matches(start, support.contents(support.temporary("family." .. extension)))
      end
      assert.matches("position", (support.run "ld.plot{ 1, 4, 9 }"))
    end)

    it("keeps names, titles and paths as text", function()
      local mark = support.temporary "mark"
      local run = "touch " .. mark
      for _, text in ipairs {
        "`" .. run .. "`",
        "';!" .. run .. ";'",
        '";system("' .. run .. '");"7',
        "=1+1 @a x_1^2 {/B b} %s %d \\",
      } do
        local path = support.temporary("|$(" .. text:gsub("/", "") .. ").svg")
        local t = { [text] = { text, "b" }, [text .. "y"] = { 1, 2 } }
        ld.plot(t, path, { x = text, title = text .. "\n!" .. run })
        local _, count = support.contents(path):gsub(">" .. text:gsub("%p", "%%%0") .. "y?<", "")
        assert.equal(4, count)
        assert.is_nil(io.open(mark))
      end
    end)
  end)
end)
