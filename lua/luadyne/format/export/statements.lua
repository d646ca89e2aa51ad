-- What the languages that have variables share.
local output = require "luadyne.format.output"

--- A language that keeps each expression in a new variable, and the lists of the statements and the variables.
---@param operations table<string, string>
---@param assignment string a format for a name and an expression
---@return export.Language
---@return string[] statements
---@return string[] variables
return function(operations, assignment)
  local language, statements, variables = { operations = operations }, {}, {}
  function language.number(value) return (output.float(value + 0.0):gsub("^%-.*", "(%0)")) end
  function language.keep(expression)
    variables[#variables + 1] = "t_" .. #variables + 1
    statements[#statements + 1] = assignment:format(variables[#variables], expression)
    return variables[#variables]
  end
  return language, statements, variables
end
