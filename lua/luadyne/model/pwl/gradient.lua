-- The derivatives of a piecewise-linear model by its parameters. Each output has a constant, a slope in each input and
-- a hinge at each boundary; each boundary can shift and tilt. A hinge opens away from the weight of the data, and the
-- inputs are centred there, which keeps the normal matrix sound under steep weights.
local dense = require "luadyne.model.dense"
local m = require "luadyne.data.math"

local gradient = {}

---@class ld.PwlHinge
---@field alpha number[]
---@field beta number the hinge is max(0, <alpha, x> - beta), and that distance spans 1 over the model's range
---@field c number[] its coefficient in each output
---@field motions integer[] 0 for its shift, and each input along which it can tilt

---@class ld.PwlParameters
---@field centre number[]
---@field width number[] of each input's range
---@field outputs integer
---@field hinges ld.PwlHinge[]

--- The parameters of each output, which come first, and the number of all.
---@param own ld.PwlParameters
---@return integer each
---@return integer all
function gradient.counts(own)
  local each = 1 + #own.centre + #own.hinges
  local all = each * own.outputs
  for _, hinge in ipairs(own.hinges) do
    all = all + #hinge.motions
  end
  return each, all
end

--- A row for each point, and a column for each parameter.
---@param own ld.PwlParameters
---@param x ld.Array[]
---@param output integer
---@return ld.Dense
function gradient.at(own, x, output)
  local zero = 0 * x[1]
  local centred, linear, motions = { [0] = 1 }, { zero + 1 }, {}
  for i, column in ipairs(x) do
    centred[i] = (column - own.centre[i]) / own.width[i]
    table.insert(linear, centred[i])
  end
  for _, hinge in ipairs(own.hinges) do
    local distance = -hinge.beta
    for i, column in ipairs(x) do
      distance = distance + hinge.alpha[i] * column
    end
    table.insert(linear, m.max(distance, 0))
    for _, input in ipairs(hinge.motions) do
      table.insert(motions, m.where(distance, hinge.c[output] * centred[input], 0))
    end
  end
  local columns = {}
  for o = 1, own.outputs do
    for _, column in ipairs(linear) do
      table.insert(columns, o == output and column or zero)
    end
  end
  return dense.of_columns(table.move(motions, 1, #motions, #columns + 1, columns))
end

return gradient
