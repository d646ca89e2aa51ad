/* Sparse complex LU for eight matrices of one pattern at once, one in each vector lane. KLU chooses
   the pivots for one of them; the others use the same, as long as they stay sound. */
#ifndef LD_LANES_H
#define LD_LANES_H

#include "base/cpu.h"
#include "base/pivots.h"

enum { LD_LANES = 8 };

typedef struct {
  ld_vector re, im;
} ld_lanes;

/* Returns a bit for each lane in which the pivots were sound. `work` has pattern.size items, and
   is zero before and after. */
unsigned ld_lanes_factor(const ld_pivots *pivots, const ld_lanes *values, ld_lanes *factors,
                         ld_lanes *work);

/* x enters by row_places and leaves by column_places. */
void ld_lanes_solve(const ld_pivots *pivots, const ld_lanes *factors, ld_lanes *x);

/* x enters by column_places and leaves by row_places. */
void ld_lanes_solve_transposed(const ld_pivots *pivots, const ld_lanes *factors, ld_lanes *x);

#endif
