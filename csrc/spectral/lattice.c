/* Two products share a bin when their difference d has d·z ≡ 0 (mod N). So no d ≠ 0 within the
   reach of each tone and of the order may do so. The tones are placed one at a time, keeping for
   each residue the lowest order of a d that gives it: the set of all d is never listed. */
#include "spectral/lattice.h"

#include "base/cpu.h"
#include <math.h>
#include <string.h>

enum { UNREACHED = 1 << 29 };
static const double MOST_SEARCH = 2e10; /* operations: some seconds */

typedef struct {
  int tones;
  int sequence[LD_MOST_TONES]; /* the tones, most harmonics first */
  int reach[LD_MOST_TONES];    /* the greatest |d_t| */
  int order;                   /* the greatest Σ|d_t| */
} differences;

LD_INLINE void relax_kernel(int count, const int *from, int cost, int *restrict to) {
  for (int r = 0; r < count; r++) to[r] = from[r] + cost < to[r] ? from[r] + cost : to[r];
}
LD_DISPATCH(relax, (int count, const int *from, int cost, int *restrict to),
            (count, from, cost, to))

static void add_tone(int n, int z, int reach, int *lowest, int *before) {
  memcpy(before, lowest, n * sizeof *lowest);
  for (int m = -reach; m <= reach; m++) {
    int shift = (int)(((int64_t)m * z % n + n) % n), cost = m < 0 ? -m : m;
    relax(n - shift, before, cost, lowest + shift);
    relax(shift, before + n - shift, cost, lowest);
  }
}

static bool is_free(int n, int z, int reach, int order, const int *lowest) {
  for (int m = 1, residue = z; m <= reach; m++) {
    if (lowest[residue] + m <= order) return false;
    residue += residue + z < n ? z : z - n;
  }
  return true;
}

/* LD_TOO_LARGE if n samples will not do. */
static ld_status place_tones(const differences *d, int n, const ld_monitor *monitor, int *lowest,
                             int *generator) {
  int first = d->sequence[0];
  if (n <= d->reach[first]) return LD_TOO_LARGE;
  generator[first] = 1;
  for (int r = 0; d->tones > 1 && r < n; r++) {
    int distance = r < n - r ? r : n - r;
    lowest[r] = distance <= d->reach[first] ? distance : UNREACHED;
  }
  for (int s = 1; s < d->tones; s++) {
    int tone = d->sequence[s], z = 1;
    LD_TRY(ld_poll(monitor));
    while (z <= n / 2 && !is_free(n, z, d->reach[tone], d->order, lowest)) z++;
    if (z > n / 2) return LD_TOO_LARGE;
    generator[tone] = z;
    if (s + 1 < d->tones) add_tone(n, z, d->reach[tone], lowest, lowest + n);
  }
  return LD_OK;
}

/* 4, 5, 6 or 7 times a power of two, and even, so that rows of samples stay aligned. */
static int next_size(int n) {
  int unit = 2;
  while (8 * unit <= n) unit *= 2;
  return (n / unit + 1) * unit;
}

/* The same for a weaker tier, whose size may be odd: any product of twos, threes and fives. */
static int next_smooth_size(int n) {
  for (int size = n + 1 + n / 12;; size++) {
    int rest = size;
    for (int factor = 2; factor <= 5; factor++)
      while (rest % factor == 0) rest /= factor;
    if (rest == 1) return size;
  }
}

static int with_guard(int size, double oversample) {
  return size + (int)fmin(ceil(oversample * size), 1 << 26);
}

/* Also gives about how many products the tier has: no fewer samples can do. */
static differences differences_of(const ld_frequencies *set, const ld_lattice_request *request,
                                  int tier, int *products) {
  differences d = {0};
  int order = 0;
  *products = -1;
  for (int f = 0; f < set->count; f++) {
    int own = ld_tier_order(set, request->tier_of, tier, f);
    if (own > order) order = own;
    if (own == set->orders[f]) *products += 2;
  }
  d.order = with_guard(order, request->oversample[tier]);
  for (int t = 0; t < set->rule.tones; t++) {
    if (request->tier_of[t] != tier) continue;
    d.reach[t] = with_guard(set->rule.harmonics[t], request->oversample[tier]);
    int s = d.tones++;
    for (; s > 0 && d.reach[d.sequence[s - 1]] < d.reach[t]; s--) d.sequence[s] = d.sequence[s - 1];
    d.sequence[s] = t;
  }
  return d;
}

/* Places a tier above the weaker ones that the lattice has. */
static ld_status add_tier(const ld_frequencies *set, const ld_lattice_request *request, int tier,
                          ld_lattice *lattice) {
  int (*next)(int) = tier == 0 ? next_size : next_smooth_size;
  int least = 0;
  differences d = differences_of(set, request, tier, &least);
  if (d.tones == 0) return LD_INVALID;
  if (least < d.reach[d.sequence[0]]) least = d.reach[d.sequence[0]];
  for (int n = next(least); n <= request->most / lattice->samples; n = next(n)) {
    if (d.tones > 2 && 2.0 * n * d.reach[d.sequence[1]] * d.tones > MOST_SEARCH / 4) break;
    ld_arena scratch = {0};
    int *lowest = LD_NEW(&scratch, int, d.tones > 1 ? 2 * (size_t)n : 0);
    if (!lowest) return LD_NO_MEMORY;
    ld_status status = place_tones(&d, n, request->monitor, lowest, lattice->generator);
    ld_arena_free(&scratch);
    if (status == LD_TOO_LARGE) continue;
    for (int s = 0; status == LD_OK && s < d.tones; s++)
      lattice->generator[d.sequence[s]] *= lattice->samples;
    lattice->samples *= n;
    return status;
  }
  return LD_TOO_LARGE;
}

ld_status ld_lattice_find(const ld_frequencies *set, const ld_lattice_request *request,
                          ld_lattice *lattice) {
  lattice->samples = 1;
  for (int tier = request->tiers - 1; tier >= 0; tier--)
    LD_TRY(add_tier(set, request, tier, lattice));
  return LD_OK;
}
