#include "base/sparse.h"

#include <string.h>

static ld_status compress(ld_arena *arena, ld_arena *scratch, int count, const int *rows,
                          const int *columns, ld_pattern *pattern, int *slots) {
  /* Each column's positions form a linked list, counted from 1 so that 0 ends it. */
  int *first = LD_NEW(scratch, int, pattern->size), *next = LD_NEW(scratch, int, count);
  int *newest = LD_NEW(scratch, int, pattern->size); /* 1 + the last entry in each row */
  pattern->starts = LD_NEW(arena, int, pattern->size + 1);
  pattern->rows = LD_NEW(arena, int, count);
  if (arena->failed || scratch->failed) return LD_NO_MEMORY;
  for (int k = 0; k < count; k++) {
    if (rows[k] < 0 || columns[k] < 0) continue;
    next[k] = first[columns[k]];
    first[columns[k]] = k + 1;
  }
  for (int column = 0; column < pattern->size; column++) {
    for (int k = first[column] - 1; k >= 0; k = next[k] - 1) {
      if (newest[rows[k]] <= pattern->starts[column]) {
        pattern->rows[pattern->entries] = rows[k];
        newest[rows[k]] = ++pattern->entries;
      }
      slots[k] = newest[rows[k]] - 1;
    }
    pattern->starts[column + 1] = pattern->entries;
  }
  for (int k = 0; k < count; k++)
    if (rows[k] < 0 || columns[k] < 0) slots[k] = pattern->entries;
  return LD_OK;
}

ld_status ld_pattern_make(ld_arena *arena, int size, int count, const int *rows, const int *columns,
                          ld_pattern *pattern, int *slots) {
  ld_arena scratch = {0};
  *pattern = (ld_pattern){.size = size};
  ld_status status = compress(arena, &scratch, count, rows, columns, pattern, slots);
  ld_arena_free(&scratch);
  return status;
}

ld_status ld_lu_status(const ld_lu *lu) {
  switch (lu->common.status) {
  case KLU_OK: return LD_OK;
  case KLU_SINGULAR: return LD_SINGULAR;
  case KLU_OUT_OF_MEMORY: return LD_NO_MEMORY;
  case KLU_TOO_LARGE: return LD_TOO_LARGE;
  default: return LD_INVALID;
  }
}

static void release(void *object) {
  ld_lu *lu = object;
  klu_free_numeric(&lu->numeric, &lu->common);
  klu_free_symbolic(&lu->symbolic, &lu->common);
}

ld_status ld_lu_analyse(ld_arena *arena, const ld_pattern *pattern, bool blocks, ld_lu **made) {
  ld_lu *lu = *made = LD_NEW(arena, ld_lu, 1);
  bool *marks = LD_NEW(arena, bool, pattern->size);
  LD_TRY(ld_arena_status(arena));
  lu->pattern = pattern;
  lu->marks = marks;
  klu_defaults(&lu->common);
  lu->common.btf = blocks;
  LD_TRY(ld_arena_defer(arena, release, lu));
  lu->symbolic = klu_analyze(pattern->size, pattern->starts, pattern->rows, &lu->common);
  return ld_lu_status(lu);
}

/* A cycle of length n is n - 1 exchanges. */
static int permutation_sign(int size, const int *permutation, bool *marks) {
  int sign = 1;
  memset(marks, 0, size * sizeof *marks);
  for (int start = 0; start < size; start++) {
    if (marks[start]) continue;
    for (int k = permutation[start]; k != start; k = permutation[k]) {
      marks[k] = true;
      sign = -sign;
    }
  }
  return sign;
}

ld_status ld_lu_factor(ld_lu *lu, const double *values) {
  int *starts = lu->pattern->starts, *rows = lu->pattern->rows;
  double *entries = (double *)values; /* KLU only reads them */
  if (lu->numeric && klu_refactor(starts, rows, entries, lu->symbolic, lu->numeric, &lu->common) &&
      klu_rcond(lu->symbolic, lu->numeric, &lu->common) &&
      lu->common.rcond > 1e-3 * lu->pivot_ratio &&
      klu_rgrowth(starts, rows, entries, lu->symbolic, lu->numeric, &lu->common) &&
      lu->common.rgrowth > 1e-4)
    return LD_OK;
  klu_free_numeric(&lu->numeric, &lu->common);
  lu->numeric = klu_factor(starts, rows, entries, lu->symbolic, &lu->common);
  LD_TRY(ld_lu_status(lu));
  klu_rcond(lu->symbolic, lu->numeric, &lu->common);
  lu->pivot_ratio = lu->common.rcond;
  lu->permutations_sign = permutation_sign(lu->pattern->size, lu->numeric->Pnum, lu->marks) *
                          permutation_sign(lu->pattern->size, lu->symbolic->Q, lu->marks);
  return LD_OK;
}

void ld_lu_solve(ld_lu *lu, double *right) {
  klu_solve(lu->symbolic, lu->numeric, lu->pattern->size, 1, right, &lu->common);
}

int ld_lu_determinant_sign(const ld_lu *lu) {
  const double *pivots = lu->numeric->Udiag;
  int sign = lu->permutations_sign;
  for (int k = 0; k < lu->pattern->size; k++) sign = pivots[k] < 0 ? -sign : sign;
  return sign;
}
