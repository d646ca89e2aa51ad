-- What all the solves of one steady state share: the circuit, its tones, and the work that is left.
local base = require "luadyne.core.base"
local check = require "luadyne.base.check"
local problems = require "luadyne.analysis.dc.problem"
local tones = require "luadyne.analysis.balance.tones"

local jobs = {}

local USUAL_WORK = 6e9 -- in the units of csrc/base/status.h: about ten seconds
local QUIET_SECONDS = 1 -- before progress is shown

---@class ld.BalanceJob
---@field system ld.System
---@field signals table<integer, ld.ParsedSignal>
---@field bias ld.Array the operating point
---@field driven number[] the sources' frequencies
---@field tones number[]
---@field tiers { tones: integer[] }[]
---@field output? integer an oscillator's node; its tone is then only the latest guess
---@field convolution? boolean
---@field solver string
---@field tolerance? number
---@field oversample? number
---@field effort number
---@field warnings string[]
---@field account { left: number, steps: table<string, integer>, started: number, shown: boolean? }

---@param job ld.BalanceJob
---@return table
local function new_account(job)
  local steps = { newton = 0, krylov = 0, factorisations = 0, periods = 0 }
  return { left = jobs.allowance(job), steps = steps, started = base.seconds() }
end

--- The work that a call may do in all.
---@param job { effort: number }
---@return number
function jobs.allowance(job) return USUAL_WORK * job.effort end

--- A job with its operating point, but no tones yet.
---@param circuit ld.Circuit
---@param effort any
---@param start any for the operating point
---@param guess? ld.Array in its place
---@return ld.BalanceJob
function jobs.new(circuit, effort, start, guess)
  local job = { solver = "auto", effort = effort == nil and 1 or check.positive(effort, "effort"), warnings = {} }
  job.account = new_account(job)
  local problem = problems.of(circuit, "steady state", job.warnings)
  job.signals = problem.signals
  job.driven = tones.driven(problem.system, job.signals)
  job.bias = problems.solve(problem, nil, start, guess)
  job.system = problems.biased_system(problem.system, job.bias)
  return job
end

--- An operating point as a steady state, whose one tone is silent.
---@param problem ld.DcProblem
---@param x ld.Array
---@return ld.BalanceJob
function jobs.at_rest(problem, x)
  local job = { solver = "auto", effort = 1, warnings = {}, signals = {}, driven = {}, bias = x }
  job.account = new_account(job)
  job.system = problems.biased_system(problem.system, x)
  for position, level in pairs(problem.levels) do
    job.signals[position] = { dc = level }
  end
  jobs.set_tones(job, { 1 })
  return job
end

---@param job ld.BalanceJob
---@param list number[]
function jobs.set_tones(job, list)
  job.tones = list
  job.tiers = tones.tiers(job)
end

--- A job that differs in some fields, and draws on the same work.
---@param job ld.BalanceJob
---@param changes table
---@return ld.BalanceJob
function jobs.variant(job, changes) return setmetatable(changes, { __index = job }) end

--- The same with work and warnings of its own, for a later question about a result.
---@param job ld.BalanceJob
---@return ld.BalanceJob
function jobs.resumed(job) return jobs.variant(job, { account = new_account(job), warnings = {} }) end

--- The job with only the sources at the harmonics of one frequency.
---@param job ld.BalanceJob
---@param hz number
---@return ld.BalanceJob
function jobs.restricted(job, hz)
  local signals = tones.filtered(job.signals, function(own) return tones.multiple_of(hz, own) and 1 end)
  local driven = tones.driven(job.system, signals)
  return jobs.variant(job, { signals = signals, driven = driven, tones = { hz }, tiers = { { tones = { 1 } } } })
end

--- Takes what a call to C reports off the account.
---@param job ld.BalanceJob
---@param report { work: number }
function jobs.charge(job, report) job.account.left = job.account.left - report.work end

--- Calls a function with only some of the work that is left.
---@param job ld.BalanceJob
---@param work number
---@param action function of the further arguments, with one result
---@param ... any
---@return any
function jobs.within(job, work, action, ...)
  local account = job.account
  local reserved = math.max(0, account.left - work)
  account.left = account.left - reserved
  local outcome = action(...)
  account.left = account.left + reserved
  return outcome
end

--- On a terminal, says what a long call is at.
---@param job ld.BalanceJob
---@param format string
---@param ... any
function jobs.show(job, format, ...)
  local account = job.account
  if base.seconds() - account.started < QUIET_SECONDS or not base.stderr_is_terminal() then return end
  local used = 100 * (1 - account.left / jobs.allowance(job))
  io.stderr:write(("\rluadyne: %s; %.0f%% of the work allowed\27[K\r"):format(format:format(...), used))
  account.shown = true
end

--- Clears that line.
---@param job ld.BalanceJob
function jobs.hide(job)
  if job.account.shown then io.stderr:write "\27[K" end
  job.account.shown = false
end

--- A warning that does not run into that line.
---@param job ld.BalanceJob
---@param format string
---@param ... any
function jobs.warn(job, format, ...)
  jobs.hide(job)
  check.warn(job.warnings, format, ...)
end

return jobs
