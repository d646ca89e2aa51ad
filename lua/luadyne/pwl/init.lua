-- Canonical piecewise-linear models (Chua and Deng, UCB/ERL M85/35, 1985).
require "luadyne.pwl.cut_off"
require "luadyne.pwl.methods"

return {
  fit = require("luadyne.pwl.fit").fit,
  new = require("luadyne.pwl.value").new,
  published = require "luadyne.pwl.published",
}
