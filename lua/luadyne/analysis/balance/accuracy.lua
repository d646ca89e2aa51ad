-- Grows a frequency set until the watched phasors settle.
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local netlists = require "luadyne.circuit.netlist"
local result = require "luadyne.analysis.balance.result"
local solution = require "luadyne.analysis.solution"
local sets = require "luadyne.spectrum.set"
local solve = require "luadyne.analysis.balance.solve"

local accuracy = {}

local DB_PER_SHARE, MOST_FREQUENCIES = 20 / math.log(10), 60000

---@alias ld.Watched { name: string, read: fun(found: ld.Solution): ld.Spectrum, hz: number }[]

---@param system ld.System
---@param watch any
---@return ld.Watched
function accuracy.watched(system, watch)
  local watched = {}
  for name, frequencies in pairs(check.is(watch, "table", "watch")) do
    local element = type(name) == "string" and name:match "^[iI]%((.*)%)$"
    local number = element and netlists.find(system, element) or system:node(name)
    local function read(found) return element and solution.current(found, number, 1) or found.unknown(number) end
    for _, hz in ipairs(check.numbers(frequencies, "a node's watched frequencies")) do
      watched[#watched + 1] = { name = tostring(name), read = read, hz = hz }
    end
  end
  if #watched == 0 then check.fail "watch names no phasor; write watch = { out = { 1e8 } }" end
  table.sort(watched, function(a, b) return a.name < b.name or (a.name == b.name and a.hz < b.hz) end)
  return watched
end

--- The largest change of a watched phasor, as a share of it in decibels, so that phase counts too. What lies below
--- the solver's tolerance is rounding, and has nothing to settle to.
---@param job ld.BalanceJob
---@param watched ld.Watched
---@param before ld.Balanced
---@param after ld.Balanced
---@return number
local function change_db(job, watched, before, after)
  local largest, earlier, later = 0, result.solution(job, before), result.solution(job, after)
  for _, phasor in ipairs(watched) do
    local spectrum = phasor.read(later)
    local new, old = spectrum:hz(phasor.hz), phasor.read(earlier):hz(phasor.hz)
    local noise = 10 * job.tolerance * spectrum:norm()
    largest = math.max(largest, ((new - old):abs() - noise) / math.max(new:abs(), old:abs(), 1e-300))
  end
  return DB_PER_SHARE * largest
end

--- The rule with more harmonics of one tone; or, for the number after the last tone, with a higher order.
---@param rule ld.FrequencyOptions
---@param direction integer
---@return ld.FrequencyOptions? grown nil if that would add nothing
local function grown(rule, direction)
  local harmonics, total, most = class.copy(rule.harmonics), 0, math.max(table.unpack(rule.harmonics))
  local order, many = rule.order, #harmonics > 3
  for _, count in ipairs(harmonics) do
    total = total + count
  end
  if harmonics[direction] then
    if many and harmonics[direction] == order then return nil end -- such a tone grows with the order
    local more = math.max(2, harmonics[direction] // 2)
    -- The products of the strongest tone's new harmonics need room too.
    if harmonics[direction] == most and not many then order = order + more end
    harmonics[direction] = harmonics[direction] + more
  else
    if #harmonics == 1 or order >= total then return nil end
    order = order + math.max(2, (many and 0 or order // 4))
    for t, count in ipairs(harmonics) do
      if many and count == rule.order then harmonics[t] = order end
    end
  end
  return { tones = rule.tones, harmonics = harmonics, order = order }
end

--- The set, grown as far as it takes to hold the watched frequencies.
---@param set ld.SetState
---@param watched ld.Watched
---@return ld.SetState
function accuracy.holding(set, watched)
  for _, phasor in ipairs(watched) do
    local rule, larger = class.copy(set.rule), set
    while not sets.holds(larger, phasor.hz) and larger.count < MOST_FREQUENCIES / 10 do
      for t, count in ipairs(rule.harmonics) do
        rule.harmonics[t] = count + 1 + count // 4
      end
      rule.order, rule.product_order = rule.order + 1 + rule.order // 4, nil
      larger = sets.state(sets.new(rule))
    end
    sets.positions(larger, phasor.hz, "watch")
    set = larger
  end
  return set
end

--- The solution after one step in a direction: a tone's harmonics, the order, or last the density of the samples.
---@param job ld.BalanceJob
---@param found ld.Balanced
---@param direction integer
---@return ld.Balanced?
local function step_on(job, found, direction)
  local tones = #found.set.rule.tones
  if direction == tones + 2 then
    local denser = found.oversample and solve.denser(found.set, found.oversample)
    return denser and solve.on(job, found.set, found, denser) or nil
  end
  local rule = grown(found.set.rule, direction)
  local set = rule and sets.state(sets.new(rule))
  if set and set.count > MOST_FREQUENCIES then
    check.fail(
      "the watched phasors have not settled with %s, and more than %d are needed",
      found.set.value,
      MOST_FREQUENCIES
    )
  end
  return set and solve.on(job, set, found, found.oversample)
end

--- Grows one way for as long as that matters, then the next way, until none does. The strong tone goes first: while
--- it has too few harmonics, any change of the sampling moves the phasors. Its errors swing as they fall, so that one
--- small change may be luck; it takes two in a row.
---@param job ld.BalanceJob
---@param found ld.Balanced
---@param watched ld.Watched
---@param goal_db number
---@return ld.Balanced
---@return number error_db twice the sum of the last changes
function accuracy.refine(job, found, watched, goal_db)
  local strong, directions = solve.strong_tone(job, found.set.rule), #found.set.rule.tones + 2
  local direction, changes, quiet, confirmed = strong, {}, 0, false
  while quiet < directions do
    local ways = 1
    for other = 1, directions - 1 do
      ways = ways + (grown(found.set.rule, other) and 1 or 0)
    end
    local trial, allowed = step_on(job, found, direction), goal_db / (2 * ways)
    local change = trial and change_db(job, watched, found, trial) or 0
    if change <= allowed and trial and direction == strong and not confirmed then
      local further = step_on(job, trial, direction)
      change = math.max(change, change_db(job, watched, trial, further))
      found, confirmed = trial, change <= allowed
      trial = further
    end
    changes[direction] = change
    if change > allowed then
      found, quiet = trial, 0
    else
      direction, quiet = direction % directions + 1, quiet + 1
    end
  end
  return found, 2 * array.new(changes):sum()
end

return accuracy
