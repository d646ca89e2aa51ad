-- ld.network: linear networks and de-embedding.
local parasitics = require "luadyne.network.parasitics"

return {
  new = require("luadyne.network.value").new,
  deembed = parasitics.deembed,
  remove = parasitics.remove,
  embed = parasitics.embed,
  cold_fet = require("luadyne.network.cold_fet").estimate,
}
