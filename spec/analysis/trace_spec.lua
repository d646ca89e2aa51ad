local circuits = require "spec.support.circuits"
local ld = require "luadyne"
local support = require "spec.support"
local near, fails, m = support.near, support.fails, ld.math

local TUNNEL = circuits.broken_line { { 0, 0 }, { 1, 4e-3 }, { 2, 1e-3 }, { 3, 5e-3 } }

local function loaded(law, ohms)
  local c = ld.circuit()
  c:vsource("V1", "in", 0, 0)
  c:resistor("R1", "in", "a", ohms)
  c:device("D1", circuits.two_terminal(law), { p = "a", n = 0 })
  return c
end

local function with_midpoints(values)
  local all = values:list()
  for k = 2, #values do
    all[#all + 1] = (values[k - 1] + values[k]) / 2
  end
  return ld.array(all)
end

-- Each inverter's two currents cancel, at the vertices and halfway between them.
local function check_chain(law, count, tolerance, from, to)
  local nmos = circuits.fet(law)
  local _, curve = support.quietly(
    function() return circuits.inverters(nmos, nmos:mirror(), count):trace("Vin", from or 0, to or 5) end
  )
  assert.is_true(curve.exact)
  assert.same({ from or 0, to or 5 }, { curve.input[1], curve.input[#curve] })
  near(curve.input, curve:v "n0", 0, 1e-13)
  for k = 1, count do
    local gate, drain = with_midpoints(curve:v("n" .. k - 1)), with_midpoints(curve:v("n" .. k))
    near(law(gate, drain), law(5 - gate, 5 - drain), 0, tolerance)
  end
  return curve
end

-- Flat in saturation and exactly zero when off, so that whole regions are singular.
local function ideal_fet(threshold)
  return function(vgs, vds)
    local drive = vgs - threshold
    return 1e-4 * (m.max(drive, 0) - m.max(drive - vds, 0))
  end
end

describe("a piecewise-linear curve", function()
  it("is exactly its corners, through a fold and in either direction", function()
    local c = loaded(TUNNEL, 1e3)
    local curve = c:trace("V1", 0, 8)
    near({ 0, 5, 3, 8 }, curve.input, 1e-14)
    near({ 0, 1, 2, 3 }, curve:v "a", 1e-14)
    near({ 0, -4e-3, -1e-3, -5e-3 }, curve:i "V1", 1e-14)
    near({ 8, 3, 5, 0 }, c:trace("V1", 8, 0).input, 1e-14)
    near({ 0.2, 0.8, 1.5, 2.2 }, curve:sample { 1, 4 }:v "a", 1e-14)
    fails(function() curve:sample { 9 } end, "outside the curve")
  end)

  it("runs vertically where a current source meets a flat stretch", function()
    local c = ld.circuit()
    c:isource("I1", 0, "a", 0)
    c:device(
      "D1",
      circuits.two_terminal(circuits.broken_line { { 0, 0 }, { 1, 1 }, { 3, 1 }, { 4, 2 } }),
      { p = "a", n = 0 }
    )
    local curve = c:trace("I1", 0, 2)
    near({ 0, 1, 1, 2 }, curve.input, 1e-10)
    near({ 0, 1, 3, 4 }, curve:v "a", 1e-10)
  end)

  it("satisfies the equations for the paper's inverter and a chain of ten", function()
    local model = ld.pwl.published.nmos_refined
    check_chain(model, 1, 1e-17)
    check_chain(model, 10, 1e-17)
    check_chain(model, 60, 1e-16, 5, 0)
  end)

  for _, threshold in ipairs { 1, 2.5, 3 } do -- both saturated; four boundaries at once; both off
    it("crosses singular regions, with a threshold of " .. threshold, function()
      for _, count in ipairs { 1, 2, 10 } do
        local output = check_chain(ideal_fet(threshold), count, 1e-14):v("n" .. count)
        near(count % 2 == 1 and { 5, 0 } or { 0, 5 }, { output[1], output[#output] }, 0, 1e-9)
      end
    end)
  end

  it("crosses the boundaries of equal devices together", function()
    local c = loaded(TUNNEL, 500)
    c:device("D2", circuits.two_terminal(TUNNEL), { p = "a", n = 0 })
    near({ 0, 5, 3, 8 }, c:trace("V1", 0, 8).input, 1e-13)
  end)

  it("keeps a diode's off slope, a millionth of a millionth of its on slope", function()
    local c, diode = ld.circuit(), circuits.two_terminal(function(v) return 1e-12 * v + m.max(v - 0.7, 0) end)
    c:vsource("V1", "in", 0, -5)
    c:device("D1", diode, { p = "in", n = "a" })
    c:device("D2", diode, { p = "a", n = 0 })
    local all = c:operating_points()
    near({ -5, 1, -2.5 }, { c:trace("V1", 0, -10):v("a"):min(), #all, all[1]:v "a" }, 1e-9)
  end)

  it("is exact for a clamped amplifier with hysteresis", function()
    local c = ld.circuit()
    c:vsource("V1", "in", 0, 0)
    c:behavioral(
      "B1",
      "out",
      0,
      { inputs = { { "tap", "in" } }, voltage = function(v) return m.max(-12, m.min(12, 1e5 * v)) end }
    )
    c:resistor("R1", "out", "tap", 9e3)
    c:resistor("R2", "tap", 0, 1e3)
    near({ -5, 1.2 - 12e-5, 12e-5 - 1.2, 5 }, c:trace("V1", -5, 5).input, 1e-9)
    assert.equal(3, #c:operating_points())
  end)

  it("is the law itself for seeded random nests of abs, min and max", function()
    math.randomseed(6)
    for _ = 1, 100 do
      local parts = {}
      for k = 1, 4 do
        parts[k] =
          { m[({ "min", "max" })[math.random(2)]], math.random(-4, 4) / 2, math.random(-4, 4) / 2, math.random(2) }
      end
      local function law(v)
        local i = v
        for _, part in ipairs(parts) do
          i = part[1](part[4] == 1 and m.abs(i - 1) or -i, part[2] * v + part[3])
        end
        return i + 100 * v
      end
      local curve = loaded(law, 1):trace("V1", -900, 900)
      local v = with_midpoints(curve:v "a")
      assert.is_true(curve.exact)
      near(with_midpoints(curve.input), v + law(v), 0, 1e-10)
    end
  end)

  it("says where it turns back for good", function()
    fails(function()
      loaded(function(v) return 2e-3 * m.min(v, 2 - v) end, 1e3):trace("V1", 0, 5)
    end, "does not reach", "near 3")
  end)
end)

describe("a smooth curve", function()
  local function cubic(v) return 1e-3 * (v ^ 3 - 3 * v ^ 2) end

  it("goes through folds, on the curve and near its chords", function()
    local curve = loaded(cubic, 1e3):trace("V1", -6, 6)
    local v = curve:v "a"
    near(curve.input, v + 1e3 * cubic(v), 0, 1e-9)
    near(with_midpoints(curve.input), with_midpoints(v) + 1e3 * cubic(with_midpoints(v)), 0, 0.01)
    near({ 1 - math.sqrt(2), 1, 1 + math.sqrt(2) }, curve:sample(-1):v "a", 1e-10)
  end)

  it("stays near its chords while a current grows to a size that neither end foretells", function()
    local function hump(v) return m.max(v - 1, 0) ^ 2 * m.max(4 - v, 0) ^ 2 end
    local curve = loaded(hump, 0):trace("V1", 0, 5)
    local v = with_midpoints(curve.input)
    local slope = 2 * m.sqrt(hump(v)) * (5 - 2 * v)
    local across = (hump(v) - with_midpoints(curve:i "D1")) / (hump(2.5) + 5 * m.abs(slope)) -- in the maximum norm
    assert(m.abs(across):max() <= 1e-4, m.abs(across):max())
  end)

  it("turns the corners of a mixed circuit", function()
    local function law(v) return TUNNEL(v) + 1e-5 * v ^ 3 end
    local curve = loaded(law, 1e3):trace("V1", 0, 9)
    near(curve.input, curve:v "a" + 1e3 * law(curve:v "a"), 0, 1e-7)
    assert.equal(3, #curve:sample(4))
  end)

  it("sees a narrow window, given a step to suit", function()
    local c = loaded(function(v) return 1e-3 * m.exp(-((v - 1.3) / 1e-3) ^ 2) end, 0)
    near(1e-3, c:trace("V1", 0, 5, { step = 1e-3 }):i("D1"):max(), 1e-3)
  end)

  it("jumps where its law does, and says so", function()
    local c = loaded(function(v) return m.where(v - 1, 2e-3, 1e-3) end, 0)
    local written, curve = support.quietly(function() return c:trace("V1", 0, 2) end)
    assert.matches("jumps at 1 place", written)
    near({ 1e-3, 2e-3 }, curve:sample({ 0.999, 1.001 }):i "D1", 1e-12)
  end)

  it("runs through a real diode's reverse knee", function()
    local c = ld.circuit()
    c:vsource("V1", "a", 0, 0)
    c:device("D1", ld.device.diode { is = 6e-9, n = 2, isr = 11e-9, nr = 2, gmin = 0 }, { a = "a", k = 0 })
    near(-6e-9, c:trace("V1", 0, -20):sample(-20):i("D1")[1], 1e-6)
  end)

  it("crosses the steep middle of a chain of inverters", function()
    for count, lambda in pairs { [1] = 0, [2] = 0, [4] = 0, [10] = 0.02 } do
      local nmos, pmos = ld.device.nmos { vto = 1, lambda = lambda }, ld.device.pmos { vto = -1, lambda = lambda }
      local curve = circuits.inverters(nmos, pmos, count):trace("Vin", 0, 5)
      near(count % 2 == 1 and 0 or 5, curve:v("n" .. count)[#curve], 0, 1e-6)
      near(curve:i("N" .. count), -curve:i("P" .. count), 0, 1e-12)
    end
  end)
end)

describe("all operating points", function()
  local function in_series(laws, volts, ohms)
    local c = ld.circuit()
    c:vsource("V1", "in", 0, volts)
    c:resistor("R1", "in", "n0", ohms)
    for k, law in ipairs(laws) do
      c:device("D" .. k, circuits.two_terminal(law), { p = "n" .. k - 1, n = k < #laws and "n" .. k or 0 })
    end
    return c
  end

  it("are those of every choice of segments, for ten tunnel diodes in series", function()
    local laws, segments, expected = {}, {}, {}
    for k = 1, 10 do
      local points = { { 0, 0 }, { 1, 4e-3 + 1e-4 * k }, { 2, 1e-3 + 7e-5 * k }, { 3, 5e-3 } }
      laws[k], segments[k] = circuits.broken_line(points), points
    end
    local function choose(k, volts, ohms, low, high) -- the chain so far drops volts + ohms * i, for i within the bounds
      if k > 10 then
        local i = (13.3 - volts) / ohms
        expected[#expected + 1] = i >= low and i <= high and i or nil
        return
      end
      for s = 1, 3 do
        local a, b = segments[k][s], segments[k][s + 1]
        local r = (b[1] - a[1]) / (b[2] - a[2])
        local least, most = s == 1 and -math.huge or math.min(a[2], b[2]), s == 3 and math.huge or math.max(a[2], b[2])
        choose(k + 1, volts + a[1] - r * a[2], ohms + r, math.max(low, least), math.min(high, most))
      end
    end
    choose(1, 0, 100, -math.huge, math.huge)
    local found = {}
    for k, op in ipairs(in_series(laws, 13.3, 100):operating_points()) do
      found[k] = op:i "R1"
    end
    table.sort(expected)
    table.sort(found)
    assert.is_true(#expected > 1000)
    near(expected, found, 1e-9)
  end)

  it("are those of every region, for seeded random circuits", function()
    math.randomseed(5)
    local several = 0
    local function random() return 2 * math.random() - 1 end
    for _ = 1, 60 do -- two nodes, each loaded by 1 ohm and by an output of one model of both
      local form = { a = { random(), random() }, B = { { random(), random() }, { random(), random() } }, terms = {} }
      for k = 1, 7 do
        form.terms[k] = { alpha = { random(), random() }, beta = random(), c = { 2 * random(), 2 * random() } }
      end
      local expected = {}
      for region = 0, 127 do
        local rows = { { form.B[1][1] + 1, form.B[1][2], form.a[1] }, { form.B[2][1], form.B[2][2] + 1, form.a[2] } }
        for k, term in ipairs(form.terms) do
          for o, row in ipairs(rows) do
            local c = (region >> k - 1 & 1 == 1 and 1 or -1) * term.c[o]
            row[1], row[2], row[3] = row[1] + c * term.alpha[1], row[2] + c * term.alpha[2], row[3] - c * term.beta
          end
        end
        local p, q = rows[1], rows[2]
        local determinant, inside = p[1] * q[2] - p[2] * q[1], true
        local x, y = (p[2] * q[3] - p[3] * q[2]) / determinant, (p[3] * q[1] - p[1] * q[3]) / determinant
        for k, term in ipairs(form.terms) do
          inside = inside and (term.alpha[1] * x + term.alpha[2] * y > term.beta) == (region >> k - 1 & 1 == 1)
        end
        expected[#expected + 1] = inside and x or nil
      end
      local c, found = ld.circuit(), {}
      c:resistor("R1", "x", 0, 1)
      c:resistor("R2", "y", 0, 1)
      c:device(
        "D1",
        ld.device.new { terminals = { "x", "y", "n" }, current = ld.pwl.new(form) },
        { x = "x", y = "y", n = 0 }
      )
      for k, op in ipairs(c:operating_points()) do
        found[k] = op:v "x"
      end
      table.sort(expected)
      near(expected, found, 1e-9)
      several = several + (#found > 1 and 1 or 0)
    end
    assert.is_true(several >= 10)
  end)

  it("count a solution on a boundary once", function()
    local all = in_series({ TUNNEL }, 5, 1e3):operating_points()
    near({ 1, 2.4 }, { all[1]:v "n0", all[2]:v "n0" }, 1e-12)
    assert.same({ 2, false }, { #all, all.continuum })
  end)

  it("say when solutions form a continuum, and still list the isolated ones", function()
    local law = circuits.broken_line { { 0, 0 }, { 1, 4 }, { 2, 3 }, { 3, 3 }, { 4, 0 }, { 5, 4 } }
    local written, all = support.quietly(function() return in_series({ law }, 5, 1):operating_points() end)
    assert.matches("continuum", written)
    assert.same({ 2, true }, { #all, all.continuum })
    near({ 3.5, 4.2 }, { all[1]:v "n0", all[2]:v "n0" }, 1e-12)
  end)

  it("refuse smooth devices", function()
    fails(function() in_series({ m.exp }, 1, 1):operating_points() end, "D1", "ld.pwl.fit")
  end)
end)
