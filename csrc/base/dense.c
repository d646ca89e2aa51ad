#include "base/dense.h"

#include <string.h>

enum {
  AT_ONCE = 1024, /* rows that are factored in a small part of a second */
  PANEL = 256,    /* columns at a time in a larger matrix */
};

typedef struct {
  int size;
  bool is_complex;
  double *matrix;
  lapack_int *pivots;
} elimination;

static void *entry(const elimination *e, int row, int column) {
  return e->matrix + (e->is_complex ? 2 : 1) * ((size_t)column * e->size + row);
}

/* Factors some columns, from the diagonal down, and returns whether a pivot was zero. */
static bool factor_panel(const elimination *e, int first, int count) {
  int rows = e->size - first;
  void *panel = entry(e, first, first);
  lapack_int *pivots = e->pivots + first;
  lapack_int zero =
      e->is_complex ? LAPACKE_zgetrf_work(LAPACK_COL_MAJOR, rows, count, panel, e->size, pivots)
                    : LAPACKE_dgetrf_work(LAPACK_COL_MAJOR, rows, count, panel, e->size, pivots);
  for (int k = 0; k < count; k++) pivots[k] += first;
  return zero != 0;
}

/* Repeats the exchanges of the panel's `count` rows in `width` other columns. */
static void exchange_rows(const elimination *e, int first, int count, int column, int width) {
  void *top = entry(e, 0, column);
  if (e->is_complex)
    LAPACKE_zlaswp_work(LAPACK_COL_MAJOR, width, top, e->size, first + 1, first + count, e->pivots,
                        1);
  else
    LAPACKE_dlaswp_work(LAPACK_COL_MAJOR, width, top, e->size, first + 1, first + count, e->pivots,
                        1);
}

/* For columns to the right of the panel: U₁₂ = L₁₁⁻¹ A₁₂, and A₂₂ loses L₂₁ U₁₂. */
static void eliminate(const elimination *e, int first, int count, int column, int width) {
  int n = e->size, below = n - first - count;
  void *l11 = entry(e, first, first), *l21 = entry(e, first + count, first);
  void *u12 = entry(e, first, column), *a22 = entry(e, first + count, column);
  if (e->is_complex) {
    const double complex one = 1, minus_one = -1;
    cblas_ztrsm(CblasColMajor, CblasLeft, CblasLower, CblasNoTrans, CblasUnit, count, width, &one,
                l11, n, u12, n);
    cblas_zgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, below, width, count, &minus_one, l21, n,
                u12, n, &one, a22, n);
  } else {
    cblas_dtrsm(CblasColMajor, CblasLeft, CblasLower, CblasNoTrans, CblasUnit, count, width, 1, l11,
                n, u12, n);
    cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, below, width, count, -1, l21, n, u12, n,
                1, a22, n);
  }
}

ld_status ld_dense_factor(int size, bool is_complex, double *matrix, lapack_int *pivots,
                          const ld_monitor *monitor) {
  elimination e = {size, is_complex, matrix, pivots};
  int step = size <= AT_ONCE ? size : PANEL;
  bool singular = false;
  for (int first = 0; first < size; first += step) {
    int count = size - first < step ? size - first : step;
    singular |= factor_panel(&e, first, count);
    for (int column = 0; column < size; column += step) {
      int width = size - column < step ? size - column : step;
      LD_TRY(ld_poll(monitor));
      if (column != first) exchange_rows(&e, first, count, column, width);
      if (column > first) eliminate(&e, first, count, column, width);
    }
  }
  return singular ? LD_SINGULAR : LD_OK;
}

/* An upper triangle along rows is LAPACK's lower one: with A = L Lᵀ, M is the transpose of L⁻¹. */
ld_status ld_inverse_root(int size, double *matrix, const ld_monitor *monitor) {
  if (LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'L', size, matrix, size) != 0) return LD_SINGULAR;
  LD_TRY(ld_poll(monitor));
  if (LAPACKE_dtrtri_work(LAPACK_COL_MAJOR, 'L', 'N', size, matrix, size) != 0) return LD_SINGULAR;
  for (int row = 1; row < size; row++) memset(matrix + (size_t)row * size, 0, sizeof(double) * row);
  return ld_poll(monitor);
}
