#include "base/lanes.h"

static const double LARGEST_MULTIPLIER = 1e3; /* KLU's own default bound */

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

/* x[column] -= that column of L or U, times x. */
LD_INLINE void subtract_product(const int *starts, const int *rows, const ld_lanes *values,
                                int column, ld_lanes *x) {
  ld_vector re = x[column].re, im = x[column].im;
  for (int e = starts[column]; e < starts[column + 1]; e++) {
    const ld_lanes *known = &x[rows[e]];
    re = re - values[e].re * known->re + values[e].im * known->im;
    im = im - values[e].re * known->im - values[e].im * known->re;
  }
  x[column] = (ld_lanes){re, im};
}

LD_INLINE void solve_transposed_kernel(const ld_pivots *p, const ld_lanes *factors, ld_lanes *x) {
  int n = p->pattern->size;
  const ld_lanes *l = factors, *u = l + p->l_starts[n], *reciprocals = u + p->u_starts[n];
  for (int k = 0; k < n; k++) {
    subtract_product(p->u_starts, p->u_rows, u, k, x);
    set_product(&x[k], &x[k], &reciprocals[k]);
  }
  for (int k = n - 1; k >= 0; k--) subtract_product(p->l_starts, p->l_rows, l, k, x);
  for (int k = 0; k < n; k++)
    x[k] = (ld_lanes){x[k].re * p->row_scales[k], x[k].im * p->row_scales[k]};
}
LD_DISPATCH(solve_transposed, (const ld_pivots *p, const ld_lanes *factors, ld_lanes *x),
            (p, factors, x))

void ld_lanes_solve_transposed(const ld_pivots *pivots, const ld_lanes *factors, ld_lanes *x) {
  solve_transposed(pivots, factors, x);
}
