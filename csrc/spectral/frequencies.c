#include "spectral/frequencies.h"

#include "base/scramble.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

uint64_t ld_tone_key(int tone) {
  return ld_scramble((uint64_t)tone * LD_GOLDEN);
}

ld_lookup ld_lookup_make(ld_arena *arena, size_t capacity) {
  size_t size = 4;
  while (size < 2 * capacity) size *= 2;
  return (ld_lookup){size - 1, LD_NEW(arena, uint64_t, size), LD_NEW(arena, int, size)};
}

static size_t probe(const ld_lookup *lookup, uint64_t key) {
  size_t slot = (key * LD_GOLDEN >> 32) & lookup->mask;
  while (lookup->values[slot] && lookup->keys[slot] != key) slot = (slot + 1) & lookup->mask;
  return slot;
}

int *ld_lookup_slot(const ld_lookup *lookup, uint64_t key) {
  size_t slot = probe(lookup, key);
  lookup->keys[slot] = key;
  return &lookup->values[slot];
}

int ld_lookup_get(const ld_lookup *lookup, uint64_t key) {
  return lookup->values[probe(lookup, key)];
}

double ld_truncation_count(ld_arena *arena, const ld_truncation *rule) {
  /* ways[n] counts the products of order n in the tones so far; sums[n] those of order below n. */
  double *ways = LD_NEW(arena, double, rule->order + 1);
  double *sums = LD_NEW(arena, double, rule->order + 2);
  if (!ways || !sums) return 0;
  double total = 0;
  ways[0] = 1;
  for (int t = 0; t < rule->tones; t++) {
    int most = rule->harmonics[t];
    for (int n = 0; n <= rule->order; n++) sums[n + 1] = sums[n] + ways[n];
    for (int n = 0; n <= rule->order; n++) ways[n] += 2 * (sums[n] - sums[n > most ? n - most : 0]);
    if (most > rule->order) total += 2 * (most - rule->order);
  }
  for (int n = 0; n <= rule->order; n++) total += ways[n];
  return (total + 1) / 2;
}

typedef struct {
  double hz;
  int order;
  const int *product;
} candidate;

typedef struct {
  const ld_frequencies *set;
  int product[LD_MOST_TONES];
  int *storage;
  candidate *found;
  int count;
} listing;

static void record(listing *list, int order) {
  const ld_truncation *rule = &list->set->rule;
  double hz = 0;
  for (int t = 0; t < rule->tones; t++) hz += list->product[t] * rule->tone_hz[t];
  if (fabs(hz) <= list->set->resolution) hz = 0;
  int *product = list->storage + (size_t)list->count * rule->tones;
  for (int t = 0; t < rule->tones; t++) product[t] = hz < 0 ? -list->product[t] : list->product[t];
  list->found[list->count++] = (candidate){fabs(hz), order, product};
}

/* Lists the products whose first harmonic number that is not zero is positive. */
static void enumerate(listing *list, int tone, int order) {
  const ld_truncation *rule = &list->set->rule;
  if (tone == rule->tones) {
    record(list, order);
    return;
  }
  int most = rule->harmonics[tone], room = order < rule->order ? rule->order - order : 0;
  if (order > 0 && most > room) most = room;
  for (int k = order > 0 ? -most : 0; k <= most; k++) {
    list->product[tone] = k;
    enumerate(list, tone + 1, order + abs(k));
  }
}

static int by_order_then_frequency(const void *first, const void *second) {
  const candidate *a = first, *b = second;
  if (a->order != b->order) return a->order - b->order;
  if (a->hz != b->hz) return a->hz < b->hz ? -1 : 1;
  return a->product < b->product ? -1 : a->product > b->product;
}

static uint64_t key_of(int tones, const int *product) {
  uint64_t key = 0;
  for (int t = 0; t < tones; t++) key += (uint64_t)product[t] * ld_tone_key(t);
  return key;
}

static ld_status fill(ld_arena *arena, ld_arena *scratch, ld_frequencies *set) {
  int tones = set->rule.tones;
  double expected = ld_truncation_count(scratch, &set->rule);
  LD_TRY(ld_arena_status(scratch));
  if (expected * tones > INT32_MAX / 4.0) return LD_TOO_LARGE;
  size_t count = (size_t)expected;
  listing list = {.set = set,
                  .storage = LD_NEW(scratch, int, (count * tones)),
                  .found = LD_NEW(scratch, candidate, count)};
  set->products = LD_NEW(arena, int, (count * tones));
  set->orders = LD_NEW(arena, int, count);
  set->hz = LD_NEW(arena, double, count);
  set->keys = LD_NEW(arena, uint64_t, count);
  set->positions = ld_lookup_make(arena, count);
  if (arena->failed || scratch->failed) return LD_NO_MEMORY;

  enumerate(&list, 0, 0);
  qsort(list.found, count, sizeof *list.found, by_order_then_frequency);
  set->count = list.count;
  for (int f = 0; f < set->count; f++) {
    memcpy(set->products + (size_t)f * tones, list.found[f].product, tones * sizeof(int));
    set->highest_order = set->orders[f] = list.found[f].order;
    set->hz[f] = list.found[f].hz;
    set->keys[f] = key_of(tones, list.found[f].product);
    *ld_lookup_slot(&set->positions, set->keys[f]) = f + 1;
  }
  return LD_OK;
}

ld_status ld_frequencies_make(ld_arena *arena, const ld_truncation *rule, ld_frequencies *set) {
  *set = (ld_frequencies){.rule = *rule};
  for (int t = 0; t < rule->tones; t++) /* well above the rounding of any k·tones */
    set->resolution += 1e-14 * rule->harmonics[t] * rule->tone_hz[t];
  ld_arena scratch = {0};
  ld_status status = fill(arena, &scratch, set);
  ld_arena_free(&scratch);
  return status;
}

static int find_key(const ld_frequencies *set, uint64_t key) {
  int found = ld_lookup_get(&set->positions, key);
  return found ? found : -ld_lookup_get(&set->positions, -key);
}

int ld_frequencies_find(const ld_frequencies *set, const int *product) {
  return find_key(set, key_of(set->rule.tones, product));
}

void ld_spectra_transfer(const ld_frequencies *from, const ld_frequencies *to, const int *tones,
                         size_t rows, const double *source, double *target) {
  memset(target, 0, 2 * sizeof(double) * to->count * rows);
  for (size_t f = 0; f < (size_t)from->count; f++) {
    uint64_t key = 0; /* an absent tone gets a key that no set has */
    for (int t = 0; t < from->rule.tones; t++)
      key += (uint64_t)from->products[f * from->rule.tones + t] *
             ld_tone_key(tones[t] ? tones[t] - 1 : LD_MOST_TONES + t);
    int found = find_key(to, key);
    for (size_t row = 0; found && row < rows; row++) {
      const double *phasor = source + 2 * (row * from->count + f);
      double *copy = target + 2 * (row * to->count + abs(found) - 1);
      copy[0] = phasor[0];
      copy[1] = found > 0 ? phasor[1] : -phasor[1];
    }
  }
}
