/* Integration in time by the backward differentiation formulas of orders 1 to 5, with variable
   steps. The formulas act on the charges, not the voltages, so charge is conserved. */
#ifndef LD_INTEGRATOR_H
#define LD_INTEGRATOR_H

#include "base/refactor.h"
#include "circuit/time/dynamics.h"
#include "circuit/time/signal.h"
#include "circuit/time/trajectory.h"

typedef struct {
  const ld_circuit *circuit;
  const ld_signal *signals; /* of each source's flow */
  double tolerance;         /* of one step, as a share of each unknown's swing */
  double longest_step;
  double time_scale; /* of the fastest thing that the sources do, or of the whole run */
  ld_work *work;
} ld_time_problem;

/* The equations of one step, and Newton's method on them (corrector.c). */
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

typedef struct {
  ld_time_problem problem;
  ld_dynamics dynamics;
  ld_corrector corrector;
  ld_trajectory path; /* of ground and the unknowns */
  int known_points;   /* since the last corner */
  double *differences[LD_HIGHEST_ORDER + 2], *trial_differences[LD_HIGHEST_ORDER + 2]; /* of x */
  double *past_charges[LD_HIGHEST_ORDER]; /* latest first */
  double *lows, *highs, *swings; /* of each unknown in this run, and its swing in the last */
  double *x, *weights;
  double *noise, noise_step; /* from ld_corrector_noise, for a step of that length */
  int rejections;
} ld_integrator;

/* It must not move. */
ld_status ld_integrator_make(ld_arena *arena, const ld_time_problem *problem, ld_integrator *it);

/* Fills in the path from time 0 to `stop`, and leaves the last charges in past_charges[0]. It
   starts from the given charges, for which x is a guess; or else from those of x. */
ld_status ld_integrate(ld_integrator *it, double stop, const double *x, const double *charges);

/* The same on the steps of the last run, stretched to end at `stop`; so the result depends smoothly
   on the start. `worst` becomes the greatest error of a step, in tolerances. */
ld_status ld_integrate_again(ld_integrator *it, double stop, const double *x, const double *charges,
                             double *worst);

#endif
