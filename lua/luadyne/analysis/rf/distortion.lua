-- Distortion figures that do not rest on phasors that were never made accurate.
local accuracy = require "luadyne.analysis.balance.accuracy"
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local ports = require "luadyne.analysis.ports"
local solution = require "luadyne.analysis.solution"
local spectra = require "luadyne.spectrum.value"
local terminations = require "luadyne.analysis.termination"
local tones = require "luadyne.analysis.balance.tones"
local units = require "luadyne.base.units"
local watch = require "luadyne.analysis.balance.watch"

local distortion = {}

local OFF_DB = 0.25 -- a figure that is further than this from the accurate one earns a warning
local COMPRESSED_DB = 0.25 -- a change of gain with the drive that counts as compression
local NO_CUBE_DB = 6 -- a change of the intercept in one back-off that leaves it no meaning
local BACK_OFF_DB, MOST_BACK_OFFS = 10, 6
local LOST = 1e-26 -- the power ratio at which a product is rounding
local FAINT = 1e-7 -- and that below which a product that cannot be backed off is taken to follow the cube
local LEAST_THD = 1e-12 -- below which it is rounding
local MOST_PUMP_HARMONIC = 8

--- A frequency at a termination, with its powers in the user's result.
---@class ld.ToneAt
---@field at ld.Termination
---@field hz number
---@field delivered number
---@field available number

---@param ratio number of powers
---@return number
local function db(ratio) return 10 * math.log(ratio, 10) end

---@param a number
---@param b number
---@param scale number
---@return boolean
local function same(a, b, scale) return math.abs(a - b) <= 1e-12 * scale end

--- A solution in which some signals are accurate: the user's own, if it watched them.
---@param found ld.Solution
---@param watched ld.WatchedSignal[]
---@return ld.Solution
local function accurate(found, watched)
  if #found.system.groups == 0 or watch.covers(found.watched or {}, watched) then return found end
  local better, warnings = accuracy.rewatch(found, watched)
  for _, warning in ipairs(warnings) do
    check.warn(found.job.warnings, "%s", warning)
  end
  return better or found
end

--- Whether the user chose the set, and so gets its own figures.
---@param found ld.Solution
---@return boolean
local function is_fixed(found) return found.named and not found.watched end

---@param found ld.Solution
---@param what string
---@param off_db number
local function warn_if_off(found, what, off_db)
  if math.abs(off_db) <= OFF_DB then return end
  local message = "the %s on this frequency set is %.2g dB from the accurate one; give watch, or a larger set"
  check.warn(found.job.warnings, message, what, math.abs(off_db))
end

---@param spectrum ld.Spectrum
---@param hz number
---@return number
local function harmonic_share(spectrum, hz)
  local fundamental, sum = spectrum:hz(hz):abs(), 0
  if fundamental == 0 then check.fail("the spectrum has nothing at %s", units.hz(hz)) end
  for _, component in ipairs(spectrum:components()) do
    local multiple = (component.hz / hz + 0.5) // 1
    if multiple >= 2 and math.abs(component.hz / hz - multiple) < 1e-13 * multiple then
      sum = sum + component.phasor:abs() ^ 2
    end
  end
  return math.sqrt(sum) / fundamental
end

---@param spectrum ld.Spectrum
---@param hz number of the fundamental
---@return number
function distortion.thd(spectrum, hz)
  local own, origin, terms = harmonic_share(spectrum, hz), spectra.origin(spectrum), {}
  if not origin then return own end
  for _, part in ipairs(origin.parts) do
    for _, term in ipairs(part.what) do
      table.insert(terms, setmetatable({ factor = part.factor * term.factor }, { __index = term }))
    end
  end
  local found = origin.owner
  local item = {
    name = "the signal",
    terms = terms,
    fundamental = (#found.job.tones > 1 or hz ~= found.balanced.set.hz[2]) and hz or nil,
  }
  local better = accurate(found, { item })
  if better == found then return own end
  local retuned = better.balanced.set.rule.tones[1] / found.balanced.set.rule.tones[1] -- 1, unless it oscillates
  local share = harmonic_share(solution.sum(better, terms), hz * retuned)
  if not is_fixed(found) then return share end
  warn_if_off(found, "harmonic distortion", db((own ^ 2 + LEAST_THD ^ 2) / (share ^ 2 + LEAST_THD ^ 2)))
  return own
end

--- The two tones of a test. The wanted product is made from `own`, and the third-order one goes as its power to the
--- `degree`, times the other's to 3 - degree.
---@class ld.TwoTones
---@field own number
---@field other number
---@field degree integer
---@field rank number the lower, the likelier
---@field ratio number of their powers, own over other

--- The lowest harmonic of a third tone that mixes one frequency to another, if there is one.
---@param driven number[]
---@param pair ld.TwoTones
---@param wanted number
---@return integer?
---@return integer? sense -1 if the wanted product falls as the tone rises
local function mixing(driven, pair, wanted)
  for harmonic = 0, MOST_PUMP_HARMONIC do
    for _, pump in ipairs(driven) do
      local can_pump = harmonic == 0 or (pump ~= pair.own and pump ~= pair.other)
      for _, side in ipairs(can_pump and { -1, 1 } or {}) do
        local signed = pair.own + side * harmonic * pump
        if same(math.abs(signed), wanted, pair.own) then return harmonic, signed < 0 and -1 or 1 end
      end
    end
  end
end

--- The power available at a frequency, and from which source; by its square alone if that has no resistance.
---@param found ld.Solution
---@param hz number
---@return { power: number, source: integer }
local function drive_at(found, hz)
  local system, best = found.system, { power = 0 }
  for _, position in ipairs(system.sources) do
    local port = ports.at(system, position)
    local power = found.signal(position):hz(hz):abs() ^ 2 / (port and port.ohms or 1)
    if power > best.power then best = { power = power, source = position } end
  end
  return best
end

--- Tells the two tones from the products' frequencies: 2 f1 - f2 lies one spacing from f1's product, and two from f2's.
---@param found ld.Solution
---@param test { wanted: ld.ToneAt, third: ld.ToneAt, input: ld.ToneAt? }
---@return ld.TwoTones?
local function two_tones(found, test)
  local driven, best = found.job.driven, nil
  for _, own in ipairs(driven) do
    for _, other in ipairs(driven) do
      local pair = { own = own, other = other }
      local harmonic, sense = mixing(driven, pair, test.wanted.hz)
      local is_input = not test.input or same(test.input.hz, own, own) or same(test.input.hz, other, own)
      for degree, spacings in ipairs(own ~= other and harmonic and is_input and { -2, 1 } or {}) do
        if same(math.abs(test.wanted.hz + sense * spacings * (own - other)), test.third.hz, own) then
          local first, second = drive_at(found, own), drive_at(found, other)
          pair.degree = degree
          pair.ratio = first.power / second.power
          pair.rank = harmonic + math.abs(db(pair.ratio)) / 10 + (first.source == second.source and 0 or 10)
        end
      end
      if pair.rank and (not best or pair.rank < best.rank) then best = pair end
    end
  end
  return best
end

--- The intercepts in dBm that a solution gives, and its third-order product over the wanted one.
---@param found ld.Solution
---@param test table
---@param pair? ld.TwoTones
---@return { output: number, input: number?, share: number, level: number } the last is the wanted product's, in dB
local function extrapolated(found, test, pair)
  local wanted = terminations.powers(found, test.wanted.at, test.wanted.hz).delivered
  local third = terminations.powers(found, test.third.at, test.third.hz).delivered
  local equalised = third * (pair and pair.ratio ^ (3 - pair.degree) or 1)
  local intercepts =
    { output = db(wanted * math.sqrt(wanted / equalised)) + 30, share = third / (wanted + 1e-300), level = db(wanted) }
  if test.input then
    local available = terminations.powers(found, test.input.at, test.input.hz).available
    if pair and not same(test.input.hz, pair.own, pair.own) then available = available * pair.ratio end
    intercepts.input = intercepts.output - db(wanted / available)
  end
  return intercepts
end

--- The intercepts with the two tones ever lower, until they stop changing; but only if the gain is compressed.
---@param found ld.Solution
---@param test table
---@param pair ld.TwoTones
---@param driven table the intercepts at the user's own drive
---@return table? nil if they never do
local function small_signal_limit(found, test, pair, driven)
  local before = driven
  for step = 1, MOST_BACK_OFFS do
    local gain = 10 ^ (-step * BACK_OFF_DB / 20)
    local signals = tones.filtered(
      found.job.signals,
      function(hz) return (hz == pair.own or hz == pair.other) and gain or 1 end
    )
    local weaker, warnings = accuracy.rewatch(found, test.watched, signals)
    local after = weaker and #warnings == 0 and extrapolated(weaker, test, pair)
    if not after or after.share <= LOST / FAINT then return before.share < FAINT and before or nil end
    local change = math.max(math.abs(after.output - before.output), math.abs((after.input or 0) - (before.input or 0)))
    local is_linear = step == 1 and math.abs(before.level - after.level - BACK_OFF_DB) <= COMPRESSED_DB
    if is_linear then return change <= NO_CUBE_DB and driven or nil end
    if change <= OFF_DB then return step == 1 and driven or after end
    before = after
  end
end

---@param found ld.Solution
---@param test { wanted: ld.ToneAt, third: ld.ToneAt, input: ld.ToneAt? }
---@return { output: number, input: number? } in dBm
function distortion.intercept(found, test)
  test.watched = {}
  for k, tone in ipairs { test.wanted, test.third } do
    test.watched[k] = { name = tone.at.name, terms = tone.at.signal, hz = array.new { tone.hz } }
  end
  local pair, warnings = two_tones(found, test), found.job.warnings
  local driven = extrapolated(accurate(found, test.watched), test, pair)
  local own = is_fixed(found) and extrapolated(found, test, pair) or driven
  if own.share <= LOST then check.fail "the third-order product is lost in rounding; drive harder" end
  warn_if_off(found, "intercept", own.output - driven.output)
  if not pair then
    check.warn(
      warnings,
      "the intercept takes the tones to be equal and weak: the products are not f1 and 2 f1 - f2 of any two"
    )
    return own
  end
  local limit = small_signal_limit(found, test, pair, driven)
  if not limit then
    check.warn(
      warnings,
      "the third-order product does not follow the cube of the drive, so the intercept holds for this drive only"
    )
  elseif limit ~= driven then
    local message = "the tones are too strong for an intercept, as in compression: they give %.2f dBm at the output, "
      .. "and weaker ones %.2f dBm"
    check.warn(warnings, message, driven.output, limit.output)
  end
  return not is_fixed(found) and limit or own
end

return distortion
