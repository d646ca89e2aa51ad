/* The periodic steady state by shooting: Newton's method on q(T) - q(0) = 0, where a transient
   gives q(T) and its variation gives the monodromy matrix M.

   A step solves ((1 + 1/N) I - M) δq = q(T) - q(0), which is backward Euler over N periods. N is
   large while Newton's method does well, and falls towards a plain transient when it does not;
   then plain periods also follow each step. */
#ifndef LD_SHOOTING_H
#define LD_SHOOTING_H

#include "circuit/time/integrator.h"

typedef struct {
  double period;
  bool autonomous; /* the period is an unknown too */
  int warm_up;     /* periods of plain transient to begin with */
  int iterations, plain_periods;
} ld_shooting;

/* From the unknowns x at time 0. The integrator is left with one period in its path, and
   perhaps with a tighter tolerance. */
ld_status ld_shoot(ld_arena *arena, ld_integrator *it, const double *x, ld_shooting *shooting);

#endif
