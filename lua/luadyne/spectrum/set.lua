-- Frequency sets, with the index tables and samplers that each makes when first needed.
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local core = require "luadyne.core.frequencies"
local limits = require "luadyne.base.limits"
local transfers = require "luadyne.core.transfer"
local units = require "luadyne.base.units"

local sets = {}

---@class ld.FrequencySet
---@field tones number[] the fundamental frequencies
---@field harmonics integer[] the highest of each tone
---@field order integer the highest at which tones mix
---@field product_order integer the highest that a product of two phasors keeps
---@field tiers? { tones: integer[], order: integer }[] if it was made with them
---@field whole_order? integer likewise
---@field hz ld.Array the frequency of each mixing product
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
---@field tiers? { tones: integer[], order: integer }[] each tone, by its number, in one tier. A product is kept only if
--- its order in each tier's tones is within that tier's, as for two weak tones to order 3 beside 30 harmonics of an LO
---@field whole_order? integer up to this order no product is left out for the sake of the tiers; 1 by default

---@param tiers any
---@param count integer of the tones
---@return { tones: integer[], order: integer }[]
local function checked_tiers(tiers, count)
  local checked, seen, placed = {}, {}, 0
  for k, tier in ipairs(check.list(tiers, "tiers")) do
    check.options(tier, { "tones", "order" }, "a tier")
    checked[k] = { tones = {}, order = check.integer(tier.order, 1, limits.harmonics, "a tier's order") }
    check.integer(#check.list(tier.tones, "a tier's tones"), 1, count, "the number of a tier's tones")
    for at, tone in ipairs(tier.tones) do
      tone = check.integer(tone, 1, count, "a tone's number")
      if seen[tone] then check.fail("tone %d is in two tiers", tone) end
      checked[k].tones[at] = tone
      seen[tone] = true
      placed = placed + 1
    end
  end
  if placed < count then check.fail "every tone must be in a tier" end
  return checked
end

--- The number of each tone's tier.
---@param tiers { tones: integer[] }[]
---@return integer[]
function sets.tier_of(tiers)
  local tier_of = {}
  for k, tier in ipairs(tiers) do
    for _, tone in ipairs(tier.tones) do
      tier_of[tone] = k
    end
  end
  return tier_of
end

---@param options ld.FrequencyOptions
---@return ld.FrequencyOptions
local function complete(options)
  check.options(
    options,
    { "tones", "harmonics", "order", "product_order", "tiers", "whole_order" },
    "the frequency set"
  )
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
    seen[hz] = true
    rule.harmonics[t] = check.integer(most, 1, limits.harmonics, "harmonics")
    highest = math.max(highest, rule.harmonics[t])
  end
  rule.order = order or highest
  local all = 2 * math.max(highest, rule.order)
  local product_order = options.product_order == nil and all or options.product_order
  rule.product_order = math.min(all, check.integer(product_order, 1, 2 * limits.harmonics, "product_order"))
  if options.tiers ~= nil then
    rule.tiers = checked_tiers(options.tiers, #tones)
    rule.whole_order =
      check.integer(options.whole_order == nil and 1 or options.whole_order, 1, rule.order, "whole_order")
  elseif options.whole_order ~= nil then
    check.fail "whole_order needs tiers"
  end
  return rule
end

---@param options ld.FrequencyOptions
---@return ld.FrequencySet
function sets.new(options)
  local rule = complete(options)
  local request = class.copy(rule)
  request.most = limits.frequencies
  for k, tier in ipairs(rule.tiers or {}) do
    request.tier_of = request.tier_of or sets.tier_of(rule.tiers)
    request.tier_orders = request.tier_orders or {}
    request.tier_orders[k] = tier.order
  end
  local kernel, count = core.make(request)
  if not kernel then
    check.fail(
      "the set would have %s%.4g frequencies; the limit is %d",
      rule.tiers and "over " or "",
      count,
      limits.frequencies
    )
  end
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

--- How a set is sampled: see csrc/spectral/lattice.h.
---@class ld.Sampling
---@field tier_of integer[] for each tone, from 1 for the strongest
---@field oversample number[] for each tier

--- A sampler and its number of samples; nothing if it takes more than `most`.
---@param state ld.SetState
---@param sampling number|ld.Sampling a number is the oversampling, with the set's own tiers or with one
---@param most? integer by default the limit, past which this raises
---@return userdata?
---@return integer?
function sets.sampler(state, sampling, most)
  if type(sampling) == "number" then
    local rule, oversample = state.rule, sampling
    sampling = { tier_of = rule.tiers and sets.tier_of(rule.tiers) or {}, oversample = {} }
    for t = 1, #rule.tones do
      sampling.tier_of[t] = sampling.tier_of[t] or 1
      sampling.oversample[sampling.tier_of[t]] = oversample
    end
  end
  local key = table.concat(sampling.tier_of, " ") .. ";" .. table.concat(sampling.oversample, " ")
  local made = state.samplers[key]
  if not made or (not made.kernel and not most) then
    made = {}
    made.kernel, made.samples = core.sampler(
      state.kernel,
      { tier_of = sampling.tier_of, oversample = sampling.oversample, most = most or limits.samples }
    )
  end
  if not made.kernel and not most then
    check.fail("the frequency set needs more than %d time samples", limits.samples)
  end
  state.samplers[key] = made
  return made.kernel, made.samples
end

--- The set of one tone's harmonics.
---@param hz number
---@param harmonics integer
---@return ld.SetState
function sets.harmonic(hz, harmonics) return sets.state(sets.new { tones = hz, harmonics = harmonics }) end

--- The harmonic numbers of the product at a position.
---@param state ld.SetState
---@param position integer
---@return integer[]
function sets.product(state, position) return core.product(state.kernel, position) end

--- Rows of spectra on another set. Tones match by their place, or by frequency if their numbers differ.
---@param rows ld.Array
---@param from ld.SetState
---@param to ld.SetState
---@return ld.Array
function sets.transfer(rows, from, to)
  if from == to then return rows end
  local old, new, places, numbers = from.rule.tones, to.rule.tones, {}, {}
  for t, hz in ipairs(new) do
    numbers[hz] = t
  end
  for t, hz in ipairs(old) do
    places[t] = #old == #new and t or numbers[hz] or 0
  end
  return transfers.by_product { from = from.kernel, to = to.kernel, tones = places, spectra = rows }
end

--- The same by frequency, where one set is a single tone whose harmonics are the other's frequencies.
---@param rows ld.Array
---@param from ld.SetState
---@param to ld.SetState
---@return ld.Array
function sets.transfer_by_frequency(rows, from, to)
  local spread = #from.rule.tones == 1 and #to.rule.tones > 1
  local harmonic, other = spread and from or to, spread and to or from
  local base = harmonic.rule.tones[1]
  return transfers.by_frequency {
    set = other.kernel,
    base = base,
    harmonics = harmonic.count - 1,
    spectra = rows,
    spread = spread,
  }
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

---@param rule ld.FrequencyOptions
---@return string
local function describe_tiers(rule)
  local parts = {}
  for k, tier in ipairs(rule.tiers or {}) do
    parts[k] = ("%d in tone%s %s"):format(tier.order, #tier.tones > 1 and "s" or "", table.concat(tier.tones, ", "))
  end
  return rule.tiers and (", and above %d at most %s"):format(rule.whole_order, table.concat(parts, " and ")) or ""
end

--- Sets are equal if they were made by the same rule.
function Set.__eq(self, other)
  if getmetatable(self) ~= getmetatable(other) then return false end
  local a, b = sets.state(self).rule, sets.state(other).rule
  local same = #a.tones == #b.tones and a.order == b.order and a.product_order == b.product_order
  for t = 1, #a.tones do
    same = same and a.tones[t] == b.tones[t] and a.harmonics[t] == b.harmonics[t]
  end
  return same and describe_tiers(a) == describe_tiers(b)
end

function Set.__tostring(self)
  local rule, tones = sets.state(self).rule, {}
  for t, hz in ipairs(rule.tones) do
    tones[t] = units.hz(hz)
  end
  local harmonics = table.concat(rule.harmonics, ", ")
  return ("%d frequencies (tones %s; harmonics %s; order %d%s)"):format(
    #self,
    table.concat(tones, ", "),
    harmonics,
    rule.order,
    describe_tiers(rule)
  )
end

class.saved_as(Set, "frequencies", function(set) return class.copy(sets.state(set).rule) end, sets.new)

return sets
