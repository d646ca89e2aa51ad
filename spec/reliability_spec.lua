local support = require "spec.support"
local workloads = require "spec.support.workloads"

local root = support.shell("pwd"):match "[^\n]*"

local function check_workloads(times)
  return ([[
    package.path = %q .. package.path
    for _ = 1, %d do
      for name, workload in pairs(require "spec.support.workloads") do
        local found, expected = workload()
        assert(math.abs(found - expected) < 1e-8, name)
      end
    end
    io.write "right\n"]]):format(root .. "/?.lua;", times)
end

describe("a script", function()
  it("gets a clear error for any wrong argument, and cannot crash the process", function()
    local folder = support.quote(support.temporary "abuse")
    local output, ok = support.shell(
      ("mkdir %s && cd %s && %s %s"):format(
        folder,
        folder,
        support.lua,
        support.quote(root .. "/spec/support/abuse.lua")
      )
    )
    assert(ok and output:find "^%d%d%d%d%d+ calls\n$", output)
  end)

  it("can stop a long analysis with Ctrl-C", function()
    local code = [[
      local long = ld.circuit()
      long:vsource("V1", "a", 0, { { hz = 1, peak = 9 }, { hz = 1.1, peak = 9 }, { hz = 1.31, peak = 9 } })
      long:resistor("R1", "a", "b", 1)
      long:device("D1", ld.device.diode(), { a = "b", k = 0 })
      os.execute "(sleep 1; kill -INT $PPID) &"
      print(pcall(long.balance, long, { harmonics = 60, solver = "krylov" }))]]
    assert.matches("interrupted", (support.run(code)))
  end)

  it("can stop a long transient with Ctrl-C", function()
    local code = [[
      local long = ld.circuit()
      long:vsource("V1", "a", 0, { { hz = 1, peak = 9 } })
      long:resistor("R1", "a", "b", 1)
      long:device("D1", ld.device.diode(), { a = "b", k = 0 })
      os.execute "(sleep 0.5; kill -INT $PPID) &"
      print(pcall(long.transient, long, { stop = 1e6 }))]]
    assert.matches("interrupted", (support.run(code)))
  end)
end)

describe("the process", function()
  for _, cpu in ipairs { "portable", "avx2" } do
    it(
      "gets the same results with " .. cpu .. " instructions",
      function() assert.equal("right\n", (support.run(check_workloads(1), "LUADYNE_CPU=" .. cpu))) end
    )
  end

  it("runs two Lua states on two threads at once", function()
    local script = support.temporary("threads.lua", check_workloads(10))
    local preload = support.quote(os.getenv "LD_PRELOAD" or "")
    assert.equal("right\nright\n", (support.shell(("LD_PRELOAD=%s $LUADYNE_BUILD/threads %s"):format(preload, script))))
  end)

  it("exits cleanly 200 times in a row after using its threads", function()
    local script = support.temporary("once.lua", 'require("spec.support.workloads").pwl()')
    local runs = os.getenv "LD_PRELOAD" and 20 or 200
    local output, ok = support.shell(("for k in $(seq %d); do %s %s || exit 1; done"):format(runs, support.lua, script))
    assert.same({ "", true }, { output, ok })
  end)
end)

local has_faults, faults = pcall(require, "luadyne.core.faults")

-- `make sanitize` has the module, and then finds any leak as the process ends.
for name, workload in pairs(has_faults and workloads or {}) do
  describe("a failed allocation", function()
    for _, kind in ipairs { "c", "lua" } do
      it(("in %s is a Lua error, for %s"):format(kind, name), function()
        local _, expected = workload()
        local n, failures = 1, 0
        repeat
          local reached, succeeded, result = faults.call(kind, n, workload)
          if succeeded then
            support.near(expected, result, 0, 1e-8)
          else
            assert.matches("memory", result)
          end
          n, failures = n + 1 + (kind == "lua" and n or math.max(n - 260, 0)) // 40, failures + (succeeded and 0 or 1)
        until not reached
        assert.is_true(failures > 3)
      end)
    end
  end)
end
