-- Calls all that a script can reach with arguments that are wrong. It runs as a program of its own, in a scratch
-- folder, and prints each call that fails in another way than by a clear error.
local ld = require "luadyne"
local m = ld.math

local ROUNDS = tonumber(os.getenv "LUADYNE_FUZZ") or 1
math.randomseed(ROUNDS)
rawset(io, "stderr", io.tmpfile())
rawset(io, "stdout", io.tmpfile())

local x = ld.linspace(0, 1, 9)
local set = ld.frequencies { tones = { 1, 1.3 }, order = 2 }
local signal = { dc = 2, { hz = 1, peak = 0.1, phase = 5 } }
local v = set:spectrum(signal)
local form = { a = { 0 }, B = { { 1 } }, terms = { { alpha = { 1 }, beta = 0.5, c = { 0.5 } } } }
local pwl, series = ld.pwl.new(form), ld.chebyshev.approximate(math.exp, { 0, 3 })
local device = ld.device.new { terminals = { "p", "n" }, current = pwl }
local net = ld.network.new { hz = { 1, 2 }, s = { { { 0.1, 0.2 }, { 0.3, 0.4 } }, { { 0.2, 0.1 }, { 0.4, 0.3 } } } }
local t = ld.table { x = x, y = x * x }
local points = {}
for k = 1, 9 do
  points[k] = { v = { k // 3, k % 3 }, i = { 0, k }, network = net }
end
ld.save("t.csv", t)
ld.save("f.json", series)
net:write "n.s2p"

local function circuit()
  local c = ld.circuit()
  c:port("P1", "a", 0, signal)
  c:vsource("V1", "b", 0, 1)
  c:resistor("R1", "a", "b", 50)
  c:vsource("Vdd", "vdd", 0, 1)
  c:resistor("R2", "vdd", 0, 50)
  c:device("D1", device, { p = "a", n = 0 })
  return c
end

local function tank()
  local c = ld.circuit()
  c:inductor("L1", "a", 0, 1)
  c:capacitor("C1", "a", 0, 1)
  c:resistor("R1", "a", 0, 50)
  c:behavioral("B1", "a", 0, { inputs = { "a" }, current = function(u) return 0.1 * (u ^ 3 - u) end })
  return c
end

local function with_diode()
  local c = circuit()
  c:device("D2", ld.device.diode(), { a = 0, k = "a" })
  return c
end

local MAKERS = { [circuit] = true, [tank] = true, [with_diode] = true } -- each call gets a new circuit from these

local function build(sub) sub:resistor("R1", "p", 0, 1) end
local function branches(b) b.flow("p", "n", b.voltage("p", "n"), b.rate("p", "n")) end
local function flat() return 1 end
local state, curve, tone = circuit():balance(), circuit():trace("V1", 0, 1), { "P1", 1 }
local waves, oscillation = circuit():transient { stop = 1 }, tank():oscillate { node = "a" }
local pumped = ld.spice.read("t\nV1 b 0 SIN(0 1 1)\nR1 b a 50\nD1 a 0 d\n.model d d\n"):balance()
local fitted, fit_report = ld.pwl.fit { x = x, y = x * x, boundaries = 1 }
local fet = ld.device.new { terminals = { "g", "d", "s" }, current = { d = m.hypot }, series = { g = 2 } }
local _, extraction = ld.device.extract { points = points }

-- A call that is right: a function and its arguments, or a method's name, its object and its arguments.
-- stylua: ignore
local CALLS = {
  { ld.array, { 1, 2 } }, { ld.linspace, 0, 1, 3 }, { ld.logspace, 1, 2, 3 }, { ld.grid, x, { 1 } }, { ld.complex, x, 1 },
  { m.where, x, 1, { 1, 2, 3, 4, 5, 6, 7, 8, 9 } }, { m.max, v, 1, 2 }, { m.pow, ld.complex(1, 1), 2 }, { "slice", x, 1, 2 },
  { "map", x, flat }, { ld.formula, m.exp, 1 }, { ld.table, { { name = "x", values = x, unit = "V" } } },
  { "where", t, { x = { 0, 1 } } }, { ld.read, "t.csv", {} }, { ld.save, "out.json", { pwl, v } }, { ld.load, "f.json" },
  { ld.pwl.new, form }, { "scale", pwl, { x = 2, y = 2 } }, { "shift", pwl, { x = 1, y = 1 } }, { "jacobian", pwl, x },
  { ld.pwl.fit, { x = x, y = x * x, weights = flat, boundaries = 1, through = { { 0, 0 } }, curvature = "convex", seed = 1 } },
  { ld.pwl.fit, { x = { x, x * x }, y = { x }, boundaries = { { alpha = { 1, 0 }, beta = 0.5 } }, off = { { 0, 0.1 }, { 0, 1 } } } },
  { ld.chebyshev.new, { coefficients = { { 1, 2 }, { 3, 4 } }, range = { { 0, 1 }, { 0, 1 } } } },
  { ld.chebyshev.fit, { x = { x }, y = x, degree = { 1 }, denominator = 1, weights = "relative", range = { 0, 1 } } },
  { ld.chebyshev.approximate, math.exp, { 0, 1 }, { tolerance = 1e-3, degree = 4 } }, { "widen", series, { -1, 3 }, 9 },
  { "integral", series, 1, 0 }, { "truncate", series, { degree = 2 } }, { "truncate", series, { tolerance = 0.1 } },
  { ld.frequencies, { tones = { 1, 2 }, harmonics = { 1, 2 }, order = 2, product_order = 3 } }, { "spectrum", set, signal },
  { "at", v, 1, 0 }, { "hz", v, 1 }, { "filter", v, flat }, { "matrix", set, flat }, { "solve", set, { { v:matrix() } }, { v } },
  { ld.device.new, { terminals = { "p", "n" }, current = { p = m.exp }, charge = series, higher = { pwl }, series = { p = 1 }, area = 2 } },
  { ld.device.new, { terminals = { "p", "n" }, internal = { "x" }, law = branches } },
  { ld.device.diode, { is = 1e-9, bv = 5, temp = 30, cjo = 1e-12, vj = 1, isr = 1e-9 } }, { ld.device.pnp, { bf = 9, rb = 5, rbm = 1, cjs = 0 } },
  { ld.device.pmos, { tox = 1e-8, nsub = 1e16, l = 1e-6, phi = 1 } }, { ld.device.pjf, { b = 0.5, pb = 1 } }, { ld.device.mesfet, { cgs = 1, alpha = 1 } },
  { ld.device.extract, { points = points, order = 1, degree = { 1, 1 }, band = { 1, 2 }, parasitics = { rg = 1e-3 }, path = 1 } },
  { ld.circuit, { title = "t", ignore_case = true } }, { "resistor", circuit, "X", "a", 0, 1 }, { "isource", circuit, "X", "a", 0, signal },
  { "port", circuit, "X", "a", 0, { z = 5, { hz = 1, dbm = 0 } } }, { "vcvs", circuit, "X", "c", 0, "a", 0, 2 },
  { "ccvs", circuit, "X", "c", 0, "V1", 2 }, { "line", circuit, "X", "a", 0, "c", 0, { z0 = 5, delay = 1 } },
  { "impedance", circuit, "X", "a", 0, flat }, { "network", circuit, "X", net, { "a", { "c", 0 } } },
  { "device", circuit, "X", device, { p = "a", n = 0 }, { area = 2 } }, { "subcircuit", circuit, "X", build, { p = "a" } },
  { "behavioral", circuit, "X", "c", 0, { inputs = { "a", { "a", "b" }, { current = "V1" } }, voltage = m.max } },
  { "set", circuit, "P1", signal }, { "set", circuit, "R1", 1 }, { "dc", circuit, { start = { a = 1 } } },
  { "trace", circuit, "V1", 0, 1, { tolerance = 1e-3 } }, { "sample", curve, { 0.5 } }, { "i", curve, "D1", "p" }, { "v", state, "a", "b" },
  { "sparameters", circuit, { 1, 2 }, {} }, { "ac", circuit, "V1", { 1 } }, { "dbm", state, "P1", 1 }, { "power", state, "R1", 1 },
  { "balance", circuit, { tones = { 1 }, harmonics = { 2 }, order = 2, watch = { a = { 1 } }, accuracy_db = 1, start = state,
    engine = "sampled", solver = "auto", tolerance = 1e-6, oversample = 2, check_edge = true } },
  { "balance", circuit, { watch = { "a" }, effort = 0.01, check_stability = true } }, { "uncertainty", state, "a", 1 },
  { "uncertainty", circuit():dc(), "a" }, { "uncertainty", fitted, x }, { "nodeset", circuit, { a = 1 } }, { "initial", circuit, { a = 1 } },
  { ld.chebyshev.fit, { x = x, y = x + 1, scale = "log", floor = 1e-3, loss = "robust" } },
  { ld.pwl.fit, { x = x, y = x * x, boundaries = 1, jumps = true, slopes = { 0 } } },
  { "vsource", circuit, "X", "c", 0, { pulse = { low = 0, high = 1, delay = 0, rise = 0.1, fall = 0.1, width = 0.3, period = 1 } } },
  { "isource", circuit, "X", "a", 0, { wave = { time = { 0, 0.5 }, value = { 0, 1 }, period = 1 } } },
  { "port", circuit, "X", "a", 0, { z = ld.complex(5, 1) } }, { "resistor", circuit, "X", "a", 0, 1, { temp = 9, noisy = true } },
  { "line", circuit, "X", "a", 0, "c", 0, { r = 1, l = 1, g = 0, c = 1, length = 1 } },
  { "set", with_diode, "D2", { is = 1e-9 } }, { "set", circuit, "D1", device },
  { "transient", circuit, { stop = 1, start = { a = 1 }, uic = true, tolerance = 1e-3, step = 0.1 } },
  { "sample", waves, { 0.5 } }, { "crossings", waves, "a", 1 },
  { "oscillate", tank, { node = "a", hz = 0.2, accuracy_db = 1, start = oscillation, effort = 0.01 } },
  { "oscillate", tank, { node = "a", harmonics = 3 } }, { "phase_noise", oscillation, { 1e-4 } },
  { "noise", with_diode, { input = "V1", source = "P1", load = "R1", output = { "a", 0 }, hz = { 1 }, start = { a = 1 } } },
  { "noise", pumped, { input = "V1", source = "R1", output = "a", hz = 0.3, sideband = 1 } }, { "conversion", state, { hz = { 0.3 }, ports = { { "P1", 1 } } } },
  { ld.device.veriloga, "module m(p, n); parameter real g = 1; analog I(p, n) <+ g * V(p, n); endmodule", { g = 2 }, { temp = 9 } },
  { ld.device.vdmos, { vto = 2, rq = 1, vq = 5, rd = 1 } }, { ld.device.switch, { vt = 1, vh = 0.1 } },
  { ld.device.nmos, { level = 3, nsub = 1e16, vmax = 1e5 } }, { "with_noise", fet, { gate_kelvin = 297, drain_kelvin = 2500 } },
  { "stack", ld.table { vd = { 0, 1 }, ["id(1)"] = { 0, 1 }, ["id(2)"] = { 0, 4 } } },
  { ld.rf.dbm, 1, 50 }, { ld.rf.volts, x, 50 }, { ld.rf.gain, state, tone, tone }, { ld.rf.intercept, state, tone, tone, tone },
  { ld.rf.thd, v, 1 }, { ld.rf.efficiency, state, tone, { "Vdd" }, tone },
  { ld.rf.compression, function(dbm) return -math.max(dbm, 0) end, { from = -9, to = 9, db = 1 } },
  { ld.network.new, { hz = { 1 }, y = { { { 1 } } }, z0 = { 50 } } }, { ld.network.read, "n.s2p", { ports = 2 } },
  { ld.network.read_biased, { { file = "n.s2p", v = { 0, 0 }, i = { 0, 0 } } } }, { ld.network.remove, points, { rg = 1, cpg = 1e-9 } },
  { ld.network.deembed, net, { open = ld.network.embed(net, { rs = 9, rg = 9 }), short = ld.network.embed(net, { rs = 1, rd = 1 }) } }, { "interpolate", net, { 1.5 } },
  { "write", net, "out.s2p", { version = 1, format = "db", parameter = "z" } }, { "point", extraction, 1, 1, { 1 } },
  { ld.spice.read, "t\n.param r=2\nR1 a 0 {r}\n", { parameters = { r = 1 } } }, { ld.spice.model, "t\n.model d d\n", "d", { area = 2 } },
  { ld.sweep, { over = { { a = { 1, 2 } } }, run = function(p) return { b = p.a } end, shard = { 1, 1 }, seed = 1, units = { a = "V" } } },
  { ld.plot, t:where { x = { 0.1, 1 } }, "out.gp", { x = "x", y = { "y" }, title = "t", xrange = { 0.1, 1 }, size = { 300, 300 }, log = "x" } },
}

--- Values whose C objects have been finalised, kept alive by another finaliser.
local function resurrected()
  local kept
  local keeper = setmetatable({}, { __gc = function(self) kept = self end })
  keeper[1], keeper[2] = ld.formula(m.exp, 1), ld.frequencies({ tones = 1, order = 2 }):spectrum(1)
  keeper[3], keeper[4] = ld.device.diode(), circuit():trace("V1", 0, 1)
  keeper = nil -- luacheck: ignore 311
  collectgarbage()
  return table.unpack(kept)
end

local closed, cycle, RAISED = io.tmpfile(), {}, "raised by a callback"
closed:close()
cycle[1], cycle.x = cycle, cycle
-- stylua: ignore
local JUNK = {
  true, false, 0, -1, 0.5, 3, 1e300, -1e300, 1e-320, math.maxinteger, math.mininteger, 0 / 0, math.huge, -math.huge,
  "", "a", "1", "%s\0\n", {}, { {} }, { 0 / 0 }, { 1, nil, 3 }, { "a", true }, { 2, 1 }, { x = 1 }, cycle, closed, coroutine.create(flat),
  function() end, function() error(RAISED, 0) end, coroutine.yield, function() return 0 / 0 end, function() return {}, "a" end,
  ld.array {}, x, ld.complex(1, 2), ld.complex(x, x), set, v, v:matrix(), pwl, series, 1 / series, ld.formula(m.hypot, 2), device, net, t,
  state, curve, circuit(), circuit():dc(), circuit():ac("V1", 1), waves, state:stability(),
  circuit():noise { output = "a", hz = 1 }, fit_report, extraction, resurrected(),
}

local calls, faults = 0, {}

local function attempt(name, f, ...)
  local thread = coroutine.create(f)
  local started = os.clock()
  local ok, message = coroutine.resume(thread, ...)
  calls = calls + 1
  coroutine.close(thread)
  if ok then pcall(tostring, message) end
  local inside = not ok and (type(message) ~= "string" or message:find "^[^\n:]*a/luadyne/[%w_/]*%.lua:%d+:")
  local unclear = inside and not tostring(message):find "bad argument #1 to 'exp'" and tostring(message)
  local fault = unclear or os.clock() - started > 20 and name .. " was slow"
  if fault and not faults[fault] then
    faults[fault] = true
    print(name, fault)
  end
end

--- Calls `use` with each copy of a value in which one part, at any depth, is junk or missing.
local function spoil(value, use)
  for k = 1, #JUNK + 1 do
    use(JUNK[k])
  end
  for key, item in next, type(value) == "table" and not getmetatable(value) and value ~= points and value or {} do
    spoil(item, function(spoilt)
      local copy = {}
      for other, kept in pairs(value) do
        copy[other] = kept
      end
      copy[key] = spoilt
      use(copy)
    end)
  end
end

for number, call in ipairs(CALLS) do
  local function run(arguments)
    local object = MAKERS[call[2]] and call[2]() or arguments[2]
    local f = type(call[1]) == "string" and (MAKERS[call[2]] and object or call[2])[call[1]] or call[1]
    local result = f(object, table.unpack(arguments, 3, #call))
    if MAKERS[call[2]] and result == nil then object:balance { harmonics = 2, check_edge = false } end
    return result
  end
  assert(xpcall(run, function(message) return ("call %d: %s"):format(number, message) end, call))
  for position = MAKERS[call[2]] and 3 or 2, #call do
    spoil(call[position], function(spoilt)
      local arguments = table.move(call, 1, #call, 1, {})
      arguments[position] = spoilt
      attempt("call " .. number, run, arguments)
    end)
  end
end

-- Every function, method and metamethod, on junk alone.
local reachable = {}
local function collect(prefix, functions)
  for name, member in pairs(functions) do
    if type(member) == "function" then reachable[#reachable + 1] = { name = prefix .. name, f = member } end
  end
end
collect("ld.", ld)
for name, member in pairs(ld) do
  if type(member) == "table" then collect(("ld.%s."):format(name), member) end
end
local array_methods, seen = require("luadyne.core.array").methods, {}
for _, value in ipairs(JUNK) do
  local meta = value ~= closed and type(value) ~= "string" and getmetatable(value)
  if meta and not seen[meta] then
    local before = #reachable
    collect(meta.__name .. " ", meta)
    collect(meta.__name .. ":", meta.methods or array_methods)
    for k = before + 1, #reachable do
      reachable[k].object, seen[meta] = value, true
    end
  end
end
table.sort(reachable, function(a, b) return a.name < b.name end)
local OPERATORS = { add = true, sub = true, mul = true, div = true, pow = true, eq = true }
local function junk() return JUNK[math.random(#JUNK + 1)] end
for _, entry in ipairs(reachable) do
  for _ = 1, entry.name == "ld.plot" and 0 or 60 * ROUNDS do -- ld.plot would start gnuplot
    local first = math.random(2) == 1 and entry.object or junk()
    local second = first ~= entry.object and entry.name:find " __" and entry.object or junk()
    -- Lua gives a metamethod its own value first, unless it is an operator's. Otherwise any error will do.
    local foreign = entry.name:find " __" and first ~= entry.object and not OPERATORS[entry.name:match "__(%a+)"]
    attempt(
      entry.name,
      foreign and function(...) pcall(entry.f, ...) end or entry.f,
      table.unpack({ first, second, junk(), junk() }, 1, math.random(2, 4))
    )
  end
end

-- The C modules are private, but a script can load them: there any error will do, though no crash.
local class = require "luadyne.base.class"
local sets, system = require "luadyne.spectrum.set", require("luadyne.circuit").open(circuit())
local inner = sets.state(set)
local raw = {
  inner.kernel,
  sets.tables(inner),
  sets.sampler(inner, 1),
  system.kernel,
  class.state(pwl, getmetatable(pwl)).kernel,
}
table.move({ 1, 2, 14, ld.linspace(0, 1, 14), { 0, 1 }, { 1 }, { 1, 1 }, {}, "add" }, 1, 9, #raw + 1, raw)
local PRIVATE = "array balance chebyshev circuit dc dense formula frequencies model network pwl pwl_fit sidebands spectrum "
  .. "stability time transfer"
for name in PRIVATE:gmatch "%S+" do
  for _, f in pairs(require("luadyne.core." .. name)) do
    for _ = 1, type(f) == "function" and 2000 * ROUNDS or 0 do
      local arguments = {}
      for k = 1, 8 do
        arguments[k] = math.random(4) > 1 and raw[math.random(#raw)] or junk()
      end
      pcall(f, table.unpack(arguments, 1, math.random(8)))
      calls = calls + 1
    end
  end
end

print(("%d calls"):format(calls))
