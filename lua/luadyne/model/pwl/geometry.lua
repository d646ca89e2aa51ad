-- Points, boxes and affine pieces, on plain lists. A box is a list of { low, high }, one for each input.
local geometry = {}

---@param list any[]
---@param more any[]|ld.Array
---@return any[] list
function geometry.append(list, more) return table.move(more, 1, #more, #list + 1, list) end

--- Lists of one length, joined.
---@param rows number[][]
---@return number[]
function geometry.flat(rows)
  local all = {}
  for _, row in ipairs(rows) do
    geometry.append(all, row)
  end
  return all
end

--- The largest size of any of a few numbers.
---@param numbers ld.Column
---@return number
function geometry.largest(numbers)
  local largest = 0.0
  for _, number in ipairs(numbers) do
    largest = math.max(largest, math.abs(number))
  end
  return largest
end

--- <alpha, point> - beta
---@param term { alpha: number[], beta: number }
---@param point number[]
---@return number
function geometry.distance(term, point)
  local sum = -term.beta
  for i, alpha in ipairs(term.alpha) do
    sum = sum + alpha * point[i]
  end
  return sum
end

--- <alpha, point>: the beta of a boundary through the point.
---@param alpha number[]
---@param point number[]
---@return number
function geometry.dot(alpha, point) return geometry.distance({ alpha = alpha, beta = 0 }, point) end

--- The least and the greatest distance over a box.
---@param term { alpha: number[], beta: number }
---@param box number[][]
---@return number
---@return number
function geometry.span(term, box)
  local least, greatest = -term.beta, -term.beta
  for i, alpha in ipairs(term.alpha) do
    local a, b = alpha * box[i][1], alpha * box[i][2]
    least, greatest = least + math.min(a, b), greatest + math.max(a, b)
  end
  return least, greatest
end

---@param box number[][]
---@return number[]
function geometry.centre(box)
  local point = {}
  for i, interval in ipairs(box) do
    point[i] = (interval[1] + interval[2]) / 2
  end
  return point
end

--- Stretches a box to hold a point.
---@param box number[][]
---@param point number[]
function geometry.widen(box, point)
  for i, interval in ipairs(box) do
    interval[1], interval[2] = math.min(interval[1], point[i]), math.max(interval[2], point[i])
  end
end

--- A copy of a point with one coordinate changed.
---@param point number[]
---@param input integer
---@param x number
---@return number[]
function geometry.moved(point, input, x)
  local copy = geometry.append({}, point)
  copy[input] = x
  return copy
end

--- For each output, the affine function <alpha, x> - beta that a model is in the region of a point.
---@param form ld.PwlCoefficients
---@param point number[]
---@return { alpha: number[], beta: number }[]
function geometry.pieces(form, point)
  local pieces = {}
  for o, row in ipairs(form.B) do
    local piece = { alpha = geometry.append({}, row), beta = -form.a[o] }
    for _, term in ipairs(form.terms) do
      local c = geometry.distance(term, point) < 0 and -term.c[o] or term.c[o]
      piece.beta = piece.beta + c * term.beta
      for i, alpha in ipairs(term.alpha) do
        piece.alpha[i] = piece.alpha[i] + c * alpha
      end
    end
    pieces[o] = piece
  end
  return pieces
end

--- Sets a and B so that they cancel the terms, to the last digit, in the region of a point.
---@param form ld.PwlCoefficients
---@param point number[]
function geometry.switch_off(form, point)
  for o, row in ipairs(form.B) do
    form.a[o] = 0.0
    for i in ipairs(row) do
      row[i] = 0.0
    end
  end
  for o, piece in ipairs(geometry.pieces(form, point)) do
    form.a[o] = piece.beta
    for i, slope in ipairs(piece.alpha) do
      form.B[o][i] = 0.0 - slope
    end
  end
end

return geometry
