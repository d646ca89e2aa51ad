-- Independent, controlled and behavioural sources.
local check = require "luadyne.base.check"
local deck = require "luadyne.format.spice.deck"
local expression = require "luadyne.format.spice.expression"
local grammar = require "luadyne.format.spice.grammar"
local limits = require "luadyne.base.limits"
local m = require "luadyne.data.math"

local sources = {}

local TRANSIENT = { pulse = true, pwl = true, exp = true, sffm = true, am = true, trnoise = true, trrandom = true }

--- SIN(offset peak hz delay damping phase) is offset + peak sin(2π hz (t - delay) + phase) once it has started.
---@param e spice.Element
---@return number offset
---@return table tone
local function sine(e)
  local p = e:numbers()
  if #p < 3 or #p > 6 or p[3] <= 0 then
    check.fail("%s: SIN takes an offset, an amplitude and a positive frequency, then delay, damping and phase", e.name)
  end
  if (p[5] or 0) ~= 0 then check.fail("%s: a damped sine has no steady state", e.name) end
  local phase = (p[6] or 0) - 90 - 360 * (p[3] * (p[4] or 0) % 1)
  return p[1], { hz = p[3], peak = math.abs(p[2]), phase = p[2] < 0 and phase + 180 or phase }
end

--- The signal of a V or I card, and the numbers after its other keywords.
---@param e spice.Element
---@return table signal
---@return table<string, number> port
local function signal_of(e)
  local dc, port = e:option "dc", { portnum = e:option "portnum", z0 = e:option "z0" }
  local offset, tone
  for _, unused in ipairs { "ac", "acmag", "acphase" } do
    e:text(unused)
  end
  while e:peek() do
    local word = e:peek()
    if e:skip "sin" or e:skip "sine" then
      offset, tone = sine(e)
    elseif e:skip "ac" or e:skip "distof1" or e:skip "distof2" then
      e:numbers()
    elseif e:skip "portnum" or e:skip "z0" then
      port[word] = e:number("a value for " .. word)
    elseif TRANSIENT[word] then
      check.fail("%s: a %s source is not supported, only DC and SIN", e.name, word:upper())
    elseif e:skip "dc" then
      dc = e:at_number() and e:number "a value" or dc
    elseif e.position == 4 then
      dc = e:number "a value"
    else
      break
    end
  end
  return { tone, dc = offset or dc or 0, static = offset and dc ~= offset and dc or nil }, port
end

--- A V card. One with a `portnum` is a port; those are added last, in the order of their numbers.
---@param e spice.Element
function sources.v(e)
  local p, n = e:node(), e:node()
  local signal, port = signal_of(e)
  if not port.portnum then return e.circuit:vsource(e.name, p, n, signal[1] and signal or signal.dc) end
  local reading, number = e.scope.reading, check.integer(port.portnum, 1, limits.ports, "portnum")
  if reading.ports[number] then check.fail("there are two ports with the number %d", number) end
  signal.z = (port.z0 or 50) / e.scope.copies
  reading.ports[number] = { e.name, p, n, signal, card = reading.card }
end

---@param e spice.Element
function sources.i(e)
  local p, n, copies = e:node(), e:node(), e:copies()
  local signal, port = signal_of(e)
  if next(port) then check.fail("%s: only a voltage source can be a port", e.name) end
  if not signal[1] then return e.circuit:isource(e.name, p, n, signal.dc * copies) end
  signal.dc, signal[1].peak = signal.dc * copies, signal[1].peak * copies
  signal.static = signal.static and signal.static * copies
  e.circuit:isource(e.name, p, n, signal)
end

--- Adds a source whose value is an expression, or `shape` of it.
---@param e spice.Element
---@param ends { name: string?, [1]: string, [2]: string }
---@param quantity "voltage"|"current"
---@param tree any
---@param shape fun(value: any): any
function sources.behavioural(e, ends, quantity, tree, shape)
  local law, inputs = expression.behaviour(tree, e.scope)
  local circuit, name = e.circuit, ends.name or e.name
  if not inputs then
    return circuit[quantity == "voltage" and "vsource" or "isource"](circuit, name, ends[1], ends[2], shape(law))
  end
  circuit:behavioral(name, ends[1], ends[2], { inputs = inputs, [quantity] = function(...) return shape(law(...)) end })
end

---@param factor number
---@return fun(value: any): any
function sources.times(factor)
  return function(value) return factor == 1 and value or factor * value end
end

--- 1 + tc1 ΔT + tc2 ΔT², or a rise of tce percent for each degree.
---@param e spice.Element
---@param model table<string, number>
---@return number
function sources.drift(e, model)
  local rise = e:temperature() - (model.tnom or e.scope:setting "tnom")
  local tc1, tc2 = e:option "tc1" or e:option "tc" or model.tc1 or 0, e:option "tc2" or model.tc2 or 0
  local tce = e:option "tce" or model.tce
  return tce and 1.01 ^ (tce * rise) or 1 + (tc1 + tc2 * rise) * rise
end

--- ngspice 39 gives the `m` of a subcircuit no effect on its B sources, and a double one on sensed currents.
---@param e spice.Element
local function warn_of_copies(e)
  if e.scope.copies == 1 then return end
  deck.warn(e.scope.reading, "the subcircuit's m= acts here as copies in parallel do, which ngspice 39 does not match")
end

---@param e spice.Element
function sources.b(e)
  local ends, voltage, current = { e:node(), e:node() }, e:text "v", e:text "i"
  if (voltage == nil) == (current == nil) then check.fail("%s needs either V= or I=", e.name) end
  local factor = sources.drift(e, {}) ^ (e:option "reciproctc" == 1 and -1 or 1)
  if current then
    factor = factor * e:copies()
    warn_of_copies(e)
  end
  local tree = grammar.value(voltage or current)
  sources.behavioural(e, ends, voltage and "voltage" or "current", tree, sources.times(factor))
end

--- POLY(n): the coefficients go with 1, then each input, then each product of two (x1 x1, x1 x2, ...), and so on.
---@param e spice.Element
---@param senses_current boolean
---@return any tree
local function polynomial(e, senses_current)
  local inputs, sum, factors = {}, { "chain", 0.0 }, {}
  for k = 1, check.integer(e:number "a dimension", 1, limits.inputs, "the dimension of POLY") do
    inputs[k] = senses_current and { "i", e:word "a source" } or { "v", e:word "a node", e:word "a node" }
  end
  for _, coefficient in ipairs(e:numbers()) do
    if #factors > limits.nesting then check.fail("POLY is limited to degree %d", limits.nesting) end
    local term = { "chain", coefficient }
    for _, input in ipairs(factors) do
      table.move({ "*", inputs[input] }, 1, 2, #term + 1, term)
    end
    if coefficient ~= 0 then table.move({ "+", term }, 1, 2, #sum + 1, sum) end
    local last = #factors
    while last > 0 and factors[last] == #inputs do
      last = last - 1
    end
    local raised = last > 0 and factors[last] + 1 or 1
    for k = math.max(last, 1), #factors + (last == 0 and 1 or 0) do
      factors[k] = raised
    end
  end
  return sum
end

--- TABLE: straight lines, level beyond the ends. A parabola rounds each corner over a tenth of the shorter side.
---@param p number[] x1, y1, x2, y2, ...
---@return fun(x: any): any
local function rounded_table(p)
  if #p < 4 or #p % 2 == 1 then check.fail("TABLE takes at least two pairs of numbers") end
  return function(x)
    local y, slope, width = p[2], 0, math.huge
    for k = 1, #p, 2 do
      local next_width = p[k + 2] and p[k + 2] - p[k] or math.huge
      if next_width <= 0 then check.fail("the points of TABLE must rise") end
      local next_slope, half = p[k + 2] and (p[k + 3] - p[k + 1]) / next_width or 0, math.min(width, next_width) / 10
      local into = m.max(x - (p[k] - half), 0)
      y = y + (next_slope - slope) * m.where(into - 2 * half, into - half, into * into / (4 * half))
      slope, width = next_slope, next_width
    end
    return y
  end
end

local CONTROLLED = { e = "vcvs", f = "cccs", g = "vccs", h = "ccvs" }

--- An E, F, G or H card.
---@param e spice.Element
function sources.controlled(e)
  local ends, kind = { e:node(), e:node() }, CONTROLLED[e.letter]
  local quantity, senses_current = kind:find "vs$" and "voltage" or "current", kind:find "^cc" ~= nil
  local copies = quantity == "current" and e:copies() or 1
  local scale = sources.times(copies)
  if senses_current then warn_of_copies(e) end
  local formula = e:text "value" or e:text(quantity:sub(1, 3)) or e:skip "value" and e:word "an expression"
  if formula then return sources.behavioural(e, ends, quantity, grammar.value(formula), scale) end
  if e:skip "poly" then return sources.behavioural(e, ends, quantity, polynomial(e, senses_current), scale) end
  if e:skip "table" then
    local tree = grammar.value(e:word "an expression")
    local shape = rounded_table(e:numbers())
    return sources.behavioural(e, ends, quantity, tree, function(x) return scale(shape(x)) end)
  end
  if e:peek() == "laplace" or e:peek() == "freq" then
    check.fail("%s: %s is not supported", e.name, e:peek():upper())
  end
  e:skip(kind)
  if senses_current then
    local sensed = e:sibling "source"
    return e.circuit[kind](e.circuit, e.name, ends[1], ends[2], sensed, e:number "a gain" * copies / e.scope.copies)
  end
  local p, n = e:node(), e:node()
  e.circuit[kind](e.circuit, e.name, ends[1], ends[2], p, n, e:number "a gain" * copies)
end

return sources
