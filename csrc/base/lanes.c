#include "base/lanes.h"

#include <math.h>
#include <string.h>

static const double LARGEST_MULTIPLIER = 1e3; /* KLU's own default bound */

/* Removes the diagonal from compressed columns, which keeps their topological order. */
static void drop_diagonal(int size, int *starts, int *rows) {
  for (int column = 0, e = 0, kept = 0; column < size; column++) {
    for (; e < starts[column + 1]; e++)
      if (rows[e] != column) rows[kept++] = rows[e];
    starts[column + 1] = kept;
  }
}

static ld_status extract(ld_arena *arena, ld_arena *scratch, ld_lu *lu, klu_numeric *numeric,
                         ld_pivots *pivots) {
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
  klu_z_extract(numeric, lu->symbolic, pivots->l_starts, pivots->l_rows, unused, unused,
                pivots->u_starts, pivots->u_rows, unused, unused, NULL, NULL, NULL, NULL, rows,
                pivots->columns, pivots->row_scales, NULL, &lu->common);
  drop_diagonal(n, pivots->l_starts, pivots->l_rows);
  drop_diagonal(n, pivots->u_starts, pivots->u_rows);
  for (int k = 0; k < n; k++) {
    pivots->row_places[rows[k]] = k;
    pivots->column_places[pivots->columns[k]] = k;
    pivots->row_scales[k] = 1 / pivots->row_scales[k];
  }
  return LD_OK;
}

ld_status ld_pivots_choose(ld_arena *arena, ld_lu *lu, const ld_lanes *values, int lane,
                           ld_pivots *pivots) {
  const ld_pattern *pattern = lu->pattern;
  ld_arena scratch = {0};
  double *matrix = LD_NEW(&scratch, double, 2 * (size_t)pattern->entries);
  if (!matrix) return LD_NO_MEMORY;
  for (size_t e = 0; e < (size_t)pattern->entries; e++) {
    matrix[2 * e] = values[e].re[lane];
    matrix[2 * e + 1] = values[e].im[lane];
  }
  lu->common.tol = 0.1; /* stricter than the bound, to leave room for the other lanes */
  klu_numeric *numeric =
      klu_z_factor(pattern->starts, pattern->rows, matrix, lu->symbolic, &lu->common);
  ld_status status = ld_lu_status(lu);
  if (status == LD_OK) status = extract(arena, &scratch, lu, numeric, pivots);
  klu_z_free_numeric(&numeric, &lu->common);
  ld_arena_free(&scratch);
  return status;
}

LD_INLINE void set_product(ld_lanes *result, const ld_lanes *a, const ld_lanes *b) {
  *result = (ld_lanes){a->re * b->re - a->im * b->im, a->re * b->im + a->im * b->re};
}

/* x -= factor times a column of L or U. */
LD_INLINE void subtract_column(const int *starts, const int *rows, const ld_lanes *values,
                               int column, const ld_lanes *factor, ld_lanes *x) {
  const ld_vector re = factor->re, im = factor->im;
  for (int e = starts[column]; e < starts[column + 1]; e++) {
    ld_lanes *target = &x[rows[e]];
    target->re = target->re - values[e].re * re + values[e].im * im;
    target->im = target->im - values[e].re * im - values[e].im * re;
  }
}

/* Left-looking elimination. `excess` sums what shows an unsound lane: it is large or NaN there. */
LD_INLINE void factor_kernel(const ld_pivots *p, const ld_lanes *values, ld_lanes *factors,
                             ld_lanes *work, ld_vector *excess) {
  const ld_pattern *pattern = p->pattern;
  const ld_lanes zero = {{0}, {0}};
  ld_lanes *l = factors, *u = l + p->l_starts[pattern->size],
           *reciprocals = u + p->u_starts[pattern->size];
  for (int k = 0; k < pattern->size; k++) {
    for (int e = pattern->starts[p->columns[k]]; e < pattern->starts[p->columns[k] + 1]; e++) {
      int place = p->row_places[pattern->rows[e]];
      work[place] =
          (ld_lanes){values[e].re * p->row_scales[place], values[e].im * p->row_scales[place]};
    }
    for (int e = p->u_starts[k]; e < p->u_starts[k + 1]; e++) {
      u[e] = work[p->u_rows[e]];
      work[p->u_rows[e]] = zero;
      subtract_column(p->l_starts, p->l_rows, l, p->u_rows[e], &u[e], work);
    }
    ld_vector inverse = 1 / (work[k].re * work[k].re + work[k].im * work[k].im);
    reciprocals[k] = (ld_lanes){work[k].re * inverse, -work[k].im * inverse};
    work[k] = zero;
    *excess += 0 * reciprocals[k].re;
    for (int e = p->l_starts[k]; e < p->l_starts[k + 1]; e++) {
      set_product(&l[e], &work[p->l_rows[e]], &reciprocals[k]);
      work[p->l_rows[e]] = zero;
      ld_vector size =
          (l[e].re * l[e].re + l[e].im * l[e].im) * (1 / (LARGEST_MULTIPLIER * LARGEST_MULTIPLIER));
      *excess += size * size;
    }
  }
}
LD_DISPATCH(factor,
            (const ld_pivots *p, const ld_lanes *values, ld_lanes *factors, ld_lanes *work,
             ld_vector *excess),
            (p, values, factors, work, excess))

unsigned ld_lanes_factor(const ld_pivots *pivots, const ld_lanes *values, ld_lanes *factors,
                         ld_lanes *work) {
  ld_vector excess = {0};
  factor(pivots, values, factors, work, &excess);
  unsigned sound = 0;
  for (int lane = 0; lane < LD_LANES; lane++) sound |= (unsigned)(excess[lane] <= 1) << lane;
  return sound;
}

LD_INLINE void solve_kernel(const ld_pivots *p, const ld_lanes *factors, ld_lanes *x) {
  int n = p->pattern->size;
  const ld_lanes *l = factors, *u = l + p->l_starts[n], *reciprocals = u + p->u_starts[n];
  for (int k = 0; k < n; k++)
    x[k] = (ld_lanes){x[k].re * p->row_scales[k], x[k].im * p->row_scales[k]};
  for (int k = 0; k < n; k++) subtract_column(p->l_starts, p->l_rows, l, k, &x[k], x);
  for (int k = n - 1; k >= 0; k--) {
    set_product(&x[k], &x[k], &reciprocals[k]);
    subtract_column(p->u_starts, p->u_rows, u, k, &x[k], x);
  }
}
LD_DISPATCH(solve, (const ld_pivots *p, const ld_lanes *factors, ld_lanes *x), (p, factors, x))

void ld_lanes_solve(const ld_pivots *pivots, const ld_lanes *factors, ld_lanes *x) {
  solve(pivots, factors, x);
}
