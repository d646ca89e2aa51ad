-- From ngspice 39 at 40,000 steps a period. The output transistors have `m`, since that version counts an area twice
-- in the base-collector junction.
return {
  node = "out",
  phasors = {
    { hz = 10000, re = -1.3978323e-01, im = -1.6034212e+01, error = 1e-07 },
    { hz = 20000, re = -1.9609837e-01, im = 5.3865589e-03, error = 6e-08 },
    { hz = 30000, re = -3.1624393e-02, im = -1.3668498e+00, error = 6e-08 },
    { hz = 50000, re = 2.0198631e-02, im = 5.5695651e-01, error = 7e-08 },
  },
}
