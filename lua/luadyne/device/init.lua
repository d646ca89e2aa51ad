-- ld.device: devices from laws, SPICE's standard devices, and devices from measurements.
local value = require "luadyne.device.value"

local device = {}

---@param name string
---@param parameters any
---@return ld.Device
local function standard(name, parameters) return require("luadyne.device.standard").new(name, parameters) end

--- `device = ld.device.new(options)`
---
--- A device whose current into each terminal is `current + d/dt charge + d²/dt² higher[1] + ...`. A law is a model
--- or a Lua function. A function runs once, as in `ld.formula`, and C evaluates and differentiates what it recorded.
--- Beyond its range a Chebyshev series in a law goes on along its tangent, except in the convolution engine, and a
--- solution that lies there draws a warning.
---
--- The branch form serves any other structure. `law(b)` reads `b.voltage(p, n)` and its time derivative
--- `b.rate(p, n)`, adds currents from `p` to `n` with `b.flow(p, n, i, q1, q2, ...)`, and adds `b.resistor`,
--- `b.inductor` and `b.capacitor(p, n, value)`, where zero ohms or henries is a short.
---
--- ```lua
--- local m = ld.math
--- local hemt = ld.device.new{
---   terminals = { "g", "d", "s" },
---   current = { d = function(vgs, vds) return 0.03 * (1 + m.tanh(vgs)) * m.tanh(2 * vds) end },
---   charge = { g = function(vgs) return 0.3e-12 * vgs end },
---   series = { s = 2 },
--- }
--- local tank = ld.device.new{ terminals = { "p", "n" }, internal = { "x" }, law = function(b)
---   b.inductor("p", "x", 1e-9)
---   b.flow("x", "n", 0, 1e-12 * m.tanh(b.voltage("x", "n")))
--- end }
--- print(hemt, tank)
--- ```
---@param options ld.DeviceOptions
---@return ld.Device
function device.new(options) return value.new(options) end

--- `device = ld.device.diode(parameters)`
---
--- SPICE's diode, with terminals `a`, `k`. Parameters: `is n rs isr nr ikf ikr bv ibv nbv cjo vj m fc tt kf af eg xti
--- trs trs2 tcv tbv1 tbv2 tikf tlev tlevc cta tpb area`, and for the sidewall `pj jsw ns cjp php mjsw fcs ctp tphp`.
--- Any of `ron roff vfwd vrev rrev` makes its current LTspice's straight lines, which `epsilon` and `revepsilon` round,
--- and `ilimit` and `revilimit` bound.
---
--- Every standard device takes SPICE's names, aliases and defaults in any letter case, and also `temp`, `dtemp` and
--- `tnom` in °C and `gmin`, the conductance across each junction (1e-12 S). A parameter that SPICE has and
--- the model lacks is named in `device.warnings`; any other is refused. Each has shot and thermal noise at its own
--- temperature, and flicker noise if `kf` is given.
---
--- ```lua
--- print(ld.device.diode{ is = 1e-9, n = 1.05, rs = 8, cjo = 0.2e-12 })
--- ```
---@param parameters? table<string, number>
---@return ld.Device
function device.diode(parameters) return standard("diode", parameters) end

--- `device = ld.device.npn(parameters)`
---
--- The Gummel-Poon transistor, with terminals `c`, `b`, `e`; and `s`, the substrate, if `cjs` or `iss` is given.
--- Parameters: `is bf nf vaf ikf ise ne br nr var ikr isc nc nkf rb irb rbm re rc cje vje mje cjc vjc mjc xcjc fc cjs
--- vjs mjs iss ns tf xtf vtf itf ptf tr kf af eg xti xtb tre1 tre2 trb1 trb2 trm1 trm2 trc1 trc2 area`, and for
--- quasi-saturation `rco vo gamma qco quasimod cn d vg`.
---@param parameters? table<string, number>
---@return ld.Device
function device.npn(parameters) return standard("npn", parameters) end

--- `device = ld.device.pnp(parameters)`
---
--- The complement of `npn`. Its substrate capacitance is at the base, as in a lateral transistor.
---@param parameters? table<string, number>
---@return ld.Device
function device.pnp(parameters) return standard("pnp", parameters) end

--- `device = ld.device.nmos(parameters)`
---
--- SPICE's MOSFET, with terminals `d`, `g`, `s`, `b`. Parameters: `level vto kp gamma phi tox uo nsub nss tpg rd rs rsh
--- is js cbd cbs cj mj cjsw mjsw pb fc cgso cgdo cgbo ld kf af gmnoise`, and the instance's `w l ad as pd ps nrd nrs`.
---
--- | `level` | Adds |
--- |---|---|
--- | 1, the default | `lambda` |
--- | 2 | `lambda delta xj nfs ucrit uexp vmax neff` |
--- | 3 | `theta eta kappa delta xj nfs vmax wd xl xw delvto` |
---
--- The channel of any FET has the thermal noise of its charge: `4kT` times its conductance with no drain voltage, and
--- `(8/3) kT gm` in saturation. `gmnoise = 1` gives SPICE's law, which is `(8/3) kT gm` at every bias.
---@param parameters? table<string, number>
---@return ld.Device
function device.nmos(parameters) return standard("nmos", parameters) end

--- `device = ld.device.pmos(parameters)`
---
--- The complement of `nmos`. As in SPICE, `vto` is negative for an enhancement device.
---@param parameters? table<string, number>
---@return ld.Device
function device.pmos(parameters) return standard("pmos", parameters) end

--- `device = ld.device.vdmos(parameters)`
---
--- The power MOSFET of LTspice and ngspice, with terminals `d`, `g`, `s`, and no self-heating. Parameters: `vto kp
--- lambda theta mtriode ksubthres subshift rd rs rg rds rq vq cgs cgdmin cgdmax a kf af gmnoise`; the body diode's `is
--- n rb bv ibv nbv cjo vj m fc tt eg xti`; and for temperature `tcvth mu texp0 texp1 tksubthres1 tksubthres2 trd1 trd2
--- trs1 trs2 trg1 trg2 trb1 trb2`.
---@param parameters? table<string, number>
---@return ld.Device
function device.vdmos(parameters) return standard("vdmos", parameters) end

--- `device = ld.device.pvdmos(parameters)`
---
--- The complement of `vdmos`, whose `vto` is negative.
---@param parameters? table<string, number>
---@return ld.Device
function device.pvdmos(parameters) return standard("pvdmos", parameters) end

--- `device = ld.device.njf(parameters)`
---
--- The JFET, with terminals `d`, `g`, `s`. Parameters: `vto beta lambda b rd rs is cgs cgd pb fc tcv vtotc bex
--- betatce eg xti kf af gmnoise area`.
---@param parameters? table<string, number>
---@return ld.Device
function device.njf(parameters) return standard("njf", parameters) end

--- `device = ld.device.pjf(parameters)`
---
--- The complement of `njf`. As in SPICE, `vto` is negative for a depletion device of either kind.
---@param parameters? table<string, number>
---@return ld.Device
function device.pjf(parameters) return standard("pjf", parameters) end

--- `device = ld.device.mesfet(parameters)`
---
--- Statz's MESFET, with terminals `d`, `g`, `s`. Parameters: `vto beta b alpha lambda rd rs is cgs cgd pb kf af gmnoise
--- area`. As in SPICE it has no temperature laws, and takes `fc` without using it.
---@param parameters? table<string, number>
---@return ld.Device
function device.mesfet(parameters) return standard("mesfet", parameters) end

--- `device = ld.device.switch(parameters)`
---
--- A resistance from `p` to `n` that the voltage from `cp` to `cn` turns from `roff` to `ron`.
---
--- | Parameters | It closes |
--- |---|---|
--- | `vt` | within 0.1 mV above `vt` |
--- | `vt`, `vh` > 0 | above `vt + vh`, and opens below `vt - vh` |
--- | `vt`, `vh` < 0 | gradually from `vt + vh` to `vt - vh`, as in LTspice |
--- | `voff`, `von` | gradually from `voff` to `von`, as in PSpice |
---
--- With hysteresis it moves with the time constant `tau` (1 ps). Between its thresholds, an operating point finds it
--- as 0 V of control leaves it; if that too lies between them, it is open, or closed with `on = 1`.
---
--- ```lua
--- print(ld.device.switch{ von = 1, voff = 0, ron = 5, roff = 1e6 })
--- ```
---@param parameters? table<string, number>
---@return ld.Device
function device.switch(parameters) return standard("switch", parameters) end

--- `device, report = ld.device.extract{ points =, order =, degree =, band = }`
---
--- A large-signal transistor from its S-parameters at many biases. The admittances are fitted as power series in jω
--- whose coefficients are Chebyshev surfaces over the bias, and those are integrated from the circuit's operating
--- point. So the device has the fitted S-parameters at every bias, and its DC currents are fitted apart from them.
---
--- `report.s21` has the `mean`, `max`, `deviation` and `relative` error of S21, and so on; `report.left_out` the same
--- for points left out of the fit. `report.integrability` says how much `current` and `charge` depend on the path, and
--- `report.elements` holds the series.
---
--- ```lua
--- local points, vg, vd = {}, ld.grid(ld.linspace(-1, 0, 5), { 1, 2, 3 })
--- for k = 1, #vg do
---   local y = { { ld.complex(0, 2e-3), 0 }, { 0.04 * (vg[k] + 1), 1e-3 } }
---   local i = { 0, 0.02 * (vg[k] + 1) ^ 2 + 1e-3 * vd[k] }
---   points[k] = { v = { vg[k], vd[k] }, i = i, network = ld.network.new{ hz = { 1e9 }, y = { y } } }
--- end
--- local fet, report = ld.device.extract{ points = points }
--- print(fet, report)
--- ```
---@param options ld.ExtractOptions
---@return ld.Device
---@return ld.ExtractionReport
function device.extract(options) return require("luadyne.device.extract").device(options) end

return device
