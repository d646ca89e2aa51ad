-- Runs the searches of a fit, and chooses the number of boundaries where that is left open.
local base = require "luadyne.core.base"
local constrained = require "luadyne.model.pwl.constrained"
local fitting = require "luadyne.model.fitting"
local jumps = require "luadyne.model.pwl.jumps"
local solver = require "luadyne.model.pwl.solver"
local value = require "luadyne.model.pwl.value"

local QUIET_SECONDS = 1
local PATIENCE = 3 -- counts in a row that are no better, after which no more are tried: a step or a fan takes two

---@class ld.PwlAttempt
---@field form ld.PwlCoefficients
---@field proved? boolean
---@field jumps? ld.PwlJump[]
---@field sse number
---@field rms number

--- A line on a terminal that appears once a fit has run for a while, and is wiped when it is closed.
---@return table?
local function status_line()
  if not base.stderr_is_terminal() then return nil end
  local status = { boundaries = 0, due = base.seconds() + QUIET_SECONDS }
  function status.show(share)
    if base.seconds() < status.due then return end
    status.shown = true
    status.due = base.seconds() + 0.2
    local text = "\r\27[Kfitting %d boundaries: up to %.0f%% of the search remains (Ctrl-C stops it)"
    io.stderr:write(text:format(status.boundaries, 100 * math.max(1 - share, 0)))
  end
  return setmetatable(status, { __close = function() return status.shown and io.stderr:write "\r\27[K" end })
end

---@param job ld.PwlJob
---@param request ld.PwlRequest
---@return ld.PwlAttempt
local function attempt(job, request)
  local result = {}
  if job.status then job.status.boundaries = request.boundaries or #request.start end
  if job.jumps then
    result.form, result.jumps = jumps.solve(job, request)
  elseif job.set then
    result.form = constrained.solve(job, request)
  else
    result.form, result.proved = solver.run(job.prepared, request, job.common)
  end
  local errors = fitting.errors(value.make(result.form), job.data)
  result.sse = errors.sse
  result.rms = errors.rms
  return result
end

--- A global search that begins with another's boundaries.
---@param job ld.PwlJob
---@param count integer
---@param before ld.PwlAttempt?
---@param light? boolean
---@return ld.PwlAttempt
local function search(job, count, before, light)
  local start = before and not job.jumps and before.form.terms or {}
  local effort = light and job.effort / (4 + count) or job.effort
  return attempt(job, { method = "global", boundaries = count, start = start, effort = effort, prove = true })
end

--- Adds boundaries, with a light search, until the tolerance is met; then takes them away, with the full one, while it
--- still is.
---@param job ld.PwlJob
---@param request ld.PwlRequest
---@param tolerance number
---@return ld.PwlAttempt
local function to_tolerance(job, request, tolerance)
  local count, short, best = request.fewest, {}, search(job, request.fewest)
  while best.rms > tolerance and count < request.boundaries do
    short[count] = best
    count = count + 1
    best = search(job, count, best, true)
  end
  best = search(job, count, best)
  while best.rms <= tolerance and count > request.fewest do
    count = count - 1
    local fewer = search(job, count, short[count])
    if fewer.rms > tolerance then break end
    best = fewer
  end
  return best
end

--- Schwarz's criterion, on the unbiased variance so that few points are not simply interpolated. Lower is better.
---@param job ld.PwlJob
---@param result ld.PwlAttempt
---@return number
local function criterion(job, result)
  local data, observations, steps = job.data, 0, #(result.jumps or {})
  for _, used in ipairs(data.used) do
    observations = observations + used
  end
  local each = (job.common.lattice and 1 or #data.x) + #data.y
  local parameters = (#data.x + 1) * #data.y + each * #result.form.terms - steps
  local freedom = observations - parameters
  if freedom < 1 and #result.form.terms > 0 then return math.huge end
  return observations * math.log((result.sse + job.rounding + 1e-300) / math.max(freedom, 1))
    + parameters * math.log(observations)
end

--- Adds boundaries, with a light search, while the criterion improves; the best count then gets the full search.
---@param job ld.PwlJob
---@param request ld.PwlRequest
---@return ld.PwlAttempt
local function as_supported(job, request)
  local best, best_count, least, last = nil, request.fewest, math.huge, nil
  for count = request.fewest, request.boundaries do
    last = search(job, count, last, true)
    if not best or criterion(job, last) < least then
      best = last
      best_count = count
      least = criterion(job, last)
    end
    if count >= best_count + PATIENCE or last.sse <= job.rounding then break end
  end
  return search(job, best_count, best)
end

--- Takes boundaries away while Schwarz's criterion prefers the smaller model.
---@param job ld.PwlJob
---@param best ld.PwlAttempt
---@return ld.PwlAttempt same without the boundaries whose loss changed nothing
---@return ld.PwlAttempt smallest
local function pruned(job, best)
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
      fewer.proved = best.proved
      best = fewer
    end
    current = fewer
  end
  return best, current
end

---@param job ld.PwlJob
---@param request ld.PwlRequest
---@param tolerance? number
---@return ld.PwlAttempt
---@return integer supported
local function solve(job, request, tolerance)
  local status <close> = status_line()
  job.status = status
  job.common.progress = status and status.show
  local best, smallest
  if tolerance then
    best = to_tolerance(job, request, tolerance)
  else
    best = request.chosen and as_supported(job, request) or attempt(job, request)
  end
  if request.method == "global" and not (job.set or job.jumps or tolerance) then
    best, smallest = pruned(job, best)
    if request.chosen then best = smallest end
  end
  return best, #(smallest or best).form.terms - #(best.jumps or {})
end

return { solve = solve }
