/* The equations in time, linearised along a solution: how a small change of the first charges
   carries to the last. Over a period that map is the monodromy matrix M.

   At each point G δx + d(C δx)/dt = 0, where a difference formula gives the derivative. Backward
   differentiation and diagonally implicit Runge-Kutta methods both have that form. Its adjoint,
   Gᵀ y + Cᵀ dy/dτ = 0, runs on points that go back in time. */
#ifndef LD_VARIATION_H
#define LD_VARIATION_H

#include "base/refactor.h"
#include "circuit/time/dynamics.h"
#include "circuit/time/trajectory.h"

typedef struct {
  const ld_dynamics *dynamics;
  size_t count; /* of the points after the start */
  const ld_difference *formulas;
  ld_refactor *series;
  ld_factors *factors;
  double *stored; /* C at each point */
  double
      *units; /* of each state: the root of its greatest capacitance, so that norms weigh energy */
  double *past, *x;
  double work; /* of one pass */
} ld_variation;

/* `x` has ground and the unknowns at each point in turn. */
ld_status ld_variation_make(ld_arena *arena, const ld_dynamics *dynamics, size_t count,
                            const ld_difference *formulas, const double *x, ld_work *work,
                            ld_variation *variation);

/* last = M first, for charges divided by their units. `changes` is NULL, or takes δx at each point.
 */
void ld_variation_apply(const ld_variation *variation, const double *first, double *last,
                        double *changes);

/* Likewise for the adjoint, on the states' y times their units. */
void ld_variation_adjoint(const ld_variation *variation, const double *first, double *last,
                          double *adjoints);

#endif
