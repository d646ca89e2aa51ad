/* The best coefficients for given boundaries, and how the error changes as those move.

   In each boundary's theta, the largest of the input components is ±1: its pivot. The others and
   the constant are its motions; in a lattice, only the constant is. */
#ifndef LD_PWL_TRIAL_H
#define LD_PWL_TRIAL_H

#include "base/threads.h"
#include "pwl/moments.h"
#include "pwl/shape.h"

/* One thread's working memory. */
typedef struct {
  const ld_pwl_data *data;
  const ld_pwl_sites *sites;
  ld_watch *watch;
  int boundaries;
  int linear;       /* coefficients of one output: of z, then of each hinge */
  int freedom;      /* motions of one boundary */
  int motions;      /* of all */
  double floor;     /* errors below this are rounding */
  double work;      /* a rough count of the operations so far */
  double allowance; /* descents stop when the work passes this */
  ld_pwl_moments moments;
  ld_pwl_limits *limits;        /* NULL if the shape is free */
  struct ld_pwl_brinks *brinks; /* NULL unless it is not, and there are two inputs */
  double *coefficients;         /* [o * linear + l], of the last trial */
  int *component;               /* for each motion, its place in theta */
  double *curvature; /* H, then g as a last column: a step s lowers the error by 2 g's - s'Hs */
  double *matrix, *step, *moved, *point;
} ld_pwl_trial;

ld_status ld_pwl_trial_new(ld_arena *arena, ld_pwl_trial *trial, const ld_pwl_data *data,
                           const ld_pwl_sites *sites, const ld_pwl_shape *shape, int boundaries,
                           ld_watch *watch);

/* The least error with these boundaries, which it may rescale; never below the floor. */
double ld_pwl_try(ld_pwl_trial *trial, double *theta);

/* Fills `component` and `curvature` for the last trial: Gauss-Newton's model of the error with the
   coefficients eliminated (Kaufman's variable projection). */
void ld_pwl_linearise(ld_pwl_trial *trial, const double *theta);

/* Sets `step` to the minimum of that model plus damping × |step|², and returns its gain. */
double ld_pwl_step(ld_pwl_trial *trial, double damping);

/* Sets `moved` to theta + length × step, and tries it. */
double ld_pwl_try_step(ld_pwl_trial *trial, const double *theta, double length);

/* Puts a boundary far from every site, at LD_PWL_RETIRED, where it does nothing. */
enum { LD_PWL_RETIRED = 1000 };
void ld_pwl_retire(int inputs, double *theta);

#endif
