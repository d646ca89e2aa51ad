/* Factors of dense matrices, in pieces between which Ctrl-C is heard. */
#ifndef LD_DENSE_H
#define LD_DENSE_H

#include "base/lapack.h"
#include "base/status.h"

/* LAPACK's getrf, on a real or complex matrix in columns. A pivot of zero stays on the diagonal,
   and gives LD_SINGULAR once the factors are complete. */
ld_status ld_dense_factor(int size, bool is_complex, double *matrix, lapack_int *pivots,
                          const ld_monitor *monitor);

/* Replaces a positive definite matrix A, of which the upper triangle is read along its rows, with
   the upper triangular M that has M Mᵀ = A⁻¹. LD_SINGULAR if A is not positive definite. */
ld_status ld_inverse_root(int size, double *matrix, const ld_monitor *monitor);

#endif
