-- An emitter follower with an inductive base lead and a capacitive load.
return {
  out = { "e" },
  -- V at the DC point; Newton against ngspice .op: within 1.5e-07
  dc_out = 1.74291,
  -- 1/s, all in the right half plane, one of each conjugate pair; eigenvalues against ngspice .pz: within 3.1e-08
  dc_unstable_poles = { { re = 6.33711e+08, im = 1.91639e+09 } },
}
