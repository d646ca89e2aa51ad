-- The use of a macro that takes arguments.
local check = require "luadyne.base.check"
local limits = require "luadyne.base.limits"

local macros = {}

local CLOSERS = { ["("] = ")", ["["] = "]", ["{"] = "}", ["'{"] = "}" }

---@param stream veriloga.Stream
---@param name string
---@return string[][]
local function take_arguments(stream, name)
  if stream.words[stream.at] ~= "(" then check.fail("the macro `%s takes arguments", name) end
  local argument, closers, words = {}, {}, stream.words
  local arguments = { argument }
  for at = stream.at + 1, #words do
    local word = words[at]
    if word == ")" and #closers == 0 then
      stream.at = at + 1
      return arguments
    elseif word == "," and #closers == 0 then
      argument = {}
      arguments[#arguments + 1] = argument
    else
      if CLOSERS[word] then
        closers[#closers + 1] = CLOSERS[word]
      elseif word == closers[#closers] then
        closers[#closers] = nil
      end
      argument[#argument + 1] = word
    end
  end
  check.fail("the arguments of `%s have no end", name)
end

--- A macro's body with its arguments put in; cut short once it is past the limit.
---@param macro table
---@param arguments string[][]
---@return string[]
local function substituted(macro, arguments)
  local words, count, body, formals = {}, 0, macro.body, macro.formals
  for at = 1, #body do
    local formal = formals[body[at]]
    if formal then
      local argument = arguments[formal]
      for k = 1, #argument do
        words[count + k] = argument[k]
      end
      count = count + #argument
      if count > limits.macro_tokens then break end
    else
      count = count + 1
      words[count] = body[at]
    end
  end
  return words
end

--- Takes a macro's arguments from a stream, and gives the tokens that stand for the call.
---@param macro table
---@param name string
---@param stream veriloga.Stream
---@return string[]
function macros.call(macro, name, stream)
  local arguments = take_arguments(stream, name)
  if #arguments ~= math.max(macro.count, 1) then
    check.fail("the macro `%s takes %d argument(s), got %d", name, macro.count, #arguments)
  end
  return substituted(macro, arguments)
end

return macros
