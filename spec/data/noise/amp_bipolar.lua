-- A common-emitter amplifier with flicker noise.
return {
  input = "VIN",
  source = "RS",
  load = "RL",
  out = { "out" },
  hz = { 100, 100000, 100000000 },
  -- V/V from the input source; adjoint against ngspice .noise: within 2.7e-07
  gain = { 44.8748, 48.1616, 2.14256 },
  -- V^2/Hz, every source at 27 C; adjoint against ngspice .noise: within 3.2e-07
  output_noise = { 1.45704e-12, 3.25236e-14, 1.30085e-16 },
  -- V^2/Hz, the 1/f part of that; adjoint against ngspice .noise: within 3.8e-07
  flicker_noise = { 1.4299e-12, 1.54356e-15, 3.03393e-21 },
  -- source at 290 K, load's noise left out; adjoint against ngspice .noise: within 8.6e-07 dB
  noise_figure_db = { 18.7657, 1.53425, 4.63338 },
}
