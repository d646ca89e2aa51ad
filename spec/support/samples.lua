-- A small file of each data format. The first three hold the same one-port at two biases and two frequencies.
local samples = {}

samples.mdm = [[
! VERSION = 6.00
BEGIN_HEADER
 ICCAP_INPUTS
  freq  F  LIST  1 2 1e9 2e9
  vg    V  G GROUND SMU1 0.1 LIN  2  -1 0 2 1
 ICCAP_OUTPUTS
  id    I  D GROUND SMU2 M
  S     S  G D GROUND NWA M
 ICCAP_VALUES
  NOTE "hot! wafer"
END_HEADER

BEGIN_DB
 ICCAP_VAR vg -1
 #freq   id     R:S(1,1)  I:S(1,1)
  1e+009 0.001  0.5       0
  2e+009 0.001  0         0.25
END_DB

BEGIN_DB
 ICCAP_VAR vg 0
 #freq   id     R:S(1,1)  I:S(1,1)
  1e+009 0.02   -0.5      0
  2e+009 0.02   0         -0.25
END_DB
]]

samples.citi = [[
CITIFILE A.01.01
NAME sweep
#NA REGISTER 1
VAR vg MAG 2
VAR freq MAG 2
DATA S[1,1] MAGANGLE
DATA nfmin MAG
DATA id MAG
VAR_LIST_BEGIN
-1
0
VAR_LIST_END
SEG_LIST_BEGIN
SEG 1E9 2E9 2
SEG_LIST_END
BEGIN
0.5,0
0.25,90
0.5,180
0.25,-90
END
BEGIN
END
BEGIN
0.001
0.001
0.02
0.02
END
]]

samples.mdif = [[
BEGIN DSCR(run)
% TEMP(string)
"27"
END
VAR lot(string) = "A 7"
VAR SWEEP.vg(real) = -1
BEGIN run
% freq(real) S[1,1](complex)
% id(real)
1e9 0.5 0
  0.001
2e9 0 0.25 0.001
END
VAR SWEEP.vg(real) = 0
BEGIN run
% freq(real) S[1,1](complex) id(real)
1e9 -0.5 0 0.02
2e9 0 -0.25 0.02
END
]]

samples.acdata = [[
VAR vg = -1
BEGIN ACDATA
# AC ( GHZ S MA R 75 FC 1 0 )
% F n11x n11y
1 0.5 0
2 0.25 90
END
]]

samples.csv = [[
Output curve;;
Vd (V);Id (mA);"note"
0,5;1,25;"a;b"
1,0;2,5;c
1,5;;d
]]

samples.s2p = [[
! An amplifier
# MHz S RI R 50
100 0.1 0.2 3.0 4.0 0.01 0.02 0.5 0.6 ! by columns
200 0.2 0.3 2.0 3.0 0.02 0.03 0.4 0.5
100 0.7 0.5 90 0.4
]]

samples.s1p = [[
# GHZ S MA
2 0.5 0
! Port Impedance 40 -1
1 0.25 0
! Port Impedance 45
! -2
]]

samples.ts = [[
[Version] 2.0
# GHz S RI R 50
[Number of Ports] 3
[Number of Frequencies] 1
[Reference] 50 50
  75
[Matrix Format] Upper
[Mixed-Mode Order] D1,2 S3 C1,2
[Begin Information]
[Anything] at all
[End Information]
[Network Data]
1  0.2 0  0.1 0  0 0
   0.3 0  0 0
   0.6 0
[End]
]]

return samples
