#include "spectral/sampler.h"

#include "base/lapack.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_SAMPLES_BY_MATRIX = 64 };

static ld_status make_matrices(ld_arena *arena, ld_sampler *sampler) {
  int n = sampler->samples, width = 2 * sampler->set->count;
  double *cosines = LD_NEW(arena, double, 2 * n);
  sampler->synthesis = LD_NEW(arena, double, (n * width));
  sampler->analysis = LD_NEW(arena, double, (n * width));
  sampler->transform = LD_NEW(arena, double, (n * (n + 2)));
  LD_TRY(ld_arena_status(arena));
  double *sines = cosines + n;
  for (int p = 0; p < n; p++) {
    cosines[p] = cos(2 * LD_PI * p / n);
    sines[p] = -sin(2 * LD_PI * p / n);
  }
  for (int bin = 0; bin <= n / 2; bin++)
    for (int p = 0, at = 0; p < n; p++, at += at + bin < n ? bin : bin - n) {
      sampler->transform[2 * bin * n + p] = cosines[at];
      sampler->transform[(2 * bin + 1) * n + p] = sines[at];
    }
  for (int k = 0; k < width; k++) {
    int bin = sampler->bins[k / 2];
    const double *row = sampler->transform + (2 * abs(bin) + k % 2) * n;
    double sign = bin < 0 && k % 2 ? -1 : 1, scale = (bin == 0 ? 1.0 : 2.0) / n;
    for (int p = 0; p < n; p++) {
      sampler->synthesis[k * n + p] = sign * row[p];
      sampler->analysis[p * width + k] = sign * scale * row[p];
    }
  }
  return LD_OK;
}

ld_status ld_sampler_make(ld_arena *arena, const ld_frequencies *set, const ld_lattice *lattice,
                          ld_sampler *sampler) {
  int n = lattice->samples, tones = set->rule.tones;
  *sampler = (ld_sampler){.set = set, .samples = n, .bins = LD_NEW(arena, int, set->count)};
  LD_TRY(ld_arena_status(arena));
  memcpy(sampler->generator, lattice->generator, tones * sizeof(int));
  for (int f = 0; f < set->count; f++) {
    int64_t bin = 0;
    for (int t = 0; t < tones; t++)
      bin += (int64_t)set->products[(size_t)f * tones + t] * lattice->generator[t];
    bin = (bin % n + n) % n;
    sampler->bins[f] = (int)(2 * bin < n ? bin : bin - n);
  }
  if (n <= MOST_SAMPLES_BY_MATRIX) return make_matrices(arena, sampler);
  return ld_real_transform_make(arena, n, &sampler->fast);
}

/* y = matrix x, for `rows` vectors. */
static void multiply(int out, int in, int rows, const double *matrix, const double *x, double *y) {
  cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, out, rows, in, 1, matrix, out, x, in, 0, y,
              out);
}

void ld_to_samples(const ld_sampler *sampler, int rows, const double *spectra, double *samples,
                   double complex *bins) {
  int count = sampler->set->count;
  if (sampler->synthesis)
    multiply(sampler->samples, 2 * count, rows, sampler->synthesis, spectra, samples);
  for (; !sampler->synthesis && rows > 0;
       rows--, spectra += 2 * count, samples += sampler->samples) {
    memset(bins, 0, (sampler->samples / 2 + 1) * sizeof *bins);
    for (int f = 0; f < count; f++) {
      int bin = sampler->bins[f];
      ld_add_to_folded(&sampler->fast, abs(bin), spectra[2 * f],
                       f > 0 ? copysign(1, bin) * spectra[2 * f + 1] : 0, bins);
    }
    ld_unfold(&sampler->fast, bins, samples);
  }
}

void ld_to_bins(const ld_sampler *sampler, const double *samples, double complex *bins) {
  int n = sampler->samples;
  if (sampler->transform) {
    cblas_dgemv(CblasColMajor, CblasTrans, n, n + 2, 1, sampler->transform, n, samples, 1, 0,
                (double *)bins, 1);
    return;
  }
  ld_fold(&sampler->fast, samples, bins);
  for (int low = 0, high = n / 2; low <= high; low++, high--) {
    double complex upper = ld_folded_bin(&sampler->fast, bins, high);
    bins[low] = ld_folded_bin(&sampler->fast, bins, low);
    bins[high] = upper;
  }
}

void ld_to_spectra(const ld_sampler *sampler, int rows, const double *samples, double *spectra,
                   double complex *bins) {
  int count = sampler->set->count;
  const double scale = 2.0 / sampler->samples;
  if (sampler->analysis)
    multiply(2 * count, sampler->samples, rows, sampler->analysis, samples, spectra);
  for (; !sampler->analysis && rows > 0;
       rows--, spectra += 2 * count, samples += sampler->samples) {
    ld_fold(&sampler->fast, samples, bins);
    spectra[0] = creal(ld_folded_bin(&sampler->fast, bins, 0)) / sampler->samples;
    spectra[1] = 0;
    for (int f = 1; f < count; f++) {
      int bin = sampler->bins[f];
      double complex own = ld_folded_bin(&sampler->fast, bins, abs(bin));
      spectra[2 * f] = scale * creal(own);
      spectra[2 * f + 1] = copysign(scale, bin) * cimag(own);
    }
  }
}
