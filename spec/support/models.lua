-- Public compact models and their reference results, which belong to others. LUADYNE_MODELS names a folder that holds
-- the repositories VA-Models, IHP-Open-PDK, Xyce_Regression and ngspice.
local ld = require "luadyne"

local models = {}

--- The path of a file in that folder, or nil where it is absent.
function models.path(name)
  local path = os.getenv "LUADYNE_MODELS" and os.getenv "LUADYNE_MODELS" .. "/" .. name
  local file = path and io.open(path)
  return file and file:close() and path or nil
end

local VA, IHP = "VA-Models/code/", "IHP-Open-PDK/ihp-sg13g2/libs.tech/verilog-a/"
models.VBIC, models.HICUM = VA .. "vbic/vacode/vbic_1p3.va", VA .. "hicum2/vacode/hicumL2V2p4p0.va"
models.PSP, models.MEXTRAM = IHP .. "psp103/psp103.va", VA .. "mextram/vacode504p12p1/bjt504.va"

models.FILES = {
  { file = models.VBIC },
  { file = models.HICUM },
  { file = VA .. "hicum0/vacode/hicumL0_v2p1p0.va" },
  { file = VA .. "mextram/vacode/bjt505t.va" },
  { file = models.MEXTRAM },
  { file = models.PSP },
  { file = IHP .. "psp103/psp103_nqs.va", parameters = { swnqs = 9 } },
  { file = VA .. "bsim4/vacode/bsim4.va" },
  { file = VA .. "bsimbulk/vacode/bsimbulk.va" },
  { file = VA .. "bsimcmg/vacode/bsimcmg.va" },
  { file = VA .. "ekv/vacode/ekv26.va" },
  { file = VA .. "ASMHEMT/vacode/asmhemt.va" },
  { file = VA .. "mvsg/vacode/mvsg_cmc_3.2.0.va" },
  { file = VA .. "angelov/vacode/angelov.va" },
  { file = VA .. "angelov/vacode/angelov_gan.va" },
  { file = IHP .. "r3_cmc/r3_cmc.va" },
  { file = VA .. "diode_cmc/vacode/diode_cmc.va" },
}

local function contents(name)
  local file <close> = assert(io.open(models.path(name) or name))
  return file:read "a"
end

--- The parameters on a file's continuation lines, but for the level.
function models.card(name)
  local parameters = {}
  for line in contents(name):gmatch "%f[^\n%z]%+([^\n]*)" do
    for key, value in line:gmatch "([%w_]+)%s*=[%s(]*([^%s)]+)" do
      parameters[key:lower()] = tonumber(value)
    end
  end
  parameters.level = nil
  return parameters
end

--- The lines of a file that hold only numbers.
local function rows_of(name)
  local rows = {}
  for line in contents(name):gmatch "%f[^\n][ %d.-][^\n]*" do
    local row = {}
    for word in line:gmatch "%S+" do
      row[#row + 1] = tonumber(word)
    end
    rows[#rows + 1] = row
  end
  return rows
end

--- A circuit that holds each terminal at a voltage, by the sources V1, V2, ...
function models.biased(device, volts)
  local c, nodes = ld.circuit(), {}
  for k, terminal in ipairs(device.terminals) do
    nodes[terminal] = "n" .. k
    c:vsource("V" .. k, "n" .. k, 0, volts[k] or 0)
  end
  c:device("X1", device, nodes)
  return c
end

--- Keeps the largest relative error, beyond any difference that is allowed.
local function tally()
  local worst = { error = 0, count = 0 }
  function worst.add(expected, actual, allowed)
    local apart = math.max(ld.math.abs(actual - expected) - (allowed or 0), 0) / (ld.math.abs(expected) + 1e-300)
    worst.error = apart <= worst.error and worst.error or apart
    worst.count = worst.count + 1
  end
  return worst
end

local function admittance(c, row, column, hz) return -c:ac("V" .. column, hz):i("V" .. row)[1] end

--- Each compares every `stride`th point of some results, and gives the largest error and the number of values.
models.REFERENCES = {}

local function xyce(name, model, tolerance, compare)
  local function run(stride)
    local worst, rows = tally(), rows_of("Xyce_Regression/OutputData/" .. name)
    for k = 1, #rows, stride do
      compare(worst, rows[k], k / #rows)
    end
    return worst
  end
  local needs = { model, "Xyce_Regression/OutputData/" .. name }
  table.insert(models.REFERENCES, { name = name, needs = needs, tolerance = tolerance, run = run })
end

local kept = {}
local function device_of(model, card, extra, options)
  local key = ("%s %s %s"):format(model, card, options.temp)
  if not kept[key] then
    local parameters = models.card(card)
    for name, value in pairs(extra) do
      parameters[name] = value
    end
    kept[key] = ld.device.veriloga(models.path(model), parameters, options)
  end
  return kept[key]
end

local NETLISTS = "Xyce_Regression/Netlists/"

xyce("PSP103/psp_symm_nmos_idvgh.cir.prn", models.PSP, 1e-6, function(worst, row)
  local size = { w = 10e-6, l = 0.1e-6, as = 5e-12, ad = 5e-12, ps = 21e-6, pd = 21e-6 }
  local device = device_of(models.PSP, NETLISTS .. "PSP103/psp_nmos_idvg0.model", size, { temp = row[4], gmin = 0 })
  local op = models.biased(device, { row[3], row[2], 0, -1 }):dc()
  for k = 1, 4 do
    worst.add(row[4 + k], -op:i("V" .. k))
  end
end)

xyce("MEXTRAM/FGummel_Ic.cir.prn", models.MEXTRAM, 1e-6, function(worst, row, share)
  local device = device_of(
    models.MEXTRAM,
    NETLISTS .. "MEXTRAM/FGummel_Ic.cir",
    {},
    { temp = share <= 0.5 and 25 or 100, gmin = 1e-13 }
  )
  worst.add(row[3], -models.biased(device, { 1, row[2] }):dc():i "V1")
end)

xyce("VBIC13/dcFoEt.cir.prn", models.VBIC, 1e-5, function(worst, row)
  local device = device_of(models.VBIC, NETLISTS .. "VBIC13/dcFoEt.cir", {}, { connected = 4 })
  local op = models.biased(device, { row[2], row[3] }):dc()
  for column, terminal in pairs { [4] = 1, [5] = 2, [6] = 4 } do
    worst.add(row[column], -op:i("V" .. terminal), 1e-18) -- some are printed as zero
  end
end)

xyce("VBIC13/acXf.FD", models.VBIC, 1e-5, function(worst, row)
  local device = device_of(models.VBIC, NETLISTS .. "VBIC13/acXf.cir", {}, { connected = 4 })
  local y = admittance(models.biased(device, { 3, 0.7 }), 1, 2, row[2])
  worst.add(ld.complex(row[3], -2 * math.pi * row[2] * row[4]), y)
end)

local QA = "ngspice/tests/hicum2/npn/"
local PINS = { coll = 1, base = 2, emit = 3, subs = 4 }

local function numbers_of(list)
  local numbers = {}
  for word in list:gmatch "[^%s,]+" do
    numbers[#numbers + 1] = tonumber(word)
  end
  return numbers
end

--- The temperatures and voltages of a test of the Compact Model Coalition's, in the order of its results.
local function biases_of(test)
  local biases, swept, sweep = {}, test:match "biasSweep V%((%a+)%)=(%S+)"
  local listed, list = test:match "biasList V%((%a+)%)=(%S+)"
  local first, last, step = table.unpack(numbers_of(sweep))
  for _, celsius in ipairs(numbers_of(test:match "temperature([^\n]*)")) do
    for _, level in ipairs(numbers_of(list or "0")) do
      for k = 0, math.floor((last - first) / step + 0.5) do
        local bias = { temp = celsius, [PINS[listed or "subs"]] = level, [PINS[swept]] = first + k * step }
        for pin, volts in test:match("biases[^\n]*"):gmatch "V%((%a+)%)=(%S+)" do
          bias[PINS[pin]] = tonumber(volts)
        end
        biases[#biases + 1] = bias
      end
    end
  end
  return biases
end

local LEAKS = 4e-12 -- amperes: the results have gmin across other pairs of nodes than the module has

--- For each kind of output, how a row of results is compared.
local COMPARE = {}

function COMPARE.I(worst, c, row)
  local op = c:dc()
  worst.add(row[2], -op:i "V1", LEAKS)
  worst.add(row[3], -op:i "V2", LEAKS)
end

function COMPARE.G(worst, c, row)
  for k, pins in ipairs { { 2, 2 }, { 2, 1 }, { 1, 2 }, { 1, 1 } } do
    local susceptance = 2 * math.pi * row[1] * row[5 + k] * (pins[1] == pins[2] and 1 or -1)
    worst.add(ld.complex(row[1 + k], susceptance), admittance(c, pins[1], pins[2], row[1]))
  end
end

function COMPARE.N(worst, c, row)
  c:ccvs("H1", "sensed", 0, "V1", 1)
  worst.add(row[2], c:noise { output = "sensed", hz = row[1] }.density[1])
end

for _, kind in ipairs { { "I", "currents" }, { "G", "admittances" }, { "N", "noise" } } do
  local function run(stride)
    local worst, point = tally(), 0
    local options = { connected = 4, define = { P_K = 1.3806226e-23, P_Q = 1.6021918e-19 } }
    for name, test in (contents(QA .. "qaSpec") .. "\n"):gmatch "\ntest (%S+)(.-modelParameters %S+)" do
      local rows = test:find("outputs " .. kind[1]) and rows_of(QA .. "reference/" .. name .. ".standard") or {}
      local biases, card = biases_of(test), QA .. test:match "modelParameters (%S+)"
      for k, row in ipairs(rows) do
        point = point + 1
        if point % stride == 0 then
          local bias = biases[(k - 1) * #biases // #rows + 1]
          options.temp = bias.temp
          COMPARE[kind[1]](worst, models.biased(device_of(models.HICUM, card, {}, options), bias), row)
        end
      end
    end
    return worst
  end
  local needs = { models.HICUM, QA .. "qaSpec" }
  table.insert(
    models.REFERENCES,
    { name = "HICUM/L2 " .. kind[2], needs = needs, tolerance = 1e-6, run = run, is_long = true }
  )
end

--- Whether the files that a reference needs are there.
function models.has(reference) return models.path(reference.needs[1]) and models.path(reference.needs[2]) end

return models
