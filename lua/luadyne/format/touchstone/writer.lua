-- Writes Touchstone files of versions 1 and 2.
local check = require "luadyne.base.check"
local number = require "luadyne.format.number"
local output = require "luadyne.format.output"
local value = require "luadyne.network.value"

---@class ld.TouchstoneOptions
---@field version? 1|2 found from the file's name and the references
---@field format? "ri"|"ma"|"db" of each pair of numbers; "ri", the default, is exact
---@field parameter? "s"|"y"|"z" "s" if left out

---@param z ld.Complex
---@param format string
---@return string
local function pair(z, format)
  local first, second = z.re, z.im
  if format ~= "ri" then
    first, second = format == "db" and math.max(z:db(), -1000) or z:abs(), z:phase()
  end
  return number.exact(first) .. " " .. number.exact(second)
end

--- Each row of a matrix starts a line of at most four pairs, but a two-port is one line, by columns.
---@param lines string[]
---@param m ld.Matrices
---@param scale number
---@param format string
local function add_matrices(lines, m, scale, format)
  for k, hz in ipairs(m.hz) do
    local words = { number.exact(hz) }
    for place = 1, m.n * m.n do
      local entry = m[m.n == 2 and ({ 1, 3, 2, 4 })[place] or place][k]
      local starts_line = m.n > 2 and place > 1 and (place - 1) % m.n % 4 == 0
      words[#words + 1] = (starts_line and "\n  " or " ") .. pair(scale == 1 and entry or scale * entry, format)
    end
    lines[#lines + 1] = table.concat(words)
  end
end

---@param lines string[]
---@param noise ld.Table
---@param r number the option line's resistance
---@param version integer
local function add_noise(lines, noise, r, version)
  local shift = (50 - r) / (50 + r)
  local gamma, rn = (noise.gamma + shift) / (1 + shift * noise.gamma), noise.rn / (version == 1 and r or 1)
  for k, hz in ipairs(noise.hz) do
    local words = { number.exact(hz), number.exact(noise.nfmin[k]), pair(gamma[k], "ma"), number.exact(rn[k]) }
    lines[#lines + 1] = table.concat(words, " ")
  end
end

--- Why version 1 cannot hold a network, if it cannot.
---@param net ld.Network
---@param z0 number[]
---@return string?
local function beyond_version_1(net, z0)
  if math.min(table.unpack(z0)) ~= math.max(table.unpack(z0)) then return "the ports' references differ" end
  if net.noise and net.noise.hz[1] > net.hz[#net.hz] then return "the noise data begin above the band" end
end

---@param net ld.Network
---@param z0 number[]
---@return string[]
local function keywords(net, z0)
  local lines, ohms = { "[Number of Ports] " .. net.ports }, {}
  for port, z in ipairs(z0) do
    ohms[port] = number.exact(z)
  end
  if net.ports == 2 then lines[#lines + 1] = "[Two-Port Data Order] 21_12" end
  lines[#lines + 1] = "[Number of Frequencies] " .. #net.hz
  if net.noise then lines[#lines + 1] = "[Number of Noise Frequencies] " .. #net.noise end
  lines[#lines + 1] = "[Reference]\n" .. table.concat(ohms, " ") .. "\n[Network Data]"
  return lines
end

--- `network:write(path, options)`
---
--- Writes a Touchstone file with exact numbers. A name such as `amp.s2p` gives version 1; another name, or references
--- that differ between the ports, gives version 2. Complex references are replaced by real ones, and S with them.
---
--- ```lua
--- ld.network.new{ hz = { 1e9 }, z = { { { 75 } } } }:write("load.s1p", { format = "db" })
--- print(ld.network.read("load.s1p"):z(1, 1))
--- ```
---@param path string
---@param options? ld.TouchstoneOptions
function value.Network.methods:write(path, options)
  options = check.optional(options, { "version", "format", "parameter" })
  local z0, named = value.real_references(self), check.is(path, "string", "the file's name"):lower():match "%.%a(%d+)p$"
  if named and tonumber(named) ~= #z0 then
    check.fail("%s is the name of a %s-port, not a %d-port", path, named, #z0)
  end
  local format = check.choice(options.format or "ri", { "ri", "ma", "db" }, "format")
  local kind = check.choice(options.parameter or "s", { "s", "y", "z" }, "parameter")
  local obstacle = beyond_version_1(self, z0)
  local version = check.integer(options.version or (named and not obstacle and 1 or 2), 1, 2, "the version")
  if version == 1 and obstacle then check.fail("version 1 cannot hold this network: %s", obstacle) end
  local lines = { ("# Hz %s %s R %s"):format(kind:upper(), format:upper(), number.exact(z0[1])) }
  if version == 2 then lines = { "[Version] 2.0", lines[1], table.concat(keywords(self, z0), "\n") } end
  local scale = version == 1 and ({ y = z0[1], z = 1 / z0[1] })[kind] or 1
  add_matrices(lines, value.matrices(self, kind, kind == "s" and z0 or nil), scale, format)
  if self.noise then
    lines[#lines + 1] = version == 2 and "[Noise Data]" or "! Noise data"
    add_noise(lines, self.noise, z0[1], version)
  end
  lines[#lines + 1] = version == 2 and "[End]\n" or ""
  output.write(path, table.concat(lines, "\n"))
end
