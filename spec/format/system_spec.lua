-- Files and calls beside the rest of the system: links, descriptors, signals and limits.
local ld = require "luadyne"
local support = require "spec.support"
local quote = support.quote

-- A sanitized build is several times slower, and needs more address space than any limit.
local is_sanitized = (os.getenv "LD_PRELOAD" or "") ~= ""

describe("saving", function()
  it("writes to an open descriptor, in order, and keeps the file behind it", function()
    for k, name in ipairs { "/dev/stdout", "/dev/fd/1" } do
      local log = support.temporary("log" .. k, "earlier\n")
      local code = ('print "before" require("luadyne").save(%q, 1) print "after"'):format(name)
      support.shell(("%s -e %s >> %s"):format(support.lua, quote(code), quote(log)))
      assert.matches("^earlier\nbefore\n%b{}\nafter\n$", support.contents(log))
    end
  end)

  it("follows links to a file that is not there yet, but not round a loop", function()
    local folder = support.temporary "links"
    support.shell(
      ("mkdir -p %s/in && cd %s && ln -s in/b a && ln -s ../c in/b && ln -s d d"):format(quote(folder), quote(folder))
    )
    ld.save(folder .. "/a", 7)
    assert.same({ 7, "in/b\n" }, { ld.load(folder .. "/c"), (support.shell("readlink " .. quote(folder .. "/a"))) })
    support.fails(function() ld.save(folder .. "/d", 7) end, "cannot write")
  end)
end)

describe("Ctrl-C", function()
  local path = support.temporary "long"
  local SPECTRUM = "local v = ld.frequencies { tones = 1, harmonics = 1800 }:spectrum { dc = 5, { hz = 1, peak = 3 } }"
  for name, case in pairs {
    ["a waveform"] = { SPECTRUM, "v(ld.linspace(0, 1, 1e5))", sanitized = 6 },
    ["a quotient of spectra"] = { SPECTRUM, "return 1 / (1 / (1 / v))", sanitized = 6 },
    ["a product of convolution matrices"] = { SPECTRUM .. " local a = v:matrix()", "return a * a", sanitized = 6 },
    ["a series on a spectrum"] = {
      SPECTRUM .. " local f = ld.chebyshev.new { coefficients = ld.linspace(0, 1, 4000), range = { 0, 10 } }",
      "f(v)",
      sanitized = 6,
    },
    ["reading"] = { 'io.open(path, "w"):write("a,b\\r\\n", ("1,2 mA\\r\\n"):rep(3e6)):close()', "ld.read(path)" },
    ["loading"] = {
      [[io.open(path, "w"):write('{"format": "luadyne", "version": 1, "value": [', ("1.5, "):rep(5e6), "1]}"):close()]],
      "ld.load(path)",
    },
    ["a model on a long column"] = {
      "local x, f = ld.linspace(0, 1, 1e7), ld.chebyshev.new { coefficients = ld.linspace(0, 1, 1000), range = { 0, 1 } }",
      "f(x) f:jacobian(x)",
      sanitized = 6,
    },
    ["saving"] = { "local a = ld.linspace(0, 1, 1e7)", "ld.save(path, a)" },
    ["saving to a full pipe"] = {
      'os.execute(("mkfifo %s.pipe"):format(path)) local held = io.open(path .. ".pipe", "r+")',
      'ld.save(path .. ".pipe", ("x"):rep(1e5))',
    },
  } do
    it("stops " .. name .. " within a second", function()
      local output = support.run(([[local path = %q %s
        os.execute "(sleep 0.2; kill -INT $PPID) &"
        local start = os.clock()
        print(select(2, pcall(function() %s end)), os.clock() - start)]]):format(path, case[1], case[2]))
      assert(tonumber(output:match "interrupted!?\t(%S+)" or "99") < (is_sanitized and case.sanitized or 1.2), output)
    end)
  end

  it("is never swallowed while a journal is replayed", function()
    local options = { over = { { a = ld.linspace(0, 1, 200) } }, journal = support.temporary "replayed" }
    function options.run(p) return p.a end
    ld.sweep(options)
    for trial = 1, 20 do
      local ok, message = pcall(function()
        debug.sethook(function() -- as the interpreter's own does
          debug.sethook()
          error "interrupted!"
        end, "", 30000 + 1009 * trial)
        ld.sweep(options)
      end)
      debug.sethook()
      assert(not ok and message:find "interrupted!$", message)
    end
  end)
end)

describe("a point that exits its process", function()
  for _, call in ipairs { "os.exit(3)", "os.exit(3, true)", "exit(3)", "exit(3, true)" } do
    it("leaves the script's files and finalisers alone: " .. call, function()
      local output = support.run(([[
        local exit, count, file = os.exit, 1, io.open(%q)
        local _ <close> = setmetatable({}, { __close = function() io.write " closed" end })
        file:read()
        ld.sweep{ over = { { k = { 1, 2 } } }, jobs = 2, run = function() %s end }
        for _ in file:lines() do count = count + 1 end
        io.write(count)]]):format(support.temporary("list", ("line\n"):rep(5000)), call))
      assert.matches("^[^\n]*the process exited[^\n]*\n5000 closed$", output)
    end)
  end
end)

describe("with the address space full", function()
  local check = is_sanitized and pending or it

  check("a fit does not end the process for want of a thread's stack", function()
    local code = [[
      local x, fit, held = ld.linspace(0, 1, 20), ld.pwl.fit, {}
      repeat local ok, a = pcall(string.rep, ("x"):rep(4096), 256) held[#held + 1] = ok and a or nil until not ok
      table.move({}, 1, 5, #held - 4, held)
      collectgarbage()
      io.write(("%.6f"):format(fit { x = x, y = ld.math.abs(x - 0.4), boundaries = 1 }(1)))]]
    assert.equal(
      "0.600000",
      (support.run(code, "ulimit -v 400000; OMP_NUM_THREADS=2 OPENBLAS_NUM_THREADS=1 timeout 20"))
    )
  end)

  check("the first call of BLAS does not hang", function()
    local code = [[
      local x, fit, held = ld.linspace(0, 1, 2000), ld.chebyshev.fit, {}
      repeat local ok, a = pcall(string.rep, ("x"):rep(4096), 4096) held[#held + 1] = ok and a or nil until not ok
      held[#held] = nil
      collectgarbage()
      pcall(fit, { x = x, y = x, degree = 100 })
      io.write "ended"]]
    assert.matches("ended$", (support.run(code, "ulimit -v 400000; OPENBLAS_NUM_THREADS=2 timeout 20")))
  end)
end)
