-- Which of a program's steps must run for a result, whichever way each `where` goes.
local tape = require "luadyne.model.formula.tape"

local schedule = {}

--- Visits the steps that roots are sure to need, but for those in `known`, which it does not pass.
---@param needs integer[][]
---@param roots integer[]
---@param known table<integer, any>
---@return integer[] found
---@return integer[] stops the known steps that it met
local function reach(needs, roots, known)
  local found, stops, seen, pending = {}, {}, {}, table.move(roots, 1, #roots, 1, {})
  while #pending > 0 do
    local s = table.remove(pending)
    if not seen[s] then
      seen[s] = true
      table.insert(known[s] and stops or found, s)
      if not known[s] then table.move(needs[s], 1, #needs[s], #pending + 1, pending) end
    end
  end
  return found, stops
end

--- For each step, those that it is sure to use. For a lazy `where`, that is its condition and what both branches need.
---@param steps table[]
---@param is_lazy boolean
---@return integer[][]
function schedule.needs(steps, is_lazy)
  local needs = {}
  for s, step in ipairs(steps) do
    local first, last = tape.operands(step)
    needs[s] = table.move(step, first, last, 1, {})
    if is_lazy and step[1] == "where" then
      local of_first = {}
      for _, needed in ipairs((reach(needs, { step[3] }, {}))) do
        of_first[needed] = true
      end
      needs[s] = select(2, reach(needs, { step[4] }, of_first))
      table.insert(needs[s], step[2])
    end
  end
  return needs
end

--- The steps still to run for some roots, in order.
---@param needs integer[][]
---@param roots integer[]
---@param done table<integer, any>
---@return integer[]
function schedule.remaining(needs, roots, done)
  local found = reach(needs, roots, done)
  table.sort(found)
  return found
end

return schedule
