/* The covariance of a least-squares fit, from its normal matrix. */
#ifndef LD_DENSE_H
#define LD_DENSE_H

#include "base/status.h"

/* Replaces a positive definite matrix A, of which the upper triangle is read along its rows, with
   the upper triangular M that has M Mᵀ = A⁻¹. LD_SINGULAR if A is not positive definite. */
ld_status ld_inverse_root(int size, double *matrix, const ld_monitor *monitor);

#endif
