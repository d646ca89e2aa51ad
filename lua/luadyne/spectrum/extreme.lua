-- The highest point of a spectrum's waveform.
--
-- The waveform is Σ Re(V_k exp(j k·θ)), where θ holds the tones' phases. Tones with no common period come as near as
-- one likes to every θ, so the highest point is a maximum over all of them. Tones that are tied together are first
-- written in terms of fewer. Samples then show the highest peaks, and Newton's method climbs each to its top.
local array = require "luadyne.data.array"
local core = require "luadyne.core.spectrum"
local dense = require "luadyne.model.dense"
local frequencies = require "luadyne.core.frequencies"
local limits = require "luadyne.base.limits"
local m = require "luadyne.data.math"
local sets = require "luadyne.spectrum.set"

local extreme = {}

local MOST_MULTIPLE = 1000 -- of a common step; beyond it, free phases raise the peak of two tones by under 2e-6
local MOST_TIED = 1 << 16 -- frequencies of the set in which tied tones are written
local OVERSAMPLING = { 16, 4, 2 } -- by the number of tones
local MOST_SAMPLES = 1 << 22
local NEAR_TOP = 0.15 -- of the swing: a sample further than this below the highest is on no peak that matters
local MOST_PEAKS, MOST_STEPS = 64, 60
local QUIET_SHARE, QUIET = 1e-7, 1e-14 -- of DC, and outright: a swing below either is what the solver left

--- Some frequencies as whole multiples of one step, if they have a step that is not too small.
---@param hz number[] none negative
---@param rounding number how far off each may be
---@return { step: number, multiples: integer[] }?
local function common_step(hz, rounding)
  local highest = math.max(table.unpack(hz))
  for count = 1, MOST_MULTIPLE do
    local step, multiples = highest / count, {}
    for t, own in ipairs(hz) do
      local multiple = math.floor(own / step + 0.5)
      if math.abs(own - multiple * step) > rounding then break end
      multiples[t] = multiple
    end
    if #multiples == #hz then return { step = step, multiples = multiples } end
  end
end

--- Fewer tones, of which the given ones are mixing products: a common fundamental, or a carrier and a spacing.
---@param tones number[]
---@return { tones: number[], products: integer[][] }?
local function generators(tones)
  local lowest, rounding = math.min(table.unpack(tones)), 1e-14 * math.max(table.unpack(tones))
  local periodic = #tones > 1 and common_step(tones, rounding)
  local spaced = #tones > 2 and common_step((array.new(tones) - lowest):list(), rounding)
  local tied, products = periodic or spaced, {}
  if not tied then return nil end
  for t, multiple in ipairs(tied.multiples) do
    products[t] = periodic and { multiple } or { 1, multiple }
  end
  return { tones = periodic and { tied.step } or { lowest, tied.step }, products = products }
end

--- The same waveform on a set whose tones are free of one another, as far as that is found.
---@param set ld.SetState
---@param data ld.Array
---@return ld.SetState
---@return ld.Array
local function untied(set, data)
  local fewer = generators(set.rule.tones)
  if not fewer then return set, data end
  local products, harmonics, size = {}, {}, 1
  for f = 1, set.count do
    products[f] = {}
    local own = sets.product(set, f)
    for g = 1, #fewer.tones do
      local sum = 0
      for t, k in ipairs(own) do
        sum = sum + k * fewer.products[t][g]
      end
      products[f][g] = sum
      harmonics[g] = math.max(harmonics[g] or 1, math.abs(sum))
    end
  end
  for _, most in ipairs(harmonics) do
    size = size * (most + 1)
  end
  if size > MOST_TIED then return set, data end
  local order = math.min(harmonics[1] + (harmonics[2] or 0), limits.harmonics)
  local target = sets.state(sets.new { tones = fewer.tones, harmonics = harmonics, order = order })
  local moved = array.filled(2 * target.count, 0)
  for f, product in ipairs(products) do
    local found = frequencies.find(target.kernel, table.unpack(product))
    local at = 2 * math.abs(found)
    moved[at - 1] = moved[at - 1] + data[2 * f - 1]
    if at > 2 then moved[at] = moved[at] + (found > 0 and data[2 * f] or -data[2 * f]) end
  end
  return target, moved
end

--- The terms of a waveform that are not zero, in columns.
---@class ld.Waveform
---@field re ld.Array
---@field im ld.Array
---@field numbers ld.Array[] each term's harmonic number, for each tone

---@param set ld.SetState
---@param data ld.Array
---@return ld.Waveform
local function terms_of(set, data)
  local re, im, numbers = {}, {}, {}
  for f = 1, set.count do
    if f == 1 or data[2 * f - 1] ~= 0 or data[2 * f] ~= 0 then
      table.insert(re, data[2 * f - 1])
      table.insert(im, data[2 * f])
      for t, k in ipairs(sets.product(set, f)) do
        numbers[t] = numbers[t] or {}
        numbers[t][#re] = k
      end
    end
  end
  for t, column in ipairs(numbers) do
    numbers[t] = array.new(column)
  end
  return { re = array.new(re), im = array.new(im), numbers = numbers }
end

--- The waveform at some phases, with each term's value and its slope by its own angle.
---@param wave ld.Waveform
---@param phases ld.Array
---@return { phases: ld.Array, height: number, values: ld.Array, slopes: ld.Array }
local function point_at(wave, phases)
  local angles = 0
  for t, numbers in ipairs(wave.numbers) do
    angles = angles + phases[t] * numbers
  end
  local cosines, sines = m.cos(angles), m.sin(angles)
  local values = wave.re * cosines - wave.im * sines
  return { phases = phases, height = values:sum(), values = values, slopes = -wave.re * sines - wave.im * cosines }
end

--- The top of the peak on which some phases lie, by Newton's method with Levenberg's damping.
---@param wave ld.Waveform
---@param phases ld.Array
---@return number
local function climb(wave, phases)
  local numbers, sizes = dense.of_columns(wave.numbers), m.hypot(wave.re, wave.im)
  local point, damping, tones = point_at(wave, phases), 1e-6, #phases
  for _ = 1, MOST_STEPS do
    local gradient = dense.times(dense.row(point.slopes), numbers)
    local curvature = dense.gram(numbers, point.values + damping * sizes)
    for diagonal = 1, tones * tones, tones + 1 do -- for a phase on which nothing depends
      curvature.entries[diagonal] = curvature.entries[diagonal] + 1e-12 * sizes:max()
    end
    local root = dense.inverse_root(curvature)
    local step = root and dense.solve(root, gradient)
    if step and (step * gradient.entries):sum() <= 1e-15 * sizes:max() then break end
    local trial = step and point_at(wave, point.phases + step)
    if trial and trial.height > point.height then
      point = trial
      damping = damping / 10
    else
      damping = math.max(10 * damping, 1e-3)
    end
  end
  return point.height
end

--- How far each tone's phase turns from one of a sampler's samples to the next.
---@param set ld.SetState
---@param sampler userdata
---@return ld.Array
local function phase_steps(set, sampler)
  local steps = array.filled(#set.rule.tones, 0)
  for t = 1, #steps do
    local alone, second = array.filled(#steps, 0), {}
    alone[t] = 1
    local at = 2 * frequencies.find(set.kernel, table.unpack(alone:list()))
    for part = 0, 1 do -- the phasors 1 and j, whose waveforms are cos θ and -sin θ
      local unit = array.filled(2 * set.count, 0)
      unit[at - 1 + part] = 1
      second[part] = core.to_samples(sampler, unit)[2]
    end
    steps[t] = math.atan(-second[1], second[0])
  end
  return steps
end

--- The phases of the highest samples, no two of which are within a radian of the fastest term.
---@param set ld.SetState
---@param data ld.Array
---@return ld.Array[]
local function high_samples(set, data)
  local fine = OVERSAMPLING[#set.rule.tones]
  local sampler = fine and sets.sampler(set, fine, MOST_SAMPLES) or sets.sampler(set, sets.usual_oversampling(set))
  local samples, steps = core.to_samples(sampler, data), phase_steps(set, sampler)
  local high = dense.above(samples, samples:max() - NEAR_TOP * (samples:max() - samples:min()))
  high[1] = high[1] or 1 -- where the swing is lost in rounding
  table.sort(high, function(a, b) return samples[a] > samples[b] or (samples[a] == samples[b] and a < b) end)
  local chosen, harmonics = {}, array.new(set.rule.harmonics)
  for rank = 1, math.min(#high, 16 * MOST_PEAKS) do
    local phases, is_apart = (high[rank] - 1) * steps, true
    for _, other in ipairs(chosen) do
      is_apart = is_apart and (harmonics * m.abs(2 * m.sin((phases - other) / 2))):max() > 1
    end
    if is_apart then chosen[#chosen + 1] = phases end
    if #chosen == MOST_PEAKS then break end
  end
  return chosen
end

---@param set ld.SetState
---@param data ld.Array
---@return number
function extreme.highest(set, data)
  set, data = untied(set, data)
  local wave, highest = terms_of(set, data), -math.huge
  if #wave.re == 1 then return data[1] end
  for _, phases in ipairs(high_samples(set, data)) do
    highest = math.max(highest, climb(wave, phases))
  end
  return highest
end

--- The largest phasor among the last two harmonics of any tone, over the largest of all but DC. Below the third they do
--- not count: a set stops there only for a weak tone.
---@param set ld.SetState
---@param data ld.Array
---@return number
function extreme.edge(set, data)
  local outer, largest = 0, 0
  for f = 2, set.count do
    local size = m.hypot(data[2 * f - 1], data[2 * f])
    largest = math.max(largest, size)
    for t, k in ipairs(size > outer and sets.product(set, f) or {}) do
      if math.abs(k) >= math.max(3, set.rule.harmonics[t] - 1) then outer = size end
    end
  end
  return outer / math.max(largest, QUIET_SHARE * math.abs(data[1]), QUIET)
end

return extreme
