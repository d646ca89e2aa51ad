-- The public interface. A name may be added here, but never taken away: programs depend on it.
local ld = require "luadyne"

local MODULES = {
  [""] = "array chebyshev circuit complex device formula frequencies grid help linspace load logspace math network plot pwl "
    .. "read rf save spice sweep table version",
  chebyshev = "approximate fit new",
  device = "diode extract mesfet new njf nmos npn pjf pmos pnp pvdmos switch vdmos veriloga",
  math = "abs acos acosh asin asinh atan atan2 atanh cos cosh exp expm1 floor hypot log log10 log1p max min pi pow sign "
    .. "sin sinh sqrt tan tanh where",
  network = "cold_fet deembed embed new read read_biased remove",
  pwl = "fit new published",
  rf = "compression dbm efficiency gain intercept thd volts",
  spice = "model read",
}

local x, c = ld.linspace(0, 1, 9), ld.circuit()
c:port("P1", "a", 0, { { hz = 1, peak = 1 } })
local set, series = ld.frequencies { tones = 1, order = 2 }, ld.chebyshev.approximate(math.exp, { 0, 1 })
local pwl, fit_report = ld.pwl.fit { x = x, y = x * x, boundaries = 1 }
local points, network = {}, ld.network.new { hz = { 1e9 }, s = { { { 0.1, 0.2 }, { 0.3, 0.4 } } } }
for k = 1, 9 do
  points[k] = { v = { k // 3, k % 3 }, i = { 0, k }, network = network }
end
local _, _, extraction = require("spec.support").quietly(function() return ld.device.extract { points = points } end)

-- A value of each kind, with its methods and fields.
local VALUES = {
  { x, "list map max mean min slice sum" },
  { ld.complex(1, 2), "abs conj db im phase re" },
  { ld.table { x = x }, "column complete has names row stack unit warnings where" },
  { pwl, "breakpoints coefficients cut_off inputs jacobian lattice outputs range scale shift slopes uncertainty" },
  { fit_report, "max model proved rms sse warnings x y" },
  { series, "coefficients degree derivative inputs integral jacobian outputs range truncate uncertainty widen" },
  { 1 / series, "denominator inputs jacobian numerator outputs range" },
  { ld.formula(ld.math.exp, 1), "inputs jacobian outputs" },
  { set, "harmonics hz matrix order product_order products solve spectrum tones" },
  { set:spectrum(1), "at components derivative filter frequencies hz matrix max min norm rms" },
  { set:spectrum(1):matrix(), "frequencies solve" },
  { ld.device.diode(), "mirror parameters terminals warnings with_noise" },
  {
    c,
    "ac admittance balance behavioral capacitor cccs ccvs coupling dc device impedance inductor isource line network "
      .. "operating_points port resistor set sparameters subcircuit trace transformer vccs vcvs vsource warnings "
      .. "initial nodeset noise oscillate transient",
  },
  { c:dc(), "i nodes stability uncertainty v warnings" },
  { c:trace("P1", 0, 1), "exact i input nodes sample source unit v warnings" },
  { c:ac("P1", 1), "hz i nodes source v warnings" },
  { c:balance { watch = { a = 1 } }, "dbm engine error_db frequencies i nodes ports power steps v warnings" },
  { c:balance { watch = { "a" } }, "conversion noise phase_noise stability stable uncertainty" },
  { c:transient { stop = 1 }, "crossings i nodes sample steps time v warnings" },
  { c:dc():stability(), "exponents stable warnings" },
  { c:noise { input = "P1", load = "P1", hz = 1 }, "density figure_db gain gain_db hz parts unmodelled warnings" },
  { (ld.chebyshev.fit { x = x, y = x + 1, scale = "log" }), "inputs jacobian logarithm outputs range uncertainty" },
  { select(2, ld.chebyshev.fit { x = x, y = x * x, loss = "robust" }), "left_out noise outliers" },
  { network, "hz interpolate ports reference renormalize s warnings write y z z0" },
  { extraction, "dc elements errors integrability point s11 s12 s21 s22 warnings" },
}

describe("the public interface", function()
  for module, names in pairs(MODULES) do
    it(("has just the promised names in ld.%s"):format(module), function()
      local found = {}
      for name in pairs(ld[module] or ld) do
        found[#found + 1] = name
      end
      table.sort(found)
      assert.equal(names, table.concat(found, " "))
    end)
  end

  for _, entry in ipairs(VALUES) do
    local value, kind = entry[1], getmetatable(entry[1]).__name
    it("keeps the methods and fields of a " .. kind, function()
      for name in entry[2]:gmatch "%S+" do
        assert.is_not_nil(value[name], name)
      end
      assert.is_nil(tostring(value):find "0x%x%x%x%x")
    end)
  end

  it("does not let a value be changed through what it hands out", function()
    assert.has_error(function() series.degree = { 1 } end)
    assert.has_error(function() set.hz[1] = 5 end)
    series.range[1][2], series:coefficients().coefficients[1] = 7, 7
    assert.same({ { 0, 1 } }, series.range)
    assert.is_true(math.abs(series(1) - math.exp(1)) < 1e-14)
  end)

  it("sets no global", function()
    local code = [[
      local before = {}
      for name in pairs(_G) do before[name] = true end
      for _ in pairs(ld) do end
      for name in pairs(_G) do if not before[name] then print(name) end end]]
    assert.equal("", (require("spec.support").run(code)))
  end)
end)
