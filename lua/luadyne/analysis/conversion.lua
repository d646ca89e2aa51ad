-- S-parameters among the sidebands of a pumped circuit.
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local ports = require "luadyne.analysis.ports"
local result = require "luadyne.analysis.balance.result"
local sidebands = require "luadyne.analysis.sidebands"

---@class ld.ConversionOptions
---@field hz number|ld.Column the offsets from the LO's harmonics, rising
---@field ports { [1]: string, [2]: integer }[] each a port and a sideband, which lies at `hz + sideband * LO`

--- The largest change of a power ratio; a small one counts against -40 dB.
---@param before { s: ld.Complex[][] }
---@param after { s: ld.Complex[][] }
---@return number
local function distance(before, after)
  local largest = 0
  for i, row in ipairs(after.s) do
    for j, entry in ipairs(row) do
      largest = math.max(largest, 2 * ((entry - before.s[i][j]):abs() / (entry:abs() + 0.01)):max())
    end
  end
  return largest
end

--- `network = steady_state:conversion(options)`
---
--- The S-parameters of a pumped circuit, as a network whose ports are the circuit's ports at chosen sidebands. Every
--- other sideband sees the circuit as it is. A wave at a negative frequency, such as the image, is the conjugate of the
--- physical one, and so is a complex port's reference there.
---
--- ```lua
--- local c = ld.circuit()
--- c:port("RF", "a", 0, { { hz = 1e9, dbm = 5 } })
--- c:device("D1", ld.device.diode{ is = 2e-8, rs = 8 }, { a = "a", k = "b" })
--- c:port("IF", "b", 0)
--- local net = c:balance{ watch = { b = 0 } }:conversion{ hz = 1e8, ports = { { "RF", 1 }, { "IF", 0 } } }
--- print(net:s(2, 1):db())
--- ```
---@param options ld.ConversionOptions
---@return ld.Network
function result.SteadyState.methods:conversion(options)
  local found = class.state(self, result.SteadyState)
  check.options(options, { "hz", "ports" }, "the options of conversion")
  local system, list, inputs, reach, seen = found.system, {}, {}, 0, {}
  for k, given in ipairs(check.list(options.ports, "ports")) do
    if check.kind(given) ~= "table" or #given ~= 2 then
      check.fail 'each of ports is a port and a sideband, as in { "P1", 1 }'
    end
    local port = ports.named(system, given[1], "each of ports")
    if not system.elements[port.position].template.source then check.fail("%s is a resistor, not a port", given[1]) end
    port.sideband = check.integer(given[2], -1000, 1000, "a sideband")
    local key = port.position .. " " .. port.sideband
    if seen[key] then check.fail("sideband %d of %s is given twice", port.sideband, given[1]) end
    seen[key] = true
    list[k] = port
    inputs[k] = port.rows
    reach = math.max(reach, math.abs(port.sideband))
  end
  if #list == 0 then check.fail "conversion needs at least one port" end
  local function answer(pumped, hz, warnings)
    local solved = sidebands.solve(pumped, hz, { outputs = list, inputs = inputs, sources = {} }, warnings)
    if not solved then return nil end
    local z0 = {}
    for k, port in ipairs(list) do
      z0[k] = ports.impedance(port, hz + port.sideband * pumped.pump_hz)
    end
    local function gain(i, j) return system:gain(list[j].position) * solved.column(i, j, list[j].sideband) end
    return { hz = hz, z0 = z0, s = ports.scattering(z0, gain) }
  end
  local parts, report =
    sidebands.settled(found, { hz = options.hz, reach = reach, answer = answer, distance = distance })
  parts.warnings = report.warnings
  return ports.network(parts)
end
