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
