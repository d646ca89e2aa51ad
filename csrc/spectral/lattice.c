/* Two products share a bin when their difference d has d·z ≡ 0 (mod N). So no d ≠ 0 within the
   reach of each tone and of the order may do so. The tones are placed one at a time, keeping for
   each residue the lowest order of a d that gives it: the set of all d is never listed. */
#include "spectral/lattice.h"

#include "base/cpu.h"
#include <math.h>
#include <string.h>

enum { UNREACHED = 1 << 29 };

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

static bool place_tones(const differences *d, int n, int *lowest, int *generator) {
  int first = d->sequence[0];
  if (n <= d->reach[first]) return false;
  generator[first] = 1;
  for (int r = 0; r < n; r++) {
    int distance = r < n - r ? r : n - r;
    lowest[r] = distance <= d->reach[first] ? distance : UNREACHED;
  }
  for (int s = 1; s < d->tones; s++) {
    int tone = d->sequence[s], z = 1;
    while (z <= n / 2 && !is_free(n, z, d->reach[tone], d->order, lowest)) z++;
    if (z > n / 2) return false;
    generator[tone] = z;
    if (s + 1 < d->tones) add_tone(n, z, d->reach[tone], lowest, lowest + n);
  }
  return true;
}

/* 4, 5, 6 or 7 times a power of two, and even, so that rows of samples stay aligned. */
static int next_size(int n) {
  int unit = 2;
  while (8 * unit <= n) unit *= 2;
  return (n / unit + 1) * unit;
}

static int with_guard(int size, double oversample) {
  return size + (int)fmin(ceil(oversample * size), 1 << 26);
}

ld_status ld_lattice_find(const ld_frequencies *set, double oversample, int most,
                          ld_lattice *lattice) {
  differences d = {.tones = set->rule.tones, .order = with_guard(set->highest_order, oversample)};
  for (int t = 0; t < d.tones; t++) {
    d.reach[t] = with_guard(set->rule.harmonics[t], oversample);
    int s = t;
    for (; s > 0 && d.reach[d.sequence[s - 1]] < d.reach[t]; s--) d.sequence[s] = d.sequence[s - 1];
    d.sequence[s] = t;
  }
  for (int n = next_size(2 * set->count - 1); n <= most; n = next_size(n)) {
    ld_arena scratch = {0};
    int *lowest = LD_NEW(&scratch, int, 2 * (size_t)n);
    if (!lowest) return LD_NO_MEMORY;
    bool placed = place_tones(&d, n, lowest, lattice->generator);
    ld_arena_free(&scratch);
    lattice->samples = n;
    if (placed) return LD_OK;
  }
  return LD_TOO_LARGE;
}
