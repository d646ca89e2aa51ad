-- Shichman and Hodges' square law.
local m = require "luadyne.data.math"

---@type ld.MosfetLevel
local LEVEL = {
  defaults = { lambda = 0, tox = 0, mjsw = 0.5 },
  unmodelled = "theta eta kappa vmax xj nfs delta ucrit uexp neff wd",
}

function LEVEL.channel(p, vgs, vds, vbs)
  local root =
    m.where(vbs, m.max(0, math.sqrt(p.surface) - vbs / (2 * math.sqrt(p.surface))), m.sqrt(p.surface - m.min(vbs, 0)))
  local threshold = p.built_in + p.gamma * root
  local drive = m.max(vgs - threshold, 0)
  local pinched = m.min(vds, drive)
  return p.beta * (1 + p.lambda * vds) * pinched * (drive - pinched / 2), drive, threshold
end

return LEVEL
