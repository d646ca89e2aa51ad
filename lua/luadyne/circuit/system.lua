-- A circuit's equations, numbered and handed to C. A system never changes, so results can keep theirs.
local check = require "luadyne.base.check"
local complex = require "luadyne.data.complex"
local core = require "luadyne.core.circuit"
local netlists = require "luadyne.circuit.netlist"
local limits = require "luadyne.base.limits"
local template = require "luadyne.circuit.template"
local units = require "luadyne.base.units"

---@class ld.System
---@field elements ld.Element[]
---@field positions table<string, integer>
---@field key fun(name: string): string
---@field kelvin number
---@field nodes string[] the first unknowns
---@field numbers table<string, integer> of the nodes, by key
---@field size integer
---@field places integer[][] for each element, the unknown of each of its own numbers
---@field scales number[] for each element
---@field sources integer[] the positions of the elements with signals
---@field varying integer[] and of those with a response
---@field groups { template: ld.Template, members: integer[], first_flow: integer }[]
---@field kernel userdata
---@field evaluation_work number about the nanoseconds that its devices take for each sample
---@field traps? ld.Trap[] the charges and fluxes that it holds at zero
local System = {}
System.__index = System

--- Numbers the nodes, and then the elements' internal unknowns.
---@param self ld.System
---@return integer[] is_current
local function number_unknowns(self)
  local numbers, nodes, key, is_current = self.numbers, self.nodes, self.key, {}
  for position, element in ipairs(self.elements) do
    local place = element.place or { [0] = 0, 0, 0, 0 }
    for k, name in ipairs(element.nodes) do
      local spelling = key(name)
      if not numbers[spelling] then
        local number = #nodes + 1
        nodes[number], numbers[spelling], is_current[number] = name, number, 0
      end
      place[k] = numbers[spelling]
    end
    self.places[position] = place
  end
  local size = #nodes
  for position, element in ipairs(self.elements) do
    local place, pins, internal = self.places[position], #element.nodes, element.template.internal
    for k = 1, internal and #internal or 0 do
      size = size + 1
      place[pins + k], is_current[size] = size, internal[k].is_current and 1 or 0
    end
  end
  if size == 0 then check.fail "the circuit has no node but ground" end
  self.size = check.integer(size, 1, limits.unknowns, "the number of unknowns")
  return is_current
end

--- Finds the currents that an element senses. A coupling's scale becomes its mutual inductance.
---@param self ld.System
---@param position integer
local function resolve_senses(self, position)
  local element = self.elements[position]
  local first, coupling = #element.nodes + #(element.template.internal or {}), element.template.kind == "coupling"
  for k, name in ipairs(element.senses) do
    local at = self.positions[self.key(name)]
    local sensed = self.elements[at]
      or check.fail("%s names '%s', which is not an element of the circuit", element.name, name)
    if coupling and (sensed.template.kind ~= "inductor" or sensed.scale < 0 or self.sensed[at] == position) then
      check.fail("%s must couple two inductors, and '%s' will not do", element.name, name)
    elseif not sensed.template.rigid then
      check.fail(
        "%s cannot sense the current of the %s %s; put a 0 V source in series",
        element.name,
        sensed.template.kind,
        name
      )
    end
    self.places[position][first + k], self.sensed[at] = self.places[at][#sensed.nodes + 1], position
    if coupling then self.scales[position] = self.scales[position] * math.sqrt(sensed.scale) end
  end
end

---@param self ld.System
---@return number[]
local function list_stamps(self)
  local stamps, count = {}, 0
  for position, element in ipairs(self.elements) do
    local made = element.template
    self.scales[position] = element.scale or 1
    if element.senses then resolve_senses(self, position) end
    local place, scale = self.places[position], self.scales[position]
    for _, s in ipairs(made.stamps) do
      stamps[count + 1], stamps[count + 2], stamps[count + 3] = place[s.p], place[s.n], place[s.cp]
      stamps[count + 4], stamps[count + 5], stamps[count + 6] =
        place[s.cn], s.order, s.value * (s.scaled and scale or 1)
      stamps[count + 7] = s.delay or 0
      count = count + 7
    end
    if made.source then self.sources[#self.sources + 1] = position end
    if made.response then self.varying[#self.varying + 1] = position end
    if made.device and made.device.law then
      if not self.groups[made] then
        self.groups[made] = { template = made, members = {} }
        self.groups[#self.groups + 1] = self.groups[made]
      end
      table.insert(self.groups[made].members, position)
    end
  end
  return stamps
end

--- Lists a group's controls, branches and flows, each for all its instances in turn.
---@param self ld.System
---@param group table
---@param lists table<string, number[]>
local function list_group(self, group, lists)
  local function list_pairs(list, pair)
    local count = #list
    for k, position in ipairs(group.members) do
      list[count + 2 * k - 1], list[count + 2 * k] = self.places[position][pair.p], self.places[position][pair.n]
    end
    return count // 2
  end
  local made, flows, first_branches = group.template, lists.flows, {}
  for _, input in ipairs(made.inputs) do
    list_pairs(lists.controls, input)
  end
  group.first_flow = #flows // 4
  for _, output in ipairs(made.outputs) do
    local branch, count = output.p << 32 | output.n, #flows
    first_branches[branch] = first_branches[branch] or list_pairs(lists.branches, output)
    for k, position in ipairs(group.members) do
      flows[count + 1], flows[count + 2] = first_branches[branch] + k - 1, output.order
      flows[count + 3], flows[count + 4] = self.scales[position], made.device.extras.band or math.huge
      count = count + 4
    end
  end
  table.insert(
    lists.groups,
    { kernel = made.device.law.kernel, pieces = made.device.law:pieces(), instances = #group.members }
  )
end

--- About how many nanoseconds a law takes for each of many samples, with its derivatives.
---@param law ld.Law
---@return number
local function work_of(law)
  local program, work = law.structure.program, 0
  for _, step in ipairs(program.steps) do
    local called = step[1] == "call" and step[2]
    local degree = called and called.degree
    local terms = degree and (degree[1] + 1) * ((degree[2] or 0) + 1) or called and 4 * (called.boundaries or 10) or 0
    work = work + 1 + program.inputs / 2 + terms / 2
  end
  return work
end

--- The equations of a list of elements.
---@param list ld.Element[]
---@param netlist ld.Netlist|ld.System
---@return ld.System
function System.new(list, netlist)
  local self = setmetatable({
    elements = table.move(list, 1, #list, 1, {}),
    positions = netlist.positions, -- only grows; a position beyond the elements is unknown here
    key = netlist.key,
    kelvin = netlist.kelvin,
    nodes = {},
    numbers = { ["0"] = 0 },
    places = {},
    scales = {},
    sensed = {},
    sources = {},
    varying = {},
    groups = {},
  }, System)
  local lists = { is_current = number_unknowns(self), controls = {}, branches = {}, flows = {}, groups = {} }
  lists.stamps, lists.sources = list_stamps(self), #self.sources
  lists.evaluation_work = 0
  for _, group in ipairs(self.groups) do
    list_group(self, group, lists)
    lists.evaluation_work = lists.evaluation_work + #group.members * work_of(group.template.device.law)
  end
  for _, position in ipairs(self.sources) do
    local rows = self:source_rows(position)
    table.move({ rows.p, rows.n }, 1, 2, #lists.branches + 1, lists.branches)
  end
  self.kernel = core.kernel(lists)
  self.evaluation_work = lists.evaluation_work
  return self
end

--- The system with more elements, which have no unknowns of their own and give their `place` instead of nodes.
---@param extra ld.Element[]
---@return ld.System
function System:with(extra)
  local list = table.move(self.elements, 1, #self.elements, 1, {})
  return System.new(table.move(extra, 1, #extra, #list + 1, list), self)
end

--- The number of a node.
---@param node ld.Node
---@return integer
function System:node(node)
  local name = netlists.node_name(node, "the voltage")
  return self.numbers[self.key(name)]
    or check.unknown("node", name, table.move(self.nodes, 1, math.min(#self.nodes, 2000), 1, {}))
end

--- Whether another system has the same unknowns, so that its solutions can start this one's.
---@param other ld.System
---@return boolean
function System:has_unknowns_of(other)
  return self == other
    or (self.size == other.size and table.concat(self.nodes, "\n") == table.concat(other.nodes, "\n"))
end

--- An unknown, as a message names it.
---@param unknown integer
---@return string
function System:describe(unknown)
  if self.nodes[unknown] then return ("node '%s'"):format(self.nodes[unknown]) end
  for position, element in ipairs(self.elements) do
    for k, own in ipairs(element.template.internal or {}) do
      if self.places[position][#element.nodes + k] == unknown then
        return (own.is_current and "the %s of %s" or "node '%s' inside %s"):format(own.name, element.name)
      end
    end
  end
  return "ground"
end

--- The name of the element that a flow belongs to.
---@param flow integer
---@return string
function System:owner_of_flow(flow)
  local g = #self.groups
  while flow <= self.groups[g].first_flow do
    g = g - 1
  end
  local members = self.groups[g].members
  return self.elements[members[(flow - self.groups[g].first_flow - 1) % #members + 1]].name
end

--- The number, from 0, of the flow that an output of an element's law gives.
---@param position integer
---@param output integer
---@return integer
function System:flow_of(position, output)
  local group = self.groups[self.elements[position].template]
  if not group.instance_of then
    group.instance_of = {}
    for instance, member in ipairs(group.members) do
      group.instance_of[member] = instance
    end
  end
  return group.first_flow + (output - 1) * #group.members + group.instance_of[position] - 1
end

--- How a source's signal scales to its flow.
---@param position integer
---@return number
function System:gain(position)
  local source = self.elements[position].template.source
  return source.gain * (source.scaled and self.scales[position] or 1)
end

--- The rows that a source's flow leaves and enters.
---@param position integer
---@return { p: integer, n: integer }
function System:source_rows(position)
  local source, place = self.elements[position].template.source, self.places[position]
  return { p = place[source.p], n = place[source.n] }
end

--- The position of a source, and its number among the sources.
---@param name any
---@return integer position
---@return integer number
function System:source(name)
  local position = netlists.find(self, name)
  for number, candidate in ipairs(self.sources) do
    if candidate == position then return position, number end
  end
  check.fail("%s is a %s, not a source or a port", name, self.elements[position].template.kind)
end

--- For each stamp that varies with frequency, a row of its real and imaginary parts at each frequency.
---@param frequencies ld.Column
---@param warnings? string[] to be told of frequencies beyond an element's data
---@return number[]
function System:varying_values(frequencies, warnings)
  local values = {}
  for _, position in ipairs(self.varying) do
    local element, responses, strays = self.elements[position], {}, {}
    for f, hz in ipairs(frequencies) do
      local response, outside = element.template.response(hz)
      responses[f], strays[#strays + 1] = response, outside and hz > 0 and hz or nil
    end
    if warnings and #strays > 0 then
      local message = "%s is used outside the band of its data, at %s and %d more frequencies"
      check.warn(warnings, message, element.name, units.hz(strays[1]), #strays - 1)
    end
    for _, stamp in ipairs(element.template.stamps) do
      for f = 1, stamp.order == template.VARYING and #frequencies or 0 do
        local re, im = complex.parts(responses[f][stamp.value], "the value of " .. element.name)
        if type(re) ~= "number" or (re - re) + (im - im) ~= 0 then
          check.fail(
            "the %s %s is not a finite number at %s",
            element.template.kind,
            element.name,
            units.hz(frequencies[f])
          )
        end
        values[#values + 1] = re
        values[#values + 1] = frequencies[f] > 0 and im or 0
      end
    end
  end
  return values
end

--- Raises for a failure that C reported.
---@param failure { cause: string, unknown: integer?, flow: integer? }
---@param analysis string such as "the DC analysis"
---@param where? string more about the place, such as " at 1 GHz"
function System:fail(failure, analysis, where)
  local place = self:describe(failure.unknown or 0) .. (where or "")
  if failure.cause == "floating" then check.fail("%s is floating: it has no DC path to ground", place) end
  if failure.cause == "singular" then
    check.fail("%s failed: the equations are singular, and do not determine %s", analysis, place)
  end
  if failure.cause == "out of work" then
    check.fail("%s was not found within the work allowed; a larger `effort` allows more", analysis)
  end
  if failure.cause == "too large" then check.fail("%s is too large: see the limits in the manual", analysis) end
  if failure.cause == "not finite" and failure.flow then
    check.fail("%s failed: the law of %s gives NaN or infinity", analysis, self:owner_of_flow(failure.flow))
  end
  check.fail("%s did not converge; the largest error is at %s", analysis, place)
end

return System
