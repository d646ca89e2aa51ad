-- ld.chebyshev: series in one or two variables, and rational functions of them.
local approximate = require "luadyne.model.chebyshev.approximate"
local fit = require "luadyne.model.chebyshev.fit"
local series = require "luadyne.model.chebyshev.series"
require "luadyne.model.chebyshev.calculus"
require "luadyne.model.chebyshev.widen"

local chebyshev = {}

--- `series = ld.chebyshev.new(coefficients)`
---
--- A series from its coefficients. It is a model, with the fields `degree` and `range`. Beyond its range it is still
--- the same polynomial, and soon far from what it was fitted to; `widen` cures that.
---
--- Series on one range take `+ - *` and unary minus, also with numbers. `p / q` is a rational function: a model
--- with the fields `numerator` and `denominator`.
---
--- ```lua
--- local x = ld.chebyshev.new{ coefficients = { 0, 1 }, range = { -1, 1 } }
--- print((1 / (1 + 25 * x * x))(0.2))
--- ```
---@param coefficients ld.ChebyshevCoefficients
---@return ld.Chebyshev
function chebyshev.new(coefficients) return series.of_coefficients(coefficients) end

--- `series, report = ld.chebyshev.fit(options)`
---
--- A smooth model of measurements. With no `degree`, the data choose how smooth it is, and the size of their noise is
--- found too: this is the fit to use for distortion. With one, it is the plain weighted least-squares series or
--- rational function. Either way the model knows its `uncertainty`.
---
--- ```lua
--- local vg, vd = ld.grid(ld.linspace(0, 1, 11), ld.linspace(0, 3, 31))
--- local f, report = ld.chebyshev.fit{ x = { vg, vd }, y = vg * vg * ld.math.tanh(vd) }
--- print(f(0.5, 1), f:uncertainty(0.5, 1), report.left_out)
--- ```
---@param options ld.ChebyshevFitOptions
---@return ld.Chebyshev|ld.Rational|ld.Logarithmic
---@return ld.ChebyshevReport
function chebyshev.fit(options) return fit.run(options) end

--- `series = ld.chebyshev.approximate(f, range, options)`
---
--- The series of a function of one or two numbers, on `{ low, high }` or a list of two such intervals. The degree
--- doubles until the last quarter of the coefficients is below the tolerance, and some thousands of other points agree.
--- A peak narrower than their spacing can be missed.
---
--- ```lua
--- print(ld.chebyshev.approximate(math.exp, { -1, 1 }))
--- ```
---@param f function|ld.Model
---@param range number[]|number[][]
---@param options? ld.ApproximateOptions
---@return ld.Chebyshev
function chebyshev.approximate(f, range, options) return approximate.run(f, range, options) end

return chebyshev
