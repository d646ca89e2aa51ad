/* Between spectra and samples on a lattice. */
#ifndef LD_SAMPLER_H
#define LD_SAMPLER_H

#include "base/fourier.h"
#include "spectral/lattice.h"

/* Rows of samples must be aligned to 16 bytes. `bins` is workspace of samples / 2 + 1 numbers. */
typedef struct {
  const ld_frequencies *set;
  int samples;
  int *bins; /* of each frequency, in (-samples / 2, samples / 2) */
  fftw_plan forward, backward;
} ld_sampler;

ld_status ld_sampler_make(ld_arena *arena, const ld_frequencies *set, const ld_lattice *lattice,
                          ld_sampler *sampler);

void ld_to_samples(const ld_sampler *sampler, const double *spectrum, double *samples,
                   double complex *bins);

/* Leaves in `bins` the whole transform, unscaled. `spectrum` may be NULL. */
void ld_to_spectrum(const ld_sampler *sampler, const double *samples, double *spectrum,
                    double complex *bins);

#endif
