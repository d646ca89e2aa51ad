-- A van der Pol oscillator, epsilon = 0.05.
return {
  out = { "a" },
  -- the frequency; periodic grid against shooting on ngspice transients: within 9.1e-08
  hz = 15913008.1,
  harmonic = { 1, 3 },
  -- V peak of those harmonics at the output; periodic grid against shooting on ngspice transients: within 4.0e-06
  amplitude = { 1.00002, 0.00624927 },
  -- the largest Floquet multiplier but the one at 1; monodromy against ngspice's by finite differences: within 5.9e-08
  multiplier = 0.730331,
  -- 1/s, ln|multiplier| * hz, from the same two: within 2.8e-07
  exponent = -5.00078e+06,
  offset_hz = { 1000, 10000 },
  -- s, the growth rate c of the timing variance; adjoint (PPV) against pulses of charge at 40 phases in ngspice: within
  -- 2.3e-05
  diffusion = 2.07379e-20,
  -- dBc/Hz, c hz^2 / offset^2; adjoint (PPV) against pulses of charge at 40 phases in ngspice: within 1.0e-04 dB
  phase_noise_db = { -112.797, -132.797 },
  -- V at the DC point; Newton against ngspice .op: within 0.0e+00
  dc_out = 0,
  -- 1/s, all in the right half plane, one of each conjugate pair; eigenvalues against the growth of small disturbances
  -- in ngspice transients: within 5.1e-09
  dc_unstable_poles = { { re = 2.5e+06, im = 9.99687e+07 } },
}
