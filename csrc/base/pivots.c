#include "base/pivots.h"

/* Removes the diagonal from compressed columns, which keeps their topological order. */
static void drop_diagonal(int size, int *starts, int *rows) {
  for (int column = 0, e = 0, kept = 0; column < size; column++) {
    for (; e < starts[column + 1]; e++)
      if (rows[e] != column) rows[kept++] = rows[e];
    starts[column + 1] = kept;
  }
}

static ld_status extract(ld_arena *arena, ld_arena *scratch, ld_lu *lu, klu_numeric *numeric,
                         bool is_complex, ld_pivots *pivots) {
  int n = lu->pattern->size;
  *pivots = (ld_pivots){.pattern = lu->pattern,
                        .row_places = LD_NEW(arena, int, n),
                        .column_places = LD_NEW(arena, int, n),
                        .columns = LD_NEW(arena, int, n),
                        .row_scales = LD_NEW(arena, double, n),
                        .l_starts = LD_NEW(arena, int, n + 1),
                        .l_rows = LD_NEW(arena, int, numeric->lnz),
                        .u_starts = LD_NEW(arena, int, n + 1),
                        .u_rows = LD_NEW(arena, int, numeric->unz),
                        .entries = numeric->lnz + numeric->unz - n};
  double *unused = LD_NEW(scratch, double, numeric->lnz + numeric->unz);
  int *rows = LD_NEW(scratch, int, n);
  if (arena->failed || scratch->failed) return LD_NO_MEMORY;
  if (is_complex)
    klu_z_extract(numeric, lu->symbolic, pivots->l_starts, pivots->l_rows, unused, unused,
                  pivots->u_starts, pivots->u_rows, unused, unused, NULL, NULL, NULL, NULL, rows,
                  pivots->columns, pivots->row_scales, NULL, &lu->common);
  else
    klu_extract(numeric, lu->symbolic, pivots->l_starts, pivots->l_rows, unused, pivots->u_starts,
                pivots->u_rows, unused, NULL, NULL, NULL, rows, pivots->columns, pivots->row_scales,
                NULL, &lu->common);
  drop_diagonal(n, pivots->l_starts, pivots->l_rows);
  drop_diagonal(n, pivots->u_starts, pivots->u_rows);
  for (int k = 0; k < n; k++) {
    pivots->row_places[rows[k]] = k;
    pivots->column_places[pivots->columns[k]] = k;
    pivots->row_scales[k] = 1 / pivots->row_scales[k];
  }
  return LD_OK;
}

ld_status ld_pivots_choose(ld_arena *arena, ld_lu *lu, const double *values, bool is_complex,
                           ld_pivots *pivots) {
  const ld_pattern *pattern = lu->pattern;
  ld_arena scratch = {0};
  lu->common.tol = 0.1; /* stricter than KLU's own, to leave room for the other matrices */
  klu_numeric *numeric = (is_complex ? klu_z_factor : klu_factor)(
      pattern->starts, pattern->rows, (double *)values, lu->symbolic, &lu->common);
  ld_status status = ld_lu_status(lu);
  if (status == LD_OK) status = extract(arena, &scratch, lu, numeric, is_complex, pivots);
  (is_complex ? klu_z_free_numeric : klu_free_numeric)(&numeric, &lu->common);
  ld_arena_free(&scratch);
  return status;
}
