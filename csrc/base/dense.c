#include "base/dense.h"

#include "base/lapack.h"
#include <string.h>

/* An upper triangle along rows is LAPACK's lower one: with A = L Lᵀ, M is the transpose of L⁻¹. */
ld_status ld_inverse_root(int size, double *matrix, const ld_monitor *monitor) {
  if (LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'L', size, matrix, size) != 0) return LD_SINGULAR;
  LD_TRY(ld_poll(monitor));
  if (LAPACKE_dtrtri_work(LAPACK_COL_MAJOR, 'L', 'N', size, matrix, size) != 0) return LD_SINGULAR;
  for (int row = 1; row < size; row++) memset(matrix + (size_t)row * size, 0, sizeof(double) * row);
  return ld_poll(monitor);
}
