-- A model or a device as a Verilog-A module.
local statements = require "luadyne.format.export.statements"
local translate = require "luadyne.format.export.translate"
local units = require "luadyne.base.units"

-- Few simulators have expm1 and ln1p. These forms keep the digits of a small argument as they do.
local OPERATIONS = {
  expm1 = "tanh(0.5*$1)*(exp($1) + 1.0)",
  log = "ln($1)",
  log10 = "log($1)",
  log1p = "abs($1) < 0.5 ? 2.0*atanh($1/(2.0 + $1)) : ln(1.0 + $1)",
}

local MOST_INDENTS = 8 -- beyond which the blanks would outgrow the text

local LINEAR = {
  resistor = "    V(%s) <+ %s*I(%s);",
  inductor = "    V(%s) <+ %s*ddt(I(%s));",
  capacitor = "    I(%s) <+ %s*ddt(V(%s));",
}

---@param ends export.Ends
---@return string
local function across(ends) return table.concat(ends, ", ") end

--- A language that puts each branch under its condition, since an argument out of range is an error in Verilog-A.
---@return export.Language
---@return string[] body
---@return string[] variables
local function branching_language()
  local language, body, variables = statements(OPERATIONS, "    %s = %s;")
  local depth = 0
  local function take(branch)
    local first = #body + 1
    depth = depth + 1
    local operand = branch()
    depth = depth - 1
    local taken = table.move(body, first, #body, 1, { operand = operand })
    for k = #body, first, -1 do
      body[k] = nil
    end
    taken.expression = #taken == 0 and operand or #taken == 1 and taken[1]:match "= ([^?]*);$"
    return taken
  end
  local function put(name, taken)
    taken[#taken + 1] = ("    %s = %s;"):format(name, taken.operand)
    for _, statement in ipairs(taken) do
      body[#body + 1] = (depth < MOST_INDENTS and "  " or "") .. statement
    end
  end
  function language.choose(condition, first_branch, second_branch)
    local declared = #variables
    local first, second = take(first_branch), take(second_branch)
    if first.expression and second.expression then
      for k = #variables, declared + 1, -1 do
        variables[k] = nil
      end
      return language.keep(("%s > 0.0 ? %s : %s"):format(condition, first.expression, second.expression))
    end
    local name = "t_" .. #variables + 1
    variables[#variables + 1] = name
    body[#body + 1] = ("    if (%s > 0.0) begin"):format(condition)
    put(name, first)
    body[#body + 1] = "    end else begin"
    put(name, second)
    body[#body + 1] = "    end"
    return name
  end
  return language, body, variables
end

---@param block export.Block
---@return string
return function(block)
  local language, body, variables = branching_language()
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
        body[#body + 1] = ("    %s(%s) <+ %s;"):format(block.is_device and "I" or "V", across(drive.ends), sum)
      end
    end
  end
  for k, part in ipairs(block.linear) do
    branches[k] = ("  branch (%s) b_%d;\n"):format(across(part.ends), k)
    body[#body + 1] = LINEAR[part.kind]:format("b_" .. k, language.number(part.value), "b_" .. k)
    if part.kind == "resistor" and not part.noiseless then
      local per_kelvin = language.number(4 * units.BOLTZMANN * math.abs(part.value))
      local kelvin = block.kelvin and language.number(block.kelvin) or "$temperature"
      body[#body + 1] = ("    V(b_%d) <+ white_noise(%s*%s);"):format(k, per_kelvin, kelvin)
    end
  end
  for _, source in ipairs(block.noises) do
    local form = source.exponent == 0 and "    I(%s) <+ white_noise(%s);" or "    I(%s) <+ flicker_noise(%s, %s);"
    body[#body + 1] = form:format(across(source.ends), outputs[source.density], language.number(source.exponent))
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
