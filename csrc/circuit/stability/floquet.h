/* The Floquet multipliers of a periodic state, and an oscillator's sensitivity of phase. */
#ifndef LD_FLOQUET_H
#define LD_FLOQUET_H

#include "circuit/stability/orbit.h"

typedef struct {
  ld_orbit orbit;
  bool passive_stamps;
  int neutral;       /* how many multipliers are 1 by nature, and are left out */
  bool verdict_only; /* the multipliers need only be good enough to tell whether the state is stable
                      */
  ld_work *work;
} ld_floquet_problem;

typedef struct {
  int count;
  double complex *exponents; /* in 1/s, rightmost first; one of each conjugate pair */
  double radius;             /* the greatest multiplier, or a bound on it if none is listed */
  bool settled;              /* finer steps would not move the radius much */
  double growing_hz; /* if the radius is above 1: the frequency at which most of the mode lies */
  double *mode;      /* and then its unknowns at time 0, if they are known; else zeros */
} ld_floquet;

ld_status ld_floquet_find(ld_arena *arena, const ld_floquet_problem *problem, ld_floquet *found);

/* The periodic solution y of the adjoint equations with yᵀ dq/dt = 1 (Demir, Mehrotra and
   Roychowdhury, 2000): a flow j out of the rows makes an oscillator's clock lose yᵀ j seconds a
   second. Gives ground and the unknowns, x and y, at each of the grid's times but the last. */
ld_status ld_phase_sensitivity(ld_arena *arena, const ld_orbit *orbit, const ld_grid *grid,
                               ld_work *work, double *x, double *y);

#endif
