/* One-dimensional sampling of a signal of many tones. Tone t is given the phase 2π z_t n / N at
   sample n, a rank-1 lattice, so the product k falls on the bin k·z mod N of one ordinary FFT. */
#ifndef LD_LATTICE_H
#define LD_LATTICE_H

#include "spectral/frequencies.h"

typedef struct {
  int samples;                  /* N */
  int generator[LD_MOST_TONES]; /* z */
} ld_lattice;

/* Finds a small N that the FFT likes, such that no product of the set shares its bin with another
   of up to `oversample` times the set's harmonics and order. LD_TOO_LARGE if N would exceed most.
 */
ld_status ld_lattice_find(const ld_frequencies *set, double oversample, int most,
                          ld_lattice *lattice);

#endif
