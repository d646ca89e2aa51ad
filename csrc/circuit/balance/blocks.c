/* Dense blocks of the Jacobian I - Z Ω^k (h - mean) (Närhi, equations 39 to 42). Within a block the
   unknowns run by control, then by frequency, then real and imaginary part. */
#include "circuit/balance/balance.h"

#include "base/lapack.h"
#include <string.h>

static size_t rows_of(const ld_balance *b, int block) {
  return 2 * (size_t)(b->blocks.starts[block + 1] - b->blocks.starts[block]) *
         b->problem.circuit->control_count;
}

ld_status ld_blocks_plan(ld_balance *b, bool whole) {
  const ld_frequencies *set = b->problem.sampler->set;
  ld_blocks *blocks = &b->blocks;
  *blocks = (ld_blocks){.starts = LD_NEW(b->arena, int, set->count + 2),
                        .frequencies = LD_NEW(b->arena, int, set->count)};
  int *members = LD_NEW(b->arena, int, set->count), strong = b->problem.strong_tone;
  ld_lookup by_key = ld_lookup_make(b->arena, set->count);
  LD_TRY(ld_arena_status(b->arena));
  for (int f = 0; f < set->count; f++) {
    uint64_t key = set->keys[f] - (uint64_t)set->products[(size_t)f * set->rule.tones + strong] *
                                      ld_tone_key(strong);
    int *number = ld_lookup_slot(&by_key, whole ? 0 : key < -key ? key : -key);
    if (!*number) *number = ++blocks->count;
    members[f] = *number - 1;
    blocks->starts[*number + 1]++;
  }
  for (int k = 0; k < blocks->count; k++) blocks->starts[k + 2] += blocks->starts[k + 1];
  for (int f = 0; f < set->count; f++) blocks->frequencies[blocks->starts[members[f] + 1]++] = f;
  for (int k = 0; k < blocks->count; k++) {
    double rows = (double)rows_of(b, k);
    blocks->numbers += rows * rows;
    blocks->flops += 2 * rows * rows * rows / 3;
  }
  return LD_OK;
}

/* The two-sided Fourier coefficients of a slope less its mean, from -samples to samples. */
static void find_coefficients(ld_balance *b, int slope) {
  int n = (int)b->samples;
  double complex *middle = b->blocks.coefficients + n;
  ld_to_bins(b->problem.sampler, b->slope_waves + slope * b->samples, b->bins);
  b->bins[0] -= n * b->means[slope];
  for (int k = 0; k <= n / 2; k++) {
    middle[k] = middle[k - n] = b->bins[k] * (1.0 / n);
    middle[-k] = middle[n - k] = conj(middle[k]);
  }
}

/* Z Ω^k from a slope's flow to every control, at every frequency. */
static void find_response(ld_balance *b, int slope) {
  const ld_circuit *circuit = b->problem.circuit;
  const ld_flow *flow = &circuit->flows[circuit->slopes[slope].flow];
  double complex *weights = (double complex *)b->blocks.gains;
  for (size_t f = 0; f < b->width / 2; f++)
    weights[f] = ld_flow_weight(flow, b->problem.sampler->set->hz[f]);
  weights[0] /= 2; /* the sums below give twice a mean, as they give twice any other coefficient */
  ld_linear_respond(b->linear, 1, &circuit->branches[flow->branch], b->blocks.gains,
                    circuit->control_count, circuit->controls, b->blocks.response);
}

/* column -= z y, on n complex numbers. */
LD_INLINE void subtract_products(size_t n, const double *z, const double *y,
                                 double *restrict column) {
  for (size_t i = 0; i < n; i++) {
    column[2 * i] -= z[2 * i] * y[2 * i] - z[2 * i + 1] * y[2 * i + 1];
    column[2 * i + 1] -= z[2 * i] * y[2 * i + 1] + z[2 * i + 1] * y[2 * i];
  }
}

/* A change U at bin q makes the phasor h[p - q] U + h[p + q] conj(U) flow at bin p. */
LD_INLINE void add_slope_kernel(ld_balance *b, int slope, int block, double *matrix) {
  const ld_blocks *blocks = &b->blocks;
  const int *frequencies = blocks->frequencies + blocks->starts[block],
            *bins = b->problem.sampler->bins;
  size_t n = blocks->starts[block + 1] - blocks->starts[block], rows = rows_of(b, block);
  const double complex *h = blocks->coefficients + b->samples;
  double *z = blocks->vector, *by_re = blocks->gains, *by_im = by_re + 2 * n;
  for (size_t at = 0, c = 0; at < rows; c++)
    for (size_t i = 0; i < n; i++, at += 2)
      memcpy(z + at, blocks->response + c * b->width + 2 * frequencies[i], 2 * sizeof *z);
  double *column = matrix + b->problem.circuit->slopes[slope].control * 2 * n * rows;
  for (size_t j = 0; j < n; j++, column += 2 * rows) {
    int q = bins[frequencies[j]];
    for (size_t i = 0; i < n; i++) {
      double complex lower = h[bins[frequencies[i]] - q], upper = h[bins[frequencies[i]] + q];
      ((double complex *)by_re)[i] = lower + upper;
      by_im[2 * i] = cimag(upper) - cimag(lower);
      by_im[2 * i + 1] = creal(lower) - creal(upper);
    }
    for (size_t at = 0; at < rows; at += 2 * n) {
      subtract_products(n, z + at, by_re, column + at);
      subtract_products(n, z + at, by_im, column + rows + at);
    }
  }
}
LD_DISPATCH(add_slope, (ld_balance * b, int slope, int block, double *matrix),
            (b, slope, block, matrix))

ld_status ld_blocks_factor(ld_balance *b) {
  ld_blocks *blocks = &b->blocks;
  if (!blocks->matrices) {
    blocks->matrices = LD_NEW(b->arena, double, (size_t)blocks->numbers);
    blocks->vector = LD_NEW(b->arena, double, b->size);
    blocks->pivots = LD_NEW(b->arena, int, b->size);
    blocks->response = LD_NEW(b->arena, double, b->size);
    blocks->gains = LD_NEW(b->arena, double, 2 * b->width);
    blocks->coefficients = LD_NEW(b->arena, double complex, 2 * b->samples + 1);
    LD_TRY(ld_arena_status(b->arena));
  }
  memset(blocks->matrices, 0, (size_t)blocks->numbers * sizeof(double));
  for (int s = 0; s < b->problem.circuit->slope_count; s++) {
    find_coefficients(b, s);
    find_response(b, s);
    double *matrix = blocks->matrices;
    for (int k = 0; k < blocks->count; matrix += rows_of(b, k) * rows_of(b, k), k++)
      add_slope(b, s, k, matrix);
  }
  double *matrix = blocks->matrices;
  for (int k = 0, at = 0; k < blocks->count; k++) {
    LD_TRY(ld_poll(b->problem.monitor));
    size_t rows = rows_of(b, k);
    for (size_t i = 0; i < rows; i++) matrix[i * (rows + 1)] += 1;
    LAPACKE_dgetrf_work(LAPACK_COL_MAJOR, (int)rows, (int)rows, matrix, (int)rows,
                        blocks->pivots + at);
    /* Where the Jacobian is singular GMRES is left to do what it can. */
    for (size_t i = 0; i < rows; i++) matrix[i * (rows + 1)] += matrix[i * (rows + 1)] == 0;
    matrix += rows * rows;
    at += (int)rows;
  }
  b->factorisations++;
  return LD_OK;
}

static void move(const ld_balance *b, int block, double *x, bool out_of_x) {
  const ld_blocks *blocks = &b->blocks;
  double *packed = blocks->vector;
  for (double *row = x; row < x + b->size; row += b->width)
    for (int i = blocks->starts[block]; i < blocks->starts[block + 1]; i++, packed += 2) {
      double *phasor = row + 2 * blocks->frequencies[i];
      memcpy(out_of_x ? packed : phasor, out_of_x ? phasor : packed, 2 * sizeof *x);
    }
}

void ld_blocks_solve(void *balance, double *x) {
  const ld_balance *b = balance;
  const double *matrix = b->blocks.matrices;
  const int *pivots = b->blocks.pivots;
  for (int k = 0; k < b->blocks.count; k++) {
    int rows = (int)rows_of(b, k);
    move(b, k, x, true);
    LAPACKE_dgetrs_work(LAPACK_COL_MAJOR, 'N', rows, 1, matrix, rows, pivots, b->blocks.vector,
                        rows);
    move(b, k, x, false);
    matrix += (size_t)rows * rows;
    pivots += rows;
  }
  for (int at = 1; at < b->size; at += (int)b->width) x[at] = 0; /* DC has no imaginary part */
}
