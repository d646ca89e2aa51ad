-- Networks from files, one or one for each bias.
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local context = require "luadyne.base.context"
local limits = require "luadyne.base.limits"
local points = require "luadyne.network.points"
local read = require "luadyne.format.read"
local tables = require "luadyne.data.table"
local tabular = require "luadyne.network.tabular"
local touchstone = require "luadyne.format.touchstone"

local files = {}

---@class ld.NetworkFileOptions
---@field ports? integer of a version 1 Touchstone file whose name does not say
---@field matrix? string which matrix of a table to read, such as `"S_deemb"`; the first S matrix if left out
---@field parameter? "s"|"y"|"z"|"h" what that matrix holds, where its name does not say
---@field hz? string the column of frequencies, where its name does not say
---@field z0? number|number[] a table's reference impedance; its `PORTZ` columns, or 50, if left out
---@field waves? "power"|"pseudo"|"travelling" what a table's S-parameters relate, where a reference is complex: power
---waves in a CITIfile or MDIF file, and travelling waves in any other file, if left out
---@field block? string as for `ld.read`

-- The simulators that write these formats use power waves. luadyne's own CSV holds travelling waves.
local WAVES = { citi = "power", mdif = "power" }

---@param t ld.Table
---@param options ld.BiasedOptions
---@return ld.BiasPoint[]
local function points_of_table(t, options)
  if options.v == nil then
    check.fail("the option `v` must name the columns of the bias voltages, among: %s", table.concat(t:names(), ", "))
  end
  return tabular.points(t, options)
end

---@param lines ld.Lines
---@param given table the options
---@param find fun(t: ld.Table, options: table): ld.BiasPoint[]
---@return ld.BiasPoint[]
local function points_in(lines, given, find)
  local t, options = read.table(lines, { block = given.block }), class.copy(given)
  if options.waves == nil then options.waves = WAVES[read.format(lines)] or "travelling" end
  return context.within(function() return lines.path end, find, t, options)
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
  options = check.optional(options, { "ports", "matrix", "parameter", "hz", "z0", "waves", "block" })
  local lines = read.open(path, options.block)
  local format = read.format(lines)
  if format and format ~= "touchstone" then return points_in(lines, options, tabular.points)[1].network end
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
  check.options(options, { "v", "i", "matrix", "parameter", "hz", "z0", "waves", "block" }, "the options")
  if tables.is(source) then return points_of_table(source, options) end
  return points_in(read.open(source, options.block), options, points_of_table)
end

return files
