-- The reference lists every field that a script can read from a result.
local index = require "luadyne.tool.help.index"
local ld = require "luadyne"
local render = require "luadyne.tool.help.render"
local support = require "spec.support"

-- What some calls return, by the call's name. Each is made so that its optional fields are there.
local function samples()
  local x = ld.linspace(0.1, 1, 12)
  local mixer = ld.circuit { title = "mixer" }
  mixer:port("P1", "a", 0, { { hz = 1e9, peak = 0.5 } })
  mixer:device("D1", ld.device.diode { is = 1e-8, cjo = 1e-12 }, { a = "a", k = "b" })
  mixer:port("P2", "b", 0)
  local tank = ld.circuit()
  tank:inductor("L1", "a", 0, 1e-6)
  tank:capacitor("C1", "a", 0, 1e-10)
  tank:behavioral("B1", "a", 0, { inputs = { "a" }, current = function(v) return 1e-3 * (v ^ 3 - v) end })
  local pumped, oscillation = mixer:balance { watch = { b = 0 } }, tank:oscillate { node = "a" }
  local network, points = mixer:sparameters(1e9), {}
  for k = 1, 9 do
    points[k] = { v = { k // 3, k % 3 }, i = { 0, k }, network = network }
  end
  local set = ld.frequencies { tones = { 1, 1.5 }, order = 2, tiers = { { tones = { 1, 2 }, order = 2 } } }
  local series = ld.chebyshev.approximate(math.exp, { 0, 1 })
  return {
    { "ld.table", ld.table {} },
    { "ld.complex", ld.complex(1, 2) },
    { "ld.formula", ld.formula(ld.math.exp, 1) },
    { "ld.pwl.fit", ld.pwl.fit { x = x, y = x * x } },
    { "ld.pwl.new", ld.pwl.published.nmos_refined },
    { "pwl:coefficients", ld.pwl.published.nmos_refined:coefficients() },
    { "ld.chebyshev.fit", ld.chebyshev.fit { x = x, y = x * x } },
    { "ld.chebyshev.fit", ld.chebyshev.fit { x = x, y = x * x, scale = "log" } },
    { "ld.chebyshev.fit", 1 / series },
    { "series:coefficients", series:coefficients() },
    { "ld.frequencies", set },
    { "set:spectrum", set:spectrum(1) },
    { "spectrum:matrix", set:spectrum(1):matrix() },
    { "ld.device.diode", ld.device.diode() },
    { "ld.device.extract", ld.device.extract { points = points, degree = { 1, 1 } } },
    { "ld.circuit", mixer },
    { "circuit:dc", mixer:dc() },
    { "circuit:trace", mixer:trace("P1", 0, 1) },
    { "circuit:ac", mixer:ac("P1", 1e9) },
    { "circuit:sparameters", network },
    { "circuit:transient", mixer:transient { stop = 1e-9 } },
    { "circuit:balance", pumped },
    { "circuit:oscillate", oscillation },
    { "steady_state:noise", pumped:noise { input = "P1", load = "P2", hz = 1e8 } },
    { "steady_state:stability", oscillation:stability() },
    { "operating_point:stability", tank:dc():stability() },
  }
end

-- The fields of a value that the page of a call does not name. One field's description may name others like it.
local function unlisted(call, position, value)
  local entry, text, missing = nil, "", {}
  for _, candidate in ipairs(index.entries) do
    if candidate.name == call then entry = candidate end
  end
  local name =
    select(position, (assert(entry, call).call:match "^([%w_, ]+) = " or "result"):match "^([%w_]+),? ?([%w_]*)")
  for rows in (render.markdown { entry } .. "\n\n"):gmatch("| Fields of " .. name .. " |(.-)\n\n") do
    text = rows
  end
  for field in pairs(value) do
    if type(field) == "string" and not text:find("`" .. field .. "`", 1, true) then
      table.insert(missing, call .. " " .. field)
    end
  end
  return missing
end

describe("the reference", function()
  local all = select(2, support.quietly(samples))

  it("lists every field of every result", function()
    local missing = {}
    for _, sample in ipairs(all) do
      for position = 1, #sample - 1 do
        local own = unlisted(sample[1], position, sample[position + 1])
        table.move(own, 1, #own, #missing + 1, missing)
      end
    end
    assert.same({}, missing)
    assert.same({ "circuit:dc secret" }, unlisted("circuit:dc", 1, { nodes = {}, secret = 1 }))
  end)

  it("is checked against every kind of value", function()
    local sampled = { loop = true } -- which no script is given
    for _, sample in ipairs(all) do
      for position = 2, #sample do
        sampled[(getmetatable(sample[position]) or {}).__name or "table"] = true
      end
    end
    for kind in support.shell([[grep -rhE '^local \w+ = \w+\.define' lua]]):gmatch '"(.-)"' do
      assert.is_true(sampled[kind], kind)
    end
  end)

  it("has each call once, and links that lead somewhere", function()
    local pages, count = loadfile "docs/generate.lua" "pages", 0
    for page, name in pages["README.md"]:gmatch "%[`[^`]+`%]%((%S-)#(%S-)%)" do
      assert.truthy(pages[page]:gsub("[.:]", ""):find("\n## " .. name .. "\n", 1, true), name)
      count = count + 1
    end
    assert.equal(#index.entries, count)
    for page in support.shell("grep -rhoE 'reference/[a-z-]+[.]md' README.md docs"):gmatch "/(%S+)" do
      assert.is_string(pages[page], page)
    end
  end)
end)
