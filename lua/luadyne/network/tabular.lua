-- Finds the networks in a table that has a row for each bias and frequency.
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local complex = require "luadyne.data.complex"
local limits = require "luadyne.base.limits"
local matrix = require "luadyne.network.matrix"
local points = require "luadyne.network.points"
local tables = require "luadyne.data.table"
local value = require "luadyne.network.value"

local tabular = {}

--- The kind of parameter that a name such as "S_deemb" or "OUT.Y.m" shows.
---@param name string
---@return string?
local function kind_of(name) return ("." .. name:lower()):match "%.([syzh])%f[%A]" end

--- The matrices among the complex columns, named as in "S(1,2)", "S[1,2]" or "S12".
---@param t ld.Table
---@return { name: string, n: integer, entries: table<string, ld.Complex> }[]
local function matrices_of(t)
  local found, by_name = {}, {}
  for _, column in ipairs(tables.columns(t)) do
    local name, i, j = column.name:match "^(.+)[%[(](%d%d?%d?),(%d%d?%d?)[%])]$"
    if not name then
      name, i, j = (column.name:gsub("^[SsYyZz]$", "%011")):match "^(.*%D)(%d)(%d)$"
    end
    if name and check.kind(column.values) == "complex" then
      if not by_name[name] then
        by_name[name] = { name = name, n = 0, entries = {} }
        found[#found + 1] = by_name[name]
      end
      i, j = tonumber(i), tonumber(j)
      by_name[name].n, by_name[name].entries[i .. "," .. j] = math.max(by_name[name].n, i, j), column.values
    end
  end
  return found
end

---@param t ld.Table
---@param wanted? string
---@param warnings string[]
---@return table
local function choose_matrix(t, wanted, warnings)
  local all, names, fitting = matrices_of(t), {}, {}
  for k, candidate in ipairs(all) do
    names[k] = candidate.name
    if candidate.name == wanted then return candidate end
    local ending = wanted and ("." .. candidate.name:lower()):sub(-#wanted - 1) == "." .. wanted:lower()
    if ending or (not wanted and kind_of(candidate.name) == "s") then fitting[#fitting + 1] = candidate end
  end
  if #all == 0 then check.fail "there are no complex columns with names such as S(1,1) or S[1,1]" end
  if wanted and #fitting ~= 1 then check.unknown("matrix", wanted, names) end
  if fitting[2] then
    check.warn(
      warnings,
      "the matrix '%s' is read, not '%s'; the option `matrix` chooses",
      fitting[1].name,
      fitting[2].name
    )
  end
  return fitting[1] or all[1]
end

---@param t ld.Table
---@param name any
---@return ld.Array
local function real_column(t, name)
  if type(name) == "number" then return array.filled(#t, check.number(name, "a constant voltage or current")) end
  local values = t:column(name)
  if check.kind(values) == "complex" and values.im:min() == 0 and values.im:max() == 0 then return values.re end
  if check.kind(values) ~= "array" then check.fail("the column '%s' does not hold real numbers", name) end
  return values
end

---@param t ld.Table
---@param names any
---@param what string
---@return ld.Array[]
local function real_columns(t, names, what)
  local columns = {}
  for k, name in ipairs(check.list(names, what)) do
    columns[k] = real_column(t, name)
  end
  return columns
end

---@param t ld.Table
---@return string
local function frequency_name(t)
  for _, name in ipairs { "freq", "frequency", "hz", "f" } do
    if t:has(name) then return name end
  end
  for _, column in ipairs(tables.columns(t)) do
    if column.unit == "Hz" then return column.name end
  end
  check.fail "no column is plainly the frequency: name it with the option `hz`"
end

--- The rows of each bias by rising frequency, in the order that the biases first appear.
---@param voltages ld.Array[]
---@param hz ld.Array
---@return { v: number[], [integer]: integer }[]
local function group(voltages, hz)
  local groups, by_key = {}, {}
  for row = 1, #hz do
    local v, key = {}, ""
    for k, column in ipairs(voltages) do
      v[k], key = column[row], key .. ("d"):pack(column[row] + 0.0)
    end
    if not by_key[key] then
      by_key[key] = { v = v }
      groups[#groups + 1] = by_key[key]
    end
    table.insert(by_key[key], row)
  end
  return groups
end

--- The values at some rows; nil if one is missing.
---@param values ld.Array|ld.Complex
---@param rows integer[]
---@return (ld.Array|ld.Complex)?
local function pick(values, rows)
  local picked = tables.pick(values, rows)
  local re, im = complex.parts(picked)
  return (0 * re + im):sum() * 0 == 0 and picked or nil
end

--- One bias's point; nil if it lacks a value.
---@param source table
---@param rows table
---@return ld.BiasPoint?
local function point_at(source, rows)
  if not pick(source.hz, rows) or array.new(rows.v):sum() * 0 ~= 0 then return nil end
  table.sort(rows, function(a, b) return source.hz[a] < source.hz[b] end)
  local hz, picked, currents, z0 = pick(source.hz, rows), {}, source.currents and {}, {}
  for k = 2, #hz do
    if hz[k] == hz[k - 1] then check.fail("%g Hz is repeated%s", hz[k], source.repeated(rows.v)) end
  end
  for _, values in ipairs(source.needed) do
    picked[values] = pick(values, rows)
    if not picked[values] then return nil end
  end
  for k, values in ipairs(source.currents or {}) do
    currents[k] = picked[values]:mean()
  end
  for port, values in ipairs(source.references) do
    z0[port] = picked[values]
  end
  local m = matrix.build(source.n, value.frequencies(hz), function(_, _, k) return picked[source.entries[k]] end)
  local kind = source.kind
  z0 = value.references(source.z0 or z0[1] and z0 or 50, m.n, hz)
  if kind == "h" or source.waves then
    m = matrix.convert(m, { kind = source.waves or kind, z0 = z0 }, { kind = "s", z0 = z0 })
    kind = "s"
  end
  return { v = rows.v, i = currents, network = value.make(kind, m, z0, source) }
end

--- The kind of wave to convert from, if any. The kinds differ only against a complex reference.
---@param source table
---@param waves? string
---@return string?
local function waves_of(source, waves)
  if waves ~= nil then check.choice(waves, { "power", "pseudo", "travelling" }, "kind of wave") end
  local is_complex = false
  for _, z0 in ipairs(source.references) do
    is_complex = is_complex or check.kind(z0) == "complex" and z0.im:min() ^ 2 + z0.im:max() ^ 2 ~= 0
  end
  if source.kind ~= "s" or waves == "travelling" or not (is_complex or source.z0) then return nil end
  if is_complex and not waves then
    check.warn(
      source.warnings,
      "a reference is complex, and S is taken as travelling waves; the option `waves` chooses"
    )
  end
  return waves
end

--- The columns that the options name or imply.
---@param t ld.Table
---@param options ld.BiasedOptions
---@return table
local function source_of(t, options)
  local source = { warnings = t.warnings, z0 = options.z0, entries = {}, references = {}, needed = {} }
  local chosen = choose_matrix(t, options.matrix and check.is(options.matrix, "string", "matrix"), source.warnings)
  source.n = check.integer(chosen.n, 1, limits.ports, "the number of ports")
  source.kind = options.parameter or kind_of(chosen.name)
  if not source.kind then check.fail("say what the matrix '%s' holds, with the option `parameter`", chosen.name) end
  check.choice(source.kind, { "s", "y", "z", source.n == 2 and "h" or nil }, "parameter")
  for k = 0, source.n * source.n - 1 do
    local place = (k // source.n + 1) .. "," .. (k % source.n + 1)
    source.entries[k + 1] = chosen.entries[place] or check.fail("the matrix '%s' lacks entry %s", chosen.name, place)
  end
  for port = 1, options.z0 == nil and (t:has "PORTZ[1]" or t:has "Z0") and source.n or 0 do
    source.references[port] = t:column(t:has "PORTZ[1]" and ("PORTZ[%d]"):format(port) or "Z0")
    complex.parts(source.references[port], "the reference impedance")
  end
  source.waves = waves_of(source, options.waves)
  source.hz = real_column(t, options.hz or frequency_name(t))
  source.currents = options.i and real_columns(t, options.i, "i")
  for _, list in ipairs { source.entries, source.references, source.currents or {} } do
    table.move(list, 1, #list, #source.needed + 1, source.needed)
  end
  function source.repeated(v)
    if #v == 0 then return ": there are several biases, which ld.network.read_biased reads" end
    return (" at %s: something else is swept too; choose rows with ld.read and `where`"):format(points.label(v))
  end
  return source
end

---@param t ld.Table
---@param options ld.BiasedOptions
---@return ld.BiasPoint[]
function tabular.points(t, options)
  local source, list, incomplete = source_of(t, options), {}, {}
  for _, rows in ipairs(group(real_columns(t, options.v or {}, "v"), source.hz)) do
    local point = point_at(source, rows)
    list[#list + 1], incomplete[#incomplete + 1] = point, not point and points.label(rows.v) or nil
  end
  if #list == 0 then check.fail "no network has all its values; t:complete() leaves out the rows that lack some" end
  if #incomplete > 0 then
    check.warn(source.warnings, "%d bias points lack values and are left out, first %s", #incomplete, incomplete[1])
  end
  return points.checked(list)
end

return tabular
