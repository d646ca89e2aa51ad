-- Controlled and behavioural sources.
local check = require "luadyne.base.check"
local deck = require "luadyne.format.spice.deck"
local expression = require "luadyne.format.spice.expression"
local grammar = require "luadyne.format.spice.grammar"
local laplace = require "luadyne.format.spice.laplace"
local limits = require "luadyne.base.limits"
local m = require "luadyne.data.math"
local trace = require "luadyne.device.trace"
local transfer = require "luadyne.circuit.transfer"

local controlled = {}

local DERIVATIVE = { numerator = { 0, trace.RATE_SECONDS }, denominator = { 1 } }

--- Adds a source whose value is an expression. Each signal or rate that it reads is a source on a node of its own.
---@param e spice.Element
---@param ends { name: string?, [1]: string, [2]: string }
---@param quantity "voltage"|"current"
---@param tree any
---@param factor number
function controlled.behavioural(e, ends, quantity, tree, factor)
  local law, inputs = expression.behaviour(factor == 1 and tree or { "chain", factor, "*", tree }, e.scope)
  local circuit, name = e.circuit, ends.name or e.name
  if not inputs then
    return circuit[quantity == "voltage" and "vsource" or "isource"](circuit, name, ends[1], ends[2], law)
  end
  for k, input in ipairs(inputs) do
    if input.signal then
      inputs[k] = ("%s.time%d"):format(name, k)
      circuit:vsource(inputs[k], inputs[k], "0", input.signal)
    elseif input.rate_of then
      local value, rate = ("%s.of%d"):format(name, k), ("%s.ddt%d"):format(name, k)
      circuit:behavioral(value, value, "0", { inputs = table.move(inputs, 1, k - 1, 1, {}), voltage = input.rate_of })
      transfer.add(circuit, rate, { rate, "0", value, "0" }, "voltage", DERIVATIVE, 1)
      inputs[k] = rate
    end
  end
  circuit:behavioral(name, ends[1], ends[2], { inputs = inputs, [quantity] = law })
end

--- ngspice 39 gives the `m` of a subcircuit no effect on its B sources, and a double one on sensed currents.
---@param e spice.Element
local function warn_of_copies(e)
  if e.scope.copies == 1 then return end
  deck.warn(e.scope.reading, "the subcircuit's m= acts here as copies in parallel do, which ngspice 39 does not match")
end

--- Adds a source that is a transfer function of an expression. Any but a plain voltage first drives a node of its own.
---@param e spice.Element
---@param ends string[]
---@param quantity "voltage"|"current"
---@param input any tree
---@param text string of the transfer function
---@param factor number
local function filtered(e, ends, quantity, input, text, factor)
  local nodes = { ends[1], ends[2], e.name .. ".input", "0" }
  if type(input) == "table" and input[1] == "v" then
    nodes[3] = e.scope:needs("node", e.scope:node(input[2]))
    nodes[4] = e.scope:needs("node", e.scope:node(input[3] or "0"))
  else
    controlled.behavioural(e, { nodes[3], "0", name = nodes[3] }, "voltage", input, 1)
  end
  transfer.add(e.circuit, e.name, nodes, quantity, laplace.of(grammar.value(text), e.scope), factor)
end

--- A B card. LTspice's may be a resistance, and may pass through a transfer function.
---@param e spice.Element
function controlled.b(e)
  local ends, voltage, current, resistance = e:ends(), e:text "v", e:text "i", e:text "r"
  if (voltage and 1 or 0) + (current and 1 or 0) + (resistance and 1 or 0) ~= 1 then
    check.fail("%s needs either V= or I=", e.name)
  end
  local factor = e:drift {} ^ (e:option "reciproctc" == 1 and -1 or 1)
  if not voltage then
    factor = factor * e:copies()
    warn_of_copies(e)
  end
  local tree, quantity = grammar.value(voltage or current or resistance), voltage and "voltage" or "current"
  if resistance then tree = { "chain", { "across", ends[1], ends[2] }, "/", tree } end
  if e.named.laplace then return filtered(e, ends, quantity, tree, e:text "laplace", factor) end
  controlled.behavioural(e, ends, quantity, tree, factor)
end

--- POLY(n): the coefficients go with 1, then each input, then each product of two (x1 x1, x1 x2, ...), and so on.
---@param inputs any[] trees
---@param coefficients number[]
---@return any tree
local function polynomial(inputs, coefficients)
  local sum, factors = { "chain", 0.0 }, {}
  for _, coefficient in ipairs(coefficients) do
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
      -- Each piece is worked out from its own point: a sum of ramps would bury a leak in a clamp's rounding.
      local past = x - p[k]
      local corner = slope * past + (next_slope - slope) * (past + half) ^ 2 / (4 * half)
      y = m.where(past + half, p[k + 1] + m.where(past - half, next_slope * past, corner), y)
      slope = next_slope
      width = next_width
    end
    return y
  end
end

--- The expression of the control that comes next.
---@param e spice.Element
---@param senses_current boolean
---@return any tree
local function control(e, senses_current)
  if senses_current then return { "i", e:word "a source" } end
  return { "v", e:word "a node", e:word "a node" }
end

--- The expression of a source whose card begins with VALUE, POLY or TABLE.
---@param e spice.Element
---@param quantity "voltage"|"current"
---@param senses_current boolean
---@return any? tree
local function leading_form(e, quantity, senses_current)
  local formula = e:text "value" or e:text(quantity:sub(1, 3)) or e:skip "value" and e:word "an expression"
  if formula then
    if #e.words == e.position + 1 then control(e, false) end -- LTspice keeps the control's nodes beside it
    return grammar.value(formula)
  end
  if e:skip "poly" then
    local inputs = {}
    for k = 1, check.integer(e:number "a dimension", 1, limits.inputs, "the dimension of POLY") do
      inputs[k] = control(e, senses_current)
    end
    return polynomial(inputs, e:numbers())
  end
  if e:skip "table" then
    local argument = grammar.value(e:word "an expression")
    return { "through", rounded_table(e:numbers()), argument }
  end
end

--- What follows the control, unless that is a plain gain: LTspice's table, or SPICE2's polynomial without POLY.
---@param e spice.Element
---@param input any tree
---@return any? tree
local function trailing_form(e, input)
  if e:skip "table" or e:skip "tbl" then return { "call", "table", input, table.unpack(e:numbers()) } end
  local second = e.words[e.position + 1]
  if second and e.scope:is_number(second) then return polynomial({ input }, e:numbers()) end
end

local CONTROLLED = { e = "vcvs", f = "cccs", g = "vccs", h = "ccvs" }
local REFUSED = { freq = true, chebyshev = true, pole = true, delay = true }

--- An E, F, G or H card.
---@param e spice.Element
function controlled.source(e)
  local ends, kind = { e:node(), e:node() }, CONTROLLED[e.letter]
  local quantity, senses_current = kind:find "vs$" and "voltage" or "current", kind:find "^cc" ~= nil
  local copies = quantity == "current" and e:copies() or 1
  if senses_current then warn_of_copies(e) end
  if e:skip "laplace" then
    local input = grammar.value(e:word "an expression")
    return filtered(e, ends, quantity, input, e:word "a transfer function", copies)
  end
  if REFUSED[e:peek()] and #e.words ~= 6 then check.fail("%s: %s is not supported", e.name, e:peek():upper()) end
  local tree = leading_form(e, quantity, senses_current)
  if tree then return controlled.behavioural(e, ends, quantity, tree, copies) end

  e:skip(kind)
  local start = e.position
  local input = control(e, senses_current)
  local text = e:text "laplace" or e:skip "laplace" and e:word "a transfer function"
  if text then return filtered(e, ends, quantity, input, text, copies) end
  tree = trailing_form(e, input)
  if tree then return controlled.behavioural(e, ends, quantity, tree, copies) end

  e.position = start
  if senses_current then
    local sensed = e:sibling "source"
    return e.circuit[kind](e.circuit, e.name, ends[1], ends[2], sensed, e:number "a gain" * copies / e.scope.copies)
  end
  local p, n = e:node(), e:node()
  e.circuit[kind](e.circuit, e.name, ends[1], ends[2], p, n, e:number "a gain" * copies)
end

return controlled
