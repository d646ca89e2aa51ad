-- Runs numbered tasks on several processes, each taking the next as it becomes free.
local worker = require "luadyne.core.worker"

--- A process that dies loses only its task, and another takes its place.
---@param tasks integer[]
---@param jobs integer
---@param work fun(task: integer): string runs in a copy of this process
---@param finished fun(task: integer, answer: string?, death: string?)
return function(tasks, jobs, work, finished)
  local task_of, given = {}, 0
  local busy <close> = setmetatable({}, {
    __close = function(self)
      for _, process in ipairs(self) do
        worker.stop(process)
      end
    end,
  })

  local function assign(process)
    given = given + 1
    task_of[process] = tasks[given]
    worker.ask(process, tasks[given])
  end

  local function dismiss(process)
    worker.stop(process)
    for k = #busy, 1, -1 do
      if busy[k] == process then table.remove(busy, k) end
    end
  end

  while given < #tasks or #busy > 0 do
    while given < #tasks and #busy < jobs do
      busy[#busy + 1] = worker.start(work)
      assign(busy[#busy])
    end
    for _, process in ipairs(worker.ready(busy)) do
      local task, answer, death = task_of[process], worker.answer(process)
      if answer and given < #tasks then
        assign(process)
      else
        dismiss(process)
      end
      finished(task, answer, death)
    end
  end
end
