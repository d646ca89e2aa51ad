/* Pivots that KLU chose for one matrix, kept to factor others of its pattern without a search. */
#ifndef LD_PIVOTS_H
#define LD_PIVOTS_H

#include "base/sparse.h"

/* The pivot order, and the patterns of L and U without their diagonals. */
typedef struct {
  const ld_pattern *pattern;
  int *row_places, *column_places; /* where each row and column goes */
  int *columns;                    /* the inverse of column_places */
  double *row_scales;              /* by place */
  int *l_starts, *l_rows, *u_starts, *u_rows;
  int entries; /* of the factors: L's, U's, and the reciprocal pivots */
} ld_pivots;

/* `lu` must have no blocks. A complex matrix has a real and an imaginary part for each entry. */
ld_status ld_pivots_choose(ld_arena *arena, ld_lu *lu, const double *values, bool is_complex,
                           ld_pivots *pivots);

#endif
