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

typedef struct {
  double hz;
  int order;
  const int *product;
} candidate;

typedef struct {
  const ld_truncation *rule;
  double resolution;
  int product[LD_MOST_TONES];
  int *storage;
  candidate *found; /* NULL, to count them only */
  int count, most;
  int tier_sums[LD_MOST_TONES];
} listing;

static void record(listing *list, int order) {
  const ld_truncation *rule = list->rule;
  double hz = 0;
  for (int t = 0; t < rule->tones; t++) hz += list->product[t] * rule->tone_hz[t];
  if (fabs(hz) <= list->resolution) hz = 0;
  int *product = list->storage + (size_t)list->count * rule->tones;
  for (int t = 0; t < rule->tones; t++) product[t] = hz < 0 ? -list->product[t] : list->product[t];
  list->found[list->count++] = (candidate){fabs(hz), order, product};
}

/* How high a tone may go in a product that the tones before it have brought to this order. */
static int room_for(const listing *list, int tone, int order) {
  const ld_truncation *rule = list->rule;
  int room = rule->order - order;
  for (int tier = 0; tier < rule->tiers; tier++) {
    int left = rule->tier_orders[tier] - list->tier_sums[tier];
    if (left < room && (left < 0 || tier == rule->tier_of[tone])) room = left;
  }
  if (rule->tiers > 0 && room < rule->whole_order - order) room = rule->whole_order - order;
  return room > 0 ? room : 0;
}

/* Lists the products whose first harmonic number that is not zero is positive. */
static void enumerate(listing *list, int tone, int order) {
  const ld_truncation *rule = list->rule;
  if (tone == rule->tones) {
    if (list->found)
      record(list, order);
    else
      list->count++;
    return;
  }
  int most = rule->harmonics[tone], room = room_for(list, tone, order);
  if (order > 0 && most > room) most = room;
  for (int k = order > 0 ? -most : 0; k <= most && list->count <= list->most; k++) {
    list->product[tone] = k;
    list->tier_sums[rule->tier_of[tone]] += abs(k);
    enumerate(list, tone + 1, order + abs(k));
    list->tier_sums[rule->tier_of[tone]] -= abs(k);
  }
}

double ld_truncation_count(ld_arena *arena, const ld_truncation *rule, double most) {
  if (rule->tiers > 0) {
    listing list = {.rule = rule, .most = (int)fmin(most, INT32_MAX / 2)};
    enumerate(&list, 0, 0);
    return list.count;
  }
  /* ways[n] counts the products of order n in the tones so far; sums[n] those of order below n. */
  double *ways = LD_NEW(arena, double, rule->order + 1);
  double *sums = LD_NEW(arena, double, rule->order + 2);
  if (!ways || !sums) return 0;
  double total = 0;
  ways[0] = 1;
  for (int t = 0; t < rule->tones; t++) {
    int top = rule->harmonics[t];
    for (int n = 0; n <= rule->order; n++) sums[n + 1] = sums[n] + ways[n];
    for (int n = 0; n <= rule->order; n++) ways[n] += 2 * (sums[n] - sums[n > top ? n - top : 0]);
    if (top > rule->order) total += 2 * (top - rule->order);
  }
  for (int n = 0; n <= rule->order; n++) total += ways[n];
  return (total + 1) / 2;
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

static ld_status allocate(ld_arena *arena, size_t count, ld_frequencies *set) {
  set->count = (int)count;
  set->products = LD_NEW(arena, int, (count * set->rule.tones));
  set->orders = LD_NEW(arena, int, count);
  set->hz = LD_NEW(arena, double, count);
  set->keys = LD_NEW(arena, uint64_t, count);
  set->positions = ld_lookup_make(arena, count);
  return ld_arena_status(arena);
}

static void place(ld_frequencies *set, int f, const candidate *entry) {
  int tones = set->rule.tones;
  memcpy(set->products + (size_t)f * tones, entry->product, tones * sizeof(int));
  set->highest_order = set->orders[f] = entry->order;
  set->hz[f] = entry->hz;
  set->keys[f] = key_of(tones, entry->product);
  *ld_lookup_slot(&set->positions, set->keys[f]) = f + 1;
}

static ld_status fill(ld_arena *arena, ld_arena *scratch, ld_frequencies *set) {
  int tones = set->rule.tones;
  double expected = ld_truncation_count(scratch, &set->rule, INT32_MAX / 4.0);
  LD_TRY(ld_arena_status(scratch));
  if (expected * tones > INT32_MAX / 4.0) return LD_TOO_LARGE;
  size_t count = (size_t)expected;
  listing list = {.rule = &set->rule,
                  .resolution = set->resolution,
                  .most = (int)count,
                  .storage = LD_NEW(scratch, int, (count * tones)),
                  .found = LD_NEW(scratch, candidate, count)};
  LD_TRY(ld_arena_status(scratch));
  LD_TRY(allocate(arena, count, set));
  enumerate(&list, 0, 0);
  qsort(list.found, count, sizeof *list.found, by_order_then_frequency);
  for (int f = 0; f < set->count; f++) place(set, f, &list.found[f]);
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

ld_status ld_frequencies_of_sidebands(ld_arena *arena, int sidebands, ld_frequencies *set) {
  *set =
      (ld_frequencies){.rule = {.tones = 2, .harmonics = {sidebands, 1}, .order = sidebands + 1}};
  LD_TRY(allocate(arena, 2 * (size_t)sidebands + 2, set));
  place(set, 0, &(candidate){.product = (int[]){0, 0}});
  for (int k = -sidebands; k <= sidebands; k++)
    place(set, 1 + sidebands + k, &(candidate){.order = abs(k) + 1, .product = (int[]){k, 1}});
  return LD_OK;
}

int ld_frequencies_find_key(const ld_frequencies *set, uint64_t key) {
  int found = ld_lookup_get(&set->positions, key);
  return found ? found : -ld_lookup_get(&set->positions, -key);
}

int ld_frequencies_find(const ld_frequencies *set, const int *product) {
  return ld_frequencies_find_key(set, key_of(set->rule.tones, product));
}

int ld_tier_order(const ld_frequencies *set, const int *tier_of, int tier, int f) {
  int order = 0;
  for (int t = 0; t < set->rule.tones; t++)
    if (tier_of[t] == tier) order += abs(set->products[(size_t)f * set->rule.tones + t]);
  return order;
}
