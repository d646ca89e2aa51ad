local ld = require "luadyne"
local measured = require "spec.support.measured"
local support = require "spec.support"
local uncertainty = require "luadyne.model.uncertainty"
local near, fails, m = support.near, support.fails, ld.math

math.randomseed(4)
local law, vg, vd = measured.laws.shifting, measured.biases(21, 15)
local id = measured.noisy(law(vg, vd), 0, 1e-4)
local series = ld.chebyshev.fit { x = { vg, vd }, y = id }
local pieces = ld.pwl.fit { x = { vg, vd }, y = id, boundaries = 3, effort = 0.2 }
local g, d = measured.uniform(200, -3, 1), measured.uniform(200, 0, 5)

local function projected(model, gates, drains, weights)
  return uncertainty.projections(model, { ld.array(gates), ld.array(drains) }, { ld.array(weights) })
end

local function size(parts) return math.sqrt((parts * parts):sum()) end

local function reloaded(value)
  local path = support.temporary "fitted.json"
  ld.save(path, value)
  return ld.load(path), #support.contents(path)
end

describe("a fitted model's uncertainty", function()
  it("covers its error, and is not far above it", function()
    local plain = ld.chebyshev.fit { x = { vg, vd }, y = id, degree = 4 }
    local rational = ld.chebyshev.fit { x = { vg, vd }, y = id, degree = 4, denominator = { 2, 0 } }
    for _, model in ipairs { series, pieces, plain, rational } do
      local scores = m.abs(model(g, d) - law(g, d)) / model:uncertainty(g, d)
      local covered = m.where(scores - 2, 0, 1):mean()
      assert(covered > 0.85 and scores:mean() > 0.3, ("%s: %g, %g"):format(model, covered, scores:mean()))
    end
  end)

  it("is the textbook one for a straight line", function()
    local x = ld.linspace(-1, 1, 200)
    local f, report = ld.pwl.fit { x = x, y = measured.noisy(x, 0, 0.1), boundaries = 0 }
    near(math.sqrt(report.sse / 198 * (1 / 200 + 4 / (x * x):sum())), f:uncertainty(2), 1e-6)
  end)

  it("is linear in the weights of a sum of values", function()
    for _, model in ipairs { series, pieces } do
      local first, second = projected(model, { -1 }, { 2 }, { 1 }), projected(model, { 0.3 }, { 4 }, { 1 })
      near(model:uncertainty(-1, 2), size(first), 1e-10)
      near(2 * first - 3 * second, projected(model, { -1, 0.3 }, { 2, 4 }, { 2, -3 }), 0, 1e-10 * size(first))
    end
  end)

  it("follows a series through calculus, arithmetic and widening", function()
    local slope = projected(series, { -1.0001, -0.9999 }, { 2, 2 }, { -5e3, 5e3 })
    near(size(slope), series:derivative(1):uncertainty(-1, 2), 1e-5)
    local at = series:uncertainty(-1, 2)
    near(at, series:integral(2):derivative(2):uncertainty(-1, 2), 1e-9)
    near(2 * at, (3 * series - series + 1):uncertainty(-1, 2), 1e-9)
    near(0, (series - series):uncertainty(-1, 2), 0, 1e-9 * at)
    local short = series:truncate { degree = 3 }
    near(m.hypot(at, short(-1, 2) - series(-1, 2)), short:uncertainty(-1, 2), 1e-9)
    near(2 * math.abs(short(-1, 2)) * short:uncertainty(-1, 2), (short * short):uncertainty(-1, 2), 1e-9)
    local wide = series:widen { { -4, 1 }, { 0, 5 } }
    near(at, wide:uncertainty(-1, 2), 1e-3)
    assert.is_true(wide:uncertainty(-4, 2) > 3 * wide:uncertainty(-3, 2))
  end)

  it("follows pieces through a change of variables", function()
    local changed = pieces:scale({ x = { -2, 3 }, y = -5 }):shift { x = 1, y = 7 }
    near(5 * pieces:uncertainty(g, d), changed:uncertainty(1 - 2 * g, 1 + 3 * d), 1e-8)
  end)

  it("passes through a formula by the chain rule", function()
    local f = ld.formula(function(a, b) return m.exp(series(2 * a, b)), series(2 * a, b) - pieces(a, b) end)
    local first, second = f:uncertainty(-0.5, 2)
    near(math.exp(series(-1, 2)) * series:uncertainty(-1, 2), first, 1e-10)
    near(m.hypot(series:uncertainty(-1, 2), pieces:uncertainty(-0.5, 2)), second, 1e-10)
    assert.is_false(uncertainty.has(law))
    fails(function() law:uncertainty(0, 1) end, "does not come from a fit")
  end)

  it("is saved with it, at a modest size, and is still the same fit's", function()
    local logarithmic = ld.chebyshev.fit { x = { vg, vd }, y = id + 0.01, scale = "log" }
    for _, model in ipairs { series, series:derivative(2), pieces:scale { y = 2 }, logarithmic } do
      local copy, bytes = reloaded(model)
      assert.is_true(bytes < 100e3)
      near(model:uncertainty(g, d), copy:uncertainty(g, d), 1e-9)
      local difference = ld.formula(function(a, b) return model(a, b) - copy(a, b) end)
      near(0, difference:uncertainty(-1, 2), 0, 1e-9 * model:uncertainty(-1, 2))
    end
  end)

  it("is drawn as a band of two deviations", function()
    local x, path = ld.linspace(0, 1, 30), support.temporary "band.gp"
    local f, report = ld.chebyshev.fit { x = x, y = measured.noisy(x, 0, 0.1) }
    for _, drawn in ipairs { f, report } do
      ld.plot(drawn, path)
      near(f(0) + 2 * f:uncertainty(0), tonumber(support.contents(path):match "data1 << END\n%S+ (%S+)"), 1e-9)
    end
  end)

  it("is refused when its file is damaged", function()
    for _, model in ipairs { series, pieces } do
      local path = support.temporary "whole.json"
      ld.save(path, model)
      local damaged = support.contents(path):gsub('"unit": [^,\n]+', '"unit": "x"')
      fails(function() ld.load(support.temporary("damaged.json", damaged)) end, "damaged.json")
    end
  end)
end)

describe("a place is astray", function()
  local function stray(model, gate, drain) return uncertainty.stray(model, { ld.array(gate), ld.array(drain) }) end
  local function plane(x1, x2, weights) return ld.pwl.fit { x = { x1, x2 }, y = x1, weights = weights, boundaries = 0 } end

  it("never between the lines of a grid, or among scattered points", function()
    assert.is_nil(stray(plane(ld.grid({ -3, -2.9, -2, 1 }, ld.linspace(0, 5, 40))), g, d))
    assert.is_nil(stray(plane(measured.uniform(500, -3, 1), measured.uniform(500, 0, 5)), g, d))
    assert.is_nil(stray(plane(vg, vd - 5 * id), 0.9 * g, 0.5 + 0.8 * d))
  end)

  it("in a corner that was not measured, and in a hole", function()
    local limited = plane(vg, vd, m.where(id * vd - 0.12, 0, 1))
    assert.same({ 0.5, 4 }, stray(limited, { -2, 0, 0.5, 0.5 }, { 5, 3, 4, 1 }).inputs)
    assert.equal(2, stray(reloaded(limited):shift { x = 1 }, { 0, 1.5 }, { 4, 5 }).position)
    assert.truthy(stray(plane(vg, vd, m.where(m.hypot(vg + 1, vd - 2.5) - 1.2, 1, 0)), { -1 }, { 2.5 }))
  end)

  it("beyond the data, unless the model was widened", function()
    near(0.25, stray(series, { -4 }, { 2 }).distance, 1e-12)
    assert.is_nil(stray(series:widen { { -4, 1 }, { 0, 5 } }, { -4 }, { 2 }))
  end)
end)
