-- Load-pull of a small power amplifier: output power and efficiency over the Smith chart.
-- Writes load_pull.csv and load_pull.png.
local ld = require "luadyne"

local HZ = 2e9

local fet = ld.device.new {
  terminals = { "g", "d", "s" },
  current = { d = function(vgs, vds) return 0.4 * (1 + ld.math.tanh(1.2 * (vgs + 1.5))) * ld.math.tanh(0.8 * vds) end },
  charge = { g = function(vgs) return 1e-12 * vgs end, d = function(_, vds) return 1.5e-12 * vds end },
}

-- The tuner shows the reflection `gamma` to the fundamental, and shorts the harmonics and the supply.
local function amplifier(gamma)
  local c = ld.circuit()
  c:port("P1", "g", 0, { z = 50, dc = -2.2, { hz = HZ, dbm = 11 } })
  c:device("M1", fet, { g = "g", d = "d", s = 0 })
  c:impedance("Ztuner", "d", "vdd", function(hz) return hz == HZ and 50 * (1 + gamma) / (1 - gamma) or 0.01 end)
  c:vsource("Vdd", "vdd", 0, 12)
  return c
end

local results = ld.sweep {
  over = { { magnitude = ld.linspace(0.05, 0.85, 17) }, { degrees = ld.linspace(0, 355, 72) } },
  run = function(p)
    local gamma = p.magnitude * ld.math.exp(ld.complex(0, math.rad(p.degrees)))
    local state = amplifier(gamma):balance { harmonics = { 7 } }
    local watts = state:power("Ztuner", HZ)
    return { gamma = gamma, power = 10 * math.log(watts, 10) + 30, efficiency = -100 * watts / state:power("Vdd", 0) }
  end,
  units = { power = "dBm", efficiency = "%" },
  jobs = 2,
}

local best = results:where({ power = results.power:max() }):row(1)
print(("%d loads; the most power is %.1f dBm, at %.0f%% efficiency"):format(#results, best.power, best.efficiency))
print(("into %s ohms"):format(50 * (1 + best.gamma) / (1 - best.gamma)))

ld.save("load_pull.csv", results)
ld.plot(results, "load_pull.png", { x = "gamma", z = "power", title = "Load-pull at 2 GHz" })
