/* The regions into which boundaries cut a box: one point in each. With one or two inputs none is
   missed; with more, only those are found that some of many parallel lines pass through. */
#ifndef LD_PWL_REGIONS_H
#define LD_PWL_REGIONS_H

#include "base/arena.h"
#include <stdint.h>

typedef struct {
  int inputs, boundaries, lines;
  const double *box; /* low and high for each input */
  int count, capacity;
  double *points; /* [r * (inputs + 1) + i], each ending in 1 */
  uint64_t *seen; /* a hash table of the regions' sides */
  double *line, *events;
  struct ld_pwl_crossing *crossings;
} ld_pwl_regions;

/* The first four fields must be set. */
ld_status ld_pwl_regions_new(ld_arena *arena, ld_pwl_regions *regions);
void ld_pwl_regions_find(ld_pwl_regions *regions, const double *theta);

#endif
