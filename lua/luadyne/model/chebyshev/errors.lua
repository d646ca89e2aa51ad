-- The errors of a fitted series. They are a sum of parts, each from one source of random coefficients: a fit's
-- posterior, or one pattern times one ξ. What is done to the series is done to its errors by a linear map along each
-- variable, so the source is kept as it is.
local array = require "luadyne.data.array"
local check = require "luadyne.base.check"
local core = require "luadyne.core.chebyshev"
local coverage = require "luadyne.model.coverage"
local dense = require "luadyne.model.dense"
local limits = require "luadyne.base.limits"
local model = require "luadyne.model"
local warp = require "luadyne.model.chebyshev.warp"

local errors = {}

---@class ld.SeriesSource
---@field degree integer[] of both variables; the second is 0 if there is one
---@field pattern? ld.Array the coefficients that one ξ multiplies; or else the fields below, as in csrc/chebyshev/fit.h
---@field moments? ld.Array
---@field points? { x1: ld.Array, x2: ld.Array, weights: ld.Array } in place of the moments, if they take less room
---@field terms? ld.Array
---@field deviations? ld.Array
---@field unit? number multiplies the posterior's errors
---@field warps? { first: ld.Warp?, second: ld.Warp? } of the variables that the posterior's polynomials take

--- For a variable, the coefficients that each of the source's polynomials has become; nil if they are as they were.
---@alias ld.SeriesImage { first: number[][]?, second: number[][]? }

---@alias ld.SeriesPart { source: ld.SeriesSource, images: ld.SeriesImage[] }

local SIDES = { "first", "second" }

local known_sources = setmetatable({}, { __mode = "k" })

---@param source ld.SeriesSource
---@return table
local function posterior_of(source)
  local doubled = { degree = { 2 * source.degree[1], 2 * source.degree[2] }, ends = { -1, 1, -1, 1 } }
  local moments = source.moments or core.moments(setmetatable(doubled, { __index = source.points }))
  return core.posterior {
    degree = source.degree,
    moments = moments,
    terms = source.terms,
    deviations = source.deviations,
  }
end

--- A source's key, and the matrix whose columns are the coefficients that its ξ multiply.
---@param source ld.SeriesSource
---@return { key: string, modes: ld.Dense }
local function expanded(source)
  if not known_sources[source] then
    local entries = source.pattern or posterior_of(source).modes * source.unit
    known_sources[source] = {
      key = dense.fingerprint(source.pattern or source.deviations * source.unit),
      modes = dense.new(#(source.pattern or source.terms), entries),
    }
  end
  return known_sources[source]
end

--- The plain coefficients of a source's polynomials in one variable; nil if they are plain already.
---@param source ld.SeriesSource
---@param v integer
---@return number[][]?
local function unwarped(source, v)
  local own, known = source.warps and source.warps[SIDES[v]], expanded(source)
  if own and not known[v] then known[v] = dense.lists(warp.expansions(own, source.degree[v])) end
  return known[v]
end

--- The error of an unchanged source.
---@param source ld.SeriesSource
---@return ld.SeriesPart
function errors.part(source) return { source = source, images = { {} } } end

--- The sum of two series' errors.
---@param a ld.ModelErrors?
---@param b ld.ModelErrors?
---@return ld.ModelErrors?
function errors.sum(a, b)
  if not (a and b) then return a or b end
  return model.lazy_errors(#a.coverage.range >= #b.coverage.range and a.coverage or b.coverage, function()
    local parts = { table.unpack(a.parts()) }
    return table.move(b.parts(), 1, #b.parts(), #parts + 1, parts)
  end)
end

---@param source ld.SeriesSource
---@param v integer
---@param image number[][]?
---@param map? fun(coefficients: number[]): number[]
---@return number[][]?
local function mapped_side(source, v, image, map)
  if not map then return image end
  image = image or unwarped(source, v)
  local mapped, count = {}, source.degree[v] + 1
  for k = 1, count do
    local coefficients = image and image[k] or array.filled(count, 0):list()
    if not image then coefficients[k] = 1 end
    mapped[k] = map(coefficients)
  end
  return mapped
end

--- The errors after a sum of operations, each of which is a linear map of the coefficients along either variable.
---@param before ld.ModelErrors?
---@param operations table<1|2, fun(coefficients: number[]): number[]>[]
---@return ld.ModelErrors?
function errors.mapped(before, operations)
  if not before then return nil end
  return model.lazy_errors(before.coverage, function()
    local parts = {}
    for k, part in ipairs(before.parts()) do
      parts[k] = { source = part.source, images = {} }
      for _, image in ipairs(part.images) do
        for _, maps in ipairs(operations) do
          local first = mapped_side(part.source, 1, image.first, maps[1])
          local second = mapped_side(part.source, 2, image.second, maps[2])
          table.insert(parts[k].images, { first = first, second = second })
        end
      end
    end
    return parts
  end)
end

--- What each of a source's polynomials in one variable has become, at each point.
---@param image number[][]?
---@param degree integer
---@param x ld.Array
---@param interval number[]
---@return ld.Dense
local function tabulated(image, degree, x, interval)
  local values =
    dense.new(#x, core.tabulate { degree = { image and #image[1] - 1 or degree }, ends = interval, x1 = x })
  return image and dense.times(values, dense.of_columns(image)) or values
end

--- A series' error_rows.
---@param own ld.ModelErrors
---@param query ld.ErrorQuery|{ model: ld.Chebyshev }
---@param add fun(key: string, rows: ld.Dense)
function errors.rows(own, query, add)
  local x, range = query.inputs, query.model.range
  for _, part in ipairs(own.parts()) do
    local source, rows = part.source, nil
    for _, image in ipairs(part.images) do
      local first = tabulated(image.first or unwarped(source, 1), source.degree[1], x[1], range[1])
      local second = tabulated(image.second or unwarped(source, 2), source.degree[2], x[#x], range[#x])
      rows = dense.sum(rows, dense.pairings(first, second, query.weights[1], query.apart))
    end
    if source.terms then rows = dense.pick(rows, source.terms) end
    add(expanded(source).key, dense.times(rows, expanded(source).modes))
  end
end

---@param saved any
---@return ld.SeriesSource
local function checked_source(saved)
  check.options(
    saved,
    { "degree", "pattern", "moments", "points", "terms", "deviations", "unit", "warps" },
    "a source of errors"
  )
  check.integer(#check.list(saved.degree, "its degree"), 2, 2, "the length of its degree")
  local first = check.integer(saved.degree[1], 0, limits.degree, "its degree")
  local second = check.integer(saved.degree[2], 0, limits.degree, "its degree")
  local function column(name, least, most)
    local numbers = check.finite_column(saved[name], name)
    check.integer(#numbers, least, most, "the length of " .. name)
    return numbers
  end
  local source, size, doubled =
    { degree = { first, second } }, (first + 1) * (second + 1), (2 * first + 1) * (2 * second + 1)
  if saved.pattern ~= nil then
    source.pattern = column("pattern", size, size)
    return source
  end
  if saved.points == nil then
    source.moments = column("moments", doubled, doubled)
  else
    source.points = check.options(saved.points, { "x1", "x2", "weights" }, "points")
  end
  source.terms = column("terms", 1, size)
  source.deviations = column("deviations", #source.terms, #source.terms)
  source.unit = check.positive(saved.unit, "unit")
  source.warps = check.options(saved.warps, SIDES, "warps")
  for _, own in pairs(source.warps) do
    check.options(own, { "angle", "rate", "degree" }, "a warp")
    check.positive(own.angle, "a warp's angle")
    check.positive(own.rate, "a warp's rate")
    check.integer(own.degree, 1, limits.degree, "a warp's degree")
  end
  expanded(source) -- so that a damaged file fails as it is loaded
  return source
end

--- Errors from a file.
---@param saved any
---@param variables integer
---@return ld.ModelErrors
function errors.checked(saved, variables)
  check.options(saved, { "coverage", "parts" }, "the uncertainty")
  for _, part in ipairs(check.list(saved.parts, "its parts")) do
    part.source = checked_source(check.options(part, { "source", "images" }, "a part").source)
    check.integer(#check.list(part.images, "images"), 1, limits.points, "the number of images")
    for _, image in ipairs(part.images) do
      check.options(image, SIDES, "an image")
      for v, side in ipairs(SIDES) do
        local count = part.source.degree[v] + 1
        if image[side] ~= nil and dense.of_columns(check.list(image[side], side)).columns ~= count then
          check.fail("an image needs %d lists of coefficients", count)
        end
      end
    end
  end
  return model.lazy_errors(coverage.checked(saved.coverage, variables), function() return saved.parts end)
end

return errors
