/* The means over N equal cells are exact, however narrow a pulse is. Their transform is the series
   times sinc(πk/N) and half a cell's delay, and what aliases onto harmonic k is weakened by k/N. */
#include "circuit/time/harmonics.h"

#include "base/fourier.h"
#include "base/lapack.h"
#include <math.h>

enum { LEAST_CELLS = 512, CELLS_PER_HARMONIC = 8 };

ld_status ld_trajectory_harmonics(ld_arena *scratch, const ld_trajectory *path, double start,
                                  int harmonics, double *spectra) {
  size_t cells = LEAST_CELLS;
  while (cells < CELLS_PER_HARMONIC * (size_t)harmonics) cells *= 2;
  double *means = LD_NEW(scratch, double, (cells * path->width));
  double *wave = LD_NEW(scratch, double, cells);
  double complex *bins = LD_NEW(scratch, double complex, cells / 2 + 1);
  double complex *gains = LD_NEW(scratch, double complex, harmonics + 1);
  LD_TRY(ld_arena_status(scratch));
  ld_real_transform transform;
  LD_TRY(ld_real_transform_make(scratch, (int)cells, &transform));
  ld_trajectory_means(path, start, cells, means);
  gains[0] = 1 / (double)cells;
  for (int k = 1; k <= harmonics; k++) {
    double half = LD_PI * k / (double)cells;
    gains[k] = 2 / (double)cells * half / sin(half) * cexp(-half * I);
  }
  for (size_t row = 0; row < path->width; row++) {
    cblas_dcopy((int)cells, means + row, (int)path->width, wave, 1);
    ld_fold(&transform, wave, bins);
    for (int k = 0; k <= harmonics; k++) {
      double complex phasor = ld_folded_bin(&transform, bins, k) * gains[k];
      *spectra++ = creal(phasor);
      *spectra++ = cimag(phasor);
    }
  }
  return LD_OK;
}
