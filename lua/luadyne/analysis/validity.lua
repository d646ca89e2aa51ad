-- Warnings for a solution that uses a fitted model where it does not hold.
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local formula = require "luadyne.model.formula"
local lazy = require "luadyne.base.lazy"
local solution = require "luadyne.analysis.solution"
local units = require "luadyne.base.units"

local uncertainty = lazy "luadyne.model.uncertainty"

local validity = {}

local MOST_NAMED = 5 -- of the devices of one kind

--- What is amiss with a device's inputs, if anything.
---@param law ld.Law
---@param inputs (number|ld.Array)[]
---@return string?
local function complaint(law, inputs)
  local reached, range = law:excursion(inputs)
  if reached then
    local message = "leaves the range that its model was made for: an input reaches %.4g, outside [%.4g, %.4g]"
    return message:format(reached, range[1], range[2])
  end
  if not law:fitted() then return nil end
  for k, input in ipairs(inputs) do
    inputs[k] = type(input) == "number" and array.new { input } or input
  end
  local stray, coordinates = uncertainty.stray(law:fitted(), inputs), {}
  if not stray then return nil end
  for k, value in ipairs(stray.inputs) do
    coordinates[k] = ("%.4g"):format(value)
  end
  local message = "is driven away from the points that its model was fitted to: (%s) is %.0f%% of their range from them"
  return message:format(table.concat(coordinates, ", "), 100 * stray.distance)
end

--- Warns of each device that the solution takes out of its models' range, or away from their measured points.
---@param found ld.Solution
---@param warnings string[]
function validity.check_ranges(found, warnings)
  for _, group in ipairs(found.system.groups) do
    local law, named = group.template.device.law, 0
    for _, position in ipairs(law.arguments and group.members or {}) do
      local what = complaint(law, solution.sampled_inputs(found, position))
      if what then
        named = named + 1
        local more = named == MOST_NAMED and "; more like it may too" or ""
        check.warn(warnings, "%s %s%s", found.system.elements[position].name, what, more)
      end
      if named == MOST_NAMED then break end
    end
  end
end

--- Warns of each device that is used beyond the band that it was fitted on.
---@param system ld.System
---@param highest number
---@param warnings string[]
function validity.check_bands(system, highest, warnings)
  for _, group in ipairs(system.groups) do
    local band = group.template.device.extras.band
    if band and highest > band * (1 + 1e-9) then
      local message = "%s was fitted up to %s but is used up to %s; beyond its band its higher terms are held constant"
      check.warn(warnings, message, system.elements[group.members[1]].name, units.hz(band), units.hz(highest))
    end
  end
end

--- Whether a law has corners, and straight pieces between them.
---@param law ld.Law
---@return boolean
local function has_pieces(law)
  for _, step in ipairs(law.structure.program.steps) do
    if step[1] == "call" and check.kind(step[2]) == "piecewise-linear model" then return true end
  end
  return false
end

--- Whether a solution may need `luadyne.analysis.uncertainty` to judge it.
---@param system ld.System
---@return boolean
function validity.has_models(system)
  for _, group in ipairs(system.groups) do
    if group.template.device.law:fitted() or has_pieces(group.template.device.law) then return true end
  end
  return false
end

--- The name of a piecewise-linear device that is driven, but whose currents' slopes never change.
---@param found ld.Solution
---@return string?
function validity.within_one_piece(found)
  for _, group in ipairs(found.system.groups) do
    local law = group.template.device.law
    local whole = has_pieces(law) and formula.of_program(law.structure.program)
    for _, position in ipairs(whole and group.members or {}) do
      local inputs, driven, flat = solution.sampled_inputs(found, position), false, true
      for _, input in ipairs(inputs) do
        driven = driven or input:max() > input:min()
      end
      for o, slopes in ipairs(whole:jacobian(table.unpack(inputs))) do
        for _, slope in ipairs(law.structure.outputs[o].order == 0 and slopes or {}) do
          flat = flat and slope:max() == slope:min()
        end
      end
      if driven and flat then return found.system.elements[position].name end
    end
  end
end

return validity
