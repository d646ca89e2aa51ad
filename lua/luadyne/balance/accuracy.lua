-- Grows a frequency set until the watched phasors settle.
local check = require "luadyne.check"
local class = require "luadyne.class"
local sets = require "luadyne.spectrum.set"
local solve = require "luadyne.balance.solve"
local spectra = require "luadyne.spectrum.value"
local units = require "luadyne.units"

local accuracy = {}

local DB_PER_SHARE, MOST_FREQUENCIES = 20 / math.log(10), 60000

---@alias ld.Watched { node: integer, hz: number }[]

---@param system ld.System
---@param watch any
---@return ld.Watched
function accuracy.watched(system, watch)
  local watched = {}
  for node, frequencies in pairs(check.is(watch, "table", "watch")) do
    for _, hz in
      ipairs(
        check.finite_column(
          type(frequencies) == "number" and { frequencies } or frequencies,
          "a node's watched frequencies"
        )
      )
    do
      watched[#watched + 1] = { node = system:node(node), hz = hz }
    end
  end
  if #watched == 0 then check.fail "watch names no phasor; write watch = { out = { 1e8 } }" end
  table.sort(watched, function(a, b) return a.node < b.node or (a.node == b.node and a.hz < b.hz) end)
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
  local largest = 0
  for _, phasor in ipairs(watched) do
    local spectrum = spectra.row(after.set, after.x, phasor.node)
    local new, old = spectrum:hz(phasor.hz), spectra.row(before.set, before.x, phasor.node):hz(phasor.hz)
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
    while
      not sets.holds(larger, phasor.hz)
      and rule.order < set.rule.order + 8
      and larger.count < MOST_FREQUENCIES / 10
    do
      for t, count in ipairs(rule.harmonics) do
        rule.harmonics[t] = count + 1
      end
      rule.order, rule.product_order = rule.order + 1, nil
      larger = sets.state(sets.new(rule))
    end
    sets.positions(larger, phasor.hz, "watch")
    set = larger
  end
  return set
end

--- Grows the set one way for as long as that matters, then the next way, until none does. The strong tone goes first:
--- while it has too few harmonics, any change of the sampling moves the phasors.
---@param job ld.BalanceJob
---@param found ld.Balanced
---@param watched ld.Watched
---@param goal_db number
---@return ld.Balanced
---@return number error_db twice the sum of what each way would still change
function accuracy.refine(job, found, watched, goal_db)
  local directions, changes, quiet = #found.set.rule.tones + 1, {}, 0
  local direction = solve.strong_tone(job, found.set.rule)
  while quiet < directions do
    local rule, ways = grown(found.set.rule, direction), 0
    for other = 1, directions do
      ways = ways + (grown(found.set.rule, other) and 1 or 0)
    end
    local set = rule and sets.state(sets.new(rule))
    if set and set.count > MOST_FREQUENCIES then
      local message =
        "the watched phasors, such as that at %s, have not settled to %g dB with %s, and more than %d are needed"
      check.fail(message, units.hz(watched[1].hz), goal_db, found.set.value, MOST_FREQUENCIES)
    end
    local trial = set and solve.on(job, set, found)
    changes[direction], quiet = trial and change_db(job, watched, found, trial) or 0, quiet + 1
    if changes[direction] > goal_db / (2 * ways) then
      found, quiet = trial, 0
    else
      direction = direction % directions + 1
    end
  end
  local sum = 0
  for _, change in ipairs(changes) do
    sum = sum + change
  end
  return found, 2 * sum
end

return accuracy
