/* Small signals and noise in a pumped circuit. A signal at the offset f has sidebands at f + k
   f_pump, and one adjoint solve gives the gain from every flow at every sideband to an output. An
   operating point is the case of one sample and no sidebands. */
#ifndef LD_SIDEBANDS_H
#define LD_SIDEBANDS_H

#include "circuit/balance/linearised.h"

/* White noise, or noise that falls as a power of frequency, times the root of its density. A
   negative density stands for a source that is reversed. */
typedef struct {
  ld_pair rows;
  double exponent;
  double density;          /* at 1 Hz, if it is constant */
  const double *densities; /* or else at each point of the pump's period */
} ld_noise_source;

typedef struct {
  ld_frequencies set;
  ld_sampler sampler;
  ld_linearised lin;
  int sidebands; /* on each side */
  size_t points;
  double pump_hz;
  double *varying; /* the stamps' values, which the caller sets for each offset */
  double *rows, *flows, *spectrum, *wave;
} ld_sidebands;

/* `x` has ground and the unknowns at evenly spaced points: one, or an even number above four times
   the sidebands. It must not move. */
ld_status ld_sidebands_make(ld_arena *arena, const ld_circuit *circuit, int sidebands,
                            double pump_hz, size_t points, const double *x, ld_work *work,
                            ld_sidebands *s);

/* Moves to an offset; `varying` then has a row on DC and the sidebands for each such stamp. */
ld_status ld_sidebands_tune(ld_sidebands *s, double hz);

/* Solves for the output across a pair, at one sideband. */
ld_status ld_sidebands_solve(ld_sidebands *s, ld_pair output, int sideband);

/* The output for a unit flow through a pair, at each sideband from the lowest. */
void ld_sidebands_gains(const ld_sidebands *s, ld_pair rows, double *gains);

/* The density at the output from one source. */
double ld_sidebands_noise(ld_sidebands *s, const ld_noise_source *source);

#endif
