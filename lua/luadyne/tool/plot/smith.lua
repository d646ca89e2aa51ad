-- An empty Smith chart.
local complex = require "luadyne.data.complex"

--- The reflection coefficients along a line of normalised impedances, from -∞ or 0 to ∞.
---@param series plot.Series
---@param impedance fun(t: number): ld.Complex
---@param first number the angle whose tangent is the first `t`
local function add_arc(series, impedance, first)
  for k = 0, 120 do
    local z = impedance(math.tan(first + (math.pi / 2 - first) * k / 120))
    local gamma = (z - 1) / (z + 1)
    series.x[#series.x + 1] = gamma.re
    series.y[#series.y + 1] = gamma.im
  end
  series.x[#series.x + 1] = 0 / 0
  series.y[#series.y + 1] = 0 / 0
end

---@param reach number the largest reflection that must fit
---@return plot.Figure
return function(reach)
  local grid = { style = "grid", colour = "#d4d4d4", x = { -1, 1, 0 / 0 }, y = { 0, 0, 0 / 0 } }
  local rim, notes = { style = "grid", colour = "#555555", x = {}, y = {} }, {}
  add_arc(rim, function(t) return complex.make(0, t) end, -math.pi / 2)
  for _, value in ipairs { 0.2, 0.5, 1, 2, 5 } do
    add_arc(grid, function(t) return complex.make(value, t * (1 + value)) end, -math.pi / 2)
    notes[#notes + 1] = { x = (value - 1) / (value + 1) - 0.04, y = 0.03, text = ("%g"):format(value), style = "faint" }
    for _, x in ipairs { value, -value } do
      add_arc(grid, function(t) return complex.make(t * (1 + value), x) end, 0)
      local at = 1.07 * (complex.make(-1, x) / complex.make(1, x))
      notes[#notes + 1] = { x = at.re, y = at.im, text = ("%+gj"):format(x), style = "faint" }
    end
  end
  local edge = math.max(1.12, 1.02 * reach)
  local x, y = { name = "re", range = { -edge, edge } }, { name = "im", range = { -edge, edge } }
  return { smith = true, x = x, y = y, series = { grid, rim }, notes = notes }
end
