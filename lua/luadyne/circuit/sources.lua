-- Independent sources and ports.
local check = require "luadyne.base.check"
local netlists = require "luadyne.circuit.netlist"
local signal = require "luadyne.data.signal"
local template = require "luadyne.circuit.template"

local sources = {}

local Circuit, FIXED = netlists.Circuit, template.FIXED

---@param circuit ld.Circuit
---@param kind string
---@param name string
---@param nodes ld.Node[]
---@param given ld.Signal
---@param z? number
local function add_source(circuit, kind, name, nodes, given, z)
  local scope, full = netlists.begin(circuit, name)
  local drive = signal.parse(given, "the signal of " .. full, z)
  netlists.add(scope, { name = full, template = FIXED[kind], nodes = nodes, scale = z and 1 / z }, drive)
end

---@param given any
---@param name any
---@param default number
---@return number
function sources.resistance_of(given, name, default)
  if check.kind(given) ~= "table" or given.z == nil then return default end
  return check.positive(given.z, ("the z of %s"):format(name))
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
--- A voltage source behind the resistance `signal.z`, by default 50 ohms. `dc` and `peak` are open-circuit voltages;
--- a tone may give `dbm`, its available power, for `peak`. With no signal the port is a load.
---@param name string
---@param p ld.Node
---@param n ld.Node
---@param given? ld.Signal
function Circuit.methods:port(name, p, n, given)
  add_source(self, "port", name, { p, n }, given == nil and 0 or given, sources.resistance_of(given, name, 50))
end

return sources
