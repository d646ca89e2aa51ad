#include "spectral/sampler.h"

#include <stdlib.h>
#include <string.h>

ld_status ld_sampler_make(ld_arena *arena, const ld_frequencies *set, const ld_lattice *lattice,
                          ld_sampler *sampler) {
  int n = lattice->samples, tones = set->rule.tones;
  *sampler = (ld_sampler){.set = set, .samples = n, .bins = LD_NEW(arena, int, set->count)};
  LD_TRY(ld_arena_status(arena));
  for (int f = 0; f < set->count; f++) {
    int64_t bin = 0;
    for (int t = 0; t < tones; t++)
      bin += (int64_t)set->products[(size_t)f * tones + t] * lattice->generator[t];
    bin = (bin % n + n) % n;
    sampler->bins[f] = (int)(2 * bin < n ? bin : bin - n);
  }
  /* An estimating planner looks only at the arrays' alignment, and at whether they differ. */
  _Alignas(64) double samples[2];
  _Alignas(64) double complex bins[1];
  sampler->forward = fftw_plan_dft_r2c_1d(n, samples, bins, FFTW_ESTIMATE);
  LD_TRY(ld_own_plan(arena, sampler->forward));
  sampler->backward = fftw_plan_dft_c2r_1d(n, bins, samples, FFTW_ESTIMATE);
  return ld_own_plan(arena, sampler->backward);
}

void ld_to_samples(const ld_sampler *sampler, const double *spectrum, double *samples,
                   double complex *bins) {
  double *parts = (double *)bins;
  memset(bins, 0, (sampler->samples / 2 + 1) * sizeof *bins);
  parts[0] = spectrum[0];
  for (int f = 1; f < sampler->set->count; f++) {
    int bin = sampler->bins[f];
    parts[2 * abs(bin)] = 0.5 * spectrum[2 * f];
    parts[2 * abs(bin) + 1] = (bin > 0 ? 0.5 : -0.5) * spectrum[2 * f + 1];
  }
  fftw_execute_dft_c2r(sampler->backward, bins, samples);
}

void ld_to_spectrum(const ld_sampler *sampler, const double *samples, double *spectrum,
                    double complex *bins) {
  fftw_execute_dft_r2c(sampler->forward, (double *)samples, bins); /* it keeps its input */
  if (!spectrum) return;
  const double *parts = (const double *)bins;
  double scale = 2.0 / sampler->samples;
  spectrum[0] = parts[0] / sampler->samples;
  spectrum[1] = 0;
  for (int f = 1; f < sampler->set->count; f++) {
    int bin = sampler->bins[f];
    spectrum[2 * f] = scale * parts[2 * abs(bin)];
    spectrum[2 * f + 1] = (bin > 0 ? scale : -scale) * parts[2 * abs(bin) + 1];
  }
}
