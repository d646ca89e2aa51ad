-- A resistor, an inductor and a slow diode, which halve the drive's frequency.
return {
  out = { "k" },
  hz = 1000000,
  -- V peak of `drive` where a multiplier passes -1; monodromy against ngspice's by finite differences: within 1.2e-06
  threshold = 0.790676,
  drive = { 0.775, 0.806 },
  -- the largest, of the state with the drive's period, at those drives; the same two methods: within 2.4e-06
  multiplier = { -0.948165, -1.04684 },
  -- V peak of that state's fundamental at the output; periodic grid against shooting on ngspice transients: within
  -- 4.2e-07
  amplitude = { 0.894969, 0.900479 },
}
