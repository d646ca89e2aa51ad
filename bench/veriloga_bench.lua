-- Public Verilog-A models, from the folder that LUADYNE_MODELS names: their loading, their errors, and their cost.
local Module = require "luadyne.format.veriloga.module"
local bench = require "bench.support"
local compile = require "luadyne.model.formula.compile"
local core = require "luadyne.core.model"
local devices = require "luadyne.device.value"
local formula = require "luadyne.model.formula"
local ld = require "luadyne"
local models = require "spec.support.models"
local ngspice = require "bench.ngspice"
local solution = require "luadyne.analysis.solution"
local text = require "luadyne.format.text"

local INSTANCES = 100
local PSP_CARD = "Xyce_Regression/Netlists/PSP103/psp_nmos_idvg0.model"

local function verdict(is_met) return is_met and "met" or "MISSED" end

--- The least CPU time of a few runs, each of which is given its number, and the last result.
local function least_time(runs, action)
  local least, result = math.huge, nil
  for run = 1, runs do
    local start = os.clock()
    result = action(run)
    least = math.min(least, os.clock() - start)
  end
  return least, result
end

local function loading(model, path)
  collectgarbage()
  local parsing, module = least_time(
    2,
    function() return Module.read({ path = path, content = text.read(path) }, {})[1] end
  )
  local tracing = least_time(2, function(run) return module:device(model.parameters, { temp = 26 + run }) end)
  local is_met = parsing < 0.3 and tracing < (model.parameters and 0.3 or 0.15)
  bench.report(
    path:match "[^/]*$",
    "parsed in %s, traced in %s (%s)",
    bench.duration(parsing),
    bench.duration(tracing),
    verdict(is_met)
  )
end

--- The time for one point of a device's law with its Jacobian, in a batch over the base voltages of a stage.
local function evaluation_time(device, points)
  local kernel, columns = devices.state(device).law.kernel, {}
  for k = 1, points do
    local found = solution.of(models.biased(device, { 1.5, 0.8 + 0.05 * math.sin(k) }):dc())
    for i, volts in ipairs(solution.inputs(found, #found.system.elements)) do
      columns[i] = columns[i] or {}
      columns[i][k] = volts
    end
  end
  for i, column in ipairs(columns) do
    columns[i] = points == 1 and column[1] or ld.array(column)
  end
  local inputs, outputs = core.shape(kernel)
  local empty =
    compile.kernel(formula.trace(function() return table.unpack(ld.linspace(0, 1, outputs):list()) end, inputs))
  local function time_of(timed)
    return least_time(40, function()
      for _ = 1, INSTANCES // points do
        core.differentiate(timed, table.unpack(columns))
      end
    end) / INSTANCES
  end
  return time_of(kernel) - time_of(empty) -- less the passing of the results to Lua
end

--- ngspice's time to load one such transistor, in a transient of many.
local function ngspice_time(level, parameters)
  local lines = { "transistors", "Vc c 0 1.5", "Vb b 0 0.8 sin(0.8 0.05 1e9)", ".options acct", ".tran 10p 3n" }
  for k = 1, INSTANCES do
    lines[#lines + 1] = ("Q%d c b 0 0 t%d q\nR%d t%d 0 1e9"):format(k, k, k, k)
  end
  lines[#lines + 1] = ".print tran i(Vc)\n.model q npn level=" .. level
  for name, value in pairs(parameters) do
    lines[#lines + 1] = ("+ %s=%.10g"):format(name, value)
  end
  local path, least = os.tmpname(), math.huge
  assert(io.open(path, "w")):write(table.concat(lines, "\n"), "\n.end\n"):close()
  for _ = 1, 3 do
    local log = assert(bench.shell("ngspice -b " .. path), "ngspice failed")
    least = math.min(least, log:match "oad time = (%S+)" / log:match "Total iterations = (%d+)" / INSTANCES)
  end
  os.remove(path)
  return least
end

local function cost(name, file, card, level)
  if not (models.path(file) and models.path(card) and ngspice.present) then
    return bench.skip(name .. " beside ngspice", "it needs the model, its card and ngspice")
  end
  local parameters = models.card(card)
  local device = ld.device.veriloga(models.path(file), parameters, { connected = 4 })
  bench.compare {
    name = name .. ", one of 100 with its Jacobian",
    ours = evaluation_time(device, INSTANCES),
    peer = "ngspice's own",
    theirs = ngspice_time(level, parameters),
    target = 0.5,
    note = bench.duration(evaluation_time(device, 1)) .. " alone",
  }
end

local MANY_SIZES = [[
  local models = require "spec.support.models"
  local card, c, start = models.card "%s", ld.circuit(), os.clock()
  c:vsource("Vdd", "vdd", 0, 1.2)
  c:vsource("Vin", "in", 0, { dc = 0.5, { hz = 1e9, peak = 0.1 } })
  for k = 1, %d do
    card.w, card.l = (1 + k / 10) * 1e-6, (100 + k) * 1e-9
    c:device("M" .. k, ld.device.veriloga(models.path(models.PSP), card), { D = "d" .. k, G = "in", S = 0, B = 0 })
    c:resistor("R" .. k, "vdd", "d" .. k, 2e3)
  end
  local made = os.clock()
  c:dc()
  local biased = os.clock()
  c:balance { harmonics = 8, check_edge = false }
  local file = io.open("%s", "w")
  local format = "made in %%.3g s, DC in %%.3g s, 8 harmonics in %%.3g s"
  file:write(format:format(made - start, biased - made, os.clock() - biased))
  file:close()]]

local function many_sizes()
  local name, path = "100 PSP transistors of different sizes", os.tmpname()
  if models.path(models.PSP) and models.path(PSP_CARD) then
    local _, mebibytes = bench.isolated(MANY_SIZES:format(PSP_CARD, INSTANCES, path))
    bench.report(name, "%s, %.0f MiB", text.read(path), mebibytes)
  else
    bench.skip(name, "the model or its card is absent")
  end
  os.remove(path)
end

for _, model in ipairs(models.FILES) do
  local path = models.path(model.file)
  if path then
    loading(model, path)
  else
    bench.skip(model.file:match "[^/]*$", "it is not under LUADYNE_MODELS")
  end
end
for _, reference in ipairs(models.REFERENCES) do
  if models.has(reference) then
    local worst = reference.run(reference.is_long and 97 or 5)
    local format = "largest relative error %.2g in %d values (target %g: %s)"
    bench.report(
      reference.name,
      format,
      worst.error,
      worst.count,
      reference.tolerance,
      verdict(worst.error < reference.tolerance)
    )
  else
    bench.skip(reference.name, "it is not under LUADYNE_MODELS")
  end
end
cost("VBIC", models.VBIC, "Xyce_Regression/Netlists/VBIC13/dcFoEt.cir", 4)
cost("HICUM/L2", models.HICUM, "ngspice/tests/hicum2/npn/parameters/npn_full_sh", 8)
many_sizes()
