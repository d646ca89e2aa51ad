-- A doubly balanced diode ring: conversion gain and intercept against LO power.
local ld = require "luadyne"

local diode = ld.device.diode { is = 2e-8, n = 1.08, rs = 6, cjo = 0.7e-12, vj = 0.65 }

local function balun(sub) -- an ideal transformer with a centre tap
  sub:transformer("T1", "in", 0, "p", "tap", 1)
  sub:transformer("T2", "in", 0, "tap", "n", 1)
end

local c = ld.circuit()
c:port("LO", "lo", 0)
c:port("RF", "rf", 0, { { hz = 110e6, dbm = -20 }, { hz = 111e6, dbm = -20 } })
c:port("IF", "if", 0)
c:subcircuit("Xlo", balun, { ["in"] = "lo", p = 1, n = 3, tap = 0 })
c:subcircuit("Xrf", balun, { ["in"] = "rf", p = 2, n = 4, tap = "if" })
for k = 1, 4 do
  c:device("D" .. k, diode, { a = k, k = k % 4 + 1 })
end

print "LO (dBm)   gain (dB)   input intercept (dBm)   frequencies"
for lo_dbm = 1, 7, 3 do
  c:set("LO", { { hz = 100e6, dbm = lo_dbm } })
  local r = c:balance { harmonics = { 15, 3, 3 }, watch = { ["if"] = { 10e6, 9e6 } }, accuracy_db = 0.5 }
  local _, intercept = ld.rf.intercept(r, { "IF", 10e6 }, { "IF", 9e6 }, { "RF", 110e6 })
  print(
    ("%8d %11.2f %23.1f %13d"):format(lo_dbm, ld.rf.gain(r, { "RF", 110e6 }, { "IF", 10e6 }), intercept, #r.frequencies)
  )
end
