-- Noise and noise figure, at an operating point and under a pump.
local array = require "luadyne.data.array"
local arrays = require "luadyne.core.array"
local check = require "luadyne.base.check"
local circuit = require "luadyne.circuit"
local class = require "luadyne.base.class"
local complex = require "luadyne.data.complex"
local figures = require "luadyne.analysis.noise.figures"
local m = require "luadyne.data.math"
local ports = require "luadyne.analysis.ports"
local result = require "luadyne.analysis.balance.result"
local sidebands = require "luadyne.analysis.sidebands"
local small_signal = require "luadyne.analysis.small_signal"
local solution = require "luadyne.analysis.solution"
local sources = require "luadyne.analysis.noise.sources"
local units = require "luadyne.base.units"

---@class ld.NoiseOptions
---@field hz number|ld.Column at the output
---@field input? string the source or port that the signal comes from
---@field source? string the resistor in which its noise arises. A port is its own; for a source it is by default the
--- one in series with its voltage, or across its current. With none there is no noise figure
---@field load? string the resistor or port that takes the output; its noise does not count in the figure
---@field output? ld.Node|ld.Node[] a node or a pair `{ p, n }`; by default the load's
---@field sideband? integer of a pumped state: the input is at `abs(hz + sideband * LO)`; 1 by default
---@field start? ld.OperatingPoint|table<ld.Node, number> of a circuit: chooses among several operating points

---@class ld.NoiseResult
---@field hz ld.Array at the output; every other array has an entry for each
---@field density ld.Array V²/Hz at the output, with every element at its own temperature
---@field parts table<string, ld.Array> each element's share of that, in V²/Hz
---@field gain? ld.Complex volts at the output for a volt, or an ampere, of the input
---@field gain_db? ld.Array the power in the load over that available from the source
---@field figure_db? ld.Array with the source at 290 K; of a pumped state, the single-sideband figure, in which the
--- source is noisy at every sideband
---@field dsb_figure_db? ld.Array of a pumped state: with the signal at the image too
---@field imageless_figure_db? ld.Array as `figure_db`, with no source noise at the image
---@field narrow_figure_db? ld.Array as `figure_db`, with source noise at the input's sideband alone
---@field sidebands? integer that were needed, on each side
---@field error_db? number what more sidebands might still change
---@field unmodelled string[] the elements whose noise is left out, for want of a model
---@field warnings string[] also written to standard error
local Noise = class.define "noise result"

--- The elements that a question names.
---@class ld.NoiseQuestion
---@field outputs { p: integer, n: integer, sideband: integer }[] the output, and then the load if it is elsewhere
---@field input? integer
---@field source? ld.Port
---@field is_assumed? boolean the source was not named
---@field load? ld.Port
---@field sideband integer

---@param system ld.System
---@param options ld.NoiseOptions
---@return ld.NoiseQuestion
local function question_of(system, options)
  local question = { sideband = 0, outputs = {} }
  if options.input ~= nil then question.input = system:source(options.input) end
  if options.load ~= nil then question.load = ports.named(system, options.load, "the load") end
  if options.source ~= nil then
    question.source = ports.named(system, options.source, "the source")
  elseif question.input then
    question.source = ports.at(system, question.input)
    local own = not question.source and ports.resistors_of(system, question.input) or {}
    question.is_assumed = #own == 1 and own[1].ohms > 0 and own[1].position ~= (question.load or {}).position
    if question.is_assumed then question.source = own[1] end
  end
  local function add_output(pair)
    local first = question.outputs[1]
    if first and first.p == pair.p and first.n == pair.n then return end
    table.insert(question.outputs, { p = pair.p, n = pair.n, sideband = 0 })
  end
  if options.output ~= nil then
    local nodes = check.kind(options.output) == "table" and options.output or { options.output }
    add_output(solution.terms_of(system, nodes)[1].pair)
  end
  if question.load then add_output(question.load) end
  if #question.outputs == 0 then check.fail "noise needs a load or an output" end
  return question
end

--- The density from a block of sources, at each frequency; nil if its element is not passive.
---@param pumped ld.Pumped
---@param hz ld.Array
---@param block ld.NoiseBlock
---@param gain fun(f: integer, row: integer, sideband: integer): ld.Complex
---@return ld.Array?
local function block_density(pumped, hz, block, gain)
  local density = array.filled(#hz, 0)
  for f, offset in ipairs(hz) do
    for k = -pumped.count, pumped.count do
      local signed, gains, sum = offset + k * pumped.pump_hz, {}, 0
      local correlation = block.correlation(math.abs(signed))
      if not correlation then return nil end
      for i = 1, #block.rows do -- at a negative frequency the correlation is the conjugate
        gains[i] = signed < 0 and gain(f, i, k):conj() or gain(f, i, k)
      end
      for i, row in ipairs(correlation) do
        for j, entry in ipairs(row) do
          sum = sum + (gains[i] * entry * gains[j]:conj()).re
        end
      end
      density[f] = density[f] + math.max(sum, 0)
    end
  end
  return density
end

--- The fields of a result.
---@param pumped ld.Pumped
---@param hz ld.Array
---@param question ld.NoiseQuestion
---@param warnings string[]
---@return table?
local function answer(pumped, hz, question, warnings)
  local system, width = pumped.system, pumped.system.size + 1
  local all = sources.of(
    system,
    function(k) return #pumped.x == width and pumped.x[k + 1] or arrays.every(pumped.x, k + 1, width) end
  )
  local none = { p = 0, n = 0 }
  local inputs = {
    question.input and system:source_rows(question.input) or none,
    question.source and question.source.rows or none,
  }
  for _, block in ipairs(all.blocks) do
    block.first = #inputs
    table.move(block.rows, 1, #block.rows, #inputs + 1, inputs)
  end
  local found = sidebands.solve(pumped, hz, { outputs = question.outputs, inputs = inputs, sources = all }, warnings)
  if not found then return nil end
  local fields = { parts = {}, density = array.filled(#hz, 0), unmodelled = all.unmodelled }
  local function add(position, density)
    local name = system.elements[position].name
    fields.parts[name] = fields.parts[name] and fields.parts[name] + density or density
    fields.density = fields.density + density
  end
  for k, source in ipairs(all) do
    add(source.position, arrays.every(found.noise, k, #all * #question.outputs))
  end
  for _, block in ipairs(all.blocks) do
    local function gain(f, row, k) return found.gain(f, 1, block.first + row, k) end
    local density = block_density(pumped, hz, block, gain)
    if density then
      add(block.position, density)
    else
      table.insert(fields.unmodelled, system.elements[block.position].name)
    end
  end
  if question.input then fields.gain = system:gain(question.input) * found.column(1, 1, question.sideband) end
  if question.source then
    figures(pumped, question, function(output, k) return found.column(output, 2, k):abs() ^ 2 end, fields)
  end
  return fields
end

---@param fields table
---@param warnings string[]
---@return ld.NoiseResult
local function new_noise(fields, warnings)
  if fields.density:max() == math.huge or fields.density:sum() ~= fields.density:sum() then
    check.fail "flicker noise is infinite at 0 Hz"
  end
  sources.warn_of(fields.unmodelled, warnings)
  fields.warnings = warnings
  for _, list in ipairs { fields, fields.parts } do
    for name, value in pairs(list) do
      if check.kind(value) == "array" then list[name] = array.frozen(value) end
    end
  end
  fields.gain = fields.gain and complex.make(array.frozen(fields.gain.re), array.frozen(fields.gain.im))
  return class.new(Noise, {}, fields)
end

--- `n = circuit:noise(options)`
---
--- The noise at an output, about the operating point; and the gain and noise figure from an input.
---
--- ```lua
--- local c = ld.circuit{ temp = 16.85 }
--- c:port("in", "a", 0)
--- c:resistor("R1", "a", "b", 50)
--- c:port("out", "b", 0)
--- print(c:noise{ input = "in", load = "out", hz = 1e9 })
--- ```
---@param options ld.NoiseOptions
---@return ld.NoiseResult
function circuit.Circuit.methods:noise(options)
  local system = circuit.open(self)
  check.options(options, { "hz", "input", "source", "load", "output", "start" }, "the options of noise")
  local question, bias = question_of(system, options), small_signal.bias(self, options.hz, options.start)
  local fields = answer({ system = bias.system, x = bias.x, pump_hz = 0, count = 0 }, bias.hz, question, bias.warnings)
  fields.hz = bias.hz
  return new_noise(fields, bias.warnings)
end

--- The largest change of any power, as a share of it.
---@param before table
---@param after table
---@return number
local function distance(before, after)
  local largest = m.abs((after.density - before.density) / (after.density + 1e-300)):max()
  if after.gain then
    largest = math.max(largest, 2 * ((after.gain - before.gain):abs() / (after.gain:abs() + 1e-12)):max())
  end
  if after.figure_db then
    largest = math.max(largest, m.abs(after.figure_db - before.figure_db):max() * math.log(10) / 10)
  end
  return largest
end

--- `n = steady_state:noise(options)`
---
--- The noise, conversion gain and noise figure of a circuit that one tone pumps, such as a mixer under its LO. The
--- sidebands grow, and the state is solved more finely, until the result settles.
---
--- ```lua
--- local c = ld.circuit()
--- c:port("in", "a", 0, { { hz = 1e9, dbm = 5 } })
--- c:device("D1", ld.device.diode{ is = 2e-8, rs = 8 }, { a = "a", k = "b" })
--- c:capacitor("C1", "b", 0, 8e-12)
--- c:port("out", "b", 0)
--- print(c:balance{ watch = { b = 0 } }:noise{ input = "in", load = "out", hz = 1e8, sideband = 1 })
--- ```
---@param options ld.NoiseOptions
---@return ld.NoiseResult
function result.SteadyState.methods:noise(options)
  local found = class.state(self, result.SteadyState)
  check.options(options, { "hz", "input", "source", "load", "output", "sideband" }, "the options of noise")
  local question = question_of(found.system, options)
  question.sideband = options.sideband == nil and 1 or check.integer(options.sideband, -1000, 1000, "sideband")
  local fields, report = sidebands.settled(found, {
    hz = options.hz,
    reach = math.abs(question.sideband),
    answer = function(pumped, hz, warnings) return answer(pumped, hz, question, warnings) end,
    distance = distance,
  })
  fields.hz = report.hz
  fields.error_db = report.error_db
  fields.sidebands = report.sidebands
  return new_noise(fields, report.warnings)
end

local PRINTED = {
  { label = "gain", field = "gain_db" },
  { label = "noise figure", field = "figure_db" },
  { label = "double-sideband", field = "dsb_figure_db" },
}

function Noise.__tostring(self)
  local parts, lines = self.parts, {}
  local names = check.sorted_keys(parts)
  table.sort(names, function(a, b) return parts[a][1] > parts[b][1] or (parts[a][1] == parts[b][1] and a < b) end)
  local where = #self.hz > 1 and ("noise at %d frequencies; at %s"):format(#self.hz, units.hz(self.hz[1]))
    or "noise at " .. units.hz(self.hz[1])
  lines[1] = ("%s: %s/√Hz"):format(where, units.format(math.sqrt(self.density[1]), "V", 4))
  for _, figure in ipairs(PRINTED) do
    local values = self[figure.field]
    if values then lines[1] = ("%s, %s %.2f dB"):format(lines[1], figure.label, values[1]) end
  end
  for k = 1, self.density[1] > 0 and math.min(#names, 5) or 0 do
    lines[k + 1] = ("  %-12s %5.1f%%"):format(names[k], 100 * parts[names[k]][1] / self.density[1])
  end
  return table.concat(lines, "\n")
end
