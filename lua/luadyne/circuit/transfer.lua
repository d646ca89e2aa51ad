-- A controlled source with a transfer function. It adds no noise.
local check = require "luadyne.base.check"
local netlists = require "luadyne.circuit.netlist"
local template = require "luadyne.circuit.template"

local transfer = {}

local stamp = template.stamp

local PINS = { "p", "n", "cp", "cn" }

--- A ratio of polynomials in s, with their coefficients rising from that of s^0, or else a response.
---@class ld.Transfer
---@field numerator? number[]
---@field denominator? number[]
---@field response? fun(hz: number): number|ld.Complex

--- The positions of a polynomial's first and last coefficients that are not zero.
---@param coefficients number[]
---@return integer?
---@return integer?
local function extent(coefficients)
  local first, last
  for k, coefficient in ipairs(coefficients) do
    if check.number(coefficient, "a coefficient of the transfer function") ~= 0 then
      first = first or k
      last = k
    end
  end
  return first, last
end

--- The geometric mean of the sizes of a polynomial's roots that are not zero.
---@param coefficients number[]
---@return number?
local function typical_root(coefficients)
  local first, last = extent(coefficients)
  if first == last then return nil end
  return math.abs(coefficients[first] / coefficients[last]) ^ (1 / (last - first))
end

--- The controllable form: with the states x_k = (s / ω)^k x_0, the input is Σ d_k ω^k x_k and the output Σ n_k ω^k x_k.
--- ω is a typical pole, and the states are scaled to the input's size, so that the equations are well conditioned.
---@param made ld.Template
---@param output { p: integer, n: integer } the rows that take the output
---@param ratio ld.Transfer
local function add_states(made, output, ratio)
  local numerator, denominator = ratio.numerator, ratio.denominator
  local first, last = extent(denominator)
  if not first then check.fail "the transfer function's denominator is zero" end
  local lowest, highest = extent(numerator)
  local rate = typical_root(denominator) or typical_root(numerator) or 1
  local start, origin = math.min(first, lowest or first), #PINS + #made.internal + 1 -- a common power of s cancels
  local unit = denominator[first] * rate ^ (first - start)
  table.insert(made.stamps, stamp { n = origin, cp = 3, cn = 4 })
  for k = 0, math.max(last, highest or last) - start do
    local own, scale = origin + k, rate ^ k / unit
    local weight, share = scale * (denominator[start + k] or 0), scale * (numerator[start + k] or 0)
    table.insert(made.internal, { name = "state " .. k, is_current = false })
    if weight ~= 0 then table.insert(made.stamps, stamp { p = origin, cp = own, value = weight }) end
    if share ~= 0 then
      table.insert(made.stamps, stamp { p = output.p, n = output.n, cp = own, value = share, scaled = true })
    end
    if k > 0 then
      table.insert(made.stamps, stamp { p = own, cp = own })
      table.insert(made.stamps, stamp { n = own, cp = own - 1, order = 1, value = 1 / rate })
    end
  end
end

--- Adds a source from `p` to `n` of `gain` times a transfer function of the voltage from `cp` to `cn`.
---@param circuit ld.Circuit
---@param name string
---@param nodes ld.Node[] p, n, cp, cn
---@param quantity "voltage"|"current"
---@param given ld.Transfer
---@param gain number
function transfer.add(circuit, name, nodes, quantity, given, gain)
  local scope, full = netlists.begin(circuit, name)
  local made = { kind = "transfer function", pins = PINS, internal = {}, stamps = {}, noiseless = true }
  local output = { p = 1, n = 2 }
  if quantity == "voltage" then
    made.internal = { template.CURRENT[1] }
    made.stamps = template.branch(#PINS + 1)
    made.rigid = true
    output = { p = 0, n = #PINS + 1 }
  end
  if given.response then
    function made.response(hz) return { gain * given.response(hz) } end
    table.insert(made.stamps, stamp { p = output.p, n = output.n, cp = 3, cn = 4, order = template.VARYING })
  else
    add_states(made, output, given)
  end
  netlists.add(scope, { name = full, template = made, nodes = nodes, scale = given.response and 1 or gain })
end

return transfer
