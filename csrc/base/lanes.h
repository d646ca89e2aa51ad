/* Sparse complex LU for eight matrices of one pattern at once, one in each vector lane. KLU chooses
   the pivots for one of them; the others use the same, as long as they stay sound. */
#ifndef LD_LANES_H
#define LD_LANES_H

#include "base/cpu.h"
#include "base/sparse.h"

enum { LD_LANES = 8 };

typedef struct {
  ld_vector re, im;
} ld_lanes;

/* The pivot order, and the patterns of L and U without their diagonals. */
typedef struct {
  const ld_pattern *pattern;
  int *row_places, *column_places; /* where each row and column goes */
  int *columns;                    /* the inverse of column_places */
  double *row_scales;              /* by place */
  int *l_starts, *l_rows, *u_starts, *u_rows;
  int entries; /* of the factors: L's, U's, and the reciprocal pivots */
} ld_pivots;

/* Chooses pivots for the matrix in one lane of `values`. */
ld_status ld_pivots_choose(ld_arena *arena, ld_lu *lu, const ld_lanes *values, int lane,
                           ld_pivots *pivots);

/* Returns a bit for each lane in which the pivots were sound. `work` has pattern.size items, and
   is zero before and after. */
unsigned ld_lanes_factor(const ld_pivots *pivots, const ld_lanes *values, ld_lanes *factors,
                         ld_lanes *work);

/* x enters by row_places and leaves by column_places. */
void ld_lanes_solve(const ld_pivots *pivots, const ld_lanes *factors, ld_lanes *x);

#endif
