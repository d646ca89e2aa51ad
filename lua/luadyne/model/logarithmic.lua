-- Models that were fitted on a logarithmic scale. Where y keeps one sign, s, what is fitted is s log(s y). Where it
-- reaches zero it is asinh(y / floor), which is logarithmic above the floor and straight below. Both rise with y.
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local compile = require "luadyne.model.formula.compile"
local formula = require "luadyne.model.formula"
local m = require "luadyne.data.math"
local model = require "luadyne.model"

local logarithmic = {}

---@alias ld.LogScale { sign: 1|-1 }|{ floor: number }

---@class ld.Logarithmic: ld.Model
---@field logarithm ld.Chebyshev|ld.Rational|ld.Pwl the model of the natural logarithm, or of `asinh(y / floor)`
local Logarithmic = model.define "log-scaled model"

---@param scale ld.LogScale
---@param y ld.Array
---@return ld.Array
function logarithmic.forward(scale, y)
  if scale.floor then return m.asinh(y / scale.floor) end
  return scale.sign * m.log(m.max(scale.sign * y, 1e-300)) -- a point without weight may have the other sign
end

---@generic T
---@param scale ld.LogScale
---@param g T
---@return T
function logarithmic.back(scale, g)
  if scale.floor then return scale.floor * m.sinh(g) end
  return scale.sign * m.exp(scale.sign * g)
end

---@param inner ld.Model
---@param scales ld.LogScale[] one for each output
---@return ld.Logarithmic
function logarithmic.new(inner, scales)
  local program = formula.trace(function(...)
    local outputs = { inner(...) }
    for o, scale in ipairs(scales) do
      outputs[o] = logarithmic.back(scale, outputs[o])
    end
    return table.unpack(outputs)
  end, inner.inputs)
  local state = { program = program, kernel = compile.kernel(program), scales = scales }
  return model.new(Logarithmic, state, { logarithm = inner, range = inner.range })
end

---@param value ld.Logarithmic
---@return ld.Program
function Logarithmic.program_of(value) return class.state(value, Logarithmic).program end

function Logarithmic.__tostring(self)
  class.state(self, Logarithmic)
  return ("log-scaled %s"):format(self.logarithm)
end

---@param saved any
---@return ld.Logarithmic
local function restore(saved)
  check.options(saved, { "logarithm", "scales" }, "a saved log-scaled model")
  model.kernel(saved.logarithm, "logarithm")
  local outputs = saved.logarithm.outputs
  check.integer(#check.list(saved.scales, "scales"), outputs, outputs, "the number of scales")
  for _, scale in ipairs(saved.scales) do
    if check.options(scale, { "sign", "floor" }, "a scale").floor ~= nil then
      check.positive(scale.floor, "a scale's floor")
    elseif scale.sign ~= 1 and scale.sign ~= -1 then
      check.fail "a scale needs a floor, or a sign of 1 or -1"
    end
  end
  return logarithmic.new(saved.logarithm, saved.scales)
end

class.saved_as(
  Logarithmic,
  "logarithmic",
  function(value) return { logarithm = value.logarithm, scales = class.state(value, Logarithmic).scales } end,
  restore
)

return logarithmic
