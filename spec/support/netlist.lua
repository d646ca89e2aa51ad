-- What the specs of the netlist reader share.
local ld = require "luadyne"
local ngspice = require "spec.support.ngspice"
local support = require "spec.support"

local netlist = {}

function netlist.read(cards, options) return ld.spice.read("a title\n" .. cards, options) end

function netlist.refuses(cards, ...)
  support.fails(function() netlist.read(cards) end, ...)
end

-- The circuit, which must have drawn this warning.
function netlist.warns(cards, warning, options)
  local written, c = support.quietly(function() return netlist.read(cards, options) end)
  assert(table.concat(c.warnings, "\n"):find(warning, 1, true), written)
  return c
end

-- Compares every node named o1, o2, ... at the operating point.
function netlist.agrees_with_ngspice(cards, tolerance)
  if not ngspice.present then return require("busted").pending "ngspice is not installed" end
  local text, nodes, vectors = "a title\n.options reltol=1e-9 vntol=1e-12 abstol=1e-15 gmin=1e-15\n" .. cards, {}, {}
  while cards:lower():find("%f[%w]o" .. #nodes + 1 .. "%f[%W]") do
    table.insert(nodes, "o" .. #nodes + 1)
    table.insert(vectors, ("v(%s)"):format(nodes[#nodes]))
  end
  local theirs, ours = ngspice.run(text, "op", vectors)[1], ld.spice.read(text):dc()
  for k, node in ipairs(nodes) do
    local ok, message = pcall(support.near, theirs[k + 1], ours:v(node), tolerance or 1e-8, 1e-11)
    assert(ok, ("%s: %s"):format(node, message))
  end
end

return netlist
