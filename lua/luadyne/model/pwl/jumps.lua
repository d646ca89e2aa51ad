-- Fits of one input that may jump. A jump parts the data into pieces that are fitted each by itself. The search begins
-- with a jump at every boundary, for which the best places are found exactly, and closes those that the data do not
-- support. As a model is continuous, a jump becomes a steep ramp between two neighbouring points.
local array = require "luadyne.data.array"
local m = require "luadyne.data.math"
local solver = require "luadyne.model.pwl.solver"
local value = require "luadyne.model.pwl.value"

local jumps = {}

local RAMP = 0.01 -- its width, as a share of the gap between those points
local PARAMETERS = 2 -- what a jump costs in Schwarz's criterion: its size, and the choice of its place

---@class ld.PwlJump
---@field at number
---@field size number
---@field gap number between the points on its two sides

---@class ld.PwlPiece
---@field first integer of the sorted points
---@field last integer
---@field before integer the segments to its left
---@field boundaries integer
---@field model? ld.Pwl
---@field sse? number

--- The points that have weight, in order.
---@param data ld.FitData
---@return { x: ld.Array, y: ld.Array, weights: ld.Array }
local function sorted(data)
  local x, order, points = data.x[1]:list(), {}, {}
  for p, weight in ipairs(data.weights[1]) do
    if weight > 0 then table.insert(order, p) end
  end
  table.sort(order, function(p, q) return x[p] < x[q] end)
  for name, column in pairs { x = x, y = data.y[1], weights = data.weights[1] } do
    points[name] = array.new(order):map(function(p) return column[p] end)
  end
  return points
end

--- The bounds on slopes that concern a piece, numbered within it.
---@param job ld.PwlJob
---@param piece ld.PwlPiece
---@param count integer of all the boundaries
---@return table[]?
local function segments_of(job, piece, count)
  local own = {}
  for _, segment in ipairs(job.set and job.set.segments or {}) do
    local number = (segment.number > 0 and segment.number or count + 2 + segment.number) - piece.before
    if number >= 1 and number <= piece.boundaries + 1 then
      table.insert(own, { number = number, low = segment.low, high = segment.high })
    end
  end
  return own[1] and own
end

--- A function that fits a piece, and remembers it.
---@param job ld.PwlJob
---@param request ld.PwlRequest
---@return fun(piece: ld.PwlPiece): ld.PwlPiece
local function fitter(job, request)
  local known = {}
  return function(piece)
    local key = table.concat({ piece.first, piece.last, piece.before, piece.boundaries }, " ")
    if known[key] then return known[key] end
    local function part(name) return job.points[name]:slice(piece.first, piece.last) end
    local x, y, weights = part "x", part "y", part "weights"
    local common = { seed = job.common.seed, segments = segments_of(job, piece, request.boundaries) }
    common.box = { x[1], x[#x] > x[1] and x[#x] or x[1] + 1 }
    local own = { method = "global", boundaries = piece.boundaries, start = {}, effort = request.effort, prove = true }
    piece.model = value.make((solver.run(solver.prepare({ x }, { y }, { weights }, false), own, common)))
    piece.sse = (weights * (piece.model(x) - y) ^ 2):sum()
    known[key] = piece
    return piece
  end
end

--- The best straight pieces that need not meet.
---@param job ld.PwlJob
---@param count integer
---@param fit fun(piece: ld.PwlPiece): ld.PwlPiece
---@return ld.PwlPiece[]
local function straight_pieces(job, count, fit)
  local x, pieces, first = job.points.x, {}, 1
  local terms = solver.run(job.prepared, { method = "split", boundaries = count, start = {} }, job.common).terms
  for k = 1, #terms + 1 do
    local last = terms[k] and math.tointeger(m.where(x - terms[k].beta, 0, 1):sum()) or #x
    if last >= first then table.insert(pieces, fit { first = first, last = last, before = #pieces, boundaries = 0 }) end
    first = math.max(first, last + 1)
  end
  return pieces
end

--- Moves the jump between two pieces to where their models miss least.
---@param points table
---@param left ld.PwlPiece
---@param right ld.PwlPiece
---@param fit fun(piece: ld.PwlPiece): ld.PwlPiece
---@return ld.PwlPiece
---@return ld.PwlPiece
local function moved(points, left, right, fit)
  local x, y = points.x, points.y
  local gains = points.weights * ((left.model(x) - y) ^ 2 - (right.model(x) - y) ^ 2)
  local last, sum, least = left.last, 0, math.huge
  for p = left.first, right.last - 1 do
    sum = sum + gains[p]
    if sum < least and x[p] < x[p + 1] then
      last = p
      least = sum
    end
  end
  return fit { first = left.first, last = last, before = left.before, boundaries = left.boundaries },
    fit { first = last + 1, last = right.last, before = right.before, boundaries = right.boundaries }
end

--- Closes the jump that is needed least, if the data do not support it.
---@param job ld.PwlJob
---@param pieces ld.PwlPiece[]
---@param fit fun(piece: ld.PwlPiece): ld.PwlPiece
---@return boolean closed
local function close_one(job, pieces, fit)
  local sse, observations = 0, #job.points.x
  for _, piece in ipairs(pieces) do
    sse = sse + piece.sse
  end
  local best, at, least = nil, nil, sse * (observations ^ (PARAMETERS / observations) - 1) + job.rounding
  for k = 1, #pieces - 1 do
    local left, right = pieces[k], pieces[k + 1]
    local boundaries = left.boundaries + right.boundaries + 1
    local joined = fit { first = left.first, last = right.last, before = left.before, boundaries = boundaries }
    if joined.sse - left.sse - right.sse <= least then
      best = joined
      at = k
      least = joined.sse - left.sse - right.sse
    end
  end
  if not best then return false end
  pieces[at] = best
  table.remove(pieces, at + 1)
  return true
end

--- The pieces as one model.
---@param x ld.Array
---@param pieces ld.PwlPiece[]
---@return ld.PwlCoefficients
---@return ld.PwlJump[]
local function joined(x, pieces)
  local corners, slopes, found = {}, {}, {}
  for k, piece in ipairs(pieces) do
    if k > 1 then
      local gap, before = x[piece.first] - x[piece.first - 1], pieces[k - 1].model
      local at = x[piece.first] - gap / 2
      local from, to = at - RAMP * gap / 2, at + RAMP * gap / 2
      table.insert(found, { at = at, size = piece.model(at) - before(at), gap = gap })
      table.move({ from, to }, 1, 2, #corners + 1, corners)
      table.insert(slopes, (piece.model(to) - before(from)) / (to - from))
    end
    table.move(piece.model:breakpoints(), 1, piece.model.boundaries, #corners + 1, corners)
    table.move(piece.model:slopes(), 1, piece.model.boundaries + 1, #slopes + 1, slopes)
  end
  local form = { a = { 0 }, B = { { (slopes[1] + slopes[#slopes]) / 2 } }, terms = {} }
  for k, corner in ipairs(corners) do
    form.terms[k] = { alpha = { 1.0 }, beta = corner, c = { (slopes[k + 1] - slopes[k]) / 2 } }
  end
  form.a[1] = pieces[1].model(x[1]) - value.make(form)(x[1])
  return form, found
end

---@param job ld.PwlJob
---@param request ld.PwlRequest
---@return ld.PwlCoefficients
---@return ld.PwlJump[]
function jumps.solve(job, request)
  job.points = job.points or sorted(job.data)
  local fit = fitter(job, request)
  local pieces = straight_pieces(job, request.boundaries, fit)
  repeat
    for k = 1, #pieces - 1 do
      pieces[k], pieces[k + 1] = moved(job.points, pieces[k], pieces[k + 1], fit)
    end
  until not close_one(job, pieces, fit)
  if #pieces == 1 then return pieces[1].model:coefficients(), {} end
  return joined(job.points.x, pieces)
end

--- A fit's model as a function of its data's inputs. A point that was set aside in the gap of a jump may belong to
--- either side, so it gets the value of the side that it is nearer to.
---@param best ld.PwlAttempt
---@param data ld.FitData
---@return fun(...: ld.Array): ld.Array, ...
function jumps.nearer_side(best, data)
  local pwl = value.make(best.form)
  if not best.jumps then return pwl end
  return function(x)
    local fitted = pwl(x)
    for _, jump in ipairs(best.jumps) do
      local other = fitted + m.where(x - jump.at, -jump.size, jump.size)
      local nearer = m.abs(fitted - data.y[1]) - m.abs(other - data.y[1])
      fitted = m.where(m.min(0.499 * jump.gap - m.abs(x - jump.at), nearer), other, fitted)
    end
    return fitted
  end
end

return jumps
