-- Canonical piecewise-linear models (Chua and Deng, UCB/ERL M85/35, 1985).
require "luadyne.model.pwl.cut_off"
require "luadyne.model.pwl.methods"

return {
  fit = require("luadyne.model.pwl.fit").fit,
  new = require("luadyne.model.pwl.value").new,
  published = require "luadyne.model.pwl.published",
}
