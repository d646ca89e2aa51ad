/* One period of a solution, from harmonic balance or from shooting, and the variation along it.

   That takes steps of the L-stable diagonally implicit Runge-Kutta method of order 4 in Hairer and
   Wanner (1996, IV.6). It starts afresh at each step, and hardly damps what it resolves. */
#ifndef LD_ORBIT_H
#define LD_ORBIT_H

#include "circuit/time/variation.h"

enum { LD_STAGES = 5 }; /* points in each step, of which the last is its end */

typedef struct {
  const ld_dynamics *dynamics;
  double period;
  const ld_trajectory *path; /* or else NULL, and there are spectra */
  const double *spectra;     /* of ground and the unknowns, on DC and the harmonics */
  int harmonics;
} ld_orbit;

/* Ground and the unknowns at each time in turn. */
ld_status ld_orbit_at(const ld_orbit *orbit, size_t count, const double *times, double *x);

/* Steps over the period: `ends` has the start and then the end of each. */
typedef struct {
  size_t steps;
  double *ends;
} ld_grid;

/* The coarsest that can follow the orbit, with each step halved `level` times, and none longer than
   `longest`. */
ld_status ld_orbit_grid(ld_arena *arena, const ld_orbit *orbit, int level, double longest,
                        ld_grid *grid);

/* `backwards` is for the adjoint. */
ld_status ld_orbit_variation(ld_arena *arena, const ld_orbit *orbit, const ld_grid *grid,
                             bool backwards, ld_work *work, ld_variation *variation);

#endif
