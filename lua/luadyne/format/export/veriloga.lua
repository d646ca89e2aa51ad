-- A model or a device as a Verilog-A module.
local statements = require "luadyne.format.export.statements"
local translate = require "luadyne.format.export.translate"

local OPERATIONS = { log = "ln($1)", log10 = "log($1)", expm1 = "exp($1) - 1.0", log1p = "ln(1.0 + $1)" }

local LINEAR = {
  resistor = "    V(%s) <+ %s*I(%s);",
  inductor = "    V(%s) <+ %s*ddt(I(%s));",
  capacitor = "    I(%s) <+ %s*ddt(V(%s));",
}

---@param ends string[]
---@return string
local function across(ends) return table.concat(ends, ", ") end

---@param block export.Block
---@return string
return function(block)
  local language, body, variables = statements(OPERATIONS, "    %s = %s;")
  local inputs, nodes, branches = {}, { table.unpack(block.pins) }, {}
  table.move(block.internal, 1, #block.internal, #nodes + 1, nodes)
  for k, ends in ipairs(block.voltages) do
    inputs[k] = language.keep(("V(%s)"):format(across(ends)))
  end
  local outputs = translate(language, block.program, inputs)
  for k, drive in ipairs(block.drives) do
    -- i + d/dt (q1 + d/dt (q2 + ...)). Simulators refuse ddt of a ddt, so the inner ones are the voltages of nodes.
    local inner
    for order = drive.order, 0, -1 do
      local terms = { outputs[drive.terms[order]] }
      terms[#terms + 1] = inner
      local sum = #terms > 0 and table.concat(terms, " + ") or "0.0"
      if order > 1 then
        nodes[#nodes + 1] = ("d_%d_%d"):format(k, order)
        body[#body + 1] = ("    V(%s) <+ ddt(%s)*1e%d;"):format(nodes[#nodes], sum, 10 * (order - 1))
        inner = ("V(%s)*1e%d"):format(nodes[#nodes], -10 * (order - 1))
      elseif order == 1 then
        inner = ("ddt(%s)"):format(sum)
      else
        body[#body + 1] = ("    %s(%s) <+ %s;"):format(block.is_device and "I" or "V", across(drive), sum)
      end
    end
  end
  for k, part in ipairs(block.linear) do
    branches[k] = ("  branch (%s) b_%d;\n"):format(across(part), k)
    body[#body + 1] = LINEAR[part.kind]:format("b_" .. k, language.number(part.value), "b_" .. k)
  end
  local pins = table.concat(block.pins, ", ")
  return table.concat {
    "// " .. table.concat(block.comments, "\n// ") .. '\n`include "disciplines.vams"\n\n',
    ("module %s(%s);\n  inout %s;\n  electrical %s;\n"):format(block.name, pins, pins, table.concat(nodes, ", ")),
    table.concat(branches),
    #variables > 0 and ("  real %s;\n"):format(table.concat(variables, ", ")) or "",
    ("  analog begin\n%s\n  end\nendmodule\n"):format(table.concat(body, "\n")),
  }
end
