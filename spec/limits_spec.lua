-- Past a limit, a call is refused before it spends memory or time: here each has 1 GiB of address space and 20 s.
local support = require "spec.support"

-- A sanitizer reserves terabytes of addresses, so under one only the time is capped.
local CAPS = (os.getenv "LD_PRELOAD" or "") == "" and "ulimit -v 1048576; ulimit -t 20; OPENBLAS_NUM_THREADS=1"
  or "ulimit -t 60;"

local huge_file = support.temporary "huge.csv"
support.shell("truncate -s 2G " .. huge_file)
local loop = support.temporary "loop.cir"
support.temporary("loop.cir", "title\n.include loop.cir\n")
local nested = support.temporary("nested.json", ("["):rep(100000))

local DIODE = [[
  local c = ld.circuit()
  c:vsource("V1", 0, 1, { { hz = 1, peak = 1 }, { hz = 1.1, peak = 1 }, { hz = 1.37, peak = 1 } })
  local diode = ld.device.diode { rs = 1 }
  local function ladder(device, count)
    for k = 1, count do
      c:resistor("R" .. k, k, k + 1, 1)
      c:device("D" .. k, device, { a = k + 1, k = 0 })
    end
    return c
  end ]]

-- The call, and what its error must say.
local CASES = {
  ["file size"] = { ("ld.read %q"):format(huge_file), "limit" },
  inclusion = { ("ld.spice.read %q"):format(loop), "includ" },
  ["nesting of a saved value"] = { ("ld.load %q"):format(nested), "nest" },
  ["nesting of subcircuits"] = {
    'local function f(sub) sub:subcircuit("X", f, {}) end f(ld.circuit())',
    "depth of 100",
  },
  points = { "ld.linspace(0, 1, 1e10)", "100000000" },
  ["points of a grid"] = { "local x = ld.linspace(0, 1, 1e4) ld.grid(x, x, x)", "limited to 100000000" },
  boundaries = { "local x = ld.linspace(0, 1, 1e4) ld.pwl.fit { x = x, y = x, boundaries = 5000 }", "1000" },
  degree = { "local x = ld.linspace(0, 1, 1e5) ld.chebyshev.fit { x = x, y = x, degree = 5e4 }", "4096" },
  coefficients = {
    "local x = ld.linspace(0, 1, 400) x = { ld.grid(x, x) } ld.chebyshev.fit { x = x, y = x[1], degree = 300 }",
    "limited to 8192",
  },
  frequencies = { "ld.frequencies { tones = ld.linspace(1, 2, 64), order = 1000 }", "limit is 1000000" },
  convolution = {
    "local v = ld.frequencies({ tones = { 1, 1.1 }, order = 300 }):spectrum(1) return v * v",
    "too many to convolve",
  },
  ["convolution matrix"] = {
    "ld.frequencies({ tones = ld.linspace(1, 2, 24), order = 3 }):matrix(math.abs)",
    "limited to 16000",
  },
  ["formula steps"] = { "ld.formula(function(x) while true do x = x * x + 1 end end)", "limited to 500000" },
  ["steady state"] = { DIODE .. "ladder(diode, 2000):balance { harmonics = 40 }", "GiB" },
  ["dense solver"] = { DIODE .. 'ladder(diode, 20):balance { harmonics = 12, solver = "dense" }', "too large" },
  ["boundaries of operating_points"] = {
    DIODE .. 'ladder(ld.device.new { terminals = { "a", "k" }, current = ld.math.abs }, 300):operating_points()',
    "too large",
  },
  ["length of a transient"] = { DIODE .. "ladder(diode, 2):transient { stop = 1e9 }", "too long" },
  sidebands = {
    DIODE .. "ladder(diode, 2):balance({ order = 1, check_edge = false }):noise { output = 2, hz = 1, sideband = 1e6 }",
    "1000",
  },
  ["sweep points"] = {
    "local x = ld.linspace(0, 1, 1e4) ld.sweep { over = { { a = x }, { b = x } }, run = next }",
    "10000000",
  },
}

describe("a limit is kept", function()
  for name, case in pairs(CASES) do
    it("on " .. name, function()
      local output = support.run(("print(pcall(function() %s end))"):format(case[1]), CAPS)
      assert(output:find "^false\t" and output:find(case[2], 1, true), output)
    end)
  end
end)
