-- A common-base bipolar Colpitts oscillator.
return {
  out = { "c" },
  -- the frequency; periodic grid against shooting on ngspice transients: within 9.3e-08
  hz = 99858565.2,
  harmonic = { 1, 2, 3 },
  -- V peak of those harmonics at the output; periodic grid against shooting on ngspice transients: within 7.8e-07
  amplitude = { 3.74776, 0.109304, 0.0531998 },
  -- the largest Floquet multiplier but the one at 1; monodromy against ngspice's by finite differences: within 2.5e-06
  multiplier = { re = 0.668256, im = 0.316354 },
  -- 1/s, ln|multiplier| * hz, from the same two: within 7.4e-06
  exponent = -3.0155e+07,
  offset_hz = { 10000, 100000 },
  -- s, the growth rate c of the timing variance; adjoint (PPV) against pulses of charge at 40 phases in ngspice: within
  -- 1.3e-03
  diffusion = 1.12344e-20,
  -- dBc/Hz, c hz^2 / offset^2; adjoint (PPV) against pulses of charge at 40 phases in ngspice: within 5.7e-03 dB
  phase_noise_db = { -119.507, -139.507 },
  -- V at the DC point; Newton against ngspice .op: within 0.0e+00
  dc_out = 5,
  -- 1/s, all in the right half plane, one of each conjugate pair; eigenvalues against the growth of small disturbances
  -- in ngspice transients: within 1.8e-06
  dc_unstable_poles = { { re = 1.12791e+08, im = 6.61668e+08 } },
}
