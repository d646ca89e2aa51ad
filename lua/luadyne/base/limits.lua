-- The largest problems that luadyne takes on. Each is checked before memory is spent on it.
return {
  file_bytes = 1 << 30,
  nesting = 100, -- of subcircuits, expressions and saved values
  inclusion = 32, -- depth of .include and .lib
  cards = 1000000, -- of a netlist, with its files and subcircuits written out
  points = 100000000, -- in a column, a grid or a fit
  columns = 100000, -- of a table that is read
  cells = 200000000, -- of a table that is read
  sweep_points = 10000000,
  jobs = 512, -- processes of one sweep
  inputs = 128, -- and outputs, of one model
  boundaries = 1000,
  degree = 4096, -- in each variable
  formula_steps = 500000, -- with its derivatives
  loop_turns = 1000, -- of a loop whose end depends on a voltage
  loop_variables = 4096, -- that it reads, with their derivatives
  macro_tokens = 2000000, -- of a Verilog-A file, with its macros and inclusions written out
  statements = 250000, -- that a Verilog-A module runs, with its loops on parameters written out
  tones = 64,
  harmonics = 100000,
  frequencies = 1000000,
  samples = 1 << 25, -- of one waveform in time
  ports = 256, -- of a network
  unknowns = 2000000, -- nodes and branch currents of a circuit
  balance_bytes = 8 << 30, -- working memory of a steady-state solve
  fit_motions = 4000, -- boundaries times inputs, of a piecewise-linear fit
  fit_bytes = 8 << 30, -- working memory of a piecewise-linear fit
}
