/* Coefficients from data: least squares on scattered points, interpolation on Chebyshev points. */
#include "chebyshev/series.h"

#include "base/elementwise.h"
#include "base/fourier.h"
#include "base/lapack.h"
#include <math.h>

enum { ROWS = 256, PANEL = 16 };

/* Writes scale * T_i(x) T_j(y) along a row of a matrix with ROWS rows. */
static void fill_row(const ld_basis *basis, const ld_scattered *data, size_t point, double scale,
                     double *row) {
  double unit[2] = {0};
  for (int v = 0; v < basis->variables; v++)
    unit[v] = (data->x[v][point] - basis->middle[v]) / basis->half_width[v];
  double tx = scale, tx_before = scale * unit[0]; /* T_-1 = T_1 */
  for (int i = 0; i <= basis->degree[0]; i++) {
    double txy = tx, txy_before = tx * unit[1];
    for (int j = 0; j <= basis->degree[1]; j++, row += ROWS) {
      *row = txy;
      txy = 2 * unit[1] * txy - txy_before;
      txy_before = *row;
    }
    double next = 2 * unit[0] * tx - tx_before;
    tx_before = tx;
    tx = next;
  }
}

/* R of the QR factors of [p's basis, -y times q's], a few rows at a time in constant memory. */
static double *triangulate(ld_arena *scratch, const ld_scattered *data, const ld_basis *p,
                           const ld_basis *q, int n) {
  int panel = n < PANEL ? n : PANEL;
  double *r = LD_NEW(scratch, double, ((size_t)n * n)), *rows = LD_NEW(scratch, double, (ROWS * n));
  double *work = LD_NEW(scratch, double, 2 * PANEL * n);
  for (size_t start = 0; start < data->count && !scratch->failed; start += ROWS) {
    int count = data->count - start < ROWS ? (int)(data->count - start) : ROWS;
    for (int k = 0; k < count; k++) {
      double root = sqrt(data->weights[start + k]);
      fill_row(p, data, start + k, root, rows + k);
      fill_row(q, data, start + k, -root * data->y[start + k], rows + ROWS * ld_basis_size(p) + k);
    }
    LAPACKE_dtpqrt_work(LAPACK_COL_MAJOR, count, n, 0, panel, r, n, rows, ROWS, work, panel,
                        work + PANEL * n);
  }
  return r;
}

static ld_status solve(ld_arena *scratch, const ld_scattered *data, const ld_basis *p,
                       const ld_basis *q, double *coefficients, double *conditioning) {
  int fixed = (int)ld_basis_size(p), n = fixed + (int)ld_basis_size(q), unknowns = n - 1, rank = 0;
  double *r = triangulate(scratch, data, p, q, n), *right = LD_NEW(scratch, double, n);
  double *singular = LD_NEW(scratch, double, n), size = 0;
  LD_TRY(ld_arena_status(scratch));
  if (ld_first_not_finite((size_t)n * n, r) < (size_t)n * n) return LD_NOT_FINITE;
  /* The column of q's first coefficient goes to the right-hand side. */
  for (int k = 0; k < n; k++) right[k] = -r[(size_t)fixed * n + k];
  for (size_t k = (size_t)fixed * n; k < (size_t)unknowns * n; k++) r[k] = r[k + n];

  lapack_int integers = 0;
  LAPACKE_dgelsd_work(LAPACK_COL_MAJOR, n, unknowns, 1, r, n, right, n, singular, 1e-14, &rank,
                      &size, -1, &integers);
  double *work = LD_NEW(scratch, double, (size_t)size);
  lapack_int *integer_work = LD_NEW(scratch, lapack_int, integers);
  LD_TRY(ld_arena_status(scratch));
  if (LAPACKE_dgelsd_work(LAPACK_COL_MAJOR, n, unknowns, 1, r, n, right, n, singular, 1e-14, &rank,
                          work, (lapack_int)size, integer_work) != 0)
    return LD_NO_CONVERGENCE;
  cblas_dcopy(unknowns, right, 1, coefficients, 1);
  *conditioning = singular[0] > 0 ? singular[unknowns - 1] / singular[0] : 0;
  return LD_OK;
}

ld_status ld_series_fit(const ld_scattered *data, const ld_basis *p, const ld_basis *q,
                        double *coefficients, double *conditioning) {
  ld_arena scratch = {0};
  ld_status status = solve(&scratch, data, p, q, coefficients, conditioning);
  ld_arena_free(&scratch);
  return status;
}

ld_status ld_series_interpolate(const ld_basis *basis, double *values) {
  const int sizes[2] = {basis->degree[0] + 1, basis->degree[1] + 1};
  const fftw_r2r_kind cosines[2] = {FFTW_REDFT00, FFTW_REDFT00};
  fftw_plan plan = fftw_plan_r2r(basis->variables, sizes, values, values, cosines, FFTW_ESTIMATE);
  if (!plan) return LD_NO_MEMORY;
  fftw_execute(plan);
  fftw_destroy_plan(plan);
  for (size_t k = 0; k < ld_basis_size(basis); k++) {
    const size_t index[2] = {k / sizes[1], k % sizes[1]};
    for (int v = 0; v < basis->variables && v < 2; v++)
      values[k] /= basis->degree[v] * (index[v] % basis->degree[v] == 0 ? 2 : 1);
  }
  return LD_OK;
}
