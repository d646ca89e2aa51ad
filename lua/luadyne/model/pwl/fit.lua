-- ld.pwl.fit: its options, the choice of the number of boundaries, and its report.
local base = require "luadyne.core.base"
local check = require "luadyne.base.check"
local constrained = require "luadyne.model.pwl.constrained"
local constraints = require "luadyne.model.pwl.constraints"
local fitting = require "luadyne.model.fitting"
local reader = require "luadyne.model.pwl.options"
local solver = require "luadyne.model.pwl.solver"
local value = require "luadyne.model.pwl.value"

local fit = {}

local QUIET_SECONDS = 1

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

--- Takes boundaries away while Schwarz's criterion prefers the smaller model. Gives the fit without those whose
--- loss changed nothing, and the number left.
---@param job ld.PwlJob
---@param best ld.PwlAttempt
---@return ld.PwlAttempt
---@return integer
local function supported(job, best)
  local data, observations, rounding = job.data, 0, job.rounding
  for _, used in ipairs(data.used) do
    observations = observations + used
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
  return best, #current.form.terms
end

---@param job ld.PwlJob
---@param request ld.PwlRequest
---@param tolerance? number
---@return ld.PwlAttempt
---@return integer supported
local function solve(job, request, tolerance)
  local status <close> = status_line()
  job.status, job.common.progress = status, status and status.show
  local best = tolerance and grow(job, tolerance, request.boundaries) or attempt(job, request)
  if request.method ~= "global" or job.set or tolerance then return best, #best.form.terms end
  return supported(job, best)
end

--- How well the constraints hold. With one input they must.
---@param job ld.PwlJob
---@param pwl ld.Pwl
---@return { value: number, slope: number }
local function checked_violation(job, pwl)
  local violation = constraints.violation(job.set, pwl)
  if violation.value > (pwl.inputs == 1 and 1e-9 or 1e-5) * job.size then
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

---@class ld.PwlReport: ld.FitReport
---@field boundaries integer how many the model has: those that do nothing are left out
---@field supported integer how many of them the data support, by Schwarz's information criterion
---@field proved boolean no model with as many boundaries is better, beyond rounding; for one input and output only
---@field violation? table under constraints, the largest miss of a required `value` and the steepest wrong `slope`

--- `model, report = ld.pwl.fit{ x =, y =, boundaries = }`
---
--- The piecewise-linear model with the least weighted sum of squared errors that a global search finds. The result
--- does not depend on the units, the order of the rows or the number of threads. Its terms are in order of `beta`, and
--- the largest component of each `alpha` is 1. A long fit shows its progress on a terminal, and Ctrl-C stops it.
---
--- Constraints may be combined, and apply to every output. They hold over the model's `range`: that of the data,
--- widened to reach the points of `through`, the box of `off` and a FET's zero drain voltage. With one input they hold
--- to rounding; with more, to the tolerance in `report.violation`.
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
  local job, request = reader.read(options)
  local best, count = solve(job, request, options.tolerance)
  local pwl = value.make(best.form, { range = job.set and job.set.box or job.data.range })
  local fields = { boundaries = pwl.boundaries, supported = count, proved = best.proved or false }
  fields.violation, fields.warnings = job.set and checked_violation(job, pwl), job.warnings
  if options.tolerance and best.rms > options.tolerance then
    local text = "the tolerance %g is not met: with up to %d boundaries the rms error is %.3g"
    check.warn(job.warnings, text, options.tolerance, request.boundaries, best.rms)
  elseif not options.tolerance and count < request.boundaries then
    local text = "the data support only %d of the %d boundaries asked for; the model has %d"
    check.warn(job.warnings, text, count, request.boundaries, pwl.boundaries)
  end
  local summary = ("%d boundar%s"):format(pwl.boundaries, pwl.boundaries == 1 and "y" or "ies")
  if fields.proved then summary = summary .. ", proved optimal" end
  if job.set then summary = summary .. (", required values held to %.1g"):format(fields.violation.value) end
  return fitting.finish(pwl, job.data, fields, summary)
end

return fit
