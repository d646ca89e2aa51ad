-- A common-source amplifier with flicker noise.
return {
  input = "VIN",
  source = "RS",
  load = "RL",
  out = { "out" },
  hz = { 1000, 1000000, 300000000 },
  -- V/V from the input source; adjoint against ngspice .noise: within 5.4e-12
  gain = { 8.21668, 8.23596, 1.8794 },
  -- V^2/Hz, every source at 27 C; adjoint against ngspice .noise: within 3.5e-07
  output_noise = { 3.93788e-15, 1.41332e-15, 8.47924e-17 },
  -- V^2/Hz, the 1/f part of that; adjoint against ngspice .noise: within 4.4e-09
  flicker_noise = { 2.5321e-15, 2.54403e-18, 8.85464e-22 },
  -- source at 290 K, load's noise left out; adjoint against ngspice .noise: within 9.9e-07 dB
  noise_figure_db = { 5.56381, 1.00787, 1.63074 },
}
