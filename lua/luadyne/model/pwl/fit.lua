-- ld.pwl.fit, and its report.
local automatic = require "luadyne.model.chebyshev.automatic"
local check = require "luadyne.base.check"
local count = require "luadyne.model.pwl.count"
local covariance = require "luadyne.model.pwl.covariance"
local errors = require "luadyne.model.pwl.errors"
local fitting = require "luadyne.model.fitting"
local jumps = require "luadyne.model.pwl.jumps"
local reader = require "luadyne.model.pwl.options"
local robust = require "luadyne.model.fitting.robust"
local value = require "luadyne.model.pwl.value"
local violation = require "luadyne.model.pwl.violation"

local fit = {}

---@class ld.PwlReport: ld.FitReport
---@field boundaries integer how many the model has: those that do nothing are left out, and a jump has two
---@field supported integer how many of them the data support, by Schwarz's information criterion
---@field proved boolean no model with as many boundaries is better, beyond rounding; for one input and output only
---@field standard_errors? { breakpoints: ld.Array, slopes: ld.Array|ld.Array[] } for one input, those of the model's
--- `breakpoints()` and `slopes()`; with several outputs, `slopes` is a list of one array for each
---@field jumps? { at: number, size: number }[] where `jumps` were allowed, those that the model has
---@field violation? table under constraints, the largest miss of a required `value` and the steepest wrong `slope`

---@class ld.PwlSolution: ld.Screened
---@field job ld.PwlJob
---@field request ld.PwlRequest
---@field best ld.PwlAttempt
---@field supported integer

---@param options ld.PwlFitOptions
---@param data ld.FitData
---@return ld.PwlSolution
local function solution_of(options, data)
  local job, request = reader.job(options, data)
  local best, supported = count.solve(job, request, options.tolerance)
  local solution = data.robust and robust.screened(jumps.nearer_side(best, data), data) or {}
  solution.job = job
  solution.request = request
  solution.best = best
  solution.supported = supported
  return solution
end

--- The points that a smooth fit does not take for outliers. Boundaries would rather be spent on an outlier than show
--- it, and their own misses of a curve are no outliers. Nil where no such fit can be made.
---@param data ld.FitData
---@return ld.Array?
local function cleared_points(data)
  if not automatic.applies(data) then return nil end
  local cleared = 1
  for o in ipairs(data.y) do
    local function smooth(kept) return automatic.fit(kept, { range = data.range, output = o }) end
    cleared = cleared * select(3, robust.fit(data, smooth))
  end
  return cleared
end

---@param solution ld.PwlSolution
---@param pwl ld.Pwl
---@param tolerance? number
local function warn_of_count(solution, pwl, tolerance)
  local warnings, asked, rms = solution.job.warnings, solution.request.boundaries, solution.best.rms
  if tolerance and rms > tolerance then
    check.warn(
      warnings,
      "the tolerance %g is not met: with up to %d boundaries the rms error is %.3g",
      tolerance,
      asked,
      rms
    )
  elseif not (tolerance or solution.request.chosen) and solution.supported < asked then
    local text = "the data support only %d of the %d boundaries asked for; the model has %d"
    check.warn(warnings, text, solution.supported, asked, pwl.boundaries)
  end
end

--- `model, report = ld.pwl.fit{ x =, y =, boundaries = }`
---
--- The piecewise-linear model with the least weighted sum of squared errors that a global search finds. The result
--- does not depend on the units, the order of the rows or the number of threads. Its terms are in order of `beta`, and
--- the largest component of each `alpha` is 1. A long fit shows its progress on a terminal, and Ctrl-C stops it.
--- With no `boundaries`, it takes as many as the data support. The model knows its `uncertainty`.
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
---@return ld.Pwl|ld.Logarithmic model
---@return ld.PwlReport report
function fit.fit(options)
  local data = reader.data(options)
  local solution
  if data.robust then
    solution, data = robust.fit(data, function(kept) return solution_of(options, kept) end, cleared_points(data))
  else
    solution = solution_of(options, data)
  end
  local job, best = solution.job, solution.best
  local linear = covariance.of(job, best, solution.request.method == "fixed")
  local known = linear and errors.of(job, value.make(best.form), linear)
  local pwl = value.make(best.form, { range = job.set and job.set.box or data.range }, known)
  local fields = { boundaries = pwl.boundaries, supported = solution.supported, proved = best.proved or false }
  fields.violation = job.set and violation.checked(job, pwl)
  fields.standard_errors = pwl.inputs == 1 and linear and covariance.standard_errors(linear(), pwl, best.jumps) or nil
  fields.jumps = best.jumps and {}
  for k, jump in ipairs(best.jumps or {}) do
    fields.jumps[k] = { at = jump.at, size = jump.size }
  end
  warn_of_count(solution, pwl, options.tolerance)
  local summary = ("%d boundar%s"):format(pwl.boundaries, pwl.boundaries == 1 and "y" or "ies")
  if fields.proved then summary = summary .. ", proved optimal" end
  if job.set then summary = summary .. (", required values held to %.1g"):format(fields.violation.value) end
  return fitting.finish(pwl, data, fields, summary)
end

return fit
