local ld = require "luadyne"
local support = require "spec.support"
local near, fails = support.near, support.fails

describe("tables", function()
  local t = ld.table {
    { name = "Vg", values = { 0, 0.1 + 0.2, 0.6, 0.9 }, unit = "V" },
    { name = "SWEEP.id", values = { 1, 0 / 0, 3, 4 } },
    { name = "s", values = { 1, ld.complex(0, 2), 3, 4 } },
    { name = "row", values = { "a", "b", "a", "b" } },
  }

  it("are a kind of their own, which no option takes for a Lua table", function()
    fails(function() t:where(t) end, "must be a table, got data table")
    fails(function() t.x = 1 end, "a data table never changes")
  end)

  it("take an interval as an array", function() assert.equal(2, #t:where { vg = ld.array { 0.2, 0.7 } }) end)

  it("give columns in any letter case, and by what follows a dot", function()
    assert.same({ "Vg", "SWEEP.id", "s", "row" }, t:names())
    assert.same({ 4, "V", 0.6, 3 }, { #t, t:unit "vg", t.VG[3], t.id[3] })
    assert.same({ "a", "b", "a", "b" }, t:column "row")
    assert.equal(ld.complex(0, 2), t:row(2).s)
    assert.same({ true, false }, { t:has "vg", t:has "vd" })
    assert.matches("table of 4 rows\n +Vg %(V%)", tostring(t))
  end)

  it("refuse an absent or ambiguous name, which would otherwise vanish from a list", function()
    fails(function() return { t.vg, t.vq } end, "unknown column 'vq'", "'Vg'")
    local twins = ld.table { vg = { 1 }, VG = { 2 } }
    assert.equal(2, twins.VG[1])
    fails(function() return twins.Vg end, "could be the column")
  end)

  it("choose rows by value, interval or function", function()
    near({ 0.3 }, t:where({ vg = 0.3 }).vg, 1e-15)
    near({ 0.6 }, t:where({ vg = { 0.3, 1 }, row = "a" }).vg, 0)
    near({ 0.9 }, t:where({ id = function(id) return id > 3 end }).vg, 0)
    near({ 1, 3 }, t:where(function(row) return row.row == "a" end).s, 0)
    near({ 0, 0.6, 0.9 }, t:complete().vg, 0)
    assert.equal(4, #t:complete "vg")
    assert.equal(1, #ld.table({ i = { 1e-12, 2e-12, 1 } }):where { i = 1e-12 })
    fails(function() t:where { vg = "0" } end, "condition on 'Vg'")
  end)

  it("never change", function()
    fails(function() t.vg = {} end, "never changes")
    fails(function() t.vg[1] = 1 end, "read-only")
    t:column("row")[1], t.s.re = "changed", 0
    assert.same({ "a", 1 }, { t:row(1).row, t.s[1].re })
  end)

  it("refuse columns that do not fit", function()
    fails(function() ld.table { a = { 1 }, b = { 1, 2 } } end, "'b' has 2 values")
    fails(function() ld.table { a = { "x", 1 } } end, "item 2")
    fails(function() ld.table { a = ld.complex(1, 2) } end, "column 'a'")
    fails(function() ld.table { { name = "a", values = {} }, { name = "a", values = {} } } end, "two columns")
  end)
end)
