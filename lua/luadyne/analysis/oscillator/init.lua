-- Oscillators: steady states whose frequency is an unknown.
local accuracy = require "luadyne.analysis.balance.accuracy"
local array = require "luadyne.data.array"
local balance = require "luadyne.analysis.balance"
local check = require "luadyne.base.check"
local circuit = require "luadyne.circuit"
local growth = require "luadyne.analysis.balance.growth"
local jobs = require "luadyne.analysis.balance.job"
local limits = require "luadyne.base.limits"
local result = require "luadyne.analysis.balance.result"
local sets = require "luadyne.spectrum.set"
local solution = require "luadyne.analysis.solution"
local solve = require "luadyne.analysis.balance.solve"
local stability = require "luadyne.analysis.stability"
local start_up = require "luadyne.analysis.oscillator.start_up"
local time = require "luadyne.analysis.time"
local units = require "luadyne.base.units"
local watch = require "luadyne.analysis.balance.watch"

---@class ld.OscillatorOptions
---@field node ld.Node one that swings: its whole spectrum is made accurate, and its fundamental is a cosine
---@field hz? number a guess, which chooses among several modes; a circuit with lines starts faster with one
---@field accuracy_db? number of the node's spectrum, 0.1 by default; the frequency is then good to about 3e-6
---@field harmonics? integer fixes the set, in place of an accuracy
---@field start? ld.SteadyState|ld.OperatingPoint|table<ld.Node, number> an earlier oscillation, as for a tuning curve
---@field effort? number multiplies the work allowed, which is about ten seconds

local FIRST_HARMONICS, USUAL_HARMONICS = 6, 16
local NUDGE = 5e-3 -- volts on each node, to leave an unstable operating point
local SECOND_SEARCH = 5 -- divides the work, once an unstable oscillation is known: it may squeg for ever
local TIME_CONSTANTS = 12 -- of the pole that grows, in the first transient; and of the slowest, before giving up

---@param job ld.BalanceJob
---@param options ld.OscillatorOptions
---@param first ld.Balanced
---@return ld.Settled?
---@return ld.Request
local function refined(job, options, first)
  local hz = first.set.hz[2]
  jobs.set_tones(job, { hz })
  local request = { goal = balance.goal(options.accuracy_db), named = options.harmonics ~= nil }
  request.floor = sets.harmonic(hz, options.harmonics or USUAL_HARMONICS)
  if request.named then
    local found = solve.attempt(job, request.floor, { from = first })
    return found and { solved = watch.aligned(job, found), published = found }, request
  end
  request.watched = { { name = job.system.nodes[job.output], terms = solution.voltage_terms(job.output, 0) } }
  return accuracy.reach(growth.new(job, request.watched, request.floor, request.goal, first), first), request
end

--- The oscillation that grows from a pair of poles: the fastest-growing, or the nearest to a guess.
---@param job ld.BalanceJob
---@param poles ld.Complex[]
---@param guess? number
---@return ld.Balanced?
local function from_pole(job, poles, guess)
  local best
  for _, pole in ipairs(poles) do
    local nearer = best
      and guess
      and math.abs(math.log(pole.im / (2 * math.pi * guess))) < math.abs(math.log(best.im / (2 * math.pi * guess)))
    if stability.grows(pole) and pole.im > pole.re / 2 and (not best or nearer) then best = pole end
  end
  if not best then return nil end
  jobs.set_tones(job, { best.im / (2 * math.pi) })
  local how = { way = "from pole", growth = best.re / best.im, tolerance = 1e-4, work = job.account.left / 4 }
  return (solve.attempt(job, sets.harmonic(job.tones[1], FIRST_HARMONICS), how))
end

--- States to start a transient from. About a stable point only a large push can start an oscillation.
---@param job ld.BalanceJob
---@param unstable boolean
---@return ld.Array[]
local function pushes(job, unstable)
  local nudged, pushed, nodes = array.new(job.bias), array.new(job.bias), job.bias:slice(1, #job.system.nodes + 1)
  for k = 2, #nodes do
    nudged[k] = nudged[k] + NUDGE * math.sin(k * k)
  end
  pushed[job.output + 1] = pushed[job.output + 1] + 0.3 * math.max(1, nodes:max(), -nodes:min())
  return unstable and { nudged } or { pushed, nudged - job.bias }
end

---@param job ld.BalanceJob
---@param poles ld.Complex[]
---@param guess? number
---@param unstable boolean
---@return ld.Balanced?
---@return string? why not
local function from_transient(job, poles, guess, unstable)
  local slowest, delay = math.huge, time.longest_delay(job.system)
  for _, pole in ipairs(poles) do
    slowest = math.min(slowest, pole:abs() > 0 and pole:abs() or slowest)
  end
  local span = guess and TIME_CONSTANTS / guess
    or poles[1] and TIME_CONSTANTS / poles[1]:abs()
    or delay > 0 and 40 * delay
    or 1e-9
  local longest = math.max(100 * span, 100 * TIME_CONSTANTS / slowest)
  jobs.set_tones(job, { 1 / span })
  local found, reason
  for _, x in ipairs(pushes(job, unstable)) do
    found, reason = start_up.run(job, x, span, longest, job.account.left / (unstable and 1.5 or 30))
    if found then return found end
  end
  return nil, reason
end

---@param job ld.BalanceJob
---@param poles ld.Complex[]
---@param unstable boolean as far as is known
---@param reason string?
local function refuse(job, poles, unstable, reason)
  jobs.hide(job)
  local node = job.system:describe(job.output)
  if not unstable then
    local pole = poles[1] and (", with its rightmost pole at %s /s"):format(poles[1]) or ""
    check.fail(
      "the circuit does not oscillate: its operating point is stable%s, and a push at %s starts nothing",
      pole,
      node
    )
  end
  if reason == "rests" then check.fail("the circuit does not oscillate: %s comes to rest", node) end
  check.fail(
    "the circuit does not oscillate periodically at %s, as far as the work allowed shows; it may be chaotic, or need a larger `effort`",
    node
  )
end

--- `result = circuit:oscillate(options)`
---
--- The steady state of an oscillator, with its frequency in `result.hz`. It needs no guess: the oscillation is grown
--- from the operating point's unstable poles, or found in a transient. It raises if the circuit does not oscillate.
---
--- ```lua
--- local c = ld.circuit()
--- c:inductor("L1", "a", 0, 1e-6)
--- c:capacitor("C1", "a", 0, 1e-10)
--- c:resistor("R1", "a", 0, 2e3)
--- c:behavioral("B1", "a", 0, { inputs = { "a" }, current = function(v) return 1e-3 * (v ^ 3 - v) end })
--- local r = c:oscillate{ node = "a" }
--- print(r.hz, r:v("a"):at(1), r:phase_noise(1e4))
--- ```
---@param options ld.OscillatorOptions
---@return ld.SteadyState
function circuit.Circuit.methods:oscillate(options)
  local system, _, netlist = circuit.open(self)
  local defaults = netlist.defaults.oscillate or {}
  options = check.options(
    options == nil and {} or options,
    { "node", "hz", "accuracy_db", "harmonics", "start", "effort" },
    "the options of oscillate"
  )
  local node = options.node == nil and defaults.node or options.node
  if node == nil then check.fail "oscillate needs the option `node`: one that swings" end
  local output, guess = system:node(node), options.hz == nil and defaults.hz or options.hz
  if output == 0 then check.fail "ground does not swing: name another node" end
  if guess ~= nil then check.positive(guess, "hz") end
  if options.harmonics ~= nil then check.integer(options.harmonics, 1, limits.harmonics, "harmonics") end
  if options.harmonics ~= nil and options.accuracy_db ~= nil then check.fail "give either harmonics or accuracy_db" end
  balance.goal(options.accuracy_db)
  local earlier = balance.earlier(system, options.start)
  local job = jobs.new(self, options.effort, not earlier and options.start or nil, earlier and earlier.job.bias)
  job.output = output
  if job.driven[1] then
    check.fail("a source drives the circuit at %s; balance finds a driven state", units.hz(job.driven[1]))
  end
  if #system.groups == 0 then
    check.fail "the circuit does not oscillate steadily: it is linear, so nothing sets an amplitude"
  end
  time.check(job.system, "oscillate")

  local best
  ---@param first? ld.Balanced
  ---@return boolean whether it leads to a state that is not known to be unstable
  local function leads_on(first)
    if not first then return false end
    local settled, request = refined(job, options, first)
    local at = settled and 2 * settled.solved.set.count * output + 3
    if not settled or settled.solved.x[at] < 1e-9 then return false end
    local verdict = stability.verdict(job, settled.solved)
    best = { settled = settled, request = request, verdict = verdict }
    return not verdict or verdict.stable
  end
  if not leads_on(earlier and earlier.job.output and earlier.solved) then
    local lumped = not time.obstacle(job.system, true)
    local poles = lumped and stability.poles(job.system, job.bias) or {}
    local unstable = not lumped or poles[1] ~= nil and stability.grows(poles[1])
    if not leads_on(from_pole(job, poles, guess)) then
      if best then job.account.left = job.account.left / SECOND_SEARCH end
      local first, reason = from_transient(job, poles, guess, unstable)
      if not leads_on(first) and not best then refuse(job, poles, unstable, reason) end
    end
  end
  jobs.set_tones(job, { best.settled.solved.set.hz[2] })
  if best.verdict and not best.verdict.stable then
    jobs.warn(
      job,
      "this oscillation is unstable, and would never be seen: a disturbance at %s grows from it",
      units.format(best.verdict.growing_hz, "Hz", 4)
    )
  end
  if best.request.watched then
    accuracy.report(job, best.settled, best.request.goal)
  else
    result.check_edge(job, best.settled.published)
  end
  return result.new(job, best.request, best.settled, best.verdict and best.verdict.stable)
end
