/* Sums over the sites where hinges are on. They are all that a trial of boundaries needs. */
#ifndef LD_PWL_MOMENTS_H
#define LD_PWL_MOMENTS_H

#include "pwl/sites.h"
#include <stdint.h>

/* Slot 0 is the affine part, which is on everywhere; slot k + 1 is hinge k. */
typedef struct {
  const ld_pwl_data *data;
  const ld_pwl_sites *sites;
  int slots;
  const double **single; /* [j]: the record of the sites where slot j is on */
  const double **pair;   /* [j * slots + k], j <= k: its gram part, where both are on */
  const double *nothing; /* a record of zeros */
  size_t *edge;          /* one input: for each hinge, the first site above its boundary */
  uint64_t *sides;       /* more inputs: [word * slots + j], a bit for each site where j is on */
  double *singles, *pairs, *placed;
} ld_pwl_moments;

ld_status ld_pwl_moments_new(ld_arena *arena, ld_pwl_moments *moments, const ld_pwl_data *data,
                             const ld_pwl_sites *sites, int boundaries);

/* Brings the sums up to date, and may turn a hinge round to face away from the centre. */
void ld_pwl_moments_place(ld_pwl_moments *moments, double *theta);

/* Discards the rounding that updates have gathered: the next placing starts from nothing. */
void ld_pwl_moments_forget(ld_pwl_moments *moments);

#endif
