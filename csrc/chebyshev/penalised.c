/* With G the normal matrix and D the prior's deviations, the posterior's covariance is
   D (D G D + I)⁻¹ D. */
#include "chebyshev/fit.h"

#include "base/dense.h"
#include "base/lapack.h"
#include <math.h>
#include <stdlib.h>

enum { CHUNK = 256 }; /* points at a time */

/* Added to G's diagonal, as a share of the total weight, to outweigh the rounding of the moments.
   It grows by RIDGE_GROWTH until the matrix can be factored. */
static const double RIDGE = 1e-14, RIDGE_GROWTH = 30, MOST_RIDGE = 1e-6;

void ld_series_tabulate(const ld_basis *basis, int variable, size_t count, const double *x,
                        double *table) {
  enum { LANES = 16 }; /* recurrences side by side, to hide their latency */
  size_t width = basis->degree[variable] + 1;
  for (size_t start = 0; start < count; start += LANES) {
    size_t lanes = count - start < LANES ? count - start : LANES;
    double unit[LANES];
    double *rows = table + start * width;
    for (size_t p = 0; p < lanes; p++) {
      rows[p * width] = 1;
      if (width == 1) continue;
      unit[p] = (x[start + p] - basis->middle[variable]) / basis->half_width[variable];
      rows[p * width + 1] = unit[p];
    }
    for (size_t i = 2; i < width; i++)
      for (size_t p = 0; p < lanes; p++)
        rows[p * width + i] = 2 * unit[p] * rows[p * width + i - 1] - rows[p * width + i - 2];
  }
}

ld_status ld_series_moments(ld_arena *scratch, const ld_scattered *data, const ld_basis *basis,
                            double *moments) {
  int rows = basis->degree[0] + 1;
  int columns = basis->degree[1] + 1;
  double *first = LD_NEW(scratch, double, CHUNK *rows);
  double *second = LD_NEW(scratch, double, CHUNK *columns);
  LD_TRY(ld_arena_status(scratch));
  for (size_t start = 0; start < data->count; start += CHUNK) {
    LD_TRY(ld_poll(data->monitor));
    int count = data->count - start < CHUNK ? (int)(data->count - start) : CHUNK;
    ld_series_tabulate(basis, 0, count, data->x[0] + start, first);
    ld_series_tabulate(basis, 1, count, data->x[basis->variables - 1] + start, second);
    for (int p = 0; p < count; p++)
      for (int j = 0; j < columns; j++) second[p * columns + j] *= data->weights[start + p];
    cblas_dgemm(CblasRowMajor, CblasTrans, CblasNoTrans, rows, columns, count, 1, first, rows,
                second, columns, 1, moments, columns);
  }
  return LD_OK;
}

typedef struct {
  int i, j;
} degrees;

/* The product of two terms is the mean of four, at these positions among twice the degrees. */
typedef struct {
  int at[4];
} product;

static inline product product_of(const ld_penalised_problem *problem, degrees a, degrees b) {
  int width = 2 * problem->degree[1] + 1;
  int above = (a.i + b.i) * width;
  int below = abs(a.i - b.i) * width;
  int right = a.j + b.j;
  int left = abs(a.j - b.j);
  return (product){{above + right, above + left, below + right, below + left}};
}

/* The upper triangle of D (G + ridge) D + I. */
static void fill_precision(const ld_penalised_problem *problem, const degrees *terms, double ridge,
                           double *matrix) {
  const double *moments = problem->moments;
  const double *deviations = problem->deviations;
  for (int k = 0; k < problem->count; k++) {
    double *row = matrix + (size_t)k * problem->count;
    for (int l = k; l < problem->count; l++) {
      product both = product_of(problem, terms[k], terms[l]);
      double sum =
          moments[both.at[0]] + moments[both.at[1]] + moments[both.at[2]] + moments[both.at[3]];
      row[l] = sum / 4 * deviations[k] * deviations[l];
    }
    row[k] += 1 + ridge * deviations[k] * deviations[k];
  }
}

/* From the upper triangle of the coefficients' covariance. */
static void summarise(const ld_penalised_problem *problem, const degrees *terms, double ridge,
                      const double *covariance, ld_posterior *posterior) {
  for (int k = 0; k < problem->count; k++) {
    const double *row = covariance + (size_t)k * problem->count;
    double prior = problem->deviations[k] * problem->deviations[k];
    posterior->determined[k] = fmax(0, 1 - row[k] / prior);
    posterior->rounding += ridge * row[k];
    for (int l = k; l < problem->count; l++) {
      product both = product_of(problem, terms[k], terms[l]);
      double share = row[l] / (l == k ? 4 : 2);
      for (int n = 0; n < 4; n++) posterior->variance[both.at[n]] += share;
    }
  }
}

ld_status ld_series_posterior(ld_arena *scratch, const ld_penalised_problem *problem,
                              ld_posterior *posterior) {
  int count = problem->count;
  degrees *terms = LD_NEW(scratch, degrees, count);
  LD_TRY(ld_arena_status(scratch));
  for (int k = 0; k < count; k++) {
    div_t position = div(problem->terms[k] - 1, problem->degree[1] + 1);
    terms[k] = (degrees){position.quot, position.rem};
  }
  double share = RIDGE;
  for (;;) {
    fill_precision(problem, terms, share * problem->moments[0], posterior->modes);
    ld_status status = ld_inverse_root(count, posterior->modes, problem->monitor);
    if (status == LD_OK) break;
    share *= RIDGE_GROWTH;
    if (status != LD_SINGULAR || share > MOST_RIDGE) return status;
  }
  for (int k = 0; k < count; k++) {
    double *row = posterior->modes + (size_t)k * count;
    posterior->log_determinant -= 2 * log(row[k]);
    for (int l = k; l < count; l++) row[l] *= problem->deviations[k];
  }
  double *covariance = LD_COPY(scratch, double, posterior->modes, (size_t)count *count);
  LD_TRY(ld_arena_status(scratch));
  LAPACKE_dlauum_work(LAPACK_COL_MAJOR, 'L', count, covariance, count);
  summarise(problem, terms, share * problem->moments[0], covariance, posterior);
  return isfinite(posterior->rounding) ? LD_OK : LD_NOT_FINITE;
}
