-- What every least-squares fit shares: its data, its errors on them, and its report.
local class = require "luadyne.base.class"
local logarithmic = require "luadyne.model.logarithmic"
local m = require "luadyne.data.math"

local fitting = { data = require("luadyne.model.fitting.data").read }

--- A model's errors on the data, where the weight is not zero.
---@param model ld.Model|function of what is fitted, which may be the logarithms
---@param data ld.FitData
---@return { sse: number, rms: number, max: number }
function fitting.errors(model, data)
  local sse, squares, largest, used = 0, 0, 0, 0
  for o, fitted in ipairs { model(table.unpack(data.x)) } do
    local weights, miss = data.weights[o], fitted - data.y[o]
    if data.used[o] < data.count then miss = m.where(weights, miss, 0) end
    sse = sse + (miss * miss * weights):sum()
    if data.scales then miss = m.where(weights, logarithmic.back(data.scales[o], fitted) - data.measured[o], 0) end
    squares = squares + (miss * miss):sum()
    used = used + data.used[o]
    largest = math.max(largest, -miss:min(), miss:max())
  end
  return { sse = sse, rms = math.sqrt(squares / used), max = math.abs(largest) }
end

---@class ld.FitReport
---@field sse number the weighted sum of the squared errors; on a logarithmic scale, of those of the logarithm
---@field rms number the root mean square error, in the units of y: unweighted, over the points whose weight is not zero
---@field max number the largest error among those points
---@field outliers? integer[] under `loss = "robust"`, the rows that were set aside; the errors above leave them out
---@field floor? number under relative weights or a logarithmic scale, the size below which errors count as absolute
---@field model ld.Model the model that was fitted
---@field x ld.Array[] the data, an array for each input
---@field y ld.Array[] the data, an array for each output
---@field warnings string[] doubts about the fit
local Report = class.define "fit report"

---@param data ld.FitData
---@return integer[]
local function outliers_of(data)
  local rows = {}
  for p = 1, data.count do
    for o, weights in ipairs(data.weights) do
      if weights[p] == 0 and data.all.weights[o][p] > 0 and rows[#rows] ~= p then table.insert(rows, p) end
    end
  end
  return rows
end

--- What a fit returns.
---@param fitted ld.Model of what is fitted, which may be the logarithms
---@param data ld.FitData
---@param fields table more public fields of the report
---@param summary string how the printed line describes the model, such as "4 boundaries"
---@return ld.Model
---@return ld.FitReport
function fitting.finish(fitted, data, fields, summary)
  for name, size in pairs(fitting.errors(fitted, data)) do
    fields[name] = size
  end
  fields.model = data.scales and logarithmic.new(fitted, data.scales) or fitted
  fields.x = data.x
  fields.y = data.measured
  fields.floor = data.floor
  fields.warnings = data.warnings
  fields.outliers = data.all and outliers_of(data)
  if data.scales then summary = summary .. ", on a logarithmic scale" end
  if fields.outliers then summary = ("%s; %d outlier(s)"):format(summary, #fields.outliers) end
  return fields.model, class.new(Report, { summary = summary }, fields)
end

---@param self ld.FitReport
---@return string
function Report.__tostring(self)
  local summary = class.state(self, Report).summary
  local errors = ("rms error %.4g, largest %.4g, weighted sum of squares %.7g"):format(self.rms, self.max, self.sse)
  if self.left_out then errors = ("%s; %.4g rms on what was left out"):format(errors, self.left_out) end
  local first = ("fit report: %s; %d points; %s"):format(summary, #self.x[1], errors)
  return table.concat({ first, table.unpack(self.warnings) }, "\n  warning: ")
end

return fitting
