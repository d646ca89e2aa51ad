local ld = require "luadyne"
local support = require "spec.support"

local fails, quote = support.fails, support.quote

local function quiet_sweep(options)
  return select(2, support.quietly(function() return ld.sweep(options) end))
end

local function count_lines(path) return select(2, support.contents(path):gsub("\n", "")) end

describe("ld.sweep", function()
  it("gives a row for each point, with the first axis varying slowest", function()
    local t = ld.sweep {
      over = { { r = { 2, 4 } }, { v = ld.linspace(0, 2, 3) } },
      run = function(p)
        local z = ld.complex(p.r, p.v)
        return { power = p.v ^ 2 / p.r, z = z, on = p.v > 0, r_is = math.type(p.r) }
      end,
      units = { power = "W" },
    }
    assert.same({ "r", "v", "on", "power", "r_is", "z", "error" }, t:names())
    assert.same({ 2, 2, 2, 4, 4, 4 }, t.r:list())
    assert.same({ 0, 0.5, 2, 0, 0.25, 1 }, t.power:list())
    assert.same({ r = 4, v = 1, on = 1, power = 0.25, r_is = "integer", z = ld.complex(4, 1), error = "" }, t:row(5))
    assert.equal("W", t:unit "power")
  end)

  it("drops no result, message or unit in silence", function()
    local t = quiet_sweep {
      over = ld.table { { name = "v", values = { 1, 2 }, unit = "V" } },
      run = function(p)
        if p.v == 1 then return nil, "no data" end
        return 3, 90
      end,
    }
    assert.same({ "no data", "V" }, { t.error[1], t:unit "v" })
    assert.matches("several results need names", t.error[2])
  end)

  it("takes strings, complex numbers, and variables that advance together", function()
    local t = ld.sweep {
      over = { { name = { "a", "b" }, z = { ld.complex(3, 4), 2 } }, ld.table { k = { 1, 10 } } },
      run = function(p) return p.z:abs() * p.k end,
    }
    assert.same({ "a", "a", "b", "b" }, t.name)
    assert.same({ 5, 50, 2, 20 }, t.value:list())
  end)

  for jobs = 1, 3, 2 do
    it("records a failed point and loses no other, with jobs = " .. jobs, function()
      local t = quiet_sweep {
        over = { { x = { 1, 2, 3, 4, 5 } } },
        jobs = jobs,
        run = function(p)
          if p.x == 2 then error("no\n'good'", 0) end
          return p.x == 3 and { y = {} } or p.x == 4 and { x = 0 } or { x = p.x, y = 2 * p.x }
        end,
      }
      assert.same({ 2, 10 }, t:where({ error = "" }).y:list())
      assert.same("no\n'good'", t.error[2])
      assert.matches("the result 'y' must be a number", t.error[3])
      assert.equal("a result cannot be named 'x'", t.error[4])
      assert.is_true(t.y[2] ~= t.y[2])
      assert.matches("3 of 5 points failed; the first is row 2", t.warnings[1])
    end)
  end

  it("gives each point its own random numbers, whichever process runs it", function()
    local function draw(jobs, seed)
      return ld.sweep({
        over = { { k = { 1, 2, 3, 4 } } },
        run = function() return math.random() end,
        jobs = jobs,
        seed = seed,
      }).value
    end
    assert.same(draw(1):list(), draw(2):list())
    assert.not_equal(draw(2)[1], draw(2)[2])
    assert.not_equal(draw(1, 0)[1], draw(1, 1)[1])
  end)

  it("loses only the point of a process that dies, and runs it again on resuming", function()
    local deadly = true
    local options = { over = { { x = { 1, 2, 3, 4, 5, 6 } } }, jobs = 2, journal = support.temporary "deaths" }
    function options.run(p)
      if deadly and p.x == 2 then os.execute "kill -KILL $PPID" end
      if deadly and p.x == 3 then os.exit(7) end
      return { y = p.x }
    end
    local t = quiet_sweep(options)
    assert.same({ "", "the process was killed by signal 9", "the process exited with status 7", "", "", "" }, t.error)
    deadly = false
    assert.same({ 1, 2, 3, 4, 5, 6 }, ld.sweep(options).y:list())
  end)

  it("resumes past a torn line, and runs failed points again only if asked", function()
    local calls, path = {}, support.temporary "torn"
    local options = { over = { { x = { 1, 2, 3 } } }, journal = path }
    function options.run(p)
      calls[#calls + 1] = p.x
      return { y = assert(#calls > 1, "once") and p.x / 3 }
    end
    quiet_sweep(options)
    support.temporary("torn", support.contents(path):sub(1, -8))
    assert.matches("once", quiet_sweep(options).error[1])
    options.retry = true
    assert.same({ 1 / 3, 2 / 3, 1 }, ld.sweep(options).y:list())
    assert.same({ 1, 2, 3, 3, 1 }, calls)
  end)

  it("leaves alone a file that is not its journal", function()
    local path = support.temporary("notes", "my notes\n")
    fails(function() ld.sweep { over = { { x = { 1 } } }, run = next, journal = path } end, "is not a journal")
    assert.equal("my notes\n", support.contents(path))
    path = support.temporary "other"
    ld.sweep { over = { { x = { 1 } } }, run = function() end, journal = path }
    fails(function() ld.sweep { over = { { x = { 2 } } }, run = next, journal = path } end, "another sweep")
  end)

  it("shows progress and the time left", function()
    local options = { over = { { x = { 1, 2 } } }, run = function() end, progress = true }
    assert.matches("sweep: 1 of 2 points, 0 s left", (support.quietly(function() ld.sweep(options) end)))
  end)

  it("refuses what makes no sweep", function()
    local over = { { x = { 1, 2 } } }
    fails(function() ld.sweep { over = { x = { 1 } }, run = next } end, "over must be a list of axes")
    fails(function() ld.sweep { over = { { 1, 2 } }, run = next } end, "axis 1 must name its values")
    fails(function() ld.sweep { over = { { x = {} } }, run = next } end, "no values of 'x'")
    fails(function() ld.sweep { over = { over[1], over[1] }, run = next } end, "'x' is taken")
    fails(function() ld.sweep { over = over } end, "needs a function")
    fails(function() ld.sweep { over = over, run = next, job = 2 } end, "did you mean 'jobs'")
    fails(function() ld.sweep { over = over, run = next, shard = "3/2" } end, "the shard must be")
    local many = ld.linspace(0, 1, 10000)
    fails(function() ld.sweep { over = { { x = many }, { y = many } }, run = next } end, "limited to")
  end)

  it("stops at Ctrl-C, where a point's own error would not stop it", function()
    for jobs = 1, 2 do
      local output, ok = support.run(
        ([[
        local shell = io.popen "echo $PPID"
        local me = shell:read "l"
        ld.sweep{ over = { { x = ld.linspace(1, 50, 50) } }, jobs = %d, run = function(p)
          if p.x == 3 then io.popen("kill -INT " .. me):close() end
          while p.x >= 3 do end
        end }]]):format(jobs),
        "timeout 20"
      )
      assert.is_false(ok)
      assert.matches("interrupted!", output)
    end
  end)

  describe("however it is run", function()
    local script = support.temporary(
      "sweep.lua",
      [[
      local ld = require "luadyne"
      local t = ld.sweep{
        over = { { a = ld.linspace(0, 1, 7) }, { b = { 1, 2, 3, 4, 5 } } },
        jobs = tonumber(os.getenv "JOBS"), journal = os.getenv "JOURNAL", shard = os.getenv "SHARD",
        run = not os.getenv "MERGE" and function(p)
          if p.b == 3 and p.a == 0.5 and os.getenv "VICTIM" then os.execute "kill -KILL $VICTIM" end
          if p.b == 4 and p.a == 0 then error "=no `luck`,\n\"here\"" end
          return { y = math.sin(p.a * p.b) + math.random(), z = ld.complex(p.a, 1 / p.a), s = "n" .. p.b }
        end or nil,
      }
      ld.save(os.getenv "OUT", t)]]
    )
    local command = support.lua .. " " .. quote(script)

    local function table_of(variables)
      local out = support.temporary "table.json"
      local output, ok = support.shell(("OUT=%s %s %s"):format(quote(out), variables, command))
      return ok and support.contents(out) or output
    end

    local serial
    setup(function()
      serial = table_of ""
      assert.equal(35, #ld.load(support.temporary "table.json"))
    end)

    it("gives the same table in parallel", function() assert.equal(serial, table_of "JOBS=2") end)

    it("gives the same table when killed and resumed", function()
      for jobs = 1, 2 do
        local path = support.temporary("killed" .. jobs)
        local variables = ("JOBS=%d JOURNAL=%s"):format(jobs, quote(path))
        local victim = quote("VICTIM=$$ exec " .. command)
        assert.is_false(select(2, support.shell(("OUT=/dev/null %s sh -c %s || false"):format(variables, victim))))
        assert.is_true(count_lines(path) > 10 and count_lines(path) < 36)
        assert.equal(serial, table_of(variables))
        assert.equal(36, count_lines(path))
      end
    end)

    it("gives the same table in shards under GNU parallel", function()
      if not support.has "parallel" then return pending "GNU parallel is not installed" end
      local variables = "JOURNAL=" .. quote(support.temporary "shards")
      local shards = ("PARALLEL_HOME=%s %s OUT=/dev/null parallel -j2 %s ::: %%s"):format(
        quote(support.temporary "parallel"),
        variables,
        quote("SHARD={}/3 " .. command)
      )
      assert(select(2, support.shell(shards:format "1 3")))
      assert.matches("the journals lack 12 of the 35 points", table_of(variables .. " MERGE=1"))
      assert(select(2, support.shell(shards:format "2")))
      assert.equal(serial, table_of(variables .. " MERGE=1"))
    end)

    it("gives the same table from a Slurm job array's variables", function()
      local path = support.temporary "array"
      local array = ("JOURNAL=%s SLURM_ARRAY_TASK_MIN=0 SLURM_ARRAY_TASK_STEP=2 SLURM_ARRAY_TASK_COUNT=2"):format(
        quote(path)
      )
      table_of(array .. " SLURM_ARRAY_TASK_ID=0")
      table_of(array .. " SLURM_ARRAY_TASK_ID=2")
      assert.same({ 19, 18 }, { count_lines(path .. ".1-of-2"), count_lines(path .. ".2-of-2") })
      assert.equal(serial, table_of("MERGE=1 JOURNAL=" .. quote(path)))
      assert.matches("not evenly spaced", table_of(array .. " SLURM_ARRAY_TASK_ID=0 SLURM_ARRAY_TASK_MAX=7"))
      os.remove(path .. ".1-of-2")
      table_of(
        array .. " SLURM_ARRAY_TASK_ID=4 SLURM_ARRAY_TASK_MAX=6 SLURM_ARRAY_TASK_COUNT=4 SLURM_ARRAY_TASK_STEP=1"
      )
      assert.equal(10, count_lines(path .. ".3-of-4")) -- as for --array=0,2,4,6
    end)
  end)

  it("forks safely after threads and transforms, which also work inside it and after it", function()
    local output, ok = support.run(
      [[
      local x = ld.linspace(0, 1, 3000)
      local function work(p)
        local _, report = ld.pwl.fit{ x = { x, ld.math.sin(9 * x) }, y = ld.math.exp(p.k * x), boundaries = 2 }
        local set = ld.frequencies{ tones = { 1e9 }, harmonics = { 20 + p.k } }
        return { sse = report.sse, dc = ld.math.exp(set:spectrum{ { hz = 1e9, peak = 1 } }):hz(0).re }
      end
      local before = work{ k = 2 }
      local t = ld.sweep{ over = { { k = { 1, 2, 3 } } }, jobs = 2, run = work }
      print(t.sse[2] == before.sse, work{ k = 3 }.sse == t.sse[3], ("%.12f"):format(t.dc[1]))]],
      "OMP_NUM_THREADS=3 timeout 120"
    )
    assert.is_true(ok)
    assert.equal("true\ttrue\t1.266065877752\n", output) -- the Bessel function I0(1)
  end)

  it("runs a sweep inside a sweep", function()
    local function inner(p)
      return ld.sweep({ over = { { y = { 1, 2, 3 } } }, jobs = 2, run = function(q) return p.x * q.y end }).value:sum()
    end
    assert.same({ 6, 12 }, ld.sweep({ over = { { x = { 1, 2 } } }, jobs = 2, run = inner }).value:list())
  end)
end)
