/* Least squares by QR, a few rows at a time in constant memory; and interpolation. */
#include "chebyshev/fit.h"

#include "base/elementwise.h"
#include "base/fourier.h"
#include "base/lapack.h"
#include "base/scramble.h"
#include <math.h>
#include <string.h>

enum { ROWS = 256, PANEL = 16, POWER_STEPS = 12 };

/* Multiplications between two looks for Ctrl-C. */
static const double WORK_PER_POLL = 1e9;

/* Below this conditioning, singular values under RIDGE times the greatest are damped. */
static const double SINGULAR = 1e-13, RIDGE = 5e-15;

/* R of the QR factors of the equations so far, with the right-hand side as its last column. */
typedef struct {
  int size;  /* of R: one more than the unknowns */
  int batch; /* the rows that are taken at a time */
  double *r, *rows, *work;
} triangle;

/* Writes scale * T_i(x) T_j(y) along a row of a matrix with ROWS rows. */
static void fill_row(const ld_basis *basis, const ld_scattered *data, size_t point, double scale,
                     double *row) {
  double unit[2] = {0};
  for (int v = 0; v < basis->variables; v++)
    unit[v] = (data->x[v][point] - basis->middle[v]) / basis->half_width[v];
  double tx = scale;
  double tx_before = scale * unit[0]; /* T_-1 = T_1 */
  for (int i = 0; i <= basis->degree[0]; i++) {
    double txy = tx;
    double txy_before = tx * unit[1];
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

/* The next batch of equations [p's basis, -y times q's but the first | y]. Returns their number. */
static int fill_rows(triangle *t, const ld_scattered *data, const ld_basis *p, const ld_basis *q,
                     size_t start) {
  int count = data->count - start < (size_t)t->batch ? (int)(data->count - start) : t->batch;
  for (int k = 0; k < count; k++) {
    double root = sqrt(data->weights[start + k]);
    double target = root * data->y[start + k];
    fill_row(q, data, start + k, -target, t->rows + ROWS * (ld_basis_size(p) - 1) + k);
    fill_row(p, data, start + k, root, t->rows + k); /* its last column replaces q's first */
    t->rows[ROWS * (t->size - 1) + k] = target;
  }
  return count;
}

static ld_status absorb(triangle *t, int count, const ld_monitor *monitor) {
  int panel = t->size < PANEL ? t->size : PANEL;
  LAPACKE_dtpqrt_work(LAPACK_COL_MAJOR, count, t->size, 0, panel, t->r, t->size, t->rows, ROWS,
                      t->work, panel, t->work + PANEL * t->size);
  return ld_poll(monitor);
}

/* Adds the equation ridge × coefficient = 0 for each unknown. */
static ld_status damp(triangle *t, double ridge, const ld_monitor *monitor) {
  for (int start = 0; start < t->size - 1; start += t->batch) {
    int count = t->size - 1 - start < t->batch ? t->size - 1 - start : t->batch;
    memset(t->rows, 0, sizeof(double) * ROWS * t->size);
    for (int k = 0; k < count; k++) t->rows[ROWS * (start + k) + k] = ridge;
    LD_TRY(absorb(t, count, monitor));
  }
  return LD_OK;
}

/* The 2-norm of R, or of its inverse, by the power method; infinite if it has no inverse. */
static double norm_of(triangle *t, bool inverse) {
  int unknowns = t->size - 1;
  double *v = t->work;
  for (int k = 0; k < unknowns; k++) v[k] = (double)(ld_scramble(k) >> 11) * 0x1p-53 - 0.5;
  double norm = cblas_dnrm2(unknowns, v, 1);
  for (int step = 0; step < POWER_STEPS && norm > 0 && isfinite(norm); step++) {
    for (int k = 0; k < unknowns; k++) v[k] /= norm;
    (inverse ? cblas_dtrsv : cblas_dtrmv)(CblasColMajor, CblasUpper,
                                          step % 2 ? CblasTrans : CblasNoTrans, CblasNonUnit,
                                          unknowns, t->r, t->size, v, 1);
    norm = cblas_dnrm2(unknowns, v, 1);
  }
  return isnan(norm) ? INFINITY : norm;
}

/* The sums of squares along the rows of A R⁻¹. */
static ld_status find_leverages(triangle *t, const ld_scattered *data, const ld_basis *p,
                                const ld_basis *q, double *leverages) {
  for (size_t start = 0; start < data->count; start += t->batch) {
    int count = fill_rows(t, data, p, q, start);
    cblas_dtrsm(CblasColMajor, CblasRight, CblasUpper, CblasNoTrans, CblasNonUnit, count,
                t->size - 1, 1, t->r, t->size, t->rows, ROWS);
    for (int k = 0; k < count; k++)
      leverages[start + k] = cblas_ddot(t->size - 1, t->rows + k, ROWS, t->rows + k, ROWS);
    LD_TRY(ld_poll(data->monitor));
  }
  return LD_OK;
}

ld_status ld_series_fit(ld_arena *scratch, const ld_scattered *data, const ld_basis *p,
                        const ld_basis *q, ld_plain_fit *fit) {
  int unknowns = (int)(ld_basis_size(p) + ld_basis_size(q) - 1);
  size_t size = unknowns + 1;
  triangle t = {.size = (int)size,
                .batch = (int)fmin(ROWS, PANEL + WORK_PER_POLL / (double)(size * size)),
                .r = LD_NEW(scratch, double, size *size),
                .rows = LD_NEW(scratch, double, ROWS *size),
                .work = LD_NEW(scratch, double, 2 * PANEL * size)};
  LD_TRY(ld_arena_status(scratch));
  for (size_t start = 0; start < data->count; start += t.batch)
    LD_TRY(absorb(&t, fill_rows(&t, data, p, q, start), data->monitor));
  if (ld_first_not_finite(size * size, t.r) < size * size) return LD_NOT_FINITE;

  double greatest = norm_of(&t, false);
  if (greatest == 0) return LD_SINGULAR;
  fit->conditioning = 1 / norm_of(&t, true) / greatest;
  if (fit->conditioning < SINGULAR) LD_TRY(damp(&t, RIDGE * greatest, data->monitor));
  cblas_dcopy(unknowns, t.r + unknowns * size, 1, fit->coefficients, 1);
  cblas_dtrsv(CblasColMajor, CblasUpper, CblasNoTrans, CblasNonUnit, unknowns, t.r, t.size,
              fit->coefficients, 1);
  return fit->leverages ? find_leverages(&t, data, p, q, fit->leverages) : LD_OK;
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
