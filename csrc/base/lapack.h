/* BLAS and LAPACK. Call LAPACKE's column-major *_work functions: the others allocate and print. */
#ifndef LD_LAPACK_H
#define LD_LAPACK_H

#include <complex.h>

#include <cblas.h>
#include <lapacke.h>

#define LD_PI 3.14159265358979323846

#endif
