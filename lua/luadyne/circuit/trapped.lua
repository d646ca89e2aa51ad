-- Charge and flux that no resistance can drain: on a node between capacitors, and round a loop of inductors.
--
-- A sum of rows, Σ w_k row_k, is then just the rate of change of the trapped quantity, and says nothing at DC. Adding
-- the quantity itself to one of those rows, at DC alone, makes it zero and changes nothing else.
local check = require "luadyne.base.check"
local template = require "luadyne.circuit.template"

local trapped = {}

---@class ld.Trap
---@field row integer the unknown whose row takes the quantity
---@field weights table<integer, number> w, by unknown
---@field description string

---@param parent table<integer, integer>
---@param node integer
---@return integer[]
local function path_to_root(parent, node)
  local path = { node }
  while parent[node] do
    node = parent[node]
    path[#path + 1] = node
  end
  return path
end

--- Each loop of elements that fix a DC voltage, unless another element reads the loop's current. The sign is 1 where
--- an element points the way round that the first does.
---@param system ld.System
---@return { position: integer, sign: integer }[][]
local function rigid_loops(system)
  local parent, via, loops = {}, {}, {} -- a forest, in which a node reaches its parent through an element
  for position, element in ipairs(system.elements) do
    local reader, place = system.elements[system.sensed[position]], system.places[position]
    if element.template.rigid and (not reader or reader.template.kind == "coupling") then
      local a, b = path_to_root(parent, place[1]), path_to_root(parent, place[2])
      if a[#a] == b[#b] then
        local loop = { { position = position, sign = 1 } }
        while #a > 0 and a[#a] == b[#b] do
          table.remove(a)
          table.remove(b)
        end
        for sign, path in pairs { [1] = b, [-1] = a } do
          for _, node in ipairs(path) do
            table.insert(loop, { position = via[node], sign = system.places[via[node]][1] == node and sign or -sign })
          end
        end
        loops[#loops + 1] = loop
      else
        if #a > #b then
          a, b = b, a
        end
        for k = #a, 1, -1 do -- hang the shallower end's tree from the other end
          parent[a[k]] = a[k - 1] or b[1]
          via[a[k]] = via[a[k - 1]] or position
        end
      end
    end
  end
  return loops
end

--- The flux round each loop of inductors. It raises for a loop that has no single DC solution.
---@param system ld.System
---@param levels? table<integer, number> with these, a loop may hold voltage sources whose DC values cancel
---@return ld.Trap[]
function trapped.fluxes(system, levels)
  system.loops = system.loops or rigid_loops(system)
  local traps = {}
  for k, loop in ipairs(system.loops) do
    local names, weights, coils, volts = {}, {}, 0, 0
    for at, member in ipairs(loop) do
      local element = system.elements[member.position]
      local kind = element.template.kind
      names[at] = element.name
      weights[system.places[member.position][#element.nodes + 1]] = member.sign
      if kind == "inductor" and element.scale ~= 0 then
        coils = coils + 1
      elseif kind ~= "short" then
        volts = volts + member.sign * (levels and levels[member.position] or math.huge)
      end
    end
    local listed = table.concat(names, ", ")
    if coils == 0 or volts ~= 0 then
      check.fail("a loop of voltage sources and inductors has no single DC solution: %s", listed)
    end
    local row = system.places[loop[1].position][3]
    traps[k] = { row = row, weights = weights, description = "flux round the loop " .. listed }
  end
  return traps
end

--- Calls `visit(position, p, n, order)` for each stamp, flow and source that joins two rows.
---@param system ld.System
---@param levels table<integer, number>
---@param visit fun(position: integer, p: integer, n: integer, order: integer)
local function each_flow(system, levels, visit)
  for position, element in ipairs(system.elements) do
    local made, place = element.template, system.places[position]
    for _, list in ipairs { made.stamps, made.outputs or {} } do
      for _, flow in ipairs(list) do
        if system.scales[position] ~= 0 then visit(position, place[flow.p], place[flow.n], flow.order) end
      end
    end
    if made.source and levels[position] ~= 0 then visit(position, place[made.source.p], place[made.source.n], 0) end
  end
end

--- The charge on each group of nodes that only capacitors reach. A group that hangs on a single one is left to fail
--- as floating, since that is a slip.
---@param system ld.System
---@param levels table<integer, number> a source of direct current into a group also leaves it floating
---@return ld.Trap[]
function trapped.charges(system, levels)
  local parent, groups, traps = {}, {}, {}
  local function root(k)
    while parent[k] do
      parent[k] = parent[parent[k]] or parent[k]
      k = parent[k]
    end
    return k
  end
  each_flow(system, levels, function(_, p, n, order)
    local low, high = math.min(root(p), root(n)), math.max(root(p), root(n))
    if order <= 0 and low ~= high then parent[high] = low end
  end)
  each_flow(system, levels, function(position, p, n, order)
    for _, row in ipairs(order == 1 and root(p) ~= root(n) and { root(p), root(n) } or {}) do
      groups[row] = groups[row] or { first = position, weights = {} }
      groups[row].between = groups[row].between or position ~= groups[row].first
    end
  end)
  for k = 1, system.size do
    local group = root(k) > 0 and groups[root(k)]
    if group and group.between then
      group.weights[k] = 1
      if k == root(k) then
        table.insert(traps, { row = k, weights = group.weights, description = "charge on " .. system:describe(k) })
      end
    end
  end
  return traps
end

local FARADS = 1e-12 -- a charge or a flux over this is of the size of the other terms at DC

--- An element that adds another's share of a trapped quantity to the trap's row; nil if it has none.
---@param system ld.System
---@param position integer
---@param trap ld.Trap
---@return ld.Element?
local function share_of(system, position, trap)
  local element, place = system.elements[position], system.places[position]
  local made, row = { kind = "trap", pins = {}, stamps = {} }, #place + 1
  local function moved(term)
    local weight = term.order == 1 and (trap.weights[place[term.p]] or 0) - (trap.weights[place[term.n]] or 0) or 0
    return { p = weight > 0 and row or 0, n = weight < 0 and row or 0, order = template.STATIC }, weight ~= 0
  end
  for _, stamp in ipairs(element.template.stamps) do
    local term, counts = moved(stamp)
    term.cp, term.cn = stamp.cp, stamp.cn
    term.value = stamp.value * (stamp.scaled and system.scales[position] or 1) / FARADS
    if counts then table.insert(made.stamps, term) end
  end
  local outputs = {}
  for o, output in ipairs(element.template.outputs or {}) do
    local term, counts = moved(output)
    outputs[o] = term
    if counts then
      made.device = { law = element.template.device.law, extras = {} }
      made.inputs, made.outputs = element.template.inputs, outputs
    end
  end
  if #made.stamps == 0 and not made.device then return nil end
  local own = table.move(place, 0, #place, 0, { [row] = trap.row })
  return { name = element.name, template = made, nodes = {}, place = own, scale = system.scales[position] / FARADS }
end

--- The system in which each trapped quantity is zero.
---@param system ld.System
---@param traps ld.Trap[]
---@return ld.System
function trapped.emptied(system, traps)
  local touching, extra = {}, {}
  for position, place in ipairs(system.places) do
    for _, unknown in ipairs(place) do
      touching[unknown] = touching[unknown] or {}
      table.insert(touching[unknown], position)
    end
  end
  for _, trap in ipairs(traps) do
    local seen, positions = {}, {}
    for unknown in pairs(trap.weights) do
      for _, position in ipairs(touching[unknown]) do
        positions[#positions + 1] = not seen[position] and position or nil
        seen[position] = true
      end
    end
    table.sort(positions)
    for _, position in ipairs(positions) do
      extra[#extra + 1] = share_of(system, position, trap)
    end
  end
  local emptied = system:with(extra)
  emptied.traps = traps
  return emptied
end

return trapped
