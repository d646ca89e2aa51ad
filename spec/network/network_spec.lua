local ld = require "luadyne"
local samples = require "spec.support.samples"
local support = require "spec.support"
local value = require "luadyne.network.value"
local near, fails, quietly, j = support.near, support.fails, support.quietly, ld.complex(0, 1)

local function two_port(kind, hz, entries_at)
  local matrices = {}
  for k, f in ipairs(hz) do
    local a, b, c, d = entries_at(2 * math.pi * f * j)
    matrices[k] = { { a, b }, { c, d } }
  end
  return ld.network.new { hz = hz, [kind] = matrices }
end

describe("a network", function()
  it("converts between S, Y and Z with a reference for each port", function()
    local series = ld.network.new { hz = { 1e9 }, y = { { { 0.04, -0.04 }, { -0.04, 0.04 } } }, z0 = { 50, 75 } }
    near({ 1 / 3, 0 }, { series:s(1, 1)[1], series:s(2, 2)[1] }, 1e-15, 1e-15)
    near({ 2 * math.sqrt(50 * 75) / 150 }, series:s(2, 1), 1e-15)
    near({ 0.8 }, series:renormalize(50):s(1, 2), 1e-15)
    fails(function() series:z(1, 1) end, "no Z-parameters at 1e+09 Hz")
    local load = ld.network.new { hz = { 1e9 }, s = { { { j } } } }
    near({ 50 * j, -0.02 * j }, { load:z(1, 1)[1], load:y(1, 1)[1] }, 1e-15)
    assert.equal("2-port network at 1 GHz, z0 = 50, 75 ohm", tostring(series))
  end)

  it("is linear in S within its band, real at DC and constant above", function()
    local net = ld.network.new { hz = { 1e9, 2e9, 4e9 }, s = { { { 0.8 - 0.2 * j } }, { { 0.6 * j } }, { { 0.2 } } } }
    near({ 0.4 + 0.2 * j, 0.05 + 0.45 * j, 0.2 }, net:interpolate({ 1.5e9, 2.5e9, 4e9 }):s(1, 1), 1e-15)
    fails(function() net:interpolate(5e9) end, "outside the network's band")
    for hz, expected in pairs { [0] = 0.8, [5e8] = 0.8 - 0.1 * j, [3e9] = 0.1 + 0.3 * j, [9e9] = 0.2 } do
      local s, z0, outside = value.scattering(net, hz)
      near(expected, s[1][1], 1e-15)
      assert.same({ { 50 }, hz ~= 3e9 }, { z0, outside })
    end
  end)

  it("refuses parts that do not fit", function()
    fails(function() ld.network.new { hz = { 2, 1 }, s = {} } end, "must rise")
    fails(function() ld.network.new { hz = { 1, 2 }, s = { { { 0 } } } } end, "1 matrices for 2 frequencies")
    fails(function() ld.network.new { hz = { 1 }, s = { { { 0, 0 }, { 0 } } } } end, "2 by 2")
    fails(function() ld.network.new { hz = { 1 }, s = { { { 0 / 0 } } } } end, "s[1][1]", "finite")
    fails(function() ld.network.new { hz = { 1 }, s = { { { 0 } } }, z0 = { 50, 50 } } end, "2 values for 1 ports")
    fails(function() ld.network.new { hz = { 1 }, s = { { { 0 } } }, z0 = -50 } end, "negative")
    fails(function() ld.network.new { hz = { 1 } } end, "one of s, y and z")
  end)

  it("is saved exactly", function()
    for _, name in ipairs { "s1p", "s2p" } do
      local net, path = ld.network.read(support.temporary("n." .. name, samples[name])), support.temporary "n.json"
      ld.save(path, net)
      near(net:z(1, 1), ld.load(path):z(1, 1), 0)
      assert.equal(tostring(net), tostring(ld.load(path)))
    end
  end)
end)

describe("bias points", function()
  for _, format in ipairs { "mdm", "citi", "mdif" } do
    it("are read from " .. format, function()
      local points =
        ld.network.read_biased(support.temporary("b." .. format, samples[format]), { v = { "vg" }, i = { "id" } })
      assert.same({ 2, { 0 }, { 0.02 } }, { #points, points[2].v, points[2].i })
      near({ -0.5, -0.25 * j }, points[2].network:s(1, 1), 1e-15)
    end)
  end

  it("are read from Touchstone files with the same frequencies", function()
    local list = { { file = support.temporary("a.s2p", samples.s2p), v = { 0, 1 }, i = { 0, 0.1 } } }
    assert.same({ 0, 0.1 }, ld.network.read_biased(list)[1].i)
    list[2] = { file = support.temporary("b.s2p", (samples.s2p:gsub("200", "300"))), v = { 0, 2 } }
    fails(function() ld.network.read_biased(list) end, "b.s2p differ", "a.s2p", "frequency 2 is 300000000 Hz")
  end)

  it("say what is wrong with a table", function()
    local path = support.temporary("b.mdm", samples.mdm)
    fails(function() ld.network.read_biased(path) end, "option `v`", "vg, freq")
    fails(function() ld.network.read_biased(path, { v = { "vg" }, matrix = "T" }) end, "b.mdm: unknown matrix 'T'")
    fails(function() ld.network.read(path) end, "several biases")
    support.temporary("b.mdm", (samples.mdm:gsub("2e%+009", "3e9", 1)))
    fails(
      function() ld.network.read_biased(path, { v = { "vg" } }) end,
      "b.mdm: the frequencies of point 2 (v = { 0 })"
    )
    support.temporary("b.mdm", (samples.mdm:gsub("0%.25", "9.91e37", 1)))
    local written, points = quietly(function() return ld.network.read_biased(path, { v = { "vg" } }) end)
    assert.matches("left out, first v = { -1 }", written, 1, true)
    assert.equal(1, #points)
  end)
end)

describe("de-embedding", function()
  local P = { rg = 3, rd = 4, rs = 2, lg = 40e-12, ld = 30e-12, ls = 10e-12 }
  local HZ = { 1e9, 5e9, 10e9 }

  -- The impedances z, with P in series.
  local function with_leads(s, z11, z12, z21, z22)
    local common = P.rs + s * P.ls
    return z11 + P.rg + s * P.lg + common, z12 + common, z21 + common, z22 + P.rd + s * P.ld + common
  end

  it("removes pads and leads, and the voltages across the leads", function()
    local function padded(s, a, b, c, d)
      local det = a * d - b * c
      return d / det + s * 25e-15, -b / det - s * 5e-15, -c / det - s * 5e-15, a / det + s * 35e-15
    end
    local outer = two_port("y", HZ, function(s) return padded(s, with_leads(s, 100, 10, -900 * j, 70)) end)
    local open = two_port("y", HZ, function(s) return s * 25e-15, s * -5e-15, s * -5e-15, s * 35e-15 end)
    local short = two_port("y", HZ, function(s) return padded(s, with_leads(s, 0, 0, 0, 0)) end)
    local all = { cpg = 20e-15, cpd = 30e-15, cpgd = 5e-15 }
    for name, size in pairs(P) do
      all[name] = size
    end
    local point = ld.network.remove({ { v = { 1, 3 }, i = { 0.01, 0.1 }, network = outer } }, all)[1]
    for _, inner in ipairs { point.network, ld.network.deembed(outer, { open = open, short = short }) } do
      near({ 100, 10, -900 * j, 70 }, { inner:z(1, 1)[3], inner:z(1, 2)[3], inner:z(2, 1)[3], inner:z(2, 2)[3] }, 1e-12)
    end
    near({ 1 - 0.03 - 0.22, 3 - 0.4 - 0.22 }, point.v, 1e-15)
    near(outer:s(2, 1), ld.network.embed(point.network, all):s(2, 1), 1e-13)
    fails(
      function() ld.network.deembed(outer, { open = open:interpolate { 1e9, 5e9 } }) end,
      "open dummy's frequencies"
    )
  end)

  it("finds the leads of a cold FET", function()
    local points = {}
    for k, ig in ipairs { 1e-6, 5e-3, 10e-3, 20e-3 } do
      local network = two_port(
        "z",
        HZ,
        function(s) return with_leads(s, 6 / 3 + 1 / (ig / 0.03 + s * 3e-13), 3, 3, 6) end
      )
      points[k] = { v = { 0.7, 0 }, i = { ig, -ig / 2 }, network = network }
    end
    local found = ld.network.cold_fet(points, { channel = 6 })
    for name, expected in pairs(P) do
      near(expected, found[name], 0.01)
    end
    assert.matches("channel", (quietly(function() ld.network.cold_fet(points) end)))
    fails(function() ld.network.cold_fet { points[1] } end, "forward gate current")
  end)

  local folder = support.data "measured/multibias/hbt_ihp_npn13g2";
  (folder and it or pending)("gives the HBT's own S_deemb to 2e-4", function()
    local t, worst = ld.read(folder .. "/spar_vce.mdm"), 0
    local theirs = ld.network.read_biased(t, { v = { "vb", "vc" }, matrix = "S_deemb" })
    local ours = ld.network.deembed(ld.network.read_biased(t, { v = { "vb", "vc" }, matrix = "S" }), {
      open = ld.network.read(folder .. "/dummy_open_D54.mdm"),
      short = ld.network.read(folder .. "/dummy_short_D64.mdm"),
    })
    for k, point in ipairs(ours) do
      for entry = 0, 3 do
        local row, column = entry // 2 + 1, entry % 2 + 1
        worst = math.max(worst, (point.network:s(row, column) - theirs[k].network:s(row, column)):abs():max())
      end
    end
    assert.same({ 148, true }, { #ours, worst < 2e-4 })
  end)
end)
