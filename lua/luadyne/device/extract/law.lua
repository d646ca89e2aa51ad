-- The large-signal device that fitted surfaces make: Närhi's equations 23, 28 and 32.
local check = require "luadyne.base.check"
local chebyshev = require "luadyne.model.chebyshev"
local device = require "luadyne.device.value"
local elements = require "luadyne.device.extract.elements"
local m = require "luadyne.data.math"
local series = require "luadyne.model.chebyshev.series"
local uncertainty = require "luadyne.model.uncertainty"

local law = {}

--- All that an extraction finds, and all that is saved.
---@class ld.Extracted
---@field terminals string[]
---@field surfaces table<string, ld.Chebyshev> by the elements' names, with "ig" and "id"; an absent one is zero
---@field range number[][] of the two voltages inside the parasitics
---@field band number[]
---@field path 1|2 the voltage along which the integrals go first
---@field parasitics ld.Parasitics

--- Each element at some biases.
---@param model ld.Extracted
---@param v1 ld.Array
---@param v2 ld.Array
---@return table<string, ld.Array>
function law.values(model, v1, v2)
  local values = {}
  for _, element in ipairs(elements.up_to(elements.MOST_ORDER)) do
    local f = model.surfaces[element.name]
    values[element.name] = f and (f.inputs == 2 and f(v1, v2) or f(elements.across(element.branch, v1, v2)))
  end
  return values
end

--- A DC current. Beyond its range a polynomial would lead Newton's method astray, so there it follows its tangent,
--- and never falls as its own port's voltage rises.
---@param f ld.Chebyshev?
---@param port integer
---@return fun(v1: any, v2: any): any
local function dc_current(f, port)
  if not f then
    return function() return 0 end
  end
  local range, slopes, size = f.range, {}, 0
  for k = 1, f.inputs do
    slopes[k] = f:derivative(k)
  end
  for _, part in ipairs(series.sizes(series.open(f), 1)) do
    size = size + part
  end
  return function(...)
    local v, nearest = { ... }, {}
    for k, ends in ipairs(range) do
      nearest[k] = m.max(ends[1], m.min(ends[2], v[k]))
    end
    local current = f(table.unpack(nearest))
    for k, ends in ipairs(range) do
      local slope = slopes[k](table.unpack(nearest))
      current = current + (v[k] - nearest[k]) * (k == port and m.max(slope, 1e-4 * size / (ends[2] - ends[1])) or slope)
    end
    return current
  end
end

--- The two DC currents as a function of the voltages inside the parasitics.
---@param model ld.Extracted
---@return fun(v1: any, v2: any): any, any
function law.currents(model)
  local ig, id = dc_current(model.surfaces.ig, 1), dc_current(model.surfaces.id, 2)
  return function(v1, v2) return ig(v1, v2), id(v1, v2) end
end

--- A surface with one variable held at a value.
---@param f ld.Chebyshev
---@param variable integer
---@param at number
---@return ld.Chebyshev
local function held(f, variable, at)
  local interval = f.range[variable]
  return series.mapped(
    f,
    variable,
    function(row) return { chebyshev.new { coefficients = row, range = interval }(at) } end
  )
end

--- A DC current at a bias, as a constant series. Unlike a number, it takes the fit's uncertainty into a circuit.
---@param f ld.Chebyshev?
---@param bias number[]
---@param current number
---@return fun(v1: any, v2: any): any
local function at_bias(f, bias, current)
  if not (f and uncertainty.has(f)) then
    return function() return current end
  end
  for k, ends in ipairs(f.range) do
    f = held(f, k, math.max(ends[1], math.min(ends[2], bias[k])))
  end
  f = f + (current - series.open(f)[1][1])
  return function(...) return f(table.unpack({ ... }, 1, f.inputs)) end
end

--- What one order's elements add to the two ports, on going from a bias to any voltages: currents for order 0, charges
--- for order 1. The path goes along one voltage with the other at the bias, and then along the other.
---@param model ld.Extracted
---@param order integer
---@param bias number[]
---@param path 1|2
---@return fun(v1: any, v2: any): any[]
function law.integrals(model, order, bias, path)
  local h, singles, surfaces = { {}, {} }, {}, {}
  for _, element in ipairs(elements.up_to(order)) do
    local f, branch = element.order == order and model.surfaces[element.name], element.branch
    if f and f.inputs == 1 then -- integrable by itself
      singles[#singles + 1] = { branch = branch, f = f:integral(1, elements.across(branch, bias[1], bias[2])) }
    end
    for k = 0, f and f.inputs == 2 and 3 or -1 do
      local i, j = k // 2 + 1, k % 2 + 1
      local share = branch.into[i] * branch.across[j]
      if share ~= 0 then h[i][j] = share * f + (h[i][j] or 0) end
    end
  end
  local other = 3 - path
  for port, row in ipairs(h) do
    local first = row[path] and held(row[path], other, bias[other]):integral(path, bias[path])
    local second = row[other] and row[other]:integral(other, bias[other])
    surfaces[port] = first and second and first + second or first or second
  end
  return function(v1, v2)
    local sums = { surfaces[1] and surfaces[1](v1, v2) or 0, surfaces[2] and surfaces[2](v1, v2) or 0 }
    for _, single in ipairs(singles) do
      local value = single.f(elements.across(single.branch, v1, v2))
      for port, share in ipairs(single.branch.into) do
        if share ~= 0 then sums[port] = sums[port] + share * value end
      end
    end
    return sums
  end
end

--- The highest order that has an element.
---@param model ld.Extracted
---@return integer
function law.order(model)
  local order = 0
  for _, element in ipairs(elements.up_to(elements.MOST_ORDER)) do
    if model.surfaces[element.name] then order = element.order end
  end
  return order
end

--- Adds the pads and leads, and gives the nodes inside them.
---@param model ld.Extracted
---@param b table
---@return string[] inner
local function add_parasitics(model, b)
  local p, inner = model.parasitics, {}
  for k, terminal in ipairs(model.terminals) do
    local node = terminal
    for _, lead in ipairs { { "l", b.inductor }, { "r", b.resistor } } do
      local name = lead[1] .. ("gds"):sub(k, k)
      if p[name] > 0 then
        lead[2](node, "inside_" .. name, p[name])
        node = "inside_" .. name
      end
    end
    inner[k] = node
  end
  for _, pad in ipairs { { "cpg", 1, 3 }, { "cpd", 2, 3 }, { "cpgd", 1, 2 } } do
    if p[pad[1]] > 0 then b.capacitor(model.terminals[pad[2]], model.terminals[pad[3]], p[pad[1]]) end
  end
  return inner
end

--- The law whose ports carry what `terms` gives: for each order, a pair.
---@param model ld.Extracted
---@param terms fun(v1: any, v2: any): any[][]
---@return fun(b: table)
local function branch_law(model, terms)
  return function(b)
    local inner = add_parasitics(model, b)
    local pairs_by_order = terms(b.voltage(inner[1], inner[3]), b.voltage(inner[2], inner[3]))
    for port = 1, 2 do
      local flow = {}
      for k, pair in ipairs(pairs_by_order) do
        flow[k] = pair[port]
      end
      b.flow(inner[port], inner[3], table.unpack(flow))
    end
  end
end

---@param model ld.Extracted
---@return ld.Device
function law.device(model)
  local currents, internal = law.currents(model), {}
  for _, name in ipairs(check.sorted_keys(model.parasitics)) do
    if name:find "^[rl]" and model.parasitics[name] > 0 then internal[#internal + 1] = "inside_" .. name end
  end
  local function around(...)
    local bias, integrals = { ... }, {}
    for order = 0, law.order(model) do
      integrals[order + 1] = law.integrals(model, order, bias, model.path)
    end
    local ig, id = currents(...)
    local into = { at_bias(model.surfaces.ig, bias, ig), at_bias(model.surfaces.id, bias, id) }
    return branch_law(model, function(v1, v2)
      local terms = {}
      for k, integral in ipairs(integrals) do
        terms[k] = integral(v1, v2)
      end
      terms[1] = { into[1](v1, v2) + terms[1][1], into[2](v1, v2) + terms[1][2] }
      return terms
    end)
  end
  local in_range = chebyshev.new { coefficients = { { 1 } }, range = model.range } -- a circuit warns when it is left
  local at_dc = branch_law(model, function(v1, v2)
    local ig, id = currents(v1, v2)
    return { { ig, id * in_range(v1, v2) } }
  end)
  return device.new({ terminals = model.terminals, internal = internal, law = at_dc }, {
    name = "extracted transistor",
    band = model.band[2],
    around = around,
    saved = { tag = "extracted", data = model },
  })
end

return law
