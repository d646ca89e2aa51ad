local Law = require "luadyne.device.law"
local devices = require "luadyne.device.value"
local ld = require "luadyne"
local support = require "spec.support"
local near, fails = support.near, support.fails

local function reopened(device)
  local path = support.temporary("device.json")
  ld.save(path, device)
  return ld.load(path)
end

describe("the device form", function()
  local noisy = ld.device.new {
    terminals = { "g", "d", "s" },
    current = { d = function(vgs) return 0.02 * vgs end },
    noise = { d = function(vgs) return 3e-22 * vgs end },
    flicker = { g = function(_, vds) return 5e-18 * vds ^ 2 end },
    series = { s = 2 },
    temp = 85,
  }

  it("keeps its noise when mirrored and saved", function()
    for _, device in ipairs { noisy, noisy:mirror(), reopened(noisy), reopened(noisy:mirror()) } do
      local structure = devices.state(device).structure
      near(358.15, structure.kelvin, 1e-15)
      assert.same({ { p = 2, n = 4, exponent = 0 }, { p = 1, n = 4, exponent = 1 } }, structure.noise.sources)
      near({ 6e-22, 45e-18 }, { Law.densities(structure.noise)(2, 3) }, 1e-15)
    end
  end)

  it("reaches ground, and has resistors without noise", function()
    local leaky = reopened(ld.device.new {
      terminals = { "p", "n" },
      law = function(b)
        b.resistor("p", 0, 100, { noiseless = true })
        b.flow("n", 0, b.voltage("p", 0) ^ 2)
      end,
    })
    local c = ld.circuit()
    c:vsource("V1", "a", 0, 2)
    c:resistor("R1", "b", 0, 3)
    c:device("X1", leaky, { p = "a", n = "b" })
    near({ -0.02, -12 }, { c:dc():i "V1", c:dc():v "b" }, 1e-12)
    assert.is_true(devices.state(leaky).structure.linear[1].noiseless)
  end)

  it("refuses what makes no sense", function()
    local function new(options)
      options.terminals = { "p", "n" }
      return function() ld.device.new(options) end
    end
    fails(new { current = { p = 1 }, temp = -300 }, "absolute zero")
    fails(new { current = { p = 1 }, noise = { p = -1 } }, "cannot be negative")
    fails(new { law = function() end, noise = { p = 1 } }, "either `law`")
    fails(new { law = function(b) b.resistor("p", 0, 0) end }, "shorted to ground")
  end)
end)
