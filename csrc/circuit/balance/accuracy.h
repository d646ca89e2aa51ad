/* How finely to solve for some watched phasors, and where a frequency set falls short for them. */
#ifndef LD_ACCURACY_H
#define LD_ACCURACY_H

#include "circuit/balance/balance.h"

/* A phasor that matters, and its size over its whole signal's. */
typedef struct {
  int frequency;
  double share;
} ld_watched;

/* Weighs each family by its own size in the guess v, so that weak products converge together with
   strong ones, and tightens the tolerance for a phasor that is small within its family. */
ld_status ld_balance_weigh(ld_balance *balance, const double *v, int count,
                           const ld_watched *watched);

/* What the step from a smaller set to the present one did to an output: the adjoint, against the
   flows that the smaller set left out or aliased. */
typedef struct {
  const ld_frequencies *smaller;
  const double *mismatch;     /* the present flows at the smaller set's solution, less its own */
  const double *rows, *flows; /* the output's sensitivities, from ld_linearised_adjoint */
  int tiers;
  const int *tier_of, *orders; /* the tier of each tone, and each tier's order in the smaller set */
} ld_enlargement;

/* For each tier, the most that its new products add from the outermost inwards, so that no luck in
   where the smaller set stopped can hide them; and last, likewise, what the finer sampling adds. */
ld_status ld_balance_attribute(const ld_balance *balance, const ld_enlargement *step,
                               double *errors);

/* About what aliasing still adds to the output on the present set. Two samplings of a law that
   jumps can agree by chance, and this needs no second one. */
double ld_balance_aliasing(ld_balance *balance, const ld_enlargement *step);

#endif
