local ld = require "luadyne"
local support = require "spec.support"
local write = require "luadyne.format.csv.writer"
local fails, quietly = support.fails, support.quietly

local function read(text, options) return ld.read(support.temporary("data.csv", text), options) end

local function wide(text, unit)
  return (text:gsub(utf8.charpattern, function(letter) return unit:pack(utf8.codepoint(letter)) end))
end

describe("a CSV file", function()
  local PLAIN = "vd,id\n0.5,0.0011\n-1.5,2.5e-6\n"
  for name, text in pairs {
    ["as it is"] = PLAIN,
    ["with a byte-order mark"] = "\u{FEFF}" .. PLAIN,
    ["in UTF-16"] = wide("\u{FEFF}vd,id (µA)\r\n0.5,1100\r\n-1.5,2.5", "<I2"),
    ["in big-endian UTF-16 with no mark"] = wide(PLAIN, ">I2"),
    ["in UTF-32"] = wide("\u{FEFF}" .. PLAIN, "<I4"),
    ["in Latin-1"] = "vd,id (\xB5A)\n0.5,1100\n-1.5,2.5\n",
    ["with old Mac line ends"] = PLAIN:gsub("\n", "\r"),
    ["with tabs"] = PLAIN:gsub(",", "\t"),
    ["with spaces"] = "  Vd (V)   Id (mA)\n  ------   -------\n  0.5   1.1 \n -1.5   0.0025\n",
    ["with semicolons and decimal commas"] = "vd;id\n0,5;0,0011\n-1,5;2,5e-6\n",
    ["with spaces and decimal commas"] = "vd id\n0,5 0,0011\n-1,5 2,5e-6\n",
    ["with quoted decimal commas"] = '"vd","id"\n"0,5","0,0011"\n"-1,5","2,5e-6"\n',
    ["with Excel's separator line"] = "sep=|\n" .. PLAIN:gsub(",", "|"),
    ["under a title and settings"] = "Wafer 3, die 7, output curve\nTemperature,27\n\n" .. PLAIN,
    ["with comments"] = "# by the 4155\n! 27 C\nvd,id\n0.5,0.0011\n# again\n-1.5,2.5e-6\n",
    ["with its header in a comment"] = "# vd id\n0.5 0.0011\n-1.5 2.5e-6\n",
    ["with empty rows and trailing separators"] = "Title,,\nvd,id,\n,,\n0.5,0.0011,\n\n-1.5,2.5e-6,\n,,\n",
    ["with its header repeated"] = "vd,id\n0.5,0.0011\nvd,id\n-1.5,2.5e-6\n",
    ["with Fortran's exponents"] = "vd,id\n5.0D-01,1.1d-3\n-1.5D+00,2.5-006\n",
    ["with units in the header"] = "Vd[mV],Id (mA)\n500,1.1\n-1500,2.5e-3\n",
    ["with both decimal marks"] = "vd;id\n0,5;0,0011\n-1,5;2.500e-6\n",
    ["with a line of no units"] = "vd,id\n-,\n0.5,0.0011\n-1.5,2.5e-6\n",
    ["with a line of units"] = "vd,id\nV,mA\n0.5,1.1\n-1.5,0.0025\n",
    ["with units in a comment"] = "vd,id\n# V, mA\n0.5,1.1\n-1.5,0.0025\n",
    ["with names and units in comments"] = "# run 7\n# vd id\n# V mA\n0.5 1.1\n-1.5 0.0025\n",
    ["with descriptions under its units"] = "vd\tid\nV\tmA\n\tsample B\n0.5\t1.1\n-1.5\t0.0025\n",
    ["with a word among its units"] = "vd,id\nforced,mA\n0.5,1.1\n-1.5,0.0025\n",
    ["between BEGIN and END"] = "!CSV A.01.01\n\nBEGIN CH1_DATA\n" .. PLAIN .. "END\n\n",
    ["with prefixes and units in the cells"] = "vd,id\n500m,1.1 mA\n\u{2212}1.5 V,2.5u\n",
    ["with marks between thousands"] = "vd (uV);id (pA)\n500.000,0;1.100.000.000\n-1.500.000;2.500.000,0\n",
  } do
    it("is read " .. name, function()
      local t = read(text)
      assert.same({ { 0.5, -1.5 }, { 0.0011, 2.5e-6 }, 2, {} }, { t.vd:list(), t.id:list(), #t:names(), t.warnings })
    end)
  end

  it("needs no header", function()
    local t = read "Output curve\n0.5,1\n1.5,2\n"
    assert.same({ { "c1", "c2" }, { 0.5, 1.5 } }, { t:names(), t.c1:list() })
    assert.same({ 0.5, 1.5 }, read("x\n0,5\n1,5\n", { decimal = "," }).x:list())
  end)

  it(
    "does not take a blank between columns for a mark of thousands",
    function() assert.same({ c1 = 2.5, c2 = 200 }, read("1,5 100\n2,5 200\n"):row(2)) end
  )

  it("has names of several words over aligned columns", function()
    local t = read "Drain voltage (V)   Drain current (mA)\n0.5                 1.1\n"
    assert.same({ ["Drain voltage"] = 0.5, ["Drain current"] = 0.0011 }, t:row(1))
  end)

  it("is found under EasyEXPERT's settings, and above a closing remark", function()
    local t = read "SetupTitle, IV\nDimension1, 2, 2\nDataName, vd, id\nDataValue, 0, 1E-06\nDataValue, 1, 2E-06\n"
    assert.same({ { 0, 1 }, { 1e-6, 2e-6 } }, { t.vd:list(), t.id:list() })
    assert.matches("data.csv:4: this last line", (quietly(function() read(PLAIN .. "Sweep aborted\n") end)))
  end)

  it("warns if it is cut within its last number", function()
    assert.matches("data.csv:4: the file may be cut", (quietly(function() read "v,i\n1,1.0e-06\n2,2.0e-06\n3,3.0" end)))
  end)

  it("keeps brackets that are not units, and units that it does not know", function()
    local written, t = quietly(
      function() return read 'V(a),I(V1),I(mA),J (mA/mm),f (MHz),name\n1,2,3,4,1.1,"a,""b""\nc"\n' end
    )
    assert.matches("data.csv:1: column 'J' is left in mA/mm", written, 1, true)
    assert.same({ ["V(a)"] = 1, ["I(V1)"] = 2, I = 0.003, J = 4, f = 1.1e6, name = 'a,"b"\nc' }, t:row(1))
    assert.same({ "A", "mA/mm", "Hz" }, { t:unit "I", t:unit "J", t:unit "f" })
  end)

  it("warns of a unit that a code page has garbled, or that hides a factor", function()
    for _, unit in ipairs { "k?", "?A", "kO", "k\xEA", "\xE6A", "\xEC\xC0", "мА", "pf", "aF", "k", "1e-3 A" } do
      local written, t = quietly(function() return read(("v,r (%s)\n1,2\n"):format(unit)) end)
      assert.matches("column 'r' is left in", written, 1, true)
      assert.equal(2, t.r[1])
    end
    local t = read "i (\xB5A),t (\xB0C),r (Ω/sq),a (cm²),x (a.u.),y (?)\n1,2,3,4,5,6\n"
    assert.same({ {}, 1e-6, "°C" }, { t.warnings, t.i[1], t:unit "t" })
  end)

  it("has its empty and overflowed cells reported by line", function()
    local written, t = quietly(function() return read "v,i (mA)\n1,\n2,9.91e37\n\n3,5\n4,-9.9E+37\n#DIV/0!,#N/A\n" end)
    assert.matches("data.csv:2: column 'i' has 4 empty or overflowed cells (lines 2, 3, 6, 7)", written, 1, true)
    assert.same({ 2, { 3 } }, { #t.warnings, t:complete().v:list() })
  end)

  it("is refused, by line, where it is ambiguous or faulty", function()
    for text, message in pairs {
      ["a;b\n1,234;2\n"] = ":2: the comma in '1,234' may mark decimals or thousands",
      ["a;b\n0,5;1.234\n"] = ":2: '1.234' in column 'b' may have a mark of thousands",

      ["a;b\n0,5;1.234 V\n"] = ":2: '1.234 V' in column 'b' may have a mark of thousands",
      ["x\n0,5\n1,5\n"] = ":1: one name stands over cells with a comma",
      ["a,b\n1.2.3,5\n1,2\n3,4\n"] = ":2: '1.2.3' in column 'a' is not a number",
      ["a,b\n1,2\n0x10,4\n"] = ":3: '0x10' in column 'a' is not a number",
      ["a,b\n1,2\n3,4\n5\n"] = ":4: the row has 1 cells for 2 columns",
      ["a,b\n1,2\n3,4\n5,6,7\n"] = ":4: the row has 3 cells for 2 columns",
      ["a,b\n1,2,3\n4,5,6\n"] = ":1: this line has 2 cells, but the rows have 3",
      ["VD (V),ID (MA)\n1,2\n"] = ":1: 'MA' may be milli in capitals, or mega",
      ["r,i\n10K,2\n"] = ":2: '10K' in column 'r' is not a number: 'K' may be kelvin or kilo",
      ["v,i (mA)\n1,2u\n"] = ":2: '2u' in column 'i' is not a number: it has a prefix, and so has",
      ["v,i\n1 V,2\n1 A,2\n"] = ":3: '1 A' in column 'v' is not in the column's unit, V",
      ['a,b\n1,2\n"3,4\n'] = ":3: a quotation is never closed",
      ["a,b\n1,\0,2\n"] = ":2: this is not a text file",
      ['{"format": "luadyne", "version": 1, "value":\n1}\n'] = ":1: ld.save wrote this file: ld.load opens it",
      ["PK\3\4"] = ":1: the workbook is damaged",
      ["\n\n"] = ":1: the file has no data",
    } do
      fails(function() read(text) end, "data.csv" .. message)
    end
    assert.equal(1.234, read("a;b\n1,234;2\n", { decimal = "," }).a[1])
    assert.equal(1234, read("a;b\n1,234;2\n", { decimal = "." }).a[1])
    fails(function() ld.read "/no/such.csv" end, "cannot read /no/such.csv")
    fails(function() ld.read "." end, "cannot read .")
    fails(function() read("1", { seperator = "," }) end, "did you mean 'separator'")
  end)
end)

describe("plain rows", function()
  -- A quoted cell goes to the general reader, and a bare one to C.
  it("have every bit, and the warnings, that they would have if quoted", function()
    local random = require("spec.support.mutate").random(3)
    local cells = {
      "9007199254740993",
      "-0",
      "+0.5",
      "1e23",
      "9.91e37",
      "1e-400",
      "5e-324",
      "0.1000000000000000055511151231257827",
    }
    for k = #cells + 1, 1200 do
      local digits = ("%d%09d%09d"):format(random(9), random(999999999), random(999999999)):sub(1, random(19))
      cells[k] = ("%s%s.%s0e%d"):format(
        random(2) == 1 and "-" or "",
        digits:sub(1, 1),
        digits:sub(2, -2),
        random(50) - 35
      )
    end
    for separator, mark in pairs { [","] = ".", [";"] = ",", ["\t"] = ".", [" "] = "." } do
      local function bits(quote)
        local lines = { ("a%sb(mA)"):format(separator) }
        for k, cell in ipairs(cells) do
          lines[k + 1] = table.concat({ quote, cell, quote, separator, " ", cell }):gsub("%.", mark)
        end
        local written, t = quietly(function() return read(table.concat(lines, "\r\n") .. "\r\n") end)
        return { written, ("d"):rep(#t):pack(table.unpack(t.a:list())), ("d"):rep(#t):pack(table.unpack(t.b:list())) }
      end
      assert.same(bits '"', bits "")
    end
  end)
end)

describe("the CSV writer", function()
  local function round_trip(t)
    return select(2, quietly(function() return read(write(t)) end))
  end

  it("keeps every bit of a number", function()
    local values = { 0.1, 1 / 3, -0.0, 5e-324, 1.7976931348623157e308, 2 ^ 53 + 2, -1e21, -math.huge, 0 / 0 }
    local back = round_trip(ld.table { x = values })
    for k = 1, #values - 1 do
      assert.equal(("%a"):format(values[k]), ("%a"):format(back.x[k]))
    end
    assert.is_true(back.x[#values] ~= back.x[#values])
    assert.equal("a,b\n1,\n", write(ld.table { a = { 1 }, b = { 0 / 0 } }))
  end)

  it("keeps a first row that has no number", function()
    for _, columns in ipairs { { name = { "a", "b" }, x = { 0 / 0, 1 } }, { w = { 0 / 0, 1 }, x = { 0 / 0, 1 } } } do
      local back = round_trip(ld.table(columns))
      assert.same({ 2, 1 }, { #back, back.x[2] })
    end
  end)

  it("keeps names, units and strings as text", function()
    local awkward =
      { "=1+1", "+a", "-", "@b", "'c'", 'd"`e`\nf', "1.5", "", " g ", "#h", "i (mA)", "j,k;l", "re:m", "im:m" }
    local columns = { { name = "z", values = ld.complex(ld.linspace(1, 2, #awkward), 3), unit = "ohm" } }
    columns[2] = { name = "text", values = awkward }
    for k, name in ipairs(awkward) do
      columns[k + 2] = { name = name, values = ld.linspace(k, 20, #awkward), unit = k % 2 == 0 and "mA" or nil }
    end
    local t = ld.table(columns)
    local back = round_trip(t)
    assert.same(t:names(), back:names())
    for _, name in ipairs(t:names()) do
      assert.equal(t:unit(name), back:unit(name))
    end
    for k = 1, #t do
      assert.same(t:row(k), back:row(k))
    end
    assert.is_nil(("\n" .. write(t)):find '[\n,]"?[=+@-]')
    assert.same(awkward, round_trip(ld.table { text = awkward }).text)
  end)
end)
