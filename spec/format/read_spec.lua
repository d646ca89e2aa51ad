local ld = require "luadyne"
local mutate = require "spec.support.mutate"
local samples = require "spec.support.samples"
local support = require "spec.support"
local near, fails, quietly = support.near, support.fails, support.quietly

local S11 = ld.complex({ 0.5, 0, -0.5, 0 }, { 0, 0.25, 0, -0.25 })

for _, format in ipairs { "mdm", "citi", "mdif" } do
  describe("a file in " .. format, function()
    local sample = samples[format]
    local function read(text) return ld.read(support.temporary("sweep.txt", text)) end

    for name, text in pairs {
      ["as it is"] = sample,
      ["with a byte-order mark and Windows line ends"] = "\u{FEFF}" .. sample:gsub("\n", "\r\n"),
      ["with tabs, empty rows and a title"] = "Wafer 3\n" .. sample:gsub(" +", "\t"):gsub("\n", " \n\n"),
      ["in small letters"] = sample:lower():gsub("r:s", "R:s"):gsub("i:s", "I:s"),
      ["with Fortran's exponents and prefixes"] = sample:gsub("0%.001", "1.0D-03"):gsub("0%.02", "20m"),
      ["with decimal commas"] = sample:gsub("5,", "5;"):gsub("0%.(%d)", "0,%1"),
    } do
      it("is read " .. name, function()
        local t = read(text)
        assert.same({ { -1, -1, 0, 0 }, { 1e9, 2e9, 1e9, 2e9 } }, { t.vg:list(), t.freq:list() })
        assert.same({ 0.001, 0.001, 0.02, 0.02 }, t.id:list())
        near(S11, t[format == "mdm" and "S(1,1)" or "S[1,1]"], 1e-15)
      end)
    end

    it("has an overflow reported with its line", function()
      local line = select(2, sample:match("^(.-)0%.02"):gsub("\n", "")) + 1
      local written, t = quietly(function() return read(sample:gsub("0%.02", "9.91E+37", 1) .. "") end)
      assert.matches(("sweep.txt:%d: column 'id' has 1 empty"):format(line), written, 1, true)
      assert.equal(3, #t:complete())
    end)

    it("is refused wherever it is cut short, but for between MDIF's blocks", function()
      for stop in sample:sub(1, -2):gmatch "()\n" do
        local text = sample:sub(1, stop)
        local path = support.temporary("cut." .. format, text)
        if format ~= "mdif" or not text:find "END\n$" then
          fails(function() ld.read(path) end, "cut." .. format .. ":")
        end
      end
    end)

    it("is refused with a wrong count of values", function()
      fails(function() read(sample:gsub("0%.02", "0.02 7.5", 1) .. "") end, "sweep.txt:", "values")
    end)
  end)
end

describe("ld.read", function()
  it("takes MDIF's text variables, named blocks and older ACDATA form", function()
    local path = support.temporary("sweep.mdif", samples.mdif)
    assert.same({ "A 7", "27" }, { ld.read(path).lot[4], ld.read(path, { block = "DSCR(run)" }).temp[1] })
    local net = ld.network.read(support.temporary("old.mdif", samples.acdata))
    assert.same({ { 1e9, 2e9 }, { 75 } }, { net.hz:list(), net.z0 })
    near({ 0.5, ld.complex(0, 0.25) }, net:s(1, 1), 1e-15)
  end)

  it("applies an option line to MDIF's typed columns", function()
    local text = "BEGIN ACDATA\n# GHz S MA R 75\n% freq(real) S[1,1](complex)\n2 0.25 90\nEND\n"
    local net = ld.network.read(support.temporary("typed.mdif", text))
    assert.same({ { 2e9 }, { 75 } }, { net.hz:list(), net.z0 })
    near({ ld.complex(0, 0.25) }, net:s(1, 1), 1e-15)
  end)

  it("gives MDIF's noise block", function()
    local text = "BEGIN NDATA\n# GHz S MA R 50\n% F nfmin n11x n11y rn\n1 1.2 0.5 90 0.3\nEND\n"
    local row = ld.read(support.temporary("noise.mdif", text), { block = "NDATA" }):row(1)
    near({ 1e9, 1.2, ld.complex(0, 0.5), 0.3 }, { row.freq, row.nfmin, row.gamma, row.rn }, 1e-15)
  end)

  it("passes over a CITIfile's unknown keywords, and packages with no data", function()
    local data = "NAME A\nOPERATOR me\nVAR f MAG 1\nDATA x MAG\nBEGIN\n5\nEND\n"
    local t = ld.read(support.temporary("state.cti", "CITIFILE A.01.01\nNAME STATE\nCITIFILE A.01.01\n" .. data))
    assert.same({ 5, {} }, { t.x[1], t.warnings })
  end)

  it("knows the waves of a complex reference from the format, an option, or any comment", function()
    local citi = support.temporary(
      "z.cti",
      "CITIFILE A.01.01\nVAR freq MAG 1\nDATA S[1,1] RI\nDATA PortZ[1] RI\nVAR_LIST_BEGIN\n1e9\nVAR_LIST_END\n"
        .. "BEGIN\n0.5,0.0\nEND\nBEGIN\n30.0,-10.0\nEND\n"
    )
    local comments = ("! a variable of the solver\n"):rep(1000) .. "! S-parameter uses the power definition\n"
    local touchstone = support.temporary("z.s1p", comments .. "# GHz S RI R\n1 0.5 0\n! Port Impedance 30 -10\n")
    ld.save(support.temporary "z.csv", ld.network.read(citi))
    for _, path in ipairs { citi, touchstone, support.temporary "z.csv" } do
      near(ld.complex(90, 10), ld.network.read(path):z(1, 1)[1], 1e-14) -- (z0* + S z0) / (1 - S)
    end
    near(ld.complex(90, -30), ld.network.read(citi, { waves = "travelling" }):z(1, 1)[1], 1e-14)
    assert.matches("option `waves`", (quietly(function() ld.network.read_biased(ld.read(citi), { v = { 0 } }) end)))
    fails(function() ld.network.read(support.temporary("r.s1p", "# GHz S RI R\n1 0.5 0\n")) end, "R needs a resistance")
  end)

  it("refuses a table beyond the limits before making it", function()
    local path = support.temporary("huge.citi", "CITIFILE A.01.00\nVAR a MAG 100000\nVAR b MAG 100000\n")
    fails(function() ld.read(path) end, "huge.citi:3:", "limited to")
  end)

  for name, expected in pairs {
    ["iv/diode_sky130_n.mdm"] = { 391, "VN", 3, "IP", 1.3278e-8 },
    ["iv/hbt_ihp_npn13g2_gummel.mdm"] = { 103, "vc", -1, "ic", -0.0066276 },
    ["iv/gan_hemt_4x50.csv"] = { 201 * 30, "vg", -3, "id_meas", 1.5848e-8 },
  } do
    local path = support.data("measured/" .. name);
    (path and it or pending)("reads " .. name, function()
      local t = ld.read(path)
      assert.same(expected, { #t, expected[2], t[expected[2]][1], expected[4], t[expected[4]][1] })
    end)
  end
end)

describe("a damaged file is read, or refused with its name and line:", function()
  for _, name in ipairs { "csv", "mdm", "citi", "mdif", "acdata", "s1p", "s2p", "ts" } do
    it(name, function()
      local is_network = name == "ts" or name:find "^s%dp"
      local read, refused = mutate.fuzz {
        text = samples[name],
        name = "fuzz." .. (name == "acdata" and "mdif" or name),
        read = is_network and ld.network.read or ld.read,
        runs = 250,
      }
      assert.is_true(read > 0 and refused > 0)
    end)
  end

  it("as bias points, with its name", function()
    local function read(path) ld.network.read_biased(path, { v = { "vg" }, i = { "id" } }) end
    assert.is_true(mutate.fuzz { text = samples.mdm, name = "fuzz.mdm", read = read, runs = 250, lines = false } > 0)
  end)
end)
