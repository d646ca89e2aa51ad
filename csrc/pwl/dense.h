/* Symmetric elimination for matrices of a few dozen rows, where a call to LAPACK would cost more
   than the work. Only the upper triangle counts, and rows are padded to whole vectors. */
#ifndef LD_PWL_DENSE_H
#define LD_PWL_DENSE_H

#include "base/cpu.h"
#include "pwl/sites.h"

/* Factors the leading block as U' D U, and leaves its Schur complement in the rest. Row p then
   holds 1 / D_p on the diagonal and D_p U_p after it; a pivot that is not positive gives 0. */
LD_INLINE void ld_pwl_eliminate(double *matrix, int size, int pivots) {
  int stride = ld_pwl_padded(size);
  for (int p = 0; p < pivots; p++) {
    double *restrict pivot = matrix + p * stride;
    double inverse = pivot[p] > 0 ? 1 / pivot[p] : 0;
    for (int r = p + 1; r < size; r++) {
      double *restrict row = matrix + r * stride, factor = pivot[r] * inverse;
      for (int c = r & -LD_PWL_LANES; c < stride; c += LD_PWL_LANES)
#pragma omp simd
        for (int lane = 0; lane < LD_PWL_LANES; lane++) row[c + lane] -= factor * pivot[c + lane];
    }
    pivot[p] = inverse;
  }
}

/* Solves the eliminated block in place, given a right side that went through the elimination. */
LD_INLINE void ld_pwl_substitute(const double *matrix, int size, int pivots, double *x) {
  int stride = ld_pwl_padded(size);
  for (int p = pivots - 1; p >= 0; p--) {
    double solved = x[p] *= matrix[p * stride + p];
    for (int r = 0; r < p; r++) x[r] -= matrix[r * stride + p] * solved;
  }
}

/* Solves for the right side that was eliminated as one of the later columns. */
LD_INLINE void ld_pwl_solve(const double *matrix, int size, int pivots, int column, double *x) {
  for (int p = 0; p < pivots; p++) x[p] = matrix[p * ld_pwl_padded(size) + column];
  ld_pwl_substitute(matrix, size, pivots, x);
}

LD_INLINE double ld_pwl_dot(const double *a, const double *b, int count) {
  double sum = 0;
  for (int k = 0; k < count; k++) sum += a[k] * b[k];
  return sum;
}

#endif
