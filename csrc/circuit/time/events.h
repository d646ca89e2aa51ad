/* What a step that has passed the error test may still hold. It has been solved and differenced,
   but not yet accepted. */
#ifndef LD_EVENTS_H
#define LD_EVENTS_H

#include "circuit/time/integrator.h"

/* Whether a voltage is far from its prediction after a step that was passed only for being short.
   A polynomial through such a jump would predict nonsense, and could throw a latch back. */
bool ld_step_has_jumped(const ld_integrator *it, double t, int order);

/* A lightly loaded rectifier conducts so briefly that a step may span that, and see nothing at
   either end. Returns the share of the step at which a junction peaks unseen; 0 if none does. */
double ld_step_unseen_peak(const ld_integrator *it, double h);

#endif
