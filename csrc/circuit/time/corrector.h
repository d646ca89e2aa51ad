/* The equations of one time step, and Newton's method on them. */
#ifndef LD_CORRECTOR_H
#define LD_CORRECTOR_H

#include "base/refactor.h"
#include "circuit/time/dynamics.h"
#include "circuit/time/signal.h"

typedef struct {
  const ld_circuit *circuit;
  const ld_signal *signals; /* of each source's flow */
  double tolerance;         /* of one step, as a share of each unknown's swing */
  double longest_step;
  double time_scale; /* of the fastest thing that the sources do, or of the whole run */
  ld_work *work;
} ld_time_problem;

typedef struct {
  const ld_time_problem *problem;
  const ld_dynamics *dynamics;
  ld_refactor *series;
  ld_factors factors;     /* the last */
  double rate;            /* the equations are f(x) + known + rate (q(x) - origin) = 0 */
  double *known, *origin; /* by row, and by state */
  double *charges;        /* q at the solution, by state */
  double *scales;         /* of each unknown: its swing, and a little more */
  ld_devices devices;
  double *residual, *rows, *matrix, *stored, *spare;
  int iterations;
  ld_culprit culprit;
  double bend, last_move; /* volts: over which the laws bend, and of the last iteration */
} ld_corrector;

ld_status ld_corrector_make(ld_arena *arena, const ld_time_problem *problem,
                            const ld_dynamics *dynamics, ld_corrector *corrector);

/* Sets the charges to q(x). */
ld_status ld_corrector_charge(ld_corrector *corrector, const double *x);

/* Solves from the prediction x. `before` is the last solution, from which junctions are limited.
   `patient` is for a solution that may be far away, as after a jump. */
ld_status ld_correct(ld_corrector *corrector, const double *before, bool patient, double *x);

/* How far the rounding of the charges alone may have moved each unknown in the last solve. That
   grows as steps shrink, at the ends of a large capacitor that floats. */
void ld_corrector_noise(const ld_corrector *corrector, double *noise);

#endif
