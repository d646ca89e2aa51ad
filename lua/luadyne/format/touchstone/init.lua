-- Reads Touchstone files of versions 1.0 to 2.1.
local array = require "luadyne.data.array"
local complex = require "luadyne.data.complex"
local header = require "luadyne.format.touchstone.header"
local limits = require "luadyne.base.limits"
local matrix = require "luadyne.network.matrix"
local number = require "luadyne.format.number"
local option_line = require "luadyne.format.option_line"
local tables = require "luadyne.data.table"
local value = require "luadyne.network.value"

local touchstone = {}

--- The number of ports that a version 1 file's first frequency shows: it has an odd count of values, and the lines
--- that continue it an even count.
---@param lines ld.Lines left where it was
---@return integer
local function count_ports(lines)
  local position, line, values = lines.position, lines.number, number.row(lines:before "its data", lines, {})
  for more in lines.next, lines do
    local before = #values
    if (#number.row(more, lines, values) - before) % 2 == 1 then
      values = table.move(values, 1, before, 1, {})
      break
    end
  end
  local ports = math.tointeger(math.sqrt((#values - 1) / 2))
  if not ports or ports < 1 or ports > limits.ports then
    lines:fail "the number of ports is not plain from the data or the file's name: give the option `ports`"
  end
  lines.position, lines.number = position, line
  return ports
end

--- Field solvers give each frequency's port impedances in a comment after it, which may run over several lines.
---@param record table? the frequency just read
---@param comment string
---@param lines ld.Lines
local function read_comment(record, comment, lines)
  local values = comment:match "^%s*[Pp]ort [Ii]mpedance%s*([-+.%d].*)"
  if record and values then
    record.z0, record.continued = number.row(values, lines, {}), true
  elseif record and record.continued then
    record.continued = comment:find "^%s*[-+.%d][-+.,%deE%s]*$"
    if record.continued then number.row(comment, lines, record.z0) end
  end
end

---@param data table
---@param values number[]
---@param head ld.TouchstoneHeader
---@param lines ld.Lines
local function add_values(data, values, head, lines)
  local last, size = data.records[#data.records], data.size
  local open = last and #last < size and last
  -- In version 1 nothing but a frequency that does not rise announces the noise data.
  if head.version == 1 and head.ports == 2 and last and #values == 5 and values[1] <= data.highest then
    data.noise = data.noise or {}
  end
  if data.noise then
    if #values ~= 5 then lines:fail("a line of noise data has 5 values, not %d", #values) end
    values.line, data.noise[#data.noise + 1] = lines.number, values
    return
  end
  local total = #values + (open and #open or 0)
  if total > size or (head.version == 1 and (head.ports <= 2 and total < size or total % 2 == 0)) then
    local since = open and (" since line %d"):format(open.line) or ""
    lines:fail("there are %d values%s, where a %d-port has %d for each frequency", total, since, head.ports, size)
  end
  if open then
    table.move(values, 1, #values, #open + 1, open)
  else
    values.line, data.records[#data.records + 1] = lines.number, values
    data.highest = math.max(data.highest, values[1])
  end
end

--- The records, each the numbers of one frequency, and the lines of noise data.
---@param head ld.TouchstoneHeader
---@param lines ld.Lines
---@return table
local function read_data(head, lines)
  local n, records = head.ports, {}
  local data = { records = records, size = head.triangle and n * n + n + 1 or 2 * n * n + 1, highest = 0 }
  for line, comment in lines.next, lines, true do
    local keyword = header.keyword(line)
    if keyword == "end" then
      if lines:next() then lines:fail "nothing but comments may follow [End]" end
    elseif keyword == "noisedata" and head.version == 2 and n == 2 and not data.noise then
      data.noise = {}
    elseif keyword then
      lines:fail "this keyword does not belong among the data"
    elseif line:find "^#" then
      header.repeat_options(head, line, lines)
    elseif line:find "[^%s,;]" then
      add_values(data, number.row(line, lines, {}), head, lines)
    end
    if comment then read_comment(records[#records], comment, lines) end
  end
  local last = records[#records] or lines:fail "the file ends before its data: it is cut short"
  if #last < data.size then
    lines:fail("the file is cut short: the frequency at line %d has %d of %d values", last.line, #last, data.size)
  end
  if #records ~= (head.frequencies or #records) then
    lines:fail("there are %d frequencies, but [Number of Frequencies] is %d", #records, head.frequencies)
  end
  if head.version == 2 and #(data.noise or {}) ~= (head.noise_frequencies or 0) then
    lines:fail("there are %d noise frequencies, but %d are declared", #(data.noise or {}), head.noise_frequencies or 0)
  end
  lines:check_ending()
  return data
end

--- The records in hertz and in rectangular form, by rising frequency, without those that lack a value.
---@param records table[]
---@param head ld.TouchstoneHeader
---@param format? string nil for noise data, which have no pairs
---@param lines ld.Lines
---@return table[]
local function usable(records, head, format, lines)
  local kept, falling = {}, #records > 1 and records[1][1] > records[2][1]
  for k = 1, #records do
    local record, sum = records[falling and #records + 1 - k or k], 0
    lines.number, record[1] = record.line, number.scaled(record[1], head.power)
    for place = 2, #record, 2 do
      record[place], record[place + 1] = number.rectangular(format, record[place], record[place + 1])
      sum = sum + 0 * record[place] + 0 * record[place + 1]
    end
    local previous = kept[1] and kept[#kept][1] or -1
    if sum + 0 * record[1] ~= 0 then
      lines:warn "a value is missing or has overflowed; this frequency is left out"
    elseif record[1] < 0 or record[1] < previous then
      lines:fail("the frequency %g Hz is negative or out of order", record[1])
    elseif record[1] == previous then
      lines:warn "this frequency is repeated, and is left out"
    else
      kept[#kept + 1] = record
    end
  end
  if #kept == 0 then lines:fail "no frequency has all its values" end
  if #kept > limits.frequencies then lines:fail("a network is limited to %d frequencies", limits.frequencies) end
  return kept
end

---@param records table[]
---@param place integer
---@return ld.Array
local function column(records, place)
  local values = array.filled(#records, 0)
  for k, record in ipairs(records) do
    values[k] = record[place]
  end
  return values
end

--- Where an entry comes among the pairs of a record.
---@param head ld.TouchstoneHeader
---@param i integer
---@param j integer
---@return integer
local function place_of(head, i, j)
  local n, low, high = head.ports, math.min(i, j), math.max(i, j)
  if head.triangle == "lower" then return high * (high - 1) // 2 + low end
  if head.triangle == "upper" then return (low - 1) * n - low * (low - 1) // 2 + high end
  return n == 2 and (head.version == 1 or head.by_columns) and (j - 1) * n + i or (i - 1) * n + j
end

---@param records table[]
---@param head ld.TouchstoneHeader
---@param lines ld.Lines
---@return (number|ld.Complex)[]
local function references(records, head, lines)
  local n, z0, commented = head.ports, {}, {}
  local has_comments = head.parameter == "S" and records[1].z0 ~= nil
  local stated = head.z0 or has_comments and head.references or option_line.references(head, lines)
  if #stated > 1 and #stated ~= n then lines:fail("the option line has %d resistances for %d ports", #stated, n) end
  for k, record in ipairs(has_comments and records or {}) do
    lines.number, commented[k] = record.line, record.z0 or {}
    if #commented[k] ~= #records[1].z0 or (#commented[k] ~= 2 * n and #commented[k] ~= 2 * n * n) then
      lines:fail("this frequency's 'Port Impedance' comment has %d values for %d ports", #commented[k], n)
    end
  end
  for port = 1, n do
    local place = commented[1] and 2 * (#commented[1] == 2 * n and port or (port - 1) * n + port) -- or a diagonal
    z0[port] = place and complex.make(column(commented, place - 1), column(commented, place))
      or stated[port]
      or stated[1]
  end
  return z0
end

--- Single-ended S from mixed-mode parameters. The waves of a pair are (a₁ ∓ a₂) / √2, against 2 z0 and z0 / 2.
---@param m ld.Matrices
---@param kind string
---@param z0 number[]
---@param head ld.TouchstoneHeader
---@param lines ld.Lines
---@return ld.Matrices
local function single_ended(m, kind, z0, head, lines)
  local shares, mode_z0 = {}, {}
  for port = 1, m.n do
    shares[port] = {}
  end
  for k, mode in ipairs(head.modes) do
    if z0[mode.port] ~= z0[mode.partner or mode.port] then lines:fail "the ports of a pair need the same reference" end
    mode_z0[k] = z0[mode.port] * ({ S = 1, D = 2, C = 0.5 })[mode.letter]
    table.insert(shares[mode.port], { k, mode.partner and 0.5 ^ 0.5 or 1 })
    if mode.partner then table.insert(shares[mode.partner], { k, (mode.letter == "D" and -1 or 1) * 0.5 ^ 0.5 }) end
  end
  if kind ~= "s" then m = matrix.convert(m, { kind = kind }, { kind = "s", z0 = mode_z0 }) end
  return matrix.build(m.n, m.hz, function(i, j)
    local sum = 0
    for _, row in ipairs(shares[i]) do
      for _, col in ipairs(shares[j]) do
        sum = sum + row[2] * col[2] * m[(row[1] - 1) * m.n + col[1]]
      end
    end
    return sum
  end)
end

--- The optimum reflection is given against the option line's resistance, to which version 1 also normalises rn.
---@param records table[]
---@param head ld.TouchstoneHeader
---@param lines ld.Lines
---@return ld.Table
local function noise_table(records, head, lines)
  local r = option_line.references(head, lines)[1]
  local gamma, shift = complex.polar(column(records, 3), column(records, 4) * (math.pi / 180)), (r - 50) / (r + 50)
  return tables.new {
    { name = "hz", values = column(records, 1), unit = "Hz" },
    { name = "nfmin", values = column(records, 2), unit = "dB" },
    { name = "gamma", values = (gamma + shift) / (1 + shift * gamma) },
    { name = "rn", values = column(records, 5) * (head.version == 1 and r or 1), unit = "ohm" },
  }
end

--- Version 1 divides each port's voltage by √R and multiplies its current by √R. This undoes that for a response.
---@param kind string
---@param port integer
---@param r number
---@return number
local function denormalising(kind, port, r)
  local is_voltage = kind == "z" or (kind == "h" and port == 1) or (kind == "g" and port == 2)
  return is_voltage and r or 1 / r
end

---@param records table[]
---@param head ld.TouchstoneHeader
---@param extras table
---@param lines ld.Lines
---@return ld.Network
local function network_of(records, head, extras, lines)
  local hz, kind = column(records, 1), head.parameter:lower()
  local z0 = value.references(references(records, head, lines), head.ports, hz)
  local m = matrix.build(head.ports, hz, function(i, j)
    local place = 2 * place_of(head, i, j)
    local entry = complex.make(column(records, place), column(records, place + 1))
    if kind == "s" or head.version == 2 then return entry end
    return entry * math.sqrt(denormalising(kind, i, z0[i]) * denormalising(kind, j, z0[j]))
  end)
  if head.modes then return value.make("s", single_ended(m, kind, z0, head, lines), z0, extras) end
  local from = { kind = kind, z0 = z0 }
  if kind == "s" and records[1].z0 and head.waves then from.kind = head.waves end
  if from.kind == "s" or from.kind == "y" or from.kind == "z" then return value.make(kind, m, z0, extras) end
  return value.make("s", matrix.convert(m, from, { kind = "s", z0 = z0 }), z0, extras)
end

---@param lines ld.Lines
---@param ports? integer for a version 1 file whose name does not say
---@return ld.Network
function touchstone.read(lines, ports)
  local head = header.read(lines)
  local named = math.tointeger(tonumber(lines.path:lower():match "%.[syzhg]([1-9]%d?%d?)p$" or "x"))
  head.ports = head.ports or ports or named or count_ports(lines)
  if head.ports > limits.ports then lines:fail("a network is limited to %d ports", limits.ports) end
  if head.ports ~= (ports or head.ports) then lines:fail("the file has %d ports, not %d", head.ports, ports) end
  if head.parameter:find "[HG]" and (head.ports ~= 2 or head.modes) then
    lines:fail("%s-parameters are for single-ended two-ports only", head.parameter)
  end
  local data, extras = read_data(head, lines), { warnings = lines.warnings }
  if data.noise and data.noise[1] then extras.noise = noise_table(usable(data.noise, head, nil, lines), head, lines) end
  local records = usable(data.records, head, head.format, lines)
  return lines:within(network_of, records, head, extras, lines)
end

return touchstone
