local json = require "dkjson"
local ld = require "luadyne"
local samples = require "spec.support.samples"
local support = require "spec.support"
local near, fails, quietly, j = support.near, support.fails, support.quietly, ld.complex(0, 1)

local function read(name, text, options) return ld.network.read(support.temporary(name, text), options) end

describe("a Touchstone file", function()
  for name, text in pairs {
    ["as it is"] = samples.s2p,
    ["with semicolons and decimal commas"] = samples.s2p:gsub("%.", ","):gsub("(%d) ", "%1;"),
    ["with commas"] = samples.s2p:gsub("(%d) ", "%1,"),
    ["under a title, with a second option line"] = "Amplifier 3\n" .. samples.s2p:gsub("\n200", "\n# GHz\n200"),
    ["with its options in another order"] = samples.s2p:gsub("# [^\n]*", "#r 50 ri mhz"),
    ["with Fortran's exponents and old line ends"] = samples.s2p:gsub("3%.0", "0.3D+01"):gsub("\n", "\r"),
  } do
    it("is read " .. name, function()
      local _, net = quietly(function() return read("amp.s2p", text) end)
      assert.same({ 1e8, 2e8 }, net.hz:list())
      near({ 3 + 4 * j, 2 + 3 * j }, net:s(2, 1), 0)
      near({ 0.01 + 0.02 * j, 0.02 + 0.03 * j }, net:s(1, 2), 0)
      near(
        { 1e8, 0.7, 0.5 * j, 20 },
        { net.noise.hz[1], net.noise.nfmin[1], net.noise.gamma[1], net.noise.rn[1] },
        1e-15
      )
    end)
  end

  it("shows its number of ports where its name does not", function()
    assert.equal(2, read("amp.txt", samples.s2p).ports)
    assert.equal(
      3,
      read("splitter", "#\n" .. ("1" .. (" 0 0 0 0 0 0\n"):rep(3)):rep(1) .. "2" .. (" 0 0 0 0 0 0\n"):rep(3)).ports
    )
  end)

  it("is normalised in version 1 only", function()
    -- A series 100 ohms, then 200 ohms across port 2.
    for parameter, row in pairs { Z = "6 0 4 0 4 0 4 0", Y = "0.5 0 -0.5 0 -0.5 0 0.75 0", H = "2 0 -1 0 1 0 0.25 0" } do
      near({ 300 }, read("l.s2p", ("# %s RI R 50\n1 %s"):format(parameter, row)):z(1, 1), 1e-14)
    end
    local head = "[Version] 2.0\n# G RI R 50\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n"
    local net = read("l.ts", head .. "[Number of Frequencies] 1\n[Network Data]\n1 0.01 0 -1 0 1 0 200 0\n[End]")
    near({ 100, 100, 300 }, { net:z(1, 1)[1], net:z(2, 1)[1], net:z(2, 2)[1] }, 1e-14)
    assert.same({ 50, 75 }, read("r.s2p", "# R 50 75\n1 0 0 0 0 0 0 0 0").z0)
  end)

  it("has mixed modes made single-ended", function()
    local net = read("balun.ts", samples.ts)
    assert.same({ 50, 50, 75 }, net.z0)
    near({ 0.4, 0.2, 0.3 }, { net:s(1, 1)[1], net:s(2, 1)[1], net:s(3, 3)[1] }, 1e-15)
    near({ 0.1 / 2 ^ 0.5, -0.1 / 2 ^ 0.5 }, { net:s(3, 1)[1], net:s(2, 3)[1] }, 1e-15)
  end)

  it("takes a field solver's port impedances, in its kind of wave", function()
    local net, z0 = read("port.s1p", samples.s1p), 45 - 2 * j
    near({ z0, 40 - j }, net:reference(1), 0)
    near(z0 * 1.25 / 0.75, net:z(1, 1)[1], 1e-15)
    net = read("port.s1p", "! S-parameter uses the power definition\n" .. samples.s1p)
    near((z0:conj() + 0.25 * z0) / 0.75, net:z(1, 1)[1], 1e-14)
  end)

  it("warns of a second option line that differs, and of a last number that is cut", function()
    local function warnings(content)
      local path = support.temporary("joined.s1p", content)
      return (support.quietly(function() ld.network.read(path) end))
    end
    local ROWS = "# GHz S RI\n1 0.5 1.25e-03\n2 0.5 -1.25e-03\n"
    assert.equal("", warnings(ROWS .. "# ghz s ri\n3 0.5 1.25e-03"))
    assert.matches("joined.s1p:4: this option line is passed over", warnings(ROWS .. "# GHz S DB\n3 -6 0\n"))
    for _, cut in ipairs { "1", "1.25", "1.25e-0" } do
      assert.matches("joined.s1p:4: the file may be cut short", warnings(ROWS .. "3 0.5 " .. cut))
    end
  end)

  it("loses only the frequency that has overflowed", function()
    local written, net = quietly(function() return read("amp.s2p", (samples.s2p:gsub("2%.0", "9.91e37"))) end)
    assert.matches("amp.s2p:4: a value is missing", written, 1, true)
    assert.same({ 1e8 }, net.hz:list())
  end)

  it("is refused, by line, if it is cut short or miscounted", function()
    for _, case in ipairs {
      { "a.s2p", samples.s2p:gsub(" 0%.5\n", "\n"), "a.s2p:4: there are 8 values, where a 2-port has 9" },
      { "a.s3p", "#\n1 0 0 0 0 0 0\n0 0 0 0 0 0\n", "a.s3p:3: the file is cut short" },
      { "a.s3p", "#\n1 0 0 0 0 0 0\n0 0 0 0 0\n0 0 0 0 0 0", "a.s3p:3: there are 12 values since line 2" },
      { "a.s1p", "#\n1 0 0\n3 0 0\n2 0 0", "a.s1p:4: the frequency 2e+09 Hz is negative or out of order" },
      { "a.s1p", "1 0 0\n", "a.s1p:1: expected the option line" },
      { "a.s1p", "# GHz S XY\n1 0 0\n", "a.s1p:1: the option line has the unknown word 'XY'" },
      { "a.s1p", "# R -50\n1 0 0\n", "a.s1p:1: a reference resistance must be positive" },
      { "a.s1p", "# H\n1 0 0\n", "a.s1p:1: H-parameters are for single-ended two-ports" },
      { "a.ts", samples.ts:gsub("cies%] 1", "cies] 2"), "a.ts:16: there are 1 frequencies, but" },
      { "a.ts", samples.ts:gsub("  75\n", ""), "a.ts:6: the keyword has 2 values for 3 ports" },
      { "a.ts", samples.ts:gsub("C1,2", "C1,3"), "a.ts:8: port 1 needs" },
      { "a.ts", samples.ts .. "2 0 0", "a.ts:17: nothing but comments may follow [End]" },
    } do
      fails(function() read(case[1], case[2]) end, case[3])
    end
  end)
end)

local index = support.data "measured/touchstone/expected.json"
describe("the Touchstone samples", function()
  (index and it or pending)("match what scikit-rf reads", function()
    local count = 0
    for name, expected in pairs(json.decode(support.contents(index))) do
      local net = ld.network.read(support.data("measured/touchstone/" .. name))
      local last = #net.hz
      assert.same(
        { expected.ports, expected.n_freq, expected.n_noise_freq },
        { net.ports, last, #(net.noise or {}) },
        name
      )
      near({ expected.f_first_hz, expected.f_last_hz }, { net.hz[1], net.hz[last] }, 1e-14)
      for i = 1, net.ports do
        near(ld.complex(table.unpack(expected.z0[i])), net.z0[i], 1e-14)
        for k = 1, net.ports do
          near(ld.complex(table.unpack(expected.s_first[i][k])), net:s(i, k)[1], 1e-12, 1e-14)
          near(ld.complex(table.unpack(expected.s_last[i][k])), net:s(i, k)[last], 1e-12, 1e-14)
        end
      end
      count = count + 1
    end
    assert.equal(29, count)
  end)
end)

describe("the Touchstone writer", function()
  local function entry(k, row, column) return ld.complex(row / 7 - k / 11, column / 13) / (row + column) end

  local function network(ports, z0)
    local s = { {}, {} }
    for k, rows in ipairs(s) do
      for row = 1, ports do
        rows[row] = {}
        for column = 1, ports do
          rows[row][column] = entry(k, row, column)
        end
      end
    end
    return ld.network.new { hz = { 1e9 / 3, 1e9 }, s = s, z0 = z0 }
  end

  local function written(net, name, options)
    net:write(support.temporary(name), options)
    return support.temporary(name)
  end

  it("is read back in every version, format and parameter", function()
    for _, ports in ipairs { 1, 2, 5 } do
      for _, options in ipairs {
        {},
        { version = 2 },
        { format = "ma", parameter = "z" },
        { format = "db", parameter = "y" },
        { version = 2, parameter = "y" },
      } do
        local back = ld.network.read(written(network(ports, 75), ("n.s%dp"):format(ports), options))
        assert.same({ { 1e9 / 3, 1e9 }, 75 }, { back.hz:list(), back.z0[ports] })
        near({ entry(1, ports, 1), entry(2, ports, 1) }, back:s(ports, 1), options.parameter and 1e-13 or 0)
      end
    end
  end)

  it("keeps noise data, and the impedances of a network with complex references", function()
    for _, name in ipairs { "amp.s2p", "amp.ts" } do
      local noise = ld.network.read(written(read("amp.s2p", samples.s2p):renormalize(75), name)).noise
      near({ 0.5 * j, 20 }, { noise.gamma[1], noise.rn[1] }, 1e-14)
    end
    local net = network(2, { 30 + 5 * j, 60 })
    near(net:z(2, 1), ld.network.read(written(net, "n.s2p")):z(2, 1), 1e-13)
    fails(function() written(net, "n.s2p", { version = 1 }) end, "references differ")
    fails(function() written(net, "n.s3p") end, "the name of a 3-port")
  end)

  local python = "/usr/bin/python3 -c "
  local has_peer = select(2, support.shell(python .. "'import importlib.util as u; assert u.find_spec(\"skrf\")'"));
  (has_peer and it or pending)("is read by scikit-rf", function()
    local cases = {
      { written(network(2, 75), "a.s2p"), 2, 75 },
      { written(network(5, 50), "b.s5p", { format = "db" }), 5, 50 },
      { written(network(1, 25), "c.s1p", { format = "ma" }), 1, 25 },
      { written(network(3, 70), "d.ts"), 3, 70 },
    }
    local script = "import skrf, sys\nfor name in sys.argv[1:]:\n n = skrf.Network(name); s = n.s[1, -1, 0]\n"
      .. " print('read', n.f[1], n.z0[0, -1].real, s.real, s.imag)"
    local command = python .. support.quote(script)
    for _, case in ipairs(cases) do
      command = command .. " " .. support.quote(case[1])
    end
    local output = support.shell(command)
    local results = output:gmatch "read (%S+) (%S+) (%S+) (%S+)"
    for _, case in ipairs(cases) do
      local hz, z0, re, im = results()
      assert(hz, output)
      near({ 1e9, case[3], entry(2, case[2], 1) }, { hz + 0, z0 + 0, ld.complex(re + 0, im + 0) }, 1e-13)
    end
  end)
end)
