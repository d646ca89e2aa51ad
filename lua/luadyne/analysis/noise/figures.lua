-- The power gain and the noise figures, from the noise at an output and the gains from the source.
local check = require "luadyne.base.check"
local complex = require "luadyne.data.complex"
local m = require "luadyne.data.math"
local sources = require "luadyne.analysis.noise.sources"

--- The noise at the output from all but the source and the load.
---@param system ld.System
---@param question ld.NoiseQuestion
---@param parts table<string, ld.Array>
---@return number|ld.Array
local function own_noise(system, question, parts)
  local own = 0
  for position, element in ipairs(system.elements) do
    local is_end = position == question.source.position or position == (question.load or {}).position
    if parts[element.name] and not is_end then own = own + parts[element.name] end
  end
  return own
end

--- Adds them to the fields of a result.
---@param pumped ld.Pumped
---@param question ld.NoiseQuestion
---@param through fun(output: integer, sideband: integer): ld.Array the squared gains from the source's rows
---@param fields table
return function(pumped, question, through, fields)
  local source, load, sideband = question.source, question.load, question.sideband
  local wanted, image, all = through(1, sideband), sideband == 0 and 0 or through(1, -sideband), 0
  if wanted:min() == 0 then
    if question.is_assumed then return end
    local name = pumped.system.elements[source.position].name
    check.fail("nothing reaches the output from %s, so there is no noise figure", name)
  end
  for k = -pumped.count, pumped.count do
    all = all + through(1, k)
  end
  local own = own_noise(pumped.system, question, fields.parts)
    / (sources.thermal(sources.REFERENCE_KELVIN) * source.loss)
  local function figure_db(from_source, signal) return 10 * m.log10((own + from_source) / signal) end
  fields.figure_db = figure_db(all, wanted)
  if pumped.count > 0 then
    fields.dsb_figure_db = figure_db(all, wanted + image)
    fields.imageless_figure_db = figure_db(all - image, wanted)
    fields.narrow_figure_db = figure_db(wanted, wanted)
  end
  if load then
    local conductance = complex.parts(1 / load.z)
    fields.gain_db = 10 * m.log10(4 * source.loss * conductance * through(#question.outputs, sideband))
  end
end
