/* The recurrence of series.c with spectra for numbers. Tabling the T_j(y) takes K + L products,
   where the paper's equation 30 takes K L for the same result. */
#include "chebyshev/series.h"

#include "base/lapack.h"
#include "spectral/convolution.h"
#include <string.h>

/* Multiplies spectra by one variable, mapped to [-1, 1]. */
typedef struct {
  const ld_convolution *tables;
  int size;
  double *unit, *matrix, *workspace;
} multiplier;

static ld_status prepare(ld_arena *scratch, const ld_convolution *tables, const ld_basis *basis,
                         int variable, const double *x, multiplier *by) {
  int size = 2 * tables->set->count;
  *by = (multiplier){tables, size, LD_NEW(scratch, double, size), NULL,
                     LD_NEW(scratch, double, ld_convolution_workspace(tables))};
  /* Filling the matrix costs about thirty products, and it only beats the tables while it stays
     in the first-level cache and has fewer entries than they have multiplications. */
  size_t entries = (size_t)size * size;
  if (basis->degree[variable] >= 64 && entries <= 4096 &&
      entries < 16 * tables->strip_ends[tables->strips - 1])
    by->matrix = LD_NEW(scratch, double, entries);
  LD_TRY(ld_arena_status(scratch));
  for (int k = 0; k < size; k++)
    by->unit[k] = (x[k] - (k == 0 ? basis->middle[variable] : 0)) / basis->half_width[variable];
  if (by->matrix) ld_convolution_matrix(tables, by->unit, by->matrix);
  return LD_OK;
}

/* next = twice * unit * last - older; next may be older, and `product` is workspace. */
static void step(const multiplier *by, double twice, const double *last, const double *older,
                 double *product, double *next) {
  if (by->matrix)
    cblas_dgemv(CblasColMajor, CblasNoTrans, by->size, by->size, 1, by->matrix, by->size, last, 1,
                0, product, 1);
  else
    ld_convolve(by->tables, by->unit, last, product, by->workspace);
  for (int k = 0; k < by->size; k++) next[k] = twice * product[k] - older[k];
}

/* The spectra of T_j(y) and of T_j'(y), from j = -1, where both are taken as zero. */
static ld_status tabulate(const multiplier *by, int degree, double *product, double *values,
                          double *slopes, const ld_monitor *monitor) {
  size_t size = by->size;
  for (int j = 1; j <= degree; j++) {
    LD_TRY(ld_poll(monitor));
    double twice = j > 1 ? 2 : 1;
    step(by, twice, values + j * size, values + (j - 1) * size, product, values + (j + 1) * size);
    if (!slopes) continue;
    step(by, twice, slopes + j * size, slopes + (j - 1) * size, product, slopes + (j + 1) * size);
    cblas_daxpy(by->size, twice, values + j * size, 1, slopes + (j + 1) * size, 1);
  }
  return LD_OK;
}

static ld_status recur(ld_arena *scratch, const ld_series *series, const ld_convolution *tables,
                       const ld_batch *rows, const ld_monitor *monitor) {
  double *const *dy = rows->dy;
  const ld_basis *basis = &series->basis;
  int size = 2 * tables->set->count, columns = basis->degree[1] + 1;
  int sums = dy ? 1 + basis->variables : 1; /* f, ∂f/∂x and ∂f/∂y */
  double *values = LD_NEW(scratch, double, (size_t)(columns + 1) * size);
  double *slopes = sums > 2 ? LD_NEW(scratch, double, (size_t)(columns + 1) * size) : NULL;
  double *product = LD_NEW(scratch, double, 7 * (size_t)size);
  multiplier by[2] = {0};
  for (int v = 0; v < basis->variables; v++)
    LD_TRY(prepare(scratch, tables, basis, v, rows->x[v], by + v));
  LD_TRY(ld_arena_status(scratch));
  values[size] = 1;
  LD_TRY(tabulate(&by[1], basis->degree[1], product, values, slopes, monitor));

  double *last = product + size, *older = last + 3 * (size_t)size;
  for (int i = basis->degree[0]; i >= 0; i--) {
    LD_TRY(ld_poll(monitor));
    const double *a = series->coefficients + (size_t)i * columns;
    double twice = i > 0 ? 2 : 1, *next = older;
    for (size_t at = 0; at < (size_t)sums * size; at += size)
      step(&by[0], twice, last + at, older + at, product, next + at);
    cblas_dgemv(CblasColMajor, CblasNoTrans, size, columns, 1, values + size, size, a, 1, 1, next,
                1);
    if (dy) cblas_daxpy(size, twice, last, 1, next + size, 1);
    if (slopes)
      cblas_dgemv(CblasColMajor, CblasNoTrans, size, columns, 1, slopes + size, size, a, 1, 1,
                  next + 2 * (size_t)size, 1);
    older = last;
    last = next;
  }
  memcpy(rows->y[0], last, size * sizeof *last);
  for (int v = 0; dy && v < basis->variables; v++)
    for (int k = 0; k < size; k++) dy[v][k] = last[(v + 1) * size + k] / basis->half_width[v];
  return LD_OK;
}

ld_status ld_series_convolve(const ld_model *model, const ld_convolution *convolution,
                             const ld_batch *rows, const ld_monitor *monitor) {
  ld_arena scratch = {0};
  ld_status status = recur(&scratch, (const ld_series *)model, convolution, rows, monitor);
  ld_arena_free(&scratch);
  return status;
}
