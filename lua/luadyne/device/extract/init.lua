-- ld.device.extract: a large-signal transistor from multi-bias S-parameters (Närhi, IEEE Trans. MTT 44(2), 1996).
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local elements = require "luadyne.device.extract.elements"
local identify = require "luadyne.device.extract.identify"
local law = require "luadyne.device.extract.law"
local measurement = require "luadyne.device.extract.measurement"
local parasitics = require "luadyne.network.parasitics"
local report = require "luadyne.device.extract.report"
local series = require "luadyne.model.chebyshev.series"
local widening = require "luadyne.model.chebyshev.widen"

local extract = {}

--- The names of the DC currents and of the elements up to an order.
---@param order integer
---@return string[]
local function names_up_to(order)
  local names = { "ig", "id" }
  for _, element in ipairs(elements.up_to(order)) do
    names[#names + 1] = element.name
  end
  return names
end

--- For each name its degrees, false to leave it out, or nothing to have them chosen.
---@param given any
---@param order integer
---@return table<string, integer[]|false>
local function degrees_of(given, order)
  given = type(given) == "number" and { given, given } or check.is(given == nil and {} or given, "table", "degree")
  local names, degrees, common = names_up_to(order), {}, {}
  for key, degree in pairs(given) do
    if type(key) == "number" then
      common[key] = degree
    else
      local what = "the degree of " .. check.choice(key, names, "element")
      degrees[key] = degree and series.check_degree(degree, type(degree) == "number" and 1 or 2, what)
    end
  end
  for _, name in ipairs(next(common) and names or {}) do
    if degrees[name] == nil then degrees[name] = series.check_degree(common, 2, "degree") end
  end
  return degrees
end

---@param given any
---@return string[]
local function terminals_of(given)
  if #check.list(given, "terminals") ~= 3 then
    check.fail "terminals must name port 1, port 2 and the common terminal"
  end
  return class.copy(given)
end

--- Carries the surfaces over to a wider range. Beyond the data each element keeps its value at the edge, so that the
--- currents and charges go on along their tangents.
---@param model ld.Extracted
---@param range number[][]
local function widen(model, range)
  for k, ends in ipairs(model.range) do -- the resistances move the data's edges, so take what holds both
    range[k] = { math.min(ends[1], range[k][1]), math.max(ends[2], range[k][2]) }
    local ratio = (1.0 * range[k][2] - range[k][1]) / (ends[2] - ends[1])
    if ratio > 10 then check.fail("range %d is %.3g times as wide as the data; the most is 10", k, ratio) end
  end
  local function wider(f, branch)
    local a = elements.across(branch, range[1][1], range[2][branch.across[1] == 0 and 1 or 2])
    local b = elements.across(branch, range[1][2], range[2][branch.across[1] == 0 and 2 or 1])
    return f.inputs == 2 and range or { { a, b } }
  end
  for _, name in ipairs { "ig", "id" } do
    local f = model.surfaces[name]
    model.surfaces[name] = f and f:widen(wider(f, elements.BRANCHES[2]))
  end
  for _, element in ipairs(elements.up_to(elements.MOST_ORDER)) do
    local f = model.surfaces[element.name]
    model.surfaces[element.name] = f and widening.run(f, wider(f, element.branch), widening.LEVEL)
  end
  model.range = range
end

---@class ld.ExtractOptions
---@field points ld.BiasPoint[] two-ports with their DC voltages and currents, on a grid or not
---@field order? integer the highest power of jω, up to 5; if left out, 5, or what the frequencies support
---@field degree? integer[]|table `{ K, L }`, the degrees in the two voltages, and by name those of single elements:
--- `{ K, L }`, a number for a series in the element's own voltage, or false to leave it out. The names are `ig`, `id`;
--- `gfs`, `gfd`, `gm`, `gds`; `cgs`, `cgd`, `cm`, `cds`; and `gs2`, `gd2`, `m2`, `ds2` up to `ds5`. Degrees that are
--- not given are left to the data, as in `ld.chebyshev.fit`.
---@field band? number[] `{ lowest, highest }` frequency to fit; all if left out
---@field parasitics? ld.Parasitics removed before the fit, and put back in the device
---@field path? 1|2 the voltage along which the integrals go first; 1 if left out
---@field range? number[][] `{ { low, high }, { low, high } }`, to widen the two voltages' range for strong drive
---@field terminals? string[] at port 1, at port 2, and in common; `{ "g", "d", "s" }` if left out

---@param options ld.ExtractOptions
---@return ld.Device
---@return ld.ExtractionReport
function extract.device(options)
  check.options(
    options,
    { "points", "order", "degree", "band", "parasitics", "path", "range", "terminals" },
    "the options"
  )
  local model = {
    terminals = terminals_of(options.terminals or { "g", "d", "s" }),
    parasitics = parasitics.checked(options.parasitics or {}),
    path = check.integer(options.path or 1, 1, 2, "path"),
  }
  local data = measurement.new(options.points, options.band, model.parasitics)
  local supported = math.min(2 * #data.hz - 1, elements.MOST_ORDER) -- each frequency gives an even and an odd term
  local order = check.integer(options.order or supported, 0, elements.MOST_ORDER, "order")
  if order > supported then
    check.fail(
      "order %d has more coefficients than %d frequencies determine: the most is order %d",
      order,
      #data.hz,
      supported
    )
  end
  local surfaces, predicted = identify.surfaces(data, order, degrees_of(options.degree, order))
  if not surfaces then check.fail "the bias points must vary both voltages" end
  model.surfaces = surfaces
  model.band = { data.hz[1], data.hz[#data.hz] }
  model.range = { { data.v[1]:min(), data.v[1]:max() }, { data.v[2]:min(), data.v[2]:max() } }
  if options.range ~= nil then widen(model, series.check_range(options.range, 2)) end
  return law.device(model), report.new(model, data, predicted)
end

function class.restorers.extracted(data)
  local model = {
    terminals = terminals_of(data.terminals),
    parasitics = parasitics.checked(data.parasitics),
    path = check.integer(data.path, 1, 2, "path"),
    band = check.finite_column(data.band, "band"):list(),
    range = series.check_range(data.range, 2),
    surfaces = check.options(data.surfaces, names_up_to(elements.MOST_ORDER), "the surfaces"),
  }
  check.positive(model.band[2], "the band's highest frequency")
  for name, f in pairs(model.surfaces) do
    check.is(f, "Chebyshev series", name)
  end
  return law.device(model)
end

return extract
