/* <math.h>, for loops that are to vectorise. */
#ifndef LD_VECTOR_MATH_H
#define LD_VECTOR_MATH_H

#include <math.h>

/* glibc has vector forms of these (libmvec, within 4 ulp) but declares them only to -ffast-math. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define VECTORISED __attribute__((simd("notinbranch")))
VECTORISED double exp(double);
VECTORISED double log(double);
VECTORISED double pow(double, double);
#if __GLIBC_PREREQ(2, 35)
VECTORISED double tanh(double);
VECTORISED double atan(double);
VECTORISED double expm1(double);
VECTORISED double log1p(double);
#endif
#endif

#endif
