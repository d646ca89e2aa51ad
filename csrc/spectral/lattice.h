/* One-dimensional sampling of a signal of many tones. Tone t is given the phase 2π z_t n / N at
   sample n, a rank-1 lattice, so the product k falls on the bin k·z mod N of one ordinary FFT. */
#ifndef LD_LATTICE_H
#define LD_LATTICE_H

#include "spectral/frequencies.h"

typedef struct {
  int samples;                  /* N */
  int generator[LD_MOST_TONES]; /* z */
} ld_lattice;

/* The tones in tiers, from the strongest at 0. Each tier gets a lattice of its own, on which no
   product shares its bin with another of up to `oversample` times the tier's harmonics and order.
   The whole is their product. So whatever a strong tier aliases stays among the products that
   have the same weaker tones in them, and cannot swamp those with more. */
typedef struct {
  int tiers, tier_of[LD_MOST_TONES];
  double oversample[LD_MOST_TONES]; /* by tier */
  int most;                         /* of the samples */
  const ld_monitor *monitor;
} ld_lattice_request;

/* Finds a small N that the FFT likes; LD_TOO_LARGE if there is none. */
ld_status ld_lattice_find(const ld_frequencies *set, const ld_lattice_request *request,
                          ld_lattice *lattice);

#endif
