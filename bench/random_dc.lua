-- Random bias circuits with feedback, as netlists. Their devices have the spread of vendors' cards.
local random_dc = {}

local function uniform(low, high) return low + (high - low) * math.random() end
local function spread(low, high) return low * (high / low) ^ math.random() end
local function pick(list) return list[math.random(#list)] end
local function sometimes(format, ...) return math.random() < 0.6 and format:format(...) or "" end

local function diode_card(name, least_breakdown)
  return (".model %s d(is=%.3g n=%.3g"):format(name, spread(1e-16, 1e-6), uniform(1, 2.2))
    .. sometimes(" rs=%.3g", spread(0.005, 20))
    .. sometimes(" ikf=%.3g", spread(1e-3, 10))
    .. sometimes(" bv=%.3g ibv=%.3g", spread(least_breakdown, 200), spread(1e-6, 1e-2))
    .. ")"
end

local function bipolar_card(name, kind)
  local rb = spread(0.5, 300)
  local card = ".model %s %s(is=%.3g bf=%.3g br=%.3g"
  local leaks = " ise=%.3g ne=%.3g isc=%.3g nc=%.3g"
  return table.concat {
    card:format(name, kind, spread(1e-17, 1e-12), spread(30, 800), spread(0.3, 20)),
    sometimes(" vaf=%.3g var=%.3g", spread(15, 200), spread(4, 50)),
    sometimes(" ikf=%.3g ikr=%.3g", spread(3e-3, 3), spread(3e-3, 1)),
    sometimes(leaks, spread(1e-16, 1e-12), uniform(1.2, 2), spread(1e-16, 1e-12), uniform(1.1, 2)),
    sometimes(" rb=%.3g%s", rb, sometimes(" rbm=%.3g irb=%.3g", rb * uniform(0.1, 1), spread(1e-5, 1e-2))),
    sometimes(" re=%.3g rc=%.3g", spread(0.02, 3), spread(0.1, 30)),
    ")",
  }
end

local function mos_card(name, kind, sign)
  local card = ".model %s %s(vto=%.3g kp=%.3g lambda=%.3g"
  return card:format(name, kind, sign * uniform(0.4, 2.5), spread(1e-4, 0.5), spread(1e-3, 0.1))
    .. sometimes(" gamma=%.3g", uniform(0.2, 1))
    .. sometimes(" rd=%.3g rs=%.3g", spread(0.01, 10), spread(0.01, 10))
    .. ")"
end

--- Each stage takes its input's node, and returns its output's.
local function stages(add, node)
  local function resistor(p, n, low, high) add("R", p, n, ("%.4g"):format(spread(low, high))) end
  local all = {}
  function all.common_emitter(input)
    local c, e = node(), node()
    add("Q", c, input, e, "qn")
    resistor(e, "vee", 1, 1e3)
    resistor("vcc", c, 300, 1e5)
    return c
  end
  function all.pnp_stage(input)
    local c, e = node(), node()
    add("Q", c, input, e, "qp")
    resistor(e, "vcc", 1, 1e3)
    resistor("vee", c, 300, 1e5)
    return c
  end
  function all.darlington(input)
    local middle, e = node(), node()
    add("Q", "vcc", input, middle, "qn")
    add("Q", "vcc", middle, e, "qn")
    resistor(e, "vee", 10, 1e4)
    return e
  end
  function all.mirror_loaded_pair(input)
    local tail, mirror, out = node(), node(), node()
    add("Q", mirror, input, tail, "qn")
    add("Q", out, "feedback", tail, "qn")
    add("Q", mirror, mirror, "vcc", "qp")
    add("Q", out, mirror, "vcc", "qp")
    add("I", tail, "vee", ("%.3g"):format(spread(1e-5, 1e-2)))
    resistor(out, 0, 1e4, 1e7)
    return out
  end
  function all.inverter(input)
    local out = node()
    add("M", out, input, "vee", "vee", "mn")
    add("M", out, input, "vcc", "vcc", "mp")
    resistor(out, 0, 1e3, 1e7)
    return out
  end
  function all.jfet_follower(input)
    local s = node()
    add("J", "vcc", input, s, "jn")
    resistor(s, "vee", 100, 1e5)
    return s
  end
  function all.clamp(input)
    local out = node()
    resistor(input, out, 10, 1e4)
    add("D", out, pick { "vcc", 0 }, "da")
    add("D", 0, out, "db")
    return out
  end
  function all.servo(input)
    local base, c = node(), node()
    add("G", 0, base, c, input, ("%.3g"):format(spread(1e-4, 1)))
    add("Q", c, base, "vee", "qn")
    resistor("vcc", c, 100, 1e4)
    resistor(base, "vee", 1e3, 1e6)
    return c
  end
  function all.amplifier(input)
    local inner, out = node(), node()
    add("E", inner, 0, input, "feedback", ("%.3g"):format(spread(10, 1e6)))
    resistor(inner, out, 10, 1e3)
    add("D", out, "vcc", "da")
    add("D", "vee", out, "da")
    return out
  end
  return all, resistor
end

--- A netlist with no `.end`, and its nodes' names.
---@param seed integer
---@return string
---@return string[]
function random_dc.circuit(seed)
  math.randomseed(seed)
  local lines, nodes, kinds = { "A random bias circuit, from the seed " .. seed }, { "in", "feedback" }, {}
  local function add(letter, ...) table.insert(lines, letter .. #lines .. " " .. table.concat({ ... }, " ")) end
  local function node()
    table.insert(nodes, "n" .. #nodes)
    return nodes[#nodes]
  end
  local all, resistor = stages(add, node)
  for kind in pairs(all) do
    table.insert(kinds, kind)
  end
  table.sort(kinds)
  local supply = spread(2, 40)
  add("V", "vcc", 0, ("%.4g"):format(supply))
  add("V", "vee", 0, ("%.4g"):format(pick { 0, -supply }))
  add("V", "source", 0, ("%.4g"):format(uniform(-0.2, 0.7) * supply))
  resistor("source", "in", 50, 1e5)
  resistor("feedback", 0, 1e3, 1e5)
  local out = "in"
  for _ = 1, math.random(2, 6) do
    out = all[pick(kinds)](out)
    if math.random() < 0.4 then resistor(out, pick(nodes), 300, 1e6) end
  end
  resistor(out, pick { "in", "feedback" }, 300, 1e5)
  local jfet = (".model jn njf(vto=%.3g beta=%.3g lambda=0.01)"):format(-uniform(0.5, 4), spread(1e-4, 3e-2))
  local cards =
    { diode_card("da", 3 * supply), diode_card("db", 3), bipolar_card("qn", "npn"), bipolar_card("qp", "pnp") }
  table.move({ mos_card("mn", "nmos", 1), mos_card("mp", "pmos", -1), jfet }, 1, 3, #cards + 1, cards)
  return table.concat(lines, "\n") .. "\n" .. table.concat(cards, "\n") .. "\n", nodes
end

return random_dc
