local ld = require "luadyne"
local mutate = require "spec.support.mutate"
local ngspice = require "spec.support.ngspice"
local support = require "spec.support"
local fails, near, quietly = support.fails, support.near, support.quietly

local function read(text, options, name) return ld.read(support.temporary(name or "data.txt", text), options) end

-- A table's columns as lists, and its warnings.
local function listed(t)
  local all = { warnings = t.warnings[1] }
  for name, values in pairs(t) do
    all[name] = type(values) == "userdata" and values:list() or values
  end
  return all
end

local function warning(text, options, name)
  return quietly(function() return read(text, options, name) end)
end

local function record(title, start, steps, bias, rows)
  return ([[
SetupTitle, %s
TestParameter, Channel.IName, Ib, Ic, Is
TestParameter, Channel.VName, Vb, Vc, Vs
TestParameter, Channel.Mode, I, V, V
TestParameter, Channel.Func, VAR2, VAR1, CONST
TestParameter, Measurement.Secondary.Start, %s
TestParameter, Measurement.Secondary.Step, 1E-05
TestParameter, Measurement.Bias.Source, 0, 0, %s
MetaData, TestRecord.Remarks, "it works!
Dimension1, 2, 2
Dimension2, %d, %d
DataName, Vc, Ic
%s]]):format(title, start, bias, steps, steps, rows:gsub("[^\n]+", "DataValue, %0"))
end

local RAW =
  "Title: a!\nPlotname: %s\nFlags: %s\nNo. Variables: 2\nNo. Points: %d\n%sVariables:\n\t0\t%s\n\t1\tv(vdd!)\tvoltage\n%s:\n"

local SAMPLES = {
  easyexpert = record("output", "2E-05", 2, 0, "0, 0\n1, 2E-03\n0, 0\n1, 3E-03\n"),
  utracer = " Va = Vs (V)   Ia (mA)\n     Vg =  0  V   Vg = -0.5  V \n 10  1.5  0.5 \n 20  3  1.25 \n",
  ltspice = "vd\tId(M1)\nStep Information: Vg=500m R=1K  (Step: 1/2)\n0\t0\n1\t1e-3\nStep Information: Vg=1 R=2Meg  (Step: 2/2)\n1\t4e-3\n",
  raw = RAW:format("AC Analysis", "complex", 2, "", "frequency\tfrequency grid=3", "Values")
    .. "0\t1.0e+02,6.9e-310\n\t5.0e-01,0.0e+00\n\n1\t1.0e+03,6.9e-310\n\t0.0e+00, -1.0e-01\n",
  digitiser = "Ib=10uA,,Ib=20uA,\nX,Y,X,Y\n0,0.1,0,0.2\n1,4,,\n",
}

describe("EasyEXPERT's file", function()
  it("has its stepped source as a column", function()
    for _, text in ipairs { SAMPLES.easyexpert, (SAMPLES.easyexpert:gsub(", ", ";"):gsub("\n", ";;\r\n")) } do
      local t = read(text)
      assert.same({ { 2e-5, 2e-5, 3e-5, 3e-5 }, "A", { 0, 2e-3, 0, 3e-3 } }, { t.ib:list(), t:unit "ib", t.ic:list() })
    end
  end)

  it("joins the records that are alike, and names the others", function()
    local text = record("output", 1, 1, 0, "0, 0\n1, 1\n")
      .. record("leakage", 5, 1, 0, "0, 0\n1, 7\n")
      .. record("output", 2, 1, -1, "0, 0\n1, 4\n")
    local written, t = warning(text)
    assert.matches("data.txt:15: only 2 of the 3 records are read; the option block = '2'", written, 1, true)
    assert.same({ DataName = "DataValue", Vc = 1, Ic = 4, Ib = 2, Vs = -1, record = 2 }, t:row(4))
    assert.same({ 7, 4 }, { read(text, { block = "leakage" }).ic[2], read(text, { block = "3" }).ic[2] })
  end)

  it("warns of steps that it does not describe", function()
    local written, t = warning((SAMPLES.easyexpert:gsub("TestParameter[^\n]*\n", "")))
    assert.matches("does not say what is stepped", written)
    assert.same({ 1, 1, 2, 2 }, t.step:list())
  end)

  it("is refused with rows missing", function()
    fails(function() read((SAMPLES.easyexpert:gsub("[^\n]*\n$", ""))) end, "data.txt:15: the record is cut short")
  end)

  it("reads back from CSV", function()
    ld.save(support.temporary "again.csv", read(SAMPLES.easyexpert))
    assert.same(listed(read(SAMPLES.easyexpert)), listed(ld.load(support.temporary "again.csv")))
  end)
end)

describe("the uTracer's block", function()
  it("has a row for each curve's point", function()
    local volts = { 10, 20, 10, 20 }
    local expected = { Va = volts, Vs = volts, Ia = { 1.5e-3, 3e-3, 0.5e-3, 1.25e-3 }, Vg = { 0, 0, -0.5, -0.5 } }
    assert.same(expected, listed(read(SAMPLES.utracer)))
    fails(function() read(SAMPLES.utracer .. " 30  4") end, "data.txt:5: the row has 2 values for 3 columns")
  end)

  it("may have two currents, in either order", function()
    local expected = { Va = { 5, 5 }, Ia = { 1e-3, 3e-3 }, Is = { 2e-3, 4e-3 }, Vg = { -4, -3 } }
    local names = "Va (V) Ia (mA) Is (mA)\n"
    assert.same(expected, listed(read(names .. "Vg = -4 V Vg = -4 V Vg = -3 V Vg = -3 V\n5 1 2 3 4\n")))
    assert.same(expected, listed(read(names .. "Vg = -4 V Vg = -3 V Vg = -4 V Vg = -3 V\n5 1 3 2 4\n")))
    fails(function() read(names .. "Vg = -4 V Vg = -3 V\n5 1 2 3 4\n") end, "do not stand over 2 currents")
  end)
end)

describe("a simulator's text", function()
  it("has LTspice's steps as columns", function()
    local expected = { Vg = { 0.5, 0.5, 1 }, R = { 1e3, 1e3, 2e6 }, vd = { 0, 1, 1 }, ["Id(M1)"] = { 0, 1e-3, 4e-3 } }
    assert.same(expected, listed(read(SAMPLES.ltspice)))
    assert.matches("only 1 of 2 steps", (warning(SAMPLES.ltspice:match "^(.*)Step I")))
  end)

  it("has LTspice's complex cells, in each form", function()
    local t = read "Freq.\tV(a)\tV(b)\tV(c)\n1e2\t(-2.0e+01dB,-9.0e+01\xB0)\t(2.0e+00,1.8e+02\xB0)\t5.0e-01,-1.0e+00\n"
    near(
      { 100, ld.complex(0, -0.1), -2, ld.complex(0.5, -1) },
      { t.freq[1], t["V(a)"][1], t["V(b)"][1], t["V(c)"][1] },
      1e-15
    )
    fails(function() read "Freq.\tV(a)\n1\t(0dB,0°)\n2\t(0dB," end, "data.txt:3:", "not a complex number")
  end)

  it("has Xyce's complex values and steps", function()
    local rows = "Index  FREQ  Re(V(1))  Im(V(1))\n0  1  2  3\n1  2  4  5\n0  1  6  7\n"
    local t = read(rows .. "End of Xyce(TM) Parameter Sweep\n")
    assert.same({ { 1, 1, 2 }, { 3, 5, 7 }, {} }, { t.step:list(), t["V(1)"].im:list(), t.warnings })
    assert.matches("may be cut short", (warning(rows, nil, "out.prn")))
    assert.matches("this last line is not a row", (warning(rows .. "stopped by the user\n")))
  end)

  it("has nodes that are spelt like units", function()
    assert.same({ ["V(out)"] = 5, ["V(uv)"] = 1.2, ["V(PV)"] = 2 }, read("V(out),V(uv),V(PV)\n5,1.2,2\n"):row(1))
    assert.same({ time = 1, ["V(uv)"] = 1.2 }, read("time,V(uv)\n1,1.2\n"):row(1))
    assert.same({ V = 1e-3, I = 2e-3 }, read("V(mv),I(ma)\n1,2\n"):row(1))
  end)
end)

describe("comments", function()
  for _, text in ipairs {
    "% Sample: A\n% Column 1:  v (V)\n% Column 2:  i (mA)\n1 2\n",
    "# col 0 = v\n# col 1 = i [mA]\n# taken warm\n1 2\n",
    "# 1: v\n# 2: i (mA)\n1 2\n",
    "# Columns: v, i(mA)\n1 2\n",
  } do
    it("name the columns: " .. text:match "[^\n]*", function() assert.same({ v = 1, i = 2e-3 }, read(text):row(1)) end)
  end

  it("are not names if they are remarks", function()
    assert.same({ "c1", "c2" }, read("# Date: Monday\n1 2\n"):names())
    assert.same({ "v", "i" }, read("# Column 2 is noisy\n# v i\n1 2\n"):names())
  end)
end)

describe("curves side by side", function()
  it("are stacked under a digitiser's labels", function()
    local expected = { X = { 0, 1, 0 }, Y = { 0.1, 4, 0.2 }, Ib = { 1e-5, 1e-5, 2e-5 } }
    expected.curve = { "Ib=10uA", "Ib=10uA", "Ib=20uA" }
    assert.same(expected, listed(read(SAMPLES.digitiser)))
    assert.same({ 4.5, 5 }, read("4.5,,5,\nX,Y,X,Y\n0,1,2,3\n").curve:list())
  end)

  it("are stacked by their names", function()
    local expected = { v = { 0, 1, 0 }, i = { 1, 2, 3 }, curve = { 1, 1, 2 } }
    for _, names in ipairs { "v(1),i(1),v(2),i(2)", "v,i,v,i" } do
      local all = listed(select(2, warning(names .. "\n0,1,0,3\n1,2,,\n")):stack())
      all.warnings = nil
      assert.same(expected, all)
    end
    local t = read("vd,Id (Vg=1),Id (Vg=1500mV)\n5,1,2\n"):stack()
    assert.same({ vd = 5, Id = 2, Vg = 1.5, curve = "Vg=1500mV" }, t:row(2))
    assert.equal(t, t:stack())
    fails(function() read("a(1),a(2),b(1),b(3)\n1,2,3,4\n"):stack() end, "'b' are not for the same curves")
  end)

  it("are stacked as they are named", function()
    local t = read "V,I1 (mA),I2 (A),P (W)\n1,2,3,4\n"
    local expected = { vd = { 1, 1 }, id = { 2e-3, 3 }, vg = { 7, 8 } }
    assert.same(expected, listed(t:stack { vd = "V", id = { "I1", "I2" }, vg = ld.array { 7, 8 } }))
    fails(function() t:stack { id = { "I1", "I2" }, vg = { 7 } } end, "'vg' has 1 entries for 2 curves")
    fails(function() t:stack { id = { "I1", "P" } } end, "differ in their units")
  end)
end)

describe("a SPICE raw file", function()
  local function ltspice(flags, points)
    return (RAW:format("Transient Analysis", flags, points, "Offset: 0\n", "time\ttime", "Binary"):gsub(".", "%0\0"))
  end

  it("has real frequencies and complex values", function()
    local t = read(SAMPLES.raw)
    assert.same({ { 100, 1000 }, { 0, -0.1 }, "V" }, { t.frequency:list(), t["v(vdd!)"].im:list(), t:unit "v(vdd!)" })
  end)

  it("is read in each of LTspice's binary layouts", function()
    for flags, data in pairs {
      real = ("<dfdf"):pack(0, 1.5, -1e-3, 2.5),
      ["real double"] = ("<dddd"):pack(0, 1.5, 1e-3, 2.5),
      ["real fastaccess"] = ("<ddff"):pack(0, -1e-3, 1.5, 2.5),
    } do
      local bytes = ltspice(flags, 2) .. data
      assert.same({ time = { 0, 1e-3 }, ["v(vdd!)"] = { 1.5, 2.5 } }, listed(read(bytes)))
      fails(function() read(bytes:sub(1, -2)) end, "data.txt:10: the file is cut short")
    end
  end)

  it("has LTspice's steps, with their values from the log", function()
    local bytes = ltspice("real stepped", 4) .. ("<" .. ("df"):rep(4)):pack(0, 0, 1, 1, 0, 0, 1, 2)
    assert.matches("no log beside the file", (warning(bytes, nil, "steps.raw")))
    support.temporary("steps.log", "Circuit: a\n.step r1=1000\n.step r1=2200\n")
    assert.same({ time = 1, ["v(vdd!)"] = 2, r1 = 2200, step = 2 }, read(bytes, nil, "steps.raw"):row(4))
  end)

  it("is refused where it is cut, or declares too much", function()
    for stop in SAMPLES.raw:sub(1, -2):gmatch "Plotname:.-()\n" do
      fails(function() read(SAMPLES.raw:sub(1, stop), nil, "cut.raw") end, "cut short")
    end
    fails(function() read((SAMPLES.raw:gsub("[^\n]*\n$", ""))) end, "cut short at point 2 of 2")
    fails(function() read(ltspice("real", 1 << 40)) end, "limited to")
  end)

  for _, filetype in ipairs { "ascii", "binary" } do
    (ngspice.present and it or pending)("is read as ngspice writes it, in " .. filetype, function()
      local path = support.temporary(filetype .. ".raw")
      local commands = "set filetype=%s\nset appendwrite\ndc V1 0 2 1\nwrite %s\nac lin 2 1k 2k\nwrite %s"
      ngspice.run(
        "t\nV1 a 0 0 ac 1\nR1 a b 1k\nR2 b 0 1k\nC1 b 0 1u",
        commands:format(filetype, path, path),
        { "v(b)" }
      )
      local written, dc = quietly(function() return ld.read(path) end)
      assert.matches("block = '2' chooses this one, 'AC Analysis'", written, 1, true)
      near({ 0, 0.5, 1 }, dc["v(b)"], 1e-14)
      local ac = ld.read(path, { block = "AC Analysis" })
      near(1 / ld.complex(2, 2 * math.pi * ac.frequency * 1e-3), ac["v(b)"], 1e-14)
    end)
  end
end)

describe("a damaged file is read, or refused with its name and line:", function()
  for name, text in pairs(SAMPLES) do
    it(name, function()
      local taken, refused = mutate.fuzz { text = text, name = "fuzz.txt", read = ld.read, runs = 150 }
      assert.is_true(taken > 0 and refused > 0)
    end)
  end
end)
