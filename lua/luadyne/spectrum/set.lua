-- Frequency sets, with the index tables and samplers that each makes when first needed.
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local core = require "luadyne.core.frequencies"
local limits = require "luadyne.base.limits"
local units = require "luadyne.base.units"

local sets = {}

---@class ld.FrequencySet
---@field tones number[]
---@field harmonics integer[]
---@field order integer
---@field product_order integer
---@field hz ld.Array
local Set = class.define "frequency set"
sets.Set = Set

---@class ld.SetState
---@field value ld.FrequencySet
---@field kernel userdata
---@field count integer
---@field hz ld.Array
---@field rule ld.FrequencyOptions
---@field fields table the public fields of the set's spectra

---@class ld.FrequencyOptions
---@field tones number|ld.Column the fundamental frequencies
---@field harmonics? integer|integer[] the highest harmonic of each tone (the paper's maxH); by default `order`
---@field order? integer the highest order at which two or more tones mix (maxIMt); by default the highest harmonic
---@field product_order? integer products of two phasors whose orders add to more are left out (maxIMp); by default none

---@param options ld.FrequencyOptions
---@return ld.FrequencyOptions
local function complete(options)
  check.options(options, { "tones", "harmonics", "order", "product_order" }, "the frequency set")
  local tones = check.numbers(options.tones, "tones")
  local rule, highest, seen = { tones = tones:list(), harmonics = {} }, 1, {}
  check.integer(#tones, 1, limits.tones, "the number of tones")
  local order = options.order ~= nil and check.integer(options.order, 1, limits.harmonics, "order") or nil
  local harmonics = options.harmonics == nil and order or options.harmonics
  if harmonics == nil then check.fail "a frequency set needs harmonics, or order, or both" end
  if type(harmonics) ~= "number" and #check.column(harmonics, "harmonics") ~= #tones then
    check.fail("there are %d harmonics for %d tones", #harmonics, #tones)
  end
  for t, hz in ipairs(rule.tones) do
    if check.positive(hz, "a tone") > 1e30 then check.fail("a tone must be below 1e30 Hz, got %g", hz) end
    if seen[hz] then check.fail("the tone %s is given twice", units.hz(hz)) end
    local most = type(harmonics) == "number" and harmonics or harmonics[t]
    seen[hz], rule.harmonics[t] = true, check.integer(most, 1, limits.harmonics, "harmonics")
    highest = math.max(highest, rule.harmonics[t])
  end
  rule.order = order or highest
  local all = 2 * math.max(highest, rule.order)
  local product_order = options.product_order == nil and all or options.product_order
  rule.product_order = math.min(all, check.integer(product_order, 1, 2 * limits.harmonics, "product_order"))
  return rule
end

---@param options ld.FrequencyOptions
---@return ld.FrequencySet
function sets.new(options)
  local rule = complete(options)
  local kernel, count = core.make(rule.tones, rule.harmonics, rule.order, rule.product_order, limits.frequencies)
  if not kernel then check.fail("the set would have %.4g frequencies; the limit is %d", count, limits.frequencies) end
  local state = { kernel = kernel, count = math.tointeger(count), hz = core.hz(kernel), rule = rule, samplers = {} }
  local fields = class.copy(rule)
  fields.hz = state.hz
  state.value = class.new(Set, state, fields)
  state.fields = { frequencies = state.value }
  return state.value
end

---@param set any
---@param what? string
---@return ld.SetState
function sets.state(set, what) return class.state(set, Set, what) end

---@param state ld.SetState
---@return userdata
function sets.tables(state)
  state.tables = state.tables or core.tables(state.kernel)
  return state.tables
end

--- How far beyond its own reach a set is guarded against aliasing. The cost grows exponentially with the tones, so
--- with many that is just one order.
---@param state ld.SetState
---@return number
function sets.usual_oversampling(state) return ({ 3, 1.5, 1.5 })[#state.rule.tones] or 1.000001 end

--- A sampler and its number of samples; nothing if it takes more than `most`.
---@param state ld.SetState
---@param oversample number
---@param most? integer by default the limit, past which this raises
---@return userdata?
---@return integer?
function sets.sampler(state, oversample, most)
  local made = state.samplers[oversample]
  if not made or (not made[1] and not most) then
    made = { core.sampler(state.kernel, oversample, most or limits.samples) }
  end
  if not made[1] and not most then check.fail("the frequency set needs more than %d time samples", limits.samples) end
  state.samplers[oversample] = made
  return made[1], made[2]
end

--- The positions of a frequency, lowest order first. There are several if the tones are commensurate.
---@param state ld.SetState
---@param hz number
---@param whose? string what the frequency belongs to, for the message if it is absent
---@return integer[]
function sets.positions(state, hz, whose)
  local positions, nearest = core.at(state.kernel, check.number(hz, "the frequency"))
  if #positions == 0 then
    local wanted = (whose and whose .. ": " or "") .. units.hz(hz)
    check.fail("%s is not in the frequency set; the nearest is %s", wanted, units.hz(nearest))
  end
  return positions
end

---@param state ld.SetState
---@param hz number
---@return boolean
function sets.holds(state, hz) return core.at(state.kernel, hz)[1] ~= nil end

--- Where a source's tone goes: on the product of lowest order.
---@param state ld.SetState
---@param hz number
---@param whose? string
---@return integer
function sets.position_of_tone(state, hz, whose)
  local position = sets.positions(state, hz, whose)[1]
  return position > 1 and position or check.fail("%s is too near DC for this frequency set", units.hz(hz))
end

--- The positions of each physical frequency, by rising frequency.
---@param state ld.SetState
---@return integer[][]
function sets.groups(state)
  if state.groups then return state.groups end
  local hz, sorted, groups, resolution = state.hz:list(), {}, {}, select(2, core.hz(state.kernel))
  for f = 1, state.count do
    sorted[f] = f
  end
  table.sort(sorted, function(a, b) return hz[a] < hz[b] end)
  for k, f in ipairs(sorted) do
    if k == 1 or hz[f] - hz[sorted[k - 1]] > resolution then groups[#groups + 1] = {} end
    table.insert(groups[#groups], f)
  end
  for _, group in ipairs(groups) do
    table.sort(group)
  end
  state.groups = groups
  return groups
end

--- `set:products()`
---
--- The set's entries in order, each `{ hz =, product = { k1, k2, ... } }`.
---@return { hz: number, product: integer[] }[]
function Set.methods:products()
  local state, products = sets.state(self), {}
  for f, hz in ipairs(state.hz) do
    products[f] = { hz = hz, product = core.product(state.kernel, f) }
  end
  return products
end

function Set.__len(self) return sets.state(self).count end

--- Sets are equal if they were made by the same rule.
function Set.__eq(self, other)
  if getmetatable(self) ~= getmetatable(other) then return false end
  local a, b = sets.state(self).rule, sets.state(other).rule
  local same = #a.tones == #b.tones and a.order == b.order and a.product_order == b.product_order
  for t = 1, #a.tones do
    same = same and a.tones[t] == b.tones[t] and a.harmonics[t] == b.harmonics[t]
  end
  return same
end

function Set.__tostring(self)
  local rule, tones = sets.state(self).rule, {}
  for t, hz in ipairs(rule.tones) do
    tones[t] = units.hz(hz)
  end
  local harmonics = table.concat(rule.harmonics, ", ")
  return ("%d frequencies (tones %s; harmonics %s; order %d)"):format(
    #self,
    table.concat(tones, ", "),
    harmonics,
    rule.order
  )
end

class.saved_as(Set, "frequencies", function(set) return class.copy(sets.state(set).rule) end, sets.new)

return sets
