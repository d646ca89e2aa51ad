-- The expressions of `time` that a source can give exactly: a constant, a slope and tones.
--
-- Each operation takes numbers and such sums, and gives nil if its result is of neither kind.
local time = {}

---@class spice.Timed: ld.SignalParts
---@field dc number
---@field slope number
local Timed = {}

---@type spice.Timed
time.ITSELF = setmetatable({ dc = 0.0, slope = 1.0 }, Timed)

---@param value any
---@return boolean
function time.is(value) return getmetatable(value) == Timed end

--- x a + y b, which is a number if time drops out.
---@param x number
---@param a number|spice.Timed
---@param y number
---@param b number|spice.Timed
---@return number|spice.Timed
local function combination(x, a, y, b)
  local sum = { dc = 0.0, slope = 0.0 }
  local function add(weight, term)
    if type(term) == "number" then term = { dc = term, slope = 0 } end
    sum.dc = sum.dc + weight * term.dc
    sum.slope = sum.slope + weight * term.slope
    for _, tone in ipairs(weight ~= 0 and term or {}) do
      sum[#sum + 1] = { hz = tone.hz, peak = weight * tone.peak, phase = tone.phase }
    end
  end
  add(x, a)
  add(y, b)
  if sum.slope == 0 and #sum == 0 then return sum.dc end
  return setmetatable(sum, Timed)
end

---@alias spice.TimedOperation fun(a: number|spice.Timed, b: (number|spice.Timed)?): (number|spice.Timed)?

---@type spice.TimedOperation
function time.add(a, b) return combination(1, a, 1, b) end

---@type spice.TimedOperation
function time.subtract(a, b) return combination(1, a, -1, b) end

---@type spice.TimedOperation
function time.negate(a) return combination(-1, a, 0, 0) end

---@type spice.TimedOperation
function time.multiply(a, b)
  if type(a) == "number" then return combination(a, b, 0, 0) end
  if type(b) == "number" then return combination(b, a, 0, 0) end
end

---@type spice.TimedOperation
function time.divide(a, b)
  if type(b) == "number" then return combination(1 / b, a, 0, 0) end
end

--- The cosine of an affine function of time, `lag` degrees late. The frequency loses its last digits, so that
--- 2*pi*1e6 gives 1 MHz in whatever order it is multiplied.
---@param angle spice.Timed
---@param lag number
---@return spice.Timed?
local function tone_of(angle, lag)
  local hz = tonumber(("%.14g"):format(math.abs(angle.slope) / (2 * math.pi)))
  if #angle > 0 or not hz then return nil end
  local phase = math.deg(angle.dc) - lag
  local tone = { hz = hz, peak = 1.0, phase = angle.slope > 0 and phase or -phase }
  return setmetatable({ tone, dc = 0.0, slope = 0.0 }, Timed)
end

---@type spice.TimedOperation
function time.cos(angle) return tone_of(angle, 0) end

---@type spice.TimedOperation
function time.sin(angle) return tone_of(angle, 90) end

--- The same text for equal sums.
---@param value spice.Timed
---@return string
function time.key(value)
  local parts = { ("%a %a"):format(value.dc, value.slope) }
  for k, tone in ipairs(value) do
    parts[k + 1] = ("%a %a %a"):format(tone.hz, tone.peak, tone.phase)
  end
  return table.concat(parts, " ")
end

--- The signal of a sum. At an operating point it has its value at time zero, as in SPICE.
---@param value spice.Timed
---@return ld.SignalParts
function time.signal(value)
  local signal = { dc = value.dc, static = value.dc, slope = value.slope ~= 0 and value.slope or nil }
  for k, tone in ipairs(value) do
    signal[k] = tone
    signal.static = signal.static + tone.peak * math.sin(math.rad(tone.phase + 90))
  end
  return signal
end

return time
