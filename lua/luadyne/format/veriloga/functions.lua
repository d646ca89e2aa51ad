-- The language's own functions: mathematics, analog operators, noise, and what a module may ask of the simulator.
local Tape = require "luadyne.model.formula.tape"
local branches = require "luadyne.format.veriloga.branches"
local check = require "luadyne.base.check"
local derivative = require "luadyne.model.formula.derivative"
local values = require "luadyne.format.veriloga.values"

-- An integral's equation is multiplied by this, as a capacitor's is, to be of the size of the other currents.
local INTEGRATOR_FARADS = 1e-12
local STEPS_A_STATEMENT = 20 -- ddx searches the tape, and so many steps of that count as a statement

--- `apply` is given the values of the arguments; `expand` is given the call itself.
---@class veriloga.BuiltIn
---@field least integer arguments
---@field most? integer
---@field keeps_integers? boolean its result is an integer if its arguments are
---@field is_integer? boolean its result always is
---@field apply? fun(run: veriloga.Run, ...: veriloga.Value): veriloga.Value
---@field expand? fun(run: veriloga.Run, call: table): veriloga.Value

---@type table<string, veriloga.BuiltIn>
local FUNCTIONS = {}

-- Newton's method limits every junction by itself, so limexp is exp.
local RENAMED = { ln = "log", log = "log10", ln1p = "log1p", limexp = "exp" }
local KEEP_INTEGERS = { abs = true, min = true, max = true }

for operands, names in ipairs {
  "abs floor sqrt exp limexp expm1 ln ln1p log log10 sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh",
  "pow min max hypot atan2",
} do
  for name in names:gmatch "%S+" do
    local operation = RENAMED[name] or name
    local function apply(run, a, b) return values.apply(run.equations, operation, a, b, KEEP_INTEGERS[name]) end
    FUNCTIONS[name] = { least = operands, keeps_integers = KEEP_INTEGERS[name], apply = apply }
    FUNCTIONS["$" .. name] = FUNCTIONS[name]
  end
end

---@param name string
---@param least integer
---@param most integer
---@param apply function
local function define(name, least, most, apply) FUNCTIONS[name] = { least = least, most = most, apply = apply } end

define("ceil", 1, 1, function(run, x)
  local equations = run.equations
  return values.apply(equations, "sub", 0.0, values.apply(equations, "floor", values.apply(equations, "sub", 0.0, x)))
end)
FUNCTIONS["$ceil"] = FUNCTIONS.ceil

define("ddt", 1, 2, function(run, charge)
  local equations = run.equations
  equations:refuse_in_loop "ddt"
  local step = values.step(equations, charge)
  return equations.tape.values[step] and 0.0 or { step = equations.tape:constant(0), charge = step }
end)

define("idt", 1, 2, function(run, rate, start)
  local equations, node = run.equations, { name = "idt" }
  if #run.conditions > 0 then check.fail "idt cannot be under a condition that depends on a voltage" end
  if rate == 0 then return values.convert(equations, start or 0, "real") end
  local integral = { step = equations:voltage(node) }
  local change = values.apply(equations, "sub", { step = equations.tape:constant(0), charge = integral.step }, rate)
  local row, at_dc = values.apply(equations, "mul", INTEGRATOR_FARADS, change), nil
  if start then at_dc = values.apply(equations, "sub", integral, start) end
  equations:require(node, row, at_dc)
  return integral
end)

--- The derivative by one node's voltage, or by one branch's voltage or current, with all else held.
FUNCTIONS.ddx = { least = 2 }
function FUNCTIONS.ddx.expand(run, call)
  local equations, tape = run.equations, run.equations.tape
  equations:refuse_in_loop "ddx"
  run:spend(#tape.steps // STEPS_A_STATEMENT)
  local step = values.step(equations, run:evaluate(call[1]))
  local access = call[2].kind == "call" and branches.access(run, call[2])
  local p, n = branches.ends(access or check.fail "ddx differentiates by a node's voltage or a branch's current")
  local inputs, tangents = {}, {}
  for k, probe in ipairs(equations.probes) do
    local forwards = probe.p == p and (n == equations.GROUND or probe.n == n)
    local backwards = probe.n == p and (n == equations.GROUND or probe.p == n)
    inputs[k] = probe.step
    tangents[k] = { forwards ~= backwards and tape:constant(forwards and 1 or -1) or nil }
  end
  local _, slopes = derivative.replay(tape, Tape.program(tape.steps, inputs, { step }), inputs, tangents, {})
  return slopes[1][1] and values.of(equations, slopes[1][1]) or 0.0
end

---@param run veriloga.Run
---@param density veriloga.Value
---@param exponent veriloga.Value
---@return veriloga.Expression
local function noise(run, density, exponent)
  local equations, tape = run.equations, run.equations.tape
  equations:refuse_in_loop "noise"
  if type(exponent) ~= "number" then check.fail "the exponent of flicker_noise must depend on parameters alone" end
  local made = { step = tape:constant(0), noise = {} }
  if density == 0 then return made end
  table.insert(equations.sources, { density = run:only_here(values.step(equations, density)), exponent = exponent })
  made.noise[#equations.sources] = tape:constant(1)
  return made
end

define("white_noise", 1, 2, function(run, density) return noise(run, density, 0) end)
define("flicker_noise", 2, 3, noise)

define(
  "absdelay",
  2,
  3,
  function(_, value, delay) return delay == 0 and value or check.fail "absdelay is not supported" end
)

FUNCTIONS["$limit"] = { least = 1, most = math.huge, expand = function(run, call) return run:evaluate(call[1]) end }

define("$temperature", 0, 0, function(run) return run.settings.kelvin end)

define(
  "$vt",
  0,
  1,
  function(run, kelvin)
    return values.apply(run.equations, "mul", run.settings.volts_per_kelvin, kelvin or run.settings.kelvin)
  end
)

define("$mfactor", 0, 0, function() return 1.0 end) -- an element's area multiplies the whole device

local SIMULATOR = { tnom = 27.0, scale = 1.0, shrink = 0.0, sourceScaleFactor = 1.0 }

define("$simparam", 1, 2, function(run, name, default)
  if name == "gmin" then return run.settings.gmin end
  return SIMULATOR[name]
    or default and values.convert(run.equations, default, "real")
    or check.fail("$simparam(%s) is not known, and has no default", check.describe(name))
end)

-- One device serves every analysis, with its noise.
local ANALYSES = { noise = 1, ic = 0, nodeset = 0 }

define("analysis", 1, math.huge, function(run, ...)
  local any = 0
  for _, name in ipairs { ... } do
    if not ANALYSES[name] then
      check.fail("analysis(%s) is not supported: one law serves every analysis", check.describe(name))
    end
    any = any | ANALYSES[name]
  end
  if any == 1 then run.asks_of_noise = true end
  return any
end)
FUNCTIONS.analysis.is_integer = true

FUNCTIONS["$param_given"] = { least = 1, is_integer = true }
FUNCTIONS["$param_given"].expand = function(run, call)
  if call[1].kind ~= "parameter" then check.fail "$param_given takes a parameter" end
  return run.given[call[1]] ~= nil and 1 or 0
end

FUNCTIONS["$port_connected"] = { least = 1, is_integer = true }
FUNCTIONS["$port_connected"].expand = function(run, call)
  for k, port in ipairs(run.tree.ports) do
    if port == call[1] then return k <= run.settings.connected and 1 or 0 end
  end
  check.fail "$port_connected takes a port"
end

return FUNCTIONS
