-- Independent sources and ports.
local check = require "luadyne.base.check"
local complex = require "luadyne.data.complex"
local netlists = require "luadyne.circuit.netlist"
local signal = require "luadyne.data.signal"
local template = require "luadyne.circuit.template"

local sources = {}

local Circuit, FIXED = netlists.Circuit, template.FIXED

local USUAL_PORT = { template = FIXED.port, scale = 1 / 50 }

---@param circuit ld.Circuit
---@param kind "vsource"|"isource"
---@param name string
---@param nodes ld.Node[]
---@param given ld.Signal
local function add_source(circuit, kind, name, nodes, given)
  local scope, full = netlists.begin(circuit, name)
  local drive = signal.parse(given, "the signal of " .. full)
  netlists.add(scope, { name = full, template = FIXED[kind], nodes = nodes }, drive)
end

--- The equations of a port behind an impedance.
---@param z any
---@param what string
---@return { template: ld.Template, scale: number? }
local function behind(z, what)
  if check.kind(z) == "complex" then
    local ohms = check.positive(z.re, "the real part of " .. what)
    if check.number(z.im, "the imaginary part of " .. what) ~= 0 then
      return { template = template.complex_port(complex.new(ohms, z.im)) }
    end
    z = ohms
  end
  return { template = FIXED.port, scale = 1 / check.positive(z, what) }
end

--- A port's equations and its drive. A signal without `z` leaves the equations as they were.
---@param given any
---@param name string
---@param before { template: ld.Template, scale: number? }
---@return { template: ld.Template, scale: number?, drive: ld.ParsedSignal }
function sources.port(given, name, before)
  local port = { template = before.template, scale = before.scale }
  if check.kind(given) == "table" and given.z ~= nil then port = behind(given.z, "the z of " .. name) end
  local impedance = port.template.impedance
  port.drive = signal.parse(given, "the signal of " .. name, impedance and impedance.re or 1 / port.scale)
  return port
end

--- `circuit:vsource(name, p, n, signal)`
---
--- Holds `p` above `n` by a signal: a number, or a table of parts that add up.
---
--- | Part | Meaning |
--- |---|---|
--- | `dc = 0.5` | a constant |
--- | `{ hz = 9e8, peak = 1, phase = 0 }` | a cosine, or several; a transient also heeds `delay` and `damping` |
--- | `pulse = { low, high, delay, rise, fall, width, period }` | SPICE's PULSE, by name; `width` is without the edges |
--- | `wave = { time, value, delay, period }` | straight lines through points, in place of a pulse |
--- | `slope = 1e6` | a ramp with no end, for a transient |
---
--- A pulse or a wave with a `period` is one tone of a steady state, with exact harmonics; without one, it happens once.
--- At an operating point the tones are off and a pulse or a wave has its first value, unless `static` gives the
--- whole value, as SPICE's DC does beside a SIN.
---@param name string
---@param p ld.Node
---@param n ld.Node
---@param given ld.Signal
function Circuit.methods:vsource(name, p, n, given) add_source(self, "vsource", name, { p, n }, given) end

--- `circuit:isource(name, p, n, signal)`
---
--- Drives a current from `p` through itself to `n`, as in SPICE.
---@param name string
---@param p ld.Node
---@param n ld.Node
---@param given ld.Signal
function Circuit.methods:isource(name, p, n, given) add_source(self, "isource", name, { p, n }, given) end

--- `circuit:port(name, p, n, signal)`
---
--- A voltage source behind the impedance `signal.z`, by default 50 ohms. `dc` and `peak` are open-circuit voltages;
--- a tone may give `dbm`, its available power, for `peak`. With no signal the port is a load.
---
--- A complex `z`, as for source pull or load pull, is the same at every frequency, and at DC its real part counts. No
--- circuit has such an impedance, so a transient and the stability test refuse it. S-parameters against it are of
--- travelling waves: a conjugate match does not make S11 zero, and `|S21|²` is not the power gain. `ld.rf.gain` gives
--- that, and `steady_state:dbm` the reflected power.
---
--- ```lua
--- local c = ld.circuit()
--- c:port("P1", "a", 0, { z = ld.complex(10, 25), { hz = 1e9, dbm = 0 } })
--- c:port("P2", "a", 0, { z = ld.complex(10, -25) })
--- print(-c:balance():power("P1", 1e9))
--- ```
---@param name string
---@param p ld.Node
---@param n ld.Node
---@param given? ld.Signal
function Circuit.methods:port(name, p, n, given)
  local scope, full = netlists.begin(self, name)
  local port = sources.port(given == nil and 0 or given, full, USUAL_PORT)
  netlists.add(scope, { name = full, template = port.template, nodes = { p, n }, scale = port.scale }, port.drive)
end

return sources
