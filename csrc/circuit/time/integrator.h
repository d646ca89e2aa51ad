/* Integration in time by the backward differentiation formulas of orders 1 to 5, with variable
   steps. The formulas act on the charges, not the voltages, so charge is conserved. */
#ifndef LD_INTEGRATOR_H
#define LD_INTEGRATOR_H

#include "circuit/time/global_error.h"
#include "circuit/time/ringing.h"

typedef struct {
  ld_time_problem problem;
  ld_dynamics dynamics;
  ld_corrector corrector;
  ld_trajectory path; /* of ground and the unknowns */
  int known_points;   /* since the last corner */
  double *differences[LD_HIGHEST_ORDER + 2], *trial_differences[LD_HIGHEST_ORDER + 2]; /* of x */
  double *past_charges[LD_HIGHEST_ORDER + 1]; /* latest first */
  double *lows, *highs, *swings; /* of each unknown in this run, and its swing in the last */
  double *x, *weights;
  double *noise, noise_step; /* from ld_corrector_noise, for a step of that length */
  ld_difference formula;     /* of the step being taken */
  ld_global_error *error;    /* NULL, or follows one call of ld_integrate */
  ld_ringing ringing;
  int rejections, jumps;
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
