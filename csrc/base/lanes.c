#include "base/lanes.h"

static const double LARGEST_MULTIPLIER = 1e3; /* KLU's own default bound */

LD_INLINE void set_product(ld_lanes *result, const ld_lanes *a, const ld_lanes *b) {
  LD_EACH_LANE(l) {
    double re = a->re[l] * b->re[l] - a->im[l] * b->im[l];
    result->im[l] = a->re[l] * b->im[l] + a->im[l] * b->re[l];
    result->re[l] = re;
  }
}

LD_INLINE void set_scaled(ld_lanes *result, const ld_lanes *a, double scale) {
  LD_EACH_LANE(l) {
    result->re[l] = a->re[l] * scale;
    result->im[l] = a->im[l] * scale;
  }
}

LD_INLINE void clear(ld_lanes *x) {
  LD_EACH_LANE(l) x->re[l] = x->im[l] = 0;
}

LD_INLINE void subtract_product(ld_lanes *restrict x, const ld_lanes *a, const ld_lanes *b) {
  LD_EACH_LANE(l) {
    x->re[l] = x->re[l] - a->re[l] * b->re[l] + a->im[l] * b->im[l];
    x->im[l] = x->im[l] - a->re[l] * b->im[l] - a->im[l] * b->re[l];
  }
}

/* x -= factor times a column of L or U. */
LD_INLINE void subtract_column(const int *starts, const int *rows, const ld_lanes *values,
                               int column, const ld_lanes *factor, ld_lanes *x) {
  for (int e = starts[column]; e < starts[column + 1]; e++)
    subtract_product(&x[rows[e]], &values[e], factor);
}

/* x[column] -= that column of L or U, times x. */
LD_INLINE void subtract_row(const int *starts, const int *rows, const ld_lanes *values, int column,
                            ld_lanes *x) {
  for (int e = starts[column]; e < starts[column + 1]; e++)
    subtract_product(&x[column], &values[e], &x[rows[e]]);
}

/* Left-looking elimination. `excess` sums what shows an unsound lane: it is large or NaN there. */
LD_INLINE void factor_kernel(const ld_pivots *p, const ld_lanes *values, ld_lanes *factors,
                             ld_lanes *work, double *restrict excess) {
  const ld_pattern *pattern = p->pattern;
  ld_lanes *lower = factors, *upper = lower + p->l_starts[pattern->size];
  ld_lanes *reciprocals = upper + p->u_starts[pattern->size];
  for (int k = 0; k < pattern->size; k++) {
    for (int e = pattern->starts[p->columns[k]]; e < pattern->starts[p->columns[k] + 1]; e++) {
      int place = p->row_places[pattern->rows[e]];
      set_scaled(&work[place], &values[e], p->row_scales[place]);
    }
    for (int e = p->u_starts[k]; e < p->u_starts[k + 1]; e++) {
      set_scaled(&upper[e], &work[p->u_rows[e]], 1);
      clear(&work[p->u_rows[e]]);
      subtract_column(p->l_starts, p->l_rows, lower, p->u_rows[e], &upper[e], work);
    }
    LD_EACH_LANE(l) {
      double inverse = 1 / (work[k].re[l] * work[k].re[l] + work[k].im[l] * work[k].im[l]);
      reciprocals[k].re[l] = work[k].re[l] * inverse;
      reciprocals[k].im[l] = -work[k].im[l] * inverse;
      excess[l] += 0 * reciprocals[k].re[l];
    }
    clear(&work[k]);
    for (int e = p->l_starts[k]; e < p->l_starts[k + 1]; e++) {
      set_product(&lower[e], &work[p->l_rows[e]], &reciprocals[k]);
      clear(&work[p->l_rows[e]]);
      LD_EACH_LANE(l) {
        double size = (lower[e].re[l] * lower[e].re[l] + lower[e].im[l] * lower[e].im[l]) *
                      (1 / (LARGEST_MULTIPLIER * LARGEST_MULTIPLIER));
        excess[l] += size * size;
      }
    }
  }
}
LD_DISPATCH(factor,
            (const ld_pivots *p, const ld_lanes *values, ld_lanes *factors, ld_lanes *work,
             double *excess),
            (p, values, factors, work, excess))

unsigned ld_lanes_factor(const ld_pivots *pivots, const ld_lanes *values, ld_lanes *factors,
                         ld_lanes *work) {
  double excess[LD_LANES] = {0};
  factor(pivots, values, factors, work, excess);
  unsigned sound = 0;
  for (int lane = 0; lane < LD_LANES; lane++) sound |= (unsigned)(excess[lane] <= 1) << lane;
  return sound;
}

LD_INLINE void solve_kernel(const ld_pivots *p, const ld_lanes *factors, bool transposed,
                            ld_lanes *x) {
  int n = p->pattern->size;
  const ld_lanes *lower = factors, *upper = lower + p->l_starts[n],
                 *reciprocals = upper + p->u_starts[n];
  if (transposed) {
    for (int k = 0; k < n; k++) {
      subtract_row(p->u_starts, p->u_rows, upper, k, x);
      set_product(&x[k], &x[k], &reciprocals[k]);
    }
    for (int k = n - 1; k >= 0; k--) subtract_row(p->l_starts, p->l_rows, lower, k, x);
  }
  for (int k = 0; k < n; k++) set_scaled(&x[k], &x[k], p->row_scales[k]);
  if (transposed) return;
  for (int k = 0; k < n; k++) subtract_column(p->l_starts, p->l_rows, lower, k, &x[k], x);
  for (int k = n - 1; k >= 0; k--) {
    set_product(&x[k], &x[k], &reciprocals[k]);
    subtract_column(p->u_starts, p->u_rows, upper, k, &x[k], x);
  }
}
LD_DISPATCH(solve, (const ld_pivots *p, const ld_lanes *factors, bool transposed, ld_lanes *x),
            (p, factors, transposed, x))

void ld_lanes_solve(const ld_pivots *pivots, const ld_lanes *factors, bool transposed,
                    ld_lanes *x) {
  solve(pivots, factors, transposed, x);
}
