-- A device's law in the forms that the analyses need, each made when first asked for. Mirrored devices share one.
local Tape = require "luadyne.model.formula.tape"
local compile = require "luadyne.model.formula.compile"
local formula = require "luadyne.model.formula"
local lazy = require "luadyne.base.lazy"
local model = require "luadyne.model"
local pieces = require "luadyne.device.pieces"

local uncertainty = lazy "luadyne.model.uncertainty"

---@class ld.Law
---@field structure ld.DeviceStructure
---@field kernel userdata
---@field ranges number[][] the interval that each argument of a fitted model should keep to
---@field arguments? ld.Model those arguments, from the law's inputs
local Law = {}
Law.__index = Law

---@param structure ld.DeviceStructure which has outputs
---@return ld.Law
function Law.new(structure)
  local program, inputs, watched, ranges, seen = structure.program, {}, {}, {}, {}
  for s, step in ipairs(program.steps) do
    inputs[s] = step[1] == "input" and s or nil
    for i, interval in ipairs(step[1] == "call" and step[2].range or {}) do
      -- A piecewise-linear model goes on gently beyond its range; a polynomial does not.
      interval.slack = (step[2].degree and 0.001 or 0.025) * (interval[2] - interval[1])
      local key = ("%d %a %a"):format(step[2 + i], interval[1], interval[2])
      if not seen[key] then
        seen[key] = true
        watched[#watched + 1] = step[2 + i]
        ranges[#ranges + 1] = interval
      end
    end
  end
  local arguments = #watched > 0 and formula.of_program(Tape.program(program.steps, inputs, watched)) or nil
  return setmetatable(
    { structure = structure, kernel = compile.kernel(program, true), ranges = ranges, arguments = arguments },
    Law
  )
end

--- The kernel of the canonical form, if the law is piecewise linear at DC.
---@return userdata?
function Law:pieces()
  if self.canonical == nil then self.canonical = pieces.of(self.structure) or false end
  return self.canonical and model.kernel(self.canonical) or nil
end

--- The law as a formula, if it calls a model that carries an uncertainty.
---@return ld.Model?
function Law:fitted()
  if self.uncertain == nil then
    local whole = self.arguments and formula.of_program(self.structure.program)
    self.uncertain = whole and uncertainty.has(whole) and whole or false
  end
  return self.uncertain or nil
end

--- The model that gives the densities of a device's noise sources, from the voltages `noise.inputs`.
---@type table<ld.DeviceNoise, ld.Model>
local density_models = setmetatable({}, { __mode = "k" })

---@param noise ld.DeviceNoise which has sources
---@return ld.Model
function Law.densities(noise)
  density_models[noise] = density_models[noise] or formula.of_program(noise.program)
  return density_models[noise]
end

--- If the inputs take a fitted model out of its range: the value, and the range.
---@param inputs (number|ld.Array)[]
---@return number?
---@return number[]?
function Law:excursion(inputs)
  for k, values in ipairs { self.arguments(table.unpack(inputs)) } do
    local range, low, high = self.ranges[k], values, values
    if type(values) ~= "number" then
      low = values:min()
      high = values:max()
    end
    if low < range[1] - range.slack then return low, range end
    if high > range[2] + range.slack then return high, range end
  end
end

return Law
