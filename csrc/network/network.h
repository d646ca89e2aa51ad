/* The linear algebra of networks and of the extraction of devices from them. A complex quantity is
   two rows, its real and then its imaginary part, each with one number for each sample. */
#ifndef LD_NETWORK_H
#define LD_NETWORK_H

#include "base/arena.h"

/* quotient = numerator denominator⁻¹ for each of `count` samples of n × n matrices, given entry by
   entry along their rows. On LD_SINGULAR, *failed is the sample. */
ld_status ld_divide_matrices(ld_arena *arena, int n, size_t count, const double *const *numerator,
                             const double *const *denominator, double *const *quotient,
                             size_t *failed);

enum { LD_ELEMENTS = 4, LD_PARTS = 8 }; /* a two-port's admittances; the parts of its matrix */

/* At each bias, the real h that minimise Σ |target − Σ_e direction_e Σ_k h_ek (ju)^k|² over the
   frequencies u and the entries of the matrix. Samples run through the frequencies fastest. */
typedef struct {
  size_t biases;
  int frequencies, order;
  const double *u;
  const double *const *directions; /* LD_PARTS rows for each element */
  const double *const *target;     /* LD_PARTS rows */
  const ld_monitor *monitor;
} ld_series_problem;

/* Reduces each bias's problem to the triangle R h = z, where h_ek is unknown LD_ELEMENTS k + e of
   m. `triangle` has a row for each entry of [R z], m × (m + 1), with a number for each bias, and
   then one for the size of the residual. */
ld_status ld_reduce_series(ld_arena *arena, const ld_series_problem *problem,
                           double *const *triangle);

#endif
