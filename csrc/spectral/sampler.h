/* Between spectra and samples on a lattice. */
#ifndef LD_SAMPLER_H
#define LD_SAMPLER_H

#include "base/fourier.h"
#include "spectral/lattice.h"

typedef struct {
  const ld_frequencies *set;
  int samples;
  int generator[LD_MOST_TONES];
  int *bins; /* of each frequency, in (-samples / 2, samples / 2) */
  /* Short transforms are matrix products, which take many signals at once and need no planning. */
  double *synthesis, *analysis, *transform;
  ld_real_transform fast;
} ld_sampler;

ld_status ld_sampler_make(ld_arena *arena, const ld_frequencies *set, const ld_lattice *lattice,
                          ld_sampler *sampler);

/* Each takes `rows` signals, one after another. Samples must be aligned to 16 bytes, and `bins` is
   workspace of samples / 2 + 1 numbers. */
void ld_to_samples(const ld_sampler *sampler, int rows, const double *spectra, double *samples,
                   double complex *bins);
void ld_to_spectra(const ld_sampler *sampler, int rows, const double *samples, double *spectra,
                   double complex *bins);

/* One signal's whole transform, unscaled. */
void ld_to_bins(const ld_sampler *sampler, const double *samples, double complex *bins);

#endif
