-- ld.pwl.fit: its options, the choice of the number of boundaries, and its report.
local base = require "luadyne.core.base"
local check = require "luadyne.check"
local constrained = require "luadyne.pwl.constrained"
local constraints = require "luadyne.pwl.constraints"
local fitting = require "luadyne.fitting"
local limits = require "luadyne.limits"
local solver = require "luadyne.pwl.solver"
local value = require "luadyne.pwl.value"

local fit = {}

---@class ld.PwlFitOptions
---@field x ld.Column|ld.Column[] the inputs
---@field y ld.Column|ld.Column[] the outputs, which share the boundaries
---@field weights? ld.Weights a column, one for each output, a function of a point's inputs and outputs, or "relative"
---@field boundaries? integer|table how many; or a list of them, each `{ alpha =, beta = }` or, for one input, a number
---@field tolerance? number the `rms` error wanted, with as few boundaries as can be found, up to `boundaries` or 40
---@field method? string "global" (default for a count), "fixed" (default for a list) or "paper": its local search
---@field lattice? boolean each boundary is normal to one input's axis
---@field through? number[][] points that the model must pass through, each as its inputs and then its outputs
---@field monotone? string|table "increasing" or "decreasing" in every input, or in some: `{ [2] = "increasing" }`
---@field curvature? string "convex" or "concave"
---@field off? number[][] for each input a `{ low, high }`, perhaps with `math.huge`: the outputs are zero in that box
---@field fet? boolean for `x = { vgs, vds }`: no current at `vds = 0`, and no negative output conductance
---@field seed? integer starts the search's random numbers; the default is 1
---@field effort? number multiplies the time that the search and the proof may take; the default is 1
local OPTIONS = {}
for name in
  ([[x y weights boundaries tolerance method lattice through monotone curvature off fet seed effort]]):gmatch "%a+"
do
  table.insert(OPTIONS, name)
end

local MOST_GROWN = 40
local QUIET_SECONDS = 1

---@class ld.PwlJob: ld.PwlProblem
---@field prepared userdata
---@field sites integer
---@field effort number
---@field warnings string[]
---@field status? table

---@class ld.PwlAttempt
---@field form ld.PwlCoefficients
---@field proved? boolean
---@field sse number
---@field rms number

--- A line on a terminal that appears once a fit has run for a while, and is wiped when it is closed.
---@return table?
local function status_line()
  if not base.stderr_is_terminal() then return nil end
  local status = { boundaries = 0, due = base.seconds() + QUIET_SECONDS }
  function status.show(share)
    if base.seconds() < status.due then return end
    status.shown, status.due = true, base.seconds() + 0.2
    local text = "\r\27[Kfitting %d boundaries: up to %.0f%% of the search remains (Ctrl-C stops it)"
    io.stderr:write(text:format(status.boundaries, 100 * math.max(1 - share, 0)))
  end
  return setmetatable(status, { __close = function() return status.shown and io.stderr:write "\r\27[K" end })
end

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

---@param job ld.PwlJob
---@param request ld.PwlRequest
---@return ld.PwlAttempt
local function attempt(job, request)
  local form, proved
  if job.status then job.status.boundaries = request.boundaries or #request.start end
  if job.set then
    form = constrained.solve(job, request)
  else
    form, proved = solver.run(job.prepared, request, job.common)
  end
  local result = fitting.errors(value.make(form), job.data)
  result.form, result.proved = form, proved
  return result
end

--- The most boundaries whose coefficients the points can determine.
---@param job ld.PwlJob
---@return integer
local function room(job) return math.min(job.sites, table.unpack(job.data.used)) - #job.data.x - 1 end

--- Adds boundaries, with a light search, until the tolerance is met; then takes them away, with the full one, while it
--- still is.
---@param job ld.PwlJob
---@param tolerance number
---@param most integer
---@return ld.PwlAttempt
local function grow(job, tolerance, most)
  local function search(count, start, effort)
    return attempt(job, { method = "global", boundaries = count, start = start, effort = effort, prove = true })
  end
  local count, short, best = 0, {}, search(0, {}, job.effort)
  while best.rms > tolerance and count < most do
    short[count], count = best.form.terms, count + 1
    best = search(count, best.form.terms, job.effort / (4 + count))
  end
  best = search(count, best.form.terms, job.effort)
  while best.rms <= tolerance and count > 0 do
    count = count - 1
    local fewer = search(count, short[count], job.effort)
    if fewer.rms > tolerance then break end
    best = fewer
  end
  return best
end

--- Takes boundaries away while Schwarz's criterion prefers the smaller model. Gives the number left, and the fit
--- without those whose loss changed nothing.
---@param job ld.PwlJob
---@param best ld.PwlAttempt
---@return integer
---@return ld.PwlAttempt
local function supported(job, best)
  local data, observations, rounding = job.data, 0, 0
  for o, y in ipairs(data.y) do
    local spread = y - y:mean()
    observations, rounding = observations + data.used[o], rounding + 1e-15 * (spread * data.weights[o] * spread):sum()
  end
  local penalty = observations ^ (((job.common.lattice and 1 or #data.x) + #data.y) / observations)
  local current = best
  while #current.form.terms > 0 do
    local fewer = attempt(job, { method = "fewer", start = current.form.terms })
    if #fewer.form.terms == #current.form.terms or fewer.sse > penalty * current.sse + rounding then break end
    if fewer.sse <= best.sse * (1 + 1e-9) + rounding then
      fewer.proved, best = best.proved, fewer
    end
    current = fewer
  end
  return #current.form.terms, best
end

---@param options ld.PwlFitOptions
---@return ld.PwlJob
local function new_job(options)
  for _, flag in ipairs { "lattice", "fet" } do
    if options[flag] ~= nil then check.is(options[flag], "boolean", flag) end
  end
  local data, size = fitting.data(options), 0
  for _, y in ipairs(data.y) do
    size = math.max(size, y:max(), -y:min())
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
  local job = { data = data, size = size, set = constraints.read(options, data), warnings = {}, effort = 1 }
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
  if given == nil and options.tolerance == nil then
    check.fail "a piecewise-linear fit needs boundaries or a tolerance"
  end
  if given == nil then
    request.boundaries = math.max(0, math.min(MOST_GROWN, room(job)))
  elseif type(given) == "table" or type(given) == "userdata" then
    request.method, request.start = "fixed", read_boundaries(given, job)
    request.boundaries = #request.start
  else
    request.boundaries = check.integer(given, 0, limits.boundaries, "boundaries")
  end
  if options.method ~= nil then
    request.method = check.choice(options.method, { "global", "fixed", "paper" }, "method")
  end
  if options.tolerance ~= nil and (request.method ~= "global" or #request.start > 0) then
    check.fail "a tolerance chooses the boundaries itself: give no list of them, and no method but 'global'"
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
  if request.method ~= "global" and #request.start == 0 then
    request.start = evenly_spaced(request.boundaries, job.data.range)
  end
  return request
end

--- How well the constraints hold. With one input they must.
---@param job ld.PwlJob
---@param pwl ld.Pwl
---@return { value: number, slope: number }
local function checked_violation(job, pwl)
  local violation = constraints.violation(job.set, pwl)
  if violation.value > 1e-6 * job.size then
    local text = "the constraints are missed by %.3g: they contradict each other, or need more boundaries"
    if pwl.inputs == 1 then check.fail(text, violation.value) end
    check.warn(job.warnings, text, violation.value)
  end
  local narrowest = math.huge
  for i, interval in ipairs(violation.slope > 0 and job.set.box or {}) do
    if job.set.slopes[i] ~= 0 then narrowest = math.min(narrowest, interval[2] - interval[1]) end
  end
  if violation.slope > 1e-6 * job.size / narrowest then
    check.warn(job.warnings, "a small region keeps a slope of the wrong sign, of size %.3g", violation.slope)
  end
  return violation
end

---@param job ld.PwlJob
local function warn_of_data(job)
  for i, interval in ipairs(job.data.range) do
    if interval[1] == interval[2] then
      check.warn(job.warnings, "input %d never changes, so the data do not say how the outputs depend on it", i)
    end
  end
end

---@class ld.PwlReport: ld.FitReport
---@field boundaries integer how many the model has: those that do nothing are left out
---@field supported integer how many of them the data support, by Schwarz's information criterion
---@field proved boolean no model with as many boundaries has a smaller `sse`; for one input and output, unconstrained
---@field violation? table under constraints, the largest miss of a required `value` and the steepest wrong `slope`

--- `model, report = ld.pwl.fit{ x =, y =, boundaries = }`
---
--- The piecewise-linear model with the least weighted sum of squared errors that a global search finds. The result does
--- not depend on the units, the order of the rows or the number of threads. A long fit shows its progress on a terminal,
--- and Ctrl-C stops it.
---
--- Constraints may be combined, and apply to every output. They hold over the model's `range`: that of the data, widened
--- to reach the points of `through`, the box of `off` and a FET's zero drain voltage. With one input they hold to
--- rounding; with more, to the tolerance in `report.violation`.
---
--- ```lua
--- local v = ld.linspace(0.4, 0.7, 100)
--- local diode, report = ld.pwl.fit{ x = v, y = 1e-14 * ld.math.exp(v / 0.026), boundaries = 3 }
--- print(diode:breakpoints(), report)
--- ```
---@param options ld.PwlFitOptions
---@return ld.Pwl model
---@return ld.PwlReport report
function fit.fit(options)
  local job = new_job(check.options(options, OPTIONS, "the options of a fit"))
  local request, best, count = read_request(options, job), nil, nil
  do
    local status <close> = status_line()
    job.status, job.common.progress = status, status and status.show
    if options.tolerance == nil then
      best = attempt(job, request)
    else
      best = grow(job, check.positive(options.tolerance, "tolerance"), request.boundaries)
    end
    count = #best.form.terms
    if request.method == "global" and not job.set and not options.tolerance then
      count, best = supported(job, best)
    end
  end
  local pwl = value.make(best.form, { range = job.set and job.set.box or job.data.range })
  local fields =
    { boundaries = pwl.boundaries, supported = count, proved = best.proved or false, warnings = job.warnings }
  fields.violation = job.set and checked_violation(job, pwl)
  warn_of_data(job)
  if options.tolerance and best.rms > options.tolerance then
    local text = "the tolerance %g is not met: with up to %d boundaries the rms error is %.3g"
    check.warn(job.warnings, text, options.tolerance, request.boundaries, best.rms)
  elseif not options.tolerance and count < request.boundaries then
    local text = "the data support only %d of the %d boundaries asked for; the model has %d"
    check.warn(job.warnings, text, count, request.boundaries, pwl.boundaries)
  end
  local summary = ("%d boundar%s"):format(pwl.boundaries, pwl.boundaries == 1 and "y" or "ies")
  if fields.proved then summary = summary .. ", proved optimal" end
  if job.set then summary = summary .. (", constraints held to %.1g"):format(fields.violation.value) end
  return pwl, fitting.report(pwl, job.data, fields, summary)
end

return fit
