/* The global optimum for one input and one output, by branch and bound. */
#ifndef LD_PWL_PROOF_H
#define LD_PWL_PROOF_H

#include "pwl/sites.h"

typedef struct {
  int boundaries;
  double *theta; /* the best known, replaced by any that is better */
  double error;  /* and its error */
  double budget; /* about how many segments may be fitted */
  const ld_monitor *monitor;
  bool proved; /* the result: no boundaries are better than theta */
} ld_pwl_proof;

ld_status ld_pwl_prove(ld_arena *arena, const ld_pwl_sites *sites, ld_pwl_proof *proof);

/* Sets theta to the best breaks for segments that need not meet: on smooth data, a close guess. */
ld_status ld_pwl_partition(ld_arena *arena, const ld_pwl_sites *sites, ld_pwl_proof *proof);

#endif
