/* The random moves of the global search. */
#ifndef LD_PWL_MOVES_H
#define LD_PWL_MOVES_H

#include "pwl/trial.h"

typedef struct {
  ld_pwl_trial *trial;
  uint64_t random;
  double *start, *kept; /* room for a set of boundaries each */
  int *fans;
} ld_pwl_mover;

ld_status ld_pwl_mover_new(ld_arena *arena, ld_pwl_mover *mover, ld_pwl_trial *trial);

/* A random number from 0 to count - 1. */
size_t ld_pwl_below(ld_pwl_mover *mover, size_t count);

/* Keeps the first `given` boundaries, and adds the others one by one. */
void ld_pwl_complete(ld_pwl_mover *mover, double *theta, int given);

/* Shakes all the boundaries or one, by a size from a wide range; or throws one or two afresh. */
void ld_pwl_perturb(ld_pwl_mover *mover, double *theta);

#endif
