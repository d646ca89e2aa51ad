-- A sweep's speed-up on two processes, and what the daily tools cost.
local bench = require "bench.support"
local ld = require "luadyne"

local function mixer_sweep(jobs)
  return function()
    return ld.sweep {
      over = { { lo = ld.linspace(0.5, 1.3, 400) } },
      jobs = jobs,
      progress = false,
      run = function(p)
        local c = ld.spice.read "spec/data/circuits/fet_mixer.cir"
        c:set("Vlo", { { hz = 900e6, peak = p.lo } })
        return c:balance({ harmonics = { 3, 3, 9 }, order = 9 }):v("out"):hz(100e6):db()
      end,
    }
  end
end
local serial = bench.time(mixer_sweep(1))
bench.compare {
  name = "400 mixer solves, 2 processes",
  ours = bench.time(mixer_sweep(2)),
  peer = "1 process",
  theirs = serial,
}

for jobs = 1, 2 do
  local options =
    { over = { { x = ld.linspace(0, 1, 10000) } }, jobs = jobs, progress = false, run = function(p) return p.x end }
  bench.report(
    ("a sweep's own cost, jobs = %d"):format(jobs),
    "%s a point",
    bench.duration(bench.time(function() ld.sweep(options) end) / 10000)
  )
end

local cards = { "A ladder", ".model d D(CJO=1p)" }
for k = 1, 5000 do
  cards[k + 2] = ("R%d n%d n%d 1.5k\nD%d n%d 0 d"):format(k, k, k + 1, k, k)
end
local netlist = table.concat(cards, "\n")
bench.report(
  "reading a netlist of 10,000 elements",
  "%s",
  bench.duration(bench.time(function() ld.spice.read(netlist) end))
)

local path, values = os.tmpname(), ld.math.sin(ld.linspace(0, 1000, 100000))
bench.report("saving 100,000 numbers", "%s", bench.duration(bench.time(function() ld.save(path, values) end)))
local loading = bench.time(function() ld.load(path) end)
local has_dkjson, dkjson = pcall(require, "dkjson")
if has_dkjson then
  local file <close> = assert(io.open(path))
  local text = file:read "a"
  bench.compare {
    name = "loading them",
    ours = loading,
    peer = "dkjson",
    theirs = bench.time(function() dkjson.decode(text) end),
  }
else
  bench.skip("loading them, beside dkjson", "dkjson is not installed")
end
os.remove(path)
