#include "pwl/regions.h"

#include "base/scramble.h"
#include "pwl/dense.h"
#include <string.h>

/* Regions thinner than this share of the box are rounding. */
static const double SLIVER = 1e-12;

typedef struct ld_pwl_crossing {
  double at;
  uint64_t key;
} crossing;

ld_status ld_pwl_regions_new(ld_arena *arena, ld_pwl_regions *regions) {
  int n = regions->inputs, count = regions->boundaries, pairs = count * (count - 1) / 2;
  regions->capacity = n == 1   ? count + 1
                      : n == 2 ? count + 1 + pairs
                               : regions->lines * (count + 1);
  if ((size_t)regions->capacity * (n + 1) > LD_PWL_MOST_DOUBLES) return LD_TOO_LARGE;
  regions->points = LD_NEW(arena, double, (size_t)regions->capacity *(n + 1));
  regions->seen = LD_NEW(arena, uint64_t, 2 * (size_t)regions->capacity);
  regions->line = LD_NEW(arena, double, n + 1);
  regions->events = LD_NEW(arena, double, n == 2 ? 2 + 2 * count + pairs : 0);
  regions->crossings = LD_NEW(arena, crossing, count + 1);
  return ld_arena_status(arena);
}

static void record(ld_pwl_regions *regions, uint64_t sides, double along) {
  uint64_t size = 2 * (uint64_t)regions->capacity, slot = (sides >> 32) * size >> 32;
  for (; regions->seen[slot]; slot = slot + 1 == size ? 0 : slot + 1)
    if (regions->seen[slot] == sides) return;
  if (regions->count == regions->capacity) return;
  regions->seen[slot] = sides;
  int n = regions->inputs;
  double *point = regions->points + regions->count++ * (n + 1);
  memcpy(point, regions->line, sizeof(double) * (n + 1));
  point[n - 1] = along;
}

/* Follows the last input across the box, with the others as in `line`. */
static void walk(ld_pwl_regions *regions, const double *theta) {
  int n = regions->inputs, count = 0;
  double low = regions->box[2 * n - 2], high = regions->box[2 * n - 1];
  crossing *crossings = regions->crossings;
  uint64_t sides = ld_scramble(0);
  regions->line[n - 1] = low;
  regions->line[n] = 1;
  for (int k = 0; k < regions->boundaries; k++, theta += n + 1) {
    double start = ld_pwl_dot(theta, regions->line, n + 1),
           end = start + theta[n - 1] * (high - low);
    uint64_t key = ld_scramble(k + 1);
    sides ^= start > 0 ? key : 0;
    if ((start > 0) == (end > 0)) continue;
    crossing next = {start / (start - end), key};
    int place = count++;
    for (; place > 0 && crossings[place - 1].at > next.at; place--)
      crossings[place] = crossings[place - 1];
    crossings[place] = next;
  }
  crossings[count] = (crossing){1, 0};
  for (int k = 0; k <= count; sides ^= crossings[k++].key) {
    double from = k > 0 ? crossings[k - 1].at : 0, to = crossings[k].at;
    if (to - from > SLIVER) record(regions, sides, low + (high - low) * (from + to) / 2);
  }
}

static void add_event(ld_pwl_regions *regions, int *count, double x) {
  if (!(x >= regions->box[0] && x <= regions->box[1])) return;
  int place = (*count)++;
  for (; place > 0 && regions->events[place - 1] > x; place--)
    regions->events[place] = regions->events[place - 1];
  regions->events[place] = x;
}

/* In a plane, a region begins and ends only where boundaries meet each other or the box. */
static void sweep(ld_pwl_regions *regions, const double *theta) {
  const double *box = regions->box, *end = theta + 3 * regions->boundaries;
  int count = 0;
  for (int side = 0; side < 2; side++) add_event(regions, &count, box[side]);
  for (const double *p = theta; p < end; p += 3) {
    for (int side = 2; side < 4; side++)
      add_event(regions, &count, -(p[2] + p[1] * box[side]) / p[0]);
    for (const double *q = theta; q < p; q += 3) {
      double determinant = p[0] * q[1] - p[1] * q[0];
      double height = (p[2] * q[0] - p[0] * q[2]) / determinant;
      if (height > box[2] && height < box[3])
        add_event(regions, &count, (p[1] * q[2] - p[2] * q[1]) / determinant);
    }
  }
  for (int e = 1; e < count; e++) {
    regions->line[0] = (regions->events[e - 1] + regions->events[e]) / 2;
    if (regions->events[e] - regions->events[e - 1] >= SLIVER * (box[1] - box[0]))
      walk(regions, theta);
  }
}

/* Scattered lines, half of whose coordinates lie on the box's faces, where small regions gather. */
static void scatter(ld_pwl_regions *regions, const double *theta) {
  uint64_t bits = 0;
  for (int line = 0; line < regions->lines; line++) {
    for (int i = 0; i < regions->inputs - 1; i++) {
      bits = ld_scramble(bits);
      double share = (double)(bits >> 11) * 0x1p-52 - 0.5;
      share = share < 0 ? 0 : share > 1 ? 1 : share;
      regions->line[i] = regions->box[2 * i] * (1 - share) + regions->box[2 * i + 1] * share;
    }
    walk(regions, theta);
  }
}

void ld_pwl_regions_find(ld_pwl_regions *regions, const double *theta) {
  regions->count = 0;
  memset(regions->seen, 0, 2 * sizeof(uint64_t) * regions->capacity);
  if (regions->inputs == 1)
    walk(regions, theta);
  else if (regions->inputs == 2)
    sweep(regions, theta);
  else
    scatter(regions, theta);
}
