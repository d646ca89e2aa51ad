-- A switch that a voltage controls: SPICE's, with a threshold and hysteresis, or PSpice's, which is gradual.
local check = require "luadyne.base.check"
local m = require "luadyne.data.math"
local noise = require "luadyne.device.standard.noise"

-- stylua: ignore
local KIND = {
  name = "switch",
  defaults = { ron = 1, roff = false, vt = false, vh = false, von = false, voff = false, on = 0, tau = 1e-12 },
  aliases = {},
  positive = "ron roff tau",
  signed = "vt vh von voff",
  unmodelled = "ilimit vser lser",
}

local SHARP = 1e-4 -- volts past its threshold in which an abrupt switch closes, since a law must be continuous
local STATE_SIEMENS = 1e-3 -- of the state's own node, so that its equation is of the usual size
local ARRIVED = 1e-3 -- volts from its rest within which that node has arrived, though the first steps be damped

--- The cubic that rises from 0 at x = 0 to 1 at x = 1, and is level outside.
---@param x any
---@return any
local function smooth_step(x)
  local inside = m.min(m.max(x, 0), 1)
  return inside * inside * (3 - 2 * inside)
end

--- A relay. Its state, 0 or 1, moves its own threshold, and follows the control with the time constant tau. The node
--- carries the change from the state that it starts in, so that a search from zero finds that state.
---
--- That search starts with no control too. Where this would throw the relay, the node rests a volt from zero, and the
--- relay heeds its control only once the node has come near there, which takes the search's first step.
---@param p ld.StandardParameters
---@param b ld.Branches
---@param beyond any the control voltage over the middle of the hysteresis
---@return any closed from 0 to 1
local function relay(p, b, beyond)
  local state, first = b.voltage("state", 0), p.on > 0 and 1 or 0
  local side = 2 * first - 1
  local must_wait = side * (p.vt or 0) > p.vh
  local change = must_wait and state + side or state
  local closed = m.min(m.max(change + first, 0), 1)
  local wanted = smooth_step((beyond - p.vh + (2 * p.vh + SHARP) * closed) / SHARP) - first
  if must_wait then wanted = m.where(ARRIVED - side * change, wanted, 0) end
  b.flow("state", 0, STATE_SIEMENS * (change - wanted), STATE_SIEMENS * p.tau * change)
  return closed
end

function KIND.describe(p)
  local gradual, remembers = p.von or p.voff, (p.vh or 0) > 0
  if gradual and (p.vt or p.vh) then check.fail "a switch takes either vt and vh, or von and voff" end
  local threshold, hysteresis = p.vt or 0, math.abs(p.vh or 0)
  local opens, closes = threshold - hysteresis, threshold + hysteresis
  if gradual then
    opens = p.voff or 0
    closes = p.von or 1
  end
  local off = p.roff and 1 / p.roff or gradual and 1e-6 or check.positive(p.gmin, "the gmin of a switch with no roff")
  local function law(b)
    local control = b.voltage("cp", "cn")
    local closed = remembers and relay(p, b, control - threshold)
      or smooth_step((control - opens) / (closes ~= opens and closes - opens or SHARP))
    local conductance = off * m.exp(-math.log(p.ron * off) * closed)
    b.flow("p", "n", conductance * b.voltage("p", "n"))
    b.noise("p", "n", noise.thermal(p, conductance))
  end
  return { terminals = { "p", "n", "cp", "cn" }, internal = { remembers and "state" or nil }, law = law }
end

return KIND
