-- A single Schottky diode mixer: LO 1 GHz, RF 1.1 GHz, IF 100 MHz.
return {
  input = "VRF",
  source = "RS",
  load = "RL",
  out = { "out" },
  lo_hz = 1e+09,
  if_hz = 100000000,
  sideband = { 1, -1, 0, 2, -2, 3, -3 },
  input_hz = { 1.1e+09, 900000000, 100000000, 2.1e+09, 1.9e+09, 3.1e+09, 2.9e+09 },
  -- V/V, from the input source at input_hz to the output at if_hz; conversion matrix against ngspice transients with a
  -- 0.1 mV tone: within 1.1e-04
  voltage_gain = { 0.348793, 0.337936, 0.0184884, 0.151149, 0.156882, 0.0318096, 0.028193 },
  -- of the output's cosine, for a cosine at RF and at the image; conversion matrix against ngspice transients with a
  -- 0.1 mV tone: within 2.7e-04 degrees
  phase_deg = { 62.8227, -118.216 },
  -- power in the load over available power; conversion matrix against ngspice transients with a 0.1 mV tone: within
  -- 9.1e-04 dB
  conversion_gain_db = { -6.13835, -6.41301, -31.6517, -13.4016, -13.0782, -26.9385, -27.9869 },
  -- V^2/Hz at if_hz, every source at 27 C, load included; adjoint against ngspice transients with a tone into each node
  -- at each of 33 sidebands: within 6.4e-04
  output_noise = 7.58277e-19,
  -- V^2/Hz, its parts; adjoint against ngspice transients with a tone into each node at each of 33 sidebands: within
  -- 5.6e-03
  output_noise_by_element = { RS = 2.56361e-19, D1 = 1.13584e-19, RL = 3.88332e-19 },
  -- source at 290 K on all sidebands, over its share through RF; adjoint against ngspice transients with a tone into
  -- each node at each of 33 sidebands: within 5.9e-03 dB
  nf_ssb_db = 5.69192,
  -- the same noise, over the source's share through RF and image; adjoint against ngspice transients with a tone into
  -- each node at each of 33 sidebands: within 5.9e-03 dB
  nf_dsb_db = 2.81678,
  -- as nf_ssb_db, less the source's noise at the image; adjoint against ngspice transients with a tone into each node
  -- at each of 33 sidebands: within 7.9e-03 dB
  nf_ssb_without_image_db = 4.42438,
  -- as nf_ssb_db, with the source noisy at RF alone; adjoint against ngspice transients with a tone into each node at
  -- each of 33 sidebands: within 1.3e-02 dB
  nf_ssb_rf_only_db = 3.35644,
}
