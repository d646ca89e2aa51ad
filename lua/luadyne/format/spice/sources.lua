-- Independent sources and ports.
local check = require "luadyne.base.check"
local controlled = require "luadyne.format.spice.controlled"
local deck = require "luadyne.format.spice.deck"
local limits = require "luadyne.base.limits"
local waveforms = require "luadyne.format.spice.waveforms"

local sources = {}

local REFUSED = { am = true, trrandom = true, pat = true }
local KEYWORDS = { dc = true, portnum = true, port = true, z0 = true, pwr = true, freq = true, phase = true }
local SMALL_SIGNAL = { ac = true, acmag = true, acphase = true, distof1 = true, distof2 = true }

--- The waveform of a V or I card, and the numbers after its other keywords.
---@param e spice.Element
---@return spice.Waveform
---@return table<string, number> given
local function read_card(e)
  local given, waveform = {}, nil
  for keyword in pairs(KEYWORDS) do
    given[keyword] = e:option(keyword)
  end
  for keyword in pairs(SMALL_SIGNAL) do
    e:text(keyword)
  end
  while e:peek() do
    local word = e:peek()
    if REFUSED[word] then check.fail("%s: a source of the kind %s is not supported", e.name, word:upper()) end
    if waveforms[word] and e:skip(word) then
      waveform = waveforms[word](e)
    elseif e:skip "trnoise" or e:skip "load" then
      deck.warn(e.scope.reading, "%s is not modelled, and so is left out", word:upper())
      e:numbers()
    elseif SMALL_SIGNAL[word] and e:skip(word) then
      e:numbers()
    elseif KEYWORDS[word] and e:skip(word) then
      if word ~= "dc" or e:at_number() then given[word] = e:number("a value for " .. word) end
    elseif e.position == 4 then
      given.dc = e:number "a value"
    else
      break
    end
  end
  if not waveform then return { signal = { dc = given.dc } }, given end
  if waveform.signal and given.dc ~= waveform.signal.dc then waveform.signal.static = given.dc end
  return waveform, given
end

--- A port, which is added last, in the order of the numbers. Its `pwr` is the available power.
---@param e spice.Element
---@param ends string[]
---@param signal ld.SignalParts
---@param given table<string, number>
local function keep_port(e, ends, signal, given)
  local reading, number = e.scope.reading, check.integer(given.portnum, 1, limits.ports, "portnum")
  if reading.ports[number] then check.fail("there are two ports with the number %d", number) end
  local z = given.z0 or 50
  if given.pwr or given.freq then
    if (given.pwr or 0) < 0 then check.fail("%s: pwr is in watts, and cannot be negative", e.name) end
    table.insert(signal, { hz = given.freq or 1e9, peak = math.sqrt(8 * z * (given.pwr or 1e-3)), phase = given.phase })
  end
  signal.z = z / e.scope.copies
  reading.ports[number] = { name = e.name, p = ends[1], n = ends[2], signal = signal, card = reading.card }
end

--- A V card, or Xyce's P. A waveform that is an expression stands in series,
--- so that the card is still a source to sweep or drive.
---@param e spice.Element
function sources.v(e)
  local ends = e:ends()
  local waveform, given = read_card(e)
  local signal = waveform.signal
  if waveform.tree then
    local joint = e.name .. ".wave"
    controlled.behavioural(e, { joint, ends[2], name = joint }, "voltage", waveform.tree, 1)
    ends[2] = joint
    signal = { static = given.dc and given.dc - waveform.initial }
  end
  given.portnum = given.portnum or given.port
  if given.portnum then return keep_port(e, ends, signal, given) end
  if e.letter == "p" then check.fail("%s: a P card is a port, with port=; coupled lines are not supported", e.name) end
  if given.pwr or given.freq or given.phase then check.fail("%s: pwr, freq and phase need a portnum", e.name) end
  e.circuit:vsource(e.name, ends[1], ends[2], signal)
end

---@param signal ld.SignalParts
---@param factor number
local function scale(signal, factor)
  signal.dc = signal.dc and factor * signal.dc
  signal.static = signal.static and factor * signal.static
  for _, tone in ipairs(signal) do
    tone.peak = factor * tone.peak
  end
  for k, value in ipairs(signal.wave and signal.wave.value or {}) do
    signal.wave.value[k] = factor * value
  end
end

---@param e spice.Element
function sources.i(e)
  local copies = e:copies()
  local ends = e:ends(copies)
  local waveform, given = read_card(e)
  for keyword in pairs(given) do
    if keyword ~= "dc" then check.fail("%s: only a voltage source can be a port", e.name) end
  end
  if waveform.signal then
    scale(waveform.signal, copies)
    return e.circuit:isource(e.name, ends[1], ends[2], waveform.signal)
  end
  local at_rest = { "signal", { static = given.dc and given.dc - waveform.initial } }
  controlled.behavioural(e, ends, "current", { "chain", waveform.tree, "+", at_rest }, copies)
end

return sources
