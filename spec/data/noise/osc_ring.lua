-- A ring of three CMOS inverters with linear loads.
return {
  out = { "a" },
  -- the frequency; periodic grid against shooting on ngspice transients: within 8.2e-08
  hz = 531700505,
  harmonic = { 1, 2, 3 },
  -- V peak of those harmonics at the output; periodic grid against shooting on ngspice transients: within 5.2e-07
  amplitude = { 1.52618, 0.0397493, 0.138336 },
  -- the largest Floquet multiplier but the one at 1; monodromy against ngspice's by finite differences: within 1.3e-05
  multiplier = 0.000431404,
  -- 1/s, ln|multiplier| * hz, from the same two: within 1.8e-06
  exponent = -4.11986e+09,
  offset_hz = { 100000, 1000000 },
  -- s, the growth rate c of the timing variance; adjoint (PPV) against pulses of charge at 40 phases in ngspice: within
  -- 1.0e-05
  diffusion = 2.49837e-18,
  -- dBc/Hz, c hz^2 / offset^2; adjoint (PPV) against pulses of charge at 40 phases in ngspice: within 4.5e-05 dB
  phase_noise_db = { -101.51, -121.51 },
  -- dBc/Hz if channel noise follows the inversion charge instead of gm; adjoint (PPV) against pulses of charge at 40
  -- phases in ngspice: within 4.3e-05 dB
  phase_noise_charge_law_db = { -99.3878, -119.388 },
  -- V at the DC point; Newton against ngspice .op: within 3.2e-16
  dc_out = 1.40756,
  -- 1/s, all in the right half plane, one of each conjugate pair; eigenvalues against the growth of small disturbances
  -- in ngspice transients: within 5.2e-09
  dc_unstable_poles = { { re = 2.62621e+09, im = 4.75321e+09 } },
}
