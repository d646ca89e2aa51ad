local ld = require "luadyne"
local support = require "spec.support"
local near, fails = support.near, support.fails
local published = ld.pwl.published

local function random(count)
  return ld.linspace(0, 1, count + 1):slice(2):map(function() return 2 * math.random() - 1 end)
end

local function random_form(inputs, outputs, boundaries)
  local form = { a = random(outputs):list(), B = {}, terms = {} }
  for o = 1, outputs do
    form.B[o] = random(inputs):list()
  end
  for k = 1, boundaries do
    form.terms[k] = { alpha = random(inputs):list(), beta = random(1)[1] / 2, c = random(outputs):list() }
  end
  return form
end

-- The definition, in array arithmetic.
local function by_definition(form, o, x)
  local function combination(factors, sum)
    for i, factor in ipairs(factors) do
      sum = sum + factor * x[i]
    end
    return sum
  end
  local y = combination(form.B[o], form.a[o])
  for _, term in ipairs(form.terms) do
    y = y + term.c[o] * ld.math.abs(combination(term.alpha, -term.beta))
  end
  return y
end

local function is_zero(column) return column:min() == 0 and column:max() == 0 end

describe("a piecewise-linear model", function()
  before_each(function() math.randomseed(1) end)

  it("follows its definition, with derivatives that match finite differences", function()
    for inputs = 1, 4 do
      local form, x = random_form(inputs, 5 - inputs, 6), {}
      for i = 1, inputs do
        x[i] = random(75) -- two wide blocks, a narrow one and three points
      end
      local model = ld.pwl.new(form)
      local y, J = { model(table.unpack(x)) }, model:jacobian(table.unpack(x))
      for o = 1, model.outputs do
        near(by_definition(form, o, x), y[o], 0, 1e-13)
        for i = 1, inputs do
          local moved = { table.unpack(x) }
          moved[i] = x[i] + 1e-7
          near((by_definition(form, o, moved) - y[o]) / 1e-7, J[o][i], 0, 1e-6)
        end
      end
      assert.same(form, model:coefficients())
    end
  end)

  it("follows it on long columns whatever the sizes of a boundary's coefficients", function()
    local x = { random(64), random(64) }
    for _, term in ipairs {
      { alpha = { 0, 3 }, beta = 1, c = { 2 } },
      { alpha = { -3, 0 }, beta = 1, c = { 2 } },
      { alpha = { 1e-200, -1e200 }, beta = 1e199, c = { 1e-200 } },
      { alpha = { 1e-300, 0 }, beta = 1e20, c = { 1e-20 } },
      { alpha = { 1e-300, 0 }, beta = 1, c = { 1e-20 } },
    } do
      local form = { a = { 0 }, B = { { 0, 0 } }, terms = { term } }
      near(by_definition(form, 1, x), ld.pwl.new(form)(x[1], x[2]), 1e-12)
    end
  end)

  it("names the first point that is not finite, wherever it lies in a column", function()
    local model = ld.pwl.new(random_form(1, 1, 2))
    for _, position in ipairs { 1, 32, 33, 99, 1024, 1025, 1100 } do
      local x = ld.array(random(1100))
      x[1100] = math.huge
      x[position] = 0 / 0
      fails(function() model(x) end, "is NaN at position " .. position)
    end
  end)

  it("agrees on every instruction set, in values, off regions and fits", function()
    local code = [[
      local vg, vd = ld.grid(ld.linspace(0, 5, 21), ld.linspace(0, 5, 21))
      local nmos = ld.pwl.published.nmos_raw:cut_off()
      local _, report = ld.pwl.fit{ x = { vg, vd }, y = vg * ld.math.tanh(vd), boundaries = 3 }
      local off = nmos(vg / 5, vd)
      print(nmos(vg, vd):sum(), nmos:jacobian(vg, vd)[1][2]:sum(), report.sse, off:max() - off:min())]]
    local results = {}
    for k, cpu in ipairs { "avx512", "avx2", "portable" } do
      results[k] = {}
      for word in support.run(code, "LUADYNE_CPU=" .. cpu):gmatch "%S+" do
        table.insert(results[k], tonumber(word))
      end
      near(results[1], results[k], 1e-9)
      assert.equal(0, results[k][4])
    end
  end)

  it("prints as its formula, and lists its breakpoints and slopes", function()
    local terms = { { alpha = { -2 }, beta = -6, c = { 1 } }, { alpha = { 1 }, beta = 1, c = { -0.5 } } }
    local model = ld.pwl.new { a = { -4 }, B = { { 1 } }, terms = terms }
    assert.equal("piecewise-linear model: y = x - 4 + 1 |-2 x + 6| - 0.5 |x - 1|", tostring(model))
    assert.same({ { 1, 3 }, { -0.5, -1.5, 2.5 } }, { model:breakpoints():list(), model:slopes():list() })
    assert.same({ 7 }, ld.pwl.new({ a = { 0 }, B = { { 7 } } }):slopes():list())
    fails(function() published.nmos_raw:slopes() end, "2 inputs")
  end)

  it("refuses coefficients that do not fit together", function()
    local term = { alpha = { 1, 2 }, beta = 0, c = { 1 } }
    fails(function() ld.pwl.new { a = { 0 }, B = { { 1 } }, terms = { term } } end, "terms[1].alpha has 2 values")
    fails(function() ld.pwl.new { a = { 0, 0 }, B = { { 1 } } } end, "B has 1 rows")
    fails(function() ld.pwl.new { a = { 0 / 0 }, B = { { 1 } } } end, "a is NaN")
    fails(function() ld.pwl.new { a = { 0 }, b = { { 1 } } } end, "did you mean 'B'")
    fails(function() ld.pwl.new { a = { 0 }, B = { { 1 } }, range = { { 1, 0 } } } end, "range[1]")
    fails(function() published.diode_2seg(math.huge) end, "infinite")
  end)

  it("scales and shifts", function()
    local model, u, v = ld.pwl.new(random_form(2, 2, 4)), random(20), random(20)
    near(-5 * select(2, model(u / 2, v / -3)), select(2, model:scale { x = { 2, -3 }, y = { 1, -5 } }(u, v)), 0, 1e-13)
    near(model(u - 1, v - 1) + 7, (model:shift { x = 1, y = { 7, 0 } }(u, v)), 0, 1e-13)
    local term = published.diode_2seg:scale({ x = 1.1, y = 3 }):coefficients().terms[1] -- equation 2.32
    near({ 1, 1.1 * 0.648, 3 / 1.1 * 3.533e-2 }, { term.alpha[1], term.beta, term.c[1] }, 1e-14)
    fails(function() model:scale { x = 0 } end, "zero")
  end)

  it("gives the paper's depletion transistor by a shift", function()
    local shifted, vg, vd = published.nmos_refined:shift { x = { -3, 0 } }, ld.grid({ -3, -1, 0, 2 }, { 0, 1, 5 })
    near(published.nmos_depletion(vg, vd), shifted(vg, vd), 0, 2e-8)
    assert.same(published.nmos_depletion.range, shifted.range)
  end)

  it("rounds to the paper's lattice, unless a boundary is oblique", function()
    local printed = published.bjt_lattice:coefficients().terms
    for k, term in ipairs(published.bjt_refined:lattice():coefficients().terms) do
      assert.same(printed[k].alpha, term.alpha)
      near({ printed[k].beta, table.unpack(printed[k].c) }, { term.beta, table.unpack(term.c) }, 1e-9)
    end
    fails(function() published.nmos_raw:lattice() end, "boundary 1 is oblique")
  end)
end)

describe("the published models", function()
  it("are sixteen, in amperes, and follow their devices' laws", function()
    local count = 0
    for _, model in pairs(published) do
      count = count + 1
      assert.truthy(model.source:find "equation" and #model.range == model.inputs)
    end
    assert.equal(16, count)
    for segments = 2, 7 do
      near(1e-14 * math.exp(0.68 / 0.026), published[("diode_%dseg"):format(segments)](0.68), 0.16)
    end
    for _, name in ipairs { "bjt_raw", "bjt_refined", "bjt_lattice", "bjt_low", "bjt_high" } do
      near(-1e-14 * math.exp(0.68 / 0.026), select(2, published[name](0.68, 0.4)), 0.2)
    end
    for _, name in ipairs { "nmos_raw", "nmos_refined", "nmos_weighted" } do
      near(50e-6 * (3 * 2 - 2 ^ 2 / 2), published[name](4, 2), 0.1)
    end
    near({ -1.588e-3, 1.346e-3 }, { published.bjt_raw(-1, 0) }, 3e-3) -- the leak that the paper quotes
  end)
end)

describe("cut_off", function()
  local low, other = ld.grid(ld.linspace(-5, 0.44, 41), ld.linspace(-5, 0.44, 41))

  it("gives a diode the cut-in of equation 2.34, and changes nothing above it", function()
    local diode, on = published.diode_2seg:cut_off(), ld.linspace(0.48, 0.8, 9)
    near({ (-2.351e-2 + 3.533e-2 * 0.648) / (3.533e-2 - 3.662e-2), 0.648 }, diode:breakpoints(), 1e-12)
    near(published.diode_2seg(on), diode(on), 0, 1e-16)
    assert.is_true(is_zero(diode(low)) and is_zero(diode:jacobian(low)[1][1]) and diode(-1e6) == 0)
    assert.same(diode:coefficients(), diode:cut_off():coefficients())
  end)

  it("gives a bipolar transistor the boundaries of equation 3.36", function()
    local bjt = published.bjt_raw:cut_off()
    local terms, emitter, collector = bjt:coefficients().terms, bjt(low, other)
    near({ 0.4662, 0.4529 }, { terms[1].beta, terms[2].beta }, 5e-3) -- the paper's slopes are slightly off
    near({ published.bjt_raw(0.66, 0.5) }, { bjt(0.66, 0.5) }, 1e-12)
    assert.is_true(is_zero(emitter) and is_zero(collector))
  end)

  it("gives a FET the threshold of equation 3.52, for either polarity", function()
    local nmos = published.nmos_raw:cut_off()
    near(56.239 / 44.647, nmos:coefficients().terms[1].beta, 1e-4)
    near(published.nmos_refined({ 1.5, 3, 5 }, 2), nmos({ 1.5, 3, 5 }, 2), 0, 3e-8) -- the printed B differ by 1.3e-8
    assert.is_true(is_zero(nmos(low + 0.8, -other + 0.44)))
    assert.is_true(is_zero(published.nmos_raw:scale({ x = -1, y = -1 }):cut_off()(-low - 0.8, other - 0.44)))
  end)

  it("stays exact through coefficients, files, scaling and shifting", function()
    local diode, path = published.diode_2seg:cut_off(), support.temporary "diode.json"
    ld.save(path, diode)
    assert.is_true(is_zero(ld.pwl.new(diode:coefficients())(low)) and is_zero(ld.load(path)(low)))
    assert.is_true(is_zero(diode:scale({ x = 1.3, y = 7 }):shift { x = -0.6 }(low - 0.44)))
  end)

  it("takes away the leak that rounded coefficients leave", function()
    for _, name in ipairs { "bjt_refined", "bjt_high" } do
      assert.is_true(is_zero(published[name]:cut_off()(low, other)))
    end
  end)

  it("says so where there is no off region, or only part of one", function()
    local vee = ld.pwl.new { a = { 1 }, B = { { 0 } }, terms = { { alpha = { 1 }, beta = 0, c = { 1 } } } }
    fails(function() vee:cut_off() end, "no off region")
    local raised = ld.pwl.new { a = { 1 }, B = { { 0.01 } }, range = { { 0, 1 } } }
    fails(function() raised:cut_off() end, "no off region")
    fails(function() ld.pwl.new({ a = { 1, 2 }, B = { { 1 }, { 1 } } }):cut_off() end, "one for each input")
    local terms = { { alpha = { 0, 1 }, beta = 0.1, c = { -1 } } }
    local fet = ld.pwl.new { a = { -0.6 }, B = { { 1, 1 } }, terms = terms, range = { { 0, 1 }, { 0, 1 } } }
    local written, result = support.quietly(function() return fet:cut_off() end)
    assert.truthy(written:find "does not reach input 2 = 0" and #result.warnings == 1)
  end)
end)
