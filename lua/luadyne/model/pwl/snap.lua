-- A model of two inputs can be zero along a line only if each boundary that crosses it meets another there, and zero
-- in a box only if none enters. A fit comes close to such coincidences; this makes them exact.
local geometry = require "luadyne.model.pwl.geometry"

local snap = {}

--- The point that a boundary passes closest to, if that is within reach. A gap is a share of the domain, measured
--- along the first input for points on the line x2 = 0 that `meet` names.
---@param term ld.PwlTerm
---@param points number[][]
---@param where { domain: number[][], meet: boolean, reach: number }
---@param taken? number[] only points well off this one in the second input count
---@return number[]?
local function nearest(term, points, where, taken)
  local domain, found, least = where.domain, nil, where.reach
  local low, high = geometry.span(term, domain)
  for _, point in ipairs(points) do
    local along = where.meet and point[2] == 0
    local span = along and math.abs(term.alpha[1]) * (domain[1][2] - domain[1][1]) or high - low
    local gap = math.abs(geometry.distance(term, point)) / span
    local apart = not taken
      or math.abs(point[2] - taken[2]) > (domain[2][2] - domain[2][1]) / 10
      or not along and math.abs(point[1] - taken[1]) > (domain[1][2] - domain[1][1]) / 10
    if apart and gap < least then
      found, least = point, gap
    end
  end
  return found
end

--- Moves each boundary onto the corners that it nearly touches. With `meet`, its crossing of the line x2 = 0 becomes a
--- corner for the boundaries after it.
---@param terms ld.PwlTerm[]
---@param corners number[][]
---@param where { domain: number[][], meet: boolean, reach: number }
---@return { alpha: number[], beta: number }[] boundaries
---@return integer pins how many coincidences were made
function snap.boundaries(terms, corners, where)
  local points, snapped, pins, plane = geometry.append({}, corners), {}, 0, #where.domain == 2
  for k, term in ipairs(terms) do
    local alpha, beta, first = term.alpha, term.beta, nearest(term, points, where)
    local second = first and plane and nearest(term, points, where, first)
    if second then alpha = { second[2] - first[2], first[1] - second[1] } end
    if first then beta = geometry.dot(alpha, first) end
    if where.meet and plane and alpha[1] ~= 0 then table.insert(points, { beta / alpha[1], 0 }) end
    snapped[k], pins = { alpha = alpha, beta = beta }, pins + (second and 2 or first and 1 or 0)
  end
  return snapped, pins
end

return snap
