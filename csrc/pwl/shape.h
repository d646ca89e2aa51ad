/* Limits on a model's shape. For given boundaries each is a bound <row, coefficients> >= least. */
#ifndef LD_PWL_SHAPE_H
#define LD_PWL_SHAPE_H

#include "pwl/regions.h"
#include "pwl/sites.h"
#include "pwl/zeros.h"

/* The slope of one segment of a model of one input. */
typedef struct {
  int number; /* from 1 at the left, or from -1 at the right */
  double low, high;
} ld_pwl_segment;

/* A box is low and high for each input. */
typedef struct {
  bool lattice;      /* each boundary is normal to an axis */
  int bend;          /* 1 for convex, -1 for concave, or 0 */
  const int *slopes; /* NULL, or for each input 1 for increasing, -1 for decreasing, or 0 */
  int segment_count;
  const ld_pwl_segment *segments;
  const double *box;                  /* where the slopes are limited */
  const double *zero_box, *zero_line; /* NULL, or with two inputs as in zeros.h */
} ld_pwl_shape;

typedef struct {
  double *row;
  double least;
  bool exact;   /* an equation */
  bool is_zero; /* of a value, which is 0 before the data are scaled */
  /* With the hinges' coefficients c, the row's product changes as Σ c_k on[k] <theta_k, z>. Here z
     is the point `at` for a value, the axis of `input` for a slope, and nothing if that is -1. */
  double *on;
  int input;
  double at[3];
  double force; /* its Lagrange multiplier */
} ld_pwl_bound;

typedef struct {
  const ld_pwl_shape *shape;
  const ld_pwl_data *data;
  int linear;
  ld_pwl_regions regions; /* its box is the shape's, scaled */
  ld_pwl_zeros zeros;
  int *fans;
  int count, exact;     /* how many bounds, and how many of the first are equations */
  ld_pwl_bound *bounds; /* for the boundaries that were last placed */
  struct ld_pwl_program *program;
} ld_pwl_limits;

/* Gives NULL if the shape has no bounds. If it has, each output must be a group of its own. */
ld_status ld_pwl_limits_new(ld_arena *arena, ld_pwl_limits **limits, const ld_pwl_data *data,
                            const ld_pwl_shape *shape, int boundaries);

void ld_pwl_limits_place(ld_pwl_limits *limits, const double *theta);

/* The quadratic program (program.c) */
ld_status ld_pwl_program_new(ld_arena *arena, ld_pwl_limits *limits);

/* Turns the best free coefficients of an output into the best bounded ones, given the eliminated
   normal equations. Returns the error that this adds; infinity if it fails. */
double ld_pwl_impose(ld_pwl_limits *limits, int output, const double *matrix, double *coefficients);

/* The bounds that held an output back, in turn, and then NULL. */
const ld_pwl_bound *ld_pwl_binding(const ld_pwl_limits *limits, int output, int index);

#endif
