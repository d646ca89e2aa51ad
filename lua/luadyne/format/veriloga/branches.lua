-- A module's branches: what its access functions read, and what its contributions add up to.
--
-- A branch keeps three values in the run's store, under keys of its own, so that an `if` on a voltage merges them as it
-- does variables: the sums of its flow and of its potential, and its kind. The last contribution sets the kind.
local Equations = require "luadyne.format.veriloga.equations"
local Tape = require "luadyne.model.formula.tape"
local check = require "luadyne.base.check"
local values = require "luadyne.format.veriloga.values"

local branches = {}

local GROUND = Equations.GROUND
local KINDS = { potential = 1, flow = -1 } -- and 0 before any contribution
local OTHER = { potential = "flow", flow = "potential" }

---@class veriloga.Branch
---@field p veriloga.Node
---@field n veriloga.Node
---@field current veriloga.Node the unknown for its flow, if that comes to be needed
---@field keys { kind: table, potential: table, flow: table }
---@field is_port? boolean it leads from a terminal to the node that the module sees

--- What an access function names.
---@class veriloga.Access
---@field branch veriloga.Branch
---@field nature "potential"|"flow"
---@field sign integer -1 if it names the branch's nodes in the other order

---@param run veriloga.Run
---@param owner table the branch's symbol, or its first node
---@param partner table
---@param p veriloga.Node
---@param n veriloga.Node
---@return veriloga.Branch
local function branch_for(run, owner, partner, p, n)
  local own = run.branch_index[owner] or {}
  run.branch_index[owner] = own
  if not own[partner] then
    local name = owner.kind == "branch" and owner.name or ("(%s, %s)"):format(p.name, n.name)
    local keys = { kind = { is_sum = true }, potential = { is_sum = true }, flow = { is_sum = true } }
    own[partner] = { p = p, n = n, keys = keys, current = { name = "current " .. name, is_current = true } }
    table.insert(run.branches, own[partner])
  end
  return own[partner]
end

---@param symbol table
---@return veriloga.Node
local function node_of(symbol)
  if symbol.kind ~= "node" then check.fail "an access function takes a branch, or one or two nodes" end
  return symbol.is_ground and GROUND or symbol
end

--- The branch that carries the flow into a port.
---@param run veriloga.Run
---@param port veriloga.Symbol
---@return veriloga.Branch
local function port_branch(run, port)
  for k, candidate in ipairs(run.tree.ports) do
    if candidate == port then
      if run.terminals[k] == port then run.terminals[k] = { name = port.name } end
      local branch = branch_for(run, run.terminals[k], port, run.terminals[k], port)
      branch.is_port = true
      return branch
    end
  end
  check.fail("'%s' is not a port", port.name)
end

--- What a call names, or nil if it is of no access function.
---@param run veriloga.Run
---@param call table
---@return veriloga.Access?
function branches.access(run, call)
  local named = #call == 1 and call[1].kind == "branch" and call[1]
  local ends = named and named.ends or call
  local first = ends[1] and (ends[1].kind == "port" and ends[1][1] or ends[1])
  if not first or first.kind ~= "node" then return nil end
  local discipline = first.discipline or (ends[2] and ends[2].discipline) or "electrical"
  local access = { sign = 1, nature = run.tree.disciplines[discipline][call.name] }
  if call.name == "potential" or call.name == "flow" then access.nature = call.name end
  if not access.nature then
    check.fail("%s() does not read the discipline '%s' of '%s'", call.name, discipline, first.name)
  end
  if ends[1].kind == "port" then
    if access.nature ~= "flow" or #ends > 1 then check.fail "<port> serves only to read a port's flow" end
    access.branch = port_branch(run, first)
    return access
  end
  if #ends > 2 then check.fail "a branch has one or two nodes" end
  local p, n = node_of(first), ends[2] and node_of(ends[2]) or GROUND
  if not named and p ~= n and run.branch_index[n] and run.branch_index[n][p] then
    access.sign = -1
    p, n = n, p
  end
  access.branch = branch_for(run, named or p, n, p, n)
  return access
end

--- The two nodes between whose voltages lies what an access function reads.
---@param access veriloga.Access
---@return veriloga.Node
---@return veriloga.Node
function branches.ends(access)
  local p, n = access.branch.p, access.branch.n
  if access.nature == "flow" then
    p = access.branch.current
    n = GROUND
  end
  if access.sign < 0 then return n, p end
  return p, n
end

---@param run veriloga.Run
---@param call table
---@param value veriloga.Value
function branches.contribute(run, call, value)
  local equations, store = run.equations, run.store
  local access = branches.access(run, call)
  if not access or access.branch.is_port then
    check.fail("%s(...) is not a branch, so it takes no contribution", call.name)
  end
  if store ~= run.module_store then check.fail "a function cannot contribute to a branch" end
  equations:refuse_in_loop "a contribution"
  local keys, nature, parts = access.branch.keys, access.nature, values.parts(equations, value)
  local sum = values.apply(equations, access.sign > 0 and "add" or "sub", store.values[keys[nature]] or 0.0, value)
  store:set(keys[nature], sum)
  local is_only_noise = parts.noise and not parts.charge and equations.tape.values[parts.step] == 0
  if is_only_noise then -- which leaves a branch of the other kind as it is
    local kind = store.values[keys.kind] or 0
    store:set(
      keys.kind,
      values.where(equations, values.step(equations, values.apply(equations, "abs", kind)), kind, KINDS[nature])
    )
  else
    store:set(keys.kind, KINDS[nature])
    store:set(keys[OTHER[nature]], 0.0)
  end
end

--- Whether the equations read each step, so far as the branches' sums and the other flows show.
---@param run veriloga.Run
---@return table<integer, any>
local function steps_read(run)
  local equations, roots = run.equations, {}
  local function add(value)
    if type(value) ~= "table" then return end
    roots[#roots + 1] = value.step
    roots[#roots + 1] = value.charge
    for _, gain in pairs(value.noise or {}) do
      roots[#roots + 1] = gain
    end
  end
  for _, branch in ipairs(run.branches) do
    for _, key in pairs(branch.keys) do
      add(run.store.values[key])
    end
  end
  for _, flow in ipairs(equations.flows) do
    add(flow.value)
    add(flow.at_dc)
  end
  for _, source in ipairs(equations.sources) do
    roots[#roots + 1] = source.density
  end
  return Tape.last_uses(equations.tape.steps, roots)
end

--- Adds a branch whose current is an unknown. It is a source of potential where `kind` is positive, or else of flow.
---@param equations veriloga.Equations
---@param branch veriloga.Branch
---@param sums { kind: veriloga.Value, potential: veriloga.Value, flow: veriloga.Value }
function branches.with_current(equations, branch, sums)
  local current = { step = equations:voltage(branch.current) }
  local row = values.apply(equations, "sub", { step = equations:voltage(branch.p, branch.n) }, sums.potential)
  row =
    values.where(equations, values.step(equations, sums.kind), row, values.apply(equations, "sub", current, sums.flow))
  table.insert(equations.flows, { p = branch.p, n = branch.n, value = current })
  equations:require(branch.current, row)
end

--- Adds each branch's flows to the equations, once the module has run.
---@param run veriloga.Run
---@return veriloga.Branch[] shorts the branches that only join two nodes
function branches.finish(run)
  local equations, read, probed, shorts = run.equations, steps_read(run), {}, {}
  for _, probe in ipairs(equations.probes) do
    probed[probe.p] = probed[probe.p] or read[probe.step]
    probed[probe.n] = probed[probe.n] or read[probe.step]
  end
  for _, branch in ipairs(run.branches) do
    local sums, is_probed = {}, probed[branch.current]
    for name, key in pairs(branch.keys) do
      sums[name] = run.store.values[key] or 0
    end
    if sums.kind == 0 and (is_probed or branch.is_port) then sums.kind = KINDS.potential end
    local potential = values.parts(equations, sums.potential)
    local is_zero = equations.tape.values[potential.step] == 0
      and not potential.charge
      and #values.sources(potential) == 0
    if sums.kind == KINDS.potential and is_zero and not is_probed then
      shorts[#shorts + 1] = branch
    elseif sums.kind == KINDS.flow and not is_probed then
      table.insert(equations.flows, { p = branch.p, n = branch.n, value = sums.flow })
    elseif sums.kind ~= 0 then
      branches.with_current(equations, branch, sums)
    end
  end
  return shorts
end

return branches
