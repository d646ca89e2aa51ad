/* Limits on a model's shape. For given boundaries each is a bound <row, coefficients> >= 0. */
#ifndef LD_PWL_SHAPE_H
#define LD_PWL_SHAPE_H

#include "pwl/sites.h"

typedef struct {
  bool lattice;      /* each boundary is normal to an axis */
  int bend;          /* 1 for convex, -1 for concave, or 0 */
  const int *slopes; /* NULL, or for each input 1 for increasing, -1 for decreasing, or 0 */
  const double *box; /* low and high for each input: where the slopes are limited */
} ld_pwl_shape;

typedef struct {
  int input;        /* whose slope is bounded in some region; -1 for the bend of one hinge */
  double *row, *on; /* on[k]: the slope's required sign if hinge k is on there, or 0 */
  double force;     /* its Lagrange multiplier */
} ld_pwl_bound;

typedef struct ld_pwl_limits ld_pwl_limits;

/* Gives NULL if the shape has no bounds. If it has, each output must be a group of its own. */
ld_status ld_pwl_limits_new(ld_arena *arena, ld_pwl_limits **limits, const ld_pwl_data *data,
                            const ld_pwl_shape *shape, int boundaries);

void ld_pwl_limits_place(ld_pwl_limits *limits, const double *theta);

/* Turns the best free coefficients of an output into the best bounded ones, given the eliminated
   normal equations. Returns the error that this adds; infinity if it fails. */
double ld_pwl_impose(ld_pwl_limits *limits, int output, const double *matrix, double *coefficients);

/* The bounds that held an output back, in turn, and then NULL. */
const ld_pwl_bound *ld_pwl_binding(const ld_pwl_limits *limits, int output, int index);

#endif
