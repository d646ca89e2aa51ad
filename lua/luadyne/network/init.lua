-- ld.network: linear networks, their files, and de-embedding.
local files = require "luadyne.network.files"
local parasitics = require "luadyne.network.parasitics"

return {
  new = require("luadyne.network.value").new,
  read = files.read,
  read_biased = files.read_biased,
  deembed = parasitics.deembed,
  remove = parasitics.remove,
  embed = parasitics.embed,
  cold_fet = require("luadyne.network.cold_fet").estimate,
}
