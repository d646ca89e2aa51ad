/* The eigenvalues of greatest magnitude of a real operator: all of them by LAPACK if it is small,
   and a few by ARPACK if not. */
#ifndef LD_EIGEN_H
#define LD_EIGEN_H

#include "base/gmres.h"
#include <complex.h>

typedef struct {
  ld_operator operator;
  int size;
  int most_dense;       /* the largest size for LAPACK */
  int wanted, restarts; /* for ARPACK */
  double apply_work;
  ld_work *work;
  double
      *vector; /* NULL, or takes the real and then the imaginary part of the first's eigenvector */
} ld_eigenproblem;

typedef struct {
  int count;
  double complex *values; /* by falling magnitude, with both of a conjugate pair */
  double unsettled; /* the greatest magnitude among ARPACK's estimates that did not converge */
} ld_eigenvalues;

ld_status ld_eigenvalues_find(ld_arena *arena, const ld_eigenproblem *problem,
                              ld_eigenvalues *found);

/* Numbers from -1 to 1 with no pattern, the same every time: a start that misses no eigenvector. */
void ld_fill_randomly(int size, double *x);

#endif
