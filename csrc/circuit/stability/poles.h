/* The poles of a circuit that is linearised at a point: the s with det(G + s C) = 0.

   One step of backward Euler, of length 1/σ, multiplies the mode of a pole by σ / (σ - s). Those
   factors are the eigenvalues of a variation, and give s well if it is within some decades of σ. */
#ifndef LD_POLES_H
#define LD_POLES_H

#include "circuit/time/variation.h"

typedef struct {
  const ld_dynamics *dynamics;
  const double *x;
  bool passive_stamps; /* the linear elements can give no energy */
  ld_work *work;
} ld_pole_problem;

/* One of each conjugate pair. */
typedef struct {
  int count, capacity;
  double complex *values;
} ld_poles;

/* All the poles of a small circuit. Of a large one: the slowest few, and any unstable ones that a
   search of each decade finds. */
ld_status ld_poles_find(ld_arena *arena, const ld_pole_problem *problem, ld_poles *poles);

/* The fastest-growing pole that is too fast for a step of this length to show; 0 if there is none.
 */
ld_status ld_fast_unstable_pole(const ld_pole_problem *problem, double step, double complex *pole);

/* A latch with no capacitance has no poles, and is still unstable at its middle point: any stray
   capacitance would give it a real pole to the right. That is so just if det(G + s C) has another
   sign at large s than it has with a capacitance on every node. */
ld_status ld_point_repels(ld_arena *arena, const ld_pole_problem *problem, bool *repels);

#endif
