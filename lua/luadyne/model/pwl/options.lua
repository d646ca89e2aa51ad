-- The options of ld.pwl.fit, checked and turned into a job.
local check = require "luadyne.base.check"
local constraints = require "luadyne.model.pwl.constraints"
local fitting = require "luadyne.model.fitting"
local geometry = require "luadyne.model.pwl.geometry"
local ldmath = require "luadyne.data.math"
local limits = require "luadyne.base.limits"
local solver = require "luadyne.model.pwl.solver"
local value = require "luadyne.model.pwl.value"

local MOST_GROWN = 40
local MOST_CHOSEN = 12 -- with several inputs and no count or tolerance, as more would take minutes

---@class ld.PwlFitOptions
---@field x ld.Column|ld.Column[] the inputs
---@field y ld.Column|ld.Column[] the outputs, which share the boundaries
---@field weights? ld.Weights a column, one for each output, a function of a point's inputs and outputs, or "relative"
---@field scale? "linear"|"log" "log" fits the logarithm, for values that span decades
---@field floor? number with relative weights or on a logarithmic scale, errors count as absolute below this size
---@field loss? "squares"|"robust" "robust" sets outliers aside, and lists them
---@field boundaries? integer|table how many; or a list of them, each `{ alpha =, beta = }` or, for one input, a
--- number. With neither this nor a tolerance, as many as the data support: up to 40, or 12 with several inputs.
---@field tolerance? number the `rms` error wanted, with as few boundaries as can be found, up to `boundaries` or 40
---@field method? string "global" (default for a count), "fixed" (default for a list) or "paper": its local search
---@field lattice? boolean each boundary is normal to one input's axis
---@field through? number[][] points that the model must pass through, each as its inputs and then its outputs
---@field monotone? string|table "increasing" or "decreasing" in every input, or in some: `{ [2] = "increasing" }`
---@field slopes? table for one input, single segments' slopes, counted from 1 at the left or from -1 at the right:
--- `{ [1] = 0, [-1] = { 1, math.huge } }` fixes the first and bounds the last
---@field jumps? boolean for one input and output: a boundary may be a jump, where the data support that
---@field curvature? string "convex" or "concave"
---@field off? number[][] for each input a `{ low, high }`, perhaps with `math.huge`: the outputs are zero in that box
---@field fet? boolean for `x = { vgs, vds }`: no current at `vds = 0`, and no negative output conductance. If
--- the data are monotone in `vgs`, so is the model, unless `monotone` is given: `{}` leaves it free.
---@field seed? integer starts the search's random numbers; the default is 1
---@field effort? number multiplies the time that the search and the proof may take; the default is 1
local OPTIONS = {
  "x",
  "y",
  "weights",
  "scale",
  "floor",
  "loss",
  "boundaries",
  "tolerance",
  "method",
  "lattice",
  "through",
  "monotone",
  "slopes",
  "jumps",
  "curvature",
  "off",
  "fet",
  "seed",
  "effort",
}

---@class ld.PwlJob: ld.PwlProblem
---@field prepared userdata
---@field sites integer
---@field effort number
---@field warnings string[]
---@field jumps? boolean
---@field status? table

---@param given table
---@param job ld.PwlJob
---@return { alpha: number[], beta: number }[]
local function read_boundaries(given, job)
  local list = check.kind(given) == "array" and given:list() or check.list(given, "boundaries")
  local inputs, terms = #job.data.x, {}
  check.integer(#list, 0, limits.boundaries, "the number of boundaries")
  for k, item in ipairs(list) do
    local name = ("boundaries[%d]"):format(k)
    if type(item) == "number" and inputs == 1 then item = { alpha = { 1 }, beta = item } end
    check.options(item, { "alpha", "beta", "c" }, name)
    local alpha, axes = value.numbers(item.alpha, inputs, name .. ".alpha"), 0
    for _, component in ipairs(alpha) do
      axes = axes + (component ~= 0 and 1 or 0)
    end
    if axes == 0 then check.fail("%s.alpha is all zero", name) end
    if axes > 1 and job.common.lattice then check.fail("%s is oblique, but lattice is asked for", name) end
    terms[k] = { alpha = alpha, beta = check.number(item.beta, name .. ".beta") }
  end
  return terms
end

--- Boundaries evenly spaced along each input in turn.
---@param count integer
---@param range number[][]
---@return { alpha: number[], beta: number }[]
local function evenly_spaced(count, range)
  local terms = {}
  for i, interval in ipairs(range) do
    local alpha, share = {}, (count + #range - i) // #range
    for other in ipairs(range) do
      alpha[other] = other == i and 1 or 0
    end
    for k = 1, share do
      table.insert(terms, { alpha = alpha, beta = interval[1] + (interval[2] - interval[1]) * k / (share + 1) })
    end
  end
  return terms
end

--- The most boundaries whose coefficients the points can determine.
---@param job ld.PwlJob
---@return integer
local function room(job) return math.min(job.sites, table.unpack(job.data.used)) - #job.data.x - 1 end

---@param data ld.FitData
local function warn_of_data(data)
  local present, earlier = ldmath.where(data.weights[1], 1, 0), {}
  earlier[1] = present / math.sqrt(data.used[1])
  for i, x in ipairs(data.x) do
    local low, high = table.unpack(data.range[i])
    local rest = present * (x - low) / (high > low and high - low or 1)
    for _, unit in ipairs(earlier) do
      rest = rest - (rest * unit):sum() * unit
    end
    local length = math.sqrt((rest * rest):sum())
    if length > 1e-6 then
      table.insert(earlier, rest / length)
    else
      check.warn(
        data.warnings,
        "input %d is constant or follows from the others, so the data do not show its effect",
        i
      )
    end
  end
  for _, column in ipairs(#data.x > 1 and data.weights or {}) do
    local heaviest = column:max()
    if ldmath.where(column, column, heaviest):min() < 1e-12 * heaviest then
      check.warn(data.warnings, "the weights span over 12 decades: with several inputs, the lightest count for little")
      return
    end
  end
end

---@param options ld.PwlFitOptions
---@param data ld.FitData
---@return ld.PwlJob
local function new_job(options, data)
  local size, rounding = 0, 0
  for o, y in ipairs(data.y) do
    local weights = data.weights[o]
    local spread = y - (y * weights):sum() / weights:sum()
    local squares = (spread * weights * spread):sum()
    if squares - squares ~= 0 or squares < 1e-280 and ldmath.where(weights, ldmath.abs(spread), 0):max() > 0 then
      check.fail("the weighted squares of output %d overflow or underflow: change its units", o)
    end
    local used = ldmath.where(weights, y, 0)
    size = math.max(size, used:max(), -used:min())
    rounding = rounding + 1e-15 * squares
  end
  local record = (#data.x + 2) * (#data.x + 3) * #data.y * 4
  if data.count * record > limits.fit_bytes then
    check.fail(
      "%d points with %d inputs are too many: a fit is limited to %d bytes",
      data.count,
      #data.x,
      limits.fit_bytes
    )
  end
  local job = {
    data = data,
    size = size,
    rounding = rounding,
    set = constraints.read(options, data),
    warnings = data.warnings,
    effort = 1,
  }
  for _, point in ipairs(job.set and job.set.through or {}) do
    job.size = math.max(job.size, geometry.largest { table.unpack(point, #data.x + 1) })
  end
  job.jumps = options.jumps
  job.common = { lattice = options.lattice, seed = 1 }
  if options.seed ~= nil then
    job.common.seed = check.integer(options.seed, math.mininteger, math.maxinteger, "seed")
  end
  if options.effort ~= nil then job.effort = math.min(check.positive(options.effort, "effort"), 1e6) end
  job.prepared, job.sites = solver.prepare(data.x, data.y, data.weights, false)
  return job
end

---@param options ld.PwlFitOptions
---@param job ld.PwlJob
---@return ld.PwlRequest
local function read_request(options, job)
  local given, request = options.boundaries, { method = "global", start = {}, effort = job.effort, prove = true }
  if given == nil then
    request.chosen = options.tolerance == nil
    local most = request.chosen and #job.data.x > 1 and MOST_CHOSEN or MOST_GROWN
    request.boundaries = math.max(0, math.min(most, room(job)))
  elseif type(given) == "table" or type(given) == "userdata" then
    request.method = "fixed"
    request.start = read_boundaries(given, job)
    request.boundaries = #request.start
  else
    request.boundaries = check.integer(given, 0, limits.boundaries, "boundaries")
  end
  if options.method ~= nil then
    request.method = check.choice(options.method, { "global", "fixed", "paper" }, "method")
  end
  if options.tolerance ~= nil then check.positive(options.tolerance, "tolerance") end
  if options.tolerance ~= nil and (request.method ~= "global" or #request.start > 0) then
    check.fail "a tolerance chooses the boundaries itself: give no list of them, and no method but 'global'"
  end
  if request.chosen and request.method ~= "global" then
    check.fail("the method '%s' needs boundaries", request.method)
  end
  if job.jumps and (request.method ~= "global" or #request.start > 0) then
    check.fail "jumps are found by the global search: give no list of boundaries, and no other method"
  end
  request.fewest = constraints.fewest(job.set)
  if request.fewest > request.boundaries then
    check.fail("slopes names more segments than %d boundaries make", request.boundaries)
  end
  if request.method == "paper" and job.set then check.fail "the paper's method takes no constraints but lattice" end
  if request.boundaries > room(job) then
    local needed = request.boundaries + #job.data.x + 1
    check.fail(
      "too few points: %d boundaries need %d distinct points with weight, but there are %d",
      request.boundaries,
      needed,
      room(job) + #job.data.x + 1
    )
  end
  check.integer(
    request.boundaries * #job.data.x,
    0,
    limits.fit_motions,
    "the number of boundaries times that of inputs"
  )
  if request.method ~= "global" and #request.start == 0 then
    request.start = evenly_spaced(request.boundaries, job.data.range)
  end
  return request
end

--- Refuses some options beside another.
---@param options table
---@param names string[]
---@param beside string
local function refuse(options, names, beside)
  for _, name in ipairs(names) do
    if options[name] then check.fail("%s cannot be combined with %s", name, beside) end
  end
end

local reader = {}

--- Checks the names of the options, and reads their data.
---@param options ld.PwlFitOptions
---@return ld.FitData
function reader.data(options)
  check.options(options, OPTIONS, "the options of a fit")
  for _, flag in ipairs { "lattice", "fet", "jumps" } do
    if options[flag] ~= nil then check.is(options[flag], "boolean", flag) end
  end
  if options.scale == "log" then refuse(options, { "through", "off", "fet" }, "a logarithmic scale") end
  if options.jumps then refuse(options, { "through", "off", "monotone", "curvature" }, "jumps") end
  local data = fitting.data(options)
  if options.jumps and #data.x + #data.y > 2 then check.fail "jumps needs one input and one output" end
  warn_of_data(data)
  return data
end

---@param options ld.PwlFitOptions
---@param data ld.FitData
---@return ld.PwlJob
---@return ld.PwlRequest
function reader.job(options, data)
  local job = new_job(options, data)
  return job, read_request(options, job)
end

return reader
