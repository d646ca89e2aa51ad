#include "spectral/spectrum.h"

#include "base/lapack.h"
#include <math.h>

void ld_spectrum_filter(const ld_frequencies *set, const double *x, const double *re,
                        const double *im, double *y) {
  for (int f = 0; f < set->count; f++) {
    y[2 * f] = re[f] * x[2 * f] - im[f] * x[2 * f + 1];
    y[2 * f + 1] = f > 0 ? re[f] * x[2 * f + 1] + im[f] * x[2 * f] : 0;
  }
}

void ld_spectrum_waveform(const ld_frequencies *set, const double *x, size_t count,
                          const double *times, double *values) {
  for (size_t p = 0; p < count; p++) {
    values[p] = 0;
    for (int f = 0; f < set->count; f++) {
      double turns = set->hz[f] * times[p];
      double angle = 2 * LD_PI * (turns - round(turns)); /* whole turns would cost digits */
      values[p] += x[2 * f] * cos(angle) - x[2 * f + 1] * sin(angle);
    }
  }
}
