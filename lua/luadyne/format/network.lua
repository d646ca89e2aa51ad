-- Networks from files, one or one for each bias.
local check = require "luadyne.base.check"
local context = require "luadyne.base.context"
local limits = require "luadyne.base.limits"
local points = require "luadyne.network.points"
local read = require "luadyne.format.read"
local tables = require "luadyne.data.table"
local tabular = require "luadyne.network.tabular"
local text = require "luadyne.format.text"
local touchstone = require "luadyne.format.touchstone"

local files = {}

---@class ld.NetworkFileOptions
---@field ports? integer of a version 1 Touchstone file whose name does not say
---@field matrix? string which matrix of a table to read, such as `"S_deemb"`; the first S matrix if left out
---@field parameter? "s"|"y"|"z"|"h" what that matrix holds, where its name does not say
---@field hz? string the column of frequencies, where its name does not say
---@field z0? number|number[] a table's reference impedance; its `PORTZ` columns, or 50, if left out
---@field block? string as for `ld.read`

---@param t ld.Table
---@param path string
---@param options table
---@return ld.BiasPoint[]
local function points_in(t, path, options)
  return context.within(function() return path end, tabular.points, t, options)
end

--- `net = ld.network.read(path, options)`
---
--- Reads a Touchstone file of version 1 or 2, or an MDM, CITIfile, MDIF or CSV file that holds one network. Mixed-mode
--- data become single-ended, and a two-port's noise data are the table `net.noise`.
---
--- ```lua
--- local file = assert(io.open("pad.s2p", "w"))
--- file:write("# GHz S DB R 50\n1  -30 0  -3 -10  -3 -10  -30 0\n"):close()
--- local pad = ld.network.read("pad.s2p")
--- print(pad, pad:s(2, 1):db())
--- ```
---@param path string
---@param options? ld.NetworkFileOptions
---@return ld.Network
function files.read(path, options)
  options = check.optional(options, { "ports", "matrix", "parameter", "hz", "z0", "block" })
  local lines = text.lines(text.read(path), path)
  local format = read.format(lines)
  if format and format ~= "touchstone" then
    return points_in(read.table(lines, { block = options.block }), path, options)[1].network
  end
  for name in pairs(options) do
    if name ~= "ports" then check.fail("the option '%s' is not for Touchstone files", name) end
  end
  return touchstone.read(lines, options.ports and check.integer(options.ports, 1, limits.ports, "ports"))
end

---@param list table[]
---@param options table
---@return ld.BiasPoint[]
local function read_list(list, options)
  local read_points = {}
  for k, item in ipairs(check.list(list, "the files")) do
    check.options(item, { "file", "v", "i" }, "item " .. k)
    read_points[k] = { v = item.v, i = item.i, network = files.read(item.file, options) }
  end
  return points.checked(read_points, function(k) return list[k].file end)
end

---@class ld.BiasedOptions: ld.NetworkFileOptions
---@field v (string|number)[] the columns of the ports' DC voltages; a number stands for a constant
---@field i? (string|number)[] the columns of the DC currents into the ports; 0 for one that was not measured

--- `points = ld.network.read_biased(source, options)`
---
--- Reads a multi-bias measurement as a list of `{ v = { v1, v2 }, i = { i1, i2 }, network = net }`. The source is an
--- MDM, CITIfile, MDIF or CSV file, a table that `ld.read` gave, or a list of `{ file =, v =, i = }` that names
--- a Touchstone file for each bias. Every bias must have the same frequencies.
---
--- ```lua
--- ld.network.new{ hz = { 1e9 }, s = { { { 0.9, 0 }, { -2, 0.7 } } } }:write("on.s2p")
--- local points = ld.network.read_biased{ { file = "on.s2p", v = { -1, 3 }, i = { 0, 0.02 } } }
--- print(points[1].v[2], points[1].network)
--- ```
---@param source string|ld.Table|{ file: string, v: number[], i: number[]? }[]
---@param options? ld.BiasedOptions
---@return ld.BiasPoint[]
function files.read_biased(source, options)
  options = options == nil and {} or options
  if check.kind(source) == "table" then return read_list(source, options) end
  check.options(options, { "v", "i", "matrix", "parameter", "hz", "z0", "block" }, "the options")
  local t = tables.is(source) and source or read.file(source, { block = options.block })
  if options.v == nil then
    check.fail("the option `v` must name the columns of the bias voltages, among: %s", table.concat(t:names(), ", "))
  end
  return points_in(t, t ~= source and source or nil, options)
end

return files
