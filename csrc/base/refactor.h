/* LU of a long series of real sparse matrices of one pattern, as in time steps. The pivots are kept
   while they stay sound. On a small matrix this is several times faster than KLU's own refactoring
   with its checks, and the factors of every step can be kept. */
#ifndef LD_REFACTOR_H
#define LD_REFACTOR_H

#include "base/pivots.h"

typedef struct {
  const ld_pivots *pivots;
  double *values;
} ld_factors;

typedef struct {
  ld_lu *lu;
  bool keeps; /* every set of factors stays valid, and not only the last */
  ld_arena kept;
  const ld_pivots *pivots;
  double *room; /* for the next factors, with `left` numbers */
  size_t left;
  double *work;
} ld_refactor;

ld_status ld_refactor_make(ld_arena *arena, const ld_pattern *pattern, bool keeps,
                           ld_refactor **made);

/* If LD_SINGULAR, lu->common.singular_col says where. */
ld_status ld_refactor_next(ld_refactor *series, const double *matrix, ld_factors *factors);

void ld_refactor_solve(const ld_refactor *series, const ld_factors *factors, double *x);
void ld_refactor_solve_transposed(const ld_refactor *series, const ld_factors *factors, double *x);

#endif
