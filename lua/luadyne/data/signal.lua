-- Signals: a number for DC, or the sum of { dc = 0.5, { hz = 9e8, peak = 1, phase = 0 }, ..., pulse = {...} }.
local check = require "luadyne.base.check"
local shapes = require "luadyne.data.shape"

local signal = {}

---@class ld.Tone
---@field hz number
---@field peak? number
---@field dbm? number a port's available power, in place of `peak`
---@field phase? number of the cosine at time zero, in degrees
---@field delay? number in a transient, the tone rests until then at the value that it has then
---@field damping? number in a transient, it decays at this rate from `delay` on, in 1/s

---@class ld.SignalParts
---@field dc? number
---@field static? number stands for the whole signal at an operating point, as SPICE's DC value does
---@field slope? number added for each second of a transient
---@field pulse? ld.Pulse
---@field wave? ld.Wave
---@field [integer] ld.Tone

---@alias ld.Signal number|ld.SignalParts

---@class ld.ParsedTone
---@field hz number
---@field re number
---@field im number
---@field delay? number
---@field damping? number

---@class ld.ParsedSignal
---@field dc number
---@field static? number stands for the whole signal at an operating point, as SPICE's DC value does
---@field slope? number for each second of a transient
---@field shape? ld.Shape
---@field [integer] ld.ParsedTone

--- The cosine and sine of an angle in degrees, exact on the axes.
---@param degrees number
---@return number, number
local function direction(degrees)
  local cosine, sine = math.cos(math.rad(degrees % 360)), math.sin(math.rad(degrees % 360))
  if degrees % 90 == 0 then return math.floor(cosine + 0.5), math.floor(sine + 0.5) end
  return cosine, sine
end

---@param tone any
---@param what string
---@param resistance? number
---@return ld.ParsedTone
local function parse_tone(tone, what, resistance)
  check.options(tone, { "hz", "peak", "phase", "dbm", "delay", "damping" }, what)
  local peak = tone.peak
  if tone.dbm ~= nil then
    if not resistance then check.fail("%s: only a port's tones take dbm; give peak", what) end
    if peak ~= nil then check.fail("%s has both peak and dbm", what) end
    -- A source of peak E behind R makes E² / 8R available.
    peak = math.sqrt(8e-3 * resistance * 10 ^ (check.number(tone.dbm, what .. ": dbm") / 10))
  end
  check.number(peak, what .. ": peak")
  local cosine, sine = direction(tone.phase == nil and 0 or check.number(tone.phase, what .. ": phase"))
  local parsed = { hz = check.positive(tone.hz, what .. ": hz"), re = peak * cosine, im = peak * sine }
  for _, name in ipairs { "delay", "damping" } do
    if tone[name] ~= nil and tone[name] ~= 0 then parsed[name] = check.number(tone[name], what .. ": " .. name) end
  end
  return parsed
end

---@param given ld.Signal
---@param what string
---@param resistance? number a port's, whose signal may also hold `z` and tones in dBm
---@return ld.ParsedSignal
function signal.parse(given, what, resistance)
  if type(given) ~= "table" then return { dc = check.number(given, what) } end
  local parsed, tones = { dc = 0 }, {}
  for key, value in pairs(check.is(given, "table", what)) do
    if key == "dc" or key == "static" or key == "slope" then
      parsed[key] = check.number(value, what .. ": " .. key)
    elseif key == "pulse" or key == "wave" then
      if parsed.shape then check.fail("%s has both a pulse and a wave", what) end
      parsed.shape = shapes[key](value, ("%s: the %s"):format(what, key))
    elseif math.type(key) == "integer" then
      tones[key] = value
    elseif key == "hz" or key == "peak" or key == "dbm" or key == "phase" then
      check.fail("%s: a tone needs braces of its own, as in { { hz = 1e9, peak = 1 } }", what)
    elseif not (key == "z" and resistance) then
      check.unknown("option", key, { "dc", "pulse", "wave", "slope", "static", resistance and "z" or nil })
    end
  end
  for k, tone in ipairs(check.list(tones, what)) do
    parsed[k] = parse_tone(tone, ("%s, tone %d"):format(what, k), resistance)
  end
  return parsed
end

--- The value at an operating point: without the tones, and with a pulse or a wave as it starts.
---@param parsed ld.ParsedSignal
---@return number
function signal.at_rest(parsed) return parsed.static or parsed.dc + (parsed.shape and shapes.initial(parsed.shape) or 0) end

--- The mean in a steady state.
---@param parsed ld.ParsedSignal
---@return number
function signal.mean(parsed) return parsed.dc + (parsed.shape and shapes.mean(parsed.shape) or 0) end

--- The value at the start of a transient.
---@param parsed ld.ParsedSignal
---@return number
function signal.initial(parsed)
  local sum = parsed.dc + (parsed.shape and shapes.initial(parsed.shape) or 0)
  for _, tone in ipairs(parsed) do
    local delay = tone.delay or 0
    local angle, decay = 2 * math.pi * tone.hz * math.max(delay, 0), math.exp((tone.damping or 0) * math.min(delay, 0))
    sum = sum + decay * (tone.re * math.cos(angle) - tone.im * math.sin(angle))
  end
  return sum
end

--- The frequencies of the tones, and that at which a pulse or a wave repeats. It raises if the signal never settles.
---@param parsed ld.ParsedSignal
---@param what string
---@return number[]
function signal.fundamentals(parsed, what)
  local all = {}
  if (parsed.slope or 0) ~= 0 then check.fail("%s changes with time for ever, and so has no steady state", what) end
  for k, tone in ipairs(parsed) do
    if tone.damping then check.fail("%s: a damped sine has no steady state", what) end
    all[k] = tone.hz
  end
  all[#all + 1] = parsed.shape and parsed.shape.period and 1 / parsed.shape.period
  return all
end

return signal
