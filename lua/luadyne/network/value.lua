-- A network: a matrix of parameters at each of some frequencies, and a reference impedance for each port.
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local class = require "luadyne.base.class"
local complex = require "luadyne.data.complex"
local limits = require "luadyne.base.limits"
local matrix = require "luadyne.network.matrix"
local tables = require "luadyne.data.table"
local units = require "luadyne.base.units"

local value = {}

local Class = class.define("network")

---@class ld.Network
---@field ports integer how many it has
---@field hz ld.Array the frequencies, rising
---@field z0 (number|ld.Complex)[] each port's reference impedance; at the first frequency, if it varies
---@field noise? ld.Table a two-port's noise parameters: `hz`, `nfmin` in dB, `gamma` against 50 ohms, and `rn`
---@field warnings string[]
local Network = Class.methods
value.Network = Class

---@param z ld.Complex
---@return ld.Complex
local function frozen(z) return complex.make(array.frozen(z.re), array.frozen(z.im)) end

---@param hz any
---@return ld.Array
local function frequencies(hz)
  hz = array.frozen(check.numbers(hz, "hz"))
  check.integer(#hz, 1, limits.frequencies, "the number of frequencies")
  if hz[1] < 0 then check.fail("a frequency cannot be negative, got %g", hz[1]) end
  for k = 2, #hz do
    if hz[k] <= hz[k - 1] then check.fail("the frequencies must rise, but %g follows %g", hz[k], hz[k - 1]) end
  end
  return hz
end
value.frequencies = frequencies

--- A port's reference: a number if it is real and constant, and otherwise a complex array.
---@param given any
---@param hz ld.Array
---@return number|ld.Complex
local function reference(given, hz)
  local z = matrix.build(1, hz, function() return complex.make(complex.parts(given, "z0")) end)[1]
  if #check.finite_column(z.re, "z0") ~= #hz or #check.finite_column(z.im, "z0") ~= #hz then
    check.fail("z0 has %d values for %d frequencies", #z.re, #hz)
  end
  if z.re:min() < 0 or z:abs():min() == 0 then check.fail "z0 must not be zero or have a negative real part" end
  return z.re:min() == z.re:max() and z.im:min() == 0 and z.im:max() == 0 and z.re[1] or frozen(z)
end

---@param given any one impedance, or a list with one for each port
---@param ports integer
---@param hz ld.Array
---@return (number|ld.Complex)[]
function value.references(given, ports, hz)
  local list, z0 = check.kind(given) == "array" and given:list() or given, {}
  local each = check.kind(list) == "table" and check.list(list, "z0")
  if each and #each ~= ports then check.fail("z0 has %d values for %d ports", #each, ports) end
  for port = 1, ports do
    z0[port] = reference(each and each[port] or list, hz)
  end
  return z0
end

--- A network from checked parts.
---@param kind "s"|"y"|"z"
---@param m ld.Matrices
---@param z0 (number|ld.Complex)[]
---@param extras? { noise: ld.Table?, warnings: string[]? }
---@return ld.Network
function value.make(kind, m, z0, extras)
  local hz, first, noise = array.frozen(m.hz), {}, extras and extras.noise
  for port, z in ipairs(z0) do
    first[port] = type(z) == "number" and z or z[1]
  end
  local fields = { ports = m.n, hz = hz, z0 = first, noise = noise, warnings = extras and extras.warnings or {} }
  return class.new(Class, { kind = kind, [kind] = m, z0 = z0, hz = hz, noise = noise }, fields)
end

--- The private parts of a network: `hz`, `z0` as value.references gives it, and `noise`.
---@param net any
---@param what? string
---@return table
function value.state(net, what) return class.state(net, Class, what) end

--- A network's matrices of one kind, not to be changed.
---@param net ld.Network
---@param kind "s"|"y"|"z"
---@param z0? (number|ld.Complex)[] for S against other references than its own
---@return ld.Matrices
function value.matrices(net, kind, z0)
  local state, own = value.state(net), true
  for port, z in ipairs(z0 or {}) do
    own = own and rawequal(z, state.z0[port])
  end
  if own and state[kind] then return state[kind] end
  local m = matrix.convert(state[state.kind], state, { kind = kind, z0 = z0 or state.z0 })
  if own then state[kind] = m end
  return m
end

--- Real references near a network's own: their magnitudes at the first frequency.
---@param net ld.Network
---@return number[]
function value.real_references(net)
  local z0 = {}
  for port, z in ipairs(value.state(net).z0) do
    z0[port] = type(z) == "number" and z or z[1]:abs()
  end
  return z0
end

--- Whether two lists of frequencies agree to the six digits that files often have; if not, how they differ.
---@param a ld.Array
---@param b ld.Array
---@return string?
function value.difference(a, b)
  for k = 1, math.min(#a, #b) do
    if math.abs(a[k] - b[k]) > 5e-6 * a[k] then
      return ("frequency %d is %.9g Hz against %.9g Hz"):format(k, a[k], b[k])
    end
  end
  return #a ~= #b and ("%d frequencies against %d"):format(#a, #b) or nil
end

---@param given any a matrix for each frequency
---@param kind string
---@param hz ld.Array
---@return ld.Matrices
local function from_lists(given, kind, hz)
  if #check.list(given, kind) ~= #hz then check.fail("%s has %d matrices for %d frequencies", kind, #given, #hz) end
  local n = check.integer(#check.list(given[1], kind .. "[1]"), 1, limits.ports, "the number of ports")
  if n * n * #hz > limits.cells then check.fail("a network is limited to %d parameters", limits.cells) end
  local m = matrix.build(n, hz, function() return 0 end)
  for k, rows in ipairs(given) do
    for i = 1, math.max(n, #check.list(rows, ("%s[%d]"):format(kind, k))) do
      local what = ("%s[%d][%d]"):format(kind, k, i)
      if #rows ~= n or #check.list(rows[i], what) ~= n then check.fail("%s[%d] must be %d by %d", kind, k, n, n) end
      for j, entry in ipairs(rows[i]) do
        local re, im = complex.parts(entry, "each item of " .. what)
        local into = m[(i - 1) * n + j]
        into.re[k], into.im[k] = check.number(re, "each item of " .. what), check.number(im, "each item of " .. what)
      end
    end
  end
  return m
end

---@class ld.NetworkOptions
---@field hz ld.Column the frequencies, rising
---@field s? (number|ld.Complex)[][][] a matrix for each frequency: `s[k][i][j]`
---@field y? (number|ld.Complex)[][][] in siemens, in place of `s`
---@field z? (number|ld.Complex)[][][] in ohms, in place of `s`
---@field z0? number|ld.Complex|(number|ld.Complex)[] the reference impedance, or one for each port; 50 if left out

--- `net = ld.network.new{ hz =, s =, z0 = }`
---
--- A linear network of any number of ports, from its S-, Y- or Z-parameters. Its fields are `ports`, `hz`, `z0` (a
--- list) and `warnings`. Against a complex `z0`, S relates the travelling waves `(v ± z0 i) / (2 sqrt(z0))`.
---
--- In a circuit, S is interpolated linearly between the frequencies, which keeps a passive network passive. Above
--- the band it keeps its last value. At DC it is the real part of its first value, from which it rises linearly to the
--- band; give a point at 0 Hz where DC matters.
---
--- ```lua
--- local resistor = ld.network.new{ hz = { 1e9 }, y = { { { 0.01, -0.01 }, { -0.01, 0.01 } } } }
--- print(resistor, resistor:s(2, 1)[1])
--- ```
---@param options ld.NetworkOptions
---@return ld.Network
function value.new(options)
  check.options(options, { "hz", "s", "y", "z", "z0" }, "the options")
  local hz, kind = frequencies(options.hz), options.s and "s" or options.y and "y" or "z"
  if (options.s and 1 or 0) + (options.y and 1 or 0) + (options.z and 1 or 0) ~= 1 then
    check.fail "a network needs exactly one of s, y and z"
  end
  local m = from_lists(options[kind], kind, hz)
  return value.make(kind, m, value.references(options.z0 == nil and 50 or options.z0, m.n, hz))
end

--- The same network, carrying an analysis's warnings.
---@param net ld.Network
---@param warnings string[]
---@return ld.Network
function value.with_warnings(net, warnings)
  local state = value.state(net)
  return value.make(state.kind, state[state.kind], state.z0, { noise = state.noise, warnings = warnings })
end

---@param net ld.Network
---@param kind "s"|"y"|"z"
---@param i any
---@param j any
---@return ld.Complex
local function parameter(net, kind, i, j)
  local m = value.matrices(net, kind)
  return frozen(m[(check.integer(i, 1, m.n, "the row") - 1) * m.n + check.integer(j, 1, m.n, "the column")])
end

--- `network:s(i, j)`
---
--- An S-parameter at each frequency, as a complex array.
---@param i integer
---@param j integer
---@return ld.Complex
function Network:s(i, j) return parameter(self, "s", i, j) end

--- `network:y(i, j)`
---
--- A Y-parameter at each frequency, in siemens.
---@param i integer
---@param j integer
---@return ld.Complex
function Network:y(i, j) return parameter(self, "y", i, j) end

--- `network:z(i, j)`
---
--- A Z-parameter at each frequency, in ohms.
---@param i integer
---@param j integer
---@return ld.Complex
function Network:z(i, j) return parameter(self, "z", i, j) end

--- `network:reference(port)`
---
--- A port's reference impedance at each frequency. It varies in files from field solvers.
---@param port integer
---@return ld.Complex
function Network:reference(port)
  local state = value.state(self)
  local z0 = state.z0[check.integer(port, 1, #state.z0, "the port")]
  return frozen(matrix.build(1, state.hz, function() return z0 end)[1])
end

--- `network:renormalize(z0)`
---
--- The same network, with its S-parameters against another reference impedance, or a list of one for each port.
---@param z0 number|ld.Complex|(number|ld.Complex)[]
---@return ld.Network
function Network:renormalize(z0)
  local state = value.state(self)
  z0 = value.references(z0, #state.z0, state.hz)
  return value.make("s", value.matrices(self, "s", z0), z0, state)
end

--- The two neighbours of a frequency within the band, and the weight of the second.
---@param grid ld.Array
---@param hz number
---@return integer
---@return integer
---@return number
local function bracket(grid, hz)
  local low, high = 1, #grid
  while high - low > 1 do
    local middle = (low + high) // 2
    low, high = grid[middle] <= hz and middle or low, grid[middle] <= hz and high or middle
  end
  return low, high, high > low and math.max(0, math.min(1, (hz - grid[low]) / (grid[high] - grid[low]))) or 0
end

---@param grid ld.Array
---@param hz number
---@return boolean
local function is_outside(grid, hz) return hz < grid[1] * (1 - 1e-9) or hz > grid[#grid] * (1 + 1e-9) end

--- `network:interpolate(hz)`
---
--- The network at other frequencies within its band, with S linear between its own.
---
--- ```lua
--- local load = ld.network.new{ hz = { 1e9, 3e9 }, s = { { { 0.2 } }, { { 0.4 } } } }
--- print(load:interpolate(2e9):s(1, 1))
--- ```
---@param hz number|ld.Column
---@return ld.Network
function Network:interpolate(hz)
  local state, s, places, z0 = value.state(self), value.matrices(self, "s"), {}, {}
  hz = frequencies(hz)
  for k, wanted in ipairs(hz) do
    if is_outside(state.hz, wanted) then
      check.fail("%g Hz is outside the network's band, %g to %g Hz", wanted, state.hz[1], state.hz[#state.hz])
    end
    places[k] = { bracket(state.hz, wanted) }
  end
  local function between(values)
    if check.kind(values) == "complex" then return complex.make(between(values.re), between(values.im)) end
    return hz:map(function(_, k)
      local low, high, weight = table.unpack(places[k])
      return (1 - weight) * values[low] + weight * values[high]
    end)
  end
  for port, z in ipairs(state.z0) do
    z0[port] = type(z) == "number" and z or between(z)
  end
  return value.make("s", matrix.build(s.n, hz, function(_, _, k) return between(s[k]) end), z0, state)
end

--- The S matrix that a circuit sees at any frequency from 0 up.
---@param net ld.Network
---@param hz number
---@return ld.Complex[][] s
---@return number[] z0 the real references that it is for
---@return boolean outside whether the frequency is outside the band
function value.scattering(net, hz)
  local state, z0 = value.state(net, "the network"), value.real_references(net)
  state.real = state.real or value.matrices(net, "s", z0)
  local s, rows, low, high, weight = state.real, {}, bracket(state.hz, hz)
  local reactive = hz == 0 and 0 or math.min(1, hz / state.hz[1]) -- the imaginary part vanishes at DC
  for i = 1, s.n do
    rows[i] = {}
    for j = 1, s.n do
      local re, im = s[(i - 1) * s.n + j].re, s[(i - 1) * s.n + j].im
      local imaginary = reactive * ((1 - weight) * im[low] + weight * im[high])
      rows[i][j] = complex.make((1 - weight) * re[low] + weight * re[high], imaginary)
    end
  end
  return rows, z0, is_outside(state.hz, hz)
end

function Class.__tostring(self)
  local hz, shown, same = value.state(self).hz, {}, true
  for port, z0 in ipairs(self.z0) do
    shown[port] = type(z0) == "number" and ("%.6g"):format(z0) or tostring(z0)
    same = same and shown[port] == shown[1]
  end
  local band = #hz == 1 and "at " .. units.format(hz[1], "Hz")
    or ("at %d frequencies, %s to %s"):format(#hz, units.format(hz[1], "Hz"), units.format(hz[#hz], "Hz"))
  local z0 = same and shown[1] or table.concat(shown, ", ", 1, math.min(#shown, 8)) .. (shown[9] and ", ..." or "")
  return ("%d-port network %s, z0 = %s ohm%s"):format(#shown, band, z0, self.noise and ", with noise data" or "")
end

---@param saved any
---@param count integer
---@return ld.Complex
local function restored_complex(saved, count)
  local re, im = check.is(saved, "table", "a complex column").re, saved.im
  re, im = check.finite_column(re, "a real part"), check.finite_column(im, "an imaginary part")
  if #re ~= count or #im ~= count then check.fail("a column does not have %d values", count) end
  return frozen(complex.make(re, im))
end

class.saved_as(Class, "network", function(net)
  local state, entries, z0 = value.state(net), {}, {}
  for k, entry in ipairs(state[state.kind]) do
    entries[k] = { re = entry.re, im = entry.im }
  end
  for port, z in ipairs(state.z0) do
    z0[port] = type(z) == "number" and z or { re = z.re, im = z.im }
  end
  return { hz = state.hz, parameter = state.kind, entries = entries, z0 = z0, noise = state.noise }
end, function(data)
  local hz, z0, entries = frequencies(data.hz), {}, check.list(data.entries, "the entries")
  for port, z in ipairs(check.list(data.z0, "z0")) do
    z0[port] = type(z) == "number" and z or restored_complex(z, #hz)
  end
  local n = check.integer(#z0, 1, limits.ports, "the number of ports")
  if #entries ~= n * n then check.fail("%d ports need %d entries, not %d", n, n * n, #entries) end
  for _, name in ipairs(data.noise ~= nil and { "hz", "nfmin", "gamma", "rn" } or {}) do
    if not (tables.is(data.noise) and data.noise:has(name)) then check.fail("the noise data lack '%s'", name) end
  end
  local m = matrix.build(n, hz, function(_, _, k) return restored_complex(entries[k], #hz) end)
  local kind = check.choice(data.parameter, { "s", "y", "z" }, "parameter")
  return value.make(kind, m, value.references(z0, n, hz), { noise = data.noise })
end)

return value
