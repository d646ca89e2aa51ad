#include "spectral/spectrum.h"

#include "base/lapack.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

void ld_spectrum_filter(const ld_frequencies *set, const double *x, const double *re,
                        const double *im, double *y) {
  for (int f = 0; f < set->count; f++) {
    y[2 * f] = re[f] * x[2 * f] - im[f] * x[2 * f + 1];
    y[2 * f + 1] = f > 0 ? re[f] * x[2 * f + 1] + im[f] * x[2 * f] : 0;
  }
}

double ld_spectrum_at_time(const ld_frequencies *set, const double *x, double time) {
  double value = 0;
  for (int f = 0; f < set->count; f++) {
    double turns = set->hz[f] * time;
    double angle = 2 * LD_PI * (turns - round(turns)); /* whole turns would cost digits */
    value += x[2 * f] * cos(angle) - x[2 * f + 1] * sin(angle);
  }
  return value;
}

void ld_spectra_transfer(const ld_frequencies *from, const ld_frequencies *to, const int *tones,
                         size_t rows, const double *source, double *target) {
  memset(target, 0, 2 * sizeof(double) * to->count * rows);
  uint64_t keys[LD_MOST_TONES]; /* an absent tone gets a key that no set has */
  for (int t = 0; t < from->rule.tones; t++)
    keys[t] = ld_tone_key(tones[t] ? tones[t] - 1 : LD_MOST_TONES + t);
  for (size_t f = 0; f < (size_t)from->count; f++) {
    uint64_t key = 0;
    for (int t = 0; t < from->rule.tones; t++)
      key += (uint64_t)from->products[f * from->rule.tones + t] * keys[t];
    int found = ld_frequencies_find_key(to, key);
    for (size_t row = 0; found && row < rows; row++) {
      const double *phasor = source + 2 * (row * from->count + f);
      double *copy = target + 2 * (row * to->count + abs(found) - 1);
      copy[0] = phasor[0];
      copy[1] = found > 0 ? phasor[1] : -phasor[1];
    }
  }
}

ld_status ld_spectra_spread(const ld_frequencies *set, double base, int harmonics, size_t rows,
                            const double *source, double *target) {
  ld_arena scratch = {0};
  bool *taken = LD_NEW(&scratch, bool, harmonics + 1);
  if (!taken) return LD_NO_MEMORY;
  memset(target, 0, 2 * sizeof(double) * set->count * rows);
  for (size_t f = 0; f < (size_t)set->count; f++) {
    double harmonic = round(set->hz[f] / base);
    if (!(harmonic >= 0 && harmonic <= harmonics) || taken[(size_t)harmonic]) continue;
    taken[(size_t)harmonic] = true;
    for (size_t row = 0; row < rows; row++)
      memcpy(target + 2 * (row * set->count + f),
             source + 2 * (row * (harmonics + 1) + (size_t)harmonic), 2 * sizeof(double));
  }
  ld_arena_free(&scratch);
  return LD_OK;
}

void ld_spectra_gather(const ld_frequencies *set, double base, int harmonics, size_t rows,
                       const double *source, double *target) {
  memset(target, 0, 2 * sizeof(double) * (harmonics + 1) * rows);
  for (size_t f = 0; f < (size_t)set->count; f++) {
    double harmonic = round(set->hz[f] / base);
    for (size_t row = 0; harmonic >= 0 && harmonic <= harmonics && row < rows; row++) {
      double *sum = target + 2 * (row * (harmonics + 1) + (size_t)harmonic);
      sum[0] += source[2 * (row * set->count + f)];
      sum[1] += harmonic > 0 ? source[2 * (row * set->count + f) + 1] : 0;
    }
  }
}
