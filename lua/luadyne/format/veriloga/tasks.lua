-- System tasks. A module runs once, to be recorded, so they count only where parameters alone lead to them.
local check = require "luadyne.base.check"

local tasks = {}

local PRINTING = {
  ["$strobe"] = true,
  ["$display"] = true,
  ["$write"] = true,
  ["$debug"] = true,
  ["$monitor"] = true,
  ["$info"] = true,
}
local HINTS = { ["$discontinuity"] = true, ["$bound_step"] = true } -- to another simulator's time step
local STOPPING = { ["$error"] = true, ["$fatal"] = true, ["$finish"] = true, ["$stop"] = true }

--- Whether a task does nothing here.
---@param name string
---@return boolean
function tasks.is_silent(name) return PRINTING[name] or HINTS[name] or false end

--- A task's arguments as text: the first string is the format of the rest.
---@param arguments any[]
---@param module string
---@return string?
local function message_of(arguments, module)
  local at = 1
  while arguments[at] and type(arguments[at]) ~= "string" do
    at = at + 1
  end
  if not arguments[at] then return nil end
  local message = arguments[at]:gsub("%%[-+%d.]*(.)", function(letter)
    if letter == "%" then return "%" end
    if letter:lower() == "m" then return module end
    at = at + 1
    local value = arguments[at]
    return type(value) == "number" and ("%g"):format(value) or type(value) == "string" and value or "?"
  end)
  return (message:gsub("[%s%c]+", " "):gsub("^ ", ""):gsub(" $", ""))
end

---@param run veriloga.Run
---@param call table
function tasks.run(run, call)
  local name, arguments = call.name, {}
  if not (tasks.is_silent(name) or STOPPING[name] or name == "$warning") then
    check.fail("the task %s is not supported", name)
  end
  if #run.conditions > 0 or HINTS[name] then return end
  for k, argument in ipairs(call) do
    local was_pruned = PRINTING[name] and argument.kind ~= "constant" and argument.kind ~= "parameter"
    arguments[k] = was_pruned and {} or run:evaluate(argument)
  end
  local message = message_of(arguments, run.tree.name)
  if PRINTING[name] then
    run.printed = message
  elseif name == "$warning" then
    check.warn(run.warnings, "%s: %s", run.tree.name, message or name)
  else
    check.fail("the module stops with %s: %s", name, message or run.printed or "it gives no reason")
  end
end

return tasks
