-- Lets a run execute a module's statements.
local Run = require "luadyne.format.veriloga.evaluate"
local branches = require "luadyne.format.veriloga.branches"
local check = require "luadyne.base.check"
local loop = require "luadyne.model.formula.loop"
local tasks = require "luadyne.format.veriloga.tasks"
local values = require "luadyne.format.veriloga.values"

---@type table<string, fun(run: veriloga.Run, statement: table)>
local EXECUTE = {}

---@param statement table|false
function Run:execute(statement)
  if not statement then return end
  self.place = statement.place or self.place
  self:spend(1)
  EXECUTE[statement.kind](self, statement)
end

function EXECUTE.block(run, block)
  for k = 1, #block do
    run:execute(block[k])
  end
end

function EXECUTE.assign(run, statement) run:assign(statement[1], run:evaluate(statement[2])) end

function EXECUTE.contribute(run, statement) branches.contribute(run, statement[1], run:evaluate(statement[2])) end

function EXECUTE.task(run, statement) tasks.run(run, statement[1]) end

EXECUTE["if"] = function(run, statement)
  run.asks_of_noise = false
  local condition = run:evaluate(statement[1])
  if run.asks_of_noise and statement[condition == 0 and 2 or 3] then
    check.warn(run.warnings, '%s: the arm for analysis("noise") serves every analysis here', run.tree.name)
  end
  run:choose(condition, Run.execute, statement[2], statement[3])
end

-- What the first step sets from parameters is the same at every step. A voltage would have to be remembered.
function EXECUTE.event(run, statement)
  if statement.unsupported then check.fail("the event @(%s) is not supported", statement.unsupported) end
  local trial = run.store:try(Run.execute, run, statement[1])
  run.place = statement.place
  for _, key in ipairs(trial.keys) do
    if key.is_sum or type(trial.values[key]) == "table" then
      check.fail "at the initial step a module can only set variables from its parameters"
    end
    local before = run.store.values[key]
    if before and before ~= trial.values[key] and statement.lasting[key] then
      local message = "%s: '%s' has another value after the initial step, and here it keeps that of the initial step"
      check.warn(run.warnings, message, run.tree.name, key.name)
    end
    if before or #run.conditions > 0 then
      run.store:set(key, trial.values[key])
    else
      run.first[key] = trial.values[key]
    end
  end
end

--- A step that is 1 where a loop's condition holds, and otherwise 0.
---@param run veriloga.Run
---@param condition veriloga.Value
---@return integer
local function going(run, condition)
  return values.step(run.equations, run:choose(condition, function(_, value) return value end, 1, 0))
end

--- Records the rest of a loop whose condition has come to depend on a voltage, for the kernel to run.
---@param run veriloga.Run
---@param statement table
---@param condition veriloga.Value
local function record_loop(run, statement, condition)
  local equations, cells, start = run.equations, {}, { run:only_here(going(run, condition)) }
  for _, variable in ipairs(statement.carried) do
    for _, cell in ipairs(run:cells(variable)) do
      cells[#cells + 1] = cell
      start[#start + 1] = values.step(equations, run:left_alone(cell))
    end
  end
  local function set_cells(state)
    for k, cell in ipairs(cells) do
      run.store:set(cell, values.of(equations, state[k + 1], cell.type == "integer"))
    end
  end
  local function turn(state)
    set_cells(state)
    table.insert(run.conditions, { step = state[1], positive = true })
    equations.loops = equations.loops + 1
    run:execute(statement[2])
    run.place = statement.place
    local next_state = { going(run, run:evaluate(statement[1])) }
    for k, cell in ipairs(cells) do
      next_state[k + 1] = values.step(equations, run:read(cell))
    end
    equations.loops = equations.loops - 1
    table.remove(run.conditions)
    return next_state
  end
  set_cells(loop.record(equations.tape, start, function(state) return select(2, run.store:try(turn, state)) end))
end

EXECUTE["while"] = function(run, statement)
  while true do
    run.place = statement.place
    run:spend(1)
    local condition = run:evaluate(statement[1])
    local holds, step = values.truth(run.equations, condition)
    if step then return record_loop(run, statement, condition) end
    if not holds then return end
    run:execute(statement[2])
  end
end

return Run
