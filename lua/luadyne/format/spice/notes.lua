-- What cards say that changes no voltage or current, and is passed over in silence.
local text = require "luadyne.format.text"
local notes = {}

local CATALOGUE = text.word_set "mfg pn type modtype partno description tol tolerance"
local RATINGS = text.word_set [[v irms ipk pwr vceo icrating iave vpk vp diss vds ron qg derating rth_ext]]

-- These steer another simulator's time step or first guess.
local STEERING = text.word_set [[tripdv tripdt nojacob rel abs nocontrol steplimit nosteplimit lininterp quadinterp
  mixedinterp compactrel compactabs truncnr truncdontcut lumps ic off]]

-- The reader takes these from a model's card by itself.
local READ_APART = text.word_set "level lmin lmax wmin wmax t_abs t_rel_global tstonefile"

-- These take the noise from an element that has none here.
local QUIET = text.word_set "noisy noise noiseless"

---@param name string
---@return boolean
local function is_note(name) return CATALOGUE[name] or RATINGS[name] or STEERING[name] or name:find "_max$" ~= nil end

---@param name string
---@return boolean
function notes.on_model(name) return is_note(name) or READ_APART[name] == true end

---@param name string
---@return boolean
function notes.on_element(name) return is_note(name) or QUIET[name] == true end

return notes
