/* Local searches. Each moves theta downhill in place, and returns the error there. */
#ifndef LD_PWL_DESCENT_H
#define LD_PWL_DESCENT_H

#include "pwl/trial.h"

/* Levenberg and Marquardt's method, to a few digits. Gives up once `goal` looks out of reach. */
double ld_pwl_descend(ld_pwl_trial *trial, double *theta, double goal);

/* A result of ld_pwl_descend within this factor of a goal is worth polishing. */
#define LD_PWL_PROMISING 1.003

/* Goes on until a step gains less than `tolerance` of the error, also along the creases of the
   error, where a boundary rests on a site. */
double ld_pwl_polish(ld_pwl_trial *trial, double *theta, double tolerance);

/* Chua and Deng's: the Gauss-Newton direction at fixed coefficients, then a line search. */
double ld_pwl_descend_as_published(ld_pwl_trial *trial, double *theta);

#endif
