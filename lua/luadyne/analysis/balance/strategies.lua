-- The steady state on a given set, from nothing: the ways to it, tried in turn.
local jobs = require "luadyne.analysis.balance.job"
local lazy = require "luadyne.base.lazy"
local sets = require "luadyne.spectrum.set"
local solve = require "luadyne.analysis.balance.solve"

local periodic = lazy "luadyne.analysis.balance.periodic"

local strategies = {}

local MOST_DENSE_SAMPLES = 1 << 21
local BRIEF_SHARE = 0.03 -- of the work that is left
local ROUGH, LADDER = 1e-2, 1e-6 -- tolerances: of a first guess, and of a rung
local ROUGH_HARMONICS = 24 -- one tone with more starts from a quarter of them
local LOWEST_RUNG, HIGHEST_CONTINUED = 12, 18 -- harmonics: where a ladder starts, and where continuation is still cheap

--- A rough solution for the strong tone alone, which costs little and leaves Newton's method much less to do.
---@param job ld.BalanceJob
---@param set ld.SetState
---@return ld.Balanced?
function strategies.first_guess(job, set)
  local strong, alone = solve.strong_tone(job, set.rule)
  local hz, harmonics = set.rule.tones[strong], set.rule.harmonics[strong]
  if not alone or #job.system.groups == 0 then return nil end
  if #set.rule.tones == 1 then
    if harmonics <= ROUGH_HARMONICS or 4 * (job.driven[#job.driven] or 0) > hz * harmonics then return nil end
    harmonics = harmonics // 4
  end
  local pumped = jobs.restricted(job, hz)
  local smaller = sets.harmonic(hz, math.max(harmonics, math.floor((pumped.driven[#pumped.driven] or 0) / hz + 0.5)))
  return (solve.attempt(pumped, smaller, { from = strategies.first_guess(pumped, smaller), tolerance = ROUGH }))
end

--- Source stepping; or gmin stepping, for a bias so sensitive that no drive is small.
---@param job ld.BalanceJob
---@param set ld.SetState
---@param how ld.Attempt
---@return ld.Balanced?
---@return table? failure
local function continuation(job, set, how)
  local found, failure =
    solve.attempt(job, set, { way = "source stepping", tolerance = how.tolerance, work = job.account.left * 0.7 })
  return found or solve.attempt(job, set, { way = "gmin stepping", tolerance = how.tolerance }), failure
end

--- A ladder of smaller sets. Continuation is far cheaper on the lowest, and each rung starts the next.
---@param job ld.BalanceJob
---@param set ld.SetState
---@param how ld.Attempt
---@return ld.Balanced?
local function ladder(job, set, how)
  local most, harmonics = math.max(table.unpack(set.rule.harmonics)), {}
  for t, count in ipairs(set.rule.harmonics) do
    harmonics[t] = math.min(count, 2 * most // 3)
  end
  if most <= LOWEST_RUNG then return nil end
  local smaller = sets.state(sets.new {
    tones = set.rule.tones,
    harmonics = harmonics,
    order = set.rule.order,
    tiers = set.rule.tiers,
    whole_order = set.rule.whole_order,
  })
  for _, hz in ipairs(job.driven) do
    if not sets.holds(smaller, hz) then return nil end
  end
  local below = ladder(job, smaller, { tolerance = LADDER })
  if not below and most <= HIGHEST_CONTINUED then below = continuation(job, smaller, { tolerance = LADDER }) end
  return below and (solve.attempt(job, set, { from = below, tolerance = how.tolerance }))
end

--- From a solution in time. If the set is too small for Newton's method to hold on to that, it is the answer itself.
---@param job ld.BalanceJob
---@param set ld.SetState
---@param how ld.Attempt
---@return ld.Balanced?
local function from_shooting(job, set, how)
  local base = periodic.base(job)
  if not base then return nil end
  local shot = {
    base = base,
    x = job.bias,
    warm_up = 2,
    harmonics = math.floor(set.hz:max() / base + 0.5),
    work = job.account.left / 2,
  }
  shot.tolerance = periodic.FIRST_TOLERANCE / 100
  local in_time = periodic.shoot(job, shot)
  return in_time and strategies.polished(job, in_time, set, how)
end

---@param job ld.BalanceJob
---@param in_time ld.Balanced
---@param set ld.SetState
---@param how ld.Attempt
---@return ld.Balanced?
function strategies.polished(job, in_time, set, how)
  local spread = periodic.spread(in_time, set)
  local found = solve.attempt(job, set, { from = spread, tolerance = how.tolerance })
  spread.in_time = in_time
  return found or in_time.path and spread or nil
end

--- From the strongest tone alone, solved in time.
---@param job ld.BalanceJob
---@param set ld.SetState
---@param how ld.Attempt
---@return ld.Balanced?
local function from_pump(job, set, how)
  local hz = job.tones[job.tiers[1].tones[1]]
  local pumped = jobs.restricted(job, hz)
  if #job.tones == 1 or not periodic.base(pumped) then return nil end
  local guess = periodic.shoot(pumped, { base = hz, x = job.bias, warm_up = 2, work = job.account.left / 4 })
  return guess and (solve.attempt(job, set, { from = guess, tolerance = how.tolerance }))
end

--- A pulse that falls between the samples makes the equations rough: three to five times the samples may smooth them.
---@param job ld.BalanceJob
---@param set ld.SetState
---@param how ld.Attempt
---@return ld.Balanced?
local function denser_samples(job, set, how)
  local factor = not job.convolution and ({ 4.5, 2, 1.5 })[#set.rule.tones]
  if not factor then return nil end
  local denser = jobs.variant(job, { oversample = factor * ((job.oversample or sets.usual_oversampling(set)) + 1) - 1 })
  if not solve.sampler(denser, set, nil, MOST_DENSE_SAMPLES) then return nil end
  return (solve.attempt(denser, set, { way = "source stepping", tolerance = how.tolerance }))
end

--- Continuation with a small part of the work, which is enough where it does well.
---@param job ld.BalanceJob
---@param set ld.SetState
---@param how ld.Attempt
---@return ld.Balanced?
local function brief_continuation(job, set, how)
  if not periodic.base(job) then return nil end
  local function attempt() return ladder(job, set, how) or continuation(job, set, how) end
  return jobs.within(job, BRIEF_SHARE * job.account.left, attempt)
end

local LAST_RESORTS = { brief_continuation, from_shooting, from_pump, ladder, continuation, denser_samples }

--- For where Newton's method alone has failed.
---@param job ld.BalanceJob
---@param set ld.SetState
---@param failure table of Newton's method
---@param tolerance? number
---@return ld.Balanced?
---@return table? failure
function strategies.recover(job, set, failure, tolerance)
  if failure.cause == "too large" or #job.system.groups == 0 then return nil, failure end
  for _, strategy in ipairs(LAST_RESORTS) do
    local found, own = strategy(job, set, { tolerance = tolerance })
    if found then return found end
    failure = own or failure
    if job.account.left <= 0 then return nil, { cause = "out of work" } end
  end
  return nil, failure
end

--- On a set that the caller named. Newton's method gets whatever work a set of that size takes.
---@param job ld.BalanceJob
---@param set ld.SetState
---@param start? ld.Balanced
---@return ld.Balanced
function strategies.solve(job, set, start)
  local account, found, failure = job.account, nil, nil
  local allowed = account.left
  account.left = math.huge
  if start then found = solve.attempt(job, set, { from = start }) end
  if not found then
    found, failure = solve.attempt(job, set, { from = strategies.first_guess(job, set) })
  end
  account.left = math.max(allowed, 20 * job.effort * (found or failure).work)
  if not found then
    found, failure = strategies.recover(job, set, failure)
  end
  return found or solve.fail(job, failure)
end

return strategies
