#include "network/network.h"

#include "base/lapack.h"
#include <float.h>
#include <math.h>

static bool has_lost_rank(int n, const double complex *factors) {
  double least = INFINITY, greatest = 0;
  for (int k = 0; k < n; k++) {
    double pivot = cabs(factors[k * n + k]);
    least = fmin(least, pivot);
    greatest = fmax(greatest, pivot);
  }
  return !(least > 8 * DBL_EPSILON * greatest);
}

/* LAPACK reads a matrix stored by rows as its transpose, and Q = N D⁻¹ is Dᵀ Qᵀ = Nᵀ. */
ld_status ld_divide_matrices(ld_arena *arena, int n, size_t count, const double *const *numerator,
                             const double *const *denominator, double *const *quotient,
                             size_t *failed) {
  double complex *a = LD_NEW(arena, double complex, n *n);
  double complex *b = LD_NEW(arena, double complex, n *n);
  lapack_int *pivots = LD_NEW(arena, lapack_int, n);
  LD_TRY(ld_arena_status(arena));
  for (size_t p = 0; p < count; p++) {
    for (int e = 0; e < n * n; e++) {
      a[e] = denominator[2 * e][p] + I * denominator[2 * e + 1][p];
      b[e] = numerator[2 * e][p] + I * numerator[2 * e + 1][p];
    }
    *failed = p;
    if (LAPACKE_zgetrf_work(LAPACK_COL_MAJOR, n, n, a, n, pivots) != 0 || has_lost_rank(n, a))
      return LD_SINGULAR;
    LAPACKE_zgetrs_work(LAPACK_COL_MAJOR, 'N', n, n, a, n, pivots, b, n);
    for (int e = 0; e < n * n; e++) {
      if (!isfinite(creal(b[e]) + cimag(b[e]))) return LD_SINGULAR;
      quotient[2 * e][p] = creal(b[e]);
      quotient[2 * e + 1][p] = cimag(b[e]);
    }
  }
  return LD_OK;
}
