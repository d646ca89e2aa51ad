-- The tones of a steady state: which they are, how strong, and whether they share a period.
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local core = require "luadyne.core.balance"
local limits = require "luadyne.base.limits"
local signal = require "luadyne.data.signal"
local shapes = require "luadyne.data.shape"

local tones = {}

local MOST_MULTIPLE = 1000 -- of a tone, that a source may be at
local NEAR_MULTIPLE = 5 -- a lone harmonic above this costs less as a tone of its own
local TIER_GAP = 3 -- tones whose strengths are further apart than this factor fall into different tiers
local MOST_TIERS = 3 -- since each multiplies the samples
local MOST_CYCLES = 400 -- of the highest tone in a common period
local PULSE_HEIGHT = 0.25 -- of a wave's swing
local PULSE_CYCLES = 0.7 -- of the highest harmonic within a pulse, for it to reach its height

---@param tone number
---@param hz number
---@return integer?
function tones.multiple_of(tone, hz)
  local multiple = math.floor(math.min(hz / tone, 1e6) + 0.5)
  return multiple <= MOST_MULTIPLE and math.abs(hz - multiple * tone) <= 1e-14 * hz and multiple or nil
end

--- The frequencies of all the sources, rising.
---@param system ld.System
---@param signals table<integer, ld.ParsedSignal>
---@return number[]
function tones.driven(system, signals)
  local all = {}
  for _, position in ipairs(system.sources) do
    local own = signal.fundamentals(signals[position], "the source " .. system.elements[position].name)
    table.move(own, 1, #own, #all + 1, all)
  end
  table.sort(all)
  return all
end

--- The fundamentals among the sources' frequencies, and the highest harmonic of each that a source is at.
---@param driven number[]
---@return number[]
---@return integer[]
function tones.fundamentals(driven)
  local found, highest = {}, {}
  for _, hz in ipairs(driven) do
    local own = #found + 1
    for t = #found, 1, -1 do
      local multiple, others = tones.multiple_of(found[t], hz), 0
      for _, other in ipairs(multiple and multiple > NEAR_MULTIPLE and driven or {}) do
        if other ~= hz and (tones.multiple_of(found[t], other) or 0) > 1 then others = others + 1 end
      end
      if multiple and (multiple <= NEAR_MULTIPLE or others > 0) then own = t end
    end
    check.integer(own, 1, limits.tones, "the number of tones")
    found[own] = found[own] or hz
    highest[own] = math.floor(hz / found[own] + 0.5)
  end
  return found, highest
end

--- The frequency whose low harmonics some tones all are, if there is one.
---@param list number[]
---@return number?
function tones.common_fundamental(list)
  local highest = math.max(table.unpack(list))
  for cycles = 1, MOST_CYCLES do
    local fits = true
    for k = 1, #list do
      local multiple = list[k] * cycles / highest
      fits = fits and math.abs(multiple - (multiple + 0.5) // 1) <= 4e-15 * multiple
    end
    if fits then return highest / cycles end
  end
end

--- Whether some tone has no source at its fundamental: the caller then looks for a subharmonic or an oscillation.
---@param job ld.BalanceJob
---@return boolean
function tones.any_free(job)
  for _, tone in ipairs(job.tones) do
    local driven = false
    for _, hz in ipairs(job.driven) do
      driven = driven or tones.multiple_of(tone, hz) == 1
    end
    if not driven then return true end
  end
  return false
end

--- The tone of which a source's frequency is the lowest harmonic.
---@param job ld.BalanceJob
---@param hz number
---@return integer?
local function owner_of(job, hz)
  local best
  for t, tone in ipairs(job.tones) do
    if tones.multiple_of(tone, hz) and (not best or tone > job.tones[best]) then best = t end
  end
  return best
end

--- The shortest time between two turns of a periodic shape, each of them by a good part of its swing.
---@param shape ld.Shape
---@return number
local function narrowest_pulse(shape)
  local value, count = shape.value, #shape.value
  local swing = array.new(value):max() - array.new(value):min()
  local narrowest, turned, direction, extreme = math.huge, -math.huge, 1, value[1]
  for k = 1, swing > 0 and 3 * count or 0 do -- the first period only finds the direction
    local at = (k - 1) % count + 1
    local retreat = direction * (extreme - value[at])
    if retreat > PULSE_HEIGHT * swing then
      local before = math.max(at - 1, 1)
      local now = (k - 1) // count * shape.period + (shape.time[before] + shape.time[at]) / 2
      if k > count then narrowest = math.min(narrowest, now - turned) end
      turned = now
      direction = -direction
    end
    if retreat < 0 or retreat > PULSE_HEIGHT * swing then extreme = value[at] end
  end
  return narrowest
end

--- The harmonics that each tone needs before its sources' pulses reach their height. With fewer, a device that such a
--- pulse switches may see nothing at all, on one set after another.
---@param job ld.BalanceJob
---@return number[]
function tones.pulse_harmonics(job)
  local needed = {}
  for t = 1, #job.tones do
    needed[t] = 0
  end
  for _, position in ipairs(#job.system.groups > 0 and job.system.sources or {}) do
    local shape = job.signals[position].shape
    local t = shape and shape.period and owner_of(job, 1 / shape.period)
    if t then needed[t] = math.max(needed[t], PULSE_CYCLES / (job.tones[t] * narrowest_pulse(shape))) end
  end
  return needed
end

--- The largest control that each tone would cause if it were small.
---@param job ld.BalanceJob
---@return number[]
local function strengths(job)
  local system, hz, columns, drives = job.system, {}, {}, {}
  for _, own in ipairs(job.driven) do
    hz[#hz + 1] = not columns[own] and own or nil
    columns[own] = #hz
  end
  local flows = array.filled(2 * #hz * #system.sources, 0)
  for k, position in ipairs(system.sources) do
    local parsed = job.signals[position]
    for n, own in ipairs(signal.fundamentals(parsed, "a source")) do
      local tone, at = parsed[n], 2 * ((k - 1) * #hz + columns[own])
      if not tone then
        local re, im = shapes.harmonics(parsed.shape, 1)
        tone = { re = re[1], im = im[1] }
      end
      flows[at - 1] = flows[at - 1] + system:gain(position) * tone.re
      flows[at] = flows[at] + system:gain(position) * tone.im
      drives[columns[own]] = (drives[columns[own]] or 0) + math.sqrt(tone.re ^ 2 + tone.im ^ 2)
    end
  end
  local sizes = #hz > 0
    and core.strengths {
      circuit = system.kernel,
      x = job.bias,
      hz = hz,
      varying = system:varying_values(hz),
      sources = flows,
    }
  if not sizes or sizes:max() == 0 then sizes = drives end
  local of_tone = {}
  for t = 1, #job.tones do
    of_tone[t] = 0
  end
  for f, own in ipairs(hz) do
    local best = owner_of(job, own)
    if best then of_tone[best] = math.max(of_tone[best], sizes[f]) end
  end
  return of_tone
end

--- The tones in tiers of like strength, the strongest first.
---@param job ld.BalanceJob
---@return { tones: integer[] }[]
function tones.tiers(job)
  if #job.tones == 1 then return { { tones = { 1 } } } end
  local strength, ranked, gaps = strengths(job), {}, {}
  for t = 1, #job.tones do
    ranked[t] = t
  end
  table.sort(ranked, function(a, b) return strength[a] > strength[b] or (strength[a] == strength[b] and a < b) end)
  local function gap_before(rank) return (strength[ranked[rank - 1]] + 1e-300) / (strength[ranked[rank]] + 1e-300) end
  for rank = 2, #ranked do
    gaps[rank - 1] = gap_before(rank)
  end
  table.sort(gaps, function(a, b) return a > b end)
  local least, tiers = math.max(TIER_GAP, gaps[MOST_TIERS] or 0), { { tones = {} } }
  for rank, tone in ipairs(ranked) do
    if rank > 1 and gap_before(rank) > least then table.insert(tiers, { tones = {} }) end
    table.insert(tiers[#tiers].tones, tone)
  end
  return tiers
end

--- The signals with only those tones and waves whose frequency `gain_of` gives a gain; the others keep their mean.
---@param signals table<integer, ld.ParsedSignal>
---@param gain_of fun(hz: number): number?
---@return table<integer, ld.ParsedSignal>
function tones.filtered(signals, gain_of)
  local filtered = {}
  for position, parsed in pairs(signals) do
    local shape = parsed.shape and parsed.shape.period and gain_of(1 / parsed.shape.period) and parsed.shape or nil
    local copy = { dc = shape and parsed.dc or signal.mean(parsed), shape = shape }
    for _, tone in ipairs(parsed) do
      local gain = gain_of(tone.hz)
      copy[#copy + 1] = gain and { hz = tone.hz, re = gain * tone.re, im = gain * tone.im }
    end
    filtered[position] = copy
  end
  return filtered
end

return tones
