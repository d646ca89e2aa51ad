local ld = require "luadyne"
local support = require "spec.support"
local near = support.near

local function reread(value)
  ld.save(support.temporary "result.csv", value)
  return ld.load(support.temporary "result.csv")
end

describe("a result as CSV", function()
  local c = ld.circuit()
  c:vsource("V1", "in", 0, 2)
  c:resistor("R1", "in", "out", 1e3)
  c:resistor("R2", "out", 0, 1e3)
  c:capacitor("C1", "out", 0, 2e-9) -- the time constant is 1 µs

  it("has a transient's voltages against time", function()
    local t = reread(c:transient { stop = 3e-6, start = { out = 0 } })
    assert.same({ "time", "v(in)", "v(out)" }, t:names())
    assert.equal("s", t:unit "time")
    near(1 - ld.math.exp(-1e6 * t.time), t["v(out)"], 0, 1e-4)
  end)

  it("has an operating point's nodes, and a response's phasors", function()
    assert.same({ "in", "out" }, reread(c:dc()).node)
    near({ 2, 1 }, reread(c:dc()).voltage, 1e-12)
    near(ld.complex(0.25, -0.25), reread(c:ac("V1", 1e6 / (2 * math.pi)))["v(out)"][1], 1e-12)
  end)

  it("has noise with its figures and parts", function()
    local t = reread(c:noise { input = "V1", source = "R1", load = "R2", hz = { 1e-3, 1e6 / (2 * math.pi) } })
    assert.same({ "frequency", "density", "gain", "gain_db", "figure_db", "part(R1)", "part(R2)" }, t:names())
    near({ 500, 250 }, t.density / (4 * 1.380649e-23 * 300.15), 1e-5)
    near(t.density / 2, t["part(R2)"], 1e-12)
    near({ 0, 10 * math.log(0.5, 10) }, t.gain_db, 0, 1e-9)
  end)

  it("has poles, and a periodic state's multipliers", function()
    near({ -1e6 }, reread(c:dc():stability()).exponent, 1e-9)
    c:set("V1", { { hz = 1e6, peak = 1 } })
    near({ math.exp(-1) }, reread(c:balance():stability()).multiplier, 1e-3)
  end)
end)
