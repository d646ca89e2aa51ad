local ld = require "luadyne"
local mutate = require "spec.support.mutate"
local support = require "spec.support"
local fails, quietly, quote = support.fails, support.quietly, support.quote

local DATA = [[<?xml version="1.0"?><worksheet><sheetData>
<row r="2"><c r="B2" t="inlineStr"><is><t>Wafer &lt;3&gt;</t></is></c></row>
<row r="3"><c r="B3" t="s"><v>0</v></c><c r="C3" t="s"><v>2</v></c><c r="E3" s="1"/></row>
<row r="4"><c r="B4"><v>0.5</v></c><c r="C4"><f>B4*2.2</f><v>1.1000000000000001</v></c></row>
<row><c r="B5"><v>1.234</v></c><c t="e"><v>#DIV/0!</v></c></row>
</sheetData></worksheet>]]

-- An .xlsx file with a hidden sheet and two others, packed by Info-ZIP.
local function workbook(name, data, flags)
  local folder = support.temporary(name)
  support.shell(("mkdir -p %s/xl/_rels"):format(quote(folder)))
  for part, xml in pairs {
    ["workbook.xml"] = '<workbook><sheet name="Old" state="hidden" r:id="b"/><sheet name="I&amp;V" r:id="a"/>'
      .. '<sheet name="More" r:id="b"/></workbook>',
    ["_rels/workbook.xml.rels"] = '<Relationship Id="a" Target="a.xml"/><Relationship Target="/xl/b.xml" Id="b"/>',
    ["sharedStrings.xml"] = "<sst><si><r><t>V</t></r><r><t>d</t></r><rPh><t>x</t></rPh></si><si/><si><t>Id (&#181;A)</t></si></sst>",
    ["a.xml"] = data,
    ["b.xml"] = "<x:row><x:c><x:v>7</x:v></x:c></x:row>",
  } do
    support.temporary(name .. "/xl/" .. part, xml)
  end
  assert.equal("", (support.shell(("cd %s && zip -qr %s ../%s.xlsx xl"):format(quote(folder), flags or "", name))))
  return folder .. ".xlsx"
end

describe("a workbook", function()
  local check = support.has "zip" and it or pending

  for form, flags in pairs { deflated = "", stored = "-0", zip64 = "-fz" } do
    check("is read as its CSV would be: " .. form, function()
      local path = workbook(form, DATA, flags)
      local written, t = quietly(function() return ld.read(path) end)
      assert.same({ { "Vd", "Id" }, { 0.5, 1.234 } }, { t:names(), t.vd:list() })
      support.near(1.1e-6, t.id[1], 1e-15)
      assert.matches(form .. ".xlsx:5: column 'Id' has 1 empty", written, 1, true)
      assert.matches("names another, such as 'More'", written, 1, true)
      assert.same({ 7, 7 }, { ld.read(path, { block = "more" }).c1[1], ld.read(path, { block = "1" }).c1[1] })
      fails(function() ld.read(path, { block = "Calc" }) end, "among: Old, I&V, More")
    end)
  end

  check("is refused if it is cut or damaged", function()
    local bytes = support.contents(workbook("whole", DATA, "-0"))
    for _, damaged in ipairs { bytes:sub(1, -10), bytes:sub(1, 500), (bytes:gsub("1%.234", "1.235")) } do
      fails(function() ld.read(support.temporary("bad.xlsx", damaged)) end, "bad.xlsx:1: the workbook is damaged")
    end
    for _, flags in ipairs { "", "-fz" } do
      local text = support.contents(workbook("fuzzed" .. flags, DATA, flags))
      assert.is_true(select(2, mutate.fuzz { text = text, name = "fuzz.xlsx", read = ld.read, runs = 100 }) > 0)
    end
  end)

  check("is refused if it would unpack to far too much", function()
    local path = workbook("bomb", (" "):rep(30000000))
    fails(function() ld.read(path) end, "bomb.xlsx:1: the workbook would unpack to more than")
    local understated = support.contents(path):gsub(("<I4"):pack(30000000):gsub("%W", "%%%0"), (("<I4"):pack(1000)))
    fails(function() ld.read(support.temporary("lying.xlsx", understated)) end, "damaged")
    local sparse = '<row><c><v>1</v></c></row><row r="1000000"><c r="XFD1000000"><v>1</v></c></row>'
    fails(function() ld.read(workbook("sparse", sparse)) end, "would unpack to more than")
  end)
end)
