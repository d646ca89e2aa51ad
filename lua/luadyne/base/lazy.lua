-- `require` for a module that most calls do without. Compiling Lua is most of a short script's time.

--- A stand-in that loads the module when one of its fields is first read.
---@param name string
---@return table
return function(name)
  return setmetatable({}, { __index = function(_, key) return require(name)[key] end })
end
