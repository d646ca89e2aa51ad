/* How much of a spectrum lies at the edge of its set: a sign of what the set has cut off. */
#include "spectral/frequencies.h"

#include <math.h>
#include <stdlib.h>

/* The last two layers count, since symmetry may empty either; but never the first three orders,
   which may be all there is. */
static bool is_near(int value, int limit) {
  return value >= limit || (value == limit - 1 && value > 3);
}

static bool is_at_edge(const ld_frequencies *set, int f) {
  int mixing = 0;
  for (int t = 0; t < set->rule.tones; t++) {
    int k = abs(set->products[(size_t)f * set->rule.tones + t]);
    if (is_near(k, set->rule.harmonics[t])) return true;
    mixing += k > 0;
  }
  for (int tier = 0; tier < set->rule.tiers && set->orders[f] >= set->rule.whole_order; tier++)
    if (is_near(ld_tier_order(set, set->rule.tier_of, tier, f), set->rule.tier_orders[tier]))
      return true;
  return mixing > 1 && is_near(set->orders[f], set->rule.order);
}

ld_status ld_spectra_edge(const ld_frequencies *set, int rows, const double *spectra,
                          ld_edge *edge) {
  ld_arena scratch = {0};
  double *weights = LD_NEW(&scratch, double, set->count), largest = 0;
  if (!weights) return LD_NO_MEMORY;
  for (int f = 1; f < set->count; f++) weights[f] = is_at_edge(set, f);
  size_t length = 2 * (size_t)set->count * rows;
  for (size_t k = 0; k < length; k++)
    largest = fabs(spectra[k]) > largest ? fabs(spectra[k]) : largest;
  *edge = (ld_edge){0};
  for (int row = 0; row < rows; row++, spectra += 2 * set->count) {
    double whole = 1e-16 * largest * largest,
           outer = 0; /* squares; a quiet node holds only rounding */
    int at = 0;
    for (int f = 1; f < set->count; f++) {
      double power = spectra[2 * f] * spectra[2 * f] + spectra[2 * f + 1] * spectra[2 * f + 1];
      whole = power > whole ? power : whole;
      if (power * weights[f] <= outer) continue;
      outer = power;
      at = f;
    }
    if (outer > edge->share * edge->share * whole) *edge = (ld_edge){sqrt(outer / whole), row, at};
  }
  ld_arena_free(&scratch);
  return LD_OK;
}
