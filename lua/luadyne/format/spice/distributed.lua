-- Transmission lines, and blocks of S-parameters.
local check = require "luadyne.base.check"
local deck = require "luadyne.format.spice.deck"
local instances = require "luadyne.format.spice.instances"
local models = require "luadyne.format.spice.models"

local distributed = {}

---@param e spice.Element
---@return string[]
local function two_pairs(e) return { e:node(), e:node(), e:node(), e:node() } end

--- A line by its constants for each unit of length, from the card or else from its model.
---@param e spice.Element
---@param nodes string[]
local function add_lossy_line(e, nodes)
  local given = {}
  if e:peek() then
    local model = models.find(e.scope, e:word "a model")
    models.check_kind(model, { ltra = true, txl = true, trn = true, transline = true })
    given = models.plain_values(model, "r l g c len length")
  end
  local length = e:at_number() and e:number "a length" or e:option "len" or given.len or given.length
  local options, copies = { length = length or check.fail("%s lacks its length, len=", e.name) }, e.scope.copies
  for name, factor in pairs { r = 1 / copies, l = 1 / copies, g = copies, c = copies } do
    options[name] = factor * (e:option(name) or given[name] or 0)
  end
  e.circuit:line(e.name, nodes[1], nodes[2], nodes[3], nodes[4], options)
end

--- An O card.
---@param e spice.Element
function distributed.o(e) add_lossy_line(e, two_pairs(e)) end

--- A T card gives a delay, or a length in wavelengths at a frequency. PSpice's may be lossy.
---@param e spice.Element
function distributed.t(e)
  local nodes = two_pairs(e)
  local z0 = e:option "z0" or e:option "zo"
  if not z0 and (e:peek() or e.named.len) then return add_lossy_line(e, nodes) end
  if not z0 then check.fail("%s lacks Z0=", e.name) end
  local hz, wavelengths = e:option "f" or 1e9, e:option "nl" or 0.25
  local options = { z0 = z0 / e.scope.copies, delay = e:option "td" or wavelengths / hz }
  e.circuit:line(e.name, nodes[1], nodes[2], nodes[3], nodes[4], options)
end

--- The network in the Touchstone file that a model names.
---@param model spice.Model
---@return ld.Network
local function network_of(model)
  models.plain_values(model, "")
  return models.on_card(model, function()
    local card = model.card
    local start = card.text:match "tstonefile%s*=%s*()" or check.fail("model '%s' lacks tstonefile=", model.name)
    local path = card.source:match("^[\"'](.-)[\"']", start) or card.source:match("^[^%s)]*", start)
    return require("luadyne.format.network").read(deck.locate(path, card.file))
  end)
end

--- The nodes are a pair for each port, or one for each port and then a common one, or one for each against ground.
---@param e spice.Element
---@param model spice.Model
---@param count integer of nodes
local function add_block(e, model, count)
  if e.scope.copies ~= 1 then check.fail("%s: a block of S-parameters cannot have copies in parallel", e.name) end
  model.network = model.network or network_of(model)
  local nodes, ports, wanted = {}, {}, model.network.ports
  for k = 1, count do
    nodes[k] = e:node()
  end
  if count ~= 2 * wanted and count ~= wanted + 1 and count ~= wanted then
    check.fail("%s has %d nodes, but model '%s' has %d port(s)", e.name, count, model.name, wanted)
  end
  for k = 1, wanted do
    ports[k] = count == 2 * wanted and { nodes[2 * k - 1], nodes[2 * k] } or { nodes[k], nodes[wanted + 1] or "0" }
  end
  e.circuit:network(e.name, model.network, ports)
end

--- An S card: HSPICE's block if it has mname=, or else a switch.
---@param e spice.Element
function distributed.s(e)
  if not e.named.mname then return instances.switch(e) end
  local model = models.find(e.scope, e:text "mname")
  models.check_kind(model, { s = true, lin = true })
  add_block(e, model, #e.words - 1)
end

--- A Y card: ngspice's lossy line, or Xyce's form `Ytype name nodes model` of a line, a block or a module.
---@param e spice.Element
function distributed.y(e)
  if #e.words < 4 then check.fail("%s lacks its nodes or its model", e.name) end
  local model = models.find(e.scope, e.words[#e.words])
  if model.kind == "txl" then return distributed.o(e) end
  e.name = e.scope.prefix .. e:word "a name"
  if model.kind == "transline" then return add_lossy_line(e, { e:node(), "0", e:node(), "0" }) end
  if model.kind ~= "lin" then return instances.device(e) end
  add_block(e, model, #e.words - 3)
  e:word "a model"
end

return distributed
