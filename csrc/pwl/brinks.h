/* With two inputs and limits, the error jumps where three lines pass through one point and open a
   region whose slope would break its bound, or where a boundary enters a zero. Minima lie on such
   brinks, so a step must slide along them. Each is a determinant of three lines, boundaries or
   edges, that must keep its sign. */
#ifndef LD_PWL_BRINKS_H
#define LD_PWL_BRINKS_H

#include "pwl/trial.h"

/* Sets trial->brinks, unless there can be none. */
ld_status ld_pwl_brinks_new(ld_arena *arena, ld_pwl_trial *trial);

/* Takes note of the point from which steps are to be made, and holds its fans together in the
   trial's curvature. */
void ld_pwl_brinks_place(ld_pwl_trial *trial, const double *theta);

/* Bends the trial's step, given the eliminated matrix that made it, to stay off the brinks. */
void ld_pwl_brinks_avoid(ld_pwl_trial *trial, const double *eliminated);

/* Makes the fans of that point meet exactly in `moved`. */
void ld_pwl_brinks_close(const ld_pwl_trial *trial, double *moved);

#endif
