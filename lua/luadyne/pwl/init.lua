-- Canonical piecewise-linear models (Chua and Deng, UCB/ERL M85/35, 1985).
return {
  new = require("luadyne.pwl.value").new,
  published = require "luadyne.pwl.published",
}
