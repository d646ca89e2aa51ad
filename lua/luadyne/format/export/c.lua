-- A model as a C99 function, which is also C++.
local statements = require "luadyne.format.export.statements"
local translate = require "luadyne.format.export.translate"

local OPERATIONS = { abs = "fabs($1)", min = "fmin($1, $2)", max = "fmax($1, $2)" }

---@param block export.Block
---@return string
return function(block)
  local language, body = statements(OPERATIONS, "  const double %s = %s;")
  local inputs = table.move(block.pins, 1, block.program.inputs, 1, {})
  local outputs = translate(language, block.program, inputs)
  for o, output in ipairs(outputs) do
    body[#body + 1] = #outputs == 1 and ("  return %s;"):format(output) or ("  y[%d] = %s;"):format(o - 1, output)
  end
  local used = {}
  for _, statement in ipairs(body) do
    for input in statement:gmatch "x%d+" do
      used[input] = true
    end
  end
  for _, input in ipairs(inputs) do
    if not used[input] then table.insert(body, 1, ("  (void)%s;"):format(input)) end
  end
  local parameters = "double "
    .. table.concat(inputs, ", double ")
    .. (#outputs > 1 and (", double y[%d]"):format(#outputs) or "")
  local head = ("%s %s(%s) {"):format(#outputs == 1 and "double" or "void", block.name, parameters)
  local comments = table.concat(block.comments, "\n// ")
  return ("// %s\n#include <math.h>\n\n%s\n%s\n}\n"):format(comments, head, table.concat(body, "\n"))
end
