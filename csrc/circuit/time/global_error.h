/* What the errors of a transient's steps add up to.

   A step's formula misses the charges' derivative by τ, which one more past point gives. The
   error e of the unknowns then obeys G e + d(C e)/dt = τ, and the step's own formula and factors
   solve that. So errors add, cancel, die away and grow as they do in the circuit.

   Its size is a mean of |e| over some time, so that an edge which is a little late counts by how
   late it is, and not by its height. */
#ifndef LD_GLOBAL_ERROR_H
#define LD_GLOBAL_ERROR_H

#include "circuit/time/corrector.h"
#include "circuit/time/trajectory.h"

typedef struct {
  const ld_corrector *corrector;
  double *x;                              /* e, at the last point */
  double *past_charges[LD_HIGHEST_ORDER]; /* C e, latest first */
  ld_trajectory path;                     /* of e; kept only for lines to read */
  double window, elapsed;                 /* the time that a mean covers, and has so far */
  double *sums, *worst;                   /* of each unknown: ∫ |e| dt, and its greatest mean */
} ld_global_error;

/* A step that the corrector has just solved. */
typedef struct {
  double time;
  const double *last; /* last[0], last[-1], ... came before */
  const ld_difference *formula;
  double *const *past_charges; /* latest first; NULL if none lies beyond the formula's reach */
  bool rings;                  /* see ringing.h */
} ld_solved_step;

/* For a run from time 0 to `stop`. It must not move. */
ld_status ld_global_error_make(ld_arena *arena, const ld_corrector *corrector, double stop,
                               ld_global_error *error);

ld_status ld_global_error_step(ld_global_error *error, const ld_solved_step *step);

/* Takes the difference of two runs for e instead. */
ld_status ld_global_error_between(ld_global_error *error, const ld_trajectory *path,
                                  const ld_trajectory *other);

/* The greatest error of a voltage, as a share of its swing, and whose that is. */
typedef struct {
  double share;
  int unknown;
} ld_worst_error;

ld_worst_error ld_global_error_worst(const ld_global_error *error, const double *lows,
                                     const double *highs);

#endif
