/* Builds the index tables that convolution.h describes. */
#include "spectral/convolution.h"

#include <stdlib.h>

enum { STRIP = 4, MOST_TERMS = 1 << 27, MOST_FREQUENCIES = 30000 };

/* The products that differ only along one tone, whose harmonic number runs over ±reach. */
typedef struct {
  uint64_t key; /* of the product in the middle */
  int order;    /* of the same */
  int reach, middle;
  bool output; /* of a row and its mirror image only one is computed */
} row;

typedef struct {
  row *rows;
  int count;
  ld_lookup by_key;
} layout;

static int least(int a, int b) {
  return a < b ? a : b;
}

static row *row_through(layout *plan, const ld_frequencies *set, int along, int f, int sign) {
  int k = set->products[(size_t)f * set->rule.tones + along];
  uint64_t key = (uint64_t)sign * (set->keys[f] - (uint64_t)k * ld_tone_key(along));
  int *slot = ld_lookup_slot(&plan->by_key, key);
  if (!*slot) {
    plan->rows[plan->count] = (row){key, set->orders[f] - abs(k), 0, 0, sign > 0};
    *slot = ++plan->count;
  }
  row *found = &plan->rows[*slot - 1];
  if (abs(k) > found->reach) found->reach = abs(k);
  return found;
}

static ld_status spread_out(ld_arena *arena, layout *plan, ld_convolution *tables) {
  const ld_frequencies *set = tables->set;
  int along = 0;
  for (int t = 1; t < set->rule.tones; t++)
    if (set->rule.harmonics[t] > set->rule.harmonics[along]) along = t;
  for (int side = 0; side < 2 * set->count; side++)
    row_through(plan, set, along, side / 2, side % 2 ? -1 : 1);
  tables->width = STRIP - 1;
  for (row *r = plan->rows; r < plan->rows + plan->count; r++) {
    r->middle = tables->width + r->reach;
    tables->width += 2 * r->reach + STRIP;
  }
  tables->places = LD_NEW(arena, int, 2 * set->count);
  tables->sources = LD_NEW(arena, int, set->count);
  tables->occupants = LD_NEW(arena, int, tables->width);
  LD_TRY(ld_arena_status(arena));
  for (int side = 2 * set->count - 1; side >= 0; side--) {
    int f = side / 2, sign = side % 2 ? -1 : 1;
    int k = sign * set->products[(size_t)f * set->rule.tones + along];
    const row *r = row_through(plan, set, along, f, sign);
    tables->places[side] = r->middle + k;
    if (r->output && (r->key != 0 || k >= 0)) tables->sources[f] = side;
    tables->occupants[tables->places[side]] = sign * (f + 1);
  }
  return LD_OK;
}

/* Appends the terms of the strip that starts at harmonic number `start` of an output row. */
static size_t list_terms(const layout *plan, const ld_convolution *tables, const row *output,
                         int start, size_t count) {
  int highest = tables->set->highest_order, last = least(start + STRIP - 1, output->reach);
  for (const row *a = plan->rows; a < plan->rows + plan->count; a++) {
    int found = ld_lookup_get(&plan->by_key, output->key - a->key);
    if (!found) continue;
    const row *b = &plan->rows[found - 1];
    for (int k = -least(a->reach, b->reach - start); k <= least(a->reach, last + b->reach); k++) {
      int allowed = least(tables->set->rule.product_order - a->order - abs(k), highest);
      if (allowed < b->order) continue;
      int second = (highest - allowed) * tables->width + b->middle + start - k;
      if (tables->terms) tables->terms[count] = (struct ld_term){2 * (a->middle + k), 2 * second};
      count++;
    }
  }
  return count;
}

/* Counts the strips and terms; and stores them, once there is room. */
static size_t list_strips(const layout *plan, ld_convolution *tables) {
  size_t count = 0;
  tables->strips = 0;
  for (const row *r = plan->rows; r < plan->rows + plan->count; r++) {
    int start = r->key == 0 ? 0 : -r->reach;
    for (; r->output && start <= r->reach && count <= MOST_TERMS; start += STRIP) {
      count = list_terms(plan, tables, r, start, count);
      tables->strip_places[tables->strips] = r->middle + start;
      tables->strip_ends[tables->strips++] = count;
    }
  }
  return count;
}

static ld_status build(ld_arena *arena, ld_arena *scratch, ld_convolution *tables) {
  const ld_frequencies *set = tables->set;
  layout plan = {LD_NEW(scratch, row, 2 * set->count), 0, ld_lookup_make(scratch, 2 * set->count)};
  LD_TRY(ld_arena_status(scratch));
  tables->strip_places = LD_NEW(arena, int, set->count);
  tables->strip_ends = LD_NEW(arena, size_t, set->count);
  LD_TRY(spread_out(arena, &plan, tables));
  int cut = 2 * set->highest_order - set->rule.product_order;
  tables->copies = 1 + (cut > 0 ? least(cut, set->highest_order) : 0);
  if ((double)tables->copies * tables->width > MOST_TERMS) return LD_TOO_LARGE;
  size_t terms = list_strips(&plan, tables);
  if (terms > MOST_TERMS) return LD_TOO_LARGE;
  tables->terms = LD_NEW(arena, struct ld_term, terms);
  LD_TRY(ld_arena_status(arena));
  list_strips(&plan, tables);
  return LD_OK;
}

ld_status ld_convolution_make(ld_arena *arena, const ld_frequencies *set, ld_convolution *tables) {
  if (set->count > MOST_FREQUENCIES) return LD_TOO_LARGE;
  *tables = (ld_convolution){.set = set};
  ld_arena scratch = {0};
  ld_status status = build(arena, &scratch, tables);
  ld_arena_free(&scratch);
  return status;
}
