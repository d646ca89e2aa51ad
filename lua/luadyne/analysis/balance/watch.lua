-- What a user watches, and how far it moves from one solution to the next.
local array = require "luadyne.data.array"
local arrays = require "luadyne.core.array"
local check = require "luadyne.base.check"
local complex = require "luadyne.data.complex"
local sets = require "luadyne.spectrum.set"
local solution = require "luadyne.analysis.solution"
local solve = require "luadyne.analysis.balance.solve"
local spectra = require "luadyne.spectrum.value"
local tones = require "luadyne.analysis.balance.tones"
local transforms = require "luadyne.core.spectrum"
local units = require "luadyne.base.units"

local watch = {}

local SMALL_HARMONIC = 0.03 -- of the distortion: in a whole spectrum, a phasor below this is measured against it
local ROUNDING, SOLVER_NOISE = 1e-14, 1e-11 -- shares of all the unknowns, and of a signal's alternating part
local TIME_NOISE = 1e-7 -- of a signal: what integration in time cannot be asked to resolve

--- The error that a result states: twice the estimate, since convergence is seldom quite regular; but an estimate that
--- has reached the goal has margin enough to be within it.
---@param estimate number
---@param goal number
---@return number
function watch.stated_db(estimate, goal)
  return units.DB_PER_SHARE * (estimate > goal and 2 * estimate or math.min(2 * estimate, 0.999 * goal))
end

--- A signal, and the frequencies of it that matter. With none, its whole spectrum does: or, with a `fundamental`, that
--- tone's harmonics.
---@class ld.WatchedSignal
---@field name string
---@field terms ld.Term[]
---@field hz? ld.Array
---@field fundamental? number

---@param system ld.System
---@param given any
---@return ld.WatchedSignal[]
function watch.parse(system, given)
  local watched = {}
  for key, value in pairs(check.is(given, "table", "watch")) do
    local bare = math.type(key) == "integer" and type(value) == "string"
    local name = bare and value or key
    local item = { name = tostring(name), terms = solution.terms_of(system, name) }
    item.hz = not bare and check.numbers(value, "a node's watched frequencies") or nil
    watched[#watched + 1] = (bare or #item.hz > 0) and item or nil
  end
  if #watched == 0 then check.fail 'watch names no phasor; write watch = { out = { 1e8 } }, or watch = { "out" }' end
  table.sort(watched, function(a, b) return a.name < b.name or (a.name == b.name and a.hz ~= nil and b.hz == nil) end)
  return watched
end

--- Whether one item makes all of another accurate. Only plain voltages are compared.
---@param item ld.WatchedSignal
---@param wanted ld.WatchedSignal
---@return boolean
local function item_covers(item, wanted)
  local own, other = item.terms[1], wanted.terms[1]
  if #item.terms ~= 1 or #wanted.terms ~= 1 or own.gain or other.gain then return false end
  if not own.pair or not other.pair or own.pair.p ~= other.pair.p or own.pair.n ~= other.pair.n then return false end
  if not item.hz or not wanted.hz then return not item.hz and not wanted.hz and not wanted.fundamental end
  for _, hz in ipairs(wanted.hz) do
    if (item.hz - hz):map(math.abs):min() > 1e-12 * hz then return false end
  end
  return true
end

---@param watched ld.WatchedSignal[]
---@param wanted ld.WatchedSignal[]
---@return boolean
function watch.covers(watched, wanted)
  for _, one in ipairs(wanted) do
    local covered = false
    for _, item in ipairs(watched) do
      covered = covered or item_covers(item, one)
    end
    if not covered then return false end
  end
  return true
end

---@param job ld.BalanceJob
---@param balanced ld.Balanced
---@param item ld.WatchedSignal
---@return ld.Array
function watch.parts_of(job, balanced, item)
  balanced.read = balanced.read or {}
  balanced.read[item] = balanced.read[item]
    or select(2, spectra.open(solution.sum(solve.solution(job, balanced), item.terms)))
  return balanced.read[item]
end

---@param parts ld.Array
---@return ld.Array the squared size of each phasor, with DC as zero
local function powers_of(parts)
  local squares = parts * parts
  squares[1] = 0
  return arrays.every(squares, 1, 2) + arrays.every(squares, 2, 2)
end

--- An oscillation with time shifted, so that the fundamental at its node is a cosine. Any other state stays as it is.
---@param job ld.BalanceJob
---@param found ld.Balanced
---@return ld.Balanced
function watch.aligned(job, found)
  if not job.output then return found end
  local set = found.set
  local at = 2 * set.count * job.output
  local angles = array.linspace(0, set.count - 1, set.count) * -math.atan(found.x[at + 4], found.x[at + 3])
  local re, im = arrays.apply("cos", angles), arrays.apply("sin", angles)
  for _, name in ipairs { "x", "flows" } do
    found[name] = transforms.filter(set.kernel, found[name], re, im)
  end
  return found
end

--- The positions of a whole spectrum that count as its distortion, as ones among zeros.
---@param job ld.BalanceJob
---@param set ld.SetState
---@param item ld.WatchedSignal
---@return ld.Array
local function distortion_mask(job, set, item)
  local mask = array.filled(set.count, item.fundamental and 0 or 1)
  for f = 2, item.fundamental and set.count or 0 do
    mask[f] = (tones.multiple_of(item.fundamental, set.hz[f]) or 0) > 1 and 1 or 0
  end
  for _, hz in ipairs(item.fundamental and {} or job.output and { set.hz[2] } or job.tones) do
    mask[sets.position_of_tone(set, hz)] = 0
  end
  return mask
end

--- How a quantity moved, and the seed of its adjoint: the dot product of that with the change is about the share.
---@class ld.Movement
---@field item ld.WatchedSignal
---@field share number
---@field seed table<integer, number>|ld.Array by the place of a real or imaginary part
---@field position? integer of a phasor
---@field size? number of that phasor, over its signal's alternating part
---@field hz? number
---@field unresolved? number the level below which the phasor is only known to lie

---@param step table
---@param hz number
---@return ld.Movement
local function of_phasor(step, hz)
  local positions, new, change = sets.positions(step.set, hz, "watch"), 0, 0
  for _, f in ipairs(positions) do
    local imaginary = hz > 0 and 1 or 0
    new = new + complex.make(step.new[2 * f - 1], imaginary * step.new[2 * f])
    change = change + complex.make(step.change[2 * f - 1], imaginary * step.change[2 * f])
  end
  local size, moved = math.max(new:abs(), (new - change):abs(), 1e-300), change:abs()
  local movement =
    { item = step.item, share = math.max(0, moved - step.noise) / size, seed = {}, position = positions[1] }
  movement.size = math.min(1, size / (step.swing + 1e-300))
  if size <= step.noise then return movement end
  if step.in_time and size <= TIME_NOISE * step.swing and moved > size / 10 then
    movement.share, movement.unresolved = 0, TIME_NOISE * step.swing
    movement.hz = hz
  end
  local heading = moved > 0 and change / moved or new / size
  for _, f in ipairs(positions) do
    movement.seed[2 * f - 1], movement.seed[2 * f] = heading.re / size, heading.im / size
  end
  return movement
end

--- The waveform, the distortion as a whole, and each phasor that the smaller set had and that is not small.
---@param job ld.BalanceJob
---@param step table
---@return ld.Movement
local function of_spectrum(job, step)
  local mask, powers, changes = distortion_mask(job, step.set, step.item), powers_of(step.new), powers_of(step.change)
  local old = powers_of(step.new - step.change)
  local noise = step.noise + (step.in_time and TIME_NOISE * step.swing / 100 or 0)
  local distortion, moved = math.sqrt((mask * powers):sum()), math.sqrt(changes:sum() + step.change[1] ^ 2)
  local share = math.max(0, math.abs(distortion - math.sqrt((mask * old):sum())) - noise) / (distortion + 1e-300)
  local counted = step.item.fundamental and mask or array.filled(#mask, 1)
  if step.item.fundamental then
    counted = array.new(mask)
    counted[sets.position_of_tone(step.set, step.item.fundamental)] = 1
  else
    share = math.max(share, (moved - noise) / (step.swing + 1e-300))
  end
  local sizes = arrays.apply("max", powers, (SMALL_HARMONIC * distortion) ^ 2 + 1e-300)
  local excess = arrays.apply("max", changes ^ 0.5 - noise, 0)
  share = math.max(share, (counted * arrays.apply("sign", old) * excess / sizes ^ 0.5):max())
  local size = math.min(1, SMALL_HARMONIC * distortion / (step.swing + 1e-300))
  return {
    item = step.item,
    share = share,
    seed = step.change * (share / (moved ^ 2 + 1e-300)),
    position = 2,
    size = size,
  }
end

--- How each watched quantity moves from one solution to another, as a share of it, so that phase counts too.
---@param job ld.BalanceJob
---@param watched ld.WatchedSignal[]
---@param before ld.Balanced
---@param after ld.Balanced
---@return ld.Movement[]
---@return number largest share
function watch.movements(job, watched, before, after)
  local movements, largest = {}, 0
  local rounding = ROUNDING * math.max(after.x:max(), -after.x:min())
  for _, item in ipairs(watched) do
    local new = watch.parts_of(job, after, item)
    local step = { item = item, set = after.set, new = new, in_time = after.path ~= nil }
    step.change = new - sets.transfer(watch.parts_of(job, before, item), before.set, after.set)
    step.swing = math.sqrt(powers_of(new):sum())
    local is_voltage = #item.terms == 1 and item.terms[1].factor == 1
    step.noise = SOLVER_NOISE * step.swing + (is_voltage and rounding or ROUNDING * math.abs(new[1]))
    for _, hz in ipairs(item.hz or {}) do
      table.insert(movements, of_phasor(step, hz))
    end
    if not item.hz then table.insert(movements, of_spectrum(job, step)) end
  end
  for _, movement in ipairs(movements) do
    largest = math.max(largest, movement.share)
  end
  return movements, largest
end

--- The seeds that luadyne.core.balance takes, for the output that a spectrum of weights makes of some terms.
---@param system ld.System
---@param set ld.SetState
---@param terms ld.Term[]
---@param weights ld.Array
---@param seeds table[] to add to
function watch.add_seeds(system, set, terms, weights, seeds)
  for _, term in ipairs(terms) do
    local values = weights
    if term.gain then
      local function conjugate(hz) return complex.make(complex.parts(term.gain(hz))):conj() end
      values = select(2, spectra.open(spectra.new(set, weights):filter(conjugate)))
    end
    if term.pair then
      table.insert(seeds, { p = term.pair.p, n = term.pair.n, values = term.factor * values })
    elseif term.output then
      table.insert(seeds, { flow = system:flow_of(term.position, term.output), values = term.factor * values })
    end
  end
end

--- The seeds of one output that moves as all the watched quantities do together, by the largest share.
---@param system ld.System
---@param set ld.SetState
---@param movements ld.Movement[]
---@param largest number
---@return table[]
function watch.seeds(system, set, movements, largest)
  local total, seeds, weights = 0, {}, nil
  for _, movement in ipairs(movements) do
    total = total + movement.share
  end
  local scale = total > 0 and largest / total or 1 / #movements
  for k, movement in ipairs(movements) do
    weights = weights or array.filled(2 * set.count, 0)
    if type(movement.seed) ~= "table" then weights = weights + scale * movement.seed end
    for place, value in pairs(type(movement.seed) == "table" and movement.seed or {}) do
      weights[place] = weights[place] + scale * value
    end
    if not movements[k + 1] or movements[k + 1].item ~= movement.item then
      watch.add_seeds(system, set, movement.item.terms, weights, seeds)
      weights = nil
    end
  end
  return seeds
end

--- What Newton's method needs to solve no more finely than the watched quantities do, on a larger set.
---@param movements ld.Movement[]
---@param set ld.SetState that they were measured on
---@param larger ld.SetState
---@return { watched: integer[], shares: number[] }
function watch.weights(movements, set, larger)
  local weights = { watched = {}, shares = {} }
  for k, movement in ipairs(movements) do
    local hz = set.hz[movement.position]
    weights.watched[k] = movement.position > 2 and sets.positions(larger, hz)[1] or movement.position
    weights.shares[k] = movement.size
  end
  return weights
end

return watch
