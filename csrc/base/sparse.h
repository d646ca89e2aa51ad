/* Sparse matrices in compressed columns, factored by KLU. */
#ifndef LD_SPARSE_H
#define LD_SPARSE_H

#include "base/arena.h"
#include <suitesparse/klu.h>

typedef struct {
  int size, entries;
  int *starts, *rows;
} ld_pattern;

/* The pattern of `count` positions, which may repeat. slots[k] becomes the entry of position k. A
   position with a negative row or column is left out, and gets the spare slot `entries`. */
ld_status ld_pattern_make(ld_arena *arena, int size, int count, const int *rows, const int *columns,
                          ld_pattern *pattern, int *slots);

/* The factors of real matrices of one pattern. It must not move: its arena releases it. */
typedef struct {
  const ld_pattern *pattern;
  klu_common common;
  klu_symbolic *symbolic;
  klu_numeric *numeric;
  double pivot_ratio;    /* least over greatest, when the pivots were chosen */
  int permutations_sign; /* of the rows' and the columns' together */
  bool *marks;           /* workspace */
} ld_lu;

/* `blocks` lets KLU split off triangular blocks. */
ld_status ld_lu_analyse(ld_arena *arena, const ld_pattern *pattern, bool blocks, ld_lu **made);

/* Keeps the last pivots while they stay sound. If LD_SINGULAR, common.singular_col says where. */
ld_status ld_lu_factor(ld_lu *lu, const double *values);

void ld_lu_solve(ld_lu *lu, double *right);

int ld_lu_determinant_sign(const ld_lu *lu); /* +1 or -1 */

ld_status ld_lu_status(const ld_lu *lu); /* of the last call to KLU */

#endif
