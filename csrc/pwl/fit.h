/* Least-squares fits of canonical piecewise-linear models. */
#ifndef LD_PWL_FIT_H
#define LD_PWL_FIT_H

#include "pwl/model.h"
#include "pwl/shape.h"

typedef enum {
  LD_PWL_GLOBAL, /* searches everywhere, beginning with any given boundaries */
  LD_PWL_NEARBY, /* finds the nearest minimum to the given boundaries */
  LD_PWL_PAPER,  /* the same, by the paper's method */
  LD_PWL_FIXED,  /* keeps them */
  LD_PWL_SPLIT,  /* with one input and output, the best breaks for segments that need not meet */
  LD_PWL_FEWER,  /* retires the one that is missed least, and lets the others make up for it */
} ld_pwl_method;

/* Told, by the thread that started the fit, the share of the search's budget that is spent. */
typedef struct ld_pwl_progress {
  void (*show)(const struct ld_pwl_progress *progress, double share);
} ld_pwl_progress;

typedef struct {
  ld_pwl_method method;
  int boundaries;
  int given; /* how many of them alpha and beta hold; all, unless searching */
  const double *alpha, *beta;
  ld_pwl_shape shape;
  uint64_t seed;
  double effort; /* scales the search's patience and the proof's budget; 1 is usual */
  bool prove;
  const ld_monitor *monitor;
  const ld_pwl_progress *progress; /* or NULL */
} ld_pwl_request;

typedef struct {
  ld_pwl model; /* a description for ld_pwl_new; a boundary that does nothing has c = 0 */
  bool proved;
} ld_pwl_result;

ld_status ld_pwl_fit(ld_arena *arena, const ld_pwl_data *data, const ld_pwl_request *request,
                     ld_pwl_result *result);

#endif
