-- Piecewise-linear evaluation and fitting. PWL_PARTS="evaluate scipy" runs only those parts; pwlf's takes 4 minutes.
local bench = require "bench.support"
local ld = require "luadyne"

local PYTHON = "/usr/bin/python3 "
local parts = {}

--- The numbers that a peer prints; nothing if it is absent or fails.
local function peer(command, ...)
  local numbers = {}
  for word in (bench.shell(command:format(...)) or ""):gmatch "%S+" do
    numbers[#numbers + 1] = tonumber(word) or math.huge
  end
  return table.unpack(numbers)
end

local function timed_fit(options)
  return bench.time(function() return select(2, ld.pwl.fit(options)).sse end, 1)
end

local function errors(ours, theirs) return ("errors %.7g against %.7g"):format(ours, theirs) end

local EVALUATION = [[
  local function random(count) return ld.linspace(0, 1, count):map(function() return math.random() end) end
  local terms, x1, x2 = {}, random(100000), random(100000)
  for k = 1, 6 do
    terms[k] = { alpha = random(2), beta = math.random(), c = { math.random() } }
  end
  local model = ld.pwl.new { a = { 0.5 }, B = { random(2) }, terms = terms }
  local time = require("bench.support").time(function() return model(x1, x2) end, 0.2)
  start = seconds() - time]]

--- On each instruction set that this processor has.
function parts.evaluate()
  local function numpy() return peer(PYTHON .. "bench/peers/pwl_numpy.py") end
  if not numpy() then return bench.skip("evaluate 6 boundaries", "NumPy is absent") end
  local is_present = false
  for _, cpu in ipairs { "avx512", "avx2", "portable" } do
    local name = "evaluate 6 boundaries, 100,000 points, " .. cpu
    is_present = is_present or cpu == require("luadyne.core.base").cpu()
    if is_present then
      local ours, theirs = bench.in_turns(
        function() return bench.isolated(EVALUATION, "LUADYNE_CPU=" .. cpu) end,
        numpy
      )
      bench.compare {
        name = name,
        ours = ours,
        peer = "NumPy",
        theirs = theirs,
        target = cpu ~= "portable" and 10 or nil,
      }
    else
      bench.skip(name, "this processor lacks it")
    end
  end
end

local function against(who, command, target, problem, boundaries)
  local name = ("fit %s, %d boundaries"):format(problem, boundaries)
  local path = problem == "titanium" and bench.data "fits/titanium.csv" or ("spec/data/fits/%s.csv"):format(problem)
  local theirs, their_error, stopped = peer("%s '%s' %d", command, path, boundaries)
  if not theirs then return bench.skip(name, who .. " or the data are absent") end
  local data = ld.read(path)
  local ours, sse = timed_fit { x = data.x1, y = data.y1, boundaries = boundaries }
  local note = errors(sse, their_error) .. (stopped and ", stopped before it finished" or "")
  bench.compare { name = name, ours = ours, peer = who, theirs = theirs, target = target, note = note }
end

function parts.segmented() against("segmented", "Rscript bench/peers/pwl_segmented.R", 10, "noisy", 8) end

function parts.pwlf()
  for _, case in ipairs { { "noisy", 8 }, { "noisy", 12 }, { "titanium", 6 }, { "titanium", 8 } } do
    against("pwlf", PYTHON .. "bench/peers/pwl_pwlf.py", 100, table.unpack(case))
  end
end

function parts.scipy()
  local name, path = "fit the GaN HEMT, 6 boundaries", bench.data "measured/iv/gan_hemt_4x50.csv"
  if not path then return bench.skip(name, "the data are absent") end
  local data = ld.read(path)
  local ours, sse = timed_fit { x = { data.vg, data.vd }, y = data.id_meas, boundaries = 6 }
  local theirs, their_error, starts = peer(PYTHON .. "bench/peers/pwl_scipy.py '%s' 6 %.10g 20", path, sse * 1.001)
  if not theirs then return bench.skip(name, "SciPy is absent") end
  local ending = their_error > sse * 1.001 and ", stopped before it matched" or ""
  local note = ("%s after %d starts%s"):format(errors(sse, their_error), starts, ending)
  bench.compare { name = name, ours = ours, peer = "SciPy", theirs = theirs, target = 20, note = note }
end

local NOISY_FIT = [[
  math.randomseed(1)
  local function random() return ld.linspace(0, 1, %d):map(function() return math.random() end) end
  local x = { random(), %s }
  local y = ld.math.tanh(4 * x[1]) * (x[2] or 1) ^ 2 + 0.01 * random()
  start = seconds()
  ld.pwl.fit { x = x, y = y, boundaries = %d }]]

function parts.scaling()
  for inputs, second in ipairs { "nil", "random()" } do
    local time, memory = bench.isolated(NOISY_FIT:format(100000, second, 6))
    local long, large = bench.isolated(NOISY_FIT:format(1000000, second, 6))
    local text = "%s, %.0f MiB; with ten times as many %s, %.0f MiB (%.1fx, %.1fx)"
    local name = ("fit 100,000 points, %d input%s"):format(inputs, inputs > 1 and "s" or "")
    bench.report(name, text, bench.duration(time), memory, bench.duration(long), large, long / time, large / memory)
  end
end

function parts.threads()
  local code = NOISY_FIT:format(5000, "random()", 10)
  local one, two = bench.isolated(code, "OMP_NUM_THREADS=1"), bench.isolated(code, "OMP_NUM_THREADS=2")
  bench.compare { name = "fit 5,000 points, 10 boundaries, two threads", ours = two, peer = "one", theirs = one }
end

for name in (os.getenv "PWL_PARTS" or "evaluate segmented scipy scaling threads pwlf"):gmatch "%a+" do
  assert(parts[name], "no part is called " .. name)()
end
