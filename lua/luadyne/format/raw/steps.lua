-- LTspice writes the runs of a .step one after another, and their parameters only in the log beside the raw file.
local stack = require "luadyne.data.stack"
local text = require "luadyne.format.text"

--- The log's ".step" lines.
---@param path string of the raw file
---@return string[]
local function labels_beside(path)
  local log_path, labels = path:gsub("%.[^./]*$", "") .. ".log", {}
  local file <close> = log_path ~= path and io.open(log_path)
  for line in (file and text.read(log_path) or ""):gmatch "[^\n]+" do
    labels[#labels + 1] = line:match "^%.step (.*=.*)"
  end
  return labels
end

--- Adds the column `step`, and one for each parameter.
---@param run ld.Run
---@param lines ld.Lines
return function(run, lines)
  local swept, steps, names = run.columns[1].values, {}, {}
  local is_single = run.title:lower() == "operating point"
  for row, value in ipairs(swept) do
    local begins = row == 1 or is_single or value == swept[1] and value ~= swept[row - 1]
    steps[row] = (steps[row - 1] or 0) + (begins and 1 or 0)
  end
  for _, column in ipairs(run.columns) do
    names[column.name:lower()] = true
  end
  local labels = labels_beside(lines.path)
  if #labels ~= steps[#steps] then
    lines:warn("no log beside the file gives the values of its %d steps; the column 'step' counts them", steps[#steps])
    labels = {}
  end
  for _, parameter in ipairs(stack.settings(labels)) do
    local values = {}
    for row, step in ipairs(steps) do
      values[row] = parameter.parts[step]
    end
    if not names[parameter.name:lower()] then table.insert(run.columns, { name = parameter.name, values = values }) end
  end
  table.insert(run.columns, { name = "step", values = steps })
end
