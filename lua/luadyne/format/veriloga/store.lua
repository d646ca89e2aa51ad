-- A table whose changes can be tried and taken back, so that both arms of an `if` start from the same state.
---@class veriloga.Store
---@field values table<any, any> false or nil where nothing is set
---@field trial? veriloga.Trial
local Store = {}
Store.__index = Store

---@class veriloga.Trial
---@field keys any[] that were set, in order
---@field values table<any, any> what they were before, until the trial ends; then what they became

---@return veriloga.Store
function Store.new() return setmetatable({ values = {} }, Store) end

---@param key any
---@param value any not nil
function Store:set(key, value)
  local trial = self.trial
  if trial and trial.values[key] == nil then
    trial.keys[#trial.keys + 1] = key
    trial.values[key] = self.values[key] or false
  end
  self.values[key] = value
end

--- Calls a function, and takes back what it set.
---@param action function
---@param ... any
---@return veriloga.Trial
---@return any result
function Store:try(action, ...)
  local outer, trial, values = self.trial, { keys = {}, values = {} }, self.values
  self.trial = trial
  local result = action(...)
  self.trial = outer
  for _, key in ipairs(trial.keys) do
    values[key], trial.values[key] = trial.values[key], values[key]
  end
  return trial, result
end

--- Sets each key that either of two trials set. `join` is given it, and its value in each trial that set it.
---@param first veriloga.Trial
---@param second veriloga.Trial
---@param join fun(key: any, a: any, b: any): any
function Store:merge(first, second, join)
  for _, key in ipairs(first.keys) do
    self:set(key, join(key, first.values[key], second.values[key]))
  end
  for _, key in ipairs(second.keys) do
    if first.values[key] == nil then self:set(key, join(key, nil, second.values[key])) end
  end
end

return Store
