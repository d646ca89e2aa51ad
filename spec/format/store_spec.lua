local dkjson = require "dkjson"
local ld = require "luadyne"
local mutate = require "spec.support.mutate"
local support = require "spec.support"

local fails, near, quote = support.fails, support.near, support.quote

local function saved_text(value, name)
  local path = support.temporary(name or "value.json")
  ld.save(path, value)
  return support.contents(path)
end

local function round_trip(value) return ld.load(support.temporary("copy.json", saved_text(value))) end

local function loaded(json)
  return ld.load(support.temporary("given.json", ('{"format": "luadyne", "version": 1, "value":\n%s}'):format(json)))
end

local function bits(x) return string.pack("d", x) end

local function drain_current(device)
  local c = ld.circuit()
  c:vsource("Vg", "g", 0, 0.5)
  c:vsource("Vd", "d", 0, 2)
  c:device("M1", device, { g = "g", d = "d", s = 0 })
  return -c:dc():i "Vd"
end

-- Valid JSON that is wrong inside: one value of a parsed file is dropped, or becomes something else.
local function reshape(node, random)
  local keys = {}
  for key in pairs(node) do
    keys[#keys + 1] = key
  end
  table.sort(keys)
  local key = keys[random(#keys)] or 1
  if type(node[key]) == "table" and random(5) > 1 then return reshape(node[key], random) end
  local others = { 0, -1, 1, 2, 3, 0.5, 1e9, 1e308, true, false, "", "add", "call", {}, { {} }, { 1, 2, 3 }, { x = 1 } }
  for _, tag in ipairs { "array", "complex", "table", "device" } do
    others[#others + 1] = { ["$type"] = tag, data = { 1, 2 } }
  end
  others[#others + 1] = { ["$type"] = "number", data = "nan" }
  node[key] = others[random(#others + 2)]
end

-- What each file of version 1 must mean for ever. They were written from these closed forms.
local VERSION_1 = {
  plain = function(value)
    assert.same({ 1, 2.5, "three", true }, value.list)
    assert.same({ [0] = "zero", ["$type"] = "\xFF" }, value.map)
    assert.same({ 0.1, -math.huge }, value.array:list())
    assert.equal(ld.complex(1, -2), value.z)
    assert.is_true(value.missing ~= value.missing)
  end,
  pwl = function(f) near(1 + 2 * 3 - 4 + 0.5 * math.abs(3 + 4 - 10), f(3, 4), 1e-15) end,
  chebyshev = function(f) near(1 + 2 * 0.5 + 3 * -0.5 + 4 * 0.5 * -0.5, f(-0.5, 3), 1e-15) end,
  rational = function(f) near(0.5 / 2.5, f(0.5), 1e-15) end,
  formula = function(f) near(math.exp(-1) * math.abs(2 - 5), f(-1, 2), 1e-15) end,
  frequencies = function(set) assert.equal(27, #set) end,
  spectrum = function(v) near(1 + 0.5 * math.cos(2 * math.pi * 0.1 + math.pi / 2), v(1e-10), 1e-15) end,
  table = function(t)
    assert.same({ v = 2, name = "b", z = ld.complex(0, 1) }, t:row(2))
    assert.equal("V", t:unit "v")
  end,
  network = function(net) near(0.2, net:s(1, 1)[1], 1e-15) end,
  device = function(device) near(0.01 * 0.5 * ld.math.tanh(2), drain_current(device), 1e-8) end,
  extracted = function(device) near(0.02 * 0.5 + 0.001 * 2, drain_current(device), 1e-8) end,
}

describe("ld.save and ld.load", function()
  it("keep every bit of a number", function()
    local random, values =
      mutate.random(1), { -0.0, 5e-324, 1.7976931348623157e308, 2 ^ 53, 1e22, math.huge, 0 / 0, -(0 / 0) }
    while #values < 2000 do
      local x = string.unpack("d", string.pack("I4I4", random(1 << 32) - 1, random(1 << 32) - 1))
      if x == x then values[#values + 1] = x end
    end
    local copy = round_trip { values, ld.array(values), math.mininteger, 3, 3.0 }
    for k, x in ipairs(values) do
      assert(bits(x) == bits(copy[1][k]) and bits(x) == bits(copy[2][k]), k)
    end
    assert.same({ math.mininteger, "integer", "float" }, { copy[3], math.type(copy[4]), math.type(copy[5]) })
  end)

  it("keep any string and any plain table, as JSON that others can read", function()
    local value =
      { text = '"\\/\0\1\r\n\t\u{FEFF}é😀', bytes = "\xC3\xFF", { [1.5] = false, [3] = {} }, { ["$type"] = "pwl" } }
    assert.same(value, round_trip(value))
    assert.is_false(round_trip(false))
    assert.equal(value.text, dkjson.decode(saved_text { text = value.text }).value.text)
    assert.same({ "😀é/", 100.0 }, loaded [=[ ["\ud83d\ude00\u00e9\/", 1E+2] ]=])
  end)

  it("keep a fitted model exactly", function()
    local x = ld.linspace(0, 2, 50)
    local y = ld.math.exp(x)
    for _, model in ipairs {
      (ld.pwl.fit { x = x, y = y, boundaries = 3 }),
      (ld.chebyshev.fit { x = x, y = y, degree = 9 }),
    } do
      assert.same(model(x):list(), round_trip(model)(x):list())
    end
  end)

  for name, verify in pairs(VERSION_1) do
    local path = ("spec/data/saved/%s.json"):format(name)

    it("open version 1 of " .. name, function()
      local value = ld.load(path)
      verify(value)
      verify(round_trip(value))
      assert.equal(saved_text(value), saved_text(round_trip(value)))
    end)

    it("load or clearly refuse a damaged " .. name, function()
      local function read(damaged) return tostring(ld.load(damaged)) end
      mutate.fuzz { text = support.contents(path), name = "fuzzed.json", runs = 100, read = read, lines = false }
      local random = mutate.random(#name)
      for _ = 1, 100 * (os.getenv "LUADYNE_FUZZ" or 1) do
        local file = dkjson.decode(support.contents(path))
        reshape(file.value, random)
        local text = dkjson.encode(file):gsub("null", "0")
        local _, ok, message = support.quietly(
          function() return pcall(read, support.temporary("fuzzed.json", text)) end
        )
        assert(ok or message:find "fuzzed.json" and not message:find "luadyne/[%w_/]+%.lua", message .. "\n" .. text)
      end
    end)
  end

  it("replace a file whole or not at all", function()
    local path = support.temporary("kept.json", "old")
    fails(function() ld.save(path, { a = { 1, print } }) end, "a function cannot be saved (at a.2)")
    local code = ("print(pcall(ld.save, %q, ld.linspace(0, 1, 10000)))"):format(path)
    assert.matches("cannot write .*File too large", (support.run(code, "trap '' XFSZ; ulimit -f 8;")))
    assert.equal("old", support.contents(path))
    assert.equal(path .. "\n", support.shell("ls " .. quote(path) .. "*"))
    fails(function() ld.save(path .. "/below.json", 1) end, "cannot write")
  end)

  it("follow a link and keep a file's permissions", function()
    local path, link = support.temporary("private.json", ""), support.temporary "link.json"
    support.shell(("chmod 640 %s && ln -s %s %s"):format(quote(path), quote(path), quote(link)))
    ld.save(link, 7)
    assert.equal(7, ld.load(path))
    assert.matches("^%-rw%-r%-%-%-%-%-", (support.shell("ls -l " .. quote(path))))
  end)

  it("refuse what cannot be kept", function()
    local loop, shared = {}, { 1 }
    loop[1] = loop
    fails(function() saved_text(loop) end, "holds itself")
    for _ = 1, 99 do
      shared = { shared }
    end
    assert.same(shared, round_trip(shared))
    fails(function() saved_text(setmetatable({}, {})) end, "a table with a metatable")
    fails(function() saved_text(ld.circuit()) end, "a circuit cannot be saved")
    fails(function() saved_text(nil) end, "no value")
    fails(function() saved_text(ld.pwl.published.nmos_refined, "model.csv") end, "CSV holds")
  end)

  it("refuse a damaged or foreign file, and run nothing", function()
    fails(function() loaded "[1,\n2 3]" end, "given.json:3: this is not valid JSON")
    fails(function() loaded "os.exit(1)" end, "not valid JSON")
    fails(function() loaded '{"a": 1, "a": 2}' end, "'a' comes twice")
    fails(function() loaded '{"$type": "os", "data": {}}' end, "unknown type 'os'")
    fails(function() loaded '{"$type": "pwl", "data": {"a": [1], "B": []}}' end, "given.json: B has 0 rows")
    fails(function() loaded(("["):rep(100000)) end, "nested over")
    fails(function() ld.load(support.temporary("short.json", saved_text({ 1, 2 }):sub(1, -4))) end, "cut short")
    fails(function() ld.load(support.temporary("other.json", "{}")) end, "not written by ld.save")
    local newer = support.temporary("newer.json", (saved_text(1):gsub('"version": 1', '"version": 2')))
    fails(function() ld.load(newer) end, "needs a newer luadyne")
  end)
end)

describe("ld.save to other formats", function()
  local function through(name, value)
    ld.save(support.temporary(name), value)
    return ld.load(support.temporary(name))
  end

  it("keeps names and cells as text in CSV", function()
    local texts = { "=1+1", '"a",`b`', "two\nlines", "@SUM(1)" }
    local columns = { { name = "x", values = { 0.1, 1 / 3, -0.0, 1e-300 } }, { name = '=A1 "x"\n', values = texts } }
    assert.same(texts, through("text.csv", ld.table(columns))['=A1 "x"\n'])
    assert.same(columns[1].values, through("text.csv", ld.table(columns)).x:list())
    assert.not_matches('[,\n]"?[=@]', support.contents(support.temporary "text.csv"))
  end)

  it("keeps a network's references and all its ports in CSV", function()
    local z, z0, path = {}, {}, support.temporary "ports.csv"
    for i = 1, 11 do
      z[i], z0[i] = ld.linspace(1, 11, 11):map(function(k) return k == i and 100 or k end):list(), 70 + i
    end
    ld.save(path, ld.network.new { hz = { 1e9 }, z = { z }, z0 = z0 })
    local back = ld.network.read(path)
    assert.same(z0, back.z0)
    near({ 100, 11 }, { back:z(10, 10)[1], back:z(1, 11)[1] }, 1e-12)
  end)

  it("writes results as CSV, and networks as Touchstone", function()
    local c = ld.circuit()
    c:vsource("V1", "in", 0, { dc = 1, { hz = 1e6, peak = 2, phase = 90 } })
    c:resistor("R1", "in", "out", 50)
    c:port("P1", "out", 0, { z = 50 })
    local curve = through("curve.csv", c:trace("V1", 0, 4))
    near(curve.V1 / 2, curve["v(out)"], 1e-12)
    local state = c:balance { harmonics = { 2 } }
    near({ 0.5, ld.complex(0, 1), 0 }, through("state.csv", state)["v(out)"], 1e-12, 1e-12)
    local row = through("spectrum.csv", state:v "in"):row(2)
    assert.same({ 1e6, 1 }, { row.frequency, row.k1 })
    near(ld.complex(0, 2), row.phasor, 1e-12)
    local net = ld.network.new { hz = { 1e9 }, z = { { { 75 } } } }
    near(0.2, through("net.csv", net).S11[1], 1e-15)
    near(0.2, through("net.s1p", net):s(1, 1)[1], 1e-15)
  end)
end)
