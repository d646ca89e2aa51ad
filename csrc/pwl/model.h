/* Chua and Kang's canonical piecewise-linear function, y = a + Bx + Σ c_k |<alpha_k, x> - beta_k|.
 */
#ifndef LD_PWL_MODEL_H
#define LD_PWL_MODEL_H

#include "base/arena.h"
#include "base/model.h"

/* A term of one or two inputs, divided by the larger part of its alpha: weight |lead + ratio other
   + offset|. That takes two multiplications, where the canonical form takes three. */
typedef struct {
  double weight, ratio, offset;
} ld_pwl_term;

/* B[o * inputs + i], alpha[k * inputs + i] and c[k * outputs + o]. On a boundary the derivatives
   are those of the side where <alpha, x> > beta. */
typedef struct {
  ld_model base;
  int boundaries;
  const double *a, *B, *alpha, *beta, *c;
  /* For each output, r with the rounding error of its sum below r_inputs + Σ r_i |x_i|. A result
     under that bound has no correct digit and is given as 0: so an off region is exactly off. */
  const double *rounding;
  const ld_pwl_term *terms; /* NULL, or terms[o * boundaries + k], in an order of their own */
  int led_by_first;         /* how many of those the first input leads; they come first */
} ld_pwl;

/* Copies a description, of which only the sizes and the coefficients are read. NULL on failure. */
ld_pwl *ld_pwl_new(ld_arena *arena, const ld_pwl *description);

#endif
