local ld = require "luadyne"
local support = require "spec.support"
local near, fails = support.near, support.fails

local function fit(options)
  return select(2, support.quietly(function() return ld.pwl.fit(options) end))
end

local function sse(options) return select(2, fit(options)).sse end

-- The options for one of the fitting problems; nil if its data are absent.
local function problem(name, boundaries)
  local path = ("spec/data/fits/%s.csv"):format(name)
  if name == "titanium" then path = support.data "fits/titanium.csv" end
  if not path then return nil end
  local t = ld.read(path)
  local x, y = { t.x1, t:has "x2" and t.x2 or nil }, { t.y1, t:has "y2" and t.y2 or nil }
  return { x = x, y = y, weights = t.w, boundaries = boundaries }
end

local function random(count)
  return ld.linspace(0, 1, count):map(function() return 2 * math.random() - 1 end)
end

local function reaches(options, best)
  local reached = 0
  for seed = 1, 3 do
    options.seed = seed
    reached = reached + (sse(options) <= 1.001 * best and 1 or 0)
  end
  assert.equal(3, reached)
end

describe("a piecewise-linear fit", function()
  before_each(function() math.randomseed(1) end)

  for line in io.lines "spec/data/fits/best.csv" do
    local name, boundaries, best = line:match "^(.-),(%d+),(.-),"
    local options = name and problem(name, tonumber(boundaries))
    local case = options and it or pending
    if name then
      case(
        ("finds the best known for %s with %s"):format(name, boundaries),
        function() reaches(options, tonumber(best)) end
      )
    end
  end

  for _, case in ipairs {
    { "nmos_ihp_w10_l0p13_idvd.mdm", "id", 4, 2.565085e-7 },
    { "gan_hemt_4x50.csv", "id_meas", 6, 6.432983e-3 },
  } do
    local path = support.data("measured/iv/" .. case[1]);
    (path and it or pending)("finds the best known for " .. case[1], function()
      local t = ld.read(path)
      reaches({ x = { t.vg, t.vd }, y = t[case[2]], boundaries = case[3] }, case[4])
    end)
  end

  it("proves the optimum of the paper's first example, which lies on a data point", function()
    local model, report = fit(problem("example1", 1))
    near({ 8, 107 / 3 }, { model:breakpoints()[1], report.sse }, 1e-9)
    assert.is_true(report.proved)
    assert.truthy(tostring(report):find "1 boundary, proved optimal; 15 points")
    assert.is_false(select(2, fit(problem("noisy", 12))).proved)
    assert.is_false(select(2, fit(problem("mosfet", 2))).proved)
  end)

  it("is never beaten, where it claims a proof, by a scan of the breakpoints", function()
    for _ = 1, 4 do
      local x, y = ld.linspace(0, 7, 8), random(8)
      local _, report = fit { x = x, y = y, boundaries = 2 }
      local least = math.huge
      for first = 0.25, 6.5, 0.25 do
        for second = first + 0.25, 6.75, 0.25 do
          least = math.min(least, sse { x = x, y = y, boundaries = { first, second } })
        end
      end
      assert.is_true(report.proved and report.sse <= least * (1 + 1e-9))
    end
  end)

  it("does not depend on units, offsets or the order of the rows", function()
    for _, name in ipairs { "diode", "noisy", "mosfet_w", "ebers_moll" } do
      local options, order = problem(name, 4), {}
      for p = 1, #options.weights do
        local other = math.random(p)
        order[p] = order[other]
        order[other] = p
      end
      local function changed(of_x, of_y, of_weights)
        local copy = { x = {}, y = {}, weights = of_weights(options.weights), boundaries = 4 }
        for k = 1, 2 do
          copy.x[k], copy.y[k] = options.x[k] and of_x(options.x[k]), options.y[k] and of_y(options.y[k])
        end
        return sse(copy)
      end
      local function shuffled(column)
        return column:map(function(_, p) return column[order[p]] end)
      end
      local usual = sse(options)
      near(usual * 1e-18, changed(ld.array, function(y) return y * 1e-9 end, ld.array), 1e-6)
      near(usual * 1e18, changed(ld.array, function(y) return y * 1e9 end, ld.array), 1e-6)
      near(usual, changed(function(x) return x + 1e6 end, ld.array, ld.array), 1e-6)
      near(usual, changed(shuffled, shuffled, shuffled), 1e-6)
    end
  end)

  it("does not depend on the number of threads", function()
    local code = [[
      local u, v = ld.grid(ld.linspace(0, 1, 15), ld.linspace(0, 3, 15))
      print(("%a"):format(ld.pwl.fit{ x = { u, v }, y = u * ld.math.tanh(v), boundaries = 5 }(0.3, 0.7)))]]
    local alone = support.run(code, "OMP_NUM_THREADS=1")
    assert.truthy(alone:find "^0x")
    assert.equal(alone, (support.run(code, "OMP_NUM_THREADS=3")))
  end)

  it("averages repeated points and ignores those of zero weight", function()
    local x, y = { 0, 1, 1, 2, 3, 3, 4, 9 }, { 2, 0.5, 1.5, 0, 2, 4, 6, 1e30 }
    local model, report = fit { x = x, y = y, weights = { 1, 1, 1, 1, 1, 1, 1, 0 }, boundaries = 1 }
    near({ 2, -1, 3 }, { model:breakpoints()[1], table.unpack(model:slopes():list()) }, 1e-7)
    near({ 2.5, math.sqrt(2.5 / 7), 1 }, { report.sse, report.rms, report.max }, 1e-7)
    assert.same({ { 0, 4 } }, model.range)
  end)

  it("gives back a model of 4 inputs, 3 outputs and 5 boundaries", function()
    local form = { a = random(3), B = { random(4), random(4), random(4) }, terms = {} }
    for k = 1, 5 do
      form.terms[k] = { alpha = random(4):list(), beta = 0.15 * k - 0.4, c = random(3) }
      form.terms[k].alpha[k % 4 + 1] = 1
    end
    local x = { random(600), random(600), random(600), random(600) }
    local y = { ld.pwl.new(form)(table.unpack(x)) }
    for _, weights in ipairs { random(600) + 2, { random(600) + 2, random(600) + 2, random(600) + 2 } } do
      local found = fit({ x = x, y = y, weights = weights, boundaries = 5 }):coefficients()
      near(form.a, found.a, 0, 1e-6)
      near(form.B[3], found.B[3], 0, 1e-6)
      for k, term in ipairs(form.terms) do
        near(
          { term.beta, table.unpack(term.alpha) },
          { found.terms[k].beta, table.unpack(found.terms[k].alpha) },
          0,
          1e-6
        )
        near(term.c, found.terms[k].c, 0, 1e-6)
      end
    end
  end)

  it("finds a known model in many noisy points", function()
    local u, v = random(30000), random(30000)
    local y = ld.math.abs(u + 0.5 * v - 0.2) - 2 * ld.math.abs(v + 0.3) + 0.01 * random(30000)
    local terms = fit({ x = { u, v }, y = y, boundaries = 2 }):coefficients().terms
    near({ -0.3, -2, 0.2, 0.5 }, { terms[1].beta, terms[1].c[1], terms[2].beta, terms[2].alpha[2] }, 0, 1e-3)
  end)

  it("takes weights as a function, or relative over ten decades", function()
    local options = problem("mosfet", 4)
    function options.weights(_, vd) return vd <= 2 and 5 or 1 end
    near(37988.48, sse(options), 1e-3)
    -- An exponential looks the same everywhere in relative terms, so its inner breakpoints are evenly spaced.
    local v = ld.linspace(0, 23, 600)
    local model, report = fit { x = v, y = ld.math.exp(v), weights = "relative", boundaries = 22 }
    near(((model(v) / ld.math.exp(v) - 1) ^ 2):sum(), report.sse, 1e-9)
    near(ld.linspace(1, 22, 22), model:breakpoints(), 0, 0.1)
  end)

  it("keeps given boundaries", function()
    local options = problem "example1"
    options.boundaries = { 8 }
    near(107 / 3, sse(options), 1e-12)
    local nmos, vg, vd = ld.pwl.published.nmos_raw, ld.grid(ld.linspace(0, 5, 11), ld.linspace(0, 5, 11))
    local again = fit { x = { vg, vd }, y = nmos(vg, vd), boundaries = nmos:coefficients().terms }
    near(nmos(vg + 1, vd - 1), again(vg + 1, vd - 1), 0, 1e-13)
  end)

  it("stops at the paper's local minima with the paper's method", function()
    local options = problem "example1"
    options.method = "paper"
    for start, minimum in pairs { [4.5] = 4.65, [6.9] = 6.75, [11.5] = 11.68 } do
      options.boundaries = { start }
      near(minimum, fit(options):breakpoints()[1], 0, 0.01)
    end
    options = problem("mosfet", ld.pwl.published.nmos_raw:coefficients().terms)
    local printed = sse(options)
    options.method = "paper"
    local descended = sse(options)
    assert.is_true(descended < printed and descended > 0.999 * 35490.86)
  end)

  it("keeps a lattice", function()
    local options = problem("mosfet", 3)
    options.lattice = true
    for _, term in ipairs(fit(options):coefficients().terms) do
      assert.equal(0, term.alpha[1] * term.alpha[2])
    end
    options = problem("ebers_moll", 4) -- a sum of functions of one input, so a lattice loses nothing
    options.lattice = true
    near(2.65108e-05, sse(options), 1e-3)
  end)

  it("grows to a tolerance with the fewest boundaries, or warns", function()
    local options = problem "diode"
    options.tolerance = 1.01 * math.sqrt(4.819167e-08 / 100)
    assert.equal(4, fit(options).boundaries)
    options.boundaries = 2
    assert.truthy(select(2, fit(options)).warnings[1]:find "not met: with up to 2 boundaries")
    assert.equal(0, fit({ x = { 1, 2, 3 }, y = { 2, 4, 6 }, tolerance = 1e-9 }).boundaries)
  end)

  it("reports when the data support fewer boundaries", function()
    local x = ld.linspace(-1, 1, 200)
    local model, report = fit { x = x, y = ld.math.abs(x - 0.3), boundaries = 4 }
    near({ 0.3 }, model:breakpoints(), 1e-6)
    assert.truthy(report.warnings[1]:find "support only 1 of the 4")
    model, report = fit { x = x, y = ld.math.abs(x - 0.3) + 0.01 * random(200), boundaries = 3 }
    assert.same({ 3, 1 }, { model.boundaries, report.supported })
    assert.same({}, select(2, fit(problem("diode", 6))).warnings)
  end)

  it("warns of an input that the data do not vary", function()
    local x = ld.linspace(0, 1, 20)
    for _, second in ipairs { x * 0, 2 * x + 1 } do
      local _, report = fit { x = { x, second }, y = ld.math.abs(x - 0.4), boundaries = 1 }
      assert.truthy(report.max < 1e-6 and report.warnings[1]:find "input 2 is constant or follows")
    end
  end)

  it("stops at Ctrl-C", function()
    local code = [[
      local u, v = ld.grid(ld.linspace(0, 1, 80), ld.linspace(0, 3, 80))
      ld.pwl.fit{ x = { u, v }, y = u * ld.math.tanh(v), boundaries = 30, effort = 1000 }]]
    assert.truthy(support.run(code, "timeout --foreground -s INT -k 20 1"):find "interrupted")
  end)

  it("names what is wrong with its options", function()
    local x = { 1, 2, 3, 4 }
    local function refuses(options, text)
      options.x, options.y = options.x or x, options.y or x
      fails(function() ld.pwl.fit(options) end, text)
    end
    refuses({ y = { 1, 0 / 0, 3, 4 }, boundaries = 1 }, "y is NaN at position 2")
    refuses({ x = { x, { 1, 2 } }, boundaries = 1 }, "unequal length: x[2]")
    refuses({ boundaries = 3 }, "too few points: 3 boundaries need 5")
    refuses({ x = { 1, 1, 2, 2 }, boundaries = 1 }, "too few points")
    refuses({ x = {}, y = {}, boundaries = 0 }, "too few points")
    refuses({ weights = { 1, 1, -1, 1 }, boundaries = 1 }, "negative")
    refuses({ weights = { 0, 0, 0, 0 }, boundaries = 1 }, "every weight is zero")
    refuses({ weights = function() end, boundaries = 1 }, "at point 1")
    refuses({ weights = "relativ", boundaries = 1 }, "did you mean 'relative'")
    refuses({ y = { 1e-200, 0, 0, 1e-200 }, boundaries = 1 }, "change its units")
    refuses({ method = "paper" }, "needs boundaries")
    refuses({ boundary = 1 }, "did you mean 'boundaries'")
    refuses({ boundaries = 1.5 }, "whole number")
    refuses({ boundaries = { 2 }, tolerance = 1 }, "no list")
    refuses({ boundaries = { { alpha = { 0 }, beta = 1 } } }, "all zero")
  end)
end)
