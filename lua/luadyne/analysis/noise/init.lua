-- Noise and noise figure, at an operating point and under a pump.
local array = require "luadyne.data.array"
local arrays = require "luadyne.core.array"
local check = require "luadyne.base.check"
local circuit = require "luadyne.circuit"
local class = require "luadyne.base.class"
local complex = require "luadyne.data.complex"
local m = require "luadyne.data.math"
local netlists = require "luadyne.circuit.netlist"
local result = require "luadyne.analysis.balance.result"
local sidebands = require "luadyne.analysis.sidebands"
local small_signal = require "luadyne.analysis.small_signal"
local solution = require "luadyne.analysis.solution"
local sources = require "luadyne.analysis.noise.sources"
local units = require "luadyne.base.units"

---@class ld.NoiseOptions
---@field hz number|ld.Column at the output
---@field input? string the source or port that the signal comes from
---@field source? string the resistor in which its noise arises; a port is its own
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
---@field output { p: integer, n: integer, sideband: integer }
---@field input? integer
---@field source? integer
---@field load? integer
---@field sideband integer

---@param system ld.System
---@param name any
---@param what string
---@return integer
local function resistance_named(system, name, what)
  local position = netlists.find(system, check.is(name, "string", what))
  if not sources.resistance(system, position) or system.scales[position] < 0 then
    check.fail(
      "the %s must be a resistor or a port, but %s is a %s",
      what,
      name,
      system.elements[position].template.kind
    )
  end
  return position
end

---@param system ld.System
---@param options ld.NoiseOptions
---@return ld.NoiseQuestion
local function question_of(system, options)
  local question = { sideband = 0 }
  if options.input ~= nil then question.input = system:source(options.input) end
  if options.load ~= nil then question.load = resistance_named(system, options.load, "load") end
  if options.source ~= nil then
    question.source = resistance_named(system, options.source, "source")
  elseif question.input and sources.resistance(system, question.input) then
    question.source = question.input
  end
  if options.output ~= nil then
    question.output =
      solution.terms_of(system, check.kind(options.output) == "table" and options.output or { options.output })[1].pair
  elseif question.load then
    question.output = { p = system.places[question.load][1], n = system.places[question.load][2] }
  else
    check.fail "noise needs a load or an output"
  end
  question.output.sideband = 0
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

--- The gain and the figures, added to the fields of a result.
---@param pumped ld.Pumped
---@param question ld.NoiseQuestion
---@param through fun(sideband: integer): ld.Array the squared gains from the source's resistance
---@param fields table
local function add_figures(pumped, question, through, fields)
  local system = pumped.system
  local loss, own = sources.resistance(system, question.source).loss, 0
  for name, part in pairs(fields.parts) do
    local position = system.positions[system.key(name)]
    if position ~= question.source and position ~= question.load then own = own + part end
  end
  local unit = sources.thermal(sources.REFERENCE_KELVIN) * loss
  local wanted, image, all = through(question.sideband), through(-question.sideband), 0
  if wanted:min() == 0 then
    check.fail("nothing reaches the output from %s, so there is no noise figure", system.elements[question.source].name)
  end
  for k = -pumped.count, pumped.count do
    all = all + through(k)
  end
  local function figure_db(from_source, signal) return 10 * m.log10((own / unit + from_source) / signal) end
  fields.figure_db = figure_db(all, wanted)
  if pumped.count > 0 then
    if question.sideband == 0 then image = 0 end
    fields.dsb_figure_db = figure_db(all, wanted + image)
    fields.imageless_figure_db = figure_db(all - image, wanted)
    fields.narrow_figure_db = figure_db(wanted, wanted)
  end
  if question.load then
    local impedance = system.elements[question.load].template.impedance
    local conductance = impedance and (1 / impedance).re or system.scales[question.load]
    fields.gain_db = 10 * m.log10(4 * loss * conductance * wanted)
  end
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
    question.source and sources.resistance(system, question.source) or none,
  }
  for _, block in ipairs(all.blocks) do
    block.first = #inputs
    table.move(block.rows, 1, #block.rows, #inputs + 1, inputs)
  end
  local found = sidebands.solve(pumped, hz, { outputs = { question.output }, inputs = inputs, sources = all }, warnings)
  if not found then return nil end
  local fields = { parts = {}, density = array.filled(#hz, 0), unmodelled = all.unmodelled }
  local function add(position, density)
    local name = system.elements[position].name
    fields.parts[name] = fields.parts[name] and fields.parts[name] + density or density
    fields.density = fields.density + density
  end
  for k, source in ipairs(all) do
    add(source.position, arrays.every(found.noise, k, #all))
  end
  for _, block in ipairs(all.blocks) do
    local density = block_density(
      pumped,
      hz,
      block,
      function(f, row, k) return found.gain(f, 1, block.first + row, k) end
    )
    if density then add(block.position, density) end
    if not density then table.insert(fields.unmodelled, system.elements[block.position].name) end
  end
  if question.input then fields.gain = system:gain(question.input) * found.column(1, 1, question.sideband) end
  if question.source then
    add_figures(pumped, question, function(k) return found.column(1, 2, k):abs() ^ 2 end, fields)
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
--- The same for a circuit that one tone pumps, such as a mixer under its LO. Each source is modulated by the state, so
--- its sidebands are correlated. The sidebands grow, and the state is solved more finely, until the result settles.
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
  fields.hz, fields.error_db, fields.sidebands = report.hz, report.error_db, report.sidebands
  return new_noise(fields, report.warnings)
end

function Noise.__tostring(self)
  local parts, lines = self.parts, {}
  local names = check.sorted_keys(parts)
  table.sort(names, function(a, b) return parts[a][1] > parts[b][1] or (parts[a][1] == parts[b][1] and a < b) end)
  local where = #self.hz > 1 and ("noise at %d frequencies; at %s"):format(#self.hz, units.hz(self.hz[1]))
    or "noise at " .. units.hz(self.hz[1])
  lines[1] = ("%s: %s/√Hz"):format(where, units.format(math.sqrt(self.density[1]), "V", 4))
  for _, figure in ipairs {
    { "gain", "gain_db" },
    { "noise figure", "figure_db" },
    { "double-sideband", "dsb_figure_db" },
  } do
    local label, field = table.unpack(figure)
    if self[field] then lines[1] = lines[1] .. (", %s %.2f dB"):format(label, self[field][1]) end
  end
  for k = 1, self.density[1] > 0 and math.min(#names, 5) or 0 do
    lines[k + 1] = ("  %-12s %5.1f%%"):format(names[k], 100 * parts[names[k]][1] / self.density[1])
  end
  return table.concat(lines, "\n")
end
