-- Any formula has the same values in every export. LUADYNE_FUZZ multiplies the number of random ones.
local ld = require "luadyne"
local mutate = require "spec.support.mutate"
local support = require "spec.support"
local tools = require "spec.support.exports"

local FORMULAS = 50 * (os.getenv "LUADYNE_FUZZ" or 1)
local VOLTS = { 0, 1, -1, 0.5, -0.25, 2, 5, -3, 0.375, 1.25, -0.875, 0.0078125 } -- exact, and on functions' edges
local CONSTANTS = { "1", "2", "3", "0.5", "(-1)", "(-0.3)", "1.7", "100", "0.01", "(1 / 3)" }

-- Each # is an operand. The later forms are those of device laws, and those at the edges of ngspice's arithmetic.
local FORMS = {}
for form in
  ([[(# + #); (# - #); (# * #); (# / #); (# + #); (# * #); (- #); pow(#, #); min(#, #); max(#, #); atan2(#, #);
  hypot(#, #); where(#, #, #); abs(#); sign(#); sqrt(#); exp(#); expm1(#); log(#); log1p(#); log10(#); sin(#); cos(#);
  tan(#); asin(#); acos(#); atan(#); sinh(#); cosh(#); tanh(#); asinh(#); acosh(#); atanh(#); pow(#, 3); pow(#, -2);
  pow(#, 0.3); pow(#, 65); pow(2, #); log1p(exp(100 * x)); log(1 + exp(#)); (1 / (1 + exp(300 * y)));
  where(x, sqrt(x), #); where(y, #, log(1 - y)); pow(-abs(#), where(#, 3, 4)); (1e-40 / (1e-40 * #));
  (1e20 * expm1(1e-20 * #)); (1e20 * log1p(1e-20 * #)); log(exp(140 * x) + exp(#))]]):gmatch "%s*([^;]+)"
do
  FORMS[#FORMS + 1] = form
end

local function expression(random, depth)
  if depth > 0 then
    return (FORMS[random(#FORMS)]:gsub("#", function() return expression(random, depth - random(2)) end))
  end
  return ({ "x", "y", "x", CONSTANTS[random(#CONSTANTS)] })[random(4)]
end

local function law_of(source, functions)
  return assert(load("local x, y = ... return " .. source, source, "t", functions))
end

-- ld.math with each result moved by a few roundings, and short of an overflow: what the arithmetic cannot hold.
local function shaken(random)
  return setmetatable({}, {
    __index = function(_, name)
      return function(...) return math.min(ld.math[name](...), 1e300) * (1 + (2 * random(2) - 3) * 1e-14) end
    end,
  })
end

-- ld.math that notes any value that is not finite, but for in a branch that is not taken.
local TAME = setmetatable({ where = ld.math.where }, {
  __index = function(_, name)
    return function(...)
      local sum = 0
      for _, operand in ipairs { ... } do
        sum = sum + 0 * operand
      end
      local value = ld.math[name](...)
      return value + sum + (name == "exp" and 0 or 0 * value)
    end
  end,
})

-- The points where a formula is defined, each with its `value` and the `slack` that rounding allows.
local function points_of(source, candidates, random)
  local law, rounded, points = law_of(source, TAME), law_of(source, shaken(random)), {}
  for _, point in ipairs(candidates) do
    local x, y = point[1] + 0.0, point[2] + 0.0
    local value, slack = law(x, y), 0
    for _ = 1, 8 do
      slack = slack + math.abs(rounded(x, y) - value)
    end
    if math.abs(value) < 1e200 then
      points[#points + 1] =
        { x, y, value = value, slack = 1e-9 * math.abs(value) + (slack == slack and 100 * slack or 1e-6) + 1e-13 }
    end
  end
  return points
end

-- Exports each case, { source, points }, and lists what the tool gets wrong.
local function disagreements(tool, cases)
  local jobs, wrong = {}, {}
  for k, case in ipairs(cases) do
    local job = { name = "f" .. k, path = support.temporary("f" .. k .. tool.extension), outputs = 1 }
    job.source = case.source
    job.points = case.points
    local saved, message = pcall(ld.save, job.path, ld.formula(law_of(case.source, ld.math), 2))
    assert(saved or message:find "a constant of an exported formula must be a finite number", message)
    if saved and #job.points > 0 then jobs[#jobs + 1] = job end
  end
  for j, rows in ipairs(tool.run(jobs)) do
    wrong[#wrong + 1] = rows.failure and ("%s: %s"):format(jobs[j].source, rows.failure)
    for k, point in ipairs(rows.failure and {} or jobs[j].points) do
      local agrees = math.abs(rows[k][1] - point.value) <= point.slack
      local format = "%s at %g, %g is %.15g, not %.15g"
      if not agrees then
        wrong[#wrong + 1] = format:format(jobs[j].source, point[1], point[2], point.value, rows[k][1])
      end
    end
  end
  return wrong, #jobs
end

-- Closed forms at x, to nine digits however small they are.
local KNOWN = {
  ["0.01 * log1p(exp((x - 1) / 0.01))"] = { [5] = 4, [1] = 0.01 * math.log(2), [0.5] = 0.01 * math.exp(-50) },
  ["log(exp(100 * x) + 1)"] = { [5] = 500 },
  ["log(exp(100 * x) + exp(99 * x))"] = { [7] = 700 + math.log(1 + math.exp(-7)) },
  ["1e-150 * exp(100 * x)"] = { [4] = 1e-150 * math.exp(400) },
  ["1 - 1 / (1 + exp(100 * x))"] = { [4] = 1, [7.0625] = 1, [9] = 1 },
  ["1e-30 / (1e-30 * (2 + x))"] = { [0.5] = 0.4, [-4] = -0.5 },
  ["pow(-abs(x), where(x, 3, 4))"] = { [0.5] = -0.125, [-2] = 16 },
  ["asin(x)"] = { [1] = math.pi / 2, [-1] = -math.pi / 2 },
  ["acosh(x)"] = { [2] = math.log(2 + math.sqrt(3)), [1] = 0 },
  ["sqrt(x - 1) + log(x - 0.5)"] = { [1] = math.log(0.5), [5] = 2 + math.log(4.5) },
  ["expm1(1e-12 * x) + log1p(1e-12 * x)"] = { [1] = 2e-12 },
  ["where(x, sqrt(x), 0) + where(x, 2 * sqrt(x), 1)"] = { [-1] = 1, [4] = 6 },
}

for _, tool in ipairs(tools) do
  local check = tool.present and it or pending

  describe("in " .. tool.name, function()
    check("formulas at the edges of the arithmetic keep their values", function()
      local cases = {}
      for source, values in pairs(KNOWN) do
        cases[#cases + 1] = { source = source, points = {} }
        for x, value in pairs(values) do
          table.insert(cases[#cases].points, { x + 0.0, 0.0, value = value, slack = 1e-9 * math.abs(value) })
        end
      end
      assert.same({ {}, #cases }, { disagreements(tool, cases) })
    end)

    check("random formulas keep their values, or are refused", function()
      local random, cases = mutate.random(16), {}
      for k = 1, FORMULAS do
        local source, candidates = expression(random, 2 + k % 3), {}
        for p = 1, 8 do
          candidates[p] = { VOLTS[random(#VOLTS)], VOLTS[random(#VOLTS)] }
        end
        cases[k] = { source = source, points = points_of(source, candidates, random) }
      end
      local wrong, tried = disagreements(tool, cases)
      assert.equal("", table.concat(wrong, "\n"))
      assert.is_true(tried > FORMULAS / 2)
    end)
  end)
end
