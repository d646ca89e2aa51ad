#include "spectral/convolution.h"

#include "base/cpu.h"
#include "base/dense.h"
#include "base/elementwise.h"
#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

size_t ld_convolution_workspace(const ld_convolution *tables) {
  return 2 * (size_t)tables->width * (2 + tables->copies);
}

/* A peak phasor A is A/2 at +k and its conjugate at -k. Doubling all spares the halving. */
static void spread(const ld_convolution *tables, const double *spectrum, int highest, double *out) {
  out[2 * tables->places[0]] = 2 * spectrum[0];
  for (int f = 1; f < tables->set->count && tables->set->orders[f] <= highest; f++) {
    double *positive = out + 2 * tables->places[2 * f];
    double *negative = out + 2 * tables->places[2 * f + 1];
    positive[0] = negative[0] = spectrum[2 * f];
    positive[1] = spectrum[2 * f + 1];
    negative[1] = -spectrum[2 * f + 1];
  }
}

/* Sums by the first operand's real and imaginary parts are kept apart until the end. */
LD_INLINE void add_term(struct ld_term term, const double *a, const double *b, double sums[2][8]) {
  double re = a[term.first], im = a[term.first + 1];
  const double *neighbours = b + term.second;
#pragma omp simd
  for (int k = 0; k < 8; k++) {
    sums[0][k] += re * neighbours[k];
    sums[1][k] += im * neighbours[k];
  }
}

LD_INLINE void sum_strips_kernel(const ld_convolution *tables, const double *a, const double *b,
                                 double *c) {
  const struct ld_term *term = tables->terms;
  for (int strip = 0; strip < tables->strips; strip++) {
    const struct ld_term *end = tables->terms + tables->strip_ends[strip];
    double even[2][8] = {{0}}, odd[2][8] = {{0}}; /* two chains hide an addition's latency */
    for (; end - term >= 2; term += 2) {
      add_term(term[0], a, b, even);
      add_term(term[1], a, b, odd);
    }
    if (term < end) add_term(*term++, a, b, even);
    double *sum = c + 2 * tables->strip_places[strip];
    for (int k = 0; k < 8; k += 2) {
      sum[k] = 0.5 * (even[0][k] + odd[0][k] - even[1][k + 1] - odd[1][k + 1]);
      sum[k + 1] = 0.5 * (even[0][k + 1] + odd[0][k + 1] + even[1][k] + odd[1][k]);
    }
  }
}
LD_DISPATCH(sum_strips, (const ld_convolution *tables, const double *a, const double *b, double *c),
            (tables, a, b, c))

static void gather(const ld_convolution *tables, const double *sums, double *c) {
  c[0] = 0.5 * sums[2 * tables->places[0]];
  c[1] = 0;
  for (int f = 1; f < tables->set->count; f++) {
    int side = tables->sources[f];
    c[2 * f] = sums[2 * tables->places[side]];
    c[2 * f + 1] = (side % 2 ? -1 : 1) * sums[2 * tables->places[side] + 1];
  }
}

void ld_convolve(const ld_convolution *tables, const double *a, const double *b, double *c,
                 double *workspace) {
  size_t size = 2 * (size_t)tables->width;
  int highest = tables->set->highest_order;
  double *sums = workspace, *first = sums + size, *second = first + size;
  spread(tables, a, highest, first);
  for (int copy = 0; copy < tables->copies; copy++)
    spread(tables, b, highest - copy, second + copy * size);
  sum_strips(tables, first, second, sums);
  gather(tables, sums, c);
}

/* Adds the 2 by 2 block that takes the phasor at `from` to that at `to` through the one at `by`.
   Each is as ld_frequencies_find gives it, a negative sign meaning the conjugate. */
static void add_block(const double *a, int to, int by, int from, size_t rows, double *matrix) {
  size_t i = abs(to) - 1, k = abs(by) - 1, j = abs(from) - 1;
  double scale = (k == 0 ? 1 : 0.5) * (j == 0 ? 2 : 1) * (i == 0 ? 0.5 : 1);
  double re = scale * a[2 * k], im = (by > 0 ? scale : -scale) * a[2 * k + 1];
  double out = i == 0 ? 0 : to > 0 ? 1 : -1, in = j == 0 ? 0 : from > 0 ? 1 : -1;
  double *block = matrix + 2 * j * rows + 2 * i;
  block[0] += re;
  block[1] += out * im;
  block[rows] -= in * im;
  block[rows + 1] += out * in * re;
}

void ld_convolution_matrix(const ld_convolution *tables, const double *a, double *matrix) {
  const ld_frequencies *set = tables->set;
  const struct ld_term *term = tables->terms;
  for (int strip = 0; strip < tables->strips; strip++) {
    const int *outputs = tables->occupants + tables->strip_places[strip];
    for (; term < tables->terms + tables->strip_ends[strip]; term++) {
      int by = tables->occupants[term->first / 2];
      int allowed = set->rule.product_order - set->orders[abs(by) - 1];
      const int *inputs = tables->occupants + term->second / 2 % tables->width;
      for (int lane = 0; lane < 4 && outputs[lane]; lane++)
        if (inputs[lane] && set->orders[abs(inputs[lane]) - 1] <= allowed)
          add_block(a, outputs[lane], by, inputs[lane], 2 * (size_t)set->count, matrix);
    }
  }
}

static ld_status solve_in(ld_arena *scratch, int n, double *matrix, double *x,
                          const ld_monitor *monitor) {
  lapack_int *pivots = LD_NEW(scratch, lapack_int, 2 * n);
  double *work = LD_NEW(scratch, double, 4 * n), reciprocal_condition = 0;
  LD_TRY(ld_arena_status(scratch));
  if (ld_first_not_finite((size_t)n * n, matrix) < (size_t)n * n) return LD_NOT_FINITE;
  double norm = LAPACKE_dlange_work(LAPACK_COL_MAJOR, '1', n, n, matrix, n, work);
  LD_TRY(ld_dense_factor(n, false, matrix, pivots, monitor));
  LAPACKE_dgecon_work(LAPACK_COL_MAJOR, '1', n, matrix, n, norm, &reciprocal_condition, work,
                      pivots + n);
  if (!(reciprocal_condition > DBL_EPSILON)) return LD_SINGULAR;
  LAPACKE_dgetrs_work(LAPACK_COL_MAJOR, 'N', n, 1, matrix, n, pivots, x, n);
  return LD_OK;
}

ld_status ld_spectra_solve(int count, int blocks, double *matrix, double *x,
                           const ld_monitor *monitor) {
  int size = 2 * count, n = size * blocks;
  /* DC's imaginary part is no unknown. Giving it its neighbour's scale keeps the condition. */
  for (size_t dc = 0; dc < (size_t)n; dc += size)
    matrix[(dc + 1) * (n + 1)] = cblas_dasum(n, matrix + dc * n, 1);
  ld_arena scratch = {0};
  ld_status status = solve_in(&scratch, n, matrix, x, monitor);
  ld_arena_free(&scratch);
  return status;
}

ld_status ld_deconvolve(const ld_convolution *tables, const double *c, const double *a, double *b,
                        const ld_monitor *monitor) {
  size_t n = 2 * (size_t)tables->set->count;
  if (n > LD_MOST_MATRIX_ROWS) return LD_TOO_LARGE;
  ld_arena scratch = {0};
  double *matrix = LD_NEW(&scratch, double, (n * n));
  if (!matrix) return LD_NO_MEMORY;
  ld_convolution_matrix(tables, a, matrix);
  memmove(b, c, n * sizeof *b);
  ld_status status = ld_spectra_solve(tables->set->count, 1, matrix, b, monitor);
  ld_arena_free(&scratch);
  return status;
}
