-- Signals: a number for DC, or { dc = 0.5, { hz = 9e8, peak = 1, phase = 0 }, ... }.
local check = require "luadyne.base.check"

local signal = {}

---@alias ld.Signal number|{ dc: number?, [integer]: { hz: number, peak: number?, dbm: number?, phase: number? } }

---@class ld.ParsedSignal
---@field dc number
---@field static? number stands for dc wherever the tones are off, as SPICE's DC value does beside a SIN
---@field [integer] { hz: number, re: number, im: number }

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
---@return { hz: number, re: number, im: number }
local function parse_tone(tone, what, resistance)
  check.options(tone, { "hz", "peak", "phase", "dbm" }, what)
  local peak = tone.peak
  if tone.dbm ~= nil then
    if not resistance then check.fail("%s: only a port's tones take dbm; give peak", what) end
    if peak ~= nil then check.fail("%s has both peak and dbm", what) end
    -- A source of peak E behind R makes E² / 8R available.
    peak = math.sqrt(8e-3 * resistance * 10 ^ (check.number(tone.dbm, what .. ": dbm") / 10))
  end
  check.number(peak, what .. ": peak")
  local cosine, sine = direction(tone.phase == nil and 0 or check.number(tone.phase, what .. ": phase"))
  return { hz = check.positive(tone.hz, what .. ": hz"), re = peak * cosine, im = peak * sine }
end

---@param given ld.Signal
---@param what string
---@param resistance? number a port's, whose signal may also hold `z` and tones in dBm
---@return ld.ParsedSignal
function signal.parse(given, what, resistance)
  if type(given) ~= "table" then return { dc = check.number(given, what) } end
  local parsed, tones = { dc = 0 }, {}
  for key, value in pairs(check.is(given, "table", what)) do
    if key == "dc" or key == "static" then
      parsed[key] = check.number(value, what .. ": " .. key)
    elseif math.type(key) == "integer" then
      tones[key] = value
    elseif key == "hz" or key == "peak" or key == "dbm" or key == "phase" then
      check.fail("%s: a tone needs braces of its own, as in { { hz = 1e9, peak = 1 } }", what)
    elseif not (key == "z" and resistance) then
      check.unknown("option", key, resistance and { "dc", "z" } or { "dc" })
    end
  end
  for k, tone in ipairs(check.list(tones, what)) do
    parsed[k] = parse_tone(tone, ("%s, tone %d"):format(what, k), resistance)
  end
  return parsed
end

return signal
