/* Evaluation on points. In y, the T_j are tabled and summed into c_i(y); in x, Clenshaw's
   recurrence b_i = c_i + 2x b_(i+1) - b_(i+2) gives f = c_0 + x b_1 - b_2. */
#include "chebyshev/series.h"

#include "base/cpu.h"

enum { LANES = 16, ROWS = 4 }; /* points, and rows of coefficients, at a time */

typedef double quad __attribute__((vector_size(32), aligned(8), may_alias));

typedef struct {
  double value[LANES], slope[LANES];
} lanes;

LD_INLINE void tabulate(int degree, const double *y, lanes *restrict table) {
  for (int p = 0; p < LANES; p++) {
    table[0].value[p] = table[1].slope[p] = 1;
    table[0].slope[p] = 0;
    table[1].value[p] = y[p];
  }
  for (lanes *t = table + 2; t <= table + degree; t++)
#pragma omp simd
    for (int p = 0; p < LANES; p++) {
      t->value[p] = 2 * y[p] * t[-1].value[p] - t[-2].value[p];
      t->slope[p] = 2 * (t[-1].value[p] + y[p] * t[-1].slope[p]) - t[-2].slope[p];
    }
}

/* c_i(y) and its slope for `rows` values of i at once, which share each load from the table. */
LD_INLINE void combine(const double *a, int columns, const lanes *table, bool slopes, int rows,
                       lanes *restrict c) {
  for (int half = 0; half < LANES; half += LANES / 2) {
    quad sums[ROWS][2] = {0};
    for (int part = 0; part <= slopes; part++) {
      for (int j = 1; j < columns; j++) {
        const quad *column = (const quad *)((part ? table[j].slope : table[j].value) + half);
        for (int r = 0; r < rows; r++)
          for (int q = 0; q < 2; q++) sums[r][q] += a[j - r * columns] * column[q];
      }
      for (int r = 0; r < rows; r++)
        for (int q = 0; q < 2; q++) {
          ((quad *)((part ? c[r].slope : c[r].value) + half))[q] = sums[r][q];
          sums[r][q] = (quad){0};
        }
    }
  }
}

/* The first `wanted` sums take f, ∂f/∂x, ∂f/∂y and ∂²f/∂x∂y. */
LD_INLINE void recur(const ld_series *series, const double *x, const lanes *table, int wanted,
                     double sums[4][LANES]) {
  int columns = series->basis.degree[1] + 1;
  double older[4][LANES] = {{0}};
  lanes combined[ROWS] = {0};
  for (int i = series->basis.degree[0], row = 0, ready = 0; i >= 0; i--, row++) {
    const double *a = series->coefficients + (size_t)i * columns;
    if (row == ready) {
      row = 0;
      ready = i + 1 >= ROWS ? ROWS : 1;
      if (ready == ROWS && columns > 1) combine(a, columns, table, wanted > 1, ROWS, combined);
      if (ready == 1 && columns > 1) combine(a, columns, table, wanted > 1, 1, combined);
    }
    const lanes *c = combined + row;
    double twice = i > 0 ? 2 : 1;
#pragma omp simd
    for (int p = 0; p < LANES; p++) {
      double added[4] = {a[0] + c->value[p], twice * sums[0][p], c->slope[p], twice * sums[2][p]};
      for (int k = 0; k < wanted; k++) {
        double next = added[k] - older[k][p] + twice * x[p] * sums[k][p];
        older[k][p] = sums[k][p];
        sums[k][p] = next;
      }
    }
  }
}

/* Moves points into the range, keeping what was taken off. Returns whether there was any. */
LD_INLINE bool clamp(double unit[2][LANES], double beyond[2][LANES]) {
  int moved = 0;
  for (int v = 0; v < 2; v++)
    for (int p = 0; p < LANES; p++) {
      double inside = unit[v][p] > 1 ? 1 : unit[v][p] < -1 ? -1 : unit[v][p];
      beyond[v][p] = unit[v][p] - inside;
      moved |= beyond[v][p] != 0;
      unit[v][p] = inside;
    }
  return moved;
}

LD_INLINE void follow_tangent(double beyond[2][LANES], double sums[4][LANES]) {
  for (int p = 0; p < LANES; p++) {
    double x = beyond[0][p], y = beyond[1][p], twist = sums[3][p];
    sums[0][p] += x * sums[1][p] + y * sums[2][p];
    sums[1][p] += x == 0 ? y * twist : 0;
    sums[2][p] += y == 0 ? x * twist : 0;
  }
}

LD_INLINE void evaluate_kernel(const ld_model *model, ld_batch *batch) {
  const ld_series *series = (const ld_series *)model;
  const ld_basis *basis = &series->basis;
  lanes *table = (lanes *)batch->scratch;
  for (size_t start = 0; start < batch->count; start += LANES) {
    size_t count = batch->count - start < LANES ? batch->count - start : LANES;
    double unit[2][LANES] = {{0}}, sums[4][LANES] = {{0}};
    for (int v = 0; v < basis->variables; v++)
      for (size_t p = 0; p < count; p++)
        unit[v][p] = (batch->x[v][start + p] - basis->middle[v]) / basis->half_width[v];
    double beyond[2][LANES];
    bool outside = batch->tangent && clamp(unit, beyond);
    tabulate(basis->degree[1], unit[1], table);
    if (outside) {
      recur(series, unit[0], table, 4, sums);
      follow_tangent(beyond, sums);
    } else if (batch->dy) {
      recur(series, unit[0], table, 3, sums);
    } else {
      recur(series, unit[0], table, 1, sums);
    }
    /* 0 y carries a NaN through even where the series does not vary with y. */
    for (size_t p = 0; p < count; p++) batch->y[0][start + p] = sums[0][p] + 0 * unit[1][p];
    for (int v = 0; batch->dy && v < basis->variables; v++)
      for (size_t p = 0; p < count; p++)
        batch->dy[v][start + p] = sums[1 + v][p] / basis->half_width[v];
  }
}
LD_DISPATCH(evaluate, (const ld_model *model, ld_batch *batch), (model, batch))

void ld_series_init(ld_series *series, const ld_basis *basis, const double *coefficients) {
  ld_model base = {.kind = LD_CHEBYSHEV_MODEL,
                   .inputs = basis->variables,
                   .outputs = 1,
                   .scratch = (size_t)(basis->degree[1] + 2) * 2 * LANES,
                   .evaluate = evaluate,
                   .convolve = ld_series_convolve};
  *series = (ld_series){base, *basis, coefficients};
}
