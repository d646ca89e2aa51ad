local ld = require "luadyne"
local support = require "spec.support"
local near, fails = support.near, support.fails

local ANY = { -math.huge, math.huge }

local function fit(options)
  return select(2, support.quietly(function() return ld.pwl.fit(options) end))
end

local function largest(column) return math.max(column:max(), -column:min()) end

describe("a constrained fit of one input", function()
  local x = ld.linspace(0, 3, 61)

  it("is the weighted line through a given point", function()
    local y, w = x * x, 1 + x
    local model = fit { x = x, y = y, weights = w, boundaries = 0, through = { { 1, 2 } } }
    near({ 2, (w * (x - 1) * (y - 2)):sum() / (w * (x - 1) ^ 2):sum() }, { model(1), model:slopes()[1] }, 1e-12)
  end)

  it("pools the points that break monotonicity, by their weights", function()
    local options = { x = { 1, 2, 3, 4, 5 }, y = { 0, 3, 1, 4, 9 }, weights = { 1, 3, 1, 1, 1 }, boundaries = 3 }
    options.monotone = "increasing"
    local model = fit(options)
    near({ 0, 2.5, 2.5, 4, 9 }, model(options.x), 0, 1e-6)
    assert.is_true(model:slopes():min() >= 0)
    options.monotone = "decreasing"
    near({ 23 / 7, 23 / 7 }, fit(options) { 1, 5 }, 1e-9)
  end)

  it("bends one way only", function()
    local y = ld.math.exp(x)
    local free = select(2, fit { x = x, y = y, boundaries = 3 }).sse
    near(free, select(2, fit { x = x, y = y, boundaries = 3, curvature = "convex" }).sse, 1e-3)
    local line = select(2, fit { x = x, y = y, boundaries = 0 }).sse
    near(line, select(2, fit { x = x, y = y, boundaries = 3, curvature = "concave" }).sse, 1e-9)
  end)

  it("is exactly zero in an off region, and cuts in at its end if the data pull it further", function()
    local y, ramp = ld.math.max(x - 0.5, 0), ld.math.max(x - 1, 0)
    local model = fit { x = x, y = y, boundaries = 1, off = { -math.huge, 1 } }
    assert.equal(0, largest(model { -1e3, 0, 0.7, 1 }))
    near({ 1, (y * ramp):sum() / (ramp * ramp):sum() }, { model:breakpoints()[1], model:slopes()[2] }, 1e-6)
  end)

  it("combines constraints", function()
    local model, report = fit {
      x = x,
      y = x * x + ld.math.sin(5 * x),
      weights = function(v) return 1 + v end,
      boundaries = 4,
      through = { { 3, 9 } },
      monotone = "increasing",
      curvature = "convex",
      off = { -1, 0.2 },
    }
    local slopes = model:slopes()
    near(9, model(3), 1e-12)
    assert.is_true(slopes[1] == 0 and (slopes:slice(2) - slopes:slice(1, #slopes - 1)):min() >= 0)
    assert.is_true(model(0.2) == 0 and report.violation.value < 1e-11 and report.rms < 1)
    assert.same({ { -1, 3 } }, model.range)
  end)

  it("refuses constraints that cannot hold or are misspelt", function()
    local function refuses(options, text)
      options.x, options.y, options.boundaries = x, x, 1
      fails(function() ld.pwl.fit(options) end, text)
    end
    refuses({ through = { { 0, 1 }, { 1, 0 } }, monotone = "increasing" }, "contradict")
    refuses({ through = { { 0, 0 }, { 1, 1 }, { 2, 0 }, { 3, 1 } } }, "more boundaries")
    refuses({ through = { { 1 } } }, "through[1]")
    refuses({ off = { 1, 0 } }, "low below high")
    refuses({ monotone = { [2] = "increasing" } }, "input's number")
    refuses({ curvature = "convexe" }, "did you mean 'convex'")
    refuses({ fet = true }, "drain voltage")
    refuses({ monotone = "increasing", method = "paper" }, "no constraints")
  end)
end)

describe("a constrained fit of several inputs", function()
  -- Checks a FET on a grid much finer than its data.
  local function check_fet(vg, vd, id, off, worst_rms)
    local model, report = fit { x = { vg, vd }, y = id, boundaries = 6, fet = true, off = off and { off, ANY } }
    local gates = ld.linspace(model.range[1][1], model.range[1][2], 211)
    local drains = ld.linspace(vd:min(), vd:max(), 211)
    assert.is_true(largest(model(gates, 0)) <= 1e-12 * largest(id))
    assert.is_true(model:jacobian(ld.grid(gates, drains:slice(2, 210)))[1][2]:min() >= -1e-10 * largest(id))
    assert.is_true(report.rms < worst_rms * largest(id) and #report.warnings == 0)
    if off then assert.equal(0, largest(model(ld.grid(off, drains)))) end
  end

  it("keeps a FET passive although its data droop", function()
    local vg, vd = ld.grid(ld.linspace(0, 2, 11), ld.linspace(0, 4, 21))
    local id = ld.math.max(vg - 0.5, 0) ^ 1.5 * ld.math.tanh(2 * vd) * (1 - 0.02 * vd)
    assert.is_true(fit({ x = { vg, vd }, y = id, boundaries = 6 }):jacobian(vg, vd)[1][2]:min() < -0.01)
    check_fet(vg, vd, id, nil, 0.02)
    check_fet(-vg, -vd, -id, { -0.5, 0 }, 0.02)
    fails(function() ld.pwl.fit { x = { vg, vd }, y = -id, boundaries = 2, fet = true } end, "sign of the drain")
  end)

  for _, case in ipairs {
    { "nmos_ihp_w10_l0p13_idvd.mdm", "id", { 0, 0.25 } },
    { "pmos_ihp_w10_l0p13_idvd.mdm", "id", { -0.25, 0 } },
    { "gan_hemt_4x50.csv", "id_meas" },
  } do
    local path = support.data("measured/iv/" .. case[1]);
    (path and it or pending)("makes a passive FET of " .. case[1], function()
      local t = ld.read(path)
      check_fet(t.vg, t.vd, t[case[2]], case[3], 0.02)
    end)
  end

  it("fits a FET better with six boundaries than with four, whatever the seed", function()
    local t = ld.read "examples/simulated_fet.csv"
    for seed, monotone in pairs { [2] = {}, [5] = "increasing", [8] = {} } do
      local function error_with(boundaries)
        local options = { x = { t.vg, t.vd }, y = t.id, boundaries = boundaries, fet = true, monotone = monotone }
        options.seed = seed
        return select(2, fit(options)).sse
      end
      assert.is_true(error_with(6) < 0.9 * error_with(4))
    end
  end)

  it("holds both currents of a bipolar transistor off, on a lattice", function()
    local t = ld.read "spec/data/fits/ebers_moll.csv"
    local off = { { -math.huge, 0.45 }, { -math.huge, 0.45 } }
    local model, report = fit { x = { t.x1, t.x2 }, y = { t.y1, t.y2 }, boundaries = 6, lattice = true, off = off }
    assert.same({ 0, 0, 0, 0 }, { model(0.45, 0.45), select(2, model(0.45, 0.45)), model(-5, 0) })
    assert.is_true(report.sse < 2 * 5.529987e-06) -- the best known without the constraint
  end)

  it("bounds slopes in three inputs", function()
    local axis = ld.linspace(0, 1, 6)
    local u, v, w = ld.grid(axis, axis, axis)
    local y = ld.math.abs(u + v - 1) + ld.math.abs(w - 0.5)
    local model, report = fit { x = { u, v, w }, y = y, boundaries = 2, monotone = { [3] = "increasing" } }
    assert.is_true(model:jacobian(u, v, w)[1][3]:min() >= 0 and report.violation.slope == 0)
    near(36 * (0.25 ^ 2 + 0.05 ^ 2 + 2 * 0.15 ^ 2), report.sse, 1e-6) -- the first four values of w pool at 0.25
  end)

  it("warns of values that it cannot meet", function()
    local u, v = ld.grid({ 0, 1, 2 }, { 0, 1, 2 })
    local through = { { 0, 0, 0 }, { 1, 0, 0 }, { 0, 1, 0 }, { 1, 1, 4 } }
    local _, report = fit { x = { u, v }, y = u * v, boundaries = 0, through = through }
    near(1, report.violation.value, 1e-3)
    assert.truthy(report.warnings[1]:find "missed by 1")
  end)
end)
