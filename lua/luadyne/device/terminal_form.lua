-- A device whose laws are given by terminal, put into the branch form.
local check = require "luadyne.base.check"
local model = require "luadyne.model"
local trace = require "luadyne.device.trace"

local terminal_form = {}

terminal_form.OPTIONS = { "current", "charge", "higher", "series", "noise", "flicker" }

--- What the laws of one order give for each terminal but the last.
---@param laws ld.TerminalLaws
---@param terminals string[]
---@param voltages table[]
---@param what string
---@return table<integer, any>
local function results_of(laws, terminals, voltages, what)
  local function run(law, count)
    if type(law) ~= "function" and not model.is(law) then
      check.fail("%s must be a function or a model, got %s", what, check.describe(law))
    end
    local takes = type(law) == "function" and debug.getinfo(law, "u").nparams or 0
    if takes > #voltages then check.fail("%s takes %d voltages, but the terminals give %d", what, takes, #voltages) end
    local results = table.pack(law(table.unpack(voltages)))
    if results.n ~= count then check.fail("%s gives %d result(s) where %d are needed", what, results.n, count) end
    for k = 1, count do
      if not results[k] then check.fail("%s gives %s", what, results[k]) end
    end
    return results
  end
  if check.kind(laws) ~= "table" then return run(laws, #voltages) end
  if laws[terminals[#terminals]] then
    check.fail(
      "%s: the last terminal, '%s', takes no law; what enters the others leaves by it",
      what,
      terminals[#terminals]
    )
  end
  local results = {}
  for name in pairs(laws) do
    check.choice(name, terminals, "terminal")
  end
  for k, name in ipairs(terminals) do
    if laws[name] ~= nil then results[k] = type(laws[name]) == "number" and laws[name] or run(laws[name], 1)[1] end
  end
  return results
end

--- Adds the terms of one order, from each inner node to the last.
---@param b ld.Branches
---@param inner string[]
---@param order integer
---@param results table<integer, any>
local function add_flows(b, inner, order, results)
  for k = 1, #inner - 1 do
    local terms = {}
    for lower = 1, order do
      terms[lower] = 0
    end
    terms[order + 1] = results[k] or 0
    b.flow(inner[k], inner[#inner], table.unpack(terms))
  end
end

---@param options ld.DeviceOptions
---@param terminals string[]
---@return function law
---@return string[] internal
function terminal_form.law(options, terminals)
  local orders = {
    options.current,
    options.charge,
    table.unpack(check.list(options.higher or {}, "higher"), 1, trace.HIGHEST_ORDER),
  }
  if orders[trace.HIGHEST_ORDER + 2] then
    check.fail("a device's terms are limited to order %d", trace.HIGHEST_ORDER)
  end
  if next(orders) == nil then check.fail "a device needs a current, a charge or a law" end
  local series, inner = check.options(options.series or {}, terminals, "series"), {}
  for k, name in ipairs(terminals) do
    inner[k] = name .. " (inner)"
  end
  local function law(b)
    local voltages = {}
    for k, name in ipairs(terminals) do
      b.resistor(name, inner[k], series[name] or 0)
      voltages[k] = k < #terminals and b.voltage(inner[k], inner[#inner]) or nil
    end
    local function results(laws, what) return laws ~= nil and results_of(laws, terminals, voltages, what) or {} end
    for order = 0, trace.HIGHEST_ORDER do
      local what = ({ [0] = "current", "charge" })[order] or ("higher[%d]"):format(order - 1)
      add_flows(b, inner, order, results(orders[order + 1], what))
    end
    for k, option in ipairs { "noise", "flicker" } do
      local densities = results(options[option], option)
      for at = 1, options[option] and #voltages or 0 do
        b.noise(inner[at], inner[#inner], densities[at] or 0, k - 1)
      end
    end
  end
  return law, inner
end

return terminal_form
